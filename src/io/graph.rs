//! Graphs, as Gset, DIMACS or plain edge lists.

use super::footprint;
use super::text::{Line, Lines, Syntax, Text};
use crate::error::Result;
use std::ops::RangeInclusive;
use std::path::Path;

static SYNTAX: Syntax = Syntax::new(b",;\"", b"#%");

const MAX_COUNT: usize = i32::MAX as usize;

/// More vertices than this are believed only if the file has edges to match.
const UNQUESTIONED_VERTICES: usize = 1 << 16;

/// An undirected weighted graph on the vertices 0..n, with no loop and no edge twice.
#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    vertices: usize,
    edges: Vec<(usize, usize, f64)>,
}

impl Graph {
    /// n.
    pub fn vertices(&self) -> usize {
        self.vertices
    }

    /// The edges (i, j, weight), with i < j, in ascending order.
    pub fn edges(&self) -> &[(usize, usize, f64)] {
        &self.edges
    }
}

/// Reads a graph, telling the format from the contents.
///
/// | format | first line | edges |
/// |---|---|---|
/// | DIMACS | `p edge vertices edges` | `e i j [weight]`, from 1 |
/// | Gset | `vertices edges` | `i j [weight]`, from 1 |
/// | edge list | none | `i j [weight]`, from 0 if a 0 occurs and otherwise from 1 |
///
/// A first line of two numbers is a Gset header if the next line has three, or if it fits the rest
/// as one: that many lines follow, with ends from 1 to that many vertices. A weight left out is 1.
/// Comments start with `#` or `%`, or with `c` at the head of a line.
///
/// Loops are dropped: they cross no cut. An edge listed again, in either direction, counts once if
/// its weight is the same, and is refused otherwise.
///
/// # Errors
/// If the file cannot be read or is malformed, or has not as many edges as its header says.
pub fn read_graph(path: impl AsRef<Path>) -> Result<Graph> {
    graph(&Text::load(path.as_ref())?)
}

/// As [`read_graph`], from a file's contents. `name` stands for the file in errors.
///
/// # Errors
/// As for [`read_graph`].
pub fn parse_graph(name: &str, contents: impl Into<Vec<u8>>) -> Result<Graph> {
    graph(&Text::new(name, contents.into())?)
}

/// An edge as the file numbers it, with i ≤ j.
struct Edge<'t> {
    i: usize,
    j: usize,
    weight: f64,
    line: Line<'t>,
}

/// The numbers of the vertices, and the edges.
type Listing<'t> = (RangeInclusive<usize>, Vec<Edge<'t>>);

fn graph(text: &Text) -> Result<Graph> {
    let mut lines = text.lines(&SYNTAX);
    lines.check_fit(footprint::ENTRY + size_of::<Line<'_>>() as f64)?;
    let first =
        lines.find(has_data).ok_or_else(|| text.error("expected a graph, found the end of the file"))?;
    let second_width = lines.clone().find(has_data).map(Line::field_count);
    let (labels, edges) = match (first.peek(), first.field_count(), second_width) {
        (Some(b"p" | b"P"), _, _) => read_dimacs(first, lines)?,
        (_, 2, Some(3)) => read_gset(first, lines)?,
        (_, 2, _) => read_gset(first, lines).or_else(|_| read_edge_list(text))?,
        _ => read_edge_list(text)?,
    };
    let vertices = labels.end() + 1 - labels.start();
    text.check_fits(footprint::INDEX * vertices as f64)?;
    if vertices > UNQUESTIONED_VERTICES.max(2 * edges.len()) {
        let reason =
            format!("it numbers {vertices} vertices, far more than its {} edges can use", edges.len());
        return Err(text.error(reason));
    }
    Ok(Graph { vertices, edges: simplify(edges, *labels.start())? })
}

/// DIMACS's `c` starts a comment only at the head of a line: `p col` is none.
fn has_data(line: &Line<'_>) -> bool {
    !matches!(line.peek(), None | Some([b'c' | b'C', ..]))
}

fn read_dimacs<'t>(mut header: Line<'t>, lines: Lines<'t>) -> Result<Listing<'t>> {
    header.field();
    if !header.has_number() {
        header.field();
    }
    let (vertices, promised) = read_counts(header)?;
    let mut edges = Vec::new();
    for mut line in lines.filter(has_data) {
        if !matches!(line.peek(), Some(b"e" | b"E")) {
            return Err(line.expected("an edge `e i j`"));
        }
        line.field();
        edges.push(read_edge(line, 1..=vertices)?);
    }
    // Published files differ on whether an edge's two directions are both listed, and both counted.
    let is_doubled = edges.len() == 2 * promised && distinct_count(&edges) == promised;
    if !is_doubled {
        check_edge_count(header, promised, edges.len())?;
    }
    Ok((1..=vertices, edges))
}

fn read_gset<'t>(header: Line<'t>, lines: Lines<'t>) -> Result<Listing<'t>> {
    let (vertices, promised) = read_counts(header)?;
    let edges = read_edges(lines, 1..=vertices)?;
    check_edge_count(header, promised, edges.len())?;
    Ok((1..=vertices, edges))
}

fn read_edge_list(text: &Text) -> Result<Listing<'_>> {
    let edges = read_edges(text.lines(&SYNTAX), 0..=MAX_COUNT)?;
    let first = usize::from(edges.iter().all(|edge| edge.i > 0));
    let last = edges.iter().map(|edge| edge.j).fold(first, usize::max);
    Ok((first..=last, edges))
}

fn read_counts(mut header: Line<'_>) -> Result<(usize, usize)> {
    let vertices = header.count("the number of vertices", 1..=MAX_COUNT, footprint::INDEX)?;
    let edges = header.count("the number of edges", 0..=MAX_COUNT, footprint::ENTRY)?;
    header.finish("the number of edges")?;
    Ok((vertices, edges))
}

fn read_edges(lines: Lines<'_>, labels: RangeInclusive<usize>) -> Result<Vec<Edge<'_>>> {
    lines.filter(has_data).map(|line| read_edge(line, labels.clone())).collect()
}

fn read_edge(mut line: Line<'_>, labels: RangeInclusive<usize>) -> Result<Edge<'_>> {
    let (i, j) = (line.index("a vertex", labels.clone())?, line.index("a vertex", labels)?);
    let weight = if line.is_finished() { 1.0 } else { line.real("the edge's weight")? };
    line.finish("the edge's weight")?;
    Ok(Edge { i: i.min(j), j: i.max(j), weight, line })
}

fn check_edge_count(header: Line<'_>, promised: usize, found: usize) -> Result<()> {
    if promised == found {
        return Ok(());
    }
    Err(header.error(format!("expected the {promised} edges that this header announces, found {found}")))
}

fn distinct_count(edges: &[Edge<'_>]) -> usize {
    let mut ends: Vec<(usize, usize)> = edges.iter().map(|edge| (edge.i, edge.j)).collect();
    ends.sort_unstable();
    ends.dedup();
    ends.len()
}

/// Drops loops and repeats, and counts the vertices from 0.
fn simplify(mut edges: Vec<Edge<'_>>, first_label: usize) -> Result<Vec<(usize, usize, f64)>> {
    edges.retain(|edge| edge.i != edge.j);
    edges.sort_by_key(|edge| (edge.i, edge.j));
    let merge = |copies: &[Edge<'_>]| {
        let Edge { i, j, weight, line } = copies[0];
        match copies.iter().find(|copy| copy.weight != weight) {
            None => Ok((i - first_label, j - first_label, weight)),
            Some(copy) => Err(copy.line.error(format!(
                "edge ({i}, {j}) has the weight {} here, but {weight} on line {}",
                copy.weight,
                line.number()
            ))),
        }
    };
    edges.chunk_by(|a, b| (a.i, a.j) == (b.i, b.j)).map(merge).collect()
}
