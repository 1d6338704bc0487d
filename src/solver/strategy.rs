//! Which method runs when.

use super::newton::{self, Tools};
use super::point::Iterate;
use super::run::{Flow, Run};
use super::{Method, Solution, Status, admm};
use crate::cone::BlockMatrix;
use crate::linalg::{Real, vector};
use crate::tune;

pub fn solve<T: Real>(mut run: Run<'_, T>, tools: &mut Tools<'_, T>) -> Solution<T> {
    let (Ok(status) | Err(status)) = sequence(&mut run, tools);
    run.finish(status)
}

fn sequence<T: Real>(run: &mut Run<'_, T>, tools: &mut Tools<'_, T>) -> Flow<Status> {
    let data = run.data;
    let mut state = Iterate { w: BlockMatrix::zeros(data.cone()), y: vector::zeros(data.b.len()), nu: data.nu_unit() };
    match &run.settings.method {
        Method::Paper(parameters) => {
            admm::run(run, &mut state, parameters.start_tolerance, usize::MAX)?;
            newton::paper::run(run, tools, parameters, state)?;
        }
        Method::Proximal => {
            admm::run(run, &mut state, tune("goal", 1e-4), tune("its", 300.0) as usize)?;
            newton::proximal::run(run, tools, state, f64::INFINITY)?;
        }
    }
    Ok(if run.newton_iterations_left() == 0 { Status::IterationLimit } else { Status::Stalled })
}
