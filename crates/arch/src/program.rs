//! What the machine needs to know of an image while it runs: where code is, and where it ends.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use simsoc_asm::{Annotation, Dialect, Endian, Image};
use simsoc_base::config::Config;
use simsoc_base::event::Probe;
use simsoc_base::stop::FaultKind;
use simsoc_base::units::{Addr, CoreId};

use crate::access::Access;
use crate::cpu::decode::Decoded;
use crate::cpu::execute::Wiring;
use crate::map::{AddressMap, RETURN_TO_HALT, Region};

#[derive(Clone, Debug)]
pub struct Program {
    pub image: Arc<Image>,
    /// Sorted, and so by address.
    pub probes: Arc<Vec<(u32, Probe)>>,
    text: Spans,
    data_in_text: Spans,
    writable_text: bool,
    wiring: Wiring,
}

/// Ranges of addresses, apart and in order. A source may have thousands.
#[derive(Clone, Debug)]
struct Spans(Arc<[Range<u32>]>);

impl Spans {
    fn new(ranges: impl Iterator<Item = Range<u32>>) -> Spans {
        let mut spans: Vec<_> = ranges.collect();
        spans.sort_by_key(|span| span.start);
        spans.dedup_by(|next, kept| {
            let overlaps = next.start < kept.end;
            if overlaps {
                kept.end = kept.end.max(next.end);
            }
            overlaps
        });
        Spans(spans.into())
    }

    #[inline]
    fn touch(&self, bytes: RangeInclusive<u32>) -> bool {
        let first = self.0.partition_point(|span| span.end <= *bytes.start());
        self.0.get(first).is_some_and(|span| span.start <= *bytes.end())
    }
}

impl Program {
    pub fn new(image: Arc<Image>, config: &Config) -> Program {
        let code = image.segments.iter().filter(|segment| segment.executable);
        Program {
            text: Spans::new(code.map(|code| code.base..code.base.saturating_add(code.size))),
            data_in_text: Spans::new(image.data_in_text.iter().cloned()),
            writable_text: config.memory.writable_text || image.dialect == Dialect::Spim,
            wiring: Wiring {
                byte_order: if image.endian == Endian::Big { 3 } else { 0 },
                delay_slots: image.delay_slots,
                core: 0,
                cores: config.cores as u16,
            },
            image,
            probes: Arc::default(),
        }
    }

    /// The map of the image's segments.
    pub fn address_map(&self) -> AddressMap {
        let mut map = AddressMap::default();
        // Where two kinds share a grain of the map, the later kind here must win.
        for region in [Region::ReadOnly, Region::Data, Region::Text] {
            for segment in &self.image.segments {
                let kind = match (segment.executable, segment.writable) {
                    (true, _) => Region::Text,
                    (false, true) => Region::Data,
                    (false, false) => Region::ReadOnly,
                };
                if kind == region {
                    map.set(segment.base..segment.base.saturating_add(segment.size), region);
                }
            }
        }
        map
    }

    #[inline]
    pub fn wiring(&self, core: CoreId) -> Wiring {
        Wiring { core: core.0, ..self.wiring }
    }

    #[inline]
    pub fn annotations(&self) -> &[Annotation] {
        &self.image.annotations
    }

    #[inline]
    pub fn probes_at(&self, pc: u32) -> impl Iterator<Item = Probe> {
        let from = &self.probes[self.first_probe(pc).unwrap_or(self.probes.len())..];
        from.iter().take_while(move |&&(addr, _)| addr == pc).map(|&(_, probe)| probe)
    }

    /// The place in `probes` of the first one at `pc`.
    #[inline]
    pub fn first_probe(&self, pc: u32) -> Option<usize> {
        let first = self.probes.partition_point(|&(addr, _)| addr < pc);
        self.probes.get(first).is_some_and(|&(addr, _)| addr == pc).then_some(first)
    }

    #[inline]
    pub fn has_instruction(&self, pc: u32) -> bool {
        pc.is_multiple_of(4) && self.text.touch(pc..=pc)
    }

    /// `word` as the instruction at `pc`, or `None` for a reserved encoding.
    pub fn decode(&self, word: u32, pc: u32) -> Option<Decoded> {
        let mut decoded = Decoded::new(word, pc)?;
        if let Some(target) = self.image.far_target(word, pc) {
            decoded.instruction.imm = target;
        }
        Some(decoded)
    }

    pub fn has_handler(&self) -> bool {
        self.has_instruction(self.image.layout.addresses().handler)
    }

    /// Whether a core that gets to `pc`, where there is no instruction, has simply finished.
    pub fn halts_at(&self, pc: u32) -> bool {
        // A last branch that is not taken leads past its empty delay slot.
        let slot = if self.wiring.delay_slots { 4 } else { 0 };
        let is_end = |end: u32| pc == end || pc.wrapping_sub(slot) == end;
        let is_past_text = self.text.0.iter().any(|text| is_end(text.end.next_multiple_of(4)));
        let is_in_text_area = || self.image.layout.addresses().text.contains(&pc);
        pc == RETURN_TO_HALT
            || match self.image.dialect {
                Dialect::Auto => is_past_text,
                Dialect::Mars => is_past_text || pc.is_multiple_of(4) && is_in_text_area(),
                Dialect::Spim => false,
            }
    }

    /// Whether the source put data in the word at `addr`, in the midst of the text.
    pub fn is_data_in_text(&self, addr: Addr) -> bool {
        self.data_in_text.touch(addr.word().0..=addr.0 | 3)
    }

    /// The region of `addr` if an access may go there, or else the fault that it causes.
    #[inline]
    pub fn check(&self, map: &AddressMap, addr: Addr, write: bool) -> Result<Region, FaultKind> {
        match map.region(addr) {
            Region::Unmapped => Err(FaultKind::Unmapped { addr, write }),
            Region::Guard => Err(FaultKind::StackOverflow { addr }),
            Region::ReadOnly if write => Err(FaultKind::ReadOnly { addr }),
            Region::Text if write && !self.may_store_in_text(addr) => {
                Err(FaultKind::TextStore { addr })
            }
            region => Ok(region),
        }
    }

    /// The same for an instruction's access.
    #[inline]
    pub fn locate(&self, map: &AddressMap, access: &Access) -> Result<Region, FaultKind> {
        self.check(map, self.first_byte(access), access.writes())
    }

    /// The same for a system call's.
    pub fn check_for_os(
        &self,
        map: &AddressMap,
        addr: Addr,
        write: bool,
    ) -> Result<Region, FaultKind> {
        match self.check(map, addr, write)? {
            Region::Device => Err(FaultKind::Device { addr, reason: "a syscall cannot use it" }),
            region => Ok(region),
        }
    }

    #[inline]
    pub fn first_byte(&self, access: &Access) -> Addr {
        access.first_byte(self.wiring.byte_order)
    }

    /// Whether `addr`, which lies in `region`, holds an instruction.
    pub fn is_code(&self, region: Region, addr: Addr) -> bool {
        region == Region::Text && !self.is_data_in_text(addr)
    }

    fn may_store_in_text(&self, addr: Addr) -> bool {
        let mut writable = self.image.segments.iter().filter(|segment| segment.writable);
        self.writable_text
            || self.is_data_in_text(addr)
            || writable.any(|segment| addr.0.wrapping_sub(segment.base) < segment.size)
    }
}
