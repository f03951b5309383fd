//! The machines that a check runs on: every combination of the values that it lists.

use std::collections::HashMap;
use std::sync::Arc;

use simsoc_sim::config::{Config, ConfigBuilder};
use simsoc_sim::protocol::Protocol;
use toml::{Spanned, Value};

use super::Lab;
use super::format::{CheckTable, Document};
use simsoc_driver::bundled::{self, Bundled};
use simsoc_driver::error::{Error, Result};
use simsoc_driver::files::Files;
use simsoc_driver::options::{MachineOptions, read_protocol};
use simsoc_driver::shell;
use simsoc_driver::text::suggestion;

const MOST_CASES: usize = 1000;

/// The tables read so far, by name.
pub type Protocols = HashMap<String, Arc<Protocol>>;

pub struct Case {
    pub config: Config,
    pub protocol: Arc<Protocol>,
    pub defines: Vec<(String, String)>,
    /// The options that give this machine and these constants.
    pub words: Vec<String>,
    keys: Vec<String>,
}

#[derive(Clone)]
enum Key {
    Config,
    Setting(String),
    Define(String),
}

/// A key, the values that it takes in turn, and where it is written.
struct Axis {
    key: Key,
    values: Vec<String>,
    place: String,
}

impl Case {
    /// Also gives the files of the lab that they name.
    pub fn all(
        (table, at): (&CheckTable, &Spanned<()>),
        document: &Document,
        lab: &Lab,
        protocols: &mut Protocols,
        files: &mut Files,
    ) -> Result<(Vec<Case>, Vec<String>)> {
        let mut reader = AxisReader { document, lab, files, axes: Vec::new(), named: Vec::new() };
        reader.read(table)?;
        let AxisReader { axes, named, .. } = reader;
        let count = axes.iter().fold(1usize, |count, axis| count.saturating_mul(axis.values.len()));
        if count > MOST_CASES {
            let cause = format!("the lists of this check make more than {MOST_CASES} machines");
            return Err(document.error(at, cause));
        }
        let mut cases = Vec::new();
        for number in 0..count {
            let mut stride = count;
            let choose = |axis: &Axis| {
                stride /= axis.values.len();
                axis.values[number / stride % axis.values.len()].clone()
            };
            let values: Vec<_> = axes.iter().map(choose).collect();
            cases.push(Case::new(axes.iter().zip(values), lab, protocols, files)?);
        }
        Ok((cases, named))
    }

    /// Whether the check's `set` gives this config key.
    pub fn sets(&self, key: &str) -> bool {
        self.keys.iter().any(|given| given.replace('-', "_").eq_ignore_ascii_case(key))
    }

    /// A config comes before the other choices.
    fn new<'a>(
        choices: impl Iterator<Item = (&'a Axis, String)>,
        lab: &Lab,
        protocols: &mut Protocols,
        files: &mut Files,
    ) -> Result<Case> {
        let (mut words, mut defines, mut keys) = (Vec::new(), Vec::new(), Vec::new());
        let mut layers = ConfigBuilder::default();
        for (Axis { key, place, .. }, value) in choices {
            match key {
                Key::Config => {
                    words.extend(shell::option("--config", &value));
                    layers = MachineOptions { config: Some(value), ..Default::default() }
                        .layers(files)?;
                }
                Key::Define(name) => {
                    words.extend(shell::option("-D", &format!("{name}={value}")));
                    defines.push((name.clone(), value));
                }
                Key::Setting(key) => {
                    keys.push(key.clone());
                    layers.set(key, &value, place).map_err(Error::usage)?;
                    words.extend(match key.as_str() {
                        "cores" | "protocol" | "seed" => shell::option(&format!("--{key}"), &value),
                        _ => shell::option("--set", &format!("{key}={value}")),
                    });
                }
            }
        }
        let mut config = layers.build().map_err(Error::usage)?;
        config.memory.limit = lab.limits.memory;
        if !protocols.contains_key(&config.protocol) {
            protocols.insert(config.protocol.clone(), read_protocol(&config.protocol, files)?);
        }
        Ok(Case { protocol: protocols[&config.protocol].clone(), config, defines, words, keys })
    }
}

struct AxisReader<'a> {
    document: &'a Document,
    lab: &'a Lab,
    files: &'a mut Files,
    axes: Vec<Axis>,
    named: Vec<String>,
}

impl AxisReader<'_> {
    fn read(&mut self, table: &CheckTable) -> Result<()> {
        if let Some(value) = &table.config {
            self.add(Key::Config, value, value.get_ref())?;
        }
        for (key, value) in
            [("cores", &table.cores), ("protocol", &table.protocol), ("seed", &table.seed)]
        {
            if let Some(value) = value {
                self.add(Key::Setting(key.into()), value, value.get_ref())?;
            }
        }
        for (key, value) in &table.set {
            self.add_settings(key.get_ref(), key, value)?;
        }
        for (word, value) in &table.define {
            let name = word.get_ref();
            let is_name = name.starts_with(|c: char| !c.is_ascii_digit())
                && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
            if !is_name {
                return Err(self
                    .document
                    .error(word, format!("`{name}` cannot be a constant's name")));
            }
            self.add(Key::Define(name.clone()), word, value)?;
        }
        Ok(())
    }

    /// TOML reads the key `l1d.size` as a table inside a table.
    fn add_settings<T>(&mut self, key: &str, at: &Spanned<T>, value: &Value) -> Result<()> {
        let instead = match key {
            "cores" | "protocol" | "seed" => "is a key of the check itself",
            "memory.limit" => "is `memory` under [limits]",
            _ => "",
        };
        match value {
            _ if !instead.is_empty() => Err(self.document.error(at, format!("`{key}` {instead}"))),
            Value::Table(inner) => inner.iter().try_for_each(|(name, value)| {
                self.add_settings(&format!("{key}.{name}"), at, value)
            }),
            value => self.add(Key::Setting(key.into()), at, value),
        }
    }

    fn add<T>(&mut self, key: Key, at: &Spanned<T>, value: &Value) -> Result<()> {
        let mut values = self.document.values(at, value)?;
        let bundled = match &key {
            Key::Config => Some(("preset", self.lab.platform.bundle.presets())),
            Key::Setting(key) if key == "protocol" => {
                Some(("protocol", self.lab.platform.bundle.protocols()))
            }
            _ => None,
        };
        if let Some((kind, set)) = bundled {
            for value in &mut values {
                let located = locate(self.lab, (kind, &set), value, self.files, &mut self.named);
                *value = located.map_err(|cause| self.document.error(at, cause))?;
            }
        }
        self.axes.push(Axis { key, values, place: self.document.place(at) });
        Ok(())
    }
}

/// A bundled name as it is spelt, or the path of a file of the lab, which is added to `named`.
pub fn locate(
    lab: &Lab,
    (kind, set): (&str, &[Bundled]),
    name: &str,
    files: &mut Files,
    named: &mut Vec<String>,
) -> std::result::Result<String, String> {
    if let Some(found) = bundled::find(set, name) {
        return Ok(found.name.into());
    }
    lab.folder.check(name, files).map_err(|cause| {
        let hint = suggestion(name, set.iter().map(|file| file.name));
        format!("no {kind} is called `{name}`, and {cause}{hint}")
    })?;
    named.push(name.into());
    Ok(lab.folder.shown(name))
}
