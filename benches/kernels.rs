//! The kernels that take a solve's time, and whole solves.

mod support;

use divan::Bencher;
use fastrand::Rng;
use hubersdp::cone::{Huber, Spectrum};
use hubersdp::faer::{self, Accum, Mat, Par};
use hubersdp::maps::Diagonal;
use hubersdp::scheme::{BlockWeights, Dense, HighRank, LowRank};
use hubersdp::{BlockMatrix, Cone, LinearConstraintMap, Problem, Scheme, Status, Workspace};
use support::instances;

const ORDER: usize = 1000;

fn main() {
    // As in a solve, parallel work starts from a thread of the pool.
    rayon::scope(|_| divan::main());
}

fn random_symmetric(n: usize) -> BlockMatrix {
    let mut rng = Rng::with_seed(1);
    BlockMatrix::from_fn(&Cone::psd(n), |_, _, _| 2.0 * rng.f64() - 1.0)
}

/// Of a matrix with `rank` positive eigenvalues.
fn spectrum_of_rank(rank: usize) -> Spectrum {
    let mut w = random_symmetric(ORDER);
    let values: Vec<f64> = Spectrum::new(&w).unwrap().values().collect();
    w.view_mut().add_identity(-(values[rank - 1] + values[rank]) / 2.0);
    Spectrum::new(&w).unwrap()
}

fn weights(spectrum: &Spectrum) -> BlockWeights<'_> {
    BlockWeights::new(&spectrum.blocks()[0], Huber::new(1e-3), 1e-3)
}

#[divan::bench(args = [50, 200, 500, 1000], sample_count = 10)]
fn eigendecomposition(bencher: Bencher, n: usize) {
    let w = random_symmetric(n);
    bencher.bench_local(|| Spectrum::new(&w).unwrap());
}

/// One application at n = 1000, by rank.
#[divan::bench_group(sample_count = 10)]
mod schemes {
    use super::*;

    const RANKS: [usize; 5] = [5, 20, 200, 500, 980];

    fn apply(bencher: Bencher, scheme: &dyn Scheme, rank: usize) {
        let (spectrum, h) = (spectrum_of_rank(rank), random_symmetric(ORDER));
        let mut kernel = scheme.prepare(weights(&spectrum));
        bencher.with_inputs(|| h.clone()).bench_local_refs(|h| kernel.apply(h.view_mut().matrix_mut(0)));
    }

    #[divan::bench(args = RANKS)]
    fn low_rank(bencher: Bencher, rank: usize) {
        apply(bencher, &LowRank, rank);
    }

    #[divan::bench(args = RANKS)]
    fn high_rank(bencher: Bencher, rank: usize) {
        apply(bencher, &HighRank, rank);
    }

    #[divan::bench(args = RANKS)]
    fn dense(bencher: Bencher, rank: usize) {
        apply(bencher, &Dense, rank);
    }

    #[divan::bench]
    fn plain_matrix_product(bencher: Bencher) {
        let (a, mut out) = (random_symmetric(ORDER), Mat::zeros(ORDER, ORDER));
        let (a, par) = (a.matrix(0), Par::rayon(0));
        bencher.bench_local(|| faer::linalg::matmul::matmul(out.as_mut(), Accum::Replace, a, a, 1.0, par));
    }
}

/// A·V̂·A\*y for MaxCut's constraints at n = 1000 and r = 20, by the calls that a CG iteration makes.
#[divan::bench_group(sample_count = 30)]
mod schur_product {
    use super::*;

    const RANK: usize = 20;

    #[divan::bench]
    fn low_rank(bencher: Bencher) {
        let (spectrum, map, mut workspace) =
            (spectrum_of_rank(RANK), Diagonal::new(ORDER), Workspace::default());
        let (mut kernel, y, mut out) =
            (LowRank.prepare(weights(&spectrum)), vec![1.0; ORDER], vec![0.0; ORDER]);
        let thin = kernel.thin().unwrap();
        let (basis, mut image) = ([thin.basis()], [thin.basis()]);
        bencher.bench_local(|| {
            image[0].as_mut_slice().fill(0.0);
            map.add_adjoint_times(&y, &basis, &mut image, &mut workspace);
            thin.apply_thin(&mut image[0]);
            map.apply_factors(&basis, &image, divan::black_box(&mut out), &mut workspace);
        });
    }

    #[divan::bench]
    fn dense(bencher: Bencher) {
        let (spectrum, map) = (spectrum_of_rank(RANK), Diagonal::new(ORDER));
        let (mut kernel, y, mut out) =
            (Dense.prepare(weights(&spectrum)), vec![1.0; ORDER], vec![0.0; ORDER]);
        let mut h = BlockMatrix::zeros(spectrum.cone());
        bencher.bench_local(|| {
            h.fill(0.0);
            map.add_adjoint(&y, h.view_mut());
            kernel.apply(h.view_mut().matrix_mut(0));
            map.apply(h.view(), divan::black_box(&mut out));
        });
    }
}

/// The default settings on random graphs, by order.
#[divan::bench_group(sample_count = 3, sample_size = 1)]
mod solves {
    use super::*;

    fn solve(bencher: Bencher, problem: &Problem<impl LinearConstraintMap>) {
        bencher.bench_local(|| assert_eq!(problem.solve().unwrap().status(), Status::Solved));
    }

    #[divan::bench(args = [100, 250, 500])]
    fn max_cut(bencher: Bencher, n: usize) {
        solve(bencher, &instances::max_cut(n, 3 * n * n / 100).unwrap());
    }

    #[divan::bench(args = [100, 200])]
    fn theta(bencher: Bencher, n: usize) {
        solve(bencher, &instances::theta(n, n * n / 10).unwrap());
    }
}
