use super::{Elimination, ShortColumns};
use crate::linalg::quasi_definite::shape;
use crate::linalg::spd::{Shape, SpdMatrix};
use crate::linalg::{Alarm, Real, watch};
use crate::support::{assert_close, random};
use fastrand::Rng;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

type Solve<T> = Box<dyn FnMut(&mut [T])>;

/// A clique and a band with gaps, then `full` rows that reach half of its columns. It is diagonally dominant, with the last rows'
/// diagonal of this sign. Also returns the rows of its factor's tail, a vector, and the product with that.
fn arrow<T: Real>(band: usize, full: usize, sign: f64) -> (SpdMatrix<T>, usize, Vec<f64>, Vec<T>) {
    let (n, rng) = (band + full, &mut Rng::with_seed(1));
    let (known, mut rhs) = (random::vector(n, rng), vec![0.0; n]);
    let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
    for j in 0..n {
        let is_near = |i: usize| j < band && (i >= band || i < j + 4 || j < 12 && i < 12);
        for i in (j..n).filter(|&i| i == j || is_near(i)) {
            let entry = match i == j {
                true if j < band => 15.0 + full as f64,
                true => sign * band as f64,
                false if rng.bool() || i < 12 => random::number(rng),
                false => continue,
            };
            rhs[i] += entry * known[j];
            rhs[j] += f64::from(i != j) * entry * known[i];
            rows.push(i);
            values.push(T::of(entry));
        }
        starts.push(rows.len());
    }
    let shape = if sign < 0.0 { shape::<T>(starts, rows, band) } else { Shape::for_pattern(starts, rows) };
    let Shape::Sparse(pattern) = &shape else { panic!("the matrix is dense") };
    let [_, tail, _] = pattern.elimination().unwrap().sizes();
    (SpdMatrix { shape, values }, tail, known, rhs.into_iter().map(T::of).collect())
}

fn solves<T: Real>(tolerance: f64) {
    for (band, full) in [(150, 0), (300, 2), (300, 8), (2100, 13)] {
        for sign in [1.0, -1.0] {
            let (matrix, tail, known, rhs) = arrow::<T>(band, full, sign);
            assert!((full < 8 || tail >= full) && tail <= full + 16, "{band}, {full}, {tail}");
            let mut solve: Solve<T> = if sign > 0.0 {
                let mut factor = matrix.factor(0.0).unwrap();
                Box::new(move |x| factor.solve(x))
            } else {
                let signs: Vec<i8> = (0..band + full).map(|i| if i < band { 1 } else { -1 }).collect();
                let mut factor = matrix.factor_bordered(band, &signs).unwrap();
                Box::new(move |x| factor.solve(x))
            };
            // The second solve finds the first one's scratch.
            for mut x in [rhs.clone(), rhs] {
                solve(&mut x);
                assert_close(&Vec::from_iter(x.iter().map(|x| x.as_f64())), &known, tolerance);
            }
        }
    }
}

#[test]
fn definite_and_bordered_arrows_are_solved_in_each_scalar() {
    solves::<f32>(1e-4);
    solves::<f64>(1e-12);
    solves::<faer::fx128>(1e-12);
}

#[test]
fn a_bad_pivot_is_refused_wherever_it_is() {
    for (index, diagonal) in [(5, -1.0), (5, 1e-6), (5, f64::NAN), (305, 1e-3), (305, f64::NAN)] {
        let (mut matrix, ..) = arrow::<f64>(300, 8, 1.0);
        matrix.values[matrix.shape.diagonal_place(index)] = diagonal;
        assert!(matrix.factor(0.0).is_err(), "{index}, {diagonal}");
    }
}

#[test]
fn a_border_with_dependent_columns_still_gives_a_solution() {
    // The last two indices border row 0 alike, so one of their pivots vanishes.
    let (inner, mut starts, mut rows) = (100, vec![0], vec![0, 100, 101]);
    rows.extend(1..inner + 2);
    starts.extend(3..=rows.len());
    let mut values = vec![1.0; rows.len()];
    values[inner + 2..].fill(0.0);
    let matrix = SpdMatrix { shape: shape::<f64>(starts, rows, inner), values };
    let signs: Vec<i8> = (0..inner + 2).map(|i| if i < inner { 1 } else { -1 }).collect();
    let mut x = vec![2.0; inner + 2];
    x[0] = 5.0;
    matrix.factor_bordered(inner, &signs).unwrap().solve(&mut x);
    assert_close(&[x[0], x[1], x[inner] + x[inner + 1]], &[2.0, 2.0, 3.0], 1e-5);
}

#[test]
fn a_long_factorisation_hears_the_alarm() {
    let (diagonal, flag): ([&[usize]; 2], _) = ([&[0, 1, 2], &[0, 1]], AtomicBool::new(true));
    let finishes = [1.0, f64::MAX].map(|work| {
        let plan = Arc::new(Elimination::new(diagonal, diagonal, vec![0, 1], work));
        let factor = || ShortColumns::new(&plan, &[1.0; 2], &[1.0; 2], &|_, d: f64| Some(d)).is_ok();
        watch::heeding(Alarm { deadline: None, cancel: Some(&flag) }, factor)
    });
    assert_eq!(finishes, [true, false]);
}
