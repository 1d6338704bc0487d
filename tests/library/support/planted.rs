//! Problems built around a known solution.

use super::random::{self, Rows};
use super::reference::{adjoint, apply, combination, dot};
use fastrand::Rng;
use hubersdp::{BlockMatrix, Cone, Cost, LinearConstraintMap, Problem};

/// A minimisation with the optimal point (x, y, z).
pub struct Planted<M> {
    pub problem: Problem<M>,
    pub x: BlockMatrix,
    pub y: Vec<f64>,
    pub z: BlockMatrix,
    pub optimum: f64,
}

impl<M: LinearConstraintMap> Planted<M> {
    /// `ranks` has those of X and Z in each block. Complementarity is strict where they add up to the order.
    pub fn new(map: M, ranks: &[(usize, usize)], seed: u64) -> Self {
        let cone = map.cone().clone();
        let size = |i: usize, rank: usize| if i < rank { 1.0 + i as f64 / rank as f64 } else { 0.0 };
        let x = random::with_eigenvalues(&cone, seed, |k, i| size(i, ranks[k].0));
        let z =
            random::with_eigenvalues(&cone, seed, |k, i| size(cone.blocks()[k].order() - 1 - i, ranks[k].1));
        let y = random::vector(map.rows(), &mut Rng::with_seed(!seed));
        let (b, c) = (apply(&map, &x), combination(&[(1.0, &z), (1.0, &adjoint(&map, &y))]));
        let optimum = dot(&c, &x);
        Self { problem: Problem::minimize(map, b, Cost::dense(&c).unwrap()).unwrap(), x, y, z, optimum }
    }
}

/// Rows dense enough to be in general position.
pub fn generic_rows(cone: &Cone, count: usize, seed: u64) -> Rows {
    Rows::new(cone, count, cone.stored(), 0, &mut Rng::with_seed(seed.wrapping_add(1)))
}

/// Order 8 and 14 rows, with X of rank 3. Z of rank 5 is strictly complementary, and of rank 4 is not.
///
/// Both are nondegenerate: 14 ≤ 36 − 15 for the primal, and 14 ≥ 10 for the dual.
pub fn nondegenerate(z_rank: usize, seed: u64) -> Planted<hubersdp::maps::SparseRows> {
    Planted::new(generic_rows(&Cone::psd(8), 14, seed).map(), &[(3, z_rank)], seed)
}
