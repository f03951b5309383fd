//! What a debugger needs of a machine that stands between two cycles.

use simsoc_asm::Image;

use super::Machine;
use crate::access::merge;
use crate::cache::array::CacheArray;
use crate::core::{Cpu, Demand, Status, Want};
use crate::devices::Register;
use crate::memory::map::Region;
use crate::units::{Addr, CoreId};

impl Machine {
    pub fn image(&self) -> &Image {
        &self.program.image
    }

    /// The instructions that `core` has finished, leaving out one that still waits for the bus.
    pub fn retired(&self, core: CoreId) -> u64 {
        let core = &self.cores[core.index()];
        let waits = matches!(core.demand, Some(Demand { want: Want::Data { instruction, .. }, .. })
            if core.state.second_word || !instruction.moves_a_double());
        core.state.pipeline.instructions - u64::from(waits)
    }

    pub fn has_halted(&self, core: CoreId) -> bool {
        self.cores[core.index()].status == Status::Halted
    }

    /// Roughly the bytes that a clone takes: the caches, since memory is shared until it is written.
    pub fn clone_bytes(&self) -> usize {
        let l1d = self.caches.l1d.iter().map(|cache| cache.array.host_bytes() * 2);
        let l1 = l1d.chain(self.l1i.iter().map(CacheArray::host_bytes)).sum::<usize>();
        l1 + self.caches.controller.host_bytes()
    }

    /// What `mfc0` would read.
    pub fn cop0_register(&self, core: CoreId, register: u8) -> u32 {
        self.cores[core.index()].cop0.read(register, self.now)
    }

    /// Replaces a core's registers. Refused in the midst of an instruction, which needs its own.
    pub fn set_cpu(&mut self, core: CoreId, cpu: Cpu) -> bool {
        let core = &mut self.cores[core.index()];
        let is_between = core.demand.is_none() && !core.state.begun;
        if is_between {
            core.state.cpu = cpu;
            core.state.cpu.gpr[0] = 0;
        }
        is_between
    }

    /// Changes the bits under `mask` of an aligned word, in memory and in every cached copy that
    /// `core` could reach. Refused outside memory and lock memory.
    pub fn poke(&mut self, core: CoreId, addr: Addr, value: u32, mask: u32) -> bool {
        let addr = addr.word();
        match (self.map.region(addr), Register::at(addr)) {
            (Region::Device, Some(Register::Lock(index))) => {
                self.lock_memory[index] = merge(self.lock_memory[index], value, mask)
            }
            (Region::Device | Region::Unmapped | Region::Guard, _) => return false,
            (region, _) => {
                self.caches.poke(core, addr, value, mask);
                if region == Region::Text {
                    self.refresh_text(addr);
                }
            }
        }
        true
    }
}
