//! The commands that examples and labs suggest, as options for the page.

use serde::Serialize;

use crate::project::Options;

#[derive(Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Suggestion {
    /// Its options, as they were written.
    text: String,
    /// It is for the model checker, not for a run.
    pub proves: bool,
    pub options: Options,
}

impl Suggestion {
    /// Reads `simsoc run ...` or `simsoc explore ...`, unless it needs more than the page has.
    pub fn parse(command: &str) -> Option<Suggestion> {
        let words = shlex::split(command.trim().strip_prefix("simsoc ")?)?;
        let (verb, words) = words.split_first()?;
        let words = &words[words.iter().take_while(|word| !word.starts_with('-')).count()..];
        let proves = (verb == "explore" || verb == "run").then(|| verb == "explore")?;
        Some(Suggestion { text: words.join(" "), proves, options: options(words)? })
    }

    /// Those in the comments of `source` for the program `name`.
    pub fn all_in(source: &str, name: &str) -> Vec<Suggestion> {
        let commands = source.lines().filter_map(|line| line.get(line.find("simsoc ")?..));
        let own = commands.filter(|command| command.split(' ').nth(2) == Some(name));
        own.filter_map(Suggestion::parse).collect()
    }
}

/// Options that only choose what a command writes or how long it tries are passed over.
pub fn options(words: &[String]) -> Option<Options> {
    let mut options = Options { preset: Some("default".into()), ..Options::default() };
    let mut words = words.iter().cloned();
    while let Some(flag) = words.next() {
        if flag == "--" {
            options.args = words.by_ref().collect();
            break;
        }
        let value = words.next()?;
        match &*flag {
            "--config" => options.preset = Some(value),
            "-D" => options.defines.push(value),
            "--jitter" => options.jitter = Some(value),
            "--cores" | "--protocol" | "--seed" | "--dialect" => {
                options.settings.insert(flag[2..].into(), value);
            }
            "--set" => {
                let (key, value) = value.split_once('=')?;
                options.settings.insert(key.into(), value.into());
            }
            "--bitmap" | "--max-cycles" | "--max-states" | "--check" | "--html" => {}
            _ => return None,
        }
    }
    Some(options)
}
