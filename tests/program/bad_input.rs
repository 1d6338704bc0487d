//! Faulty, unsupported and oversized files, through the program.

use crate::files::{Mat, SPARSE, gzip, pipe};

#[track_caller]
fn assert_refused(arguments: &str, input: impl AsRef<[u8]>, words: &[&str]) {
    let (code, out, message) = pipe(arguments, input);
    assert_eq!((code, out.as_str(), message.lines().count()), (2, "", 1), "{message}");
    for words in words.iter().chain(&["standard input"]) {
        assert!(message.contains(words), "no {words:?} in {message:?}");
    }
}

#[track_caller]
fn assert_too_large(verb: &str, input: impl AsRef<[u8]>, cause: &str) {
    let words = [cause, "the limit is 1.0 GB", "raise it with --memory-limit"];
    assert_refused(&format!("{verb} - --memory-limit 1G"), input, &words);
}

#[test]
fn a_fault_is_one_message_with_the_file_and_the_line() {
    let faults = [
        ("1 2 1 2 NaN", "a finite number"),
        ("1 2 1 2 1e999", "a finite number"),
        ("1 2 1 3 1", "a column index (from 1 to 2)"),
        ("1 2 1", "found the end of the line"),
        ("0 2 2 1 2", "already given on line 6"),
        ("*INTEGER", "*INTEGER"),
        ("*RANK1", "*RANK1"),
    ];
    for (line, words) in faults {
        assert_refused("solve -", format!("{SPARSE}{line}"), &["line 10", words]);
    }
    assert_refused("maxcut -", "3 2\n1 2 1\n", &["line 1", "the 2 edges"]);
    assert_refused("maxcut -", "1 2 1\n2 1 3\n", &["line 2", "on line 1"]);
    assert_refused("biq -", "3 2\n1 2 1\n", &["line 1", "the 2 entries"]);
    assert_refused("tensor -", "1 1 1\n1 0 1\n", &["line 2", "an index"]);
    assert_refused("cluster -k 1 -", "1,234\t5\n2,345\t6\n3.5\t7\n", &["line 1", "decimals or thousands"]);
}

#[test]
fn unsupported_cones_and_versions_are_named() {
    let mat = Mat::default();
    for (field, words) in [("e", "K.e"), ("p", "K.p")] {
        let mut variables = mat.example();
        variables[3] = mat.cones(&[(field, &[3.0]), ("l", &[2.0])]);
        assert_refused("solve -", mat.file(&variables), &[words, "not supported"]);
    }
    let four = [[0_u32, 1, 1, 0, 2].map(u32::to_le_bytes).concat(), b"b\0".into(), vec![0; 8]].concat();
    assert_refused("solve -", four, &["MAT version 4", "save -v7"]);
    assert_refused("solve -", format!("{:124}\0\x02IM", "MATLAB 7.3 MAT-file"), &["MAT version 7.3"]);
    assert_refused("solve -", "# Created by Octave 9\n# name: A\n", &["Octave's text"]);
}

#[test]
fn a_huge_claim_is_refused_with_the_estimate_and_the_limit() {
    let rows = "line 1: `4000000000` as the number of constraints needs about 512.0 GB";
    assert_too_large("solve", "4000000000\n1\n1\n1\n", rows);
    assert_too_large("convert", "1\n4e9\n1\n1\n", "the number of blocks");
    assert_too_large("solve", "1\n1\n-2000000000\n1\n1 1 1 1 1\n", "a block size");
    assert_too_large("solve", "1\n1\n100000\n1\n1 1 1 1 1\n", "80.0 GB");
    assert_too_large("maxcut", "4000000000 1\n1 2 1\n", "the number of vertices");
    assert_too_large("maxcut", "%%MatrixMarket matrix array real general\n2e9 2e9\n", "256.0 GB");
    assert_too_large("maxcut --format metis", "2000000000 1 1\n", "256.0 GB");
    assert_too_large("biq", "2000000000\n1\n", "256.0 GB");
    assert_too_large("solve", "1\n1\n2000000000L\n1\n", "a block size");
    assert_too_large("theta", "p edge 3 4000000000\ne 1 2\n", "the number of edges");
    assert_too_large("biq", "4000000000 1\n1 2 1\n", "the number of variables");
}

#[test]
fn a_huge_claim_in_a_mat_file_is_refused() {
    let mat = Mat { compressed: true, ..Mat::default() };
    assert_too_large("solve", mat.file(&[mat.cones(&[("l", &[2e9])])]), "K.l needs");
    let mut variables = mat.example();
    variables[0][4..8].copy_from_slice(&4_000_000_000_u32.to_le_bytes());
    assert_too_large("solve", mat.file(&variables), "unpacking A");
    let mut variables = Mat { sparse: true, ..mat }.example();
    variables[1][32..36].copy_from_slice(&2_000_000_000_u32.to_le_bytes());
    assert_too_large("solve", mat.file(&variables), "b needs");
}

#[test]
fn a_gzip_without_end_is_refused() {
    let endless = gzip("1 1 1 1 1\n".repeat(100_000)).repeat(10_000);
    assert_too_large("solve", &endless, "the gzip data expands");
    assert_refused("tensor - --memory-limit 8M", &endless, &["needs about", "the limit is 8 MB"]);
    assert_refused("solve -", gzip(vec![0; 100_000]).repeat(10_000), &["binary data"]);
}

#[test]
fn every_reader_counts_its_lines_against_the_limit() {
    let lines = "1 1 1 1 1\n".repeat(20_000);
    let edges = "1 2 1\n".repeat(20_000);
    let (sdpa, biq) = (format!("1\n1\n1\n1\n{lines}"), format!("2 1\n{edges}"));
    for (verb, input) in
        [("solve", &sdpa), ("maxcut", &edges), ("biq", &biq), ("tensor", &lines), ("cluster -k 2", &lines)]
    {
        assert_refused(&format!("{verb} - --memory-limit 1MiB"), input, &["what it describes needs"]);
    }
}

#[test]
fn a_problem_too_large_to_solve_is_refused_until_the_limit_is_raised() {
    let file = "1\n1\n100\n1\n1 1 1 2 1\n";
    let (code, _, message) = pipe("solve - -q --start admm --memory-limit 100k", file);
    assert!(code == 2 && message.contains("order 100 needs about 1 MB"), "{message}");
    assert_eq!(pipe("solve - -q --start admm --memory-limit 0.1GB", file).0, 0);
    for size in ["0", "8X", "G", "nan"] {
        let (code, _, message) = pipe(&format!("solve - --memory-limit {size}"), file);
        assert!(code == 2 && message.contains("expected a size"), "{message}");
    }
}
