use super::{Dense, HighRank, LowRank, Scheme, SchurOperator, SchurSystem, built_in};
use crate::cone::{Block, Cone, Huber, Spectrum};
use crate::operator::LinearConstraintMap;
use crate::operator::analysis::{Analysis, Constraints};
use crate::support::random::{self, Rows, cones, rngs};
use crate::support::reference::{adjoint, apply, dot, weigh};
use crate::support::{assert_close, cases};
use faer::{Mat, Side};
use fastrand::Rng;
use proptest::prelude::*;

/// The low-rank scheme alone takes the thin route; the others form the whole matrix.
fn scheme_lists() -> [Vec<Box<dyn Scheme>>; 4] {
    [vec![Box::new(LowRank)], vec![Box::new(HighRank)], vec![Box::new(Dense)], built_in()]
}

fn check_schur_operator(map: &dyn LinearConstraintMap, rng: &mut Rng) {
    let (m, analysis) = (map.rows(), Analysis::new(map).unwrap());
    let spectrum = Spectrum::new(&random::symmetric(map.cone(), rng)).unwrap();
    let (constraints, huber) = (Constraints::new(map, &analysis), Huber::new(0.4));
    let system = SchurSystem { constraints, spectrum: &spectrum, huber, nu: 1.7, mu_c: 0.03, mu_p: 1e-4 };
    let y = random::vector(m, rng);
    let image = apply(map, &weigh(&spectrum, huber, &adjoint(map, &y), |omega| omega / (1.03 - omega)));
    let expected: Vec<f64> =
        (0..m).map(|i| 1.7 * image[i] + 1e-4 * constraints.norms()[i].powi(2) * y[i]).collect();
    for schemes in scheme_lists() {
        let (mut schur, mut columns) = (SchurOperator::new(system, &schemes), vec![vec![f64::NAN; m]; m]);
        for (j, column) in columns.iter_mut().enumerate() {
            schur.multiply(&(0..m).map(|i| f64::from(i == j)).collect::<Vec<_>>(), column);
        }
        let transposed: Vec<f64> = (0..m * m).map(|at| columns[at % m][at / m]).collect();
        assert_close(&columns.concat(), &transposed, 1e-11);
        let eigenvalues =
            Mat::from_fn(m, m, |i, j| columns[j][i]).self_adjoint_eigenvalues(Side::Lower).unwrap();
        assert!(eigenvalues[0] > 0.0, "{eigenvalues:?}");
        assert_close(&columns.iter().map(|column| dot(column, &y)).collect::<Vec<_>>(), &expected, 1e-11);
    }
}

proptest! {
    #![proptest_config(cases(32))]

    /// Small cones make the rows dependent, so that definiteness rests on μ_p.
    #[test]
    fn the_schur_operator_is_its_formula_and_positive_definite(cone in cones(14), mut rng in rngs()) {
        for (most_terms, registered) in [(2, 0), (2, 2), (30, 1)] {
            check_schur_operator(&Rows::new(&cone, 8, most_terms, registered, &mut rng).map(), &mut rng);
        }
    }
}

#[test]
fn blocks_weighed_side_by_side_give_the_same() {
    let cone =
        Cone::new((0..40).map(|k| if k % 7 == 3 { Block::Nonnegative(9) } else { Block::Psd(12 + k % 5) }));
    let mut rng = Rng::with_seed(1);
    check_schur_operator(&Rows::new(&cone, 5, 60, 1, &mut rng).map(), &mut rng);
}
