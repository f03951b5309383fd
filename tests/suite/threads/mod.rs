//! Threaded C, OpenMP and C++: docs/threads.md.

mod names;
mod races;
mod regions;
mod search;
mod sweeps;
mod waiting;

use serde_json::Value;

use crate::cross::{Executable, LITTLE};
use crate::support::{Finished, have_tool};

const LEVELS: [&str; 2] = ["-O0", "-O2"];

fn flags(name: &str) -> Option<&'static str> {
    let is_cpp = name.ends_with(".cpp");
    let compiler = if is_cpp { "mipsel-linux-gnu-g++" } else { "mipsel-linux-gnu-gcc" };
    have_tool(compiler, name).then_some(if is_cpp {
        "-g -static -pthread -std=c++20 -lstdc++ -latomic -lm"
    } else if name.starts_with("omp") {
        // The linker warns that libgomp can load plugins.
        "-g -static -fopenmp -Wl,--no-warnings"
    } else {
        "-g -static -pthread"
    })
}

/// A program of tests/cases/threads at each level. There is none without a compiler.
fn case(name: &str) -> impl Iterator<Item = Executable> {
    let words = flags(name).map(|flags| format!("tests/cases/threads/{name} {flags}"));
    LEVELS
        .into_iter()
        .filter_map(move |level| Some(LITTLE.compile(&format!("{} {level}", words.as_ref()?))))
}

/// The same for a program's text.
fn program(name: &'static str, text: &'static str) -> impl Iterator<Item = Executable> {
    let flags = flags(name);
    LEVELS.into_iter().filter_map(move |level| {
        Some(LITTLE.compile_text(name, text, &format!("{} {level}", flags?)))
    })
}

#[track_caller]
fn items<'a>(run: &'a Finished, pointer: &str) -> &'a [Value] {
    let list = run.json.pointer(pointer).and_then(Value::as_array);
    list.unwrap_or_else(|| panic!("{}: no list at {pointer}\n{}", run.line, run.stderr))
}

/// One field of each item of a list, sorted.
#[track_caller]
fn texts<'a>(run: &'a Finished, pointer: &str, field: &str) -> Vec<&'a str> {
    let mut texts: Vec<_> =
        items(run, pointer).iter().filter_map(|it| it[field].as_str()).collect();
    texts.sort_unstable();
    texts
}

/// Wherever the text report has broken its lines.
#[track_caller]
fn assert_says(run: &Finished, words: &str) {
    let said = format!("{} {}", run.stdout, run.stderr);
    let said = said.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(said.contains(words), "{}: no `{words}` in\n{}{}", run.line, run.stdout, run.stderr);
}
