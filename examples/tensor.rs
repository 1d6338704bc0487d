//! The best rank-one approximation of a symmetric 5×5×5 tensor, with a proof that it is the best.

use hubersdp::models::{RankOne, Tensor};

fn main() -> hubersdp::Result<()> {
    let term = |i: usize| (-1.0_f64).powi(i as i32 + 1) / (i + 1) as f64;
    let indices = (0..125).map(|at| vec![at / 25, at / 5 % 5, at % 5]);
    let entries = indices.map(|index| (index.clone(), index.into_iter().map(term).sum()));

    let model = RankOne::new(&Tensor::new(&[5, 5, 5], entries)?)?;
    let solution = model.problem().solve()?;
    let best = model.answer(&solution, 0)?;

    println!("{}: λ = {:.6}, u = {:.4?}", solution.status(), best.lambda, best.vectors[0]);
    println!("no |λ| exceeds {:.6}; proven optimal: {}", best.bound, best.is_proven_optimal(1e-4));
    Ok(())
}
