//! Running the threads of a Linux program one at a time, in an order that is chosen for them.

use simsoc_base::event::Probe;
use simsoc_base::stats::Stall;
use simsoc_base::stop::{SetupError, Stop};
use simsoc_base::units::{CoreId, Cycle};
use simsoc_os::threads::{Policy, Turn};

use super::Machine;
use crate::schedule::ThreadSchedule;

impl Machine {
    /// Has `policy` choose the thread that runs. It may switch at each of `points`.
    pub fn control_threads(&mut self, policy: Policy, points: &[u32]) -> Result<(), SetupError> {
        if !self.os.as_mut().is_some_and(|os| os.control_threads(policy)) {
            return Err(SetupError("only the threads of a Linux program can be scheduled".into()));
        }
        self.add_probes(points.iter().map(|&addr| (addr, Probe::SwitchPoint)));
        Ok(())
    }

    pub(super) fn follow_turns(&mut self, schedule: &ThreadSchedule) -> Result<(), SetupError> {
        self.control_threads(Policy::Follow(schedule.turns.clone()), &schedule.points)
    }

    /// Under [`Policy::Ask`], a run stops as a deadlock when a turn is over. This gives the next.
    pub fn give_turn(&mut self, turn: Turn) {
        if self.ending.stop.take_if(|stop| *stop == Stop::Deadlock).is_some() {
            self.ending.at = Cycle::NEVER;
            self.os.iter_mut().for_each(|os| os.give_turn(turn));
            self.ring_soon(CoreId(0));
        }
    }

    /// Gives whether the running thread must let the operating system choose again first.
    pub(super) fn stops_at_switch_point(&mut self, id: CoreId) -> bool {
        let stops = self.os.as_mut().is_some_and(|os| os.stops_at_switch_point(id));
        if stops {
            self.ring_soon(id);
            self.tiles[id].core.pipeline.freeze(Stall::Idle, self.clock.now + 1);
        }
        stops
    }

    fn ring_soon(&mut self, id: CoreId) {
        self.tiles[id].alarm_at = self.clock.now;
        self.update_attention(id);
    }
}
