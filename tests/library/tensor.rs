//! The rank-one model, on tensors whose best λ is known.

use crate::support::wrappers::short_start;
use crate::support::{assert_close, random};
use fastrand::Rng;
use hubersdp::faer::Mat;
use hubersdp::io::parse_tensor;
use hubersdp::models::{RankOne, Tensor};
use hubersdp::{Settings, Solver, Status};
use std::ops::ControlFlow;

/// Σ weight·u¹⊗…⊗uᵐ over orthonormal vectors, whose best λ is the largest weight.
fn orthogonal_sum(shape: &[usize], weights: &[f64], symmetric: bool) -> Tensor {
    let basis = |(mode, &n)| random::orthogonal(n, &mut Rng::with_seed(if symmetric { 0 } else { mode }));
    let bases: Vec<Mat<f64>> = (0..).zip(shape).map(basis).collect();
    let entry = |at: usize| {
        let digit = |mode: usize| at / shape[..mode].iter().product::<usize>() % shape[mode];
        let index: Vec<usize> = (0..shape.len()).map(digit).collect();
        let term = |r: usize| weights[r] * bases.iter().zip(&index).map(|(u, &i)| u[(i, r)]).product::<f64>();
        let value = (0..weights.len()).map(term).sum();
        (index, value)
    };
    Tensor::new(shape, (0..shape.iter().product()).map(entry)).unwrap()
}

/// Each with its symmetry and its λ.
fn known_tensors() -> Vec<(Tensor, bool, f64)> {
    let cases: [(&[usize], &[f64], bool, f64); 9] = [
        (&[3, 3], &[1.0, -2.0], true, -2.0),
        (&[3, 3, 3, 3], &[3.0, -2.0, 1.0], true, 3.0),
        (&[3, 3, 3, 3], &[1e-9, -3e-9, 2e-9], true, -3e-9),
        (&[3, 3, 3, 3], &[2.0, 2.0, 1.0], true, 2.0),
        (&[4, 4, 4], &[1.0, -3.0, 2.0], true, 3.0),
        (&[2, 2, 2, 2, 2], &[1.0, 2.0], true, 2.0),
        (&[2, 3], &[1.0, -2.0], false, 2.0),
        (&[3, 4, 2], &[1e200, -2e200], false, 2e200),
        (&[2, 2, 2, 2], &[3.0, 2.0], false, 3.0),
    ];
    cases
        .map(|(shape, weights, symmetric, best)| (orthogonal_sum(shape, weights, symmetric), symmetric, best))
        .into()
}

#[test]
fn every_kind_of_tensor_gets_its_best_lambda_with_a_proof() {
    for (tensor, symmetric, lambda) in known_tensors() {
        let model = RankOne::new(&tensor).unwrap();
        let solution = model.problem().solve().unwrap();
        assert_eq!((model.is_symmetric(), solution.status()), (symmetric, Status::Solved), "{tensor:?}");
        let best = model.answer(&solution, 0).unwrap();
        let term = |(index, value): (&[usize], f64)| {
            value * best.vectors.iter().zip(index).map(|(u, &i)| u[i]).product::<f64>()
        };
        assert_close(
            &[best.lambda / lambda, tensor.entries().map(term).sum::<f64>() / lambda],
            &[1.0; 2],
            1e-10,
        );
        assert_close(&[model.lambda_at(solution.objective()) / lambda.abs()], &[1.0], 1e-4);
        assert!(best.is_proven_optimal(1e-4), "{tensor:?}");
    }
}

#[test]
fn the_bound_holds_for_an_unfinished_solve() {
    for (tensor, _, lambda) in known_tensors() {
        let model = RankOne::new(&tensor).unwrap();
        for last in 1..10 {
            let stop =
                |number| if number >= last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
            let mut solver = Solver::new(model.problem()).with_settings(short_start(Settings::default()));
            let solution = solver.solve_observed(|iteration| stop(iteration.number)).unwrap();
            assert!(model.answer(&solution, 0).unwrap().bound >= lambda.abs(), "{tensor:?}");
        }
    }
}

#[test]
fn an_absent_permutation_breaks_the_symmetry() {
    let is_symmetric = |text: &str| parse_tensor("t", text).unwrap().is_symmetric();
    assert!(is_symmetric("1 1 2 5\n1 2 1 5\n2 1 1 5"));
    assert!(!is_symmetric("1 2 1 5\n2 1 1 5\n2 2 2 1"));
}

#[test]
fn a_file_counts_from_one_and_may_be_sparse() {
    let expected = Tensor::new(&[2, 3], [(vec![0, 2], -1.5), (vec![1, 0], 2.0)]).unwrap();
    assert_eq!(parse_tensor("t", "# note\r\n2\t1\t2e0\r\n\r\n1 3 -1.5").unwrap(), expected);
}

#[test]
fn bad_tensors_are_refused_with_their_place() {
    for (text, message) in [
        ("", "t: expected a tensor's entries"),
        ("3\n", "t, line 1: expected from 1 to 32 indices"),
        ("1 1 2\n0 1 2", "t, line 2: expected an index"),
        ("1 1 2\n1 2", "t, line 2: expected the entry's value"),
        ("1 1 2\n1 2 nan", "t, line 2: expected the entry's value"),
        ("1 1 2\n1 2 3 4", "t, line 2: expected the line to end"),
        ("1 1 2\n\n1 1 3", "t, line 3: this entry was already given on line 1"),
    ] {
        let error = parse_tensor("t", text).unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
    assert!(Tensor::new(&[2, 2], [(vec![0, 2], 1.0)]).unwrap_err().to_string().contains("entry [0, 2]"));
    let model = |n| RankOne::new(&Tensor::new(&[n, n], [(vec![0, 0], 1.0)]).unwrap()).unwrap();
    assert!(model(3).answer(&model(2).problem().solve().unwrap(), 0).is_err());
    let huge = parse_tensor("t", "2000000000 2000000000 2000000000 2000000000 1.0").unwrap();
    assert!(RankOne::new(&huge).unwrap_err().to_string().contains("GB of memory"));
}
