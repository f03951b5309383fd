//! From a project to a run at cycle 0, or to what is wrong with it.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde::Serialize;
use simsoc_asm::{Diagnostic, decode_text};
use simsoc_driver::bundled::{self, EXAMPLE_PREFIX};
use simsoc_driver::checks::Checks;
use simsoc_driver::error::{Error, Result};
use simsoc_driver::files::Files;
use simsoc_driver::options::{
    MachineOptions, NamedFile, ProgramOptions, assembler_options, read_protocol,
};
use simsoc_driver::platform::Platform;
use simsoc_driver::simulation::{RunOptions, Setup, program_arguments};
use simsoc_driver::steering::Steering;
use simsoc_sim::config::Config;

use crate::documents::{Documents, Overlay};
use crate::page_files;
use crate::project::{Options, Project, ScheduleFile};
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
    /// From [`manual!`](crate::manual).
    pub manual: &'static [(&'static str, &'static str)],
}

#[derive(Default, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Build {
    diagnostics: Vec<Problem>,
    /// The files that were read.
    files: Vec<String>,
    /// What is wrong, other than the sources.
    error: Option<String>,
    /// The config key that is to blame for the error, or `-D`.
    culprit: Option<String>,
    settings: Option<BTreeMap<&'static str, String>>,
    pub run: Option<u64>,
    /// It is the run from before, at the cycle where that stood.
    pub went_on: bool,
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
    /// The command line's protocol, which alone may be a file on disk.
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
        let mut documents = Documents::open(&mut launch.sources, &options, platform)?;
        if bundled::find(&platform.bundle.protocols(), &config.protocol).is_none() {
            documents.add(&config.protocol);
        }
        Ok(Builder { platform, launch, documents, schedule, protocol: config.protocol })
    }

    /// What the page is to know of the build, and the run if there can be one.
    pub fn build(&self, project: &Project) -> (Build, Option<Run>) {
        let overlay = Overlay::new(&self.documents, &project.files);
        let mut build = Build::default();
        let run = self.try_build(project, &overlay, &mut build).unwrap_or_else(|error| {
            build.blame(error.plain_text(), &project.options);
            None
        });
        build.files = overlay.used.into_inner();
        (build, run)
    }

    /// The run and the files that it was made from, for work that shows no editor's marks.
    pub fn prepare(&self, project: &Project) -> Result<(Run, Vec<String>)> {
        let (build, run) = self.build(project);
        let reason = build.error.unwrap_or("Mend the errors in the source first.".into());
        Ok((run.ok_or(Error::usage(reason))?, build.files))
    }

    fn try_build(
        &self,
        project: &Project,
        overlay: &Overlay,
        build: &mut Build,
    ) -> Result<Option<Run>> {
        let (mut machine, arguments) = (self.machine(&project.options), &project.options.args);
        let mut defines = project.options.parsed_defines()?;
        let program = ProgramOptions { sources: project.sources.clone(), defines: defines.clone() };
        let options =
            RunOptions { program, machine: machine.clone(), arguments: arguments.clone() };
        let steering = match (&project.schedule, &project.options.jitter) {
            (Some(file), _) => file.steering(&mut machine, &mut defines)?,
            (_, Some(seed)) => Steering::Jitter(
                seed.parse()
                    .map_err(|_| Error::usage(format!("--jitter {seed}: it is no seed")))?,
            ),
            _ => Steering::None,
        };
        let config = self.config(&machine, &project.options, overlay)?;
        let settings = config.settings().into_iter();
        build.settings = Some(settings.map(|(key, value)| (key, value.replace('"', ""))).collect());

        let sources = project.sources.iter().map(|name| {
            overlay
                .source(name)
                .map_err(|cause| Error::usage(format!("cannot read {name}: {cause}")))
        });
        let sources = sources.collect::<Result<Vec<_>>>()?;
        let protocol = match self.with_table(&config.protocol, overlay, read_protocol) {
            Ok(protocol) => protocol,
            Err(error) => {
                build.diagnostics = table_problems(&error, &config.protocol);
                return if build.diagnostics.is_empty() { Err(error) } else { Ok(None) };
            }
        };
        let first = project.sources.first().ok_or(Error::usage("there is no program"))?;
        let loaded = simsoc_asm::load(&sources, &assembler_options(&config, defines), overlay);
        let diagnostics = loaded.as_ref().map_or_else(|errors| errors, |ok| &ok.warnings);
        build.diagnostics = diagnostics.iter().map(problem).collect();
        let Ok(assembled) = loaded else { return Ok(None) };
        let documents = assembled.image.files.iter().map(|file| overlay.name_of(file)).collect();
        let arguments = program_arguments(first, arguments);
        let setup = Setup { image: Arc::new(assembled.image), config, protocol, arguments };
        Run::new(setup, steering, options, documents, self.platform.clock).map(Some)
    }

    /// The options of the command line that gives the page's machine.
    pub fn machine(&self, options: &Options) -> MachineOptions {
        let mut machine = match options.preset.as_deref() {
            None => self.launch.machine.clone(),
            Some("default") => MachineOptions::default(),
            Some(name) => MachineOptions { config: Some(name.into()), ..MachineOptions::default() },
        };
        for (key, value) in &options.settings {
            machine.set_key(key, value.clone());
        }
        machine
    }

    fn config(
        &self,
        machine: &MachineOptions,
        options: &Options,
        overlay: &Overlay,
    ) -> Result<Config> {
        let is_file =
            |name: &&String| bundled::find(&self.platform.bundle.presets(), name).is_none();
        let Some(name) = options.preset.as_ref().filter(is_file) else {
            return machine.config(&mut Files::new(self.platform));
        };
        let file = overlay.source(name);
        let file = file.map_err(|_| Error::usage(format!("no preset is called `{name}`")))?;
        page_files::with(self.platform, [(file.name, file.bytes)], |files| machine.config(files))
    }

    /// Lets `read` find the protocol `name`: a bundled one, or a text that the page may see.
    pub fn with_table<T>(
        &self,
        name: &str,
        overlay: &Overlay,
        read: impl FnOnce(&str, &mut Files) -> Result<T>,
    ) -> Result<T> {
        if bundled::find(&self.platform.bundle.protocols(), name).is_some() {
            return read(name, &mut Files::new(self.platform));
        }
        let file = overlay.source(name).map_err(|_| {
            Error::usage(format!(
                "`{name}` is no bundled protocol, and is not among the opened files"
            ))
        })?;
        page_files::with(self.platform, [(file.name, file.bytes)], |files| read(name, files))
    }

    /// The page's files, in front of those that the command line has opened.
    pub fn all_files(&self, project: &Project) -> Vec<(String, Vec<u8>)> {
        let config = self.launch.machine.config.iter().filter_map(|name| {
            Some((name.clone(), Files::new(self.platform).try_read(name.as_ref()).ok()?))
        });
        let own = project.files.all().filter(|(name, _)| !name.starts_with(EXAMPLE_PREFIX));
        config.chain(self.documents.all()).chain(own).collect()
    }
}

impl Build {
    /// A setting's error starts with the option that gave it, which the page has a field for.
    fn blame(&mut self, error: String, options: &Options) {
        let origins = options.settings.iter().flat_map(|(key, value)| {
            [format!("--set {key}={value}: "), format!("--{key} {value}: ")].map(|o| (&**key, o))
        });
        let defines = options.defines.iter().map(|text| ("-D", format!("-D {text}: ")));
        let mut found = origins.chain(defines).filter_map(|(key, origin)| {
            Some((key.to_owned(), error.strip_prefix(&origin)?.to_owned()))
        });
        let (culprit, message) = found.next().unzip();
        (self.culprit, self.error) = (culprit, message.or(Some(error.clone())));
    }
}

/// The lines `FILE:LINE: message` of a table's error.
pub fn table_problems(error: &Error, file: &str) -> Vec<Problem> {
    let problem = |line: &str| {
        let (line, message) = line.strip_prefix(file)?.strip_prefix(':')?.split_once(": ")?;
        let place = Span { file: file.into(), line: line.parse().ok()?, column: 1, length: 1000 };
        let (severity, message) = (Severity::Error, message.into());
        Some(Problem { severity, message, remarks: Vec::new(), place: Some(place) })
    };
    error.plain_text().lines().filter_map(problem).collect()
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
