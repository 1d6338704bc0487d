use super::Judge;
use crate::cone::{Block, Cone};
use crate::operator::analysis::{Analysis, Constraints};
use crate::problem::{Data, Point, Units};
use crate::support::planted::{Planted, generic_rows};
use crate::support::random::{self, rngs};
use crate::support::reference::{combination, errors};
use crate::support::{assert_close, cases};
use proptest::prelude::*;

/// What rounding may add to the reference's errors.
const ROUNDING: f64 = 1e-14;

proptest! {
    #![proptest_config(cases(12))]

    #[test]
    fn bounds_are_never_below_the_errors_and_never_reject_a_good_point(mut rng in rngs()) {
        let cone = Cone::new([Block::Psd(7), Block::Nonnegative(4), Block::Psd(2)]);
        let planted = Planted::new(generic_rows(&cone, 5, rng.u64(..)).map(), &[(2, 4), (1, 3), (0, 2)], rng.u64(..));
        let (problem, analysis) = (&planted.problem, Analysis::new(planted.problem.map()).unwrap());
        let constraints = Constraints::new(problem.map(), &analysis);
        let data = Data::new(constraints, problem.rhs(), problem.cost(), problem.sense());
        for (size, inside) in [0.0, 1e-13, 1e-9, 1e-5, 0.1].into_iter().flat_map(|size| [(size, false), (size, true)]) {
            let [x, z] = [&planted.x, &planted.z].map(|exact| {
                let lowest = if inside { 0.5 } else { -1.0 };
                let noise = random::with_eigenvalues(&cone, rng.u64(..), |_, i| lowest + i as f64 / 2.0);
                combination(&[(1.0, exact), (size, &noise)])
            });
            let exact = errors(problem, &x, &planted.y, &z);
            let point = Point::dense(x, planted.y.clone(), z);
            for tolerance in [1e-2, 1e-6, 1e-10, 1e-15] {
                let e = Judge { data, units: &Units::new(&data), tolerance }.measure(&point).unwrap().errors;
                assert_close(&[e.eta_p, e.eta_d, e.gap], &[exact[0], exact[1], exact[3]], 1e-12);
                for (bound, exact) in [(e.eta_c, exact[2]), (e.cone, exact[4])] {
                    assert!(bound >= exact - ROUNDING, "{bound:e} is below {exact:e}");
                    assert!(bound <= tolerance.max(exact + ROUNDING), "{bound:e} overstates {exact:e}");
                }
            }
        }
    }
}
