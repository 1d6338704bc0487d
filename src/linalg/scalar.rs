use faer::traits::RealField;
use num_traits::AsPrimitive;

/// The scalar of a problem: `f64` or `f32`.
///
/// It does not ask for `num_traits::Float`, so that double-double numbers fit too.
pub trait Real: RealField + Copy + Send + Sync + 'static {
    /// The nearest `f64`.
    fn as_f64(self) -> f64;

    /// The scalar nearest to `value`.
    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::from_f64_impl(value)
    }

    /// The square root.
    #[inline(always)]
    fn root(self) -> Self {
        Self::sqrt_impl(&self)
    }

    /// The absolute value.
    #[inline(always)]
    fn magnitude(self) -> Self {
        Self::abs_impl(&self)
    }

    /// The larger of this and zero.
    #[inline(always)]
    fn positive_part(self) -> Self {
        if self < Self::zero() { Self::zero() } else { self }
    }

    /// The machine epsilon.
    #[inline(always)]
    fn precision() -> f64 {
        Self::epsilon_impl().as_f64()
    }
}

impl Real for f64 {
    #[inline(always)]
    fn as_f64(self) -> f64 {
        self
    }
}

impl Real for f32 {
    #[inline(always)]
    fn as_f64(self) -> f64 {
        self.as_()
    }
}
