//! What a solve tells of itself, while it runs and when it ends.

use std::fmt;
use std::sync::Arc;

/// How a solve ended. Unless it proves infeasibility, the solution holds the best point seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// All six [`Errors`] are within the tolerance, on the user's own data.
    Solved,
    /// No X is feasible; the solution's y is a verified ray.
    PrimalInfeasible,
    /// No y is feasible; the solution's X is a verified ray.
    DualInfeasible,
    /// The iteration caps were reached.
    IterationLimit,
    /// The time limit was reached.
    TimeLimit,
    /// No method makes progress any more.
    Stalled,
    /// An eigensolver or a factorisation failed, or a map returned NaN.
    NumericalError,
    /// The caller stopped it.
    Interrupted,
}

impl fmt::Display for Status {
    /// The name in the command line's report, such as `time_limit`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Solved => "solved",
            Self::PrimalInfeasible => "primal_infeasible",
            Self::DualInfeasible => "dual_infeasible",
            Self::IterationLimit => "iteration_limit",
            Self::TimeLimit => "time_limit",
            Self::Stalled => "stalled",
            Self::NumericalError => "numerical_error",
            Self::Interrupted => "interrupted",
        })
    }
}

/// One of the methods that make up a solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// The ADMM start.
    Admm,
    /// The factored start.
    Factored,
    /// The interior start.
    Interior,
    /// Smoothing Newton.
    Newton,
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// The six relative errors of a point. The last, `eta_c` and `cone` may be proven upper bounds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Errors {
    /// ‖A(X) − b‖/(1 + ‖b‖).
    pub eta_p: f64,
    /// ‖A\*y + Z − C‖/(1 + ‖C‖), with the signs of a minimisation.
    pub eta_d: f64,
    /// ‖X − Π(X − Z)‖/(1 + ‖X‖ + ‖Z‖).
    pub eta_c: f64,
    /// |primal − dual|/(1 + |primal| + |dual|).
    pub gap: f64,
    /// The larger of ‖Π(−X)‖/(1 + ‖X‖) and ‖Π(−Z)‖/(1 + ‖Z‖).
    pub cone: f64,
    /// The worst of each row, each entry of the dual equation, each block's cone and the gap, when that is
    /// measured against the size of its own terms. Units do not change it, unless they make a loose bound
    /// seem idle, which makes it stricter.
    pub componentwise: f64,
}

impl Errors {
    /// The largest of the six; infinite if one is NaN.
    pub fn worst(&self) -> f64 {
        let all = [self.eta_p, self.eta_d, self.eta_c, self.gap, self.cone, self.componentwise];
        all.into_iter().map(|error| if error.is_nan() { f64::INFINITY } else { error }).fold(0.0, f64::max)
    }
}

/// How sure the errors of a report are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Certificate {
    /// They are computed, or bounded through factorisations.
    #[default]
    Proven,
    /// Z was too large to factor, and was tested from random vectors. The bounds fail with a probability below 10⁻⁹.
    Probabilistic,
}

impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// What an observer is told after each iteration.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Iteration {
    /// Counted from 1, over all phases.
    pub number: usize,
    /// The method that took it.
    pub phase: Phase,
    /// Since the solve began.
    pub seconds: f64,
    /// ⟨C, X⟩.
    pub primal_objective: f64,
    /// ⟨b, y⟩.
    pub dual_objective: f64,
    /// The method's running estimates. Only the report's errors are verified.
    pub errors: Errors,
    /// Present in the Newton phase.
    pub newton: Option<NewtonStep>,
    /// What presolve did to make the form that the method is working on.
    pub presolve: Arc<[String]>,
}

/// The details of a Newton iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NewtonStep {
    /// ε after the step, on the scaled problem.
    pub epsilon: f64,
    /// ψ after the step: the squared residual of the smoothed system, on the scaled problem.
    pub merit: f64,
    /// The length that the line search accepted.
    pub step_length: f64,
    /// CG iterations for the direction.
    pub cg_iterations: usize,
    /// |α| + |β|, summed over the blocks.
    pub rank: usize,
}

/// The outcome of a solve. Objectives are in the problem's own sense.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// How it ended.
    pub status: Status,
    /// ⟨C, X⟩.
    pub primal_objective: f64,
    /// ⟨b, y⟩.
    pub dual_objective: f64,
    /// Of the point returned, on the user's own data.
    pub errors: Errors,
    /// How sure they are.
    pub certificate: Certificate,
    /// The last start that ran, if any did.
    pub start: Option<Phase>,
    /// The method that found the point returned, if any did.
    pub found_by: Option<Phase>,
    /// All iterations that were not Newton's.
    pub start_iterations: usize,
    /// Newton iterations.
    pub newton_iterations: usize,
    /// CG iterations in them.
    pub cg_iterations: usize,
    /// Wall-clock time.
    pub seconds: f64,
    /// What presolve did to make the form in which that point was found, a phrase for each transform.
    pub presolve: Vec<String>,
    /// The schemes that ran, in order of first use.
    pub schemes: Vec<String>,
    /// The preconditioners that ran, in order of first use.
    pub preconditioners: Vec<String>,
    /// Faults that the solve worked around, such as a failed refresh of the preconditioner.
    pub warnings: Vec<String>,
}

impl Report {
    /// Adds a warning, unless it is there already.
    pub(crate) fn warn(&mut self, warning: &str) {
        Self::note(&mut self.warnings, warning);
    }

    pub(crate) fn note(list: &mut Vec<String>, item: &str) {
        if !list.iter().any(|known| known == item) {
            list.push(item.into());
        }
    }

    pub(crate) fn empty() -> Self {
        Self {
            status: Status::Stalled,
            primal_objective: f64::NAN,
            dual_objective: f64::NAN,
            errors: Errors::default(),
            certificate: Certificate::Proven,
            start: None,
            found_by: None,
            start_iterations: 0,
            newton_iterations: 0,
            cg_iterations: 0,
            seconds: 0.0,
            presolve: Vec::new(),
            schemes: Vec::new(),
            preconditioners: Vec::new(),
            warnings: Vec::new(),
        }
    }
}
