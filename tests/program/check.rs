//! `hubersdp check`.

use crate::workspace::Workspace;

/// Maximise 4X₁₁ + 3X₂₂ with tr X = 2, at y = 5, Z = diag(1, −2) and X = diag(4, −1).
fn wrong_point() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("p", "1\n1\n2\n2\n0 1 1 1 4\n0 1 2 2 3\n1 1 1 1 1\n1 1 2 2 1\n");
    workspace.write("s", "5\n1 1 1 1 1\n1 1 2 2 -2\n2 1 1 1 4\n2 1 2 2 -1\n");
    workspace
}

#[test]
fn every_error_has_its_closed_form() {
    let report = wrong_point().report("check p s", 0);
    let (x_norm, z_norm) = (17_f64.sqrt(), 5_f64.sqrt());
    let named = [
        ("primal_objective", 13.0),
        ("dual_objective", 10.0),
        ("eta_p", 1.0 / 3.0),
        ("eta_d", 4.0 / 6.0),
        ("eta_c", 5_f64.sqrt() / (1.0 + x_norm + z_norm)),
        ("gap", 3.0 / 24.0),
        ("cone", 2.0 / (1.0 + z_norm)),
    ];
    let dimacs = [1.0 / 3.0, 1.0 / 3.0, 4.0 / 5.0, 2.0 / 5.0, -3.0 / 24.0, 6.0 / 24.0];
    let named = named.map(|(key, value)| (&report[key], value));
    for (found, expected) in named.into_iter().chain((0..6).map(|k| (&report["dimacs"][k], dimacs[k]))) {
        assert!((found.as_f64().unwrap() - expected).abs() < 1e-12, "{found} is not {expected}: {report}");
    }
}

#[test]
fn the_summary_lists_the_errors_and_a_tolerance_sets_the_exit_code() {
    let workspace = wrong_point();
    let output = workspace.command("check p s --tol 0.5").output().unwrap();
    let summary = String::from_utf8(output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(4));
    assert!(
        summary.contains("eta_d 6.7e-01") && summary.contains("4.00e-01 -1.25e-01 2.50e-01"),
        "{summary}"
    );
    workspace.report("check p s --tol 0.7", 0);
    workspace.refusal("check p dense.sol", "dense.sol, line 1");
}

#[test]
fn a_matrix_of_zeros_is_not_taken_for_a_missing_one() {
    let workspace = Workspace::new();
    workspace.write("zero", "1 2 3\n1 1 1 1 0\n");
    let solved = workspace.report("solve dense.dat-s --warm-start zero --time-limit 0 --solution out", 4);
    assert!(solved["eta_d"].as_f64().unwrap() > 0.1);
    assert_eq!(workspace.report("check dense.dat-s out", 0)["eta_d"], solved["eta_d"]);
}

#[test]
fn the_dimacs_dual_residual_adds_up_the_blocks_norms() {
    let workspace = Workspace::new();
    workspace.write("p", "1\n2\n1 1\n1\n0 1 1 1 3\n0 2 1 1 4\n1 1 1 1 1\n1 2 1 1 1\n");
    workspace.write("s", "0\n1 1 1 1 0\n");
    assert_eq!(workspace.report("check p s", 0)["dimacs"][2], (3.0 + 4.0) / 5.0);
}

/// x = 1 and s = 10⁹, at x = 1.05.
#[test]
fn a_large_row_does_not_hide_a_small_one() {
    let workspace = Workspace::new();
    workspace.write("p", "2\n1\n-2\n1 1e9\n1 1 1 1 1\n2 1 2 2 1\n");
    workspace.write("s", "0 0\n2 1 1 1 1.05\n2 1 2 2 1e9\n");
    let report = workspace.report("check p s --tol 1e-6", 4);
    assert!(report["eta_p"].as_f64().unwrap() < 1e-9);
    assert!((report["componentwise"].as_f64().unwrap() - 0.05 / 2.05).abs() < 1e-12, "{report}");
    assert!(workspace.report("solve p", 0)["componentwise"].as_f64().unwrap() <= 1e-6);
}
