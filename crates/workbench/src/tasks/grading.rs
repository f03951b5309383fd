//! `grade`, for the answer in the editor.

use serde::Serialize;
use simsoc_driver::error::{Error, Result};
use simsoc_driver::platform::Supervisor;
use simsoc_driver::text::without_styles;
use simsoc_labs::{CheckGrade, Folder, Grade, Lab, Submission};

use crate::builder::Builder;
use crate::page_files;
use crate::project::PageTexts;
use crate::suggestion::Suggestion;

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Graded {
    score: f64,
    max_score: f64,
    /// Why no check could be tried.
    refusal: Option<String>,
    checks: Vec<GradedCheck>,
    /// All of it, as `grade` prints it.
    feedback: String,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct GradedCheck {
    title: String,
    #[cfg_attr(test, ts(type = r#""passed" | "failed" | "skipped""#))]
    status: simsoc_labs::Verdict,
    score: f64,
    max_score: f64,
    message: Option<String>,
    hint: Option<String>,
    /// The run or the search that failed.
    inspect: Option<Suggestion>,
}

pub fn grade(
    builder: &Builder,
    name: &str,
    texts: &PageTexts,
    supervisor: &dyn Supervisor,
) -> Result<Graded> {
    let lab = page_files::with(builder.platform, texts.all(), |files| Lab::open(name, files))?;
    // Feedback is to call a bundled lab's answer by its plain name, as in a student's copy.
    let shown = lab.folder.shown(&lab.file);
    let (path, copy) = match lab.folder {
        Folder::Bundled(_) => {
            let bytes = texts.bytes(&shown).or(lab.folder.read(&lab.file).ok());
            (lab.file.clone(), bytes.map(|bytes| (lab.file.clone(), bytes)))
        }
        Folder::Disk(..) => (shown, None),
    };
    page_files::with(builder.platform, texts.all().chain(copy), |files| {
        let found = Submission::find_upload(&lab, &[path.into()], files, &mut Vec::new())?;
        let submission = found.first().ok_or(Error::usage("there is no answer to grade"))?;
        let grade = Grade::followed(&lab, submission, supervisor, &|index| {
            supervisor.progress(&|| format!("check {} of {}", index + 1, lab.checks.len()));
        });
        let check = |check: &CheckGrade| GradedCheck {
            title: check.title.clone(),
            status: check.status,
            score: check.score,
            max_score: check.max_score,
            message: check.message.clone().filter(|_| grade.refusal.is_none()),
            hint: check.hint.clone(),
            inspect: check.inspect.as_deref().and_then(Suggestion::parse),
        };
        Ok(Graded {
            score: grade.score,
            max_score: grade.max_score,
            refusal: grade.refusal.clone(),
            checks: grade.checks.iter().map(check).collect(),
            feedback: without_styles(&grade.feedback()),
        })
    })
}
