//! The parameters of Algorithm 1 that the paper sets for each class of problem, chosen from the problem itself.

use crate::linalg::Real;
use crate::problem::{Data, PaperParameters};

/// ε̂, κ_c, tol₀, and ν as a multiple of the start's last penalty.
///
/// With few rows X has a low rank, and Z many small eigenvalues that the steps push across zero. A large ν sets those
/// apart, and a large ε̂ rounds the kinks that are left. The start is slow there, and so hands over early.
const FEW_ROWS: [f64; 4] = [0.1, 0.01, 3e-4, 100.0];

/// With many rows the Jacobian may be singular at a solution, and the steps converge only from close by.
const MANY_ROWS: [f64; 4] = [1e-3, 1.0, 1e-4, 1.0];

/// Both rest on an ADMM start that has settled the rank. From an error above this, the plain defaults are safer.
const FAR: f64 = 2e-2;

pub struct Choices {
    pub parameters: PaperParameters,
    /// The factor for ν, unless that is given.
    pub stretch: f64,
}

impl Choices {
    /// In the place of those that have their default values, if `given` allows it, for an ADMM start that ends at `error`.
    pub fn of<T: Real>(data: &Data<'_, T>, given: &PaperParameters, error: f64) -> Self {
        let (mut parameters, usual) = (given.clone(), PaperParameters::default());
        if !given.from_problem || error > FAR {
            return Self { parameters, stretch: 1.0 };
        }
        let [epsilon_hat, kappa_c, start_tolerance, stretch] =
            if data.has_few_rows() { FEW_ROWS } else { MANY_ROWS };
        for (value, usual, chosen) in [
            (&mut parameters.epsilon_hat, usual.epsilon_hat, epsilon_hat),
            (&mut parameters.kappa_c, usual.kappa_c, kappa_c),
            (&mut parameters.start_tolerance, usual.start_tolerance, start_tolerance),
        ] {
            *value = if *value == usual { chosen } else { *value };
        }
        Self { parameters, stretch }
    }
}
