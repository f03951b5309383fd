//! Everything behind the bus: the address map, the L2, the banks and the words themselves.

pub(crate) mod controller;
pub(crate) mod map;
pub(crate) mod reservations;
pub(crate) mod words;
