//! The probes that the analyses need in a machine, and those that bound a region.

use std::sync::Arc;

use simsoc_asm::{Abi, Image};

use simsoc_sim::Probe;

use crate::routines::{Library, Routine};
use crate::spins;

/// Those of every run.
pub fn probes(image: &Arc<Image>) -> Vec<(u32, Probe)> {
    let library = Library::of(image);
    let mut probes = library.map(|library| library.probes(image, false)).unwrap_or_default();
    if library.is_some() || image.abi == Abi::Mars {
        probes.extend(spins::probes(image, library));
    }
    probes
}

/// Those that the race check needs too.
pub fn race_probes(image: &Image) -> Vec<(u32, Probe)> {
    let Some(library) = Library::of(image) else { return Vec::new() };
    let fences = crate::races::fences::meant(image).filter(|&pc| !library.has(pc));
    fences.map(|pc| (pc, Probe::Fence)).chain(library.probes(image, true)).collect()
}

/// The entries of the routines that run an OpenMP parallel region.
pub fn parallel_entries(image: &Image) -> Vec<u32> {
    let entries = Library::of(image).into_iter().flat_map(|library| library.entries(image));
    entries.filter(|&(.., routine)| routine == Routine::Parallel).map(|(addr, ..)| addr).collect()
}
