//! The same input and thread count give the same bits, whatever else the pool is doing.

use crate::support::graphs::Graph;
use crate::support::planted::Planted;
use crate::support::random::Rows;
use crate::support::routes::{STARTS, starting};
use fastrand::Rng;
use hubersdp::{Block, Cone, LinearConstraintMap, Problem, Settings, Solver, Start, Status};
use rayon::prelude::*;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

fn pool(threads: usize) -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
}

fn short(start: Start) -> Settings {
    starting(start).with_start_iterations(5).with_newton_iterations(2)
}

/// The report but for its time, and every number of the point.
fn outcome(problem: &Problem<impl LinearConstraintMap>, settings: Settings) -> (String, Vec<f64>) {
    let solution = Solver::new(problem).with_settings(settings).solve().unwrap();
    let mut report = solution.report().clone();
    report.seconds = 0.0;
    (format!("{report:?}"), [&solution.x()[..], solution.y(), &solution.z(problem)[..]].concat())
}

fn random_graph(order: usize, seed: u64) -> Graph {
    let mut rng = Rng::with_seed(seed);
    Graph::from_fn(order, |_, _| rng.f64() < 4.0 / order as f64)
}

/// The blocks go side by side, while the two largest also split their passes, products and eigensolvers.
#[test]
fn a_solve_repeats_itself_exactly() {
    let cone =
        Cone::new([Block::Psd(340), Block::Psd(230), Block::Psd(40), Block::Nonnegative(9), Block::Psd(3)]);
    let rows = Rows::new(&cone, 8, 6, 0, &mut Rng::with_seed(1));
    let problem = Planted::new(rows.map(), &[(3, 9), (3, 227), (2, 38), (4, 5), (1, 2)], 1).problem;
    for start in STARTS {
        let solve = |threads, exclusive| {
            pool(threads).install(|| outcome(&problem, short(start).with_exclusive_pool(exclusive)))
        };
        let first = solve(3, false);
        assert!(first == solve(3, true), "the solves from {start:?} differ");
        assert!(start != Start::Admm || first.1 != solve(1, false).1, "the threads did not share the sums");
    }
}

#[test]
fn many_solves_in_one_pool_give_what_each_gives_alone() {
    let problems: Vec<_> =
        (0..8).map(|seed| random_graph([230, 30, 130, 8][seed % 4], seed as u64).theta::<f64>()).collect();
    let solve = |(k, problem)| outcome(problem, short(STARTS[k / 2 % 4]));
    let pool = pool(3);
    let together: Vec<_> = pool.install(|| problems.par_iter().enumerate().map(solve).collect());
    let alone: Vec<_> = pool.install(|| problems.iter().enumerate().map(solve).collect());
    assert!(together == alone);
}

/// The long solve goes on until the short one has returned, which it would not while its thread was spinning.
#[test]
fn a_long_solve_does_not_hold_up_a_short_one() {
    const LONGEST: usize = 600;
    let (problems, done) =
        ([1, 2].map(|seed| random_graph(230, seed).theta::<f64>()), AtomicBool::new(false));
    let endless = starting(Start::Admm).with_tolerance(1e-15);
    let long = || {
        let solution = Solver::new(&problems[0]).with_settings(endless.clone()).solve_observed(|at| {
            if done.load(Relaxed) || at.number == LONGEST {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        solution.unwrap().report().clone()
    };
    let brief = || {
        outcome(&problems[1], short(Start::Admm));
        done.store(true, Relaxed);
    };
    let (report, ()) = pool(2).install(|| rayon::join(long, brief));
    assert_eq!(report.status, Status::Interrupted);
    assert!(report.start_iterations + report.newton_iterations < LONGEST);
}

/// The setting is the whole process's, so the test runs in a process of its own.
#[test]
fn faers_global_parallelism_may_be_off() {
    const MARK: &str = "HUBERSDP_TEST_ALONE";
    if std::env::var_os(MARK).is_none() {
        let mut again = std::process::Command::new(std::env::current_exe().unwrap());
        let output = again.arg("faers_global_parallelism").env(MARK, "1").output().unwrap();
        let text = String::from_utf8_lossy(&output.stdout);
        return assert!(text.contains("1 passed"), "{text}");
    }
    hubersdp::faer::disable_global_parallelism();
    let problem = random_graph(40, 1).theta::<f64>();
    hubersdp::conformance::check_map(problem.map()).unwrap();
    hubersdp::conformance::check_scheme::<f64>(&hubersdp::scheme::Dense).unwrap();
    let folder = tempfile::tempdir().unwrap();
    hubersdp::io::write_sdpa(folder.path().join("theta.dat-s"), &problem).unwrap();
    for start in STARTS {
        assert_eq!(
            Solver::new(&problem).with_settings(starting(start)).solve().unwrap().status(),
            Status::Solved
        );
    }
}
