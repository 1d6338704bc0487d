use crate::error::{Error, Result};
use std::time::Duration;

/// What a solve may be told. The defaults are meant for every problem.
///
/// The solver runs on the current rayon pool; call it inside `ThreadPool::install` to choose the threads.
///
/// ```
/// use std::time::Duration;
///
/// let settings = hubersdp::Settings::default().with_tolerance(1e-8).with_time_limit(Duration::from_secs(60));
/// settings.validate()?;
/// # Ok::<(), hubersdp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The bound on all six [`Errors`](super::Errors) that `Solved` stands for. Default 1e-6.
    pub tolerance: f64,
    /// A cap on the wall-clock time. Default none.
    pub time_limit: Option<Duration>,
    /// The method that runs before Newton's.
    pub start: Start,
    /// A cap on all iterations that are not Newton's. Default none.
    pub start_iterations: Option<usize>,
    /// A cap on Newton's iterations. Default 2000.
    pub newton_iterations: usize,
    /// The default plan, or the paper's algorithm.
    pub method: Method,
    /// Whether the problem may be rewritten before it is solved. The answer is to the problem as given. Default true.
    pub presolve: bool,
    /// Whether the current rayon pool has no other work during the solve. Its idle threads may then spin between
    /// parallel steps, which is faster for orders of some hundreds, but would hold other work up. Default false.
    pub exclusive_pool: bool,
    /// For benches/smoothing.rs, and no part of the interface: the default's ε in a subproblem, as a share of a
    /// typical eigenvalue of the change in X.
    #[doc(hidden)]
    pub smoothing: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: 1e-6,
            time_limit: None,
            start: Start::Auto,
            start_iterations: None,
            newton_iterations: 2000,
            method: Method::Proximal,
            presolve: true,
            exclusive_pool: false,
            smoothing: 0.1,
        }
    }
}

impl Settings {
    /// Algorithm 1 with the paper's start and limits. See [`PaperParameters::from_problem`] for its parameters.
    pub fn paper() -> Self {
        Self {
            start: Start::Admm,
            start_iterations: Some(1000),
            newton_iterations: 50,
            method: Method::Paper(PaperParameters::default()),
            ..Self::default()
        }
    }

    /// Sets [`tolerance`](field@Self::tolerance).
    #[must_use]
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Sets [`time_limit`](field@Self::time_limit).
    #[must_use]
    pub fn with_time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Sets [`start`](field@Self::start).
    #[must_use]
    pub fn with_start(self, start: Start) -> Self {
        Self { start, ..self }
    }

    /// Sets [`start_iterations`](field@Self::start_iterations).
    #[must_use]
    pub fn with_start_iterations(self, cap: usize) -> Self {
        Self { start_iterations: Some(cap), ..self }
    }

    /// Sets [`newton_iterations`](field@Self::newton_iterations).
    #[must_use]
    pub fn with_newton_iterations(self, cap: usize) -> Self {
        Self { newton_iterations: cap, ..self }
    }

    /// Sets [`method`](field@Self::method).
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets [`presolve`](field@Self::presolve).
    #[must_use]
    pub fn with_presolve(self, presolve: bool) -> Self {
        Self { presolve, ..self }
    }

    /// Sets [`exclusive_pool`](field@Self::exclusive_pool).
    #[must_use]
    pub fn with_exclusive_pool(self, exclusive_pool: bool) -> Self {
        Self { exclusive_pool, ..self }
    }

    /// Checks every value, as a solve does first.
    ///
    /// # Errors
    /// Names the first value that is out of range.
    pub fn validate(&self) -> Result<()> {
        check_between("tolerance", self.tolerance, 1.0)?;
        match &self.method {
            Method::Proximal => Ok(()),
            Method::Paper(parameters) => parameters.validate(),
        }
    }
}

/// The method that brings the iterate close enough for Newton's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Start {
    /// Chosen from the problem's sizes, its structure and the progress seen.
    #[default]
    Auto,
    /// ADMM on the dual problem, with Anderson acceleration.
    Admm,
    /// X = RRᵀ with an adaptive rank, for problems whose solutions have a low one.
    Factored,
    /// A predictor-corrector method, for problems whose Schur matrix can be factored.
    Interior,
}

/// How the engines are chosen, and what Newton's steps are.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// The default: the plan chooses among the engines. Newton takes unsmoothed full steps, safeguarded by a smoothed
    /// proximal augmented Lagrangian.
    Proximal,
    /// One start, and then the paper's Algorithm 1, the squared smoothing Newton method.
    Paper(PaperParameters),
}

/// The parameters of Algorithm 1. They apply to the problem with its rows, b and C scaled to unit norm.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PaperParameters {
    /// ε̂ > 0, the first smoothing parameter. Default 0.01.
    pub epsilon_hat: f64,
    /// r in (0, 1), the factor in ζ. Default 0.6.
    pub r: f64,
    /// r̂ > 0, the factor in η. Default 0.6.
    pub r_hat: f64,
    /// η̂ in (0, 1), of the second inexactness condition. Default 0.2.
    pub eta_hat: f64,
    /// τ in (0, 1]: the order of convergence is 1 + τ. Default 0.2.
    pub tau: f64,
    /// ρ in (0, 1), by which the line search shortens a step. Default 0.5.
    pub rho: f64,
    /// σ in (0, ½), of the Armijo condition. Default 1e-8.
    pub sigma: f64,
    /// κ_p > 0, with μ_p = κ_p·ε. Default 1e-10.
    pub kappa_p: f64,
    /// κ_c > 0, with μ_c = κ_c·ε. Default 1.
    pub kappa_c: f64,
    /// ν > 0, which balances X and Z. By default the start's last penalty.
    pub nu: Option<f64>,
    /// tol₀ > 0, at which the start hands over. Default 1e-4.
    pub start_tolerance: f64,
    /// The most CG iterations in one step. The report warns if that leaves the inexactness condition unmet.
    /// Default 5000.
    pub cg_iterations: usize,
    /// Whether to project X onto {A(X) = b, ⟨C,X⟩ = ⟨b,y⟩} when the dual stalls, as the paper's
    /// implementation does and its printed algorithm does not. Default false.
    pub project_when_dual_stalls: bool,
    /// Whether ε̂, κ_c, ν and tol₀ are chosen from the problem, wherever they have been left at their
    /// defaults. The paper sets them for each class. Default true.
    pub from_problem: bool,
}

impl Default for PaperParameters {
    fn default() -> Self {
        Self {
            epsilon_hat: 0.01,
            r: 0.6,
            r_hat: 0.6,
            eta_hat: 0.2,
            tau: 0.2,
            rho: 0.5,
            sigma: 1e-8,
            kappa_p: 1e-10,
            kappa_c: 1.0,
            nu: None,
            start_tolerance: 1e-4,
            cg_iterations: 5000,
            project_when_dual_stalls: false,
            from_problem: true,
        }
    }
}

impl PaperParameters {
    /// δ = √2·max(r·ε̂, η̂), which must be below 1.
    pub fn delta(&self) -> f64 {
        2.0_f64.sqrt() * (self.r * self.epsilon_hat).max(self.eta_hat)
    }

    fn validate(&self) -> Result<()> {
        let any = f64::INFINITY;
        let ranges = [
            ("epsilon_hat", self.epsilon_hat, any),
            ("r", self.r, 1.0),
            ("r_hat", self.r_hat, any),
            ("eta_hat", self.eta_hat, 1.0),
            ("tau", self.tau, 1.0_f64.next_up()),
            ("rho", self.rho, 1.0),
            ("sigma", self.sigma, 0.5),
            ("kappa_p", self.kappa_p, any),
            ("kappa_c", self.kappa_c, any),
            ("nu", self.nu.unwrap_or(1.0), any),
            ("start_tolerance", self.start_tolerance, any),
            ("cg_iterations", self.cg_iterations as f64, any),
            ("delta = sqrt(2) * max(r * epsilon_hat, eta_hat)", self.delta(), 1.0),
        ];
        ranges.into_iter().try_for_each(|(name, value, limit)| check_between(name, value, limit))
    }
}

/// Checks that 0 < value < limit.
fn check_between(name: &str, value: f64, limit: f64) -> Result<()> {
    if value > 0.0 && value < limit {
        return Ok(());
    }
    let range = if limit.is_finite() {
        format!("between 0 and {}", limit as f32)
    } else {
        "positive and finite".into()
    };
    Err(Error::invalid(format!("the setting {name}"), format!("it must be {range}, not {value}")))
}
