//! What the page holds: its texts, and the options of a run.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};
use simsoc_driver::error::{Error, Result};
use simsoc_driver::options::{MachineOptions, parse_define};
use simsoc_driver::steering::{self, Steering};

#[derive(Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Project {
    pub sources: Vec<String>,
    #[serde(flatten)]
    pub files: PageTexts,
    #[serde(flatten)]
    pub options: Options,
    pub schedule: Option<ScheduleFile>,
}

/// These stand in for the files of their names.
#[derive(Default, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(default)]
pub struct PageTexts {
    pub texts: BTreeMap<String, String>,
    /// In Base64.
    pub binaries: BTreeMap<String, String>,
}

/// What a command line would say after the sources.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(default)]
pub struct Options {
    /// A preset, or a config file of the page's. It takes the place of the command line's machine.
    pub preset: Option<String>,
    pub settings: BTreeMap<String, String>,
    /// Each as `NAME=VALUE`.
    pub defines: Vec<String>,
    pub args: Vec<String>,
    /// A seed, as text since it may have 64 bits.
    pub jitter: Option<String>,
}

#[derive(Clone, Deserialize, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct ScheduleFile {
    pub name: String,
    pub text: String,
}

impl PageTexts {
    pub fn has(&self, name: &str) -> bool {
        self.texts.contains_key(name) || self.binaries.contains_key(name)
    }

    pub fn bytes(&self, name: &str) -> Option<Vec<u8>> {
        let text = self.texts.get(name).map(|text| text.clone().into_bytes());
        text.or_else(|| STANDARD.decode(self.binaries.get(name)?).ok())
    }

    pub fn all(&self) -> impl Iterator<Item = (String, Vec<u8>)> {
        let names = self.texts.keys().chain(self.binaries.keys());
        names.filter_map(|name| Some((name.clone(), self.bytes(name)?)))
    }
}

impl Options {
    pub fn parsed_defines(&self) -> Result<Vec<(String, String)>> {
        let parse = |text: &String| {
            parse_define(text).map_err(|reason| Error::usage(format!("-D {text}: {reason}")))
        };
        self.defines.iter().map(parse).collect()
    }
}

impl ScheduleFile {
    pub fn steering(
        &self,
        machine: &mut MachineOptions,
        defines: &mut Vec<(String, String)>,
    ) -> Result<Steering> {
        steering::follow(self.name.as_ref(), self.text.as_bytes(), machine, defines)
    }
}
