//! An equivalent problem over a better cone: PSD blocks fall into the components that the data connect,
//! and a free variable that was split into two nonnegative ones becomes free again.
//!
//! The rows stay as they are, so y is shared. Points are judged on the original problem.

use super::data::Data;
use super::point::{Point, Primal};
use crate::cone::{Block, BlockMatrix, Cone};
use crate::linalg::{Factor, Real};
use crate::operator::cost::Part;
use crate::operator::{Cost, RowTerms, SparseRows};
use std::collections::HashMap;

/// A block is split if that leaves at most this share of its n³.
const WORTHWHILE_SHARE: f64 = 0.7;

/// A block below this order gains too little from being split.
const LEAST_SPLIT_ORDER: usize = 12;

/// A block of the original cone, and an index in it.
type Place = (usize, usize);

pub struct Reduction<T> {
    pub map: SparseRows<T>,
    pub cost: Cost<T>,
    /// For each new block, where its indices come from.
    sources: Vec<Vec<Place>>,
    /// The negative halves of the last block, if that is of merged pairs.
    negatives: Vec<Place>,
    original: Cone,
}

impl<T: Real> Reduction<T> {
    /// `None` if there is nothing to gain, or the rows are not listed.
    pub fn new(data: &Data<'_, T>) -> Option<Self> {
        let (terms, cone) = (data.a.terms()?, data.cone());
        let (positives, negatives) = split_pairs(data, terms);
        let mut changed = !positives.is_empty();
        let paired: std::collections::HashSet<Place> = positives.iter().chain(&negatives).copied().collect();
        let (mut blocks, mut sources, mut singles) = (Vec::new(), Vec::<Vec<Place>>::new(), Vec::new());
        for (k, &block) in cone.blocks().iter().enumerate() {
            let all = (0..block.order()).map(|i| (k, i));
            if let Block::Nonnegative(_) = block {
                singles.extend(all.filter(|place| !paired.contains(place)));
            } else if let Some(components) = components(data, terms, k) {
                changed = true;
                let (alone, joined): (Vec<_>, Vec<_>) =
                    components.into_iter().partition(|part| part.len() == 1);
                singles.extend(alone.concat());
                blocks.extend(joined.iter().map(|part| Block::Psd(part.len())));
                sources.extend(joined);
            } else {
                blocks.push(block);
                sources.push(all.collect());
            }
        }
        changed.then_some(())?;
        for (block, places) in
            [(Block::Nonnegative(singles.len()), singles), (Block::Free(positives.len()), positives)]
        {
            if !places.is_empty() {
                blocks.push(block);
                sources.push(places);
            }
        }
        let (map, cost) = carry_over(data, terms, &Cone::new(blocks), &sources)?;
        Some(Self { map, cost, sources, negatives, original: cone.clone() })
    }

    /// Calls `visit` with the position of each stored number in the reduced cone and in the original one.
    fn for_each_entry(&self, mut visit: impl FnMut(usize, usize)) {
        let mut at = 0;
        for (block, places) in self.cost.cone().blocks().iter().zip(&self.sources) {
            for (column, &(k, j)) in places.iter().enumerate() {
                for &(_, i) in if block.is_matrix() { places } else { &places[column..=column] } {
                    visit(at, self.position(k, i, j));
                    at += 1;
                }
            }
        }
    }

    fn position(&self, k: usize, i: usize, j: usize) -> usize {
        self.original.range(k).start + self.original.blocks()[k].position(i, j)
    }

    /// The positions of each merged pair's halves in the original cone.
    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        let halves = self.sources.last().into_iter().flatten().zip(&self.negatives);
        halves.map(|(&(k, i), &(l, j))| (self.position(k, i, i), self.position(l, j, j)))
    }

    pub fn expand(&self, point: &Point<T>) -> Point<T> {
        let scatter = |reduced: &BlockMatrix<T>| {
            let mut out = BlockMatrix::zeros(&self.original);
            self.for_each_entry(|from, to| out[to] = reduced[from]);
            self.pairs().for_each(|(plus, minus)| {
                (out[plus], out[minus]) = (out[plus].positive_part(), (-out[plus]).positive_part())
            });
            out
        };
        let x = match &point.x {
            // Components may share columns, since nothing reads the entries between them.
            Primal::Factored(factors) if self.negatives.is_empty() => {
                let width = factors.iter().map(Factor::ncols).max().unwrap_or(0);
                let empty = |block: &Block| {
                    Factor::zeros(block.order(), width.min(if block.is_matrix() { block.order() } else { 1 }))
                };
                let mut out: Vec<Factor<T>> = self.original.blocks().iter().map(empty).collect();
                for (factor, places) in factors.iter().zip(&self.sources) {
                    for (row, &(k, i)) in places.iter().enumerate() {
                        out[k].row_mut(i).iter_mut().zip(factor.row(row)).for_each(|(to, &from)| *to = from);
                    }
                }
                Primal::Factored(out)
            }
            x => Primal::Dense(scatter(&x.matrix(self.cost.cone()))),
        };
        Point { x, y: point.y.clone(), z: point.z.as_ref().map(scatter) }
    }

    pub fn restrict(&self, point: &Point<T>) -> Point<T> {
        let gather = |original: &BlockMatrix<T>| {
            let (mut merged, mut out) = (original.clone(), BlockMatrix::zeros(self.cost.cone()));
            self.pairs().for_each(|(plus, minus)| merged[plus] = original[plus] - original[minus]);
            self.for_each_entry(|to, from| out[to] = merged[from]);
            out
        };
        Point {
            x: Primal::Dense(gather(&point.x.matrix(&self.original))),
            y: point.y.clone(),
            z: point.z.as_ref().map(gather),
        }
    }
}

/// Nonnegative variables whose columns and costs are each other's negatives.
fn split_pairs<T: Real>(data: &Data<'_, T>, terms: &RowTerms<T>) -> (Vec<Place>, Vec<Place>) {
    let (mut waiting, mut pairs) = (HashMap::<Vec<(u32, u64)>, Vec<Place>>::new(), (Vec::new(), Vec::new()));
    let blocks = terms.blocks().iter().zip(data.cone().blocks()).enumerate();
    for (k, (block, _)) in blocks.filter(|(_, (_, block))| matches!(block, Block::Nonnegative(_))) {
        for column in block.terms.chunk_by(|a, b| a.i == b.i) {
            let place = (k, column[0].i as usize);
            let entries = column
                .iter()
                .map(|term| (term.row, term.value))
                .chain([(u32::MAX, data.cost.diagonal(k, place.1))]);
            // Adding zero makes both zeros the same.
            let key = |sign: f64| {
                entries
                    .clone()
                    .map(|(row, value)| (row, (sign * value.as_f64() + 0.0).to_bits()))
                    .collect::<Vec<_>>()
            };
            match waiting.get_mut(&key(-1.0)).and_then(Vec::pop) {
                Some(partner) => pairs.extend([(partner, place)]),
                None => waiting.entry(key(1.0)).or_default().push(place),
            }
        }
    }
    pairs
}

/// The connected parts of block `k`, if it is a PSD block that is worth splitting.
fn components<T: Real>(data: &Data<'_, T>, terms: &RowTerms<T>, k: usize) -> Option<Vec<Vec<Place>>> {
    let (block, n) = (&terms.blocks()[k], terms.blocks()[k].order);
    (data.cone().blocks()[k].is_matrix() && n >= LEAST_SPLIT_ORDER && block.vectors.is_empty())
        .then_some(())?;
    let cost: Box<dyn Iterator<Item = (usize, usize)>> = match &data.cost.parts()[k] {
        Part::Sparse(cost) => Box::new(cost.iter().map(|(i, j, _)| (i, j))),
        Part::Dense(cost) => {
            Box::new((0..n * n).filter(|&at| cost[at] != T::zero()).map(|at| (at % n, at / n)))
        }
        Part::LowRank { .. } => return None,
    };
    let mut parent: Vec<usize> = (0..n).collect();
    let root = |parent: &mut [usize], mut i: usize| {
        while parent[i] != i {
            (parent[i], i) = (parent[parent[i]], parent[i]);
        }
        i
    };
    for (i, j) in block.terms.iter().map(|term| term.indices()).chain(cost) {
        let (a, b) = (root(&mut parent, i), root(&mut parent, j));
        parent[a.max(b)] = a.min(b);
    }
    let mut parts = vec![Vec::new(); n];
    (0..n).for_each(|i| parts[root(&mut parent, i)].push((k, i)));
    parts.retain(|part| !part.is_empty());
    (parts.iter().map(|part| (part.len() as f64 / n as f64).powi(3)).sum::<f64>() <= WORTHWHILE_SHARE)
        .then_some(parts)
}

/// The rows and the cost, over the new cone.
fn carry_over<T: Real>(
    data: &Data<'_, T>,
    terms: &RowTerms<T>,
    cone: &Cone,
    sources: &[Vec<Place>],
) -> Option<(SparseRows<T>, Cost<T>)> {
    let mut target: Vec<Vec<Option<Place>>> =
        data.cone().blocks().iter().map(|block| vec![None; block.order()]).collect();
    for (block, places) in sources.iter().enumerate() {
        places.iter().enumerate().for_each(|(index, &(k, i))| target[k][i] = Some((block, index)));
    }
    let (mut rows, mut costs, whole_cost) =
        (RowTerms::new(cone, terms.rows()), Vec::new(), data.cost.to_matrix());
    for (block, target) in terms.blocks().iter().zip(&target) {
        // A block with registered vectors is kept whole, so their indices hold.
        let whole = target[0].map_or(0, |place| place.0);
        for vector in block.vectors.chunks(block.order) {
            rows.register_vector(whole, vector);
        }
        let moved = |i: usize| target.get(i).copied().unwrap_or(Some((whole, i)));
        for term in &block.terms {
            if let (Some((k, i)), Some((_, j))) = (moved(term.i as usize), moved(term.j as usize)) {
                rows.add(term.row as usize, k, i, j, term.value);
            }
        }
    }
    for (block, places) in sources.iter().enumerate() {
        for (column, &(k, j)) in places.iter().enumerate() {
            let first = if cone.blocks()[block].is_matrix() { 0 } else { column };
            let entries =
                (first..=column).map(|row| (block, row, column, whole_cost.get(k, places[row].1, j)));
            costs.extend(entries.filter(|entry| entry.3 != T::zero()));
        }
    }
    Some((SparseRows::new(rows).ok()?, Cost::sparse(cone, costs).ok()?))
}
