//! The plan's regret: the default's time over that of the best named start.
//!
//! `cargo bench --bench regret -- [SECONDS] [FILE…]` runs those problem files, or else generated cases, with that time
//! limit. A named start is stopped once it has taken longer than the best run so far, since it can no longer count, so
//! the regret is never below 1. A default that does not finish where a named start does counts as twice the limit.

mod support;

use hubersdp::{Phase, Problem, Report, Result, Settings, SharedMap, Solver, Start, Status, io};
use std::time::Duration;
use support::{instances, markdown};

const STARTS: [(&str, Start); 3] =
    [("interior", Start::Interior), ("admm", Start::Admm), ("factored", Start::Factored)];

const USUAL_LIMIT: f64 = 60.0;

/// `None` unless the problem is settled within `seconds`.
fn settle(problem: &Problem<SharedMap>, start: Start, seconds: f64) -> Result<Option<Report>> {
    let settings = Settings::default().with_start(start).with_time_limit(Duration::from_secs_f64(seconds));
    let report =
        Solver::new(problem).with_settings(settings.with_exclusive_pool(true)).solve()?.report().clone();
    let is_settled =
        matches!(report.status, Status::Solved | Status::PrimalInfeasible | Status::DualInfeasible);
    Ok((is_settled && report.seconds <= seconds).then_some(report))
}

fn finder(report: &Report) -> String {
    report.found_by.map_or("-".into(), |phase| format!("{phase:?}").to_lowercase())
}

#[derive(Default)]
struct Totals {
    regrets: Vec<f64>,
    /// The greatest regret where the default takes over a second.
    worst: f64,
    by_newton: usize,
}

impl Totals {
    fn add(&mut self, name: &str, problem: &Problem<SharedMap>, limit: f64) -> Result<()> {
        let default = settle(problem, Start::Auto, limit)?;
        let seconds = default.as_ref().map_or(2.0 * limit, |report| report.seconds);
        let mut best: Option<(&str, Report)> = None;
        for (name, start) in STARTS {
            let most = best.as_ref().map_or(seconds.min(limit), |best| best.1.seconds);
            best = settle(problem, start, most)?.map(|report| (name, report)).or(best);
        }
        let regret = best.as_ref().map_or(1.0, |best| seconds / best.1.seconds);
        self.regrets.extend((default.is_some() || best.is_some()).then_some(regret));
        self.worst = self.worst.max(if seconds > 1.0 { regret } else { 1.0 });
        self.by_newton +=
            usize::from(default.as_ref().is_some_and(|report| report.found_by == Some(Phase::Newton)));
        let [own, found_by] = default
            .map_or(["-", "-"].map(String::from), |report| [markdown::rounded(seconds), finder(&report)]);
        let faster =
            best.map_or("-".into(), |(name, report)| format!("{name}, ending in {}", finder(&report)));
        println!("{}", markdown::row(&[name.into(), own, found_by, faster, format!("{regret:.2}")]));
        Ok(())
    }
}

fn main() -> Result<()> {
    let mut words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let limit = words.first().and_then(|word| word.parse().ok()).filter(|limit| (0.0..1e9).contains(limit));
    words.drain(..usize::from(limit.is_some()));
    let (limit, mut totals) = (limit.unwrap_or(USUAL_LIMIT), Totals::default());
    println!("{}", markdown::header(&["case", "seconds", "found by", "a faster start", "regret"]));
    for path in &words {
        let name = std::path::Path::new(path).file_name().unwrap_or_default().to_string_lossy();
        totals.add(&name, &instances::shared(io::read_problem(path)?)?, limit)?;
    }
    if words.is_empty() {
        instances::of_each_class()?
            .iter()
            .try_for_each(|(name, problem)| totals.add(name, problem, limit))?;
    }
    let Totals { regrets, worst, by_newton } = totals;
    println!(
        "\n{} settled, {by_newton} by Newton. Regret: {:.2} as a geometric mean, and at most {worst:.2} above a second.",
        regrets.len(),
        markdown::geometric_mean(&regrets)
    );
    Ok(())
}
