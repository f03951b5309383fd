//! The reservations that `ll` opens and `sc` needs: at most one for each core.

use crate::units::{Addr, CoreId, CoreSet, LineAddr};

#[derive(Clone, Debug)]
pub(crate) struct Reservations {
    line_bytes: u32,
    /// The word that each core has reserved.
    words: Vec<Option<Addr>>,
    /// The cores with a reservation on each line, so that closing them does not cost by the core.
    lines: Vec<(LineAddr, CoreSet)>,
}

impl Reservations {
    pub fn new(cores: usize, line_bytes: u32) -> Reservations {
        Reservations { line_bytes, words: vec![None; cores], lines: Vec::new() }
    }

    pub fn of(&self, core: CoreId) -> Option<Addr> {
        self.words[core.index()]
    }

    /// The cores with a reservation on the line of `addr`.
    #[inline]
    pub fn holders(&self, addr: Addr) -> CoreSet {
        let line = LineAddr::of(addr, self.line_bytes);
        self.lines.iter().find(|entry| entry.0 == line).map_or(CoreSet::EMPTY, |entry| entry.1)
    }

    pub fn open(&mut self, core: CoreId, addr: Addr) {
        self.close(core);
        self.words[core.index()] = Some(addr);
        let line = LineAddr::of(addr, self.line_bytes);
        match self.lines.iter_mut().find(|entry| entry.0 == line) {
            Some((_, cores)) => cores.insert(core),
            None => self.lines.push((line, CoreSet::only(core))),
        }
    }

    pub fn close(&mut self, core: CoreId) {
        if self.words[core.index()].take().is_some() {
            self.lines.retain_mut(|(_, cores)| {
                cores.remove(core);
                !cores.is_empty()
            });
        }
    }
}
