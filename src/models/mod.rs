//! Ready-made relaxations. Each builds a [`Problem`], and turns its [`Solution`] into an answer to the
//! original question, with a bound that holds however inexact the solution is.
//!
//! They use the crate's public API alone, so any of them can serve as a pattern for your own.

mod bound;

pub use bound::proven_bound;

#[cfg(doc)]
use crate::{Problem, Solution};
