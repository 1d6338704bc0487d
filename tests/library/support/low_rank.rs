//! Sparse problems of any order whose optimum is known, and has a low rank.

use super::wrappers::Unlisted;
use fastrand::Rng;
use hubersdp::maps::{RowTerms, SparseRows};
use hubersdp::{Block, Cone, Cost, Problem};

/// Entries (block, i, j, value), as for [`RowTerms::add`].
pub type Row = Vec<(usize, usize, usize, f64)>;

pub struct Sparse {
    pub cone: Cone,
    pub rows: Vec<(Row, f64)>,
    pub cost: Row,
    pub optimum: f64,
}

fn sign(rng: &mut Rng) -> f64 {
    if rng.bool() { 1.0 } else { -1.0 }
}

/// A ring with chords.
fn expander(n: usize, chords: usize, rng: &mut Rng) -> Vec<(usize, usize)> {
    let pairs = (0..n * (1 + chords)).map(|k| (k % n, if k < n { (k + 1) % n } else { rng.usize(..n) }));
    let mut edges: Vec<_> = pairs.filter(|(i, j)| i != j).map(|(i, j)| (i.min(j), i.max(j))).collect();
    edges.sort_unstable();
    edges.dedup();
    edges
}

impl Sparse {
    pub fn listed(&self) -> Problem<SparseRows> {
        let mut terms = RowTerms::new(&self.cone, self.rows.len());
        for (row, (entries, _)) in self.rows.iter().enumerate() {
            entries.iter().for_each(|&(k, i, j, value)| terms.add(row, k, i, j, value));
        }
        let (rhs, cost) =
            (self.rows.iter().map(|row| row.1).collect(), Cost::sparse(&self.cone, self.cost.clone()));
        Problem::minimize(SparseRows::new(terms).unwrap(), rhs, cost.unwrap()).unwrap()
    }

    pub fn unlisted(&self) -> Problem<Unlisted<SparseRows>> {
        let listed = self.listed();
        Problem::minimize(Unlisted(listed.map().clone()), listed.rhs().to_vec(), listed.cost().clone())
            .unwrap()
    }

    /// The least trace with some entries of a matrix of signs uvᵀ in a corner, which is 2‖u‖‖v‖.
    pub fn completion(side: usize, rng: &mut Rng) -> Self {
        let signs: Vec<f64> = (0..2 * side).map(|_| sign(rng)).collect();
        let places = expander(side, 8, rng).into_iter().flat_map(|(i, j)| [(i, side + j), (j, side + i)]);
        let rows = places.map(|(i, j)| (vec![(0, i, j, 0.5)], signs[i] * signs[j])).collect();
        let cost = (0..2 * side).map(|i| (0, i, i, 1.0)).collect();
        Self { cone: Cone::psd(2 * side), rows, cost, optimum: 2.0 * side as f64 }
    }

    /// `count` rotations of the plane from exact relative ones. The two rows of each are `count` apart, and have
    /// the lengths 1 and 2.
    pub fn rotations(count: usize, chords: usize, rng: &mut Rng) -> Self {
        let (angles, edges): (Vec<f64>, _) =
            ((0..count).map(|_| 6.0 * rng.f64()).collect(), expander(count, chords, rng));
        let frame = |a: usize| [((a, a), 1.0), ((count + a, count + a), 4.0), ((a, count + a), 0.0)];
        let rows =
            (0..count).flat_map(frame).map(|((i, j), fixed)| (vec![(0, i, j, 3.0)], 3.0 * fixed)).collect();
        let relative = |&(a, b): &(usize, usize)| {
            let (sin, cos) = (angles[a] - angles[b]).sin_cos();
            [
                (a, b, cos),
                (a, count + b, -sin / 2.0),
                (count + a, b, sin / 2.0),
                (count + a, count + b, cos / 4.0),
            ]
        };
        let cost = edges.iter().flat_map(relative).map(|(i, j, value)| (0, i, j, -value)).collect();
        Self { cone: Cone::psd(2 * count), rows, cost, optimum: -4.0 * edges.len() as f64 }
    }

    /// Two PSD blocks, a nonnegative and a free one, with rows that join them. At the optimum each PSD block is ssᵀ
    /// for signs s, and its Z is a Laplacian with those signs. Half of the nonnegative entries are zero.
    pub fn mixed(n: usize, rng: &mut Rng) -> Self {
        const VECTOR: usize = 6;
        let cone =
            Cone::new([Block::Psd(n), Block::Nonnegative(VECTOR), Block::Psd(n / 2), Block::Free(VECTOR)]);
        let signs: Vec<f64> = (0..n).map(|_| sign(rng)).collect();
        let value = |&(k, i, j, weight): &(usize, usize, usize, f64)| match k {
            1 => weight * (i % 2) as f64,
            3 => weight * (i as f64 - 2.5),
            _ => weight * signs[i] * signs[j] * if i == j { 1.0 } else { 2.0 },
        };
        let (mut cost, mut rows): (Row, Vec<Row>) =
            ((0..VECTOR).step_by(2).map(|i| (1, i, i, 1.0)).collect(), Vec::new());
        for (k, order) in [(0, n), (2, n / 2)] {
            for (i, j) in expander(order, 3, rng) {
                cost.extend([(k, i, i, 1.0), (k, j, j, 1.0), (k, i, j, -signs[i] * signs[j])]);
            }
            rows.extend((0..order).map(|i| vec![(k, i, i, 1.0), (k, i, (i + 7) % order, 0.1 * sign(rng))]));
        }
        for at in 0..4 * VECTOR {
            let (i, j) = (rng.usize(..n), rng.usize(..n / 2));
            let [slack, free] = [at % VECTOR, at / 4];
            rows.push(vec![
                (0, i, i, 1.0),
                (2, j, j, sign(rng)),
                (1, slack, slack, 1.0 + rng.f64()),
                (3, free, free, 1.0 + rng.f64()),
            ]);
        }
        for row in &rows {
            let y = rng.f64() - 0.5;
            cost.extend(row.iter().map(|&(k, i, j, weight)| (k, i, j, y * weight)));
        }
        let rows = rows.into_iter().map(|row| (row.clone(), row.iter().map(value).sum())).collect();
        Self { cone, rows, optimum: cost.iter().map(value).sum(), cost }
    }
}
