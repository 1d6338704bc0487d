use super::{BlockWeights, Kernel, Scheme, ThinKernel};
use crate::linalg::dense::{product, symmetric_product};
use crate::linalg::{Factor, Real};
use faer::reborrow::Reborrow;
use faer::{Accum, Mat, MatMut, MatRef, unzip, zip};
use std::ops::Range;

/// Uses that Ω̂ vanishes on γ×γ: 8n²r flops for r = |α| + |β|, and half of that from thin factors.
#[derive(Clone, Copy, Debug, Default)]
pub struct LowRank;

impl<T: Real> Scheme<T> for LowRank {
    fn name(&self) -> &str {
        "low-rank"
    }

    fn cost(&self, weights: &BlockWeights<'_, T>) -> Option<f64> {
        let sets = weights.index_sets();
        Some(8.0 * (sets.order() as f64).powi(2) * sets.rank() as f64)
    }

    fn prepare<'a>(&self, weights: BlockWeights<'a, T>) -> Box<dyn Kernel<T> + 'a> {
        Box::new(Border::new(weights.vectors(), 0..weights.index_sets().rank(), |i, j| weights.get(i, j)))
    }
}

/// H ↦ P(weights ∘ PᵀHP)Pᵀ for weights that vanish outside a few rows and columns.
pub(super) struct Border<'a, T> {
    p: MatRef<'a, T>,
    basis: MatRef<'a, T>,
    /// The weights' nonzero columns, doubled where the mirror image lies outside them.
    weights: Mat<T>,
    coefficients: Mat<T>,
    image: Option<Mat<T>>,
}

impl<'a, T: Real> Border<'a, T> {
    pub fn new(p: MatRef<'a, T>, columns: Range<usize>, weight: impl Fn(usize, usize) -> T) -> Self {
        let (n, r) = (p.nrows(), columns.len());
        let copies = |i: usize| T::of(if columns.contains(&i) { 1.0 } else { 2.0 });
        let weights = Mat::from_fn(n, r, |i, j| copies(i) * weight(i, columns.start + j));
        Self { p, basis: p.subcols(columns.start, r), weights, coefficients: Mat::zeros(n, r), image: None }
    }

    fn weigh(&mut self, image: MatMut<'_, T>) {
        product(self.coefficients.as_mut(), Accum::Replace, 1.0, self.p.transpose(), image.rb());
        zip!(&mut self.coefficients, &self.weights).for_each(|unzip!(entry, weight)| *entry *= *weight);
        product(image, Accum::Replace, 1.0, self.p, self.coefficients.as_ref());
    }

    /// H ← keep·H + sign·(the result).
    pub fn blend(&mut self, mut h: MatMut<'_, T>, keep: Option<T>, sign: f64) {
        let mut image =
            self.image.take().unwrap_or_else(|| Mat::zeros(self.basis.nrows(), self.basis.ncols()));
        product(image.as_mut(), Accum::Replace, 1.0, h.rb(), self.basis);
        self.weigh(image.as_mut());
        if let Some(keep) = keep {
            zip!(&mut h).for_each(|unzip!(entry)| *entry *= keep);
        }
        let accum = if keep.is_some() { Accum::Add } else { Accum::Replace };
        symmetric_product(h, accum, sign, self.basis, image.as_ref());
        self.image = Some(image);
    }
}

impl<T: Real> Kernel<T> for Border<'_, T> {
    fn apply(&mut self, h: MatMut<'_, T>) {
        self.blend(h, None, 1.0);
    }

    fn thin(&mut self) -> Option<&mut dyn ThinKernel<T>> {
        Some(self)
    }
}

impl<T: Real> ThinKernel<T> for Border<'_, T> {
    fn basis(&self) -> Factor<T> {
        Factor::from_mat(self.basis)
    }

    fn apply_thin(&mut self, image: &mut Factor<T>) {
        self.weigh(image.as_mat_mut());
    }
}
