//! The factor of a scaled symmetric matrix, and solves with it.

use super::plain::{self, is_wide};
use super::short_columns::ShortColumns;
use super::spd::Shape;
use super::{Real, dense, vector};
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::ldlt::solve as ldlt;
use faer::sparse::linalg::cholesky::{LdltRef, LltRef};
use faer::{Conj, MatMut, Par};

#[derive(Clone, Copy)]
pub(super) enum Form {
    /// LLᵀ.
    Cholesky,
    /// LDLᵀ, with D in place of L's unit diagonal.
    Ldlt,
}

/// Of a matrix M that is positive definite or quasi-definite.
pub struct SymmetricFactor<T>(Storage<T>);

enum Storage<T> {
    /// Dense or supernodal.
    Blocked {
        form: Form,
        shape: Shape,
        values: Vec<T>,
        scales: Vec<T>,
        scratch: MemBuffer,
    },
    Short(ShortColumns<T>),
}

impl<T: Real> SymmetricFactor<T> {
    /// From the `values` of a factor of SMS, where S has the `scales` on its diagonal.
    pub(super) fn blocked(form: Form, shape: Shape, values: Vec<T>, scales: Vec<T>) -> Self {
        let scratch = MemBuffer::new(match &shape {
            Shape::Dense(_) => StackReq::EMPTY,
            Shape::Sparse(pattern) => pattern.symbolic.solve_in_place_scratch::<T>(1, Par::Seq),
        });
        Self(Storage::Blocked { form, shape, values, scales, scratch })
    }

    pub(super) fn short(factor: ShortColumns<T>) -> Self {
        Self(Storage::Short(factor))
    }

    /// For [`SpdMatrix::zeros_in`](super::spd::SpdMatrix::zeros_in). The factor is of no use afterwards.
    pub fn take_storage(&mut self) -> Vec<T> {
        match &mut self.0 {
            Storage::Blocked { shape: Shape::Dense(_), values, .. } => std::mem::take(values),
            Storage::Blocked { .. } | Storage::Short(_) => Vec::new(),
        }
    }

    /// x ← M⁻¹x, without allocating.
    pub fn solve(&mut self, x: &mut [T]) {
        match &mut self.0 {
            Storage::Short(factor) => factor.solve(x),
            Storage::Blocked { form, shape, values, scales, scratch } => {
                vector::update(x, scales, |x, scale| x * scale);
                solve_blocked(*form, shape, values, x, MemStack::new(scratch));
                vector::update(x, scales, |x, scale| x * scale);
            }
        }
    }
}

fn solve_blocked<T: Real>(form: Form, shape: &Shape, values: &[T], x: &mut [T], stack: &mut MemStack) {
    let n = x.len();
    let column = |x| MatMut::from_column_major_slice_mut(x, n, 1);
    match (shape, form) {
        (Shape::Sparse(pattern), Form::Cholesky) => {
            let factor = LltRef::new(&pattern.symbolic, values);
            factor.solve_in_place_with_conj(Conj::No, column(x), Par::Seq, stack);
        }
        (Shape::Sparse(pattern), Form::Ldlt) => {
            let factor = LdltRef::new(&pattern.symbolic, values);
            factor.solve_in_place_with_conj(Conj::No, column(x), Par::Seq, stack);
        }
        (Shape::Dense(_), Form::Cholesky) => dense::cholesky_solve(dense::square(values, n), x),
        (Shape::Dense(_), Form::Ldlt) => {
            let factor = dense::square(values, n);
            if const { is_wide::<T>() } {
                plain::solve(factor, true, x);
            } else {
                ldlt::solve_in_place_with_conj(
                    factor,
                    factor.diagonal(),
                    Conj::No,
                    column(x),
                    Par::Seq,
                    stack,
                );
            }
        }
    }
}
