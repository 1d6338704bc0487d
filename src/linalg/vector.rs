//! Operations on slices. The `_inline` forms are for short slices inside a [`vectorized`] loop.

use super::{Real, parallel, vectorized};

/// Independent partial sums, which let the compiler keep a sum in one vector register.
pub(super) const LANES: usize = 8;

/// The sum of a power of two of numbers, by halving.
#[inline(always)]
pub fn sum_lanes<T: Real, const N: usize>(mut lanes: [T; N]) -> T {
    let mut half = N / 2;
    while half > 0 {
        for lane in 0..half {
            lanes[lane] += lanes[lane + half];
        }
        half /= 2;
    }
    lanes[0]
}

#[inline(always)]
pub fn dot_inline<T: Real>(a: &[T], b: &[T]) -> T {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [T::zero(); LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    a_rest.iter().zip(b_rest).fold(sum_lanes(sums), |sum, (&a, &b)| sum + a * b)
}

#[inline(always)]
pub fn axpy_inline<T: Real>(y: &mut [T], alpha: T, x: &[T]) {
    let ((y_chunks, y_rest), (x_chunks, x_rest)) = (y.as_chunks_mut::<LANES>(), x.as_chunks::<LANES>());
    for (y, x) in y_chunks.iter_mut().zip(x_chunks) {
        *y = std::array::from_fn(|lane| y[lane] + alpha * x[lane]);
    }
    for (y, &x) in y_rest.iter_mut().zip(x_rest) {
        *y += alpha * x;
    }
}

/// out ← Σ weight·column over the `parts`, with a stretch of the sum at a time in registers.
#[inline(always)]
pub fn combine_inline<'c, T: Real>(out: &mut [T], parts: impl Iterator<Item = (T, &'c [T])> + Clone) {
    #[inline(always)]
    fn by_stretches<'c, T: Real, const N: usize>(
        out: &mut [T],
        parts: impl Iterator<Item = (T, &'c [T])> + Clone,
    ) {
        // The last stretch may overlap the one before it.
        for from in (0..out.len()).step_by(N) {
            let (from, mut sums) = (from.min(out.len() - N), [T::zero(); N]);
            for (weight, column) in parts.clone() {
                let stretch = &column[from..][..N];
                for lane in 0..N {
                    sums[lane] = weight.fused(stretch[lane], sums[lane]);
                }
            }
            out[from..][..N].copy_from_slice(&sums);
        }
    }
    match out.len() {
        0..8 => by_stretches::<T, 1>(out, parts),
        8..16 => by_stretches::<T, 8>(out, parts),
        16..40 => by_stretches::<T, 16>(out, parts),
        _ => by_stretches::<T, 40>(out, parts),
    }
}

pub fn dot<T: Real>(a: &[T], b: &[T]) -> T {
    debug_assert_eq!(a.len(), b.len());
    parallel::sum(a.len(), |range| dot_serial(&a[range.clone()], &b[range]))
}

/// [`dot`] on the calling thread.
pub fn dot_serial<T: Real>(a: &[T], b: &[T]) -> T {
    if const { super::plain::is_wide::<T>() } {
        return vectorized(
            #[inline(always)]
            || dot_inline(a, b),
        );
    }
    super::dense::dot(faer::ColRef::from_slice(a), faer::ColRef::from_slice(b))
}

pub fn norm<T: Real>(a: &[T]) -> f64 {
    dot(a, a).as_f64().sqrt()
}

/// The Euclidean norm of `a` divided entrywise by `units`.
pub fn norm_in_units<T: Real>(a: &[T], units: &[T]) -> f64 {
    weighted_norm(a, units, |a, unit| a / unit)
}

/// The largest magnitude in `a` divided entrywise by `units`. A NaN is passed over.
pub fn largest_in_units<T: Real>(a: &[T], units: &[T]) -> f64 {
    struct Largest(f64);
    impl std::ops::Add for Largest {
        type Output = Self;
        fn add(self, other: Self) -> Self {
            Self(self.0.max(other.0))
        }
    }
    let part = |range: std::ops::Range<usize>| {
        let sizes = a[range.clone()].iter().zip(&units[range]).map(|(&a, &unit)| (a / unit).as_f64().abs());
        Largest(sizes.fold(0.0, f64::max))
    };
    parallel::sum(a.len(), part).0
}

/// The Euclidean norm of the vector of `entry(aᵢ, bᵢ)`.
#[inline]
pub fn weighted_norm<T: Real>(a: &[T], b: &[T], entry: impl Fn(T, T) -> T + Sync) -> f64 {
    let square = |a: T, b: T| entry(a, b).as_f64() * entry(a, b).as_f64();
    let part = |range: std::ops::Range<usize>| {
        let ((a_chunks, a_rest), (b_chunks, b_rest)) =
            (a[range.clone()].as_chunks::<LANES>(), b[range].as_chunks::<LANES>());
        let sums = vectorized(
            #[inline(always)]
            || {
                let mut sums = [0.0; LANES];
                for (a, b) in a_chunks.iter().zip(b_chunks) {
                    sums = std::array::from_fn(|lane| sums[lane] + square(a[lane], b[lane]));
                }
                sums
            },
        );
        a_rest.iter().zip(b_rest).fold(sum_lanes(sums), |sum, (&a, &b)| sum + square(a, b))
    };
    parallel::sum(a.len().min(b.len()), part).sqrt()
}

pub fn distance<T: Real>(a: &[T], b: &[T]) -> f64 {
    weighted_norm(a, b, |a, b| a - b)
}

/// y ← y + αx.
pub fn axpy<T: Real>(y: &mut [T], alpha: f64, x: &[T]) {
    let alpha = T::of(alpha);
    update(y, x, move |y, x| y + alpha * x);
}

/// y ← βy + αx.
pub fn combine<T: Real>(y: &mut [T], beta: f64, alpha: f64, x: &[T]) {
    let (alpha, beta) = (T::of(alpha), T::of(beta));
    update(y, x, move |y, x| beta * y + alpha * x);
}

/// yᵢ ← rule(yᵢ, xᵢ).
#[inline]
pub fn update<T: Real>(y: &mut [T], x: &[T], rule: impl Fn(T, T) -> T + Sync + Copy) {
    debug_assert_eq!(y.len(), x.len());
    parallel::for_rows(y, 1, x.len(), |first, y| {
        vectorized(
            #[inline(always)]
            || update_inline(y, &x[first..], rule),
        );
    });
}

/// Takes `rule` by value, so that the compiler can keep what it captured in registers.
#[inline(always)]
fn update_inline<T: Real>(y: &mut [T], x: &[T], rule: impl Fn(T, T) -> T) {
    y.iter_mut().zip(x).for_each(|(y, &x)| *y = rule(*y, x));
}

/// y ← α(a − b).
pub fn set_difference<T: Real>(y: &mut [T], alpha: f64, a: &[T], b: &[T]) {
    let alpha = T::of(alpha);
    set_entries(y, a, b, move |a, b| alpha * (a - b));
}

/// yᵢ ← rule(aᵢ, bᵢ).
#[inline]
pub fn set_entries<T: Real>(y: &mut [T], a: &[T], b: &[T], rule: impl Fn(T, T) -> T + Sync) {
    parallel::for_rows(y, 1, a.len(), |first, y| {
        y.iter_mut().zip(a[first..].iter().zip(&b[first..])).for_each(|(y, (&a, &b))| *y = rule(a, b));
    });
}

pub fn clear<T: Real>(y: &mut [T]) {
    parallel::for_rows(y, 1, y.len(), |_, y| y.fill(T::zero()));
}

pub fn scale<T: Real>(y: &mut [T], factor: f64) {
    parallel::for_rows(y, 1, y.len(), |_, y| y.iter_mut().for_each(|y| *y *= T::of(factor)));
}

pub fn scaled<T: Real>(x: &[T], factor: f64) -> Vec<T> {
    let (mut out, factor) = (zeros(x.len()), T::of(factor));
    update(&mut out, x, move |_, x| x * factor);
    out
}

pub fn zeros<T: Real>(len: usize) -> Vec<T> {
    vec![T::zero(); len]
}

pub fn first_not_finite<T: Real>(a: &[T]) -> Option<usize> {
    a.iter().position(|a| !a.as_f64().is_finite())
}

/// Entries drawn uniformly from (−1, 1).
pub fn random<T: Real>(len: usize, rng: &mut fastrand::Rng) -> Vec<T> {
    (0..len).map(|_| T::of(2.0 * rng.f64() - 1.0)).collect()
}

/// Two independent standard normal numbers, by Box and Muller's transform.
#[inline]
pub fn normal_pair(rng: &mut fastrand::Rng) -> [f64; 2] {
    let radius = (-2.0 * (1.0 - rng.f64()).ln()).sqrt();
    <[f64; 2]>::from((std::f64::consts::TAU * rng.f64()).sin_cos()).map(|x| radius * x)
}

/// A generator for place `at` of a vector, so that what is drawn does not depend on how threads share the places.
#[inline]
pub fn rng_at(seed: u64, at: usize) -> fastrand::Rng {
    fastrand::Rng::with_seed(seed ^ (at as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15))
}

/// The upper median, or `None` of nothing.
pub fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
