//! Labs: exercises that grade themselves. docs/labs.md describes the format and the guarantees.
//!
//! A [`Lab`] is read and validated once. Each [`Submission`] then gets a [`Grade`].

#![deny(clippy::disallowed_methods)]

pub mod export;
pub mod fuzzing;
mod grading;
mod lab;
pub mod mutation;
pub mod self_test;
mod submission;

pub use grading::{CheckGrade, Grade, Verdict, grade_all};
pub use lab::{Folder, Lab};
pub use submission::{PassedOver, Submission};
