//! The options for what a file's contents cannot settle.

use crate::job::Job;
use clap::{Args, ValueEnum};
use hubersdp::Result;
use hubersdp::io::{self, Graph, GraphFormat, GraphOptions};
use std::path::PathBuf;

#[derive(Args)]
pub struct Header {
    /// The first line is a header, whatever it looks like
    #[arg(long, conflicts_with = "no_header")]
    header: bool,

    /// The first line is data, whatever it looks like
    #[arg(long)]
    no_header: bool,
}

impl Header {
    pub fn choice(&self) -> Option<bool> {
        (self.header || self.no_header).then_some(self.header)
    }
}

#[derive(Args)]
pub struct GraphInput {
    /// A list of edges `i j [weight]`, by numbers or names, or a Gset, DIMACS, Matrix Market or METIS file
    pub graph: PathBuf,

    /// The graph's format [default: told from the contents]
    #[arg(long)]
    format: Option<GraphFormatName>,

    #[command(flatten)]
    header: Header,
}

#[derive(Clone, Copy, ValueEnum)]
enum GraphFormatName {
    /// `i j [weight]`, by numbers or names
    #[value(alias = "edgelist", alias = "edges", alias = "csv")]
    EdgeList,
    /// The same, where a number is only a name
    Names,
    /// `vertices edges`, then `i j [weight]`
    Gset,
    /// `p edge vertices edges`, then `e i j [weight]`
    Dimacs,
    /// The adjacency matrix
    #[value(alias = "mtx")]
    MatrixMarket,
    /// `vertices edges`, then a line of neighbours for each vertex
    Metis,
}

impl GraphInput {
    /// Reads the graph, and has `job` tell what was read.
    pub fn read(&self, job: &mut Job, is_unweighted: bool) -> Result<Graph> {
        let mut options = GraphOptions::default();
        (options.header, options.is_unweighted) = (self.header.choice(), is_unweighted);
        options.format = self.format.map(|name| match name {
            GraphFormatName::EdgeList => GraphFormat::EdgeList,
            GraphFormatName::Names => GraphFormat::Names,
            GraphFormatName::Gset => GraphFormat::Gset,
            GraphFormatName::Dimacs => GraphFormat::Dimacs,
            GraphFormatName::MatrixMarket => GraphFormat::MatrixMarket,
            GraphFormatName::Metis => GraphFormat::Metis,
        });
        let graph = io::read_graph_with(&self.graph, options)?;
        job.tell(
            graph.reading(),
            vec![("vertices", graph.vertices().into()), ("edges", graph.edges().len().into())],
        );
        Ok(graph)
    }
}

/// A line for each vertex: its mark, after its id or name unless those are 1, 2, ….
pub fn vertex_lines(graph: &Graph, marks: impl IntoIterator<Item = bool>) -> impl Iterator<Item = String> {
    marks.into_iter().map(u8::from).enumerate().map(|(vertex, mark)| {
        match graph.labels().map(|labels| &labels[vertex]) {
            Some(label) if label.contains(|c: char| c.is_whitespace() || c == '"') => {
                format!("\"{}\" {mark}", label.replace('"', "\"\""))
            }
            Some(label) => format!("{label} {mark}"),
            None => mark.to_string(),
        }
    })
}
