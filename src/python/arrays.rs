//! NumPy vectors, which are copied before the interpreter's lock is released.

use numpy::{Element, PyReadonlyArray1};
use pyo3::prelude::*;

/// Contiguous and aligned.
pub struct Lent<'py, E: Element>(PyReadonlyArray1<'py, E>);

impl<E: Element> Lent<'_, E> {
    pub fn as_slice(&self) -> &[E] {
        self.0.as_slice().unwrap_or_default()
    }
}

impl<'py, E: Element> FromPyObject<'_, 'py> for Lent<'py, E> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if let Some(array) =
            object.extract::<PyReadonlyArray1<'py, E>>().ok().filter(|array| array.as_slice().is_ok())
        {
            return Ok(Self(array));
        }
        // An array that was unpickled in place may be misaligned.
        let array =
            object.py().import("numpy")?.call_method1("require", (object, object.py().None(), "CA"))?;
        let array = array.extract::<PyReadonlyArray1<'py, E>>()?;
        array.as_slice()?;
        Ok(Self(array))
    }
}

/// The indices of a sparse matrix, in either of SciPy's widths.
#[derive(FromPyObject)]
pub enum LentIndices<'py> {
    Narrow(Lent<'py, i32>),
    Wide(Lent<'py, i64>),
}

impl LentIndices<'_> {
    /// What copies them, on any thread. A negative one becomes too large.
    pub fn copier(&self) -> impl FnOnce() -> Vec<usize> + Send + '_ {
        let (narrow, wide): (&[i32], &[i64]) = match self {
            Self::Narrow(indices) => (indices.as_slice(), &[]),
            Self::Wide(indices) => (&[], indices.as_slice()),
        };
        move || narrow.iter().map(|&i| i as usize).chain(wide.iter().map(|&i| i as usize)).collect()
    }
}

pub struct Copied<E>(pub Vec<E>);

pub type Numbers = Copied<f64>;
pub type Indices = Copied<usize>;

impl<'py, E: Element + Copy> FromPyObject<'_, 'py> for Copied<E> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self(Lent::<E>::extract(object)?.as_slice().to_vec()))
    }
}
