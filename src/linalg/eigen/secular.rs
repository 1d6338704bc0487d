//! The eigenproblem of diag(d) + ρzzᵀ, for ρ > 0, strictly ascending d and nonzero z.

use crate::linalg::vector::{dot_serial, sum_lanes};
use crate::linalg::{Real, vectorized};

const LANES: usize = 8;
const MOST_ITERATIONS: usize = 200;

/// An eigenvalue, as an offset from the nearest dᵢ: its distances from d then have full relative accuracy.
#[derive(Clone, Copy)]
pub struct Root<T> {
    pub origin: T,
    pub offset: T,
}

impl<T: Real> Root<T> {
    #[inline(always)]
    pub fn below(self, pole: T) -> T {
        (pole - self.origin) - self.offset
    }

    pub fn value(self) -> T {
        self.origin + self.offset
    }

    /// Σ z²/(d − λ) and its derivative, over the poles before `split` and over the others.
    #[inline(always)]
    fn sums(self, poles: &Poles<T>, split: usize) -> [(T, T); 2] {
        let zeros = ([T::zero(); LANES], [T::zero(); LANES]);
        let add = |(mut values, mut slopes): ([T; LANES], [T; LANES]), (d, z): (&[T; LANES], &[T; LANES])| {
            for lane in 0..LANES {
                let ratio = z[lane] / self.below(d[lane]);
                values[lane] = ratio.fused(z[lane], values[lane]);
                slopes[lane] = ratio.fused(ratio, slopes[lane]);
            }
            (values, slopes)
        };
        let (d, z, middle) = (poles.d.as_chunks::<LANES>().0, poles.z.as_chunks::<LANES>().0, split / LANES);
        let only = |before: bool| {
            std::array::from_fn(
                |lane| if (lane < split % LANES) == before { z[middle][lane] } else { T::zero() },
            )
        };
        let (mut left, mut right) =
            (add(zeros, (&d[middle], &only(true))), add(zeros, (&d[middle], &only(false))));
        for chunk in d[..middle].iter().zip(z) {
            left = add(left, chunk);
        }
        for chunk in d[middle + 1..].iter().zip(&z[middle + 1..]) {
            right = add(right, chunk);
        }
        // Keeps the sums across lanes from changing how the loops are vectorised.
        let (left, right) = std::hint::black_box((left, right));
        [(sum_lanes(left.0), sum_lanes(left.1)), (sum_lanes(right.0), sum_lanes(right.1))]
    }
}

/// d and z, padded to whole vectors by distant poles of no weight.
pub struct Poles<T> {
    d: Vec<T>,
    z: Vec<T>,
    count: usize,
}

impl<T: Real> Poles<T> {
    pub fn new(d: &[T], z: &[T]) -> Self {
        let padded = |values: &[T], filler: f64| {
            [values, &[T::of(filler); LANES][..values.len().next_multiple_of(LANES) - values.len()]].concat()
        };
        Self { d: padded(d, -1e3), z: padded(z, 0.0), count: d.len() }
    }
}

/// The `j`-th root of 1/ρ + Σ z²/(d − λ), by rational interpolation inside a shrinking bracket.
pub fn root<T: Real>(poles: &Poles<T>, rho: T, j: usize) -> Root<T> {
    let (d, z) = (&poles.d[..poles.count], &poles.z);
    if d.len() == 1 {
        return Root { origin: d[0], offset: rho * z[0] * z[0] };
    }
    vectorized(
        #[inline(always)]
        || {
            let (zero, half, last) = (T::zero(), T::of(0.5), j + 1 == d.len());
            // The model has the poles `left` and `left + 1`.
            let (left, width) = if last { (j - 1, rho + rho) } else { (j, d[j + 1] - d[j]) };
            let (mut root, mut low, mut high) = (Root { origin: d[j], offset: width * half }, zero, width);
            for iteration in 0..MOST_ITERATIONS {
                let [(psi, psi_slope), (phi, phi_slope)] = root.sums(poles, left + 1);
                let f = T::one() / rho + psi + phi;
                let size = T::one() / rho + psi.magnitude() + phi.magnitude();
                if f.magnitude()
                    <= T::of(2.0 * T::precision())
                        * (size + root.offset.magnitude() * (psi_slope + phi_slope))
                {
                    break;
                }
                if iteration == 0 && !last && f < zero {
                    (root, high) = (Root { origin: d[j + 1], offset: -root.offset }, zero);
                }
                if f < zero {
                    low = root.offset
                } else {
                    high = root.offset
                }

                // At first the poles keep their own weights; then they match the slope of each side.
                let (near, far) = (root.below(d[left]), root.below(d[left + 1]));
                let (s, t) = match iteration {
                    0 => (z[left] * z[left], z[left + 1] * z[left + 1]),
                    _ => (psi_slope * near * near, phi_slope * far * far),
                };
                let constant = f - s / near - t / far;
                let (p, q) = (d[left] - root.origin, d[left + 1] - root.origin);
                // The model's root solves constant·x² − a·x + b = 0; one of p and q is zero.
                let (a, b) = (constant * (p + q) + s + t, s * q + t * p);
                let radical = (a * a - T::of(4.0) * b * constant).magnitude().root()
                    * T::of(if last { 1.0 } else { -1.0 });
                let guess = if (a >= zero) == last {
                    (a + radical) * half / constant
                } else {
                    (b + b) / (a - radical)
                };
                let next = if guess > low && guess < high { guess } else { (low + high) * half };
                if guess == root.offset || next <= low || next >= high {
                    break;
                }
                root.offset = next;
            }
            root
        },
    )
}

/// Overwrites the entries of z from `first` on with those for which `roots` are the exact eigenvalues,
/// up to a common factor. That makes the eigenvectors orthogonal (Gu and Eisenstat).
pub fn refit_weights<T: Real>(d: &[T], roots: &[Root<T>], first: usize, z: &mut [T]) {
    let own = &d[first..][..z.len()];
    let mut squares = vec![T::one(); z.len()];
    vectorized(
        #[inline(always)]
        || {
            for (&root, &pole) in roots.iter().zip(d) {
                for (square, &d) in squares.iter_mut().zip(own) {
                    *square *= root.below(d) / if d == pole { T::one() } else { d - pole };
                }
            }
        },
    );
    for (z, square) in z.iter_mut().zip(squares) {
        *z = square.magnitude().root() * if *z < T::zero() { -T::one() } else { T::one() };
    }
}

/// The unit eigenvector of `root`, for refitted weights in any order.
#[inline(always)]
pub fn eigenvector<T: Real>(d: &[T], z: &[T], root: Root<T>, out: &mut [T]) {
    for ((out, &d), &z) in out.iter_mut().zip(d).zip(z) {
        *out = z / root.below(d);
    }
    let scale = T::one() / dot_serial(out, out).root();
    out.iter_mut().for_each(|entry| *entry *= scale);
}
