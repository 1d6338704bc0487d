//! `hubersdp theta`.

use super::model::{ModelJob, ModelOptions};
use clap::Args;
use hubersdp::models::Theta;
use hubersdp::{Result, io};
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    /// A Gset or DIMACS graph, or a list of edges `i j`; weights are ignored
    graph: PathBuf,

    /// Take the complement of the graph, so that the stable set is a clique of the graph given
    #[arg(long)]
    complement: bool,

    /// Also ask that every entry of X be nonnegative, which gives Schrijver's theta+
    #[arg(long)]
    nonnegative: bool,

    #[command(flatten)]
    options: ModelOptions,
}

pub fn run(arguments: Arguments) -> Result<ExitCode> {
    let job = ModelJob::prepare(arguments.options)?;
    let graph = io::read_graph(arguments.graph)?;
    let (n, edges) = (graph.vertices(), graph.edges().iter().map(|&(i, j, _)| (i, j)));
    let model = if arguments.complement { Theta::of_complement(n, edges) } else { Theta::new(n, edges) }?;
    let model = if arguments.nonnegative { model.nonnegative()? } else { model };
    let solution = job.solve(model.problem())?;
    let set = model.answer(&solution, job.seed)?;
    let extras = [("bound", set.bound.into()), ("stable_set_size", set.vertices.len().into())];
    job.finish(&solution, &extras, (0..n).map(|i| u8::from(set.vertices.binary_search(&i).is_ok())))
}
