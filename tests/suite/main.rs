//! End-to-end tests of the `simsoc` command, a module a topic.

mod advice;
mod api;
mod bare_c;
mod bugs;
mod compare;
mod compatibility;
mod config;
mod cross;
mod dialect;
mod differential;
mod discovery;
mod gdb;
mod instructions;
mod labs;
mod library;
mod linux;
mod mutants;
mod programs;
mod protocol_docs;
mod protocols;
mod readme;
mod replay;
mod robust;
mod run;
#[allow(dead_code)]
mod support;
mod syscalls;
mod toolchain;
mod traces;
mod tutorial;
mod workbench;
