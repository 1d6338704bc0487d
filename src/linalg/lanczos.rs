//! The least eigenvalue of a symmetric operator, from products alone.
//!
//! After k steps from a unit vector v, Lanczos' polynomials p₀, …, pₖ are orthonormal in the weights c² that v
//! gives to the eigenvalues. So an eigenvalue λ has c² ≤ 1/Σ pⱼ(λ)², and that sum grows as λ falls below all Ritz
//! values. For a random v of length n, c² ≤ t has a probability of at most √(2nt/π). A large sum at τ therefore
//! rules out every eigenvalue below τ (after van Dorsselaer, Hochstenbach and van der Vorst). The bound adapts to
//! the spectrum: it takes few steps if there is a gap above a cluster, and about 5/√ε for a margin of ε‖M‖ if not.
//!
//! Several vectors run side by side, each with its own recurrence. They share the passes over the operator, and
//! their probabilities multiply. Nothing is stored but the last two steps.

use super::{Factor, Real, parallel};
use std::ops::Add;

/// The vectors that run side by side.
pub const WIDTH: usize = 4;

/// A number for each of them.
#[derive(Clone, Copy, Default)]
struct Lanes([f64; WIDTH]);

impl Add for Lanes {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|c| self.0[c] + other.0[c]))
    }
}

fn column_dots<T: Real>(a: &[Factor<T>], b: &[Factor<T>]) -> [f64; WIDTH] {
    let of_block = |(a, b): (&Factor<T>, &Factor<T>)| {
        let [a, b] = [a, b].map(|factor| factor.as_slice().as_chunks::<WIDTH>().0);
        parallel::sum(a.len(), |rows| {
            let products = a[rows.clone()].iter().zip(&b[rows]);
            products.fold(Lanes::default(), |sum, (a, b)| {
                sum + Lanes(std::array::from_fn(|c| a[c].as_f64() * b[c].as_f64()))
            })
        })
    };
    a.iter().zip(b).map(of_block).fold(Lanes::default(), Add::add).0
}

/// y += x·diag(weights). Returns the squared lengths of the new columns.
fn add_columns<T: Real>(y: &mut [Factor<T>], weights: [f64; WIDTH], x: &[Factor<T>]) -> [f64; WIDTH] {
    let weights = weights.map(T::of);
    let of_block = |(y, x): (&mut Factor<T>, &Factor<T>)| {
        let (y, x) = (y.as_mut_slice().as_chunks_mut::<WIDTH>().0, x.as_slice().as_chunks::<WIDTH>().0);
        parallel::sum_rows(y, 1, x.len(), |first, y| {
            y.iter_mut().zip(&x[first..]).fold(Lanes::default(), |sum, (y, x)| {
                *y = std::array::from_fn(|c| y[c] + weights[c] * x[c]);
                sum + Lanes(y.map(|y| y.as_f64() * y.as_f64()))
            })
        })
    };
    y.iter_mut().zip(x).map(of_block).fold(Lanes::default(), Add::add).0
}

fn scale_columns<T: Real>(factors: &mut [Factor<T>], scales: [f64; WIDTH]) {
    let scales = scales.map(T::of);
    for rows in factors.iter_mut().map(|factor| factor.as_mut_slice().as_chunks_mut::<WIDTH>().0) {
        parallel::for_rows(rows, 1, rows.len(), |_, rows| {
            rows.iter_mut().for_each(|row| *row = std::array::from_fn(|c| scales[c] * row[c]));
        });
    }
}

/// Gaussian entries, in `WIDTH` columns for each block of these orders that takes part.
pub fn gaussian<T: Real>(orders: &[(usize, bool)], rng: &mut fastrand::Rng) -> Vec<Factor<T>> {
    let block = |&(n, takes_part): &(usize, bool)| {
        let (mut factor, seed) = (Factor::zeros(n, if takes_part { WIDTH } else { 0 }), rng.u64(..));
        factor.for_each_row(|i, row| {
            let mut rng = super::vector::rng_at(seed, i);
            for pair in row.as_chunks_mut::<2>().0 {
                *pair = super::vector::normal_pair(&mut rng).map(T::of);
            }
        });
        factor
    };
    orders.iter().map(block).collect()
}

/// out += M·U, for factors with `WIDTH` columns or none.
pub type Operator<'a, T> = &'a mut dyn FnMut(&[Factor<T>], &mut [Factor<T>]);

/// One column's tridiagonal matrix.
#[derive(Clone, Default)]
pub struct Recurrence {
    diagonal: Vec<f64>,
    /// Entry k couples step k to the next.
    off_diagonal: Vec<f64>,
}

impl Recurrence {
    /// Adds a step's α, and the β that couples it to the next.
    pub fn push(&mut self, alpha: f64, beta: f64) {
        self.diagonal.push(alpha);
        self.off_diagonal.push(beta);
    }

    /// A number just below the least Ritz value, by bisection on the pivots until it is within this share of it.
    pub fn below_least(&self, accuracy: f64) -> f64 {
        const HALVINGS: usize = 50;
        let mut high = self.diagonal.iter().copied().fold(f64::INFINITY, f64::min);
        let mut low =
            high - 2.0 * self.off_diagonal.iter().copied().fold(high.abs(), f64::max) - f64::MIN_POSITIVE;
        for _ in 0..HALVINGS {
            let middle = 0.5 * (low + high);
            if self.pivots(middle).all(|(pivot, _)| pivot > 0.0) {
                low = middle
            } else {
                high = middle
            }
            if high - low <= accuracy * low.abs() {
                break;
            }
        }
        low
    }

    /// The pivots of T − τI. All are positive if and only if τ is below every Ritz value.
    fn pivots(&self, tau: f64) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.diagonal.iter().zip(&self.off_diagonal).scan(0.0, move |carried, (&alpha, &beta)| {
            let pivot = alpha - tau - *carried;
            *carried = beta * beta / pivot;
            Some((pivot, beta))
        })
    }

    /// 1/√Σ pⱼ(τ)², which bounds |c| for every eigenvalue below τ; `None` if a Ritz value is.
    fn component_bound(&self, tau: f64) -> Option<f64> {
        // |pⱼ₊₁/pⱼ| is the pivot over β. The sum is kept relative to its last term, which may be huge.
        let (mut log_last, mut share) = (0.0, 1.0);
        for (pivot, beta) in self.pivots(tau) {
            (pivot > 0.0).then_some(())?;
            let growth = (pivot / beta).clamp(1e-100, 1e100);
            (log_last, share) = (log_last + growth.ln(), 1.0 + share / (growth * growth));
        }
        Some((-log_last - 0.5 * share.ln()).exp().min(1.0))
    }
}

pub struct Lanczos<T> {
    /// The last vector, and −β times the one before. `previous` holds the next one while a step is taken.
    current: Vec<Factor<T>>,
    previous: Vec<Factor<T>>,
    columns: [Recurrence; WIDTH],
    order: usize,
}

impl<T: Real> Lanczos<T> {
    /// From a [`gaussian`] start.
    pub fn new(mut start: Vec<Factor<T>>) -> Self {
        let (previous, lengths) = (Factor::zeros_like(&start), column_dots(&start, &start));
        scale_columns(&mut start, lengths.map(|square| 1.0 / square.sqrt()));
        let order = start.iter().map(|factor| factor.as_slice().len() / WIDTH).sum();
        Self { current: start, previous, columns: Default::default(), order }
    }

    pub fn steps(&self) -> usize {
        self.columns[0].diagonal.len()
    }

    /// Takes a step, unless the operator gives a number that is not finite.
    pub fn step(&mut self, operator: Operator<'_, T>) -> bool {
        let Self { current, previous: next, columns, .. } = self;
        operator(current, next);
        let alpha = column_dots(current, next);
        let beta = add_columns(next, alpha.map(|alpha| -alpha), current).map(f64::sqrt);
        // A vector that is exactly zero ends its recurrence: the tiny β has already shown all there is.
        let scales = [beta.map(|beta| if beta > 0.0 { 1.0 / beta } else { 0.0 }), beta.map(|beta| -beta)];
        for (factors, scale) in [&mut *next, &mut *current].into_iter().zip(scales) {
            scale_columns(factors, scale);
        }
        for (c, column) in columns.iter_mut().enumerate() {
            let has_ended = column.off_diagonal.last() == Some(&0.0);
            column.diagonal.push(if has_ended { f64::MAX.sqrt() } else { alpha[c] });
            column.off_diagonal.push(beta[c]);
        }
        std::mem::swap(current, next);
        alpha.iter().chain(&beta).all(|number| number.is_finite())
    }

    /// Whether there is no eigenvalue below τ, but for an event of probability `failure`. Each column must
    /// show its share of that by itself.
    pub fn excludes_below(&self, tau: f64, failure: f64) -> bool {
        let enough =
            failure.powf(1.0 / WIDTH as f64) / (self.order as f64 * std::f64::consts::FRAC_2_PI).sqrt();
        self.columns.iter().all(|column| column.component_bound(tau).is_some_and(|bound| bound <= enough))
    }

    /// Whether an eigenvalue has been seen at τ or below.
    pub fn reaches(&self, tau: f64) -> bool {
        self.columns.iter().any(|column| column.pivots(tau).any(|(pivot, _)| pivot <= 0.0))
    }

    /// For each column, the vector of its least Ritz value. `start` must be as it was given
    /// to [`Self::new`], since the steps are taken again.
    pub fn least_ritz_vectors(&self, start: Vec<Factor<T>>, operator: Operator<'_, T>) -> Vec<Factor<T>> {
        let weights = self.columns.each_ref().map(least_eigenvector);
        let mut again = Self::new(start);
        let mut vectors = Factor::zeros_like(&again.current);
        for k in 0..self.steps() {
            add_columns(&mut vectors, weights.each_ref().map(|weights| weights[k]), &again.current);
            if k + 1 < self.steps() {
                again.step(operator);
            }
        }
        vectors
    }
}

/// By inverse iteration.
fn least_eigenvector(t: &Recurrence) -> Vec<f64> {
    let (k, low) = (t.diagonal.len(), t.below_least(0.0));
    let (factor, mut x): (Vec<(f64, f64)>, _) = (t.pivots(low).collect(), vec![0.0; k]);
    x[0] = 1.0;
    for _ in 0..2 {
        (1..k).for_each(|j| x[j] -= factor[j - 1].1 / factor[j - 1].0 * x[j - 1]);
        (0..k).rev().for_each(|j| x[j] = (x[j] - factor[j].1 * x.get(j + 1).unwrap_or(&0.0)) / factor[j].0);
        let length = super::vector::norm(&x);
        x.iter_mut().for_each(|x| *x /= length);
    }
    x
}
