//! Whether an approximate inverse is a fixed, symmetric, positive definite matrix.

use crate::linalg::{Real, dense, eigen, vector};
use crate::operator::probe::rounding;
use faer::Mat;

/// Up to this many rows the check is exhaustive.
const DIMENSION: usize = 64;

/// Says what is wrong with `inverse(input, output)`, whose input has entries of the sizes `units`.
///
/// It looks within a Krylov space, which soon holds a negative direction that random vectors miss.
pub fn check<T: Real>(units: &[T], mut inverse: impl FnMut(&[T], &mut [T])) -> Result<(), String> {
    let (m, tolerance, mut rng) = (units.len(), rounding::<T>().cbrt(), fastrand::Rng::with_seed(5));
    if m == 0 {
        return Ok(());
    }
    let mut image_of = |input: &[T]| {
        let (mut input, mut output) = (input.to_vec(), vec![T::of(f64::NAN); m]);
        vector::update(&mut input, units, |value, unit| value * unit);
        inverse(&input, &mut output);
        vector::update(&mut output, units, |value, unit| value * unit);
        match vector::first_not_finite(&output) {
            Some(row) => Err(format!("row {row} of its output is not finite, or was not overwritten")),
            None => Ok(output),
        }
    };
    let (mut basis, mut images) = (Vec::new(), Vec::<Vec<T>>::new());
    for _ in 0..m.min(DIMENSION) {
        let krylov = images.last().and_then(|image| orthonormal(image.clone(), &basis));
        let Some(next) = krylov.or_else(|| orthonormal(vector::random(m, &mut rng), &basis)) else {
            continue;
        };
        images.push(image_of(&next)?);
        basis.push(next);
    }

    let (mut mixture, mut expected) = (vector::zeros(m), vector::zeros(m));
    for (direction, image) in basis.iter().zip(&images) {
        let weight = 2.0 * rng.f64() - 1.0;
        vector::axpy(&mut mixture, weight, direction);
        vector::axpy(&mut expected, weight, image);
    }
    let size = images.iter().map(|image| vector::norm(image)).fold(0.0, f64::hypot);
    if vector::distance(&image_of(&mixture)?, &expected) > tolerance * size {
        return Err("it is not linear, or changes from call to call; CG needs a fixed matrix".into());
    }

    let mut projected = Mat::from_fn(basis.len(), basis.len(), |i, j| vector::dot(&basis[i], &images[j]));
    let asymmetry = (&projected - projected.transpose()).norm_l2().as_f64();
    if asymmetry > tolerance * size {
        return Err(format!(
            "it is not symmetric: it differs from its transpose by {:.1e} of its norm",
            asymmetry / size
        ));
    }
    dense::symmetrize(projected.as_mut());
    let values = eigen::decompose(projected.as_ref()).map_err(|_| "its output overflows")?.values;
    let (greatest, least) = (values[0].as_f64(), values[values.len() - 1].as_f64());
    if least <= 8.0 * T::precision() * greatest {
        return Err(format!(
            "it is not positive definite: its eigenvalues reach from {least:.1e} to {greatest:.1e}"
        ));
    }
    Ok(())
}

/// The unit vector along what `direction` adds to `basis`, unless that is mere rounding.
fn orthonormal<T: Real>(mut direction: Vec<T>, basis: &[Vec<T>]) -> Option<Vec<T>> {
    let before = vector::norm(&direction);
    // The second pass removes what rounding left of the first.
    for known in basis.iter().chain(basis) {
        let overlap = vector::dot(&direction, known);
        vector::update(&mut direction, known, |value, known| value - overlap * known);
    }
    let after = vector::norm(&direction);
    (after > T::precision().sqrt() * before).then(|| vector::scaled(&direction, 1.0 / after))
}
