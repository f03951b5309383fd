//! The table of keys: where each one is stored, and which values it takes.

use std::ops::RangeInclusive;

use super::Config;
use super::size::{format_size, parse_number, parse_size};
use crate::units::MAX_CORES;

const KIB: u32 = 1024;
const MIB: u32 = 1024 * KIB;
const LONGEST_LATENCY: u32 = 100_000;

/// A key that takes one of a few names.
pub(super) trait Choice {
    fn names(&self) -> &'static [&'static str];
    fn chosen(&self) -> &'static str;
    fn choose(&mut self, index: usize);
}

/// The place of one key's value in a [`Config`].
pub(super) enum Slot<'a> {
    Number(&'a mut u32, RangeInclusive<u32>),
    Size(&'a mut u32, RangeInclusive<u32>),
    Seed(&'a mut u64),
    Flag(&'a mut bool),
    Choice(&'a mut dyn Choice),
    Text(&'a mut String),
}

/// Every key by its dotted name.
pub(super) fn slots(config: &mut Config) -> Vec<(&'static str, Slot<'_>)> {
    macro_rules! table {
        ($($first:ident $(.$second:ident)?: $kind:ident $($range:expr)?;)*) => {
            vec![$((
                concat!(stringify!($first) $(, ".", stringify!($second))?),
                Slot::$kind(&mut config.$first$(.$second)? $(, $range)?),
            )),*]
        };
    }
    table! {
        cores: Number 1..=MAX_CORES as u32;
        protocol: Text;
        seed: Seed;
        dialect: Choice;
        core.memory_model: Choice;
        core.delay_slots: Choice;
        core.load_delay: Flag;
        core.branch_penalty: Number 0..=16;
        core.multiply_latency: Number 1..=255;
        core.divide_latency: Number 1..=255;
        core.fp_add_latency: Number 1..=255;
        core.fp_multiply_latency: Number 1..=255;
        core.fp_divide_latency: Number 1..=255;
        core.store_buffer: Number 1..=64;
        core.store_delay: Number 1..=LONGEST_LATENCY;
        core.clock_mhz: Number 1..=100_000;
        l1i.size: Size 0..=4 * MIB;
        l1i.ways: Number 1..=128 * KIB;
        l1i.line: Size 4..=256;
        l1i.replacement: Choice;
        l1d.size: Size 0..=4 * MIB;
        l1d.ways: Number 1..=128 * KIB;
        l1d.line: Size 4..=256;
        l1d.replacement: Choice;
        l2.size: Size 0..=64 * MIB;
        l2.ways: Number 1..=2 * MIB;
        l2.latency: Number 0..=LONGEST_LATENCY;
        l2.replacement: Choice;
        bus.arbiter: Choice;
        bus.width: Size 1..=256;
        bus.split: Flag;
        bus.outstanding: Number 1..=64;
        bus.transfer_latency: Number 0..=LONGEST_LATENCY;
        bus.slot: Number 1..=LONGEST_LATENCY;
        directory.hop: Number 1..=LONGEST_LATENCY;
        directory.latency: Number 1..=LONGEST_LATENCY;
        memory.latency: Number 0..=LONGEST_LATENCY;
        memory.banks: Number 1..=256;
        memory.device_latency: Number 0..=LONGEST_LATENCY;
        memory.stack: Size 4 * KIB..=16 * MIB;
        memory.limit: Size 0..=2048 * MIB;
        memory.writable_text: Flag;
        memory.layout: Choice;
        atomics.llsc: Choice;
        atomics.closed_by: Choice;
        atomics.rmw: Choice;
        htm.abort_latency: Number 1..=LONGEST_LATENCY;
        htm.backoff: Number 0..=LONGEST_LATENCY;
        network.topology: Choice;
        network.width: Size 1..=256;
        network.router_latency: Number 1..=1000;
        network.link_latency: Number 0..=1000;
        system.float_format: Choice;
        system.time_slice: Number 1000..=1_000_000_000;
        system.output_limit: Size 0..=2048 * MIB;
    }
}

impl Slot<'_> {
    /// Stores the value that `text` spells, or says what the key takes instead.
    pub fn assign(&mut self, text: &str) -> Result<(), String> {
        let within = |number: Option<u128>, range: &RangeInclusive<u32>| {
            u32::try_from(number?).ok().filter(|number| range.contains(number))
        };
        let assigned = match self {
            Slot::Number(slot, range) => within(parse_number(text), range).map(|n| **slot = n),
            Slot::Size(slot, range) => within(parse_size(text), range).map(|n| **slot = n),
            Slot::Seed(slot) => {
                parse_number(text).and_then(|n| n.try_into().ok()).map(|n| **slot = n)
            }
            Slot::Flag(slot) => parse_flag(text).map(|flag| **slot = flag),
            Slot::Choice(slot) => {
                let wanted = text.trim().replace('_', "-");
                let index = slot.names().iter().position(|name| name.eq_ignore_ascii_case(&wanted));
                index.map(|index| slot.choose(index))
            }
            Slot::Text(slot) => (!text.is_empty()).then(|| **slot = text.into()),
        };
        assigned.ok_or_else(|| {
            let hint = match self {
                Slot::Choice(slot) => suggestion(text, slot.names().iter().copied()),
                _ => String::new(),
            };
            format!("must be {}, not `{}`{hint}", self.expectation(), text.escape_debug())
        })
    }

    pub fn in_range(&self) -> bool {
        match self {
            Slot::Number(slot, range) | Slot::Size(slot, range) => range.contains(slot),
            _ => true,
        }
    }

    /// What the key takes, to follow "must be".
    pub fn expectation(&self) -> String {
        match self {
            Slot::Number(_, range) => {
                format!("a whole number from {} to {}", range.start(), range.end())
            }
            Slot::Size(_, range) => {
                let [least, most] = [range.start(), range.end()].map(|&n| format_size(n.into()));
                format!("a size in bytes from {least} to {most}")
            }
            Slot::Seed(_) => format!("a whole number from 0 to {}", u64::MAX),
            Slot::Flag(_) => "true or false".into(),
            Slot::Choice(slot) => format!("one of {}", slot.names().join(", ")),
            Slot::Text(_) => "a name or a file".into(),
        }
    }

    /// The value as a TOML file writes it.
    pub fn literal(&self) -> String {
        let quoted = |text: &str| toml::Value::from(text).to_string();
        match self {
            Slot::Size(slot, _) if **slot >= KIB && slot.is_multiple_of(KIB) => {
                quoted(&format_size((**slot).into()))
            }
            Slot::Number(slot, _) | Slot::Size(slot, _) => slot.to_string(),
            // TOML's integers are signed.
            Slot::Seed(slot) if i64::try_from(**slot).is_err() => quoted(&slot.to_string()),
            Slot::Seed(slot) => slot.to_string(),
            Slot::Flag(slot) => slot.to_string(),
            Slot::Choice(slot) => quoted(slot.chosen()),
            Slot::Text(slot) => quoted(slot),
        }
    }
}

fn parse_flag(text: &str) -> Option<bool> {
    match text.trim().to_ascii_lowercase().as_str() {
        "true" | "on" | "yes" | "1" => Some(true),
        "false" | "off" | "no" | "0" => Some(false),
        _ => None,
    }
}

/// A clause that offers the nearest of `known`, or nothing if none is near.
pub(super) fn suggestion<'a>(given: &str, known: impl Iterator<Item = &'a str>) -> String {
    let given = given.to_ascii_lowercase();
    let nearest = known.map(|name| (strsim::damerau_levenshtein(&given, name), name)).min();
    match nearest {
        Some((distance, name)) if distance <= (name.len() / 3).max(1) => {
            format!("; did you mean `{name}`?")
        }
        _ => String::new(),
    }
}

impl Config {
    /// Every key by its dotted name, with its value as a TOML file writes it.
    pub fn settings(&self) -> Vec<(&'static str, String)> {
        slots(&mut self.clone()).iter().map(|(key, slot)| (*key, slot.literal())).collect()
    }

    /// The values of `key`, if it takes one of a few names.
    pub fn choices(key: &str) -> &'static [&'static str] {
        match slots(&mut Config::default()).into_iter().find(|(name, _)| *name == key) {
            Some((_, Slot::Choice(slot))) => slot.names(),
            Some((_, Slot::Flag(_))) => &["false", "true"],
            _ => &[],
        }
    }
}
