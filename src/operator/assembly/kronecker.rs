//! Blocks in which K is a symmetrised Kronecker product: entry (k, l) is ⟨Aₗ, F·Aₖ·G⟩.
//!
//! Each row is written as a sum of crosses eₛuᵀ + ueₛᵀ over few pivots s, which gives F·Aₖ·G a low
//! rank. Later rows read its entries from the factors or, if they are many, from the whole product.

use super::GATHER_WORK;
use crate::linalg::vector::{self, axpy_inline};
use crate::linalg::{Real, dense, vectorized};
use crate::operator::terms::{BlockTerms, Term};
use faer::{Accum, Mat, MatMut, MatRef};

/// value·(eₚeₒᵀ + eₒeₚᵀ), for the pivot p and the other index o.
#[derive(Clone, Copy)]
struct Arm<T> {
    slot: u32,
    pivot: u32,
    other: u32,
    value: T,
}

pub struct KroneckerPlan<T> {
    /// The slots of the rows that touch the block, ascending.
    pub slots: Vec<u32>,
    pub work: f64,
    /// By slot, then by pivot.
    arms: Vec<Arm<T>>,
    starts: Vec<usize>,
    /// For each row, whether to form the whole product.
    whole: Vec<bool>,
    vectors: Mat<T>,
}

fn crosses<T>(arms: &[Arm<T>]) -> impl Iterator<Item = &[Arm<T>]> {
    arms.chunk_by(|a, b| a.pivot == b.pivot)
}

fn column<T>(matrix: MatRef<'_, T>, j: u32) -> &[T] {
    matrix.col(j as usize).try_as_col_major().expect("assembled operators are stored by columns").as_slice()
}

impl<T: Real> KroneckerPlan<T> {
    pub fn new(block: &BlockTerms<T>, slot_of: &[u32]) -> Self {
        let n = block.order + block.vectors().ncols();
        let mut terms: Vec<Term<T>> =
            block.terms.iter().map(|&t| Term { row: slot_of[t.row as usize], ..t }).collect();
        terms.sort_by_key(|term| term.row);
        let (mut slots, mut starts, mut whole) = (Vec::new(), vec![0], Vec::new());
        let (mut arms, mut degree, mut work) = (Vec::with_capacity(terms.len()), vec![0_u32; n], 0.0);
        for row in terms.chunk_by(|a, b| a.row == b.row) {
            let (first, ends) =
                (arms.len(), || row.iter().flat_map(|term| [term.i as usize, term.j as usize]));
            ends().for_each(|i| degree[i] += 1);
            arms.extend(row.iter().map(|&term| {
                let busier_first = degree[term.i as usize] >= degree[term.j as usize];
                let (pivot, other) = if busier_first { (term.i, term.j) } else { (term.j, term.i) };
                Arm { slot: term.row, pivot, other, value: term.weight() * T::of(0.5) }
            }));
            ends().for_each(|i| degree[i] = 0);
            arms[first..].sort_by_key(|arm| arm.pivot);
            let (pivots, later) = (crosses(&arms[first..]).count() as f64, (terms.len() - first) as f64);
            let by_factors = 5.0 * GATHER_WORK * pivots * later;
            let by_product = (n * n) as f64 * (4.0 * pivots + 20.0) + 2.0 * GATHER_WORK * later + 2e4;
            work += by_factors.min(by_product) + 20.0 * (row.len() * n) as f64;
            whole.push(by_product < by_factors);
            slots.push(row[0].row);
            starts.push(arms.len());
        }
        Self { slots, work, arms, starts, whole, vectors: block.vectors().to_owned() }
    }

    /// [I V]ᵀ·F·[I V] for the registered vectors V, if there are any.
    pub fn extend(&self, f: MatRef<'_, T>) -> Option<Mat<T>> {
        let (n, count) = self.vectors.shape();
        (count > 0).then(|| {
            let image = dense::times(f, self.vectors.as_ref());
            let core = dense::times(self.vectors.transpose(), image.as_ref());
            let mut out = Mat::zeros(n + count, n + count);
            out.get_mut(..n, ..n).copy_from(f);
            out.get_mut(..n, n..).copy_from(&image);
            out.get_mut(n.., ..n).copy_from(image.transpose());
            out.get_mut(n.., n..).copy_from(core);
            out
        })
    }

    /// Adds the `local`-th row's products with itself and all later rows to `out`, by slot.
    pub fn add_column(
        &self,
        local: usize,
        f: MatRef<'_, T>,
        g: MatRef<'_, T>,
        out: &mut [T],
        scratch: &mut Vec<T>,
    ) {
        let later = &self.arms[self.starts[local]..];
        let (arms, n) = (&self.arms[self.starts[local]..self.starts[local + 1]], f.nrows());
        let width = if self.whole[local] { 2 * crosses(arms).count() } else { 1 };
        let needed = 2 * n * width + if self.whole[local] { n * n } else { 0 };
        if scratch.len() < needed {
            *scratch = vector::zeros(needed);
        }
        let (left, rest) = scratch.split_at_mut(n * width);
        let (right, product) = rest.split_at_mut(n * width);
        if !self.whole[local] {
            for cross in crosses(arms) {
                let (fs, gs) = (column(f, cross[0].pivot), column(g, cross[0].pivot));
                let (fu, gu, scale) = if let [arm] = cross {
                    (column(f, arm.other), column(g, arm.other), arm.value)
                } else {
                    (times_cross(f, cross, left), times_cross(g, cross, right), T::one())
                };
                let (fs, gs, fu, gu) = (&fs[..n], &gs[..n], &fu[..n], &gu[..n]);
                add_readings(later, scale, out, |p, q| {
                    fs[p] * gu[q] + fs[q] * gu[p] + fu[p] * gs[q] + fu[q] * gs[p]
                });
            }
            return;
        }
        for (cross, (left, right)) in crosses(arms).zip(left.chunks_mut(2 * n).zip(right.chunks_mut(2 * n))) {
            left[..n].copy_from_slice(column(f, cross[0].pivot));
            times_cross(g, cross, &mut right[..n]);
            times_cross(f, cross, &mut left[n..]);
            right[n..].copy_from_slice(column(g, cross[0].pivot));
        }
        let product = &mut product[..n * n];
        let (left, right) =
            (MatRef::from_column_major_slice(left, n, width), MatRef::from_row_major_slice(right, width, n));
        // The columns of the matrix already share the threads.
        let target = MatMut::from_column_major_slice_mut(product, n, n);
        faer::linalg::matmul::matmul(target, Accum::Replace, left, right, T::one(), faer::Par::Seq);
        add_readings(later, T::one(), out, |p, q| product[p * n + q] + product[q * n + p]);
    }
}

/// F·u, for the u of a cross.
fn times_cross<'a, T: Real>(f: MatRef<'_, T>, cross: &[Arm<T>], out: &'a mut [T]) -> &'a [T] {
    out.fill(T::zero());
    vectorized(
        #[inline(always)]
        || {
            for arm in cross {
                axpy_inline(out, arm.value, column(f, arm.other));
            }
        },
    );
    out
}

/// out[slot] += scale·Σ value·entry(pivot, other), over each slot's arms.
#[inline(always)]
fn add_readings<T: Real>(arms: &[Arm<T>], scale: T, out: &mut [T], entry: impl Fn(usize, usize) -> T) {
    let (mut slot, mut sum) = (arms[0].slot, T::zero());
    for arm in arms {
        if arm.slot != slot {
            out[slot as usize] += scale * sum;
            (slot, sum) = (arm.slot, T::zero());
        }
        sum += arm.value * entry(arm.pivot as usize, arm.other as usize);
    }
    out[slot as usize] += scale * sum;
}
