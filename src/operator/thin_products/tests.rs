use super::ThinProducts;
use crate::cone::{Block, Cone};
use crate::linalg::{Factor, vector};
use crate::operator::analysis::{Analysis, Constraints};
use crate::operator::{LinearConstraintMap, RowTerms, SparseRows, Workspace};
use crate::support::wrappers::Unlisted;
use crate::support::{assert_close, random};
use fastrand::Rng;

const ROWS: usize = 16_000;

/// Single entries of three blocks, where `spoil` may add to the rows.
fn entries(spoil: impl FnOnce(&mut RowTerms)) -> Unlisted<SparseRows> {
    let (cone, mut rng) =
        (Cone::new([Block::Psd(1500), Block::Nonnegative(9), Block::Psd(40)]), Rng::with_seed(1));
    let mut terms = RowTerms::new(&cone, ROWS);
    for row in 0..ROWS {
        let k = if row < ROWS - 500 { 0 } else { row % 3 };
        let [i, j] = [(); 2].map(|()| rng.usize(..cone.blocks()[k].order()));
        terms.add(row, k, i, if k == 1 { i } else { j }, 0.5 + rng.f64());
    }
    spoil(&mut terms);
    Unlisted(SparseRows::new(terms).unwrap())
}

/// Returns how many calls were made side by side, or 0 if the map was stood in for.
fn check(map: &dyn LinearConstraintMap, threads: usize, widths: [usize; 3]) -> usize {
    let (analysis, mut rng) = (Analysis::new(map).unwrap(), Rng::with_seed(2));
    let mut factor = |k: usize| {
        Factor::from_fn(map.cone().blocks()[k].order(), widths[k], |_, _| random::number(&mut rng))
    };
    let ([u, v], y) =
        ([(); 2].map(|()| [0, 1, 2].map(&mut factor)), random::vector(ROWS, &mut Rng::with_seed(3)));
    let (mut rows, mut image) = (vector::zeros(ROWS), u.clone());
    map.apply_factors(&u, &v, &mut rows, &mut Workspace::default());
    map.add_adjoint_times(&y, &v, &mut image, &mut Workspace::default());
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
        let mut products = ThinProducts::new(Constraints::new(map, &analysis));
        let [mut together, mut apart] = [(); 2].map(|()| (y.clone(), u.clone()));
        products.both((&u, &v, &mut together.0), (&y, &v, &mut together.1));
        products.apply(&u, &v, &mut apart.0);
        products.add_adjoint_times(&y, &v, &mut apart.1);
        for found in [together, apart] {
            assert_close(&found.0, &rows, 1e-14);
            found
                .1
                .iter()
                .zip(&image)
                .for_each(|(found, image)| assert_close(found.as_slice(), image.as_slice(), 1e-14));
        }
        products.calls.len()
    })
}

#[test]
fn single_entries_are_recognised() {
    for (threads, widths) in [(1, [1, 1, 1]), (2, [3, 1, 0]), (4, [11, 2, 8])] {
        assert_eq!(check(&entries(|_| ()), threads, widths), 0);
    }
}

#[test]
fn one_other_row_leaves_the_products_to_the_map_on_all_threads() {
    for threads in 1..=5 {
        assert_eq!(check(&entries(|terms| terms.add(77, 0, 5, 9, 1e-9)), threads, [7, 1, 2]), threads);
    }
}
