//! Everything behind the bus: the address map, the L2, the banks and the words themselves.

pub(crate) mod map;
