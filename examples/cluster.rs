//! Clustering: three clouds of points, their labels, and a bound on every other partition.

use hubersdp::faer::Mat;
use hubersdp::models::{Cluster, Kernel};

fn main() -> hubersdp::Result<()> {
    let centres = [[0.0, 0.0], [4.0, 0.0], [2.0, 3.0]];
    let mut rng = fastrand::Rng::with_seed(1);
    let points = Mat::from_fn(30, 2, |i, j| centres[i / 10][j] + rng.f64() - 0.5);

    let model = Cluster::new(points.as_ref(), 3, Kernel::Gaussian { width: 1.5 })?;
    let solution = model.problem().solve()?;
    let partition = model.answer(&solution, 0)?;

    println!("{}: labels {:?}", solution.status(), partition.labels);
    println!("their value is {:.4}, and none exceeds {:.4}", partition.value, partition.bound);
    Ok(())
}
