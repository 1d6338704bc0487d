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
        "country,2019,2020\na,1.5,2\nb,-3,4.25\nc,5,6\n",
        "2020;2010\n1.5;2\n-3;4.25\n5;6\n",
        "rate,2020\n1.5,2\n-3,4.25\n5,6\n",
        ",0,1\n0,1.5,2\n1,-3,4.25\n2,5,6\n",
        "\t0\t1\n0\t1.5\t2\n1\t-3\t4.25\n2\t5\t6\n",
        "0,1\n1.5,2.0\n-3.0,4.25\n5.0,6.0\n",
        ",1,0\n0,1.5,2\n1,-3,4.25\n2,5,6\n",
        "date,a,b\n5 Jan 2020 10:00,1.5,2\n6 Feb 2021 10:00,-3,4.25\n9 Mar 2020 11:00,5,6\n",
        "Room 1 2 3\t1.5\t2\nRoom 2 2 3\t-3\t4.25\nRoom 7 1 1\t5\t6\n",
        "\"a\" \"b\"\n\"17\" 1.5 2\n\"42\" -3 4.25\n\"3\" 5 6\n",
        "customerid,a,b\n7,1.5,2\n3,-3,4.25\n9,5,6\n",
        "Id,a,b\n1,1.5,2\n2,-3,4.25\n3,5,6\n",
        "Unnamed: 0,acid,CustomerID,b,group_id\n7,1.5,12,2,1\n3,-3,11,4.25,1\n9,5,15,6,2\n",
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

#[test]
fn a_first_row_in_doubt_gets_a_warning_and_can_be_settled() {
    for (text, rows, words, header) in [
        ("0,1,2\n5,3,4\n2,9,9\n", 3, "give --header", true),
        ("0,1,2\n0.5,0.3,0.4\n0.2,0.9,0.9\n", 2, "give --no-header", false),
        ("1982,2164\n2999,1803\n2438,1185\n", 3, "give --header", true),
        ("name,1,2,3\na,4,5,1\nb,1,9,2\n", 3, "give --header", true),
        ("country,2019\na,1500\nb,3000\n", 3, "give --header", true),
        ("0\n0.13\n0.1\n", 3, "give --header", true),
        ("gene,0,6,24\na,1.1,2.2,0.3\nb,0.1,7.5,30.5\n", 2, "give --no-header", false),
        ("shop,201901,201902\na,1,2\nb,4,3\n", 2, "give --no-header", false),
        ("a,1990,1995\nb,1650,1655\nc,1500,1510\n", 2, "give --no-header", false),
        ("s,400.5,401,401.5\na,0.5,0.3,0.4\nb,0.2,0.9,0.9\n", 2, "give --no-header", false),
    ] {
        let mut selection = Selection::default();
        let table = parse_table("t", text, &selection).unwrap();
        assert!(table.values().nrows() == rows && table.reading().warnings[0].contains(words), "{text}");
        selection.header = Some(header);
        let table = parse_table("t", text, &selection).unwrap();
        assert!(table.values().nrows() == 5 - rows && table.reading().warnings.is_empty(), "{text}");
    }
}

#[test]
fn rows_that_only_resemble_a_header_stay() {
    for text in [
        "1,2\n3.5,4.5\n5.5,6.5\n",
        "1990,2001\n1985,2004\n1970,1999\n",
        "0,1\n1,0\n1,1\n",
        "1999,3\n1,2\n3,4\n",
    ] {
        let table = parse_table("t", text, &Selection::default()).unwrap();
        assert_eq!((table.values().shape(), table.reading().warnings.len()), ((3, 2), 0), "{text}");
    }
    let table = parse_table("t", "index,valid\n1.5,1\n1.3,2\n", &Selection::default()).unwrap();
    assert_eq!(table.column_names(), ["index", "valid"]);
    assert_eq!(
        parse_table("t", "liquid,x\n40,1\n55,2\n", &Selection::default()).unwrap().values().ncols(),
        2
    );
    assert!(
        parse_table("t", "a 1\t2\nb 4\t6\n", &Selection::default()).unwrap().reading().warnings[0]
            .contains("--format blanks")
    );
    assert_eq!(parse_table("t", "id,x\n1,5\n2,6\n", &choose(&["id"])).unwrap().column_names(), ["id"]);
}
