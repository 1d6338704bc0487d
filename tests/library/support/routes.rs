//! Solves a problem from every start, with its own map and with the four required methods alone.

use super::reference::errors;
use super::wrappers::Minimal;
use hubersdp::{LinearConstraintMap, Problem, Settings, Solution, Solver, Start, Status};

pub const STARTS: [Start; 4] = [Start::Auto, Start::Admm, Start::Factored, Start::Interior];

/// What is wrong with a solution, if anything.
pub type Verdict = Result<(), String>;

pub fn starting(start: Start) -> Settings {
    Settings::default().with_start(start)
}

pub fn require(holds: bool, fault: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(fault()) }
}

pub fn has_status(solution: &Solution, status: Status) -> Verdict {
    let report = solution.report();
    let counts = (report.start_iterations, report.newton_iterations);
    require(report.status == status, || {
        format!("{:?} after {counts:?} iterations, at {:.1e}", report.status, report.errors.worst())
    })
}

/// Whether the status is `Solved` and the reference agrees.
pub fn is_solved(problem: &Problem<impl LinearConstraintMap>, solution: &Solution) -> Verdict {
    has_status(solution, Status::Solved)?;
    let errors = errors(problem, &solution.x(), solution.y(), &solution.z(problem));
    require(errors.iter().all(|&error| error <= 1e-6), || format!("called solved with errors {errors:?}"))
}

pub fn has_objective(solution: &Solution, optimum: f64, tolerance: f64) -> Verdict {
    let found = solution.objective();
    require((found - optimum).abs() <= tolerance * (1.0 + optimum.abs()), || {
        format!("{found}, not {optimum}")
    })
}

/// Collects the faults of many solves, so that one failure does not hide the others.
#[derive(Default)]
#[must_use]
pub struct Routes(Vec<String>);

impl Routes {
    pub fn check<M: LinearConstraintMap>(
        &mut self,
        name: &str,
        problem: &Problem<M>,
        judge: impl Fn(&Solution) -> Verdict,
    ) {
        let minimal = Minimal(problem.map());
        for (kind, map) in [("own", problem.map() as &dyn LinearConstraintMap), ("minimal", &minimal)] {
            let posed =
                Problem::new(problem.sense(), map, problem.rhs().to_vec(), problem.cost().clone()).unwrap();
            for start in STARTS {
                let solution = Solver::new(&posed).with_settings(starting(start)).solve();
                if let Err(fault) =
                    solution.map_err(|error| error.to_string()).and_then(|found| judge(&found))
                {
                    self.0.push(format!("{name}, {kind} map, {start:?}: {fault}"));
                }
            }
        }
    }

    pub fn check_optimum<M: LinearConstraintMap>(&mut self, name: &str, problem: &Problem<M>, optimum: f64) {
        self.check(name, problem, |solution| {
            is_solved(problem, solution).and_then(|()| has_objective(solution, optimum, 1e-4))
        });
    }

    #[track_caller]
    pub fn finish(self) {
        assert!(self.0.is_empty(), "\n{}", self.0.join("\n"));
    }
}
