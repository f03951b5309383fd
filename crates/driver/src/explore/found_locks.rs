//! Finding a program's unannotated locks as `run` does, so that the model checker can check them.

use std::collections::BTreeMap;

use simsoc_analysis::{Analyses, has_atomics};
use simsoc_asm::{Abi, AnnotationKind};
use simsoc_sim::host::{Host, Stream};
use simsoc_sim::{Cycle, Engine, LockWord};

use crate::error::Result;
use crate::simulation::Setup;

/// A program that is small enough for a proof has used its locks by then.
const LONGEST_RUN: Cycle = Cycle(200_000);
/// A broken lock may not look like one in every interleaving.
const JITTERS: [Option<u64>; 3] = [None, Some(1), Some(2)];

/// Lets several runs read the same standard input, and prints nothing.
pub(super) struct Rewindable<'a> {
    host: &'a mut dyn Host,
    read: Vec<Option<u8>>,
    position: usize,
}

impl<'a> Rewindable<'a> {
    pub fn new(host: &'a mut dyn Host) -> Self {
        Rewindable { host, read: Vec::new(), position: 0 }
    }
}

impl Host for Rewindable<'_> {
    fn write(&mut self, _: Stream, _: &[u8]) {}

    fn read_byte(&mut self) -> Option<u8> {
        if self.position == self.read.len() {
            self.read.push(self.host.read_byte());
        }
        let byte = self.read[self.position];
        self.position += usize::from(byte.is_some());
        byte
    }
}

/// The words that a few short runs use as locks. `input` is left at its start.
pub(super) fn find(setup: &Setup, input: &mut Rewindable<'_>) -> Result<Vec<LockWord>> {
    let image = &setup.image;
    // The model checker knows the holder of such a lock by its core, and tasks move between cores.
    let has_tasks = image.annotations.iter().any(|a| a.kind == AnnotationKind::TaskSwitch);
    if image.abi != Abi::Mars || has_tasks || !has_atomics(image) {
        return Ok(Vec::new());
    }
    let mut found = BTreeMap::new();
    for jitter in JITTERS {
        let mut machine = setup.machine()?;
        jitter.into_iter().for_each(|seed| machine.add_jitter(seed));
        let mut analyses = Analyses::new(image.clone(), &setup.config);
        machine.run(LONGEST_RUN, Engine::Fast, input, &mut analyses);
        input.position = 0;
        let findings = analyses.findings(machine.now());
        let has_locks = !findings.locks.is_empty();
        for word in findings.locks.into_iter().filter_map(|lock| lock.word) {
            found.entry(word.addr).or_insert(word);
        }
        // A program that annotates the locks that it uses has no need of more runs.
        if has_locks && found.is_empty() {
            break;
        }
    }
    Ok(found.into_values().collect())
}
