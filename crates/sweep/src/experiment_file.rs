//! Experiment files. docs/compare.md describes the format, which later versions must still read.

use std::path::{self, Path};

use simsoc_driver::error::{Error, Result};
use simsoc_driver::files::Files;
use simsoc_driver::options::{NamedFile, parse_count, parse_variable};
use simsoc_driver::platform::{FileSystem, Platform};
use simsoc_driver::text::suggestion;
use toml::de::{DeTable, DeValue};
use toml::{Spanned, Value};

use crate::experiment::{Experiment, FileKind, Setting};

const FORMAT: u32 = 1;
/// In `[set]`, and in `[define]`.
const MOST_SETTINGS: usize = 1000;
const KEYS: [&str; 21] = [
    "format",
    "title",
    "description",
    "programs",
    "arguments",
    "input",
    "env",
    "files",
    "no_files",
    "region",
    "fast_forward",
    "configs",
    "protocols",
    "cores",
    "seeds",
    "max_cycles",
    "metrics",
    "baseline",
    "across",
    "set",
    "define",
];

/// A complaint, and the offset in the file that it is about.
type Problem = (usize, String);
type Item<'a> = Spanned<DeValue<'a>>;

pub fn read(name: &str, files: &mut Files) -> Result<Experiment> {
    let bundle = files.platform.bundle;
    let file = NamedFile::find("experiment", &bundle.experiments(), name, files)?;
    let mut experiment = parse(&file.text).map_err(|(offset, cause)| {
        let line = 1 + file.text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        Error::usage(format!("{}:{line}: {cause}", file.name))
    })?;
    let kinds = [
        FileKind::Program,
        FileKind::Protocol,
        FileKind::Config,
        FileKind::Input,
        FileKind::Folder,
    ];
    let paths = kinds.into_iter().flat_map(|kind| {
        let names =
            experiment.files(kind).iter().filter(move |name| !kind.is_bundled(bundle, name));
        names.map(move |name| (kind, name.clone()))
    });
    experiment.home = (Path::new(name).with_file_name(""), paths.collect());
    Ok(experiment)
}

fn parse(text: &str) -> std::result::Result<Experiment, Problem> {
    let table = DeTable::parse(text).map_err(|error| {
        (error.span().map_or(0, |span| span.start), error.message().trim_end().to_owned())
    })?;
    // A later format may have keys that this version does not know, so its number comes first.
    if let Some(item) = table.get_ref().get("format") {
        let format = single("format", item)?;
        if !format.parse().is_ok_and(|format| (1..=FORMAT).contains(&format)) {
            let cause = format!("this simsoc reads format {FORMAT}, not format {format}");
            return Err((item.span().start, cause));
        }
    }
    let mut found = Experiment::default();
    for (key, item) in in_order(table.get_ref()) {
        let (name, at) = (key.get_ref().as_ref(), key.span().start);
        match name {
            "format" => {}
            "title" => found.title = Some(single(name, item)?),
            "description" => found.description = Some(single(name, item)?),
            "programs" | "program" => found.programs.extend(list(name, item)?),
            "arguments" => found.arguments = list(name, item)?,
            "input" => found.input = Some(single(name, item)?),
            "env" => {
                let variables =
                    list(name, item)?.into_iter().map(|variable| parse_variable(&variable));
                found.environment = variables
                    .collect::<std::result::Result<_, _>>()
                    .map_err(|cause| (at, format!("{name}: {cause}")))?;
            }
            "files" => found.folder = Some(single(name, item)?),
            "no_files" => found.no_files = switch(name, item)?,
            "region" => found.region.name = Some(single(name, item)?),
            "fast_forward" => found.region.fast_forward = switch(name, item)?,
            "configs" | "config" => found.configs.extend(list(name, item)?),
            "protocols" | "protocol" => found.protocols.extend(list(name, item)?),
            "cores" => found.cores = list(name, item)?,
            "seeds" | "seed" => found.seeds.extend(list(name, item)?),
            "max_cycles" => {
                let cycles = parse_count(&single(name, item)?);
                found.max_cycles = Some(cycles.map_err(|cause| (at, format!("{name}: {cause}")))?);
            }
            "metrics" | "metric" => found.metrics.extend(list(name, item)?),
            "baseline" => found.baseline = Some(single(name, item)?),
            "across" => found.across = Some(single(name, item)?),
            "set" => found.set = settings(name, item)?,
            "define" => found.define = settings(name, item)?,
            _ => {
                let hint = match suggestion(name, KEYS) {
                    near if near.is_empty() => format!("; the keys are {}", KEYS.join(", ")),
                    near => near,
                };
                return Err((at, format!("an experiment has no key `{name}`{hint}")));
            }
        }
    }
    Ok(found.with_flags_for_keys())
}

fn in_order<'t, 'a>(
    table: &'t DeTable<'a>,
) -> Vec<(&'t Spanned<toml::de::DeString<'a>>, &'t Item<'a>)> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    entries
}

fn single(name: &str, item: &Item<'_>) -> std::result::Result<String, Problem> {
    match item.get_ref() {
        DeValue::String(text) => Ok(text.to_string()),
        DeValue::Boolean(flag) => Ok(flag.to_string()),
        DeValue::Float(number) => Ok(number.as_str().into()),
        DeValue::Integer(number) => Ok(number.to_string()),
        _ => Err((item.span().start, format!("a value of `{name}` must be a number or a string"))),
    }
}

fn switch(name: &str, item: &Item<'_>) -> std::result::Result<bool, Problem> {
    item.get_ref()
        .as_bool()
        .ok_or_else(|| (item.span().start, format!("`{name}` must be true or false")))
}

/// One value stands for a list of one.
fn list(name: &str, item: &Item<'_>) -> std::result::Result<Vec<String>, Problem> {
    match item.get_ref() {
        DeValue::Array(items) if items.is_empty() && name != "arguments" => {
            Err((item.span().start, format!("`{name}` has no value, so there would be no run")))
        }
        DeValue::Array(items) => items.iter().map(|item| single(name, item)).collect(),
        _ => Ok(vec![single(name, item)?]),
    }
}

/// The entries of a table and of the tables in it, by their dotted names.
fn settings(name: &str, item: &Item<'_>) -> std::result::Result<Vec<Setting>, Problem> {
    let DeValue::Table(table) = item.get_ref() else {
        return Err((item.span().start, format!("`{name}` must be a table: write [{name}]")));
    };
    let mut found = Vec::new();
    for (key, item) in in_order(table) {
        let key = key.get_ref().to_string();
        match item.get_ref() {
            DeValue::Table(_) => {
                let inner = settings(&key, item)?.into_iter();
                found.extend(inner.map(|(last, values)| (format!("{key}.{last}"), values)));
            }
            _ => found.push((key.clone(), list(&key, item)?)),
        }
        if found.len() > MOST_SETTINGS {
            return Err((item.span().start, format!("`{name}` can have at most 1,000 entries")));
        }
    }
    Ok(found)
}

/// `experiment` as a file that is to be at `path`.
pub fn text(experiment: &Experiment, path: &Path, Platform { bundle, fs, .. }: Platform) -> String {
    let files = |kind: FileKind| -> Vec<String> {
        let moved = |name: &String| match kind.is_bundled(bundle, name) {
            true => name.clone(),
            false => seen_from(fs, path, &experiment.locate(kind, name)),
        };
        experiment.files(kind).iter().map(moved).collect()
    };
    let array = |values: &[String]| {
        let literal = |text: &String| match text.parse::<i64>() {
            Ok(number) if number.to_string() == *text => Value::from(number),
            _ => Value::from(text.as_str()),
        };
        (!values.is_empty()).then(|| Value::Array(values.iter().map(literal).collect()))
    };
    let one = |value: &Option<String>| value.as_deref().map(Value::from);
    let entries = [
        ("format", Some(FORMAT.into())),
        ("title", one(&experiment.title)),
        ("description", one(&experiment.description)),
        ("programs", array(&files(FileKind::Program))),
        ("arguments", array(&experiment.arguments)),
        ("input", one(&files(FileKind::Input).pop())),
        ("env", array(&experiment.environment)),
        ("files", one(&files(FileKind::Folder).pop())),
        ("no_files", experiment.no_files.then(|| true.into())),
        ("region", one(&experiment.region.name)),
        ("fast_forward", experiment.region.fast_forward.then(|| true.into())),
        ("configs", array(&files(FileKind::Config))),
        ("protocols", array(&files(FileKind::Protocol))),
        ("cores", array(&experiment.cores)),
        ("seeds", array(&experiment.seeds)),
        ("max_cycles", one(&experiment.max_cycles.map(|cycles| cycles.to_string()))),
        ("metrics", array(&experiment.metrics)),
        ("baseline", one(&experiment.baseline)),
        ("across", one(&experiment.across)),
    ];
    let line = |(key, value): (&str, Option<Value>)| Some(format!("{key} = {}\n", value?));
    let mut text: String = entries.into_iter().filter_map(line).collect();
    for (name, settings) in [("set", &experiment.set), ("define", &experiment.define)] {
        if !settings.is_empty() {
            text += &format!("\n[{name}]\n");
        }
        for (key, values) in crate::plan::gathered(settings) {
            text.extend(line((&Value::from(key).to_string(), array(&values))));
        }
    }
    text
}

/// The path by which a file at `from` reaches `target`.
fn seen_from(fs: &dyn FileSystem, from: &Path, target: &str) -> String {
    let folder = |path: &Path| fs.canonicalize(fs.absolute(path).ok()?.parent()?).ok();
    let relative = || {
        let target = Path::new(target);
        let way = pathdiff::diff_paths(folder(target)?, folder(from)?)?;
        Some(
            way.join(target.file_name().unwrap_or_default())
                .to_str()?
                .replace(path::MAIN_SEPARATOR, "/"),
        )
    };
    relative().filter(|_| Path::new(target).is_relative()).unwrap_or_else(|| target.into())
}
