//! What has just happened on a tiled machine, in a sentence.

use simsoc_report::counted;
use simsoc_sim::{
    Addr, BusKind, CoreId, Cycle, Detail, Event, EventKind, LineAddr, Observer, State, Supplier,
    Trigger,
};

use super::{master_name, name, network};
use crate::run::Run;
use crate::tracker::Grant;

/// Of more than this many things in one cycle, the rest are only counted.
const MOST_TOLD: usize = 2;

enum Happening {
    Sent { kind: String, addr: Addr, from: u16, to: u16 },
    Changed { core: CoreId, line: LineAddr, from: State, trigger: Trigger, to: State },
}

struct Happenings(Vec<Happening>);

impl Observer for Happenings {
    fn detail(&self) -> Detail {
        Detail::Everything
    }

    fn event(&mut self, &Event { core, kind, .. }: &Event<'_>) {
        self.0.extend(match kind {
            EventKind::Message(sent) => {
                let (kind, addr) = (sent.kind.into(), sent.addr);
                Some(Happening::Sent { kind, addr, from: sent.from, to: sent.to })
            }
            EventKind::Transition { line, from, trigger, to } if from != to => {
                Some(Happening::Changed { core, line, from, trigger, to })
            }
            _ => None,
        });
    }
}

/// The messages and the changes of state of the last cycle, if it had any, and the line of the first.
pub fn last_cycle(run: &mut Run) -> Option<(String, LineAddr)> {
    let (now, mut seen) = (run.timeline.now(), Happenings(Vec::new()));
    run.timeline.watch(Cycle(now.0.checked_sub(1)?)..now, &mut seen);
    let (protocol, bytes) = (&run.setup.protocol, run.setup.config.l1d.line);
    let place = |addr| format!("`{}`", name(&run.setup.image, addr));
    let mut told: Vec<(String, LineAddr)> = Vec::new();
    for happening in &seen.0 {
        if let &Happening::Changed { core, line, from, trigger, to } = happening {
            let [from, to] = [from, to].map(|state| protocol.state_name(state));
            let cause = match trigger {
                Trigger::Read => format!("Core {core} reads"),
                Trigger::Write => format!("Core {core} writes"),
                Trigger::Evict => format!("Core {core} evicts"),
                _ => format!("Core {core} gets {} for", protocol.trigger_name(trigger)),
            };
            told.push((
                format!("{cause} {}, and goes from {from} to {to}.", place(line.start())),
                line,
            ));
        }
    }
    let sent = seen.0.iter().filter_map(|happening| match happening {
        Happening::Sent { addr, .. } if network::is_code(run, *addr) => None,
        Happening::Sent { kind, addr, from, to } => Some((kind, *addr, *from, *to)),
        Happening::Changed { .. } => None,
    });
    let sent: Vec<_> = sent.collect();
    for group in sent.chunk_by(|a, b| (a.0, a.1, a.2) == (b.0, b.1, b.2)) {
        let (kind, addr, from, to) = group[0];
        let whom = match group.len() {
            1 if to == from => "itself".into(),
            1 => format!("tile {to}"),
            count => format!("{count} tiles"),
        };
        let text = format!("Tile {from} sends {kind} for {} to {whom}.", place(addr));
        told.push((text, LineAddr::of(addr, bytes)));
    }
    let mut sentences: Vec<_> =
        told.iter().take(MOST_TOLD + 1).map(|(text, _)| text.clone()).collect();
    if told.len() > MOST_TOLD + 1 {
        sentences[MOST_TOLD] = format!("And {} more.", told.len() - MOST_TOLD);
    }
    Some((sentences.join(" "), told.first()?.1))
}

/// A miss, which a tiled machine announces when it is over.
pub fn finished(run: &Run, Grant { core, transaction, .. }: Grant) -> String {
    let what = match transaction.kind {
        BusKind::BusRd => "read",
        BusKind::BusRdX | BusKind::BusUpgr => "write",
        BusKind::WriteBack => "write-back",
        _ => "access",
    };
    let supplier = match transaction.supplier {
        Supplier::Cache(core) => format!(", with data from core {core}"),
        Supplier::L2 => ", with data from the home's L2".into(),
        Supplier::Memory => ", with data from memory".into(),
        Supplier::Device | Supplier::Nobody => String::new(),
    };
    let (who, place) = (master_name(run, core), name(&run.setup.image, transaction.addr));
    format!("{who}'s {what} of `{place}` took {}{supplier}.", counted(transaction.latency, "cycle"))
}
