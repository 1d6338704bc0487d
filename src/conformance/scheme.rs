use super::spectra::{EPSILON, SHARES, random_spectrum};
use crate::cone::{BlockMatrix, Cone, Huber};
use crate::error::{Error, Result};
use crate::linalg::dense::times;
use crate::linalg::{Factor, Real};
use crate::operator::probe::rounding;
use crate::scheme::{BlockWeights, Kernel, Scheme};
use faer::{Mat, MatRef};

/// The orders of the blocks on offer.
const ORDERS: [usize; 7] = [1, 2, 3, 4, 10, 33, 70];

/// Checks `scheme` against P(Ω̂ ∘ PᵀHP)Pᵀ, from thin factors too if it offers that, on blocks of
/// order 1 to 70 with index sets of all kinds. It may decline some of them.
///
/// # Errors
/// The first fault and the block that shows it, or that the scheme declined every block.
pub fn check_scheme<T: Real>(scheme: &(impl Scheme<T> + ?Sized)) -> Result<()> {
    let (place, mut rng) = (format!("the scheme \"{}\"", scheme.name()), fastrand::Rng::with_seed(7));
    let mut accepted = false;
    for (n, shares) in ORDERS.into_iter().flat_map(|n| SHARES.map(|shares| (n, shares))) {
        let spectrum = random_spectrum(&Cone::psd(n), shares, &mut rng)?;
        let mu_c = T::of(0.02 + 0.2 * rng.f64());
        let weights = BlockWeights::new(&spectrum.blocks()[0], Huber::new(T::of(EPSILON)), mu_c);
        let Some(cost) = scheme.cost(&weights) else { continue };
        accepted = true;
        let outcome = if cost >= 0.0 && cost.is_finite() {
            check_kernel(scheme.prepare(weights).as_mut(), weights, &mut rng)
        } else {
            Err(format!("its cost is {cost}, and must be finite and not negative"))
        };
        let sets = weights.index_sets();
        let sets = format!("|alpha| = {}, |beta| = {}, |gamma| = {}", sets.alpha, sets.beta, sets.gamma);
        outcome.map_err(|reason| Error::invalid(format!("{place}, with {sets}"), reason))?;
    }
    if accepted {
        Ok(())
    } else {
        Err(Error::invalid(place, "it declined every block, so nothing was checked"))
    }
}

fn check_kernel<T: Real>(
    kernel: &mut dyn Kernel<T>,
    weights: BlockWeights<'_, T>,
    rng: &mut fastrand::Rng,
) -> Result<(), String> {
    let n = weights.values().len();
    // A second call shows what the first left in the kernel's scratch space.
    for call in ["first", "second"] {
        let h = BlockMatrix::from_fn(&Cone::psd(n), |_, _, _| T::of(2.0 * rng.f64() - 1.0));
        let (h, mut found) = (h.matrix(0), h.matrix(0).to_owned());
        let expected = plain_formula(weights, h);
        let size = (expected.norm_l2() + h.norm_l2()).as_f64();
        let compare = |found: &Mat<T>, other: MatRef<'_, T>, what: &str| {
            let error = (found - other).norm_l2().as_f64() / size;
            if error <= rounding::<T>().sqrt() {
                return Ok(());
            }
            Err(format!("in the {call} call, {what} (relative error {error:.1e})"))
        };
        kernel.apply(found.as_mut());
        compare(
            &found,
            found.transpose(),
            "the result of apply is not symmetric and finite: write both triangles",
        )?;
        compare(&found, expected.as_ref(), "apply differs from the plain formula")?;
        let Some(thin) = kernel.thin() else { continue };
        let u = thin.basis();
        if u.nrows() != n {
            return Err(format!("its thin basis has {} rows, not {n}", u.nrows()));
        }
        let mut v = Factor::from_mat(times(h, u.as_mat()).as_ref());
        thin.apply_thin(&mut v);
        if (v.nrows(), v.ncols()) != (n, u.ncols()) {
            return Err("apply_thin changes the shape of its argument".into());
        }
        let product = times(u.as_mat(), v.as_mat().transpose());
        let found = Mat::from_fn(n, n, |i, j| (product[(i, j)] + product[(j, i)]) * T::of(0.5));
        compare(&found, expected.as_ref(), "(UV' + VU')/2 from apply_thin differs from the plain formula")?;
    }
    Ok(())
}

fn plain_formula<T: Real>(weights: BlockWeights<'_, T>, h: MatRef<'_, T>) -> Mat<T> {
    let p = weights.vectors();
    let rotated = times(p.transpose(), times(h, p).as_ref());
    let weighted = Mat::from_fn(p.ncols(), p.ncols(), |i, j| weights.get(i, j) * rotated[(i, j)]);
    times(times(p, weighted.as_ref()).as_ref(), p.transpose())
}
