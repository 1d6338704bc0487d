//! One solve: on threads of its own, while the calling thread watches for signals.

use super::arrays::Numbers;
use super::blocks::runs_of;
use super::callbacks::{CallablePreconditioner, Exceptions};
use super::pool::Pool;
use crate::{
    BlockMatrix, Candidate, Cone, Error, Errors, Factor, Iteration, LinearConstraintMap, Preconditioner,
    Problem, Result, Settings, Solution, Solver, Start,
};
use numpy::PyArray1;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

/// How often the calling thread looks for Ctrl-C.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(25);

/// After a longer solve the threads end, and give back their scratch memory.
const SHORT_SOLVE: Duration = Duration::from_secs(1);

/// A Z that the solver does not hold is written out only up to this many numbers.
const MOST_FORMED: usize = 25_000_000;

/// The Python half's `_Request`.
#[derive(FromPyObject)]
pub struct Request {
    tol: f64,
    time_limit: Option<f64>,
    threads: Option<usize>,
    start: String,
    start_iterations: Option<usize>,
    newton_iterations: Option<usize>,
    method: String,
    presolve: bool,
    observer: Option<Py<PyAny>>,
    preconditioner: Option<Py<PyAny>>,
    warm_y: Option<Numbers>,
    warm_x: Option<Numbers>,
    warm_z: Option<Numbers>,
    /// The rows, the columns and the entries of each.
    warm_factors: Option<Vec<(usize, usize, Numbers)>>,
    /// Whether a Z that the solver does not hold may be written out.
    pub forms_z: bool,
}

/// A finished solve, with all that needs the problem already computed.
pub struct Outcome {
    pub solution: Solution,
    z: Option<Vec<f64>>,
    history: Vec<Row>,
    cone: Cone,
}

impl Request {
    fn settings(&self) -> Result<Settings> {
        let mut settings = match self.method.as_str() {
            "proximal" => Settings::default(),
            "paper" => Settings::paper(),
            other => {
                return Err(Error::invalid("method", format!("expected proximal or paper, found {other}")));
            }
        };
        settings.start = match self.start.as_str() {
            "auto" => settings.start,
            "admm" => Start::Admm,
            "factored" => Start::Factored,
            "interior" => Start::Interior,
            other => {
                return Err(Error::invalid(
                    "start",
                    format!("expected auto, admm, factored or interior, found {other}"),
                ));
            }
        };
        settings.tolerance = self.tol;
        settings.time_limit = self.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        settings.start_iterations = self.start_iterations.or(settings.start_iterations);
        settings.newton_iterations = self.newton_iterations.unwrap_or(settings.newton_iterations);
        // Each solve has a pool of its own.
        Ok(settings.with_presolve(self.presolve).with_exclusive_pool(true))
    }

    fn warm_start(&self, cone: &Cone) -> Result<Option<Candidate>> {
        let Some(y) = &self.warm_y else { return Ok(None) };
        let mut candidate = Candidate::new(y.0.clone());
        if let Some(x) = &self.warm_x {
            candidate = candidate.with_x(block_matrix(cone, &x.0)?);
        }
        if let Some(factors) = &self.warm_factors {
            let factor = |(n, r, numbers): &(usize, usize, Numbers)| {
                Factor::from_fn(*n, *r, |i, j| numbers.0[i * r + j])
            };
            candidate = candidate.with_x_factors(factors.iter().map(factor).collect());
        }
        if let Some(z) = &self.warm_z {
            candidate = candidate.with_z(block_matrix(cone, &z.0)?);
        }
        Ok(Some(candidate))
    }

    /// Runs `body` without the interpreter's lock, and raises whatever interrupted it.
    pub fn supervise<R: Send>(
        &self,
        py: Python<'_>,
        body: impl FnOnce(&Exceptions) -> Result<R> + Send,
    ) -> PyResult<R> {
        self.supervise_with(py, || (), |(), exceptions| body(exceptions))
    }

    /// The same after `take`, for which the lock is kept. It runs on the solve's threads too, whose heap is ready.
    pub fn supervise_with<I: Send, R: Send>(
        &self,
        py: Python<'_>,
        take: impl FnOnce() -> I + Send,
        body: impl FnOnce(I, &Exceptions) -> Result<R> + Send,
    ) -> PyResult<R> {
        let (pool, began) = (Pool::take(self.threads)?, Instant::now());
        let (_skipped, input) = pool.threads.install(|| (super::heap::skip_small_pages(), take()));
        let exceptions = &Exceptions::default();
        let outcome = py.detach(|| {
            let (sender, receiver) = mpsc::channel();
            pool.threads.in_place_scope(|scope| {
                scope.spawn(move |_| {
                    drop(sender.send(catch_unwind(AssertUnwindSafe(|| body(input, exceptions)))))
                });
                loop {
                    match receiver.recv_timeout(SIGNAL_INTERVAL) {
                        Err(RecvTimeoutError::Timeout) => exceptions.attempt(|py| py.check_signals()),
                        outcome => return outcome,
                    };
                }
            })
        });
        if began.elapsed() < SHORT_SOLVE {
            pool.keep();
        }
        exceptions.check()?;
        Ok(outcome
            .ok()
            .and_then(Result::ok)
            .ok_or_else(|| PyRuntimeError::new_err("the solver failed internally"))??)
    }

    pub fn solve(
        &self,
        problem: &Problem<impl LinearConstraintMap>,
        exceptions: &Exceptions,
    ) -> Result<Outcome> {
        let solver =
            Solver::new(problem).with_settings(self.settings()?).with_cancel_flag(&exceptions.cancel);
        match &self.preconditioner {
            Some(apply) => {
                self.run(solver.with_preconditioner(CallablePreconditioner { apply, exceptions }), exceptions)
            }
            None => self.run(solver, exceptions),
        }
    }

    fn run(
        &self,
        mut solver: Solver<'_, impl LinearConstraintMap, impl Preconditioner>,
        exceptions: &Exceptions,
    ) -> Result<Outcome> {
        let (cone, mut history) = (solver.problem().map().cone().clone(), Vec::new());
        if let Some(candidate) = self.warm_start(&cone)? {
            solver.warm_start(candidate);
        }
        let solution = solver.solve_observed(|iteration| {
            history.push(row(iteration));
            if let Some(observer) = &self.observer {
                exceptions.attempt(|py| {
                    observer.call1(py, (row(iteration), iteration.presolve.join("; "))).map(drop)
                });
            }
            ControlFlow::Continue(())
        })?;
        let z = (!solution.is_factored() || (self.forms_z && cone.stored() <= MOST_FORMED))
            .then(|| solution.z(solver.problem()).to_vec());
        Ok(Outcome { solution, z, history, cone })
    }
}

fn block_matrix(cone: &Cone, numbers: &[f64]) -> Result<BlockMatrix> {
    Error::check_equal("the number of entries of warm_start", cone.stored(), numbers.len())?;
    let mut matrix = BlockMatrix::zeros(cone);
    matrix.copy_from_slice(numbers);
    Ok(matrix)
}

fn five(errors: Errors) -> [f64; 5] {
    [errors.eta_p, errors.eta_d, errors.eta_c, errors.gap, errors.cone]
}

/// The fields of the Python half's `Iteration`.
type Row = (usize, String, f64, f64, f64, [f64; 5]);

fn row(iteration: &Iteration) -> Row {
    let Iteration { number, phase, seconds, primal_objective, dual_objective, errors, .. } = *iteration;
    (number, phase.to_string(), seconds, primal_objective, dual_objective, five(errors))
}

impl Outcome {
    pub fn into_dict(self, py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
        let (dict, solution, report) = (PyDict::new(py), &self.solution, self.solution.report());
        dict.set_item("status", report.status.to_string())?;
        dict.set_item("primal_objective", report.primal_objective)?;
        dict.set_item("dual_objective", report.dual_objective)?;
        dict.set_item("errors", five(report.errors))?;
        dict.set_item("componentwise_error", report.errors.componentwise)?;
        dict.set_item("certificate", report.certificate.to_string())?;
        dict.set_item("start", report.start.map(|phase| phase.to_string()))?;
        dict.set_item("start_iterations", report.start_iterations)?;
        dict.set_item("newton_iterations", report.newton_iterations)?;
        dict.set_item("cg_iterations", report.cg_iterations)?;
        dict.set_item("seconds", report.seconds)?;
        dict.set_item("presolve", &report.presolve)?;
        dict.set_item("warnings", &report.warnings)?;
        dict.set_item("history", self.history)?;
        dict.set_item("cone", runs_of(&self.cone))?;
        dict.set_item("y", PyArray1::from_slice(py, solution.y()))?;
        dict.set_item("z", self.z.map(|z| PyArray1::from_vec(py, z)))?;
        if solution.is_factored() {
            let factors: Vec<_> =
                solution.thin_form(0.0).iter().map(|r| PyArray1::from_slice(py, r.as_slice())).collect();
            dict.set_item("factors", factors)?;
        } else {
            dict.set_item("x", PyArray1::from_slice(py, &solution.x()))?;
        }
        Ok(dict)
    }
}
