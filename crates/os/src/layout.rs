//! Where the stacks and the heap lie, and how far they may grow.

use std::ops::Range;

use simsoc_arch::map::Region;
use simsoc_asm::{Abi, Dialect, Image, MemoryLayout};
use simsoc_base::config::{Config, format_size};
use simsoc_base::stop::SetupError;
use simsoc_base::units::CoreId;

use crate::guest::Guest;

pub(super) const PAGE: u32 = 4096;
/// The end of user memory, where the first stack begins.
pub(super) const STACK_TOP: u32 = 0x8000_0000;
const GUARD: u32 = 64 * 1024;
/// SPIM's data segment starts out 128 KiB long, and call 9 extends it.
const SPIM_HEAP: u32 = 0x1002_0000;
/// Programs written for Linux count on its usual limit for the first thread's stack.
const LINUX_STACK: u32 = 8 * 1024 * 1024;
const MAX_ARGUMENT_BYTES: usize = 128 * 1024;

/// Where call 9 starts to allocate, unless the program's data reaches further.
pub fn least_heap(image: &Image) -> u32 {
    if image.dialect == Dialect::Spim { SPIM_HEAP } else { image.layout.addresses().heap.start }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Layout {
    /// The distance between two cores' stacks. It is no power of two, so they do not all fall
    /// on the same sets of the L2.
    stride: u32,
    /// The lowest address of the lowest stack's guard.
    pub stack_floor: u32,
    pub heap: Range<u32>,
    /// The heap cannot grow past this: the stacks, or the lowest memory mapping.
    pub heap_ceiling: u32,
    /// Bytes of memory mappings, which count against the limit as the heap does.
    pub mapped: u32,
    pub limit: u32,
}

impl Layout {
    pub fn new(image: &Image, config: &Config, args: &[String]) -> Result<Layout, SetupError> {
        let heap = &image.layout.addresses().heap;
        let (stacks, size, least_heap) = match image.abi {
            Abi::Mars => (config.cores, config.memory.stack, least_heap(image)),
            Abi::Linux { .. } => (1, config.memory.stack.max(LINUX_STACK), PAGE),
        };
        // A page above each first `$sp` is mapped too, as in MARS.
        let stride = PAGE + size + GUARD;
        let stack_floor = stacks.checked_mul(stride).and_then(|all| STACK_TOP.checked_sub(all));
        let stack_floor = stack_floor.ok_or_else(|| {
            let size = format_size(size.into());
            SetupError(format!("{stacks} stacks of {size} do not fit in 2GiB: lower memory.stack"))
        })?;

        let user_segments = image.segments.iter().filter(|segment| segment.base < STACK_TOP);
        let ends =
            user_segments.map(|segment| (segment.base, segment.base.saturating_add(segment.size)));
        let (base, end) = ends.filter(|(base, end)| base < end).max().unwrap_or_default();
        if end > stack_floor {
            return Err(SetupError(format!(
                "the program's memory from {base:#010x} to {end:#010x} runs into the stacks, which \
                 start at {stack_floor:#010x}: move it down, or lower memory.stack"
            )));
        }
        let argument_bytes: usize =
            args.iter().skip(1).chain(&config.environment).map(|arg| arg.len() + 5).sum();
        let is_compact = image.layout != MemoryLayout::Default;
        let room = MAX_ARGUMENT_BYTES.min(if is_compact { heap.len() } else { size as usize } / 2);
        if argument_bytes > room {
            return Err(SetupError(format!(
                "the program's arguments take {argument_bytes} bytes, and the stack has room for {room}"
            )));
        }
        let (start, heap_ceiling) = match is_compact {
            true => (heap.start, heap.end),
            false => (end.next_multiple_of(PAGE).max(least_heap), stack_floor),
        };
        Ok(Layout {
            stride,
            stack_floor,
            heap: start..start,
            heap_ceiling,
            mapped: 0,
            limit: config.memory.limit,
        })
    }

    /// Maps `core`'s stack and its guard, and returns the address just above the stack.
    pub fn map_stack(&self, guest: &mut dyn Guest, core: CoreId) -> u32 {
        let top = STACK_TOP - u32::from(core.0) * self.stride;
        let bottom = top - self.stride;
        guest.map(bottom..bottom + GUARD, Region::Guard);
        guest.map(bottom + GUARD..top, Region::Data);
        top
    }

    /// Whether the program may have `bytes` more.
    pub fn within_limit(&self, bytes: u32) -> bool {
        self.heap.len() as u64 + u64::from(self.mapped) + u64::from(bytes) <= self.limit.into()
    }

    /// Makes the heap `bytes` longer, if there is room.
    pub fn grow_heap(&mut self, guest: &mut dyn Guest, bytes: u32) -> bool {
        let fits = self.within_limit(bytes) && bytes <= self.heap_ceiling - self.heap.end;
        if fits {
            let end = self.heap.end + bytes;
            guest.map(self.heap.end..end.next_multiple_of(PAGE), Region::Data);
            self.heap.end = end;
        }
        fits
    }
}
