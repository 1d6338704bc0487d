//! Problems, settings and the solve itself: a start, then smoothing Newton.

mod admm;
mod candidate;
pub(crate) mod checkpoint;
mod data;
mod evaluation;
mod factored;
mod front;
mod interior;
mod measure;
mod newton;
pub(crate) mod point;
mod problem;
mod progress;
mod rays;
mod reduction;
mod report;
mod run;
mod settings;
mod slack;
mod solution;
mod strategy;
mod thin;

pub use candidate::Candidate;
pub use checkpoint::Checkpoint;
pub use evaluation::Evaluation;
pub use front::Solver;
pub use problem::{Problem, Sense};
pub use report::{Errors, Iteration, NewtonStep, Phase, Report, Status};
pub use settings::{Method, PaperParameters, Settings, Start};
pub use solution::Solution;

/// Has a debug build compile the solver for `f64` here, once, where its users' crates can share it.
#[cfg(debug_assertions)]
#[used]
static COMPILED_ONCE: fn(&Problem<crate::SharedMap>) -> crate::Result<Solution> = Problem::solve;
