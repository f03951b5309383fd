//! Running with no timing, for `--fast-forward` and for searches of schedules.
//!
//! It goes in rounds. Each core that is due takes one ordinary turn, with flat memory in place of
//! its caches, and then runs a burst of instructions at a cycle each. The caches keep their lines,
//! and are brought up to date when timing resumes.

mod burst;
mod flat;

use std::hash::BuildHasher;

use simsoc_arch::access::Access;
use simsoc_arch::cpu::decode::Decoded;
use simsoc_arch::htm;
use simsoc_arch::issue::DecodeCache;
use simsoc_arch::map::Region;
use simsoc_base::event::Abort;
use simsoc_base::stats::Stall;
use simsoc_base::stop::SetupError;
use simsoc_base::units::{Addr, CoreId, Cycle};
use simsoc_memory::coherence::Reach;
use smallvec::SmallVec;

pub(super) use self::burst::Code;
use self::burst::{FlatPort, burst};
use self::flat::{FlatMemory, PAGE_WORDS};
use super::{Io, Machine};
use crate::tile::Status;

/// The most instructions of a burst.
const BURST: u64 = 4096;
/// The same for a core that is back where it was, and so most likely spins.
const SHORT_BURST: u64 = 32;
/// A memory transaction that takes more cycles than this may be waiting for another core.
const LONGEST_TRANSACTION: u64 = 100_000;

#[derive(Clone)]
pub(super) struct Untimed {
    pub flat: FlatMemory,
    pub code: Code,
    /// Whether any cache may hold a line.
    has_cached: bool,
    /// The sum of a hash of each word that was written back, less that of what it replaced.
    digest: u64,
}

impl Untimed {
    /// By how much to put off what needs memory to be written back, so that it stays cheap.
    pub fn cycles_worth_a_write_back(&self) -> u64 {
        (self.flat.page_count() as u64).saturating_sub(16) * 100_000
    }
}

impl Machine {
    /// Runs with no timing from here on. No access may be under way.
    pub fn stop_timing(&mut self) -> Result<(), SetupError> {
        let obstacles = [
            (self.delays_loads(), "under core.load_delay"),
            (
                self.platform.rules.reach == Reach::Nobody && self.tiles.len() > 1,
                "with caches that are not coherent",
            ),
            (self.script.is_some(), "while it follows a schedule"),
            (self.devices.hardware_task.stats.is_some(), "beside the hardware task"),
        ];
        if let Some((_, when)) = obstacles.into_iter().find(|&(is_so, _)| is_so) {
            return Err(SetupError(format!("a program cannot run with no timing {when}")));
        }
        self.all_cores().iter().for_each(|id| self.tiles[id].doom(Abort::Interrupt));
        for id in self.all_cores().iter() {
            let words = |line: super::inspect::CachedLine<'_>| {
                (line.line.0..).step_by(4).take(line.words.len()).map(Addr)
            };
            for addr in self.cached_lines(id).flat_map(words).collect::<Vec<_>>() {
                let word = self.memory.peek(&self.tiles, id, addr);
                self.memory.controller.poke(addr, word, u32::MAX);
            }
        }
        self.tiles.decodings = DecodeCache::small();
        let (code, has_cached) = (Code::new(&self.platform.program), self.clock.now > Cycle(0));
        self.untimed =
            Some(Box::new(Untimed { flat: FlatMemory::default(), code, has_cached, digest: 0 }));
        Ok(())
    }

    pub(super) fn start_timing(&mut self) {
        self.write_back_flat_memory();
        if self.untimed.take().is_some() {
            self.tiles.decodings = DecodeCache::default();
            for id in self.all_cores().iter() {
                let pipeline = &mut self.tiles[id].core.pipeline;
                pipeline.ready_at = pipeline.ready_at.max(self.clock.now);
            }
        }
    }

    /// Lets the misses and buffered stores end, while no core starts an instruction.
    pub(super) fn finish_accesses(&mut self, io: &mut Io<'_>) {
        let is_busy =
            |tile: &crate::Tile| tile.next_job().is_some() || !tile.stores.buffer.is_empty();
        let has_packets =
            |this: &Self| this.tiled().is_some_and(|tiled| tiled.in_flight().len() > 0);
        while (self.tiles.iter().any(is_busy) || has_packets(self)) && self.ending.stop.is_none() {
            self.shared_turn(io);
            for id in self.all_cores().iter() {
                self.clock.turns_taken = id.0;
                if self.tiles[id].stores.next_try <= self.clock.now {
                    self.drain(id, io);
                }
                self.hold(id, io);
            }
            self.clock.now += 1;
        }
        self.clock.turns_taken = 0;
        for id in self.all_cores().iter() {
            let pipeline = &mut self.tiles[id].core.pipeline;
            pipeline.ready_at = pipeline.ready_at.max(self.clock.now);
        }
    }

    /// Brings memory and the caches up to date with flat memory, which starts afresh.
    pub(super) fn write_back_flat_memory(&mut self) {
        let Some(mut untimed) = self.untimed.take() else { return };
        let hash = |addr: Addr, word: u32| {
            let mixed = rustc_hash::FxBuildHasher.hash_one((addr, word));
            (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(31)
        };
        let mut before = [0; PAGE_WORDS];
        for (start, words) in std::mem::take(&mut untimed.flat).dirty_pages() {
            self.memory.controller.peek_words(start, &mut before);
            let lines = (start.0..).step_by(64).zip(before.chunks(16).zip(words.chunks(16)));
            for (line, (old, new)) in lines.filter(|(_, (old, new))| old != new) {
                let changes = (line..).step_by(4).map(Addr).zip(old.iter().zip(new));
                for (addr, (&old, &new)) in changes.filter(|(_, (old, new))| old != new) {
                    untimed.digest =
                        untimed.digest.wrapping_add(hash(addr, new)).wrapping_sub(hash(addr, old));
                    if untimed.has_cached {
                        self.unobserved(|machine, io| {
                            machine.write_untimed(CoreId(0), addr, new, u32::MAX, io)
                        });
                    }
                }
            }
            self.memory.controller.words.write(start, words);
        }
        self.untimed = Some(untimed);
    }

    /// A hash of what a machine with no timing has changed in memory. It also makes clones cheap.
    pub fn memory_digest(&mut self) -> u64 {
        self.write_back_flat_memory();
        self.untimed.as_ref().map_or(0, |untimed| untimed.digest)
    }

    /// The word at `addr`, while the caches are out of date.
    pub(super) fn untimed_word(&self, addr: Addr) -> Option<u32> {
        let flat = &self.untimed.as_ref()?.flat;
        Some(flat.peek(addr).unwrap_or_else(|| self.memory.controller.peek(addr.word())))
    }

    /// Whole rounds, so that how a run is cut into calls changes nothing. It may pass `until`.
    pub(super) fn run_untimed(&mut self, until: Cycle, io: &mut Io<'_>) {
        while self.clock.now < until {
            let due = self
                .tiles
                .iter()
                .map(|tile| tile.next_turn())
                .fold(self.devices.next_tick(), Cycle::min);
            if due > self.clock.now {
                self.clock.now = due.min(until);
                continue;
            }
            self.clock.turns_taken = 0;
            if self.devices.next_tick() <= self.clock.now {
                self.tick_devices(io);
            }
            for id in self.all_cores().iter() {
                self.core_turn(id, io);
                self.run_transaction_alone(id, io);
            }
            self.clock.now += 1;
            if self.devices.hardware_task.stats.is_some() {
                return self.start_timing();
            } else if self.ending.at <= self.clock.now {
                return;
            }
            let longest = self.all_cores().iter().map(|id| self.run_burst(id, io)).max();
            self.clock.now += longest.unwrap_or(0);
        }
    }

    /// With no caches to find conflicts, a memory transaction runs while the other cores stand still.
    fn run_transaction_alone(&mut self, id: CoreId, io: &mut Io<'_>) {
        let give_up_at = self.clock.now + LONGEST_TRANSACTION;
        while self.tiles[id].htm.is_some() {
            let next = self.tiles[id].core.pipeline.ready_at.max(self.clock.now + 1);
            if next >= give_up_at.min(self.ending.at) {
                return self.abort(id, Abort::Interrupt, io);
            }
            self.clock.now = next;
            self.issue(id, io);
        }
    }

    /// Gives the number of instructions.
    fn run_burst(&mut self, id: CoreId, io: &mut Io<'_>) -> u64 {
        let (now, tile) = (self.clock.now, &self.tiles[id]);
        if tile.status != Status::Running || tile.core.pipeline.ready_at > now || tile.core.begun {
            return 0;
        }
        let most = BURST.min(tile.attention_at.0.saturating_sub(now.0));
        self.settle(id, io);
        let others = self.all_cores().without(id).iter();
        let reserved: SmallVec<[Addr; 4]> =
            others.filter_map(|other| self.monitor.of(other)).collect();
        let Machine { untimed: Some(untimed), tiles, memory, platform, monitor, .. } = self else {
            return 0;
        };
        let Untimed { flat, code, .. } = &mut **untimed;
        reserved.iter().for_each(|&word| flat.protect(word));
        let port = &mut FlatPort {
            flat,
            memory: &memory.controller,
            platform,
            monitor,
            id,
            reserved: &reserved,
        };
        let core = &mut tiles[id].core;
        let mut done =
            burst(code, port, &mut core.cpu, &mut core.jumped_from, most.min(SHORT_BURST));
        if done == SHORT_BURST {
            let registers = core.cpu.gpr;
            done += burst(
                code,
                port,
                &mut core.cpu,
                &mut core.jumped_from,
                (most - done).min(SHORT_BURST),
            );
            if core.cpu.gpr != registers && done == 2 * SHORT_BURST {
                done += burst(code, port, &mut core.cpu, &mut core.jumped_from, most - done);
            }
        }
        let pipeline = &mut core.pipeline;
        (pipeline.instructions, pipeline.accounted) = (pipeline.instructions + done, now + done);
        (pipeline.scoreboard, pipeline.bubbles) = (Default::default(), 0);
        pipeline.freeze(Stall::Idle, now + done);
        done
    }

    /// An access that a burst has left to the machine.
    #[cold]
    pub(super) fn access_untimed(
        &mut self,
        id: CoreId,
        decoded: &Decoded,
        access: Access,
        io: &mut Io<'_>,
    ) {
        let (origin, region) = match self.locate(id, &access) {
            Ok(region) if self.tiles[id].htm.is_some() && !htm::allows(&access, region) => {
                return self.abort_at_instruction(id, Abort::Illegal, io);
            }
            Ok(region) => (self.origin(id), region),
            Err(fault) => return self.raise(id, fault, io),
        };
        let (tile, _, latencies) = self.tiles.for_issue(id);
        tile.core.spend_cycle(decoded, latencies);
        let (line, old) = (self.memory.line_of(access.addr), self.untimed_word(access.addr));
        if let (Some(open), Some(old)) = (&mut self.tiles[id].htm, old) {
            open.sets.note(line, &access, old);
        }
        let answer = if region == Region::Device {
            self.use_devices(origin, access.addr, origin.cycle + 1, io, |all, signals| {
                all.access(&access, signals)
            })
        } else {
            let Machine { untimed: Some(untimed), memory, platform, monitor, .. } = self else {
                return;
            };
            let (flat, memory) = (&mut untimed.flat, &memory.controller);
            FlatPort { flat, memory, platform, monitor, id, reserved: &[] }.perform(&access)
        };
        if let Some(word) =
            self.untimed_word(access.addr).filter(|_| region == Region::Text && access.writes())
        {
            self.write_untimed(id, access.addr, word, u32::MAX, io);
        }
        self.complete(id, decoded.instruction, &access, answer, io);
    }
}
