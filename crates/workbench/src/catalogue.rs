//! What the page needs once: the command line's options, the menus and the help.

use serde::Serialize;
use simsoc_driver::bundled::{Bundle, Bundled, EXAMPLE_PREFIX};
use simsoc_isa::Op;
use simsoc_sim::config::Config;

use crate::project::{Builder, ScheduleFile};

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Start {
    sources: Vec<String>,
    defines: Vec<String>,
    schedule: Option<ScheduleFile>,
    has_cores: bool,
    examples: Vec<Example>,
    presets: Vec<&'static str>,
    keys: Vec<ConfigKey>,
    instructions: Vec<Instruction>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Example {
    name: &'static str,
    file: String,
    summary: &'static str,
    cores: u32,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct ConfigKey {
    key: &'static str,
    choices: Vec<String>,
    help: Option<&'static str>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Instruction {
    name: &'static str,
    syntax: &'static str,
    meaning: &'static str,
}

pub fn start(builder: &Builder) -> Start {
    let (launch, bundle) = (&builder.launch, builder.platform.bundle);
    let examples = bundle.examples().into_iter().map(|example| Example {
        name: example.name,
        file: format!("{EXAMPLE_PREFIX}{}.s", example.name),
        summary: example.summary(),
        cores: suggested_cores(&example),
    });
    let instruction =
        |op: Op| Instruction { name: op.name(), syntax: op.syntax(), meaning: op.meaning() };
    let names = |set: Vec<Bundled>| set.iter().map(|file| file.name).collect::<Vec<_>>();
    let mut protocols = names(bundle.protocols());
    if !protocols.contains(&builder.protocol.as_str()) {
        protocols.push(&builder.protocol);
    }
    let keys = Config::default().settings().into_iter().map(|(key, _)| {
        let choices = if key == "protocol" { &protocols } else { Config::choices(key) };
        let choices = choices.iter().map(|&choice| choice.into()).collect();
        ConfigKey { key, choices, help: comment_on(bundle, key) }
    });
    Start {
        sources: launch.sources.clone(),
        defines: launch.defines.iter().map(|(name, value)| format!("{name}={value}")).collect(),
        schedule: builder.schedule.clone(),
        has_cores: launch.machine.cores.is_some() || launch.machine.config.is_some(),
        examples: examples.collect(),
        presets: names(bundle.presets()),
        keys: keys.collect(),
        instructions: Op::ALL.map(instruction).into(),
    }
}

/// The first number above 1 that the example's own commands give to `--cores`.
fn suggested_cores(example: &Bundled) -> u32 {
    let counts = example.text.split("--cores ").skip(1);
    let mut counts = counts.filter_map(|rest| rest.split_whitespace().next()?.parse().ok());
    counts.find(|&count| count > 1).unwrap_or(1)
}

/// What configs/default.toml says beside `key`.
fn comment_on(bundle: Bundle, key: &str) -> Option<&'static str> {
    let (table, name) = key.split_once('.').unwrap_or(("", key));
    let heading = format!("[{table}]");
    let lines = bundle.default_config().lines();
    let mut lines = lines.skip_while(|line| !table.is_empty() && !line.starts_with(&heading));
    let line = lines.find(|line| line.split_whitespace().next() == Some(name))?;
    Some(line.split_once('#')?.1.trim())
}
