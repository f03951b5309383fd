//! From the text of one entry to its meaning.
//!
//! ```text
//! entry   = "stall" | "impossible" | way | [actions "->"] name "?" way ":" way
//! way     = name | [actions] "->" name | "(" way ")"
//! actions = action {"," action}
//! action  = name | name "to" name ["with" "acks"]
//! ```

use super::{Action, Entry, Event, Kind, MessageType, Rule, Side, Target, Way};
use crate::table_file::{ARROW, FORM, is_name, position, quote, tokens, unknown};

const MOST_ACTIONS: usize = 8;

/// Where an entry stands.
pub(super) struct Place<'a> {
    pub side: Side,
    pub event: Event,
    pub states: &'a [&'a str],
    pub messages: &'a [MessageType],
}

impl Place<'_> {
    pub fn read(&self, text: &str) -> Result<Entry, String> {
        let tokens = tokens(text)?;
        match tokens[..] {
            [word] if word.eq_ignore_ascii_case("stall") => return Ok(Entry::Stall),
            [word] if word.eq_ignore_ascii_case("impossible") => {
                return match self.event {
                    Event::Message(_) => Ok(Entry::Impossible),
                    _ => Err("only a message can be impossible; `stall` makes this wait".into()),
                };
            }
            _ => {}
        }
        let Some(question) = tokens.iter().position(|&token| token == "?") else {
            let Way { actions, next } = self.way(&tokens)?;
            return Ok(Entry::Run(Rule::plain(actions, next)));
        };
        if matches!(self.event, Event::Read | Event::Write | Event::Evict) {
            return Err("a core's own event has no condition to test".into());
        }
        let (actions, condition) = split(&tokens[..question])?;
        let (actions, condition) =
            (self.actions(actions)?, self.word("condition", condition, Side::conditions)?);
        match tokens[question + 1..].split(|&token| token == ":").collect::<Vec<_>>()[..] {
            [yes, no] => {
                let test = Some((condition, self.way(yes)?));
                Ok(Entry::Run(Rule { actions, test, otherwise: self.way(no)? }))
            }
            _ => Err("an entry has one condition, with two outcomes: write \
                 `CONDITION ? STATE : STATE`"
                .into()),
        }
    }

    fn way(&self, tokens: &[&str]) -> Result<Way, String> {
        let (actions, next) = match tokens {
            ["(", inner @ .., ")"] => split(inner)?,
            _ => split(tokens)?,
        };
        let actions = self.actions(actions)?;
        match position(self.states, next) {
            Some(next) => Ok(Way { actions, next: next as u8 }),
            None if next.eq_ignore_ascii_case("stall") => {
                Err("`stall` is a whole entry, with no arrow, action or condition".into())
            }
            None if self.word("action", next, Side::actions).is_ok() => {
                Err(format!("the next state is missing: write `{next} -> STATE`"))
            }
            None => Err(unknown(&format!("{} state", self.side.name()), next, self.states)),
        }
    }

    fn actions(&self, tokens: &[&str]) -> Result<Vec<Action>, String> {
        if tokens.is_empty() {
            return Ok(Vec::new());
        }
        let parts: Vec<_> = tokens.split(|&token| token == ",").collect();
        if parts.len() > MOST_ACTIONS {
            return Err(format!("at most {MOST_ACTIONS} actions can stand before one `->`"));
        }
        parts.into_iter().map(|words| self.action(words).and_then(|it| self.allow(it))).collect()
    }

    fn action(&self, words: &[&str]) -> Result<Action, String> {
        let messages: Vec<&str> = self.messages.iter().map(|each| each.name.as_str()).collect();
        let is = |word: &str, keyword| word.eq_ignore_ascii_case(keyword);
        let (message, target, with_acks) = match *words {
            [name] if position(&messages, name).is_some() => {
                let example = self.side.targets()[0].0;
                return Err(format!("say where {name} goes, as in `{name} to {example}`"));
            }
            [name] if is_name(name) => return self.word("action", name, Side::actions),
            [message, to, target] if is(to, "to") => (message, target, false),
            [message, to, target, with, acks]
                if is(to, "to") && is(with, "with") && is(acks, "acks") =>
            {
                (message, target, true)
            }
            _ => {
                return Err(format!(
                    "expected one action, found `{}`: put commas between actions, and send with \
                     `MESSAGE to WHOM` or `MESSAGE to WHOM with acks`",
                    quote(&words.join(" "))
                ));
            }
        };
        let kind =
            position(&messages, message).ok_or_else(|| unknown("message", message, &messages))?;
        let to = self.word("destination", target, Side::targets)?;
        Ok(Action::Send { kind: Kind(kind as u8), to, with_acks })
    }

    /// Refuses an action that needs something which the event does not bring.
    fn allow(&self, action: Action) -> Result<Action, String> {
        use Action::{AddRequester, CountAck, ExpectAcks, RemoveRequester, Send, SetOwner};
        let why = match (self.event, action) {
            (Event::Message(kind), Action::TakeData) => match &self.messages[usize::from(kind.0)] {
                MessageType { has_data: true, .. } => return Ok(action),
                MessageType { name, .. } => {
                    return Err(format!(
                        "{name} has no data to take: it is not declared `with data`"
                    ));
                }
            },
            (Event::Message(_), _) => return Ok(action),
            (_, Action::TakeData) => "only a message brings data to take",
            (_, CountAck) => "only a message can be counted as an acknowledgement",
            (
                Event::Recall,
                Send { to: Target::Requester | Target::Sender, .. }
                | AddRequester
                | RemoveRequester
                | SetOwner,
            ) => "the requester of a Recall is the home itself, which is no cache",
            (Event::Recall, _) => return Ok(action),
            (_, ExpectAcks | Send { with_acks: true, .. }) => {
                "a cache learns the number of acknowledgements only from a message"
            }
            (_, Send { to: Target::Requester | Target::Sender, .. }) => {
                "a core's own event can send only `to home`"
            }
            _ => return Ok(action),
        };
        Err(why.into())
    }

    /// The meaning of `word` among this side's `words` of one `kind`.
    fn word<T: Copy + 'static>(
        &self,
        kind: &str,
        word: &str,
        words: fn(Side) -> &'static [(&'static str, T)],
    ) -> Result<T, String> {
        let names = |side| words(side).iter().map(|&(name, _)| name).collect::<Vec<_>>();
        if let Some(index) = position(&names(self.side), word) {
            return Ok(words(self.side)[index].1);
        }
        match Side::BOTH.into_iter().find(|&side| position(&names(side), word).is_some()) {
            Some(side) => Err(format!("only the {}'s table has the {kind} `{word}`", side.name())),
            None => Err(unknown(kind, word, &names(self.side))),
        }
    }
}

/// The actions before the arrow, and the one name after it.
fn split<'t, 'a>(tokens: &'t [&'a str]) -> Result<(&'t [&'a str], &'a str), String> {
    let (actions, name) = match tokens {
        [name] if *name != ARROW => (&[][..], *name),
        [actions @ .., ARROW, name] => (actions, *name),
        [] | [.., ARROW] => return Err(format!("the next state is missing: {FORM}")),
        _ => return Err(format!("expected `->` and one state at the end: {FORM}")),
    };
    match is_name(name) {
        true => Ok((actions, name)),
        false => Err(format!("expected a state, found `{}`", quote(name))),
    }
}
