//! A sweep that is stopped loses no finished run.

use std::fs;
use std::path::Path;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use super::{FILES, OUTPUTS, again, command_in};
use crate::support::{Finished, simsoc};

/// With one thread the quick runs end first.
const SWEEP: &str =
    "compare quick.s slow.s --config machine.toml --protocol mine.toml --seed 1-3 -j 1";
const SLOW: &str = "li $t0, 20\nloop: faa $t1, ($sp)\naddiu $t0, $t0, -1\nbnez $t0, loop";
const JOURNAL: &str = "out.csv.partial";

/// The results of an undisturbed sweep, and its folder without them.
fn undisturbed() -> (Finished, [String; 3]) {
    let sweep = simsoc(SWEEP)
        .args(OUTPUTS)
        .file("quick.s", ".include \"part.inc\"")
        .file("part.inc", "lw $t0, ($sp)")
        .file("slow.s", SLOW)
        .file("machine.toml", "atomics.rmw = 'controller'")
        .file("mine.toml", include_str!("../../../configs/protocols/msi.toml"))
        .succeeds();
    let results = FILES.map(|file| sweep.read(file));
    FILES.iter().for_each(|file| fs::remove_file(sweep.path(file)).unwrap());
    (sweep, results)
}

/// The sweep under way, with the quick runs done. So that it cannot end before it is stopped, it
/// has read a slow program that runs to the cycle limit.
fn under_way(folder: &Path) -> Child {
    fs::write(folder.join("slow.s"), SLOW.replace("20", "-1")).unwrap();
    let mut command = command_in(folder, &format!("{SWEEP} {OUTPUTS}"));
    let child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let started = Instant::now();
    while fs::read_to_string(folder.join(JOURNAL)).unwrap_or_default().matches('\n').count() < 4 {
        assert!(started.elapsed() < Duration::from_secs(60), "no run was kept");
        std::thread::sleep(Duration::from_millis(1));
    }
    fs::write(folder.join("slow.s"), SLOW).unwrap();
    child
}

#[test]
fn after_a_kill_only_unchanged_runs_are_used_again() {
    let (sweep, expected) = undisturbed();
    let mut child = under_way(&sweep.path(""));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!sweep.path("out.csv").exists());
    let kept = sweep.read(JOURNAL);
    // Each time, the journal ends in a line that the kill cut short.
    let resume = |journal: &str, options: &str| {
        fs::write(sweep.path(JOURNAL), format!("{journal}{{\"key\":\"12")).unwrap();
        again(&sweep, &format!("{SWEEP} {OUTPUTS} {options}"), 0)
    };

    assert_eq!(resume(&kept, ""), "Resuming: 3 of 6 runs are done.\n");
    assert!(FILES.map(|file| sweep.read(file)) == expected);
    assert!(!sweep.path(JOURNAL).exists());

    // A figure that only the journal can have supplied shows whether its runs were used.
    let marked = kept.replace("\"instructions\":1,", "\"instructions\":777777777,");
    let is_reused = |options: &str| {
        resume(&marked, options);
        sweep.read("out.csv").contains("777777777")
    };
    fs::write(sweep.path("slow.s"), "nop").unwrap();
    assert!(is_reused(""));
    for options in ["--max-cycles 5000", "--input part.inc", "--set bus.width=8", "-- argument"] {
        assert!(!is_reused(options), "{options}");
    }
    let protocol = include_str!("../../../configs/protocols/mesi.toml");
    for (file, text) in
        [("part.inc", "sw $t0, ($sp)"), ("machine.toml", ""), ("mine.toml", protocol)]
    {
        let before = sweep.read(file);
        fs::write(sweep.path(file), text).unwrap();
        assert!(!is_reused(""), "{file}");
        fs::write(sweep.path(file), before).unwrap();
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_what_is_done_and_nothing_half_done() {
    let (sweep, expected) = undisturbed();
    let child = under_way(&sweep.path(""));
    let kill = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    let stopped = child.wait_with_output().unwrap();
    assert_eq!(stopped.status.code(), Some(130));
    assert!(String::from_utf8_lossy(&stopped.stderr).contains("They are in out.csv.partial"));
    assert!(again(&sweep, &format!("{SWEEP} {OUTPUTS}"), 0).starts_with("Resuming: 3 of 6"));
    assert!(FILES.map(|file| sweep.read(file)) == expected);
}
