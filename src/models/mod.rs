//! Ready-made relaxations. Each builds a [`Problem`], and turns its [`Solution`] into an answer to the
//! original question, with a bound that holds however inexact the solution is.
//!
//! All five are used alike: `new`, then `problem` to solve, then `answer` with the solution and a seed.
//! [`Builder`] writes any other problem entry by entry.
//!
//! They use the crate's public API alone, so any of them can serve as a pattern for your own.

mod biq;
mod bound;
mod builder;
mod checks;
mod cluster;
mod maxcut;
mod relaxation;
mod rounding;
mod tensor;
mod theta;

pub use biq::{BinaryVector, Biq};
pub use bound::proven_bound;
pub use builder::{Builder, Entry};
pub use cluster::{Cluster, Kernel, Partition};
pub use maxcut::{Cut, MaxCut};
pub use tensor::{Approximation, RankOne, Tensor};
pub use theta::{StableSet, Theta};

#[cfg(doc)]
use crate::{Problem, Solution};
