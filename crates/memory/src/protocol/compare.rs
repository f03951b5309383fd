//! A table against a reference table, on every sequence of accesses to one line.
//!
//! No rule looks at data, so what an access does follows from the states of the caches. The pairs
//! of states that the two tables can reach together are finite, and form a graph.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use simsoc_base::event::Supplier;
use simsoc_base::stats::{BusKind, Category};
use simsoc_base::units::CoreId;

use super::Protocol;
use super::access::{Access, Location, Operation};
use super::check::one_line_config;
use super::exercise::{Exercise, Played};
use crate::coherence::State;

const CACHES: u16 = 4;
const LINE_BYTES: u32 = 32;
const COSTS: [&str; 4] = ["bus transaction", "byte", "read of memory", "write to memory"];

/// A shortest sequence of accesses that tells two tables apart.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    pub accesses: Vec<Access>,
    /// What the table does or costs, in words.
    pub found: String,
    /// The same of the reference.
    pub expected: String,
}

impl Protocol {
    /// Where the two first differ in an access's transactions, the source of its data, the writes to
    /// memory, or the caches that then hold the line. The names of states do not count.
    pub fn differs_from(&self, reference: &Protocol) -> Option<Difference> {
        let product = Product::new(self, reference);
        // The edges are in breadth-first order.
        let edge = product.edges.iter().find(|edge| edge.effects[0] != edge.effects[1])?;
        let mut accesses = vec![product.moves[edge.access].clone()];
        let mut node = edge.from;
        while node != 0 {
            let parent = &product.edges[product.found_by[node]];
            accesses.insert(0, product.moves[parent.access].clone());
            node = parent.from;
        }
        let [found, expected] = edge.effects.each_ref().map(Effect::describe);
        Some(Difference { accesses, found, expected })
    }

    /// A sequence on which, in all, it needs more transactions, bytes on the bus, reads of memory
    /// or writes to memory than the reference does.
    pub fn costs_more_than(&self, reference: &Protocol) -> Option<Difference> {
        let product = Product::new(self, reference);
        let dearer = (0..COSTS.len()).filter_map(|cost| Some((cost, product.first_excess(cost)?)));
        let (cost, path) = dearer.min_by_key(|(_, path)| path.len())?;
        let [found, expected] = [0, 1].map(|side| {
            let total: i64 = path.iter().map(|edge| edge.effects[side].costs()[cost]).sum();
            let plural = if total == 1 { "" } else { "s" };
            match COSTS[cost].split_once(' ').filter(|(_, rest)| rest.ends_with("memory")) {
                Some((noun, rest)) => format!("{total} {noun}{plural} {rest}"),
                None => format!("{total} {}{plural}", COSTS[cost]),
            }
        });
        let accesses = path.iter().map(|edge| product.moves[edge.access].clone()).collect();
        Some(Difference { accesses, found, expected })
    }
}

/// What can be seen of an access from outside the caches.
#[derive(Default, PartialEq)]
struct Effect {
    transactions: Vec<BusKind>,
    bytes: u32,
    from_cache: u32,
    memory_reads: u32,
    memory_writes: u32,
    holders: Vec<usize>,
}

impl Effect {
    fn of(played: &Played) -> Effect {
        let is_held = |&core: &usize| played.states[core] != State::INVALID;
        let holders = (0..played.states.len()).filter(is_held).collect();
        let mut effect = Effect { holders, ..Effect::default() };
        for transaction in played.transactions() {
            let (kind, supplier) = (transaction.kind, transaction.supplier);
            let brings_line = matches!(kind, BusKind::BusRd | BusKind::BusRdX);
            let is_from_cache = matches!(supplier, Supplier::Cache(_));
            effect.transactions.push(kind);
            effect.bytes += transaction.bytes;
            effect.from_cache += u32::from(brings_line && is_from_cache);
            effect.memory_reads += u32::from(brings_line && !is_from_cache);
            effect.memory_writes += match kind {
                BusKind::WriteBack => 1,
                _ => transaction.flushed.len() as u32 + u32::from(kind == BusKind::BusWr),
            };
        }
        effect
    }

    /// In the order of [`COSTS`].
    fn costs(&self) -> [i64; 4] {
        let count = self.transactions.len() as u32;
        [count, self.bytes, self.memory_reads, self.memory_writes].map(i64::from)
    }

    fn describe(&self) -> String {
        let kinds: Vec<_> = self.transactions.iter().map(|kind| kind.name()).collect();
        let holders: Vec<_> = self.holders.iter().map(|core| format!("P{core}")).collect();
        let mut parts =
            vec![if kinds.is_empty() { "no transaction".into() } else { kinds.join(" and ") }];
        parts.extend((self.from_cache > 0).then(|| "data from a cache".into()));
        parts.extend((self.memory_reads > 0).then(|| "data from memory".into()));
        parts.extend((0..self.memory_writes).map(|_| "a write to memory".into()));
        parts.extend((self.bytes > 0).then(|| format!("{} bytes", self.bytes)));
        let holders = if holders.is_empty() { "no cache".into() } else { holders.join(" ") };
        format!("{}; the line is then in {holders}", parts.join(", "))
    }
}

struct Edge {
    from: usize,
    to: usize,
    access: usize,
    /// In the table, and in the reference.
    effects: [Effect; 2],
}

/// Node 0 is the empty caches.
struct Product {
    moves: Vec<Access>,
    edges: Vec<Edge>,
    /// For each node, the edge that first led to it.
    found_by: Vec<usize>,
}

impl Product {
    fn new(table: &Protocol, reference: &Protocol) -> Product {
        let of_core = |core| {
            [Operation::Read, Operation::Write(None), Operation::Evict].map(|operation| Access {
                operation,
                core: Some(CoreId(core)),
                force_shared: false,
                location: Location::unnamed(0),
            })
        };
        let moves: Vec<_> = (0..CACHES).flat_map(of_core).collect();
        let (mut edges, mut found_by) = (Vec::new(), vec![0]);
        let config = one_line_config(CACHES.into(), LINE_BYTES);
        let empty = vec![State::INVALID; CACHES.into()];
        let mut nodes = FxHashMap::from_iter([([empty.clone(), empty], 0)]);
        let start = [table, reference].map(|protocol| Exercise::new(&config, protocol));
        let mut pending = VecDeque::from([(0, start)]);
        while let Some((from, here)) = pending.pop_front() {
            for (index, access) in moves.iter().enumerate() {
                let mut next = here.clone();
                let played = next.each_mut().map(|exercise| exercise.play(access));
                let effects = played.each_ref().map(Effect::of);
                let to = *nodes.entry(played.map(|played| played.states)).or_insert(found_by.len());
                if to == found_by.len() {
                    found_by.push(edges.len());
                    pending.push_back((to, next));
                }
                edges.push(Edge { from, to, access: index, effects });
            }
        }
        Product { moves, edges, found_by }
    }

    /// A shortest path on which the table's `cost` is above the reference's. This is the
    /// Bellman-Ford algorithm for the longest paths: round N has those of N edges.
    fn first_excess(&self, cost: usize) -> Option<Vec<&Edge>> {
        let mut best: Vec<Option<i64>> = vec![None; self.found_by.len()];
        best[0] = Some(0);
        // For each round, the edge by which it raised each node.
        let mut rounds: Vec<FxHashMap<usize, &Edge>> = Vec::new();
        loop {
            let (before, mut raised) = (best.clone(), FxHashMap::default());
            for edge in &self.edges {
                let [ours, theirs] = edge.effects.each_ref().map(|effect| effect.costs()[cost]);
                let excess = before[edge.from].map(|excess| excess + ours - theirs);
                if excess > Some(0) {
                    let mut path = vec![edge];
                    for round in rounds.iter().rev() {
                        path.splice(..0, round.get(&path[0].from).copied());
                    }
                    return Some(path);
                } else if excess > best[edge.to] {
                    best[edge.to] = excess;
                    raised.insert(edge.to, edge);
                }
            }
            if raised.is_empty() {
                return None;
            }
            rounds.push(raised);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_pcg::Pcg32;

    use super::*;

    const MSI: &str = r#"
        [state.I]
        PrRd = "BusRd -> S"
        PrWr = "BusRdX -> M"
        [state.S]
        PrRd = "-> S"
        PrWr = "BusRdX -> M"
        Evict = "-> I"
        BusRd = "-> S"
        BusRdX = "-> I"
        [state.M]
        PrRd = "-> M"
        PrWr = "-> M"
        Evict = "WriteBack -> I"
        BusRd = "Flush -> S"
        BusRdX = "Supply -> I"
    "#;

    /// Changes that keep MSI coherent.
    const CHANGES: [(&str, &str); 6] = [
        ("PrRd = \"BusRd -> S\"", "PrRd = \"BusRd -> shared ? S : M\""),
        ("PrRd = \"-> S\"", "PrRd = \"BusRd -> S\""),
        ("BusRd = \"-> S\"", "BusRd = \"Supply -> S\""),
        ("BusRd = \"Flush -> S\"", "BusRd = \"Flush -> I\""),
        ("BusRdX = \"Supply -> I\"", "BusRdX = \"Flush -> I\""),
        ("PrRd = \"-> M\"", "PrRd = \"BusRdX -> M\""),
    ];

    fn msi<'a>(changes: impl IntoIterator<Item = &'a (&'a str, &'a str)>) -> Protocol {
        let text = changes.into_iter().fold(MSI.to_owned(), |it, (old, new)| it.replace(old, new));
        Protocol::parse("msi.toml", &text).unwrap()
    }

    fn shown(difference: Option<Difference>) -> Option<String> {
        difference
            .map(|it| format!("{}: {} / {}", Access::join(&it.accesses), it.found, it.expected))
    }

    #[test]
    fn the_shortest_difference_is_as_worked_out_by_hand() {
        let (plain, supplies) = (msi([]), msi([&CHANGES[2]]));
        let renamed = Protocol::parse("x.toml", &MSI.replace('M', "D")).unwrap();
        assert_eq!(renamed.differs_from(&plain), None);
        assert_eq!(
            shown(supplies.differs_from(&plain)).unwrap(),
            "R0 R1: BusRd, data from a cache, 32 bytes; the line is then in P0 P1 / \
             BusRd, data from memory, 32 bytes; the line is then in P0 P1"
        );
        assert_eq!(supplies.costs_more_than(&plain), None);
        let dearer = |table: &Protocol, reference| shown(table.costs_more_than(reference)).unwrap();
        assert_eq!(dearer(&plain, &supplies), "R0 R1: 2 reads of memory / 1 read of memory");
        let flushes = msi([&CHANGES[4]]);
        assert_eq!(dearer(&flushes, &plain), "W0 W1: 1 write to memory / 0 writes to memory");
    }

    /// The length of the shortest sequence, up to `depth`, that is dearer, by trying them all.
    fn by_trial(pair: &[Exercise; 2], excess: [i64; 4], moves: &[Access], depth: usize) -> usize {
        let after = |access| {
            let mut pair = pair.clone();
            let [ours, theirs] = pair.each_mut().map(|it| Effect::of(&it.play(access)).costs());
            let excess: [i64; 4] = std::array::from_fn(|n| excess[n] + ours[n] - theirs[n]);
            match excess.iter().any(|&excess| excess > 0) {
                true => 1,
                false => by_trial(&pair, excess, moves, depth - 1).saturating_add(1),
            }
        };
        moves.iter().filter(|_| depth > 0).map(after).min().unwrap_or(usize::MAX)
    }

    #[test]
    fn the_search_for_a_dearer_sequence_agrees_with_trying_every_short_one() {
        let (random, config) = (&mut Pcg32::seed_from_u64(0), one_line_config(3, LINE_BYTES));
        let moves = Access::parse_all("R0 W0 E0 R1 W1 E1 R2 W2").unwrap();
        let mut lengths = Vec::new();
        for round in 0..24 {
            let tables =
                [0.2, 0.4].map(|odds| msi(CHANGES.iter().filter(|_| random.random_bool(odds))));
            let found = tables[0].costs_more_than(&tables[1]).map(|it| it.accesses.len());
            let pair = tables.each_ref().map(|table| Exercise::new(&config, table));
            let tried = by_trial(&pair, [0; 4], &moves, 3);
            assert_eq!(found.filter(|&length| length <= 3).unwrap_or(usize::MAX), tried, "{round}");
            lengths.push(found);
        }
        assert!([None, Some(2), Some(3)].iter().all(|it| lengths.contains(it)), "{lengths:?}");
    }
}
