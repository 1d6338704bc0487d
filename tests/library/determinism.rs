//! The same input and thread count give the same bits.

use crate::support::planted::Planted;
use crate::support::random::Rows;
use crate::support::routes::{STARTS, starting};
use fastrand::Rng;
use hubersdp::{Block, Cone, Solver};

#[test]
fn a_solve_repeats_itself_exactly() {
    let cone = Cone::new([Block::Psd(48), Block::Psd(40), Block::Nonnegative(9), Block::Psd(3)]);
    let rows = Rows::new(&cone, 40, 30, 1, &mut Rng::with_seed(1));
    let problem = Planted::new(rows.map(), &[(3, 45), (2, 38), (4, 5), (1, 2)], 1).problem;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    for start in STARTS {
        let mut settings = starting(start);
        (settings.start_iterations, settings.newton_iterations) = (Some(6), 4);
        let [first, second] = [(); 2].map(|()| {
            let solution =
                pool.install(|| Solver::new(&problem).with_settings(settings.clone()).solve()).unwrap();
            let mut report = solution.report().clone();
            report.seconds = 0.0;
            (format!("{report:?}"), [&solution.x()[..], solution.y(), &solution.z(&problem)[..]].concat())
        });
        assert_eq!(first.0, second.0);
        assert!(first.1 == second.1, "the points from {start:?} differ");
    }
}
