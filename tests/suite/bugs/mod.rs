//! Finding bugs: deadlocks, races and every interleaving.

mod deadlock;
