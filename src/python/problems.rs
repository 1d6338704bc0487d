//! General problems: from sparse rows, from callables, and from a file's contents.

use super::arrays::{Indices, Lent, LentIndices, Numbers};
use super::blocks::{Run, cone_of, runs_of};
use super::callbacks::{CallableMap, Thin};
use super::solve::Request;
use crate::maps::SparseRows;
use crate::{Cone, Cost, Error, LinearConstraintMap, Problem, Result, Sense, io};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// The Python half's `_Objective`: all of a problem but its map.
#[derive(FromPyObject)]
pub struct Objective {
    blocks: Vec<Run<String>>,
    rhs: Numbers,
    /// Places among the stored numbers, and values. As of a row, the symmetric or Hermitian part counts.
    cost: (Indices, Numbers),
    maximize: bool,
}

impl Objective {
    fn cost(&self, cone: &Cone) -> Result<Cost> {
        let ends: Vec<usize> = (0..cone.blocks().len()).map(|k| cone.range(k).end).collect();
        let (mut real, mut imaginary) = (Vec::new(), Vec::new());
        for (&place, &value) in self.cost.0.0.iter().zip(&self.cost.1.0) {
            let k = ends.partition_point(|&end| end <= place);
            let block = cone.blocks().get(k).ok_or_else(|| Error::invalid("C", "it is larger than X"))?;
            if let Some(((i, j), sign)) = block.coordinate_at(place - cone.range(k).start) {
                let part = if i > j { &mut imaginary } else { &mut real };
                part.push((k, i, j, if i == j { value } else { 0.5 * sign * value }));
            }
        }
        Cost::sparse(cone, real)?.with_imaginary(imaginary)
    }

    fn problem<M: LinearConstraintMap>(self, map: M) -> Result<Problem<M>> {
        let cost = self.cost(map.cone())?;
        Problem::new(if self.maximize { Sense::Maximize } else { Sense::Minimize }, map, self.rhs.0, cost)
    }
}

#[pyfunction]
pub fn solve_rows<'py>(
    py: Python<'py>,
    objective: Objective,
    csr: (LentIndices<'py>, LentIndices<'py>, Lent<'py, f64>),
    request: Request,
) -> PyResult<Bound<'py, PyDict>> {
    let (starts, columns, values) = (csr.0.copier(), csr.1.copier(), csr.2.as_slice());
    let copy = || (starts(), columns(), values.to_vec());
    let outcome = request.supervise_with(py, copy, |(starts, columns, values), exceptions| {
        let cone = cone_of(&objective.blocks)?;
        let shape = (objective.rhs.0.len(), cone.stored());
        let matrix = sprs::CsMat::new_from_unsorted(shape, starts, columns, values);
        let map = SparseRows::from_sprs(&cone, matrix.map_err(|fault| Error::invalid("A", fault.3))?.view())?;
        request.solve(&objective.problem(map)?, exceptions)
    })?;
    outcome.into_dict(py)
}

#[pyfunction]
pub fn solve_callables(
    py: Python<'_>,
    objective: Objective,
    apply: Py<PyAny>,
    adjoint: Py<PyAny>,
    thin: Option<Thin>,
    mut request: Request,
) -> PyResult<Bound<'_, PyDict>> {
    request.forms_z = thin.is_none();
    let outcome = request.supervise(py, |exceptions| {
        let map = CallableMap {
            cone: cone_of(&objective.blocks)?,
            rows: objective.rhs.0.len(),
            apply,
            adjoint,
            thin,
            exceptions,
        };
        request.solve(&objective.problem(map)?, exceptions)
    })?;
    outcome.into_dict(py)
}

#[pyfunction]
pub fn solve_file<'py>(
    py: Python<'py>,
    name: &str,
    contents: &[u8],
    request: Request,
) -> PyResult<Bound<'py, PyDict>> {
    request
        .supervise(py, |exceptions| request.solve(&io::parse_problem(name, contents)?, exceptions))?
        .into_dict(py)
}

/// The blocks, b, and whether the file's problem maximises.
type Outline = (Vec<Run>, Vec<f64>, bool);

#[pyfunction]
pub fn describe_file(py: Python<'_>, name: &str, contents: &[u8], request: Request) -> PyResult<Outline> {
    request.supervise(py, |_| {
        let problem = io::parse_problem(name, contents)?;
        Ok((runs_of(problem.map().cone()), problem.rhs().to_vec(), problem.sense() == Sense::Maximize))
    })
}
