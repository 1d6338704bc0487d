//! A preconditioner of your own, which knows something about the rows that the solver does not.
//!
//! The rows are the running sums of diag(X), so neighbours are nearly parallel. They are L·diag(X)
//! for a triangle of ones L, and the Schur matrix is LSLᵀ with S well conditioned.

use hubersdp::maps::FnMap;
use hubersdp::precond::{Identity, SchurView};
use hubersdp::{Cone, Cost, Preconditioner, Problem, Settings, Solver, Start, Status, conformance};

/// L⁻ᵀL⁻¹: differences undo the sums.
struct Differences;

impl Preconditioner for Differences {
    fn name(&self) -> &str {
        "differences"
    }

    // This one is fixed. One that adapts to each step's eigenvectors and weights also has `refresh`.
    fn apply(&mut self, _: &SchurView<'_>, residual: &[f64], out: &mut [f64]) {
        out.copy_from_slice(residual);
        (1..out.len()).rev().for_each(|i| out[i] -= out[i - 1]);
        (1..out.len()).for_each(|i| out[i - 1] -= out[i]);
    }
}

fn main() -> hubersdp::Result<()> {
    let (n, cone) = (60, Cone::psd(60));
    let running_sums: FnMap<_, _> = FnMap::new(
        cone.clone(),
        n,
        |x, out| (0..n).for_each(|i| out[i] = x.get(0, i, i) + if i > 0 { out[i - 1] } else { 0.0 }),
        |y, mut out| (0..n).for_each(|i| out.add(0, i, i, y[i..].iter().sum())),
    );
    conformance::check_preconditioner(&mut Differences, &running_sums)?;

    let entries = (0..n).flat_map(|i| (0..i).map(move |j| (0, i, j, ((i * i * (j + 1)) as f64).sin())));
    let rhs = (1..=n).map(|i| i as f64).collect();
    let problem = Problem::minimize(running_sums, rhs, Cost::sparse(&cone, entries)?)?;
    let settings = Settings::default().with_start(Start::Admm).with_start_iterations(10);

    let mut counts = Vec::new();
    for preconditioner in [Box::new(Identity) as Box<dyn Preconditioner>, Box::new(Differences)] {
        let mut solver =
            Solver::new(&problem).with_settings(settings.clone()).with_preconditioner(preconditioner);
        let solution = solver.solve()?;
        let (name, count) = (solver.preconditioner().name(), solution.report().cg_iterations);
        println!("{name:>12}: objective {:.3} after {count} CG iterations", solution.objective());
        assert_eq!(solution.status(), Status::Solved);
        counts.push(count);
    }
    assert!(2 * counts[1] < counts[0]);
    Ok(())
}
