//! Problems written as SDPA files read back the same.

use crate::support::wrappers::Minimal;
use crate::support::{assert_close, random, reference};
use fastrand::Rng;
use hubersdp::faer::Mat;
use hubersdp::{Block, BlockMatrix, Cone, Cost, LinearConstraintMap, Problem, Sense, io};

fn assert_reads_back(problem: &Problem<impl LinearConstraintMap>, x: &BlockMatrix, sign: f64) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.dat-s");
    io::write_sdpa(&path, problem).unwrap();
    let read = io::read_problem(&path).unwrap();
    assert_eq!((read.map().cone(), read.rhs()), (problem.map().cone(), problem.rhs()));
    assert_close(&reference::apply(read.map(), x), &reference::apply(problem.map(), x), 1e-12);
    assert_close(&[read.cost().dot(x.view())], &[sign * problem.cost().dot(x.view())], 1e-12);
}

#[test]
fn every_kind_of_row_and_cost_is_written() {
    for seed in 0..10 {
        let rng = &mut Rng::with_seed(seed);
        let cost = Cost::block_diagonal([
            Cost::dense(&random::symmetric(&Cone::new([Block::Psd(3), Block::Nonnegative(4)]), rng)).unwrap(),
            Cost::sparse(&Cone::psd(6), [(0, 4, 1, 0.3), (0, 2, 2, -1e-7)]).unwrap(),
            Cost::low_rank(Mat::from_fn(4, 2, |_, _| random::number(rng)).as_ref(), &[2.0, -1.0]).unwrap(),
        ]);
        let map = random::Rows::new(cost.cone(), 8, 6, 2, rng).map();
        let (rhs, x) = (random::vector(8, rng), random::symmetric(cost.cone(), rng));
        for (sense, sign) in [(Sense::Maximize, 1.0), (Sense::Minimize, -1.0)] {
            assert_reads_back(&Problem::new(sense, &map, rhs.clone(), cost.clone()).unwrap(), &x, sign);
            assert_reads_back(
                &Problem::new(sense, Minimal(&map), rhs.clone(), cost.clone()).unwrap(),
                &x,
                sign,
            );
        }
    }
}
