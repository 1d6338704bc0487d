//! Python callables as a map and as a preconditioner.

use super::arrays::Numbers;
use crate::precond::SchurView;
use crate::{BlocksMut, BlocksRef, Cone, LinearConstraintMap, Preconditioner};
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

    /// Merges `function(input)` into `out`, or fills that with NaN, which unwinds the solve.
    fn call(&self, function: &Py<PyAny>, input: &[f64], out: &mut [f64], merge: impl Fn(&mut f64, f64)) {
        let succeeded = self.attempt(|py| {
            let result = function.bind(py).call1((PyArray1::from_slice(py, input),))?;
            let values = result.extract::<Numbers>()?.0;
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

/// Two callables on the stored numbers of X.
pub struct CallableMap<'a> {
    pub cone: Cone,
    pub rows: usize,
    pub apply: Py<PyAny>,
    pub adjoint: Py<PyAny>,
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
