//! Where bytes go: the areas of MARS's memory map, each filled from its start.

use std::ops::Range;

use super::Assembler;
use super::expr::Value;
use super::problem::{Outcome, Span};
use crate::{Dialect, Endian, LineSpan, MemoryLayout, limits};

pub const GLOBAL_POINTER: u32 = 0x1000_8000;
const END_OF_COMPACT: u32 = 0x8000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Area {
    #[default]
    Text,
    Data,
    /// Within reach of `$gp`: `.extern`, `.sdata` and the global offset table.
    SmallData,
    KernelText,
    KernelData,
    /// The `.simsoc` section of compiler output, which is read rather than loaded.
    Records,
    /// Debugging information and notes.
    Discarded,
}

impl Area {
    const COUNT: usize = Area::Discarded as usize + 1;

    fn start(self, map: MemoryLayout) -> u32 {
        let addresses = map.addresses();
        match self {
            Area::Text => addresses.text.start,
            Area::SmallData => addresses.small_data,
            Area::Data => addresses.data,
            Area::KernelText => addresses.kernel_text,
            Area::KernelData => addresses.kernel_data,
            Area::Records | Area::Discarded => 0,
        }
    }

    pub fn is_code(self) -> bool {
        matches!(self, Area::Text | Area::KernelText)
    }
}

/// A run of addresses in one area.
pub struct Chunk {
    pub area: Area,
    pub base: u32,
    /// The rest of `size` is zero.
    pub bytes: Vec<u8>,
    pub size: u32,
    /// The statement that first put something here.
    pub span: Span,
}

#[derive(Default)]
pub struct Layout {
    pub endian: Endian,
    pub map: MemoryLayout,
    pub chunks: Vec<Chunk>,
    pub area: Area,
    /// The chunk that each area is filling.
    open: [Option<usize>; Area::COUNT],
    /// Labels with nothing after them yet. Alignment moves them with what follows.
    pub unsettled_labels: Vec<usize>,
    pub lines: Vec<LineSpan>,
    pub data_in_text: Vec<Range<u32>>,
    total: u32,
}

impl Layout {
    pub fn new(endian: Endian, map: MemoryLayout) -> Layout {
        Layout { endian, map, ..Layout::default() }
    }

    /// Whether every label fits in an instruction.
    pub fn is_compact(&self) -> bool {
        self.map != MemoryLayout::Default
    }

    pub fn end_of(&self, area: Area) -> u32 {
        let chunk = self.open[area as usize].map(|index| &self.chunks[index]);
        chunk.map_or(area.start(self.map), |chunk| chunk.base + chunk.size)
    }

    pub fn here(&self) -> u32 {
        self.end_of(self.area)
    }

    pub fn switch(&mut self, area: Area) {
        if area != self.area {
            self.unsettled_labels.clear();
        }
        self.area = area;
    }

    /// Goes on at `addr` in the current area.
    pub fn move_to(&mut self, addr: u32, span: Span) {
        if addr != self.here() {
            self.unsettled_labels.clear();
            self.open_chunk(addr, span);
        }
    }

    fn open_chunk(&mut self, base: u32, span: Span) -> usize {
        self.open[self.area as usize] = Some(self.chunks.len());
        self.chunks.push(Chunk { area: self.area, base, bytes: Vec::new(), size: 0, span });
        self.chunks.len() - 1
    }

    /// Adds `length` zero bytes, and returns where they are.
    pub fn reserve(&mut self, length: u64, span: Span) -> Outcome<Spot> {
        let addr = self.here();
        if length > u64::from(limits::PROGRAM_BYTES - self.total) {
            let limit = limits::PROGRAM_BYTES >> 20;
            let message = format!(
                "{length} more bytes make the program larger than the limit of {limit} MiB"
            );
            return Err(span.problem(message).fatal());
        }
        let length = length as u32;
        if addr.checked_add(length).is_none() {
            return Err(span.problem("this runs past the end of memory").fatal());
        }
        if self.area.is_code() && addr + length > limits::END_OF_CODE {
            let message = "code cannot lie among the device registers, from 0xffff0000 up";
            return Err(span.problem(message).fatal());
        }
        let is_loaded = !matches!(self.area, Area::Records | Area::Discarded);
        if self.is_compact() && is_loaded && addr + length > END_OF_COMPACT {
            let message = "this lies past 0x7fff, the last address of a compact memory.layout";
            return Err(span.problem(message).fatal());
        }
        let chunk = self.open[self.area as usize].unwrap_or_else(|| self.open_chunk(addr, span));
        self.chunks[chunk].size += length;
        self.total += length;
        Ok(Spot { chunk, addr })
    }

    /// Adds `length` bytes for the statement at `span`.
    pub fn emit(&mut self, length: u64, span: Span) -> Outcome<Spot> {
        let spot = self.reserve(length, span)?;
        if length == 0 {
            return Ok(spot);
        }
        self.unsettled_labels.clear();
        let addrs = spot.addr..self.here();
        let Span { file, line, .. } = span;
        match self.lines.last_mut() {
            _ if self.area == Area::Records => {}
            Some(last) if (last.file, last.line, last.addrs.end) == (file, line, addrs.start) => {
                last.addrs.end = addrs.end
            }
            _ => self.lines.push(LineSpan { addrs, file, line }),
        }
        Ok(spot)
    }

    pub fn emit_data(&mut self, length: u64, span: Span) -> Outcome<Spot> {
        let spot = self.emit(length, span)?;
        let end = self.here();
        if self.area.is_code() && length > 0 {
            match self.data_in_text.last_mut() {
                Some(last) if last.end == spot.addr => last.end = end,
                _ => self.data_in_text.push(spot.addr..end),
            }
        }
        Ok(spot)
    }

    #[inline(always)]
    pub fn bytes_at(&mut self, spot: Spot, length: usize) -> &mut [u8] {
        let chunk = &mut self.chunks[spot.chunk];
        let start = (spot.addr - chunk.base) as usize;
        if chunk.bytes.len() < start + length {
            chunk.bytes.resize(start + length, 0);
        }
        &mut chunk.bytes[start..start + length]
    }

    /// Stores the low `width` bytes of `value`, `count` times over.
    #[inline(always)]
    pub fn store(&mut self, spot: Spot, value: u64, width: usize, count: usize) {
        let (little, big) = (value.to_le_bytes(), value.to_be_bytes());
        let pattern =
            if self.endian == Endian::Little { &little[..width] } else { &big[8 - width..] };
        if count == 1 {
            self.bytes_at(spot, width).copy_from_slice(pattern);
        } else if value != 0 {
            self.bytes_at(spot, width * count).copy_from_slice(&pattern.repeat(count));
        }
    }

    pub fn word_at(&mut self, spot: Spot) -> u32 {
        let endian = self.endian;
        endian.word(self.bytes_at(spot, 4).as_chunks().0[0])
    }
}

/// The position of bytes that have been laid out.
#[derive(Clone, Copy)]
pub struct Spot {
    chunk: usize,
    pub addr: u32,
}

impl Assembler<'_> {
    /// Pads to a multiple of `bytes`, a power of two. Labels just before move with what follows.
    pub fn align(&mut self, bytes: u32, span: Span) -> Outcome {
        let mut padding = self.layout.here().wrapping_neg() & (bytes - 1);
        if padding > 0 {
            // MARS takes a kernel address for a negative number, and goes one step too far.
            if self.dialect == Dialect::Mars && self.layout.here().cast_signed() < 0 {
                padding += bytes;
            }
            self.layout.reserve(padding.into(), span)?;
            for &label in &self.layout.unsettled_labels {
                self.symbols.all[label].value = Value::Known(self.layout.here().into());
            }
        }
        Ok(())
    }

    /// Sets aside zeroed bytes in `area` without leaving the current one.
    pub fn allocate(&mut self, area: Area, size: u32, alignment: u32, span: Span) -> Outcome<Spot> {
        let current = std::mem::replace(&mut self.layout.area, area);
        self.layout.unsettled_labels.clear();
        let spot =
            self.align(alignment, span).and_then(|()| self.layout.reserve(size.into(), span));
        self.layout.area = current;
        spot
    }
}
