//! What `tso` and `pso` let a program see.

use std::collections::BTreeSet;

use crate::support::{COHERENT_PROTOCOLS, run};

/// The pairs that the two cores leave in `$s0` (or core 1 in `$s0` and `$s1`), over many staggers
/// and seeds. Each core first runs its part once on scratch words, to warm its instruction cache.
fn outcomes(parts: [&str; 2], settings: &str, read: [(u16, &str); 2]) -> BTreeSet<[u32; 2]> {
    let trial = |stagger: u32| {
        let side = |name: &str, part: &str, delay: u32| {
            format!(
                "{name}: li $t1,1; la $a0,scratch; la $a1,scratch; li $a2,1000; jal {name}_part
                    la $a0,x; la $a1,y; li $a2,{delay}; jal {name}_part; li $v0,10; syscall
                 {name}_part: rdhwr $t0,$2; blt $t0,$a2,{name}_part; {part}; sync; jr $ra"
            )
        };
        let source = format!(
            ".data; .align 6; x: .word 0; .align 6; y: .word 0; .align 6; scratch: .word 0
             .text; .entry other,1; {}; {}",
            side("main", parts[0], 3000),
            side("other", parts[1], 2940 + 8 * stagger),
        );
        let run = run(&source.replace(';', "\n"), &format!("cores=2 seed={stagger} {settings}"));
        read.map(|(core, register)| run.register(core, register))
    };
    (0..32).map(trial).collect()
}

fn store_buffering(fence: &str, settings: &str) -> BTreeSet<[u32; 2]> {
    let side = |mine, theirs| format!("sw $t1,0({mine}); {fence}; lw $s0,0({theirs})");
    outcomes([&side("$a0", "$a1"), &side("$a1", "$a0")], settings, [(0, "$s0"), (1, "$s0")])
}

fn message_passing(fence: &str, settings: &str) -> BTreeSet<[u32; 2]> {
    // With more data behind it, the flag can get well ahead.
    let writer = format!("sw $t1,32($a0); sw $t1,32($a1); sw $t1,0($a0); {fence}; sw $t1,0($a1)");
    // The reader has the data cached from before, and so reads it at once after the flag.
    let reader = "lw $t2,0($a0); lw $s0,0($a1); lw $s1,0($a0)";
    outcomes([&writer, reader], settings, [(1, "$s0"), (1, "$s1")])
}

#[test]
fn both_loads_see_zero_only_with_a_store_buffer_and_no_fence() {
    for protocol in COHERENT_PROTOCOLS {
        for (model, fence, seen) in [
            ("sc", "", false),
            ("tso", "", true),
            ("pso", "", true),
            ("tso", "sync", false),
            ("pso", "sync", false),
        ] {
            let settings = format!("protocol={protocol} core.memory_model={model}");
            assert_eq!(
                store_buffering(fence, &settings).contains(&[0, 0]),
                seen,
                "{settings} {fence}"
            );
        }
    }
}

#[test]
fn atomics_and_lock_memory_drain_the_buffer() {
    for fence in ["faa $zero,($sp)", "ll $t2,0($sp)", "lw $t2,0xffff1000"] {
        assert!(!store_buffering(fence, "core.memory_model=pso").contains(&[0, 0]), "{fence}");
    }
}

#[test]
fn a_flag_overtakes_its_data_only_under_pso() {
    let overtakes = |model: &str, fence| {
        message_passing(fence, &format!("core.memory_model={model} bus.split=true"))
            .contains(&[1, 0])
    };
    assert!(overtakes("pso", ""));
    assert!(!overtakes("pso", "sync") && !overtakes("tso", "") && !overtakes("sc", ""));
}

#[test]
fn a_load_takes_the_bytes_that_its_own_buffer_has() {
    let source = ".data\nword: .word 0x11223344\n.text\nla $s0,word\nli $t0,0xaa\nnop
                  sb $t0,1($s0)\nlbu $s1,1($s0)\nlw $s2,0($s0)";
    let run = run(source, "core.memory_model=tso");
    assert_eq!((run.register(0, "$s1"), run.register(0, "$s2")), (0xaa, 0x1122_aa44));
    assert_eq!((run.stats.cores[0].l1d.reads, run.stats.cores[0].l1d.read_misses), (2, 1));
}
