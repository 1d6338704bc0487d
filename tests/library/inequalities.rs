//! Inequality rows, entry bounds and the builder.

use crate::support::assert_close;
use crate::support::planted::generic_rows;
use crate::support::reference::assert_optimal;
use crate::support::routes::{Routes, has_status};
use crate::support::wrappers::Minimal;
use hubersdp::conformance::check_map;
use hubersdp::maps::{Diagonal, Entries, RowTerms, SparseRows, Trace};
use hubersdp::models::Builder;
use hubersdp::{Block, Cone, Cost, LinearConstraintMap, Problem, Status};

const NONE: f64 = f64::INFINITY;

/// Equal, lower, upper, both and neither.
const KINDS: [(f64, f64); 5] = [(1.0, 1.0), (-2.0, NONE), (-NONE, 3.0), (-1.0, 4.0), (-NONE, NONE)];

#[test]
fn the_maps_conform_with_every_kind_of_bound() {
    let cone = Cone::new([Block::Psd(4), Block::Nonnegative(3), Block::Free(2), Block::SecondOrder(3)]);
    let base =
        || Problem::minimize(generic_rows(&cone, 3, 1).map(), vec![1.0; 3], Cost::zero(&cone)).unwrap();
    let (rows, bounds) = (generic_rows(&cone, 10, 2).map(), [KINDS; 2].concat());
    check_map(base().with_inequalities(&rows, bounds.clone()).unwrap().map()).unwrap();
    check_map(base().with_inequalities(Minimal(&rows), bounds).unwrap().map()).unwrap();
    let empty = SparseRows::new(RowTerms::new(&cone, 5)).unwrap();
    check_map(base().with_inequalities(empty, KINDS).unwrap().map()).unwrap();
    for block in 0..4 {
        check_map::<f64>(&Entries::new(&cone, block).unwrap()).unwrap();
        let bounded = base().with_entry_bounds(block, |i, j| KINDS[(i + 2 * j) % 5]).unwrap();
        check_map(bounded.map()).unwrap();
        check_map(bounded.with_inequalities(&rows, [KINDS[3]; 10]).unwrap().map()).unwrap();
    }
    let trace = Problem::minimize(Trace::new(5), vec![1.0], Cost::zero(&Cone::psd(5))).unwrap();
    check_map(trace.with_inequalities(Diagonal::new(5), KINDS).unwrap().map()).unwrap();
}

#[test]
fn a_multiplier_is_the_optimums_slope_in_its_bound() {
    // Each variable is pushed against one bound; the last three rows are slack.
    let (bounds, costs) = ([KINDS[0], KINDS[1], KINDS[2], KINDS[3], KINDS[3]], [5.0, 1.0, -2.0, 3.0, -4.0]);
    for sign in [1.0, -1.0] {
        let mut builder = Builder::new();
        let x = builder.block(Block::Free(5));
        let objective = (0..5).map(|i| (x, i, i, sign * costs[i]));
        if sign > 0.0 {
            builder.minimize(objective)
        } else {
            builder.maximize(objective)
        }
        for (i, (lower, upper)) in bounds.into_iter().enumerate() {
            assert_eq!(builder.between([(x, i, i, 2.0)], lower, upper), i);
        }
        builder.at_least([(x, 0, 0, 1.0)], -9.0);
        builder.at_most([(x, 0, 0, 1.0)], 9.0);
        builder.between([(x, 0, 0, 1.0)], -NONE, NONE);
        let problem = builder.build().unwrap();
        let solution = problem.solve().unwrap();
        assert_optimal(&problem, &solution, sign * -11.0);
        assert_close(solution.x().block(x), &[0.5, -1.0, 1.5, -0.5, 2.0], 1e-4);
        let expected = [2.5, 0.5, -1.0, 1.5, -2.0, 0.0, 0.0, 0.0].map(|y| sign * y);
        assert_close(problem.map().multipliers(solution.y()), &expected, 1e-4);
    }
}

#[test]
fn entry_bounds_hold_from_every_start() {
    // With a unit diagonal, the sum of the three other entries could fall to −3/2.
    let cost = Cost::sparse(&Cone::psd(3), [(0, 0, 1, 0.5), (0, 0, 2, 0.5), (0, 1, 2, 0.5)]).unwrap();
    let bounded = |off: (f64, f64)| {
        let problem = Problem::minimize(Diagonal::new(3), vec![1.0; 3], cost.clone()).unwrap();
        problem.with_entry_bounds(0, |i, j| if i == j { KINDS[4] } else { off }).unwrap()
    };
    let mut routes = Routes::default();
    for (bounds, optimum) in
        [((0.0, NONE), 0.0), ((-0.25, 0.5), -0.75), ((-NONE, 0.0), -1.5), ((0.5, 0.5), 1.5)]
    {
        routes.check_optimum(&format!("{bounds:?}"), &bounded(bounds), optimum);
    }
    routes.check("too low", &bounded((-NONE, -0.6)), |found| has_status(found, Status::PrimalInfeasible));
    routes.finish();
}

#[test]
fn the_builder_counts_an_entry_once_from_either_triangle() {
    // The distance from (3, 4) to the origin, plus X₀₁ = −2 from X₀₀ = 1 and X₁₁ + X₀₁ ≤ 2.
    let mut builder = Builder::new();
    let (q, x) = (builder.block(Block::SecondOrder(3)), builder.block(Block::Psd(2)));
    builder.minimize([(q, 0, 0, 1.0), (x, 0, 1, 0.25), (x, 1, 0, 0.75)]);
    builder.at_least([(q, 1, 1, 1.0)], 3.0);
    builder.at_most([(q, 2, 2, 1.0)], -4.0);
    builder.equal([(x, 0, 0, 1.0)], 1.0);
    builder.at_most([(x, 1, 1, 1.0), (x, 1, 0, 1.0)], 2.0);
    let problem = builder.build().unwrap();
    assert_optimal(&problem, &problem.solve().unwrap(), 3.0);
    assert_eq!(problem.map().cone().blocks()[2], Block::Nonnegative(3));
}

#[test]
fn bad_entries_and_bounds_are_named() {
    let fault = |block: Block, entry, lower: f64, upper: f64| {
        let mut builder = Builder::new();
        builder.block(block);
        builder.between([entry], lower, upper);
        builder.build().unwrap_err().to_string()
    };
    for (lower, upper) in [(2.0, 1.0), (f64::NAN, 1.0), (NONE, NONE), (-NONE, -NONE)] {
        assert!(fault(Block::Psd(2), (0, 0, 0, 1.0), lower, upper).starts_with("inequality 0"));
    }
    assert!(fault(Block::Psd(2), (0, 0, 2, 1.0), 0.0, 1.0).contains("order is 2"));
    assert!(fault(Block::Psd(2), (1, 0, 0, 1.0), 0.0, 1.0).contains("only 1 blocks"));
    assert!(fault(Block::Free(2), (0, 0, 1, 1.0), 0.0, 1.0).contains("diagonal"));
    assert!(fault(Block::SecondOrder(0), (0, 0, 0, 1.0), 0.0, 1.0).contains("order is 0"));
    let base = || Problem::minimize(Trace::new(2), vec![1.0], Cost::zero(&Cone::psd(2))).unwrap();
    assert!(base().with_inequalities(Diagonal::new(2), [KINDS[0]]).is_err());
    assert!(base().with_inequalities(Diagonal::new(3), [KINDS[0]; 3]).is_err());
    assert!(base().with_entry_bounds(1, |_, _| KINDS[0]).is_err());
}
