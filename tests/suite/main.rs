//! End-to-end tests of the `simsoc` command, a module a topic.

mod config;
mod discovery;
mod programs;
mod run;
#[allow(dead_code)]
mod support;
