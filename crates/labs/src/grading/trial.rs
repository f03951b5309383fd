//! Running a program for a check, and judging how it ended.

use std::cell::OnceCell;
use std::sync::Arc;

use simsoc_driver::checks::Checks;
use simsoc_driver::explore::model_check;
use simsoc_driver::platform::Supervisor;
use simsoc_driver::sealed_host::SealedHost;
use simsoc_driver::shell;
use simsoc_driver::simulation::{End, Setup, Simulation};
use simsoc_isa::register_name;
use simsoc_report::{Outcome, Report, grouped};
use simsoc_sim::protocol::Protocol;
use simsoc_sim::{Addr, CoreId, Machine, Observer};
use simsoc_verify::model_checker::Options;

use super::Failure;
use super::guard::Guard;
use super::link::Program;
use crate::lab::{Budget, Case, Lab, Run};

/// Cycles between two looks at the output and the guard. One system call can print megabytes.
const SLICE: u64 = 256;
const PROOF_MEMORY: u64 = 256 << 20;
const MOST_QUOTED: usize = 200;
const TOO_MANY_STATES: &str =
    "A loop that waits can be proved only if it reads no clock, and what it counts stays small.";

/// One program on one machine.
pub struct Trial<'a> {
    pub lab: &'a Lab,
    pub run: &'a Run,
    pub budgets: &'a [Budget],
    pub case: &'a Case,
    pub program: &'a Program,
    /// The submission and its file, if it is a protocol.
    pub table: Option<(&'a Arc<Protocol>, &'a str)>,
    pub supervisor: &'a dyn Supervisor,
}

impl Trial<'_> {
    /// A proof comes last, since it has no guard: the model checker forgets the registers and stack
    /// frames that a guard would have to compare.
    pub fn judge(&self) -> Result<(), Failure> {
        self.program.refuse(&self.run.forbid)?;
        self.timed(None)?;
        (1..=self.run.jitter).try_for_each(|seed| self.timed(Some(seed)))?;
        if self.run.proof { self.prove() } else { Ok(()) }
    }

    fn console(&self) -> SealedHost<std::str::Bytes<'_>> {
        SealedHost::new(self.run.input.bytes(), self.lab.limits.output as usize)
    }

    fn setup(&self) -> Setup {
        Setup {
            image: self.program.image.clone(),
            config: self.case.config.clone(),
            protocol: self.table.map_or(&self.case.protocol, |(table, _)| table).clone(),
            arguments: vec![self.lab.file.clone()],
        }
    }

    fn timed(&self, jitter: Option<u32>) -> Result<(), Failure> {
        let (limits, run) = (&self.lab.limits, self.run);
        let checks = Checks { races: run.race_free, ..Checks::default() };
        let mut simulation = Simulation::new(self.setup(), checks).map_err(|e| e.plain_text())?;
        jitter.into_iter().for_each(|seed| simulation.machine.add_jitter(seed.into()));
        let (violation, mut console) = (OnceCell::new(), self.console());
        let start = (&simulation.machine, &self.case.config);
        let mut guard = Guard::new(self.program, &self.lab.rules, &run.forbid, start, &violation);
        let is_watched = guard.is_needed() || self.budgets.iter().any(Budget::counts_instructions);
        let end = loop {
            let until = limits.cycles.min(simulation.machine.now().0.saturating_add(SLICE));
            let guard = is_watched.then_some(&mut guard as &mut dyn Observer);
            let end = simulation.run(Some(until), &mut console, guard);
            let is_flooded = console.printed > limits.output;
            let must_stop = until == limits.cycles || is_flooded || violation.get().is_some();
            if must_stop || self.supervisor.is_interrupted() || !matches!(end, End::CycleLimit) {
                break end;
            }
        };
        if let Some(violation) = violation.get() {
            return Err(violation.clone().into());
        }

        let mut report = simulation.report(&end);
        let mut options = Vec::new();
        options.extend(jitter.map(|seed| format!("--jitter {seed}")));
        options.extend(run.race_free.then(|| "--check races".into()));
        if report.outcome == Outcome::Limit && !matches!(end, End::CycleLimit) {
            options.push(format!("--set memory.limit={}", limits.memory));
        }
        if self.program.boundary.is_none() {
            options.push("--no-files".into());
        }
        if matches!(end, End::CycleLimit) {
            options.push(format!("--max-cycles {}", simulation.machine.now().0));
            report.reason = Some(format!(
                "the run reached the lab's limit of {} cycles",
                grouped(limits.cycles)
            ));
        }
        let verdict = match console.printed > limits.output {
            true => Err(format!(
                "The program printed more than the limit of {} bytes.",
                grouped(limits.output)
            )),
            false => self.judge_ending(&report, &console.output),
        };
        verdict
            .and_then(|()| self.judge_state(&simulation.machine))
            .and_then(|()| self.budgets.iter().try_for_each(|b| b.judge(&report, &guard.executed)))
            .map_err(|message| self.failure(message, "run", &options))
    }

    fn judge_ending(&self, report: &Report, output: &[u8]) -> Result<(), String> {
        let (status, expected) = (report.program_status.unwrap_or(0), self.run.exit_status);
        let mut message = match report.outcome {
            Outcome::Exited if status == expected => return self.judge_output(output),
            Outcome::Exited => format!("The program exited with {status}, not {expected}.\n"),
            _ => report.problems(),
        };
        if !output.is_empty() {
            let tail = &output[output.len().saturating_sub(MOST_QUOTED)..];
            message += &format!("It printed: {}", String::from_utf8_lossy(tail));
        }
        Err(message)
    }

    /// White space at the end of a line or of the output does not count.
    fn judge_output(&self, output: &[u8]) -> Result<(), String> {
        let Some(expected) = &self.run.output else { return Ok(()) };
        let output = String::from_utf8_lossy(output);
        let [mut found, mut expected] =
            [&*output, expected].map(|text| text.trim_end().lines().map(str::trim_end));
        let show = |line: Option<&str>| match line {
            Some(line) => format!("{:?}", line.chars().take(MOST_QUOTED).collect::<String>()),
            None => "the end of the output".into(),
        };
        let pairs = std::iter::repeat_with(|| (found.next(), expected.next()));
        match (1..).zip(pairs.take_while(|pair| *pair != (None, None))).find(|(_, (a, b))| a != b) {
            None => Ok(()),
            Some((number, (found, expected))) => Err(format!(
                "Line {number} of the output is wrong.\nexpected: {}\n   found: {}",
                show(expected),
                show(found)
            )),
        }
    }

    fn judge_state(&self, machine: &Machine) -> Result<(), String> {
        let compare = |what: String, found: u32, expected: u32| match found == expected {
            true => Ok(()),
            false => {
                Err(format!("At the end {what} is {}, not {}.", found as i32, expected as i32))
            }
        };
        for &(core, number, expected) in &self.run.registers {
            let what = format!("{} of core {core}", register_name(number));
            compare(what, machine.cpu(core).gpr[usize::from(number)], expected)?;
        }
        for (label, words) in &self.run.memory {
            let start = self.program.address_of(label).filter(|addr| addr.is_multiple_of(4));
            let start = start.ok_or(format!("There is no word with the label `{label}`."))?;
            for (offset, &expected) in (0u32..).step_by(4).zip(words) {
                let what =
                    if offset == 0 { format!("`{label}`") } else { format!("`{label}+{offset}`") };
                let found = machine.peek(CoreId(0), Addr(start.wrapping_add(offset)));
                compare(what.clone(), found.ok_or(format!("{what} is not in memory."))?, expected)?;
            }
        }
        Ok(())
    }

    fn prove(&self) -> Result<(), Failure> {
        let mut limits = Options::default();
        (limits.states, limits.bytes) = (self.lab.limits.states, PROOF_MEMORY);
        limits.states_once_refuted = 0;
        let checked = model_check(&self.setup(), &[], limits, &mut self.console(), self.supervisor);
        let (found, mut report) = checked.map_err(|error| error.plain_text())?;
        report.violations.truncate(1);
        let (verdict, options) = match &report.reason {
            _ if !report.violations.is_empty() => {
                (Err(format!("One interleaving fails.\n{}", report.problems(0))), vec![])
            }
            Some(reason) => (
                Err(format!("The proof could not be finished: {reason}.\n{TOO_MANY_STATES}")),
                vec![format!("--max-states {}", limits.states)],
            ),
            None => {
                let each = found.outputs.iter().try_for_each(|output| self.judge_output(output));
                (each.map_err(|wrong| format!("One interleaving fails.\n{wrong}")), vec![])
            }
        };
        verdict.map_err(|message| self.failure(message, "explore", &options))
    }

    fn failure(&self, message: String, subcommand: &str, options: &[String]) -> Failure {
        let command = self.program.sources.as_ref().map(|sources| {
            let mut words = vec![subcommand.to_owned()];
            words.extend(sources.iter().cloned().chain(self.case.words.clone()));
            words.extend(self.table.iter().flat_map(|(_, file)| shell::option("--protocol", file)));
            words.extend(options.iter().flat_map(|option| option.split(' ')).map(Into::into));
            format!("{}{}", piped(&self.run.input), shell::command(&words))
        });
        let message = if command.is_some() { message } else { without_expectations(&message) };
        Failure { message, command }
    }
}

/// What an `.assert` demands may be a secret of a private harness.
fn without_expectations(message: &str) -> String {
    let lines = message.split('\n').map(|line| match line.split_once(", but must ") {
        Some((found, _)) if found.contains("assertion failed") => found,
        _ => line,
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// The start of a shell command that gets `input`, on one line.
fn piped(input: &str) -> String {
    let escape = |(index, c): (usize, char)| match c {
        '\n' => r"\n".into(),
        '\\' => r"\\".into(),
        '%' => "%%".into(),
        c if c.is_ascii_control() || c == '-' && index == 0 => format!("\\{:03o}", c as u8),
        c => c.to_string(),
    };
    let format: String = input.char_indices().map(escape).collect();
    if input.is_empty() { format } else { format!("printf {} | ", shell::quote(&format)) }
}
