//! The graph reader.

use hubersdp::io::parse_graph;

fn read(contents: &str) -> (usize, Vec<(usize, usize, f64)>) {
    let graph = parse_graph("test", contents).unwrap();
    (graph.vertices(), graph.edges().to_vec())
}

#[test]
fn every_format_gives_the_same_path() {
    let forms = [
        "4 3\n1 2 1\n3 2 1\n3 4 1\n",
        "4 3\n1 2\n2 3\n3 4\n",
        "c a path\np edge 4 3\ne 3 4\ne 1 2\ne 2 3\n",
        "p col 4 3\ne 1 2\ne 2 1\ne 2 3\ne 3 2\ne 3 4\ne 4 3\n",
        "p col 4 6\ne 1 2\ne 2 1\ne 2 3\ne 3 2\ne 3 4\ne 4 3\n",
        "# from one\n1,2\n2,3\n3,4\n",
        "\"1\";\"2\"\n2;3\n3;4\n",
        "% from zero\n0 1\n1 2\n2 3\n",
        "4 3\n3 2\n2 1\n",
        "1 2 1.0\n2 2 9\n2 3 1\n3 4 1\n2 1 1\n",
    ];
    for form in forms {
        assert_eq!(read(form), (4, vec![(0, 1, 1.0), (1, 2, 1.0), (2, 3, 1.0)]), "{form}");
    }
}

#[test]
fn weights_and_isolated_vertices_are_kept() {
    assert_eq!(read("5 2\n1 2 -1\n3 1 2.5\n"), (5, vec![(0, 1, -1.0), (0, 2, 2.5)]));
    assert_eq!(read("p edge 3 1\ne 1 2 7\n"), (3, vec![(0, 1, 7.0)]));
    assert_eq!(read("3 0\n"), (3, vec![]));
}

#[test]
fn a_fault_is_named_with_its_line() {
    let faults = [
        ("# nothing\n", "test: expected a graph"),
        ("3 2\n1 2 1\n", "line 1: expected the 2 edges that this header announces, found 1"),
        ("p edge 3 1\ne 1 2\ne 2 3\n", "line 1: expected the 1 edges"),
        ("3 1\n1 4 1\n", "line 2: expected a vertex (from 1 to 3), found `4`"),
        ("3 1\n0 1 1\n", "line 2: expected a vertex"),
        ("3 1\n1 2 nan\n", "line 2: expected the edge's weight (a finite number)"),
        ("p edge 3 1\nn 1 5\n", "line 2: expected an edge"),
        ("1 2 1\n2 3 1\n2 1 5\n", "line 3: edge (1, 2) has the weight 5 here, but 1 on line 1"),
        ("1 2 3 4\n", "line 1: expected the line to end"),
        ("p edge 200000 1\ne 1 2\n", "200000 vertices"),
    ];
    for (contents, words) in faults {
        let message = parse_graph("test", contents).unwrap_err().to_string();
        assert!(message.contains(words), "no {words:?} in {message:?}");
    }
}
