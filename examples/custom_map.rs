//! A constraint map of your own: the least value of a cosine polynomial, by a sum of squares.
//!
//! p(θ) = c₀ + 2·Σ cₖ·cos kθ is nonnegative exactly when cₖ is the sum of the k-th diagonal of some
//! X ⪰ 0. The rows are Toeplitz matrices, and none of them is ever stored.

use hubersdp::{
    BlocksMut, BlocksRef, Cone, Cost, LinearConstraintMap, Problem, Settings, Solver, Start, Status,
    conformance,
};

/// The sums of the diagonals 1 to n − 1.
struct DiagonalSums(Cone);

impl LinearConstraintMap for DiagonalSums {
    fn cone(&self) -> &Cone {
        &self.0
    }

    fn rows(&self) -> usize {
        self.0.order() - 1
    }

    fn apply(&self, x: BlocksRef<'_>, out: &mut [f64]) {
        for (k, out) in (1..).zip(out) {
            *out = (k..self.0.order()).map(|i| x.get(0, i, i - k)).sum();
        }
    }

    fn add_adjoint(&self, y: &[f64], mut out: BlocksMut<'_>) {
        // A row that reads an entry once has ½ on each side of the diagonal.
        for (k, y) in (1..).zip(y) {
            (k..self.0.order()).for_each(|i| out.add(0, i, i - k, y / 2.0));
        }
    }

    // Optional, and one of several ways to go faster. The rows are orthogonal, so AA* is diagonal.
    fn solve_gram(&self, rhs: &mut [f64]) -> bool {
        (1..).zip(rhs).for_each(|(k, value)| *value /= (self.0.order() - k) as f64 / 2.0);
        true
    }
}

fn main() -> hubersdp::Result<()> {
    let n = 30;
    let map = DiagonalSums(Cone::psd(n));
    conformance::check_map(&map)?;

    // With c₀ = 0, the least value is minus the least trace.
    let coefficients: Vec<f64> = (1..n).map(|k| ((k * k) as f64).sin() / k as f64).collect();
    let trace = Cost::sparse(map.cone(), (0..n).map(|i| (0, i, i, 1.0)))?;
    let problem = Problem::minimize(map, coefficients.clone(), trace)?;
    let settings = Settings::default().with_start(Start::Admm).with_start_iterations(10);
    let solution = Solver::new(&problem).with_settings(settings).solve()?;

    let p = |angle: f64| (1..).zip(&coefficients).map(|(k, c)| 2.0 * c * (f64::from(k) * angle).cos()).sum();
    let sampled = (0..=31_416).map(|step| p(f64::from(step) * 1e-4)).fold(f64::INFINITY, f64::min);
    println!("least value: {:.5} by the SDP, {sampled:.5} on a grid", -solution.objective());
    assert_eq!(solution.status(), Status::Solved);
    assert!((sampled + solution.objective()).abs() < 1e-4);
    Ok(())
}
