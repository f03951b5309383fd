//! One `[[check]]`, validated.

use simsoc_isa::{Op, register_name};
use simsoc_sim::CoreId;
use simsoc_sim::protocol::Access;
use toml::{Spanned, Value};

use super::Lab;
use super::case::{Case, Protocols};
use super::format::{CheckTable, Document, Kind, Word};
use super::metric::Budget;
use simsoc_driver::error::Result;
use simsoc_driver::files::Files;

const MOST_JITTER: u32 = 10_000;

pub struct Check {
    pub name: String,
    pub title: String,
    pub points: f64,
    pub(crate) hint: Option<String>,
    /// Earlier checks, without which this one earns nothing.
    pub(crate) needs: Vec<String>,
    pub(crate) is_hidden: bool,
    pub(crate) cases: Vec<Case>,
    /// The configs and protocols in the lab's folder that it uses.
    pub(crate) files: Vec<String>,
    pub(crate) budgets: Vec<Budget>,
    pub(crate) test: Test,
}

pub enum Test {
    Run(Run),
    Coherent,
    /// Accesses, and the state of each cache after the last.
    Exercise(Vec<Access>, Option<Vec<String>>),
}

/// What a program is given, and how it must end.
pub struct Run {
    pub jitter: u32,
    pub input: String,
    pub output: Option<String>,
    pub exit_status: i32,
    pub registers: Vec<(CoreId, u8, u32)>,
    /// A label, and the words from there on.
    pub memory: Vec<(String, Vec<u32>)>,
    pub race_free: bool,
    pub proof: bool,
    pub forbid: Vec<Op>,
}

impl Check {
    pub(crate) fn new(
        table: CheckTable,
        document: &Document,
        lab: &Lab,
        protocols: &mut Protocols,
        files: &mut Files,
    ) -> Result<Check> {
        let (name, points) = (table.name.get_ref().clone(), *table.points.get_ref());
        let is_earlier = |name: &str| lab.checks.iter().any(|check| check.name == name);
        if !name.starts_with(char::is_alphanumeric)
            || !name.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c))
        {
            let cause = "a name is letters, digits and `-_.`; put a sentence in `title`";
            return Err(document.error(&table.name, cause));
        }
        if is_earlier(&name) {
            return Err(document.error(&table.name, format!("two checks are called `{name}`")));
        }
        if !(0.0..=1e6).contains(&points) {
            return Err(document.error(&table.points, "points must be from 0 to a million"));
        }
        if let Some(word) = table.needs.iter().find(|word| !is_earlier(word.get_ref())) {
            let cause = format!("no check above this one is called `{}`", word.get_ref());
            return Err(document.error(word, cause));
        }
        refuse_misplaced_keys(&table, document, lab)?;
        let (cases, files) = Case::all(&table, document, lab, protocols, files)?;
        let test = match &table.accesses {
            _ if is_on(&table.coherent) => Test::Coherent,
            Some(list) => match Access::parse_all(list.get_ref()) {
                Ok(accesses) if !accesses.is_empty() => {
                    let words =
                        |word: &Word| word.get_ref().split_whitespace().map(Into::into).collect();
                    Test::Exercise(accesses, table.states.as_ref().map(words))
                }
                Ok(_) => return Err(document.error(list, "there are no accesses")),
                Err(error) => return Err(document.error(list, error)),
            },
            None => Test::Run(Run::new(&table, document, &cases)?),
        };
        let budgets = Budget::all(&table, document, lab, &test)?;
        Ok(Check {
            title: table.title.unwrap_or_else(|| name.clone()),
            name,
            points,
            hint: table.hint,
            needs: table.needs.into_iter().map(Word::into_inner).collect(),
            is_hidden: false,
            cases,
            files,
            budgets,
            test,
        })
    }
}

fn is_on(flag: &Option<Spanned<bool>>) -> bool {
    flag.as_ref().is_some_and(|flag| *flag.get_ref())
}

/// A key that would be ignored makes a check that cannot fail, so it is an error.
fn refuse_misplaced_keys(table: &CheckTable, document: &Document, lab: &Lab) -> Result<()> {
    fn at<T>(value: Option<&Spanned<T>>) -> Option<Spanned<()>> {
        value.map(|value| Spanned::new(value.span(), ()))
    }
    let refuse = |applies: bool, keys: &[Option<Spanned<()>>], cause: &str| {
        let first = keys.iter().flatten().next().filter(|_| applies);
        first.map_or(Ok(()), |key| Err(document.error(key, cause)))
    };
    let of_tables = [at(table.coherent.as_ref()), at(table.accesses.as_ref())];
    let of_runs = [
        at(table.define.keys().next()),
        at(table.jitter.as_ref()),
        at(table.input.as_ref()),
        at(table.output.as_ref()),
        at(table.exit_status.as_ref()),
        at(table.registers.keys().next()),
        at(table.memory.keys().next()),
        at(table.race_free.as_ref()),
    ];
    let of_assembly =
        [at(table.protocol.as_ref()), at(table.forbid.first()), at(table.proof.as_ref())];
    let (is_table, is_coherent) = (lab.kind == Kind::Protocol, is_on(&table.coherent));
    let runs = !is_coherent && table.accesses.is_none();
    let not_with_coherent = [
        at(table.accesses.as_ref()),
        at(table.at_most.keys().next()),
        at(table.at_least.keys().next()),
    ];
    let failing_status = at(table.exit_status.as_ref().filter(|status| *status.get_ref() != 0));

    refuse(!is_table, &of_tables, "this key needs `kind = \"protocol\"` under [submission]")?;
    refuse(is_table, &of_assembly, "this key means nothing when the submission is a protocol")?;
    refuse(!runs, &of_runs, "a check with `coherent` or `accesses` runs no program")?;
    refuse(is_coherent, &not_with_coherent, "`coherent` needs a check of its own")?;
    refuse(table.accesses.is_none(), &[at(table.states.as_ref())], "`states` needs `accesses`")?;
    refuse(is_on(&table.proof), &[failing_status], "a proof needs an exit status of 0")?;
    refuse(
        is_table && runs && lab.harness.is_none(),
        &[at(Some(&table.name))],
        "this check needs `coherent`, `accesses`, or a `harness` to run",
    )
}

impl Run {
    fn new(table: &CheckTable, document: &Document, cases: &[Case]) -> Result<Run> {
        if let Some(jitter) = table.jitter.as_ref().filter(|runs| *runs.get_ref() > MOST_JITTER) {
            return Err(document.error(jitter, format!("`jitter` is at most {MOST_JITTER} runs")));
        }
        let word = |key: &Word, value: &Value| {
            let number = value.as_integer().filter(|n| (-1 << 31..1 << 32).contains(n));
            let bad = || document.error(key, "expected a whole number that fits in 32 bits");
            number.map(|number| number as u32).ok_or_else(bad)
        };
        let fewest_cores = cases.iter().map(|case| case.config.cores).min().unwrap_or(1);
        let mut registers = Vec::new();
        for (key, value) in &table.registers {
            let cause = "expected a register such as `v0`, or \"1:v0\" for that of core 1";
            let (core, number) =
                register(key.get_ref()).ok_or_else(|| document.error(key, cause))?;
            if u32::from(core) >= fewest_cores {
                return Err(
                    document.error(key, format!("this check has a machine with no core {core}"))
                );
            }
            registers.push((CoreId(core), number, word(key, value)?));
        }
        let mut memory = Vec::new();
        for (key, value) in &table.memory {
            let listed = value.as_array().filter(|all| !all.is_empty());
            let values = listed.map_or(std::slice::from_ref(value), Vec::as_slice);
            let words = values.iter().map(|value| word(key, value)).collect::<Result<_>>()?;
            memory.push((key.get_ref().clone(), words));
        }
        Ok(Run {
            jitter: table.jitter.as_ref().map_or(0, |runs| *runs.get_ref()),
            input: table.input.clone().map(Word::into_inner).unwrap_or_default(),
            output: table.output.clone().map(Word::into_inner),
            exit_status: table.exit_status.as_ref().map_or(0, |status| *status.get_ref()),
            registers,
            memory,
            race_free: is_on(&table.race_free),
            proof: is_on(&table.proof),
            forbid: document.instructions(&table.forbid)?,
        })
    }
}

/// The core and the register's number.
fn register(text: &str) -> Option<(u8, u8)> {
    let (core, name) = text.split_once(':').unwrap_or(("0", text));
    let name = name.trim().trim_start_matches('$').to_ascii_lowercase();
    let number = (0..32).find(|&n| register_name(n)[1..] == name || n.to_string() == name)?;
    Some((core.trim().parse().ok()?, number))
}
