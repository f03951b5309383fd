//! An interleaving, in a form that the timed machine can follow. Serialised, it is the schedule
//! file of docs/finding-bugs.md.

use serde::{Deserialize, Serialize};
use simsoc_asm::Image;
use simsoc_base::config::{Config, MemoryModel};
use simsoc_base::event::Abort;
pub use simsoc_os::threads::{Policy, Turn};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Schedule {
    /// The version of the format.
    pub schedule: u32,
    /// Tells the program from any other.
    pub fingerprint: String,
    /// The `-D` options that the program was assembled with, for whoever assembles it again.
    pub defines: Vec<(String, String)>,
    pub cores: u32,
    pub memory_model: MemoryModel,
    /// `l1d.line`, which decides what ends a reservation.
    pub line: u32,
    pub seed: u64,
    /// Whether it leads to a state from which the program can never finish.
    pub never_finishes: bool,
    pub moves: Vec<Move>,
    /// For a Linux program, in place of `moves`. It came with version 2.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub threads: Option<ThreadSchedule>,
}

/// The order in which the threads of a Linux program run, one at a time.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ThreadSchedule {
    /// The program's, each variable as `NAME=VALUE`.
    pub environment: Vec<String>,
    /// The addresses of the instructions before which a turn can end.
    pub points: Vec<u32>,
    pub turns: Vec<Turn>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "move", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Move {
    /// The core alone runs. An action is an annotation, an instruction or one word of a double.
    Run {
        core: u16,
        actions: u64,
    },
    /// The core's oldest buffered store to this word takes effect.
    Drain {
        core: u16,
        word: u32,
    },
    LoseReservation {
        core: u16,
    },
    /// The core's memory transaction aborts.
    Abort {
        core: u16,
        cause: Abort,
    },
}

impl Move {
    pub fn core(self) -> u16 {
        let (Move::Run { core, .. }
        | Move::Drain { core, .. }
        | Move::LoseReservation { core }
        | Move::Abort { core, .. }) = self;
        core
    }
}

impl Schedule {
    /// The newest. A schedule is written in the oldest version that can hold it.
    pub const VERSION: u32 = 2;
    /// The most switch points, and the most turns.
    pub const MOST_TURNS: usize = 1 << 20;

    pub fn of_threads(
        image: &Image,
        config: &Config,
        points: Vec<u32>,
        turns: Vec<Turn>,
    ) -> Schedule {
        let threads = ThreadSchedule { environment: config.environment.clone(), points, turns };
        Schedule { schedule: 2, threads: Some(threads), ..Schedule::new(image, config) }
    }

    pub fn new(image: &Image, config: &Config) -> Schedule {
        Schedule {
            schedule: 1,
            fingerprint: fingerprint(image),
            defines: Vec::new(),
            cores: config.cores,
            memory_model: config.core.memory_model,
            line: config.l1d.line,
            seed: config.seed,
            never_finishes: false,
            moves: Vec::new(),
            threads: None,
        }
    }

    pub fn push(&mut self, next: Move) {
        match (self.moves.last_mut(), next) {
            (_, Move::Run { actions: 0, .. }) => {}
            (Some(Move::Run { core, actions }), Move::Run { core: same, actions: more })
                if *core == same =>
            {
                *actions += more
            }
            _ => self.moves.push(next),
        }
    }

    /// Why a machine with this program and config cannot follow the schedule, if it cannot.
    pub(crate) fn misfit(&self, image: &Image, config: &Config) -> Option<String> {
        let made_for = |setting: String| format!("it was made for {setting}");
        let version = if self.threads.is_some() { 2 } else { 1 };
        let length = self.threads.as_ref().map_or(0, |all| all.points.len().max(all.turns.len()));
        Some(if self.schedule != version {
            format!("its format is version {}, not {version}", self.schedule)
        } else if length > Schedule::MOST_TURNS {
            format!("it has more than {} turns or points", Schedule::MOST_TURNS)
        } else if self.fingerprint != fingerprint(image) {
            "it was made for another program, or before this one was changed".into()
        } else if self.cores != config.cores {
            made_for(format!("--cores {}", self.cores))
        } else if self.memory_model != config.core.memory_model {
            made_for(format!("core.memory_model={}", self.memory_model.name()))
        } else if self.line != config.l1d.line {
            made_for(format!("l1d.line={}", self.line))
        } else {
            let stray = self.moves.iter().position(|step| u32::from(step.core()) >= self.cores)?;
            format!("move {} is for a core that does not exist", stray + 1)
        })
    }
}

/// FNV-1a over all that decides what the program does, so comments and names may change.
fn fingerprint(image: &Image) -> String {
    // Stored schedules count an open range of cores as ending at 63.
    let entries =
        image.entries.iter().flat_map(|e| [*e.cores.start(), *e.cores.end().min(&63), e.addr]);
    let places = image.segments.iter().map(|segment| segment.base);
    let annotations = image.annotations.iter().map(|annotation| annotation.addr);
    let words = [image.entry, image.delay_slots.into()].into_iter().chain(entries);
    let bytes = words.chain(places).chain(annotations).flat_map(u32::to_le_bytes);
    let bytes = bytes.chain(image.segments.iter().flat_map(|s| s.bytes.iter().copied()));
    let mix = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x}", bytes.fold(0xcbf2_9ce4_8422_2325, mix))
}
