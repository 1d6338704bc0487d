//! Dense and sparse linear algebra. Nothing here knows what an SDP is.

mod alarm;
pub(crate) mod cg;
pub(crate) mod csr;
pub(crate) mod dense;
pub(crate) mod eigen;
mod factor;
pub(crate) mod field;
pub(crate) mod graph;
pub(crate) mod lanczos;
pub(crate) mod parallel;
pub(crate) mod pencil;
pub(crate) mod plain;
pub(crate) mod quasi_definite;
pub(crate) mod root;
mod scalar;
mod short_columns;
pub(crate) mod spd;
mod spin_wait;
mod symmetric_factor;
pub(crate) mod vector;
mod vector_operator;
pub(crate) mod watch;

pub(crate) use alarm::Alarm;
pub use factor::Factor;
pub(crate) use field::Field;
pub use scalar::Real;
pub(crate) use spin_wait::SpinWait;
pub(crate) use symmetric_factor::SymmetricFactor;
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

/// Asks for `numbers` to be brought into the cache.
#[inline(always)]
pub(crate) fn prefetch<T>(numbers: &[T]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        const LINE: usize = 64;
        let (start, len) = (numbers.as_ptr().cast::<i8>(), size_of_val(numbers));
        // The last line is asked for apart, since the numbers may begin anywhere in the first.
        for offset in (0..len).step_by(LINE).chain([len.saturating_sub(1)]) {
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(start.wrapping_add(offset));
        }
    }
    let _ = numbers;
}

/// A factor of more bytes than this is not in the nearer caches, so rows that are read at random are asked for
/// [`PREFETCH_DISTANCE`] entries ahead.
pub(crate) const CACHED_BYTES: usize = 2 << 20;
pub(crate) const PREFETCH_DISTANCE: usize = 24;
