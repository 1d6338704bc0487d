//! Z = C − A\*y where it is not stored: its norm, and bounds on its least eigenvalue by Cholesky
//! factorisations, which are sparse where Z is.

use crate::cone::{Block, BlockMatrix, Cone, Side};
use crate::linalg::csr::SymmetricCsr;
use crate::linalg::spd::{Shape, SpdMatrix};
use crate::linalg::{Breakdown, Factor, Real, dense, vector};
use crate::operator::cost::Part;
use crate::operator::terms::BlockTerms;
use crate::problem::Data;
use std::f64::consts::SQRT_2;

enum SlackBlock<T> {
    Sparse(SymmetricCsr<T>, Shape),
    Whole(Vec<T>, Block),
}

pub struct Slack<T> {
    cone: Cone,
    blocks: Vec<SlackBlock<T>>,
    pub norm: f64,
    /// How far rounding may have moved an eigenvalue, in forming Z and in factoring it.
    pub rounding: f64,
}

impl<T: Real> Slack<T> {
    pub fn new(data: &Data<'_, T>, y: &[T]) -> Self {
        let blocks = sparse_blocks(data, y).unwrap_or_else(|| whole_blocks(&data.slack(y)));
        let square = |block: &SlackBlock<T>| match block {
            SlackBlock::Sparse(matrix, _) => matrix.iter().map(|(_, _, value)| value.as_f64().powi(2)).sum(),
            SlackBlock::Whole(values, _) => vector::norm(values).powi(2),
        };
        let norm = blocks.iter().map(square).sum::<f64>().sqrt();
        let own = T::precision() * (0.5 * dense::CHOLESKY_ROUNDING * norm + data.cost.size_of_terms());
        Self {
            cone: data.cone().clone(),
            blocks,
            norm,
            rounding: own + data.a.adjoint_rounding(y) + f64::MIN_POSITIVE,
        }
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
        let image = data.thin_products(&probes, y).2;
        (Factor::inner(&image, &image) / PROBES as f64).sqrt()
    }

    /// Whether Z + δ·diag(weights) is proven to be in the dual cone.
    fn is_above(&self, weights: &[f64], delta: f64) -> bool {
        self.blocks.iter().enumerate().all(|(k, block)| {
            let shift = |i: usize| T::of(delta * weights[self.cone.indices(k).start + i] - self.rounding);
            match block {
                SlackBlock::Whole(values, block) if block.structure().scales_by_index => {
                    block.kind().contains(&mut values.clone(), &shift, Side::Dual)
                }
                SlackBlock::Whole(values, block) => block
                    .kind()
                    .violation(values, Side::Dual)
                    .is_ok_and(|found| found.depth <= shift(0).as_f64()),
                SlackBlock::Sparse(matrix, shape) => {
                    let mut shifted = SpdMatrix::zeros(shape.clone());
                    shifted.add_columns(
                        false,
                        || (),
                        |(), j, column| {
                            column[j] = shift(j);
                            matrix
                                .row(j)
                                .iter()
                                .filter(|entry| entry.0 as usize >= j)
                                .for_each(|&(i, value)| column[i as usize] += value);
                        },
                    );
                    shifted.factor(0.0, Default::default()).is_ok()
                }
            }
        })
    }

    /// A δ ≥ `least` for which Z + δ·diag(weights) is in the dual cone, and no more than `ratio` times what
    /// it need be.
    pub fn depth(&self, weights: &[f64], least: f64, ratio: f64) -> Result<f64, Breakdown> {
        let (lightest, heaviest) =
            weights.iter().fold((f64::INFINITY, 0.0_f64), |(a, b), &w| (a.min(w), b.max(w)));
        let mut low = least.max(2.0 * self.rounding / heaviest);
        let mut high = (SQRT_2 * self.norm + 2.0 * self.rounding) / lightest;
        if !high.is_finite() {
            return Err(Breakdown);
        } else if low >= high || self.is_above(weights, low) {
            return Ok(low);
        }
        while high > ratio * low {
            // The answer is usually near the low end, and a failing test ends early.
            let middle = (low.sqrt() * high.sqrt()).min(low * ratio.max(30.0));
            if self.is_above(weights, middle) { high = middle } else { low = middle }
        }
        Ok(high)
    }
}

fn whole_blocks<T: Real>(z: &BlockMatrix<T>) -> Vec<SlackBlock<T>> {
    z.cone().map_blocks(|k| SlackBlock::Whole(z.block(k).to_vec(), z.cone().blocks()[k]))
}

/// `None` unless the cost and the rows are sparse in every block.
fn sparse_blocks<T: Real>(data: &Data<'_, T>, y: &[T]) -> Option<Vec<SlackBlock<T>>> {
    (data.cone().is_semidefinite() && data.a.fast_paths_agree(0.0)).then_some(())?;
    let blocks = data.a.terms()?.blocks().iter().zip(data.cost.parts());
    let block = |(terms, part): (&BlockTerms<T>, &Part<T>)| {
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
