//! The largest stable set of a graph.

use super::checks::{check_entry, check_order, checked_factor};
use super::proven_bound;
use super::rounding::round_to_stable_set;
use crate::faer::Mat;
use crate::maps::{EdgeEntries, Stack, Trace};
use crate::{Cost, Error, Problem, Result, Solution};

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
    problem: Problem<Stack<Trace, EdgeEntries>>,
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
        let edges = simplify(n, edges)?;
        let count = n as u64 * (n as u64 - 1) / 2 - edges.len() as u64;
        if count > MAX_COMPLEMENT_EDGES {
            let reason = format!("it has {count} edges, and the limit is {MAX_COMPLEMENT_EDGES}");
            return Err(Error::invalid("the graph's complement", reason));
        }
        let mut present = edges.into_iter().peekable();
        let pairs = (0..n).flat_map(|i| (i + 1..n).map(move |j| (i, j)));
        Self::of_simple_graph(n, pairs.filter(|pair| present.next_if_eq(pair).is_none()).collect())
    }

    fn of_simple_graph(n: usize, edges: Vec<(usize, usize)>) -> Result<Self> {
        let map = Stack::new(Trace::new(n), EdgeEntries::new(n, edges.iter().copied())?)?;
        let mut rhs = vec![0.0; 1 + edges.len()];
        rhs[0] = 1.0;
        let cost = Cost::low_rank(Mat::ones(n, 1).as_ref(), &[1.0])?;
        Ok(Self { problem: Problem::maximize(map, rhs, cost)?, edges })
    }

    /// The SDP. Row 0 is the trace, and the edges follow in ascending order.
    pub fn problem(&self) -> &Problem<Stack<Trace, EdgeEntries>> {
        &self.problem
    }

    /// Rounds `solution`, of any status, to a maximal stable set.
    ///
    /// # Errors
    /// If it is the solution of a problem of another size.
    pub fn answer(&self, solution: &Solution, seed: u64) -> Result<StableSet> {
        let vectors = checked_factor(&self.problem, solution)?;
        let bound = proven_bound(&self.problem, solution, 1.0);
        let vertices = round_to_stable_set(&vectors, &self.edges, bound, seed);
        Ok(StableSet { bound, vertices })
    }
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
