//! `hubersdp cluster`.

use super::model::{ModelJob, ModelOptions};
use crate::console;
use clap::Args;
use hubersdp::Result;
use hubersdp::io::{self, Selection};
use hubersdp::models::{Cluster, Kernel};
use std::num::NonZero;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    /// One point on each row: CSV or blank-separated, with or without a header
    table: PathBuf,

    /// The number of clusters
    #[arg(short)]
    k: usize,

    /// Use only the first N rows
    #[arg(long, value_name = "N")]
    rows: Option<NonZero<usize>>,

    /// Names, numbers from 1, or ranges, such as length,4-7 [default: the numeric columns]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    columns: Vec<String>,

    /// Take W = exp(-distance^2 / (2 WIDTH^2)) in place of the rows' inner products
    #[arg(long, value_name = "WIDTH", allow_hyphen_values = true)]
    gaussian: Option<f64>,

    /// Also ask that every entry of X be nonnegative, which makes the bound far tighter
    #[arg(long)]
    nonnegative: bool,

    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(arguments: Arguments) -> Result<ExitCode> {
    let is_quiet = arguments.model.options.quiet;
    let job = ModelJob::prepare(arguments.model)?;
    let mut selection = Selection::default().with_columns(arguments.columns);
    selection.rows = arguments.rows.map(NonZero::get);
    let table = io::read_table(arguments.table, &selection)?;
    if !is_quiet {
        table.notices().iter().for_each(|notice| console::message(format_args!("note: {notice}")));
    }
    let kernel = arguments.gaussian.map_or(Kernel::Linear, |width| Kernel::Gaussian { width });
    let model = Cluster::new(table.values(), arguments.k, kernel)?;
    let model = if arguments.nonnegative { model.nonnegative()? } else { model };
    let solution = job.solve(model.problem())?;
    let partition = model.answer(&solution, job.seed)?;
    let mut sizes = vec![0_usize; arguments.k];
    partition.labels.iter().for_each(|&label| sizes[label] += 1);
    let extras = [
        ("points", table.values().nrows().into()),
        ("columns", table.values().ncols().into()),
        ("bound", partition.bound.into()),
        ("best_value", partition.value.into()),
        ("sum_of_squares", partition.sum_of_squares.into()),
        ("cluster_sizes", sizes.into()),
    ];
    job.finish(&solution, &extras, partition.labels.iter().map(|label| label + 1))
}
