//! The known results about locks.

use super::catalogue::counted;
use super::example::Example;

const CORES: [u32; 4] = [4, 8, 16, 32];
const QUEUE_LOCKS: [&str; 4] = ["anderson", "graunke-thakkar", "clh", "mcs"];
const SOFTWARE_LOCKS: [&str; 5] = ["peterson", "dekker", "filter", "lamport-fast", "bakery"];

/// The lock's bus transactions for each hand-over, on each of [`CORES`]. The think time outlasts
/// the rush after a release, so that no core takes the lock straight back.
fn traffic(lock: &str, hold: u32) -> [f64; 4] {
    let defines = format!("ROUNDS=10 HOLD={hold} THINK=200");
    let example = Example::new(&format!("locks/{lock}"), &defines);
    CORES.map(|cores| {
        let lock = &example.run(&format!("cores={cores}")).succeeds().report.locks[0];
        lock.bus_transactions as f64 / lock.handovers as f64
    })
}

fn ratios(above: [f64; 4], below: [f64; 4]) -> [f64; 4] {
    std::array::from_fn(|index| above[index] / below[index])
}

#[test]
fn test_and_set_is_the_worst_and_backoff_is_far_below_it() {
    let tas = traffic("tas", 200);
    for lock in ["ttas", "ticket"].into_iter().chain(QUEUE_LOCKS) {
        let ratios = ratios(tas, traffic(lock, 200));
        assert!(ratios.iter().all(|&ratio| ratio > 1.0), "tas over {lock}: {ratios:?}");
    }
    let ratios = ratios(tas, traffic("backoff", 200));
    assert!(ratios.iter().all(|&ratio| ratio > 2.0), "tas over backoff: {ratios:?}");
}

#[test]
fn with_a_short_hold_testing_first_saves_nothing() {
    // Either way, a hand-over costs three rounds of the bus.
    for lock in ["tas", "ttas"] {
        let rounds = traffic(lock, 50)[3] / 32.0;
        assert!((2.6..3.1).contains(&rounds), "{lock}: {rounds}");
    }
}

#[test]
fn test_and_set_grows_with_the_hold_time_and_spinning_in_the_cache_does_not() {
    let growth = |lock| ratios(traffic(lock, 800), traffic(lock, 200));
    // 600 more turns are 1,800 cycles, in which the bus moves a line 150 times.
    let (long, short) = (traffic("tas", 800), traffic("tas", 200));
    for (long, short) in long.into_iter().zip(short) {
        assert!((120.0..180.0).contains(&(long - short)), "from {short} to {long}");
    }
    assert!(growth("ticket").iter().all(|&ratio| ratio < 1.1), "{:?}", growth("ticket"));
    assert!(growth("ttas").iter().all(|&ratio| ratio < 1.5), "{:?}", growth("ttas"));

    let whole_run = |lock: &str| {
        let [short, long] = ["HOLD=50", "HOLD=400"]
            .map(|hold| Example::new(lock, hold).run("cores=4").succeeds().report.bus.transactions);
        long as f64 / short as f64
    };
    let (tas, ttas) = (whole_run("locks/tas"), whole_run("locks/ttas"));
    assert!(tas > 3.0 && ttas < 1.5, "tas grew {tas} times, ttas {ttas} times");
}

#[test]
fn locks_that_spin_on_one_word_grow_with_the_waiters() {
    for lock in ["ttas", "ticket"] {
        let traffic = traffic(lock, 200);
        assert!(traffic.is_sorted() && traffic[3] > 2.5 * traffic[0], "{lock}: {traffic:?}");
    }
}

#[test]
fn queue_locks_stay_flat() {
    for lock in QUEUE_LOCKS {
        let mut traffic = traffic(lock, 200);
        traffic.sort_by(f64::total_cmp);
        assert!(traffic[3] < 1.5 * traffic[0], "{lock}: {traffic:?}");
    }
}

/// Core n comes at the time 5n mod 8, and all have come before the first is done.
fn order_served(lock: &str) -> String {
    let staggered = "round: mul $t0, $s0, 5\n andi $t0, $t0, 7\n sll $t0, $t0, 10\n\
                     late: addiu $t0, $t0, -1\n bgez $t0, late\n acquire\n print_number($s0)";
    let name = format!("locks/{lock}");
    let example = Example::edited(&name, "ROUNDS=1 HOLD=10000", "round:  acquire", staggered);
    example.run("cores=8").succeeds().output.replace(&counted(8), "")
}

#[test]
fn ticket_and_queue_locks_serve_in_arrival_order() {
    for lock in ["ticket", "bakery"].into_iter().chain(QUEUE_LOCKS) {
        assert_eq!(order_served(lock), "05274163", "{lock}");
    }
    assert_ne!(order_served("ttas"), "05274163");
}

#[test]
fn nobody_passes_a_waiter_twice_in_a_queue_lock() {
    for lock in ["ticket"].into_iter().chain(QUEUE_LOCKS) {
        let example = Example::new(&format!("locks/{lock}"), "ROUNDS=10");
        for cores in CORES {
            let run = example.run(&format!("cores={cores}")).succeeds();
            assert_eq!(run.report.locks[0].most_ahead, u64::from(cores) - 1, "{}", run.label);
        }
    }
}

#[test]
fn software_locks_need_no_fence_under_sc() {
    for lock in SOFTWARE_LOCKS {
        let defines = "FENCES=0 ROUNDS=30 HOLD=5 THINK=2 JITTER=30";
        let example = Example::new(&format!("locks/{lock}"), defines);
        let most = example.image.cores.as_ref().map_or(4, |cores| 4.min(*cores.end()));
        for (cores, seed) in (2..=most).flat_map(|cores| (0..3).map(move |seed| (cores, seed))) {
            let run = example.run(&format!("cores={cores} bus.arbiter=random seed={seed}"));
            assert_eq!(run.succeeds().output, counted(30 * cores));
        }
    }
}

#[test]
fn software_locks_break_under_tso_without_their_fences() {
    for lock in SOFTWARE_LOCKS {
        let run = |fences: u32| {
            let defines = format!("FENCES={fences} ROUNDS=100 JITTER=4");
            let example = Example::new(&format!("locks/{lock}"), &defines);
            example.run("cores=2 core.memory_model=tso core.store_delay=100")
        };
        assert!(run(0).exits(6).report.locks[0].violations > 0, "{lock}");
        run(1).succeeds();
    }
}

#[test]
fn readers_share_the_readers_writer_lock() {
    // Taking turns, 8 cores would need 3 cycles for each of 8 * 2 * (8 + 1) * 1000 turns.
    let one_at_a_time = 432_000;
    let cycles = |shared: u32| {
        let defines = format!("ROUNDS=2 READS=8 HOLD=1000 SHARED={shared}");
        Example::new("locks/readers-writer", &defines).run("cores=8").succeeds().report.cycles
    };
    assert!(cycles(0) > one_at_a_time && cycles(1) < one_at_a_time * 2 / 3, "{}", cycles(1));
}

#[test]
fn a_reader_that_does_not_wait_for_the_writer_is_caught() {
    let careless = Example::edited("locks/readers-writer", "", "andi  $t0, $t0, 1", "li $t0, 0");
    assert_eq!(careless.run("cores=4").exits(1).output, "a reader saw half of a write\n");
}

#[test]
fn the_try_lock_gives_up_only_when_its_patience_runs_out() {
    // One core holds the lock for 30,000 cycles, and a look takes about 65.
    let output = |patience: u32| {
        let defines = format!("ROUNDS=1 HOLD=10000 PATIENCE={patience}");
        Example::new("locks/timeout", &defines).run("cores=2").succeeds().output
    };
    assert_eq!(output(400), format!("time-outs: 1\n{}", counted(1)));
    assert_eq!(output(500), format!("time-outs: 0\n{}", counted(2)));
}
