//! Testing a lab on its own right and wrong answers.

use simsoc_driver::bundled::PRIVATE;
use simsoc_driver::error::{Error, Result};
use simsoc_driver::files::Files;

use crate::grading::Grade;
use crate::lab::Lab;
use crate::submission::Submission;

/// Starts the comment in which a wrong answer names the check that it must fail.
const FAILS: &str = "# Fails:";
/// Stands there for an answer that must be refused, before any check is tried.
const REFUSED: &str = "refused";

fn is_solution(file: &str) -> bool {
    file.starts_with(&format!("{PRIVATE}/solution"))
}

/// The answer that is mutated: `private/solution.s` or the like, or else the first solution.
pub fn main_solution(answers: &[Submission]) -> Option<&Submission> {
    let is_main = |answer: &&Submission| answer.name.starts_with(&format!("{PRIVATE}/solution."));
    answers.iter().find(is_main).or(answers.first())
}

/// The solutions, the starter and the wrong answers.
pub fn answers(lab: &Lab, files: &mut Files) -> Result<Vec<Submission>> {
    let mut answers = lab.folder.list(PRIVATE);
    answers.retain(|file| is_solution(file));
    if answers.is_empty() {
        let ending = lab.file.rsplit('.').next().unwrap_or("s");
        let solution = lab.folder.shown(&format!("{PRIVATE}/solution.{ending}"));
        return Err(Error::usage(format!("there is no {solution} to test the lab with")));
    }
    answers.push(lab.file.clone());
    answers.extend(lab.folder.list(&format!("{PRIVATE}/wrong")));
    answers.iter().try_for_each(|file| lab.folder.check(file, files)).map_err(Error::usage)?;
    Ok(answers.iter().map(|file| Submission::of_lab(lab, file)).collect())
}

/// How the grade of one of the [`answers`] differs from what the lab's author expects: the full
/// score for a solution, and for a wrong answer what its `# Fails: CHECK: TEXT` line says.
pub fn surprise(lab: &Lab, answer: &Submission, grade: &Grade) -> Option<String> {
    if is_solution(&answer.name) {
        return (!grade.is_perfect()).then(|| "It should get full marks.".into());
    }
    let text = simsoc_asm::decode_text(&lab.folder.read(&answer.name).unwrap_or_default());
    let Some(line) = text.lines().find_map(|line| line.strip_prefix(FAILS)) else {
        return grade.is_perfect().then(|| "It should not get full marks.".into());
    };
    let (name, words) = line.split_once(':').unwrap_or((line, ""));
    let (name, words) = (name.trim(), words.trim());
    let message = match &grade.refusal {
        Some(refusal) => Some(refusal).filter(|_| name == REFUSED),
        None => grade.failed().find(|check| check.name == name).and_then(|c| c.message.as_ref()),
    };
    match message {
        Some(message) if message.contains(words) => None,
        Some(_) => Some(format!("Its feedback should say \"{words}\".")),
        None if name == REFUSED => Some("It should be refused.".into()),
        None => Some(format!("It should be tried, and fail `{name}`.")),
    }
}
