//! Goemans and Williamson's hyperplane rounding, with local search.

use super::adjacency::Adjacency;
use super::{random_projection, trial_count};
use crate::{Factor, Status};
use fastrand::Rng;

/// The share of a vertex's weights below which its gain is taken for rounding error.
const NOISE: f64 = 1e-10;

/// The most kicks, which take some seconds; and after a solve that was told to stop.
const MOST_KICKS: [usize; 2] = [4_000_000, 200_000];

/// The side of each vertex in a heavy cut. Row i of `vectors`, from a solve that ended with `status`, belongs to vertex i.
pub fn round_to_cut(vectors: &Factor, edges: &[(usize, usize, f64)], seed: u64, status: Status) -> Vec<bool> {
    let is_hurried = matches!(status, Status::TimeLimit | Status::Interrupted);
    let (n, mut rng) = (vectors.nrows(), Rng::with_seed(seed));
    let graph = Adjacency::new(n, edges.iter().copied());
    let noise: Vec<f64> = (0..n).map(|i| graph.of(i).iter().map(|(_, w)| NOISE * w.abs()).sum()).collect();
    let mut trial = || {
        let mut search = Search::new(&graph, &noise, &random_projection(vectors, &mut rng));
        search.climb(None);
        search
    };
    let mut best = trial();
    for _ in 1..trial_count(graph.size() + vectors.as_slice().len()) {
        best = std::cmp::max_by(best, trial(), |a, b| a.weight.total_cmp(&b.weight));
    }
    (0..kick_count(&graph).min(MOST_KICKS[usize::from(is_hurried)])).for_each(|_| best.kick(rng.usize(..n)));
    best.signs.iter().map(|&sign| sign > 0.0).collect()
}

/// Sparse graphs get more kicks: each is cheaper there, and there are more plateaus to cross.
fn kick_count(graph: &Adjacency) -> usize {
    let mean_degree = graph.size().div_ceil(graph.vertices()).max(1);
    graph.vertices() * (256 / mean_degree).clamp(4, 32)
}

/// A cut, and what moving each vertex across would add to its weight.
struct Search<'a> {
    graph: &'a Adjacency,
    noise: &'a [f64],
    signs: Vec<f64>,
    gains: Vec<f64>,
    weight: f64,
    /// Includes every vertex that gains by moving.
    candidates: Vec<usize>,
    /// The vertices moved since the last kick began.
    moves: Vec<usize>,
}

impl<'a> Search<'a> {
    fn new(graph: &'a Adjacency, noise: &'a [f64], projection: &[f64]) -> Self {
        let signs: Vec<f64> = projection.iter().map(|&p| if p > 0.0 { 1.0 } else { -1.0 }).collect();
        let (mut gains, mut weight) = (Vec::with_capacity(signs.len()), 0.0);
        for (i, sign) in signs.iter().enumerate() {
            let add = |(pull, degree): (f64, f64), &(j, w): &(usize, f64)| (pull + w * signs[j], degree + w);
            let (pull, degree) = graph.of(i).iter().fold((0.0, 0.0), add);
            gains.push(sign * pull);
            weight += (degree - sign * pull) / 4.0;
        }
        let candidates = (0..graph.vertices()).filter(|&i| gains[i] > noise[i]).collect();
        Self { graph, noise, signs, gains, weight, candidates, moves: Vec::new() }
    }

    fn flip(&mut self, vertex: usize) {
        self.weight += self.gains[vertex];
        self.gains[vertex] = -self.gains[vertex];
        self.signs[vertex] = -self.signs[vertex];
        let change = 2.0 * self.signs[vertex];
        for &(j, w) in self.graph.of(vertex) {
            let before = self.gains[j];
            self.gains[j] += change * w * self.signs[j];
            if self.gains[j] > self.noise[j] && before <= self.noise[j] {
                self.candidates.push(j);
            }
        }
    }

    /// Moves vertices other than `held` for as long as one gains.
    fn climb(&mut self, held: Option<usize>) {
        while let Some(vertex) = self.candidates.pop() {
            if self.gains[vertex] > self.noise[vertex] && held != Some(vertex) {
                self.flip(vertex);
                self.moves.push(vertex);
            }
        }
    }

    /// Forces `vertex` across and lets the others adapt. A loss is undone; a tie is kept, to cross plateaus.
    fn kick(&mut self, vertex: usize) {
        let before = self.weight;
        self.moves.clear();
        self.flip(vertex);
        self.moves.push(vertex);
        self.climb(Some(vertex));
        if self.weight < before {
            while let Some(moved) = self.moves.pop() {
                self.flip(moved);
            }
            self.candidates.clear();
        } else {
            self.candidates.push(vertex);
            self.climb(None);
        }
    }
}
