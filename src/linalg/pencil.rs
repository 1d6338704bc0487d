//! How far A + tD stays positive definite: up to −1/λ for the least eigenvalue λ of L⁻¹DL⁻ᵀ, with A = LLᵀ.

use super::lanczos::Recurrence;
use super::vector::{self, axpy_inline, dot_inline};
use super::{Field, Real, vectorized, watch};

/// Up to this order, trial factorisations cost less than Lanczos' method.
const LARGEST_TRIED: usize = 64;

/// The fewest and the most Lanczos steps.
const STEPS: [usize; 2] = [4, 30];

/// At most `limit`, and short by a share of about `accuracy`. All three matrices are square and stored by columns. For a large one it is an estimate.
pub fn longest_step<T: Real>(field: Field, [a, l, d]: [&[T]; 3], limit: f64, accuracy: f64) -> f64 {
    let n = field.order(a);
    let diagonals = a.iter().zip(d).step_by(n + 1).take(n);
    let on_diagonal = diagonals.fold(1.0 / limit, |fastest, (&a, &d)| (-d / a).as_f64().max(fastest));
    if n == 1 {
        return 1.0 / on_diagonal;
    } else if field.parts() * n <= LARGEST_TRIED {
        return by_trials(field, a, d, 1.0 / on_diagonal, accuracy);
    }
    // A product with a vector costs the same in the embedding, in which L is triangular too.
    let embedded = (field == Field::Complex).then(|| {
        [l, d].map(|a| {
            let a = field.square(a).embedded();
            (0..2 * n).map(|j| a.col_as_slice(j)).collect::<Vec<_>>().concat()
        })
    });
    let [l, d] = embedded.as_ref().map_or([l, d], |[l, d]| [l, d]);
    vectorized(
        #[inline(always)]
        || 1.0 / by_lanczos(l, d, on_diagonal, accuracy),
    )
}

fn by_trials<T: Real>(field: Field, a: &[T], d: &[T], limit: f64, accuracy: f64) -> f64 {
    /// A step this short is no step.
    const NOTHING: f64 = 1e-10;
    let mut trial = a.to_vec();
    let mut fits = |length: f64| {
        trial.iter_mut().zip(a.iter().zip(d)).for_each(|(trial, (&a, &d))| *trial = a + T::of(length) * d);
        field.square_mut(&mut trial).cholesky().is_ok()
    };
    let (mut longest, mut too_long, mut shrink) = (limit, limit, 1.0 / (1.0 + accuracy));
    while !fits(longest) {
        (too_long, longest, shrink) = (longest, longest * shrink, (shrink * shrink * shrink).max(0.1));
        if longest.is_nan() || longest < NOTHING {
            return 0.0;
        }
    }
    while too_long > (1.001 + accuracy) * longest {
        let middle = (longest * too_long).sqrt();
        if fits(middle) { longest = middle } else { too_long = middle }
    }
    longest
}

/// −λ, or `least` if that is more.
#[inline(always)]
fn by_lanczos<T: Real>(l: &[T], d: &[T], least: f64, accuracy: f64) -> f64 {
    let n = l.len().isqrt();
    let mut current = vector::random::<T>(n, &mut fastrand::Rng::with_seed(17));
    let (mut previous, mut beta) = (vector::zeros::<T>(n), vector::norm(&current));
    let (mut tridiagonal, mut depths, mut solved) =
        (Recurrence::default(), Vec::new(), vector::zeros::<T>(n));
    for step in 0..STEPS[1] {
        current.iter_mut().for_each(|entry| *entry *= T::of(1.0 / beta));
        for j in (0..n).rev() {
            solved[j] = (current[j] - dot_inline(&l[j * n..][j + 1..n], &solved[j + 1..])) / l[j * n + j];
        }
        // D is symmetric, so each column below the diagonal serves twice.
        let mut next = vector::zeros::<T>(n);
        for j in 0..n {
            let column = &d[j * n..][j + 1..n];
            next[j] += d[j * n + j] * solved[j] + dot_inline(column, &solved[j + 1..]);
            axpy_inline(&mut next[j + 1..], solved[j], column);
            next[j] /= l[j * n + j];
            let own = next[j];
            axpy_inline(&mut next[j + 1..], -own, &l[j * n..][j + 1..n]);
        }
        let alpha = dot_inline(&next, &current);
        axpy_inline(&mut next, -alpha, &current);
        axpy_inline(&mut next, T::of(-beta), &previous);
        beta = dot_inline(&next, &next).as_f64().sqrt();
        tridiagonal.push(alpha.as_f64(), beta);
        (previous, current) = (current, next);
        depths.push(-tridiagonal.below_least(1e-4));
        // What the last few steps have added is about what is still to come.
        let (now, gain) = (depths[step], depths[step] - depths[step.saturating_sub(3)]);
        let is_exhausted = beta.is_nan() || beta <= 1e-12 * least;
        // Memory bounds a step, so that all of them take as long as this many flops.
        let gives_up = || watch::with(3e3 * l.len() as f64, |watch| watch.gives_up());
        if is_exhausted
            || gives_up()
            || (step >= STEPS[0] && (gain <= accuracy * now || now + 4.0 * gain <= least))
        {
            return (now + gain.min(accuracy * now.abs())).max(least);
        }
    }
    (depths[STEPS[1] - 1] * (1.0 + accuracy)).max(least)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cone::{BlockMatrix, Cone};
    use crate::support::random::with_eigenvalues;

    #[test]
    fn trials_and_lanczos_find_the_boundary() {
        let (n, accuracy) = (60, 0.015);
        let factor = |l: &mut BlockMatrix| Field::Real.square_mut(l).cholesky().unwrap();
        for seed in 0..5 {
            // The two commute, and their least ratio is −3/2.
            let a = with_eigenvalues(&Cone::psd(n), seed, |_, i| 1.0 + i as f64);
            let d = with_eigenvalues(&Cone::psd(n), seed, |_, i| (1.0 + i as f64) * (0.1 * i as f64 - 1.5));
            let mut l = a.clone();
            factor(&mut l);
            let tried = by_trials(Field::Real, &a, &d, 10.0, accuracy);
            assert!((0.98..=1.0).contains(&(1.5 * tried)), "{tried}");
            let depth = by_lanczos(&l, &d, 0.1, accuracy);
            assert!((depth / 1.5 - 1.0).abs() < 0.05, "{depth}");
        }
    }
}
