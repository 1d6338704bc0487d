//! Units, idle bounds and the size of the cost change neither the answer nor, by much, the effort.

use crate::support::cases;
use crate::support::explicit::{Explicit, matrix};
use crate::support::graphs::Graph;
use crate::support::routes::{Routes, has_status, starting};
use crate::support::wrappers::Minimal;
use hubersdp::maps::Trace;
use hubersdp::{Block, BlockMatrix, Cone, Cost, LinearConstraintMap, Problem, Solver, Start, Status};
use proptest::prelude::*;

/// The objective and the iterations of a solve that must succeed.
#[track_caller]
fn solved(name: &str, problem: &Problem<impl LinearConstraintMap>, start: Start) -> (f64, usize) {
    let solution = Solver::new(problem).with_settings(starting(start)).solve().unwrap();
    assert_eq!(has_status(&solution, Status::Solved), Ok(()), "{name}, {start:?}");
    (solution.objective(), solution.report().start_iterations + solution.report().newton_iterations)
}

fn minimal<M: LinearConstraintMap>(problem: &Problem<M>) -> Problem<Minimal<&M>> {
    Problem::new(problem.sense(), Minimal(problem.map()), problem.rhs().to_vec(), problem.cost().clone())
        .unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..cases(6) })]

    #[test]
    fn the_answer_and_the_effort_stay(seed: u64) {
        let cone = Cone::new([Block::Psd(6), Block::Nonnegative(4), Block::SecondOrder(3), Block::Free(2), Block::Psd(3)]);
        let (plain, optimum) = Explicit::planted(&cone, 15, &[(2, 4), (2, 2), (1, 1), (2, 0), (1, 2)], seed);
        let variants = [
            ("rows", plain.reshuffled(6, seed), 1.0),
            ("variables", plain.in_other_units(2.5, seed), 1.0),
            ("an idle bound on X", plain.with_primal_bound(1e9), 1.0),
            ("an idle bound on y", plain.with_dual_bound(1e9), 1.0),
            ("a tiny cost", plain.resized(1.0, 1e-8), 1e-8),
            ("a tiny b", plain.resized(1e-8, 1.0), 1e-8),
            ("all of them", plain.with_primal_bound(1e9).in_other_units(1.5, seed).reshuffled(3, seed).resized(1.0, 1e-8), 1e-8),
        ];
        for start in [Start::Auto, Start::Admm] {
            let efforts = [solved("plain", &plain.problem(), start).1, solved("plain", &minimal(&plain.problem()), start).1];
            for (name, variant, factor) in &variants {
                let outcomes = [solved(name, &variant.problem(), start), solved(name, &minimal(&variant.problem()), start)];
                for ((found, effort), usual) in outcomes.into_iter().zip(efforts) {
                    assert!((found / factor - optimum).abs() <= 5e-5 * (1.0 + optimum.abs()), "{name}: {found}, not {optimum}");
                    assert!(effort <= 3 * usual + 10, "{name}, {start:?}: {effort} iterations after {usual}");
                }
            }
        }
    }
}

/// Too many rows to write out, so that all is learnt from products.
#[test]
fn a_large_matrix_free_map_is_equilibrated_too() {
    let theta = Graph::paley(37).theta::<f64>();
    let plain = solved("plain", &minimal(&theta), Start::Admm);
    let bounded = theta.clone().with_inequalities(Trace::new(37), [(-1e9, 1e9)]).unwrap();

    let (map, cone) = (theta.map(), theta.map().cone());
    let scale = |i: usize| 10.0_f64.powi(i as i32 % 5 - 2);
    let congruence =
        |x: &BlockMatrix| BlockMatrix::from_fn(cone, |k, i, j| x.get(k, i, j) * scale(i) * scale(j));
    let rescaled = hubersdp::maps::FnMap::new(
        cone.clone(),
        map.rows(),
        |x, out| map.apply(congruence(&BlockMatrix::from_fn(cone, |k, i, j| x.get(k, i, j))).view(), out),
        |y, mut out| {
            let adjoint = congruence(&crate::support::reference::adjoint(map, y));
            out.as_mut_slice().iter_mut().zip(&adjoint[..]).for_each(|(out, entry)| *out += entry);
        },
    );
    let cost = Cost::dense(&congruence(&theta.cost().to_matrix())).unwrap();
    let rescaled = Problem::maximize(rescaled, theta.rhs().to_vec(), cost).unwrap();
    for (found, effort) in
        [solved("bounded", &minimal(&bounded), Start::Admm), solved("rescaled", &rescaled, Start::Admm)]
    {
        assert!(
            (found - 37_f64.sqrt()).abs() < 1e-4 && effort <= 3 * plain.1 + 100,
            "{found} in {effort}, after {plain:?}"
        );
    }
}

/// least·I ⪯ P ⪯ most·I and AᵀP + PA ⪯ 0, with the three entries of P for y.
fn lyapunov(a: [[f64; 2]; 2], least: f64, most: f64) -> Explicit {
    let cone = Cone::new([Block::Psd(2); 3]);
    let row = |(p, q): (usize, usize)| {
        let basis = |i: usize, j: usize| f64::from((i, j) == (p, q) || (j, i) == (p, q));
        let product = |i: usize, j: usize| (0..2).map(|l| basis(i, l) * a[l][j]).sum::<f64>();
        BlockMatrix::from_fn(&cone, |k, i, j| [-basis(i, j), basis(i, j), product(i, j) + product(j, i)][k])
    };
    let c = matrix(&cone, &[(0, 0, 0, -least), (0, 1, 1, -least), (1, 0, 0, most), (1, 1, 1, most)]);
    Explicit { rows: [(0, 0), (0, 1), (1, 1)].map(row).into(), b: vec![0.0; 3], c }
}

#[test]
fn no_bound_makes_an_unstable_system_stable() {
    let mut routes = Routes::default();
    for (least, most) in [(1.0, 1e6), (1.0, 1e10), (1e-7, 1.0)] {
        let name = format!("P from {least:e} to {most:e}");
        let spiral = lyapunov([[0.05, 1.0], [-1.0, 0.0]], least, most).problem();
        routes.check(&name, &spiral, |solution| has_status(solution, Status::DualInfeasible));
        routes.check_optimum(&name, &lyapunov([[-0.05, 1.0], [-1.0, 0.0]], least, most).problem(), 0.0);
    }
    // P = 10⁸·vvᵀ along the stable mode breaks only P ⪰ I, and that by one part in 10⁸ of its terms.
    let saddle = lyapunov([[-1.0, 2.0], [2.0, -1.0]], 1.0, 1e8).problem();
    routes.check("a saddle", &saddle, |solution| has_status(solution, Status::DualInfeasible));
    routes.finish();
}

/// A = Q·diag(−1, 0.025)·Qᵀ puts the large eigenvalue of P = 10⁶·q₁q₁ᵀ + q₂q₂ᵀ into every entry.
#[test]
fn a_point_cannot_outgrow_its_violation() {
    let (cos, sin) = (0.6_f64.cos(), 0.6_f64.sin());
    let turned = |a: f64, b: f64| {
        [
            [a * cos * cos + b * sin * sin, (a - b) * cos * sin],
            [(a - b) * cos * sin, a * sin * sin + b * cos * cos],
        ]
    };
    let (mut routes, p) = (Routes::default(), turned(5e5, 1.0));
    for tilt in [0.0, -3e5] {
        let mut problem = lyapunov(turned(-1.0, 0.025), 1.0, 1e6);
        problem.c.view_mut().add(1, 0, 1, tilt);
        let (problem, y) = (problem.problem(), vec![p[0][0], p[0][1], p[1][1]]);
        let errors = problem.evaluate(hubersdp::Candidate::new(y)).unwrap().errors;
        assert!(errors.cone < 1e-6 && errors.componentwise > 1e-4, "{errors:?}");
        routes.check("turned", &problem, |solution| has_status(solution, Status::DualInfeasible));
    }
    routes.finish();
}

/// The bound looks idle, and is where the optimum lies.
#[test]
fn a_loose_bound_may_be_reached() {
    let (mut routes, cone) = (Routes::default(), Cone::new([Block::Psd(2), Block::Nonnegative(1)]));
    let at_least_one = matrix(&cone, &[(0, 0, 0, 1.0), (1, 0, 0, -1.0)]);
    let rows = vec![at_least_one, matrix(&cone, &[(0, 0, 0, 1.0), (0, 1, 1, -1.0)])];
    let problem = Explicit { rows, b: vec![1.0, 0.0], c: matrix(&cone, &[(0, 0, 1, -0.5)]) };
    for bound in [1e4, 1e7] {
        routes.check_optimum(&format!("{bound:e}"), &problem.with_primal_bound(bound).problem(), -bound);
    }
    routes.finish();
}

/// Read as a number in other units, each would leave no room or no solution.
#[test]
fn what_rounding_left_of_a_zero_is_zero() {
    let (mut routes, cone) = (Routes::default(), Cone::new([Block::Nonnegative(3)]));
    let of = |x: [f64; 3]| matrix(&cone, &[0, 1, 2].map(|i| (0, i, i, x[i])));
    for (coefficient, constant) in [(1e-17, 0.0), (0.0, -1e-17)] {
        let rows = vec![of([1.0, 1.0, 0.0]), of([coefficient, 0.0, 1.0])];
        let problem = Explicit { rows, b: vec![1.0, constant], c: of([-1.0, 0.0, 0.0]) };
        routes.check_optimum(&format!("{coefficient:e}, {constant:e}"), &problem.problem(), -1.0);
    }
    routes.finish();
}
