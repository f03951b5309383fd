//! Turns addresses, annotations and owners into the program's own words.

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;
use simsoc_asm::{Abi, AnnotationKind, Image};
use simsoc_sim::addresses::LOCK_MEMORY;
use simsoc_sim::{Addr, CoreId, Cycle, Event, SyncObject, SyncObjects};

use crate::owner::Owner;

/// Where and when something happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Moment {
    pub core: CoreId,
    pub cycle: Cycle,
    pub pc: Addr,
    /// The index of the annotation that fired, if that is what happened.
    pub annotation: Option<u32>,
}

impl Moment {
    pub fn of(event: &Event<'_>) -> Moment {
        Moment { core: event.core, cycle: event.cycle, pc: event.pc, annotation: None }
    }
}

/// A moment of a run, in the terms of the source.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Place {
    pub core: u16,
    pub cycle: u64,
    pub pc: u32,
    /// `pc` as a label and an offset.
    pub symbol: String,
    #[serde(serialize_with = "serialize_path")]
    pub file: Option<String>,
    pub line: Option<u32>,
    pub source: Option<String>,
}

impl Place {
    pub fn new(image: &Image, core: CoreId, cycle: Cycle, pc: Addr) -> Place {
        Place::annotated(image, core, cycle, pc, None)
    }

    /// Given the index of an annotation at `pc`, it has that directive's line.
    pub fn annotated(
        image: &Image,
        core: CoreId,
        cycle: Cycle,
        pc: Addr,
        annotation: Option<u32>,
    ) -> Place {
        let annotation = annotation.and_then(|index| image.annotations.get(index as usize));
        let source = annotation
            .map_or_else(|| image.source_at(pc.0), |annotation| image.source_of(annotation));
        Place {
            core: core.0,
            cycle: cycle.0,
            pc: pc.0,
            symbol: image.name_of(pc.0),
            file: source.map(|source| source.file.into()),
            line: source.map(|source| source.line),
            source: source.and_then(|source| source.text).map(|text| text.trim().into()),
        }
    }
}

/// `path` if it is relative, else its last part: a stored report is the same on every computer.
pub fn portable_path(path: &str) -> &str {
    let name = Path::new(path).file_name().and_then(|name| name.to_str());
    name.filter(|_| Path::new(path).has_root()).unwrap_or(path)
}

/// `addr` as a label and an offset, as a word of lock memory, or else in hexadecimal.
pub fn address_name(image: &Image, addr: Addr) -> String {
    if LOCK_MEMORY.contains(&addr.0) && image.symbol_at(addr.0).is_none() {
        format!("lock_memory[{}]", (addr.0 - LOCK_MEMORY.start) / 4)
    } else {
        image.name_of(addr.0)
    }
}

fn serialize_path<S: serde::Serializer>(path: &Option<String>, to: S) -> Result<S::Ok, S::Error> {
    path.as_deref().map(portable_path).serialize(to)
}

#[derive(Clone)]
pub(crate) struct Names {
    pub image: Arc<Image>,
    pub cores: usize,
    pub objects: SyncObjects,
}

impl Names {
    pub fn new(image: Arc<Image>, cores: u32) -> Names {
        Names { objects: SyncObjects::new(&image.annotations), image, cores: cores as usize }
    }

    /// The annotation with this index, when its register (if any) holds `value`.
    pub fn annotation(&self, index: u32, value: u32) -> Option<(AnnotationKind, SyncObject)> {
        let kind = self.image.annotations.get(index as usize)?.kind;
        Some((kind, self.objects.of_annotation(index as usize, value)))
    }

    pub fn address(&self, addr: Addr) -> String {
        address_name(&self.image, addr)
    }

    pub fn object(&self, object: SyncObject) -> String {
        self.objects.name(object, |addr| self.address(addr))
    }

    /// Whether a lock of a Linux program has no name, or one that the C library uses.
    pub fn is_incidental(&self, lock: SyncObject) -> bool {
        const LIBRARY: [&str; 5] =
            ["main_arena", "object_mutex", "list_lock", "list_all_lock", "free_list_lock"];
        let SyncObject::At(addr) = lock else { return false };
        let name = self.image.symbol_at(addr.0).map(|symbol| symbol.name.as_str());
        self.image.abi != Abi::Mars
            && name.is_none_or(|name| name.starts_with('_') || LIBRARY.contains(&name))
    }

    pub fn owner(&self, owner: Owner) -> String {
        match owner {
            Owner::Core(core) if core.index() == self.cores => "the hardware task".into(),
            Owner::Core(core) => format!("core {core}"),
            // A kernel may number its tasks rather than point at them.
            Owner::Task(SyncObject::At(Addr(number @ 0..0x10000))) => format!("task {number}"),
            Owner::Task(task) => format!("task {}", self.object(task)),
            Owner::Thread(id) => format!("thread {id}"),
        }
    }

    pub fn place(&self, at: Moment) -> Place {
        Place::annotated(&self.image, at.core, at.cycle, at.pc, at.annotation)
    }
}
