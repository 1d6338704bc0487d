//! The Biq Mac reader.

use hubersdp::io::{BiqOptions, parse_biq, parse_biq_with};

#[test]
fn either_triangle_or_both_give_the_upper_one() {
    let files = [
        "3 2\n1 1 -4\n1 3 2.5\n",
        "# comment\r\n3 2\r\n\r\n3,1,2.5\r\n1,1,-4 % note",
        "\u{feff}3 3\n1 3 2.5\n3 1 2.5\n1 1 -4\n",
        "3\n-4 0 2.5\n0 0 0\n2.5 0 0\n",
        "3\n-4 0 5 0\n0 0 0 0 0\n",
        "2\n3 2\n1 1 -4\n1 3 2.5\n1 1\n1 1 7\n",
    ];
    for file in files {
        let form = parse_biq("q", file).unwrap();
        assert_eq!((form.variables(), form.entries()), (3, &[(0, 0, -4.0), (0, 2, 2.5)][..]), "{file}");
    }
}

#[test]
fn faults_name_their_line() {
    let faults = [
        ("", "q: expected the numbers of variables and entries"),
        ("0 0\n", "line 1: expected the number of variables"),
        ("1 1 5\n", "line 1: expected the line to end"),
        ("2 2\n1 1 1\n", "line 1: expected the 2 entries"),
        ("200000 1\n1 1 1\n", "line 1: 200000 variables"),
        ("2\n1 2\n2\n", "line 1: expected the 2 x 2 entries"),
        ("2\n3 1\n1 1 1\n", "q: expected the numbers of variables and entries"),
        ("2 1\n1 3 1\n", "line 2: expected a column index"),
        ("2 1\n1 2\n", "line 2: expected the entry's value"),
        ("2 1\n1 2 nan\n", "line 2: expected the entry's value"),
        ("2 1\n1 2 1,5\n", "line 2: expected the line to end"),
        ("2 2\n1 2 1\n2 1 3\n", "line 3: entry (1, 2) of the symmetric matrix is 3 here, but 1 on line 2"),
    ];
    for (file, words) in faults {
        let message = parse_biq("q", file).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn an_instance_is_picked_from_a_file_of_several() {
    let (file, mut options) = ("2\n3 1\n1 3 2.5\n1 1\n1 1 7\n", BiqOptions::default());
    assert!(parse_biq("q", file).unwrap().reading().warnings[0].contains("first of the file's 2 problems"));
    options.instance = Some(2);
    assert_eq!(parse_biq_with("q", file, options).unwrap().entries(), [(0, 0, 7.0)]);
    options.instance = Some(3);
    assert!(parse_biq_with("q", file, options).unwrap_err().to_string().contains("no instance 3"));
}
