use super::*;
use crate::cone::Block::{Free, Nonnegative, Psd};
use crate::cone::Cone;
use crate::operator::analysis::{Analysis, Constraints};
use crate::operator::{Cost, RowTerms, SparseRows};
use crate::problem::Sense;
use crate::support::{assert_close, random};
use fastrand::Rng;

const ORDERS: [usize; 2] = [37, 4];

/// Lower and upper bounds on entries, equations on the diagonal, and rows over both matrices with and without a slack.
fn rows(cone: &Cone, rng: &mut Rng) -> RowTerms<f64> {
    let (slacks, mut sign) = (cone.blocks()[1].order(), || if rng.bool() { 1.5 } else { -0.5 });
    let mut terms = RowTerms::new(cone, slacks + 10);
    for row in 0..slacks + 10 {
        let (i, j) = (row % ORDERS[0], row / ORDERS[0] * 3 % ORDERS[0]);
        terms.add(row, 0, i, if row < slacks { j } else { i }, sign());
        if row % 7 == 0 {
            terms.add(row, 2, row % ORDERS[1], 1, sign());
        }
        if row < slacks {
            terms.add(row, 1, row, row, sign());
        }
    }
    terms
}

fn flat(factors: &[Factor]) -> Vec<f64> {
    factors.iter().flat_map(Factor::as_slice).copied().collect()
}

#[test]
fn the_derivatives_agree_with_differences() {
    let (cone, rng) = (Cone::new([Psd(ORDERS[0]), Nonnegative(300), Psd(ORDERS[1])]), &mut Rng::with_seed(1));
    let map = SparseRows::new(rows(&cone, rng)).unwrap();
    let (analysis, b) = (Analysis::new(&map).unwrap(), random::vector(map.rows(), rng));
    let cost = Cost::dense(&random::symmetric(&cone, rng)).unwrap();
    let data = Data::new(Constraints::new(&map, &analysis), &b, &cost, Sense::Maximize);
    let bounds = Bounds::find(data.a.terms().unwrap(), 0.1).unwrap();
    let y = random::vector(b.len(), rng);
    let mut factors = || ORDERS.map(|n| Factor::from_fn(n, 3, |_, _| random::number(rng))).to_vec();
    let (r, direction, length) = (factors(), factors(), 1e-7);
    let at = |length: f64| {
        let mut r = r.clone();
        r.iter_mut().zip(&direction).for_each(|(r, d)| vector::axpy(r.as_mut_slice(), length, d.as_slice()));
        Lagrangian::new(data, &bounds, r, y.clone(), 2.0)
    };
    let (mut here, ahead, behind) = (at(0.0), at(length), at(-length));
    let slope = (ahead.value() - behind.value()) / (2.0 * length);
    assert_close(&[Factor::inner(here.gradient(), &direction)], &[slope], 1e-6);
    let (mut image, mut change) = (Factor::zeros_like(&r), flat(ahead.gradient()));
    here.curvature(&direction, &mut image);
    vector::combine(&mut change, 0.5 / length, -0.5 / length, &flat(behind.gradient()));
    assert_close(&flat(&image), &change, 1e-6);

    // Some bounds are active and some are not, and the slacks and their part of Z are in the cone.
    let active = here.z.block(1).iter().filter(|&&z| z > 1e-12).count();
    assert!((50..250).contains(&active), "{active}");
    assert!(here.z.block(1).iter().chain(here.at.x.block(1)).all(|&entry| entry >= -1e-14));
}

#[test]
fn only_rows_whose_other_variables_are_slacks_are_bounds() {
    let find = |middle, change: &dyn Fn(&mut RowTerms<f64>), share| {
        let mut terms = rows(&Cone::new([Psd(ORDERS[0]), middle, Psd(ORDERS[1])]), &mut Rng::with_seed(1));
        change(&mut terms);
        Bounds::find(&terms.finish().unwrap(), share).is_some()
    };
    assert!(find(Nonnegative(300), &|_| (), 0.1));
    assert!(!find(Nonnegative(300), &|_| (), 0.9));
    assert!(!find(Free(300), &|_| (), 0.1));
    assert!(!find(Nonnegative(300), &|terms| terms.add(305, 1, 0, 0, 1.0), 0.1));
}
