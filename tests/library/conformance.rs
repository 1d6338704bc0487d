//! The kit passes what is built in and names each planted fault; so does the probe before a solve.

use crate::support::cases;
use crate::support::planted::generic_rows;
use crate::support::random::{self, rngs};
use crate::support::wrappers::{Minimal, short_start};
use hubersdp::conformance::{check_map, check_preconditioner, check_scheme};
use hubersdp::faer::{Mat, MatMut};
use hubersdp::maps::{Diagonal, Placed, RankOneRows, RowTerms, ScaledRows, Stack};
use hubersdp::precond::{self, SchurView};
use hubersdp::scheme::{self, BlockWeights, Kernel, ThinKernel};
use hubersdp::{
    Block, BlocksMut, BlocksRef, Cone, Cost, Factor, LinearConstraintMap, Preconditioner, Problem, Real,
    Result, Scheme, Settings, Solver, Workspace,
};
use proptest::prelude::*;

#[track_caller]
fn assert_says(outcome: Result<()>, words: &str) {
    let message = outcome.expect_err(words).to_string();
    assert!(message.contains(words), "{message:?} does not say {words:?}");
}

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    None,
    Affine,
    ApplyAdds,
    AdjointOverwrites,
    OneTriangle,
    NotHalved,
    WrongSign,
    ThinNotHalved,
    ThinOverwrites,
    Norms,
    Gram,
    Listed,
    RefusesWholeMatrices,
}

/// X[i+1, i] for each i, with every method overridden.
struct Subdiagonal(Cone, Fault);

impl Subdiagonal {
    fn right_unless(&self, fault: Fault, right: f64, wrong: f64) -> f64 {
        if self.1 == fault { wrong } else { right }
    }
}

impl LinearConstraintMap for Subdiagonal {
    fn cone(&self) -> &Cone {
        &self.0
    }

    fn rows(&self) -> usize {
        self.0.order() - 1
    }

    fn apply(&self, x: BlocksRef<'_>, out: &mut [f64]) {
        assert!(self.1 != Fault::RefusesWholeMatrices);
        for (i, out) in out.iter_mut().enumerate() {
            *out = x.get(0, i + 1, i) + self.right_unless(Fault::ApplyAdds, 0.0, *out);
            *out += self.right_unless(Fault::Affine, 0.0, 1.0);
        }
    }

    fn add_adjoint(&self, y: &[f64], mut out: BlocksMut<'_>) {
        assert!(self.1 != Fault::RefusesWholeMatrices);
        if self.1 == Fault::AdjointOverwrites {
            out.as_mut_slice().fill(0.0);
        }
        for (i, &y) in y.iter().enumerate() {
            match self.1 {
                Fault::OneTriangle => out.matrix_mut(0)[(i + 1, i)] += y,
                Fault::NotHalved => out.add(0, i + 1, i, y),
                Fault::WrongSign => out.add(0, i + 1, i, -y / 2.0),
                _ => out.add(0, i + 1, i, y / 2.0),
            }
        }
    }

    fn apply_factors(&self, u: &[Factor], v: &[Factor], out: &mut [f64], _: &mut Workspace) {
        let product = |i, j| u[0].row(i).iter().zip(v[0].row(j)).map(|(u, v)| u * v).sum::<f64>();
        let half = self.right_unless(Fault::ThinNotHalved, 0.5, 1.0);
        out.iter_mut().enumerate().for_each(|(i, out)| *out = half * (product(i, i + 1) + product(i + 1, i)));
    }

    fn add_adjoint_times(&self, y: &[f64], u: &[Factor], out: &mut [Factor], _: &mut Workspace) {
        if self.1 == Fault::ThinOverwrites {
            out[0].as_mut_slice().fill(0.0);
        }
        for (i, y) in y.iter().enumerate() {
            for (to, from) in [(i, i + 1), (i + 1, i)] {
                out[0].row_mut(to).iter_mut().zip(u[0].row(from)).for_each(|(out, u)| *out += y * u / 2.0);
            }
        }
    }

    fn row_norms(&self) -> Option<Vec<f64>> {
        Some(vec![self.right_unless(Fault::Norms, 0.5_f64.sqrt(), 1.0); self.rows()])
    }

    fn solve_gram(&self, rhs: &mut [f64]) -> bool {
        rhs.iter_mut().for_each(|value| *value *= 2.0);
        rhs[0] *= self.right_unless(Fault::Gram, 1.0, -1.0);
        true
    }

    fn list_rows(&self) -> Option<RowTerms> {
        let mut terms = RowTerms::new(&self.0, self.rows());
        (0..self.rows()).for_each(|i| terms.add(i, 0, i, i + 1, self.right_unless(Fault::Listed, 0.5, 1.0)));
        Some(terms)
    }
}

const FAULTS_OF_REQUIRED_METHODS: [(Fault, &str); 5] = [
    (Fault::ApplyAdds, "apply: it must overwrite"),
    (Fault::AdjointOverwrites, "add_adjoint: it must add"),
    (Fault::OneTriangle, "not symmetric in block 0"),
    (Fault::NotHalved, "a factor of 2 is missing off the diagonal"),
    (Fault::WrongSign, "-1.0000 times"),
];

#[test]
fn each_fault_of_a_map_is_named() {
    let others = [
        (Fault::Affine, "not linear in X"),
        (Fault::ThinNotHalved, "apply_factors: with factors of width 3, row 0"),
        (Fault::ThinOverwrites, "but it overwrites it"),
        (Fault::Norms, "row_norms: row 0"),
        (Fault::Gram, "solve_gram: it is not positive definite"),
        (Fault::Listed, "list_rows: row 0 as listed gives 2.0000 times"),
    ];
    // The larger has more rows than the test of definiteness has dimensions.
    for cone in [Cone::psd(5), Cone::psd(100)] {
        check_map(&Subdiagonal(cone.clone(), Fault::None)).unwrap();
        for (fault, words) in FAULTS_OF_REQUIRED_METHODS.into_iter().chain(others) {
            assert_says(check_map(&Subdiagonal(cone.clone(), fault)), words);
        }
    }
}

/// A solve that ends after its first iteration.
fn begin_solve<T: Real>(map: &dyn LinearConstraintMap<T>) -> Result<()> {
    let problem = Problem::minimize(map, vec![T::of(1.0); map.rows()], Cost::zero(map.cone()))?;
    let mut solver = Solver::new(&problem).with_settings(short_start(Settings::default()));
    solver.solve_observed(|_| std::ops::ControlFlow::Break(())).map(drop)
}

#[test]
fn a_solve_with_a_wrong_map_is_an_error() {
    for (fault, words) in FAULTS_OF_REQUIRED_METHODS {
        assert_says(begin_solve(&Subdiagonal(Cone::psd(6), fault)), words);
    }
    // Above the size at which whole matrices are probed as a matter of course.
    let large = |fault| Subdiagonal(Cone::psd(600), fault);
    assert_says(begin_solve(&Minimal(large(Fault::NotHalved))), "a factor of 2 is missing");
    assert_says(begin_solve(&large(Fault::ThinNotHalved)), "is 0.5000 times");
}

#[test]
fn the_probe_forms_no_whole_matrix_over_a_large_cone() {
    let cone = Cone::new([Block::Psd(5), Block::Nonnegative(260_000)]);
    let map = Placed::new(Subdiagonal(Cone::psd(5), Fault::RefusesWholeMatrices), &cone, 0).unwrap();
    // This runs the probe, and after it nothing that calls the map.
    check_preconditioner(&mut precond::Identity, &map).unwrap();
}

fn wildly_scaled<T: Real>(
    n: usize,
    m: usize,
    rng: &mut fastrand::Rng,
) -> impl LinearConstraintMap<T> + use<T> {
    let rows = RankOneRows::new(Mat::from_fn(n, m, |_, _| T::of(random::number(rng))).as_ref()).unwrap();
    ScaledRows::new(rows, (0..m).map(|_| T::of(10_f64.powi(rng.i32(-6..=6)))).collect()).unwrap()
}

proptest! {
    #![proptest_config(cases(200))]

    #[test]
    fn right_maps_are_never_rejected(n in 1..20_usize, m in 0..8_usize, mut rng in rngs()) {
        let double = wildly_scaled::<f64>(n, m, &mut rng);
        begin_solve(&double).unwrap();
        begin_solve(&Minimal(&double)).unwrap();
        // The kit begins with the probe, and runs without a solver for this scalar.
        let single = wildly_scaled::<f32>(n, m, &mut rng);
        check_preconditioner(&mut precond::Identity, &single).unwrap();
        check_map(&single).unwrap();
    }
}

#[test]
fn a_small_wrong_row_is_not_hidden_by_large_ones() {
    let large = ScaledRows::new(Diagonal::new(4), vec![1e4; 4]).unwrap();
    let small = ScaledRows::new(Subdiagonal(Cone::psd(4), Fault::NotHalved), vec![1e-4; 3]).unwrap();
    assert_says(begin_solve(&Stack::new(large, small).unwrap()), "a factor of 2");
}

#[test]
fn the_built_in_preconditioners_and_schemes_pass() {
    let map = generic_rows(&Cone::new([Block::Psd(9), Block::Nonnegative(3), Block::Psd(2)]), 20, 1).map();
    let all: [&mut dyn Preconditioner; 7] = [
        &mut precond::Identity,
        &mut precond::Diagonal::default(),
        &mut precond::ScaledGram::default(),
        &mut precond::LowRank::default(),
        &mut precond::Assembled::approximate(),
        &mut precond::Assembled::exact(),
        &mut precond::Automatic::default(),
    ];
    all.into_iter().for_each(|preconditioner| check_preconditioner(preconditioner, &map).unwrap());
    let all: [&dyn Scheme; 3] = [&scheme::LowRank, &scheme::HighRank, &scheme::Dense];
    all.into_iter().for_each(|scheme| check_scheme(scheme).unwrap());
}

/// The identity, followed by a change to its output.
struct Spoiled(fn(&mut [f64]));

impl Preconditioner for Spoiled {
    fn refresh(&mut self, _: &SchurView<'_>) -> Result<()> {
        Ok(())
    }

    fn apply(&mut self, _: &SchurView<'_>, residual: &[f64], out: &mut [f64]) {
        out.copy_from_slice(residual);
        self.0(out);
    }
}

#[test]
fn each_fault_of_a_preconditioner_is_named() {
    let map = Diagonal::new(6);
    let check = |spoil| check_preconditioner(&mut Spoiled(spoil), &map);
    check(|_| ()).unwrap();
    assert_says(check(|out| out[0] += 0.1 * out[1]), "not symmetric");
    assert_says(check(|out| out[2] *= -0.01), "not positive definite");
    assert_says(check(|out| out[2] = 0.0), "not positive definite");
    assert_says(check(|out| out[2] = out[2].abs()), "not linear");
    assert_says(check(|out| out[2] = f64::NAN), "row 2 of its output is not finite");
    assert_says(
        check_preconditioner(&mut precond::Assembled::exact(), &Minimal(Diagonal::new(6))),
        "refresh failed",
    );
}

/// The low-rank scheme with this cost, followed by changes to its results.
#[derive(Clone, Copy)]
struct Tampered {
    cost: Option<f64>,
    whole: fn(MatMut<'_, f64>),
    thin: fn(&mut Factor),
}

struct TamperedKernel<'a>(Tampered, Box<dyn Kernel + 'a>, Factor);

impl Scheme for Tampered {
    fn name(&self) -> &str {
        "tampered"
    }

    fn cost(&self, _: &BlockWeights<'_>) -> Option<f64> {
        self.cost
    }

    fn prepare<'a>(&self, weights: BlockWeights<'a>) -> Box<dyn Kernel + 'a> {
        let mut kernel = scheme::LowRank.prepare(weights);
        let basis = kernel.thin().unwrap().basis();
        Box::new(TamperedKernel(*self, kernel, basis))
    }
}

impl Kernel for TamperedKernel<'_> {
    fn apply(&mut self, mut h: MatMut<'_, f64>) {
        self.1.apply(h.as_mut());
        (self.0.whole)(h);
    }

    fn thin(&mut self) -> Option<&mut dyn ThinKernel> {
        Some(self)
    }
}

impl ThinKernel for TamperedKernel<'_> {
    fn basis(&self) -> Factor {
        self.2.clone()
    }

    fn apply_thin(&mut self, image: &mut Factor) {
        self.1.thin().unwrap().apply_thin(image);
        (self.0.thin)(image);
    }
}

#[test]
fn each_fault_of_a_scheme_is_named() {
    let right = Tampered { cost: Some(1.0), whole: |_| (), thin: |_| () };
    check_scheme(&right).unwrap();
    for (scheme, words) in [
        (Tampered { cost: None, ..right }, "declined every block"),
        (Tampered { cost: Some(f64::NAN), ..right }, "its cost is NaN"),
        (Tampered { whole: |mut h| h[(0, 0)] *= 1.001, ..right }, "apply differs from the plain formula"),
        (Tampered { whole: |mut h| (1..h.ncols()).for_each(|j| h[(0, j)] = 0.0), ..right }, "both triangles"),
        (
            Tampered { thin: |v| v.as_mut_slice().iter_mut().for_each(|v| *v /= 2.0), ..right },
            "apply_thin differs",
        ),
    ] {
        assert_says(check_scheme(&scheme), words);
    }
}
