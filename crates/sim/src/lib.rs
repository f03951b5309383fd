//! The machine model of simsoc.
