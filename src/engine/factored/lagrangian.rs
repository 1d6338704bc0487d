//! Any constraints: the augmented Lagrangian of X = RRᵀ, through the map's thin-factor methods.

use super::Formulation;
use super::trust_region::Model;
use crate::linalg::{Factor, Real, vector};
use crate::operator::Workspace;
use crate::problem::Data;

/// σ at first, on the scaled problem.
const FIRST_PENALTY: f64 = 10.0;

/// The multipliers move once the gradient is this share of the penalty's pull. Moving them sooner makes
/// the violation fall erratically, and the penalty run away.
const SETTLED: f64 = 0.003;

/// Half of ⟨C,X⟩ + ⟨ȳ, b − A(X)⟩ + σ‖b − A(X)‖²/2, with the rows scaled.
pub struct Lagrangian<'a, T: Real> {
    data: Data<'a, T>,
    centre: Vec<T>,
    penalty: f64,
    /// ‖b − A(X)‖ when the multipliers last moved.
    last_violation: f64,
    r: Vec<Factor<T>>,
    value: f64,
    violation: f64,
    /// −(ȳ + σ(b − A(X))), so that the gradient is (C + A\*·this)·R.
    minus_y: Vec<T>,
    gradient: Vec<Factor<T>>,
    rows: Vec<T>,
    workspace: Workspace<T>,
}

impl<'a, T: Real> Lagrangian<'a, T> {
    pub fn new(data: Data<'a, T>, r: Vec<Factor<T>>) -> Self {
        let zeros = vector::zeros(data.b.len());
        let mut model = Self {
            data,
            centre: zeros.clone(),
            penalty: FIRST_PENALTY / data.nu_unit(),
            last_violation: f64::INFINITY,
            r: Vec::new(),
            value: 0.0,
            violation: 0.0,
            minus_y: zeros.clone(),
            gradient: Vec::new(),
            rows: zeros,
            workspace: Workspace::default(),
        };
        model.set_point(r);
        model
    }

    fn move_to(&mut self, r: Vec<Factor<T>>, required: Option<f64>) -> f64 {
        let (data, mut gradient) = (self.data, Factor::zeros_like(&r));
        data.a.map.apply_factors(&r, &r, &mut self.rows, &mut self.workspace);
        vector::combine(&mut self.rows, -1.0, 1.0, data.b);
        data.add_cost_times(1.0, &r, &mut gradient);
        let violation = data.row_scaled_norm(&self.rows);
        let value = 0.5
            * (Factor::inner(&r, &gradient)
                + vector::dot(&self.centre, &self.rows).as_f64()
                + 0.5 * self.penalty * violation * violation);
        if required.is_none_or(|required| value <= required) {
            self.weigh_rows(-self.penalty);
            self.minus_y.clone_from(&self.rows);
            vector::axpy(&mut self.minus_y, -1.0, &self.centre);
            data.a.map.add_adjoint_times(&self.minus_y, &r, &mut gradient, &mut self.workspace);
            (self.r, self.value, self.violation, self.gradient) = (r, value, violation, gradient);
        }
        value
    }

    fn weigh_rows(&mut self, factor: f64) {
        vector::update(&mut self.rows, self.data.a.norms(), |value, norm| {
            T::of(factor) * value / (norm * norm)
        });
    }
}

impl<T: Real> Model<T> for Lagrangian<'_, T> {
    fn value(&self) -> f64 {
        self.value
    }

    fn gradient(&self) -> &[Factor<T>] {
        &self.gradient
    }

    fn curvature(&mut self, direction: &[Factor<T>], out: &mut [Factor<T>]) {
        let map = self.data.a.map;
        out.iter_mut().for_each(|out| out.as_mut_slice().fill(T::zero()));
        self.data.add_cost_times(1.0, direction, out);
        map.add_adjoint_times(&self.minus_y, direction, out, &mut self.workspace);
        map.apply_factors(&self.r, direction, &mut self.rows, &mut self.workspace);
        self.weigh_rows(2.0 * self.penalty);
        map.add_adjoint_times(&self.rows, &self.r, out, &mut self.workspace);
    }

    fn row_weights(&self) -> Option<&[Vec<T>]> {
        None
    }

    fn try_step(&mut self, step: &[Factor<T>], required: f64) -> f64 {
        let mut r = self.r.clone();
        r.iter_mut().zip(step).for_each(|(r, step)| vector::axpy(r.as_mut_slice(), 1.0, step.as_slice()));
        self.move_to(r, Some(required))
    }

    fn work(&self) -> f64 {
        let (cone, width) = (self.data.cone(), self.r.iter().map(Factor::ncols).max().unwrap_or(0) as f64);
        let terms = self.data.a.terms().map_or(self.rows.len(), |terms| terms.len()) as f64;
        let map = if self.workspace.has_held(cone) {
            cone.stored() as f64 * (2.0 * width + 100.0)
        } else {
            terms * (20.0 * width + 400.0)
        };
        3.0 * map + super::common_work(&self.data, &self.r)
    }
}

impl<T: Real> Formulation<T> for Lagrangian<'_, T> {
    fn point(&self) -> &[Factor<T>] {
        &self.r
    }

    fn set_point(&mut self, r: Vec<Factor<T>>) {
        self.move_to(r, None);
    }

    fn go_to(&mut self, r: Option<Vec<Factor<T>>>, y: &[T]) {
        self.centre = y.to_vec();
        self.set_point(r.unwrap_or_else(|| self.r.clone()));
    }

    fn solution(&self) -> (Vec<Factor<T>>, Vec<T>) {
        (self.r.clone(), vector::scaled(&self.minus_y, -1.0))
    }

    fn settle(&mut self) -> bool {
        let pull = self.penalty * self.violation * Factor::inner(&self.r, &self.r).sqrt();
        if Factor::inner(&self.gradient, &self.gradient).sqrt() > SETTLED * pull {
            return false;
        }
        self.centre = vector::scaled(&self.minus_y, -1.0);
        if self.violation > 0.25 * self.last_violation {
            self.penalty = (self.penalty * 3.0).min(1.0 / (self.data.nu_unit() * T::precision().sqrt()));
        }
        self.last_violation = self.violation;
        let r = std::mem::take(&mut self.r);
        self.set_point(r);
        true
    }
}
