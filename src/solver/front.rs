use super::data::Data;
use super::newton::Tools;
use super::run::Run;
use super::{Iteration, Problem, Settings, Solution, strategy};
use crate::error::Result;
use crate::linalg::Real;
use crate::operator::LinearConstraintMap;
use crate::operator::analysis::{Analysis, Constraints};
use crate::precond::{self, Preconditioner};
use crate::scheme::{self, Scheme};
use std::ops::ControlFlow;
use std::time::Instant;

/// A problem with the choices of how to solve it. It is silent unless it is given an observer.
///
/// ```
/// use hubersdp::{Cone, Cost, Problem, Settings, Solver, Status, maps::Trace};
/// use std::ops::ControlFlow;
///
/// // The least eigenvalue of [[2, 1], [1, 2]].
/// let cost = Cost::sparse(&Cone::psd(2), [(0, 0, 0, 2.0), (0, 0, 1, 1.0), (0, 1, 1, 2.0)])?;
/// let problem = Problem::minimize(Trace::new(2), vec![1.0], cost)?;
/// let mut settings = Settings::default();
/// settings.tolerance = 1e-9;
/// let solution = Solver::new(&problem).with_settings(settings).solve_observed(|iteration| {
///     eprintln!("{} {:.1e}", iteration.phase, iteration.errors.worst());
///     ControlFlow::Continue(())
/// })?;
/// assert_eq!(solution.status(), Status::Solved);
/// assert!((solution.objective() - 1.0).abs() < 1e-8);
/// # Ok::<(), hubersdp::Error>(())
/// ```
pub struct Solver<'p, M, P = precond::Automatic, T: Real = f64> {
    problem: &'p Problem<M, T>,
    settings: Settings,
    preconditioner: P,
    schemes: Vec<Box<dyn Scheme<T>>>,
    analysis: Option<Analysis<T>>,
}

impl<'p, T: Real, M: LinearConstraintMap<T>> Solver<'p, M, precond::Automatic<T>, T> {
    /// A solver with the default settings, preconditioner and schemes.
    pub fn new(problem: &'p Problem<M, T>) -> Self {
        let (settings, schemes) = (Settings::default(), scheme::built_in());
        Self { problem, settings, preconditioner: Default::default(), schemes, analysis: None }
    }
}

impl<'p, T: Real, M: LinearConstraintMap<T>, P: Preconditioner<T>> Solver<'p, M, P, T> {
    /// Replaces the settings.
    #[must_use]
    pub fn with_settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// Replaces the preconditioner of the Newton systems.
    pub fn with_preconditioner<Q: Preconditioner<T>>(self, preconditioner: Q) -> Solver<'p, M, Q, T> {
        let Self { problem, settings, schemes, analysis, .. } = self;
        Solver { problem, settings, preconditioner, schemes, analysis }
    }

    /// Registers a scheme beside the built-in ones. It wins ties.
    #[must_use]
    pub fn with_scheme(mut self, scheme: impl Scheme<T> + 'static) -> Self {
        self.schemes.insert(0, Box::new(scheme));
        self
    }

    /// The preconditioner, to read what it has recorded.
    pub fn preconditioner(&self) -> &P {
        &self.preconditioner
    }

    /// Solves the problem. Not reaching the tolerance is a [`Status`](super::Status), not an error.
    ///
    /// # Errors
    /// If a setting is out of range, or the map contradicts itself.
    pub fn solve(&mut self) -> Result<Solution<T>> {
        self.solve_observed(|_| ControlFlow::Continue(()))
    }

    /// Solves, and calls `observer` after each iteration. `ControlFlow::Break` ends the solve as
    /// `Interrupted`, with the best point seen.
    ///
    /// # Errors
    /// As for [`Self::solve`].
    pub fn solve_observed(
        &mut self,
        mut observer: impl FnMut(&Iteration) -> ControlFlow<()> + Send,
    ) -> Result<Solution<T>> {
        let began = Instant::now();
        self.settings.validate()?;
        let Self { problem, settings, preconditioner, schemes, analysis } = self;
        // On a thread of the pool, parallel work starts without a hand-over.
        rayon::scope(|_| {
            let analysis = match analysis {
                Some(analysis) => analysis,
                None => analysis.insert(Analysis::new(problem.map())?),
            };
            let constraints = Constraints { map: problem.map(), analysis };
            let data = Data::new(constraints, problem.rhs(), problem.cost(), problem.sense());
            Ok(strategy::solve(
                Run::new(data, settings, began, &mut observer),
                &mut Tools { preconditioner, schemes },
            ))
        })
    }
}
