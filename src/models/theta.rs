//! The largest stable set of a graph.

use super::checks::{check_entry, check_order, checked_factor};
use super::relaxation::Relaxation;
use super::rounding::round_to_stable_set;
use crate::faer::Mat;
use crate::maps::{EdgeEntries, Stack, Trace};
use crate::{Cost, Error, Problem, Result, SharedMap, Solution};

/// A complement with more edges than this would take tens of gigabytes to solve.
const MAX_COMPLEMENT_EDGES: u64 = 100_000_000;

/// Lovász's θ: maximise ⟨eeᵀ, X⟩ with tr X = 1 and Xᵢⱼ = 0 on every edge.
///
/// ```
/// let model = hubersdp::models::Theta::new(5, (0..5).map(|i| (i, (i + 1) % 5)))?;
/// let set = model.answer(&model.problem().solve()?, 0)?;
/// assert_eq!(set.vertices.len(), 2);
/// assert!((set.bound - 5.0_f64.sqrt()).abs() < 1e-4);
/// # Ok::<(), hubersdp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Theta {
    relaxation: Relaxation,
    edges: Vec<(usize, usize)>,
}

/// Vertices of which no two are adjacent, and how many more any such set can have.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StableSet {
    /// At least θ, and as near to it as the solution is exact. No stable set is larger.
    pub bound: f64,
    /// The vertices, ascending.
    pub vertices: Vec<usize>,
}

impl Theta {
    /// The model of the graph on 0..n with these edges. Loops and repeats are ignored.
    ///
    /// # Errors
    /// If there is no vertex, or an end is out of range.
    pub fn new(n: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Result<Self> {
        Self::of_simple_graph(n, simplify(n, edges)?)
    }

    /// The model of the graph's complement, whose stable sets are the graph's cliques.
    ///
    /// # Errors
    /// As for [`Self::new`], or if the complement has more than 10⁸ edges.
    pub fn of_complement(n: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Result<Self> {
        Self::of_simple_graph(n, complement(n, &simplify(n, edges)?)?)
    }

    /// Adds X ≥ 0, which gives Schrijver's θ⁺: a bound that is at least as tight.
    ///
    /// # Errors
    /// If more than 10⁸ pairs of vertices are not adjacent.
    pub fn nonnegative(self) -> Result<Self> {
        let n = self.problem().map().cone().blocks()[0].order();
        let entries = EdgeEntries::new(n, complement(n, &self.edges)?)?;
        Ok(Self { relaxation: self.relaxation.with_nonnegative(entries)?, ..self })
    }

    fn of_simple_graph(n: usize, edges: Vec<(usize, usize)>) -> Result<Self> {
        let map = Stack::new(Trace::new(n), EdgeEntries::new(n, edges.iter().copied())?)?;
        let mut rhs = vec![0.0; 1 + edges.len()];
        rhs[0] = 1.0;
        let cost = Cost::low_rank(Mat::ones(n, 1).as_ref(), &[1.0])?;
        Ok(Self { relaxation: Relaxation::new(Problem::maximize(map, rhs, cost)?), edges })
    }

    /// The SDP. Row 0 is the trace, and the edges follow in ascending order.
    pub fn problem(&self) -> &Problem<SharedMap> {
        &self.relaxation.problem
    }

    /// Rounds `solution`, of any status, to a maximal stable set.
    ///
    /// # Errors
    /// If it is the solution of a problem of another size.
    pub fn answer(&self, solution: &Solution, seed: u64) -> Result<StableSet> {
        let vectors = checked_factor(self.problem(), solution)?;
        let bound = self.relaxation.bound(solution, 1.0);
        let vertices = round_to_stable_set(&vectors, &self.edges, bound, seed);
        Ok(StableSet { bound, vertices })
    }
}

/// The pairs that are not among the simplified `edges`, in ascending order.
fn complement(n: usize, edges: &[(usize, usize)]) -> Result<Vec<(usize, usize)>> {
    let count = n as u64 * (n as u64 - 1) / 2 - edges.len() as u64;
    if count > MAX_COMPLEMENT_EDGES {
        let reason = format!("it has {count} edges, and the limit is {MAX_COMPLEMENT_EDGES}");
        return Err(Error::invalid("the graph's complement", reason));
    }
    let mut present = edges.iter().peekable();
    let pairs = (0..n).flat_map(|i| (i + 1..n).map(move |j| (i, j)));
    Ok(pairs.filter(|pair| present.next_if_eq(&pair).is_none()).collect())
}

/// Each edge once, with i < j, in ascending order.
fn simplify(n: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Result<Vec<(usize, usize)>> {
    check_order(n, "vertices")?;
    let ordered = |(i, j): (usize, usize)| check_entry("edge", n, (i, j, 1.0)).map(|()| (i.min(j), i.max(j)));
    let mut edges = edges.into_iter().map(ordered).collect::<Result<Vec<_>>>()?;
    edges.retain(|(i, j)| i != j);
    edges.sort_unstable();
    edges.dedup();
    Ok(edges)
}
