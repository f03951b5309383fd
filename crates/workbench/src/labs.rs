//! A lab, as the page sets it out for a student.

use serde::Serialize;
use simsoc_asm::decode_text;
use simsoc_driver::error::Result;
use simsoc_labs::{Folder, Lab};

use crate::builder::Builder;
use crate::project::{Options, PageTexts};
use crate::{page_files, suggestion};

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct LabSheet {
    title: String,
    /// In Markdown.
    handout: String,
    /// The file that the student writes.
    answer: String,
    /// All that students get.
    files: Vec<String>,
    /// What Run runs, on the machine of the first check.
    sources: Vec<String>,
    options: Options,
    points: f64,
}

/// The name and the title of each bundled lab.
pub fn titles(builder: &Builder) -> Vec<(String, String)> {
    let title = |folder: Folder| {
        let manifest = decode_text(&folder.read("lab.toml").ok()?);
        let title = manifest.lines().find_map(|line| line.strip_prefix("title = "))?;
        Some((folder.name(), title.trim_matches('"').into()))
    };
    Folder::bundled(builder.platform.bundle).into_iter().filter_map(title).collect()
}

pub fn describe(builder: &Builder, name: &str, files: &PageTexts) -> Result<LabSheet> {
    page_files::with(builder.platform, files.all(), |files| {
        let lab = Lab::open(name, files)?;
        let shown = |file: &str| lab.folder.shown(file);
        let handout = lab.handout.as_ref().and_then(|file| lab.folder.read(file).ok());
        let (answer, mut sources) = (shown(&lab.file), Vec::from_iter(lab.harness().map(shown)));
        let mut options = suggestion::options(lab.first_machine()).unwrap_or_default();
        match lab.wants_a_table() {
            true => drop(options.settings.insert("protocol".into(), answer.clone())),
            false => sources.push(answer.clone()),
        }
        if sources.is_empty() {
            // A table needs some program to be tried on.
            sources.push("example:sum.s".into());
        }
        Ok(LabSheet {
            title: lab.title.clone(),
            handout: decode_text(&handout.unwrap_or_default()),
            files: lab.handed_out.iter().map(|file| shown(file)).collect(),
            points: lab.points(),
            answer,
            sources,
            options,
        })
    })
}
