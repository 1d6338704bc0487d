//! The verbs `maxcut`, `theta` and `biq`, run as a user runs them.

use serde_json::Value;
use std::fs;
use std::process::Command;
use tempfile::TempDir;

const PENTAGON: &str = "1 2\n2 3\n3 4\n4 5\n5 1\n";

/// A folder with a file named `input`, in which the program runs.
struct Folder(TempDir);

impl Folder {
    fn with_input(contents: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("input"), contents).unwrap();
        Self(folder)
    }

    /// The exit code, standard output and standard error.
    fn run(&self, arguments: &str) -> (i32, String, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hubersdp"));
        let output = command.args(arguments.split(' ')).current_dir(&self.0).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
    }

    fn report(&self, arguments: &str, expected_code: i32) -> Value {
        let (code, out, messages) = self.run(&format!("{arguments} --json"));
        assert_eq!(code, expected_code, "{messages}");
        serde_json::from_str(&out).unwrap()
    }

    fn answer(&self) -> Vec<u8> {
        let text = fs::read_to_string(self.0.path().join("answer")).unwrap();
        text.lines().map(|line| line.parse().unwrap()).collect()
    }
}

fn assert_near(report: &Value, key: &str, expected: f64) {
    assert!((report[key].as_f64().unwrap() - expected).abs() < 1e-3, "{key} is not {expected} in {report}");
}

#[test]
fn maxcut_reports_the_cut_that_it_writes() {
    let folder = Folder::with_input(PENTAGON);
    let report = folder.report("maxcut input --answer answer --export sdp --seed 3", 0);
    let optimum = 2.5 * (1.0 + (std::f64::consts::PI / 5.0).cos());
    assert_near(&report, "bound", optimum);
    assert_eq!(report["cut"], 4.0);
    let sides = folder.answer();
    assert_eq!((0..5).filter(|&i| sides[i] != sides[(i + 1) % 5]).count(), 4);
    assert_near(&folder.report("solve sdp", 0), "primal_objective", optimum);
}

#[test]
fn theta_gives_a_stable_set_or_a_clique() {
    // The triangle 1, 2, 3, with two leaves on vertex 1 and two on vertex 2.
    let folder = Folder::with_input("p edge 7 7\ne 1 2\ne 1 3\ne 2 3\ne 1 4\ne 1 5\ne 2 6\ne 2 7\n");
    for (flag, size, members) in [("", 5, [0, 0, 1, 1, 1, 1, 1]), (" --complement", 3, [1, 1, 1, 0, 0, 0, 0])]
    {
        let report = folder.report(&format!("theta input --answer answer --export sdp{flag}"), 0);
        assert_eq!((&report["stable_set_size"], folder.answer()), (&Value::from(size), members.to_vec()));
        assert_near(&report, "bound", size.into());
        assert_near(&folder.report("solve sdp", 0), "primal_objective", size.into());
    }
}

#[test]
fn biq_minimises_and_exports_the_negated_cost() {
    let folder = Folder::with_input("3 4\n1 1 -3\n2 2 1\n3 3 2\n1 2 -1\n");
    let report = folder.report("biq input --answer answer --export sdp", 0);
    assert_near(&report, "primal_objective", -4.0);
    assert_near(&report, "bound", -4.0);
    assert_eq!((&report["best_value"], folder.answer()), (&Value::from(-4.0), vec![1, 1, 0]));
    assert_near(&folder.report("solve sdp", 0), "primal_objective", 4.0);
    let (_, summary, _) = folder.run("biq input");
    assert!(summary.contains("\nbest value        -4\n"), "{summary}");
}

#[test]
fn a_solve_out_of_time_still_answers() {
    let folder = Folder::with_input(PENTAGON);
    let report = folder.report("maxcut input --time-limit 0 --answer answer", 4);
    assert!(report["bound"].as_f64().unwrap() >= 4.52, "{report}");
    assert_eq!(folder.answer().len(), 5);
}

#[test]
fn bad_input_gets_a_message_and_no_solve() {
    let folder = Folder::with_input(PENTAGON);
    let faults = [
        ("biq input", "input, line 2"),
        ("theta absent", "absent"),
        ("maxcut input --answer absent/answer", "absent/answer"),
        ("theta input --export absent/sdp", "absent/sdp"),
        ("maxcut input --seed many", "--seed"),
    ];
    for (arguments, words) in faults {
        let (code, out, message) = folder.run(arguments);
        assert_eq!((code, out.as_str()), (2, ""), "{message}");
        assert!(message.starts_with("error: ") && message.contains(words), "{message}");
    }
}
