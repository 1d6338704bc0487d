//! Problems at the edges of the format are solved from every start.

use crate::support::explicit::{Explicit, matrix, scaled};
use crate::support::random;
use crate::support::reference::combination;
use crate::support::routes::{Routes, STARTS, has_objective, is_solved, starting};
use fastrand::Rng;
use hubersdp::maps::{RowTerms, SparseRows};
use hubersdp::{Block, Cone, Cost, Problem, Solver};

fn planted() -> (Explicit, f64) {
    Explicit::planted(&Cone::new([Block::Psd(5), Block::Nonnegative(3)]), 8, &[(2, 3), (1, 2)], 2)
}

#[test]
fn dependent_and_empty_rows() {
    let (mut routes, (problem, optimum)) = (Routes::default(), planted());
    let mix = combination(&[(2.0, &problem.rows[0]), (-0.3, &problem.rows[1])]);
    let dependent = problem.clone().with_row(mix, 2.0 * problem.b[0] - 0.3 * problem.b[1]);
    let dependent = dependent.with_row(problem.rows[4].clone(), problem.b[4]);
    routes.check_optimum("dependent", &dependent.problem(), optimum);
    routes.check_optimum("dependent and scaled", &dependent.reshuffled(6, 1).problem(), optimum);
    routes.check_optimum("empty", &problem.clone().with_row(scaled(0.0, &problem.c), 0.0).problem(), optimum);
    let (surplus, optimum) = Explicit::planted(&Cone::psd(3), 15, &[(2, 1)], 1);
    routes.check_optimum("more rows than unknowns", &surplus.problem(), optimum);
    routes.finish();
}

#[test]
fn parts_that_are_zero() {
    let (mut routes, (problem, _)) = (Routes::default(), planted());
    for (b, c) in [(0.0, 1.0), (1.0, 0.0), (0.0, 0.0)] {
        routes.check_optimum(&format!("{b}·b, {c}·C"), &problem.resized(b, c).problem(), 0.0);
    }
    let (free, _) = Explicit::planted(problem.c.cone(), 0, &[(2, 3), (1, 2)], 2);
    routes.check_optimum("m = 0", &free.problem(), 0.0);
    routes.check_optimum("m = 0, C = 0", &free.resized(1.0, 0.0).problem(), 0.0);
    routes.check_optimum("A = 0", &free.with_row(scaled(0.0, &problem.c), 0.0).problem(), 0.0);
    routes.finish();
}

#[test]
fn scalars_and_linear_programs() {
    let mut routes = Routes::default();
    for block in [Block::Psd(1), Block::Nonnegative(1)] {
        let of = |value| matrix(&Cone::new([block]), &[(0, 0, 0, value)]);
        routes.check_optimum(
            "one unknown",
            &Explicit { rows: vec![of(2.0)], b: vec![3.0], c: of(-4.0) }.problem(),
            -6.0,
        );
    }
    let ranks: Vec<_> = (0..12).map(|k| if k < 5 { (1, 0) } else { (0, 1) }).collect();
    let (scalars, optimum) = Explicit::planted(&Cone::new([Block::Psd(1); 12]), 5, &ranks, 1);
    routes.check_optimum("1×1 blocks", &scalars.problem(), optimum);
    for (name, ranks) in [("an LP", (12, 18)), ("a degenerate LP", (7, 15))] {
        let (program, optimum) = Explicit::planted(&Cone::new([Block::Nonnegative(30)]), 12, &[ranks], 1);
        routes.check_optimum(name, &program.problem(), optimum);
    }
    routes.finish();
}

/// Each block has trace 1, so the optimum is the sum of the costs' least eigenvalues.
#[test]
fn thousands_of_tiny_blocks() {
    const COUNT: usize = 2000;
    let cone = Cone::new([Block::Psd(2); COUNT]);
    let (c, mut terms) = (random::symmetric(&cone, &mut Rng::with_seed(1)), RowTerms::new(&cone, COUNT));
    (0..2 * COUNT).for_each(|at| terms.add(at / 2, at / 2, at % 2, at % 2, 1.0));
    let least = |k| {
        let (p, q, r) = (c.get(k, 0, 0), c.get(k, 1, 1), c.get(k, 0, 1));
        (p + q) / 2.0 - ((p - q) / 2.0).hypot(r)
    };
    let problem =
        Problem::minimize(SparseRows::new(terms).unwrap(), vec![1.0; COUNT], Cost::dense(&c).unwrap());
    let mut routes = Routes::default();
    routes.check_optimum("tiny blocks", &problem.unwrap(), (0..COUNT).map(least).sum());
    routes.finish();
}

#[test]
fn newton_needs_no_start() {
    let (problem, optimum) = planted();
    let problem = problem.problem();
    for start in STARTS {
        let mut settings = starting(start);
        settings.start_iterations = Some(0);
        let solution = Solver::new(&problem).with_settings(settings).solve().unwrap();
        assert_eq!(solution.report().start_iterations, 0);
        is_solved(&problem, &solution).and_then(|()| has_objective(&solution, optimum, 2e-5)).unwrap();
    }
}
