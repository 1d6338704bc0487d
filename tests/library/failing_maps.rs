//! A map that begins to return NaN ends the solve with a status and the best point.

use crate::support::planted::nondegenerate;
use crate::support::reference::errors;
use crate::support::routes::{STARTS, starting};
use hubersdp::maps::{RowTerms, SparseRows};
use hubersdp::{BlocksMut, BlocksRef, Cone, LinearConstraintMap, Problem, Solver, Status};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// From call `healthy` on, `apply` or else `add_adjoint` writes a NaN.
struct Failing<'a> {
    map: &'a SparseRows,
    listed: bool,
    in_apply: bool,
    healthy: usize,
    calls: AtomicUsize,
}

impl Failing<'_> {
    fn fails(&self, in_apply: bool) -> bool {
        in_apply == self.in_apply && self.calls.fetch_add(1, Relaxed) >= self.healthy
    }
}

impl LinearConstraintMap for Failing<'_> {
    fn cone(&self) -> &Cone {
        self.map.cone()
    }

    fn rows(&self) -> usize {
        self.map.rows()
    }

    fn apply(&self, x: BlocksRef<'_>, out: &mut [f64]) {
        self.map.apply(x, out);
        if self.fails(true) {
            out[3] = f64::NAN;
        }
    }

    fn add_adjoint(&self, y: &[f64], mut out: BlocksMut<'_>) {
        self.map.add_adjoint(y, out.reborrow());
        if self.fails(false) {
            out.add(0, 1, 2, f64::NAN);
        }
    }

    fn list_rows(&self) -> Option<RowTerms> {
        self.map.list_rows().filter(|_| self.listed)
    }
}

#[test]
fn a_nan_midway_leaves_the_best_point() {
    let sound = nondegenerate(5, 1).problem;
    for (start, listed, in_apply) in
        STARTS.into_iter().flat_map(|start| [0, 1, 2, 3].map(|bits| (start, bits & 1 == 0, bits & 2 == 0)))
    {
        let solve = |healthy: usize| {
            let map = Failing { map: sound.map(), listed, in_apply, healthy, calls: AtomicUsize::new(0) };
            let problem = Problem::minimize(&map, sound.rhs().to_vec(), sound.cost().clone()).unwrap();
            let (mut best, mut first_calls) = (f64::INFINITY, None);
            let solution = Solver::new(&problem).with_settings(starting(start)).solve_observed(|iteration| {
                best = best.min(iteration.errors.worst());
                first_calls.get_or_insert(map.calls.load(Relaxed));
                ControlFlow::Continue(())
            });
            (solution.unwrap(), best, first_calls.unwrap(), map.calls.load(Relaxed))
        };
        let (_, _, first, all) = solve(usize::MAX);
        for healthy in (0..8).map(|eighth| first + (all - first) * eighth / 8).chain([all - 1]) {
            let (solution, best, ..) = solve(healthy);
            let case =
                format!("{start:?}, listed {listed}, in apply {in_apply}, after {healthy} of {all} calls");
            assert_eq!(solution.status(), Status::NumericalError, "{case}");
            let [eta_p, eta_d, _, gap, _] = errors(&sound, &solution.x(), solution.y(), &solution.z(&sound));
            // The observer is told these three exactly, and only estimates of the other two.
            let bound = 1.001 * best.max(1e-5);
            assert!(
                [eta_p, eta_d, gap].iter().all(|&error| error <= bound),
                "{case}: {eta_p} {eta_d} {gap} {best}"
            );
        }
    }
}
