//! What the text report says of a tiled machine's network.

use std::cmp::Reverse;

use simsoc_sim::config::Topology;

use crate::network::{LinkReport, NetworkReport};
use crate::report::Report;
use crate::words::{clipped, counted, grouped, mean, percent};

const BUSIEST: usize = 3;

impl Report {
    /// Paragraphs for the totals, each a label and its items.
    pub(super) fn network_totals(&self, network: &NetworkReport) -> [(&str, Vec<String>); 4] {
        let shape = match self.config.network.topology {
            Topology::Mesh => format!("{}x{} mesh", network.columns, network.rows),
            other => other.name().into(),
        };
        let latency = format!(
            "mean latency {} ({} when idle)",
            mean(network.mean_latency),
            mean(network.mean_idle_latency)
        );
        let mut kinds: Vec<_> = network.by_kind.iter().filter(|&&(_, count)| count > 0).collect();
        kinds.sort_by_key(|&&(_, count)| Reverse(count));
        let kinds =
            kinds.iter().map(|(name, count)| format!("{} {}", clipped(name, 24), grouped(*count)));
        let busy = |(name, cycles): (String, u64)| format!("{name} ({})", self.share(cycles));
        [
            (
                "Network",
                vec![
                    shape,
                    counted(network.messages, "message"),
                    counted(network.flits, "flit"),
                    latency,
                ],
            ),
            ("Messages", kinds.collect()),
            ("Busy links", self.busiest_links(network).into_iter().map(busy).collect()),
            ("Busy homes", busiest_homes(network).into_iter().map(busy).collect()),
        ]
    }

    /// How loaded the network is, as the start of a sentence.
    pub(super) fn network_load(&self, network: &NetworkReport) -> Option<String> {
        let (link, home) = (
            self.busiest_links(network).into_iter().next(),
            busiest_homes(network).into_iter().next()?,
        );
        let link = link
            .map(|(name, flits)| format!(", and the busiest link ({name}) {}", self.share(flits)));
        Some(format!(
            "The busiest home, at {}, was busy {} of the time{}",
            home.0,
            self.share(home.1),
            link.unwrap_or_default()
        ))
    }

    fn share(&self, cycles: u64) -> String {
        percent(cycles.min(self.cycles), self.cycles)
    }

    fn busiest_links(&self, network: &NetworkReport) -> Vec<(String, u64)> {
        let is_crossbar = self.config.network.topology == Topology::Crossbar;
        let end = |node: usize| match is_crossbar && node == network.homes.len() {
            true => "switch".into(),
            false => node.to_string(),
        };
        let named =
            |link: &LinkReport| (format!("{} to {}", end(link.from), end(link.to)), link.flits);
        busiest(network.links.iter().map(named).collect())
    }
}

fn busiest_homes(network: &NetworkReport) -> Vec<(String, u64)> {
    let homes = network.homes.iter().enumerate();
    busiest(homes.map(|(tile, home)| (format!("tile {tile}"), home.busy_cycles)).collect())
}

fn busiest(mut all: Vec<(String, u64)>) -> Vec<(String, u64)> {
    all.retain(|&(_, busy)| busy > 0);
    all.sort_by_key(|&(_, busy)| Reverse(busy));
    all.truncate(BUSIEST);
    all
}
