//! A matrix-free solver for semidefinite programs,
//!
//! ```text
//! minimise ⟨C, X⟩  subject to  A(X) = b,  X ⪰ 0,
//! ```
//!
//! which chooses among four engines: factored, interior-point, ADMM and Newton. [`Settings::paper`] runs Liang, Sun and
//! Toh's squared smoothing Newton method with Huber smoothing.
//!
//! ```
//! use hubersdp::{Cone, Cost, Problem, Status, maps::Diagonal};
//!
//! // The MaxCut bound of a triangle: maximise ⟨L, X⟩/4 with diag(X) = 1.
//! let edges = [(0, 1), (1, 2), (0, 2)];
//! let laplacian = edges.iter().flat_map(|&(i, j)| [(0, i, i, 0.25), (0, j, j, 0.25), (0, i, j, -0.25)]);
//! let cost = Cost::sparse(&Cone::psd(3), laplacian)?;
//! let solution = Problem::maximize(Diagonal::new(3), vec![1.0; 3], cost)?.solve()?;
//! assert_eq!(solution.status(), Status::Solved);
//! assert!((solution.objective() - 2.25).abs() < 1e-5);
//! # Ok::<(), hubersdp::Error>(())
//! ```
//!
//! There are three places to plug in: [`LinearConstraintMap`] for the constraints,
//! [`Preconditioner`] for the Newton systems, and [`Scheme`] for applying Φ′.
//! [`conformance`] checks what you plug in.

#![warn(missing_docs, missing_debug_implementations)]
#![deny(unsafe_code)]

pub mod cone;
pub mod conformance;
mod engine;
mod error;
pub mod io;
mod linalg;
pub mod memory;
pub mod models;
mod operator;
pub mod precond;
mod presolve;
mod problem;
#[cfg(feature = "python")]
mod python;
pub mod scheme;
mod solver;
mod verify;

pub use cone::{Block, BlockMatrix, BlocksMut, BlocksRef, Cone, Exponent};
pub use error::{Error, Result};
pub use linalg::{Factor, Real};
pub use operator::{Cost, LinearConstraintMap, SharedMap, Workspace};
pub use precond::Preconditioner;
pub use problem::{
    Candidate, Certificate, Checkpoint, Errors, Iteration, Method, NewtonStep, PaperParameters, Phase,
    Problem, Report, Sense, Settings, Solution, Start, Status,
};
pub use scheme::Scheme;
pub use solver::Solver;
pub use verify::Evaluation;
pub use {faer, sprs};

/// The built-in constraint maps, and ways to combine them.
pub mod maps {
    pub use crate::operator::{BinaryLift, BlockSum, FnMap, Placed, RankOneRows, ScaledRows};
    pub use crate::operator::{
        Diagonal, EdgeEntries, Entries, Inequalities, RowTerms, SparseRows, Stack, Trace,
    };
    pub use crate::operator::{Moments, RowSums};
}

/// The pages of the manual that have Rust code, so that the tests run it.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/extending.md")]
    struct Extending;
    #[doc = include_str!("../docs/models.md")]
    struct Models;
    #[doc = include_str!("../docs/settings.md")]
    struct Settings;
}

// Unit tests share the generators of the integration tests, which call the crate by its name.
#[cfg(test)]
extern crate self as hubersdp;
#[cfg(test)]
#[path = "../tests/library/support/mod.rs"]
mod support;
