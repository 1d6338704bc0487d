use super::{Real, vector};

/// A symmetric operator on a block that is a vector: a diagonal, plus uvᵀ + vuᵀ for each of at most two pairs.
#[derive(Clone, Debug)]
pub struct VectorOperator<T> {
    pub diagonal: Vec<T>,
    /// Of second-order blocks only.
    pub pairs: Vec<[Vec<T>; 2]>,
}

impl<T: Real> VectorOperator<T> {
    pub fn diagonal(diagonal: Vec<T>) -> Self {
        Self { diagonal, pairs: Vec::new() }
    }

    /// h ← K·h, without allocating.
    pub fn apply(&self, h: &mut [T]) {
        let mut along = [[T::zero(); 2]; 2];
        along
            .iter_mut()
            .zip(&self.pairs)
            .for_each(|(along, [u, v])| *along = [vector::dot(u, h), vector::dot(v, h)]);
        vector::update(h, &self.diagonal, |h, weight| h * weight);
        for ([u, v], [along_u, along_v]) in self.pairs.iter().zip(along) {
            vector::axpy_inline(h, along_v, u);
            vector::axpy_inline(h, along_u, v);
        }
    }

    /// The diagonal of the whole operator.
    pub fn entry(&self, i: usize) -> T {
        self.pairs.iter().fold(self.diagonal[i], |sum, [u, v]| sum + T::of(2.0) * u[i] * v[i])
    }

    #[must_use]
    pub fn scaled(mut self, factor: f64) -> Self {
        vector::scale(&mut self.diagonal, factor);
        self.pairs.iter_mut().for_each(|[u, _]| vector::scale(u, factor));
        self
    }
}
