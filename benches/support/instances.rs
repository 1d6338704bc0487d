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

/// θ of Sloane's graph for codes that correct one deletion in words of so many bits, which is very degenerate.
pub fn deletion_code(bits: usize) -> Result<Problem<SharedMap>> {
    let shortened = |word: usize| (0..bits).map(move |at| word >> (at + 1) << at | word & ((1 << at) - 1));
    let clash = |&(a, b): &(usize, usize)| shortened(a).any(|rest| shortened(b).any(|other| rest == other));
    let pairs = (0..1 << bits).flat_map(|b| (0..b).map(move |a| (a, b)));
    Ok(Theta::new(1 << bits, pairs.filter(clash))?.problem().clone())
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

/// Four groups of points in three dimensions that run into each other, with X ≥ 0.
pub fn overlapping_groups(n: usize) -> Result<Problem<SharedMap>> {
    let rng = &mut Rng::with_seed(SEED);
    let points =
        Mat::from_fn(n, 3, |i, j| 3.0 * f64::from(i % 4 == j) + signed(rng) + signed(rng) + signed(rng));
    Ok(Cluster::new(points.as_ref(), 4, Kernel::Linear)?.nonnegative()?.problem().clone())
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

/// The same problem, with its map's type hidden.
pub fn shared(problem: Problem<SparseRows>) -> Result<Problem<SharedMap>> {
    let map: SharedMap = std::sync::Arc::new(problem.map().clone());
    Problem::new(problem.sense(), map, problem.rhs().to_vec(), problem.cost().clone())
}

/// Two sizes of each class, each of which takes ADMM and Newton a few seconds at most.
pub fn of_each_class() -> Result<Vec<(String, Problem<SharedMap>)>> {
    type Make = fn(usize) -> Result<Problem<SharedMap>>;
    let classes: [(&str, Make, [usize; 2]); 8] = [
        ("maxcut", |n| max_cut(n, 3 * n), [250, 500]),
        ("theta", |n| theta(n, n * n / 12), [150, 250]),
        ("deletion code", deletion_code, [6, 7]),
        ("biq", biq, [150, 300]),
        ("cluster", cluster, [200, 400]),
        ("cluster with X >= 0", overlapping_groups, [50, 80]),
        ("tensor", tensor, [10, 14]),
        ("general", |n| shared(general(4, n, 10 * n)?), [40, 100]),
    ];
    let cases = classes.into_iter().flat_map(|(name, make, sizes)| sizes.map(|size| (name, make, size)));
    cases.map(|(name, make, size)| Ok((format!("{name} {size}"), make(size)?))).collect()
}
