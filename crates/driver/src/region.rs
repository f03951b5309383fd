//! The options that choose the part of a run to measure.

use simsoc_analysis::parallel_entries;
use simsoc_asm::{Abi, Image};
use simsoc_report::{RegionReport, grouped};
use simsoc_sim::{Machine, Probe, RegionOptions};

use crate::error::{Error, Result};
use crate::text::suggestion;

const THREADS: &str = "threads";

/// What `--region` and `--fast-forward` say.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Region {
    /// A function, or `threads`. Without one, the program's annotations count.
    pub name: Option<String>,
    pub fast_forward: bool,
}

impl Region {
    /// `None` if the run has no region.
    pub fn options(&self, image: &Image) -> Result<Option<RegionOptions>> {
        let each =
            |addrs: &[u32], probe| addrs.iter().map(|&addr| (addr, probe)).collect::<Vec<_>>();
        let probes = match self.name.as_deref() {
            Some(THREADS) if image.abi == Abi::Mars => {
                return Err(Error::usage(
                    "--region threads: only a Linux program has threads. Name a function, or \
                     use .region_begin and .region_end",
                ));
            }
            Some(THREADS) => each(&parallel_entries(image), Probe::RegionCall),
            Some(name) => each(&entries(image, name)?, Probe::RegionCall),
            None if !image.region_begins.is_empty() => [
                each(&image.region_begins, Probe::RegionBegin),
                each(&image.region_ends, Probe::RegionEnd),
            ]
            .concat(),
            None if self.fast_forward => {
                return Err(Error::usage(
                    "--fast-forward needs a region to go to: add --region FUNCTION or --region \
                     threads, or annotate one",
                ));
            }
            None => return Ok(None),
        };
        Ok(Some(RegionOptions {
            probes,
            threads: self.name.as_deref() == Some(THREADS),
            fast_forward: self.fast_forward,
        }))
    }

    /// The region's figures, and what the user should know of them.
    pub fn report(&self, machine: &Machine) -> (Option<RegionReport>, Option<String>) {
        let name = self.name.clone().unwrap_or("annotated".into());
        let Some(found) = machine.region() else {
            let why = match self.name.as_deref() {
                Some(THREADS) => {
                    "the program started no thread. Name the threads' function to measure a run \
                     with one thread too"
                        .into()
                }
                Some(name) => {
                    format!("`{name}` was never called, or only where the compiler has inlined it")
                }
                None => "the program did not come to its start".into(),
            };
            return (
                None,
                machine.has_region().then(|| format!("The region was not entered: {why}.")),
            );
        };
        let note = (found.untimed_cycles > 0).then(|| {
            format!(
                "{} of the region's cycles lie between two stays in it, and ran with no timing.",
                grouped(found.untimed_cycles)
            )
        });
        (Some(RegionReport::new(name, self.fast_forward, &found)), note)
    }
}

/// The entries of the functions of that name, and of the copies that a compiler has made of them.
fn entries(image: &Image, name: &str) -> Result<Vec<u32>> {
    let functions = || image.symbols.iter().filter(|symbol| symbol.is_code);
    let last = name.rsplit(':').next().unwrap_or(name);
    let is_it = |symbol: &&simsoc_asm::Symbol| {
        let (stem, suffix) = symbol.name.split_once('.').unwrap_or((&symbol.name, ""));
        let is_copy =
            ["constprop", "isra", "part", "lto_priv"].iter().any(|kind| suffix.starts_with(kind))
                && !suffix.contains("cold");
        symbol.name == name
            || (suffix.is_empty() || is_copy)
                && stem.contains(last)
                && (stem == name || symbol.source_name().split('<').next() == Some(name))
    };
    let found: Vec<u32> = functions().filter(is_it).map(|symbol| symbol.addr).collect();
    if found.is_empty() {
        let advice = match suggestion(name, functions().map(|symbol| symbol.name.as_str())) {
            _ if image.symbols.is_empty() => "; the file has no symbols".into(),
            near if near.is_empty() && image.delay_slots => {
                "; if the compiler has inlined it, declare it __attribute__((noinline))".into()
            }
            near => near,
        };
        return Err(Error::usage(format!(
            "--region {name}: the program has no such function{advice}"
        )));
    }
    Ok(found)
}
