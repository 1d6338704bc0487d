//! Experiment.

use super::direction::{Accuracy, RightHandSide, Tools};
use crate::cone::{BlockMatrix, Huber, Spectrum};
use crate::linalg::{Real, vector};
use crate::scheme::SchurSystem;
use crate::solver::data::Data;
use crate::solver::point::{Iterate, Point};
use crate::solver::run::{Flow, Run};
use crate::solver::{NewtonStep, Phase};
use crate::tune;

#[derive(Clone)]
struct State<T> {
    spectrum: Spectrum<T>,
    nu: f64,
    eps: f64,
    x: BlockMatrix<T>,
    z: BlockMatrix<T>,
    y: Vec<T>,
    rp: Vec<T>,
    rd: BlockMatrix<T>,
}

fn evaluate<T: Real>(data: &Data<'_, T>, spectrum: Spectrum<T>, nu: f64, eps: f64, y: Vec<T>) -> State<T> {
    let huber = Huber::new(T::of(eps));
    let x = spectrum.phi(huber);
    let z = spectrum.matrix_function(|d| huber.value(T::of(eps) - d) / T::of(nu));
    let (rp, rd) = (data.primal_residual(&x), data.dual_residual(&y, &z));
    State { spectrum, nu, eps, x, z, y, rp, rd }
}

fn rebase<T: Real>(data: &Data<'_, T>, s: State<T>, nu: f64, eps: f64) -> State<T> {
    let State { mut spectrum, y, .. } = s;
    let huber = Huber::new(T::of(s.eps));
    spectrum.map_values(|d| {
        let h = huber.value(d);
        if d <= T::zero() { d * T::of(nu / s.nu) } else if h >= T::of(eps / 2.0) { h + T::of(eps / 2.0) } else { (h * T::of(2.0 * eps)).root() }
    });
    evaluate(data, spectrum, nu, eps, y)
}

pub fn run<T: Real>(run: &mut Run<'_, T>, tools: &mut Tools<'_, T>, start: Iterate<T>) -> Flow {
    let data = run.data;
    let log = tune("log", 0.0) > 0.0;
    let mut s = evaluate(&data, Spectrum::of(&start.w)?, start.nu, 0.0, start.y);
    drop(start.w);
    let xs = s.x.norm().max(data.x_unit);
    let nu0 = start.nu * tune("numul", 1.0);
    let mut sigma = nu0 * tune("sig0", 10.0);
    let mut evals = 0;
    let n = data.cone().order() as f64;
    let pnorm = |rp: &[T]| vector::dot(rp, &data.a.solve_gram(rp, 1e-2)).as_f64().max(0.0).sqrt();
    let record = |run: &mut Run<'_, T>, s: &State<T>, t: f64, cg: usize, merit: f64, sigma: f64, evals: usize| {
        let mut q = data.quality(data.primal_objective(&s.x), data.dual_objective(&s.y), vector::norm(&s.rp), s.rd.norm());
        let rank = s.spectrum.rank();
        let h = Huber::new(T::of(s.eps));
        q.errors.eta_c = s.spectrum.values().map(|d| h.value(d).as_f64().min(h.value(T::of(s.eps) - d).as_f64() / s.nu).powi(2)).sum::<f64>().sqrt() / (1.0 + s.x.norm() + s.z.norm());
        if log {
            let beta = s.spectrum.values().filter(|d| d.as_f64() > 0.0 && d.as_f64() < s.eps).count();
            eprintln!("{:3} ev {evals:3} p {:.1e} d {:.1e} gap {:.1e} cone {:.1e} merit {merit:.1e} sig {:.1e} t {t:.3} cg {cg} rank {rank} b {beta}", run.report.newton_iterations, q.errors.eta_p, q.errors.eta_d, q.errors.gap, q.errors.eta_c, sigma / nu0);
        }
        let step = NewtonStep { epsilon: s.eps / xs, merit, step_length: t, cg_iterations: cg, rank };
        run.report.warnings = vec![format!("{evals}")];
        run.record(Phase::Newton, q, Some(step), || Point::dense(s.x.clone(), s.y.clone(), s.z.clone()))
    };
    let cap = tune("cap", 300.0) as usize;
    let merit = |s: &State<T>| pnorm(&s.rp).hypot(nu0 * s.rd.norm());
    let mut skip = 0;
    let mut backoff = 1;
    while run.newton_iterations_left() > 0 {
        let m0 = merit(&s);
        let mu_p = tune("mup", 0.01) * nu0 * nu0 / sigma;
        let (xbar, ybar) = (s.x.clone(), s.y.clone());
        let nu = s.nu;
        let mu_c = (nu / sigma.max(nu)) / (1.0 - nu / sigma).max(1e-8);
        let system = SchurSystem { constraints: data.a, spectrum: &s.spectrum, huber: Huber::new(T::of(s.eps)), nu: nu * (1.0 + mu_c), mu_c, mu_p };
        let mut r2 = s.rd.clone();
        vector::scale(&mut r2, -1.0);
        let step = tools.direction(run, system, RightHandSide { r1: s.rp.clone(), r2, r3: None }, Accuracy { residual: tune("cgtol0", 0.1) * m0, iterations: cap })?;
        let mut y = s.y.clone();
        vector::axpy(&mut y, 1.0, &step.y);
        if tune("hyb", 1.0) > 0.0 && skip == 0 {
            let nu2 = nu0 * (sigma / nu0).powf(tune("nupow", 0.0));
            let mut w = s.x.clone();
            vector::axpy(&mut w, -nu2, &s.z);
            vector::axpy(&mut w, 1.0 - nu2 / sigma, &step.x);
            vector::axpy(&mut w, -nu2, &step.z);
            let trial = evaluate(&data, Spectrum::of(&w)?, nu2, 0.0, y.clone());
            evals += 1;
            let m1 = merit(&trial);
            if m1 < tune("acc", 0.8) * m0 {
                s = trial;
                record(run, &s, 9.0, step.cg_iterations, m1 / xs, sigma, evals)?;
                if step.x.norm() * nu0 / sigma / m1 > tune("expl", 0.3) && step.accurate { sigma *= tune("up", 4.0); }
                backoff = 1;
                continue;
            }
            skip = backoff;
            backoff *= 2;
        } else if skip > 0 { skip -= 1; }
        let eps = tune("eps", 0.01) * m0 * sigma / nu0 / n.sqrt();
        let huber = Huber::new(T::of(eps));
        let at = |y: Vec<T>| -> Flow<(State<T>, f64, Vec<T>)> {
            let mut w = xbar.clone();
            data.add_slack(-sigma, &y, &mut w);
            w.view_mut().add_identity(T::of(eps / 2.0));
            let s = evaluate(&data, Spectrum::of(&w)?, sigma, eps, y);
            let mut g = s.rp.clone();
            let mut phi = s.spectrum.values().map(|d| huber.integral(d).as_f64()).sum::<f64>() / sigma;
            for i in 0..g.len() {
                let (d, nn) = (s.y[i] - ybar[i], data.a.norms()[i] * data.a.norms()[i] * T::of(mu_p));
                g[i] -= nn * d;
                phi += (nn * d * d * T::of(0.5) - data.b[i] * d).as_f64();
            }
            Ok((s, phi, g))
        };
        let (mut phi, mut g);
        (s, phi, g) = at(y)?;
        evals += 1;
        let mut inner = 0;
        record(run, &s, 0.0, step.cg_iterations, 0.0, sigma, evals)?;
        let mut phis = vec![phi];
        let mut total_cg = 0;
        while inner < 15 && pnorm(&g) > tune("inner", 1.0) * nu0 * s.rd.norm() * (sigma / nu0).powf(tune("innerpow", 0.0)) {
            inner += 1;
            let damp = tune("damp", 0.0) * pnorm(&g) / xs * nu0;
            let system = SchurSystem { constraints: data.a, spectrum: &s.spectrum, huber, nu: sigma * (1.0 + 1e8), mu_c: 1e8, mu_p: mu_p + damp };
            let step = tools.direction(run, system, RightHandSide { r1: g.clone(), r2: BlockMatrix::zeros(data.cone()), r3: None }, Accuracy { residual: tune("cgtol", 0.1) * data.row_scaled_norm(&g), iterations: cap })?;
            total_cg += step.cg_iterations;
            let slope = vector::dot(&g, &step.y).as_f64();
            let mut t = 1.0;
            let reference = phis.iter().rev().take(tune("mem", 1.0) as usize).copied().fold(f64::MIN, f64::max);
            loop {
                let mut y = s.y.clone();
                vector::axpy(&mut y, t, &step.y);
                let trial = at(y)?;
                evals += 1;
                if trial.1 <= reference - 1e-4 * t * slope || vector::dot(&trial.2, &step.y).as_f64() > -0.5 * slope && trial.1 <= phi + 1e-10 * phi.abs() || t < 1e-3 {
                    (s, phi, g) = trial;
                    break;
                }
                t *= (slope * t / 2.0 / (trial.1 - phi + slope * t)).clamp(0.2, 0.5);
            }
            phis.push(phi);
            record(run, &s, t, step.cg_iterations, pnorm(&g) / xs, sigma, evals)?;
        }
        sigma *= if inner <= 3 { tune("up", 4.0) } else if inner <= 8 { tune("up2", 2.0) } else if inner < 15 { tune("up3", 1.0) } else { 0.5 };
    }
    Ok(())
}
