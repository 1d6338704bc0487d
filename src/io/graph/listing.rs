//! What the graph formats share: edges as a file lists them, and the way from those to a simple graph.

use crate::error::{Error, Result};
use crate::io::text::{Line, Syntax, Text};
use crate::io::{Reading, footprint};
use std::ops::RangeInclusive;

pub static SYNTAX: Syntax = Syntax::new(b",;\"", b"#%");

pub const MAX_COUNT: usize = i32::MAX as usize;

/// More vertices than this are believed only if the file has edges to match.
const UNQUESTIONED_VERTICES: usize = 1 << 16;

/// With i ≤ j.
#[derive(Clone, Copy)]
pub struct Edge<'t> {
    pub i: usize,
    pub j: usize,
    pub weight: f64,
    pub line: Line<'t>,
}

impl<'t> Edge<'t> {
    pub fn new(i: usize, j: usize, weight: f64, line: Line<'t>) -> Self {
        Self { i: i.min(j), j: i.max(j), weight, line }
    }

    /// `i j [weight]`, with the ends as they are written.
    pub fn read(mut line: Line<'t>, ends: RangeInclusive<usize>) -> Result<Self> {
        let (i, j) = (line.index("a vertex", ends.clone())?, line.index("a vertex", ends)?);
        let weight = if line.is_finished() { 1.0 } else { line.real("the edge's weight")? };
        line.finish("the edge's weight").map(|()| Self::new(i, j, weight, line))
    }

    /// With its ends counted from 0, where they were from `first`.
    pub fn counted_from(self, first: usize) -> Self {
        Self { i: self.i - first, j: self.j - first, ..self }
    }
}

/// Edges between the vertices 0..n.
pub struct Listing<'t> {
    pub vertices: usize,
    pub edges: Vec<Edge<'t>>,
    /// The file's own ids, unless they are 1, 2, ….
    pub labels: Option<Vec<String>>,
    pub reading: Reading,
}

impl<'t> Listing<'t> {
    pub fn new(format: &'static str, vertices: usize, edges: Vec<Edge<'t>>) -> Self {
        Self { vertices, edges, labels: None, reading: Reading::of(format) }
    }

    pub fn has_the_edges_of(&self, other: &Self) -> bool {
        distinct_ends(&self.edges) == distinct_ends(&other.edges)
    }

    /// Sorted, and without loops and repeats.
    pub fn simplified(mut self, text: &Text, is_unweighted: bool) -> Result<Self> {
        check_vertex_count(text, self.vertices, self.edges.len())?;
        let listed = self.edges.len();
        self.edges.retain(|edge| edge.i != edge.j);
        if self.edges.len() < listed {
            self.reading.notices.push(format!("dropping {} loop(s)", listed - self.edges.len()));
        }
        if is_unweighted {
            self.edges.iter_mut().for_each(|edge| edge.weight = 1.0);
        }
        self.edges.sort_by_key(|edge| (edge.i, edge.j));
        let is_repeat = |a: &Edge<'_>, b: &Edge<'_>| (a.i, a.j) == (b.i, b.j);
        if let Some([first, again]) = self
            .edges
            .windows(2)
            .find(|pair| is_repeat(&pair[0], &pair[1]) && pair[0].weight != pair[1].weight)
        {
            let [i, j] = [first.i, first.j].map(|end| {
                self.labels.as_ref().map_or_else(|| (end + 1).to_string(), |labels| labels[end].clone())
            });
            let (weight, earlier, line) = (again.weight, first.weight, first.line.number());
            return Err(again.line.error(format!(
                "edge ({i}, {j}) has the weight {weight} here, but {earlier} on line {line}"
            )));
        }
        let listed = self.edges.len();
        self.edges.dedup_by(|a, b| is_repeat(a, b));
        if self.edges.len() < listed {
            self.reading
                .notices
                .push(format!("{} edge(s) listed again count once", listed - self.edges.len()));
        }
        Ok(self)
    }
}

pub fn check_vertex_count(text: &Text, vertices: usize, edges: usize) -> Result<()> {
    text.check_fits(footprint::INDEX * vertices as f64)?;
    if vertices > UNQUESTIONED_VERTICES.max(2 * edges) {
        return Err(
            text.error(format!("it numbers {vertices} vertices, far more than its {edges} edges can use"))
        );
    }
    Ok(())
}

/// The labels of vertices that count from 0.
pub fn labels_from_zero(vertices: usize) -> Option<Vec<String>> {
    Some((0..vertices).map(|id| id.to_string()).collect())
}

/// Whether it has a field and is not a comment in DIMACS's way, which other files borrow. A row of CSV may begin with a word in c too.
pub fn has_data(line: &Line<'_>) -> bool {
    match line.peek() {
        None | Some(b"c" | b"C") => false,
        Some(word @ [b'c' | b'C', ..]) => matches!(line.rest().get(word.len()), Some(b',' | b';' | b'"')),
        Some(_) => true,
    }
}

/// The numbers of vertices and edges.
pub fn read_counts(header: &mut Line<'_>) -> Result<(usize, usize)> {
    let vertices = header.count("the number of vertices", 1..=MAX_COUNT, footprint::INDEX)?;
    Ok((vertices, header.count("the number of edges", 0..=MAX_COUNT, footprint::ENTRY)?))
}

pub fn distinct_ends(edges: &[Edge<'_>]) -> Vec<(usize, usize)> {
    let mut ends: Vec<(usize, usize)> = edges.iter().map(|edge| (edge.i, edge.j)).collect();
    ends.sort_unstable();
    ends.dedup();
    ends
}

/// Whether so many edges are listed, once each or in both directions.
pub fn has_count(edges: &[Edge<'_>], promised: usize) -> bool {
    let loops = || edges.iter().filter(|edge| edge.i == edge.j).count();
    edges.len() == promised
        || ((edges.len() == 2 * promised || edges.len() + loops() == 2 * promised)
            && distinct_ends(edges).len() == promised)
}

pub fn wrong_count(header: Line<'_>, promised: usize, found: usize, advice: &str) -> Error {
    header.error(format!("expected the {promised} edges that this header announces, found {found}{advice}"))
}
