//! Matrix completion, as a lesson in taking a map from four methods to full speed.
//!
//! The least nuclear norm of a p×q matrix M with some known entries is the least tr X/2 over the X ⪰ 0 of order
//! p + q that have M in a corner. With enough entries, the matrix of low rank that they came from is the answer.
//!
//! ```sh
//! cargo run --release --example completion -- 20000
//! ```

use hubersdp::{
    BlocksMut, BlocksRef, Cone, Cost, Factor, LinearConstraintMap, Problem, Result, Status, Workspace,
    conformance,
};

const RANK: usize = 2;

/// **Step 1: four methods.** These alone are a working map, for as long as n×n matrices fit.
struct Known {
    cone: Cone,
    /// Where the known entries are in X.
    places: Vec<(usize, usize)>,
}

impl LinearConstraintMap for Known {
    fn cone(&self) -> &Cone {
        &self.cone
    }

    fn rows(&self) -> usize {
        self.places.len()
    }

    fn apply(&self, x: BlocksRef<'_>, out: &mut [f64]) {
        for (row, &(i, j)) in self.places.iter().enumerate() {
            out[row] = x.get(0, i, j);
        }
    }

    fn add_adjoint(&self, y: &[f64], mut out: BlocksMut<'_>) {
        // The row's matrix has ½ at (i, j) and at (j, i), and `add` writes both.
        for (row, &(i, j)) in self.places.iter().enumerate() {
            out.add(0, i, j, 0.5 * y[row]);
        }
    }
}

/// **Step 2: thin factors.** The same two maps for X = (UVᵀ + VUᵀ)/2 and for (A\*y)·U, with U and V of a few
/// columns. With both, a problem of low rank is solved and verified in O(nr + m) memory.
struct ThinKnown(Known);

impl LinearConstraintMap for ThinKnown {
    fn cone(&self) -> &Cone {
        self.0.cone()
    }

    fn rows(&self) -> usize {
        self.0.rows()
    }

    fn apply(&self, x: BlocksRef<'_>, out: &mut [f64]) {
        self.0.apply(x, out);
    }

    fn add_adjoint(&self, y: &[f64], out: BlocksMut<'_>) {
        self.0.add_adjoint(y, out);
    }

    // There is one factor for each block of the cone. Plain loops will do: the solver shares out the work.
    fn apply_factors(&self, u: &[Factor], v: &[Factor], out: &mut [f64], _: &mut Workspace) {
        let (u, v) = (&u[0], &v[0]);
        for (row, &(i, j)) in self.0.places.iter().enumerate() {
            out[row] = (0..u.ncols()).map(|c| 0.5 * (u[(i, c)] * v[(j, c)] + v[(i, c)] * u[(j, c)])).sum();
        }
    }

    fn add_adjoint_times(&self, y: &[f64], u: &[Factor], out: &mut [Factor], _: &mut Workspace) {
        let (u, out) = (&u[0], &mut out[0]);
        for (row, &(i, j)) in self.0.places.iter().enumerate() {
            for c in 0..u.ncols() {
                out[(i, c)] += 0.5 * y[row] * u[(j, c)];
                out[(j, c)] += 0.5 * y[row] * u[(i, c)];
            }
        }
    }

    // **Step 3: what else you know.** The norms spare an estimate by random products…
    fn row_norms(&self) -> Option<Vec<f64>> {
        Some(vec![0.5_f64.sqrt(); self.rows()])
    }

    // …and AA* = I/2 helps ADMM and Newton, which take over if the rank turns out not to be low.
    fn solve_gram(&self, rhs: &mut [f64]) -> bool {
        rhs.iter_mut().for_each(|value| *value *= 2.0);
        true
    }
}

/// A random matrix of order `side`, as the factor of X that has it in a corner, and some of its entries.
fn sample(side: usize) -> (Factor, Known) {
    let mut rng = fastrand::Rng::with_seed(1);
    let truth = Factor::from_fn(2 * side, RANK, |_, _| 2.0 * rng.f64() - 1.0);
    let per_row = (12.0 * (side as f64).ln()) as usize;
    let mut places: Vec<_> = (0..side * per_row).map(|at| (at / per_row, side + rng.usize(..side))).collect();
    places.sort_unstable();
    places.dedup();
    (truth, Known { cone: Cone::psd(2 * side), places })
}

fn entry(r: &Factor, (i, j): (usize, usize)) -> f64 {
    r.row(i).iter().zip(r.row(j)).map(|(a, b)| a * b).sum()
}

fn recover(
    lesson: &str,
    map: impl LinearConstraintMap,
    truth: &Factor,
    places: &[(usize, usize)],
) -> Result<()> {
    let (n, known) = (truth.nrows(), places.iter().map(|&place| entry(truth, place)).collect());
    let half_trace = Cost::sparse(map.cone(), (0..n).map(|i| (0, i, i, 0.5)))?;
    let solution = Problem::minimize(map, known, half_trace)?.solve()?;

    // `x()` would form the whole matrix. The factor has all that it does.
    let (r, report) = (&solution.x_factors()[0], solution.report());
    let diagonal_of_m = (0..n / 2).map(|i| (i, n / 2 + i));
    let miss = diagonal_of_m.map(|place| (entry(r, place) - entry(truth, place)).abs()).fold(0.0, f64::max);
    println!(
        "{lesson}: order {n}, {} in {:.2} s with a {} certificate; the diagonal is recovered to {miss:.0e}",
        report.status, report.seconds, report.certificate
    );
    assert!(report.status == Status::Solved && miss < 1e-3);
    Ok(())
}

fn main() -> Result<()> {
    // The kit forms whole matrices, so it gets a small instance.
    conformance::check_map(&ThinKnown(sample(12).1))?;

    let (truth, known) = sample(100);
    recover("four methods", &known, &truth, &known.places)?;

    let side = std::env::args().nth(1).and_then(|side| side.parse().ok()).unwrap_or(1500);
    let (truth, known) = sample(side);
    let thin = ThinKnown(known);
    recover("thin factors", &thin, &truth, &thin.0.places)
}
