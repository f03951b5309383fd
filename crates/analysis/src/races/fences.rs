//! C11's fences. A compiler makes an ordered atomic of a relaxed one and `sync` instructions: one
//! before it to release, and one after it to acquire. So only fences order, through the atomics
//! between them.

use simsoc_asm::Image;
use simsoc_isa::{Op, Operand};

use super::clock::VectorClock;
use crate::code::Instruction;
use crate::own_lines::programs_line;

/// How many of a thread's fences a store that is read later may have followed.
const REMEMBERED: usize = 4;

#[derive(Clone, Default)]
pub(super) struct Fences {
    /// The thread's clock at its latest fences, the oldest first.
    released: Vec<VectorClock>,
    /// What its next fence will acquire.
    pub pending: VectorClock,
}

impl Fences {
    pub fn pass(&mut self, clock: &mut VectorClock) {
        clock.join(&self.pending);
        let mut latest = if self.released.len() == REMEMBERED {
            self.released.remove(0)
        } else {
            VectorClock::default()
        };
        latest.clone_from(clock);
        self.released.push(latest);
    }

    /// What a store that `thread` made in `epoch` releases.
    pub fn released_by(&self, thread: u32, epoch: u32) -> Option<&VectorClock> {
        self.released.iter().rev().find(|clock| clock.of(thread) < epoch)
    }
}

/// The fences that the source asks for. GCC also puts them around a relaxed read-modify-write, and
/// at -O0 around every atomic of C++.
pub(crate) fn meant(image: &Image) -> impl Iterator<Item = u32> {
    let is_relaxed = |pc| {
        programs_line(image, pc).and_then(|line| line.text).is_some_and(has_only_relaxed_atomics)
    };
    Instruction::among(image, [Op::Sync]).map(|sync| sync.pc).filter(move |&pc| !is_relaxed(pc))
}

fn has_only_relaxed_atomics(line: &str) -> bool {
    let line = line.to_lowercase();
    let count = |words: &[&str]| words.iter().map(|word| line.matches(word).count()).sum::<usize>();
    let calls = count(&[
        "load(",
        "store(",
        "_load_",
        "_store_",
        "fetch",
        "exchange",
        "test_and_set",
        "clear",
    ]);
    let ordered =
        count(&["acquire", "release", "acq_rel", "seq_cst", "consume", "fence", "__sync"]);
    ordered == 0 && count(&["relaxed"]) >= calls.max(1)
}

/// Whether the `ll` or `sc` at `pc` is part of a compiler's atomic, which stores through `$at`. One
/// in inline assembly is taken to order by itself, as it does on this machine.
pub(super) fn is_compilers(image: &Image, pc: u32) -> bool {
    let mut code = Instruction::beside(image, pc.wrapping_sub(4), 4).take(16);
    code.find(|i| i.op == Op::Sc).is_some_and(|sc| sc.register(Operand::Rt) == 1)
}

/// Whether the source shows the load or store at `pc` to be atomic. The machine code does not.
pub(super) fn is_atomic_in_source(image: &Image, pc: u32) -> bool {
    let is_linked =
        Instruction::at(image, pc).is_some_and(|i| i.op == Op::Ll || i.is_atomic_write());
    let before =
        image.line_at(pc).and_then(|span| image.source_line(span.file, span.line.checked_sub(1)?));
    is_linked
        || before.and_then(|line| line.text).is_some_and(|text| text.contains("omp atomic"))
        || image.source_at(pc).is_some_and(|line| {
            let words = ["atomic_load", "atomic_store", "atomic_flag_clear", "omp atomic"];
            line.file == "atomic_base.h"
                || line.text.is_some_and(|text| words.iter().any(|word| text.contains(word)))
        })
}
