//! Rows ⟨W,X⟩ = 0 whose W is semidefinite but not diagonal, such as ⟨eeᵀ,X⟩ = 0.
//!
//! With W = LDLᵀ, where L has the rows of the identity at its pivots, the new coordinates are x′ₚ = Σⱼ Lⱼₚxⱼ at each
//! pivot p and x′ⱼ = xⱼ elsewhere. W then lies on the pivots alone, and those indices are a face to be removed.

use super::listing::{Listing, Prelude};
use super::reduce::{Program, faces};
use super::{Layer, Triple};
use crate::cone::Block;
use crate::linalg::vector::axpy_inline;
use crate::linalg::{Real, dense};
use crate::operator::terms::{BlockTerms, Term};
use crate::problem::{Data, Units};
use faer::{Mat, MatMut};

/// The multiplications that the tests of all rows may take.
const TEST_BUDGET: f64 = 2e8;

/// The terms may grow to the first number and the second times their own, and by a whole matrix for each block that changes.
const MOST_GROWTH: [usize; 2] = [100_000, 4];

/// A pivot must be above this share of its diagonal entry, or the rank is unclear.
const LEAST_PIVOT: f64 = 1e-6;

/// xₚ = x′ₚ − Σ `shares`·x′ⱼ, over indices that are not pivots.
struct Pivot<T> {
    index: usize,
    shares: Vec<(usize, T)>,
}

/// For each block.
struct Basis<T>(Vec<Vec<Pivot<T>>>);

/// The pivots of the sum of these terms, if that is semidefinite and has a clear rank.
fn pivots<T: Real>(block: &BlockTerms<T>, terms: &[Term<T>], budget: &mut f64) -> Option<Vec<Pivot<T>>> {
    let mut support: Vec<usize> =
        terms.iter().flat_map(|term| [term.i, term.j]).map(|i| i as usize).collect();
    support.sort_unstable();
    support.dedup();
    let mut support: Vec<usize> =
        support.into_iter().flat_map(|i| block.spelled(i)).map(|entry| entry.0).collect();
    support.sort_unstable();
    support.dedup();
    let (n, place) = (support.len(), |i: usize| support.partition_point(|&other| other < i));
    let mut spend = |work: usize| {
        *budget -= work as f64;
        (*budget >= 0.0).then_some(())
    };
    spend(10 * n * n)?;
    let mut w = Mat::<T>::zeros(n, n);
    for &term in terms {
        let [u, v] = [term.i, term.j].map(|i| block.spelled(i as usize));
        spend(u.len() * v.len())?;
        term.expand([&u, &v], |i, j, value| w[(place(j), place(i))] += value);
    }
    dense::mirror_lower(w.as_mut());
    let sizes: Vec<f64> = (0..n).map(|i| w[(i, i)].as_f64()).collect();
    sizes.iter().all(|&size| size > 0.0).then_some(())?;
    // Gauss and Jordan's elimination, so that each column of L is zero at the other pivots.
    let mut columns: Vec<(usize, Vec<T>)> = Vec::new();
    while let Some(p) = (0..n)
        .filter(|&i| w[(i, i)].as_f64() > LEAST_PIVOT * sizes[i])
        .max_by(|&i, &j| w[(i, i)].as_f64().total_cmp(&w[(j, j)].as_f64()))
    {
        spend(2 * n * n)?;
        let (row, column): (Vec<T>, Vec<T>) = (0..n).map(|i| (w[(i, p)], w[(i, p)] / w[(p, p)])).unzip();
        (0..n).for_each(|j| axpy_inline(w.col_as_slice_mut(j), -row[j], &column));
        for (_, earlier) in &mut columns {
            let multiple = -earlier[p];
            axpy_inline(earlier, multiple, &column);
        }
        columns.push((p, column));
    }
    let is_noise = |i: usize, j: usize, value: T| {
        value.as_f64().abs() <= Units::noise::<T>() * (sizes[i] * sizes[j]).sqrt()
    };
    (0..n).all(|j| (0..n).all(|i| is_noise(i, j, w[(i, j)]))).then_some(())?;
    let pivot = |(p, column): &(usize, Vec<T>)| {
        let is_share = |&j: &usize| {
            !is_noise(j, *p, column[j] * T::of(sizes[*p])) && columns.iter().all(|other| other.0 != j)
        };
        Pivot {
            index: support[*p],
            shares: (0..n).filter(is_share).map(|j| (support[j], column[j])).collect(),
        }
    };
    Some(columns.iter().map(pivot).collect())
}

/// The rows with b = 0 whose diagonal has one sign and reaches all their indices, each with a weight of that sign.
fn candidates<T: Real>(data: &Data<'_, T>) -> Option<Vec<Option<T>>> {
    let (terms, m) = (data.a.terms()?, data.b.len());
    let (mut signs, mut is_out): (_, Vec<bool>) =
        (vec![[false; 2]; m], data.b.iter().map(|&b| b != T::zero()).collect());
    for (terms, block) in terms.blocks().iter().zip(data.cone().blocks()) {
        if !block.is_semidefinite() || block.is_complex() {
            terms.terms.iter().for_each(|term| is_out[term.row as usize] = true);
            continue;
        }
        let on_diagonal: Vec<_> =
            terms.terms.iter().filter(|term| term.i == term.j).map(|term| (term.i, term.row)).collect();
        for term in &terms.terms {
            let (row, reaches) =
                (term.row as usize, |i: u32| on_diagonal.binary_search(&(i, term.row)).is_ok());
            is_out[row] = is_out[row] || term.i != term.j && !(reaches(term.i) && reaches(term.j));
            signs[row][usize::from(term.value > T::zero())] |= term.i == term.j;
        }
    }
    let weight = |row: usize| {
        (!is_out[row] && signs[row][0] != signs[row][1])
            .then(|| T::of(if signs[row][1] { 1.0 } else { -1.0 }) / data.a.norms()[row])
    };
    Some((0..m).map(weight).collect::<Vec<_>>()).filter(|weights| weights.iter().any(Option::is_some))
}

/// Each block's terms in the rows that have a weight, weighted, and sorted by rows.
fn weighted<T: Real>(block: &BlockTerms<T>, weights: &[Option<T>]) -> Vec<Term<T>> {
    let scale = |term: &Term<T>| Some(Term { value: term.value * weights[term.row as usize]?, ..*term });
    let mut terms: Vec<Term<T>> = block.terms.iter().filter_map(scale).collect();
    terms.sort_by_key(|term| term.row);
    terms
}

pub fn rewrite<T: Real>(data: &Data<'_, T>) -> Option<Layer<'static, T>> {
    let (mut weights, mut budget, cone) = (candidates(data)?, TEST_BUDGET, data.cone());
    let blocks = || data.a.terms().into_iter().flat_map(|terms| terms.blocks()).zip(cone.blocks());
    for (block, _) in blocks().filter(|(_, block)| block.is_matrix()) {
        for row in weighted(block, &weights).chunk_by(|a, b| a.row == b.row) {
            weights[row[0].row as usize].take_if(|_| pivots(block, row, &mut budget).is_none());
        }
    }
    let rows: Vec<(u32, T)> =
        (0..).zip(&weights).filter_map(|(row, weight)| Some((row, (*weight)?))).collect();
    let of_block = |(block, kind): (&BlockTerms<T>, &Block)| {
        let terms = weighted(block, &weights);
        let alone =
            || terms.iter().map(|term| Pivot { index: term.i as usize, shares: Vec::new() }).collect();
        if kind.is_matrix() { pivots(block, &terms, &mut { TEST_BUDGET }) } else { Some(alone()) }
    };
    let basis = Basis(blocks().map(of_block).collect::<Option<_>>().filter(|_| !rows.is_empty())?);
    let listing = basis.applied_to(&Listing::of(data)?)?;
    let in_cone = |(k, pivots): (usize, &Vec<Pivot<T>>)| {
        Vec::from_iter(pivots.iter().map(|pivot| (cone.indices(k).start + pivot.index) as u32))
    };
    let mut indices: Vec<u32> = basis.0.iter().enumerate().flat_map(in_cone).collect();
    indices.sort_unstable();
    indices.dedup();
    let mut program = Program::new(&listing, &Units::new(data).primal);
    faces::restrict(&mut program, rows, &indices);
    program.reduce(data.a.alarm);
    program.finish(&listing)?.after(basis, None).analysed()
}

impl<T: Real> Basis<T> {
    /// In the new coordinates, unless that takes too many terms. A block that changes loses its registered vectors.
    fn applied_to(&self, old: &Listing<T>) -> Option<Listing<T>> {
        let (mut new, mut room) =
            (Listing::empty(old.cone(), old.b.clone()), MOST_GROWTH[0] + MOST_GROWTH[1] * old.terms.len());
        for (k, (block, pivots)) in old.terms.blocks().iter().zip(&self.0).enumerate() {
            if pivots.is_empty() || !old.cone().blocks()[k].is_matrix() {
                new.terms.add_block(k, block, |row| row as usize);
                continue;
            }
            room += 2 * block.order.pow(2);
            let mut images: Vec<_> = (0..block.order).map(|i| vec![(i, T::one())]).collect();
            pivots.iter().for_each(|pivot| {
                images[pivot.index].extend(pivot.shares.iter().map(|&(j, share)| (j, -share)))
            });
            for i in block.order..block.order + block.vectors().ncols() {
                let parts = block
                    .spelled(i)
                    .into_iter()
                    .flat_map(|(j, a)| images[j].iter().map(move |&(at, b)| (at as u32, a * b)));
                let mut image = parts.collect();
                super::reduce::combine(&mut image);
                images.push(image.into_iter().map(|(at, value)| (at as usize, value)).collect());
            }
            for &term in &block.terms {
                let [u, v] = [term.i, term.j].map(|i| images[i as usize].as_slice());
                room = room.checked_sub(u.len() * v.len())?;
                term.expand([u, v], |i, j, value| new.terms.add(term.row as usize, k, i, j, value));
            }
        }
        new.finish()
    }

    /// X ← TXTᵀ and Z ← T⁻ᵀZT⁻¹, for T = I + `sign`·(the shares, in the rows of their pivots).
    fn turn(&self, mut point: Triple<T>, sign: f64) -> Triple<T> {
        let add = |mut a: MatMut<'_, T>, to: usize, from: usize, share: T| {
            (0..a.nrows()).for_each(|i| a[(i, to)] = a[(i, to)] + share * a[(i, from)]);
            (0..a.nrows()).for_each(|i| {
                a[(to, i)] = if i == to { a[(to, i)] + share * a[(from, i)] } else { a[(i, to)] }
            });
        };
        for (k, pivots) in self.0.iter().enumerate() {
            for (p, &(j, share)) in
                pivots.iter().flat_map(|pivot| pivot.shares.iter().map(|share| (pivot.index, share)))
            {
                add(point.x.view_mut().matrix_mut(k), p, j, T::of(sign) * share);
                add(point.z.view_mut().matrix_mut(k), j, p, T::of(-sign) * share);
            }
        }
        point
    }
}

impl<T: Real> Prelude<T> for Basis<T> {
    fn carry_in(&self, point: Triple<T>) -> Triple<T> {
        self.turn(point, 1.0)
    }

    fn lift(&self, point: Triple<T>) -> Triple<T> {
        self.turn(point, -1.0)
    }
}
