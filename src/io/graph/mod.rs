//! Graphs, in the formats that other tools write.

mod cells;
mod counted;
mod dimacs;
mod edge_list;
mod listing;
mod matrix_market;
mod metis;

use super::text::{Line, Text};
use super::{Reading, footprint};
use crate::error::Result;
use listing::{Listing, SYNTAX};
use std::path::Path;

/// What users may take for readable, by its first word.
const OTHER_FORMATS: [(&str, &str); 13] = [
    ("graph [", "GML"),
    ("creator \"", "GML"),
    ("graph {", "DOT"),
    ("digraph ", "DOT"),
    ("strict graph", "DOT"),
    ("strict digraph", "DOT"),
    (">>sparse6<<", "sparse6"),
    ("*vertices", "Pajek"),
    ("*network", "Pajek"),
    ("<?xml", "XML, such as GraphML,"),
    ("<graphml", "GraphML"),
    ("leda.graph", "LEDA"),
    (">>graph6<<", "graph6"),
];

/// An undirected weighted graph on the vertices 0..n, with no loop and no edge twice.
///
/// Two are equal if their vertices and edges are, however they were read.
#[derive(Clone, Debug)]
pub struct Graph {
    vertices: usize,
    edges: Vec<(usize, usize, f64)>,
    labels: Option<Vec<String>>,
    reading: Reading,
}

impl PartialEq for Graph {
    fn eq(&self, other: &Self) -> bool {
        (self.vertices, &self.edges) == (other.vertices, &other.edges)
    }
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

    /// The file's own id or name of each vertex, unless those are 1, 2, ….
    pub fn labels(&self) -> Option<&[String]> {
        self.labels.as_deref()
    }

    /// The format, and what was skipped or is in doubt.
    pub fn reading(&self) -> &Reading {
        &self.reading
    }
}

/// The formats of [`read_graph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GraphFormat {
    /// `p edge vertices edges`, then `e i j [weight]`.
    Dimacs,
    /// `vertices edges`, then `i j [weight]`.
    Gset,
    /// `i j [weight]`, with numbers or names.
    EdgeList,
    /// The same, where every vertex is a name, even one that looks like a number.
    Names,
    /// The adjacency matrix.
    MatrixMarket,
    /// `vertices edges`, then a line of neighbours for each vertex.
    Metis,
}

/// What a graph's file cannot settle by itself. The default leaves it all to the contents.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct GraphOptions {
    /// The file's format.
    pub format: Option<GraphFormat>,
    /// Whether the first line is something other than an edge: counts, or the names of columns.
    pub header: Option<bool>,
    /// Whether every weight is to be 1, whatever the file gives.
    pub is_unweighted: bool,
}

/// Reads a graph, telling the [format](GraphFormat) from the contents. The manual's page on formats has the rules.
///
/// A weight left out is 1. Loops are dropped: they cross no cut. An edge listed again, in either direction, counts once
/// if its weight is the same, and is refused otherwise. Where a file could be read in two ways, [`Graph::reading`] has a warning.
///
/// # Errors
/// If the file cannot be read or is malformed, or has not as many edges as its header says.
pub fn read_graph(path: impl AsRef<Path>) -> Result<Graph> {
    read_graph_with(path, GraphOptions::default())
}

/// As [`read_graph`], with `options`.
///
/// # Errors
/// As for [`read_graph`].
pub fn read_graph_with(path: impl AsRef<Path>, options: GraphOptions) -> Result<Graph> {
    graph(&Text::load(path.as_ref())?, options)
}

/// As [`read_graph`], from a file's contents. `name` stands for the file in errors.
///
/// # Errors
/// As for [`read_graph`].
pub fn parse_graph(name: &str, contents: impl Into<Vec<u8>>) -> Result<Graph> {
    parse_graph_with(name, contents, GraphOptions::default())
}

/// As [`parse_graph`], with `options`.
///
/// # Errors
/// As for [`read_graph`].
pub fn parse_graph_with(name: &str, contents: impl Into<Vec<u8>>, options: GraphOptions) -> Result<Graph> {
    graph(&Text::new(name, contents.into())?, options)
}

fn graph(text: &Text, options: GraphOptions) -> Result<Graph> {
    text.lines(&SYNTAX).check_fit(footprint::ENTRY + size_of::<Line<'_>>() as f64)?;
    let listing = match options.format {
        Some(GraphFormat::Dimacs) => dimacs::read(text),
        Some(GraphFormat::Gset) => counted::read(text),
        Some(GraphFormat::EdgeList | GraphFormat::Names) => edge_list::read(text, options),
        Some(GraphFormat::MatrixMarket) => matrix_market::read(text, options.is_unweighted),
        Some(GraphFormat::Metis) => metis::Adjacency::read(text)?.into_listing(),
        None => detect(text, options),
    }?;
    let Listing { vertices, edges, labels, reading } = listing.simplified(text, options.is_unweighted)?;
    Ok(Graph {
        vertices,
        edges: edges.iter().map(|edge| (edge.i, edge.j, edge.weight)).collect(),
        labels,
        reading,
    })
}

fn detect(text: &Text, options: GraphOptions) -> Result<Listing<'_>> {
    let first = text.lines(&SYNTAX).expect("a graph")?;
    let begins = |word: &str| {
        first.rest().get(..word.len()).is_some_and(|head| head.eq_ignore_ascii_case(word.as_bytes()))
    };
    if let Some((_, name)) = OTHER_FORMATS.iter().find(|format| begins(format.0)) {
        return Err(first.error(format!("{name} is not read; write the graph as a list of edges")));
    } else if matrix_market::has_banner(text) {
        return matrix_market::read(text, options.is_unweighted);
    } else if dimacs::is_dimacs(text) {
        return dimacs::read(text);
    } else if options.header.map_or_else(|| edge_list::is_announced(text), |has_header| !has_header) {
        return edge_list::read(text, options);
    }
    let Some(adjacency) = metis::Adjacency::read(text).ok().filter(metis::Adjacency::is_likely) else {
        return counted::read_or_edge_list(text, options);
    };
    // In a union of cycles each vertex has two neighbours, which look like an edge.
    let (as_metis, as_gset) = (adjacency.into_listing(), counted::read(text));
    match (as_metis, as_gset) {
        (Ok(mut metis), Ok(gset)) => {
            if !metis.has_the_edges_of(&gset) {
                metis.reading.warnings.push("this is read as METIS, with a line of neighbours for each vertex; if each line is an edge, give --format gset".into());
            }
            Ok(metis)
        }
        (Err(_), Ok(gset)) => Ok(gset),
        (metis, Err(_)) => metis,
    }
}
