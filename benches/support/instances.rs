//! Random problems of each class. The same arguments always give the same problem.

use fastrand::Rng;
use hubersdp::faer::Mat;
use hubersdp::maps::{RowTerms, SparseRows};
use hubersdp::models::{Biq, Cluster, Kernel, MaxCut, RankOne, Tensor, Theta};
use hubersdp::{Block, BlockMatrix, Cone, Cost, LinearConstraintMap, Problem, Result, SharedMap};

const SEED: u64 = 1;

fn signed(rng: &mut Rng) -> f64 {
    2.0 * rng.f64() - 1.0
}

/// `count` distinct pairs i < j.
fn pairs(n: usize, count: usize, rng: &mut Rng) -> Vec<(usize, usize)> {
    let mut chosen = std::collections::BTreeSet::new();
    while chosen.len() < count.min(n * (n - 1) / 2) {
        let (i, j) = (rng.usize(..n), rng.usize(..n));
        if i < j {
            chosen.insert((i, j));
        }
    }
    chosen.into_iter().collect()
}

/// With unit weights, as in the first Gset graphs.
pub fn max_cut(n: usize, edges: usize) -> Result<Problem<SharedMap>> {
    let edges = pairs(n, edges, &mut Rng::with_seed(SEED));
    let weighted: Vec<_> = edges.into_iter().map(|(i, j)| (i, j, 1.0)).collect();
    Ok(MaxCut::new(n, &weighted)?.problem().clone())
}

pub fn theta(n: usize, edges: usize) -> Result<Problem<SharedMap>> {
    Ok(Theta::new(n, pairs(n, edges, &mut Rng::with_seed(SEED)))?.problem().clone())
}

/// A tenth of the entries are nonzero, as in Beasley's instances.
pub fn biq(n: usize) -> Result<Problem<SharedMap>> {
    let rng = &mut Rng::with_seed(SEED);
    let places = pairs(n, n * (n - 1) / 20, rng).into_iter().chain((0..n).step_by(10).map(|i| (i, i)));
    let entries: Vec<_> = places.map(|(i, j)| (i, j, signed(rng))).collect();
    Ok(Biq::new(n, &entries)?.problem().clone())
}

/// Three groups of points in four dimensions.
pub fn cluster(n: usize) -> Result<Problem<SharedMap>> {
    let mut rng = Rng::with_seed(SEED);
    let points = Mat::from_fn(n, 4, |i, j| f64::from(i % 3 == j) + rng.f64());
    Ok(Cluster::new(points.as_ref(), 3, Kernel::Linear)?.problem().clone())
}

/// The best rank-one approximation of a dense side × side × side tensor.
pub fn tensor(side: usize) -> Result<Problem<SharedMap>> {
    let rng = &mut Rng::with_seed(SEED);
    let index = |at: usize| vec![at % side, at / side % side, at / (side * side)];
    let entries = (0..side.pow(3)).map(|at| (index(at), signed(rng)));
    Ok(RankOne::new(&Tensor::new(&[side; 3], entries)?)?.problem().clone())
}

/// Sparse rows with no structure, over `blocks` blocks of order n.
///
/// X = I is strictly feasible, and so is y = 0 since C is diagonally dominant. So there is a solution.
pub fn general(blocks: usize, n: usize, rows: usize) -> Result<Problem<SparseRows>> {
    let (cone, rng) = (Cone::new(vec![Block::Psd(n); blocks]), &mut Rng::with_seed(SEED));
    let mut terms = RowTerms::new(&cone, rows);
    for row in 0..rows {
        for (i, j) in pairs(n + 1, 6, rng) {
            // From i < j ≤ n to i ≤ j < n, which takes in the diagonal.
            terms.add(row, rng.usize(..blocks), i, j - 1, signed(rng));
        }
    }
    let (map, mut rhs) = (SparseRows::new(terms)?, vec![0.0; rows]);
    map.apply(BlockMatrix::from_fn(&cone, |_, i, j| f64::from(i == j)).view(), &mut rhs);

    let mut cost = Vec::new();
    for block in 0..blocks {
        cost.extend((0..n).map(|i| (block, i, i, 1.0)));
        for (i, j) in pairs(n, 3 * n, rng) {
            let value = signed(rng);
            cost.extend([(block, i, j, value), (block, i, i, value.abs()), (block, j, j, value.abs())]);
        }
    }
    Problem::minimize(map, rhs, Cost::sparse(&cone, cost)?)
}
