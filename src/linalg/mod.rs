//! Dense and sparse linear algebra. Nothing here knows what an SDP is.

mod alarm;
pub(crate) mod cg;
pub(crate) mod csr;
pub(crate) mod dense;
pub(crate) mod eigen;
mod factor;
pub(crate) mod parallel;
mod scalar;
pub(crate) mod spd;
mod spin_wait;
pub(crate) mod vector;
mod vector_operator;

pub(crate) use alarm::Alarm;
pub use factor::Factor;
pub use scalar::Real;
pub(crate) use spin_wait::SpinWait;
pub(crate) use vector_operator::VectorOperator;

/// A factorisation or an eigensolver broke down, or met a NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Breakdown;

/// Runs `body` compiled for the widest vector instructions this processor has.
///
/// Only what is inlined into `body` benefits, so mark the closure `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorized<R>(body: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(body)
}
