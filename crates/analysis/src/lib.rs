//! Observers of a simsoc machine's event stream.
