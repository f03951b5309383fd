//! What a class does to a program: odd files, absurd inputs, full disks and closed pipes.

mod limits;
mod outputs;
mod saved_files;
mod signals;
mod terminal;
