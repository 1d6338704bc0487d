//! What a run shows and leaves of its progress.

use crate::workspace::{Workspace, iterations};

const TWO_PHASES: &str = "solve dense.dat-s --start admm --start-iterations 4";

#[test]
fn the_history_has_a_row_for_each_iteration() {
    let workspace = Workspace::new();
    let report = workspace.report(&format!("{TWO_PHASES} --quiet --history rows"), 0);
    let (text, rows) = (workspace.read("rows"), workspace.history("rows"));
    let titles: Vec<&str> = text.lines().next().unwrap().split(',').collect();
    let column = |title| titles.iter().position(|&other| other == title).unwrap();
    assert_eq!(rows.len() as u64, iterations(&report));
    for (number, row) in (1..).zip(&rows) {
        assert_eq!((row.len(), &row[column("iteration")]), (titles.len(), &number.to_string()));
        assert_eq!(row[column("phase")], if number <= 4 { "admm" } else { "newton" });
        assert_eq!(row[column("rank")].is_empty(), number <= 4);
    }
    for key in ["primal_objective", "dual_objective", "eta_p", "gap"] {
        let last: f64 = rows[rows.len() - 1][column(key)].parse().unwrap();
        assert!((last - report[key].as_f64().unwrap()).abs() < 1e-12, "{key}");
    }
}

#[test]
fn the_plot_names_the_errors_and_the_phases_that_ran() {
    let workspace = Workspace::new();
    for (options, phases) in [("", [true, true, false]), (" --warm-start dense.sol", [false; 3])] {
        workspace.report(&format!("{TWO_PHASES} --plot p.svg{options}"), 0);
        let svg = workspace.read("p.svg");
        let has_label = |label| svg.lines().any(|line| line == label);
        assert!(svg.starts_with("<svg") && svg.ends_with("</svg>\n"));
        assert!(
            ["eta_p", "eta_d", "eta_c", "gap", "cone", "seconds", "tolerance"].into_iter().all(has_label)
        );
        assert_eq!(["admm", "newton", "interior"].map(has_label), phases);
        let is_curve = |line: &str| line.starts_with("<polyline") && line.matches(',').count() > 4;
        assert_eq!(svg.lines().any(is_curve), phases[0]);
    }
}

#[test]
fn every_output_path_is_checked_before_the_input_is_read() {
    let workspace = Workspace::new();
    for option in ["solution", "definite-solution", "checkpoint", "history", "plot", "answer", "export"] {
        workspace.refusal(&format!("maxcut absent --{option} nowhere/out"), "nowhere/out");
    }
}

#[test]
fn a_closed_pipe_costs_no_file() {
    let workspace = Workspace::new();
    for line in ["solve dense.dat-s --solution out --history rows", "check dense.dat-s out"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status = workspace.command(line).stdout(writer.try_clone().unwrap()).stderr(writer).status();
        assert_eq!(status.unwrap().code(), Some(0));
    }
    assert!(!workspace.history("rows").is_empty());
}

#[cfg(target_os = "linux")]
#[test]
fn only_a_terminal_gets_the_live_line() {
    use std::io::Read;
    use std::os::fd::{FromRawFd, OwnedFd};
    use std::ptr::{null, null_mut};

    let workspace = Workspace::new();
    let (mut ours, mut theirs) = (0, 0);
    // SAFETY: the two pointers are valid, the others may be null, and nothing else owns the new descriptors.
    let (mut screen, terminal) = unsafe {
        assert_eq!(libc::openpty(&mut ours, &mut theirs, null_mut(), null(), null()), 0);
        (std::fs::File::from_raw_fd(ours), OwnedFd::from_raw_fd(theirs))
    };
    let mut command = workspace.command(TWO_PHASES);
    let mut child =
        command.env("TERM", "xterm").stdout(std::process::Stdio::null()).stderr(terminal).spawn().unwrap();
    drop(command);
    let mut shown = Vec::new();
    // Reading fails once the other end is closed.
    let _ = screen.read_to_end(&mut shown);
    assert!(child.wait().unwrap().success());
    let shown = String::from_utf8_lossy(&shown);
    assert!(shown.contains("newton, iteration 5, worst error ") && shown.contains("5   newton"), "{shown}");

    let piped = workspace.command(TWO_PHASES).env("TERM", "xterm").output().unwrap().stderr;
    let piped = String::from_utf8(piped).unwrap();
    assert!(
        piped.contains("5   newton") && !piped.contains("worst error") && !piped.contains('\x1b'),
        "{piped}"
    );
}
