//! `compare`: the page's program and machine with some things varied, or a bundled experiment.

use serde::{Deserialize, Serialize};
use simsoc_driver::bundled::EXAMPLE_PREFIX;
use simsoc_driver::error::{Error, Result};
use simsoc_driver::files::Files;
use simsoc_driver::platform::Supervisor;
use simsoc_driver::shell;
use simsoc_report::{Row, Sweep};
use simsoc_sweep::{Experiment, Journal, Plan, experiment_file, parse_define, parse_setting};

use crate::builder::Builder;
use crate::page_files;
use crate::project::Project;

const INPUT_FILE: &str = "input.txt";

/// An empty list leaves that axis as the project, or the experiment, has it.
#[derive(Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Axes {
    /// A bundled one, in place of the project.
    experiment: Option<String>,
    /// These are run beside the project's program.
    rivals: Vec<String>,
    cores: Vec<String>,
    protocols: Vec<String>,
    /// Each as `NAME=VALUE,VALUE`.
    settings: Vec<String>,
    defines: Vec<String>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Comparison {
    html: String,
    csv: String,
}

struct NoJournal;

impl Journal for NoJournal {
    fn earlier(&self, _: &str) -> Option<&Row> {
        None
    }

    fn keep(&self, _: &str, _: &Row) {}
}

impl Axes {
    pub fn compare(
        self,
        builder: &Builder,
        project: &Project,
        input: String,
        supervisor: &dyn Supervisor,
    ) -> Result<Comparison> {
        let mut files = builder.all_files(project);
        let base = match &self.experiment {
            Some(name) => {
                page_files::with(builder.platform, [], |none| experiment_file::read(name, none))?
            }
            None => self.experiment_of(builder, project, input, &mut files)?,
        };
        let experiment = Experiment {
            set: parse_all(&self.settings, parse_setting)?,
            define: parse_all(&self.defines, parse_define)?,
            cores: self.cores,
            protocols: self.protocols,
            ..Experiment::default()
        };
        let experiment = experiment.over(base);
        page_files::with(builder.platform, files, |files| sweep(&experiment, files, supervisor))
    }

    /// The sweep of just the project's run. What else it must read joins `files`.
    fn experiment_of(
        &self,
        builder: &Builder,
        project: &Project,
        input: String,
        files: &mut Vec<(String, Vec<u8>)>,
    ) -> Result<Experiment> {
        let (run, used) = builder.prepare(project)?;
        let [source] = &project.sources[..] else {
            return Err(Error::usage(
                "A comparison takes programs of one source file each, with any includes.",
            ));
        };
        // A sweep reads an example from the bundle, so one with edits goes by its bare path.
        let bundled =
            |name: &str| builder.platform.bundle.program_file(name.strip_prefix(EXAMPLE_PREFIX)?);
        let text = |name: &String| project.files.texts.get(name).map(String::as_str);
        let is_edited =
            |name: &String| bundled(name).zip(text(name)).is_some_and(|(old, new)| old != new);
        let has_edits = used.iter().any(is_edited);
        let bare = |text: &str| match has_edits {
            true => text.replace(EXAMPLE_PREFIX, ""),
            false => text.into(),
        };
        for name in &used {
            if let Some(text) = text(name).or(bundled(name)) {
                let quoted = format!("\"{EXAMPLE_PREFIX}");
                files.push((bare(name), text.replace(&quoted, &bare(&quoted)).into()));
            }
        }
        let has_input = !input.is_empty();
        files.extend(has_input.then(|| (INPUT_FILE.into(), input.into())));
        let (machine, defines) = (run.options.machine, run.options.program.defines);
        let single = |(name, value): (&str, &str)| (name.to_owned(), vec![value.to_owned()]);
        // Of two values for one key the later counts, and both would make an axis.
        let set = machine.set.iter().filter_map(|text| text.split_once('='));
        let set: std::collections::BTreeMap<_, _> = set.map(single).collect();
        Ok(Experiment {
            programs: [bare(source)].into_iter().chain(self.rivals.iter().cloned()).collect(),
            arguments: run.options.arguments,
            cores: Vec::from_iter(machine.cores),
            protocols: Vec::from_iter(machine.protocol.as_deref().map(bare)),
            configs: Vec::from_iter(machine.config.as_deref().map(bare)),
            seeds: Vec::from_iter(machine.seed),
            set: set.into_iter().collect(),
            define: defines.iter().map(|(name, value)| single((name, value))).collect(),
            input: has_input.then(|| INPUT_FILE.into()),
            ..Experiment::default()
        })
    }
}

fn parse_all<T>(
    texts: &[String],
    parse: fn(&str) -> std::result::Result<T, String>,
) -> Result<Vec<T>> {
    let one = |text: &String| parse(text).map_err(|why| Error::usage(format!("`{text}`: {why}")));
    texts.iter().map(one).collect()
}

fn sweep(
    experiment: &Experiment,
    files: &mut Files,
    supervisor: &dyn Supervisor,
) -> Result<Comparison> {
    let plan = Plan::new(experiment, files)?;
    let command = shell::command(&[vec!["compare".into()], experiment.words()].concat());
    let mut sweep = Sweep::new(plan.id(), plan.axes.clone(), experiment.view(command), None);
    sweep.check_view().map_err(Error::usage)?;
    let runs = plan.execute(None, &NoJournal, supervisor);
    if runs.len() < sweep.size() {
        return Err(Error::usage("The comparison was stopped."));
    } else if runs.iter().all(Row::was_refused) {
        return Err(Error::usage(runs[0].reason.as_deref().unwrap_or_default()));
    }
    sweep.set_runs(runs);
    let mut csv = Vec::new();
    sweep.write_csv(&mut csv).map_err(Error::usage)?;
    let html = sweep.html().map_err(Error::usage)?;
    Ok(Comparison { html, csv: String::from_utf8_lossy(&csv).into() })
}
