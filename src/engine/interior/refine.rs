//! Refinement of a direction against the true operator, by generalised conjugate residuals with the factor as the
//! preconditioner. The factor is wrong in the few directions that rounding has swamped, and each pass mends about one.

use super::newton::{Direction, Newton, dot};
use super::path::Path;
use super::system::Unknowns;
use crate::cone::BlockMatrix;
use crate::linalg::{Real, vector};

/// The most passes, and the most numbers in the matrices that are kept of them.
const MOST_PASSES: usize = 40;
const MOST_KEPT: usize = 10_000_000;

/// It ends once this many passes in a row have left more than this share of the error.
const PATIENCE: (usize, f64) = (7, 0.7);

/// A pass that leaves more than this share has mostly added noise of its own. The next one then solves for that, and
/// not for the error, as in Jiránek and Rozložník's adaptive form of the method.
const STAGNATION: f64 = 0.8;

impl<T: Real> Newton<'_, T> {
    /// Returns what is left in the end, over what is harmless, and whether the direction has changed much.
    pub fn refine(&mut self, step: &mut Direction<T>, harmless: [f64; 2]) -> (f64, bool) {
        let Path { conic, primal_residual, scaling, .. } = self.path;
        let units = [vector::norm_in_units(primal_residual, &conic.norms), vector::norm(&self.free_residual)];
        let [row_unit, free_unit] = [0, 1].map(|at| (0.05 * units[at]).max(harmless[at]));
        let weighted = |e: &Unknowns<T>| -> Vec<f64> {
            let rows =
                e.rows.iter().zip(&conic.norms).map(|(&error, &norm)| (error / norm).as_f64() / row_unit);
            rows.chain(e.free.iter().map(|error| error.as_f64() / free_unit)).collect()
        };
        let adjoint_of = |rows: &[T]| {
            let mut adjoint = BlockMatrix::zeros(scaling.cone());
            conic.add_adjoint(1.0, rows, &mut adjoint);
            adjoint
        };
        let mut error = Unknowns {
            rows: vector::scaled(primal_residual, step.share),
            free: vector::scaled(&self.free_residual, step.share),
        };
        // Only the free blocks of A*v are read here.
        let adjoint = if step.v.free.is_empty() {
            BlockMatrix::zeros(scaling.cone())
        } else {
            adjoint_of(&step.v.rows)
        };
        error.add(-1.0, &Unknowns::new(conic.apply(&step.u), &adjoint));
        drop(adjoint);
        let (mut sizes, mut passes) = (vec![vector::norm(&weighted(&error))], Vec::<Pass<T>>::new());
        let most_kept = (MOST_KEPT / scaling.cone().stored()).max(1);
        while let &[.., size] = sizes.as_slice()
            && size > 1.0
            && sizes.len() <= MOST_PASSES
            && sizes.iter().rev().nth(PATIENCE.0).is_none_or(|earlier| size < PATIENCE.1 * earlier)
        {
            let stagnates = sizes.iter().rev().nth(1).is_some_and(|before| size > STAGNATION * before);
            let v = (self.solve)(passes.last().filter(|_| stagnates).map_or(&error, |last| &last.image));
            let adjoint = adjoint_of(&v.rows);
            let mut u = scaling.scale(&adjoint);
            v.write_free(&mut u);
            let image = Unknowns::new(conic.apply(&u), &adjoint);
            let mut pass =
                Pass { v, u, adjoint: adjoint.without_free_blocks(), weighted: weighted(&image), image };
            for earlier in &passes {
                pass.add(
                    -dot(&pass.weighted, &earlier.weighted) / dot(&earlier.weighted, &earlier.weighted),
                    earlier,
                );
            }
            let length = dot(&weighted(&error), &pass.weighted) / dot(&pass.weighted, &pass.weighted);
            if !length.is_finite() {
                break;
            }
            error.add(-length, &pass.image);
            step.v.add(length, &pass.v);
            vector::axpy(&mut step.u, length, &pass.u);
            vector::axpy(&mut step.w, -length, &pass.adjoint);
            sizes.push(vector::norm(&weighted(&error)));
            passes.truncate(most_kept - 1);
            passes.push(pass);
        }
        (sizes[sizes.len() - 1], sizes.len() > 1)
    }
}

/// A change of a direction, and what it does to the equations.
struct Pass<T> {
    v: Unknowns<T>,
    u: BlockMatrix<T>,
    adjoint: BlockMatrix<T>,
    image: Unknowns<T>,
    weighted: Vec<f64>,
}

impl<T: Real> Pass<T> {
    fn add(&mut self, alpha: f64, other: &Self) {
        self.v.add(alpha, &other.v);
        self.image.add(alpha, &other.image);
        vector::axpy(&mut self.u, alpha, &other.u);
        vector::axpy(&mut self.adjoint, alpha, &other.adjoint);
        vector::axpy(&mut self.weighted, alpha, &other.weighted);
    }
}
