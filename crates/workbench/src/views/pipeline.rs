//! How one core spent its latest cycles: each went to an instruction or to a stall.

use std::collections::VecDeque;

use serde::Serialize;
use simsoc_sim::{Category, CoreId, Cycle, Detail, Event, EventKind, Observer, Stall};

use super::instruction;
use crate::run::Run;

/// Long enough to reach across the queue of a crowded bus.
const WINDOW: u64 = 3000;
const MOST_SLOTS: usize = 60;

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Slot {
    cycle: u64,
    cycles: u64,
    /// The instruction, unless it is a stall.
    text: Option<String>,
    stall: Option<&'static str>,
}

enum CycleUse {
    Instruction { pc: u32, word: u32 },
    Stall { cause: Stall, cycles: u64 },
}

struct Slots {
    core: CoreId,
    latest: VecDeque<(Cycle, CycleUse)>,
}

impl Slots {
    fn add(&mut self, cycle: Cycle, slot: CycleUse) {
        // An instruction that waits for the store buffer is announced before it gets its cycle.
        let displaced = match (&slot, self.latest.back()) {
            (CycleUse::Stall { cycles, .. }, Some((at, CycleUse::Instruction { .. })))
                if *at == cycle =>
            {
                self.latest.pop_back().map(|(_, waiting)| (cycle + *cycles, waiting))
            }
            _ => None,
        };
        match (&slot, self.latest.back_mut()) {
            (
                CycleUse::Stall { cause, cycles },
                Some((_, CycleUse::Stall { cause: same, cycles: sum })),
            ) if cause == same => *sum += cycles,
            _ => self.latest.push_back((cycle, slot)),
        }
        self.latest.extend(displaced);
        self.latest.drain(..self.latest.len().saturating_sub(MOST_SLOTS));
    }
}

impl Observer for Slots {
    fn detail(&self) -> Detail {
        Detail::Everything
    }

    fn event(&mut self, &Event { cycle, core, pc, kind }: &Event<'_>) {
        match kind {
            _ if core != self.core => {}
            EventKind::Instruction { word, .. } => {
                self.add(cycle, CycleUse::Instruction { pc: pc.0, word })
            }
            EventKind::Stall { cause, cycles } => {
                self.add(cycle, CycleUse::Stall { cause, cycles })
            }
            _ => {}
        }
    }
}

pub fn slots(run: &mut Run, core: CoreId) -> Vec<Slot> {
    let (machine, now) = (run.timeline.machine(), run.timeline.now());
    let stall = machine.core_view(core).stall.filter(|&(_, since)| since < now);
    // Nothing has happened to the core since it halted, or since its stall began.
    let end = match stall {
        Some((_, since)) => since + 1,
        None => Cycle(machine.stats().cores[core.index()].cycles),
    };
    let mut slots = Slots { core, latest: VecDeque::new() };
    run.timeline.watch(Cycle(end.0.saturating_sub(WINDOW))..end, &mut slots);
    if let Some((cause, since)) = stall {
        slots.add(since, CycleUse::Stall { cause, cycles: now - since });
    }
    let past = slots.latest.iter().filter(|(cycle, _)| *cycle < now);
    let slot = |&(Cycle(cycle), ref spent): &(Cycle, CycleUse)| match *spent {
        CycleUse::Instruction { pc, word } => Slot {
            cycle,
            cycles: 1,
            text: Some(instruction(&run.setup.image, word, pc)),
            stall: None,
        },
        CycleUse::Stall { cause, cycles } => {
            Slot { cycle, cycles, text: None, stall: Some(cause.name()) }
        }
    };
    past.map(slot).collect()
}
