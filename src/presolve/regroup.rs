//! Indices moved into other blocks, with the rows as they are: what the transforms of the cone share.

use super::{Layer, Rewritten, Transform, Way};
use crate::cone::{Block, BlockMatrix, Cone};
use crate::linalg::Real;
use crate::operator::{Cost, RowTerms, SparseRows};
use crate::problem::Data;

/// A block of the original cone, and an index in it.
pub type Place = (usize, usize);

pub struct Regrouping {
    pub original: Cone,
    pub cone: Cone,
    /// For each new block, where its indices come from. Those of a matrix come from one block.
    pub sources: Vec<Vec<Place>>,
}

/// All the indices of block `k`.
pub fn whole(k: usize, block: Block) -> Vec<Place> {
    (0..block.order()).map(|i| (k, i)).collect()
}

impl Regrouping {
    /// Into these blocks, less the empty ones.
    pub fn new(original: &Cone, groups: Vec<(Block, Vec<Place>)>) -> Self {
        let (blocks, sources): (Vec<_>, Vec<_>) =
            groups.into_iter().filter(|group| !group.1.is_empty()).unzip();
        Self { original: original.clone(), cone: Cone::new(blocks), sources }
    }

    /// Where entry (i, j) of block `k` is among the stored numbers of the original cone.
    fn position(&self, k: usize, i: usize, j: usize) -> usize {
        self.original.range(k).start + self.original.blocks()[k].position(i, j)
    }

    /// Calls `visit` with the position of each stored number in the new cone and in the original one.
    pub fn for_each_entry(&self, mut visit: impl FnMut(usize, usize)) {
        let mut at = 0;
        for (block, places) in self.cone.blocks().iter().zip(&self.sources) {
            for (column, &(k, j)) in places.iter().enumerate() {
                for &(_, i) in if block.is_matrix() { places } else { &places[column..=column] } {
                    visit(at, self.position(k, i, j));
                    at += 1;
                }
            }
        }
    }

    /// For each index of each original block, where it has gone.
    pub fn targets(&self) -> Vec<Vec<Option<Place>>> {
        let mut targets: Vec<_> =
            self.original.blocks().iter().map(|block| vec![None; block.order()]).collect();
        for (block, places) in self.sources.iter().enumerate() {
            places.iter().enumerate().for_each(|(index, &(k, i))| targets[k][i] = Some((block, index)));
        }
        targets
    }

    /// Over the original cone, with zeros where nothing is kept.
    pub fn scatter<T: Real>(&self, matrix: &BlockMatrix<T>) -> BlockMatrix<T> {
        let mut out = BlockMatrix::zeros(&self.original);
        self.for_each_entry(|from, to| out[to] = matrix[from]);
        out
    }

    /// Over the new cone.
    pub fn gather<T: Real>(&self, matrix: &BlockMatrix<T>) -> BlockMatrix<T> {
        let mut out = BlockMatrix::zeros(&self.cone);
        self.for_each_entry(|to, from| out[to] = matrix[from]);
        out
    }

    /// The rows and the cost over the new cone, with the transform that `finish` makes of this.
    pub fn rewrite<'p, T: Real, F: Transform<T> + 'static>(
        self,
        data: &Data<'_, T>,
        finish: impl FnOnce(Self) -> F,
        note: String,
    ) -> Option<Layer<'p, T>> {
        let (terms, cone, sources) = (data.a.terms()?, &self.cone, &self.sources);
        let (mut rows, mut costs, whole_cost) =
            (RowTerms::new(cone, terms.rows()), Vec::new(), data.cost.to_matrix());
        for (block, target) in terms.blocks().iter().zip(&self.targets()) {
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
        let (map, cost) = (Box::new(SparseRows::new(rows).ok()?), Cost::sparse(cone, costs).ok()?);
        Rewritten { map, cost, way: Way::SameRows(Box::new(finish(self))), notes: vec![note] }.analysed()
    }
}
