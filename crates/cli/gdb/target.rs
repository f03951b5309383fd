//! gdb's requests, in the machine's terms.

use std::convert::Infallible;

use gdbstub::common::{Signal, Tid};
use gdbstub::outputln;
use gdbstub::target::ext::base::BaseOps;
use gdbstub::target::ext::base::multithread::*;
use gdbstub::target::ext::base::reverse_exec::*;
use gdbstub::target::ext::breakpoints::*;
use gdbstub::target::ext::exec_file::ExecFileOps;
use gdbstub::target::ext::host_io::HostIoOps;
use gdbstub::target::ext::monitor_cmd::{ConsoleOutput, MonitorCmd, MonitorCmdOps};
use gdbstub::target::ext::target_description_xml_override::*;
use gdbstub::target::ext::thread_extra_info::{ThreadExtraInfo, ThreadExtraInfoOps};
use gdbstub::target::{Target, TargetError, TargetResult};
use simsoc_asm::Endian;
use simsoc_sim::{Addr, CoreId, Machine};

use super::execution::{Execution, Mechanism, Resume, thread_of};
use super::registers::{self, Mips, RegisterFile};
use simsoc_driver::time_travel::Watch;

pub struct Debuggee {
    pub execution: Execution,
    pub elf: Vec<u8>,
}

type Done = Result<(), Infallible>;

/// Copies at most `length` bytes from `offset` on, and gives how many.
pub fn copy_part(from: &[u8], offset: u64, length: usize, into: &mut [u8]) -> usize {
    let rest =
        usize::try_from(offset).ok().and_then(|offset| from.get(offset..)).unwrap_or_default();
    let count = rest.len().min(length).min(into.len());
    into[..count].copy_from_slice(&rest[..count]);
    count
}

impl Debuggee {
    fn machine(&self) -> &Machine {
        self.execution.timeline.machine()
    }

    /// A thread that does not exist stands for the last core.
    fn core(&self, thread: Tid) -> CoreId {
        CoreId((thread.get().min(self.machine().all_cores().len()) - 1) as u16)
    }

    /// The lowest bit, within its word, of the byte at `addr`.
    fn lane(&self, addr: u32) -> u32 {
        8 * if self.machine().image().endian == Endian::Big { !addr & 3 } else { addr & 3 }
    }

    fn edit(&mut self, change: impl FnOnce(&mut Machine) -> bool) -> TargetResult<(), Self> {
        if !self.execution.timeline.edit(change) {
            return Err(TargetError::NonFatal);
        }
        self.execution.forget_hits();
        Ok(())
    }
}

/// Says that the `Debuggee` itself provides each of these parts of the protocol.
macro_rules! provides {
    ($($method:ident: $ops:ty,)*) => {
        $(fn $method(&mut self) -> Option<$ops> {
            Some(self)
        })*
    };
}

impl Target for Debuggee {
    type Arch = Mips;
    type Error = Infallible;

    fn base_ops(&mut self) -> BaseOps<'_, Mips, Infallible> {
        BaseOps::MultiThread(self)
    }

    provides! {
        support_breakpoints: BreakpointsOps<'_, Self>,
        support_exec_file: ExecFileOps<'_, Self>,
        support_host_io: HostIoOps<'_, Self>,
        support_monitor_cmd: MonitorCmdOps<'_, Self>,
        support_target_description_xml_override: TargetDescriptionXmlOverrideOps<'_, Self>,
    }
}

impl TargetDescriptionXmlOverride for Debuggee {
    fn target_description_xml(
        &self,
        _: &[u8],
        offset: u64,
        length: usize,
        into: &mut [u8],
    ) -> TargetResult<usize, Self> {
        Ok(copy_part(registers::description().as_bytes(), offset, length, into))
    }
}

impl MultiThreadBase for Debuggee {
    fn read_registers(
        &mut self,
        registers: &mut RegisterFile,
        thread: Tid,
    ) -> TargetResult<(), Self> {
        *registers = RegisterFile::of(
            self.machine(),
            self.core(thread),
            self.execution.shown_pc(self.core(thread)),
        );
        Ok(())
    }

    fn write_registers(&mut self, registers: &RegisterFile, thread: Tid) -> TargetResult<(), Self> {
        let core = self.core(thread);
        let (old, endian) = (self.machine().cpu(core), self.machine().image().endian);
        let cpu = registers.onto(old, self.execution.shown_pc(core), endian);
        self.edit(|machine| machine.set_cpu(core, cpu))
    }

    fn read_addrs(
        &mut self,
        start: u32,
        into: &mut [u8],
        thread: Tid,
    ) -> TargetResult<usize, Self> {
        let (machine, core) = (self.machine(), self.core(thread));
        let bytes = (start..=u32::MAX)
            .map_while(|addr| Some(machine.peek(core, Addr(addr))? >> self.lane(addr)));
        let count = into.iter_mut().zip(bytes).map(|(place, byte)| *place = byte as u8).count();
        if count > 0 || into.is_empty() { Ok(count) } else { Err(TargetError::NonFatal) }
    }

    fn write_addrs(&mut self, start: u32, bytes: &[u8], thread: Tid) -> TargetResult<(), Self> {
        if bytes.is_empty() {
            return Ok(());
        }
        let core = self.core(thread);
        let lanes: Vec<_> = (start..=u32::MAX)
            .zip(bytes)
            .map(|(addr, &byte)| (addr, self.lane(addr), byte))
            .collect();
        self.edit(|machine| {
            let poke = |(addr, lane, byte): (u32, u32, u8)| {
                machine.poke(core, Addr(addr), u32::from(byte) << lane, 0xff << lane)
            };
            lanes.into_iter().all(poke)
        })
    }

    fn list_active_threads(&mut self, list: &mut dyn FnMut(Tid)) -> Done {
        self.machine().all_cores().iter().map(thread_of).for_each(list);
        Ok(())
    }

    provides! {
        support_resume: MultiThreadResumeOps<'_, Self>,
        support_thread_extra_info: ThreadExtraInfoOps<'_, Self>,
    }
}

impl ThreadExtraInfo for Debuggee {
    fn thread_extra_info(&self, thread: Tid, into: &mut [u8]) -> Result<usize, Infallible> {
        let core = self.core(thread);
        let text =
            format!("core {core}{}", if self.machine().has_halted(core) { ", halted" } else { "" });
        Ok(copy_part(text.as_bytes(), 0, text.len(), into))
    }
}

impl MultiThreadResume for Debuggee {
    fn resume(&mut self) -> Done {
        self.execution.begin();
        Ok(())
    }

    fn clear_resume_actions(&mut self) -> Done {
        self.execution.resume = Resume::default();
        Ok(())
    }

    fn set_resume_action_continue(&mut self, thread: Tid, _: Option<Signal>) -> Done {
        self.execution.resume.continuing = Some(self.core(thread));
        Ok(())
    }

    provides! {
        support_single_step: MultiThreadSingleStepOps<'_, Self>,
        support_scheduler_locking: MultiThreadSchedulerLockingOps<'_, Self>,
        support_reverse_step: ReverseStepOps<'_, Tid, Self>,
        support_reverse_cont: ReverseContOps<'_, Tid, Self>,
    }
}

impl MultiThreadSingleStep for Debuggee {
    fn set_resume_action_step(&mut self, thread: Tid, _: Option<Signal>) -> Done {
        self.execution.resume.stepping = Some(self.core(thread));
        Ok(())
    }
}

impl MultiThreadSchedulerLocking for Debuggee {
    fn set_resume_action_scheduler_lock(&mut self) -> Done {
        self.execution.resume.alone = true;
        Ok(())
    }
}

impl ReverseStep<Tid> for Debuggee {
    fn reverse_step(&mut self, thread: Tid) -> Done {
        self.execution.resume =
            Resume { stepping: Some(self.core(thread)), backwards: true, ..Resume::default() };
        self.resume()
    }
}

impl ReverseCont<Tid> for Debuggee {
    fn reverse_cont(&mut self) -> Done {
        self.execution.resume = Resume { backwards: true, ..Resume::default() };
        self.resume()
    }
}

impl Breakpoints for Debuggee {
    provides! {
        support_sw_breakpoint: SwBreakpointOps<'_, Self>,
        support_hw_breakpoint: HwBreakpointOps<'_, Self>,
        support_hw_watchpoint: HwWatchpointOps<'_, Self>,
    }
}

impl SwBreakpoint for Debuggee {
    fn add_sw_breakpoint(&mut self, addr: u32, _: usize) -> TargetResult<bool, Self> {
        Ok(self.execution.set_breakpoint(addr, Mechanism::Software, true))
    }

    fn remove_sw_breakpoint(&mut self, addr: u32, _: usize) -> TargetResult<bool, Self> {
        Ok(self.execution.set_breakpoint(addr, Mechanism::Software, false))
    }
}

impl HwBreakpoint for Debuggee {
    fn add_hw_breakpoint(&mut self, addr: u32, _: usize) -> TargetResult<bool, Self> {
        Ok(self.execution.set_breakpoint(addr, Mechanism::Hardware, true))
    }

    fn remove_hw_breakpoint(&mut self, addr: u32, _: usize) -> TargetResult<bool, Self> {
        Ok(self.execution.set_breakpoint(addr, Mechanism::Hardware, false))
    }
}

fn watch(addr: u32, length: u32, kind: WatchKind) -> Watch {
    let (reads, writes) = (kind != WatchKind::Write, kind != WatchKind::Read);
    Watch { bytes: addr..addr.saturating_add(length), reads, writes }
}

impl HwWatchpoint for Debuggee {
    fn add_hw_watchpoint(
        &mut self,
        addr: u32,
        length: u32,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        self.execution.stops.watches.push(watch(addr, length, kind));
        Ok(true)
    }

    fn remove_hw_watchpoint(
        &mut self,
        addr: u32,
        length: u32,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        let watches = &mut self.execution.stops.watches;
        let position = watches.iter().position(|known| *known == watch(addr, length, kind));
        Ok(position.map(|position| watches.remove(position)).is_some())
    }
}

impl MonitorCmd for Debuggee {
    fn handle_monitor_cmd(&mut self, command: &[u8], mut out: ConsoleOutput<'_>) -> Done {
        match command {
            b"cycle" => outputln!(out, "cycle {}", self.machine().now()),
            _ => outputln!(out, "monitor cycle: how many cycles have run"),
        }
        Ok(())
    }
}
