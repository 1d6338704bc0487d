//! Certificates of infeasibility, verified on the user's data.
//!
//! A ray must pass two tests, neither of which depends on scaling. By norms: any feasible point would
//! have to be 10⁸ times the size that the data suggest. By entries: the ray is exact once each number in
//! the rows changes by one part in 10⁸, which a feasible problem that is merely badly scaled never allows.

use super::data::Data;
use super::measure::distance_to_dual_cone;
use super::point::Point;
use crate::cone::{BlockMatrix, Huber, Side, Spectrum};
use crate::linalg::{Real, vector};

/// A ray's violation relative to its gain.
const RAY_ERROR: f64 = 1e-8;

/// Parts of a candidate below these shares of the largest may be noise, and are tried as zeros.
const NOISE_LEVELS: [f64; 4] = [0.0, 1e-10, 1e-7, 1e-4];

/// Random sign patterns from which the size of the terms of a sum is estimated.
const ENVELOPE_PROBES: usize = 6;

fn allowed<T: Real>() -> f64 {
    RAY_ERROR.max(100.0 * T::precision())
}

/// A multiple of `candidate` with ⟨b,y⟩ = 1 and A\*y ⪯ 0, if that is what it shows.
pub fn primal_infeasibility<T: Real>(data: &Data<'_, T>, candidate: &[T]) -> Option<Point<T>> {
    let sizes: Vec<f64> =
        candidate.iter().zip(data.a.norms()).map(|(&y, &norm)| (y * norm).as_f64().abs()).collect();
    if data.dual_objective(candidate) <= 0.0 {
        return None;
    }
    denoised(&sizes).find_map(|kept| {
        let mut y: Vec<T> =
            candidate.iter().zip(kept).map(|(&y, keep)| if keep { y } else { T::zero() }).collect();
        let gain = data.dual_objective(&y);
        (gain > 0.0).then(|| vector::scale(&mut y, 1.0 / gain))?;
        let z = data.a.adjoint(&vector::scaled(&y, -1.0));
        is_primal_ray(data, &y, &z).then(|| Point { y, z: Some(z), ..Point::zero(data.cone(), 0) })
    })
}

/// The ray of rows that contradict each other whatever X is. The methods do not run along it, since
/// they keep to the nearest right-hand side that is consistent.
pub fn contradiction<T: Real>(data: &Data<'_, T>) -> Option<Point<T>> {
    let nearest = data.a.adjoint(&data.a.solve_gram(data.b, RAY_ERROR));
    let unreachable = data.primal_residual(&nearest);
    // The shift in AA* magnifies what lies outside its range, and so hides the rounding in the rest.
    (data.row_scaled_norm(&unreachable) > allowed::<T>() * data.x_unit)
        .then(|| primal_infeasibility(data, &data.a.solve_gram(&unreachable, RAY_ERROR)))?
}

fn is_primal_ray<T: Real>(data: &Data<'_, T>, y: &[T], z: &BlockMatrix<T>) -> bool {
    let (cone, limit) = (data.cone(), allowed::<T>() / data.x_unit);
    let rounding = T::precision() * data.dual_norm(y);
    if !(rounding <= limit && z.is_inside(Side::Dual, |_, _| T::of(limit))) {
        return false;
    }
    let (mut envelope, mut rng) = (BlockMatrix::zeros(cone), fastrand::Rng::with_seed(4));
    for _ in 0..ENVELOPE_PROBES {
        let mut mixed = vector::random::<T>(y.len(), &mut rng);
        vector::update(&mut mixed, y, |weight, y| weight * y);
        vector::update(&mut envelope, &data.a.adjoint(&mixed), larger_magnitude);
    }
    vector::scale(&mut envelope, allowed::<T>());
    let mut cleaned = z.clone();
    vector::update(&mut cleaned, &envelope, |z, slack| if z.magnitude() <= slack { T::zero() } else { z });
    // A zero on the diagonal is fine if its whole row is zero.
    let is_empty = |k: usize, i: usize| {
        let block = cone.blocks()[k];
        if block.is_matrix() {
            cleaned.matrix(k).col(i).iter().all(|&z| z == T::zero())
        } else {
            cleaned.block(k)[if block.structure().scales_by_index { i..i + 1 } else { 0..block.order() }]
                .iter()
                .all(|&z| z == T::zero())
        }
    };
    cleaned.is_inside(Side::Dual, |k, i| if is_empty(k, i) { T::one() } else { envelope.get(k, i, i) })
        && distance_to_dual_cone(z, 0.0).is_ok_and(|violation| violation + rounding <= limit)
}

/// An X ⪰ 0 near `candidate` with ⟨C,X⟩ = −1 and A(X) = 0, if there is one.
pub fn dual_infeasibility<T: Real>(data: &Data<'_, T>, candidate: &BlockMatrix<T>) -> Option<Point<T>> {
    let (cone, image) = (data.cone(), data.a.apply(candidate));
    let gain = -data.primal_objective(candidate);
    if !(gain > 0.0 && data.row_scaled_norm(&image) * data.z_unit <= allowed::<T>().sqrt() * gain) {
        return None;
    }
    let mut polished = candidate.clone();
    data.a.add_adjoint(-1.0, &data.a.solve_gram(&image, 1e-8), &mut polished);
    [&polished, candidate].into_iter().find_map(|near| {
        let whole = Spectrum::of(near).ok()?.phi(Huber::new(T::zero()));
        let diagonal: Vec<Vec<f64>> = cone.map_blocks(|k| {
            (0..cone.blocks()[k].order()).map(|i| whole.get(k, i, i).as_f64().abs()).collect()
        });
        let starts: Vec<usize> =
            diagonal.iter().scan(0, |end, block| Some(std::mem::replace(end, *end + block.len()))).collect();
        denoised(&diagonal.concat()).find_map(|kept| {
            // Dropping whole rows and columns keeps X in the cone.
            let keeps = |k: usize, i: usize, j: usize| kept[starts[k] + i] && kept[starts[k] + j];
            let mut x =
                BlockMatrix::from_fn(
                    cone,
                    |k, i, j| if keeps(k, i, j) { whole.get(k, i, j) } else { T::zero() },
                );
            let gain = -data.primal_objective(&x);
            (gain > 0.0).then(|| vector::scale(&mut x, 1.0 / gain))?;
            is_dual_ray(data, &x)
                .then(|| Point::dense(x, vector::zeros(data.b.len()), BlockMatrix::zeros(cone)))
        })
    })
}

fn is_dual_ray<T: Real>(data: &Data<'_, T>, x: &BlockMatrix<T>) -> bool {
    let (image, rounding) = (data.a.apply(x), 10.0 * T::precision() * x.norm());
    if (data.row_scaled_norm(&image) + rounding) * data.z_unit > allowed::<T>() {
        return false;
    }
    let (mut envelope, mut rng) = (vector::zeros::<T>(image.len()), fastrand::Rng::with_seed(5));
    for _ in 0..ENVELOPE_PROBES {
        let size = |k: usize, i: usize, j: usize| (x.get(k, i, i) * x.get(k, j, j)).magnitude().root();
        let probe = BlockMatrix::from_fn(data.cone(), |k, i, j| size(k, i, j) * T::of(2.0 * rng.f64() - 1.0));
        vector::update(&mut envelope, &data.a.apply(&probe), larger_magnitude);
    }
    image.iter().zip(&envelope).all(|(&value, &size)| value.magnitude() <= T::of(allowed::<T>()) * size)
}

fn larger_magnitude<T: Real>(largest: T, value: T) -> T {
    if value.magnitude() > largest { value.magnitude() } else { largest }
}

/// The distinct choices of parts to keep, one for each noise level at most.
fn denoised(sizes: &[f64]) -> impl Iterator<Item = Vec<bool>> {
    let largest = sizes.iter().copied().fold(0.0, f64::max);
    let keep = |level: f64| sizes.iter().map(|&size| size > level * largest).collect::<Vec<bool>>();
    let mut choices = NOISE_LEVELS.map(keep).to_vec();
    choices.dedup();
    choices.into_iter()
}
