//! The solve itself: the public front, the set-up, the plan of engines, and the driver that watches them.

mod driver;
mod forms;
mod front;
mod plan;
mod saving;
mod setup;

pub use front::Solver;

/// Has this crate compile the heavy generic code for `f64`. A function that is `#[inline(never)]` is shared
/// with the crates that depend on this one, which then compile only the thin wrappers around these.
#[used]
static COMPILED_ONCE: fn(&crate::Problem<crate::SharedMap>) -> crate::Result<()> = |problem| {
    let solution = std::hint::black_box(problem.solve()?);
    let bound = problem.least_slack_eigenvalue(solution.y(), 0.0);
    let checked = crate::conformance::check_map(problem.map());
    std::hint::black_box((solution.x(), solution.x_factors(), solution.z(problem), bound, checked.is_ok()));
    std::hint::black_box(problem.evaluate((&solution).into())?);
    Ok(())
};
