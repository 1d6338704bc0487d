//! Blocks that fall apart and split variables are solved reduced, which the user must not notice.

use crate::support::assert_close;
use crate::support::explicit::Explicit;
use crate::support::reference::{assert_optimal, combination, dot, errors};
use crate::support::routes::{Routes, has_status, require, starting};
use crate::support::wrappers::every_route;
use hubersdp::Block::{Free, Nonnegative, Psd};
use hubersdp::maps::SparseRows;
use hubersdp::{BlockMatrix, Candidate, Checkpoint, Cone, Problem, Settings, Solver, Start, Status};
use std::time::Duration;

/// Three parts of order 4 and two of order 1, then `free` free variables if there are any.
fn parts(free: usize) -> Cone {
    Cone::new([Psd(4), Psd(4), Psd(4), Nonnegative(2)].into_iter().chain((free > 0).then_some(Free(free))))
}

/// The parts interleaved in one PSD block, and each free variable as a pair.
fn disguised(problem: &Explicit) -> Problem<SparseRows> {
    let free = problem.c.cone().blocks().get(4).map_or(0, |block| block.order());
    let cone = Cone::new([Psd(14)].into_iter().chain((free > 0).then_some(Nonnegative(2 * free))));
    let place = |i: usize| if i < 12 { (i % 3, i / 3) } else { (3, i - 12) };
    let entry = |a: &BlockMatrix, k: usize, i: usize, j: usize| match (place(i), place(j)) {
        _ if k == 1 => a.get(4, i / 2, i / 2) * if i.is_multiple_of(2) { 1.0 } else { -1.0 },
        ((first, i), (second, j)) if first == second => a.get(first, i, j),
        _ => 0.0,
    };
    let disguise = |a: &BlockMatrix| BlockMatrix::from_fn(&cone, |k, i, j| entry(a, k, i, j));
    Explicit {
        rows: problem.rows.iter().map(disguise).collect(),
        b: problem.b.clone(),
        c: disguise(&problem.c),
    }
    .problem()
}

fn planted(free: usize) -> (Problem<SparseRows>, f64) {
    let ranks = [(1, 3), (2, 2), (1, 3), (1, 1), (free, 0)];
    let (problem, optimum) = Explicit::planted(&parts(free), 12 + free, &ranks, 1);
    (disguised(&problem), optimum)
}

#[test]
fn the_solution_is_the_original_problems() {
    let mut routes = Routes::default();
    for free in [0, 3] {
        let (problem, optimum) = planted(free);
        routes.check_optimum(&format!("{free} pairs"), &problem, optimum);
    }
    routes.finish();
    // Unreduced, the interior start would leave both halves of a pair positive.
    let solution = Solver::new(&planted(3).0).with_settings(starting(Start::Interior)).solve().unwrap();
    assert!(solution.x().block(1).chunks(2).all(|pair| pair[0] * pair[1] == 0.0 && pair[0] != pair[1]));
}

#[test]
fn rays_come_back_through_it() {
    let mut routes = Routes::default();
    let problem = disguised(&Explicit::primal_infeasible(&parts(2), 8, 1.0, 1));
    routes.check("primal", &problem, |solution| {
        has_status(solution, Status::PrimalInfeasible)?;
        require(dot(problem.rhs(), solution.y()) > 0.0, || "no gain".into())
    });
    let problem = disguised(&Explicit::dual_infeasible(&parts(2), 8, 1.0, 1));
    routes.check("dual", &problem, |solution| {
        has_status(solution, Status::DualInfeasible)?;
        require(problem.cost().dot(solution.x().view()) < 0.0, || "no gain".into())
    });
    routes.finish();
}

#[test]
fn warm_starts_and_checkpoints_pass_through_it() {
    for (problem, optimum) in [0, 3].map(planted) {
        for (phase, settings) in every_route() {
            let mut saved = Vec::new();
            let save = |checkpoint: &Checkpoint| {
                saved.push(checkpoint.clone());
                Ok(())
            };
            let solver = || Solver::new(&problem).with_settings(settings.clone());
            let cold = solver().with_checkpoints(Duration::ZERO, save).solve().unwrap();
            let resumed = solver().resume(saved.pop().unwrap()).solve().unwrap();
            assert_optimal(&problem, &resumed, optimum);
            let [cold_count, count] = [cold.report(), resumed.report()]
                .map(|report| report.start_iterations + report.newton_iterations);
            assert!(count <= cold_count + cold_count / 2 + 5, "{phase}: {count} after {cold_count}");

            let nearby = Candidate::from(&cold).with_x(combination(&[(1.001, &cold.x())]));
            assert_optimal(&problem, &solver().warm_start(nearby).solve().unwrap(), optimum);
        }
    }
}

#[test]
fn the_errors_of_an_unfinished_solve_are_of_the_point_returned() {
    let (problem, _) = planted(3);
    let solution = problem.solve().unwrap();
    // Reducing drops this entry, which lies between two parts.
    let mut z = solution.z(&problem).into_owned();
    z.view_mut().add(0, 0, 1, 0.1);
    let mut settings = Settings::default();
    (settings.start_iterations, settings.newton_iterations) = (Some(0), 0);
    let rough = Candidate::from(&solution).with_z(z).with_x(combination(&[(1.01, &solution.x())]));
    let stopped = Solver::new(&problem).with_settings(settings).warm_start(rough).solve().unwrap();
    assert_eq!(stopped.z(&problem).get(0, 0, 1), 0.0);
    let (found, expected) =
        (stopped.report().errors, errors(&problem, &stopped.x(), stopped.y(), &stopped.z(&problem)));
    assert_close(&[found.eta_p, found.eta_d, found.gap], &[expected[0], expected[1], expected[3]], 1e-10);
}
