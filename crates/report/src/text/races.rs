//! What `--check races` found, in words.

use simsoc_analysis::{LockWarning, Race, RaceKind, RacingAccess};
use simsoc_sim::Owner;

use super::problems::{error, location, source, warning};
use super::wrapped;
use crate::words::{clipped, left_out, listed, printable, quoted};

const MOST_SHOWN: usize = 8;
const MOST_FRAMES: usize = 8;

pub(super) fn races(races: &[Race]) -> String {
    let access =
        |RacingAccess { who, owner, write, locks, at, stack, inside, .. }: &RacingAccess| {
            let core = format!("core {}", at.place().core);
            let on = if matches!(owner, Owner::Thread(_)) {
                format!(" on {core}")
            } else {
                String::new()
            };
            let held = match &locks[..] {
                [] => "no lock".into(),
                _ => listed(locks.iter().map(|lock| quoted(lock)), 4),
            };
            let verb = if *write { "writes" } else { "reads" };
            let inside = inside
                .as_ref()
                .map(|function| format!(" in {}", clipped(function, 40)))
                .unwrap_or_default();
            let own = stack.first().map_or(at, |innermost| &innermost.at);
            let mut text = format!(
                "  {}{on} {verb} it{inside}, holding {held}\n{}",
                clipped(who, 40),
                source(own.place())
            );
            for (depth, caller) in stack.iter().take(MOST_FRAMES).enumerate() {
                let function = clipped(&caller.function, 40);
                text += &match depth {
                    0 => format!("    in {function}\n"),
                    _ => format!("    called from {function} at {}\n", location(caller.at.place())),
                };
            }
            text + &left_out("    ", stack.len(), MOST_FRAMES, "call")
        };
    let show = |race: &Race| {
        let why = match race.kind {
            RaceKind::LostUpdate => "an update can be lost",
            RaceKind::TestThenSet => "two can both pass the test before either stores",
            RaceKind::Overwrite => "a plain store can undo an atomic addition",
            _ => "nothing orders these accesses",
        };
        let mut text = error(&format!("data race on {}: {why}", quoted(&race.symbol)));
        text.extend(race.accesses.iter().map(access));
        text.extend(
            race.allocated_at
                .iter()
                .map(|at| format!("  it was allocated at {}\n", location(at.place()))),
        );
        if let Some(load) = &race.loaded_at {
            text += "  that write relies on this load, and the other can come between them\n";
            text += &source(load.place());
        }
        text.extend(race.hint.iter().map(|hint| wrapped("  hint: ", "    ", &printable(hint))));
        text
    };
    races.iter().take(MOST_SHOWN).map(show).collect::<String>()
        + &left_out("", races.len(), MOST_SHOWN, "race")
}

pub(super) fn lock_warnings(warnings: &[LockWarning]) -> String {
    let show = |found: &LockWarning| match found {
        LockWarning::LockOrder { cycle } => {
            let locks = listed(cycle.iter().map(|nesting| quoted(&nesting.holds)), 4);
            let mut text = warning(&format!("the order in which {locks} are taken could deadlock"));
            for nesting in cycle {
                let (who, cycle) = (clipped(&nesting.by.who, 40), nesting.by.since.cycle);
                let (takes, holds) = (quoted(&nesting.takes), quoted(&nesting.holds));
                text += &format!("  {who} took {takes} while it held {holds}, in cycle {cycle}\n");
                text += &source(&nesting.by.since);
            }
            text
        }
        LockWarning::ForeignRelease { lock, holder, by } => {
            let (who, holder) =
                (clipped(&by.who, 40), clipped(holder.as_deref().unwrap_or("nobody"), 40));
            let message = format!(
                "{who} released {} in cycle {}, but {holder} held it",
                quoted(lock),
                by.since.cycle
            );
            warning(&message) + &source(&by.since)
        }
        _ => String::new(),
    };
    warnings.iter().take(MOST_SHOWN).map(show).collect::<String>()
        + &left_out("", warnings.len(), MOST_SHOWN, "warning")
}
