//! Phase retrieval, as a lesson in a map whose rows are dense and are never stored.
//!
//! A signal x is seen only through the squares of HDₖx, for a fast orthogonal transform H and some diagonal masks Dₖ.
//! Each square is aᵀXa for X = xxᵀ and a row a of HDₖ, and the X ⪰ 0 of least trace that explains them is xxᵀ
//! (PhaseLift). Written out, the rows of a signal of length 16,384 would take 400 terabytes.
//!
//! ```sh
//! cargo run --release --example phase_retrieval -- 4096
//! ```

use hubersdp::maps::FnMap;
use hubersdp::{
    BlocksMut, BlocksRef, Cone, Cost, Factor, LinearConstraintMap, Problem, Result, Status, Workspace,
    conformance,
};

const MASKS: usize = 12;

struct Camera {
    cone: Cone,
    /// Each divided by √n, which makes the butterflies below an orthogonal transform.
    masks: Vec<Vec<f64>>,
}

/// Walsh and Hadamard's transform of each column, in n·log n additions.
fn butterflies(u: &mut Factor) {
    let mut span = u.ncols();
    // The solver may pass a factor with no columns.
    while (1..u.as_slice().len()).contains(&span) {
        for stretch in u.as_mut_slice().chunks_exact_mut(2 * span) {
            let (first, second) = stretch.split_at_mut(span);
            for (a, b) in first.iter_mut().zip(second) {
                (*a, *b) = (*a + *b, *a - *b);
            }
        }
        span *= 2;
    }
}

impl Camera {
    /// `n` must be a power of two.
    fn new(n: usize, rng: &mut fastrand::Rng) -> Self {
        let mut entry = |_| (4.0 * rng.f64() - 2.0) / (n as f64).sqrt();
        Self { cone: Cone::psd(n), masks: (0..MASKS).map(|_| (0..n).map(&mut entry).collect()).collect() }
    }

    /// HDU.
    fn view(mask: &[f64], u: &Factor) -> Factor {
        let mut seen = Factor::from_fn(u.nrows(), u.ncols(), |i, c| mask[i] * u[(i, c)]);
        butterflies(&mut seen);
        seen
    }

    fn identity(&self) -> Factor {
        Factor::from_fn(self.cone.order(), self.cone.order(), |i, j| f64::from(i == j))
    }
}

impl LinearConstraintMap for Camera {
    fn cone(&self) -> &Cone {
        &self.cone
    }

    fn rows(&self) -> usize {
        MASKS * self.cone.order()
    }

    // **Start from the thin-factor methods**, which are the natural ones here: aᵀ(UVᵀ)a pairs a row of HDU with
    // one of HDV…
    fn apply_factors(&self, u: &[Factor], v: &[Factor], out: &mut [f64], _: &mut Workspace) {
        let n = self.cone.order();
        for (k, mask) in self.masks.iter().enumerate() {
            let (u, v) = (Self::view(mask, &u[0]), Self::view(mask, &v[0]));
            for i in 0..n {
                out[k * n + i] = u.row(i).iter().zip(v.row(i)).map(|(a, b)| a * b).sum();
            }
        }
    }

    // …and (A*y)·U is the sum of DH·diag(y)·HDU over the masks.
    fn add_adjoint_times(&self, y: &[f64], u: &[Factor], out: &mut [Factor], _: &mut Workspace) {
        let n = self.cone.order();
        for (k, mask) in self.masks.iter().enumerate() {
            let mut seen = Self::view(mask, &u[0]);
            (0..n).for_each(|i| seen.row_mut(i).iter_mut().for_each(|value| *value *= y[k * n + i]));
            butterflies(&mut seen);
            for (i, weight) in mask.iter().enumerate() {
                out[0].row_mut(i).iter_mut().zip(seen.row(i)).for_each(|(sum, value)| *sum += weight * value);
            }
        }
    }

    // **The two on whole matrices follow**, since X = X·Iᵀ. A large solve of low rank never calls them.
    fn apply(&self, x: BlocksRef<'_>, out: &mut [f64]) {
        self.apply_factors(
            &[Factor::from_mat(x.matrix(0))],
            &[self.identity()],
            out,
            &mut Workspace::default(),
        );
    }

    fn add_adjoint(&self, y: &[f64], mut out: BlocksMut<'_>) {
        let mut image = [Factor::zeros(self.cone.order(), self.cone.order())];
        self.add_adjoint_times(y, &[self.identity()], &mut image, &mut Workspace::default());
        out.block_mut(0).iter_mut().zip(image[0].as_slice()).for_each(|(sum, value)| *sum += value);
    }

    // **Say what is cheap to say.** ‖aaᵀ‖ = ‖a‖², which is the same for all the rows of a mask. AA* has no simple
    // inverse, so `solve_gram` is left out.
    fn row_norms(&self) -> Option<Vec<f64>> {
        let of_mask = |mask: &Vec<f64>| vec![mask.iter().map(|weight| weight * weight).sum(); mask.len()];
        Some(self.masks.iter().flat_map(of_mask).collect())
    }
}

fn recover(lesson: &str, map: impl LinearConstraintMap, rng: &mut fastrand::Rng) -> Result<()> {
    let n = map.cone().order();
    let (signal, mut squares) =
        ([Factor::from_fn(n, 1, |_, _| 2.0 * rng.f64() - 1.0)], vec![0.0; map.rows()]);
    map.apply_factors(&signal, &signal, &mut squares, &mut Workspace::default());
    let trace = Cost::sparse(map.cone(), (0..n).map(|i| (0, i, i, 1.0)))?;
    let solution = Problem::minimize(map, squares, trace)?.solve()?;

    // xᵀXx/(‖x‖²·tr X) is 1 only if X is a multiple of xxᵀ.
    let (r, x, report) = (&solution.x_factors()[0], signal[0].as_mat(), solution.report());
    let overlap =
        (x.transpose() * r.as_mat()).squared_norm_l2() / (x.squared_norm_l2() * r.as_mat().squared_norm_l2());
    println!(
        "{lesson}: length {n}, {} in {:.2} s; the overlap with the signal is {overlap:.6}",
        report.status, report.seconds
    );
    assert!(report.status == Status::Solved && overlap > 0.9999);
    Ok(())
}

fn main() -> Result<()> {
    let mut rng = fastrand::Rng::with_seed(1);
    conformance::check_map(&Camera::new(8, &mut rng))?;

    // Seen through its four required methods alone, each product goes by way of a whole matrix.
    let camera = Camera::new(32, &mut rng);
    let plain = FnMap::new(
        camera.cone.clone(),
        camera.rows(),
        |x, out| camera.apply(x, out),
        |y, out| camera.add_adjoint(y, out),
    );
    recover("four methods", plain, &mut rng)?;

    let n: usize = std::env::args().nth(1).and_then(|n| n.parse().ok()).unwrap_or(128);
    recover("thin factors", Camera::new(n.next_power_of_two(), &mut rng), &mut rng)
}
