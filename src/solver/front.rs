use super::setup::{Given, Posed, Setup};
use crate::error::Result;
use crate::linalg::Real;
use crate::operator::{Cost, LinearConstraintMap};
use crate::precond::{self, Preconditioner};
use crate::problem::{Candidate, Checkpoint, Iteration, Problem, Settings, Solution};
use crate::scheme::Scheme;
use std::fmt;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

/// A problem with the choices of how to solve it. It is silent unless it is given an observer.
///
/// ```
/// use hubersdp::{Cone, Cost, Problem, Settings, Solver, Status, maps::Trace};
/// use std::ops::ControlFlow;
///
/// // The least eigenvalue of [[2, 1], [1, 2]].
/// let cost = Cost::sparse(&Cone::psd(2), [(0, 0, 0, 2.0), (0, 0, 1, 1.0), (0, 1, 1, 2.0)])?;
/// let problem = Problem::minimize(Trace::new(2), vec![1.0], cost)?;
/// let settings = Settings::default().with_tolerance(1e-9);
/// let solution = Solver::new(&problem).with_settings(settings).solve_observed(|iteration| {
///     eprintln!("{} {:.1e}", iteration.phase, iteration.errors.worst());
///     ControlFlow::Continue(())
/// })?;
/// assert_eq!(solution.status(), Status::Solved);
/// assert!((solution.objective() - 1.0).abs() < 1e-8);
/// # Ok::<(), hubersdp::Error>(())
/// ```
pub struct Solver<'p, M, P = precond::Automatic, T: Real = f64> {
    problem: Problem<&'p M, T>,
    preconditioner: P,
    setup: Setup<'p, T>,
}

impl<M: LinearConstraintMap<T>, P: Preconditioner<T>, T: Real> fmt::Debug for Solver<'_, M, P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver")
            .field("settings", &self.setup.settings)
            .field("preconditioner", &self.preconditioner.name())
            .field("schemes", &self.setup.schemes.iter().map(Scheme::name).collect::<Vec<_>>())
            .finish_non_exhaustive()
    }
}

impl<T: Real, M: LinearConstraintMap<T>> Problem<M, T> {
    /// Solves with the default settings. A [`Solver`] offers the choices.
    ///
    /// # Errors
    /// As for [`Solver::solve`].
    pub fn solve(&self) -> Result<Solution<T>> {
        Solver::new(self).solve()
    }
}

impl<'p, T: Real, M: LinearConstraintMap<T>> Solver<'p, M, precond::Automatic<T>, T> {
    /// A solver with the default settings, preconditioner and schemes.
    pub fn new(problem: &'p Problem<M, T>) -> Self {
        Self { problem: problem.borrowed(), preconditioner: Default::default(), setup: Setup::new() }
    }
}

impl<'p, T: Real, M: LinearConstraintMap<T>, P: Preconditioner<T>> Solver<'p, M, P, T> {
    /// Replaces the settings.
    #[must_use]
    pub fn with_settings(mut self, settings: Settings) -> Self {
        self.setup.settings = settings;
        self
    }

    /// Replaces the preconditioner of the Newton systems.
    ///
    /// With a preconditioner or a scheme of yours, a start hands over to Newton early. The report names those that
    /// ran, and warns of one that did not.
    #[must_use]
    pub fn with_preconditioner<Q: Preconditioner<T>>(mut self, preconditioner: Q) -> Solver<'p, M, Q, T> {
        self.setup.plug_ins.0 = true;
        Solver { problem: self.problem, preconditioner, setup: self.setup }
    }

    /// Registers a scheme beside the built-in ones. It wins ties.
    #[must_use]
    pub fn with_scheme(mut self, scheme: impl Scheme<T> + 'static) -> Self {
        self.setup.plug_ins.1 += 1;
        self.setup.schemes.insert(0, Box::new(scheme));
        self
    }

    /// Ends a solve as `Interrupted` soon after `flag` is set, inside CG and factorisations too. The
    /// flag must stay set until the solve returns.
    #[must_use]
    pub fn with_cancel_flag(mut self, flag: &'p AtomicBool) -> Self {
        self.setup.cancel = Some(flag);
        self
    }

    /// Hands `save` the solve's state after an iteration, once in each `interval`, and when a limit
    /// or an interruption ends it. An error from `save` becomes a warning in the report.
    #[must_use]
    pub fn with_checkpoints(
        mut self,
        interval: Duration,
        save: impl FnMut(&Checkpoint<T>) -> Result<()> + Send + 'p,
    ) -> Self {
        self.setup.saver = Some((interval, Box::new(save)));
        self
    }

    /// Has the next solve begin at `candidate`, which it returns at once if that is a solution.
    pub fn warm_start(&mut self, candidate: impl Into<Candidate<T>>) -> &mut Self {
        self.setup.given = Some(Given::Warm(candidate.into()));
        self
    }

    /// Has the next solve go on from `checkpoint`. Its iteration counts and caps carry on too.
    pub fn resume(&mut self, checkpoint: Checkpoint<T>) -> &mut Self {
        self.setup.given = Some(Given::Resumed(Box::new(checkpoint)));
        self
    }

    /// Replaces b for later solves, which do not repeat the set-up.
    ///
    /// # Errors
    /// As for [`Problem::set_rhs`].
    pub fn set_rhs(&mut self, rhs: Vec<T>) -> Result<()> {
        self.setup.presolved.forget_rhs();
        self.problem.set_rhs(rhs)
    }

    /// Replaces C for later solves, which do not repeat the set-up.
    ///
    /// # Errors
    /// As for [`Problem::set_cost`].
    pub fn set_cost(&mut self, cost: Cost<T>) -> Result<()> {
        self.setup.presolved = Default::default();
        self.problem.set_cost(cost)
    }

    /// The problem, with this solver's b and C.
    pub fn problem(&self) -> &Problem<&'p M, T> {
        &self.problem
    }

    /// The preconditioner, to read what it has recorded.
    pub fn preconditioner(&self) -> &P {
        &self.preconditioner
    }

    /// Solves the problem. Not reaching the tolerance is a [`Status`](crate::Status), not an error.
    ///
    /// # Errors
    /// If a setting is out of range, the map contradicts itself, the problem would not fit in memory,
    /// or a warm start or checkpoint is not of this problem.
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
        let problem = &self.problem;
        let posed =
            Posed { map: *problem.map(), rhs: problem.rhs(), cost: problem.cost(), sense: problem.sense() };
        self.setup.solve(posed, &mut self.preconditioner, &mut observer)
    }
}
