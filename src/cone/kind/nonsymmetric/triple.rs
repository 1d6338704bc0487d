//! Vectors of three numbers.

use crate::linalg::Real;
use std::ops::{Add, Mul, Neg, Sub};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Triple(pub [f64; 3]);

impl Triple {
    pub const ZERO: Self = Self([0.0; 3]);

    /// Arrays' own `map` is often left as a call, which costs more than the arithmetic.
    #[inline(always)]
    pub fn from_fn(mut entry: impl FnMut(usize) -> f64) -> Self {
        Self([entry(0), entry(1), entry(2)])
    }

    /// The first three of `numbers`.
    #[inline]
    pub fn of<T: Real>(numbers: &[T]) -> Self {
        Self::from_fn(|i| numbers[i].as_f64())
    }

    #[inline]
    pub fn write<T: Real>(self, out: &mut [T]) {
        out.copy_from_slice(&[T::of(self.0[0]), T::of(self.0[1]), T::of(self.0[2])]);
    }

    #[inline]
    pub fn dot(self, other: Self) -> f64 {
        self.0[0] * other.0[0] + self.0[1] * other.0[1] + self.0[2] * other.0[2]
    }

    #[inline]
    pub fn cross(self, Self([u, v, w]): Self) -> Self {
        let [x, y, z] = self.0;
        Self([y * w - z * v, z * u - x * w, x * v - y * u])
    }

    #[inline]
    pub fn norm(self) -> f64 {
        let square = self.dot(self);
        if square.is_normal() { square.sqrt() } else { self.0[0].hypot(self.0[1]).hypot(self.0[2]) }
    }

    /// Zero stays zero.
    #[inline]
    pub fn unit(self) -> Self {
        let norm = self.norm();
        if norm > 0.0 { Self::from_fn(|i| self.0[i] / norm) } else { self }
    }
}

impl Add for Triple {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self::from_fn(|i| self.0[i] + other.0[i])
    }
}

impl Sub for Triple {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Neg for Triple {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Mul<f64> for Triple {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self::from_fn(|i| self.0[i] * factor)
    }
}
