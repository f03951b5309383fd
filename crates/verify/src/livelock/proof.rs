//! One attempt to prove that no thread of a machine can ever get anywhere.

use simsoc_arch::Cpu;
use simsoc_arch::access::Access;
use simsoc_arch::cpu::cop0::{CAUSE, EPC, Line, STATUS};
use simsoc_arch::issue::DecodeCache;
use simsoc_base::units::{Addr, CoreId, Cycle};
use simsoc_sim::{Activity, Machine, Status, Stuck, Waiting};

use super::memory::{Caches, Memory};
use super::value::Values;
use super::walk::{Loop, Walk};

/// Why the machine was not found stuck.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Inconclusive {
    MayGoOn,
    OutOfBudget,
}

/// A flow of control that will run again.
pub(super) struct Thread {
    pub core: Option<CoreId>,
    pub id: Option<u32>,
    pub cpu: Cpu,
    /// Status, Cause and EPC.
    pub control: [u32; 3],
    pub has_timer: bool,
    pub linked: bool,
    /// It is in a system call whose result is not known yet.
    pub awaits_reply: bool,
    pub buffered: Vec<Access>,
}

fn runnable_threads(machine: &Machine) -> Result<Vec<Thread>, Inconclusive> {
    let threads = machine.threads();
    if machine.devices().next_tick() != Cycle::NEVER
        || threads.iter().any(|thread| thread.signalled)
        || machine.all_cores().iter().any(|id| machine.tile(id).transaction().is_some())
    {
        return Err(Inconclusive::MayGoOn);
    }
    if threads.is_empty() {
        let runs = |&id: &CoreId| {
            machine.tile(id).status != Status::Halted && !machine.tile(id).sleeps_for_good()
        };
        return Ok(machine
            .all_cores()
            .iter()
            .filter(runs)
            .map(|id| thread_on(machine, id))
            .collect());
    }
    let has_spare_threads = threads.iter().any(|t| t.activity != Activity::Running && t.will_run());
    let runnable = threads.iter().filter(|thread| thread.will_run()).map(|thread| {
        let on_core = thread_on(machine, thread.core);
        let is_parked = thread.activity != Activity::Running;
        Thread {
            core: on_core.core.filter(|_| !has_spare_threads),
            id: Some(thread.id),
            cpu: thread.cpu.clone(),
            awaits_reply: is_parked && thread.has_deadline,
            buffered: if is_parked { Vec::new() } else { on_core.buffered },
            ..on_core
        }
    });
    Ok(runnable.collect())
}

fn thread_on(machine: &Machine, id: CoreId) -> Thread {
    let tile = machine.tile(id);
    Thread {
        core: Some(id),
        id: None,
        cpu: machine.cpu(id).clone(),
        control: [STATUS, CAUSE, EPC].map(|register| machine.cop0_register(id, register)),
        has_timer: tile.cop0.timer_at() != Cycle::NEVER || tile.cop0.is_raised(Line::Timer),
        linked: machine.monitor().of(id).is_some(),
        awaits_reply: false,
        buffered: tile.buffered_stores().collect(),
    }
}

pub(super) struct Proof {
    pub budget: u64,
    pub suspect: usize,
}

impl Proof {
    pub fn prove_stuck(
        &mut self,
        machine: &Machine,
        decodings: &mut DecodeCache,
    ) -> Result<Vec<Stuck>, Inconclusive> {
        let threads = runnable_threads(machine)?;
        let mut memory = Memory::new(machine, Caches::Moving);
        let mut loops = self.loops(&threads, &mut memory, decodings);
        let is_writing_back =
            machine.all_cores().iter().any(|id| machine.tile(id).l1d.buffered().is_some());
        if loops.is_err() && memory.copies_differ && !is_writing_back {
            loops = self.loops(&threads, &mut Memory::new(machine, Caches::Still), decodings);
        }
        let loops = loops?;
        // A loop that waits for nothing and changes something is a computation, even if endless.
        let someone_waits = loops.iter().any(|found| found.waits_on.is_some());
        let is_at_work = |found: &Loop| {
            found.waits_on.is_none() && (found.changes_memory || found.varies && !someone_waits)
        };
        if loops.iter().any(is_at_work) && !machine.expects_no_end() {
            return Err(Inconclusive::MayGoOn);
        }
        let stuck = |(thread, found): (&Thread, &Loop)| Stuck {
            core: thread.core,
            thread: thread.id,
            pc: found.waits_on.map_or(Addr(thread.cpu.pc), |(_, reader)| reader),
            how: found.waits_on.map_or(Waiting::Looping, |(word, _)| Waiting::Spinning(word)),
        };
        Ok(threads.iter().zip(&loops).map(stuck).collect())
    }

    /// Walks the threads again and again, until none finds anything new to store.
    fn loops(
        &mut self,
        threads: &[Thread],
        memory: &mut Memory<'_>,
        decodings: &mut DecodeCache,
    ) -> Result<Vec<Loop>, Inconclusive> {
        let first = if self.suspect < threads.len() { self.suspect } else { 0 };
        loop {
            memory.has_grown = false;
            let mut loops = Vec::new();
            for number in (first..threads.len()).chain(0..first) {
                self.suspect = number;
                loops.push(
                    Walk::new(memory, decodings, &threads[number], number).run(&mut self.budget)?,
                );
            }
            if !memory.has_grown {
                check_hardware_task(memory)?;
                loops.rotate_right(first);
                return Ok(loops);
            }
        }
    }
}

/// The hardware task is stuck if it only looks at words that stay as they are.
fn check_hardware_task(memory: &mut Memory<'_>) -> Result<(), Inconclusive> {
    /// More accesses than it makes in a visit to a FIFO.
    const ACCESSES: usize = 80;
    let mut task = memory.machine.devices().hardware_task.clone();
    for _ in 0..if task.requested.is_some() { ACCESSES } else { 0 } {
        let (addr, access) = task.next_access();
        let is_mapped = addr == access.addr && memory.machine.locate(CoreId(0), &access).is_ok();
        let present = if is_mapped { memory.present(None, &access) } else { Values::Any };
        let Values::One(word) = present else { return Err(Inconclusive::MayGoOn) };
        let stays = memory.stored.get(&addr).is_none_or(|stored| stored.values == present);
        task.advance(word, Cycle(0));
        if !stays || access.apply(word) != word || task.requested.is_none() {
            return Err(Inconclusive::MayGoOn);
        }
    }
    Ok(())
}
