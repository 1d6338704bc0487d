//! The textbook formulas, which share no numerical code with the crate.

use hubersdp::cone::{Huber, Spectrum};
use hubersdp::faer::{Mat, MatRef, Side};
use hubersdp::{Block, BlockMatrix, LinearConstraintMap, Problem, Sense, Solution, Status};

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// a + weight·b.
pub fn sum(a: &[f64], weight: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + weight * b).collect()
}

/// Σ weight·matrix.
pub fn combination(parts: &[(f64, &BlockMatrix)]) -> BlockMatrix {
    BlockMatrix::from_fn(parts[0].1.cone(), |k, i, j| {
        parts.iter().map(|(w, part)| w * part.get(k, i, j)).sum()
    })
}

/// Block `k` as a square matrix, be it diagonal or not.
pub fn square(x: &BlockMatrix, k: usize) -> Mat<f64> {
    let n = x.cone().blocks()[k].order();
    Mat::from_fn(n, n, |i, j| x.get(k, i, j))
}

/// The matrix with the symmetric part of `block(k)` in each block.
pub fn by_blocks(like: &BlockMatrix, block: impl Fn(usize) -> Mat<f64>) -> BlockMatrix {
    let blocks: Vec<Mat<f64>> = (0..like.cone().blocks().len()).map(block).collect();
    BlockMatrix::from_fn(like.cone(), |k, i, j| (blocks[k][(i, j)] + blocks[k][(j, i)]) / 2.0)
}

pub fn apply(map: &dyn LinearConstraintMap, x: &BlockMatrix) -> Vec<f64> {
    // NaN exposes a map that adds to its output where it should overwrite it.
    let mut out = vec![f64::NAN; map.rows()];
    map.apply(x.view(), &mut out);
    out
}

pub fn adjoint(map: &dyn LinearConstraintMap, y: &[f64]) -> BlockMatrix {
    let mut out = BlockMatrix::zeros(map.cone());
    map.add_adjoint(y, out.view_mut());
    out
}

/// Π(W).
pub fn projection(w: &BlockMatrix) -> BlockMatrix {
    let of_block = |k: usize| {
        if let Block::Free(_) = w.cone().blocks()[k] {
            return square(w, k);
        } else if let Block::SecondOrder(_) = w.cone().blocks()[k] {
            let (t, radius) = (w.get(k, 0, 0), norm(&w.block(k)[1..]));
            if radius <= t.abs() {
                return square(w, k) * f64::from(t > 0.0);
            }
            let mut ray = square(w, k);
            ray[(0, 0)] = radius;
            return ray * ((t + radius) / (2.0 * radius));
        }
        let eigen = square(w, k).self_adjoint_eigen(Side::Lower).unwrap();
        let (p, d) = (eigen.U(), eigen.S());
        Mat::from_fn(p.nrows(), p.ncols(), |i, j| p[(i, j)] * d[j].max(0.0)) * p.transpose()
    };
    // A nonnegative block may be too long to be written as a matrix.
    let blocks = w.cone().blocks().iter().enumerate();
    let blocks: Vec<_> =
        blocks.map(|(k, block)| (!matches!(block, Block::Nonnegative(_))).then(|| of_block(k))).collect();
    BlockMatrix::from_fn(w.cone(), |k, i, j| {
        blocks[k].as_ref().map_or(w.get(k, i, j).max(0.0), |block| block[(i, j)])
    })
}

/// P(weight ∘ PᵀHP)Pᵀ.
pub fn hadamard_in_basis(
    p: MatRef<'_, f64>,
    h: MatRef<'_, f64>,
    weight: impl Fn(usize, usize) -> f64,
) -> Mat<f64> {
    let rotated = p.transpose() * h * p;
    p * Mat::from_fn(p.ncols(), p.ncols(), |i, j| weight(i, j) * rotated[(i, j)]) * p.transpose()
}

/// P(f(Ω) ∘ PᵀHP)Pᵀ in each block: VH if f is the identity.
pub fn weigh(spectrum: &Spectrum, huber: Huber, h: &BlockMatrix, f: impl Fn(f64) -> f64) -> BlockMatrix {
    by_blocks(h, |k| {
        let (block, d) = (&spectrum.blocks()[k], spectrum.blocks()[k].values());
        let identity = Mat::identity(d.len(), d.len());
        let p = if h.cone().blocks()[k].is_matrix() { block.vectors() } else { identity.as_ref() };
        hadamard_in_basis(p, square(h, k).as_ref(), |i, j| f(huber.omega(d[i], d[j]).0))
    })
}

/// η_p, η_d, η_c, the gap and the distance to the cone.
pub fn errors<M: LinearConstraintMap>(
    problem: &Problem<M>,
    x: &BlockMatrix,
    y: &[f64],
    z: &BlockMatrix,
) -> [f64; 5] {
    let (b, c) = (problem.rhs(), problem.cost().to_matrix());
    let sign = if problem.sense() == Sense::Minimize { 1.0 } else { -1.0 };
    let (primal, dual) = (dot(&c, x), dot(b, y));
    let z_outside = norm(&projection(&combination(&[(-1.0, z)]))) / (1.0 + norm(z));
    [
        norm(&sum(&apply(problem.map(), x), -1.0, b)) / (1.0 + norm(b)),
        norm(&combination(&[(sign, &c), (-sign, &adjoint(problem.map(), y)), (-1.0, z)])) / (1.0 + norm(&c)),
        norm(&sum(x, -1.0, &projection(&combination(&[(1.0, x), (-1.0, z)])))) / (1.0 + norm(x) + norm(z)),
        (primal - dual).abs() / (1.0 + primal.abs() + dual.abs()),
        z_outside.max(norm(&sum(x, -1.0, &projection(x))) / (1.0 + norm(x))),
    ]
}

/// Asserts that the point meets the default tolerance, and that the objective is `optimum`.
#[track_caller]
pub fn assert_optimal<M: LinearConstraintMap>(problem: &Problem<M>, solution: &Solution, optimum: f64) {
    assert_eq!(solution.status(), Status::Solved, "{:?}", solution.report());
    let errors = errors(problem, &solution.x(), solution.y(), &solution.z(problem));
    assert!(errors.iter().all(|&error| error <= 1e-6), "{errors:?}");
    super::assert_close(&[solution.objective()], &[optimum], 2e-5);
}
