//! Which method runs when.

use super::newton::{self, Tools};
use super::point::Iterate;
use super::run::{Flow, Run};
use super::{Method, Solution, Start, Status, admm, factored, interior};
use crate::linalg::Real;
use crate::tune;

pub fn solve<T: Real>(mut run: Run<'_, T>, tools: &mut Tools<'_, T>) -> Solution<T> {
    let status = sequence(&mut run, tools).and_then(|()| run.measure_best()).err().unwrap_or_else(|| {
        if run.newton_iterations_left() == 0 { Status::IterationLimit } else { Status::Stalled }
    });
    run.finish(status)
}

fn sequence<T: Real>(run: &mut Run<'_, T>, tools: &mut Tools<'_, T>) -> Flow {
    let data = run.data;
    let start = run.settings.start;
    if start == Start::Interior {
        data.a.list_by_probing(|| run.check_clock().is_ok());
    }
    if let Method::Paper(parameters) = &run.settings.method {
        let mut state = Iterate::zero(&data);
        admm::run(run, &mut state, parameters.start_tolerance, usize::MAX)?;
        return newton::paper::run(run, tools, parameters, state);
    }
    let eigen = data.eigen_work();
    let mut interior_work = if start == Start::Admm || start == Start::Factored { None } else { interior::expected_work(&data) };
    let mut state = None;
    let largest = data.cone().blocks().iter().filter(|block| block.is_matrix()).map(|block| block.order()).max().unwrap_or(0);
    let suits = largest >= 50 && data.b.len() <= 2 * largest && 2 * largest > data.cone().order();
    if start == Start::Factored || start == Start::Auto && suits {
        let other = interior_work.unwrap_or(f64::INFINITY).min(100.0 * eigen);
        let share = if start == Start::Factored { 20.0 } else if factored::keeps_constraints(&data) { 2.0 } else { tune("share", 0.2) };
        factored::run(run, share * other)?;
        run.measure_best()?;
        if start == Start::Factored || run.best_error() < tune("near", 1e-4) {
            let from = run.best_iterate();
            state = Some(newton::proximal::run(run, tools, from, other)?);
        }
    }
    let (mut iterations, mut goal) = (tune("its", 300.0) as usize, tune("goal", 1e-4));
    let (mut best, mut futile) = (f64::INFINITY, 0);
    let began = run.work;
    while futile < 2 && run.newton_iterations_left() + run.start_iterations_left().min(1) > 0 {
        let mut from = match interior_work {
            Some(work) if start == Start::Interior || work <= (tune("K", 400.0) * eigen).max(2e9) || run.work - began >= 0.5 * work => {
                interior_work = None;
                interior::run(run)?;
                if tune("only", 0.0) > 0.0 { return Ok(()); }
                run.measure_best()?;
                run.best_iterate()
            }
            _ => {
                let mut from = state.take().unwrap_or_else(|| Iterate::zero(&data));
                admm::run(run, &mut from, goal.min(0.1 * run.best_error()), iterations)?;
                (iterations, goal) = (2 * iterations, 0.1 * goal);
                from
            }
        };
        let budget = interior_work.map_or(f64::INFINITY, |work| 0.5 * work - (run.work - began));
        from = newton::proximal::run(run, tools, from, budget)?;
        state = Some(from);
        futile = if run.best_error() < 0.5 * best || interior_work.is_some() { 0 } else { futile + 1 };
        best = run.best_error();
    }
    Ok(())
}
