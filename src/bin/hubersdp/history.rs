//! The iterations as CSV.

use crate::report::named_errors;
use hubersdp::{Iteration, NewtonStep, Result, io};
use std::path::Path;

const HEADER: &str = "iteration,phase,seconds,primal_objective,dual_objective,eta_p,eta_d,eta_c,gap,cone,\
                      epsilon,merit,step_length,cg_iterations,rank,componentwise";

pub fn write(path: &Path, iterations: &[Iteration]) -> Result<()> {
    io::write_lines(path, std::iter::once(HEADER.into()).chain(iterations.iter().map(row)))
}

fn row(iteration: &Iteration) -> String {
    let Iteration { number, phase, seconds, primal_objective, dual_objective, .. } = iteration;
    // Columns keep their places, so the newest is last.
    let [errors @ .., componentwise] = named_errors(iteration.errors).map(|(_, error)| format!("{error:e}"));
    let errors = errors.join(",");
    let step = match iteration.newton {
        Some(NewtonStep { epsilon, merit, step_length, cg_iterations, rank, .. }) => {
            format!("{epsilon:e},{merit:e},{step_length:e},{cg_iterations},{rank}")
        }
        None => ",,,,".into(),
    };
    format!(
        "{number},{phase},{seconds:.6},{primal_objective:e},{dual_objective:e},{errors},{step},{componentwise}"
    )
}
