//! Preconditioners for the Schur system of a Newton step.

mod assembled;
mod automatic;
mod diagonal;
mod gram;
mod identity;
mod low_rank;
mod view;
mod weighted_gram;

pub use assembled::Assembled;
pub use automatic::Automatic;
pub use diagonal::Diagonal;
pub use gram::ScaledGram;
pub use identity::Identity;
pub use low_rank::LowRank;
pub use view::SchurView;
pub use weighted_gram::WeightedGram;

use crate::error::{Error, Result};
use crate::linalg::Real;
use crate::operator::BuiltIn;

/// The bytes that a preconditioner may store unless it is told otherwise.
const DEFAULT_MEMORY: usize = 1 << 30;

/// An approximate inverse of the Schur matrix M = μ_p·diag(‖Aᵢ‖²) + ν·A·V̂·A\*.
///
/// It works in the units of the user's own rows, and must be symmetric and positive definite.
/// A constant factor makes no difference.
///
/// ```
/// use hubersdp::{Preconditioner, conformance, faer::Mat, maps, precond::SchurView};
///
/// /// The exact diagonal, at one product for each row.
/// struct Jacobi(Vec<f64>);
///
/// impl Preconditioner for Jacobi {
///     fn refresh(&mut self, schur: &SchurView<'_>) -> hubersdp::Result<()> {
///         let m = schur.map().rows();
///         let matrix = schur.times(Mat::identity(m, m).as_ref());
///         self.0 = (0..m).map(|i| matrix[(i, i)]).collect();
///         Ok(())
///     }
///     fn apply(&mut self, _: &SchurView<'_>, residual: &[f64], out: &mut [f64]) {
///         (0..out.len()).for_each(|i| out[i] = residual[i] / self.0[i]);
///     }
/// }
///
/// conformance::check_preconditioner(&mut Jacobi(Vec::new()), &maps::Diagonal::new(5))?;
/// # Ok::<(), hubersdp::Error>(())
/// ```
pub trait Preconditioner<T: Real = f64>: Send {
    /// What the report calls it.
    fn name(&self) -> &str {
        "custom"
    }

    /// Adapts to the Schur matrix of a new Newton step, of which Algorithm 1 may solve several.
    /// The default does nothing.
    ///
    /// # Errors
    /// After an error the step goes ahead with the rows' norms for a preconditioner, and the
    /// report carries the message.
    fn refresh(&mut self, _schur: &SchurView<'_, T>) -> Result<()> {
        Ok(())
    }

    /// out ← M⁻¹·residual, approximately. It runs in the CG loop, so it should not allocate.
    fn apply(&mut self, schur: &SchurView<'_, T>, residual: &[T], out: &mut [T]);

    /// Asked after each CG iteration, with their number since the last refresh. Answering true
    /// has the preconditioner refreshed at once, so that it can change to something stronger.
    fn wants_refresh(&mut self, _iterations: usize) -> bool {
        false
    }

    /// The flops of the last refresh and of an application, which the plan weighs. No other crate can override it.
    #[doc(hidden)]
    fn work(&self, _: BuiltIn) -> [f64; 2] {
        [0.0; 2]
    }
}

impl<T: Real, P: Preconditioner<T> + ?Sized> Preconditioner<T> for Box<P> {
    fn name(&self) -> &str {
        (**self).name()
    }

    fn refresh(&mut self, schur: &SchurView<'_, T>) -> Result<()> {
        (**self).refresh(schur)
    }

    fn apply(&mut self, schur: &SchurView<'_, T>, residual: &[T], out: &mut [T]) {
        (**self).apply(schur, residual, out);
    }

    fn wants_refresh(&mut self, iterations: usize) -> bool {
        (**self).wants_refresh(iterations)
    }

    fn work(&self, token: BuiltIn) -> [f64; 2] {
        (**self).work(token)
    }
}

/// What a preconditioner costs: flops at the rate of a matrix product, and numbers stored.
#[derive(Clone, Copy)]
struct Price {
    refresh: f64,
    apply: f64,
    stored: f64,
}

impl Price {
    fn bytes<T>(self) -> f64 {
        self.stored * size_of::<T>() as f64
    }

    fn check<T>(self, name: &str, memory: usize) -> Result<()> {
        if self.bytes::<T>() <= memory as f64 {
            return Ok(());
        }
        Err(Error::invalid(
            name,
            format!("it needs {:.0} bytes, and its budget is {memory}", self.bytes::<T>()),
        ))
    }
}

#[cfg(test)]
mod tests;
