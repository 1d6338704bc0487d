//! The smoothing Newton method: as printed, and with proximal terms. Both share one linear solve.

mod direction;
pub mod paper;
mod projection;
pub mod proximal;

pub use direction::Tools;
