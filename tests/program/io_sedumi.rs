//! The SeDuMi reader.

use crate::files::{Mat, SPARSE, as_sdpa};
use hubersdp::Sense;
use hubersdp::io::parse_problem;

#[test]
fn every_way_to_store_the_example_means_the_same() {
    for mat in Mat::all() {
        let [a, b, c, k] = mat.example();
        // The skew part does not count.
        let at = |name| mat.matrix(name, 5, &[1.0, 1.0, 7.0, -7.0, 1.0]);
        let other = mat.array("notes", 1, [3, 3], b"whatever");
        for a in [vec![a.clone()], vec![at("At")], vec![at("A")], vec![a, at("At"), other]] {
            let file = mat.file(&[vec![k.clone(), b.clone(), c.clone()], a].concat());
            let problem = parse_problem("test", file).unwrap();
            assert_eq!((problem.sense(), as_sdpa(&problem).as_str()), (Sense::Minimize, SPARSE), "{mat:?}");
        }
    }
}

/// Minimise f + s + t + X₀₀ + 4X₁₁, where f − s = 2, t ≥ ‖(3, 4)‖ and X₀₁ = 1.
#[test]
fn the_golden_file_of_another_writer_has_its_optimum() {
    let problem = parse_problem("test", include_bytes!("../golden/sedumi.mat")).unwrap();
    assert!((problem.solve().unwrap().objective() - 11.0).abs() < 1e-4);
}

#[test]
fn fields_that_change_nothing_are_passed_over() {
    let (mat, two) = (Mat::default(), &[2.0][..]);
    let mut variables = mat.example();
    variables[3] =
        mat.cones(&[("rank", two), ("l", &[1.0]), ("s", two), ("dualrank", two), ("rsdpN", &[1.0])]);
    assert_eq!(as_sdpa(&parse_problem("test", mat.file(&variables)).unwrap()), SPARSE);
}

#[test]
fn a_square_matrix_goes_by_its_name_and_c_may_be_zero() {
    let mat = Mat::default();
    for (name, entry) in [("A", "2 1 1 1 7.0"), ("At", "1 1 2 2 7.0")] {
        let (a, b) = (mat.matrix(name, 2, &[0.0, 7.0, 0.0, 0.0]), mat.matrix("b", 2, &[1.0, 2.0]));
        let file = mat.file(&[a, b, mat.matrix("c", 1, &[0.0]), mat.cones(&[("l", &[2.0])])]);
        assert_eq!(as_sdpa(&parse_problem("test", file).unwrap()), format!("2\n1\n-2\n1.0 2.0\n{entry}\n"));
    }
}

#[test]
fn a_fault_is_named_with_its_variable() {
    let mat = Mat::default();
    let faults = [
        (0, mat.matrix("B", 1, &[1.0]), "found no A or At"),
        (0, mat.matrix("A", 1, &[1.0; 4]), "A: expected 1 x 5 or its transpose"),
        (0, mat.array("A", 0x806, [1, 5], &[]), "A: expected the values"),
        (1, mat.complex("b", 1, &[1.0], &[0.5]), "b: entry 1 has an imaginary part, but K.ycomplex"),
        (1, mat.complex("b", 1, &[1.0], &[f64::INFINITY]), "b: expected a finite number at (1, 1)"),
        (
            3,
            mat.cones(&[("l", &[1.0]), ("s", &[2.0]), ("xcomplex", &[2.0])]),
            "K.xcomplex: expected an index from 1 to 1",
        ),
        (
            3,
            mat.cones(&[("l", &[1.0]), ("s", &[2.0]), ("scomplex", &[2.0])]),
            "K.scomplex: expected an index from 1 to 1",
        ),
        (
            3,
            mat.cones(&[("s", &[0.0, 1.0, 2.0]), ("scomplex", &[2.0])]),
            "K.scomplex: K.s has a zero before a block",
        ),
        (
            3,
            mat.cones(&[("s", &[0.0, 1.0, 2.0]), ("rsdpN", &[2.0])]),
            "K.rsdpN: K.s has a zero before a block",
        ),
        (
            3,
            mat.cones(&[("l", &[1.0]), ("s", &[2.0]), ("ycomplex", &[0.5])]),
            "K.ycomplex: expected an index from 1 to 1",
        ),
        (0, mat.array("A", 1, [1, 5], &[]), "A: expected an array of numbers"),
        (0, [mat.matrix("A", 1, &[1.0; 5]), mat.matrix("At", 5, &[2.0; 5])].concat(), "A and At"),
        (0, mat.matrix("b", 1, &[1.0]), "b is given twice"),
        (1, mat.matrix("b", 1, &[f64::NAN]), "b: expected a finite number at (1, 1)"),
        (1, mat.matrix("b", 2, &[1.0; 4]), "b: expected a vector"),
        (2, mat.matrix("c", 1, &[1.0]), "c: expected the 5 values"),
        (3, mat.cones(&[("s", &[1.5])]), "K.s: expected a size"),
        (3, mat.cones(&[("r", &[1.0])]), "K.r: expected a size of at least 2"),
        (3, mat.cones(&[("s", &[0.0])]), "K: expected at least one cone"),
        (3, mat.cones(&[("l", &[1.0]), ("s", &[2.0]), ("rank", &[1.0])]), "K.rank: a bound on the rank"),
        (3, mat.cones(&[("s", &[2.0, 1.0]), ("rank", &[0.0, 1.0])]), "K.rank: a bound on the rank"),
        (3, mat.cones(&[("s", &[2.0, 1.0]), ("rsdpN", &[1.0])]), "after the first K.rsdpN takes 2n²"),
        (3, mat.matrix("K", 1, &[2.0]), "K: expected one structure"),
    ];
    for (at, variable, words) in faults {
        let mut variables = mat.example();
        variables[at] = variable;
        let message = parse_problem("test", mat.file(&variables)).unwrap_err().to_string();
        assert!(message.starts_with("test: ") && message.contains(words), "no {words:?} in {message:?}");
    }
}

#[test]
fn a_file_cut_anywhere_or_with_a_wrong_checksum_is_refused() {
    for mat in Mat::all() {
        let mut file = mat.file(&mat.example());
        assert!((0..file.len()).all(|length| parse_problem("test", &file[..length]).is_err()), "{mat:?}");
        if mat.compressed {
            *file.last_mut().unwrap() ^= 1;
            assert!(parse_problem("test", file).unwrap_err().to_string().contains("damaged"));
        }
    }
}
