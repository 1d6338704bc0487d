//! Neighbour lists.

/// For each vertex, its neighbours with the weights of the edges to them.
pub struct Adjacency {
    starts: Vec<usize>,
    neighbours: Vec<(usize, f64)>,
}

impl Adjacency {
    /// The ends of `edges` must differ, and be below `n`.
    pub fn new(n: usize, edges: impl Iterator<Item = (usize, usize, f64)> + Clone) -> Self {
        let mut starts = vec![0; n + 1];
        for (i, j, _) in edges.clone() {
            starts[i + 1] += 1;
            starts[j + 1] += 1;
        }
        (0..n).for_each(|i| starts[i + 1] += starts[i]);
        let (mut next, mut neighbours) = (starts.clone(), vec![(0, 0.0); starts[n]]);
        for (i, j, weight) in edges {
            for (from, to) in [(i, j), (j, i)] {
                neighbours[next[from]] = (to, weight);
                next[from] += 1;
            }
        }
        Self { starts, neighbours }
    }

    pub fn vertices(&self) -> usize {
        self.starts.len() - 1
    }

    /// The length of all lists together.
    pub fn size(&self) -> usize {
        self.neighbours.len()
    }

    pub fn of(&self, vertex: usize) -> &[(usize, f64)] {
        &self.neighbours[self.starts[vertex]..self.starts[vertex + 1]]
    }
}
