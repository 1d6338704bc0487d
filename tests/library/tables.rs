//! The table reader.

use hubersdp::faer::mat;
use hubersdp::io::{Selection, parse_table};

fn choose(columns: &[&str]) -> Selection {
    Selection::default().with_columns(columns.iter().copied())
}

#[test]
fn every_dialect_gives_the_same_numbers() {
    for text in [
        "1.5,2\n-3,4.25\n5,6",
        "  1.5   2\r -3 4.25\r\r 5\t6\r",
        "a, b\n1.5, 2\n-3, 4.25\n5, 6\n",
        "Survey 2024,,\n\nname,a,b\n\"Doe, \"\"J\"\"\",\"1.5\",2\nx y,-3,4.25\n,5,6\n,,\n",
        "Survey of 2024\na b\n1.5 2\n-3 4.25\n5 6",
        "```csv\nx,1.5,2\ny,-3,4.25\nz,5,6\nTotal,3.5,12.25\n```",
        "sep=;\na;b\n1,5;2\n-3;4,25\n5;6\n",
        "name\ta\tb\nNew York\t1,5\t2\nRome\t-3\t4,25\nOslo\t5\t6\n",
        "\u{feff}# 7, 8\n,a,b\n0,1.5,2\n1,-3,4.25\n2,5,6\n",
    ] {
        let table = parse_table("t", text, &Selection::default()).unwrap();
        assert_eq!(table.values(), mat![[1.5, 2.0], [-3.0, 4.25], [5.0, 6.0]].as_ref(), "{text}");
    }
}

#[test]
fn rows_and_columns_can_be_chosen_around_missing_values() {
    let text = "kind,a,b,c\nx,1,2,3\ny,4,5,?\nz,7,8,9\n";
    let top = parse_table("t", text, &Selection::default().with_rows(1)).unwrap();
    assert_eq!(top.values(), mat![[1.0, 2.0, 3.0]].as_ref());
    assert_eq!(top.notices(), ["skipping column 1 (kind), which is not numeric"]);
    for columns in [&["a", "3"][..], &["2-3"]] {
        let table = parse_table("t", text, &choose(columns)).unwrap();
        assert_eq!(table.values(), mat![[1.0, 2.0], [4.0, 5.0], [7.0, 8.0]].as_ref());
    }
    for column in ["d", "0", "2-5"] {
        let error = parse_table("t", text, &choose(&[column])).unwrap_err().to_string();
        assert!(error.contains(&format!("no column `{column}`")), "{error}");
    }
}

#[test]
fn a_fault_names_its_row_and_column() {
    for (text, message) in [
        ("a,b\n1,2\n3,?\n", "t, line 3: row 2, column 2 (b): the value is missing"),
        ("1,2\n,4\n5,6", "t, line 2: row 2, column 1: the value is missing"),
        ("1\t2\t3\n4\t\t6\n7\t8\t9", "t, line 2: row 2, column 2: the value is missing"),
        ("1,2\n3,4\n5", "t, line 3: row 3, column 2: the value is missing"),
        ("1,2O\n3,4\n5,6", "t, line 1: row 1, column 2: expected a finite number, found `2O`"),
        ("1,2\n3,1e999", "t, line 2: row 2, column 2: expected a finite number"),
        ("1,2\n3,4,5\n6,7", "t, line 2: row 2 has 3 cells"),
        ("1,a\n2,\"b\n3,c", "t, line 2: row 2 has a quote that is not closed"),
        ("\"1,200\",2\n3,4", "t, line 1: cannot tell whether the comma"),
        ("1,5;2\n3.5;4", "t, line 1: cannot tell whether the comma"),
        ("a,b\nc,d", "t: expected a table with a column of numbers"),
    ] {
        let error = parse_table("t", text, &Selection::default()).unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
}
