//! The inner loop of a run with no timing: one core, for as long as it needs nothing but memory.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use simsoc_arch::access::Access;
use simsoc_arch::cpu::decode::Instruction;
use simsoc_arch::cpu::execute::{Flow, Port, Wiring, execute};
use simsoc_arch::cpu::step_port::StepPort;
use simsoc_arch::map::Region;
use simsoc_arch::monitor::Monitor;
use simsoc_arch::program::Program;
use simsoc_arch::{Cpu, annotations};
use simsoc_base::stop::FaultKind;
use simsoc_base::units::{Addr, CoreId};
use simsoc_memory::controller::Controller;

use super::flat::{FlatMemory, PAGE_BYTES, PAGE_WORDS};
use crate::platform::Platform;

/// `None` stands for an instruction that needs the machine.
type Page = Box<[Option<Instruction>; PAGE_WORDS]>;

/// The text, decoded a page at a time when it first runs. Clones share the work.
#[derive(Clone)]
pub(crate) struct Code(Arc<FxHashMap<u32, Arc<OnceLock<Page>>>>);

impl Code {
    pub fn new(program: &Program) -> Code {
        let text = program.image.segments.iter().filter(|s| s.executable && s.size > 0);
        let pages =
            text.flat_map(|s| s.base / PAGE_BYTES..=s.base.saturating_add(s.size - 1) / PAGE_BYTES);
        Code(Arc::new(pages.map(|number| (number, Arc::default())).collect()))
    }

    fn page(&self, platform: &Platform, number: u32) -> Option<&Page> {
        let program = &platform.program;
        let decode = |pc: u32| {
            let is_watched = program.first_probe(pc).is_some()
                || !annotations::at(program.annotations(), pc).is_empty();
            let instruction = program.decode(platform.instruction(pc)?, pc)?.instruction;
            (!is_watched && !instruction.op.is_system()).then_some(instruction)
        };
        let decode_all = || {
            Box::new(std::array::from_fn(|index| decode(number * PAGE_BYTES + 4 * index as u32)))
        };
        Some(self.0.get(&number)?.get_or_init(decode_all))
    }

    /// Leaves the instruction at `addr` to the machine from now on.
    pub fn stop_at(&mut self, addr: u32) {
        if let Some(shared) = Arc::make_mut(&mut self.0).get_mut(&(addr / PAGE_BYTES)) {
            let mut own = OnceLock::clone(shared);
            own.get_mut().into_iter().for_each(|page| page[addr as usize / 4 % PAGE_WORDS] = None);
            *shared = Arc::new(own);
        }
    }
}

/// A core's way to flat memory.
pub(super) struct FlatPort<'a> {
    pub flat: &'a mut FlatMemory,
    pub memory: &'a Controller,
    pub platform: &'a Platform,
    pub monitor: &'a mut Monitor,
    pub id: CoreId,
    /// The words that other cores have reserved. Every store to their pages misses the TLB.
    pub reserved: &'a [Addr],
}

impl FlatPort<'_> {
    /// Carries out an access to memory that the map allows.
    pub fn perform(&mut self, access: &Access) -> u32 {
        if self.monitor.refuses(self.id, access) {
            return 0;
        }
        let index = self.flat.find(self.memory, access.addr, access.writes());
        let old = self.flat.words[index];
        self.flat.words[index] = access.apply(old);
        self.monitor.observe(self.id, access);
        access.answer(old)
    }

    #[cold]
    fn miss(&mut self, access: Access) -> Option<u32> {
        let (Platform { program, map, .. }, writes) = (self.platform, access.writes());
        match program.locate(map, &access).ok()? {
            Region::Device => return None,
            Region::Text if writes => return None,
            _ => {}
        }
        let (page, span) = (access.addr.0 & !(PAGE_BYTES - 1), map.span(access.addr).1);
        let is_reserved = self.reserved.iter().any(|word| word.0 & !(PAGE_BYTES - 1) == page);
        if span.start <= page && page + PAGE_BYTES <= span.end {
            let index = self.flat.find(self.memory, access.addr, writes);
            self.flat.allow(access.addr, index, writes && !is_reserved);
        }
        Some(self.perform(&access))
    }
}

impl Port for FlatPort<'_> {
    const ONLY_COMMON_CASES: bool = true;

    #[inline(always)]
    fn access(&mut self, access: Access) -> Option<u32> {
        let index = self.flat.translate(access.addr, access.writes()).filter(|_| access.is_plain());
        let Some(word) = index.and_then(|index| self.flat.words.get_mut(index)) else {
            return self.miss(access);
        };
        let old = *word;
        if access.writes() {
            *word = access.apply(old);
        }
        Some(old)
    }

    #[inline(always)]
    fn access_pair(&mut self, addr: Addr, stored: Option<[u32; 2]>) -> Option<[u32; 2]> {
        let index =
            self.flat.translate(addr, stored.is_some()).filter(|_| addr.0.is_multiple_of(8))?;
        let pair = self.flat.words.get_mut(index..)?.first_chunk_mut()?;
        Some(stored.map_or(*pair, |new| std::mem::replace(pair, new)))
    }

    fn is_drained(&self) -> bool {
        true
    }

    /// The machine executes the instruction again, and raises it.
    fn fault(&mut self, _: FaultKind) {}

    #[inline(always)]
    fn wiring(&self) -> Wiring {
        self.platform.program.wiring(self.id)
    }

    fn second_word(&self) -> bool {
        false
    }
}

/// Executes up to `most` instructions, and gives their number. `jumped_from` follows taken branches.
pub(super) fn burst(
    code: &Code,
    port: &mut FlatPort<'_>,
    cpu: &mut Cpu,
    jumped_from: &mut u32,
    most: u64,
) -> u64 {
    let (delay_slots, mut left) = (port.wiring().delay_slots, most);
    let link = cpu.return_address(delay_slots).wrapping_sub(cpu.pc);
    // The program counter stays out of `cpu` between branches, which is faster.
    let (mut pc, mut is_in_slot) = (cpu.pc, cpu.after_slot.is_some());
    'pages: while left > 0 && pc.is_multiple_of(4) {
        let number = pc / PAGE_BYTES;
        let Some(page) = code.page(port.platform, number) else { break };
        while left > 0 && pc & !(PAGE_BYTES - 4) == number * PAGE_BYTES {
            let Some(instruction) = &page[pc as usize / 4 % PAGE_WORDS] else { break 'pages };
            if is_in_slot
                && matches!(
                    instruction.op.timing(),
                    simsoc_isa::Timing::Branch | simsoc_isa::Timing::Jump
                )
            {
                break 'pages;
            }
            let mut flow = execute(instruction.op, instruction, cpu, port, pc.wrapping_add(link));
            if flow == Flow::Next && !is_in_slot {
                (pc, left) = (pc.wrapping_add(4), left - 1);
                continue;
            }
            cpu.pc = pc;
            if flow == Flow::Undone {
                flow = StepPort { wiring: port.wiring(), ..StepPort::default() }
                    .execute(*instruction, cpu);
            }
            match flow {
                Flow::Undone => break 'pages,
                Flow::Taken(_) => *jumped_from = pc,
                _ => {}
            }
            cpu.advance(flow, delay_slots);
            (pc, is_in_slot, left) = (cpu.pc, cpu.after_slot.is_some(), left - 1);
        }
    }
    cpu.pc = pc;
    most - left
}
