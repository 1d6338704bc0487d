use super::data::Data;
use super::newton::Tools;
use super::reduction::Reduction;
use super::run::{Observer, Run, Saver};
use super::{
    Candidate, Checkpoint, Iteration, Method, Problem, Sense, Settings, Solution, factored, strategy,
};
use crate::error::Result;
use crate::linalg::{Alarm, Real};
use crate::operator::analysis::{Analysis, Constraints};
use crate::operator::{Cost, LinearConstraintMap};
use crate::precond::{self, Preconditioner};
use crate::scheme::{self, Scheme};
use std::fmt;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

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
    choices: Choices<'p, T>,
    analysis: Option<Analysis<T>>,
}

impl<M: LinearConstraintMap<T>, P: Preconditioner<T>, T: Real> fmt::Debug for Solver<'_, M, P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver")
            .field("settings", &self.choices.settings)
            .field("preconditioner", &self.preconditioner.name())
            .field("schemes", &self.choices.schemes.iter().map(Scheme::name).collect::<Vec<_>>())
            .finish_non_exhaustive()
    }
}

struct Choices<'p, T: Real> {
    settings: Settings,
    schemes: Vec<Box<dyn Scheme<T>>>,
    cancel: Option<&'p AtomicBool>,
    saver: Option<Saver<'p, T>>,
    /// Used up by the next solve.
    origin: Option<Origin<T>>,
    /// A user's preconditioner or scheme expects the user's own blocks, so no reduction is made for it.
    has_plug_ins: bool,
    /// The reduction and its set-up, once it has been looked for.
    reduced: Option<Option<(Reduction<T>, Analysis<T>)>>,
}

enum Origin<T> {
    Warm(Candidate<T>),
    Resumed(Box<Checkpoint<T>>),
}

impl<'p, T: Real, M: LinearConstraintMap<T>> Solver<'p, M, precond::Automatic<T>, T> {
    /// A solver with the default settings, preconditioner and schemes.
    pub fn new(problem: &'p Problem<M, T>) -> Self {
        let choices = Choices {
            settings: Settings::default(),
            schemes: scheme::built_in(),
            cancel: None,
            saver: None,
            origin: None,
            has_plug_ins: false,
            reduced: None,
        };
        Self { problem: problem.borrowed(), preconditioner: Default::default(), choices, analysis: None }
    }
}

impl<'p, T: Real, M: LinearConstraintMap<T>, P: Preconditioner<T>> Solver<'p, M, P, T> {
    /// Replaces the settings.
    #[must_use]
    pub fn with_settings(mut self, settings: Settings) -> Self {
        self.choices.settings = settings;
        self
    }

    /// Replaces the preconditioner of the Newton systems.
    ///
    /// A start may solve the problem alone, and then no preconditioner or scheme runs. To try yours out,
    /// cut it short with [`Settings::with_start_iterations`]. The report names those that ran.
    #[must_use]
    pub fn with_preconditioner<Q: Preconditioner<T>>(self, preconditioner: Q) -> Solver<'p, M, Q, T> {
        Solver {
            problem: self.problem,
            preconditioner,
            choices: Choices { has_plug_ins: true, ..self.choices },
            analysis: self.analysis,
        }
    }

    /// Registers a scheme beside the built-in ones. It wins ties.
    #[must_use]
    pub fn with_scheme(mut self, scheme: impl Scheme<T> + 'static) -> Self {
        self.choices.has_plug_ins = true;
        self.choices.schemes.insert(0, Box::new(scheme));
        self
    }

    /// Ends a solve as `Interrupted` soon after `flag` is set, inside CG and factorisations too. The
    /// flag must stay set until the solve returns.
    #[must_use]
    pub fn with_cancel_flag(mut self, flag: &'p AtomicBool) -> Self {
        self.choices.cancel = Some(flag);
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
        self.choices.saver = Some(Saver { interval, save: Box::new(save) });
        self
    }

    /// Has the next solve begin at `candidate`, which it returns at once if that is a solution.
    pub fn warm_start(&mut self, candidate: impl Into<Candidate<T>>) -> &mut Self {
        self.choices.origin = Some(Origin::Warm(candidate.into()));
        self
    }

    /// Has the next solve go on from `checkpoint`. Its iteration counts and caps carry on too.
    pub fn resume(&mut self, checkpoint: Checkpoint<T>) -> &mut Self {
        self.choices.origin = Some(Origin::Resumed(Box::new(checkpoint)));
        self
    }

    /// Replaces b for later solves, which do not repeat the set-up.
    ///
    /// # Errors
    /// As for [`Problem::set_rhs`].
    pub fn set_rhs(&mut self, rhs: Vec<T>) -> Result<()> {
        self.problem.set_rhs(rhs)
    }

    /// Replaces C for later solves, which do not repeat the set-up.
    ///
    /// # Errors
    /// As for [`Problem::set_cost`].
    pub fn set_cost(&mut self, cost: Cost<T>) -> Result<()> {
        self.choices.reduced = None;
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

    /// Solves the problem. Not reaching the tolerance is a [`Status`](super::Status), not an error.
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
        let Self { problem, preconditioner, choices, analysis } = self;
        let parts = (problem.rhs(), problem.cost(), problem.sense());
        // On a thread of the pool, parallel work starts without a hand-over.
        rayon::scope(|_| choices.solve(problem.map(), parts, analysis, preconditioner, &mut observer))
    }
}

impl<T: Real> Choices<'_, T> {
    /// Not generic over the plug-ins, so that it is compiled once for each scalar.
    fn solve(
        &mut self,
        map: &dyn LinearConstraintMap<T>,
        (rhs, cost, sense): (&[T], &Cost<T>, Sense),
        kept: &mut Option<Analysis<T>>,
        preconditioner: &mut dyn Preconditioner<T>,
        observer: Observer<'_>,
    ) -> Result<Solution<T>> {
        let began = Instant::now();
        self.settings.validate()?;
        let matrices_fit = || strategy::check_matrices_fit(map.cone(), size_of::<T>());
        let thin_only = matrices_fit().is_err();
        // The set-up of any other map may itself form a matrix.
        if thin_only && (map.rows() != map.cone().order() || map.list_rows().is_none()) {
            matrices_fit()?;
        }
        let analysis = match kept {
            Some(analysis) => analysis,
            None => kept.insert(Analysis::new(map)?),
        };
        let deadline = self.settings.time_limit.and_then(|limit| began.checked_add(limit));
        let alarm = Alarm { deadline, cancel: self.cancel };
        let data = Data::new(Constraints { map, analysis, alarm }, rhs, cost, sense);
        if thin_only && !strategy::can_stay_thin(&data, &self.settings) {
            matrices_fit()?;
        }
        let reducible = !self.has_plug_ins
            && self.settings.method == Method::Proximal
            && !factored::keeps_constraints(&data);
        let reduce = || {
            Reduction::new(&data).and_then(|reduction| {
                Analysis::new(&reduction.map).ok().map(|analysis| (reduction, analysis))
            })
        };
        let reduced = reducible.then(|| self.reduced.get_or_insert_with(reduce).as_ref()).flatten().map(
            |(reduction, analysis)| {
                (
                    Data::new(
                        Constraints { map: &reduction.map, analysis, alarm },
                        rhs,
                        &reduction.cost,
                        sense,
                    ),
                    reduction,
                )
            },
        );
        let mut run = Run::new(data, &self.settings, began, observer);
        run.saver = self
            .saver
            .as_mut()
            .map(|saver| Saver { interval: saver.interval, save: Box::new(&mut saver.save) });
        let origin = match self.origin.take() {
            None => None,
            Some(Origin::Warm(candidate)) => {
                Some(strategy::Origin { point: candidate.into_point(&data)?, phase: None })
            }
            Some(Origin::Resumed(checkpoint)) => Some(run.restore(*checkpoint)?),
        };
        let solution = strategy::solve(
            run,
            reduced,
            &mut Tools { preconditioner, schemes: &self.schemes },
            origin,
            thin_only,
        );
        if alarm.rings() && analysis.lacks_gram_factor() {
            *kept = None;
        }
        if alarm.rings() {
            self.reduced = None;
        }
        Ok(solution)
    }
}
