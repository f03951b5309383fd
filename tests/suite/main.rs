//! End-to-end tests of the `simsoc` command, a module a topic.

mod config;
mod mutants;
mod protocols;
mod replay;
#[allow(dead_code)]
mod cross;
mod discovery;
mod programs;
mod run;
#[allow(dead_code)]
mod support;
