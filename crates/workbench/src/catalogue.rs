//! What the page needs once: the command line's options, the menus and the help.

use serde::Serialize;
use simsoc_driver::bundled::{Bundle, Bundled, EXAMPLE_PREFIX};
use simsoc_driver::options::MachineOptions;
use simsoc_isa::Op;
use simsoc_sim::config::Config;

use crate::builder::Builder;
use crate::labs;
use crate::project::{Options, ScheduleFile};
use crate::suggestion::Suggestion;

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Start {
    sources: Vec<String>,
    #[serde(flatten)]
    options: Options,
    schedule: Option<ScheduleFile>,
    /// The config keys that the command line sets, or `None` if it gives a whole config.
    given: Option<Vec<String>>,
    examples: Vec<Example>,
    /// Each with its name and its title.
    labs: Vec<(String, String)>,
    experiments: Vec<(&'static str, &'static str)>,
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
    /// What its comments say to try.
    suggestions: Vec<Suggestion>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct ConfigKey {
    key: &'static str,
    /// Its default.
    value: String,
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
        suggestions: Suggestion::all_in(example.text, &format!("{EXAMPLE_PREFIX}{}", example.name)),
    });
    let instruction =
        |op: Op| Instruction { name: op.name(), syntax: op.syntax(), meaning: op.meaning() };
    let names = |set: Vec<Bundled>| set.iter().map(|file| file.name).collect::<Vec<_>>();
    let mut protocols = names(bundle.protocols());
    if !protocols.contains(&builder.protocol.as_str()) {
        protocols.push(&builder.protocol);
    }
    let keys = Config::default().settings().into_iter().map(|(key, value)| {
        let choices = if key == "protocol" { &protocols } else { Config::choices(key) };
        let choices = choices.iter().map(|&choice| choice.into()).collect();
        ConfigKey { key, value: value.replace('"', ""), choices, help: comment_on(bundle, key) }
    });
    Start {
        sources: launch.sources.clone(),
        options: Options {
            defines: launch.defines.iter().map(|(name, value)| format!("{name}={value}")).collect(),
            args: launch.args.clone(),
            jitter: launch.jitter.map(|seed| seed.to_string()),
            ..Options::default()
        },
        schedule: builder.schedule.clone(),
        given: given_keys(&launch.machine),
        examples: examples.collect(),
        labs: labs::titles(builder),
        experiments: bundle.experiments().iter().map(|file| (file.name, file.summary())).collect(),
        presets: names(bundle.presets()),
        keys: keys.collect(),
        instructions: Op::ALL.map(instruction).into(),
    }
}

fn given_keys(machine: &MachineOptions) -> Option<Vec<String>> {
    let flags =
        [("cores", &machine.cores), ("protocol", &machine.protocol), ("seed", &machine.seed)];
    let flags = flags.into_iter().filter(|(_, value)| value.is_some()).map(|(key, _)| key);
    let set = machine.set.iter().filter_map(|setting| setting.split('=').next());
    machine.config.is_none().then(|| flags.chain(set).map(String::from).collect())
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
