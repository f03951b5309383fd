//! Grading a submission, and the feedback on it. It is linked with the harness (`link`), run under
//! a guard (`guard`), and judged (`trial`, `table`).

mod guard;
mod includes;
mod link;
mod table;
mod trial;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde::Serialize;
use simsoc_asm::Source;
use simsoc_driver::platform::Supervisor;
use simsoc_driver::shell;
use simsoc_driver::text::{BOLD, ERROR, without_styles};
use simsoc_report::printable;
use simsoc_sim::config::DelaySlots;
use simsoc_sim::protocol::Protocol;

use crate::lab::{Case, Check, Kind, Lab, Test, sum};
use crate::submission::Submission;
use link::Program;
use trial::Trial;

const MOST_LINES: usize = 100;
const LONGEST_LINE: usize = 300;

/// Serialised, it is a member of `submissions[]` in docs/labs.md.
#[derive(Serialize)]
pub struct Grade {
    pub name: String,
    pub path: String,
    pub score: f64,
    pub max_score: f64,
    /// Why no check could be tried.
    pub refusal: Option<String>,
    pub checks: Vec<CheckGrade>,
}

#[derive(Serialize)]
pub struct CheckGrade {
    pub name: String,
    pub title: String,
    pub status: Verdict,
    pub score: f64,
    pub max_score: f64,
    pub hidden: bool,
    pub message: Option<String>,
    pub hint: Option<String>,
    /// The command that grades this check again.
    pub repeat: Option<String>,
    /// The command that shows the run that failed.
    pub inspect: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Passed,
    Failed,
    /// A check that it needs has not passed.
    Skipped,
}

pub struct Failure {
    pub message: String,
    pub command: Option<String>,
}

impl From<String> for Failure {
    fn from(message: String) -> Failure {
        Failure { message, command: None }
    }
}

/// Plain text of a bounded size, whatever a submission put in it.
fn tidy(text: &str) -> String {
    let text = without_styles(text);
    let line =
        |line: &str| printable(&line.trim_end().chars().take(LONGEST_LINE).collect::<String>());
    text.trim_end().lines().take(MOST_LINES).map(line).collect::<Vec<_>>().join("\n")
}

/// What decides how a program is assembled.
type Build<'a> = (&'a [(String, String)], DelaySlots);

/// A submission that has been read, and the programs made from it so far.
struct Grader<'a> {
    lab: &'a Lab,
    submission: &'a Submission,
    source: Source,
    table: Option<Arc<Protocol>>,
    programs: Vec<(Build<'a>, Result<Rc<Program>, String>)>,
}

impl<'a> Grader<'a> {
    fn new(lab: &'a Lab, submission: &'a Submission) -> Result<Self, String> {
        let source = submission.source(lab)?;
        let table = (lab.kind == Kind::Protocol).then(|| table::parse(&source)).transpose()?;
        let mut grader =
            Grader { lab, submission, source, table: table.map(Arc::new), programs: Vec::new() };
        // An error in a hidden check could show its constants.
        if let Some(check) =
            lab.checks.first().filter(|c| !c.is_hidden && lab.kind == Kind::Assembly)
        {
            grader.program(&check.cases[0])?;
        }
        Ok(grader)
    }

    fn program(&mut self, case: &'a Case) -> Result<Rc<Program>, String> {
        let build = (&case.defines[..], case.config.core.delay_slots);
        if let Some((_, program)) = self.programs.iter().find(|(made, _)| *made == build) {
            return program.clone();
        }
        let source = self.table.is_none().then_some(&self.source);
        let program = Program::link(self.lab, self.submission, source, case).map(Rc::new);
        self.programs.push((build, program.clone()));
        program
    }

    fn judge(
        &mut self,
        check: &'a Check,
        case: &'a Case,
        supervisor: &dyn Supervisor,
    ) -> Result<(), Failure> {
        let (lab, budgets) = (self.lab, &check.budgets[..]);
        let (submitted, file) = (self.table.clone(), self.source.name.clone());
        let table = submitted.as_ref().unwrap_or(&case.protocol);
        match &check.test {
            Test::Coherent => table::prove(table, &file),
            Test::Exercise(accesses, states) => {
                table::exercise((table, &file), case, accesses, states.as_deref(), budgets)
            }
            Test::Run(run) => {
                let (program, table) =
                    (&*self.program(case)?, submitted.as_ref().map(|t| (t, &*file)));
                Trial { lab, run, budgets, case, program, table, supervisor }.judge().map_err(
                    |mut failure| {
                        let machine = shell::line(&case.words);
                        if !machine.is_empty() {
                            failure.message = format!("With {machine}:\n{}", failure.message);
                        }
                        failure
                    },
                )
            }
        }
    }
}

/// A panic in the simulator must not stop the rest of the class from being graded.
fn contained<T, E: From<String>>(work: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
    let apology = "simsoc itself failed on this submission. Please tell your instructor.";
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(apology.to_owned().into()))
}

/// In the order of `submissions`, however many threads there are.
pub fn grade_all(lab: &Lab, submissions: &[Submission], supervisor: &dyn Supervisor) -> Vec<Grade> {
    let started = AtomicUsize::new(1);
    supervisor.map(submissions, |submission| {
        let number = started.fetch_add(1, Ordering::Relaxed);
        supervisor.progress(&|| format!("submission {number} of {}", submissions.len()));
        Grade::new(lab, submission, supervisor)
    })
}

impl Grade {
    /// Once `supervisor` has interrupted it, the result is incomplete and must be dropped.
    pub fn new(lab: &Lab, submission: &Submission, supervisor: &dyn Supervisor) -> Grade {
        let mut grader = contained(|| Grader::new(lab, submission)).map_err(|why| tidy(&why));
        let mut checks: Vec<CheckGrade> = Vec::new();
        for check in &lab.checks {
            let is_unmet = |done: &&CheckGrade| {
                check.needs.contains(&done.name) && done.status != Verdict::Passed
            };
            let (status, failure) = match (&mut grader, checks.iter().find(is_unmet)) {
                (Err(refusal), _) => (Verdict::Failed, Some(refusal.clone().into())),
                (_, Some(unmet)) => {
                    (Verdict::Skipped, Some(format!("`{}` must pass first.", unmet.name).into()))
                }
                (Ok(grader), None) => {
                    match contained(|| {
                        check
                            .cases
                            .iter()
                            .try_for_each(|case| grader.judge(check, case, supervisor))
                    }) {
                        Ok(()) => (Verdict::Passed, None),
                        Err(_) if check.is_hidden => {
                            (Verdict::Failed, Some("This check is hidden.".to_owned().into()))
                        }
                        Err(failure) => (Verdict::Failed, Some::<Failure>(failure)),
                    }
                }
            };
            let has_failed = status == Verdict::Failed;
            let command = failure.as_ref().and_then(|failure| failure.command.as_deref());
            checks.push(CheckGrade {
                name: check.name.clone(),
                title: tidy(&check.title),
                status,
                score: if status == Verdict::Passed { check.points } else { 0.0 },
                max_score: check.points,
                hidden: check.is_hidden,
                message: failure.as_ref().map(|failure| tidy(&failure.message)),
                hint: check.hint.as_deref().filter(|_| has_failed && grader.is_ok()).map(tidy),
                repeat: has_failed.then(|| printable(&submission.repeat(lab, &check.name))),
                inspect: command.filter(|_| submission.is_readable(lab)).map(printable),
            });
        }
        Grade {
            name: printable(&submission.name),
            path: printable(&submission.argument),
            score: sum(checks.iter().map(|check| check.score)),
            max_score: lab.points(),
            refusal: grader.err(),
            checks,
        }
    }

    pub fn is_perfect(&self) -> bool {
        self.checks.iter().all(|check| check.status == Verdict::Passed)
    }

    pub fn failed(&self) -> impl Iterator<Item = &CheckGrade> {
        self.checks.iter().filter(|check| check.status == Verdict::Failed)
    }

    /// A few words on what went wrong.
    pub fn summary(&self) -> String {
        let names: Vec<_> = self.failed().map(|check| check.name.as_str()).collect();
        match self.refusal.as_ref().and_then(|refusal| refusal.lines().next()) {
            Some(first_line) => format!("refused: {}", first_line.trim_start_matches("error: ")),
            None if names.is_empty() => String::new(),
            None => format!("failed {}", names.join(", ")),
        }
    }

    /// For the student, with ANSI styles.
    pub fn feedback(&self) -> String {
        let Grade { name, score, max_score, .. } = self;
        let mut text = format!("{BOLD}{name}: {score} of {max_score} points{BOLD:#}\n\n");
        if let Some(refusal) = &self.refusal {
            text += &format!("No check can pass:\n{}", indented(refusal));
            let repeat = self.checks.iter().find_map(|check| check.repeat.as_ref());
            text.extend(repeat.map(|command| format!("    Repeat it: {command}\n\n")));
        }
        let width = self.checks.iter().map(|check| check.name.chars().count()).max().unwrap_or(0);
        for check in &self.checks {
            let word = match check.status {
                Verdict::Passed => "ok  ".into(),
                Verdict::Failed => format!("{ERROR}FAIL{ERROR:#}"),
                Verdict::Skipped => "skip".into(),
            };
            let points = format!("{}/{}", check.score, check.max_score);
            let title = if check.title == check.name { "" } else { &check.title };
            text += format!("{word}  {:width$}  {points:>5}  {title}", check.name).trim_end();
            text += "\n";
            if self.refusal.is_none() && check.status != Verdict::Passed {
                text += &indented(&check.explanation());
                text += if check.status == Verdict::Failed { "\n" } else { "" };
            }
        }
        format!("{}\n", text.trim_end())
    }
}

impl CheckGrade {
    /// Empty for a check that passed.
    pub fn explanation(&self) -> String {
        let parts = [
            ("", &self.message),
            ("Hint: ", &self.hint),
            ("Repeat it: ", &self.repeat),
            ("Look at it: ", &self.inspect),
        ];
        parts
            .iter()
            .filter_map(|(label, text)| Some(format!("{label}{}\n", text.as_ref()?)))
            .collect()
    }
}

fn indented(text: &str) -> String {
    text.lines().map(|line| format!("{}\n", format!("    {line}").trim_end())).collect()
}
