use super::AffineProjection;
use crate::cone::{Block, Cone};
use crate::operator::analysis::{Analysis, Constraints};
use crate::operator::{Cost, LinearConstraintMap};
use crate::problem::{Data, Sense};
use crate::support::planted::generic_rows;
use crate::support::random::{self, rngs};
use crate::support::reference::{adjoint, apply, dot, sum};
use crate::support::wrappers::Minimal;
use crate::support::{assert_close, cases};
use proptest::prelude::*;

fn cone() -> Cone {
    Cone::new([Block::Psd(6), Block::Nonnegative(3)])
}

fn is_available(map: &dyn LinearConstraintMap, cost: &Cost) -> bool {
    let (analysis, b) = (Analysis::new(map).unwrap(), vec![1.0; map.rows()]);
    AffineProjection::new(&Data::new(Constraints::new(map, &analysis), &b, cost, Sense::Minimize)).is_some()
}

proptest! {
    #![proptest_config(cases(16))]

    #[test]
    fn the_projection_is_the_nearest_point_of_the_affine_set(maximize: bool, mut rng in rngs()) {
        let (map, c) = (generic_rows(&cone(), 8, rng.u64(..)).map(), random::symmetric(&cone(), &mut rng));
        let (analysis, cost) = (Analysis::new(&map).unwrap(), Cost::dense(&c).unwrap());
        let (b, y) = (random::vector(8, &mut rng), random::vector(8, &mut rng));
        let sense = if maximize { Sense::Maximize } else { Sense::Minimize };
        let data = Data::new(Constraints::new(&map, &analysis), &b, &cost, sense);
        let projection = AffineProjection::new(&data).unwrap();
        let start = random::symmetric(&cone(), &mut rng);
        let (mut x, mut other) = (start.clone(), random::symmetric(&cone(), &mut rng));
        for point in [&mut x, &mut other] {
            projection.project(&data, point, &y);
            assert_close(&apply(&map, point), &b, 1e-9);
            assert_close(&[sense.sign() * dot(&c, point)], &[dot(&b, &y)], 1e-9);
        }
        assert_close(&[dot(&sum(&start, -1.0, &x), &sum(&other, -1.0, &x))], &[0.0], 1e-8);
    }

    #[test]
    fn it_is_skipped_without_a_factor_or_for_a_dependent_cost(mut rng in rngs()) {
        let map = generic_rows(&cone(), 8, rng.u64(..)).map();
        let cost = Cost::dense(&random::symmetric(&cone(), &mut rng)).unwrap();
        assert!(is_available(&map, &cost));
        assert!(!is_available(&Minimal(&map), &cost));
        assert!(!is_available(&map, &Cost::dense(&adjoint(&map, &random::vector(8, &mut rng))).unwrap()));
        assert!(!is_available(&map, &Cost::zero(&cone())));
    }
}
