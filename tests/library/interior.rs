//! The interior engine alone, on the structures that it treats apart.

use crate::support::reference::assert_optimal;
use crate::support::routes::starting;
use crate::support::{assert_close, random};
use fastrand::Rng;
use hubersdp::Block::{Free, Nonnegative, Psd, SecondOrder};
use hubersdp::models::Builder;
use hubersdp::{LinearConstraintMap, Phase, Problem, Settings, Solver, Start, Status};

fn assert_found_with(settings: Settings, problem: &Problem<impl LinearConstraintMap>, optimum: f64) {
    let solution = Solver::new(problem).with_settings(settings).solve().unwrap();
    assert_optimal(problem, &solution, optimum);
    assert_eq!(solution.report().found_by, Some(Phase::Interior));
}

/// The distance from a point to the line through (1, …, 1), with the line's parameter given twice.
#[test]
fn a_large_cone_and_dependent_free_columns() {
    let (n, mut builder) = (300, Builder::new());
    let point = random::vector(n, &mut Rng::with_seed(1));
    let (cone, free) = (builder.block(SecondOrder(n + 1)), builder.block(Free(2)));
    builder.minimize([(cone, 0, 0, 1.0)]);
    for (i, &entry) in point.iter().enumerate() {
        builder.equal([(cone, i + 1, i + 1, 1.0), (free, 0, 0, 0.3), (free, 1, 1, 0.7)], entry);
    }
    let mean = point.iter().sum::<f64>() / n as f64;
    assert_found_with(
        starting(Start::Interior),
        &builder.build().unwrap(),
        point.iter().map(|entry| (entry - mean).powi(2)).sum::<f64>().sqrt(),
    );
}

/// The least t with ‖u‖ ≤ t and Σuᵢ = n is √n.
#[test]
fn a_large_cone_with_one_row() {
    let (n, mut builder) = (30_000, Builder::new());
    let cone = builder.block(SecondOrder(n + 1));
    builder.minimize([(cone, 0, 0, 1.0)]);
    builder.equal((1..=n).map(|i| (cone, i, i, 1.0)), n as f64);
    // The reference for the errors would form the block as a matrix.
    let problem = builder.build().unwrap();
    let solution = Solver::new(&problem).with_settings(starting(Start::Interior)).solve().unwrap();
    assert_eq!((solution.status(), solution.report().found_by), (Status::Solved, Some(Phase::Interior)));
    assert_close(&[solution.objective()], &[(n as f64).sqrt()], 1e-5);
}

/// The least t with [[t − sᵢ, aᵢ], [aᵢ, 1]] ⪰ 0 and sᵢ ≥ 0 for each i is the largest aᵢ².
#[test]
fn many_tiny_blocks_that_share_a_variable() {
    let (entries, mut builder) = (random::vector(200, &mut Rng::with_seed(2)), Builder::new());
    let t = builder.block(Nonnegative(1));
    builder.minimize([(t, 0, 0, 1.0)]);
    for &a in &entries {
        let block = builder.block(Psd(2));
        builder.equal([(block, 0, 0, 1.0), (t, 0, 0, -1.0)], 0.0);
        builder.equal([(block, 0, 1, 1.0)], a);
        builder.equal([(block, 1, 1, 1.0)], 1.0);
    }
    assert_found_with(
        starting(Start::Interior),
        &builder.build().unwrap(),
        entries.iter().map(|a| a * a).fold(0.0, f64::max),
    );
}

/// The square of (x − 1/2)(x − 1)…(x − 4) has the least value 0, so the least constant term that leaves it a sum of
/// squares is its own. In the monomial basis, `f64` alone stalls some digits short.
#[test]
fn double_double_finishes_an_ill_conditioned_sum_of_squares() {
    const DEGREE: usize = 8;
    let times_factor = |q: Vec<f64>, root: f64| {
        (0..=q.len())
            .map(|i| i.checked_sub(1).map_or(0.0, |i| q[i]) - root * q.get(i).unwrap_or(&0.0))
            .collect()
    };
    let (q, mut builder) =
        ((1..=DEGREE).map(|root| 0.5 * root as f64).fold(vec![1.0], times_factor), Builder::new());
    let gram = builder.block(Psd(DEGREE + 1));
    builder.minimize([(gram, 0, 0, 1.0)]);
    for power in 1..=2 * DEGREE {
        let pairs =
            || (0..=DEGREE).flat_map(|i| (0..=DEGREE).map(move |j| (i, j))).filter(|(i, j)| i + j == power);
        builder.equal(pairs().map(|(i, j)| (gram, i, j, 1.0)), pairs().map(|(i, j)| q[i] * q[j]).sum());
    }
    let mut settings = starting(Start::Interior);
    settings.tolerance = 1e-9;
    assert_found_with(settings, &builder.build().unwrap(), q[0] * q[0]);
}
