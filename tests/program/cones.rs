//! Free and second-order cones, and X ≥ 0, from a file to a checked solution.

use crate::files::Mat;
use crate::workspace::{Workspace, cycle, iterations};
use serde_json::Value;

#[track_caller]
fn assert_objective(report: &Value, optimum: f64) {
    assert!((report["primal_objective"].as_f64().unwrap() - optimum).abs() < 1e-4, "{report}");
}

#[test]
fn every_sedumi_cone_is_solved_converted_and_checked() {
    // x = (f, l, q₀, q₁, q₂, r₀, r₁, r₂, s) ends at (−2, 0, 5, 3, 4, 9, 2, 6, 1), since 2r₀r₁ ≥ r₂².
    let rows: [&[usize]; 6] = [&[0, 1], &[3], &[4], &[6], &[7], &[8]];
    let a: Vec<f64> = (0..9).flat_map(|at| rows.map(|row| f64::from(row.contains(&at)))).collect();
    let (mat, workspace) = (Mat::default(), Workspace::new());
    let variables = [
        mat.matrix("A", 6, &a),
        mat.matrix("b", 6, &[-2.0, 3.0, 4.0, 2.0, 6.0, 1.0]),
        mat.matrix("c", 9, &[1.0, 2.0, 1.0, 0.0, 0.0, 1.0, 0.5, 0.0, 1.0]),
        mat.cones(&[("s", &[1.0]), ("r", &[3.0]), ("q", &[3.0]), ("l", &[1.0]), ("f", &[1.0])]),
    ];
    workspace.write("p.mat", mat.file(&variables));
    assert_objective(&workspace.report("solve p.mat --tol 1e-8 --solution s --definite-solution d", 0), 14.0);
    assert!(workspace.command("convert p.mat p.dat-s").output().unwrap().status.success());
    assert_objective(&workspace.report("solve p.dat-s --solution t", 0), -14.0);
    for point in ["s", "d", "t"] {
        assert_objective(&workspace.report(&format!("check p.mat {point} --tol 1e-6"), 0), 14.0);
        assert_objective(&workspace.report(&format!("check p.dat-s {point} --tol 1e-6"), 0), -14.0);
    }
    assert_eq!(iterations(&workspace.report("solve p.mat --warm-start s", 0)), 0);
}

#[test]
fn a_nonnegative_model_is_exported_with_its_solution() {
    let workspace = Workspace::new();
    workspace.write("g", cycle(5));
    workspace.report("theta g --nonnegative --export p --solution s", 0);
    assert_objective(&workspace.report("check p s --tol 1e-6", 0), 5.0_f64.sqrt());
    assert!(workspace.read("p").starts_with("11\n2\n5 -5\n"));
}
