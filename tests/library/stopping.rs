//! Observers and limits end a solve, which then reports the truth about its point.

use crate::support::assert_close;
use crate::support::graphs::Graph;
use crate::support::planted::nondegenerate;
use crate::support::reference::errors;
use crate::support::wrappers::short_start;
use hubersdp::{Method, PaperParameters, Phase, Settings, Solver, Status};
use std::ops::ControlFlow;
use std::time::Duration;

#[test]
fn an_observer_stops_either_phase() {
    let problem = nondegenerate(5, 1).problem;
    for settings in [short_start(Settings::default()), short_start(Settings::paper())] {
        for (last, counts) in [(2, (2, 0)), (6, (5, 1))] {
            let solution =
                Solver::new(&problem).with_settings(settings.clone()).solve_observed(|iteration| {
                    if iteration.number == last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
                });
            let solution = solution.unwrap();
            let (report, e) = (solution.report(), solution.report().errors);
            assert_eq!(report.status, Status::Interrupted);
            assert_eq!((report.start_iterations, report.newton_iterations), counts);
            let exact = errors(&problem, &solution.x(), solution.y(), &solution.z(&problem));
            assert_close(&[e.eta_p, e.eta_d, e.eta_c, e.gap, e.cone], &exact, 1e-6);
        }
    }
}

#[test]
fn an_observer_sees_what_the_report_counts() {
    let (problem, mut seen) = (Graph::cycle(9).max_cut::<f64>(), Vec::new());
    let solution =
        Solver::new(&problem).with_settings(short_start(Settings::paper())).solve_observed(|iteration| {
            seen.push(iteration.clone());
            ControlFlow::Continue(())
        });
    let report = solution.unwrap().report().clone();
    assert!(
        seen.iter()
            .map(|iteration| iteration.number)
            .eq(1..=report.start_iterations + report.newton_iterations)
    );
    assert!(seen.iter().all(|iteration| iteration.newton.is_some() == (iteration.phase == Phase::Newton)));
    let steps = seen.iter().filter_map(|iteration| iteration.newton);
    assert_eq!(steps.map(|step| step.cg_iterations).sum::<usize>(), report.cg_iterations);
    assert_eq!((report.start, report.found_by), (Some(Phase::Admm), Some(Phase::Newton)));
    let last = seen.last().unwrap();
    let objectives = [report.primal_objective, report.dual_objective];
    assert_close(&[last.primal_objective, last.dual_objective], &objectives, 1e-12);
}

/// The preset with a κ_p under which it can do without a start.
fn damped_paper() -> Settings {
    let (mut settings, mut parameters) = (Settings::paper(), PaperParameters::default());
    parameters.kappa_p = 1.0;
    settings.method = Method::Paper(parameters);
    settings
}

/// At W = 0 the Schur matrix is μ_p·I, so the paper's tiny κ_p makes Δy too long for any step length.
#[test]
fn a_line_search_that_finds_no_step_is_a_stall() {
    let problem = nondegenerate(5, 1).problem;
    for (mut settings, status) in [(Settings::paper(), Status::Stalled), (damped_paper(), Status::Solved)] {
        settings.start_iterations = Some(0);
        assert_eq!(Solver::new(&problem).with_settings(settings).solve().unwrap().status(), status);
    }
}

#[test]
fn iteration_caps_are_kept() {
    let problem = nondegenerate(5, 1).problem;
    for mut settings in [Settings::default(), damped_paper()] {
        for (start, newton) in [(0, 0), (3, 0), (0, 1), (3, 2)] {
            (settings.start_iterations, settings.newton_iterations) = (Some(start), newton);
            let report =
                Solver::new(&problem).with_settings(settings.clone()).solve().unwrap().report().clone();
            assert_eq!(report.status, Status::IterationLimit, "{settings:?}");
            assert!(report.start_iterations <= start && report.newton_iterations == newton, "{report:?}");
            assert!(report.errors.worst().is_finite() && report.errors.worst() > settings.tolerance);
        }
    }
}

#[test]
fn a_time_limit_of_zero_allows_one_iteration_at_most() {
    let (problem, mut settings) = (nondegenerate(5, 1).problem, Settings::default());
    settings.time_limit = Some(Duration::ZERO);
    let report = Solver::new(&problem).with_settings(settings).solve().unwrap().report().clone();
    assert_eq!(report.status, Status::TimeLimit);
    assert!(report.start_iterations + report.newton_iterations <= 1);
}
