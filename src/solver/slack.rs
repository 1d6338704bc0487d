//! Z = C − A\*y where it is not stored: its norm, and bounds on its least eigenvalue by Cholesky
//! factorisations, which are sparse where Z is.

use super::data::Data;
use super::thin;
use crate::cone::{BlockMatrix, Side};
use crate::linalg::csr::SymmetricCsr;
use crate::linalg::spd::{Shape, SpdMatrix};
use crate::linalg::{Breakdown, Factor, Real, dense, vector};
use crate::operator::cost::Part;

/// A rounding error of the factorisation is taken to move an eigenvalue by at most this many times
/// the precision times ‖Z‖.
const ROUNDING: f64 = 8.0;

enum SlackBlock<T> {
    Sparse(SymmetricCsr<T>, Shape),
    Dense(Vec<T>, usize),
    Diagonal(Vec<T>),
}

pub struct Slack<T> {
    blocks: Vec<SlackBlock<T>>,
    pub norm: f64,
    /// ‖C‖, which bounds what cancelled in forming Z.
    cost_norm: f64,
}

impl<T: Real> Slack<T> {
    pub fn new(data: &Data<'_, T>, y: &[T]) -> Self {
        let blocks = sparse_blocks(data, y).unwrap_or_else(|| dense_blocks(&data.slack(y)));
        let square = |block: &SlackBlock<T>| match block {
            SlackBlock::Sparse(matrix, _) => matrix.iter().map(|(_, _, value)| value.as_f64().powi(2)).sum(),
            SlackBlock::Dense(values, _) | SlackBlock::Diagonal(values) => vector::norm(values).powi(2),
        };
        Self { norm: blocks.iter().map(square).sum::<f64>().sqrt(), cost_norm: data.c_norm, blocks }
    }

    /// The numbers that a test of Z stores, if Z is held sparsely.
    pub fn sparse_storage(data: &Data<'_, T>) -> Option<f64> {
        let stored = |block: &SlackBlock<T>| {
            if let SlackBlock::Sparse(_, shape) = block { shape.stored() } else { 0.0 }
        };
        Some(sparse_blocks(data, &vec![T::one(); data.b.len()])?.iter().map(stored).sum())
    }

    /// An estimate of ‖Z‖ from products with a few random vectors.
    pub fn estimate_norm(data: &Data<'_, T>, y: &[T]) -> f64 {
        const PROBES: usize = 8;
        let mut rng = fastrand::Rng::with_seed(7);
        let mut signs =
            |n: usize| Factor::from_fn(n, PROBES, |_, _| T::of(if rng.bool() { 1.0 } else { -1.0 }));
        let probes: Vec<Factor<T>> = data.cone().blocks().iter().map(|block| signs(block.order())).collect();
        let image = thin::linear_quality(data, &probes, y).1;
        (thin::inner(&image, &image) / PROBES as f64).sqrt()
    }

    /// The least δ for which the test of Z + δI means anything.
    pub fn resolution(&self) -> f64 {
        T::precision() * (ROUNDING * self.norm + 2.0 * self.cost_norm) + f64::MIN_POSITIVE
    }

    /// Whether every eigenvalue is proven to be above −δ.
    pub fn is_above(&self, delta: f64) -> bool {
        let shift = T::of(delta - self.resolution() / 2.0);
        self.blocks.iter().all(|block| match block {
            SlackBlock::Diagonal(values) => values.iter().all(|&value| value + shift > T::zero()),
            SlackBlock::Dense(values, n) => {
                let mut shifted = dense::square(values, *n).to_owned();
                dense::add_to_diagonal(shifted.as_mut(), shift);
                dense::cholesky(shifted.as_mut()).is_ok()
            }
            SlackBlock::Sparse(matrix, shape) => {
                let mut shifted = SpdMatrix::zeros(shape.clone());
                shifted.add_columns(
                    false,
                    || (),
                    |(), j, column| {
                        column[j] = shift;
                        matrix
                            .row(j)
                            .iter()
                            .filter(|entry| entry.0 as usize >= j)
                            .for_each(|&(i, value)| column[i as usize] += value);
                    },
                );
                shifted.factor(0.0, Default::default()).is_ok()
            }
        })
    }

    /// A δ ≥ `least` with every eigenvalue above −δ, and no more than `ratio` times what it need be.
    pub fn depth(&self, least: f64, ratio: f64) -> Result<f64, Breakdown> {
        let (mut low, mut high) = (least.max(self.resolution()), self.norm + self.resolution());
        if !self.norm.is_finite() {
            return Err(Breakdown);
        } else if self.is_above(low) {
            return Ok(low);
        }
        while high > ratio * low {
            // The answer is usually near the low end, and a failing test ends early.
            let middle = (low.sqrt() * high.sqrt()).min(low * ratio.max(30.0));
            if self.is_above(middle) { high = middle } else { low = middle }
        }
        Ok(high)
    }
}

fn dense_blocks<T: Real>(z: &BlockMatrix<T>) -> Vec<SlackBlock<T>> {
    z.cone().map_blocks(|k| match z.cone().blocks()[k] {
        block if block.is_matrix() => SlackBlock::Dense(z.block(k).to_vec(), block.order()),
        block => {
            let depth = block.kind().violation(z.block(k), Side::Dual).map_or(f64::NAN, |found| found.depth);
            SlackBlock::Diagonal(vec![T::of(-depth)])
        }
    })
}

/// `None` unless the cost and the rows are sparse in every block.
fn sparse_blocks<T: Real>(data: &Data<'_, T>, y: &[T]) -> Option<Vec<SlackBlock<T>>> {
    data.cone().is_semidefinite().then_some(())?;
    let blocks = data.a.terms()?.blocks().iter().zip(data.cost.parts());
    let block = |(terms, part): (&crate::operator::terms::BlockTerms<T>, &Part<T>)| {
        let (Part::Sparse(cost), true) = (part, terms.vectors.is_empty()) else { return None };
        let cost = cost
            .iter()
            .filter(|(i, j, _)| i <= j)
            .map(|(i, j, value)| (i as u32, j as u32, T::of(data.sign) * value));
        let rows = terms.terms.iter().map(|term| (term.i, term.j, -term.value * y[term.row as usize]));
        let matrix = SymmetricCsr::new(terms.order, &cost.chain(rows).collect::<Vec<_>>());
        let (mut starts, mut below) = (vec![0], Vec::new());
        for j in 0..terms.order {
            below.push(j);
            below.extend(matrix.row(j).iter().map(|entry| entry.0 as usize).filter(|&i| i > j));
            starts.push(below.len());
        }
        Some(SlackBlock::Sparse(matrix, Shape::for_pattern(starts, below)))
    };
    blocks.map(block).collect()
}
