//! The workbench in a browser's worker: the shell that stands where `simsoc ui` has its server.
//! web/ui/transport/worker.ts is the other side.

#![cfg(target_arch = "wasm32")]

mod boundary;
mod shell;
