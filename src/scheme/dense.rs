use super::{BlockWeights, Kernel, Scheme};
use crate::linalg::Real;
use crate::linalg::dense::{lower_product, mirror_lower, product};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, unzip, zip};

/// The plain formula: 6n³ flops, whatever the rank.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dense;

struct DenseKernel<'a, T> {
    p: MatRef<'a, T>,
    weights: Mat<T>,
    half: Mat<T>,
}

impl<T: Real> Scheme<T> for Dense {
    fn name(&self) -> &str {
        "dense"
    }

    fn cost(&self, weights: &BlockWeights<'_, T>) -> Option<f64> {
        Some(6.0 * (weights.index_sets().order() as f64).powi(3))
    }

    fn prepare<'a>(&self, weights: BlockWeights<'a, T>) -> Box<dyn Kernel<T> + 'a> {
        let (p, n) = (weights.vectors(), weights.index_sets().order());
        Box::new(DenseKernel {
            p,
            weights: Mat::from_fn(n, n, |i, j| weights.get(i, j)),
            half: Mat::zeros(n, n),
        })
    }
}

impl<T: Real> Kernel<T> for DenseKernel<'_, T> {
    fn apply(&mut self, mut h: MatMut<'_, T>) {
        product(self.half.as_mut(), Accum::Replace, 1.0, h.rb(), self.p);
        lower_product(h.rb_mut(), Accum::Replace, 1.0, self.p.transpose(), self.half.as_ref());
        zip!(h.rb_mut(), self.weights.as_ref()).for_each(|unzip!(entry, weight)| *entry *= *weight);
        mirror_lower(h.rb_mut());
        product(self.half.as_mut(), Accum::Replace, 1.0, self.p, h.rb());
        lower_product(h.rb_mut(), Accum::Replace, 1.0, self.half.as_ref(), self.p.transpose());
        mirror_lower(h);
    }
}
