//! The best rank-one approximation of a tensor, by Nie and Wang's relaxations.

mod entries;
mod form;
mod monomials;
mod power;

pub use entries::Tensor;

use super::checks::check_solution;
use crate::cone::Spectrum;
use crate::maps::Moments;
use crate::memory;
use crate::{BlockMatrix, Cost, LinearConstraintMap, Problem, Result, SharedMap, Solution};
use fastrand::Rng;
use form::Form;
use monomials::Monomials;

/// How many points are drawn from each moment matrix. One is enough if its rank is 1.
const TRIALS: usize = 10;

/// About how many matrices over the cone a solve holds, vectors of moments included.
const MATRICES: f64 = 20.0;

/// About how many vectors as long as the tensor's modes the power iterations hold.
const VECTORS: f64 = 6.0;

/// The relaxation for the λ·u¹⊗…⊗uᵐ nearest to a tensor F, which has the largest |λ| = |F(u¹, …, uᵐ)|
/// over unit vectors.
///
/// It finds the least γ for which γg − f is a sum of squares vᵀXv, where g is 1 at unit vectors:
///
/// | F | f |
/// |---|---|
/// | symmetric, of even order | F(x, …, x) and its negative, in two blocks that share γ |
/// | symmetric, of odd order | t·F(x, …, x), with one more variable |
/// | not symmetric | ‖F(x¹, …, ·, …, xᵐ)‖², with the largest mode left free |
///
/// X is the Gram matrix and Z the moment matrix. F is scaled and γ is eliminated, so the SDP's
/// objective is not λ: [`Self::lambda_at`] converts it.
///
/// ```
/// use hubersdp::models::{RankOne, Tensor};
///
/// let tensor = Tensor::new(&[2, 2, 2], [(vec![0, 0, 0], 1.0), (vec![1, 1, 1], 3.0)])?;
/// let model = RankOne::new(&tensor)?;
/// let best = model.answer(&model.problem().solve()?, 0)?;
/// assert!((best.lambda - 3.0).abs() < 1e-8 && best.is_proven_optimal(1e-4));
/// # Ok::<(), hubersdp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RankOne {
    problem: Problem<SharedMap>,
    /// F divided by `unit`.
    tensor: Tensor,
    unit: f64,
    form: Form,
    basis: Monomials,
    /// γ less the SDP's objective.
    offset: f64,
}

/// A rank-one tensor λ·u¹⊗…⊗uᵐ, and how much better any other can be.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Approximation {
    /// No |λ| is above this.
    pub bound: f64,
    /// λ. It is negative only for a symmetric tensor of even order.
    pub lambda: f64,
    /// A unit vector for each mode. They are all the same if the tensor is symmetric.
    pub vectors: Vec<Vec<f64>>,
}

impl Approximation {
    /// Whether the bound proves that no |λ| is larger by more than the share `tolerance`.
    pub fn is_proven_optimal(&self, tolerance: f64) -> bool {
        self.bound <= self.lambda.abs() * (1.0 + tolerance)
    }
}

impl RankOne {
    /// The relaxation that suits `tensor`.
    ///
    /// # Errors
    /// If it is too large for the memory.
    pub fn new(tensor: &Tensor) -> Result<Self> {
        let form = Form::of(tensor);
        let (groups, degree) = form.variables(tensor.shape());
        check_size(tensor.shape(), form.signs().len(), Monomials::estimate(&groups, degree))?;
        let unit = Some(tensor.largest_magnitude()).filter(|&largest| largest > 0.0).unwrap_or(1.0);
        let (tensor, basis) = (tensor.divided_by(unit), Monomials::new(&groups, degree));
        let map = coefficient_map(&basis, &Monomials::new(&groups, 2 * degree), form.signs().len())?;
        let gram = form.gram_matrix(&tensor, &basis, map.cone());
        let mut rhs = vec![0.0; map.rows()];
        map.apply(gram.view(), &mut rhs);
        rhs.iter_mut().for_each(|value| *value = -*value);
        // The eliminated coefficient belongs to the last entry alone, and there g has a 1.
        let (block, last) = (form.signs().len() - 1, basis.count() - 1);
        let cost = Cost::sparse(gram.cone(), [(block, last, last, 1.0)])?;
        let offset = gram.get(block, last, last);
        Ok(Self {
            problem: Problem::minimize(map, rhs, cost)?.into_shared(),
            tensor,
            unit,
            form,
            basis,
            offset,
        })
    }

    /// The SDP.
    pub fn problem(&self) -> &Problem<SharedMap> {
        &self.problem
    }

    /// Whether the tensor was found to be symmetric.
    pub fn is_symmetric(&self) -> bool {
        !matches!(self.form, Form::Squared { .. })
    }

    /// The |λ| that an `objective` of the SDP stands for.
    pub fn lambda_at(&self, objective: f64) -> f64 {
        self.unit * self.form.lambda(self.tensor.order(), (objective + self.offset).max(0.0))
    }

    /// Rounds `solution`, of any status: the best of several points drawn from the moment matrix and
    /// polished by power iterations.
    ///
    /// # Errors
    /// If it is the solution of a problem of another size.
    pub fn answer(&self, solution: &Solution, seed: u64) -> Result<Approximation> {
        check_solution(&self.problem, solution)?;
        let (moments, mut rng) = (solution.z(&self.problem), Rng::with_seed(seed));
        let blocks = (0..self.form.signs().len()).cycle().take(TRIALS * self.form.signs().len());
        let candidates = blocks.map(|k| self.polish(self.basis.point(&random_image(&moments, k, &mut rng))));
        let best = candidates.max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        let (lambda, vectors) = best.unwrap_or_default();
        Ok(Approximation { bound: self.bound(solution), lambda: self.unit * lambda, vectors })
    }

    /// An upper bound on |λ|, however inexact the `solution` of [`Self::problem`] is.
    fn bound(&self, solution: &Solution) -> f64 {
        let frobenius = self.unit * self.tensor.entries().map(|(_, value)| value * value).sum::<f64>().sqrt();
        self.proven_objective(solution)
            .map_or(frobenius, |objective| self.lambda_at(objective).min(frobenius))
    }

    /// X is moved onto the constraints. At unit vectors ‖v‖ ≤ 1 and no monomial exceeds 1, so what
    /// is left of the residual, and a negative eigenvalue, add at most their sizes to γ.
    fn proven_objective(&self, solution: &Solution) -> Option<f64> {
        let (map, mut x) = (self.problem.map(), solution.x().into_owned());
        let mut correction = self.residual(&x);
        map.solve_gram(&mut correction);
        map.add_adjoint(&correction, x.view_mut());
        let least = Spectrum::new(&x).ok()?.values().fold(0.0, f64::min);
        let leftover: f64 = self.residual(&x).iter().map(|value| value.abs()).sum();
        let rounding = 8.0 * f64::EPSILON * x.cone().order() as f64 * (x.norm() + self.offset.abs());
        Some(self.problem.cost().dot(x.view()) - least + leftover + rounding)
            .filter(|value| value.is_finite())
    }

    fn residual(&self, x: &BlockMatrix) -> Vec<f64> {
        let mut image = vec![0.0; self.problem.rhs().len()];
        self.problem.map().apply(x.view(), &mut image);
        self.problem.rhs().iter().zip(image).map(|(b, image)| b - image).collect()
    }

    /// λ and the vectors, from a `point` in the form's variables.
    fn polish(&self, mut point: Vec<Vec<f64>>) -> (f64, Vec<Vec<f64>>) {
        let shape = self.tensor.shape();
        if let Form::Squared { free } = self.form {
            point.insert(free, vec![0.0; shape[free]]);
            return power::alternate(&self.tensor, &point, free);
        }
        let (mut lambda, mut x) = power::shifted(&self.tensor, &point[0][..shape[0]]);
        if self.form == Form::Odd && lambda < 0.0 {
            lambda = -lambda;
            x.iter_mut().for_each(|value| *value = -*value);
        }
        (lambda, vec![x; shape.len()])
    }
}

fn check_size(shape: &[usize], blocks: usize, order: f64) -> Result<()> {
    let lengths: f64 = shape.iter().map(|&size| size as f64).sum();
    let sizes = shape.iter().map(usize::to_string).collect::<Vec<_>>().join("×");
    memory::check_fits(8.0 * (MATRICES * blocks as f64 * order * order + VECTORS * lengths), || {
        format!("the relaxation of a {sizes} tensor, with matrices of order {:e},", order as f32)
    })
}

/// The coefficients of each block's polynomial, up to one common multiple of g.
fn coefficient_map(basis: &Monomials, products: &Monomials, blocks: usize) -> Result<Moments> {
    let factors: Vec<Vec<usize>> = (0..basis.count()).map(|number| basis.factors(number)).collect();
    let (count, mut scratch) = (products.count(), Vec::new());
    let mut g = vec![0.0; count];
    factors.iter().for_each(|v| g[products.product(v, v, &mut scratch)] = basis.weight(v));
    let monomial =
        |k: usize, i: usize, j: usize| k * count + products.product(&factors[i], &factors[j], &mut scratch);
    Moments::new(&vec![factors.len(); blocks], monomial)?.modulo(&g.repeat(blocks))
}

/// Block `k` times a random vector: for a moment matrix vvᵀ, a multiple of v.
fn random_image(matrix: &BlockMatrix, k: usize, rng: &mut Rng) -> Vec<f64> {
    let n = matrix.cone().blocks()[k].order();
    let random: Vec<f64> = (0..n).map(|_| rng.f64() - 0.5).collect();
    matrix.block(k).chunks(n).map(|column| column.iter().zip(&random).map(|(a, b)| a * b).sum()).collect()
}
