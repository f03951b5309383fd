//! One entry of a table, and how it is written back out.

use super::{Kind, MessageProtocol, Side};

/// What a cache or the home does on one event in one state.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Entry {
    /// The table claims that this never happens, in that word or by having no entry.
    #[default]
    Impossible,
    Stall,
    Run(Rule),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule {
    pub actions: Vec<Action>,
    /// Tested after `actions`. If it holds, this way is taken in place of `otherwise`.
    pub test: Option<(Condition, Way)>,
    pub otherwise: Way,
}

/// How a rule ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Way {
    pub actions: Vec<Action>,
    pub next: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Send { kind: Kind, to: Target, with_acks: bool },
    TakeData,
    ExpectAcks,
    CountAck,
    AddRequester,
    RemoveRequester,
    AddOwner,
    ClearSharers,
    SetOwner,
    ClearOwner,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Home,
    Requester,
    Sender,
    Owner,
    /// All but the requester.
    Sharers,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    /// As many acknowledgements were counted as expected.
    Acked,
    /// There is a sharer other than the requester.
    Shared,
    /// The requester is a sharer.
    Sharer,
    /// The requester is the owner.
    Owner,
}

/// In each list the cache's words come first, and the home's last.
const ACTIONS: [(&str, Action); 9] = [
    ("TakeData", Action::TakeData),
    ("ExpectAcks", Action::ExpectAcks),
    ("CountAck", Action::CountAck),
    ("AddRequester", Action::AddRequester),
    ("RemoveRequester", Action::RemoveRequester),
    ("AddOwner", Action::AddOwner),
    ("ClearSharers", Action::ClearSharers),
    ("SetOwner", Action::SetOwner),
    ("ClearOwner", Action::ClearOwner),
];
const TARGETS: [(&str, Target); 5] = [
    ("home", Target::Home),
    ("requester", Target::Requester),
    ("sender", Target::Sender),
    ("owner", Target::Owner),
    ("sharers", Target::Sharers),
];
const CONDITIONS: [(&str, Condition); 4] = [
    ("acked", Condition::Acked),
    ("shared", Condition::Shared),
    ("sharer", Condition::Sharer),
    ("owner", Condition::Owner),
];

/// The words that each table may use.
impl Side {
    /// All but sending.
    pub fn actions(self) -> &'static [(&'static str, Action)] {
        if self == Side::Cache { &ACTIONS[..3] } else { &ACTIONS }
    }

    pub fn targets(self) -> &'static [(&'static str, Target)] {
        if self == Side::Cache { &TARGETS[..3] } else { &TARGETS[1..] }
    }

    pub fn conditions(self) -> &'static [(&'static str, Condition)] {
        if self == Side::Cache { &CONDITIONS[..1] } else { &CONDITIONS }
    }
}

fn name_in<T: PartialEq>(words: &[(&'static str, T)], meaning: T) -> &'static str {
    words.iter().find(|(_, each)| *each == meaning).expect("everything has a word").0
}

impl Condition {
    pub fn name(self) -> &'static str {
        name_in(&CONDITIONS, self)
    }
}

impl Action {
    pub fn text(self, protocol: &MessageProtocol) -> String {
        let Action::Send { kind, to, with_acks } = self else {
            return name_in(&ACTIONS, self).into();
        };
        let acks = if with_acks { " with acks" } else { "" };
        format!("{} to {}{acks}", protocol.message(kind).name, name_in(&TARGETS, to))
    }
}

impl Rule {
    /// A rule with no condition.
    pub fn plain(actions: Vec<Action>, next: u8) -> Rule {
        Rule { actions, test: None, otherwise: Way { actions: Vec::new(), next } }
    }

    /// The way for which the condition holds, if there is one, and then the other.
    pub fn ways(&self) -> impl Iterator<Item = &Way> {
        self.test.iter().map(|(_, way)| way).chain([&self.otherwise])
    }

    /// Every action on the way to the end of `way`.
    pub fn actions_of<'a>(&'a self, way: &'a Way) -> impl Iterator<Item = Action> + 'a {
        self.actions.iter().chain(&way.actions).copied()
    }

    /// The next state, if the rule does nothing else.
    #[inline]
    pub fn silent_next(&self) -> Option<u8> {
        (self.actions.is_empty() && self.test.is_none()).then_some(self.otherwise.next)
    }
}

impl Entry {
    pub fn rule(&self) -> Option<&Rule> {
        match self {
            Entry::Run(rule) => Some(rule),
            Entry::Impossible | Entry::Stall => None,
        }
    }

    /// The entry as a protocol file spells it.
    pub fn text(&self, protocol: &MessageProtocol, side: Side) -> String {
        let rule = match self {
            Entry::Impossible => return "impossible".into(),
            Entry::Stall => return "stall".into(),
            Entry::Run(rule) => rule,
        };
        let arrow = |actions: &[Action], target: &str| {
            let actions: Vec<_> = actions.iter().map(|action| action.text(protocol)).collect();
            format!("{} -> {target}", actions.join(", ")).trim_start().to_owned()
        };
        let outcome = |Way { actions, next }: &Way| match &protocol.row(side, *next).name {
            name if actions.is_empty() => name.clone(),
            name => format!("({})", arrow(actions, name)),
        };
        let otherwise = outcome(&rule.otherwise);
        let Some((condition, way)) = &rule.test else { return arrow(&rule.actions, &otherwise) };
        let choice = format!("{} ? {} : {otherwise}", condition.name(), outcome(way));
        if rule.actions.is_empty() { choice } else { arrow(&rule.actions, &choice) }
    }
}
