//! LDLᵀ of a positive definite matrix with a border, whose pivots have known signs.
//!
//! Each index of the border is eliminated after all the rows that it touches. Its pivot is then a true Schur complement,
//! so that a zero on the diagonal needs no regularisation unless the border's columns are dependent.

use super::plain::{self, is_wide};
use super::short_columns::ShortColumns;
use super::spd::{Shape, SpdMatrix};
use super::symmetric_factor::{Form, SymmetricFactor};
use super::{Breakdown, Real, dense, graph, parallel, vector, watch};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::{self as ldlt, LdltRegularization};
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::reborrow::ReborrowMut;
use faer::{Accum, MatMut, Side};

/// Powers of the precision: the least size of a negative entry on the scaled diagonal, which dependent columns need,
/// and the size of a pivot that is replaced. Refinement takes out the error of both.
const BORDER_POWER: f64 = 0.65;
const REPLACED_POWER: f64 = 0.6;

/// A pivot is replaced unless it is this many times the precision.
const LEAST_PIVOT: f64 = 10.0;

/// The shape for a lower triangle whose indices from `inner` on are the border, which has no entries among itself.
pub fn shape<T>(starts: Vec<usize>, rows: Vec<usize>, inner: usize) -> Shape {
    let n = starts.len() - 1;
    if inner == n {
        return Shape::ordered(starts, rows, None, is_wide::<T>());
    }
    let column = |j: usize| &rows[starts[j]..starts[j + 1]];
    let (mut inner_starts, mut inner_rows) = (vec![0], Vec::new());
    for j in 0..inner {
        inner_rows.extend(column(j).iter().filter(|&&i| i < inner));
        inner_starts.push(inner_rows.len());
    }
    let Some([_, mut turns]) = graph::minimum_degree(inner_starts, inner_rows) else {
        return Shape::Dense(n);
    };
    turns.resize(n, 0);
    for j in 0..inner {
        column(j).iter().filter(|&&i| i >= inner).for_each(|&i| turns[i] = turns[i].max(turns[j]));
    }
    let mut order: Vec<usize> = (0..n).collect();
    order.sort_by_key(|&i| turns[i]);
    order.iter().enumerate().for_each(|(turn, &i)| turns[i] = turn);
    Shape::ordered(starts, rows, Some([order, turns]), is_wide::<T>())
}

fn regularization<T: Real>(signs: &[i8]) -> LdltRegularization<'_, T> {
    LdltRegularization {
        dynamic_regularization_signs: Some(signs),
        dynamic_regularization_epsilon: T::of(LEAST_PIVOT * T::precision()),
        dynamic_regularization_delta: T::of(T::precision().powf(REPLACED_POWER)),
    }
}

/// As [`regularization`], for our own kernels. `None` if the pivot is not finite.
fn sound_pivot<T: Real>(sign: i8, pivot: T) -> Option<T> {
    let (sign, size) = (f64::from(sign), pivot.as_f64());
    let replaced = || T::of(sign * T::precision().powf(REPLACED_POWER));
    size.is_finite().then(|| if sign * size > LEAST_PIVOT * T::precision() { pivot } else { replaced() })
}

/// In place, with D on the diagonal. A large matrix goes by panels, so that the [`watch`] is heard.
fn dense_ldlt<T: Real>(mut a: MatMut<'_, T>, mut signs: &[i8]) -> Result<(), Breakdown> {
    const PANEL: usize = 384;
    if const { is_wide::<T>() } {
        return plain::ldlt(a, |j, pivot| sound_pivot(signs[j], pivot));
    }
    let whole = |a: MatMut<'_, T>, signs: &[i8]| {
        let par = parallel::DENSE_LDLT.par(a.nrows().pow(3));
        let mut scratch =
            MemBuffer::new(ldlt::cholesky_in_place_scratch::<T>(a.nrows(), par, Default::default()));
        let done = ldlt::cholesky_in_place(
            a,
            regularization(signs),
            par,
            MemStack::new(&mut scratch),
            Default::default(),
        );
        done.map(drop).map_err(|_| Breakdown)
    };
    let work = (a.nrows() as f64).powi(3) / 3.0;
    while a.nrows() > 4 * PANEL {
        let (mut corner, _, mut below, mut rest) = a.split_at_mut(PANEL, PANEL);
        whole(corner.rb_mut(), &signs[..PANEL])?;
        let par = parallel::PRODUCT.par(PANEL * PANEL * below.nrows());
        solve_unit_lower_triangular_in_place(corner.as_ref(), below.rb_mut().transpose_mut(), par);
        let with_pivots = below.to_owned();
        for (j, column) in below.rb_mut().col_iter_mut().enumerate() {
            column.iter_mut().for_each(|entry| *entry /= corner[(j, j)]);
        }
        dense::lower_product(rest.rb_mut(), Accum::Add, -1.0, below.as_ref(), with_pivots.transpose());
        watch::check_between_parts(work)?;
        (a, signs) = (rest, &signs[PANEL..]);
    }
    whole(a, signs)
}

impl<T: Real> SpdMatrix<T> {
    /// Calls `visit(i, entry)` on column `j` from the row `first` on, which is below the diagonal.
    fn for_each_below(&self, j: usize, first: usize, mut visit: impl FnMut(usize, f64)) {
        match &self.shape {
            Shape::Dense(n) => (first..*n).for_each(|i| visit(i, self.values[j * n + i].as_f64())),
            Shape::Sparse(pattern) => {
                let column = pattern.starts[j]..pattern.starts[j + 1];
                let entries = pattern.rows[column.clone()].iter().zip(&self.values[column]).rev();
                entries
                    .take_while(|entry| *entry.0 >= first)
                    .for_each(|(&i, entry)| visit(i, entry.as_f64()));
            }
        }
    }

    /// Factors it with pivots of these `signs`, of which those before `inner` are positive. It is scaled to a unit
    /// diagonal there, and to unit columns in the border. A pivot that rounding has spoilt is replaced.
    pub fn factor_bordered(mut self, inner: usize, signs: &[i8]) -> Result<SymmetricFactor<T>, Breakdown> {
        let n = self.shape.order();
        let mut squares: Vec<f64> =
            (0..n).map(|j| self.values[self.shape.diagonal_place(j)].as_f64().abs()).collect();
        let (rows, border) = squares.split_at_mut(inner);
        if rows.contains(&0.0) {
            // A row that only the border touches takes its size from that.
            let typical = vector::median(rows.iter().copied().filter(|&square| square > 0.0)).unwrap_or(1.0);
            for (j, square) in rows.iter_mut().enumerate().filter(|(_, square)| **square == 0.0) {
                *square = typical;
                self.for_each_below(j, inner, |_, entry| *square = square.max(entry * entry));
            }
        }
        for (j, square) in rows.iter().enumerate() {
            let inverse = 1.0 / square;
            self.for_each_below(j, inner, |i, entry| border[i - inner] += entry * entry * inverse);
        }
        let scales: Vec<T> = squares
            .iter()
            .map(|&square| T::of(if square > 0.0 { 1.0 / square.sqrt() } else { 1.0 }))
            .collect();
        let shift = T::of(4.0 * T::precision());
        let least_in_border = T::of(T::precision().powf(BORDER_POWER));
        self.scale(&scales);
        for (i, &sign) in signs.iter().enumerate() {
            let entry = &mut self.values[self.shape.diagonal_place(i)];
            if i < inner {
                *entry += shift;
            } else if sign < 0 && -*entry < least_in_border {
                *entry = -least_in_border;
            }
        }
        // Whatever its size, none is begun after the alarm: in a wide scalar it could not be stopped.
        watch::check_between_parts(f64::INFINITY)?;
        let Self { shape, mut values } = self;
        let Shape::Sparse(pattern) = &shape else {
            dense_ldlt(dense::square_mut(&mut values, n), signs)?;
            return Ok(SymmetricFactor::blocked(Form::Ldlt, shape, values, scales));
        };
        if let Some(plan) = pattern.elimination() {
            let pivot = |i: usize, pivot: T| sound_pivot(signs[i], pivot);
            return ShortColumns::new(plan, &values, &scales, &pivot).map(SymmetricFactor::short);
        }
        let signs = signs.to_vec();
        let factor = pattern.factor_detached(move |pattern, factor| {
            let (symbolic, par) = (&pattern.symbolic, parallel::SPARSE_LDLT.par(pattern.work as usize));
            let mut scratch =
                MemBuffer::new(symbolic.factorize_numeric_ldlt_scratch::<T>(par, Default::default()));
            let (matrix, stack) = (pattern.matrix(&values), MemStack::new(&mut scratch));
            symbolic
                .factorize_numeric_ldlt(
                    factor,
                    matrix,
                    Side::Lower,
                    regularization(&signs),
                    par,
                    stack,
                    Default::default(),
                )
                .is_ok()
        })?;
        Ok(SymmetricFactor::blocked(Form::Ldlt, shape, factor, scales))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::{assert_close, random};

    #[test]
    fn a_matrix_of_several_panels_is_solved() {
        let (n, inner, mut rng) = (2000, 300, fastrand::Rng::with_seed(1));
        let signs: Vec<i8> = (0..n).map(|i| if i < inner { 1 } else { -1 }).collect();
        let (known, mut rhs, mut matrix) =
            (random::vector(n, &mut rng), vec![0.0; n], SpdMatrix::zeros(Shape::Dense(n)));
        for (i, j) in (0..n).flat_map(|j| (j..n).map(move |i| (i, j))) {
            let entry = if i == j { 200.0 * f64::from(signs[i]) } else { random::number(&mut rng) };
            matrix.values[j * n + i] = entry;
            rhs[i] += entry * known[j];
            rhs[j] += f64::from(i != j) * entry * known[i];
        }
        matrix.factor_bordered(inner, &signs).unwrap().solve(&mut rhs);
        assert_close(&rhs, &known, 1e-10);
    }
}
