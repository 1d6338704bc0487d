//! Ready-made relaxations. Each builds a [`Problem`], and turns its [`Solution`] into an answer to the
//! original question, with a bound that holds however inexact the solution is.
//!
//! They use the crate's public API alone, so any of them can serve as a pattern for your own.

mod biq;
mod bound;
mod checks;
mod maxcut;
mod rounding;
mod theta;
mod cluster;
mod memory;
mod tensor;

pub use biq::{BinaryVector, Biq};
pub use bound::proven_bound;
pub use maxcut::{Cut, MaxCut};
pub use theta::{StableSet, Theta};
pub use cluster::{Cluster, Kernel, Partition};
pub use tensor::{Approximation, RankOne, Tensor};

#[cfg(doc)]
use crate::{Problem, Solution};
