//! No output loses work: it is checked first, never replaces an input, and is whole or absent.

use crate::support::{Invocation, simsoc};

const ENDLESS: &str = "1: addiu $t0, $t0, 1\n sw $t0, -4($sp)\n b 1b";

/// Each command that writes files, with `{}` for its program, and each flag that names one.
const WRITERS: &[(&str, &[&str])] = &[
    ("run {}", &["--json", "--html", "--perfetto", "--vcd", "--record", "--trace"]),
    ("asm {}", &["-o", "--json"]),
    ("disasm {}", &["--json"]),
    ("compare {}", &["--csv", "--json", "--html", "--save", "--slurm"]),
    ("explore {}", &["--json"]),
    ("replay trace.txt", &["--json"]),
    ("config", &["--json"]),
    ("protocol show in.toml", &["--svg", "--dot", "--toml", "--json"]),
    ("protocol check in.toml", &["--json"]),
    ("grade llsc-lock {}", &["--csv", "--json", "--junit", "--gradescope"]),
];

fn each_writer(program: &str, check: impl Fn(&dyn Fn(&str) -> Invocation, &str)) {
    for (command, flags) in WRITERS {
        let command = command.replace("{}", "in.s");
        let input = command.split(' ').find(|word| word.contains('.')).unwrap_or_default();
        for flag in *flags {
            let writing = |path: &str| {
                (simsoc(&command).arg(flag).arg(path))
                    .file("in.s", program)
                    .file("in.toml", include_str!("../../../configs/protocols/msi.toml"))
                    .file("trace.txt", "0 r 40")
            };
            check(&writing, input);
        }
    }
}

#[test]
fn a_bad_path_is_found_before_an_endless_run() {
    each_writer(ENDLESS, |writing, input| {
        writing("missing/out").fails(2, "cannot write missing/out");
        if !input.is_empty() {
            writing(&format!("./{input}")).fails(2, "it is an input");
        }
    });
}

#[test]
fn two_results_are_never_mixed() {
    for command in ["run example:hello --html", "compare example:hello --csv"] {
        simsoc(command).args("- --json -").fails(2, "only one result");
        simsoc(command).args("out --json ./out").fails(2, "two outputs");
    }
}

#[test]
fn a_forgotten_file_name_costs_no_source() {
    for command in ["run --html", "run --json", "asm -o", "compare --csv", "compare --save"] {
        let run = simsoc(command).args("main.s lib.s").file("main.s", "nop").file("lib.s", "nop");
        assert_eq!(run.fails(2, "it is a source file").read("main.s"), "nop");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_write_that_fails_is_an_error_and_leaves_the_old_file() {
    each_writer("sw $t0, -4($sp)", |writing, _| {
        let run = writing("out").file("out", "old").with_full_disk().fails(2, "cannot write out");
        assert_eq!(run.read("out"), "old");
        let names = std::fs::read_dir(run.path("")).unwrap().map(|file| file.unwrap().file_name());
        let drafts: Vec<_> = names.filter(|name| name.to_string_lossy().starts_with('.')).collect();
        assert!(drafts.is_empty(), "{}: {drafts:?}", run.line);
    });
}

#[cfg(unix)]
#[test]
fn an_output_follows_a_link_and_an_elf_file_can_be_executed() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let (mut command, dir) = simsoc("asm example:hello -o link").into_command();
    symlink("real", dir.path().join("link")).unwrap();
    assert!(command.output().unwrap().status.success());
    assert!(dir.path().join("link").is_symlink());
    assert_ne!(dir.path().join("real").metadata().unwrap().permissions().mode() & 0o100, 0);
}
