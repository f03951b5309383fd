//! The synchronisation library under `programs/`.

mod barriers;
mod bugs;
mod catalogue;
mod commands;
mod example;
mod fifos;
mod grid;
mod locks;
mod proofs;
mod tasks;
