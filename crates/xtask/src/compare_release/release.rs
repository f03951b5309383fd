//! What the older binary has, so that no command asks it for more.

use std::io;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

pub struct Release {
    pub examples: Vec<String>,
    pub protocols: Vec<String>,
    config: Value,
}

impl Release {
    pub fn of(binary: &Path) -> io::Result<Release> {
        let failure = |cause: String| io::Error::other(format!("{}: {cause}", binary.display()));
        let ask = |words: &str| {
            let output = Command::new(binary).args(words.split(' ')).output();
            let output = output.map_err(|error| failure(error.to_string()))?;
            Ok::<_, io::Error>(String::from_utf8_lossy(&output.stdout).into_owned())
        };
        let list = |words: &str| {
            let text = ask(words)?;
            let names = text.lines().filter_map(|line| Some(line.split_once("  ")?.0.to_owned()));
            let names: Vec<_> = names.filter(|name| !name.is_empty()).collect();
            if names.is_empty() {
                Err(failure(format!("`{words}` lists nothing")))
            } else {
                Ok(names)
            }
        };
        let config = serde_json::from_str(&ask("config --json -")?)?;
        Ok(Release { examples: list("examples")?, protocols: list("protocol list")?, config })
    }

    pub fn has_key(&self, key: &str) -> bool {
        self.config.pointer(&format!("/{}", key.replace('.', "/"))).is_some()
    }
}
