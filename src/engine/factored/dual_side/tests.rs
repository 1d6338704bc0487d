use crate::cone::Cone;
use crate::engine::{Budget, Flow, Monitor, Run, Stop, Tally};
use crate::operator::analysis::{Analysis, Constraints};
use crate::problem::{Data, NewtonStep, Phase, Point, Quality, Ray, Sense, Settings};
use crate::support::planted::{Planted, generic_rows};
use crate::support::reference::errors;

/// Stops at the first point whose estimate meets the tolerance.
struct Catcher(Option<(Quality, Point<f64>)>);

impl Monitor<f64> for Catcher {
    fn record(
        &mut self,
        tally: &mut Tally,
        _: Phase,
        estimate: Quality,
        _: Option<NewtonStep>,
        point: &dyn Fn() -> Point<f64>,
    ) -> Flow {
        tally.report.start_iterations += 1;
        self.0 = (estimate.errors.worst() <= tally.target).then(|| (estimate, point()));
        if self.0.is_some() { Err(Stop::Interrupted) } else { Ok(()) }
    }

    fn offer_ray(&mut self, _: Ray<f64>) -> Flow {
        unreachable!()
    }
}

#[test]
fn a_factored_slack_gives_a_solution_of_the_problem_itself() {
    let planted = Planted::new(generic_rows(&Cone::psd(14), 85, 1).map(), &[(12, 2)], 1);
    let (problem, settings) = (&planted.problem, Settings::default().with_tolerance(1e-8));
    let analysis = Analysis::new(problem.map()).unwrap();
    let data =
        Data::new(Constraints::new(problem.map(), &analysis), problem.rhs(), problem.cost(), Sense::Minimize);
    let mut run =
        Run { data, settings: &settings, tally: &mut Tally::new(&settings), monitor: Catcher(None) };
    assert_eq!(super::run(&mut run, Budget::UNLIMITED), Err(Stop::Interrupted));
    let (estimate, Point { x, y, z }) = run.monitor.0.unwrap();
    assert!((estimate.primal - planted.optimum).abs() < 1e-6 * (1.0 + planted.optimum.abs()));
    let errors = errors(problem, &x.into_matrix(data.cone()), &y, &z.unwrap());
    assert!(errors.iter().all(|&error| error < 1e-6), "{errors:?}");
}
