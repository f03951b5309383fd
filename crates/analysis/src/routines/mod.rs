//! The thread library of a Linux program with symbols: where it lies, and the calls into it.
//!
//! Its routines are followed by probes at their entries and returns. What they do inside is then
//! left out of the analyses.

mod calls;
mod table;
mod walker;

use rustc_hash::FxHashMap;
use simsoc_asm::{Abi, Image, Symbol};
use simsoc_sim::{Addr, Probe};

pub(crate) use calls::{Call, Calls, Step};
use table::ROUTINES;
pub(crate) use table::{Attempt, LockKind, Routine, Size};
pub(crate) use walker::Walker;

/// A thread's pointer stands this far past the start of its own variables.
pub(crate) const THREAD_POINTER_BIAS: u32 = 0x7000;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Library {
    /// The linker puts the libraries after the program's own code.
    start: u32,
    /// Before this lies `main`, among the libraries' start-up code.
    entry: u32,
    /// The words of the lock of `critical` with no name, and of `atomic`.
    critical: Addr,
    atomic: Addr,
}

impl Library {
    /// `None` if there is no library, or no symbols to follow it by.
    pub fn of(image: &Image) -> Option<Library> {
        let libc = image.address_of("__libc_start_main").filter(|_| image.abi != Abi::Mars)?;
        let own_lines = image.lines.iter().map(|span| span.addrs.end).filter(|&end| end <= libc);
        let own_end = own_lines.max();
        let is_library = |symbol: &&Symbol| {
            let has = |starts: &[&str]| starts.iter().any(|start| symbol.name.starts_with(start));
            // Without lines, a template of the standard library may be part of the program.
            symbol.is_code
                && (has(&["GOMP_", "gomp_", "__libc_", "__cxa_", "__gxx_"])
                    || own_end.is_some() && has(&["_ZNSt", "_ZSt", "_Znw", "_Zna"]))
        };
        let after = own_end.unwrap_or(0).max(image.entry);
        let later = &image.symbols[image.symbols.partition_point(|symbol| symbol.addr < after)..];
        let start = later.iter().find(is_library).map_or(libc, |symbol| symbol.addr);
        let word = |name, otherwise| Addr(image.address_of(name).unwrap_or(otherwise));
        Some(Library {
            start,
            entry: image.entry,
            critical: word("default_lock", 4),
            atomic: word("atomic_lock", 8),
        })
    }

    #[inline]
    pub fn has(self, pc: u32) -> bool {
        pc >= self.start
    }

    /// Whether `pc` is the program's, which for `main` only its name or its lines show.
    pub fn is_programs(self, image: &Image, pc: u32) -> bool {
        let is_main = || image.symbol_at(pc).is_some_and(|symbol| symbol.name.starts_with("main"));
        !self.has(pc) && (pc > self.entry || image.line_at(pc).is_some() || is_main())
    }

    /// The lock that a routine with this first argument is about.
    pub fn lock(self, kind: LockKind, argument: u32) -> Addr {
        match kind {
            LockKind::Critical => self.critical,
            LockKind::Atomic => self.atomic,
            _ => Addr(argument),
        }
    }

    /// The entry of each routine that the image has, with its number.
    pub fn entries(self, image: &Image) -> Vec<(u32, u8, Routine)> {
        let names = ROUTINES.iter().zip(0..).flat_map(|(&(_, names), number)| {
            names.split_whitespace().map(move |name| (name, number))
        });
        let numbers: FxHashMap<&str, u8> = names.collect();
        let entry = |symbol: &Symbol| {
            // A program may have a function of its own called `free` or `sem_wait`.
            let number = match self.has(symbol.addr) {
                true => numbers.get(symbol.name.as_str()).copied()?,
                false => table::outlined(&symbol.name)?,
            };
            Some((symbol.addr, number, routine(number)))
        };
        let mut entries: Vec<_> =
            image.symbols.iter().filter(|symbol| symbol.is_code).filter_map(entry).collect();
        entries.dedup_by_key(|&mut (addr, ..)| addr);
        entries
    }

    /// With `for_races`, also those of the routines that only order accesses.
    pub fn probes(self, image: &Image, for_races: bool) -> Vec<(u32, Probe)> {
        let wanted = self
            .entries(image)
            .into_iter()
            .filter(|(.., routine)| for_races || !routine.only_orders());
        let probe = |(addr, number, routine): (u32, u8, Routine)| match (routine, routine.returns())
        {
            (Routine::Allocate(_) | Routine::Free, returns) => {
                (addr, Probe::Allocator { routine: number, returns })
            }
            (_, returns) => (addr, Probe::Call { routine: number, returns }),
        };
        wanted.map(probe).collect()
    }
}

pub(crate) fn routine(number: u8) -> Routine {
    ROUTINES[usize::from(number)].0
}
