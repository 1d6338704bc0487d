//! The smoothing Newton method: as printed, and with proximal terms. Both share one linear solve.

mod direction;
mod pair;
pub mod paper;
mod projection;
pub mod proximal;
mod stretch;
mod subproblem;

pub use direction::Tools;
