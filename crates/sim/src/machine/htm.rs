//! Memory transactions in the timed machine: beginning, committing and rolling back.
//!
//! A conflict is found where every other master comes to a cache, in `TileAccess`. That undoes
//! the stores at once. The registers follow on the core's next turn.

use rand::Rng;
use rand_pcg::Pcg32;
use simsoc_arch::access::Access;
use simsoc_arch::annotations::LastAnnotation;
use simsoc_arch::htm::{self, Checkpoint, Outcome};
use simsoc_arch::system::SystemInstruction;
use simsoc_base::config::{Config, HtmConfig};
use simsoc_base::event::{Abort, EventKind, HtmEvent};
use simsoc_base::random::{self, Chooser};
use simsoc_base::stats::Stall;
use simsoc_base::units::{Addr, CoreId, Cycle};
use simsoc_memory::cache::data::Performed;
use simsoc_memory::sink::Origin;

use super::{Io, Machine};
use crate::tile::htm::OpenTransaction;

/// The range of the wait stops doubling here.
const MOST_DOUBLINGS: u32 = 10;

/// What an abort costs.
#[derive(Clone, Debug)]
pub(super) struct Penalties {
    config: HtmConfig,
    random: Pcg32,
}

impl Penalties {
    pub fn new(config: &Config) -> Penalties {
        Penalties {
            config: config.htm.clone(),
            random: random::stream(config.seed, Chooser::Backoff),
        }
    }

    /// Since the requester wins, transactions that retry in step would abort each other for ever.
    fn cycles(&mut self, conflicts_in_a_row: u32) -> u64 {
        let range = match conflicts_in_a_row.checked_sub(2) {
            Some(doublings) => self.config.backoff << doublings.min(MOST_DOUBLINGS),
            None => 0,
        };
        u64::from(self.config.abort_latency + self.random.random_range(0..range.max(1)))
    }
}

impl Machine {
    /// What a system instruction is about to do. `None` if it has faulted or aborted instead.
    pub(super) fn htm_outcome(
        &mut self,
        id: CoreId,
        instruction: SystemInstruction,
        io: &mut Io<'_>,
    ) -> Option<Outcome> {
        let open = self.tiles[id].htm.as_mut().map(|open| &mut open.checkpoint);
        match htm::outcome(instruction, open, self.platform.htm_refusal) {
            Ok(Outcome::Aborts(cause)) => self.abort_at_instruction(id, cause, io),
            Ok(outcome) => return Some(outcome),
            Err(fault) => self.raise(id, fault, io),
        }
        None
    }

    /// The core has executed the `tstart rd` at `origin`.
    #[cold]
    pub(super) fn begin_transaction(&mut self, origin: Origin, rd: u8, io: &mut Io<'_>) {
        self.deliver_load(origin.core);
        let checkpoint = Checkpoint::new(self.cpu(origin.core), rd);
        let (sets, doomed, withheld) = Default::default();
        let open = OpenTransaction { checkpoint, started_at: origin.pc, sets, doomed, withheld };
        self.tiles[origin.core].htm = Some(Box::new(open));
        io.out.send(origin, EventKind::Htm(HtmEvent::Begin));
    }

    #[cold]
    pub(super) fn commit_transaction(&mut self, origin: Origin, io: &mut Io<'_>) {
        let tile = &mut self.tiles[origin.core];
        let Some(open) = tile.htm.take() else { return };
        (tile.conflicts_in_a_row, tile.core.last_annotation) = (0, LastAnnotation::default());
        let lines_written = open.sets.written().count() as u32;
        let lines_read = open.sets.lines.len() as u32 - lines_written;
        for &(pc, kind) in open.withheld.values() {
            io.out.send(Origin { pc, ..origin }, kind);
        }
        let has_elided = open.checkpoint.has_elided;
        let commit = HtmEvent::Commit { lines_read, lines_written, has_elided };
        io.out.send(origin, EventKind::Htm(commit));
        for line in open.sets.written() {
            let closed = self.monitor.observe_write(origin.core, line.start());
            self.lose_reservations(closed, line.start(), io);
        }
    }

    /// Aborts the core's transaction if it is doomed or an interrupt is due. Gives whether it did.
    #[cold]
    pub(super) fn attend_transaction(&mut self, id: CoreId, io: &mut Io<'_>) -> bool {
        let tile = &mut self.tiles[id];
        tile.cop0.run_timer(self.clock.now);
        let ends =
            tile.is_doomed() || tile.alarm_at <= self.clock.now || tile.cop0.must_interrupt();
        if ends {
            self.abort(id, Abort::Interrupt, io);
        }
        ends
    }

    /// The instruction at `pc` uses up this cycle, and aborts.
    #[cold]
    pub(super) fn abort_at_instruction(&mut self, id: CoreId, cause: Abort, io: &mut Io<'_>) {
        self.tiles[id].core.pipeline.count_instruction();
        self.abort(id, cause, io);
    }

    /// Takes the core back to its `tstart`. An earlier cause goes before this one.
    #[cold]
    pub(super) fn abort(&mut self, id: CoreId, cause: Abort, io: &mut Io<'_>) {
        self.deliver_load(id);
        let (origin, tile) = (self.origin(id), &mut self.tiles[id]);
        if let (Some(untimed), Some(open)) = (&mut self.untimed, &mut tile.htm) {
            for (addr, old) in std::mem::take(&mut open.sets.undo) {
                untimed.flat.poke(&self.memory.controller, addr, old, u32::MAX);
            }
        }
        tile.doom(cause);
        let Some(open) = tile.htm.take() else { return };
        let (cause, core) = (open.doomed.unwrap_or(cause), &mut tile.core);
        open.checkpoint.restore(&mut core.cpu, cause);
        (core.begun, core.second_word) = (false, false);
        (core.jumped_from, tile.blamed) = (open.started_at.0, open.started_at.0);
        tile.conflicts_in_a_row += u32::from(cause == Abort::Conflict);
        let in_a_row = if cause == Abort::Conflict { tile.conflicts_in_a_row } else { 0 };
        core.pipeline.flush(Stall::Abort, self.penalties.cycles(in_a_row));
        self.monitor.close(id);
        self.update_attention(id);
        io.out.send(origin, EventKind::Htm(HtmEvent::Abort(cause)));
    }

    /// A doomed core's turn for the bus has come, and it has no use for it. Gives the present cycle.
    #[cold]
    pub(super) fn drop_miss(&mut self, id: CoreId) -> Cycle {
        self.tiles[id].core.pipeline.ready_at = self.clock.now;
        self.tiles.rescheduled.insert(id);
        self.clock.now
    }

    /// `took_effect`, for a core that is in a transaction.
    #[cold]
    pub(super) fn took_effect_speculatively(
        &mut self,
        origin: Origin,
        access: &Access,
        performed: Performed,
        issued: Cycle,
        io: &mut Io<'_>,
    ) {
        let (id, line) = (origin.core, self.memory.line_of(access.addr));
        let news = self.sync_event(id, access, performed, issued);
        let tile = &mut self.tiles[id];
        let Some(open) = tile.htm.as_mut().filter(|open| open.doomed.is_none()) else {
            return tile.restore(access.addr, performed.old);
        };
        let used = open.sets.note(line, access, performed.old);
        if used.words == 0 {
            used.first_by = origin.pc;
        }
        used.words |= 1 << ((access.addr.0 - line.0) / 4);
        self.monitor.observe_own(id, access);
        match news {
            Some(kind) if access.writes() => open.withhold(origin.pc, kind),
            Some(kind) => io.out.send(origin, kind),
            None => {}
        }
    }

    /// What the word at `addr` held before a transaction wrote it, unless `reader` is to see that.
    pub(super) fn committed_word(&self, reader: CoreId, addr: Addr) -> Option<u32> {
        let mut holders = self.memory.holders(self.memory.line_of(addr));
        if self.ending.stop.is_none() {
            holders.remove(reader);
        }
        holders.iter().find_map(|id| self.tiles[id].transaction()?.original(addr))
    }
}
