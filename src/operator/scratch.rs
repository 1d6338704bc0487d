use crate::linalg::Real;
use std::sync::{Mutex, PoisonError};

/// Numbers that a map reuses from call to call, although its methods take `&self`.
#[derive(Debug)]
pub struct Scratch<T>(Mutex<Vec<T>>);

impl<T: Real> Scratch<T> {
    /// Lends `len` numbers with arbitrary contents.
    pub fn with<R>(&self, len: usize, body: impl FnOnce(&mut [T]) -> R) -> R {
        // The lock is not held over `body`: while that waits for parallel work, its thread may
        // take up another solve with the same map.
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut numbers = std::mem::take(&mut *lock());
        numbers.resize(len.max(numbers.len()), T::zero());
        let result = body(&mut numbers[..len]);
        *lock() = numbers;
        result
    }
}

impl<T> Default for Scratch<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Clone for Scratch<T> {
    fn clone(&self) -> Self {
        Self::default()
    }
}
