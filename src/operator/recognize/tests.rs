use crate::cone::{BlockMatrix, Cone};
use crate::operator::LinearConstraintMap;
use crate::support::explicit::listed;
use crate::support::reference::{adjoint, apply, combination, dot, norm};
use crate::support::{assert_close, random};
use fastrand::Rng;

const ORDER: usize = 30;

/// The vectors registered for these rows, once the map is seen to be the same.
fn registered(rows: &[BlockMatrix]) -> usize {
    let (cone, mut rng) = (Cone::psd(ORDER), Rng::with_seed(9));
    let map = listed(&cone, rows);
    let (x, y) = (random::symmetric(&cone, &mut rng), random::vector(rows.len(), &mut rng));
    assert_close(&apply(&map, &x), &rows.iter().map(|row| dot(row, &x)).collect::<Vec<_>>(), 1e-13);
    assert_close(&adjoint(&map, &y), &combination(&y.iter().copied().zip(rows).collect::<Vec<_>>()), 1e-14);
    assert_close(&map.row_norms().unwrap(), &rows.iter().map(|row| norm(row)).collect::<Vec<_>>(), 1e-14);
    map.list_rows().unwrap().blocks()[0].vectors().ncols()
}

/// Small integers, so that products are exact, with zeros before `first`.
fn vector(first: usize, seed: u64) -> Vec<f64> {
    let mut rng = Rng::with_seed(seed);
    (0..ORDER)
        .map(|i| if i < first { 0.0 } else { f64::from(rng.i32(1..9) * [1, -1][rng.usize(..2)]) })
        .collect()
}

fn rank_one(scale: f64, u: &[f64]) -> BlockMatrix {
    BlockMatrix::from_fn(&Cone::psd(ORDER), |_, i, j| scale * u[i] * u[j])
}

/// scale·(eₚuᵀ + ueₚᵀ).
fn cross(scale: f64, p: usize, u: &[f64]) -> BlockMatrix {
    BlockMatrix::from_fn(&Cone::psd(ORDER), |_, i, j| {
        scale * (f64::from(i == p) * u[j] + f64::from(j == p) * u[i])
    })
}

fn changed(mut row: BlockMatrix, i: usize, j: usize, share: f64) -> BlockMatrix {
    let change = share * row.get(0, i, j);
    row.view_mut().add(0, i, j, change);
    row
}

#[test]
fn rank_one_rows_of_either_sign_and_any_support() {
    let general = random::symmetric(&Cone::psd(ORDER), &mut Rng::with_seed(1));
    assert_eq!(registered(&[rank_one(3.0, &vector(0, 1)), general, rank_one(-0.5, &vector(5, 2))]), 2);
}

#[test]
fn crosses_that_share_a_vector() {
    let (u, v) = (vector(0, 1), vector(3, 2));
    let mut rows: Vec<_> = [0, 1, 17, 29].map(|p| cross(1.0 + p as f64, p, &u)).into();
    rows.extend([0, 2, 3, 29].map(|p| cross(-2.0, p, &v)));
    rows.push(rank_one(1.0, &u));
    assert_eq!(registered(&rows), 3);
}

#[test]
fn near_misses_are_left_alone() {
    let u = vector(0, 1);
    for (i, j, share) in
        [(4, 9, 1e-12), (0, 9, 1e-12), (0, 0, 1e-12), (29, 29, -2.0), (4, 9, -1.0), (0, 0, -1.0)]
    {
        assert_eq!(registered(&[changed(rank_one(1.0, &u), i, j, share)]), 0, "({i}, {j}) by {share}");
    }
    // As many entries as a rank-one row has, but one of them lies outside its support.
    let mut moved = changed(rank_one(1.0, &vector(2, 1)), 4, 9, -1.0);
    moved.view_mut().add(0, 0, 2, 1.0);
    assert_eq!(registered(&[moved]), 0);
    // The same, where the stray entry lengthens the pivot's row and so agrees with it.
    let ones: Vec<f64> = (0..ORDER).map(|i| f64::from(i + 1 < ORDER)).collect();
    let mut lengthened = changed(rank_one(1.0, &ones), 1, 2, -1.0);
    lengthened.view_mut().add(0, 0, ORDER - 1, 1.0);
    assert_eq!(registered(&[lengthened]), 0);

    let mut stray = cross(1.0, 8, &u);
    stray.view_mut().add(0, 3, 4, 1.0);
    for last in [changed(cross(1.0, 8, &u), 8, 20, 1e-12), stray] {
        assert_eq!(registered(&[cross(1.0, 0, &u), cross(1.0, 1, &u), cross(1.0, 2, &u), last]), 0);
    }
}

#[test]
fn short_rank_one_rows_unless_they_are_few_or_very_many() {
    // Twelve indices give 78 entries.
    for (count, expected) in [(20, 0), (300, 300), (320, 0)] {
        let rows: Vec<_> = (0..count).map(|seed| rank_one(1.0, &vector(ORDER - 12, seed))).collect();
        assert_eq!(registered(&rows), expected);
    }
}

#[test]
fn the_rows_of_a_lyapunov_inequality_share_the_rows_of_its_matrix() {
    let a: Vec<Vec<f64>> = (0..8).map(|p| random::vector(ORDER, &mut Rng::with_seed(p))).collect();
    let of_pair =
        |(p, q): (usize, usize)| combination(&[(0.7, &cross(1.0, p, &a[q])), (0.7, &cross(1.0, q, &a[p]))]);
    let mut rows: Vec<_> = (0..8).flat_map(|q| (0..=q).map(move |p| (p, q))).map(of_pair).collect();
    let terms =
        |rows: &[BlockMatrix]| (registered(rows), listed(&Cone::psd(ORDER), rows).list_rows().unwrap().len());
    assert_eq!(terms(&rows), (8, 8 + 2 * 28));
    // The row of (0, 1) keeps what differs where its crosses meet, and all its entries if they differ elsewhere.
    for (i, j, share, count) in [(0, 1, 0.5, 3), (1, 1, -1.0, 3), (0, 9, 1e-12, 59), (1, 29, -1.0, 58)] {
        rows[1] = changed(of_pair((0, 1)), i, j, share);
        assert_eq!(terms(&rows), (8, 8 + 2 * 27 + count), "({i}, {j}) by {share}");
    }
}

#[test]
fn a_block_that_few_rows_touch_keeps_their_numbers() {
    let mut rows = vec![BlockMatrix::zeros(&Cone::psd(ORDER)); 2000];
    (rows[700], rows[1900]) = (rank_one(2.0, &vector(0, 1)), rank_one(-1.0, &vector(1, 2)));
    assert_eq!(registered(&rows), 2);
}

#[test]
fn crosses_that_would_cancel_are_left_alone() {
    let a: Vec<Vec<f64>> = (0..8).map(|p| random::vector(ORDER, &mut Rng::with_seed(p))).collect();
    let of_pair = |(p, q): (usize, usize)| {
        let mut row = combination(&[(1.0, &cross(1.0, p, &a[q])), (1.0, &cross(1.0, q, &a[p]))]);
        row.view_mut().add(0, p, p, if p == q { 1e9 } else { 0.0 });
        row
    };
    assert_eq!(
        registered(&Vec::from_iter((0..8).flat_map(|q| (0..=q).map(move |p| (p, q))).map(of_pair))),
        0
    );
}
