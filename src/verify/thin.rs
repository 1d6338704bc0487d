//! The complementarity of X = RRᵀ and Z, with no n×n matrix formed.

use crate::linalg::eigen::{self, Eigen};
use crate::linalg::{Breakdown, Factor, Real, dense, vector};
use crate::problem::Data;

/// How far X = RRᵀ and Z are from complementary, judged from R and ZR.
pub struct Alignment {
    pub x_norm: f64,
    /// A bound on ‖X − Π(X − Z)‖, once ‖Π(−Z)‖ is added.
    pub misfit: f64,
    /// How far below zero Z is known to reach.
    pub depth: f64,
    /// For each block, the eigenvalues and eigenvectors of RᵀR.
    pub gram: Vec<Eigen<f64>>,
}

impl Alignment {
    /// Split X's eigenvectors into a set Q and the rest. Dropping the rest from X, and ZQ and its
    /// mirror image from Z, leaves a complementary pair; the residual is 1-Lipschitz in both changes.
    pub fn new<T: Real>(data: &Data<'_, T>, r: &[Factor<T>], zr: &[Factor<T>]) -> Result<Self, Breakdown> {
        let (mut x_square, mut dropped, mut turned, mut depth) = (0.0, 0.0, 0.0, 0.0_f64);
        let mut account = |value: f64, image_square: f64, along: f64| {
            x_square += value * value;
            if value.powi(3) <= 2.0 * image_square {
                dropped += value * value;
            } else {
                turned += 2.0 * image_square / value;
                depth = depth.max(-along / value);
            }
        };
        let mut gram = Vec::new();
        for ((r, zr), block) in r.iter().zip(zr).zip(data.cone().blocks()) {
            let inner = eigen::partial::<T, f64>(
                dense::times(r.as_mat().transpose(), r.as_mat()).as_ref(),
                &|all| 0..all.len(),
            )?;
            let mut column = |r: &[T], zr: &[T]| {
                account(
                    vector::dot(r, r).as_f64(),
                    vector::dot(zr, zr).as_f64(),
                    vector::dot(r, zr).as_f64(),
                );
            };
            if block.is_matrix() {
                let turn = faer::Mat::from_fn(r.ncols(), r.ncols(), |i, j| T::of(inner.vectors[(i, j)]));
                let [r, zr] = [r, zr].map(|factor| dense::times(factor.as_mat(), turn.as_ref()));
                (0..r.ncols()).for_each(|j| column(r.col_as_slice(j), zr.col_as_slice(j)));
            } else {
                (0..r.nrows()).for_each(|i| column(r.row(i), zr.row(i)));
            }
            gram.push(inner);
        }
        Ok(Self { x_norm: x_square.sqrt(), misfit: dropped.sqrt() + turned.sqrt(), depth, gram })
    }
}
