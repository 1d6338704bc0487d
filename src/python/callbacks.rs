//! Python callables as a map and as a preconditioner.

use super::arrays::Numbers;
use crate::operator::BuiltIn;
use crate::precond::SchurView;
use crate::{BlocksMut, BlocksRef, Cone, Factor, LinearConstraintMap, Preconditioner, Workspace};
use numpy::PyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

/// The first exception of a solve. Raising one cancels the solve.
#[derive(Default)]
pub struct Exceptions {
    pub cancel: AtomicBool,
    first: Mutex<Option<PyErr>>,
}

impl Exceptions {
    pub fn raise(&self, error: PyErr) {
        self.first.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
        self.cancel.store(true, Ordering::Relaxed);
    }

    pub fn check(&self) -> PyResult<()> {
        self.first.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(Ok(()), Err)
    }

    /// Runs `body` with the interpreter unless an exception is pending, and says whether it succeeded.
    pub fn attempt(&self, body: impl FnOnce(Python<'_>) -> PyResult<()>) -> bool {
        !self.cancel.load(Ordering::Relaxed)
            && Python::attach(body).map_err(|error| self.raise(error)).is_ok()
    }

    /// Merges `function(input)` into `out`.
    fn call(&self, function: &Py<PyAny>, input: &[f64], out: &mut [f64], merge: impl Fn(&mut f64, f64)) {
        self.merge(|py| function.call1(py, (PyArray1::from_slice(py, input),)), out, merge);
    }

    /// Merges the array that `call` returns into `out`, or fills that with NaN, which unwinds the solve.
    fn merge(
        &self,
        call: impl FnOnce(Python<'_>) -> PyResult<Py<PyAny>>,
        out: &mut [f64],
        merge: impl Fn(&mut f64, f64),
    ) {
        let succeeded = self.attempt(|py| {
            let values = call(py)?.extract::<Numbers>(py)?.0;
            if values.len() != out.len() {
                return Err(PyValueError::new_err(format!(
                    "a callable returned {} numbers, not {}",
                    values.len(),
                    out.len()
                )));
            }
            out.iter_mut().zip(values).for_each(|(out, value)| merge(out, value));
            Ok(())
        });
        if !succeeded {
            out.fill(f64::NAN);
        }
    }
}

/// The Python half's `Flattened`.
#[derive(FromPyObject)]
pub struct Thin {
    apply_factors: Py<PyAny>,
    adjoint_times: Py<PyAny>,
    row_norms: Option<Numbers>,
    /// Whether the callables on whole matrices are made from these.
    defines_map: bool,
}

fn arrays<'py>(py: Python<'py>, factors: &[Factor]) -> Vec<Bound<'py, PyArray1<f64>>> {
    factors.iter().map(|factor| PyArray1::from_slice(py, factor.as_slice())).collect()
}

/// Two callables on the stored numbers of X, and maybe two on thin factors.
pub struct CallableMap<'a> {
    pub cone: Cone,
    pub rows: usize,
    pub apply: Py<PyAny>,
    pub adjoint: Py<PyAny>,
    pub thin: Option<Thin>,
    pub exceptions: &'a Exceptions,
}

impl LinearConstraintMap for CallableMap<'_> {
    fn cone(&self) -> &Cone {
        &self.cone
    }

    fn rows(&self) -> usize {
        self.rows
    }

    fn apply(&self, x: BlocksRef<'_>, out: &mut [f64]) {
        self.exceptions.call(&self.apply, x.as_slice(), out, |out, value| *out = value);
    }

    fn add_adjoint(&self, y: &[f64], mut out: BlocksMut<'_>) {
        self.exceptions.call(&self.adjoint, y, out.as_mut_slice(), |out, value| *out += value);
    }

    fn apply_factors(&self, u: &[Factor], v: &[Factor], out: &mut [f64], workspace: &mut Workspace) {
        let Some(thin) = &self.thin else { return workspace.apply_factors(self, u, v, out) };
        let call = |py: Python<'_>| thin.apply_factors.call1(py, (arrays(py, u), arrays(py, v)));
        self.exceptions.merge(call, out, |out, value| *out = value);
    }

    fn add_adjoint_times(&self, y: &[f64], u: &[Factor], out: &mut [Factor], workspace: &mut Workspace) {
        let Some(thin) = &self.thin else { return workspace.add_adjoint_times(self, y, u, out) };
        let mut image = vec![0.0; u.iter().map(|u| u.as_slice().len()).sum()];
        let call =
            |py: Python<'_>| thin.adjoint_times.call1(py, (PyArray1::from_slice(py, y), arrays(py, u)));
        self.exceptions.merge(call, &mut image, |out, value| *out = value);
        out.iter_mut().flat_map(Factor::as_mut_slice).zip(image).for_each(|(out, value)| *out += value);
    }

    fn row_norms(&self) -> Option<Vec<f64>> {
        Some(self.thin.as_ref()?.row_norms.as_ref()?.0.clone())
    }

    fn is_built_in(&self, _: BuiltIn) -> bool {
        self.thin.as_ref().is_some_and(|thin| thin.defines_map)
    }

    fn takes_turns(&self, _: BuiltIn) -> bool {
        true
    }
}

pub struct CallablePreconditioner<'a> {
    pub apply: &'a Py<PyAny>,
    pub exceptions: &'a Exceptions,
}

impl Preconditioner for CallablePreconditioner<'_> {
    fn refresh(&mut self, _: &SchurView<'_>) -> crate::Result<()> {
        Ok(())
    }

    fn apply(&mut self, _: &SchurView<'_>, residual: &[f64], out: &mut [f64]) {
        self.exceptions.call(self.apply, residual, out, |out, value| *out = value);
    }
}
