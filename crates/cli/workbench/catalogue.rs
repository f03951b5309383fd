//! What the page needs once: the command line's wishes, the menus and the help.

use serde_json::{Value, json};
use simsoc_isa::Op;
use simsoc_sim::config::Config;

use super::project::Builder;
use crate::bundled::{self, Bundled, EXAMPLE_PREFIX};

pub fn start(builder: &Builder) -> Value {
    let launch = &builder.launch;
    let examples = bundled::examples().into_iter().map(|example| {
        json!({
            "name": example.name,
            "file": format!("{EXAMPLE_PREFIX}{}.s", example.name),
            "summary": example.summary(),
            "cores": suggested_cores(&example),
        })
    });
    let instructions = Op::ALL
        .iter()
        .map(|op| json!({ "name": op.name(), "syntax": op.syntax(), "meaning": op.meaning() }));
    let names = |set: Vec<Bundled>| set.iter().map(|file| file.name).collect::<Vec<_>>();
    let mut protocols = names(bundled::protocols());
    if !protocols.contains(&builder.protocol.as_str()) {
        protocols.push(&builder.protocol);
    }
    let keys = Config::default().settings().into_iter().map(|(key, _)| {
        let choices = if key == "protocol" { &protocols } else { Config::choices(key) };
        json!({ "key": key, "choices": choices, "help": comment_on(key) })
    });
    json!({
        "sources": launch.sources,
        "defines": launch.defines.iter().map(|(n, v)| format!("{n}={v}")).collect::<Vec<_>>(),
        "schedule": builder.schedule,
        "has_cores": launch.machine.cores.is_some() || launch.machine.config.is_some(),
        "examples": examples.collect::<Vec<_>>(),
        "presets": names(bundled::presets()),
        "keys": keys.collect::<Vec<_>>(),
        "instructions": instructions.collect::<Vec<_>>(),
    })
}

/// The first number above 1 that the example's own commands give to `--cores`.
fn suggested_cores(example: &Bundled) -> u32 {
    let counts = example.text.split("--cores ").skip(1);
    let mut counts = counts.filter_map(|rest| rest.split_whitespace().next()?.parse().ok());
    counts.find(|&count| count > 1).unwrap_or(1)
}

/// What configs/default.toml says beside `key`.
fn comment_on(key: &str) -> Option<&'static str> {
    let (table, name) = key.split_once('.').unwrap_or(("", key));
    let heading = format!("[{table}]");
    let lines = bundled::DEFAULT_CONFIG.lines();
    let mut lines = lines.skip_while(|line| !table.is_empty() && !line.starts_with(&heading));
    let line = lines.find(|line| line.split_whitespace().next() == Some(name))?;
    Some(line.split_once('#')?.1.trim())
}
