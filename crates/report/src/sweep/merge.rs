//! Reading stored results, and putting shards together.

use serde::Deserialize;

use super::{KIND, SCHEMA, Sweep};
use crate::words::{counted, listed};

impl Sweep {
    /// Reads what `compare --json` wrote. An error does not name the file.
    pub fn from_json(text: &str) -> Result<Sweep, String> {
        #[derive(Deserialize)]
        struct Header {
            schema: Option<u32>,
            kind: Option<String>,
        }
        let damaged = |error| format!("this is not a whole result of `compare --json`: {error}");
        match serde_json::from_str(text).map_err(damaged)? {
            Header { schema: Some(schema), kind: Some(kind) } if kind == KIND => {
                if schema > SCHEMA {
                    return Err(format!("schema {schema} needs a newer simsoc"));
                }
            }
            _ => return Err("this is not a result of `compare --json`".into()),
        }
        let sweep: Sweep = serde_json::from_str(text).map_err(damaged)?;
        let is_sound = sweep.axes.iter().all(|axis| !axis.values.is_empty())
            && sweep.shard.is_none_or(|shard| (1..=shard.of).contains(&shard.number))
            && sweep.runs.is_sorted_by(|a, b| a.index < b.index)
            && sweep.runs.last().is_none_or(|row| row.index < sweep.size());
        if is_sound { Ok(sweep) } else { Err("its runs do not fit its axes".into()) }
    }

    /// The whole sweep, from all its shards. Each comes with the name of its file.
    pub fn merge(mut parts: Vec<(String, Sweep)>) -> Result<Sweep, String> {
        let numbers = |part: &Sweep| part.shard.map_or((1, 1), |shard| (shard.number, shard.of));
        // Blame the shard that agrees with the fewest others.
        let allies = |part: &Sweep| parts.iter().filter(|(_, other)| other.id == part.id).count();
        let (model_name, model) =
            parts.iter().rev().max_by_key(|(_, part)| allies(part)).ok_or("no file to merge")?;
        let (_, count) = numbers(model);
        for (name, part) in &parts {
            if (&part.id, &part.axes) != (&model.id, &model.axes) {
                return Err(format!(
                    "{name} is from another sweep than {model_name}: the programs, the machines, \
                     the options or the version of simsoc differ"
                ));
            } else if let (_, of) = numbers(part)
                && of != count
            {
                let (of, count) = (counted(of as u64, "shard"), counted(count as u64, "shard"));
                return Err(format!("{name} is one of {of}, but {model_name} is one of {count}"));
            }
        }
        parts.sort_by_key(|(_, part)| numbers(part));
        let present: Vec<usize> = parts.iter().map(|(_, part)| numbers(part).0).collect();
        if let Some(at) = present.windows(2).position(|pair| pair[0] == pair[1]) {
            let (first, second) = (&parts[at].0, &parts[at + 1].0);
            return Err(format!("{first} and {second} are both shard {}/{count}", present[at]));
        }
        if present.len() < count {
            const SHOWN: usize = 20;
            let absent = (1..=count).filter(|number| present.binary_search(number).is_err());
            let mut names: Vec<_> = absent.take(SHOWN).map(|n| format!("{n}/{count}")).collect();
            let lacking = count - present.len();
            names.extend((lacking > SHOWN).then(|| "others".into()));
            let verb = if lacking == 1 { "is" } else { "are" };
            let lacking = counted(lacking as u64, "shard");
            return Err(format!("{lacking} {verb} missing: {}", listed(names, SHOWN + 1)));
        }

        let mut parts = parts.into_iter().map(|(_, part)| part);
        let mut whole = Sweep { shard: None, ..parts.next().ok_or("no file to merge")? };
        whole.runs.extend(parts.flat_map(|part| part.runs));
        whole.runs.sort_by_key(|row| row.index);
        if !whole.runs.iter().map(|row| row.index).eq(0..whole.size()) {
            let size = counted(whole.size() as u64, "run");
            return Err(format!("the files do not hold each of the sweep's {size} exactly once"));
        }
        let runs = std::mem::take(&mut whole.runs);
        whole.set_runs(runs);
        Ok(whole)
    }
}
