//! Loose limits, such as x ≤ 10⁹ among data of order 1.
//!
//! A limit is an inequality that holds with room to spare at zero: in the primal a row with a slack of its
//! own, and in the dual a positive cost on a variable that cannot be negative. All other entries of b and C
//! force the solution to have some size. A limit far above those says nothing about it.

use crate::linalg::Real;
use crate::problem::Data;

/// A limit is loose if it is this many times above all that forces a size, and all tighter limits.
const LOOSE: f64 = 300.0;

/// An equation tells the size of the solution, unless its constant is as small as rounding leaves of a zero.
const LEAST_TELLING: f64 = 1e-13;

/// The size of a row's terms may understate their sum, and may be an estimate.
const REACH_MARGIN: f64 = 4.0;

/// The slack of a range is in two rows, and is seen once the second has been put aside.
const ROUNDS: usize = 2;

/// The variables that cannot be negative, cost nothing and are in one row alone.
pub struct Slacks {
    /// Those of limits: the row, the index, and the slack's value when all else is zero.
    of_limits: Vec<(usize, usize, f64)>,
    pub is_limit: Vec<bool>,
    is_inequality: Vec<bool>,
}

impl Slacks {
    /// By three products: if index j is in row i alone, entry j of diag(A\*y) is aᵢⱼyᵢ for every y.
    pub fn find<T: Real>(data: &Data<'_, T>) -> Self {
        let (m, cost, mut rng) = (data.b.len(), data.cost_diagonal(), fastrand::Rng::with_seed(10));
        let mut found =
            Self { of_limits: Vec::new(), is_limit: vec![false; m], is_inequality: vec![false; m] };
        for _ in 0..if data.a.shows_diagonal() { ROUNDS } else { 0 } {
            let known = found.of_limits.len();
            let mut draw =
                |i: usize| f64::from(!found.is_limit[i]) * (1.0 + rng.f64()) / data.a.norms()[i].as_f64();
            let [y, other] = [(); 2].map(|()| (0..m).map(&mut draw).collect::<Vec<f64>>());
            let numbered: Vec<f64> = y.iter().enumerate().map(|(i, y)| y * i as f64).collect();
            let [plain, check, numbered] = [&y, &other, &numbered].map(|y| data.a.adjoint_diagonal(y));
            for (j, _) in
                data.cone().signed_indices().enumerate().filter(|&(j, signed)| signed && cost[j] == 0.0)
            {
                let row = (numbered[j] / plain[j]).round() as usize;
                let Some(coefficient) = y.get(row).map(|y| plain[j] / y) else { continue };
                if (check[j] / other[row] / coefficient - 1.0).abs() <= 100.0 * T::precision() {
                    let room = data.b[row].as_f64() / coefficient;
                    found.is_inequality[row] = true;
                    found.of_limits.extend((room > 0.0).then_some((row, j, room)));
                }
            }
            found.of_limits[known..].iter().for_each(|&(row, ..)| found.is_limit[row] = true);
            if found.of_limits.len() == known || found.is_limit.iter().all(|&is_limit| is_limit) {
                break;
            }
        }
        // P ⪯ M has rows off the diagonal too, which its slack can meet alone.
        let mut rooms = vec![0.0; cost.len()];
        found.of_limits.iter().for_each(|&(_, index, room)| rooms[index] = room);
        if (0..m).any(|i| !found.is_limit[i] && data.b[i] != T::zero()) && !found.of_limits.is_empty() {
            for (i, reach) in data.a.row_sizes(&rooms).into_iter().enumerate() {
                found.is_limit[i] |=
                    !found.is_inequality[i] && data.b[i].as_f64().abs() <= REACH_MARGIN * reach;
            }
        }
        found
    }
}

/// A loose limit, and the unit in which it is as large as the other data.
#[derive(Clone)]
pub struct LooseLimit {
    pub index: usize,
    pub unit: f64,
}

/// The entries of b, or of C, in the problem's natural units.
#[derive(Clone)]
pub struct Limits {
    /// The largest that is not a loose limit.
    pub level: f64,
    /// The largest that does not seem idle, beside which others may be mere rounding.
    pub largest: f64,
    pub loose: Vec<LooseLimit>,
    /// Whether the loose limits are likely idle. x ≥ 1 with x ≤ 10⁹ is the same problem as x ≥ 10⁻⁹ with
    /// x ≤ 1, but those who write it mean the numbers that are nearer to 1.
    pub seem_idle: bool,
}

/// An entry of b or C.
#[derive(Clone, Copy)]
struct Datum {
    natural: f64,
    as_written: f64,
    is_limit: bool,
    is_equation: bool,
}

/// All but the list of loose limits, which are those above the level.
fn levels(data: impl Iterator<Item = Datum>) -> Limits {
    let found =
        |level: f64, largest: f64, seem_idle: bool| Limits { level, largest, loose: Vec::new(), seem_idle };
    let (mut limits, forcing): (Vec<Datum>, Vec<Datum>) =
        data.filter(|datum| datum.natural > 0.0).partition(|datum| datum.is_limit);
    limits.sort_by(|a, b| a.natural.total_cmp(&b.natural));
    let largest = forcing.into_iter().max_by(|a, b| a.natural.total_cmp(&b.natural));
    let Some(mut level) = largest.or(limits.first().copied()) else { return found(0.0, 0.0, false) };
    for &limit in &limits {
        if limit.natural > LOOSE * level.natural {
            let is_farther = limit.as_written.ln().abs() > level.as_written.ln().abs();
            let seem_idle = is_farther || (level.is_equation && level.as_written > LEAST_TELLING);
            return found(
                level.natural,
                if seem_idle { level } else { limits[limits.len() - 1] }.natural,
                seem_idle,
            );
        } else if limit.natural > level.natural {
            level = Datum { is_equation: level.is_equation, ..limit };
        }
    }
    found(level.natural, level.natural, false)
}

impl Limits {
    pub fn of_rows<T: Real>(data: &Data<'_, T>, slacks: &Slacks, units: &[f64]) -> Self {
        let datum = |i: usize| Datum {
            natural: data.b[i].as_f64().abs() / units[i],
            as_written: (data.b[i] / data.a.norms()[i]).as_f64().abs(),
            is_limit: slacks.is_limit[i],
            is_equation: !slacks.is_inequality[i],
        };
        let found = levels((0..units.len()).map(datum));
        let level = found.level;
        let loose = slacks.of_limits.iter().filter(|&&(row, ..)| datum(row).natural > level);
        let loose = loose.map(|&(_, index, room)| LooseLimit { index, unit: room / level });
        Self { loose: loose.collect(), ..found }
    }

    /// `off_diagonal` has the norm of the rest of each index's row of C, in the natural `units`.
    pub fn of_costs<T: Real>(
        data: &Data<'_, T>,
        diagonal: &[f64],
        off_diagonal: &[f64],
        units: &[f64],
    ) -> Self {
        let datum = |(j, signed): (usize, bool)| Datum {
            natural: diagonal[j].abs() * units[j],
            as_written: diagonal[j].abs(),
            is_limit: signed && diagonal[j] > 0.0,
            is_equation: !signed,
        };
        let on: Vec<Datum> = data.cone().signed_indices().enumerate().map(datum).collect();
        // The rest of a row belongs to its diagonal's limit if it is no larger than C ⪰ 0 would allow.
        let orders = data
            .cone()
            .blocks()
            .iter()
            .flat_map(|block| std::iter::repeat_n(block.order() as f64, block.order()));
        let is_forcing =
            |&(j, order): &(usize, f64)| !on[j].is_limit || off_diagonal[j] > order.sqrt() * on[j].natural;
        let off = orders.enumerate().filter(is_forcing).map(|(j, _)| Datum {
            natural: off_diagonal[j],
            as_written: off_diagonal[j] / units[j],
            is_limit: false,
            is_equation: false,
        });
        let found = levels(on.iter().copied().chain(off));
        let level = found.level;
        let loose = (0..on.len()).filter(|&j| on[j].natural > level);
        let loose = loose.map(|index| LooseLimit { index, unit: level / diagonal[index] });
        Self { loose: loose.collect(), ..found }
    }
}
