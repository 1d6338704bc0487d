//! `--checkpoint`, `--resume`, and runs that are cut short.

use crate::workspace::{Workspace, cycle, iterations};
use std::fs;
use std::process::Stdio;
use std::time::Duration;

/// A solve that goes on until it is stopped.
const ENDLESS: &str = "--start admm --tol 1e-30 --time-limit 120 --threads 1";

#[test]
fn a_killed_solve_is_resumed() {
    let workspace = Workspace::new();
    workspace.write("ring", cycle(41));
    let line = format!("maxcut ring {ENDLESS} --quiet --checkpoint state --checkpoint-interval 0");
    let mut child = workspace.command(&line).stdout(Stdio::null()).spawn().unwrap();
    while !workspace.path("state").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(1));
    }
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());

    let report = workspace.report("maxcut ring --checkpoint state --resume --history rows", 0);
    assert!(iterations(&report) > workspace.history("rows").len() as u64, "{report}");
    let bound = 20.5 * (1.0 + (std::f64::consts::PI / 41.0).cos());
    assert!((report["primal_objective"].as_f64().unwrap() - bound).abs() < 1e-3, "{report}");
}

#[test]
fn the_golden_checkpoints_still_resume() {
    let workspace = Workspace::new();
    for (name, start, next) in [("dense", "admm", "19"), ("factored", "factored", "6")] {
        workspace
            .report(&format!("solve {name}.dat-s --start {start} --resume {name}.ckpt --history rows"), 0);
        assert_eq!(workspace.history("rows")[0][0], next);
        let kept = workspace.report(&format!("solve {name}.dat-s --resume {name}.ckpt --tol 0.05"), 0);
        assert_eq!((iterations(&kept) + 1).to_string(), next, "the saved point is that good");
    }
}

#[test]
fn the_golden_checkpoints_of_the_other_cones_still_resume() {
    let workspace = Workspace::new();
    for (problem, checkpoint, next, error) in [
        ("complex.dat-c", "complex.ckpt", "7", 2e-6),
        ("conic.cbf", "conic.ckpt", "13", 2e-2),
        ("lorentz.cbf", "lorentz.ckpt", "11", 3e-3),
    ] {
        let resume = format!("solve {problem} --start admm --resume {checkpoint}");
        workspace.report(&format!("{resume} --history rows"), 0);
        assert_eq!(workspace.history("rows")[0][0], next);
        let saved = workspace.report(&format!("{resume} --tol 0.2"), 0);
        assert_eq!((iterations(&saved) + 1).to_string(), next, "the saved point is that good");
        assert!((0.5 * error..error).contains(&saved["eta_p"].as_f64().unwrap()), "{saved}");
    }
}

#[test]
fn the_golden_factor_with_a_free_block_is_read_whole() {
    let saved = Workspace::new().report("solve free.cbf --start factored --resume free.ckpt --tol 0.2", 0);
    assert_eq!(iterations(&saved), 9);
    assert!((saved["primal_objective"].as_f64().unwrap() + 0.999_835_248_7).abs() < 1e-9, "{saved}");
    assert!(saved["eta_p"].as_f64().unwrap() < 1e-4, "{saved}");
}

#[test]
fn a_limit_leaves_a_checkpoint() {
    let workspace = Workspace::new();
    workspace.report("solve dense.dat-s --resume dense.ckpt --time-limit 0 --checkpoint state", 4);
    workspace.report("solve dense.dat-s --resume state", 0);
}

#[test]
fn a_wrong_checkpoint_is_refused_and_left_alone() {
    let workspace = Workspace::new();
    let good = fs::read(workspace.path("dense.ckpt")).unwrap();
    let mut flipped = good.clone();
    flipped[good.len() / 2] ^= 1;
    workspace.write("flipped", flipped);
    workspace.write("short", &good[..good.len() - 3]);
    workspace.write("changed.dat-s", workspace.read("dense.dat-s").replace("0 2 1 1 1", "0 2 1 1 2"));
    for (line, words) in [
        ("factored.dat-s --checkpoint dense.ckpt --resume", "another problem: the size differs"),
        ("changed.dat-s --checkpoint dense.ckpt --resume", "another problem: C differs"),
        ("dense.dat-s --resume flipped", "flipped: the checkpoint is damaged"),
        ("dense.dat-s --resume short", "short: the checkpoint is damaged"),
        ("dense.dat-s --resume dense.sol", "dense.sol: expected a checkpoint"),
        ("dense.dat-s --checkpoint absent --resume", "absent: "),
        ("dense.dat-s --resume", "--checkpoint FILE"),
        ("dense.dat-s --resume dense.ckpt --warm-start dense.sol", "cannot be used with"),
        ("dense.dat-s --checkpoint-interval 5", "--checkpoint <FILE>"),
    ] {
        workspace.refusal(&format!("solve {line}"), words);
    }
    assert_eq!(fs::read(workspace.path("dense.ckpt")).unwrap(), good);
}

#[cfg(unix)]
#[test]
fn the_draft_of_a_killed_run_with_the_same_id_is_no_obstacle() {
    let workspace = Workspace::new();
    let script = "touch .hubersdp-$$-0.tmp; exec \"$0\" solve dense.dat-s --solution out";
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_hubersdp")]).current_dir(workspace.path(""));
    assert!(shell.output().unwrap().status.success());
}

#[cfg(unix)]
#[test]
fn ctrl_c_during_reading_still_gives_a_report() {
    use std::io::Write;
    use std::process::Command;

    let workspace = Workspace::new();
    assert!(Command::new("mkfifo").arg(workspace.path("pipe")).status().unwrap().success());
    let mut command = workspace.command(&format!("maxcut pipe {ENDLESS} --quiet --json --solution out"));
    let child = command.stdout(Stdio::piped()).spawn().unwrap();
    // This returns once the program has opened its input.
    let mut pipe = fs::File::options().write(true).open(workspace.path("pipe")).unwrap();
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    pipe.write_all(cycle(101).as_bytes()).unwrap();
    drop(pipe);
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    assert!(String::from_utf8(output.stdout).unwrap().contains("\"interrupted\""));
    assert_eq!(workspace.read("out").lines().next().unwrap().split(' ').count(), 101);
}
