//! The SDPA reader, and through it the text layer.

use flate2::{Compression, write::GzEncoder};
use hubersdp::io::{parse_problem, read_problem};
use hubersdp::maps::RowTerms;
use hubersdp::{Block, BlockMatrix, Cone, Error, LinearConstraintMap, Sense};
use std::io::Write;

const HEADER: &str = "2\n2\n2 -2\n1.5 -2\n";
const ENTRIES: &str = "0 1 1 2 3\n0 2 2 2 -4\n1 1 1 1 1\n1 2 1 1 0.25\n2 1 1 2 50\n";

fn plain() -> String {
    format!("{HEADER}{ENTRIES}")
}

/// All that a file says, in a form that can be compared.
fn meaning(contents: impl Into<Vec<u8>>) -> (Vec<f64>, BlockMatrix, Option<RowTerms>) {
    let problem = parse_problem("test", contents).unwrap();
    (problem.rhs().to_vec(), problem.cost().to_matrix(), problem.map().list_rows())
}

#[track_caller]
fn assert_refused(contents: impl Into<Vec<u8>>, at: Option<usize>, words: &str) {
    match parse_problem("test", contents) {
        Err(Error::Parse { file, line, reason, .. }) => {
            assert_eq!((file.as_str(), line), ("test", at), "{reason}");
            assert!(reason.contains(words), "no {words:?} in {reason:?}");
        }
        other => panic!("expected a parse error, got {other:?}"),
    }
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_file_becomes_the_maximisation_it_describes() {
    let problem = parse_problem("test", plain()).unwrap();
    let cone = Cone::new([Block::Psd(2), Block::Nonnegative(2)]);
    assert_eq!((problem.sense(), problem.map().cone()), (Sense::Maximize, &cone));
    assert_eq!(problem.rhs(), [1.5, -2.0]);
    assert_eq!(*problem.cost().to_matrix(), [0.0, 3.0, 3.0, 0.0, 0.0, -4.0]);
    let mut adjoint = BlockMatrix::zeros(&cone);
    problem.map().add_adjoint(&[4.0, 2.0], adjoint.view_mut());
    assert_eq!(*adjoint, [4.0, 100.0, 100.0, 0.0, 1.0, 0.0]);
}

#[test]
fn dialects_mean_the_same() {
    let headers = [
        "\"A title\n* more\n\n  2 = mDIM\n 2=nBLOCK\n(2, -2) = bLOCKsTRUCT\n{+1.5, -2.0}\n",
        "2 constraints\n2 blocks\n2\n-2 sizes\n1.5\n* in between\n\t-2\n",
        "2.0\n2e0\n{+2,-2.0}\n+0.15D+01 -2.0d0 \"b\n",
        "\u{201c}pasted\n2\n2\n2\u{a0}\u{2212}2\n1.5 -2\n",
    ];
    let entries = [
        "2 1 2 1 5e1 * lower triangle\n1 2 1 1 .25\"x\n\n1 1 1 1 1.\n0 2 2 2 -4\n0 1 2 1 3",
        "0,1,1,2,3\n{0 2 2 2 -4}\n1.0 1.0 1.0 1.0 1.0\n1 2 1 1 2.5D-1\n2 1 1 2 50\n2 1 1 1 0\n\x1a",
    ];
    let with_headers = headers.map(|header| format!("{header}{ENTRIES}"));
    for dialect in with_headers.into_iter().chain(entries.map(|entries| format!("{HEADER}{entries}"))) {
        assert_eq!(meaning(dialect.as_str()), meaning(plain()), "{dialect}");
    }
}

#[test]
fn encodings_and_line_ends_mean_the_same() {
    let text = format!("\"Lovász\n{}", plain());
    let marked = format!("\u{feff}{text}");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let forms: [Vec<u8>; 9] = [
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.chars().map(|character| character as u8).collect(),
        marked.as_str().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
        gzip(&marked),
        [gzip(HEADER), gzip(ENTRIES)].concat(),
    ];
    for (k, form) in forms.into_iter().enumerate() {
        assert_eq!(meaning(form), meaning(plain()), "form {k}");
    }
}

#[test]
fn constraints_may_be_empty_or_absent() {
    let empty = parse_problem("test", "2\n1\n1\n0 7\n2 1 1 1 3\n").unwrap();
    assert_eq!(empty.map().row_norms(), Some(vec![0.0, 3.0]));
    for rhs in ["", "\n", "{}\n"] {
        let (rhs, cost, _) = meaning(format!("0\n1\n1\n{rhs}0 1 1 1 -2\n"));
        assert_eq!((rhs, cost.to_vec()), (vec![], vec![-2.0]));
    }
}

#[test]
fn a_right_hand_side_wrapped_in_fives_is_not_taken_for_entries() {
    let (rhs, ..) = meaning("10\n1\n1\n1 1 1 1 1\n0 1 1 1 1\n0 1 1 1 9\n");
    assert_eq!(rhs, [1.0, 1.0, 1.0, 1.0, 1.0, 0.0, 1.0, 1.0, 1.0, 1.0]);
}

#[test]
fn a_bad_entry_is_named_with_its_line() {
    let faults = [
        ("3 1 1 1 1", "a matrix number (from 0 to 2), found `3`"),
        ("1 0 1 1 1", "a block number (from 1 to 2), found `0`"),
        ("1 1 -1 1 1", "a row index"),
        ("1 1 1.5 2 1", "a row index"),
        ("1 1 2 18446744073709551618 1", "a column index"),
        ("1 2 1 2 1", "block 2 is diagonal"),
        ("1 1 2 2 NaN", "(a finite number), found `NaN`"),
        ("1 1 2 2 1e999", "found `1e999`"),
        ("1 1 2 2 2*3", "found `2*3`"),
        ("1 1 2 2", "found the end of the line"),
        ("1 1 2 2 1,5", "the line to end"),
        ("2 1 2 1 50", "entry (1, 2) of block 1 of matrix 2 was already given on line 9"),
        ("0 2 2 2 3", "already given on line 6"),
        ("*INTEGER", "*INTEGER section"),
        ("*rank1", "*RANK1 section"),
    ];
    for (line, words) in faults {
        for end in ["\n", "\r\n", "\r"] {
            assert_refused(format!("{}{line}\n", plain()).replace('\n', end), Some(10), words);
        }
    }
}

#[test]
fn a_bad_header_is_named_with_its_line() {
    assert_refused("", None, "the number of constraints, found the end of the file");
    assert_refused("-1\n", Some(1), "the number of constraints");
    assert_refused("1\n0\n", Some(2), "the number of blocks");
    assert_refused("1\n2\n2 0\n", Some(3), "a block size");
    assert_refused("1\n1\n2 2\n1\n", Some(3), "the sizes of 1 block");
    assert_refused("1\n1\n2\n1 2\n", Some(4), "the 1 value(s) of the right-hand side, found `2`");
    assert_refused("2\n1\n2\n1 inf\n", Some(4), "found `inf`");
    assert_refused("6\n1\n2\n1\n0 1 1 1 1\n1 1 1 1 1\n", Some(4), "right-hand side, found 1");
}

#[test]
fn claims_that_the_file_does_not_back_are_refused() {
    assert_refused("200000\n1\n1\n1\n", Some(4), "found 1");
    assert_refused("1\n200000\n1\n", None, "the end of the file");
    assert_refused("1\n1\n5000\n1\n1 1 1 1 1\n", None, "add up to 5000");
}

#[test]
fn dense_files_mean_the_same() {
    let bodies = [
        "{ { {0, 3}, {3, 0} } {0, -4} }\n{ { {1, 0}, {0, 0} } {.25, 0} }\n{\n{ {0, 50},\n{50, 0} }\n{0, 0}\n}",
        "0 3\n3 0\n0 -4\n* F1\n1 0\n0 0\n.25 0\n\n0 50 50 0 0 0\n",
        "{0 3 3 0 0\n-4 1 0 0 0\n.25 0 0 50 50\n0 0 0}\n",
    ];
    for body in bodies {
        assert_eq!(meaning(format!("{HEADER}{body}")), meaning(plain()), "{body}");
    }
}

#[test]
fn dense_rows_of_five_are_not_taken_for_entries() {
    let dense = format!("0\n1\n5\n{}", "1 1 1 1 1\n".repeat(5));
    assert_eq!(*meaning(dense).1, [1.0; 25]);
    // Ten numbers, as a dense file with this header has.
    assert_refused("1\n2\n-2 -3\n1\n0 1 1 1 1\n1 2 4 4 1\n", Some(6), "a row index");
}

#[test]
fn a_bad_dense_matrix_is_named_with_its_line() {
    let refused = |body: &str, line, words| assert_refused(format!("1\n1\n2\n1\n{body}"), Some(line), words);
    refused("{1 0 0 1}\n{1 0\n0", 7, "the 4 numbers of block 1 of the dense matrix F1, found 3");
    refused("{1 0 0 1}\n{1 2\n3 1}", 6, "F1 is not symmetric: (1, 2)");
    refused("1 0 0 1\n1 0 0 nan", 6, "found `nan`");
    refused("{1 0 0 1}\n{1 0 0 1}\n7", 7, "the file to end");
    refused("1 0 0 1\n1 0 0 1\n*INTEGER\n", 7, "*INTEGER");
    refused(
        "0 1 1 1\n1 1 1 1 1\n",
        5,
        "found 4 field(s); as dense SDPA the matrices would have 8 numbers, not 9",
    );
}

#[test]
fn what_is_not_text_is_refused() {
    let packed = gzip(&plain());
    assert_refused(&packed[..packed.len() - 10], None, "gzip");
    assert_refused(b"\x7fELF\0\0\0", None, "binary");
    assert_refused(b"\xff\xfe1\0\n", None, "UTF-16");
    assert!(matches!(read_problem("no/such/file"), Err(Error::Io { file, .. }) if file == "no/such/file"));
}

#[test]
fn a_file_of_many_chunks_keeps_every_entry_and_line_number() {
    let n = 400;
    let value = |i: usize, j: usize| (1 + i * n + j) as f64 / 7.0;
    let mut text = format!("1\n1\n{n}\n1\n");
    for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        text += &format!("0 1 {} {} {}\n", i + 1, j + 1, value(i, j));
    }
    assert!(meaning(text.as_str()).1 == BlockMatrix::from_fn(&Cone::psd(n), |_, i, j| value(i, j)));
    assert_refused(format!("{text}0 1 1 2 1\n"), Some(text.lines().count() + 1), "on line 6");
    let two_faults = text.replace("\n0 1 300 1 ", "\nearly ") + "late\n";
    assert_refused(two_faults, Some(5 + 299 * 300 / 2), "`early`");
}

#[test]
fn damage_to_any_byte_gives_a_problem_or_a_parse_error() {
    for at in 0..plain().len() {
        for byte in 0..=u8::MAX {
            let mut damaged = plain().into_bytes();
            damaged[at] = byte;
            for contents in [&damaged[..], &damaged[..=at]] {
                assert!(matches!(parse_problem("test", contents), Ok(_) | Err(Error::Parse { .. })));
            }
        }
    }
}
