//! Random runs of the untimed machine, for programs with too many states to visit.
//!
//! Most bugs need one core to stand still at a bad moment while the others go a long way. So a
//! core is now and then held back for as long as the others have anything to do.

use std::collections::BTreeSet;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;
use simsoc_base::units::{CoreId, CoreSet};

use super::state::{State, Tables};
use super::transition::{Choice, End, Interpreter};
use super::{Exploration, Failure, Options, Shortfall};

/// A core that takes this many transitions while no shared word changes is taken to be waiting.
const PATIENCE: u32 = 6;
/// After this many transitions with nothing new, the cores are only taking and freeing a lock.
const STALE: usize = 32;
/// A run may take this many instructions for each transition, beyond its limit.
const ACTIONS_A_STEP: u64 = 50;
/// To find code that gives up, some runs start with far more patience, or with every `sc` failing.
const ORDEAL: u32 = 3000;
/// No core is held back for more transitions than this.
const LONGEST_HOLD: usize = 4000;

/// `limits` hold for each run: its transitions, and its instructions and memory.
pub(super) fn run(
    mut interpreter: Interpreter<'_>,
    runs: u32,
    limits: (u64, Options),
    keep_going: &mut dyn FnMut(u64) -> bool,
) -> Exploration {
    let (mut found, mut outputs, mut seed) = (Exploration::default(), BTreeSet::new(), 0);
    found.reached = interpreter.reached.clone();
    while seed < runs && found.violations.is_empty() && found.shortfall.is_none() {
        if !keep_going(found.states) {
            found.shortfall = Some(Shortfall::Interrupted);
            break;
        }
        let origin = interpreter.start_afresh();
        let (path, end) = walk(&mut interpreter, origin.clone(), seed, limits);
        if interpreter.is_outdated() {
            continue;
        }
        seed += 1;
        found.states += path.len() as u64;
        found.reached.iter_mut().zip(&interpreter.reached).for_each(|(ever, now)| *ever |= now);
        match end {
            End::Finished => {
                outputs.insert(interpreter.tables.outputs[interpreter.shared.output].clone());
            }
            End::Failed(failure) => {
                // Nobody could tell where in so long a run things went wrong.
                let is_endless = matches!(failure, Failure::NeverFinishes { .. });
                let path = if is_endless { &[] } else { &path[..] };
                interpreter.start_clock();
                found.violations.push(interpreter.retrace(&origin, path, failure));
            }
            End::Unknown(shortfall) => found.shortfall = Some(shortfall),
        }
    }
    Exploration { transitions: found.states, outputs: outputs.into_iter().collect(), ..found }
}

fn walk(
    interpreter: &mut Interpreter<'_>,
    mut state: State,
    seed: u32,
    (steps, limits): (u64, Options),
) -> (Vec<(CoreId, Choice)>, End) {
    let cores = interpreter.machine.all_cores().len();
    let mut scheduler = Scheduler::new(seed, cores);
    // Far longer than it takes the one core that could go on to win a lock from all the others.
    let longest_stall = LONGEST_HOLD + cores * (2 * ORDEAL as usize + 200 * cores);
    let (mut known_parts, mut stalled, mut is_fair) = (0, 0, false);
    let (mut path, mut choices) = (Vec::new(), Vec::new());
    let (started, most_actions) = (interpreter.total_actions, limits.instructions());
    interpreter.start_clock();
    for step in 0..steps {
        // A run that is said not to end must have had a fair chance.
        if !is_fair && (step == steps / 4 || stalled >= longest_stall) {
            scheduler.turn_fair();
            (is_fair, stalled) = (true, 0);
        }
        interpreter.choices(&state, &mut choices);
        let Tables { cores, shared, memories, .. } = &interpreter.tables;
        let parts = cores.len() + shared.len() + memories.len();
        stalled = if std::mem::replace(&mut known_parts, parts) == parts { stalled + 1 } else { 0 };
        if interpreter.liveness.is_outdated {
            // It will be made again, with the registers that were wrongly cleared.
            return (path, End::Finished);
        } else if choices.is_empty() || stalled > longest_stall {
            break;
        } else if interpreter.total_actions - started > most_actions + ACTIONS_A_STEP * step {
            return (path, End::Unknown(Shortfall::Instructions(most_actions)));
        } else if interpreter.tables.bytes() as u64 > limits.bytes {
            return (path, End::Unknown(Shortfall::Memory(limits.bytes)));
        }
        let (core, choice) = scheduler.choose(&mut choices);
        let Some(next) = interpreter.take(&state, core, choice) else { continue };
        path.push((core, choice));
        let second_holder = interpreter.second_holder.take().map(End::Failed);
        if let Some(end) = second_holder.or(interpreter.end.take()) {
            return (path, end);
        }
        scheduler.note(core, interpreter.has_changed_shared && stalled < STALE);
        state = next;
    }
    (path, End::Failed(Failure::NeverFinishes { cores: interpreter.waits(&state) }))
}

struct Scheduler {
    random: Pcg32,
    /// The chances, at each step, that another core gets its turn and that one is held back.
    change: f64,
    hold: f64,
    running: CoreId,
    held: CoreSet,
    held_for: usize,
    /// Drawn when a core is held back. The highest goes on first, so some holds are long.
    priorities: Vec<u32>,
    /// For each core, its transitions since a shared word last changed.
    fruitless: Vec<u32>,
    patience: u32,
    /// How many more times a reservation is lost at nearly every chance.
    losses: u32,
}

impl Scheduler {
    fn new(seed: u32, cores: usize) -> Scheduler {
        let is_patient = seed % 8 == 6;
        Scheduler {
            random: Pcg32::seed_from_u64(seed.into()),
            change: 1.0 / f64::from(1 << (seed % 4)),
            hold: 0.25 / f64::from(1 << if is_patient { 0 } else { seed % 5 }),
            running: CoreId(0),
            held: CoreSet::EMPTY,
            held_for: 0,
            priorities: vec![0; cores],
            fruitless: vec![0; cores],
            patience: if is_patient { ORDEAL } else { PATIENCE },
            losses: if seed % 16 == 15 { ORDEAL } else { 0 },
        }
    }

    fn choose(&mut self, choices: &mut Vec<(CoreId, Choice)>) -> (CoreId, Choice) {
        let is_busy = |this: &Self, core: CoreId| {
            !this.held.contains(core) && this.fruitless[core.index()] < this.patience
        };
        if self.held_for > LONGEST_HOLD {
            (self.held, self.held_for) = (CoreSet::EMPTY, 0);
        }
        if !choices.iter().any(|&(core, _)| is_busy(self, core)) {
            // All wait, so one that is held back goes on, or else all try again.
            if self.fruitless.iter().any(|&turns| turns >= self.patience) {
                self.patience = PATIENCE;
            }
            match self.held.iter().max_by_key(|core| self.priorities[core.index()]) {
                Some(core) => self.held.remove(core),
                None => self.fruitless.fill(0),
            }
        }
        if choices.iter().any(|&(core, _)| is_busy(self, core)) {
            choices.retain(|&(core, _)| is_busy(self, core));
        }
        if !self.random.random_bool(self.change) && choices.iter().any(|c| c.0 == self.running) {
            choices.retain(|&(core, _)| core == self.running);
        }
        let (core, mut choice) = choices[self.random.random_range(0..choices.len())];
        if choices.contains(&(core, Choice::LoseReservation)) && !matches!(choice, Choice::Drain(_))
        {
            let is_lost = self.random.random_bool(if self.losses > 0 { 0.999 } else { 0.2 });
            self.losses = self.losses.saturating_sub(1);
            choice = if is_lost { Choice::LoseReservation } else { Choice::Run };
        }
        self.running = core;
        (core, choice)
    }

    fn turn_fair(&mut self) {
        (self.change, self.hold, self.held) = (1.0, 0.0, CoreSet::EMPTY);
        (self.patience, self.losses) = (PATIENCE, 0);
    }

    fn note(&mut self, core: CoreId, is_progress: bool) {
        if is_progress {
            self.fruitless.fill(0);
        }
        self.fruitless[core.index()] += 1;
        self.held_for = if self.held.is_empty() { 0 } else { self.held_for + 1 };
        let is_on_trial = self.patience == ORDEAL && self.fruitless[core.index()] > 1;
        if self.random.random_bool(self.hold) && !is_on_trial {
            self.held.insert(core);
            self.priorities[core.index()] = self.random.random();
        }
    }
}
