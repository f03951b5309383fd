use simsoc_base::stats::BusKind;

use super::*;
use crate::coherence::{AccessRule, Ending, Reach, SnoopRule};

/// Line numbers matter: the tests below name them.
const MSI: &str = r#"[state.M]
PrRd = "-> M"
PrWr = "-> M"
Evict = "WriteBack -> I"
BusRd = "Flush -> S"
BusRdX = "Supply -> I"
[state.S]
PrRd = "-> S"
PrWr = "BusRdX -> M"
Evict = "-> I"
BusRd = "-> S"
BusRdX = "-> I"
[state.I]
PrRd = "BusRd -> S"
PrWr = "BusRdX -> M"
"#;
const M: State = State(1);
const S: State = State(2);

fn with_lines(changes: &[(usize, &str)]) -> String {
    let mut lines: Vec<&str> = MSI.lines().collect();
    for &(line, text) in changes {
        lines[line - 1] = text;
    }
    lines.join("\n")
}

fn parse(text: &str) -> Protocol {
    Protocol::parse("dir/mine.toml", text).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn assert_problems(text: &str, expected: &[(usize, &str)]) {
    let error = Protocol::parse("mine.toml", text).expect_err("the table is wrong");
    assert_eq!(error.problems.len(), expected.len(), "{error}");
    for (problem, &(line, words)) in error.problems.iter().zip(expected) {
        assert!(problem.line == line && problem.message.contains(words), "{words}? {error}");
    }
}

#[test]
fn a_table_compiles_to_dense_rules_with_the_invalid_state_first() {
    let protocol = parse(MSI);
    let names: Vec<_> = protocol.states().map(|state| protocol.state_name(state)).collect();
    assert_eq!((protocol.name(), names), ("mine", vec!["I", "M", "S"]));
    let rules = protocol.rules();
    assert!(rules.reach == Reach::Snooping && rules.issues_bus_rd && !rules.updates_copies);
    assert!(rules.of(M).write_back && !rules.of(S).write_back);
    let flush = SnoopRule { supply: true, write_back: true, update: false, next: S };
    assert_eq!(rules.of(M).snoop[0], flush);
    assert_eq!(rules.of(M).snoop[1], SnoopRule { supply: true, ..SnoopRule::default() });
    assert_eq!(protocol.entry_line(S, Trigger::Write), Some(9));
}

#[test]
fn a_condition_chooses_the_second_transaction_and_the_next_state() {
    let protocol = parse(
        &with_lines(&[(15, r#"PrWr = "BusRd -> shared ? BusUpgr -> M : S""#)])
            .replace("BusRdX = ", "BusUpgr = 'impossible'\nBusRdX = "),
    );
    let expected = AccessRule {
        first: Some(BusKind::BusRd),
        shared: Ending { second: Some(BusKind::BusUpgr), next: M },
        alone: Ending { second: None, next: S },
    };
    assert_eq!(protocol.rules().of(State::INVALID).write, expected);
    assert_eq!(Entry::Access(expected).text(&protocol), "BusRd -> shared ? (BusUpgr -> M) : S");
}

#[test]
fn an_impossible_snoop_compiles_to_an_eviction() {
    let protocol = parse(&with_lines(&[(5, "BusRd = 'impossible'")]));
    assert_eq!(protocol.entry(M, Trigger::Snoop(BusKind::BusRd)), Some(Entry::Impossible));
    let eviction = SnoopRule { write_back: true, ..SnoopRule::default() };
    assert_eq!(protocol.rules().of(M).snoop[0], eviction);
}

#[test]
fn files_as_people_save_them_give_the_same_rules() {
    let variants = [
        format!("\u{feff}{}", MSI.replace('\n', "\r\n")),
        MSI.replace('\n', "\r"),
        MSI.replace(' ', "\u{a0}\t"),
        MSI.replace("->", "\u{2192}"),
        MSI.replace("->", "\u{2013}>"),
        MSI.replace("\"-> ", "\""),
        MSI.to_lowercase(),
        format!("{MSI}BusRd = '-> I'\nEvict = '-> I'"),
        format!("invalid = 'Gone'\n{}", MSI.replace('I', "Gone").replace("> S\"", "> Shared\""))
            .replace("state.S", "state.Shared"),
    ];
    for text in variants {
        assert_eq!(parse(&text).rules(), parse(MSI).rules(), "{text}");
    }
}

#[test]
fn each_wrong_line_is_named_with_its_cause() {
    let cases = [
        (5, "BusRd = 'Flsh -> S'", "unknown snoop action `Flsh`; did you mean `Flush`?"),
        (5, "BusRd = 'Flush -> Q'", "unknown state `Q`; expected one of I, M, S"),
        (5, "BusRd = 'Flush'", "the next state is missing"),
        (5, "BusRd = 'Flush S'", "expected `->`"),
        (5, "BusRd = 'Flush / S'", "unexpected character `/`"),
        (5, "BusRd = 'Update -> S'", "BusRd carries no word"),
        (5, "BusRd = 'Flush -> shared ? S : I'", "only PrRd and PrWr"),
        (5, "BusRd = 3", "must be a string"),
        (5, "BusRd = Flush -> S", "with the quotes"),
        (5, "BusRd = \u{201c}Flush -> S\u{201d}", "U+201C"),
        (4, "Evict = 'WriteBack -> S'", "must go to I"),
        (4, "Evict = 'Flush -> I'", "expected one of WriteBack"),
        (4, "Evict = 'impossible'", "only another cache's transaction"),
        (2, "PrRd = '-> I'", "must keep the line"),
        (2, "PrRd = 'shared ? S : M'", "needs one before it"),
        (14, "PrRd = 'BusRead -> S'", "did you mean `BusRd`?"),
        (14, "PrRd = '-> S'", "fetch it first"),
        (14, "PrRd = 'BusRd, BusUpd -> S'", "a read has none"),
        (14, "PrRd = 'BusRd -> alone ? S : M'", "the only condition"),
        (14, "PrRd = 'BusRd -> shared ? S'", "two outcomes"),
        (15, "PrWr = 'BusUpgr -> M'", "fetch it first"),
        (15, "PrWr = 'BusWr -> M'", "fetch it first"),
        (15, "PrWr = 'BusRd, BusRdX -> M'", "must come first"),
        (15, "PrWr = 'BusRd, BusUpd, BusWr -> M'", "at most two"),
    ];
    for (line, text, words) in cases {
        assert_problems(&with_lines(&[(line, text)]), &[(line, words)]);
    }
}

#[test]
fn all_problems_are_reported_at_once() {
    let text = with_lines(&[(3, "PrRd = '-> M'"), (11, "BusRdd = '-> S'"), (12, "BusRdX = 'X'")]);
    let expected = [
        (1, "state M has no `PrWr`"),
        (3, "duplicate entry `PrRd`"),
        (7, "state S has no `BusRd`"),
        (11, "did you mean `BusRd`?"),
        (12, "unknown state `X`"),
    ];
    assert_problems(&text, &expected);
}

#[test]
fn duplicates_are_named_in_any_letter_case() {
    assert_problems(&format!("{MSI}prwr = 'BusRdX -> M'"), &[(16, "duplicate entry `PrWr`")]);
    assert_problems(&format!("{MSI}[state.S]"), &[(16, "duplicate state `S`")]);
    assert_problems(&format!("{MSI}[state.s]"), &[(16, "duplicate state `s`")]);
}

#[test]
fn unreachable_states_and_entries_are_named() {
    let orphan = "[state.E]\nPrRd='E'\nPrWr='M'\nEvict='I'\nBusRd='S'\nBusRdX='I'";
    assert_problems(&format!("{MSI}{orphan}"), &[(16, "unreachable state")]);
    let never_issued = with_lines(&[(12, "BusRdX = '-> I'\nBusUpgr = '-> I'")]);
    assert_problems(&never_issued, &[(13, "no PrRd or PrWr entry issues BusUpgr")]);
    assert_problems(&format!("{MSI}BusRd = '-> S'"), &[(16, "does not hold the line")]);
    let deaf = [6, 7, 12, 13].map(|line| (line, "no cache snoops"));
    assert_problems(&format!("interconnect = 'none'\n{MSI}"), &deaf);
}

#[test]
fn the_top_of_the_file_is_checked_too() {
    assert_problems("", &[(1, "there are no states")]);
    assert_problems(&format!("new = 1\nformat = 2\n{MSI}"), &[(2, "only `format = 1`")]);
    assert_problems(&format!("descripton = ''\n{MSI}"), &[(1, "did you mean `description`?")]);
    assert_problems(&format!("interconnect = 'snoop'\n{MSI}"), &[(1, "snooping")]);
    assert_problems(&MSI.replace("state.I", "state.X"), &[(1, "no state `I`")]);
    assert_problems(&format!("{MSI}[E]"), &[(16, "`[state.E]`")]);
    let many: String = (0..14).map(|number| format!("[state.X{number}]\n")).collect();
    assert_problems(&format!("{MSI}{many}"), &[(29, "at most 16 states")]);
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let protocol =
        parse(&format!("name = \"a\\u001b[2J\"\ndescription = \"\\u0007\\u202e\"\n{MSI}"));
    assert_eq!((protocol.name(), protocol.description()), ("a\\u{1b}[2J", "\\u{7}\\u{202e}"));
    let error = Protocol::parse("\u{1b}.toml", &with_lines(&[(2, "PrRd = '\u{1b}'")])).unwrap_err();
    assert!(!error.to_string().contains('\u{1b}'));
}

#[test]
fn no_cut_or_splice_of_a_table_panics() {
    let mut accepted = 0;
    for at in 0..MSI.len() {
        for splice in ["", "\u{e9}", "\"", "[", "\n", "?", "->", "=", ".", "{"] {
            let spliced = format!("{}{splice}{}", &MSI[..at], &MSI[at + 1..]);
            accepted += usize::from(Protocol::parse("p", &spliced).is_ok());
        }
        assert!(at + 1 == MSI.len() || Protocol::parse("p", &MSI[..at]).is_err());
    }
    assert!(accepted > 0, "dropping a space changes nothing");
}
