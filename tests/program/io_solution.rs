//! The solution writer.

use hubersdp::maps::{Diagonal, RowTerms, SparseRows};
use hubersdp::{Block, BlockMatrix, Cone, Cost, LinearConstraintMap, Problem, Sense, Solution, Solver, io};
use std::fs;
use std::ops::ControlFlow;

/// Optimises ±(2X₀₁ + 5s₀ + s₁) with tr(X) + s₀ + s₁ = 1. As a maximisation, y = 5.
fn small_problem(sense: Sense) -> Problem<SparseRows> {
    let cone = Cone::new([Block::Psd(2), Block::Nonnegative(2)]);
    let sign = if sense == Sense::Maximize { 1.0 } else { -1.0 };
    let cost = Cost::sparse(&cone, [(0, 0, 1, sign), (1, 0, 0, 5.0 * sign), (1, 1, 1, sign)]).unwrap();
    let mut terms = RowTerms::new(&cone, 1);
    [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().for_each(|(k, i)| terms.add(0, k, i, i, 1.0));
    Problem::new(sense, SparseRows::new(terms).unwrap(), vec![1.0], cost).unwrap()
}

/// Writes the solution, checks that Z and X read back exactly, and gives the y that was written.
fn round_trip<M: LinearConstraintMap>(problem: &Problem<M>, solution: &Solution) -> Vec<f64> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.sol");
    io::write_solution(&path, problem, solution).unwrap();
    let text = fs::read_to_string(path).unwrap();
    let mut lines = text.lines().map(|line| line.split(' ').map(|field| field.parse().unwrap()).collect());
    let y: Vec<f64> = lines.next().unwrap();
    let mut matrices = [(); 2].map(|()| BlockMatrix::zeros(problem.map().cone()));
    for fields in lines {
        let [matrix, k, i, j] = [0, 1, 2, 3].map(|at| fields[at] as usize - 1);
        assert!(fields.len() == 5 && i <= j && fields[4] != 0.0, "{fields:?}");
        matrices[matrix].view_mut().add(k, i, j, fields[4]);
    }
    assert!(matrices == [solution.z(problem).into_owned(), solution.x().into_owned()]);
    y
}

#[test]
fn either_sense_is_written_exactly_and_as_a_maximisation() {
    for sense in [Sense::Maximize, Sense::Minimize] {
        let problem = small_problem(sense);
        let solution = problem.solve().unwrap();
        let y = round_trip(&problem, &solution);
        assert_eq!(y, [solution.y()[0].abs()]);
        assert!((y[0] - 5.0).abs() < 1e-4, "{y:?}");
    }
}

#[test]
fn a_matrix_of_several_batches_is_written_whole() {
    let n = 400;
    let cost = Cost::sparse(&Cone::psd(n), (0..n).map(|i| (0, i, (i + 1) % n, 1.0))).unwrap();
    let problem = Problem::maximize(Diagonal::new(n), vec![1.0; n], cost).unwrap();
    let stop_early = |number| if number < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
    let solution = Solver::new(&problem).solve_observed(|iteration| stop_early(iteration.number)).unwrap();
    assert_eq!(round_trip(&problem, &solution), solution.y());
}

#[test]
fn checking_a_path_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let old = folder.path().join("old.sol");
    fs::write(&old, "kept").unwrap();
    io::check_writable(&old).unwrap();
    io::check_writable(folder.path().join("new.sol")).unwrap();
    for bad in ["", "missing/out.sol", "missing/", "old.sol/out.sol"] {
        assert!(io::check_writable(folder.path().join(bad)).is_err(), "{bad}");
    }
    assert_eq!(fs::read_to_string(old).unwrap(), "kept");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn an_old_file_is_replaced_behind_its_link_and_never_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let [target, link, old_contents] = ["target", "link", "old"].map(|name| folder.path().join(name));
    fs::write(&target, "old").unwrap();
    fs::hard_link(&target, &old_contents).unwrap();
    std::os::unix::fs::symlink(&target, &link).unwrap();
    let problem = small_problem(Sense::Maximize);
    io::write_solution(&link, &problem, &problem.solve().unwrap()).unwrap();
    assert!(link.is_symlink() && fs::read_to_string(target).unwrap().contains("\n2 2 1 1 "));
    assert_eq!(fs::read_to_string(old_contents).unwrap(), "old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3);
}
