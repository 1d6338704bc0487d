//! A model's problem, with or without X ≥ 0.

use crate::maps::Entries;
use crate::{LinearConstraintMap, Problem, Result, Sense, SharedMap, Solution};

/// What a solve with X ≥ 0 takes for each entry of X.
const BYTES_PER_ENTRY: f64 = 200.0;

/// A problem whose last `nonnegative_rows` rows say that entries of X are at least 0.
#[derive(Clone, Debug)]
pub(super) struct Relaxation {
    pub problem: Problem<SharedMap>,
    nonnegative_rows: usize,
}

impl Relaxation {
    pub fn new(problem: Problem<impl LinearConstraintMap + Send + 'static>) -> Self {
        Self { problem: problem.into_shared(), nonnegative_rows: 0 }
    }

    /// Adds `entries`(X) ≥ 0, unless that has been done.
    pub fn with_nonnegative(self, entries: impl LinearConstraintMap + Send + 'static) -> Result<Self> {
        if self.nonnegative_rows > 0 {
            return Ok(self);
        }
        let nonnegative_rows = entries.rows();
        let problem = self
            .problem
            .with_inequalities(entries, std::iter::repeat_n((0.0, f64::INFINITY), nonnegative_rows))?;
        Ok(Self { problem: problem.into_shared(), nonnegative_rows })
    }

    /// Adds X ≥ 0 on the whole first block.
    pub fn with_all_nonnegative(self) -> Result<Self> {
        let cone = self.problem.map().cone();
        crate::memory::check_fits(BYTES_PER_ENTRY * cone.blocks()[0].stored() as f64, || {
            format!("X ≥ 0 over {cone}")
        })?;
        let entries = Entries::new(cone, 0)?;
        self.with_nonnegative(entries)
    }

    /// As [`proven_bound`](super::proven_bound), for a bound on the trace of the first block.
    pub fn bound(&self, solution: &Solution, trace: f64) -> f64 {
        // With multipliers of the right sign the slacks can only help, so their trace does not count.
        let (mut y, maximizes) = (solution.y().to_vec(), self.problem.sense() == Sense::Maximize);
        y.iter_mut()
            .rev()
            .take(self.nonnegative_rows)
            .for_each(|y| *y = if maximizes { y.min(0.0) } else { y.max(0.0) });
        super::bound::bound_from(&self.problem, &y, solution, trace, solution.was_stopped())
    }
}
