use super::Gram;
use crate::cone::{Block, Cone};
use crate::operator::analysis::{Analysis, Constraints};
use crate::operator::{Diagonal, LinearConstraintMap, Stack, Trace};
use crate::support::graphs::Graph;
use crate::support::random::{self, Rows, rngs};
use crate::support::reference::{adjoint, apply};
use crate::support::wrappers::Minimal;
use crate::support::{assert_close, cases};
use fastrand::Rng;
use proptest::prelude::*;

/// Solves a consistent system, and returns the means that were chosen.
fn check_solve(map: &dyn LinearConstraintMap, rng: &mut Rng) -> Gram<f64> {
    let analysis = Analysis::new(map).unwrap();
    let (a, rhs) = (Constraints::new(map, &analysis), apply(map, &random::symmetric(map.cone(), rng)));
    let mut gram = Gram::new(a);
    assert_close(&apply(map, &adjoint(map, &gram.solve(a, &rhs, 1e-11))), &rhs, 1e-8);
    gram
}

proptest! {
    #![proptest_config(cases(16))]

    #[test]
    fn an_exact_solve_of_the_map_is_used(mut rng in rngs()) {
        assert!(matches!(check_solve(Graph::cycle(7).theta::<f64>().map(), &mut rng), Gram::Own));
    }

    #[test]
    fn an_inexact_solve_of_the_map_is_noticed(mut rng in rngs()) {
        let dependent = Stack::new(Trace::new(6), Diagonal::new(6)).unwrap();
        assert!(matches!(check_solve(&dependent, &mut rng), Gram::Factored(..)));
    }

    #[test]
    fn listed_rows_are_factored_and_others_iterated_with(registered in 0..3_usize, mut rng in rngs()) {
        let cone = Cone::new([Block::Psd(12), Block::Nonnegative(6), Block::Psd(3)]);
        let rows = Rows::new(&cone, 15, 6, registered, &mut rng).map();
        for map in [&rows as &dyn LinearConstraintMap, &Stack::new(&rows, &rows).unwrap()] {
            assert!(matches!(check_solve(map, &mut rng), Gram::Factored(..)));
            assert!(matches!(check_solve(&Minimal(map), &mut rng), Gram::Iterative { own: false }));
        }
    }
}
