//! The directives that speak to the simulator.

use simsoc_asm::{AnnotationOperand, Entry};

use crate::{image, refuses, warns};

pub const ANNOTATED: &str = "
        .cores 2-8
        .entry worker, 1-3
        .data
lock:   .word 0
flags:  .word 0, 0
        .sync_data flags
        .sync_data lock, 2
        .text
main:   .lock_request lock
        .barrier_arrive phase
        nop
        .lock_acquired $a0
        .word 5
worker: nop
        .assert $t0 >= -2
        .assert $t0 != $t1
        .task_switch flags+4
        nop
        .lock_release lock";

#[test]
fn annotations_attach_to_the_next_instruction_in_source_order() {
    let image = image(ANNOTATED);
    let annotations: Vec<_> = image
        .annotations
        .iter()
        .map(|annotation| format!("{} {annotation}", annotation.addr - 0x0040_0000))
        .collect();
    let expected = [
        "0 .lock_request lock",
        "0 .barrier_arrive phase",
        "8 .lock_acquired $a0",
        "12 .assert $t0 >= -2",
        "12 .assert $t0 != $t1",
        "12 .task_switch flags+4",
        "16 .lock_release lock",
    ];
    assert_eq!(annotations, expected);
    assert_eq!(
        image.annotations[0].operand,
        AnnotationOperand::Name { name: "lock".into(), addr: Some(0x1001_0000) }
    );
    assert_eq!(
        image.annotations[1].operand,
        AnnotationOperand::Name { name: "phase".into(), addr: None }
    );
    assert_eq!(image.entries, [Entry { cores: 1..=3, addr: 0x0040_0008 }]);
    assert_eq!(image.cores, Some(2..=8));
    assert_eq!(image.sync_data, [0x1001_0004..0x1001_000c, 0x1001_0000..0x1001_0002]);
}

#[test]
fn slips_in_annotations_and_entries_are_pointed_out() {
    warns(".lock_acquired mutx\nnop\n.data\nmutex: .word 0", "did you mean `mutex`?");
    image(".lock_acquired \"mutx\"\nnop\n.data\nmutex: .word 0");
    image("JITTER = 1\n.lock_request filter\nfiller: nop");
    refuses(".entry wroker, 1\nworker: nop", "did you mean `worker`?");
    refuses(".entry x, 256\nx: nop", "from 0 to 255");
    refuses(".entry x, 3-1\nx: nop", "from 3 to 255");
    refuses(".entry x, 1\nnop\n.data\nx: .word 0", "this is not code");
    refuses(".data\n.lock_release l", "belongs before an instruction");
    refuses(".cores 2\n.cores 4\nnop", "no number of cores");
}
