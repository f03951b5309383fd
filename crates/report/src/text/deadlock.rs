//! Who waits for what, in words.

use simsoc_analysis::{Deadlock, Wait, WaitKind};
use simsoc_sim::Owner;

use super::problems::{location, source};
use super::wrapped;
use crate::words::{clipped, left_out, listed, quoted, ranges};

const MOST_SHOWN: usize = 6;

pub(super) fn explanation(deadlock: &Deadlock) -> String {
    let link = |&index: &usize| {
        let Wait { who, on, holder, .. } = &deadlock.waits[index];
        let holder = holder.as_ref().map_or("", |holder| &holder.who);
        let lock = quoted(on.as_deref().unwrap_or(""));
        format!("{} waits for {lock}, held by {}", clipped(who, 40), clipped(holder, 40))
    };
    let links: Vec<_> = deadlock.cycle.iter().map(link).collect();
    let cycle = match links.len() {
        0 | 1 => String::new(),
        _ => wrapped("  ", "    ", &format!("the locks form a cycle: {}", links.join("; "))),
    };
    cycle + &waits(&deadlock.waits)
}

/// A sentence and a source line for each group that waits for the same thing at the same place.
pub(crate) fn waits(waits: &[Wait]) -> String {
    let mut groups: Vec<Vec<&Wait>> = Vec::new();
    let key = |wait: &Wait| {
        let holds = (wait.kind == WaitKind::Semaphore).then(|| wait.holds.clone());
        (wait.kind, wait.on.clone(), holds, location(wait.at.place()))
    };
    for wait in waits {
        match groups.iter_mut().find(|group| key(group[0]) == key(wait)) {
            Some(group) => group.push(wait),
            None => groups.push(vec![wait]),
        }
    }
    groups.sort_by_key(|group| {
        matches!(group[0].kind, WaitKind::Interrupt | WaitKind::Nothing | WaitKind::Join)
    });
    let paragraph = |group: &Vec<&Wait>| {
        let place = group[0].at.place();
        // Inside a library, the call stacks that follow say more.
        let is_known = place.file.is_some() || !matches!(group[0].owner, Owner::Thread(_));
        wrapped("  ", "    ", &sentence(group, waits))
            + &if is_known { source(place) } else { String::new() }
    };
    groups.truncate(MOST_SHOWN);
    let shown = groups.iter().map(Vec::len).sum();
    groups.iter().map(paragraph).collect::<String>() + &left_out("  ", waits.len(), shown, "wait")
}

fn sentence(group: &[&Wait], all: &[Wait]) -> String {
    let wait = group[0];
    let who = parties(&group.iter().map(|wait| wait.who.as_str()).collect::<Vec<_>>());
    let (s, on) =
        (if group.len() == 1 { "s" } else { "" }, quoted(wait.on.as_deref().unwrap_or("")));
    match (wait.kind, &wait.holder) {
        (WaitKind::Lock, Some(holder)) => {
            let (name, since) = (clipped(&holder.who, 40), &holder.since);
            let place = since.file.as_ref().map(|_| format!(" at {}", location(since)));
            let taken = format!("in cycle {}{}", since.cycle, place.unwrap_or_default());
            if holder.owner == wait.owner && group.len() == 1 {
                format!("{who} waits for the lock {on}, which it took itself {taken}")
            } else if wait.holder_has_ended {
                let ended =
                    if matches!(holder.owner, Owner::Thread(_)) { "ended" } else { "halted" };
                format!(
                    "{who} wait{s} for the lock {on}, but {name} {ended} holding it (taken {taken})"
                )
            } else {
                format!("{who} wait{s} for the lock {on}, which {name} took {taken}")
            }
        }
        (WaitKind::Lock, None) if on.starts_with("`the ") => {
            format!("{who} wait{s} for one of the library's own locks")
        }
        (WaitKind::Lock, None) => {
            format!("{who} wait{s} for the lock {on}, though nobody holds it")
        }
        (WaitKind::Semaphore, _) if wait.holds.is_empty() => {
            format!("{who} wait{s} on the semaphore {on}, and nobody is left to signal it")
        }
        (WaitKind::Semaphore, _) => {
            let held = listed(wait.holds.iter().map(|lock| quoted(lock)), 4);
            let is_held_up =
                |other: &&Wait| other.holder.as_ref().is_some_and(|h| h.owner == wait.owner);
            let others: Vec<_> = all.iter().filter(is_held_up).map(|other| &*other.who).collect();
            let needed = match others.len() {
                0 => String::new(),
                count => format!(
                    ", which {} need{}",
                    parties(&others),
                    if count == 1 { "s" } else { "" }
                ),
            };
            format!("{who} waits on the semaphore {on} while it holds {held}{needed}")
        }
        (WaitKind::Barrier, _) if wait.missing.is_empty() => {
            format!(
                "{who} wait{s} at the barrier {on}, which does not open though all have arrived"
            )
        }
        (WaitKind::Barrier, _) => {
            let missing = parties(&wait.missing.iter().map(String::as_str).collect::<Vec<_>>());
            format!("{who} wait{s} at the barrier {on}, which {missing} never reached")
        }
        (WaitKind::Word, _) => {
            format!("{who} spin{s} on {on}, and will never see the value that ends the loop")
        }
        (WaitKind::Condition, _) => {
            format!("{who} wait{s} on the condition {on}, and nobody is left to signal it")
        }
        (WaitKind::Join, _) => format!("{who} wait{s} for another thread to end"),
        (WaitKind::Futex, _) => {
            format!("{who} wait{s} on the futex {on}, and nobody is left to wake it")
        }
        (WaitKind::Interrupt, _) if matches!(wait.owner, Owner::Thread(_)) => {
            format!("{who} wait{s} for a signal that cannot come")
        }
        (WaitKind::Interrupt, _) => format!("{who} wait{s} for an interrupt that cannot come"),
        _ => format!("{who} go{} round an endless loop", if s.is_empty() { "" } else { "es" }),
    }
}

/// `cores 0-3,7`, or else a list.
fn parties(names: &[&str]) -> String {
    let cores: Option<Vec<u16>> =
        names.iter().map(|name| name.strip_prefix("core ")?.parse().ok()).collect();
    match cores {
        Some(cores) if cores.len() > 1 => format!("cores {}", ranges(&cores)),
        _ => listed(names.iter().map(|name| clipped(name, 40)), 4),
    }
}
