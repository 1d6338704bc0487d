//! Greedy stable sets in orders that the relaxation suggests, grown by swaps.

use super::adjacency::Adjacency;
use super::{random_projection, trial_count};
use crate::Factor;
use fastrand::Rng;

/// How often, on average, a trial offers each vertex a swap.
const SWAPS_PER_VERTEX: usize = 8;

/// The vertices of a maximal stable set, ascending. Row i of `vectors` belongs to vertex i.
/// The search ends early if `bound` leaves no room for a larger set.
pub fn round_to_stable_set(vectors: &Factor, edges: &[(usize, usize)], bound: f64, seed: u64) -> Vec<usize> {
    let (n, mut rng) = (vectors.nrows(), Rng::with_seed(seed));
    let graph = Adjacency::new(n, edges.iter().map(|&(i, j)| (i, j, 1.0)));
    let mut best = Vec::new();
    for trial in 0..trial_count(graph.size() + vectors.as_slice().len()) {
        let scores = if trial % 4 == 0 { squared_lengths(vectors) } else { leaning(vectors, &mut rng) };
        let mut set = StableSet::greedy(&graph, &scores);
        (0..SWAPS_PER_VERTEX * n).for_each(|_| set.swap_in(rng.usize(..n)));
        best = std::cmp::max_by_key(best, (0..n).filter(|&i| set.is_member[i]).collect(), Vec::len);
        if (best.len() + 1) as f64 > bound {
            break;
        }
    }
    best
}

/// diag(X), which is large on the vertices that many large stable sets share.
fn squared_lengths(vectors: &Factor) -> Vec<f64> {
    (0..vectors.nrows()).map(|i| vectors.row(i).iter().map(|v| v * v).sum()).collect()
}

/// A random projection, turned towards the vectors' sum. It singles out one of the sets that X mixes.
fn leaning(vectors: &Factor, rng: &mut Rng) -> Vec<f64> {
    let projection = random_projection(vectors, rng);
    let sign = projection.iter().sum::<f64>().signum();
    projection.into_iter().map(|component| sign * component).collect()
}

struct StableSet<'a> {
    graph: &'a Adjacency,
    is_member: Vec<bool>,
    /// How many members each vertex is adjacent to.
    conflicts: Vec<u32>,
}

impl<'a> StableSet<'a> {
    fn greedy(graph: &'a Adjacency, scores: &[f64]) -> Self {
        let n = graph.vertices();
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by(|&i, &j| scores[j].total_cmp(&scores[i]));
        let mut set = Self { graph, is_member: vec![false; n], conflicts: vec![0; n] };
        order.into_iter().for_each(|vertex| set.insert_if_free(vertex));
        set
    }

    fn insert_if_free(&mut self, vertex: usize) {
        if !self.is_member[vertex] && self.conflicts[vertex] == 0 {
            self.is_member[vertex] = true;
            self.graph.of(vertex).iter().for_each(|&(j, _)| self.conflicts[j] += 1);
        }
    }

    /// If one member alone keeps `vertex` out, exchanges them, and adds the vertices that this frees.
    fn swap_in(&mut self, vertex: usize) {
        let graph = self.graph;
        if self.conflicts[vertex] == 1
            && let Some(&(rival, _)) = graph.of(vertex).iter().find(|&&(j, _)| self.is_member[j])
        {
            self.is_member[rival] = false;
            graph.of(rival).iter().for_each(|&(j, _)| self.conflicts[j] -= 1);
            self.insert_if_free(vertex);
            graph.of(rival).iter().for_each(|&(j, _)| self.insert_if_free(j));
        }
    }
}
