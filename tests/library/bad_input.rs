//! Bad input gets a typed error that names the place.

use crate::support::graphs::Graph;
use hubersdp::cone::Spectrum;
use hubersdp::faer::Mat;
use hubersdp::maps::{Diagonal, EdgeEntries, RowTerms, SparseRows, Stack, Trace};
use hubersdp::{
    Block, BlockMatrix, BlocksMut, BlocksRef, Cone, Cost, Error, LinearConstraintMap, Method,
    PaperParameters, Problem, Result, Settings, Solver, Status, sprs,
};

#[track_caller]
fn assert_mismatch<V>(result: Result<V>, name: &str) {
    let error = result.err();
    assert!(matches!(&error, Some(Error::SizeMismatch { what, .. }) if what.contains(name)), "{error:?}");
}

#[track_caller]
fn assert_not_finite<V>(result: Result<V>, name: &str) {
    let error = result.err();
    assert!(matches!(&error, Some(Error::NotFinite { place, .. }) if place.contains(name)), "{error:?}");
}

#[track_caller]
fn assert_invalid<V>(result: Result<V>, name: &str) {
    let error = result.err();
    assert!(matches!(&error, Some(Error::Invalid { place, .. }) if place.contains(name)), "{error:?}");
}

fn mixed_cone() -> Cone {
    Cone::new([Block::Psd(3), Block::Nonnegative(2)])
}

#[test]
fn problems() {
    let problem = |n, rhs: &[f64], order| {
        Problem::minimize(Diagonal::new(n), rhs.to_vec(), Cost::zero(&Cone::psd(order)))
    };
    assert_mismatch(problem(2, &[1.0], 2), "length of b");
    assert_mismatch(problem(2, &[1.0, 1.0], 3), "cone of the cost");
    assert_not_finite(problem(2, &[1.0, f64::NAN], 2), "entry 1 of b");
    assert_invalid(problem(0, &[], 0), "block 0");
}

#[test]
fn costs() {
    let cone = mixed_cone();
    for (k, i, j) in [(2, 0, 0), (0, 3, 0), (1, 0, 1)] {
        assert_invalid(Cost::sparse(&cone, [(k, i, j, 1.0)]), &format!("({i}, {j}) of block {k}"));
    }
    assert_not_finite(Cost::sparse(&cone, [(0, 1, 2, f64::INFINITY)]), "(1, 2) of block 0");
    let mut matrix = BlockMatrix::zeros(&cone);
    matrix.block_mut(1)[1] = f64::NAN;
    assert_not_finite(Cost::dense(&matrix), "(1, 1) of block 1");
    matrix.block_mut(0)[2] = 1.0;
    assert_invalid(Cost::dense(&matrix), "(2, 0) of block 0");
    let vectors = Mat::from_fn(3, 2, |_, _| 1.0);
    assert_mismatch(Cost::low_rank(vectors.as_ref(), &[1.0]), "weights");
    assert_not_finite(Cost::low_rank(vectors.as_ref(), &[1.0, f64::NAN]), "vector 1");
}

#[test]
fn structured_maps() {
    assert_invalid(EdgeEntries::new(3, [(1, 1)]), "edge (1, 1)");
    assert_invalid(EdgeEntries::new(3, [(0, 3)]), "edge (0, 3)");
    assert_invalid(EdgeEntries::new(3, [(0, 1), (1, 2), (1, 0)]), "edge (0, 1)");
    assert_mismatch(Stack::<_, _>::new(Trace::new(2), Diagonal::new(3)), "cone");
}

#[test]
fn sparse_rows() {
    let cone = mixed_cone();
    for (row, k, i, j, value) in
        [(2, 0, 0, 0, 1.0), (0, 2, 0, 0, 1.0), (0, 0, 1, 3, 1.0), (1, 1, 0, 1, 1.0), (1, 0, 0, 1, f64::NAN)]
    {
        let mut terms = RowTerms::new(&cone, 2);
        terms.add(row, k, i, j, value);
        assert_invalid(SparseRows::new(terms), &format!("row {row}, block {k}, entry ({i}, {j})"));
    }
    for (k, vector) in [(0, &[1.0, 1.0][..]), (0, &[1.0, f64::NAN, 1.0]), (1, &[1.0, 1.0]), (2, &[1.0])] {
        let mut terms = RowTerms::new(&cone, 2);
        terms.register_vector(k, vector);
        assert_invalid(SparseRows::new(terms), &format!("vector of block {k}"));
    }
    assert_mismatch(SparseRows::from_sprs(&cone, sprs::CsMat::<f64>::zero((2, 10)).view()), "columns");
}

#[test]
fn matrices_to_decompose() {
    for block in [Block::Psd(2), Block::Psd(40), Block::Nonnegative(2)] {
        let w = BlockMatrix::from_fn(&Cone::new([block]), |_, i, _| if i == 1 { f64::NAN } else { 1.0 });
        assert_not_finite(Spectrum::new(&w), "matrix");
    }
}

/// The trace, with the norms it is told to claim and a factor on its values.
struct Faulty {
    cone: Cone,
    norms: Vec<f64>,
    factor: f64,
}

impl LinearConstraintMap for Faulty {
    fn cone(&self) -> &Cone {
        &self.cone
    }

    fn rows(&self) -> usize {
        1
    }

    fn apply(&self, x: BlocksRef<'_>, out: &mut [f64]) {
        out[0] = self.factor * x.get(0, 0, 0);
    }

    fn add_adjoint(&self, y: &[f64], mut out: BlocksMut<'_>) {
        out.add_identity(y[0]);
    }

    fn row_norms(&self) -> Option<Vec<f64>> {
        Some(self.norms.clone())
    }
}

#[test]
fn faulty_maps() {
    let solve = |norms: &[f64], factor: f64| {
        let map = Faulty { cone: Cone::psd(1), norms: norms.to_vec(), factor };
        Problem::minimize(map, vec![1.0], Cost::zero(&Cone::psd(1)))?.solve()
    };
    assert_eq!(solve(&[1.0], 1.0).unwrap().status(), Status::Solved);
    assert_mismatch(solve(&[1.0, 1.0], 1.0), "row norms");
    assert_not_finite(solve(&[f64::NAN], 1.0), "row 0");
    assert_eq!(solve(&[1.0], f64::NAN).unwrap().status(), Status::NumericalError);
}

#[test]
fn tolerances() {
    let (problem, mut settings) = (Graph::cycle(3).max_cut::<f64>(), Settings::default());
    for tolerance in [0.0, -1e-6, 1.0, f64::NAN] {
        settings.tolerance = tolerance;
        assert_invalid(Solver::new(&problem).with_settings(settings.clone()).solve(), "tolerance");
    }
}

#[test]
fn parameters_of_the_paper() {
    type Change = fn(&mut PaperParameters);
    let validate = |change: Change| {
        let (mut settings, mut parameters) = (Settings::paper(), PaperParameters::default());
        change(&mut parameters);
        settings.method = Method::Paper(parameters);
        settings.validate()
    };
    let faults: [(&str, Change); 14] = [
        ("epsilon_hat", |p| p.epsilon_hat = 0.0),
        ("r", |p| p.r = 1.0),
        ("r_hat", |p| p.r_hat = f64::INFINITY),
        ("eta_hat", |p| p.eta_hat = -0.1),
        ("tau", |p| p.tau = 1.01),
        ("rho", |p| p.rho = 1.0),
        ("sigma", |p| p.sigma = 0.5),
        ("kappa_p", |p| p.kappa_p = 0.0),
        ("kappa_c", |p| p.kappa_c = f64::NAN),
        ("nu", |p| p.nu = Some(0.0)),
        ("start_tolerance", |p| p.start_tolerance = 0.0),
        ("cg_iterations", |p| p.cg_iterations = 0),
        ("delta", |p| p.eta_hat = 0.8),
        ("delta", |p| p.epsilon_hat = 2.0),
    ];
    for (name, change) in faults {
        assert_invalid(validate(change), &format!("setting {name}"));
    }
    validate(|p| p.tau = 1.0).unwrap();
}
