//! Problems whose map is a user's: plain loops over thin factors, with nothing said of its rows.

use fastrand::Rng;
use hubersdp::{BlocksMut, BlocksRef, Cone, Cost, Factor, LinearConstraintMap, Problem, Result, Workspace};

/// For each pair, Xᵢⱼ + `own`·(Xᵢᵢ + Xⱼⱼ).
pub struct Pairs {
    cone: Cone,
    pairs: Vec<(usize, usize)>,
    own: f64,
}

impl LinearConstraintMap for Pairs {
    fn cone(&self) -> &Cone {
        &self.cone
    }

    fn rows(&self) -> usize {
        self.pairs.len()
    }

    fn apply(&self, x: BlocksRef<'_>, out: &mut [f64]) {
        for (out, &(i, j)) in out.iter_mut().zip(&self.pairs) {
            *out = x.get(0, i, j) + self.own * (x.get(0, i, i) + x.get(0, j, j));
        }
    }

    fn add_adjoint(&self, y: &[f64], mut out: BlocksMut<'_>) {
        for (y, &(i, j)) in y.iter().zip(&self.pairs) {
            [(i, j, 0.5), (i, i, self.own), (j, j, self.own)]
                .into_iter()
                .for_each(|(i, j, a)| out.add(0, i, j, a * y));
        }
    }

    fn apply_factors(&self, u: &[Factor], v: &[Factor], out: &mut [f64], _: &mut Workspace) {
        for (out, &(i, j)) in out.iter_mut().zip(&self.pairs) {
            let columns = u[0].row(i).iter().zip(u[0].row(j)).zip(v[0].row(i).iter().zip(v[0].row(j)));
            *out = columns
                .map(|((ui, uj), (vi, vj))| 0.5 * (ui * vj + uj * vi) + self.own * (ui * vi + uj * vj))
                .sum();
        }
    }

    fn add_adjoint_times(&self, y: &[f64], u: &[Factor], out: &mut [Factor], _: &mut Workspace) {
        for (y, &(i, j)) in y.iter().zip(&self.pairs) {
            for (to, from) in [(i, j), (j, i)] {
                let columns = out[0].row_mut(to).iter_mut().zip(u[0].row(to).iter().zip(u[0].row(from)));
                columns.for_each(|(out, (near, far))| *out += y * (0.5 * far + self.own * near));
            }
        }
    }
}

/// The least trace that explains what the map sees of a random X of this rank.
fn planted(
    n: usize,
    rank: usize,
    per_index: usize,
    own: f64,
    partner: impl Fn(usize, &mut Rng) -> Option<usize>,
) -> Result<Problem<Pairs>> {
    let mut rng = Rng::with_seed(1);
    let mut pairs: Vec<_> = (0..n * per_index)
        .filter_map(|at| Some((at / per_index, partner(at / per_index, &mut rng)?)))
        .collect();
    pairs.sort_unstable();
    pairs.dedup();
    let (map, truth) =
        (Pairs { cone: Cone::psd(n), pairs, own }, [Factor::from_fn(n, rank, |_, _| 2.0 * rng.f64() - 1.0)]);
    let (mut rhs, trace) = (vec![0.0; map.rows()], Cost::sparse(&map.cone, (0..n).map(|i| (0, i, i, 1.0)))?);
    map.apply_factors(&truth, &truth, &mut rhs, &mut Workspace::default());
    Problem::minimize(map, rhs, trace)
}

/// 6·ln n entries in each row of a matrix of order n/2.
pub fn completion(n: usize) -> Result<Problem<Pairs>> {
    planted(n, 2, (6.0 * (n as f64).ln()) as usize, 0.0, |i, rng| (i < n / 2).then(|| rng.usize(n / 2..n)))
}

/// The squared distances from each of n points to 2·ln n others.
pub fn distances(n: usize) -> Result<Problem<Pairs>> {
    planted(n, 3, (2.0 * (n as f64).ln()) as usize, -0.5, |i, rng| Some(rng.usize(..n)).filter(|&j| j != i))
}
