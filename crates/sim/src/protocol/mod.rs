//! Protocol tables as people write them.
