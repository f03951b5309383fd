//! What each core and the bus did over time, in memory that does not grow with the run.

mod bus;
mod layer;
mod stalls;
mod sync;

use std::sync::Arc;

use simsoc_asm::Image;
use simsoc_sim::config::Config;
use simsoc_sim::protocol::Protocol;
use simsoc_sim::{Category, Event, EventKind};

pub use bus::{BusClock, BusTimes};
pub use layer::{Layer, Span};
pub use stalls::StallTally;
pub use sync::{SyncSpan, SyncSpans, SyncState, SyncTrack};

/// The bytes that each layer may spend on exact spans, at about three a span.
const STALL_BYTES: usize = 1_800_000;
const SYNC_BYTES: usize = 400_000;
const BUS_BYTES: usize = 400_000;

/// Needs `Detail::Everything`.
#[derive(Clone)]
pub struct Timeline {
    /// A row a core, by the position of the `Stall`. Whatever is no stall is an instruction.
    pub stalls: Layer,
    /// A row for each core and one for the hardware task, by [`SyncSpan::category`].
    pub sync: Layer,
    /// One row, by the position of the `BusKind`.
    pub bus: Layer,
    pub sync_spans: SyncSpans,
    pub tally: StallTally,
    clock: BusClock,
}

impl Timeline {
    /// Every span is kept from cycle `exact_from` on, for as long as there is room.
    pub fn new(image: Arc<Image>, config: &Config, protocol: &Protocol, exact_from: u64) -> Self {
        let cores = config.cores as usize;
        let buckets = (65_536 / cores.next_power_of_two()).min(8192);
        Timeline {
            stalls: Layer::new(cores, buckets, exact_from, STALL_BYTES),
            sync: Layer::new(cores + 1, buckets, exact_from, SYNC_BYTES),
            bus: Layer::new(1, 8192, exact_from, BUS_BYTES),
            sync_spans: SyncSpans::new(image, config),
            tally: StallTally::new(cores),
            clock: BusClock::new(config, protocol),
        }
    }

    pub fn event(&mut self, event: &Event<'_>) {
        match event.kind {
            EventKind::Instruction { .. } | EventKind::Access { .. } => {}
            EventKind::Transition { .. } => {}
            EventKind::Stall { cause, cycles } => {
                let span = self.tally.add(event, cause, cycles);
                self.stalls.add(event.core.index(), Span::new(cause.position(), span));
            }
            EventKind::Bus(ref transaction) => {
                for busy in self.clock.times(event, transaction).busy {
                    self.bus.add(0, Span::new(transaction.kind.position(), busy));
                }
            }
            _ => self.sync_spans.event(event, |span| self.sync.add(span.core.index(), span.span())),
        }
    }
}
