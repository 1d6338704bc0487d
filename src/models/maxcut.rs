//! The heaviest cut of a graph.

use super::bound::bound_from;
use super::checks::{check_entry, check_order, checked_factor};
use super::rounding::round_to_cut;
use crate::maps::Diagonal;
use crate::{Cone, Cost, Problem, Result, SharedMap, Solution};

/// Goemans and Williamson's relaxation: maximise ⟨L, X⟩/4 with diag(X) = 1, for the Laplacian L.
///
/// ```
/// let model = hubersdp::models::MaxCut::new(3, &[(0, 1, 1.0), (1, 2, 1.0), (0, 2, 1.0)])?;
/// let cut = model.answer(&model.problem().solve()?, 0)?;
/// assert_eq!(cut.weight, 2.0);
/// assert!((cut.bound - 2.25).abs() < 1e-4);
/// # Ok::<(), hubersdp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct MaxCut {
    problem: Problem<SharedMap>,
    edges: Vec<(usize, usize, f64)>,
}

/// A cut, and how much heavier any other can be.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cut {
    /// No cut weighs more than this.
    pub bound: f64,
    /// The weight of the edges between the two sides.
    pub weight: f64,
    /// The side of each vertex.
    pub sides: Vec<bool>,
}

impl MaxCut {
    /// The model of the graph on 0..n with the edges (i, j, weight). Weights may be negative, those of
    /// parallel edges add up, and loops are ignored.
    ///
    /// # Errors
    /// If there is no vertex, an end is out of range or a weight is not finite.
    pub fn new(n: usize, edges: &[(usize, usize, f64)]) -> Result<Self> {
        check_order(n, "vertices")?;
        edges.iter().try_for_each(|&edge| check_entry("edge", n, edge))?;
        let edges: Vec<_> = edges.iter().copied().filter(|(i, j, _)| i != j).collect();
        let mut degrees = vec![0.0; n];
        for &(i, j, weight) in &edges {
            degrees[i] += weight;
            degrees[j] += weight;
        }
        let diagonal = degrees.iter().enumerate().map(|(i, degree)| (0, i, i, degree / 4.0));
        let off_diagonal = edges.iter().map(|&(i, j, weight)| (0, i, j, -weight / 4.0));
        let cost = Cost::sparse(&Cone::psd(n), diagonal.chain(off_diagonal))?;
        Ok(Self { problem: Problem::maximize(Diagonal::new(n), vec![1.0; n], cost)?.into_shared(), edges })
    }

    /// The SDP.
    pub fn problem(&self) -> &Problem<SharedMap> {
        &self.problem
    }

    /// Rounds `solution`, of any status, by random hyperplanes and local search.
    ///
    /// # Errors
    /// If it is the solution of a problem of another size.
    pub fn answer(&self, solution: &Solution, seed: u64) -> Result<Cut> {
        let vectors = checked_factor(&self.problem, solution)?;
        let sides = round_to_cut(&vectors, &self.edges, seed, solution.status());
        let crossing = self.edges.iter().filter(|&&(i, j, _)| sides[i] != sides[j]);
        let weight = crossing.fold(0.0, |sum, (_, _, weight)| sum + weight);
        let bound =
            bound_from(&self.problem, solution.y(), solution, sides.len() as f64, solution.was_stopped());
        Ok(Cut { bound, weight, sides })
    }
}
