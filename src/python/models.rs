//! The five models. Each returns the solve's dictionary, and its answer as a tuple.

use super::arrays::{Indices, Numbers};
use super::solve::{Outcome, Request};
use crate::Error;
use crate::faer::MatRef;
use crate::models::{Biq, Cluster, Kernel, MaxCut, RankOne, Tensor, Theta};
use pyo3::prelude::*;
use pyo3::types::PyDict;

type Answered<'py, A> = PyResult<(Bound<'py, PyDict>, A)>;
type Triples = (Indices, Indices, Numbers);

fn triples((i, j, values): Triples) -> Vec<(usize, usize, f64)> {
    i.0.into_iter().zip(j.0).zip(values.0).map(|((i, j), value)| (i, j, value)).collect()
}

fn answered<A>(py: Python<'_>, (outcome, answer): (Outcome, A)) -> Answered<'_, A> {
    Ok((outcome.into_dict(py)?, answer))
}

#[pyfunction]
pub fn maxcut(
    py: Python<'_>,
    n: usize,
    edges: Triples,
    seed: u64,
    request: Request,
) -> Answered<'_, (f64, f64, Vec<bool>)> {
    let solved = request.supervise(py, |exceptions| {
        let model = MaxCut::new(n, &triples(edges))?;
        let outcome = request.solve(model.problem(), exceptions)?;
        let cut = model.answer(&outcome.solution, seed)?;
        Ok((outcome, (cut.bound, cut.weight, cut.sides)))
    });
    answered(py, solved?)
}

#[pyfunction]
pub fn theta(
    py: Python<'_>,
    n: usize,
    edges: Triples,
    complement: bool,
    nonnegative: bool,
    seed: u64,
    request: Request,
) -> Answered<'_, (f64, Vec<usize>)> {
    let solved = request.supervise(py, |exceptions| {
        let edges = triples(edges).into_iter().map(|(i, j, _)| (i, j));
        let model = if complement { Theta::of_complement(n, edges) } else { Theta::new(n, edges) }?;
        let model = if nonnegative { model.nonnegative()? } else { model };
        let outcome = request.solve(model.problem(), exceptions)?;
        let set = model.answer(&outcome.solution, seed)?;
        Ok((outcome, (set.bound, set.vertices)))
    });
    answered(py, solved?)
}

#[pyfunction]
pub fn biq(
    py: Python<'_>,
    n: usize,
    entries: Triples,
    nonnegative: bool,
    seed: u64,
    request: Request,
) -> Answered<'_, (f64, f64, Vec<bool>)> {
    let solved = request.supervise(py, |exceptions| {
        let model = Biq::new(n, &triples(entries))?;
        let model = if nonnegative { model.nonnegative()? } else { model };
        let outcome = request.solve(model.problem(), exceptions)?;
        let best = model.answer(&outcome.solution, seed)?;
        Ok((outcome, (best.bound, best.value, best.x)))
    });
    answered(py, solved?)
}

#[pyfunction]
pub fn cluster(
    py: Python<'_>,
    table: (usize, usize, Numbers),
    k: usize,
    width: Option<f64>,
    nonnegative: bool,
    seed: u64,
    request: Request,
) -> Answered<'_, (f64, f64, f64, Vec<usize>)> {
    let solved = request.supervise(py, |exceptions| {
        let (n, columns, points) = table;
        Error::check_equal("the number of coordinates", n.saturating_mul(columns), points.0.len())?;
        let kernel = width.map_or(Kernel::Linear, |width| Kernel::Gaussian { width });
        let model = Cluster::new(MatRef::from_row_major_slice(&points.0, n, columns), k, kernel)?;
        let model = if nonnegative { model.nonnegative()? } else { model };
        let outcome = request.solve(model.problem(), exceptions)?;
        let groups = model.answer(&outcome.solution, seed)?;
        Ok((outcome, (groups.bound, groups.value, groups.sum_of_squares, groups.labels)))
    });
    answered(py, solved?)
}

#[pyfunction]
pub fn tensor(
    py: Python<'_>,
    shape: Vec<usize>,
    indices: Indices,
    values: Numbers,
    seed: u64,
    request: Request,
) -> Answered<'_, (f64, f64, Vec<Vec<f64>>)> {
    let solved = request.supervise(py, |exceptions| {
        let entries = indices.0.chunks(shape.len().max(1)).map(<[usize]>::to_vec).zip(values.0);
        let model = RankOne::new(&Tensor::new(&shape, entries)?)?;
        let outcome = request.solve(model.problem(), exceptions)?;
        let best = model.answer(&outcome.solution, seed)?;
        Ok((outcome, (best.bound, best.lambda, best.vectors)))
    });
    answered(py, solved?)
}
