use faer::traits::RealField;
use num_traits::AsPrimitive;

/// The scalar of a problem: `f64` or `f32`.
///
/// It is sealed, so that it can grow. It does not ask for `num_traits::Float`, so that double-double
/// numbers fit too.
pub trait Real: RealField + Copy + Send + Sync + 'static + sealed::Sealed {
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
    #[doc(hidden)]
    #[inline(always)]
    fn positive_part(self) -> Self {
        if self < Self::zero() { Self::zero() } else { self }
    }

    /// self·a + b, in one instruction where there is one.
    #[doc(hidden)]
    #[inline(always)]
    fn fused(self, a: Self, b: Self) -> Self {
        self * a + b
    }

    /// The nearest scalar of another type.
    #[inline(always)]
    fn convert<U: Real>(self) -> U {
        let high = self.as_f64();
        if size_of::<Self>().min(size_of::<U>()) <= size_of::<f64>() {
            return U::of(high);
        }
        U::of(high) + U::of((self - Self::of(high)).as_f64())
    }

    /// The machine epsilon.
    #[inline(always)]
    fn precision() -> f64 {
        Self::epsilon_impl().as_f64()
    }
}

mod sealed {
    pub trait Sealed {}
}

macro_rules! primitive_real {
    ($($scalar:ty),*) => {$(
        impl sealed::Sealed for $scalar {}

        impl Real for $scalar {
            #[inline(always)]
            fn as_f64(self) -> f64 {
                self.as_()
            }

            #[inline(always)]
            fn fused(self, a: Self, b: Self) -> Self {
                self.mul_add(a, b)
            }
        }
    )*};
}

primitive_real!(f32, f64);

impl sealed::Sealed for faer::fx128 {}

// For the interior engine, and no part of the API.
#[doc(hidden)]
impl Real for faer::fx128 {
    #[inline(always)]
    fn as_f64(self) -> f64 {
        self.0
    }
}

#[cfg(test)]
mod tests {
    use super::Real;
    use faer::fx128;

    #[test]
    fn a_double_double_fits_the_trait() {
        let (two, root) = (fx128::of(2.0), fx128::of(2.0).root().convert::<fx128>());
        assert!((root * root - two).magnitude().as_f64() < 1e-30 && fx128::precision() < 1e-30);
    }
}
