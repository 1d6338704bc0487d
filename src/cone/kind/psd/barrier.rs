//! The scalings of a PSD block: Nesterov and Todd's K·H = WHW, and the cheaper HKM one, (XHZ⁻¹ + Z⁻¹HX)/2.
//!
//! With X = LLᵀ and LᵀZL = QΛ²Qᵀ, the first has W = GGᵀ for G = LQΛ^(−1/2), which takes X and Z both to Λ
//! (Todd, Toh and Tütüncü, "On the Nesterov–Todd direction in semidefinite programming").

use super::super::{Barrier, Form, Side};
use super::{Psd, matrix, matrix_mut};
use crate::linalg::eigen::{self, Eigen};
use crate::linalg::vector::{self, axpy_inline};
use crate::linalg::{Breakdown, Real, dense, pencil, vectorized};
use faer::Accum::Replace;
use faer::{MatMut, MatRef};

/// Below this share of nonzeros, a product skips the zeros of its right factor.
const SPARSE_SHARE: f64 = 0.2;

/// The state: the Cholesky factors of X and Z, then X and Z⁻¹, or else W, Gᵀ, G⁻¹ and Λ.
struct State<'s, T> {
    factors: [&'s [T]; 2],
    /// K·H is the symmetric part of `sides[1]`·H·`sides[0]`.
    sides: [&'s [T]; 2],
    /// Gᵀ, G⁻¹ and Λ.
    frame: Option<[&'s [T]; 3]>,
}

fn state<T>(numbers: &[T], stored: usize) -> State<'_, T> {
    let part = |at: usize| &numbers[at * stored..][..stored];
    let frame = (numbers.len() > 4 * stored).then(|| [part(3), part(4), &numbers[5 * stored..]]);
    State { factors: [part(0), part(1)], sides: [part(2), part(if frame.is_some() { 2 } else { 3 })], frame }
}

/// out ← A·H for a symmetric H, which may be sparse.
fn times_symmetric<T: Real>(a: &[T], h: &[T], out: &mut [T]) {
    let n = matrix(a).nrows();
    if n < 24 || h.iter().filter(|&&entry| entry != T::zero()).count() as f64 > SPARSE_SHARE * h.len() as f64
    {
        return dense::product(matrix_mut(out), Replace, 1.0, matrix(a), matrix(h));
    }
    crate::linalg::parallel::for_rows(out, n, h.len(), |first, out| {
        let mut nonzeros = vec![0; n];
        vectorized(
            #[inline(always)]
            || {
                for (out, h) in out.chunks_exact_mut(n).zip(h[first * n..].chunks_exact(n)) {
                    let mut count = 0;
                    for (i, &entry) in h.iter().enumerate() {
                        nonzeros[count] = i;
                        count += usize::from(entry != T::zero());
                    }
                    vector::combine_inline(out, nonzeros[..count].iter().map(|&i| (h[i], &a[i * n..][..n])));
                }
            },
        );
    });
}

/// out ← A·B, which is known to be symmetric.
fn symmetric_times<T: Real>(a: MatRef<'_, T>, b: MatRef<'_, T>, mut out: MatMut<'_, T>) {
    use faer::reborrow::ReborrowMut;
    if out.nrows() < 32 {
        dense::product(out.rb_mut(), Replace, 1.0, a, b);
    } else {
        dense::lower_product(out.rb_mut(), Replace, 1.0, a, b);
    }
    dense::mirror_lower(out);
}

/// out ← Gᵀ·H·G, from Gᵀ and by way of `half`.
fn into_frame<T: Real>(transposed: &[T], h: &[T], half: &mut [T], out: &mut [T]) {
    times_symmetric(transposed, h, half);
    symmetric_times(matrix(half), matrix(transposed).transpose(), matrix_mut(out));
}

/// Appends W, Gᵀ, G⁻¹ and Λ to a state that has the factors.
fn push_frame<T: Real>(state: &mut Vec<T>, n: usize) -> Result<(), Breakdown> {
    let (l, r) = (matrix(&state[..n * n]), matrix(&state[n * n..]));
    let core = dense::times(r.transpose(), l);
    let Eigen { values, vectors } = eigen::decompose(dense::times(core.transpose(), core.as_ref()).as_ref())?;
    (values[n - 1] > T::zero()).then_some(()).ok_or(Breakdown)?;
    let lambda: Vec<T> = values.iter().map(|value| value.root()).collect();
    let (mut g, mut inverse) = (dense::times(l, vectors.as_ref()), vectors);
    dense::solve_lower_transposed(l, inverse.as_mut());
    for (j, root) in lambda.iter().map(|value| value.root()).enumerate() {
        g.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry /= root);
        inverse.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry *= root);
    }
    state.resize(5 * n * n, T::zero());
    let (w, rest) = state[2 * n * n..].split_at_mut(n * n);
    symmetric_times(g.as_ref(), g.transpose(), matrix_mut(w));
    matrix_mut(&mut rest[..n * n]).copy_from(g.transpose());
    matrix_mut(&mut rest[n * n..]).copy_from(inverse.transpose());
    state.extend(lambda);
    Ok(())
}

impl<T: Real> Barrier<T> for Psd {
    fn degree(&self, order: usize) -> usize {
        order
    }

    fn set_unit(&self, size: T, out: &mut [T]) {
        dense::add_to_diagonal(matrix_mut(out), size);
    }

    fn set_scaling(&self, x: &[T], z: &[T], symmetric: bool, state: &mut Vec<T>) -> Result<(), Breakdown> {
        let (n, stored) = (matrix(x).nrows(), x.len());
        state.clear();
        for (at, w) in [x, z].into_iter().enumerate() {
            state.extend_from_slice(w);
            dense::cholesky(matrix_mut(&mut state[at * stored..]))?;
            state[at * stored..]
                .chunks_exact_mut(n)
                .enumerate()
                .for_each(|(j, column)| column[..j].fill(T::zero()));
        }
        // Double-double numbers have digits to spare, and no eigensolver is compiled for them.
        if const { !crate::linalg::plain::is_wide::<T>() } && symmetric && push_frame(state, n).is_ok() {
            return Ok(());
        }
        state.extend_from_slice(x);
        state.resize(4 * stored, T::zero());
        let (known, inverse) = state.split_at_mut(3 * stored);
        dense::invert_factored(matrix(&known[stored..2 * stored]), matrix_mut(inverse));
        Ok(())
    }

    fn scale(&self, numbers: &[T], h: &[T], out: &mut [T]) {
        let (State { sides: [right, left], frame, .. }, mut half) =
            (state(numbers, h.len()), vector::zeros(h.len()));
        if let Some([g, ..]) = frame {
            // Through Gᵀ·H·G, so that the rounding is small beside X in every direction. W has lost its least eigenvalues.
            into_frame(g, h, &mut half, out);
            dense::product(matrix_mut(&mut half), Replace, 1.0, matrix(g).transpose(), matrix(out));
            return symmetric_times(matrix(&half), matrix(g), matrix_mut(out));
        }
        times_symmetric(left, h, &mut half);
        if frame.is_some() {
            return symmetric_times(matrix(&half), matrix(right), matrix_mut(out));
        }
        dense::product(matrix_mut(out), Replace, 1.0, matrix(&half), matrix(right));
        dense::symmetrize(matrix_mut(out));
    }

    fn push_root(&self, numbers: &[T], h: &[T], out: &mut Vec<T>) -> Result<(), Breakdown> {
        let ([g, .., lambda], mut scaled) =
            (state(numbers, h.len()).frame.ok_or(Breakdown)?, vector::zeros(h.len()));
        if h.iter().any(|&entry| entry != T::zero()) {
            into_frame(g, h, &mut vector::zeros(h.len()), &mut scaled);
        }
        for (j, column) in scaled.chunks_exact(lambda.len()).enumerate() {
            out.push(column[j]);
            out.extend(column[..j].iter().map(|&entry| T::of(std::f64::consts::SQRT_2) * entry));
        }
        Ok(())
    }

    fn correct(&self, numbers: &[T], mu: T, [dx, dz]: [&[T]; 2], out: &mut [T]) {
        let (State { sides: [_, z_inverse], frame, .. }, mut half) =
            (state(numbers, dx.len()), vector::zeros(dx.len()));
        let Some([g, inverse, lambda]) = frame else {
            times_symmetric(z_inverse, dz, &mut half);
            dense::product(matrix_mut(out), Replace, -1.0, matrix(&half), matrix(dx));
            dense::symmetrize(matrix_mut(out));
            return axpy_inline(out, mu, z_inverse);
        };
        // G·R·Gᵀ, where (ΛR + RΛ)/2 is the symmetric part of μI − G⁻¹·ΔX·ΔZ·G.
        times_symmetric(dx, dz, &mut half);
        dense::product(matrix_mut(out), Replace, 1.0, matrix(inverse), matrix(&half));
        dense::product(matrix_mut(&mut half), Replace, -1.0, matrix(out), matrix(g).transpose());
        dense::symmetrize(matrix_mut(&mut half));
        dense::add_to_diagonal(matrix_mut(&mut half), mu);
        for (column, &own) in half.chunks_exact_mut(lambda.len()).zip(lambda) {
            column.iter_mut().zip(lambda).for_each(|(entry, &other)| *entry *= T::of(2.0) / (own + other));
        }
        symmetric_times(
            dense::times(matrix(g).transpose(), matrix(&half)).as_ref(),
            matrix(g),
            matrix_mut(out),
        );
    }

    fn step_length(
        &self,
        numbers: &[T],
        from: &[T],
        step: &[T],
        side: Side,
        limit: f64,
        accuracy: f64,
    ) -> f64 {
        pencil::longest_step(
            from,
            state(numbers, from.len()).factors[usize::from(side == Side::Dual)],
            step,
            limit,
            accuracy,
        )
    }

    fn form<'s>(&self, numbers: &'s [T], order: usize) -> Form<'s, T> {
        let [f, g] = state(numbers, order * order).sides;
        Form::Kronecker(matrix(f), matrix(g))
    }
}
