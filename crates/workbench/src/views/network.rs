//! The network of a tiled machine: its messages in flight, and what each line's home knows.

use serde::Serialize;
use simsoc_network::protocol::Side;
use simsoc_sim::{Addr, LineAddr, Sent};

use super::name;
use crate::run::Run;

const MOST_PACKETS: usize = 600;

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Network {
    topology: &'static str,
    columns: usize,
    rows: usize,
    /// The first to arrive first.
    packets: Vec<Packet>,
    in_flight: usize,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Packet {
    kind: String,
    name: String,
    line: u32,
    is_code: bool,
    /// The routers that it passes, with both ends.
    route: Vec<usize>,
    flits: u32,
    leaves: u64,
    arrives: u64,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct HomeEntry {
    tile: u16,
    state: String,
    is_transient: bool,
    sharers: Vec<u16>,
    owner: Option<u16>,
}

pub fn is_code(run: &Run, addr: Addr) -> bool {
    run.setup.image.segment_at(addr.0).is_some_and(|segment| segment.executable)
}

/// The first to arrive first. None on a machine with a bus.
pub fn in_flight(run: &Run) -> Vec<Sent<'_>> {
    let Some(tiled) = run.timeline.machine().tiled() else { return Vec::new() };
    let mut all: Vec<_> = tiled.in_flight().map(|packet| tiled.describe(packet)).collect();
    all.sort_by_key(|sent| (sent.arrives, sent.from, sent.to, sent.addr, sent.kind));
    all
}

pub fn network(run: &Run) -> Option<Network> {
    let layout = run.timeline.machine().tiled()?.network().layout();
    let (all, (columns, rows)) = (in_flight(run), layout.grid());
    let packet = |sent: &Sent| Packet {
        kind: sent.kind.into(),
        name: name(&run.setup.image, sent.addr),
        line: LineAddr::of(sent.addr, run.setup.config.l1d.line).0,
        is_code: is_code(run, sent.addr),
        route: layout.route(sent.from.into(), sent.to.into()),
        flits: sent.flits,
        leaves: sent.leaves.0,
        arrives: sent.arrives.0,
    };
    Some(Network {
        topology: run.setup.config.network.topology.name(),
        columns,
        rows,
        packets: all.iter().take(MOST_PACKETS).map(packet).collect(),
        in_flight: all.len(),
    })
}

pub fn home(run: &Run, addr: Addr) -> Option<HomeEntry> {
    let machine = run.timeline.machine();
    let (tile, tables) = (machine.tiled()?.home_of(addr), run.setup.protocol.messages()?);
    let (state, directory) = machine.home_entry(addr).unwrap_or_default();
    let row = tables.row(Side::Home, state);
    Some(HomeEntry {
        tile,
        state: row.name.clone(),
        is_transient: !row.stable,
        sharers: directory.sharers.iter().map(|core| core.0).collect(),
        owner: directory.owner.map(|core| core.0),
    })
}
