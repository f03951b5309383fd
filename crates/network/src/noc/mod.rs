//! The network on chip: when a packet arrives, and how busy each link is.
//!
//! Switching is virtual cut-through with unbounded buffers. A packet reserves every link of its
//! route when it is sent, so nothing happens per cycle or per flit. docs/network.md has the model.

mod link;
mod topology;

use simsoc_base::units::Cycle;

use link::Link;
pub use topology::{Layout, Topology};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parameters {
    pub topology: Topology,
    /// 1 to 256.
    pub nodes: usize,
    /// What a link carries in a cycle: one flit.
    pub link_bytes: u32,
    pub router_latency: u32,
    pub link_latency: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packet {
    pub from: usize,
    pub to: usize,
    /// At least 1.
    pub flits: u32,
    /// Ordered packets between the same two nodes arrive in the order sent.
    pub ordered: bool,
}

/// The traffic of one direction of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkUse {
    pub from: usize,
    pub to: usize,
    /// Also the cycles for which it is busy. A packet counts from when it is sent.
    pub flits: u64,
}

#[derive(Clone, Debug)]
pub struct Network {
    parameters: Parameters,
    layout: Layout,
    links: Vec<Link>,
    ports: Vec<Port>,
}

/// Where a node meets its router.
#[derive(Clone, Debug, Default)]
struct Port {
    injection: Link,
    ejection: Link,
    /// The destination and arrival of each ordered packet of several flits that this node has
    /// sent. Only a shorter packet can overtake, by fitting a gap that the longer one did not.
    long_packets: Vec<(usize, u64)>,
}

impl Network {
    pub fn new(parameters: Parameters) -> Network {
        let layout = Layout::new(parameters.topology, parameters.nodes);
        let links = vec![Link::default(); layout.link_slots()];
        Network { parameters, layout, links, ports: vec![Port::default(); parameters.nodes] }
    }

    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The length of a packet: a head flit, and then its data.
    pub fn flits(&self, data_bytes: u32) -> u32 {
        1 + data_bytes.div_ceil(self.parameters.link_bytes)
    }

    /// The cycles that a packet takes if it meets no other.
    pub fn idle_latency(&self, from: usize, to: usize, flits: u32) -> u64 {
        let Parameters { router_latency, link_latency, .. } = self.parameters;
        let hops = self.layout.hops(from, to) as u64;
        (hops + 1) * u64::from(router_latency) + hops * u64::from(link_latency) + u64::from(flits)
    }

    /// The cycle in which all of `packet` has arrived. `now` must not go back between calls.
    pub fn send(&mut self, Cycle(now): Cycle, packet: Packet) -> Cycle {
        let Packet { from, to, ordered, .. } = packet;
        let flits = u64::from(packet.flits);
        let router = u64::from(self.parameters.router_latency);
        let hop = router + u64::from(self.parameters.link_latency);

        let mut ready = self.ports[from].injection.reserve(now, now, flits) + router;
        for leg in self.layout.legs(from, to) {
            for link in &mut self.links[leg] {
                ready = link.reserve(now, ready, flits) + hop;
            }
        }
        if self.parameters.topology == Topology::Crossbar && from != to {
            ready += hop;
        }
        if ordered {
            let ahead = &mut self.ports[from].long_packets;
            ahead.retain(|&(_, arrival)| arrival > now);
            let same_way = ahead.iter().filter(|&&(node, _)| node == to);
            ready = same_way.fold(ready, |ready, &(_, arrival)| ready.max(arrival));
        }
        let arrival = self.ports[to].ejection.reserve(now, ready, flits) + flits;
        if ordered && flits > 1 {
            self.ports[from].long_packets.push((to, arrival));
        }
        Cycle(arrival)
    }

    /// Every link between routers, by `from` and then `to`. A crossbar has none, so its ports are
    /// listed, as links to and from a switch that has the number after the last node's.
    pub fn links(&self) -> Vec<LinkUse> {
        let used = |from, to, link: &Link| LinkUse { from, to, flits: link.flits };
        let mut links: Vec<LinkUse> = match self.parameters.topology {
            Topology::Crossbar => {
                let switch = self.ports.len();
                let both = |(node, port): (usize, &Port)| {
                    [used(node, switch, &port.injection), used(switch, node, &port.ejection)]
                };
                self.ports.iter().enumerate().flat_map(both).collect()
            }
            Topology::Mesh | Topology::Ring => (self.links.iter().enumerate())
                .filter_map(|(slot, link)| self.layout.ends(slot).map(|(a, b)| used(a, b, link)))
                .collect(),
        };
        links.sort_by_key(|link| (link.from, link.to));
        links
    }
}
