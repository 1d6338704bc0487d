//! From a file's affine constraints to equations, with a slack for each.

use super::coordinates::{self, Section, Shape};
use super::layout::{Blocks, Layout, Place};
use super::structure::{KEYWORDS, Structure};
use super::{SYNTAX, names};
use crate::cone::{Block, Cone};
use crate::error::Result;
use crate::io::footprint;
use crate::io::text::Text;
use crate::operator::{Cost, RowTerms, SparseRows};
use crate::problem::Problem;

/// Whether the text begins with a keyword that may precede the coordinates.
pub fn is_cbf(text: &Text) -> bool {
    let first = text.lines(&SYNTAX).next_filled();
    first.is_some_and(|line| KEYWORDS.iter().any(|keyword| names(&line, keyword)))
}

pub fn problem(text: Text) -> Result<Problem<SparseRows>> {
    let mut lines = text.lines(&SYNTAX);
    let structure = Structure::read(&mut lines)?
        .ok_or_else(|| text.error("expected OBJSENSE before the coordinates, found none"))?;
    let sections = coordinates::read(lines, &structure)?;
    check_sizes(&text, &structure, sections.iter().map(|section| section.coordinates.len()).sum())?;
    let constant = sections.iter().find(|section| section.shapes == [Shape::Absent; 2]);
    let constant = constant.map(|section| section.coordinates[0].value).filter(|&value| value != 0.0);
    let mut equations = Equations::new(&structure, constant).map_err(|reason| text.error(reason))?;
    sections.into_iter().for_each(|section| equations.add_section(section));
    let Equations { terms, rhs, cost, .. } = equations;
    let cost = Cost::sparse(terms.cone(), cost)?;
    // Only a rotation of huge numbers can fail here.
    SparseRows::new(terms)
        .and_then(|map| Problem::new(structure.sense, map, rhs, cost))
        .map_err(|error| text.error(error.to_string()))
}

fn check_sizes(text: &Text, structure: &Structure, entries: usize) -> Result<()> {
    let Structure { variables, constraints, .. } = structure;
    let sum = |orders: &[usize], size: fn(f64) -> f64| orders.iter().map(|&n| size(n as f64)).sum::<f64>();
    let both = |size| {
        let scalars = (variables.scalars + constraints.scalars) as f64;
        scalars + sum(&variables.orders, size) + sum(&constraints.orders, size)
    };
    let (order, matrix_rows) = (both(|n| n), sum(&constraints.orders, |n| n * (n + 1.0) / 2.0));
    let domains = || variables.domains.iter().chain(&constraints.domains);
    let links = domains().map(|domain| domain.0.links() as f64).sum::<f64>();
    let cones = domains().count() as f64 + links;
    text.check_fits(footprint::INDEX * (order + matrix_rows + 3.0 * links) + footprint::BLOCK * cones)?;
    if constraints.scalars as f64 + matrix_rows > f64::from(i32::MAX) {
        return Err(text.error("the constraints have more than 2^31 entries"));
    }
    footprint::check_is_used(text, order, both(|n| n * n), entries)
}

/// The rows are the scalar constraints, the entries of the matrix ones, the links of long power cones, and the
/// one that fixes the objective's constant.
struct Equations {
    variables: Layout,
    slacks: Layout,
    /// Of each matrix constraint.
    first_rows: Vec<usize>,
    terms: RowTerms,
    rhs: Vec<f64>,
    cost: Vec<(usize, usize, usize, f64)>,
}

impl Equations {
    /// With all that the structure gives, or the reason why it gives no problem.
    fn new(structure: &Structure, constant: Option<f64>) -> Result<Self, String> {
        let mut blocks = Blocks::default();
        let variables = Layout::new(&structure.variables, &mut blocks)?;
        let slacks = Layout::new(&structure.constraints, &mut blocks)?;
        let Blocks { mut list, links } = blocks;
        let cost = Vec::from_iter(constant.map(|value| (list.len(), 0, 0, value)));
        list.extend(constant.map(|_| Block::Nonnegative(1)));
        if list.is_empty() {
            return Err("expected VAR or PSDVAR with at least one variable that is not zero".into());
        }
        let (orders, mut first_rows, mut row) =
            (&structure.constraints.orders, Vec::new(), slacks.places.len());
        for order in orders {
            first_rows.push(row);
            row += order * (order + 1) / 2;
        }
        let mut rhs = vec![0.0; row + links.len() + cost.len()];
        let mut terms = RowTerms::new(&Cone::new(list), rhs.len());
        let mut add =
            |row, place: Place, sign: f64| terms.add(row, place.k, place.i, place.j, sign * place.weight);
        for (row, place) in slacks.places.iter().enumerate() {
            place.iter().for_each(|&place| add(row, place, -1.0));
        }
        for ((k, &order), &first) in (slacks.first_matrix..).zip(orders).zip(&first_rows) {
            for (row, (i, j)) in (first..).zip((0..order).flat_map(|j| (0..=j).map(move |i| (i, j)))) {
                add(row, Place { k, i, j, weight: if i == j { 1.0 } else { 0.5 } }, -1.0);
            }
        }
        for (row, [left, right]) in (row..).zip(links) {
            add(row, left, 1.0);
            add(row, right, -1.0);
        }
        if let (Some(&(k, ..)), Some(last)) = (cost.first(), rhs.len().checked_sub(1)) {
            add(last, Place::entry(k, 0), 1.0);
            rhs[last] = 1.0;
        }
        Ok(Self { variables, slacks, first_rows, terms, rhs, cost })
    }

    fn add_section(&mut self, Section { shapes: [constraints, variables], coordinates }: Section) {
        for coordinate in coordinates {
            let [constraint, variable, i, j] = coordinate.place.map(|index| index as usize);
            let (source, value) = ((variables, [variable, i, j]), coordinate.value);
            match constraints {
                Shape::Absent => self.add(None, source, value),
                Shape::Scalar => {
                    self.slacks
                        .rotate(constraint, value)
                        .for_each(|(row, part)| self.add(Some(row), source, part));
                }
                Shape::Matrix => {
                    self.add(Some(self.first_rows[constraint] + j * (j + 1) / 2 + i), source, value)
                }
            }
        }
    }

    /// Adds a variable's coefficient, or a constant, to a row or else to the objective.
    fn add(&mut self, row: Option<usize>, (shape, [variable, i, j]): (Shape, [usize; 3]), value: f64) {
        let mut add = |place: Place, value: f64| match row {
            Some(row) => self.terms.add(row, place.k, place.i, place.j, value * place.weight),
            None => self.cost.push((place.k, place.i, place.j, value * place.weight)),
        };
        match shape {
            Shape::Absent => row.into_iter().for_each(|row| self.rhs[row] -= value),
            Shape::Scalar => {
                for (at, part) in self.variables.rotate(variable, value) {
                    self.variables.places[at].into_iter().for_each(|place| add(place, part));
                }
            }
            Shape::Matrix => {
                add(Place { k: self.variables.first_matrix + variable, i, j, weight: 1.0 }, value)
            }
        }
    }
}
