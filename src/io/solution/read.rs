//! The reader.

use super::{X_LABEL, Z_LABEL, factored};
use crate::cone::{BlockMatrix, Cone};
use crate::error::{Error, Result};
use crate::io::entry::BlockEntry;
use crate::io::text::{Line, Lines, Syntax, Text};
use crate::io::{embedding, real_form};
use crate::linalg::Real;
use crate::memory;
use crate::operator::LinearConstraintMap;
use crate::problem::{Candidate, Problem};
use std::path::Path;

static SYNTAX: Syntax = Syntax::new(b",;\"(){}[]", b"#%*");

/// Reads a point of `problem` in CSDP's format, as [`write_solution`](super::write_solution) describes it, or in that of
/// [`write_factored_solution`](super::write_factored_solution).
///
/// y may also stand in a column. Entries may come in any order and from either triangle, but each only
/// once. A matrix with no entry at all is missing, in the sense of [`Candidate`]. If an index in a Hermitian
/// block exceeds its order, all such blocks are taken to be in the real form of [`Format::Sdpa`](crate::io::Format::Sdpa).
///
/// # Errors
/// If the file cannot be read, is malformed, or does not have the problem's sizes.
pub fn read_solution<T: Real, M: LinearConstraintMap<T>>(
    path: impl AsRef<Path>,
    problem: &Problem<M, T>,
) -> Result<Candidate<T>> {
    candidate(&Text::load(path.as_ref())?, problem.map(), -problem.sense().sign())
}

/// As [`read_solution`], from a file's contents. `name` stands for the file in errors.
///
/// # Errors
/// As for [`read_solution`].
pub fn parse_solution<T: Real, M: LinearConstraintMap<T>>(
    name: &str,
    contents: impl Into<Vec<u8>>,
    problem: &Problem<M, T>,
) -> Result<Candidate<T>> {
    candidate(&Text::new(name, contents.into())?, problem.map(), -problem.sense().sign())
}

fn candidate<T: Real>(text: &Text, map: &dyn LinearConstraintMap<T>, sign: f64) -> Result<Candidate<T>> {
    let mut lines = text.lines(&SYNTAX);
    let is_factored = factored::take_signature(&mut lines)?;
    let y = read_multipliers(&mut lines, map.rows())?;
    let mut candidate = Candidate::new(y.into_iter().map(|y| T::of(sign * y)).collect());
    if is_factored {
        return Ok(candidate.with_x_factors(factored::read_factors(text, lines, map.cone())?));
    }
    let (cone, is_embedded) = (map.cone(), embedding::changes(map.cone()));
    let written = embedding::cone(cone);
    let [z, x] = if is_in_real_form(lines.clone(), cone) {
        let [z, x] = read_matrices::<T>(lines, &real_form::cone(&written))?;
        [(z, real_form::DUAL), (x, real_form::PRIMAL)]
            .map(|(matrix, weight)| matrix.map(|matrix| real_form::fold(&written, matrix.view(), weight)))
    } else {
        read_matrices(lines, &written)?
    };
    if let Some(z) = z {
        candidate = candidate.with_z(if is_embedded { embedding::fold_dual(cone, z.view()) } else { z });
    }
    if let Some(x) = x {
        candidate = candidate.with_x(if is_embedded { embedding::fold_primal(cone, x.view()) } else { x });
    }
    Ok(candidate)
}

/// Whether an entry lies beyond the order of a Hermitian block, before any is complex or faulty.
fn is_in_real_form(lines: Lines<'_>, cone: &Cone) -> bool {
    if !cone.is_complex() {
        return false;
    }
    let (real, mut is_beyond) = (real_form::cone(&embedding::cone(cone)), false);
    for line in lines.filter(|line| !line.is_finished()) {
        match read_entry(line, &real) {
            Ok((Place { k, j, .. }, _)) => {
                is_beyond |= cone.blocks()[k].is_complex() && j >= cone.blocks()[k].order()
            }
            Err(_) => break,
        }
    }
    is_beyond
}

/// One row or one column. Were any wrapping allowed, a y that is too short would swallow entries.
fn read_multipliers(lines: &mut Lines<'_>, rows: usize) -> Result<Vec<f64>> {
    let is_column = lines.clone().next_filled().is_some_and(|line| line.field_count() == 1);
    let mut y = Vec::with_capacity(rows);
    while y.len() < rows {
        let mut line = lines.expect(&format!("number {} of the {rows} in y", y.len() + 1))?;
        let before = y.len();
        while !line.is_finished() {
            y.push(line.real("an entry of y")?);
        }
        if y.len() - before != if is_column { 1 } else { rows } {
            return Err(line.error(format!(
                "expected y as one row or column of {rows} number(s), one for each constraint, found a row of {}",
                y.len() - before
            )));
        }
    }
    Ok(y)
}

/// The block, i and j count from 0, and i ≤ j.
#[derive(Clone, Copy, PartialEq)]
struct Place {
    label: usize,
    k: usize,
    i: usize,
    j: usize,
}

fn read_entry(mut line: Line<'_>, cone: &Cone) -> Result<(Place, [f64; 2])> {
    let label = line.index("the matrix of an entry, Z or X", Z_LABEL..=X_LABEL)?;
    let BlockEntry { k, i, j, real, imaginary } = BlockEntry::read(line, cone)?;
    if imaginary != 0.0 && !cone.blocks()[k].is_complex() {
        return Err(line.error(format!("block {} is real, and this entry has an imaginary part", k + 1)));
    }
    Ok((Place { label, k, i, j }, [real, imaginary]))
}

/// Z and X.
fn read_matrices<T: Real>(lines: Lines<'_>, cone: &Cone) -> Result<[Option<BlockMatrix<T>>; 2]> {
    let mut matrices: [Option<(BlockMatrix<T>, Vec<bool>)>; 2] = [None, None];
    for line in lines.clone().filter(|line| !line.is_finished()) {
        let (place @ Place { label, k, i, j }, [real, imaginary]) = read_entry(line, cone)?;
        if i != j && !cone.blocks()[k].is_matrix() {
            continue;
        }
        let (matrix, given) = match &mut matrices[label - Z_LABEL] {
            Some(begun) => begun,
            missing => {
                let bytes = 2.0 * cone.stored() as f64 * (size_of::<T>() + 1) as f64;
                memory::check_fits(bytes, || format!("a solution of order {}", cone.order()))?;
                missing.insert((BlockMatrix::zeros(cone), vec![false; cone.stored()]))
            }
        };
        if std::mem::replace(&mut given[cone.range(k).start + cone.blocks()[k].position(j, i)], true) {
            return Err(repeat_error(lines, line, place, cone));
        }
        matrix.view_mut().add(k, i, j, T::of(real));
        if imaginary != 0.0 {
            matrix.view_mut().add_imaginary(k, i, j, T::of(imaginary));
        }
    }
    Ok(matrices.map(|matrix| matrix.map(|(matrix, _)| matrix)))
}

fn repeat_error(mut lines: Lines<'_>, second: Line<'_>, place: Place, cone: &Cone) -> Error {
    let gives_it = |line: &Line<'_>| {
        !line.is_finished() && read_entry(*line, cone).is_ok_and(|(other, _)| other == place)
    };
    let first = lines.find(gives_it).unwrap_or(second).number();
    let (k, i, j) = (place.k + 1, place.i + 1, place.j + 1);
    let name = if place.label == Z_LABEL { "Z" } else { "X" };
    let advice = if i == j { "" } else { "; list one triangle only" };
    second.error(format!("entry ({i}, {j}) of block {k} of {name} was already given on line {first}{advice}"))
}
