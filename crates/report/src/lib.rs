//! The report of a simsoc run, as text and as JSON.
