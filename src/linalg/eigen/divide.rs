//! Cuppen's divide and conquer for symmetric tridiagonal matrices, in ascending order.

use super::secular::{self, Root};
use super::small::{self, SMALL_ORDER};
use super::{Eigen, ascending};
use crate::linalg::parallel::{EIGENVECTORS_PER_TASK, MERGE};
use crate::linalg::watch::Watch;
use crate::linalg::{Breakdown, Real, vectorized};
use faer::linalg::matmul::matmul;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par, unzip, zip};
use rayon::prelude::*;
use std::ops::Range;

pub fn solve<T: Real>(
    d: &[T],
    e: &[T],
    wanted: &dyn Fn(&[T]) -> Range<usize>,
    watch: &Watch<'_>,
) -> Result<Eigen<T>, Breakdown> {
    let (mut values, mut vectors) = (d.to_vec(), Mat::zeros(d.len(), d.len()));
    if d.len() <= SMALL_ORDER {
        solve_all(&mut values, e, vectors.as_mut(), watch)?;
        return Ok(Eigen { vectors: vectors.get(.., wanted(&values)).to_owned(), values });
    }
    let merge = Merge::of_halves(&mut values, e, vectors.as_mut(), watch)?;
    let range = wanted(&values);
    vectors.truncate(d.len(), range.len());
    merge.form_vectors(range.start, vectors.as_mut(), watch);
    Ok(Eigen { values, vectors })
}

/// Overwrites `d` with the eigenvalues, and the zeros of `q` with the eigenvectors.
fn solve_all<T: Real>(
    d: &mut [T],
    e: &[T],
    mut q: MatMut<'_, T>,
    watch: &Watch<'_>,
) -> Result<(), Breakdown> {
    if d.len() > SMALL_ORDER {
        return Merge::of_halves(d, e, q.rb_mut(), watch).map(|merge| merge.form_vectors(0, q, watch));
    }
    small::tridiagonal(d, e, q)
}

/// Which half of a column of the halves' eigenvectors is nonzero.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Support {
    Top,
    Both,
    Bottom,
}

#[derive(Clone, Copy)]
enum Source<T> {
    Secular(Root<T>),
    /// A column of `Merge::deflated`.
    Deflated(usize),
}

/// All that is needed to form any eigenvector of the whole.
struct Merge<T> {
    sources: Vec<Source<T>>,
    /// The secular equation, ordered by [`Support`].
    d: Vec<T>,
    z: Vec<T>,
    /// The nonzero halves of its first and of its last columns.
    top: Mat<T>,
    bottom: Mat<T>,
    deflated: Mat<T>,
}

impl<T: Real> Merge<T> {
    /// Solves both halves in `q`, and overwrites `d` with the eigenvalues of the whole.
    fn of_halves(d: &mut [T], e: &[T], mut q: MatMut<'_, T>, watch: &Watch<'_>) -> Result<Self, Breakdown> {
        let (n, half) = (d.len(), d.len() / 2);
        let coupling = e[half - 1];
        d[half - 1] -= coupling.magnitude();
        d[half] -= coupling.magnitude();
        let ((d1, d2), (q1, _, _, q2)) = (d.split_at_mut(half), q.rb_mut().split_at_mut(half, half));
        let (first, second) =
            (|| solve_all(d1, &e[..half - 1], q1, watch), || solve_all(d2, &e[half..], q2, watch));
        let (first, second) =
            if MERGE.is_shared(n) { rayon::join(first, second) } else { (first(), second()) };
        first.and(second).and(watch.check())?;

        let (scale, sign) = (T::of(0.5).root(), T::of(coupling.as_f64().signum()));
        let mut z: Vec<T> =
            (0..n).map(|j| scale * if j < half { q[(half - 1, j)] } else { sign * q[(half, j)] }).collect();
        let rho = (coupling + coupling).magnitude();
        let (mut kept, deflated) = deflate(d, &mut z, rho, q.rb_mut());

        let (poles, mut weights): (Vec<T>, Vec<T>) = kept.iter().map(|&(j, _)| (d[j], z[j])).unzip();
        let task = if MERGE.is_shared(n) { MERGE.least } else { n }.next_multiple_of(32);
        let mut roots = vec![Root { origin: T::zero(), offset: T::zero() }; poles.len()];
        let find =
            |(k, roots): (usize, &mut [Root<T>])| secular::find_roots(&poles, &weights, rho, k * task, roots);
        roots.par_chunks_mut(task).enumerate().for_each(find);
        weights
            .par_chunks_mut(task)
            .enumerate()
            .for_each(|(k, z)| secular::refit_weights(&poles, &roots, k * task, z));
        kept.iter().zip(weights).for_each(|(&(j, _), weight)| z[j] = weight);

        let mut pairs: Vec<(T, Source<T>)> =
            roots.iter().map(|&root| (root.value(), Source::Secular(root))).collect();
        pairs.extend(deflated.iter().enumerate().map(|(k, &j)| (d[j], Source::Deflated(k))));
        if pairs.iter().any(|pair| !pair.0.as_f64().is_finite()) {
            return Err(Breakdown);
        }
        pairs.sort_by(|a, b| ascending(a.0, b.0));
        kept.sort_by_key(|&(_, support)| support);
        let without = |excluded: Support| {
            kept.iter().filter(|pair| pair.1 != excluded).map(|pair| pair.0).collect::<Vec<_>>()
        };
        let merge = Self {
            sources: pairs.iter().map(|pair| pair.1).collect(),
            d: kept.iter().map(|&(j, _)| d[j]).collect(),
            z: kept.iter().map(|&(j, _)| z[j]).collect(),
            top: gather(q.rb().get(..half, ..), &without(Support::Bottom)),
            bottom: gather(q.rb().get(half.., ..), &without(Support::Top)),
            deflated: gather(q.rb(), &deflated),
        };
        d.iter_mut().zip(pairs).for_each(|(d, pair)| *d = pair.0);
        Ok(merge)
    }

    /// Fills `out` with the eigenvectors from number `first` on.
    fn form_vectors(&self, first: usize, out: MatMut<'_, T>, watch: &Watch<'_>) {
        let ((n, count), k) = (out.shape(), self.d.len());
        let threads = MERGE.threads(n);
        let task =
            count.div_ceil(count.div_ceil(EIGENVECTORS_PER_TASK).max(1).next_multiple_of(threads)).max(1);
        out.par_col_chunks_mut(task).enumerate().filter(|_| !watch.gives_up()).for_each(
            |(chunk, mut out)| {
                let sources = &self.sources[first + chunk * task..][..out.ncols()];
                let secular =
                    |source: &Source<T>| if let Source::Secular(root) = source { Some(*root) } else { None };
                let roots: Vec<Root<T>> = sources.iter().filter_map(secular).collect();
                let mut inner = Mat::zeros(k, roots.len());
                vectorized(
                    #[inline(always)]
                    || {
                        for (j, &root) in roots.iter().enumerate() {
                            secular::eigenvector(&self.d, &self.z, root, inner.col_as_slice_mut(j));
                        }
                    },
                );
                let (top, bottom) =
                    out.rb_mut().get_mut(.., ..roots.len()).split_at_row_mut(self.top.nrows());
                matmul(top, Accum::Replace, &self.top, inner.get(..self.top.ncols(), ..), T::one(), Par::Seq);
                matmul(
                    bottom,
                    Accum::Replace,
                    &self.bottom,
                    inner.get(k - self.bottom.ncols().., ..),
                    T::one(),
                    Par::Seq,
                );
                // From the back, spread those columns out among the deflated ones.
                let mut unplaced = roots.len();
                for (j, source) in sources.iter().enumerate().rev() {
                    if let Source::Deflated(column) = *source {
                        out.rb_mut().col_mut(j).copy_from(self.deflated.col(column));
                        continue;
                    }
                    unplaced -= 1;
                    if unplaced != j {
                        let (from, mut to) = out.rb_mut().two_cols_mut(unplaced, j);
                        to.copy_from(from);
                    }
                }
            },
        );
    }
}

/// Splits off the columns that are eigenvectors already, or become so by a rotation with a neighbour.
/// Returns the others in ascending order of d, and those.
fn deflate<T: Real>(
    d: &mut [T],
    z: &mut [T],
    rho: T,
    mut q: MatMut<'_, T>,
) -> (Vec<(usize, Support)>, Vec<usize>) {
    let mut order: Vec<usize> = (0..d.len()).collect();
    order.sort_by(|&a, &b| ascending(d[a], d[b]));
    // The matrix was scaled to about unit norm, so a part far smaller than that is all rounding.
    let size = d.iter().fold(rho.as_f64().max(1e-2), |size, d| size.max(d.as_f64().abs()));
    let tolerance = T::of(2.0 * T::precision() * size);
    let (mut kept, mut deflated) = (Vec::<(usize, Support)>::new(), Vec::new());
    for j in order {
        let mut support = if j < d.len() / 2 { Support::Top } else { Support::Bottom };
        if rho * z[j].magnitude() <= tolerance {
            deflated.push(j);
            continue;
        }
        if let Some(&(i, other)) = kept.last() {
            let length = (z[i] * z[i] + z[j] * z[j]).root();
            let (c, s) = (z[j] / length, z[i] / length);
            if ((d[j] - d[i]) * c * s).magnitude() <= tolerance {
                let (a, b) = q.rb_mut().two_cols_mut(i, j);
                zip!(a, b).for_each(|unzip!(a, b)| (*a, *b) = (c * *a - s * *b, s * *a + c * *b));
                let shift = (d[j] - d[i]) * s * s;
                (d[i], d[j], z[j]) = (d[i] + shift, d[j] - shift, length);
                support = if other == support { support } else { Support::Both };
                kept.pop();
                deflated.push(i);
            }
        }
        kept.push((j, support));
    }
    (kept, deflated)
}

fn gather<T: Real>(q: MatRef<'_, T>, columns: &[usize]) -> Mat<T> {
    let mut out = Mat::zeros(q.nrows(), columns.len());
    columns.iter().enumerate().for_each(|(k, &j)| out.col_mut(k).copy_from(q.col(j)));
    out
}
