use super::{Accuracy, RightHandSide, SchurSolver};
use crate::cone::{BlockMatrix, Huber, Spectrum};
use crate::engine::{Flow, Monitor, Run, Tally};
use crate::operator::Cost;
use crate::operator::analysis::{Analysis, Constraints};
use crate::problem::{Data, NewtonStep, Phase, Point, Quality, Ray, Sense, Settings};
use crate::scheme::{self, SchurSystem};
use crate::support::random::{self, Rows, cones, rngs};
use crate::support::reference::{adjoint, apply, combination, norm, weigh};
use crate::support::{assert_close, cases};
use proptest::prelude::*;

struct Silent;

impl Monitor<f64> for Silent {
    fn record(
        &mut self,
        _: &mut Tally,
        _: Phase,
        _: Quality,
        _: Option<NewtonStep>,
        _: &dyn Fn() -> Point<f64>,
    ) -> Flow {
        Ok(())
    }

    fn offer_ray(&mut self, _: Ray<f64>) -> Flow {
        Ok(())
    }
}

proptest! {
    #![proptest_config(cases(48))]

    /// The shift of W moves the rank through all the schemes.
    #[test]
    fn the_direction_solves_the_full_system(cone in cones(10), shift in -2.0..2.0, has_r3: bool, mut rng in rngs()) {
        let map = Rows::new(&cone, 7, 8, 1, &mut rng).map();
        let (analysis, cost, settings) = (Analysis::new(&map).unwrap(), Cost::zero(&cone), Settings::default());
        let (constraints, r1) = (Constraints::new(&map, &analysis), random::vector(7, &mut rng));
        let [mut w, r2, r3] = [(); 3].map(|()| random::symmetric(&cone, &mut rng));
        let r3 = if has_r3 { r3 } else { BlockMatrix::zeros(&cone) };
        w.view_mut().add_identity(shift);
        let (spectrum, huber) = (Spectrum::new(&w).unwrap(), Huber::new(0.4));
        let (nu, mu_c, mu_p) = (1.7, 0.03, 0.01);
        let system = SchurSystem { constraints, spectrum: &spectrum, huber, nu, mu_c, mu_p };

        for (iterations, accurate) in [(200, true), (0, false)] {
            let data = Data::new(constraints, &r1, &cost, Sense::Minimize);
            let mut run = Run { data, settings: &settings, tally: &mut Tally::new(&settings), monitor: Silent };
            let (mut preconditioner, schemes) = (crate::precond::Diagonal::default(), scheme::built_in());
            let rhs = RightHandSide { r1: r1.clone(), r2: r2.clone(), r3: has_r3.then(|| r3.clone()) };
            let mut schur_solver = SchurSolver { preconditioner: &mut preconditioner, schemes: &schemes };
            let step = schur_solver.direction(&mut run, system, rhs, Accuracy { residual: 1e-10, iterations }).unwrap();

            // Stopping CG early leaves a residual in the first equation alone.
            let (image, norms) = (apply(&map, &step.x), constraints.norms());
            let left = |i: usize| (image[i] + mu_p * norms[i].powi(2) * step.y[i] - r1[i]) / norms[i];
            assert_eq!(step.accurate, accurate);
            assert_eq!(norm(&(0..7).map(left).collect::<Vec<_>>()) <= 1e-8, accurate);
            assert_close(&combination(&[(-1.0, &adjoint(&map, &step.y)), (-1.0, &step.z)]), &r2, 1e-10);
            let weighed = weigh(&spectrum, huber, &combination(&[(1.0, &step.x), (-nu, &step.z)]), |omega| omega);
            assert_close(&combination(&[(1.0 + mu_c, &step.x), (-1.0, &weighed)]), &r3, 1e-9);
        }
    }
}
