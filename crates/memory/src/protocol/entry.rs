//! One entry of a table: what its text means, and how it is written back out.

use simsoc_base::stats::{BusKind, Category};
use simsoc_network::table_file::{position, unknown};

use super::Protocol;
use super::syntax::{self, Branch, Written};
use crate::coherence::{AccessRule, Ending, SNOOPED_KINDS, SnoopRule, State, Trigger};

const SNOOP_ACTIONS: [&str; 4] = ["Flush", "Supply", "WriteBack", "Update"];

/// What a cache does on one event in one state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    Access(AccessRule),
    Evict {
        write_back: bool,
    },
    Snoop(SnoopRule),
    /// The table claims that this transaction is never seen in this state.
    Impossible,
}

/// One way through an entry: an arrow of the state diagram.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Way {
    /// The value of the shared signal that selects this way, if it matters.
    pub shared: Option<bool>,
    pub actions: Vec<&'static str>,
    pub next: State,
}

impl Entry {
    /// None for an impossible entry, two for one that tests the shared signal, otherwise one.
    pub fn ways(self) -> Vec<Way> {
        let only = |actions, next| vec![Way { shared: None, actions, next }];
        match self {
            Entry::Impossible => Vec::new(),
            Entry::Evict { write_back: true } => only(vec!["WriteBack"], State::INVALID),
            Entry::Evict { write_back: false } => only(Vec::new(), State::INVALID),
            Entry::Snoop(rule) => {
                let SnoopRule { supply, write_back, update, next } = rule;
                let taken =
                    [supply && write_back, supply && !write_back, write_back && !supply, update];
                let actions = SNOOP_ACTIONS.into_iter().zip(taken).filter(|&(_, taken)| taken);
                only(actions.map(|(name, _)| name).collect(), next)
            }
            Entry::Access(rule) => {
                let way = |shared, ending: Ending| Way {
                    shared,
                    actions: rule
                        .first
                        .into_iter()
                        .chain(ending.second)
                        .map(BusKind::name)
                        .collect(),
                    next: ending.next,
                };
                if rule.shared == rule.alone {
                    vec![way(None, rule.alone)]
                } else {
                    vec![way(Some(true), rule.shared), way(Some(false), rule.alone)]
                }
            }
        }
    }

    /// The entry as a protocol file spells it.
    pub fn text(self, protocol: &Protocol) -> String {
        let arrow = |actions: &[&str], target: &str| {
            format!("{} -> {target}", actions.join(", ")).trim_start().to_owned()
        };
        let outcome = |way: &Way| match way.actions.get(1..).unwrap_or_default() {
            [] => protocol.state_name(way.next).to_owned(),
            second => format!("({})", arrow(second, protocol.state_name(way.next))),
        };
        match &self.ways()[..] {
            [way] => arrow(&way.actions, protocol.state_name(way.next)),
            [shared, alone] => arrow(
                shared.actions.get(..1).unwrap_or_default(),
                &format!("shared ? {} : {}", outcome(shared), outcome(alone)),
            ),
            _ => "impossible".into(),
        }
    }
}

/// Where an entry stands in its table.
pub(super) struct Place<'a> {
    pub state_names: &'a [&'a str],
    pub state: State,
    pub trigger: Trigger,
}

impl Place<'_> {
    pub fn read(&self, text: &str) -> Result<Entry, String> {
        match (self.trigger, syntax::parse(text)?) {
            (Trigger::Snoop(_), Written::Impossible) => Ok(Entry::Impossible),
            (_, Written::Impossible) => Err("only another cache's transaction can be impossible: \
                 a core may read, write or evict a line in any state"
                .into()),
            (Trigger::Snoop(kind), Written::Plain(branch)) => self.snoop(kind, &branch),
            (Trigger::Evict, Written::Plain(branch)) => self.evict(&branch),
            (Trigger::Snoop(_) | Trigger::Evict, Written::Conditional { .. }) => {
                Err("only PrRd and PrWr can test `shared`".into())
            }
            (_, Written::Plain(Branch { actions, next })) => {
                let ending = Branch { actions: Vec::new(), next };
                self.access(&actions, &ending, &ending)
            }
            (_, Written::Conditional { actions, .. }) if actions.is_empty() => {
                Err("`shared` is the other caches' answer to a transaction, so it needs one \
                     before it, as in `BusRd -> shared ? S : E`"
                    .into())
            }
            (_, Written::Conditional { actions, shared, alone }) => {
                self.access(&actions, &shared, &alone)
            }
        }
    }

    fn state_named(&self, name: &str) -> Result<State, String> {
        if let Some(index) = position(self.state_names, name) {
            return Ok(State(index as u8));
        }
        let mut actions = SNOOPED_KINDS.map(BusKind::name).into_iter().chain(SNOOP_ACTIONS);
        match actions.find(|action| action.eq_ignore_ascii_case(name)) {
            Some(action) => Err(format!("the next state is missing: write `{action} -> STATE`")),
            None => Err(unknown("state", name, self.state_names)),
        }
    }

    fn access(&self, common: &[&str], shared: &Branch, alone: &Branch) -> Result<Entry, String> {
        let (first, shared) = self.path(common, shared)?;
        let (_, alone) = self.path(common, alone)?;
        Ok(Entry::Access(AccessRule { first, alone, shared }))
    }

    /// One way through a read or write: its first transaction, and the rest.
    fn path(&self, common: &[&str], branch: &Branch) -> Result<(Option<BusKind>, Ending), String> {
        let names = common.iter().chain(&branch.actions);
        let kinds = names.map(|name| transaction(name)).collect::<Result<Vec<_>, _>>()?;
        let next = self.state_named(branch.next)?;
        let (first, second) = (kinds.first().copied(), kinds.get(1).copied());
        if kinds.len() > 2 {
            return Err("a rule issues at most two transactions".into());
        }
        if let Some(kind) = second.filter(|&kind| brings_line(kind)) {
            return Err(format!("{} brings the line, so it must come first", kind.name()));
        }
        if let Some(kind) = kinds.iter().find(|&&kind| carries_word(kind))
            && self.trigger == Trigger::Read
        {
            return Err(format!("{} carries a written word, and a read has none", kind.name()));
        }
        let writes_around = kinds == [BusKind::BusWr] && next == State::INVALID;
        if self.state == State::INVALID && !first.is_some_and(brings_line) && !writes_around {
            let around =
                format!(", or write past the cache with `BusWr -> {}`", self.state_names[0]);
            let around = if self.trigger == Trigger::Write { &around } else { "" };
            return Err(format!(
                "the cache does not hold the line: fetch it first with BusRd or BusRdX{around}"
            ));
        }
        if first.is_none() && next == State::INVALID {
            return Err("a hit with no transaction must keep the line in a valid state".into());
        }
        Ok((first, Ending { second, next }))
    }

    fn evict(&self, branch: &Branch) -> Result<Entry, String> {
        if let Some(action) = branch.actions.iter().find(|a| !a.eq_ignore_ascii_case("WriteBack")) {
            return Err(unknown("eviction action", action, &["WriteBack"]));
        }
        if self.state_named(branch.next)? != State::INVALID {
            return Err(format!("an evicted line must go to {}", self.state_names[0]));
        }
        Ok(Entry::Evict { write_back: !branch.actions.is_empty() })
    }

    fn snoop(&self, kind: BusKind, branch: &Branch) -> Result<Entry, String> {
        let mut rule = SnoopRule::default();
        for &action in &branch.actions {
            match position(&SNOOP_ACTIONS, action).map(|index| SNOOP_ACTIONS[index]) {
                Some("Flush") => (rule.supply, rule.write_back) = (true, true),
                Some("Supply") => rule.supply = true,
                Some("WriteBack") => rule.write_back = true,
                Some(_) => rule.update = true,
                None => return Err(unknown("snoop action", action, &SNOOP_ACTIONS)),
            }
        }
        if rule.supply && !brings_line(kind) {
            return Err(format!(
                "{} asks for no line, so none can be supplied; `WriteBack` sends it to memory",
                kind.name()
            ));
        }
        if rule.update && !carries_word(kind) {
            return Err(format!("{} carries no word to `Update` the line with", kind.name()));
        }
        rule.next = self.state_named(branch.next)?;
        Ok(Entry::Snoop(rule))
    }
}

fn transaction(name: &str) -> Result<BusKind, String> {
    let names = SNOOPED_KINDS.map(BusKind::name);
    let index = position(&names, name).ok_or_else(|| unknown("transaction", name, &names))?;
    Ok(SNOOPED_KINDS[index])
}

fn brings_line(kind: BusKind) -> bool {
    matches!(kind, BusKind::BusRd | BusKind::BusRdX)
}

fn carries_word(kind: BusKind) -> bool {
    matches!(kind, BusKind::BusUpd | BusKind::BusWr)
}
