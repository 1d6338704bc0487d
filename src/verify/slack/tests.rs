//! The bound from products, against matrices with known eigenvalues.

use super::{Dip, Held, Products, Slack};
use crate::cone::{Block, Cone};
use crate::operator::analysis::{Analysis, Constraints};
use crate::operator::{Cost, RowTerms, SparseRows};
use crate::problem::{Data, Sense};
use crate::support::cases;
use crate::support::random;
use crate::support::reference::{dot, square};
use proptest::prelude::*;

const ORDER: usize = 60;

/// Eigenvalue i > 0 of spectra that are hard in different ways.
const SPECTRA: [fn(f64) -> f64; 5] = [
    |i| if i < 5.0 { 0.0 } else { 1.0 + i / 60.0 },
    |i| if i < 30.0 { 1e-9 * i } else { 1.0 },
    |i| (i / 60.0).powi(4),
    |i| 0.7_f64.powf(i),
    |_| 0.0,
];

fn with_slack(
    cone: &Cone,
    seed: u64,
    eigenvalue: impl Fn(usize, usize) -> f64,
    check: impl FnOnce(Data<'_, f64>),
) {
    let map = SparseRows::new(RowTerms::new(cone, 0)).unwrap();
    let (analysis, cost) = (
        Analysis::new(&map).unwrap(),
        Cost::dense(&random::with_eigenvalues(cone, seed, eigenvalue)).unwrap(),
    );
    check(Data::new(Constraints::new(&map, &analysis), &[], &cost, Sense::Minimize));
}

proptest! {
    #![proptest_config(cases(6))]

    #[test]
    fn the_bound_holds_and_is_sharp(seed: u64) {
        let cone = Cone::new([Block::Psd(ORDER), Block::Nonnegative(3), Block::Psd(2)]);
        for (spectrum, lowest) in SPECTRA.into_iter().flat_map(|spectrum| [0.0, -5e-7, -1.01e-6, -1e-3].map(|lowest| (spectrum, lowest))) {
            let place = [(0, 0), (1, 1), (2, 0)][seed as usize % 3];
            with_slack(&cone, seed, |k, i| if (k, i) == place { lowest } else { spectrum(i as f64 + 1.0) }, |data| {
                let mut slack = Slack::holding(Held::Products(Products::new(&data, &[]).into()), &data, &[]);
                assert!((0.2 * data.c_norm..=data.c_norm).contains(&slack.norm));
                let depth = slack.depth(&[1.0; ORDER + 5], 1e-6, 4.0).unwrap();
                let most = if lowest > -1e-6 { 1.001e-6 } else { -4.5 * lowest };
                assert!((-lowest..=most).contains(&depth), "{depth:e} for {lowest:e}");
            });
        }
    }

    #[test]
    fn the_directions_are_those_of_the_least_eigenvalue(seed: u64) {
        with_slack(&Cone::psd(ORDER), seed, |_, i| if i == 0 { -0.1 } else { i as f64 / 60.0 }, |data| {
            let (mut slack, mut rng) = (Products::new(&data, &[]), fastrand::Rng::with_seed(seed));
            assert!(slack.dip_below(0.11, 1000, true, &mut rng).is_none());
            let Dip { depth, directions: vectors } = slack.dip_below(0.099, 1000, true, &mut rng).unwrap();
            assert!((0.099..0.111).contains(&depth));
            let image = square(&data.cost.to_matrix(), 0) * vectors[0].as_mat();
            let quotient = |c: usize| dot(&(0..ORDER).map(|i| vectors[0][(i, c)]).collect::<Vec<_>>(), image.col_as_slice(c));
            assert!((0..4).any(|c| (quotient(c) + 0.1).abs() < 1e-4) && (0..4).all(|c| quotient(c) >= -0.1 - 1e-9));
        });
    }
}
