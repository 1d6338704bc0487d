//! The native half of the Python package. Its Python half, in `python/`, shapes and checks the arguments.

mod arrays;
mod blocks;
mod callbacks;
mod heap;
mod models;
mod pool;
mod problems;
mod solve;

use crate::Error;
use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match &error {
            Error::TooLarge { .. } => PyMemoryError::new_err(error.to_string()),
            Error::Io { .. } => PyOSError::new_err(error.to_string()),
            _ => PyValueError::new_err(error.to_string()),
        }
    }
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::models::{biq, cluster, maxcut, tensor, theta};
    #[pymodule_export]
    use super::pool::release_threads;
    #[pymodule_export]
    use super::problems::{describe_file, solve_callables, solve_file, solve_rows};
    use pyo3::prelude::*;

    /// faer reads the sizes of the caches from the system at its first product, which takes as long as a small solve. Done
    /// here, that is not repeated in each worker that the host forks.
    #[pymodule_init]
    fn measure_caches(_module: &Bound<'_, PyModule>) -> PyResult<()> {
        let square = faer::Mat::<f64>::zeros(32, 32);
        crate::linalg::dense::times(square.as_ref(), square.as_ref());
        Ok(())
    }

    #[pyfunction]
    fn set_memory_limit(bytes: u64) {
        crate::memory::set_limit(bytes);
    }
}
