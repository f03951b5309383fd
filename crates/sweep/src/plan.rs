//! Every run of a sweep, made ready before the first starts, so that mistakes show at once.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use simsoc_asm::{Image, Options};
use simsoc_driver::digest::digest;
use simsoc_driver::error::{Error, Result};
use simsoc_driver::files::Files;
use simsoc_driver::options::{MachineOptions, NamedFile, ProgramOptions, assembler_options};
use simsoc_driver::platform::Platform;
use simsoc_driver::region::Region;
use simsoc_driver::scratch_host::Folder;
use simsoc_driver::simulation::{DEFAULT_MAX_CYCLES, Setup, program_arguments};
use simsoc_report::{Axis, Row, Sweep, grouped};
use simsoc_sim::config::Config;
use simsoc_sim::protocol::Protocol;

use crate::experiment::{Experiment, FileKind, MOST_RUNS, Setting};

/// Each assembled program stays in memory.
const MOST_BUILDS: usize = 4096;

pub struct Plan {
    pub axes: Vec<Axis>,
    pub runs: Vec<Run>,
    pub max_cycles: u64,
    pub(crate) region: Region,
    pub(crate) folder: Folder,
    pub(crate) platform: Platform,
}

pub struct Run {
    pub setup: Setup,
    pub input: Arc<Vec<u8>>,
    /// A digest of all that decides its result.
    pub key: String,
}

#[derive(Clone)]
enum Role {
    Program,
    Config,
    Protocol,
    Key(String),
    Constant(String),
}

/// Something that was read, with a digest of its contents.
type Digested<T> = (Arc<T>, String);

/// What has been read so far. Each file is read once, so all runs see the same version.
#[derive(Default)]
struct Loaded {
    configs: HashMap<String, Digested<Config>>,
    protocols: HashMap<String, Digested<Protocol>>,
    inputs: HashMap<Option<String>, Digested<Vec<u8>>>,
    images: HashMap<(String, Options), Digested<Image>>,
}

impl Plan {
    pub fn new(experiment: &Experiment, files: &mut Files) -> Result<Plan> {
        let (roles, axes): (Vec<Role>, Vec<Axis>) = axes(experiment)?.into_iter().unzip();
        let size = axes.iter().fold(1usize, |size, axis| size.saturating_mul(axis.values.len()));
        if size > MOST_RUNS {
            return Err(too_large());
        }
        let (region, folder) = (experiment.region.clone(), folder(experiment, files)?);
        let max_cycles = experiment.max_cycles.unwrap_or(DEFAULT_MAX_CYCLES);
        let options_of_all = format!("{max_cycles} {region:?} {}", experiment.no_files);
        let common = digest([env!("CARGO_PKG_VERSION"), &options_of_all].map(str::as_bytes));

        let mut loaded = Loaded::default();
        let mut runs = Vec::with_capacity(size);
        for index in 0..size {
            let at = Sweep::coordinates(&axes, index);
            let values = axes.iter().zip(at).map(|(axis, at)| axis.values[at].clone());
            let (program, machine) = options(experiment, roles.iter().zip(values));
            let (config, config_digest) = loaded.config(&machine, files)?;
            let (protocol, protocol_digest) = loaded.protocol(&config.protocol, files)?;
            let (image, image_digest) = loaded.image(&program, &config, files)?;
            region.options(&image).map_err(|error| {
                Error::usage(format!("{}: {}", program.sources[0], error.plain_text()))
            })?;
            let filled = |text: &String| text.replace("{cores}", &config.cores.to_string());
            let arguments: Vec<_> = experiment.arguments.iter().map(filled).collect();
            let arguments = program_arguments(&program.sources[0], &arguments);
            let input = experiment
                .input
                .as_ref()
                .map(|name| filled(&experiment.locate(FileKind::Input, name)));
            let (input, input_digest) = loaded.input(input, files)?;
            let parts = [&common, &config_digest, &protocol_digest, &image_digest, &input_digest];
            let key = digest(parts.into_iter().chain(&arguments).map(String::as_bytes));
            let config = Config {
                environment: config.environment.iter().map(filled).collect(),
                ..Config::clone(&config)
            };
            runs.push(Run { setup: Setup { image, config, protocol, arguments }, input, key });
        }
        Ok(Plan { axes, runs, max_cycles, region, folder, platform: files.platform })
    }

    pub fn id(&self) -> String {
        digest(self.runs.iter().map(|run| run.key.as_bytes()))
    }

    /// Gives a result its place in the sweep.
    pub fn place(&self, index: usize, mut row: Row) -> Row {
        let at = Sweep::coordinates(&self.axes, index);
        let setting = |(axis, at): (&Axis, usize)| (axis.name.clone(), axis.values[at].clone());
        let config = &self.runs[index].setup.config;
        row.index = index;
        row.settings = self.axes.iter().zip(at).map(setting).collect();
        row.program = row.settings["program"].clone();
        row.protocol = match row.settings.get("protocol") {
            Some(file) if !FileKind::Protocol.is_bundled(self.platform.bundle, file) => {
                file.clone()
            }
            _ => simsoc_analysis::portable_path(&config.protocol).into(),
        };
        (row.cores, row.seed) = (config.cores, config.seed);
        row
    }
}

/// By default the experiment file's, or else the working folder.
fn folder(experiment: &Experiment, files: &Files) -> Result<Folder> {
    let fs = files.platform.fs;
    let Some(name) = experiment.folder.as_ref().filter(|_| !experiment.no_files) else {
        let path = fs.canonicalize(&Path::new(".").join(&experiment.home.0)).ok();
        return Ok(Folder { fs, path: path.filter(|_| !experiment.no_files) });
    };
    let path = fs
        .canonicalize(Path::new(&experiment.locate(FileKind::Folder, name)))
        .ok()
        .filter(|path| fs.is_dir(path));
    Ok(Folder {
        fs,
        path: Some(
            path.ok_or_else(|| Error::usage(format!("--files {name}: there is no such folder")))?,
        ),
    })
}

fn too_large() -> Error {
    Error::usage(format!("a sweep may have at most {} runs", grouped(MOST_RUNS as u64)))
}

/// A name that is given twice takes the values of both.
pub fn gathered(settings: &[Setting]) -> Vec<Setting> {
    let mut gathered: Vec<Setting> = Vec::new();
    for (name, values) in settings {
        match gathered.iter_mut().find(|(known, _)| known == name) {
            Some((_, all)) => all.extend(values.iter().cloned()),
            None => gathered.push((name.clone(), values.clone())),
        }
    }
    gathered
}

fn axes(experiment: &Experiment) -> Result<Vec<(Role, Axis)>> {
    if experiment.programs.is_empty() {
        return Err(Error::usage(
            "name a program or an experiment, as in\n  \
             simsoc compare example:locks/tas example:locks/ttas --cores 2,4,8\n\
             `simsoc compare --list` lists the bundled experiments.",
        ));
    }
    let mut all = vec![
        (Role::Program, "program".to_owned(), experiment.programs.clone()),
        (Role::Config, "config".into(), trimmed(&experiment.configs)),
        (Role::Protocol, "protocol".into(), trimmed(&experiment.protocols)),
    ];
    let keys = gathered(&experiment.set).into_iter();
    all.extend(keys.map(|(key, values)| (Role::Key(key.clone()), key, values)));
    let mut taken = Sweep::result_columns();
    taken
        .extend(all.iter().map(|(_, name, _)| name.clone()).chain(["cores".into(), "seed".into()]));
    for (name, values) in gathered(&experiment.define) {
        let column = if taken.contains(&name) { format!("define.{name}") } else { name.clone() };
        all.push((Role::Constant(name), column, values));
    }
    all.push((Role::Key("cores".into()), "cores".into(), with_ranges(&experiment.cores)?));
    all.push((Role::Key("seed".into()), "seed".into(), with_ranges(&experiment.seeds)?));
    all.retain(|(_, _, values)| !values.is_empty());
    let axis = |(role, name, mut values): (Role, String, Vec<String>)| {
        let mut seen = HashSet::new();
        values.retain(|value| seen.insert(value.clone()));
        (role, Axis { name, values })
    };
    Ok(all.into_iter().map(axis).collect())
}

fn trimmed(values: &[String]) -> Vec<String> {
    values.iter().map(|value| value.trim().into()).collect()
}

/// Spells out `1-4` and `1..4`.
fn with_ranges(values: &[String]) -> Result<Vec<String>> {
    let mut all = Vec::new();
    for value in trimmed(values) {
        let ends = value.split_once("..").or_else(|| value.split_once('-'));
        match ends.map(|(first, last)| (first.trim().parse::<u64>(), last.trim().parse::<u64>())) {
            Some((Ok(first), Ok(last))) if first > last => {
                return Err(Error::usage(format!("the range {value} runs backwards")));
            }
            Some((Ok(first), Ok(last))) => {
                all.extend((first..=last).take(MOST_RUNS + 1).map(|number| number.to_string()));
            }
            _ => all.push(value),
        }
        if all.len() > MOST_RUNS {
            return Err(too_large());
        }
    }
    Ok(all)
}

/// The options that `run` would be given for these values.
fn options<'a>(
    experiment: &Experiment,
    values: impl Iterator<Item = (&'a Role, String)>,
) -> (ProgramOptions, MachineOptions) {
    let mut program = ProgramOptions::default();
    let mut machine =
        MachineOptions { environment: experiment.environment.clone(), ..MachineOptions::default() };
    for (role, value) in values {
        match role {
            Role::Program => program.sources.push(experiment.locate(FileKind::Program, &value)),
            Role::Config => machine.config = Some(experiment.locate(FileKind::Config, &value)),
            Role::Protocol => {
                machine.protocol = Some(experiment.locate(FileKind::Protocol, &value))
            }
            Role::Key(key) => machine.set_key(key, value),
            Role::Constant(name) => program.defines.push((name.clone(), value)),
        }
    }
    (program, machine)
}

impl Loaded {
    fn config(&mut self, machine: &MachineOptions, files: &mut Files) -> Result<Digested<Config>> {
        remembered(&mut self.configs, format!("{machine:?}"), || {
            let config = machine.config(files)?;
            // The protocol's text has a digest of its own, so its path is left out.
            let settings = format!("{:?}", Config { protocol: String::new(), ..config.clone() });
            Ok((config, digest([settings.as_bytes()])))
        })
    }

    fn input(&mut self, path: Option<String>, files: &mut Files) -> Result<Digested<Vec<u8>>> {
        remembered(&mut self.inputs, path.clone(), || {
            let bytes =
                path.map(|path| files.read(Path::new(&path))).transpose()?.unwrap_or_default();
            let digest = digest([&bytes[..]]);
            Ok((bytes, digest))
        })
    }

    fn protocol(&mut self, name: &str, files: &mut Files) -> Result<Digested<Protocol>> {
        remembered(&mut self.protocols, name.into(), || {
            let table = NamedFile::protocol(name, files)?;
            Ok((table.parse_protocol()?, digest([table.text.as_bytes()])))
        })
    }

    fn image(
        &mut self,
        program: &ProgramOptions,
        config: &Config,
        files: &mut Files,
    ) -> Result<Digested<Image>> {
        let key = (format!("{program:?}"), assembler_options(config, Vec::new()));
        let is_full = self.images.len() == MOST_BUILDS;
        remembered(&mut self.images, key, || {
            if is_full {
                let most = grouped(MOST_BUILDS as u64);
                return Err(Error::usage(format!(
                    "a sweep may have at most {most} combinations of programs and -D values"
                )));
            }
            let image = program.load(config, files)?;
            let digest = image_digest(&image);
            Ok((image, digest))
        })
    }
}

fn remembered<K: Eq + std::hash::Hash, T>(
    known: &mut HashMap<K, Digested<T>>,
    key: K,
    load: impl FnOnce() -> Result<(T, String)>,
) -> Result<Digested<T>> {
    if let Some(found) = known.get(&key) {
        return Ok(found.clone());
    }
    let (value, digest) = load()?;
    Ok(known.entry(key).or_insert((Arc::new(value), digest)).clone())
}

/// Leaves out the source's text and paths, which change no result.
fn image_digest(image: &Image) -> String {
    let mut rest = Image { files: Vec::new(), lines: Vec::new(), ..image.clone() };
    rest.segments.iter_mut().for_each(|segment| segment.bytes.clear());
    let rest = format!("{rest:?}");
    digest(image.segments.iter().map(|segment| &segment.bytes[..]).chain([rest.as_bytes()]))
}
