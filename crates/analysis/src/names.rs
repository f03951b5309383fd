//! Turns addresses, annotations and owners into the program's own words.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::Serialize;
use simsoc_asm::{Abi, AnnotationKind, Depth, Image, Part, SourceLine, Variable};
use simsoc_sim::addresses::LOCK_MEMORY;
use simsoc_sim::{Addr, CoreId, Cycle, Event, Machine, SyncObject, SyncObjects};

use crate::origins::{Block, Origins};
use crate::own_lines::programs_line;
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
        Place::of_line(image, core, cycle, pc, source)
    }

    /// Where a header's code is inlined, it has the line of the program that calls that.
    pub(crate) fn in_program(image: &Image, core: CoreId, cycle: Cycle, pc: Addr) -> Place {
        Place::of_line(image, core, cycle, pc, programs_line(image, pc.0))
    }

    pub(crate) fn of_line(
        image: &Image,
        core: CoreId,
        cycle: Cycle,
        pc: Addr,
        source: Option<SourceLine<'_>>,
    ) -> Place {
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

/// The function of the instruction at `pc` and those that it is inlined in, innermost first. Each
/// comes with its place, and whether that is in a header.
pub(crate) fn source_frames(image: &Image, core: CoreId, pc: u32) -> Vec<(String, Place, bool)> {
    let mut line = image.line_at(pc).map(|span| (span.file, span.line));
    let frame = |function: String, line: Option<(u32, u32)>| {
        let source = line.and_then(|(file, line)| image.source_line(file, line));
        (
            function,
            Place::of_line(image, core, Cycle(0), Addr(pc), source),
            line.is_some_and(|(file, _)| image.files[file as usize].is_system),
        )
    };
    let mut frames = Vec::new();
    for call in image.debug.inlined_at(pc) {
        frames.push(frame(
            call.callee.clone(),
            std::mem::replace(&mut line, call.file.map(|file| (file, call.line))),
        ));
    }
    frames
        .push(frame(image.name_of(image.symbol_at(pc).map_or(pc, |function| function.addr)), line));
    frames
}

/// `file:line` without the folder, or else the function.
pub(crate) fn short_location(image: &Image, pc: u32) -> String {
    match (programs_line(image, pc), image.symbol_at(pc)) {
        (Some(SourceLine { file, line, .. }), _) => {
            format!("{}:{line}", file.rsplit(['/', '\\']).next().unwrap_or(file))
        }
        (None, Some(function)) => function.source_name().into(),
        (None, None) => Addr(pc).to_string(),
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

/// The same down to a member or an element, where the variable's type is known.
pub(crate) fn static_variable(image: &Image, addr: Addr, depth: Depth) -> Part {
    let is_typed =
        !image.lines.is_empty() && image.symbol_at(addr.0).is_some_and(|symbol| !symbol.is_code);
    let Some(variable) = is_typed.then(|| image.debug.static_at(addr.0)).flatten() else {
        return Part { path: address_name(image, addr), is_atomic: false };
    };
    let part = image.debug.part_at(variable.of_type, addr.0 - variable.addr, depth);
    // Only the symbol has the namespace.
    let symbol = image.symbol_at(addr.0).filter(|symbol| symbol.name.starts_with("_ZN"));
    let name = symbol.map_or(variable.name.as_str().into(), |symbol| symbol.source_name());
    let name = name.trim_start_matches("(anonymous namespace)::");
    Part { path: format!("{name}{}", part.path), ..part }
}

fn serialize_path<S: serde::Serializer>(path: &Option<String>, to: S) -> Result<S::Ok, S::Error> {
    path.as_deref().map(portable_path).serialize(to)
}

#[derive(Clone)]
pub(crate) struct Names {
    pub image: Arc<Image>,
    pub cores: usize,
    pub objects: SyncObjects,
    pub origins: Origins,
    /// What OpenMP's locks and barriers are called, which are no variables.
    pub labels: FxHashMap<Addr, Label>,
    /// The static pointers and their values, once a report is being made.
    pointers: Vec<(u32, Variable)>,
}

#[derive(Clone, Copy)]
pub(crate) enum Label {
    Fixed(&'static str),
    /// Followed by the line of the instruction at this address.
    At(&'static str, u32),
    /// `critical` with a name.
    Critical,
}

impl Names {
    pub fn new(image: Arc<Image>, cores: u32) -> Names {
        let (origins, labels, pointers) = Default::default();
        Names {
            objects: SyncObjects::new(&image.annotations),
            image,
            cores: cores as usize,
            origins,
            labels,
            pointers,
        }
    }

    /// Names that also call a block of the heap by a variable that points at it in `machine`.
    pub fn with_pointers(&self, machine: &Machine) -> Names {
        let variables = self
            .origins
            .has_heap()
            .then(|| self.image.debug.static_pointers())
            .into_iter()
            .flatten();
        let pointers = variables
            .filter_map(|pointer| Some((machine.peek(CoreId(0), Addr(pointer.addr))?, pointer)));
        Names { pointers: pointers.collect(), ..self.clone() }
    }

    /// The annotation with this index, when its register (if any) holds `value`.
    pub fn annotation(&self, index: u32, value: u32) -> Option<(AnnotationKind, SyncObject)> {
        let kind = self.image.annotations.get(index as usize)?.kind;
        Some((kind, self.objects.of_annotation(index as usize, value)))
    }

    /// The variable, member or element that holds the word at `addr`.
    pub fn address(&self, addr: Addr) -> String {
        self.variable(addr, Depth::Word).path
    }

    /// The same to any depth, with the whole name as its `path`.
    pub fn variable(&self, addr: Addr, depth: Depth) -> Part {
        let (image, debug) = (&self.image, &self.image.debug);
        let named = |name: &str, part: Part| Part { path: format!("{name}{}", part.path), ..part };
        let plain = |path| Part { path, is_atomic: false };
        if image.symbol_at(addr.0).is_some() {
            return static_variable(image, addr, depth);
        }
        let Some(block) = self.origins.of(addr) else {
            let own = self
                .origins
                .thread_of(addr)
                .map(|(kind, thread)| format!("{kind}(thread {thread})"));
            return plain(own.unwrap_or_else(|| address_name(image, addr)));
        };
        if !block.is_frame {
            return self.through_pointer(addr, block, depth).unwrap_or_else(|| {
                let offset = Some(addr.0 - block.start).filter(|&offset| offset > 0);
                let offset = offset.map_or(String::new(), |offset| format!("+{offset}"));
                plain(format!("heap({}){offset}", short_location(image, block.site)))
            });
        }
        let function =
            image.symbol_at(block.site).map(|function| function.source_name()).unwrap_or_default();
        let offset =
            |local: &Variable| addr.0.wrapping_sub(block.frame_base().wrapping_add(local.addr));
        match debug.locals_at(block.site).find(|local| offset(local) < debug.size_of(local.of_type))
        {
            Some(local) => named(
                &format!("{function}::{}", local.name),
                debug.part_at(local.of_type, offset(local), depth),
            ),
            None => plain(format!("stack({function})+{}", addr.0 - block.start)),
        }
    }

    fn through_pointer(&self, addr: Addr, block: Block, depth: Depth) -> Option<Part> {
        let debug = &self.image.debug;
        let inside =
            self.pointers.iter().filter(|(value, _)| (block.start..=addr.0).contains(value));
        let typed =
            inside.map(|(value, pointer)| (*value, pointer, debug.size_of(pointer.of_type)));
        // A pointer to bytes is mostly just what `malloc` gave.
        let (value, pointer, size) = typed
            .filter(|&(.., size)| size > 0)
            .min_by_key(|&(value, _, size)| (size == 1, value))?;
        self.origins.present(addr).filter(|&present| present == block)?;
        let (index, part) = (
            (addr.0 - value) / size,
            debug.part_at(pointer.of_type, (addr.0 - value) % size, depth),
        );
        let (name, is_single) = (&pointer.name, (block.end - value) / size < 2 && index == 0);
        let path = match part.path.strip_prefix('.') {
            Some(member) if is_single => format!("{name}->{member}"),
            _ if is_single && part.path.is_empty() => format!("*{name}"),
            _ => format!("{name}[{index}]{}", part.path),
        };
        Some(Part { path, ..part })
    }

    pub fn object(&self, object: SyncObject) -> String {
        self.objects.name(object, |addr| match self.labels.get(&addr) {
            Some(Label::Fixed(name)) => (*name).into(),
            Some(Label::At(what, pc)) => format!("{what}({})", short_location(&self.image, *pc)),
            Some(Label::Critical) => {
                format!(
                    "omp critical({})",
                    self.image.name_of(addr.0).trim_start_matches(".gomp_critical_user_")
                )
            }
            // An annotation that is given a variable's address means all of it.
            None if !self.image.annotations.is_empty()
                && self.image.symbol_at(addr.0).is_some_and(|symbol| symbol.addr == addr.0) =>
            {
                address_name(&self.image, addr)
            }
            None => self.address(addr),
        })
    }

    /// The call that allocated the memory at `addr`, if that is on the heap.
    pub fn allocation(&self, addr: Addr) -> Option<Addr> {
        self.origins.of(addr).filter(|block| !block.is_frame).map(|block| Addr(block.site))
    }

    /// Whether a lock of a Linux program has no name, or one that the C library uses.
    pub fn is_incidental(&self, lock: SyncObject) -> bool {
        const LIBRARY: [&str; 5] =
            ["main_arena", "object_mutex", "list_lock", "list_all_lock", "free_list_lock"];
        let SyncObject::At(addr) = lock else { return false };
        let name = self.image.symbol_at(addr.0).map(|symbol| symbol.name.as_str());
        let is_reserved = |name: &str| name.starts_with('_') && !name.starts_with("_Z");
        self.image.abi != Abi::Mars
            && name.map_or(self.origins.of(addr).is_none(), |name| {
                is_reserved(name) || LIBRARY.contains(&name)
            })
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
        match at.annotation {
            Some(_) => Place::annotated(&self.image, at.core, at.cycle, at.pc, at.annotation),
            None => Place::in_program(&self.image, at.core, at.cycle, at.pc),
        }
    }
}
