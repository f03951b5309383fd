//! The programs of tests/cases/dialect, with what MARS 4.5 or SPIM 8.0 prints for each.

use crate::support::{repository, simsoc};

const MARS: &str = "--dialect mars";
const SPIM: &str = "--dialect spim";

/// The name, options, input, output, and a part of the only warning.
const CASES: [(&str, &str, &str, &str, &str); 19] = [
    ("cvt-truncates", "", "", "2-3", ""),
    ("read-whole-input", "", "one\ntwo\nthree\n", "14", ""),
    ("ktext-branch", "", "", "42", "on hardware"),
    ("sd-ra", "", "", "5", ""),
    ("rfe-handler", "", "", "9", ""),
    ("data-line-label", "", "", "0x10010000", ""),
    ("main-not-first", MARS, "", "7", ""),
    ("main-not-first-silent", MARS, "", "7", ""),
    ("main-not-first", "", "", "0", MARS),
    ("main-not-first-silent", "", "", "0", MARS),
    ("seven-segment", MARS, "", "1", ""),
    ("mmio-page", MARS, "", "65280", ""),
    ("string-unclosed", MARS, "", "ready", "no closing quote"),
    ("key-cause-bit", MARS, "k", "0x00000100", ""),
    ("compact-data-at-0", "--dialect mars --set memory.layout=compact-data", "", "12", ""),
    ("string-newline", SPIM, "", "up\ndown", ""),
    ("read-char-newline", SPIM, "a\nb\n", "97 10 98 10 ", ""),
    ("read-string-rest", SPIM, "xyz\nq\n", "xy", ""),
    ("read-string-eof", SPIM, "", "1", ""),
];

#[test]
fn each_case_prints_what_its_simulator_prints() {
    for (name, options, input, output, warning) in CASES {
        for engine in ["fast", "reference"] {
            let run = simsoc(&format!("run --quiet --engine {engine} {options}"));
            let file = repository(&format!("tests/cases/dialect/{name}.s"));
            let run = run.arg(file).stdin(input).succeeds();
            assert_eq!(run.stdout, output, "{}", run.line);
            let warnings = run.stderr.matches("warning").count();
            assert_eq!(warnings, usize::from(!warning.is_empty()), "{}: {}", run.line, run.stderr);
            assert!(run.stderr.contains(warning), "{}: {}", run.line, run.stderr);
        }
    }
}

#[test]
fn input_that_spim_would_read_otherwise_names_the_option_once() {
    let cases = [
        ("read-char-newline", "a\nb\nc\nd\n", 0),
        ("read-string-rest", "xyz\nabc\n", 0),
        ("read-string-eof", "", 3),
    ];
    for (name, input, status) in cases {
        let file = repository(&format!("tests/cases/dialect/{name}.s"));
        let run = simsoc("run --quiet").arg(file).stdin(input).exits(status);
        assert_eq!(run.stderr.matches(SPIM).count(), 1, "{name}: {}", run.stderr);
    }
}
