//! Builds a config in layers, and remembers where each key was set.

use toml::de::{DeTable, DeValue};

use super::keys::{slots, suggestion};
use super::{Config, ConfigError};

/// Starts from the defaults. A later layer overrides an earlier one, and the rules that tie keys
/// together are checked only at the end.
#[derive(Clone, Debug, Default)]
pub struct ConfigBuilder {
    config: Config,
    /// Each key that was set and the place that set it, oldest first.
    origins: Vec<(&'static str, String)>,
}

impl ConfigBuilder {
    /// Applies the TOML `text`, which messages call `file`. Reports all its bad keys at once.
    pub fn apply_toml(&mut self, file: &str, text: &str) -> Result<(), ConfigError> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let place = |offset: usize| {
            let newlines = text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
            format!("{file}:{}", newlines + 1)
        };
        let table = DeTable::parse(text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let start = text.get(..offset).and_then(|t| t.rfind('\n')).map_or(0, |at| at + 1);
            let line: String = text[start..].chars().take_while(|&c| c != '\n').take(100).collect();
            let cause = error.message().trim_end();
            ConfigError(format!("{}: {cause}\n    {}", place(offset), line.trim_end()))
        })?;
        let mut entries = Vec::new();
        flatten(table.get_ref(), "", &mut entries);
        entries.sort_by_key(|entry| entry.offset);
        let errors: Vec<String> = entries
            .iter()
            .filter_map(|entry| {
                let value = entry.value.as_deref().map_err(|kind| *kind);
                self.assign(&entry.key, value, &place(entry.offset)).err()
            })
            .map(|error| error.0)
            .take(20)
            .collect();
        if errors.is_empty() { Ok(()) } else { Err(ConfigError(errors.join("\n"))) }
    }

    /// Sets the dotted `key`. The value needs no quotes. Messages start with `origin`.
    pub fn set(&mut self, key: &str, value: &str, origin: &str) -> Result<(), ConfigError> {
        let value = value.trim();
        let unquoted = ['"', '\''].iter().find_map(|&q| value.strip_prefix(q)?.strip_suffix(q));
        self.assign(key.trim(), Ok(unquoted.unwrap_or(value)), origin)
    }

    /// The place that last set `key`, unless it still has its default.
    pub fn origin(&self, key: &str) -> Option<&str> {
        self.origins.iter().rfind(|(set, _)| *set == key).map(|(_, origin)| origin.as_str())
    }

    /// The value of `protocol` so far.
    pub fn protocol(&self) -> &str {
        &self.config.protocol
    }

    /// The validated config.
    pub fn build(&self) -> Result<Config, ConfigError> {
        let Err(problem) = self.config.check() else { return Ok(self.config.clone()) };
        let culprit = self.origins.iter().rfind(|(set, _)| problem.keys.iter().any(|k| k == set));
        Err(ConfigError(match culprit {
            Some((_, origin)) => format!("{origin}: {}", problem.message),
            None => problem.message,
        }))
    }

    /// `value` is the text of a single value, or else the kind of thing that was given instead.
    fn assign(
        &mut self,
        key: &str,
        value: Result<&str, &str>,
        origin: &str,
    ) -> Result<(), ConfigError> {
        let fail = |message: String| ConfigError(format!("{origin}: {message}"));
        let mut slots = slots(&mut self.config);
        let known: Vec<&str> = slots.iter().map(|(name, _)| *name).collect();
        let Some((name, slot)) = slots.iter_mut().find(|(name, _)| *name == key) else {
            let is_empty_section = value == Err(TABLE) && !members(key, &known).is_empty();
            return if is_empty_section { Ok(()) } else { Err(fail(unknown_key(key, &known))) };
        };
        let assigned = match value {
            Ok(text) => slot.assign(text),
            Err(kind) => Err(format!("must be {}, not {kind}", slot.expectation())),
        };
        assigned.map_err(|complaint| fail(format!("{name} {complaint}")))?;
        self.origins.push((name, origin.into()));
        Ok(())
    }
}

const TABLE: &str = "a table";

struct Entry {
    key: String,
    value: Result<String, &'static str>,
    offset: usize,
}

fn flatten(table: &DeTable<'_>, prefix: &str, entries: &mut Vec<Entry>) {
    for (name, value) in table {
        let key = format!("{prefix}{}", name.get_ref());
        let value = match value.get_ref() {
            DeValue::Table(inner) if !inner.is_empty() => {
                flatten(inner, &format!("{key}."), entries);
                continue;
            }
            DeValue::Table(_) => Err(TABLE),
            DeValue::Array(_) => Err("an array"),
            DeValue::Datetime(_) => Err("a date"),
            DeValue::String(text) => Ok(text.to_string()),
            DeValue::Boolean(flag) => Ok(flag.to_string()),
            DeValue::Float(number) => Ok(number.as_str().into()),
            DeValue::Integer(number) => Ok(i128::from_str_radix(number.as_str(), number.radix())
                .map_or_else(|_| number.to_string(), |number| number.to_string())),
        };
        entries.push(Entry { key, value, offset: name.span().start });
    }
}

/// The keys of `section`, without its name.
fn members<'a>(section: &str, known: &[&'a str]) -> Vec<&'a str> {
    known.iter().filter_map(|key| key.strip_prefix(section)?.strip_prefix('.')).collect()
}

fn unknown_key(key: &str, known: &[&str]) -> String {
    let last_part = |key: &str| key.rsplit('.').next().unwrap_or(key).to_owned();
    let section = key.split('.').next().unwrap_or(key);
    // The right word in the wrong table, such as `cores` written below `[bus]`.
    let namesakes: Vec<String> = known
        .iter()
        .filter(|name| last_part(name) == last_part(key))
        .map(|name| format!("`{name}`"))
        .collect();
    let near = suggestion(key, known.iter().copied());
    let siblings = members(section, known);
    let hint = if known.contains(&last_part(key).as_str()) {
        format!("; `{}` belongs at the top, before any [table]", last_part(key))
    } else if !near.is_empty() && section != key {
        near
    } else if !namesakes.is_empty() {
        format!("; did you mean {}?", namesakes.join(" or "))
    } else if !siblings.is_empty() {
        format!("; the keys of `{section}` are {}", siblings.join(", "))
    } else if !near.is_empty() {
        near
    } else {
        "; `simsoc config` lists the keys".into()
    };
    format!("unknown key `{}`{hint}", key.escape_debug())
}
