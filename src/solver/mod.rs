//! The solve itself: the public front, the set-up, the plan of engines, and the driver that watches them.

mod driver;
mod front;
mod plan;
mod saving;
mod setup;

pub use front::Solver;
