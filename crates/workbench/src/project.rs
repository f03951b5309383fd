//! From what the page holds (texts and settings) to a run at cycle 0, or to what is wrong.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use simsoc_asm::{Diagnostic, decode_text};
use simsoc_driver::bundled;
use simsoc_driver::checks::Checks;
use simsoc_driver::error::{Error, Result};
use simsoc_driver::files::Files;
use simsoc_driver::options::{
    MachineOptions, NamedFile, ProgramOptions, assembler_options, parse_define, read_protocol,
};
use simsoc_driver::platform::Platform;
use simsoc_driver::simulation::{RunOptions, Setup, program_arguments};
use simsoc_driver::steering::{self, Steering};
use simsoc_sim::protocol::Protocol;

use crate::documents::{Documents, Overlay};
use crate::run::Run;
use crate::views::Program;

/// What the command line asked for.
#[derive(Default)]
pub struct Launch {
    pub sources: Vec<String>,
    pub defines: Vec<(String, String)>,
    pub args: Vec<String>,
    pub schedule: Option<PathBuf>,
    pub jitter: Option<u64>,
    pub checks: Checks,
    pub machine: MachineOptions,
}

#[derive(Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Project {
    sources: Vec<String>,
    /// These stand in for the files of their names.
    #[serde(default)]
    texts: BTreeMap<String, String>,
    /// Takes the place of the command line's machine.
    preset: Option<String>,
    #[serde(default)]
    settings: BTreeMap<String, String>,
    /// Each as `NAME=VALUE`.
    #[serde(default)]
    defines: Vec<String>,
    schedule: Option<ScheduleFile>,
}

#[derive(Clone, Deserialize, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct ScheduleFile {
    name: String,
    text: String,
}

#[derive(Default, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Build {
    diagnostics: Vec<Problem>,
    /// The files that were read.
    files: Vec<String>,
    /// What is wrong, other than the sources.
    error: Option<String>,
    settings: Option<BTreeMap<&'static str, String>>,
    pub run: Option<u64>,
    pub program: Option<Program>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Problem {
    severity: Severity,
    message: String,
    remarks: Vec<String>,
    place: Option<Span>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Span {
    file: String,
    line: u32,
    column: u32,
    length: u32,
}

pub struct Builder {
    pub platform: Platform,
    pub launch: Launch,
    pub documents: Documents,
    pub schedule: Option<ScheduleFile>,
    /// The command line's protocol, which alone may be a file.
    pub protocol: String,
}

impl Builder {
    pub fn new(mut launch: Launch, platform: Platform) -> Result<Builder> {
        let mut files = Files::new(platform);
        let config = launch.machine.config(&mut files)?;
        NamedFile::protocol(&config.protocol, &mut files)?;
        let mut schedule = None;
        if let Some(path) = &launch.schedule {
            let file = ScheduleFile {
                name: path.display().to_string(),
                text: decode_text(&files.read(path)?),
            };
            file.steering(&mut MachineOptions::default(), &mut launch.defines)?;
            schedule = Some(file);
        }
        let options = assembler_options(&config, launch.defines.clone());
        let documents = Documents::open(&mut launch.sources, &options, platform)?;
        Ok(Builder { platform, launch, documents, schedule, protocol: config.protocol })
    }

    /// What the page is to know of the build, and the run if there can be one.
    pub fn build(&self, project: &Project) -> (Build, Option<Run>) {
        let overlay = Overlay::new(&self.documents, &project.texts);
        let mut build = Build::default();
        let run = self.try_build(project, &overlay, &mut build).unwrap_or_else(|error| {
            build.error = Some(error.plain_text());
            None
        });
        build.files = overlay.used.into_inner();
        (build, run)
    }

    fn try_build(
        &self,
        project: &Project,
        overlay: &Overlay,
        build: &mut Build,
    ) -> Result<Option<Run>> {
        let mut machine = self.machine(project)?;
        let defines = project.defines.iter().map(|text| {
            parse_define(text).map_err(|reason| Error::usage(format!("-D {text}: {reason}")))
        });
        let mut defines = defines.collect::<Result<Vec<_>>>()?;
        let program = ProgramOptions { sources: project.sources.clone(), defines: defines.clone() };
        let options =
            RunOptions { program, machine: machine.clone(), arguments: self.launch.args.clone() };
        let steering = match &project.schedule {
            Some(file) => file.steering(&mut machine, &mut defines)?,
            None => self.launch.jitter.map_or(Steering::None, Steering::Jitter),
        };
        let config = machine.config(&mut Files::new(self.platform))?;
        let settings = config.settings().into_iter();
        build.settings = Some(settings.map(|(key, value)| (key, value.replace('"', ""))).collect());

        let protocol = self.read_protocol(&config.protocol)?;
        let sources = project.sources.iter().map(|name| {
            overlay
                .source(name)
                .map_err(|cause| Error::usage(format!("cannot read {name}: {cause}")))
        });
        let sources = sources.collect::<Result<Vec<_>>>()?;
        let first = project.sources.first().ok_or(Error::usage("there is no program"))?;
        let loaded = simsoc_asm::load(&sources, &assembler_options(&config, defines), overlay);
        let diagnostics = loaded.as_ref().map_or_else(|errors| errors, |ok| &ok.warnings);
        build.diagnostics = diagnostics.iter().map(problem).collect();
        let Ok(assembled) = loaded else { return Ok(None) };
        let documents = assembled.image.files.iter().map(|file| overlay.name_of(file)).collect();
        let arguments = program_arguments(first, &self.launch.args);
        let setup = Setup { image: Arc::new(assembled.image), config, protocol, arguments };
        Run::new(setup, steering, options, documents, self.platform.clock).map(Some)
    }

    /// The options of the command line that gives the page's machine.
    fn machine(&self, project: &Project) -> Result<MachineOptions> {
        let mut machine = match &project.preset {
            None => self.launch.machine.clone(),
            Some(name) => {
                let preset = bundled::find(&self.platform.bundle.presets(), name);
                let preset = preset.ok_or(Error::usage(format!("no preset is called `{name}`")))?;
                MachineOptions { config: Some(preset.name.into()), ..MachineOptions::default() }
            }
        };
        for (key, value) in &project.settings {
            machine.set_key(key, value.clone());
        }
        Ok(machine)
    }

    fn read_protocol(&self, name: &str) -> Result<Arc<Protocol>> {
        if name != self.protocol && bundled::find(&self.platform.bundle.protocols(), name).is_none()
        {
            return Err(Error::usage(format!(
                "`{name}` is no bundled protocol, and is not among the opened files"
            )));
        }
        read_protocol(name, &mut Files::new(self.platform))
    }
}

impl ScheduleFile {
    fn steering(
        &self,
        machine: &mut MachineOptions,
        defines: &mut Vec<(String, String)>,
    ) -> Result<Steering> {
        steering::follow(self.name.as_ref(), self.text.as_bytes(), machine, defines)
    }
}

fn problem(diagnostic: &Diagnostic) -> Problem {
    let is_error = diagnostic.severity == simsoc_asm::Severity::Error;
    let span = |at: &simsoc_asm::Place| Span {
        file: at.file.clone(),
        line: at.line,
        column: at.column,
        length: at.length,
    };
    Problem {
        severity: if is_error { Severity::Error } else { Severity::Warning },
        message: diagnostic.message.clone(),
        remarks: diagnostic.notes.iter().chain(&diagnostic.help).cloned().collect(),
        place: diagnostic.place.as_ref().map(span),
    }
}
