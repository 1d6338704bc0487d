//! Positive definite matrices that are filled by columns and factored, densely or sparsely.

use super::csr::SymmetricCsr;
use super::parallel::FILLED_COLUMNS_PER_TASK;
use super::short_columns::{Elimination, ShortColumns};
use super::symmetric_factor::{Form, SymmetricFactor};
use super::{Breakdown, Real, dense, graph, parallel, plain, vector, watch};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{MatMut, Side};
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};

/// The share of a triangle that a sparse factor may fill before the dense one is faster.
const MOST_FILL: f64 = 0.3;

/// The mean length of a factor's columns below which it is handled entry by entry.
const SHORT_COLUMN: usize = 12;

/// The lower triangle's pattern, with its fill-reducing analysis.
#[derive(Debug)]
pub struct Pattern {
    pub(super) starts: Vec<usize>,
    pub(super) rows: Vec<usize>,
    pub(super) symbolic: SymbolicCholesky<usize>,
    pub(super) work: f64,
    /// Found for the first factor, since many a pattern is only appraised.
    elimination: OnceLock<Arc<Elimination>>,
}

impl Pattern {
    /// If its factor is handled entry by entry.
    pub(super) fn elimination(&self) -> Option<&Arc<Elimination>> {
        let SymbolicCholeskyRaw::Simplicial(factor) = self.symbolic.raw() else { return None };
        Some(self.elimination.get_or_init(|| {
            let index = |k: usize| self.symbolic.perm().map_or(k, |order| order.arrays().0[k]) as u32;
            let (order, factor) =
                ((0..factor.nrows()).map(index).collect(), [factor.col_ptr(), factor.row_idx()]);
            Arc::new(Elimination::new([&self.starts, &self.rows], factor, order, self.work))
        }))
    }

    pub(super) fn matrix<'m, T>(&'m self, values: &'m [T]) -> SparseColMatRef<'m, usize, T> {
        let n = self.starts.len() - 1;
        SparseColMatRef::new(
            SymbolicSparseColMatRef::new_checked(n, n, &self.starts, None, &self.rows),
            values,
        )
    }

    /// The numbers of a factor, which `fill` writes if it can. faer cannot be stopped in that.
    pub(super) fn factor_detached<T: Real>(
        self: &Arc<Self>,
        fill: impl FnOnce(&Self, &mut [T]) -> bool + Send + 'static,
    ) -> Result<Vec<T>, Breakdown> {
        let pattern = Arc::clone(self);
        watch::detached(self.work, move || {
            let mut factor = vector::zeros(pattern.symbolic.len_val());
            fill(&pattern, &mut factor).then_some(factor).ok_or(Breakdown)
        })?
    }
}

/// Where a matrix may have nonzeros.
#[derive(Clone, Debug)]
pub enum Shape {
    Dense(usize),
    Sparse(Arc<Pattern>),
}

impl Shape {
    /// The better storage for a lower triangle in compressed columns, each sorted and with its diagonal.
    pub fn for_pattern(starts: Vec<usize>, rows: Vec<usize>) -> Self {
        let n = starts.len() - 1;
        if rows.len() >= Self::most_sparse_entries(n) {
            return Self::Dense(n);
        }
        Self::ordered(starts, rows, None, false)
    }

    /// The same, with the pivots taken in an `order`, which comes with its inverse. A dense matrix takes them as they come. A
    /// sparse factor that goes `by_entries` uses no matrix products. It is dense if the [`watch`] gives up.
    pub fn ordered(
        starts: Vec<usize>,
        rows: Vec<usize>,
        order: Option<[Vec<usize>; 2]>,
        by_entries: bool,
    ) -> Self {
        let n = starts.len() - 1;
        let analysis = watch::detached(graph::ORDERING_WORK * rows.len() as f64, move || {
            let given = order.as_ref().map(|[order, turns]| PermRef::new_checked(order, turns, n));
            Self::analysed(
                starts,
                rows,
                given.map_or(SymmetricOrdering::Amd, SymmetricOrdering::Custom),
                by_entries,
            )
        });
        analysis.unwrap_or(Self::Dense(n))
    }

    fn analysed(
        starts: Vec<usize>,
        rows: Vec<usize>,
        order: SymmetricOrdering<'_, usize>,
        by_entries: bool,
    ) -> Self {
        let n = starts.len() - 1;
        let limit = Self::most_sparse_entries(n);
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &rows);
        let analyse = |order: SymmetricOrdering<'_, usize>,
                       supernodal_flop_ratio_threshold: SupernodalThreshold| {
            let parameters = CholeskySymbolicParams { supernodal_flop_ratio_threshold, ..Default::default() };
            factorize_symbolic_cholesky(pattern, Side::Lower, order, parameters)
        };
        // Solves with a supernodal factor pay for each supernode, which dominates where most columns are short.
        let analysis = match analyse(order, SupernodalThreshold::AUTO) {
            Ok(symbolic) if symbolic.len_val() < if by_entries { limit } else { SHORT_COLUMN * n } => {
                match symbolic.raw() {
                    SymbolicCholeskyRaw::Simplicial(_) => Ok(symbolic),
                    SymbolicCholeskyRaw::Supernodal(_) => analyse(
                        symbolic.perm().map_or(order, SymmetricOrdering::Custom),
                        SupernodalThreshold::FORCE_SIMPLICIAL,
                    ),
                }
            }
            analysis => analysis,
        };
        let Ok(symbolic) = analysis else { return Self::Dense(n) };
        let work = sparse_work(&symbolic);
        if symbolic.len_val() < limit || (!by_entries && 2.0 * work < Self::Dense(n).factor_work()) {
            return Self::Sparse(Arc::new(Pattern {
                starts,
                rows,
                symbolic,
                work,
                elimination: OnceLock::new(),
            }));
        }
        Self::Dense(n)
    }

    pub fn most_sparse_entries(n: usize) -> usize {
        (MOST_FILL * n as f64 * n as f64 / 2.0) as usize
    }

    pub fn order(&self) -> usize {
        match self {
            Self::Dense(n) => *n,
            Self::Sparse(pattern) => pattern.starts.len() - 1,
        }
    }

    /// How many numbers the matrix and its factor take.
    pub fn stored(&self) -> f64 {
        match self {
            Self::Dense(n) => (*n as f64).powi(2),
            Self::Sparse(pattern) => (2 * pattern.rows.len() + pattern.symbolic.len_val()) as f64,
        }
    }

    /// The cost of a solve with the factor, which memory bounds, in the flops of [`Self::factor_work`].
    pub fn solve_work(&self) -> f64 {
        match self {
            Self::Dense(n) => 15.0 * (*n as f64).powi(2),
            Self::Sparse(pattern) => 70.0 * pattern.symbolic.len_val() as f64 + 100.0 * self.order() as f64,
        }
    }

    /// The factorisation's cost, in flops at the rate of a matrix product.
    pub fn factor_work(&self) -> f64 {
        match self {
            Self::Dense(n) => 0.5 * (*n as f64).powi(3),
            Self::Sparse(pattern) => pattern.work,
        }
    }

    /// Where entry (k, k) is stored.
    pub(super) fn diagonal_place(&self, k: usize) -> usize {
        match self {
            Self::Dense(n) => k * n + k,
            Self::Sparse(pattern) => pattern.starts[k],
        }
    }
}

/// A column with c entries takes c² flops, which a supernodal factor does as matrix products.
fn sparse_work(symbolic: &SymbolicCholesky<usize>) -> f64 {
    let entries = symbolic.len_val() as f64;
    let SymbolicCholeskyRaw::Supernodal(nodes) = symbolic.raw() else {
        return 4.0 * entries * entries / symbolic.nrows() as f64 + 300.0 * entries;
    };
    let of_node = |node: usize| {
        let below = nodes.supernode(node).pattern().len() as f64;
        let height = below + (nodes.supernode_end()[node] - nodes.supernode_begin()[node]) as f64;
        0.5 * (height.powi(3) - below.powi(3))
    };
    (0..nodes.n_supernodes()).map(of_node).sum::<f64>() + 300.0 * entries
}

/// A matrix being filled: its lower triangle, in the layout of its shape.
#[cfg_attr(test, derive(Clone))]
pub struct SpdMatrix<T> {
    pub(super) shape: Shape,
    pub(super) values: Vec<T>,
}

impl<T: Real> SpdMatrix<T> {
    pub fn zeros(shape: Shape) -> Self {
        let len = match &shape {
            Shape::Dense(n) => n * n,
            Shape::Sparse(pattern) => pattern.rows.len(),
        };
        Self { shape, values: vector::zeros(len) }
    }

    /// In the `storage` of an earlier dense factor, if it fits. A fresh one costs a tenth of a large factorisation.
    pub fn zeros_in(shape: Shape, storage: Vec<T>) -> Self {
        if !matches!(shape, Shape::Dense(n) if storage.len() == n * n) {
            drop(storage);
            return Self::zeros(shape);
        }
        let (threads, mut matrix) =
            (parallel::CLEARING.threads(storage.len()), Self { shape, values: storage });
        matrix.add_columns(threads, || (), |(), k, column| column[k..].fill(T::zero()));
        matrix
    }

    /// `matrix` with `shift(j)` added to its diagonal. `shape` must be its own.
    pub fn shifted(matrix: &SymmetricCsr<T>, shape: &Shape, shift: impl Fn(usize) -> T + Sync) -> Self {
        let mut shifted = Self::zeros(shape.clone());
        let fill = |(): &mut (), j: usize, column: &mut [T]| {
            column[j] = shift(j);
            matrix
                .row(j)
                .iter()
                .filter(|entry| entry.0 as usize >= j)
                .for_each(|&(i, value)| column[i as usize] += value);
        };
        shifted.add_columns(1, || (), fill);
        shifted
    }

    /// The whole matrix, if it is dense. Only its lower triangle counts.
    pub fn as_dense_mut(&mut self) -> Option<MatMut<'_, T>> {
        if let Shape::Dense(n) = self.shape { Some(dense::square_mut(&mut self.values, n)) } else { None }
    }

    /// Calls `add(scratch, k, column)` for each k, on about so many `threads`. It adds to `column[k..]` within the pattern.
    pub fn add_columns<S>(
        &mut self,
        threads: usize,
        scratch: impl Fn() -> S + Sync,
        add: impl Fn(&mut S, usize, &mut [T]) + Sync,
    ) {
        let (n, shape) = (self.shape.order(), &self.shape);
        let start = |k: usize| match shape {
            Shape::Dense(_) => k * n,
            Shape::Sparse(pattern) => pattern.starts[k],
        };
        let mut rest = self.values.as_mut_slice();
        let tasks = (0..n)
            .step_by(FILLED_COLUMNS_PER_TASK)
            .map(|first| first..n.min(first + FILLED_COLUMNS_PER_TASK));
        let tasks: Vec<_> =
            tasks.map(|range| (rest.split_off_mut(..start(range.end) - start(range.start)), range)).collect();
        let least = parallel::least_task(tasks.len(), threads);
        tasks.into_par_iter().with_min_len(least).for_each_init(
            || (scratch(), vector::zeros::<T>(n)),
            |(scratch, spread), (values, range)| {
                let Some(mut values) = values else { return };
                for k in range {
                    let column = values.split_off_mut(..start(k + 1) - start(k)).unwrap_or_default();
                    let Shape::Sparse(pattern) = shape else {
                        add(scratch, k, column);
                        continue;
                    };
                    add(scratch, k, spread);
                    for (value, &row) in column.iter_mut().zip(&pattern.rows[start(k)..]) {
                        *value += std::mem::replace(&mut spread[row], T::zero());
                    }
                }
            },
        );
    }

    /// Multiplies each row and each column by its scale.
    pub(super) fn scale(&mut self, scales: &[T]) {
        for (k, &scale) in scales.iter().enumerate() {
            match &self.shape {
                Shape::Dense(n) => {
                    vector::update(&mut self.values[k * n..][k..*n], &scales[k..], |a, other| {
                        a * scale * other
                    })
                }
                Shape::Sparse(pattern) => {
                    let column = pattern.starts[k]..pattern.starts[k + 1];
                    self.values[column.clone()]
                        .iter_mut()
                        .zip(&pattern.rows[column])
                        .for_each(|(a, &row)| *a *= scale * scales[row]);
                }
            }
        }
    }

    /// Factors the matrix after scaling it to a unit diagonal and adding `shift` to that.
    pub fn factor(mut self, shift: f64) -> Result<SymmetricFactor<T>, Breakdown> {
        let n = self.shape.order();
        // In a matrix that is semidefinite but for rounding, a negative diagonal marks a row of pure noise.
        let drops_noise = shift > 0.0;
        let inverse_root = |d: T| {
            if d > T::zero() { T::one() / d.root() } else { T::of(f64::from(d == T::zero() || !drops_noise)) }
        };
        let scales: Vec<T> =
            (0..n).map(|k| inverse_root(self.values[self.shape.diagonal_place(k)])).collect();
        self.scale(&scales);
        let Self { shape, mut values } = self;
        (0..n).for_each(|k| values[shape.diagonal_place(k)] += T::of(shift));
        let Shape::Sparse(pattern) = &shape else {
            dense::cholesky(dense::square_mut(&mut values, n))?;
            return Ok(SymmetricFactor::blocked(Form::Cholesky, shape, values, scales));
        };
        if let Some(plan) = pattern.elimination() {
            return ShortColumns::new(plan, &values, &scales, &plain::positive_pivot)
                .map(SymmetricFactor::short);
        }
        let factor = pattern.factor_detached(move |pattern, factor| {
            let (symbolic, par) = (&pattern.symbolic, parallel::SPARSE_CHOLESKY.par(pattern.work as usize));
            let mut scratch =
                MemBuffer::new(symbolic.factorize_numeric_llt_scratch::<T>(par, Default::default()));
            let (matrix, stack) = (pattern.matrix(&values), MemStack::new(&mut scratch));
            symbolic
                .factorize_numeric_llt(
                    factor,
                    matrix,
                    Side::Lower,
                    Default::default(),
                    par,
                    stack,
                    Default::default(),
                )
                .is_ok()
        })?;
        Ok(SymmetricFactor::blocked(Form::Cholesky, shape, factor, scales))
    }
}
