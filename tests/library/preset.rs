//! Algorithm 1 as printed does what the paper proves of it.

use crate::support::cases;
use crate::support::graphs::Graph;
use crate::support::planted::{Planted, nondegenerate};
use crate::support::reference::{assert_optimal, norm};
use crate::support::routes::is_solved;
use crate::support::wrappers::short_start;
use hubersdp::maps::SparseRows;
use hubersdp::precond::Diagonal;
use hubersdp::{LinearConstraintMap, Method, NewtonStep, PaperParameters, Phase, Settings, Solver};
use proptest::prelude::*;
use std::ops::ControlFlow;

const STRICT: usize = 5;
const NOT_STRICT: usize = 4;

/// The error in evaluating a residual.
const ROUNDING: f64 = 1e-14;

fn steps(z_rank: usize, seed: u64, parameters: &PaperParameters) -> Vec<NewtonStep> {
    let (planted, mut settings, mut steps) =
        (nondegenerate(z_rank, seed), short_start(Settings::paper()), vec![]);
    let mut parameters = parameters.clone();
    parameters.from_problem = false;
    settings.method = Method::Paper(parameters);
    settings.tolerance = 1e-11;
    let solution = Solver::new(&planted.problem).with_settings(settings).solve_observed(|iteration| {
        steps.extend(iteration.newton);
        ControlFlow::Continue(())
    });
    assert_optimal(&planted.problem, &solution.unwrap(), planted.optimum);
    assert!(steps.len() >= 3, "the start left Newton's method nothing to do");
    steps
}

/// The c in r₊ ≤ c·r^(1+τ) that ζ and the first inexactness condition allow, on the scaled problem.
fn rate_constant(planted: &Planted<SparseRows>, p: &PaperParameters) -> f64 {
    let (b, norms) = (planted.problem.rhs(), planted.problem.map().row_norms().unwrap());
    let x_unit = norm(&b.iter().zip(norms).map(|(b, norm)| b / norm).collect::<Vec<_>>());
    // A bound on ‖E′_ε‖, where each entry of 𝒟 is at most ½.
    let epsilon_slope =
        p.kappa_c * planted.x.norm() / x_unit + (planted.x.cone().order() as f64).sqrt() / 2.0;
    p.r_hat * epsilon_slope.hypot(1.0) + p.r * p.epsilon_hat
}

/// Near the solution every step is full, and has the order 1 + τ until rounding takes over.
fn check_superlinear(z_rank: usize, seed: u64) {
    for tau in [PaperParameters::default().tau, 0.4] {
        let mut parameters = PaperParameters::default();
        parameters.tau = tau;
        let constant = rate_constant(&nondegenerate(z_rank, seed), &parameters);
        let steps = steps(z_rank, seed, &parameters);
        let tail: Vec<_> = steps.windows(2).filter(|pair| pair[0].merit.sqrt() <= 1e-6).collect();
        assert!(!tail.is_empty());
        for pair in tail {
            let (before, after) = (pair[0].merit.sqrt(), pair[1].merit.sqrt());
            assert_eq!(pair[1].step_length, 1.0);
            let bound = constant * before.powf(1.0 + tau) + ROUNDING;
            assert!(after <= bound, "from {before:e} to {after:e}, above {bound:e}, with τ = {tau}");
        }
    }
}

proptest! {
    #![proptest_config(cases(8))]

    #[test]
    fn the_merit_falls_and_the_iterates_stay_in_the_neighbourhood(seed: u64) {
        for (z_rank, project) in [(STRICT, false), (NOT_STRICT, false), (STRICT, true)] {
            let mut p = PaperParameters::default();
            p.project_when_dual_stalls = project;
            let steps = steps(z_rank, seed, &p);
            for pair in steps.windows(2) {
                let armijo = 1.0 - 2.0 * p.sigma * (1.0 - p.delta()) * pair[1].step_length;
                assert!(pair[1].merit <= armijo * pair[0].merit && pair[1].epsilon <= pair[0].epsilon, "{pair:?}");
            }
            for step in steps {
                let zeta = p.r * step.merit.sqrt().powf(1.0 + p.tau).min(1.0);
                assert!(step.epsilon > 0.0 && step.epsilon >= zeta * p.epsilon_hat, "{step:?}");
            }
        }
    }

    #[test]
    fn convergence_is_superlinear_with_strict_complementarity(seed: u64) {
        check_superlinear(STRICT, seed);
    }

    #[test]
    fn convergence_is_superlinear_without_strict_complementarity(seed: u64) {
        check_superlinear(NOT_STRICT, seed);
    }
}

fn random_graph(order: usize, density: f64) -> Graph {
    let mut rng = fastrand::Rng::with_seed(1);
    Graph::from_fn(order, |_, _| rng.f64() < density)
}

#[test]
fn every_direction_meets_the_inexactness_condition_with_the_papers_diagonal_or_the_report_says_so() {
    let problem = random_graph(70, 0.4).theta::<f64>();
    for (cap, is_met) in [(1000, true), (2, false)] {
        let (mut settings, mut parameters) =
            (Settings::paper().with_tolerance(1e-8), PaperParameters::default());
        parameters.cg_iterations = cap;
        settings.method = Method::Paper(parameters);
        let mut solver =
            Solver::new(&problem).with_settings(settings).with_preconditioner(Diagonal::default());
        let solution = solver.solve().unwrap();
        let report = solution.report();
        assert_eq!(report.warnings.iter().any(|warning| warning.contains("inexactness condition")), !is_met);
        if is_met {
            is_solved(&problem, &solution).unwrap();
            assert_eq!(report.found_by, Some(Phase::Newton));
        }
    }
}

#[test]
fn parameters_come_from_the_problem_unless_they_are_given() {
    let problem = random_graph(30, 0.3).theta::<f64>();
    let first_epsilon = |(epsilon_hat, from_problem): (Option<f64>, bool)| {
        let (mut settings, mut parameters, mut epsilon) =
            (Settings::paper(), PaperParameters::default(), None);
        parameters.epsilon_hat = epsilon_hat.unwrap_or(parameters.epsilon_hat);
        parameters.from_problem = from_problem;
        settings.method = Method::Paper(parameters);
        let solution = Solver::new(&problem).with_settings(settings).solve_observed(|iteration| {
            epsilon = epsilon.or(iteration.newton.map(|step| step.epsilon));
            ControlFlow::Continue(())
        });
        is_solved(&problem, &solution.unwrap()).map(|()| epsilon.unwrap()).unwrap()
    };
    let [chosen, plain, given] = [(None, true), (None, false), (Some(0.5), true)].map(first_epsilon);
    assert!(chosen < plain && plain < given, "{chosen}, {plain}, {given}");
}
