//! The form of even degree whose maximum over unit vectors gives a tensor's |λ|.

use super::Tensor;
use super::monomials::Monomials;
use crate::{BlockMatrix, Cone};
use std::collections::BTreeMap;

/// Nie and Wang's three cases, for a tensor F of order m.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// ±F(x, …, x), with one block for each sign.
    Even,
    /// t·F(x, …, x), with one more variable.
    Odd,
    /// ‖F(x¹, …, ·, …, xᵐ)‖², with the largest mode left free.
    Squared { free: usize },
}

impl Form {
    pub fn of(tensor: &Tensor) -> Self {
        match (tensor.is_symmetric(), tensor.order() % 2) {
            (true, 0) => Self::Even,
            (true, _) => Self::Odd,
            _ => Self::Squared {
                free: (0..tensor.order()).max_by_key(|&mode| tensor.shape()[mode]).unwrap_or(0),
            },
        }
    }

    /// The sign of the form in each block.
    pub fn signs(self) -> &'static [f64] {
        if self == Self::Even { &[-1.0, 1.0] } else { &[1.0] }
    }

    /// The sizes of the groups of variables, and half the degree in each.
    pub fn variables(self, shape: &[usize]) -> (Vec<usize>, usize) {
        match self {
            Self::Even => (vec![shape[0]], shape.len() / 2),
            Self::Odd => (vec![shape[0].saturating_add(1)], shape.len().div_ceil(2)),
            Self::Squared { free } => (without(shape, free), 1),
        }
    }

    /// A G for each block such that its form is vᵀGv, where v lists `basis`.
    pub fn gram_matrix(self, tensor: &Tensor, basis: &Monomials, cone: &Cone) -> BlockMatrix {
        let mut gram = BlockMatrix::zeros(cone);
        let mut view = gram.view_mut();
        let mut add = |i: usize, j: usize, value: f64| {
            for (k, sign) in self.signs().iter().enumerate() {
                view.add(k, i, j, sign * if i == j { value } else { value / 2.0 });
            }
        };
        if let Self::Squared { free } = self {
            let mut slices: BTreeMap<usize, Vec<(usize, f64)>> = BTreeMap::new();
            for (index, value) in tensor.entries() {
                slices.entry(index[free]).or_default().push((basis.number(&mut without(index, free)), value));
            }
            for slice in slices.values() {
                slice.iter().for_each(|&(j, b)| slice.iter().for_each(|&(i, a)| add(i, j, a * b)));
            }
        } else {
            let t = (self == Self::Odd).then_some(tensor.shape()[0]);
            for (index, value) in tensor.entries() {
                let mut factors: Vec<usize> = index.iter().copied().chain(t).collect();
                let (left, right) = factors.split_at_mut(tensor.order().div_ceil(2));
                add(basis.number(left), basis.number(right), value);
            }
        }
        gram
    }

    /// |λ| for a tensor of this `order`, if the form's maximum is `maximum`.
    pub fn lambda(self, order: usize, maximum: f64) -> f64 {
        let m = order as f64;
        match self {
            Self::Even => maximum,
            // On the sphere, t·‖x‖ᵐ is largest at t² = 1/(m + 1).
            Self::Odd => maximum * (m + 1.0).sqrt() * (1.0 + 1.0 / m).powf(m / 2.0),
            Self::Squared { .. } => maximum.sqrt(),
        }
    }
}

fn without(list: &[usize], position: usize) -> Vec<usize> {
    [&list[..position], &list[position + 1..]].concat()
}
