//! Cycle counts worked out by hand from docs/timing.md.
//!
//! With the defaults a lone core fills its pipeline (4), misses in the L1I (1) and fetches a line
//! of 8 instructions from memory (58), so its first instruction runs in cycle 63. A second core
//! gets the same line from the L2 after that (18), and starts in cycle 81.

use simsoc_sim::{BusKind, Category, Message};

use crate::support::{Run, run};

/// Statements are separated by `;`.
fn timed(program: &str, settings: &str) -> Run {
    run(&program.replace(';', "\n"), settings)
}

fn stalls(run: &Run, core: usize) -> Vec<(&'static str, u64)> {
    let charged = run.stats.cores[core].stalls.iter().filter(|&(_, cycles)| cycles > 0);
    charged.map(|(cause, cycles)| (cause.name(), cycles)).collect()
}

/// Each case has the cycles of a lone core, and its stalls beyond the first 63 cycles.
macro_rules! lone_core {
    ($($name:ident: $program:literal, $settings:literal => $cycles:expr, $stalls:expr;)*) => {$(
        #[test]
        fn $name() {
            let run = timed($program, $settings);
            assert_eq!(run.stats.cycles, $cycles);
            let mut expected = vec![("pipeline_fill", 4), ("fetch_miss", 59)];
            expected.extend_from_slice(&$stalls);
            expected.sort();
            let mut found = stalls(&run, 0);
            found.sort();
            assert_eq!(found, expected);
        }
    )*};
}

lone_core! {
    straight_line: "nop; nop; nop", "" => 63 + 3, [];
    forwarding: "li $t0,1; addu $t1,$t0,$t0; bnez $zero,end; end:", "" => 63 + 3, [];
    exit_syscall: "li $v0,10; syscall; nop", "" => 63 + 2, [];
    miss_to_memory: "lw $t0,0($gp)", "" => 63 + 1 + 58, [("data_miss", 58)];
    hit: "lw $t0,0($gp); lw $t1,28($gp); sw $t2,4($gp)", "" => 63 + 3 + 58, [("data_miss", 58)];
    miss_to_l2: "lw $t0,0($gp); lw $t1,32($gp); lw $t2,0($gp)", "l1d.size=32 l1d.ways=1"
        => 63 + 3 + 58 + 58 + 18, [("data_miss", 134)];
    load_use: "lw $t0,0($gp); addu $t1,$t0,$t0", "" => 63 + 2 + 58 + 1, [("data_miss", 58), ("load_use", 1)];
    load_delay: "lw $t0,0($gp); addu $t1,$t0,$t0", "core.load_delay=true" => 63 + 2 + 58, [("data_miss", 58)];
    load_use_hidden: "lw $t0,0($gp); nop; addu $t1,$t0,$t0", "" => 63 + 3 + 58, [("data_miss", 58)];
    taken_branch: "b over; nop; over: nop", "" => 63 + 2 + 1, [("branch", 1)];
    counted_loop: "li $t0,3; again: addiu $t0,$t0,-1; bnez $t0,again", "" => 63 + 7 + 2, [("branch", 2)];
    longer_penalty: "li $t0,3; again: addiu $t0,$t0,-1; bnez $t0,again", "core.branch_penalty=3"
        => 63 + 7 + 6, [("branch", 6)];
    delay_slot: ".set noreorder; b over; nop; nop; over: nop", "" => 63 + 3, [];
    delay_slot_and_penalty: ".set noreorder; b over; nop; nop; over: nop", "core.branch_penalty=3"
        => 63 + 3 + 2, [("branch", 2)];
    skipped_slot: ".set noreorder; bnel $zero,$zero,over; nop; over: nop", "" => 63 + 2 + 1, [("branch", 1)];
    multiply: "mul $t0,$t1,$t2; addu $t3,$t0,$t0", "" => 63 + 2 + 3, [("multiply", 3)];
    multiply_partly_hidden: "mult $t1,$t2; nop; nop; mflo $t0", "" => 63 + 4 + 1, [("multiply", 1)];
    multiplier_busy: "mul $t0,$t1,$t2; mul $t3,$t1,$t2", "" => 63 + 2 + 3, [("multiply", 3)];
    multiply_across_a_branch: "mul $t0,$t1,$t2; b over; over: move $t1,$t0", ""
        => 63 + 3 + 1 + 1, [("branch", 1), ("multiply", 1)];
    multiply_frozen_by_a_miss: "mul $t0,$t1,$t2; lw $t3,0($gp); move $t1,$t0", ""
        => 63 + 3 + 58 + 2, [("data_miss", 58), ("multiply", 2)];
    divide: "div $t1,$t2; mfhi $t0", "" => 63 + 2 + 19, [("divide", 19)];
    float_add: "add.s $f0,$f1,$f2; mov.s $f3,$f0", "" => 63 + 2 + 1, [("floating_point", 1)];
    float_units_overlap: "div.d $f0,$f2,$f2; mul.d $f4,$f2,$f2; add.d $f6,$f0,$f4", ""
        => 63 + 3 + 10, [("floating_point", 10)];
    double_load: "ldc1 $f0,0($gp)", "" => 63 + 1 + 1 + 58, [("data_miss", 58), ("floating_point", 1)];
    // The third access asks one cycle after the write-back of 10 has begun.
    write_back_first: "sw $t0,0($gp); lw $t1,32($gp); lw $t2,64($gp)", "l1d.size=32 l1d.ways=1"
        => 63 + 3 + 3 * 58 + 9, [("data_miss", 174), ("bus_wait", 9)];
    // A word from memory, the same from the L2, and a posted write.
    no_data_cache: "lw $t0,0($gp); lw $t1,0($gp); sw $t2,0($gp)", "l1d.size=0"
        => 63 + 3 + 51 + 11 + 3, [("uncached", 65)];
    lock_memory: "lui $t1,0xffff; lw $t0,0x1000($t1); sw $zero,0x1000($t1)", "" => 63 + 3 + 5 + 5, [("uncached", 10)];
    llsc_at_controller: "ll $t0,0($gp); sc $t1,0($gp)", "" => 63 + 2 + 51 + 5, [("atomic", 56)];
    // The line is in M: 2 + 8 for the L2 + 8 beats for the flush + 1 for the word.
    ll_flushes_a_dirty_line: "sw $t0,0($gp); ll $t1,0($gp)", "" => 63 + 2 + 58 + 19, [("data_miss", 58), ("atomic", 19)];
    llsc_in_cache: "ll $t0,0($gp); sc $t1,0($gp)", "atomics.llsc=cache" => 63 + 2 + 58, [("data_miss", 58)];
    doomed_sc_in_cache: "sc $t1,0($gp)", "atomics.llsc=cache" => 63 + 1, [];
    atomic_in_cache: "faa $t0,($gp); faa $t1,($gp)", "" => 63 + 2 + 58, [("data_miss", 58)];
    atomic_at_controller: "faa $t0,($gp); faa $t1,($gp)", "atomics.rmw=controller" => 63 + 2 + 52 + 12, [("atomic", 64)];
    atomic_with_bus_lock: "faa $t0,($gp); faa $t1,($gp)", "atomics.rmw=bus-lock" => 63 + 2 + 54 + 14, [("atomic", 68)];
    write_through: "lw $t0,0($gp); sw $t1,0($gp)", "protocol=wti" => 63 + 2 + 58 + 3, [("data_miss", 58), ("upgrade", 3)];
    msi_reads_the_line_again: "lw $t0,0($gp); sw $t1,0($gp)", "protocol=msi" => 63 + 2 + 58 + 18, [("data_miss", 58), ("upgrade", 18)];
    // The halt waits from cycle 65; the store leaves in 66, is granted in 67, and takes 58.
    store_buffer_drains_at_halt: "sw $t0,0($gp); nop", "core.memory_model=tso" => 67 + 58, [("fence", 60)];
    // The second store waits from 64. The first is granted in 66, which makes room, and is over
    // in 124, when the second hits.
    store_buffer_full: "sw $t0,0($gp); sw $t0,4($gp)", "core.memory_model=tso core.store_buffer=1"
        => 124, [("store_buffer_full", 2), ("fence", 57)];
}

#[test]
fn second_instruction_line() {
    assert_eq!(timed(&"nop;".repeat(9), "").stats.cycles, 63 + 8 + 1 + 58 + 1);
}

#[test]
fn no_instruction_cache() {
    // Each fetch is one word: the first from memory, the others from the L2.
    let run = timed("nop; nop; nop", "l1i.size=0");
    assert_eq!(run.stats.cycles, 4 + (1 + 51 + 1) + 2 * (1 + 11 + 1));
    assert_eq!((run.stats.bus.by_kind[BusKind::Fetch], run.stats.bus.bytes), (3, 12));
    assert_eq!(timed("nop; nop", "l1i.size=0 l2.size=0").stats.cycles, 4 + 2 * (1 + 43 + 1));
}

#[test]
fn latencies_and_width_follow_the_config() {
    assert_eq!(timed("nop", "l2.size=0").stats.cycles, 5 + (2 + 40 + 8) + 1);
    assert_eq!(timed("nop", "bus.width=32").stats.cycles, 5 + (2 + 48 + 1) + 1);
    assert_eq!(timed("nop", "l2.latency=3 memory.latency=100").stats.cycles, 5 + (2 + 103 + 8) + 1);
    assert_eq!(timed("nop", "l1i.line=64").stats.cycles, 5 + (2 + 48 + 16) + 1);
}

#[test]
fn bus_figures() {
    let bus = timed("lw $t0,0($gp); nop; nop", "").stats.bus;
    assert_eq!((bus.by_kind[BusKind::Fetch], bus.by_kind[BusKind::BusRd]), (1, 1));
    assert_eq!((bus.by_kind.total(), bus.bytes, bus.busy_cycles), (2, 64, 116));
}

/// Core 0 makes `first` in cycle 63, which is served from 81 to 139, and then `rest`.
/// Core 1 waits for a division and makes `second` in cycle 139.
fn staged(first: &str, rest: &str, second: &str, settings: &str) -> Run {
    let program = format!(
        ".entry other,1; main: {first}; {rest}; jr $ra; other: div $t1,$t2; mflo $t3; {second}"
    );
    timed(&program, &format!("cores=2 core.divide_latency=57 {settings}"))
}

#[test]
fn dirty_transfer() {
    let run = staged("sw $t0,0($gp)", "", "lw $t0,0($gp)", "");
    assert_eq!(run.cycles(), [139 + 2, 140 + 12]);
    assert_eq!((run.stats.bus.cache_to_cache, run.stats.cores[0].l1d.writebacks), (1, 1));
}

#[test]
fn upgrade() {
    let run = staged("lw $t0,0($gp)", "", "lw $t0,0($gp); sw $t1,0($gp)", "");
    assert_eq!(run.cycles(), [141, 140 + 18 + 1 + 2]);
    assert_eq!(run.stats.bus.by_kind[BusKind::BusUpgr], 1);
    assert_eq!((run.stats.cores[1].l1d.write_misses, run.stats.cores[0].l1d.invalidations), (0, 1));
}

#[test]
fn dragon_write_miss_reads_and_updates() {
    let run = staged("lw $t0,0($gp)", "", "sw $t1,0($gp)", "protocol=dragon");
    assert_eq!(run.cycles(), [141, 140 + 18 + 3]);
}

/// Both cores ask in cycle 140, when core 0 was the last winner. The winner reads memory (58),
/// and the other the L2 (18). Core 0 then returns (2).
fn contest(arbiter: &str) -> Vec<u64> {
    staged("lw $t0,0($gp)", "lw $t1,32($gp)", "lw $t0,32($gp)", arbiter).cycles()
}

#[test]
fn one_cycle_contest_under_round_robin() {
    assert_eq!(contest("bus.arbiter=round-robin"), [216 + 2, 198]);
}

#[test]
fn one_cycle_contest_under_priority() {
    assert_eq!(contest("bus.arbiter=priority"), [198 + 2, 216]);
}

#[test]
fn one_cycle_contest_under_fifo() {
    assert_eq!(contest("bus.arbiter=fifo"), [198 + 2, 216]);
}

/// Both ask in cycle 5, too late for core 0's slot. Core 1's opens in 16 and lasts until 74.
#[test]
fn one_cycle_contest_under_tdma() {
    assert_eq!(timed("nop", "cores=2 bus.arbiter=tdma").cycles(), [74 + 18 + 1, 74 + 1]);
    assert_eq!(
        timed("nop", "cores=2 bus.arbiter=tdma bus.slot=100").cycles(),
        [200 + 18 + 1, 100 + 58 + 1]
    );
}

#[test]
fn one_cycle_contest_under_random() {
    let order = |seed| timed("nop", &format!("cores=2 bus.arbiter=random seed={seed}")).cycles();
    let mut orders: Vec<_> = (0..16).map(order).collect();
    orders.sort();
    orders.dedup();
    assert_eq!(orders, [[64, 82], [82, 64]]);
}

/// In cycle 81 core 2 has asked since 5 for its first line, and core 0 since 64 for its data.
#[test]
fn priority_overtakes_where_fifo_does_not() {
    let core_0 =
        |arbiter| timed("lw $t0,0($gp)", &format!("cores=3 bus.arbiter={arbiter}")).cycles()[0];
    assert_eq!(core_0("priority"), 81 + 58);
    assert_eq!(core_0("fifo"), 81 + 18 + 58);
}

fn fetches_apart(bytes: u32, settings: &str) -> Vec<u64> {
    let padding = "nop;".repeat(bytes as usize / 4 - 1);
    timed(&format!(".entry other,1; main: jr $ra; {padding} other: nop"), settings).cycles()
}

/// Core 1's address follows in cycle 7, and its data, ready in 57, waits for core 0's (55 to 63).
#[test]
fn split_bus_overlaps_two_banks() {
    assert_eq!(fetches_apart(32, "cores=2"), [65, 63 + 58 + 1]);
    assert_eq!(fetches_apart(32, "cores=2 bus.split=true"), [65, 63 + 8 + 1]);
    assert_eq!(fetches_apart(32, "cores=2 bus.split=true bus.outstanding=1"), [65, 63 + 58 + 1]);
}

/// The bank is core 0's from 15 to 55.
#[test]
fn split_bus_waits_for_a_busy_bank() {
    assert_eq!(fetches_apart(128, "cores=2 bus.split=true"), [65, 55 + 40 + 8 + 1]);
}

#[test]
fn split_bus_serves_one_line_in_turn() {
    let run = timed("nop", "cores=2 bus.split=true");
    assert_eq!(run.cycles(), [64, 82]);
    assert_eq!(run.stats.bus.busy_cycles, 2 * (2 + 8));
}

/// From memory: 4 + 2 + 48 + 4 + 8 = 66. From the L2: 26.
#[test]
fn directory_fetches() {
    assert_eq!(timed("nop", "cores=2 protocol=directory").cycles(), [71 + 1, 71 + 26 + 1]);
}

/// Core 0's access is granted in 73, after the home has dealt with core 1's fetch. Core 1 starts
/// in 97, and asks in 156.
#[test]
fn directory_forwards_to_the_owner() {
    let run = staged("sw $t0,0($gp)", "", "lw $t0,0($gp)", "protocol=directory");
    assert_eq!(run.cycles(), [73 + 66 + 2, 156 + 24]);
    let messages = run.stats.bus.messages.unwrap();
    let kinds = [Message::Request, Message::Forward, Message::Data, Message::WriteBack];
    assert_eq!((kinds.map(|kind| messages[kind]), messages.total()), ([4, 1, 4, 1], 10));
}

/// The home cannot tell E from M, so the read goes to the owner.
#[test]
fn directory_invalidates_a_sharer() {
    let run = staged("lw $t0,0($gp)", "", "lw $t0,0($gp); sw $t1,0($gp)", "protocol=directory");
    assert_eq!(run.cycles()[1], 156 + 24 + 1 + 15);
    let messages = run.stats.bus.messages.unwrap();
    assert_eq!((messages[Message::Invalidate], messages[Message::InvalidateAck]), (1, 1));
}

/// Core 0's dirty victim asks for the bus in 198, and loses to core 1's read of that line.
#[test]
fn snoop_finds_a_waiting_write_back() {
    let program = ".entry other,1; main: sw $gp,0($gp); lw $t1,32($gp); jr $ra
                   other: div $t1,$t2; mflo $t3; lw $t0,0($gp)";
    let run = timed(program, "cores=2 core.divide_latency=70 l1d.size=32 l1d.ways=1");
    assert_eq!(run.cycles(), [198 + 2, 198 + 12]);
    assert_eq!(run.register(1, "$t0"), 0x1000_8000);
    assert_eq!(run.stats.bus.by_kind[BusKind::WriteBack], 0);
}

/// Count is the cycle number. The interrupt comes in 100, the handler's fetch misses in 104.
#[test]
fn timer_wakes_a_waiting_core() {
    let program = "li $t0,100; mtc0 $t0,$11; wait; .ktext 0x80000180; li $v0,10; syscall";
    let run = timed(program, "");
    assert_eq!(run.stats.cycles, 105 + 58 + 2);
    assert_eq!(stalls(&run, 0), [("pipeline_fill", 8), ("fetch_miss", 118), ("idle", 100 - 66)]);
}
