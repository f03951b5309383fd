//! One `[[check]]`, validated.

use std::sync::Arc;

use simsoc_isa::{Op, register_name};
use simsoc_sim::CoreId;
use simsoc_sim::protocol::{Access, Protocol};
use toml::{Spanned, Value};

use super::Lab;
use super::case::{Case, Protocols, locate};
use super::format::{CheckTable, Document, Kind, Table, Word};
use super::metric::Budget;
use simsoc_driver::bundled::is_private;
use simsoc_driver::error::Result;
use simsoc_driver::files::Files;
use simsoc_driver::options::read_protocol;

const MOST_RUNS: u32 = 10_000;

pub struct Check {
    pub name: String,
    pub title: String,
    pub points: f64,
    /// Earlier checks, without which this one earns nothing.
    pub(crate) needs: Vec<String>,
    pub(crate) is_hidden: bool,
    /// Its own keys, and then each `[[check.also]]`. All must pass.
    pub(crate) parts: Vec<Part>,
}

pub struct Part {
    /// Of a `[[check.also]]`.
    pub title: Option<String>,
    pub hint: Option<String>,
    pub cases: Vec<Case>,
    /// The configs and protocols in the lab's folder that it uses.
    pub files: Vec<String>,
    pub budgets: Vec<Budget>,
    pub test: Test,
}

pub enum Test {
    Run(Run),
    Coherent,
    Compare(Reference),
    /// Accesses, and the state of each cache after the last.
    Exercise(Vec<Access>, Option<Vec<String>>),
}

/// A protocol that a submitted one is held against.
pub struct Reference {
    /// How feedback names it.
    pub name: String,
    pub table: Arc<Protocol>,
    /// If not, the submission need only cost no more.
    pub must_match: bool,
}

/// Labels, and the words from each on.
pub type Words = Vec<(String, Vec<u32>)>;

/// What a program is given, and how it must end.
pub struct Run {
    pub jitter: u32,
    pub input: String,
    pub output: Option<String>,
    pub exit_status: i32,
    pub registers: Vec<(CoreId, u8, u32)>,
    pub memory: Words,
    pub race_free: bool,
    pub proof: bool,
    /// Whether a proof that cannot be finished fails.
    pub complete: bool,
    /// The number of random runs of the untimed machine.
    pub random: u32,
    pub reachable: Vec<Words>,
    pub forbid: Vec<Op>,
}

impl Check {
    pub(crate) fn new(
        written: &Spanned<CheckTable>,
        document: &Document,
        lab: &Lab,
        protocols: &mut Protocols,
        files: &mut Files,
    ) -> Result<Check> {
        let (table, missing) = (written.get_ref(), |key| format!("missing key `{key}`"));
        let word = table.name.as_ref().ok_or_else(|| document.error(written, missing("name")))?;
        let worth =
            table.points.as_ref().ok_or_else(|| document.error(written, missing("points")))?;
        let (name, points) = (word.get_ref().clone(), *worth.get_ref());
        let is_earlier = |name: &str| lab.checks.iter().any(|check| check.name == name);
        if !name.starts_with(char::is_alphanumeric)
            || !name.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c))
        {
            let cause = "a name is letters, digits and `-_.`; put a sentence in `title`";
            return Err(document.error(word, cause));
        }
        if is_earlier(&name) {
            return Err(document.error(word, format!("two checks are called `{name}`")));
        }
        if !(0.0..=1e6).contains(&points) {
            return Err(document.error(worth, "points must be from 0 to a million"));
        }
        if let Some(word) = table.needs.iter().find(|word| !is_earlier(word.get_ref())) {
            let cause = format!("no check above this one is called `{}`", word.get_ref());
            return Err(document.error(word, cause));
        }
        let place = Spanned::new(word.span(), ());
        let mut first = Part::new((table, &place), document, lab, protocols, files)?;
        let title = first.title.take().unwrap_or_else(|| name.clone());
        let mut parts = vec![first];
        for written in &table.also {
            let (table, place) = (written.get_ref(), Spanned::new(written.span(), ()));
            let of_checks = [
                at(table.name.as_ref()),
                at(table.points.as_ref()),
                at(table.needs.first()),
                at(table.also.first()),
            ];
            if let Some(key) = of_checks.iter().flatten().next() {
                return Err(document.error(key, "this key belongs to the [[check]] itself"));
            }
            let part = Part::new((table, &place), document, lab, protocols, files)?;
            parts.push(Part { hint: part.hint.or_else(|| parts[0].hint.clone()), ..part });
        }
        let needs = table.needs.iter().map(|word| word.get_ref().clone()).collect();
        Ok(Check { name, title, points, needs, is_hidden: false, parts })
    }
}

impl Part {
    /// `place` is for errors that belong to no one key.
    fn new(
        (table, place): (&CheckTable, &Spanned<()>),
        document: &Document,
        lab: &Lab,
        protocols: &mut Protocols,
        files: &mut Files,
    ) -> Result<Part> {
        refuse_misplaced_keys((table, place), document, lab)?;
        let (cases, mut named) = Case::all((table, place), document, lab, protocols, files)?;
        let reference = table.behaves_like.as_ref().or(table.no_worse_than.as_ref());
        let test = match (&table.accesses, reference) {
            _ if is_on(&table.coherent) => Test::Coherent,
            (_, Some(word)) => {
                let (name, bundled) = (word.get_ref(), lab.platform.bundle.protocols());
                let path = locate(lab, ("protocol", &bundled), name, files, &mut named);
                Test::Compare(Reference {
                    table: read_protocol(&path.map_err(|e| document.error(word, e))?, files)?,
                    name: if is_private(name) {
                        "the reference".into()
                    } else {
                        format!("`{name}`")
                    },
                    must_match: table.behaves_like.is_some(),
                })
            }
            (Some(list), _) => match Access::parse_all(list.get_ref()) {
                Ok(accesses) if !accesses.is_empty() => {
                    let words =
                        |word: &Word| word.get_ref().split_whitespace().map(Into::into).collect();
                    Test::Exercise(accesses, table.states.as_ref().map(words))
                }
                Ok(_) => return Err(document.error(list, "there are no accesses")),
                Err(error) => return Err(document.error(list, error)),
            },
            (None, _) => Test::Run(Run::new(table, document, &cases)?),
        };
        let budgets = Budget::all(table, document, lab, &test)?;
        let (title, hint) = (table.title.clone(), table.hint.clone());
        Ok(Part { title, hint, cases, files: named, budgets, test })
    }
}

fn at<T>(value: Option<&Spanned<T>>) -> Option<Spanned<()>> {
    value.map(|value| Spanned::new(value.span(), ()))
}

fn is_on(flag: &Option<Spanned<bool>>) -> bool {
    flag.as_ref().is_some_and(|flag| *flag.get_ref())
}

/// A key that would be ignored makes a check that cannot fail, so it is an error.
fn refuse_misplaced_keys(
    (table, place): (&CheckTable, &Spanned<()>),
    document: &Document,
    lab: &Lab,
) -> Result<()> {
    let refuse = |applies: bool, keys: &[Option<Spanned<()>>], cause: &str| {
        let first = keys.iter().flatten().next().filter(|_| applies);
        first.map_or(Ok(()), |key| Err(document.error(key, cause)))
    };
    let references = [at(table.behaves_like.as_ref()), at(table.no_worse_than.as_ref())];
    let of_tables =
        [[at(table.coherent.as_ref()), at(table.accesses.as_ref())], references.clone()];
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
    let of_assembly = [
        at(table.protocol.as_ref()),
        at(table.forbid.first()),
        at(table.proof.as_ref()),
        at(table.random.as_ref()),
    ];
    let of_machines = [
        at(table.config.as_ref()),
        at(table.cores.as_ref()),
        at(table.seed.as_ref()),
        at(table.set.keys().next()),
    ];
    let (is_table, is_coherent) = (lab.kind == Kind::Protocol, is_on(&table.coherent));
    let compares = references.iter().any(Option::is_some);
    let runs = !is_coherent && !compares && table.accesses.is_none();
    let searches = is_on(&table.proof) || table.random.as_ref().is_some_and(|n| *n.get_ref() > 0);
    let not_with_coherent = [
        at(table.accesses.as_ref()),
        at(table.at_most.keys().next()),
        at(table.at_least.keys().next()),
    ];
    let failing_status = at(table.exit_status.as_ref().filter(|status| *status.get_ref() != 0));

    refuse(
        !is_table,
        &of_tables.concat(),
        "this key needs `kind = \"protocol\"` under [submission]",
    )?;
    refuse(is_table, &of_assembly, "this key means nothing when the submission is a protocol")?;
    refuse(references[0].is_some(), &references[1..], "a check has one reference table")?;
    refuse(is_coherent, &references, "`coherent` needs a check of its own")?;
    let unused = [&of_runs[..], &of_machines, &not_with_coherent].concat();
    refuse(compares, &unused, "a comparison with a reference table needs a check of its own")?;
    refuse(!is_on(&table.proof), &[at(table.complete.as_ref())], "`complete` needs `proof`")?;
    refuse(!searches, &[at(table.reachable.first())], "`reachable` needs `proof` or `random`")?;
    refuse(!runs, &of_runs, "a check with `coherent` or `accesses` runs no program")?;
    refuse(is_coherent, &not_with_coherent, "`coherent` needs a check of its own")?;
    refuse(table.accesses.is_none(), &[at(table.states.as_ref())], "`states` needs `accesses`")?;
    refuse(searches, &[failing_status], "a proof needs an exit status of 0")?;
    refuse(
        is_table && runs && lab.harness.is_none(),
        &[at(Some(place))],
        "this check needs `coherent`, `accesses`, or a `harness` to run",
    )
}

impl Run {
    fn new(table: &CheckTable, document: &Document, cases: &[Case]) -> Result<Run> {
        let runs = |key: &str, count: &Option<Spanned<u32>>| match count {
            Some(count) if *count.get_ref() > MOST_RUNS => {
                Err(document.error(count, format!("`{key}` is at most {MOST_RUNS} runs")))
            }
            _ => Ok(count.as_ref().map_or(0, |count| *count.get_ref())),
        };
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
        let words = |labelled: &Table| {
            let at_label = |(key, value): (&Word, &Value)| {
                let listed = value.as_array().filter(|all| !all.is_empty());
                let values = listed.map_or(std::slice::from_ref(value), Vec::as_slice);
                let words = values.iter().map(|value| word(key, value)).collect::<Result<_>>()?;
                Ok((key.get_ref().clone(), words))
            };
            labelled.iter().map(at_label).collect::<Result<Words>>()
        };
        let goal = |goal: &Spanned<Table>| match goal.get_ref() {
            labelled if labelled.is_empty() => {
                Err(document.error(goal, "this state names no word"))
            }
            labelled => words(labelled),
        };
        Ok(Run {
            jitter: runs("jitter", &table.jitter)?,
            input: table.input.clone().map(Word::into_inner).unwrap_or_default(),
            output: table.output.clone().map(Word::into_inner),
            exit_status: table.exit_status.as_ref().map_or(0, |status| *status.get_ref()),
            registers,
            memory: words(&table.memory)?,
            race_free: is_on(&table.race_free),
            proof: is_on(&table.proof),
            complete: is_on(&table.complete),
            random: runs("random", &table.random)?,
            reachable: table.reachable.iter().map(goal).collect::<Result<_>>()?,
            forbid: document.instructions(&table.forbid)?,
        })
    }
}

/// The core and the register's number.
fn register(text: &str) -> Option<(u16, u8)> {
    let (core, name) = text.split_once(':').unwrap_or(("0", text));
    let name = name.trim().trim_start_matches('$').to_ascii_lowercase();
    let number = (0..32).find(|&n| register_name(n)[1..] == name || n.to_string() == name)?;
    Some((core.trim().parse().ok()?, number))
}
