//! The methods that iterate, behind one interface. None of them says that a problem is solved or infeasible:
//! they hand their points and rays to a [`Monitor`].
//!
//! A new engine is a file here, a variant of [`Phase`], and a stage in the plan.

mod admm;
mod factored;
mod interior;
mod iterate;
mod newton;
mod progress;
mod rays;
mod run;

pub use admm::Admm;
pub use factored::Factored;
pub use interior::Interior;
pub use iterate::{Iterate, Origin};
pub use newton::{Choices, Newton, SchurSolver};
pub use run::{Flow, Monitor, Run, Stop, Tally};

use crate::linalg::Real;
use crate::problem::Data;
#[cfg(doc)]
use crate::problem::Phase;

/// What an engine may spend, and where it may stop. Work is in flops at the rate of a matrix product.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub work: f64,
    /// The error at which a start hands over.
    pub error: f64,
}

impl Budget {
    pub const UNLIMITED: Self = Self::of(f64::INFINITY);

    pub const fn of(work: f64) -> Self {
        Self { work, error: 0.0 }
    }
}

/// What an engine leaves when it stops by itself. One that breaks down returns [`Stop::Breakdown`], and so
/// has nothing to hand on.
pub struct Outcome<T> {
    /// Where it stopped, if that is better to go on from than its best point.
    pub iterate: Option<Iterate<T>>,
    /// The work that it would need to finish, at the rate of its progress; infinite if it makes none.
    pub remaining_work: f64,
}

impl<T> Outcome<T> {
    const STALLED: Self = Self { iterate: None, remaining_work: f64::INFINITY };
}

pub trait Engine<T: Real> {
    /// What a whole run should cost, or `None` if it cannot run on this problem.
    fn expected_work(&self, data: &Data<'_, T>) -> Option<f64>;

    /// Iterates from `origin`, or from a beginning of its own, until its budget is spent or it sees no use
    /// in going on.
    fn run(&mut self, run: &mut Run<'_, T>, origin: Option<Origin<T>>, budget: Budget) -> Flow<Outcome<T>>;
}
