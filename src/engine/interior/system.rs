//! The linear system of an interior step, with F the columns of the free variables:
//!
//! ```text
//! A·K·A*·v + F·f = r,    Fᵀv = h.
//! ```
//!
//! It is the normal equations, or a quasi-definite system with a border where that costs less.

use super::columns::{self, Borders, Columns, FreeColumn};
use super::scaling::Scaling;
use crate::cone::{BlockMatrix, Form};
use crate::linalg::quasi_definite;
use crate::linalg::spd::{Shape, SpdMatrix};
use crate::linalg::{Alarm, Breakdown, Real, SymmetricFactor, vector};
use crate::operator::RowTerms;
use crate::operator::assembly::{Assembly, BlockOperator, sparse_pattern};
use std::cell::Cell;

/// No column is worth moving into the border unless it joins more rows than this.
const LEAST_DENSE: usize = 40;

/// From this order on, the factorisations of a run repay the analysis of a pattern that is more than half full.
const LEAST_LARGE: usize = 1500;

/// The matrix products that an iteration takes in a PSD block, and those that Nesterov and Todd's scaling adds.
pub const PRODUCTS: [f64; 2] = [8.0, 20.0];

/// That scaling is taken where it adds at most this share of what the block costs in the system.
const SYMMETRIC_SHARE: f64 = 0.3;

/// A system that is sparse or costs less than this keeps its free variables in the border, whatever could be saved.
const CHEAP_WORK: f64 = 1e8;

/// All about the system that depends on the rows alone.
pub struct Layout<T> {
    matrices: Assembly<T>,
    columns: Columns<T>,
    pub borders: Borders,
    shape: Shape,
    signs: Vec<i8>,
    /// For each block, whether it gets Nesterov and Todd's scaling.
    pub symmetric: Vec<bool>,
    /// The flops of filling and factoring it, and of all else in an iteration.
    pub system_work: f64,
    pub other_work: f64,
    /// Of an orthogonal factorisation in its place.
    pub orthogonal_work: f64,
}

fn shape_of<T: Real>(matrices: &Assembly<T>, columns: &Columns<T>) -> Shape {
    let (m, border) = (matrices.row_in_slot().len(), columns.signs().len());
    let neighbours = |slot: usize, note: &mut dyn FnMut(u32)| {
        if slot < m {
            matrices.for_each_neighbour(slot, &mut *note);
            columns.for_each_neighbour(slot, note);
        }
    };
    match sparse_pattern(
        m + border,
        if m >= LEAST_LARGE { 2 } else { 1 },
        matrices.largest_clique().max(columns.largest_clique()),
        neighbours,
    ) {
        Some((starts, rows)) => quasi_definite::shape::<T>(starts, rows, m),
        None => Shape::Dense(m + border),
    }
}

/// One way to treat the columns, and what its system costs.
struct Arrangement<T> {
    borders: Borders,
    columns: Columns<T>,
    shape: Shape,
    work: f64,
}

/// `safer`, unless `other` halves the cost.
fn choose<T>(safer: Option<Arrangement<T>>, other: Option<Arrangement<T>>) -> Option<Arrangement<T>> {
    match (safer, other) {
        (Some(safer), Some(other)) if safer.work > 2.0 * other.work => Some(other),
        (safer, other) => safer.or(other),
    }
}

impl<T: Real> Layout<T> {
    /// With these `borders`, or else the best. `None` if it would hold more than `most_stored` numbers.
    #[inline(never)]
    pub fn new(terms: &RowTerms<T>, borders: Option<Borders>, most_stored: f64) -> Option<Self> {
        let (matrices, m, cone) = (Assembly::for_matrices(terms), terms.rows(), terms.cone());
        let mut slot_of = vec![0; m];
        (0..).zip(matrices.row_in_slot()).for_each(|(slot, &row)| slot_of[row as usize] = slot);
        let arrange = |borders: Borders| {
            let columns = Columns::new(terms, &slot_of, borders, (most_stored / 8.0) as usize)?;
            let shape = Some(shape_of(&matrices, &columns)).filter(|shape| shape.stored() <= most_stored)?;
            let work = columns.fill_work(matches!(shape, Shape::Dense(_))) + shape.factor_work();
            Some(Arrangement { borders, columns, shape, work })
        };
        let best = || {
            let with = |is_worth_a_look: bool, most_rows, free| {
                is_worth_a_look.then(|| arrange(Borders { most_rows, free })).flatten()
            };
            let longest = columns::longest(terms, &slot_of);
            let dense = LEAST_DENSE.max(matrices.largest_clique()).max(2 * m.isqrt());
            let split = with(longest > dense, dense, true);
            let least = || Shape::Dense(longest).factor_work() + columns::joined_fill_work(terms, &slot_of);
            let may_win = split.as_ref().is_none_or(|split| 2.0 * split.work > least());
            let exact = choose(with(may_win, usize::MAX, true), split);
            let is_dear = exact.as_ref().is_none_or(|exact| {
                matches!(exact.shape, Shape::Dense(_)) && exact.work > CHEAP_WORK.max(matrices.fill_work())
            });
            choose(exact, with(is_dear && cone.free_blocks().next().is_some(), usize::MAX, false))
        };
        let Arrangement { borders, columns, shape, work } = borders.map_or_else(best, arrange)?;
        let touches: usize = (0..cone.blocks().len()).map(|k| matrices.block_work(k).1).sum();
        let (mut other_work, mut symmetric) =
            (400.0 * terms.len() as f64 + 100.0 * shape.stored(), Vec::new());
        for (k, &block) in cone.blocks().iter().enumerate() {
            let ((fill, rows), product) =
                (matrices.block_work(k), crate::cone::Cone::new([block]).product_work());
            let in_system = fill + shape.factor_work() * rows as f64 / touches.max(1) as f64;
            symmetric.push(PRODUCTS[1] * product <= SYMMETRIC_SHARE * in_system);
            other_work += product * (PRODUCTS[0] + if symmetric[k] { PRODUCTS[1] } else { 0.0 });
        }
        let signs = std::iter::repeat_n(1, m).chain(columns.signs()).collect();
        Some(Self {
            system_work: work + matrices.fill_work(),
            matrices,
            borders,
            columns,
            shape,
            signs,
            symmetric,
            other_work,
            orthogonal_work: super::orthogonal::work(terms),
        })
    }

    /// Of an iteration.
    pub fn work(&self) -> f64 {
        self.system_work + self.other_work
    }

    /// Whether dense columns have been moved into the border.
    pub fn is_split(&self) -> bool {
        self.borders.most_rows < usize::MAX
    }

    /// The least that an iteration costs if they are not.
    pub fn least_joined_work(terms: &RowTerms<T>) -> f64 {
        Shape::Dense(columns::longest(terms, &Vec::from_iter(0..terms.rows() as u32))).factor_work()
    }

    /// With none of them in the border.
    pub fn joined(&self, terms: &RowTerms<T>, most_stored: f64) -> Option<Self> {
        Self::new(terms, Some(Borders { most_rows: usize::MAX, ..self.borders }), most_stored)
    }

    /// Where rounding or dependent rows break the normal equations, they are tried again with a larger shift.
    pub fn factor<'l>(
        &'l self,
        scaling: &'l Scaling<T>,
        shift: &mut f64,
        storage: &'l Cell<Vec<T>>,
        alarm: Alarm<'_>,
    ) -> Result<System<'l, T>, Breakdown> {
        const LARGEST_SHIFT: f64 = 1e-2;
        let operator = |k: usize| match scaling.cone().blocks()[k].is_matrix().then(|| scaling.form(k)) {
            Some(Form::Kronecker(f, g)) => BlockOperator::Kronecker(f, g),
            Some(Form::Entrywise | Form::RankTwo(..)) | None => BlockOperator::Zero,
        };
        let (operators, m): (Vec<_>, _) =
            ((0..scaling.cone().blocks().len()).map(operator).collect(), self.matrices.row_in_slot().len());
        let build = |shift: f64| {
            let mut matrix = SpdMatrix::zeros_in(self.shape.clone(), storage.take());
            if self.matrices.fill_work() > 0.0 {
                self.matrices.add(&mut matrix, &operators, alarm);
                if shift > T::precision() {
                    // Where a row's terms cancel, its rounding is far more than its diagonal entry tells.
                    let raise = |slot: usize| T::of(shift) * self.matrices.uncancelled(slot, &operators);
                    matrix.add_columns(1, || (), |(), slot, column| column[slot] += raise(slot));
                }
            }
            self.columns.add(&mut matrix, scaling, alarm);
            matrix
        };
        let system = |factor| {
            (!alarm.rings()).then_some(System { layout: self, scaling, factor, storage }).ok_or(Breakdown)
        };
        if self.signs.len() > m {
            return system(build(4.0 * T::precision()).factor_bordered(m, &self.signs)?);
        }
        *shift = (*shift / 3.0).max(T::precision());
        while *shift < LARGEST_SHIFT && !alarm.rings() {
            if let Ok(factor) = build(*shift).factor(*shift) {
                return system(factor);
            }
            *shift *= 4.0;
        }
        Err(Breakdown)
    }
}

pub struct System<'l, T: Real> {
    layout: &'l Layout<T>,
    scaling: &'l Scaling<T>,
    factor: SymmetricFactor<T>,
    /// Where the factor's numbers are left for the next one.
    storage: &'l Cell<Vec<T>>,
}

impl<T: Real> Drop for System<'_, T> {
    fn drop(&mut self) {
        self.storage.set(self.factor.take_storage());
    }
}

/// v, and f in the order of the free blocks.
#[derive(Clone)]
pub struct Unknowns<T> {
    pub rows: Vec<T>,
    pub free: Vec<T>,
}

impl<T: Real> Unknowns<T> {
    /// From m numbers, and the free blocks of a matrix.
    pub fn new(rows: Vec<T>, matrix: &BlockMatrix<T>) -> Self {
        Self { rows, free: matrix.cone().free_blocks().flat_map(|k| matrix.block(k)).copied().collect() }
    }

    /// self += α·other.
    pub fn add(&mut self, alpha: f64, other: &Self) {
        vector::axpy(&mut self.rows, alpha, &other.rows);
        vector::axpy(&mut self.free, alpha, &other.free);
    }

    /// Writes f over the free blocks.
    pub fn write_free(&self, matrix: &mut BlockMatrix<T>) {
        let (cone, mut rest) = (matrix.cone().clone(), self.free.as_slice());
        cone.free_blocks().for_each(|k| {
            matrix
                .block_mut(k)
                .copy_from_slice(rest.split_off(..cone.blocks()[k].order()).unwrap_or_default())
        });
    }
}

impl<T: Real> System<'_, T> {
    /// For the right-hand side (r, h). The matrix has FWFᵀ added, with W the free variables' weights, so that it is
    /// definite without them. The border's unknown is then f − WFᵀv. A variable that is not in the border has
    /// f = W(Fᵀv − h), a proximal step that refinement makes exact.
    pub fn solve(&mut self, rhs: &Unknowns<T>) -> Unknowns<T> {
        let (Layout { matrices, columns, signs, .. }, m) = (self.layout, rhs.rows.len());
        let mut x: Vec<T> = matrices.row_in_slot().iter().map(|&row| rhs.rows[row as usize]).collect();
        x.resize(signs.len(), T::zero());
        let weight = |column: &FreeColumn<'_, T>| self.scaling.free_weight(column.block, column.index);
        for (column, &h) in columns.free().zip(&rhs.free) {
            if let Some(at) = column.in_border {
                x[m + at] = h;
            } else if let Some((slots, entries)) = column.inside {
                slots
                    .iter()
                    .zip(entries)
                    .for_each(|(&slot, &entry)| x[slot as usize] += entry * weight(&column) * h);
            }
        }
        self.factor.solve(&mut x);
        let mut rows = vector::zeros(m);
        matrices.row_in_slot().iter().zip(&x).for_each(|(&row, &value)| rows[row as usize] = value);
        let free = |(column, &h): (FreeColumn<'_, T>, &T)| {
            let terms = column.inside.into_iter().flat_map(|(slots, entries)| slots.iter().zip(entries));
            let product = terms.fold(T::zero(), |sum, (&slot, &entry)| sum + entry * x[slot as usize]);
            column
                .in_border
                .map_or_else(|| weight(&column) * (product - h), |at| x[m + at] + weight(&column) * product)
        };
        Unknowns { rows, free: columns.free().zip(&rhs.free).map(free).collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cone::Block::{Exponential, Free, Nonnegative, Psd, SecondOrder};
    use crate::cone::Cone;
    use crate::support::reference::{adjoint, apply, combination, projection};
    use crate::support::{assert_close, random};
    use fastrand::Rng;

    /// Solves for a known answer. Returns whether the system is sparse, and the size of its border.
    fn check(terms: RowTerms<f64>, rng: &mut Rng) -> (bool, usize) {
        let terms = terms.finish().unwrap();
        let (cone, layout) = (terms.cone().clone(), Layout::new(&terms, None, 1e8).unwrap());
        let mut inside = || {
            combination(&[
                (1.0, &projection(&random::symmetric(&cone, rng))),
                (0.5, &BlockMatrix::unit(&cone, 1.0)),
            ])
        };
        let (x, z, mut scaling) = (inside(), inside().without_free_blocks(), Scaling::new(&cone));
        scaling.set(&x, &z, |k| layout.symmetric[k]).unwrap();
        let known = Unknowns::new(random::vector(terms.rows(), rng), &x);
        let map = crate::operator::SparseRows::new(terms).unwrap();
        let w = adjoint(&map, &known.rows);
        let mut u = scaling.scale(&w);
        known.write_free(&mut u);
        let found = layout
            .factor(&scaling, &mut 0.0, &Cell::default(), Alarm::default())
            .unwrap()
            .solve(&Unknowns::new(apply(&map, &u), &w));
        assert_close(&found.rows, &known.rows, 1e-6);
        assert_close(&found.free, &known.free, 1e-6);
        (matches!(layout.shape, Shape::Sparse(_)), layout.signs.len() - known.rows.len())
    }

    #[test]
    fn a_dense_system_with_every_kind_is_solved() {
        let mut rng = Rng::with_seed(1);
        let cone = Cone::new([Psd(6), Free(3), SecondOrder(9), Nonnegative(5), SecondOrder(3)]);
        for registered in [0, 2] {
            assert_eq!(
                check(random::Rows::new(&cone, 14, 30, registered, &mut rng).terms, &mut rng),
                (false, 3)
            );
        }
    }

    #[test]
    fn dense_columns_and_large_cones_go_into_the_border_of_a_sparse_system() {
        let (m, mut rng) = (600, Rng::with_seed(2));
        let cone = Cone::new([SecondOrder(m + 1), Nonnegative(m + 1), Free(2), SecondOrder(4), Exponential]);
        let mut terms = RowTerms::new(&cone, m);
        for row in 0..m {
            for (block, i) in [
                (0, row + 1),
                (1, row),
                (1, (row + 1) % m),
                (1, m),
                (2, usize::from(row < 3)),
                (3, row % 4),
                (4, row % 3),
            ] {
                terms.add(row, block, i, i, 2.0 + random::number(&mut rng));
            }
        }
        assert_eq!(check(terms, &mut rng), (true, 12));
    }
}
