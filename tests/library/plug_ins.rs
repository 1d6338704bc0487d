//! Users' preconditioners and schemes run, and the report names them.

use crate::support::planted::nondegenerate;
use crate::support::reference::assert_optimal;
use crate::support::wrappers::{Forced, short_start};
use hubersdp::precond::SchurView;
use hubersdp::scheme::{BlockWeights, Dense, HighRank, Kernel, LowRank};
use hubersdp::{Error, Preconditioner, Scheme, Settings, Solver};

#[derive(Default)]
struct Identity {
    fails: bool,
    refresh_after: Option<usize>,
    refreshes: usize,
    applications: usize,
}

impl Preconditioner for Identity {
    fn refresh(&mut self, _: &SchurView<'_>) -> hubersdp::Result<()> {
        self.refreshes += 1;
        if self.fails { Err(Error::invalid("the identity", "it was told to fail")) } else { Ok(()) }
    }

    fn apply(&mut self, _: &SchurView<'_>, residual: &[f64], out: &mut [f64]) {
        self.applications += 1;
        out.copy_from_slice(residual);
    }

    fn wants_refresh(&mut self, iterations: usize) -> bool {
        self.refresh_after.take_if(|after| *after == iterations).is_some()
    }
}

struct Declines;

impl Scheme for Declines {
    fn name(&self) -> &str {
        "declines"
    }

    fn cost(&self, _: &BlockWeights<'_>) -> Option<f64> {
        None
    }

    fn prepare<'a>(&self, _: BlockWeights<'a>) -> Box<dyn Kernel + 'a> {
        panic!("a scheme that declined was prepared")
    }
}

#[test]
fn a_preconditioner_is_refreshed_at_each_step_and_when_it_asks() {
    let planted = nondegenerate(5, 1);
    let solver = Solver::new(&planted.problem).with_settings(short_start(Settings::default()));
    let mut solver = solver.with_preconditioner(Identity { refresh_after: Some(2), ..Identity::default() });
    let solution = solver.solve().unwrap();
    assert_optimal(&planted.problem, &solution, planted.optimum);
    assert_eq!(solution.report().preconditioners, ["custom"]);
    assert_eq!(solver.preconditioner().refreshes, solution.report().newton_iterations + 1);
    assert_eq!(solver.preconditioner().applications, solution.report().cg_iterations);
}

#[test]
fn a_failed_refresh_is_reported_and_worked_around() {
    let planted = nondegenerate(5, 1);
    for settings in [Settings::paper(), Settings::default()] {
        let solver = Solver::new(&planted.problem).with_settings(short_start(settings));
        let mut solver = solver.with_preconditioner(Identity { fails: true, ..Identity::default() });
        let solution = solver.solve().unwrap();
        assert_optimal(&planted.problem, &solution, planted.optimum);
        assert_eq!(solver.preconditioner().applications, 0);
        let warnings = &solution.report().warnings;
        assert!(warnings.iter().any(|warning| warning.contains("it was told to fail")), "{warnings:?}");
    }
}

#[test]
fn the_cheapest_registered_scheme_runs() {
    let planted = nondegenerate(5, 1);
    let solver = || Solver::new(&planted.problem).with_settings(short_start(Settings::paper()));
    for (mut solver, name) in [
        (solver().with_scheme(Forced(LowRank)), "forced"),
        (solver().with_scheme(Forced(HighRank)), "forced"),
        (solver().with_scheme(Forced(Dense)), "forced"),
        (solver().with_scheme(Declines), "low-rank"),
    ] {
        let solution = solver.solve().unwrap();
        assert_optimal(&planted.problem, &solution, planted.optimum);
        assert!(solution.report().schemes.iter().any(|ran| ran == name), "{:?}", solution.report());
    }
}

#[test]
fn a_plug_in_runs_at_the_default_settings() {
    let (planted, cut) = (nondegenerate(5, 1), crate::support::graphs::Graph::paley(61).max_cut::<f64>());
    let reports = [
        Solver::new(&planted.problem)
            .with_preconditioner(Identity::default())
            .solve()
            .unwrap()
            .report()
            .clone(),
        Solver::new(&planted.problem).with_scheme(Forced(Dense)).solve().unwrap().report().clone(),
        Solver::new(&cut).with_preconditioner(Identity::default()).solve().unwrap().report().clone(),
    ];
    for report in reports {
        assert!(
            report.status == hubersdp::Status::Solved
                && report.cg_iterations > 0
                && report.warnings.is_empty(),
            "{report:?}"
        );
    }
}

#[test]
fn the_report_warns_of_one_that_never_ran() {
    let planted = nondegenerate(5, 1);
    let declined = Solver::new(&planted.problem).with_scheme(Declines).solve().unwrap();
    assert_eq!(
        declined.report().warnings,
        ["your scheme declines never ran: it declined, or another was cheaper"]
    );
    let mut solver = Solver::new(&planted.problem).with_preconditioner(Identity::default());
    let warnings = solver.warm_start(&declined).solve().unwrap().report().warnings.clone();
    assert!(warnings[0].starts_with("your preconditioner never ran: the solve ended before"), "{warnings:?}");
}
