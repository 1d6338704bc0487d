//! The program, run as a user runs it.

use serde_json::Value;
use std::fs;
use std::process::{Command, Output};

const PENTAGON: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/pentagon.dat-s");

fn solve(file: &str, options: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hubersdp"));
    command.args(["solve", file]).args(options);
    command
}

/// The exit code, standard output and standard error.
fn run(command: &mut Command) -> (i32, String, String) {
    let Output { status, stdout, stderr } = command.output().unwrap();
    (status.code().unwrap(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
}

fn pentagon_report(options: &[&str]) -> (i32, Value) {
    let (code, out, _) = run(solve(PENTAGON, options).arg("--json"));
    (code, serde_json::from_str(&out).unwrap())
}

#[test]
fn the_json_report_holds_a_solution_within_the_tolerance() {
    let (code, report) = pentagon_report(&["--tol", "1e-9", "--start", "admm", "--start-iterations", "3"]);
    assert_eq!((code, &report["status"]), (0, &"solved".into()));
    let number = |key: &str| report[key].as_f64().unwrap();
    for key in ["primal_objective", "dual_objective"] {
        assert!((number(key) - 5.0_f64.sqrt()).abs() < 1e-7, "{report}");
    }
    assert!(["eta_p", "eta_d", "eta_c", "gap", "cone"].into_iter().all(|key| number(key) <= 1e-9));
    assert!(["newton_iterations", "cg_iterations", "seconds"].into_iter().all(|key| number(key) > 0.0));
    assert_eq!(report["start"], "admm");
    assert_eq!(report["start_iterations"], 3);
    assert_eq!(report["found_by"], "newton");
    assert!(report["schemes"][0].is_string() && report["preconditioners"][0].is_string());
    assert!(report["warnings"].is_array());
}

#[test]
fn presolve_is_reported_and_can_be_turned_off() {
    let workspace = crate::workspace::Workspace::new();
    // The trace is 1, twice over.
    workspace.write("twice.dat-s", "2\n1\n2\n1 2\n0 1 1 2 1\n1 1 1 1 1\n1 1 2 2 1\n2 1 1 1 2\n2 1 2 2 2\n");
    let (_, out, table) = run(&mut workspace.command("solve twice.dat-s"));
    assert!(table.contains("presolve: removed: rows 1") && out.contains("removed: rows 1"), "{table}{out}");
    for (switch, phrases) in [("on", 1), ("off", 0)] {
        let report = workspace.report(&format!("solve twice.dat-s --presolve {switch}"), 0);
        assert_eq!(report["presolve"].as_array().unwrap().len(), phrases);
        assert!((report["primal_objective"].as_f64().unwrap() - 1.0).abs() < 1e-5);
    }
}

#[test]
fn options_apply_on_top_of_the_papers_preset() {
    let (_, paper) = pentagon_report(&["--method", "paper", "--start-iterations", "0"]);
    assert_eq!(paper["start"], "none");
    let (_, proximal) = pentagon_report(&["--start-iterations", "0"]);
    assert_ne!(paper["primal_objective"], proximal["primal_objective"]);
}

#[test]
fn the_table_thins_the_start_and_shows_every_newton_step() {
    let options =
        ["--json", "--start", "admm", "--start-iterations", "6", "--tol", "1e-10", "--threads", "3"];
    let (_, out, table) = run(&mut solve(PENTAGON, &options));
    let numbers = |phase: &str| -> Vec<u64> {
        let rows = table.lines().filter_map(|line| line.split_once(phase));
        rows.map(|(number, _)| number.trim().parse().unwrap()).collect()
    };
    let steps = serde_json::from_str::<Value>(&out).unwrap()["newton_iterations"].as_u64().unwrap();
    assert_eq!(numbers("admm"), [1, 2, 5, 6]);
    assert_eq!(numbers("newton"), (7..7 + steps).collect::<Vec<_>>());
    assert!(table.contains("threads: 3"), "{table}");
}

#[test]
fn quiet_leaves_the_summary_alone() {
    let (code, out, messages) = run(&mut solve(PENTAGON, &["--quiet", "--threads", "1"]));
    assert_eq!((code, messages.as_str()), (0, ""));
    assert!(out.contains("solved") && out.contains("2.2360"), "{out}");
}

#[test]
fn a_solve_out_of_time_still_writes_its_point() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.sol");
    let (code, report) = pentagon_report(&["--time-limit", "1e-9", "--solution", path.to_str().unwrap()]);
    assert_eq!((code, &report["status"]), (4, &"time_limit".into()));
    assert_eq!(fs::read_to_string(path).unwrap().lines().next().unwrap().split(' ').count(), 6);
}

#[test]
fn an_endless_time_limit_is_no_limit() {
    assert_eq!(pentagon_report(&["--time-limit", "1e300"]).0, 0);
}

#[test]
fn bad_input_gets_a_message_and_neither_a_solve_nor_a_report() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("bad.dat-s"), "1\n1\n2\n1\n1 1 3 1 1\n").unwrap();
    let faults: [(&str, &[&str], &str); 8] = [
        ("bad.dat-s", &[], "bad.dat-s, line 5: expected a row index"),
        ("absent.dat-s", &[], "absent.dat-s"),
        (PENTAGON, &["--solution", "absent/out.sol"], "absent/out.sol"),
        (PENTAGON, &["--tol", "-1e-6"], "between 0 and 1"),
        (PENTAGON, &["--tol", "nan"], "between 0 and 1"),
        (PENTAGON, &["--time-limit", "-1"], "seconds"),
        (PENTAGON, &["--threads", "0"], "--threads"),
        (PENTAGON, &["--start", "magic"], "admm"),
    ];
    for (file, options, words) in faults {
        let (code, out, message) = run(solve(file, options).arg("--json").current_dir(folder.path()));
        assert_eq!((code, out.as_str()), (2, ""), "{message}");
        assert!(message.starts_with("error: ") && message.contains(words), "{message}");
    }
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let status = solve(PENTAGON, &[]).stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
    assert_eq!(status.code(), Some(0));
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_the_solve_with_a_report() {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    // MaxCut of a long cycle, to a tolerance that cannot be met.
    let n = 301;
    let entries: String = (1..=n).map(|i| format!("0 1 {i} {} -1\n{i} 1 {i} {i} 1\n", i % n + 1)).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, format!("{n}\n1\n{n}\n{}\n{entries}", "1 ".repeat(n))).unwrap();
    let mut command =
        solve(file.path().to_str().unwrap(), &["--json", "--tol", "1e-30", "--time-limit", "60"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();

    let mut progress = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    progress.find(|line| line.trim_start().starts_with("1 ")).unwrap();
    drop(progress);
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    assert_eq!(serde_json::from_slice::<Value>(&output.stdout).unwrap()["status"], "interrupted");
}

#[test]
fn each_preconditioner_can_be_named() {
    for name in ["diagonal", "scaled-gram", "weighted-gram", "low-rank", "assembled", "identity"] {
        let (code, report) = pentagon_report(&[
            "--method",
            "paper",
            "--tol",
            "1e-9",
            "--start-iterations",
            "5",
            "--preconditioner",
            name,
        ]);
        assert_eq!((code, &report["preconditioners"]), (0, &serde_json::json!([name])), "{report}");
    }
    let (code, _, message) = run(&mut solve(PENTAGON, &["--preconditioner", "jacobi"]));
    assert!(code == 2 && message.contains("diagonal"), "{message}");
}
