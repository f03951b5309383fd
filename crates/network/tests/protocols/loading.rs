use simsoc_network::protocol::{MessageProtocol, Row, Side};

use super::{MESI, MSI, edited, parse};

#[test]
fn each_state_is_classified_by_its_entries() {
    let protocol = parse(MESI);
    let those = |side, is: fn(&Row) -> bool| {
        let names = protocol.rows(side).iter().filter(|row| is(row)).map(|row| &*row.name);
        names.collect::<Vec<_>>().join(" ")
    };
    assert_eq!(those(Side::Cache, |row| row.stable), "I S E M");
    assert_eq!(those(Side::Home, |row| row.stable), "I S M");
    assert_eq!(those(Side::Cache, |row| row.read_hits), "S SM_AD SM_A E M");
    assert_eq!(those(Side::Cache, |row| row.write_hit == Some(8)), "E M");
    assert_eq!(those(Side::Cache, |row| row.holds_data), "IM_A S SM_AD SM_A E M MI_A EI_A");
    assert_eq!(those(Side::Cache, |row| row.dirty), "M MI_A");
}

#[test]
fn each_entry_is_written_back_as_the_file_has_it() {
    for text in [MSI, MESI] {
        let (protocol, file) = (parse(text), text.parse::<toml::Table>().unwrap());
        for side in Side::BOTH {
            for (state, event, entry) in protocol.cells(side) {
                let row = &file[side.name()][&protocol.row(side, state).name];
                let words = row[protocol.event_name(event)].as_str().unwrap().split_whitespace();
                assert_eq!(entry.text(&protocol, side), words.collect::<Vec<_>>().join(" "));
            }
        }
    }
}

#[test]
fn the_content_tells_the_kind_of_table() {
    let atomic = include_str!("../../../../configs/protocols/mesi.toml");
    assert!(MessageProtocol::recognises(MSI) && !MessageProtocol::recognises(atomic));
    // Neither a slip of TOML nor one stray section sends a file to the wrong reader.
    assert!(MessageProtocol::recognises(&MSI.replace('"', "\u{201c}")));
    assert!(MessageProtocol::recognises(&MSI.replace("[cache.S]", "[state.S]")));
    assert!(!MessageProtocol::recognises(&atomic.replace("[state.S]", "[cache.S]")));
    assert!(!MessageProtocol::recognises(""));
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let saved = [
        format!("\u{feff}{}", MESI.replace('\n', "\r\n")),
        MESI.replace('\n', "\r"),
        MESI.replace("->", "\u{2192}").replace(" = ", "\u{a0}=\t"),
        MESI.replace("TakeData", "takedata")
            .replace(" to home", " TO Home")
            .replace("PrRd", "prrd"),
    ];
    let entries = |text: &str| {
        let protocol = parse(text);
        let entries =
            |side| protocol.cells(side).map(|(at, on, it)| (at, on, it.clone())).collect();
        Side::BOTH.map::<_, Vec<_>>(entries)
    };
    for text in saved {
        assert_eq!(entries(&text), entries(MESI));
    }
}

#[test]
fn each_mistake_is_named_on_its_line() {
    let mistakes = [
        ("network", "forward = 'orderd'", "unknown ordering `orderd`; did you mean `ordered`?"),
        ("message", "Inv = 'foward'", "unknown network `foward`; did you mean `forward`?"),
        ("message", "Inv = 'forward, data'", "expected `NETWORK` or `NETWORK with data`"),
        ("message", "Evict = 'request'", "`Evict` cannot name a message"),
        ("message", "inv = 'forward'", "duplicate message `Inv`"),
        ("cache.S", "Invv = '-> I'", "unknown cache event `Invv`; did you mean `Inv`?"),
        ("cache.S", "Recall = '-> I'", "unknown cache event `Recall`"),
        ("cache.S", "Inv = 7", "`Inv` must be a string"),
        ("cache.S", "Inv = 'InvAck -> I'", "say where InvAck goes"),
        ("cache.S", "Inv = 'InvAk to requester -> I'", "did you mean `InvAck`?"),
        ("cache.S", "Inv = 'InvAck to owner -> I'", "only the home's table has the destination"),
        ("cache.S", "Inv = 'SetOwner -> I'", "only the home's table has the action `SetOwner`"),
        ("cache.S", "Inv = 'shared ? I : S'", "only the home's table has the condition"),
        ("cache.S", "Inv = 'TakeData -> I'", "Inv has no data to take"),
        ("cache.S", "Inv = 'CountAck InvAck to home -> I'", "put commas between actions"),
        ("cache.S", "Inv = 'CountAck'", "the next state is missing: write `CountAck -> STATE`"),
        ("cache.S", "Inv = '-> MS_D'", "unknown cache state `MS_D`"),
        ("cache.S", "Inv = 'acked ? I'", "one condition, with two outcomes"),
        ("cache.S", "Inv = 'acked ? stall : I'", "`stall` is a whole entry"),
        ("cache.S", "Inv = 'stall'", "only a transient state can stall"),
        ("cache.S", "GetM = '-> I'", "nothing sends GetM to the cache"),
        ("cache.S", "PrRd = 'impossible'", "only a message can be impossible"),
        ("cache.S", "PrRd = '-> M'", "a read that hits keeps its state"),
        (
            "cache.S",
            "PrWr = 'GetM to home -> S'",
            "tried again in S, so there it must stall or hit",
        ),
        ("cache.S", "PrWr = 'GetM to requester -> SM_AD'", "can send only `to home`"),
        ("cache.S", "Evict = 'PutS to home -> SM_A'", "an evicted line must go to I"),
        ("cache.MI_A", "PutAck = '-> M'", "an evicted line must go to I"),
        ("cache.I", "PrRd = '-> I'", "send a request for it"),
        ("cache.I", "Inv = '-> S'", "only the core can make room"),
        ("cache.I", "FwdGetM = 'Data to requester -> I'", "no data to send"),
        ("home.I", "GetS = 'stall'", "nothing can stall in it"),
        ("home.S", "Recall = 'Inv to sharers -> M'", "a Recall must lead to I"),
        ("home.S", "Recall = 'SetOwner -> I'", "the requester of a Recall is the home"),
    ];
    for (section, line, expected) in mistakes {
        let error = MessageProtocol::parse("mine.toml", &edited(MSI, &[(section, line)]));
        let error = error.err().unwrap_or_else(|| panic!("{line} was accepted"));
        let found = error.problems.iter().find(|problem| problem.message.contains(expected));
        let found = found.unwrap_or_else(|| panic!("{line}: {error}"));
        assert!(found.source == line || expected.starts_with("duplicate"), "{error}");
    }
}

#[test]
fn what_is_missing_or_too_large_is_named() {
    let more = |count, line: &str| {
        (0..count).map(|n| line.replace('#', &n.to_string())).collect::<String>()
    };
    let files = [
        (edited(MSI, &[("cache.IM_A", "Evict")]), "missing entry: cache state IM_A has no `Evict`"),
        (edited(MSI, &[("cache.IM_AD", "Data = 'TakeData -> M'")]), "lead from I to IM_A"),
        (MSI.replace("[network]", "[networks]"), "there is no `network` section"),
        (MSI.replace("format = 1", "format = 2"), "reads only `format = 1`"),
        (MSI.to_owned() + &more(6, "[cache.X#]\n"), "at most 16 cache states"),
        (
            MSI.replace("[message]", &format!("[message]\n{}", more(19, "M# = 'request'\n"))),
            "at most 28",
        ),
        (MSI.to_owned() + &" ".repeat(1 << 20), "at most 1 MiB"),
    ];
    for (text, expected) in files {
        let error = MessageProtocol::parse("mine.toml", &text).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_file_with_a_word_missing_is_read_or_refused() {
    let gaps: Vec<usize> = MSI.match_indices([' ', '\n']).map(|(at, _)| at).collect();
    let cut = |gap: &[usize]| format!("{}{}", &MSI[..=gap[0]], &MSI[gap[1]..]);
    let refused =
        gaps.windows(2).step_by(5).filter(|gap| MessageProtocol::parse("p", &cut(gap)).is_err());
    assert!(refused.count() > 100);
}
