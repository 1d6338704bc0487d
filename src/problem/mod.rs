//! The public data of a solve, and the problem as the rest of the crate sees it.

mod candidate;
mod checkpoint;
mod data;
mod definition;
mod point;
mod report;
mod settings;
mod solution;
mod units;

pub use candidate::Candidate;
pub use checkpoint::Checkpoint;
pub(crate) use checkpoint::{Fingerprint, Steps};
pub(crate) use data::{Data, Quality};
pub use definition::{Problem, Sense};
pub(crate) use point::{Point, Primal, Ray, diagonal_of};
pub use report::{Certificate, Errors, Iteration, NewtonStep, Phase, Report, Status};
pub use settings::{Method, PaperParameters, Settings, Start};
pub use solution::Solution;
pub(crate) use units::{Limits, Units};
