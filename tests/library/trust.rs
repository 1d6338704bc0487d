//! Ways to a false claim, each of which is closed.

use crate::support::explicit::{Explicit, matrix};
use crate::support::graphs::Graph;
use crate::support::planted::nondegenerate;
use crate::support::routes::{STARTS, starting};
use hubersdp::maps::{Diagonal, RowTerms, SparseRows, Stack, Trace};
use hubersdp::models::proven_bound;
use hubersdp::{
    Block, BlockMatrix, BlocksMut, BlocksRef, Candidate, Cone, Cost, Factor, LinearConstraintMap, Problem,
    Real, Settings, Solver, Start, Status, Workspace,
};

#[test]
fn an_asymmetric_point_is_no_solution() {
    let cone = Cone::psd(2);
    let cost = Cost::sparse(&cone, [(0, 0, 1, 0.5)]).unwrap();
    let problem = Problem::minimize(Diagonal::new(2), vec![1.0; 2], cost).unwrap();
    let mut x = BlockMatrix::zeros(&cone);
    x.copy_from_slice(&[1.0, 0.0, -10.0, 1.0]);
    let point = Candidate::new(vec![-2.5; 2]).with_x(x);
    let solution = Solver::new(&problem).warm_start(point.clone()).solve().unwrap();
    assert!(solution.status() == Status::Solved && (solution.objective() + 1.0).abs() < 1e-5);
    assert!(solution.report().warnings[0].contains("entry (0, 1) of block 0 of the given X"));
    assert!(problem.evaluate(point).unwrap_err().to_string().contains("mirror image"));
}

/// Minimise −tr X with tr X = 1 twice over. At y = (big, −big) the slack is −I, and rounds to 0.
fn check_cancellation<T: Real>(big: f64) {
    let cost = Cost::sparse(&Cone::psd(3), (0..3).map(|i| (0, i, i, T::of(-1.0)))).unwrap();
    let map = Stack::new(Trace::new(3), Trace::new(3)).unwrap();
    let unlisted = hubersdp::maps::FnMap::new(
        Cone::psd(3),
        2,
        |x, out| map.apply(x, out),
        |y, out| map.add_adjoint(y, out),
    );
    for map in [&map as &dyn LinearConstraintMap<T>, &unlisted] {
        let (problem, y) =
            (Problem::minimize(map, vec![T::of(1.0); 2], cost.clone()).unwrap(), [big, -big].map(T::of));
        assert!(problem.least_slack_eigenvalue(&y, 1e-8) <= -1.0);
        let point = Candidate::new(y.to_vec()).with_z(BlockMatrix::zeros(&Cone::psd(3)));
        assert!(problem.evaluate(point).unwrap().errors.eta_d >= 3_f64.sqrt() / (1.0 + 3_f64.sqrt()));
    }
}

#[test]
fn proofs_allow_for_cancellation() {
    check_cancellation::<f64>(1e17);
    check_cancellation::<f32>(1e8);
}

/// Minimise u with X = 1 and u = −100X. At y = 0 the trace alone would give the bound −1.
#[test]
fn a_trace_bounds_no_free_variable() {
    let cone = Cone::new([Block::Psd(1), Block::Free(1)]);
    let rows = vec![matrix(&cone, &[(0, 0, 0, 1.0)]), matrix(&cone, &[(0, 0, 0, 100.0), (1, 0, 0, 1.0)])];
    let problem = Explicit { rows, b: vec![1.0, 0.0], c: matrix(&cone, &[(1, 0, 0, 1.0)]) }.problem();
    let unstarted = Settings::default().with_start_iterations(0).with_newton_iterations(0);
    let solution = Solver::new(&problem).with_settings(unstarted).solve().unwrap();
    assert_eq!(proven_bound(&problem, &solution, 1.0), f64::NEG_INFINITY);
    assert!((-500.0..=-100.0).contains(&(101.0 * problem.least_slack_eigenvalue(solution.y(), 1e-8))));
}

/// diag(X), with its thin-factor methods and its listed rows multiplied by these.
struct Skewed(Diagonal, f64, Option<f64>);

impl LinearConstraintMap for Skewed {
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

    fn apply_factors(&self, u: &[Factor], v: &[Factor], out: &mut [f64], workspace: &mut Workspace) {
        self.0.apply_factors(u, v, out, workspace);
        out.iter_mut().for_each(|out| *out *= self.1);
    }

    fn add_adjoint_times(&self, y: &[f64], u: &[Factor], out: &mut [Factor], workspace: &mut Workspace) {
        self.0.add_adjoint_times(&y.iter().map(|y| self.1 * y).collect::<Vec<_>>(), u, out, workspace);
    }

    fn list_rows(&self) -> Option<RowTerms> {
        let (mut terms, value) = (RowTerms::new(self.cone(), self.rows()), self.2?);
        (0..self.rows()).for_each(|i| terms.add(i, 0, i, i, value));
        Some(terms)
    }
}

#[test]
fn a_wrong_fast_path_is_not_believed() {
    let solve = |n: usize, thin: f64, listed: Option<f64>| {
        let cost = Cost::sparse(&Cone::psd(n), (1..n).map(|i| (0, 0, i, 0.5))).unwrap();
        let problem = Problem::minimize(Skewed(Diagonal::new(n), thin, listed), vec![1.0; n], cost).unwrap();
        let settings = starting(Start::Factored).with_start_iterations(25).with_newton_iterations(0);
        Solver::new(&problem)
            .with_settings(settings)
            .solve()
            .map(|solution| solution.status())
            .map_err(|error| error.to_string())
    };
    assert!(solve(8, 2.0, None).unwrap_err().contains("apply_factors: row 0 is 2.0000 times"));
    assert!(solve(8, 1.0, Some(2.0)).unwrap_err().contains("list_rows: row 0 is 2.0000 times"));
    // Too slight for the opening probe, and too large for it to form a matrix.
    for (n, factor) in [(8, 1.0 + 5e-5), (501, 2.0)] {
        assert_eq!(solve(n, 1.0, Some(1.0)), Ok(Status::Solved));
        assert_eq!(solve(n, factor, Some(factor)), Ok(Status::IterationLimit));
    }
}

/// x₀ − x₁ = 1 and x₁ − (1 − gap)·x₀ = 0 has the solution x₀ = 1/gap, and nearly the ray y = (1, 1).
fn nearly_infeasible<T: Real>(gap: f64) -> Problem<SparseRows<T>, T> {
    let cone = Cone::new([Block::Nonnegative(2)]);
    let mut terms = RowTerms::new(&cone, 2);
    for (row, i, value) in [(0, 0, 1.0), (0, 1, -1.0), (1, 0, gap - 1.0), (1, 1, 1.0)] {
        terms.add(row, 0, i, i, T::of(value));
    }
    Problem::minimize(SparseRows::new(terms).unwrap(), vec![T::of(1.0), T::of(0.0)], Cost::zero(&cone))
        .unwrap()
}

#[test]
fn a_ray_must_hold_to_the_tolerance() {
    for settings in STARTS.map(|start| starting(start).with_newton_iterations(100).with_start_iterations(500))
    {
        let double = Solver::new(&nearly_infeasible::<f64>(1e-9))
            .with_settings(settings.clone().with_tolerance(1e-11))
            .solve();
        let single =
            Solver::new(&nearly_infeasible::<f32>(4e-6)).with_settings(settings.with_tolerance(1e-4)).solve();
        assert!(![double.unwrap().status(), single.unwrap().status()].contains(&Status::PrimalInfeasible));
    }
    let tight = Settings::default().with_tolerance(1e-12);
    assert_eq!(
        Solver::new(&nearly_infeasible::<f64>(-0.1)).with_settings(tight).solve().unwrap().status(),
        Status::PrimalInfeasible
    );
    assert_eq!(nearly_infeasible::<f32>(-0.1).solve().unwrap().status(), Status::PrimalInfeasible);
}

/// Each engine underestimates some error, so stopping it anywhere must still leave the warm start or better.
#[test]
fn a_measured_point_gives_way_only_to_a_better_one() {
    let planted = nondegenerate(5, 1);
    let rough = Candidate::new(planted.y.iter().map(|y| 1.001 * y).collect()).with_x(planted.x.clone());
    let given = planted.problem.evaluate(rough.clone()).unwrap().errors.worst();
    for (start, cap) in STARTS.into_iter().flat_map(|start| (0..12).map(move |cap| (start, cap))) {
        let settings = starting(start).with_start_iterations(cap).with_newton_iterations(0);
        let solution =
            Solver::new(&planted.problem).with_settings(settings).warm_start(rough.clone()).solve().unwrap();
        assert!(solution.report().errors.worst() <= 1.001 * given, "{start:?} after {cap}");
    }
}

#[test]
fn single_precision_keeps_its_bounds_true() {
    let problem = Graph::cycle(25).max_cut::<f32>();
    let solution =
        Solver::new(&problem).with_settings(Settings::default().with_tolerance(1e-4)).solve().unwrap();
    let dual: f64 = solution.y().iter().map(|&y| f64::from(y)).sum();
    let (bound, optimum) = (
        dual - 25.0 * problem.least_slack_eigenvalue(solution.y(), 0.0),
        12.5 * (1.0 + (std::f64::consts::PI / 25.0).cos()),
    );
    assert!((optimum..optimum + 0.01).contains(&bound), "{bound} for {optimum}");
}

#[test]
fn a_warm_start_that_cannot_be_measured_is_dropped() {
    let planted = nondegenerate(5, 1);
    let solution = Solver::new(&planted.problem).warm_start(Candidate::new(vec![1e200; 14])).solve().unwrap();
    assert!(solution.status() == Status::Solved && solution.report().warnings[0].contains("afresh"));
}

/// Minimise X₀₀ with X₀₁ = 1 and X₁₁ = 10⁻⁶. Z is as large as y, so nothing cancels.
#[test]
fn large_multipliers_alone_are_no_reason_to_refuse() {
    let (cone, tiny) = (Cone::psd(2), 2_f64.powi(-20));
    let rows = vec![matrix(&cone, &[(0, 0, 1, 0.5)]), matrix(&cone, &[(0, 1, 1, 1.0)])];
    let problem = Explicit { rows, b: vec![1.0, tiny], c: matrix(&cone, &[(0, 0, 0, 1.0)]) }.problem();
    let x = matrix(&cone, &[(0, 0, 0, 1.0 / tiny), (0, 0, 1, 1.0), (0, 1, 1, tiny)]);
    let exact = Candidate::new(vec![2.0 / tiny, -1.0 / (tiny * tiny)]).with_x(x);
    assert!(problem.evaluate(exact).unwrap().errors.worst() < 1e-12);
    assert_eq!(problem.solve().unwrap().status(), Status::Solved);
}
