//! Matrices over the real or the complex numbers, so that one formula serves symmetric and Hermitian blocks.
//!
//! A complex n×r matrix is held as the real n×2r one [Re, Im]. Its products are then four real ones, in every scalar.

use super::parallel::PRODUCT;
use super::vector::axpy_inline;
use super::{Breakdown, Real, dense};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, ContiguousFwd, Mat, MatMut, MatRef};
use std::ops::Range;

/// Up to this order, a complex factorisation or triangular solve is done by plain loops.
const LEAF: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Real,
    Complex,
}

#[derive(Clone, Copy)]
pub struct View<'a, T> {
    pub re: MatRef<'a, T>,
    /// The imaginary part is this matrix times this sign.
    im: Option<(MatRef<'a, T>, f64)>,
}

type ByColumns<'a, T> = MatRef<'a, T, usize, usize, ContiguousFwd>;

pub struct ViewMut<'a, T> {
    pub re: MatMut<'a, T>,
    pub im: Option<MatMut<'a, T>>,
}

impl Field {
    /// The real numbers in one of its own.
    #[inline(always)]
    pub fn parts(self) -> usize {
        1 + usize::from(self == Self::Complex)
    }

    /// Of a square matrix.
    #[inline]
    pub fn order<T>(self, numbers: &[T]) -> usize {
        (numbers.len() / self.parts()).isqrt()
    }

    #[inline]
    pub fn view<T>(self, a: MatRef<'_, T>) -> View<'_, T> {
        let (re, im) = a.split_at_col(a.ncols() / self.parts());
        View { re, im: (self == Self::Complex).then_some((im, 1.0)) }
    }

    #[inline]
    pub fn view_mut<T>(self, a: MatMut<'_, T>) -> ViewMut<'_, T> {
        let columns = a.ncols() / self.parts();
        let (re, im) = a.split_at_col_mut(columns);
        ViewMut { re, im: (self == Self::Complex).then_some(im) }
    }

    /// A square matrix that is stored by columns, with its parts side by side.
    #[inline]
    pub fn whole<T>(self, numbers: &[T]) -> MatRef<'_, T> {
        let n = self.order(numbers);
        MatRef::from_column_major_slice(numbers, n, self.parts() * n)
    }

    #[inline]
    pub fn whole_mut<T>(self, numbers: &mut [T]) -> MatMut<'_, T> {
        let n = self.order(numbers);
        MatMut::from_column_major_slice_mut(numbers, n, self.parts() * n)
    }

    #[inline]
    pub fn square<T>(self, numbers: &[T]) -> View<'_, T> {
        self.view(self.whole(numbers))
    }

    #[inline]
    pub fn square_mut<T>(self, numbers: &mut [T]) -> ViewMut<'_, T> {
        self.view_mut(self.whole_mut(numbers))
    }

    pub fn zeros<T: Real>(self, nrows: usize, ncols: usize) -> Mat<T> {
        Mat::zeros(nrows, self.parts() * ncols)
    }

    /// a·b.
    pub fn times<T: Real>(self, a: View<'_, T>, b: View<'_, T>) -> Mat<T> {
        let mut out = self.zeros(a.re.nrows(), b.re.ncols());
        self.view_mut(out.as_mut()).product(Accum::Replace, 1.0, a, b);
        out
    }

    /// a·diag(scale).
    pub fn scaled_columns<T: Real>(self, a: View<'_, T>, scale: impl Fn(usize) -> T) -> Mat<T> {
        let (mut out, columns) = (self.zeros(a.re.nrows(), a.re.ncols()), a.re.ncols());
        self.view_mut(out.as_mut()).copy_from(a);
        for j in 0..out.ncols() {
            let scale = scale(j % columns);
            out.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry *= scale);
        }
        out
    }
}

impl<'a, T: Real> View<'a, T> {
    /// The conjugate transpose.
    #[inline]
    #[must_use]
    pub fn adjoint(self) -> Self {
        Self { re: self.re.transpose(), im: self.im.map(|(im, sign)| (im.transpose(), -sign)) }
    }

    #[must_use]
    pub fn get(self, rows: Range<usize>, columns: Range<usize>) -> Self {
        let im = self.im.map(|(im, sign)| (im.get(rows.clone(), columns.clone()), sign));
        Self { re: self.re.get(rows, columns), im }
    }

    #[must_use]
    pub fn columns(self, columns: Range<usize>) -> Self {
        self.get(0..self.re.nrows(), columns)
    }

    /// The real part, and the imaginary one up to its sign.
    pub fn parts(self) -> impl Iterator<Item = MatRef<'a, T>> {
        std::iter::once(self.re).chain(self.im.map(|im| im.0))
    }

    /// Both parts of a complex matrix that is stored by columns, and the sign of the second.
    pub fn by_columns(self) -> Option<([ByColumns<'a, T>; 2], f64)> {
        let (im, sign) = self.im?;
        Some(([self.re.try_as_col_major()?, im.try_as_col_major()?], sign))
    }

    pub fn field(self) -> Field {
        if self.im.is_some() { Field::Complex } else { Field::Real }
    }

    /// The real and the imaginary part of entry (i, j).
    #[inline(always)]
    pub fn entry(self, i: usize, j: usize) -> [T; 2] {
        [self.re[(i, j)], self.im.map_or(T::zero(), |(im, sign)| T::of(sign) * im[(i, j)])]
    }

    /// |a[i, j]|².
    #[inline(always)]
    pub fn square(self, i: usize, j: usize) -> T {
        let [re, im] = self.entry(i, j);
        re * re + im * im
    }

    /// The real matrix of twice the size, with [x −y; y x] for each entry x + iy.
    pub fn embedded(self) -> Mat<T> {
        let mut out = Mat::zeros(2 * self.re.nrows(), 2 * self.re.ncols());
        for j in 0..self.re.ncols() {
            for i in 0..self.re.nrows() {
                let [x, y] = self.entry(i, j);
                (out[(2 * i, 2 * j)], out[(2 * i + 1, 2 * j)]) = (x, y);
                (out[(2 * i, 2 * j + 1)], out[(2 * i + 1, 2 * j + 1)]) = (-y, x);
            }
        }
        out
    }

    /// A real matrix itself, and a complex one [embedded](Self::embedded).
    pub fn to_real(self) -> Mat<T> {
        if self.im.is_some() { self.embedded() } else { self.re.to_owned() }
    }
}

type Product<T> = fn(MatMut<'_, T>, Accum, f64, MatRef<'_, T>, MatRef<'_, T>);

impl<T: Real> ViewMut<'_, T> {
    #[inline]
    pub fn rb(&self) -> View<'_, T> {
        View { re: self.re.rb(), im: self.im.as_ref().map(|im| (im.rb(), 1.0)) }
    }

    #[inline]
    pub fn rb_mut(&mut self) -> ViewMut<'_, T> {
        ViewMut { re: self.re.rb_mut(), im: self.im.as_mut().map(ReborrowMut::rb_mut) }
    }

    fn split_columns(self, at: usize) -> [Self; 2] {
        let ((left, right), im) = (self.re.split_at_col_mut(at), self.im.map(|im| im.split_at_col_mut(at)));
        let (left_im, right_im) = im.unzip();
        [Self { re: left, im: left_im }, Self { re: right, im: right_im }]
    }

    fn split_rows(self, at: usize) -> [Self; 2] {
        let turned =
            |view: Self| Self { re: view.re.transpose_mut(), im: view.im.map(MatMut::transpose_mut) };
        turned(self).split_columns(at).map(turned)
    }

    pub fn copy_from(mut self, a: View<'_, T>) {
        self.re.copy_from(a.re);
        match (self.im, a.im) {
            (Some(out), Some((im, sign))) => {
                faer::zip!(out, im).for_each(|faer::unzip!(out, im)| *out = T::of(sign) * *im);
            }
            (Some(mut out), None) => out.fill(T::zero()),
            (None, _) => {}
        }
    }

    /// The inverse of [`View::to_real`], by which any other real matrix gives the nearest embedded one.
    pub fn copy_from_real(mut self, a: MatRef<'_, T>) {
        let Some(mut im) = self.im else { return self.re.copy_from(a) };
        for j in 0..self.re.ncols() {
            for i in 0..self.re.nrows() {
                self.re[(i, j)] = T::of(0.5) * (a[(2 * i, 2 * j)] + a[(2 * i + 1, 2 * j + 1)]);
                im[(i, j)] = T::of(0.5) * (a[(2 * i + 1, 2 * j)] - a[(2 * i, 2 * j + 1)]);
            }
        }
    }

    #[inline]
    fn multiply(self, product: Product<T>, accum: Accum, alpha: f64, a: View<'_, T>, b: View<'_, T>) {
        let Self { re: mut out, im } = self;
        let mut real_part = || {
            product(out.rb_mut(), accum, alpha, a.re, b.re);
            if let Some(((a, a_sign), (b, b_sign))) = a.im.zip(b.im) {
                product(out.rb_mut(), Accum::Add, -alpha * a_sign * b_sign, a, b);
            }
        };
        let Some(mut out) = im else { return real_part() };
        let mut imaginary_part = || {
            let terms = [a.im.map(|(im, sign)| (im, b.re, sign)), b.im.map(|(im, sign)| (a.re, im, sign))];
            let mut accum = accum;
            for (a, b, sign) in terms.into_iter().flatten() {
                product(out.rb_mut(), std::mem::replace(&mut accum, Accum::Add), alpha * sign, a, b);
            }
            if matches!(accum, Accum::Replace) {
                out.fill(T::zero());
            }
        };
        // Four products may repay a second thread where none of them does by itself.
        let each = a.re.nrows() * a.re.ncols() * b.re.ncols();
        if PRODUCT.threads(4 * each) > 1 && !PRODUCT.is_shared(each) {
            rayon::join(real_part, imaginary_part);
        } else {
            real_part();
            imaginary_part();
        }
    }

    /// self ← α·a·b, or self += α·a·b.
    pub fn product(self, accum: Accum, alpha: f64, a: View<'_, T>, b: View<'_, T>) {
        self.multiply(dense::product, accum, alpha, a, b);
    }

    /// The same on the lower triangle alone.
    pub fn lower_product(self, accum: Accum, alpha: f64, a: View<'_, T>, b: View<'_, T>) {
        self.multiply(dense::lower_product, accum, alpha, a, b);
    }

    /// self ← (UVᴴ + VUᴴ)·α/2, or += that. It must be Hermitian if it is added to.
    pub fn symmetric_product(mut self, accum: Accum, alpha: f64, u: View<'_, T>, v: View<'_, T>) {
        if u.re.as_ptr() == v.re.as_ptr() {
            self.rb_mut().lower_product(accum, alpha, u, v.adjoint());
        } else {
            self.rb_mut().lower_product(accum, alpha / 2.0, u, v.adjoint());
            self.rb_mut().lower_product(Accum::Add, alpha / 2.0, v, u.adjoint());
        }
        self.mirror_lower();
    }

    /// self ← P·diag(weight)·Pᴴ.
    pub fn weighted_gram(mut self, p: View<'_, T>, weight: impl Fn(usize) -> T) {
        let weighted = p.field().scaled_columns(p, weight);
        self.rb_mut().lower_product(Accum::Replace, 1.0, p.field().view(weighted.as_ref()), p.adjoint());
        self.mirror_lower();
    }

    /// Makes it the Hermitian matrix with this lower triangle.
    pub fn mirror_lower(self) {
        dense::mirror_lower(self.re);
        self.im.into_iter().for_each(dense::mirror_skew);
    }

    /// self ← (self + selfᴴ)/2.
    pub fn symmetrize(self) {
        dense::symmetrize(self.re);
        self.im.into_iter().for_each(dense::skew_symmetrize);
    }

    /// Overwrites the lower triangle with its Cholesky factor, or finds that there is none. It must be stored by columns.
    pub fn cholesky(self) -> Result<(), Breakdown> {
        let n = self.re.nrows();
        if self.im.is_none() {
            return dense::cholesky(self.re);
        } else if n <= LEAF {
            return self.small_cholesky();
        }
        let [[mut corner, mut below], [_, mut rest]] =
            self.split_columns(n / 2).map(|columns| columns.split_rows(n / 2));
        corner.rb_mut().cholesky()?;
        below.rb_mut().divide_by_adjoint(corner.rb());
        rest.rb_mut().lower_product(Accum::Add, -1.0, below.rb(), below.rb().adjoint());
        if super::watch::has_cut_in(8.0 * (n as f64).powi(3)) { Err(Breakdown) } else { rest.cholesky() }
    }

    fn small_cholesky(self) -> Result<(), Breakdown> {
        let (mut re, Some(mut im)) = (self.re, self.im) else { return Err(Breakdown) };
        super::vectorized(
            #[inline(always)]
            || {
                // Whole columns of a fixed length stay in registers.
                let (n, mut columns) = (re.nrows(), [[[T::zero(); LEAF]; 2]; LEAF]);
                for j in 0..n {
                    let [mut x, mut y] = [[T::zero(); LEAF]; 2];
                    (j..n).for_each(|i| (x[i], y[i]) = (re[(i, j)], im[(i, j)]));
                    for [u, v] in &columns[..j] {
                        subtract_conjugate_multiple([&mut x, &mut y], [u[j], v[j]], [u, v]);
                    }
                    (x[j] > T::zero() && x[j].as_f64().is_finite()).then_some(()).ok_or(Breakdown)?;
                    let scale = T::one() / x[j].root();
                    y[j] = T::zero();
                    columns[j] = [x, y].map(|part| part.map(|entry| entry * scale));
                    (j..n).for_each(|i| (re[(i, j)], im[(i, j)]) = (columns[j][0][i], columns[j][1][i]));
                }
                Ok(())
            },
        )
    }

    /// self ← self·L⁻ᴴ, for a complex matrix that is stored by columns and a Cholesky factor L.
    fn divide_by_adjoint(mut self, l: View<'_, T>) {
        let n = l.re.nrows();
        if n > LEAF {
            let ([mut left, mut right], half) = (self.split_columns(n / 2), n / 2);
            left.rb_mut().divide_by_adjoint(l.get(0..half, 0..half));
            right.rb_mut().product(Accum::Add, -1.0, left.rb(), l.get(half..n, 0..half).adjoint());
            return right.divide_by_adjoint(l.get(half..n, half..n));
        }
        let parts = [Some(self.re.rb_mut()), self.im.as_mut().map(ReborrowMut::rb_mut)];
        let [mut re, mut im] = parts.map(|part| {
            let columns = part.into_iter().flat_map(MatMut::col_iter_mut);
            columns
                .filter_map(|column| Some(column.try_as_col_major_mut()?.as_slice_mut()))
                .collect::<Vec<_>>()
        });
        super::vectorized(
            #[inline(always)]
            || {
                for j in 0..n {
                    let ((us, x), (vs, y)) = (re.split_at_mut(j), im.split_at_mut(j));
                    for (k, (u, v)) in us.iter().zip(vs).enumerate() {
                        subtract_conjugate_multiple([x[0], y[0]], l.entry(j, k), [u, v]);
                    }
                    let scale = T::one() / l.re[(j, j)];
                    x[0].iter_mut().chain(y[0].iter_mut()).for_each(|entry| *entry *= scale);
                }
            },
        );
    }

    /// self ← L⁻ᴴ·self.
    pub fn solve_lower_adjoint(self, l: View<'_, T>) {
        if self.im.is_none() {
            return dense::solve_lower_transposed(l.re, self.re);
        }
        let complex = Field::Complex;
        let product = complex.times(complex.view(inverse_adjoint(l).as_ref()), self.rb());
        self.copy_from(complex.view(product.as_ref()));
    }

    /// self ← (LLᴴ)⁻¹.
    pub fn invert_factored(self, l: View<'_, T>) {
        if self.im.is_none() {
            return dense::invert_factored(l.re, self.re);
        }
        let half = inverse_adjoint(l);
        let half = Field::Complex.view(half.as_ref());
        self.symmetric_product(Accum::Replace, 1.0, half, half);
    }
}

/// L⁻ᴴ, for a complex Cholesky factor.
fn inverse_adjoint<T: Real>(l: View<'_, T>) -> Mat<T> {
    let mut out = Mat::identity(l.re.nrows(), 2 * l.re.nrows());
    Field::Complex.view_mut(out.as_mut()).divide_by_adjoint(l);
    out
}

/// x + iy −= (a − ib)·(u + iv).
#[inline(always)]
fn subtract_conjugate_multiple<T: Real>([x, y]: [&mut [T]; 2], [a, b]: [T; 2], [u, v]: [&[T]; 2]) {
    axpy_inline(x, -a, u);
    axpy_inline(x, -b, v);
    axpy_inline(y, -a, v);
    axpy_inline(y, b, u);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::{assert_close, random};

    fn assert_same(found: MatRef<'_, f64>, expected: Mat<f64>) {
        let entries =
            |a: MatRef<'_, f64>| a.col_iter().flat_map(|column| column.iter().copied()).collect::<Vec<_>>();
        assert_close(
            &entries(Field::Complex.view(found).embedded().as_ref()),
            &entries(expected.as_ref()),
            1e-9,
        );
    }

    #[test]
    fn products_factors_and_inverses_are_those_of_the_embedding() {
        let (complex, mut rng) = (Field::Complex, fastrand::Rng::with_seed(1));
        for n in [1, 5, 16, 17, 41] {
            let [u, v] = [(); 2].map(|()| Mat::from_fn(n, 4 * n, |_, _| random::number(&mut rng)));
            let [u, v] = [&u, &v].map(|a| complex.view(a.as_ref()));
            assert_same(complex.times(u.adjoint(), v).as_ref(), u.embedded().transpose() * v.embedded());
            let (mut l, gram) = (complex.zeros(n, n), u.embedded() * u.embedded().transpose());
            complex.view_mut(l.as_mut()).symmetric_product(Accum::Replace, 1.0, u, u);
            assert_same(l.as_ref(), gram.clone());
            complex.view_mut(l.as_mut()).cholesky().unwrap();
            let mut inverse = complex.zeros(n, n);
            complex.view_mut(inverse.as_mut()).invert_factored(complex.view(l.as_ref()));
            assert_same(Mat::identity(n, 2 * n).as_ref(), complex.view(inverse.as_ref()).embedded() * gram);
            inverse[(n - 1, n - 1)] = 0.0;
            assert!(complex.view_mut(inverse.as_mut()).cholesky().is_err());
        }
    }
}
