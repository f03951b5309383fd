//! The tiled machine: latencies worked out by hand from docs/timing.md, and what can go wrong.
//!
//! With the defaults a packet of f flits takes 3h + 2 + f cycles over h hops, and a line is 3
//! flits. On the 4 x 4 mesh the line at `32 * n($gp)` has its home at tile n. Tile 5 is 2 hops from
//! tile 0 and 3 from tile 3, which is 3 from tile 0.

use std::sync::Arc;

use simsoc_sim::protocol::Protocol;
use simsoc_sim::{Engine, FaultKind, Machine, Stall, Stop};

use crate::coherent::MESSAGE_LEVEL;
use crate::support::{config, protocol_text, run, run_on, run_with_input};

/// The cycles that core 0 loses to `cause` in `measured`, long after core 3 has done `first`.
fn latency(first: &str, measured: &str, settings: &str, cause: Stall) -> u64 {
    let source = format!(
        ".entry other,3; .entry main,0; idle: jr $ra; other: {first}; jr $ra
         main: li $t0,1000; wait: addiu $t0,$t0,-1; bnez $t0,wait; {measured}; jr $ra
         .entry idle,1-2; .entry idle,4-"
    );
    let run = run(&source.replace(';', "\n"), &format!("cores=16 protocol=dir-mesi {settings}"));
    run.stats.cores[0].stalls[cause]
}

macro_rules! by_hand {
    ($($name:ident: $first:literal, $measured:literal, $settings:literal => $cause:ident $cycles:expr;)*) => {$(
        #[test]
        fn $name() {
            assert_eq!(latency($first, $measured, $settings, Stall::$cause), $cycles);
        }
    )*};
}

by_hand! {
    memory_at_its_own_tile: "", "lw $t1,0($gp)", "" => DataMiss 3 + 2 + 8 + 40 + 5;
    memory_at_the_far_corner: "", "lw $t1,480($gp)", "" => DataMiss 21 + 2 + 8 + 40 + 23;
    from_the_l2: "lw $t1,160($gp)", "lw $t1,160($gp)", "protocol=dir-msi" => DataMiss 9 + 2 + 8 + 11;
    read_in_three_hops: "sw $t1,160($gp)", "lw $t1,160($gp)", "" => DataMiss 9 + 2 + 12 + 2 + 14;
    write_in_three_hops: "sw $t1,160($gp)", "sw $t1,160($gp)", "bus.transfer_latency=7"
        => DataMiss 9 + 2 + 12 + 7 + 14;
    // The invalidation leaves one cycle after the count of acknowledgements.
    upgrade_with_a_sharer: "lw $t1,160($gp)", "lw $t1,160($gp); sw $t1,160($gp)", ""
        => Upgrade 9 + 2 + 1 + 12 + 12;
    the_short_way_round_a_ring: "", "lw $t1,416($gp)", "network.topology=ring" => DataMiss 12 + 50 + 14;
    one_hop_of_a_crossbar: "", "lw $t1,416($gp)", "network.topology=crossbar" => DataMiss 6 + 50 + 8;
    narrow_and_quick_links: "", "lw $t1,480($gp)",
        "network.width=4 network.router_latency=1 network.link_latency=0" => DataMiss 8 + 50 + 16;
    with_no_l2: "", "lw $t1,160($gp)", "l2.size=0 directory.latency=5" => DataMiss 9 + 5 + 40 + 11;
    atomic_at_the_home: "", "faa $t1,160($gp)", "atomics.rmw=controller" => Atomic 10 + 2 + 48 + 10;
    // The home runs three entries: the recall, the owner's data, and the recall again.
    atomic_after_a_recall: "sw $t1,160($gp)", "faa $t1,160($gp)", "atomics.rmw=controller"
        => Atomic 10 + 2 + 12 + 2 + 14 + 2 + 2 + 8 + 10;
    lock_memory_at_the_far_corner: "", "lui $t2,0xffff; lw $t1,0x103c($t2)", "" => Uncached 21 + 2 + 22;
}

#[test]
fn a_lone_miss_is_counted_message_by_message() {
    let network = run("lw $t0,32($gp)", "cores=1 protocol=dir-msi").stats.network.unwrap();
    let sent: Vec<_> =
        network.by_kind.iter().filter(|kind| kind.1 > 0).map(|kind| (&*kind.0, kind.1)).collect();
    assert_eq!(sent, [("GetS", 1), ("Data", 1), ("fetch-request", 1), ("fetch-reply", 1)]);
    assert_eq!((network.flits, network.latency, network.idle_latency), (8, 16, 16));
}

#[test]
fn ll_and_sc_make_progress_beside_cores_that_spin_on_their_line() {
    let source = "coreid $t0; andi $t0,$t0,1; bnez $t0,watch; li $s0,20
                  again: ll $t1,0($gp); addiu $t1,$t1,1; sc $t1,0($gp); beqz $t1,again
                  addiu $s0,$s0,-1; bnez $s0,again
                  watch: lw $t1,0($gp); bne $t1,160,watch";
    for protocol in MESSAGE_LEVEL {
        for atomics in ["controller", "cache"] {
            for closed_by in ["write", "access"] {
                let settings = format!(
                    "protocol={protocol} atomics.llsc={atomics} atomics.closed_by={closed_by}"
                );
                run(&source.replace(';', "\n"), &format!("cores=16 {settings}"));
            }
        }
    }
}

/// Core 0 prints a word that the others keep on the move, and reads input into its neighbour.
#[test]
fn system_calls_find_a_line_that_is_between_two_caches() {
    let source = "coreid $t0; bnez $t0,other; li $s0,200; li $s1,0
                  again: addiu $s1,$s1,1; andi $t1,$s1,15; addiu $t1,$t1,65; sw $t1,0($gp)
                  move $t2,$t1; 1: addiu $t2,$t2,-1; bgt $t2,64,1b
                  move $a0,$gp; li $v0,4; syscall
                  addiu $a0,$gp,8; li $a1,2; li $v0,8; syscall; lb $a0,8($gp); li $v0,11; syscall
                  bne $s1,$s0,again; li $a0,0; li $v0,17; syscall
                  other: sw $t0,16($gp); lw $t1,64($gp); lw $t1,16($gp); b other";
    let digit = |n: u8| char::from(b'0' + n % 10);
    let input: String = (1..=200).map(|n| format!("{}\n", digit(n))).collect();
    let expected: String = (1..=200).flat_map(|n| [char::from(65 + n % 16), digit(n)]).collect();
    for protocol in MESSAGE_LEVEL {
        let settings = format!("cores=4 protocol={protocol} l1d.size=64 l1d.ways=1 dialect=mars");
        assert_eq!(run_with_input(&source.replace(';', "\n"), &settings, &input).output, expected);
    }
}

fn failure_of(entry: &str, instead: &str) -> String {
    let text = protocol_text("dir-mesi");
    assert!(text.contains(entry));
    let protocol = Protocol::parse("mine.toml", &text.replacen(entry, instead, 1)).unwrap();
    let image = simsoc_asm::assemble_text("again: lw $t0,0($gp)\nsw $t0,0($gp)\nb again").unwrap();
    let machine = Machine::new(Arc::new(image), &config("cores=4"), protocol.rules(), &[]).unwrap();
    let [fast, reference] = [Engine::Fast, Engine::Reference]
        .map(|engine| run_on(machine.clone(), engine, "", &mut ()));
    assert_eq!((&fast.stop, &fast.stats), (&reference.stop, &reference.stats));
    match fast.stop {
        Some(Stop::Fault(fault)) if matches!(fault.kind, FaultKind::Protocol(_)) => {
            fault.kind.to_string()
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_table_that_cannot_go_on_ends_the_run_and_says_where() {
    let missing = failure_of("Inv      = \"InvAck to requester -> IM_AD\"", "");
    assert!(missing.contains("0x10008000") && missing.contains("in SM_AD meets Inv"), "{missing}");
    let silent = failure_of("\"InvAck to requester -> IM_AD\"", "\"-> IM_AD\"");
    assert!(silent.contains("it deadlocks with P"), "{silent}");
}
