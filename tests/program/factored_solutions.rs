//! `--factored-solution`, its reader, and the refusal of a dense file that cannot fit.

use crate::workspace::{Workspace, cycle, iterations};
use hubersdp::maps::{RowTerms, SparseRows};
use hubersdp::{Block, Cone, Cost, Problem, io};

#[test]
fn it_is_checked_and_begun_from_whichever_engine_found_it() {
    let workspace = Workspace::new();
    workspace.write("ring", cycle(61));
    for start in ["factored", "admm", "interior"] {
        workspace.report(
            &format!("maxcut ring --start {start} --tol 1e-9 --export p.dat-s --factored-solution out"),
            0,
        );
        assert!(workspace.read("out").starts_with("hubersdp-factored-solution 1\n"));
        assert_eq!(workspace.report("check p.dat-s out --tol 1e-6", 0)["certificate"], "proven");
        assert_eq!(iterations(&workspace.report("solve p.dat-s --warm-start out", 0)), 0, "{start}");
    }
}

#[test]
fn the_golden_file_is_still_a_solution() {
    Workspace::new().report("check dense.dat-s dense.factored --tol 1e-6", 0);
}

#[test]
fn too_large_for_matrices_it_is_solved_and_checked_all_the_same() {
    let workspace = Workspace::new();
    workspace.write("ring", cycle(2500));
    for flag in ["--solution", "--definite-solution"] {
        workspace.refusal(
            &format!("maxcut ring --memory-limit 40M {flag} dense"),
            "--factored-solution writes X as thin",
        );
        assert!(!workspace.path("dense").exists());
    }
    workspace.report("maxcut ring --memory-limit 40M --tol 1e-4 --export p.dat-s --factored-solution out", 0);
    workspace.report("check p.dat-s out --memory-limit 40M --tol 1e-4", 0);
    // With every multiplier a little too small, Z has negative eigenvalues.
    let mut lines: Vec<String> = workspace.read("out").lines().map(String::from).collect();
    lines[1] = lines[1]
        .split(' ')
        .map(|y| (0.99 * y.parse::<f64>().unwrap()).to_string())
        .collect::<Vec<_>>()
        .join(" ");
    workspace.write("out", lines.join("\n"));
    let spoilt = workspace.report("check p.dat-s out --memory-limit 40M --tol 1e-4", 4);
    assert!(
        spoilt["cone"].as_f64().unwrap() > 1e-4 && spoilt["dimacs"][3].as_f64().unwrap() > 1e-3,
        "{spoilt}"
    );
}

const WHOLE: &str =
    "hubersdp-factored-solution 1\n0.5\nblock 1 2 2\n1 2\n0 3\nblock 2 1 1\n4\nblock 3 2 1\n-5\n6\nend\n";

/// The sum of the diagonal, and twice the entry off it.
fn objective(contents: &str) -> hubersdp::Result<f64> {
    let cone = Cone::new([Block::Psd(2), Block::Nonnegative(1), Block::Free(2)]);
    let entries =
        [(0, 0, 0), (0, 0, 1), (0, 1, 1), (1, 0, 0), (2, 0, 0), (2, 1, 1)].map(|(k, i, j)| (k, i, j, 1.0));
    let problem = Problem::minimize(
        SparseRows::new(RowTerms::new(&cone, 1))?,
        vec![0.0],
        Cost::sparse(&cone, entries)?,
    )?;
    Ok(problem.evaluate(io::parse_solution("file", contents, &problem)?)?.primal_objective)
}

#[test]
fn vectors_are_given_by_their_entries() {
    assert_eq!(objective(WHOLE).unwrap(), 5.0 + 12.0 + 9.0 + 4.0 + 1.0);
    assert_eq!(objective(&WHOLE.replace("2 2\n1 2\n0 3", "2 0")).unwrap(), 5.0);
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (from, to, words) in [
        ("solution 1", "solution 2", "line 1"),
        ("0.5", "0.5 1", "line 2"),
        ("block 1 2 2", "block 1 3 2", "line 3"),
        ("block 1 2 2", "block 1 2 4000000000", "line 4"),
        ("0 3", "0 3 1", "line 5"),
        ("0 3", "0 nan", "line 5"),
        ("block 2", "block 3", "line 6"),
        ("\n4\n", "\n-4\n", "block 2 is nonnegative"),
        ("block 3 2 1", "block 3 2 2", "line 8"),
        ("end\n", "end\n7\n", "line 12"),
    ] {
        let error = objective(&WHOLE.replace(from, to)).unwrap_err().to_string();
        assert!(error.contains(words), "{to}: {error}");
    }
    assert!((0..WHOLE.len() - 1).all(|length| objective(&WHOLE[..length]).is_err()));
}

#[test]
fn a_block_is_kept_beside_a_far_larger_one() {
    let workspace = Workspace::new();
    workspace.write("p.dat-s", "3\n2\n2 -1\n1 1 1e9\n0 1 1 2 1\n1 1 1 1 1\n2 1 2 2 1\n3 2 1 1 1\n");
    workspace.report("solve p.dat-s --factored-solution out", 0);
    let objective = workspace.report("check p.dat-s out --tol 1e-5", 0)["primal_objective"].as_f64().unwrap();
    assert!((objective - 2.0).abs() < 1e-5);
}
