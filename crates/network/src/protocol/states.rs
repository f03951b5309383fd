//! What follows for each state from the entries, and the rules that let a machine run any table.

use super::{Action, Entry, Event, MessageProtocol, Row, Rule, Side, Target, Way};
use crate::table_file::Reader;

/// Fills in what a [`Row`] says about its state.
pub(super) fn classify(protocol: &mut MessageProtocol) {
    let messages: Vec<Event> = protocol.message_events().collect();
    for (side, rows) in Side::BOTH.into_iter().zip(&mut protocol.tables) {
        for (state, row) in rows.iter_mut().enumerate() {
            let hit = |event| row.entry(event).rule().and_then(Rule::silent_next);
            (row.read_hits, row.write_hit) = (hit(Event::Read).is_some(), hit(Event::Write));
            row.stable = state == 0 || *row.entry(leaving_event(side)) != Entry::Stall;
            let stalls = |event| u32::from(*row.entry(event) == Entry::Stall);
            row.stalls = messages.iter().rev().fold(0, |bits, &event| bits << 1 | stalls(event));
        }
    }
    let ways = ways(protocol, Side::Cache);
    let rows = protocol.rows(Side::Cache);
    let sends_data =
        |action| matches!(action, Action::Send { kind, .. } if protocol.message(kind).has_data);
    // A copy is live if some way leads to a use of it before other data replaces it.
    let live = closure(&ways, rows.iter().map(|row| row.read_hits), |path, live| {
        let first = path.actions().find(|&action| action == Action::TakeData || sends_data(action));
        let is_used = first.map_or(live[usize::from(path.way.next)], sends_data);
        Some(path.from).filter(|&state| is_used && state != 0)
    });
    let written = (0..).zip(rows).map(|(state, row)| row.write_hit == Some(state));
    let dirty = closure(&ways, written, |path, dirty| {
        let (from, next) = (usize::from(path.from), usize::from(path.way.next));
        if path.event == Event::Evict && !dirty[from] {
            return path.actions().any(sends_data).then_some(path.from);
        }
        (dirty[from] && live[next] && !rows[next].stable).then_some(path.way.next)
    });
    for (state, row) in protocol.tables[Side::Cache as usize].iter_mut().enumerate() {
        (row.holds_data, row.dirty) = (live[state], dirty[state]);
    }
}

pub(super) fn validate(protocol: &MessageProtocol, reader: &mut Reader) {
    let [cache_ways, home_ways] = Side::BOTH.map(|side| ways(protocol, side));
    let none = protocol.rows(Side::Cache).iter().map(|_| false);
    let evicted = closure(&cache_ways, none, |path, evicted| {
        let follows = evicted[usize::from(path.from)] && matches!(path.event, Event::Message(_));
        let row = protocol.row(Side::Cache, path.way.next);
        (path.event == Event::Evict || follows).then_some(path.way.next).filter(|_| waits(row))
    });
    for (side, ways) in [(Side::Cache, &cache_ways), (Side::Home, &home_ways)] {
        let rows = protocol.rows(side);
        for (state, event, entry) in protocol.cells(side) {
            let is_evicted = side == Side::Cache && evicted[usize::from(state)];
            let cell = Cell { protocol, side, state, event, is_evicted };
            let row = &rows[usize::from(state)];
            let problem = match entry {
                Entry::Run(rule) => rule.ways().find_map(|way| cell.misstep(rule, way)),
                _ if row.stable => Some(cell.stall_in_stable_state()),
                _ => None,
            };
            let (line, name) = (row.sources[event.column()].0, protocol.event_name(event));
            if let Some(why) = problem {
                let message = format!("{name} in {} state {}: {why}", side.name(), row.name);
                reader.complain(line, message);
            } else if !can_happen(event, side, &cache_ways, &home_ways) {
                let side = side.name();
                reader.complain(
                    line,
                    format!("unreachable entry: nothing sends {name} to the {side}"),
                );
            }
        }
        let reached = closure(ways, (0..rows.len()).map(|state| state == 0), |path, reached| {
            reached[usize::from(path.from)].then_some(path.way.next)
        });
        for (row, _) in rows.iter().zip(reached).filter(|&(_, reached)| !reached) {
            let (from, to) = (&rows[0].name, &row.name);
            let message = format!("unreachable state: no entries lead from {from} to {to}");
            reader.complain(row.line, message);
        }
    }
}

/// The event whose stall makes a state transient.
fn leaving_event(side: Side) -> Event {
    if side == Side::Cache { Event::Evict } else { Event::Recall }
}

/// Whether a cache state stalls all that its core might do.
fn waits(row: &Row) -> bool {
    Side::Cache.own_events().iter().all(|&event| *row.entry(event) == Entry::Stall)
}

/// One way through one entry.
struct Path<'a> {
    from: u8,
    event: Event,
    rule: &'a Rule,
    way: &'a Way,
}

impl Path<'_> {
    fn actions(&self) -> impl Iterator<Item = Action> {
        self.rule.actions_of(self.way)
    }
}

fn ways(protocol: &MessageProtocol, side: Side) -> Vec<Path<'_>> {
    let rules =
        protocol.cells(side).filter_map(|(from, on, entry)| Some((from, on, entry.rule()?)));
    rules
        .flat_map(|(from, event, rule)| rule.ways().map(move |way| Path { from, event, rule, way }))
        .collect()
}

/// Grows a set of states by what `adds` gives for each path, until it grows no more.
fn closure(
    paths: &[Path],
    start: impl Iterator<Item = bool>,
    adds: impl Fn(&Path, &[bool]) -> Option<u8>,
) -> Vec<bool> {
    let mut set: Vec<bool> = start.collect();
    while let Some(state) =
        paths.iter().filter_map(|path| adds(path, &set)).find(|&state| !set[usize::from(state)])
    {
        set[usize::from(state)] = true;
    }
    set
}

fn can_happen(event: Event, side: Side, cache_ways: &[Path], home_ways: &[Path]) -> bool {
    let sends = |action| match action {
        Action::Send { kind, to, .. } if Event::Message(kind) == event => match to {
            Target::Home => side == Side::Home,
            Target::Owner | Target::Sharers => side == Side::Cache,
            Target::Requester | Target::Sender => true,
        },
        _ => false,
    };
    !matches!(event, Event::Message(_))
        || cache_ways.iter().chain(home_ways).any(|path| path.actions().any(sends))
}

struct Cell<'a> {
    protocol: &'a MessageProtocol,
    side: Side,
    state: u8,
    event: Event,
    /// The line may have left the cache, and be waiting in a buffer.
    is_evicted: bool,
}

impl Cell<'_> {
    fn stall_in_stable_state(&self) -> String {
        if self.state == 0 {
            return "the first state is that of a line which no cache holds, and nothing can \
                    stall in it"
                .into();
        }
        let event = self.protocol.event_name(leaving_event(self.side));
        format!("only a transient state can stall, and that is one with `{event} = \"stall\"`")
    }

    /// Why a machine could not take this way.
    fn misstep(&self, rule: &Rule, way: &Way) -> Option<String> {
        let rows = self.protocol.rows(self.side);
        let [first, row, next] = [0, self.state, way.next].map(|state| &rows[usize::from(state)]);
        let (invalid, to) = (&first.name, &next.name);
        let (stays, is_silent) = (way.next == self.state, rule.silent_next().is_some());
        let then_stalls = *next.entry(self.event) == Entry::Stall;
        let then_hits = match self.event {
            Event::Read => next.read_hits,
            _ => next.write_hit.is_some(),
        };
        let moves_data = rule.actions_of(way).any(|action| match action {
            Action::Send { kind, .. } => self.protocol.message(kind).has_data,
            other => other == Action::TakeData,
        });
        let is_absent = self.side == Side::Cache && self.state == 0;
        Some(match self.event {
            _ if is_absent && moves_data => {
                "the first state is that of a line which the cache does not hold, so it has no \
                 data to send and no room to take any"
                    .into()
            }
            Event::Read | Event::Write if is_silent && is_absent => {
                "the first state is that of a line which the cache does not hold: send a request \
                 for it, as in `GetS to home -> STATE`"
                    .into()
            }
            Event::Read if is_silent && !stays => {
                format!("a read that hits keeps its state: write `-> {}`", row.name)
            }
            Event::Write if is_silent && !row.read_hits => {
                "a write can hit only where a read does".into()
            }
            Event::Write if is_silent && next.write_hit != Some(way.next) => {
                format!("a write that hits must lead to a state where it hits and stays, not {to}")
            }
            Event::Write if is_silent && !stays && !(row.stable && next.stable) => {
                "a write that hits can change state only from a stable one to another".into()
            }
            Event::Read | Event::Write if !is_silent && !then_stalls && !then_hits => {
                format!("the access is tried again in {to}, so there it must stall or hit")
            }
            Event::Evict if is_absent && !(is_silent && stays) => {
                "the cache does not hold the line, so there is nothing to evict".into()
            }
            Event::Recall if self.state == 0 && !(is_silent && stays) => {
                format!("no cache holds the line in the first state: write `-> {invalid}`")
            }
            Event::Recall if way.next != 0 && !then_stalls => {
                format!("a Recall must lead to {invalid} or to a state that stalls it, not {to}")
            }
            Event::Message(_) if is_absent && !stays => {
                format!("only the core can make room for a line, so it must stay in {invalid}")
            }
            _ if (self.event == Event::Evict || self.is_evicted)
                && way.next != 0
                && !waits(next) =>
            {
                format!(
                    "an evicted line must go to {invalid}, or to a state that stalls PrRd, PrWr \
                     and Evict, not {to}"
                )
            }
            _ => return None,
        })
    }
}
