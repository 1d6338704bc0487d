//! `--warm-start`, the solution reader and `--definite-solution`.

use crate::workspace::{Workspace, cycle, iterations};

#[test]
fn every_verb_accepts_its_own_solution_at_once() {
    let workspace = Workspace::new();
    workspace.write("ring", cycle(61));
    workspace.write("small", cycle(7));
    workspace.write("q", "3 4\n1 1 -2\n1 2 3\n2 3 -4\n3 3 1\n");
    workspace.write("table", "0 0\n0 1\n5 5\n5 7\n1 1\n");
    workspace.write("t.tns", "1 1 1 2\n2 2 2 1\n1 2 1 0.5\n");
    for verb in [
        "solve dense.dat-s --start admm",
        "solve dense.dat-s --start interior",
        "maxcut ring --start factored",
        "theta small",
        "biq q",
        "cluster table -k 2",
        "tensor t.tns",
    ] {
        let cold = workspace.report(&format!("{verb} --solution out"), 0);
        let warm = workspace.report(&format!("{verb} --warm-start out --solution out"), 0);
        assert!(iterations(&cold) > 0 && iterations(&warm) == 0, "{verb}: {warm}");
    }
}

#[test]
fn the_golden_solutions_are_still_solutions() {
    let workspace = Workspace::new();
    for name in ["dense", "factored"] {
        assert_eq!(
            iterations(&workspace.report(&format!("solve {name}.dat-s --warm-start {name}.sol"), 0)),
            0
        );
    }
}

#[test]
fn y_alone_is_read_as_a_row_or_a_column() {
    let workspace = Workspace::new();
    let y = workspace.read("dense.sol").lines().next().unwrap().to_owned();
    let dual = |report: serde_json::Value| report["dual_objective"].as_f64().unwrap();
    let optimum = dual(workspace.report("check dense.dat-s dense.sol", 0));
    for text in [y.clone(), y.replace(' ', "\r\n"), format!("\u{feff}# y\n\n[{}]\n", y.replace(' ', ",\t"))] {
        workspace.write("y", text);
        assert_eq!(dual(workspace.report("solve dense.dat-s --warm-start y --time-limit 0", 4)), optimum);
        assert!((dual(workspace.report("solve dense.dat-s --warm-start y", 0)) - optimum).abs() < 1e-4);
    }
}

#[test]
fn a_bad_solution_is_refused_with_its_line() {
    let workspace = Workspace::new();
    for (text, words) in [
        ("", "bad: expected number 1 of the 3 in y"),
        ("1\n2\n", "bad: expected number 3 of the 3 in y"),
        ("1 2\n1 1 1 1 1\n", "bad, line 1: expected y as one row or column of 3"),
        ("1\n2\n1 1 1 1 1\n", "bad, line 3: expected y as one row or column of 3"),
        ("1 2 nan\n", "bad, line 1: expected an entry of y"),
        ("1 2 3\n3 1 1 1 1\n", "bad, line 2: expected the matrix"),
        ("1 2 3\n1 3 1 1 1\n", "bad, line 2: expected a block number"),
        ("1 2 3\n2 1 1 4 1\n", "bad, line 2: expected a column index"),
        ("1 2 3\n2 2 1 2 1\n", "bad, line 2: block 2 is diagonal"),
        ("1 2 3\n2 1 1 2", "bad, line 2: expected the entry's value"),
        (
            "1 2 3\n2 1 1 2 0\n1 1 1 2 1\n2 1 2 1 1\n",
            "line 4: entry (1, 2) of block 1 of X was already given on line 2",
        ),
    ] {
        workspace.write("bad", text);
        assert_eq!(
            workspace.refusal("solve dense.dat-s --warm-start bad", words).matches("error: ").count(),
            1
        );
    }
}

#[test]
fn a_definite_solution_is_inside_the_cone_and_the_tolerance() {
    let workspace = Workspace::new();
    for problem in ["dense.dat-s --start admm", "factored.dat-s --start factored"] {
        workspace.report(&format!("solve {problem} --definite-solution inside"), 0);
        let file = problem.split(' ').next().unwrap();
        let dimacs = &workspace.report(&format!("check {file} inside --tol 1e-6"), 0)["dimacs"];
        assert!(dimacs[1] == 0.0 && dimacs[3] == 0.0 && dimacs[5].as_f64().unwrap() > 1e-10, "{dimacs}");
    }
}
