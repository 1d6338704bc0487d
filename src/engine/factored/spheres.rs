//! Constraints that put each row of R on a sphere, which are then kept exactly.
//!
//! Row k must read aXᵢᵢ + 2cXᵢₚ = b, with one k for each i and one anchor p for the block. With
//! rᵢ = ρᵢsᵢ + tᵢsₚ, or R = TS, they say that the rows sᵢ have unit length. MaxCut has c = 0, and
//! binary quadratic problems have their constant 1 for an anchor.

use super::Formulation;
use super::trust_region::Model;
use crate::linalg::vector::{self, axpy_inline, dot_inline};
use crate::linalg::{Factor, Real};
use crate::operator::terms::{BlockTerms, Term};
use crate::problem::Data;

/// No row's weight in the preconditioner is more than this many times the typical one.
const WEIGHT_RANGE: f64 = 30.0;

/// The change of variables in one block.
pub struct Frame<T> {
    /// The constraint on each index, and its coefficient a.
    rows: Vec<(usize, T)>,
    radii: Vec<T>,
    /// p and t, with tₚ = 0.
    anchor: Option<(usize, Vec<T>)>,
}

/// A frame for every block, if the constraints have this form.
pub fn frames<T: Real>(data: &Data<'_, T>) -> Option<Vec<Frame<T>>> {
    let (terms, m) = (data.a.terms()?, data.b.len());
    (m == data.cone().order() && terms.len() <= 2 * m).then_some(())?;
    let mut index_of: Vec<Option<(usize, usize)>> = vec![None; m];
    let frame = |(k, block): (usize, &BlockTerms<T>)| {
        let n = block.order;
        let (diagonal, off): (Vec<Term<T>>, Vec<Term<T>>) =
            block.terms.iter().copied().partition(|term| term.i == term.j);
        (data.cone().blocks()[k].is_matrix() && block.vectors.is_empty() && diagonal.len() == n)
            .then_some(())?;
        for (i, term) in diagonal.iter().enumerate() {
            (term.i as usize == i && index_of[term.row as usize].replace((k, i)).is_none()).then_some(())?;
        }
        let rows: Vec<(usize, T)> = diagonal.iter().map(|term| (term.row as usize, term.value)).collect();
        let (mut anchor, mut shifts) = (None, vector::zeros::<T>(n));
        for term in off {
            let ((own_block, own), (i, j)) = (index_of[term.row as usize]?, term.indices());
            (own_block == k && (own == i || own == j) && *anchor.get_or_insert(i + j - own) == i + j - own)
                .then_some(())?;
            shifts[own] = -term.value / rows[own].1;
        }
        let fixed = |i: usize| data.b[rows[i].0] / rows[i].1;
        let anchor_radius = anchor.map_or(T::zero(), |p| fixed(p).root());
        shifts.iter_mut().for_each(|t| *t *= anchor_radius);
        let radii: Vec<T> = (0..n).map(|i| (fixed(i) + shifts[i] * shifts[i]).root()).collect();
        radii.iter().all(|&radius| radius > T::zero()).then(|| Frame {
            rows,
            radii,
            anchor: anchor.map(|p| (p, shifts)),
        })
    };
    terms.blocks().iter().enumerate().map(frame).collect()
}

impl<T: Real> Frame<T> {
    fn is_identity(&self) -> bool {
        self.anchor.is_none() && self.radii.iter().all(|&radius| radius == T::one())
    }

    /// out ← TS.
    fn forward(&self, s: &Factor<T>, out: &mut Factor<T>) {
        out.set_scaled_rows(&self.radii, s);
        if let Some((p, shifts)) = &self.anchor {
            shifts.iter().enumerate().for_each(|(i, &t)| axpy_inline(out.row_mut(i), t, s.row(*p)));
        }
    }

    /// out ← TᵀG.
    fn backward(&self, g: &Factor<T>, out: &mut Factor<T>) {
        out.set_scaled_rows(&self.radii, g);
        if let Some((p, shifts)) = &self.anchor {
            shifts.iter().enumerate().for_each(|(i, &t)| axpy_inline(out.row_mut(*p), t, g.row(i)));
        }
    }

    /// The y for which C − A\*y = T⁻ᵀ(TᵀCT − diag λ)T⁻¹.
    fn multipliers(&self, lambda: &[T], y: &mut [T]) {
        for (i, &(row, a)) in self.rows.iter().enumerate() {
            let weight = lambda[i] / (self.radii[i] * self.radii[i]);
            y[row] += weight / a;
            if let Some((p, shifts)) = &self.anchor {
                let t = shifts[i] / self.radii[*p];
                y[self.rows[*p].0] += weight * t * t / self.rows[*p].1;
            }
        }
    }
}

/// Half of ⟨TᵀCT, SSᵀ⟩, on the product of unit spheres.
pub struct Spheres<'a, T: Real> {
    data: Data<'a, T>,
    frames: &'a [Frame<T>],
    /// Whether T = I.
    is_identity: bool,
    /// The diagonal of TᵀCT.
    diagonal: Vec<Vec<T>>,
    s: Vec<Factor<T>>,
    value: f64,
    lambda: Vec<Vec<T>>,
    gradient: Vec<Factor<T>>,
    weights: Vec<Vec<T>>,
    scratch: [Vec<Factor<T>>; 2],
}

impl<'a, T: Real> Spheres<'a, T> {
    pub fn new(data: Data<'a, T>, frames: &'a [Frame<T>], s: Vec<Factor<T>>) -> Self {
        let own = |(k, frame): (usize, &Frame<T>)| {
            (0..)
                .zip(&frame.radii)
                .map(|(i, &radius)| T::of(data.sign) * data.cost.diagonal(k, i) * radius * radius)
                .collect()
        };
        let diagonal: Vec<Vec<T>> = frames.iter().enumerate().map(own).collect();
        let (lambda, weights) = (diagonal.clone(), diagonal.clone());
        let mut model = Self {
            data,
            frames,
            is_identity: frames.iter().all(Frame::is_identity),
            diagonal,
            s: Vec::new(),
            value: 0.0,
            lambda,
            gradient: Vec::new(),
            weights,
            scratch: Default::default(),
        };
        let anchor = |frame: &Frame<T>| frame.anchor.as_ref().map_or(0, |anchor| anchor.0);
        let unit = |frame: &Frame<T>| {
            Factor::from_fn(frame.rows.len(), 1, |i, _| T::of(f64::from(i == anchor(frame))))
        };
        let units: Vec<Factor<T>> = frames.iter().map(unit).collect();
        let mut images = Factor::zeros_like(&units);
        model.cost_times(&units, &mut images);
        for (k, frame) in frames.iter().enumerate() {
            model.diagonal[k][anchor(frame)] = images[k].row(anchor(frame))[0];
        }
        model.set_point(s);
        model
    }

    /// out ← TᵀCT·S.
    fn cost_times(&mut self, s: &[Factor<T>], out: &mut [Factor<T>]) {
        let clear = |factors: &mut [Factor<T>]| {
            factors.iter_mut().for_each(|factor| vector::clear(factor.as_mut_slice()))
        };
        if self.is_identity {
            clear(out);
            return self.data.add_cost_times(1.0, s, out);
        }
        if !self.scratch[0].iter().map(Factor::ncols).eq(s.iter().map(Factor::ncols)) {
            self.scratch = [Factor::zeros_like(s), Factor::zeros_like(s)];
        }
        let [r, image] = &mut self.scratch;
        self.frames.iter().enumerate().for_each(|(k, frame)| frame.forward(&s[k], &mut r[k]));
        clear(image);
        self.data.add_cost_times(1.0, r, image);
        self.frames.iter().enumerate().for_each(|(k, frame)| frame.backward(&image[k], &mut out[k]));
    }

    fn move_to(&mut self, mut s: Vec<Factor<T>>, required: Option<f64>) -> f64 {
        for s in &mut s {
            s.for_each_row(
                #[inline(always)]
                |_, row| {
                    let scale = T::one() / dot_inline(row, row).root();
                    row.iter_mut().for_each(|entry| *entry *= scale);
                },
            );
        }
        let mut gradient = Factor::zeros_like(&s);
        self.cost_times(&s, &mut gradient);
        let value = 0.5 * Factor::inner(&s, &gradient);
        if required.is_none_or(|required| value <= required) {
            for (k, (s, gradient)) in s.iter().zip(&mut gradient).enumerate() {
                for i in 0..s.nrows() {
                    let (row, lambda) = (gradient.row_mut(i), &mut self.lambda[k][i]);
                    *lambda = dot_inline(row, s.row(i));
                    axpy_inline(row, -*lambda, s.row(i));
                    // The pull of the other rows on this one: at a solution, the diagonal entry of Z.
                    let along = self.diagonal[k][i] - *lambda;
                    self.weights[k][i] = (along * along + dot_inline(row, row)).root();
                }
            }
            let mean = self.weights.iter().flatten().map(|pull| pull.as_f64()).sum::<f64>()
                / self.data.b.len() as f64;
            let weight = |pull: f64| if mean > 0.0 { (mean / pull).min(WEIGHT_RANGE) } else { 1.0 };
            self.weights.iter_mut().flatten().for_each(|pull| *pull = T::of(weight(pull.as_f64())));
            (self.s, self.value, self.gradient) = (s, value, gradient);
        }
        value
    }
}

impl<T: Real> Model<T> for Spheres<'_, T> {
    fn value(&self) -> f64 {
        self.value
    }

    fn gradient(&self) -> &[Factor<T>] {
        &self.gradient
    }

    fn curvature(&mut self, direction: &[Factor<T>], out: &mut [Factor<T>]) {
        self.cost_times(direction, out);
        for (k, out) in out.iter_mut().enumerate() {
            let (s, direction) = (&self.s[k], &direction[k]);
            out.for_each_row(
                #[inline(always)]
                |i, row| {
                    axpy_inline(row, -self.lambda[k][i], direction.row(i));
                    axpy_inline(row, -dot_inline(row, s.row(i)), s.row(i));
                },
            );
        }
    }

    fn row_weights(&self) -> Option<&[Vec<T>]> {
        Some(&self.weights)
    }

    fn try_step(&mut self, step: &[Factor<T>], required: f64) -> f64 {
        let mut s = self.s.clone();
        s.iter_mut().zip(step).for_each(|(s, step)| vector::axpy(s.as_mut_slice(), 1.0, step.as_slice()));
        self.move_to(s, Some(required))
    }

    fn work(&self) -> f64 {
        super::common_work(&self.data, &self.s)
    }
}

impl<T: Real> Formulation<T> for Spheres<'_, T> {
    fn point(&self) -> &[Factor<T>] {
        &self.s
    }

    fn set_point(&mut self, s: Vec<Factor<T>>) {
        self.move_to(s, None);
    }

    fn go_to(&mut self, r: Option<Vec<Factor<T>>>, _: &[T]) {
        let Some(mut s) = r else { return };
        // T⁻¹R up to the rows' lengths, which `set_point` restores.
        for (s, frame) in s.iter_mut().zip(self.frames) {
            if let Some((p, shifts)) = &frame.anchor {
                let anchor = vector::scaled(s.row(*p), 1.0 / frame.radii[*p].as_f64());
                shifts.iter().enumerate().for_each(|(i, &t)| axpy_inline(s.row_mut(i), -t, &anchor));
            }
        }
        if s.iter().all(|s| (0..s.nrows()).all(|i| dot_inline(s.row(i), s.row(i)) > T::zero())) {
            self.set_point(s);
        }
    }

    fn solution(&self) -> (Vec<Factor<T>>, Vec<T>) {
        let (mut r, mut y) = (Factor::zeros_like(&self.s), vector::zeros(self.data.b.len()));
        for (k, frame) in self.frames.iter().enumerate() {
            frame.forward(&self.s[k], &mut r[k]);
            frame.multipliers(&self.lambda[k], &mut y);
        }
        (r, y)
    }

    fn settle(&mut self) -> bool {
        false
    }
}
