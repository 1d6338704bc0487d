//! The verbs `cluster` and `tensor`, run as a user runs them.

use serde_json::{Value, json};
use std::fs;
use std::process::{Command, Output};
use tempfile::TempDir;

const TABLE: &str = "kind,x,y\na,0,0\nb,10,0\na,0,1\nb,10,1\nc,?,5\n";

/// A folder to run in, with a file named `input`.
struct Folder(TempDir);

impl Folder {
    fn with_input(contents: &str) -> Self {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("input"), contents).unwrap();
        Self(folder)
    }

    /// The exit code, the report if there is one, and standard error.
    fn run(&self, arguments: &str) -> (i32, Value, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hubersdp"));
        command.current_dir(&self.0).args(arguments.split(' ')).arg("--json");
        let Output { status, stdout, stderr } = command.output().unwrap();
        let report = serde_json::from_slice(&stdout).unwrap_or_default();
        (status.code().unwrap(), report, String::from_utf8(stderr).unwrap())
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

#[track_caller]
fn assert_near(found: &Value, expected: f64) {
    assert!(
        (found.as_f64().unwrap() - expected).abs() < 1e-4 * (1.0 + expected.abs()),
        "{found}, not {expected}"
    );
}

#[test]
fn cluster_labels_the_rows_and_exports_the_same_problem() {
    let folder = Folder::with_input(TABLE);
    let (code, report, messages) = folder.run("cluster input -k 2 --rows 4 --answer labels --export sdp");
    assert_eq!((code, &report["cluster_sizes"]), (0, &json!([2, 2])));
    assert!(messages.contains("skipping column 1 (kind)"), "{messages}");
    assert_eq!(folder.read("labels"), "1\n2\n1\n2\n");
    ["primal_objective", "bound", "best_value"].iter().for_each(|key| assert_near(&report[key], 201.0));
    assert_near(&report["sum_of_squares"], 1.0);
    assert_near(&folder.run("solve sdp").1["primal_objective"], 201.0);
}

#[test]
fn cluster_names_a_missing_value_unless_its_column_is_left_out() {
    let folder = Folder::with_input(TABLE);
    let (code, report, messages) = folder.run("cluster input -k 2");
    assert_eq!((code, report), (2, Value::Null));
    assert!(messages.contains("input, line 6: row 5, column 2 (x): the value is missing"), "{messages}");
    let (code, report, _) = folder.run("cluster input -k 3 --columns y --gaussian 0.01");
    assert_eq!((code, &report["cluster_sizes"]), (0, &json!([2, 2, 1])));
    assert_near(&report["best_value"], 5.0);
}

#[test]
fn tensor_gives_lambda_its_vectors_and_a_proof() {
    let folder = Folder::with_input("1 1 1 1 2\n2 2 2 2 -3\n");
    let (code, report, _) = folder.run("tensor input --answer vectors --export sdp");
    assert_eq!((code, &report["symmetric"], &report["proven_optimal"]), (0, &json!(true), &json!(true)));
    assert_near(&report["lambda"], -3.0);
    assert_near(&report["bound"], 3.0);
    let sizes: Vec<f64> =
        folder.read("vectors").split_whitespace().map(|x| x.parse().map(f64::abs).unwrap()).collect();
    assert_eq!(
        sizes.iter().map(|size| size.round()).collect::<Vec<_>>(),
        [3., 0., 1., 0., 1., 0., 1., 0., 1.]
    );
    assert_near(
        &folder.run("solve sdp").1["primal_objective"],
        -report["primal_objective"].as_f64().unwrap(),
    );
}

#[test]
fn an_unfinished_tensor_solve_proves_nothing() {
    let (code, report, _) =
        Folder::with_input("1 1 1 1 2\n2 2 2 2 -2\n1 2 1 2 1\n").run("tensor input --time-limit 0");
    assert_eq!((code, &report["proven_optimal"]), (4, &json!(false)));
}
