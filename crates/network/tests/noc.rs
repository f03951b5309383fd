//! The network alone: by hand, against a plain twin, and against BookSim's figures.

use std::collections::{HashMap, HashSet};

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;
use simsoc_base::units::Cycle;
use simsoc_network::noc::{Layout, Network, Packet, Parameters, Topology};

const TOPOLOGIES: [Topology; 3] = [Topology::Mesh, Topology::Ring, Topology::Crossbar];

fn network(topology: Topology, nodes: usize, router_latency: u32, link_latency: u32) -> Network {
    Network::new(Parameters { topology, nodes, link_bytes: 8, router_latency, link_latency })
}

fn send(network: &mut Network, now: u64, from: usize, to: usize, flits: u32) -> u64 {
    network.send(Cycle(now), Packet { from, to, flits, ordered: false }).0
}

#[test]
fn grids_are_as_square_as_can_be() {
    let grids = [1, 2, 3, 6, 7, 8, 10, 32, 64, 128, 251, 256]
        .map(|nodes| Layout::new(Topology::Mesh, nodes).grid());
    let small = [(1, 1), (2, 1), (2, 2), (3, 2), (3, 3), (4, 2), (4, 3)];
    assert_eq!(grids[..7], small);
    assert_eq!(grids[7..], [(8, 4), (8, 8), (16, 8), (16, 16), (16, 16)]);
}

#[test]
fn routes_go_along_the_row_first_or_the_short_way_round() {
    let mesh = Layout::new(Topology::Mesh, 12);
    assert_eq!(mesh.route(1, 11), [1, 2, 3, 7, 11]);
    assert_eq!(mesh.route(11, 1), [11, 10, 9, 5, 1]);
    assert_eq!(Layout::new(Topology::Mesh, 7).route(6, 2), [6, 7, 8, 5, 2]);
    let ring = Layout::new(Topology::Ring, 8);
    assert_eq!(ring.route(1, 6), [1, 0, 7, 6]);
    assert_eq!(ring.route(6, 2), [6, 7, 0, 1, 2]);
    assert_eq!(Layout::new(Topology::Crossbar, 8).route(6, 2), [6, 2]);
}

#[test]
fn every_size_joins_every_node_by_listed_links() {
    for (topology, nodes) in TOPOLOGIES.into_iter().flat_map(|it| (1..=256).map(move |n| (it, n))) {
        let mut network = network(topology, nodes, 2, 1);
        let links: HashSet<_> = network.links().iter().map(|link| (link.from, link.to)).collect();
        assert_eq!(links.len(), network.links().len());
        for (now, from) in (0..).step_by(1000).zip(0..nodes) {
            let to = (from * 7 + 3) % nodes;
            let route = network.layout().route(from, to);
            assert_eq!((route[0], route[route.len() - 1]), (from, to));
            let is_listed = route.windows(2).all(|hop| links.contains(&(hop[0], hop[1])));
            assert!(is_listed || topology == Topology::Crossbar);
            let latency = send(&mut network, now, from, to, 5) - now;
            assert_eq!(latency, 3 * route.len() as u64 + 4);
            assert_eq!(latency, network.idle_latency(from, to, 5));
        }
    }
}

#[test]
fn a_packet_waits_only_for_cycles_that_are_taken() {
    let mut mesh = network(Topology::Mesh, 16, 2, 1);
    assert_eq!([0, 4, 32, 33].map(|bytes| mesh.flits(bytes)), [1, 2, 5, 6]);
    // Four routers, three links and five flits. It has link 2-3 in cycles 8 to 12.
    assert_eq!(send(&mut mesh, 0, 0, 3, 5), 16);
    // This one has that link in cycles 2 to 6, so it is not held up.
    assert_eq!(send(&mut mesh, 0, 2, 7, 5), 13);
    // It enters at 5, but the gap at 7 is too short: it has the link from 13, and 3's port from 16.
    assert_eq!(send(&mut mesh, 0, 2, 3, 2), 18);
    let flits =
        |from, to| mesh.links().iter().find(|it| (it.from, it.to) == (from, to)).unwrap().flits;
    assert_eq!([flits(2, 3), flits(3, 2), flits(3, 7)], [12, 0, 5]);
}

/// The model with a record of every cycle of every link.
#[derive(Default)]
struct Plain {
    taken: HashSet<((usize, usize), u64)>,
    last_ordered: HashMap<(usize, usize), u64>,
}

impl Plain {
    const NODE: usize = usize::MAX;

    fn reserve(&mut self, link: (usize, usize), ready: u64, flits: u64) -> u64 {
        let is_free =
            |&start: &u64| (start..start + flits).all(|at| !self.taken.contains(&(link, at)));
        let start = (ready..u64::MAX).find(is_free).unwrap();
        self.taken.extend((start..start + flits).map(|at| (link, at)));
        start
    }

    fn send(&mut self, network: &Network, now: u64, packet: Packet) -> u64 {
        let Parameters { router_latency, link_latency, .. } = *network.parameters();
        let (Packet { from, to, ordered, .. }, flits) = (packet, u64::from(packet.flits));
        let mut ready = self.reserve((Self::NODE, from), now, flits) + u64::from(router_latency);
        for hop in network.layout().route(from, to).windows(2) {
            if network.parameters().topology != Topology::Crossbar {
                ready = self.reserve((hop[0], hop[1]), ready, flits);
            }
            ready += u64::from(router_latency + link_latency);
        }
        if ordered {
            ready = ready.max(self.last_ordered.get(&(from, to)).copied().unwrap_or(0));
        }
        let arrival = self.reserve((to, Self::NODE), ready, flits) + flits;
        if ordered {
            self.last_ordered.insert((from, to), arrival);
        }
        arrival
    }
}

#[test]
fn reservations_agree_with_a_record_of_every_cycle() {
    let (mut random, mut delayed) = (Pcg32::seed_from_u64(1), 0);
    for case in 0..150 {
        let (nodes, gap) = (random.random_range(1..14), random.random_range(2..8));
        let [router, link] = [(); 2].map(|()| random.random_range(0..5));
        let mut network = network(TOPOLOGIES[case % 3], nodes, router, link);
        let (mut plain, mut now) = (Plain::default(), 0);
        for _ in 0..400 {
            now += random.random_range(0..gap) / 2;
            let [from, to] = [(); 2].map(|()| random.random_range(0..nodes));
            let flits = [1, 1, 2, 5][random.random_range(0..4)];
            let packet = Packet { from, to, flits, ordered: random.random() };
            let delay = [0, 0, 10, 100][random.random_range(0..4)];
            let arrival = network.send_after(Cycle(now), delay, packet).0;
            assert_eq!(
                arrival,
                plain.send(&network, now + delay, packet),
                "case {case}: {packet:?}"
            );
            delayed += usize::from(arrival > now + delay + network.idle_latency(from, to, flits));
        }
    }
    assert!(delayed > 10_000, "only {delayed} packets met another");
}

/// The mean latency of uniform random 5-flit packets on an 8x8 mesh, at `load` flits a node a
/// cycle, in each third of a run.
fn mean_latencies(router_latency: u32, load: f64) -> [f64; 3] {
    const THIRD: u64 = 10_000;
    let mut mesh = network(Topology::Mesh, 64, router_latency, 1);
    let (mut random, mut sums) = (Pcg32::seed_from_u64(2), [(0, 0); 3]);
    for now in 0..3 * THIRD {
        let (total, count) = &mut sums[(now / THIRD) as usize];
        for from in 0..64 {
            if random.random_bool(load / 5.0) {
                *total += send(&mut mesh, now, from, random.random_range(0..64), 5) - now;
                *count += 1;
            }
        }
    }
    sums.map(|(total, count)| total as f64 / f64::from(count))
}

/// BookSim 2, with dimension-order routing and 4 virtual channels of 16 flits, saturates at 0.45.
/// Its latency at 0.3 and 0.4 is 1.3 and 1.8 times that when idle.
#[test]
fn an_8x8_mesh_agrees_with_booksim() {
    for router in [2, 3, 4] {
        let [idle, at_3, at_4] = [0.005, 0.3, 0.4].map(|load| mean_latencies(router, load)[2]);
        let (at_3, at_4) = (at_3 / idle, at_4 / idle);
        println!("router {router}: {idle:.1} cycles, x{at_3:.2} at 0.3, x{at_4:.2} at 0.4");
        assert!((at_3 / 1.3 - 1.0).abs() <= 0.25 && (at_4 / 1.8 - 1.0).abs() <= 0.25);
    }
    // Past saturation, queues grow for as long as the run lasts. Both loads are within 15% of 0.45.
    let growth =
        [0.46, 0.51].map(|load| mean_latencies(2, load)).map(|[early, _, late]| late / early);
    println!("latency grows by {growth:.2?}");
    assert!(growth[0] < 1.25 && growth[1] > 2.0);
}
