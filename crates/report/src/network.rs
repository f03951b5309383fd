//! The network of a tiled machine, under the names that a report gives it.

use serde::{Serialize, Serializer};
use simsoc_sim::NetworkStats;

use crate::words::ratio;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NetworkReport {
    /// Of the routers, which are numbered row by row. A ring or a crossbar is one row.
    pub columns: usize,
    pub rows: usize,
    pub messages: u64,
    pub flits: u64,
    #[serde(serialize_with = "as_object")]
    pub by_kind: Vec<(String, u64)>,
    pub mean_latency: f64,
    /// What that would be if no message met another.
    pub mean_idle_latency: f64,
    pub links: Vec<LinkReport>,
    /// By tile.
    pub homes: Vec<HomeReport>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LinkReport {
    pub from: usize,
    pub to: usize,
    pub flits: u64,
    pub utilization: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct HomeReport {
    pub busy_cycles: u64,
    pub utilization: f64,
}

fn as_object<S: Serializer>(counts: &[(String, u64)], to: S) -> Result<S::Ok, S::Error> {
    to.collect_map(counts.iter().map(|(name, count)| (name, count)))
}

impl NetworkReport {
    pub(crate) fn new(network: &NetworkStats, cycles: u64) -> NetworkReport {
        // What is booked counts at once, so a run that is cut short may have more than fits.
        let share = |busy: u64| ratio(busy.min(cycles), cycles);
        let messages = network.by_kind.iter().map(|(_, count)| count).sum();
        let link = |&(from, to, flits)| LinkReport { from, to, flits, utilization: share(flits) };
        let home = |&busy_cycles| HomeReport { busy_cycles, utilization: share(busy_cycles) };
        NetworkReport {
            columns: network.grid.0,
            rows: network.grid.1,
            messages,
            flits: network.flits,
            by_kind: network.by_kind.clone(),
            mean_latency: ratio(network.latency, messages),
            mean_idle_latency: ratio(network.idle_latency, messages),
            links: network.links.iter().map(link).collect(),
            homes: network.homes.iter().map(home).collect(),
        }
    }
}
