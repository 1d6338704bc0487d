//! A scheme of your own: for 2×2 blocks, a table of nine numbers in place of matrix products.
//!
//! Such blocks are second-order cones. Here they find the least sum of distances to four points.

use hubersdp::faer::MatMut;
use hubersdp::maps::{RowTerms, SparseRows};
use hubersdp::scheme::{BlockWeights, Dense, Kernel};
use hubersdp::{Block, Cone, Cost, Problem, Scheme, Settings, Solver, Start, Status, conformance, faer};

const ENTRIES: [(usize, usize); 3] = [(0, 0), (1, 0), (1, 1)];

struct TwoByTwo;

/// The image of each of the `ENTRIES`.
struct Table([[f64; 3]; 3]);

impl Scheme for TwoByTwo {
    fn name(&self) -> &str {
        "two-by-two"
    }

    // The cheapest scheme runs, block by block. Others take the blocks that this one declines.
    fn cost(&self, weights: &BlockWeights<'_>) -> Option<f64> {
        (weights.index_sets().order() == 2).then_some(15.0)
    }

    fn prepare<'a>(&self, weights: BlockWeights<'a>) -> Box<dyn Kernel + 'a> {
        let mut plain = Dense.prepare(weights);
        Box::new(Table(ENTRIES.map(|entry| {
            let mut unit = faer::Mat::from_fn(2, 2, |i, j| f64::from((i, j) == entry || (j, i) == entry));
            plain.apply(unit.as_mut());
            ENTRIES.map(|at| unit[at])
        })))
    }
}

impl Kernel for Table {
    fn apply(&mut self, mut h: MatMut<'_, f64>) {
        let given = ENTRIES.map(|at| h[at]);
        for (k, at) in ENTRIES.into_iter().enumerate() {
            h[at] = given.iter().zip(&self.0).map(|(value, image)| value * image[k]).sum();
        }
        h[(0, 1)] = h[(1, 0)];
    }
}

fn main() -> hubersdp::Result<()> {
    conformance::check_scheme(&TwoByTwo)?;

    // With trace 1, (X₀₀ − X₁₁, 2X₀₁) ranges over the unit disc. The four such vectors must cancel.
    let points = [(0.0, 0.0), (4.0, 0.0), (4.0, 3.0), (0.0, 5.0)];
    let cone = Cone::new([Block::Psd(2); 4]);
    let (mut terms, mut cost) = (RowTerms::new(&cone, 6), Vec::new());
    for (k, (x, y)) in points.into_iter().enumerate() {
        for (row, i, j, value) in
            [(k, 0, 0, 1.0), (k, 1, 1, 1.0), (4, 0, 0, 1.0), (4, 1, 1, -1.0), (5, 0, 1, 1.0)]
        {
            terms.add(row, k, i, j, value);
        }
        cost.extend([(k, 0, 0, x), (k, 1, 1, -x), (k, 0, 1, y)]);
    }
    let rhs = vec![1.0, 1.0, 1.0, 1.0, 0.0, 0.0];
    let problem = Problem::maximize(SparseRows::new(terms)?, rhs, Cost::sparse(&cone, cost)?)?;
    let settings = Settings::default().with_start(Start::Admm).with_start_iterations(3);
    let solution = Solver::new(&problem).with_settings(settings).with_scheme(TwoByTwo).solve()?;

    let schemes = &solution.report().schemes;
    println!("least sum of distances: {:.5}, by the schemes {schemes:?}", solution.objective());
    assert_eq!(solution.status(), Status::Solved);
    assert!(schemes.iter().any(|name| name == "two-by-two"));
    // The best place is where the diagonals cross.
    assert!((solution.objective() - (5.0 + 41_f64.sqrt())).abs() < 1e-4);
    Ok(())
}
