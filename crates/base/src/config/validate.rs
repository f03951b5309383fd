//! The rules that a whole config must obey.

use super::keys::slots;
use super::size::format_size;
use super::{Config, ConfigError, Dialect, L1Config, MemoryLayout, Replacement};

/// Bounds on the tags that a cache allocates, which short lines would otherwise multiply.
const MOST_L1_LINES: u32 = 1 << 17;
const MOST_L2_LINES: u32 = 1 << 21;
/// Bounds on the L1 caches of all cores together, which hold the host's memory to about 1 GiB.
const MOST_L1_BYTES_IN_ALL: u64 = 128 << 20;
const MOST_L1_LINES_IN_ALL: u64 = 1 << 22;

/// A broken rule, with the keys that take part in it.
pub(super) struct Problem {
    pub keys: Vec<String>,
    pub message: String,
}

impl Problem {
    fn with(key: String, complaint: String) -> Problem {
        Problem { message: format!("{key} {complaint}"), keys: vec![key] }
    }
}

impl Config {
    /// Checks that a machine can be built from this config.
    pub fn validate(&self) -> Result<(), ConfigError> {
        self.check().map_err(|problem| ConfigError(problem.message))
    }

    pub(super) fn check(&self) -> Result<(), Problem> {
        if let Some((key, slot)) = slots(&mut self.clone()).iter().find(|(_, s)| !s.in_range()) {
            let complaint = format!("must be {}, not {}", slot.expectation(), slot.literal());
            return Err(Problem::with(key.to_string(), complaint));
        }
        check_cache("l1i", &self.l1i, "l1i.line", MOST_L1_LINES)?;
        check_cache("l1d", &self.l1d, "l1d.line", MOST_L1_LINES)?;
        self.check_all_l1()?;
        if self.l2.size != 0 {
            let (line, line_key) = (self.l1d.line, "l1d.line").max((self.l1i.line, "l1i.line"));
            let (size, ways, replacement) = (self.l2.size, self.l2.ways, self.l2.replacement);
            let shape = L1Config { size, ways, line, replacement };
            check_cache("l2", &shape, line_key, MOST_L2_LINES)?;
        }
        if !self.memory.stack.is_multiple_of(4096) {
            let complaint = format!("must be a multiple of 4KiB, not {}", self.memory.stack);
            return Err(Problem::with("memory.stack".into(), complaint));
        }
        if self.dialect == Dialect::Spim && self.memory.layout != MemoryLayout::Default {
            let layout = self.memory.layout.name();
            return Err(Problem {
                keys: vec!["dialect".into(), "memory.layout".into()],
                message: format!("memory.layout = {layout} is MARS's, so dialect cannot be spim"),
            });
        }
        Ok(())
    }

    fn check_all_l1(&self) -> Result<(), Problem> {
        let Config { cores, l1i, l1d, .. } = self;
        let bytes = u64::from(*cores) * u64::from(l1i.size + l1d.size);
        let lines = u64::from(*cores) * u64::from(l1i.size / l1i.line + l1d.size / l1d.line);
        let (total, most) = if bytes > MOST_L1_BYTES_IN_ALL {
            (format_size(bytes), format_size(MOST_L1_BYTES_IN_ALL))
        } else if lines > MOST_L1_LINES_IN_ALL {
            (format!("{lines} lines"), MOST_L1_LINES_IN_ALL.to_string())
        } else {
            return Ok(());
        };
        let [l1i, l1d] = [l1i, l1d].map(|cache| format_size(cache.size.into()));
        Err(Problem {
            keys: ["cores", "l1i.size", "l1d.size", "l1i.line", "l1d.line"].map(Into::into).into(),
            message: format!(
                "{cores} cores with l1i.size = {l1i} and l1d.size = {l1d} have {total} of L1 \
                 cache in all; the most is {most}"
            ),
        })
    }
}

fn check_cache(name: &str, cache: &L1Config, line_key: &str, most: u32) -> Result<(), Problem> {
    let &L1Config { size, ways, line, replacement } = cache;
    if !line.is_power_of_two() {
        let complaint = format!("must be a power of two from 4 to 256, not {line}");
        return Err(Problem::with(line_key.into(), complaint));
    }
    if size == 0 {
        return Ok(());
    }
    let shape_problem = |message| Problem {
        keys: vec![format!("{name}.size"), format!("{name}.ways"), line_key.into()],
        message,
    };
    let shown = format_size(size.into());
    let set = u64::from(ways) * u64::from(line);
    let sets = u64::from(size) / set;
    if sets == 0 {
        return Err(shape_problem(format!(
            "{name}.size = {shown} is too small for one set: {name}.ways = {ways} lines of \
             {line_key} = {line} bytes need {}",
            format_size(set)
        )));
    }
    if sets * set != u64::from(size) || !sets.is_power_of_two() {
        let below = set << sets.ilog2();
        return Err(shape_problem(format!(
            "{name}.size = {shown} must be {name}.ways ({ways}) x {line_key} ({line}) x a number \
             of sets that is a power of two; the nearest such sizes are {} and {}",
            format_size(below),
            format_size(below * 2)
        )));
    }
    if size / line > most {
        return Err(shape_problem(format!(
            "{name}.size = {shown} with {line_key} = {line} makes {} lines; the most is {most}",
            size / line
        )));
    }
    if replacement == Replacement::Plru && !ways.is_power_of_two() {
        return Err(Problem {
            keys: vec![format!("{name}.replacement"), format!("{name}.ways")],
            message: format!(
                "{name}.replacement = plru needs {name}.ways to be a power of two, not {ways}"
            ),
        });
    }
    Ok(())
}
