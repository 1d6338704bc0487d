//! The command line.

use crate::long_run::LongRun;
use crate::verbs::Verb;
use clap::{Args, Parser, ValueEnum};
use hubersdp::{Preconditioner, Settings, Start, precond};
use std::path::PathBuf;
use std::time::Duration;

pub const EXIT_CODES: &str = "\
Exit codes:
    0  solved
    2  bad input or usage, or an output that could not be written
    3  primal_infeasible, dual_infeasible
    4  iteration_limit, time_limit, stalled, numerical_error
  130  interrupted, by Ctrl-C, SIGTERM or SIGHUP

An output named - is standard output, and one that ends in .gz is gzipped.";

/// Far above any machine's cores, and below what it can spawn.
const MAX_THREADS: i64 = 1024;

/// Solves semidefinite programs by a squared smoothing Newton method.
#[derive(Parser)]
#[command(name = "hubersdp", version, after_help = EXIT_CODES)]
pub struct Arguments {
    #[command(subcommand)]
    pub verb: Verb,

    /// Refuse what would need more memory than this, such as 8G [default: what the machine, its cgroups and ulimit allow]
    #[arg(long, global = true, value_name = "SIZE", value_parser = crate::size::parse, display_order = 100)]
    pub memory_limit: Option<u64>,
}

/// The options of every verb.
#[derive(Args)]
pub struct Options {
    /// The bound on all six relative errors [default: 1e-6]
    #[arg(long, value_name = "T", value_parser = parse_tolerance, allow_hyphen_values = true)]
    tol: Option<f64>,

    /// Stop after this time, reading included, with the best point seen
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, allow_hyphen_values = true)]
    time_limit: Option<Duration>,

    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS))]
    pub threads: Option<u16>,

    /// The method that runs before Newton's [default: auto]
    #[arg(long)]
    start: Option<StartName>,

    /// A cap on all iterations that are not Newton's
    #[arg(long, value_name = "N")]
    start_iterations: Option<usize>,

    /// A cap on Newton's iterations [default: 2000, or 50 with --method paper]
    #[arg(long, value_name = "N")]
    newton_iterations: Option<usize>,

    /// Whether the problem may be rewritten before it is solved
    #[arg(long, default_value = "on")]
    presolve: Switch,

    /// The variant of the smoothing Newton method
    #[arg(long, default_value = "proximal")]
    method: MethodName,

    /// What preconditions Newton's linear systems. Any but auto turns presolve off, and has the start hand over early
    #[arg(long, default_value = "auto")]
    preconditioner: PreconditionerName,

    /// Write y, Z and X to this file in CSDP's format, whatever the status
    #[arg(long, value_name = "OUT")]
    pub solution: Option<PathBuf>,

    /// As --solution, with X and Z made real and positive definite, as CSDP needs of an initial point
    #[arg(long, value_name = "OUT")]
    pub definite_solution: Option<PathBuf>,

    /// Write y and thin factors of X to this file, which is small where the rank is low
    #[arg(long, value_name = "OUT")]
    pub factored_solution: Option<PathBuf>,

    /// Print the report as one JSON object
    #[arg(long)]
    pub json: bool,

    /// Print the report only, with no progress
    #[arg(long, short)]
    pub quiet: bool,

    #[command(flatten)]
    pub long_run: LongRun,
}

#[derive(Clone, Copy, ValueEnum)]
enum StartName {
    /// Chosen from the problem and the progress seen
    Auto,
    /// Semi-proximal ADMM
    Admm,
    /// X = RR' with an adaptive rank
    Factored,
    /// A predictor-corrector interior-point method
    Interior,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Switch {
    On,
    Off,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    /// Proximal terms that follow the progress
    Proximal,
    /// Liang, Sun and Toh's Algorithm 1, with their start and limits
    Paper,
}

#[derive(Clone, Copy, ValueEnum)]
enum PreconditionerName {
    /// At each step, the one that promises the least work
    Auto,
    /// The paper's approximate diagonal
    Diagonal,
    /// AA*, scaled to that diagonal
    ScaledGram,
    /// A diag(G) A*, with the diagonal's weight G for each entry
    WeightedGram,
    /// The diagonal and the part with the largest eigenvalues
    LowRank,
    /// The Schur matrix itself, factored
    Assembled,
    /// The rows' norms alone
    Identity,
}

impl Options {
    /// `None` leaves it to the solver.
    pub fn preconditioner(&self) -> Option<Box<dyn Preconditioner>> {
        Some(match self.preconditioner {
            PreconditionerName::Auto => return None,
            PreconditionerName::Diagonal => Box::new(precond::Diagonal::default()),
            PreconditionerName::ScaledGram => Box::new(precond::ScaledGram::default()),
            PreconditionerName::WeightedGram => Box::new(precond::WeightedGram::default()),
            PreconditionerName::LowRank => Box::new(precond::LowRank::default()),
            PreconditionerName::Assembled => Box::new(precond::Assembled::approximate()),
            PreconditionerName::Identity => Box::new(precond::Identity),
        })
    }

    /// The method's preset, with the other options on top.
    pub fn settings(&self) -> Settings {
        let mut settings = match self.method {
            MethodName::Proximal => Settings::default(),
            MethodName::Paper => Settings::paper(),
        };
        settings.tolerance = self.tol.unwrap_or(settings.tolerance);
        settings.time_limit = self.time_limit.or(settings.time_limit);
        settings.newton_iterations = self.newton_iterations.unwrap_or(settings.newton_iterations);
        settings.start_iterations = self.start_iterations.or(settings.start_iterations);
        settings.start = match self.start {
            Some(StartName::Auto) => Start::Auto,
            Some(StartName::Admm) => Start::Admm,
            Some(StartName::Factored) => Start::Factored,
            Some(StartName::Interior) => Start::Interior,
            None => settings.start,
        };
        settings.with_presolve(self.presolve == Switch::On).with_exclusive_pool(true)
    }
}

pub fn parse_tolerance(text: &str) -> Result<f64, &'static str> {
    let is_valid = |tolerance: &f64| *tolerance > 0.0 && *tolerance < 1.0;
    text.parse().ok().filter(is_valid).ok_or("expected a number between 0 and 1, such as 1e-6")
}

pub fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds: &f64| *seconds >= 0.0);
    let seconds = seconds.ok_or("expected a number of seconds, 0 or more, such as 2.5")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}
