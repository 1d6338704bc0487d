//! Optima that are known exactly.

use crate::support::assert_close;
use crate::support::graphs::Graph;
use crate::support::reference::assert_optimal;
use crate::support::wrappers::short_start;
use hubersdp::{LinearConstraintMap, Problem, Settings, Solver, Status};
use std::f64::consts::PI;

#[track_caller]
fn check(problem: &Problem<impl LinearConstraintMap>, optimum: f64) {
    for settings in [Settings::default(), Settings::paper()] {
        for settings in [settings.clone(), short_start(settings)] {
            assert_optimal(problem, &Solver::new(problem).with_settings(settings).solve().unwrap(), optimum);
        }
    }
}

fn odd_cycle_cut_bound(n: usize) -> f64 {
    n as f64 * (1.0 + (PI / n as f64).cos()) / 2.0
}

#[test]
fn theta_of_the_pentagon_is_the_root_of_five() {
    check(&Graph::cycle(5).theta(), 5.0_f64.sqrt());
}

#[test]
fn theta_of_the_petersen_graph_is_four() {
    check(&Graph::kneser(5, 2).theta(), 4.0);
}

#[test]
fn theta_of_a_kneser_graph_is_the_erdos_ko_rado_bound() {
    check(&Graph::kneser(7, 2).theta(), 6.0);
    check(&Graph::kneser(7, 3).theta(), 15.0);
}

#[test]
fn theta_of_a_paley_graph_is_the_root_of_its_order() {
    for prime in [13, 17, 29] {
        check(&Graph::paley(prime).theta(), (prime as f64).sqrt());
    }
}

#[test]
fn theta_of_empty_and_complete_graphs() {
    check(&Graph::from_fn(6, |_, _| false).theta(), 6.0);
    check(&Graph::from_fn(6, |_, _| true).theta(), 1.0);
}

#[test]
fn the_cut_bound_of_odd_cycles() {
    for n in [3, 5, 9, 25] {
        check(&Graph::cycle(n).max_cut(), odd_cycle_cut_bound(n));
    }
}

#[test]
fn single_precision_reaches_a_looser_tolerance() {
    let (theta, cut) = (Graph::kneser(5, 2).theta::<f32>(), Graph::cycle(25).max_cut::<f32>());
    for mut settings in
        [Settings::default(), short_start(Settings::default()), short_start(Settings::paper())]
    {
        settings.tolerance = 1e-4;
        let theta = Solver::new(&theta).with_settings(settings.clone()).solve().unwrap();
        let cut = Solver::new(&cut).with_settings(settings).solve().unwrap();
        for (solution, optimum) in [(theta, 4.0), (cut, odd_cycle_cut_bound(25))] {
            assert_eq!(solution.status(), Status::Solved, "{:?}", solution.report());
            assert_close(&[solution.objective()], &[optimum], 1e-3);
        }
    }
}
