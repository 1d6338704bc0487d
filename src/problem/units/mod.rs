//! The units that a problem's own numbers suggest for its variables and rows, whatever units it was written in.

mod fit;
mod limits;
mod probed;

pub use limits::Limits;

use super::Data;
use crate::linalg::Real;
use limits::Slacks;

/// A number below this many times the precision, beside its neighbours, is what rounding left of a zero. Were it
/// taken for a number in other units, 10⁻¹⁷·x = 0 would fix x.
const NOISE: f64 = 100.0;

/// With Xⱼₖ in units of √(uⱼuₖ) and row i in units of rᵢ, the nonzeros of A are as near to 1 as they can be.
#[derive(Clone)]
pub struct Units {
    /// u, for each index of the cone. Its median is 1, and Zⱼⱼ has the unit 1/uⱼ.
    pub indices: Vec<f64>,
    /// r.
    pub rows: Vec<f64>,
    /// For each index, the norm of its row of C in these units.
    pub costs: Vec<f64>,
    /// The share of the variance among the logarithms in each row that these units leave. If it is small, the
    /// problem was clearly written in other units.
    pub unexplained: f64,
    /// What b says about the size of X.
    pub primal: Limits,
    /// What C says about the size of Z.
    pub dual: Limits,
}

impl Units {
    pub fn new<T: Real>(data: &Data<'_, T>) -> Self {
        let (slacks, diagonal) = (Slacks::find(data), data.cost_diagonal());
        let review = |(indices, rows, unexplained): (Vec<f64>, Vec<f64>, f64)| {
            let off_diagonal = data.cost.off_diagonal_sizes(&indices);
            let primal = Limits::of_rows(data, &slacks, &rows);
            let dual = Limits::of_costs(data, &diagonal, &off_diagonal, &indices);
            let costs = (0..indices.len()).map(|j| off_diagonal[j].hypot(diagonal[j] * indices[j])).collect();
            Self { indices, rows, costs, unexplained, primal, dual }
        };
        let Some(terms) = data.a.written_out() else { return review(probed::equilibrate(data)) };
        let mut fit = fit::Fit::new(data, terms, &slacks, &diagonal);
        let first = review(fit.solve());
        if fit.reweigh(data.b, &first) { review(fit.solve()) } else { first }
    }

    /// The share of a number below which others count as zero.
    pub fn noise<T: Real>() -> f64 {
        NOISE * T::precision()
    }

    /// The largest unit of a variable over the least.
    pub fn spread(&self) -> f64 {
        let (least, most) =
            self.indices.iter().fold((1.0_f64, 1.0_f64), |(least, most), &u| (least.min(u), most.max(u)));
        most / least
    }
}
