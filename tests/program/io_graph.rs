//! The graph reader.

use hubersdp::io::{Graph, GraphFormat, GraphOptions, parse_graph, parse_graph_with};

fn read(contents: &str) -> (usize, Vec<(usize, usize, f64)>) {
    let graph = parse_graph("test", contents).unwrap_or_else(|error| panic!("{contents:?}: {error}"));
    (graph.vertices(), graph.edges().to_vec())
}

fn read_as(contents: &str, format: Option<GraphFormat>, header: Option<bool>) -> Graph {
    let mut options = GraphOptions::default();
    (options.format, options.header) = (format, header);
    parse_graph_with("test", contents, options).unwrap()
}

/// The path of four vertices, in all the ways that tools write it.
pub const PATHS: [(&str, &str); 43] = [
    ("gset", "4 3\n1 2 1\n3 2 1\n3 4 1\n"),
    ("gset", "4 3\n1 2\n2 3\n3 4\n"),
    ("gset", "4 3\n0 1 1\n1 2 1\n2 3 1\n"),
    ("gset", "4 3\n0 1\n1 0\n1 2\n2 1\n2 3\n3 2\n"),
    ("dimacs", "c a path\np edge 4 3\ne 3 4\ne 1 2\ne 2 3\n"),
    ("dimacs", "p col 4 3\ne 1 2\ne 2 1\ne 2 3\ne 3 2\ne 3 4\ne 4 3\n"),
    ("dimacs", "p col 4 6\ne 1 2\ne 2 1\ne 2 3\ne 3 2\ne 3 4\ne 4 3\n"),
    ("dimacs", "p edge 4 3\nn 1 7\nn 4 2\ne 1 2\ne 2 3\ne 3 4\n"),
    ("dimacs", "p tw 4 3\n1 2\n2 3\n3 4\n"),
    ("edge-list", "# from one\n1,2\n2,3\n3,4\n"),
    ("edge-list", "\"1\";\"2\"\n2;3\n3;4\n"),
    ("edge-list", "% from zero\n0 1\n1 2\nc one more\n2 3\n"),
    ("edge-list", "4 3\n3 2\n2 1\n2 1\n1 2\n"),
    ("edge-list", "% sym unweighted\n1 2 1 5\n2 3 1 6\n3 4 1 7\n"),
    ("edge-list", "1,2,1,1400000000\n2,3,1,1400000001\n3,4,1,1400000002\n"),
    ("edge-list", "sep=;\nMy graph\nfrom;to\n1;2\n2;3\n3;4\n"),
    ("gset", "% sym graph\ncycle 4\n4 3\n1 2\n2 3\n3 4\n"),
    ("edge-list", "Ann Lee|Bob Ray\nBob Ray|Cy Wu\nCy Wu|Di\n"),
    ("edge-list", "source,target,i,j\n1,2,a,b\n2,3,a,b\n3,4,a,b\n"),
    ("edge-list", "1;2,1\n2;3,1\n3;4,1\n"),
    ("edge-list", "id,u,v\n1,1,2\n2,2,3\n3,3,4\n"),
    ("edge-list", "\"V1\" \"V2\"\n\"1\" 1 2\n\"2\" 2 3\n\"3\" 3 4\n"),
    ("edge-list", "citing,cited\n1,2\n2,3\n3,4\n"),
    ("edge-list", "a|1 b|1\nb|1 c|1\nc|1 d|1\n"),
    ("edge-list", "# Nodes: 4 Edges: 4\n3 3\n0 1\n1 2\n2 3\n"),
    ("edge-list", "1 2 1.0\n2 2 9\n2 3 1\n3 4 1\n2 1 1\n"),
    ("edge-list", "1\t\t2,,\n2\t\t3,,\n3\t\t4,,\n"),
    ("edge-list", "0 1 {}\n1 2 {}\n2 3 {}\n"),
    ("edge-list", "(0, 0) (0, 1) {}\n(0, 1) (0, 2) {}\n(0, 2) (0, 3) {}\n"),
    (
        "edge-list",
        "# Nodes: 4 Edges: 3\n7\t1000\n1000\t9007199254740993\n9007199254740993\t9007199254740994\n",
    ),
    ("edge-list", "# Nodes: 4 Edges: 3\n1 2\n2 3\n3 5\n"),
    ("edge-list", "cat cow\ncow e\ne p\n"),
    ("edge-list", "p e 1\ne c 1\nc d 1\n"),
    ("edge-list", "source,target\n1,2\n2,3\n3,4\n"),
    ("edge-list", ",0,1\n0,1,2\n1,2,3\n2,3,4\n"),
    ("edge-list", ",Type,Target,Source,Id\n0,a,2,1,5\n1,a,3,2,6\n2,b,4,3,7\n"),
    ("edge-list", "From,To\nNew York,\"Doe, J\"\n\"Doe, J\",Rome\nRome,Oslo\n"),
    ("edge-list", "A small graph of mine\n1 2\n2 3\n3 4\n"),
    ("matrix-market", "%%MatrixMarket matrix coordinate pattern symmetric\n% note\n4 4 3\n2 1\n3 2\n4 3\n"),
    ("matrix-market", "%%MatrixMarket matrix array real symmetric\n4 4\n0\n1\n0\n0\n0\n1\n0\n0\n1\n0\n"),
    ("metis", "% note\n4 3\n2\n1 3\n2 4\n3\n"),
    ("metis", "4 3 011\n9 2 1\n9 1 1 3 1\n9 2 1 4 1\n9 3 1\n\n"),
    ("metis", "4 3 110 2\n1 5 5 2\n1 5 5 1 3\n1 5 5 2 4\n1 5 5 3\n"),
];

#[test]
fn every_format_gives_the_same_path() {
    for (format, form) in PATHS {
        assert_eq!(read(form), (4, vec![(0, 1, 1.0), (1, 2, 1.0), (2, 3, 1.0)]), "{form}");
        let reading = read_as(form, None, None).reading().clone();
        assert_eq!((reading.format, reading.warnings.len()), (format, 0), "{form}: {reading:?}");
    }
}

#[test]
fn weights_and_isolated_vertices_are_kept() {
    assert_eq!(read("5 2\n1 2 -1\n3 1 2.5\n"), (5, vec![(0, 1, -1.0), (0, 2, 2.5)]));
    assert_eq!(read("p edge 3 1\ne 1 2 7\n"), (3, vec![(0, 1, 7.0)]));
    assert_eq!(read("3 0\n"), (3, vec![]));
    let weighted = (3, vec![(0, 1, 2.5), (1, 2, -1.0)]);
    for form in [
        "0 1 {'color': '#f00, or }', 'weight': 2.5}\n1 2 {'old': {'weight': 7}, 'weight': np.float64(-1.0)}\n",
        "a,b,{'weight': 2.5, 'x': 1}\nb,c,\"{'weight': -1}\"\n",
        "1;2;2,5\n2;3;-1\n",
        "a b 2,5\nb c -1\n",
        "weight;from;to\n2.5;x;y\n-1;y;z\n",
        "3 2 1\n2 2.5\n1 2.5 3 -1\n2 -1\n",
        "%%MatrixMarket matrix coordinate real general\n3 3 5\n1 2 2.5\n2 1 2.5\n3 2 -1\n1 3 0\n1 1 4\n",
    ] {
        assert_eq!(read(form), weighted, "{form}");
    }
    assert_eq!(read("3 3\n1 2 3\n2 3 1\n3 1 2\n"), (3, vec![(0, 1, 3.0), (0, 2, 2.0), (1, 2, 1.0)]));
    assert_eq!(read("4 2\n4 1\n4 3\n3 2\n1 2\n").1.len(), 5);
    assert_eq!(read("4 1\n\n3\n2\n\n"), (4, vec![(1, 2, 1.0)]));
}

#[test]
fn vertices_keep_their_own_ids() {
    let labels = |contents: &str| read_as(contents, None, None).labels().map(|labels| labels.join("|"));
    assert_eq!(labels("1 2\n2 3\n"), None);
    assert_eq!(labels("0 1\n1 2\n").unwrap(), "0|1|2");
    assert_eq!(labels("3 1\n0 1 5\n").unwrap(), "0|1|2");
    assert_eq!(labels("57 10\n10 300\n").unwrap(), "10|57|300");
    assert_eq!(labels("z y\tb\nb\ta\n").unwrap(), "z y|b|a");
}

#[test]
fn a_doubt_is_a_warning_that_names_the_other_reading() {
    use GraphFormat::{Gset, Names};
    let ring = "6 6\n2 6\n1 3\n2 4\n3 5\n4 6\n1 5\n";
    // The vertices and edges as it is read, the warning, the option, and the same with that.
    let doubts = [
        ("4 3\n1 2\n2 3\n1 4\n", [4, 3], "--no-header", (None, Some(false)), [4, 4]),
        ("5 4\n0 1\n1 2\n2 3\n3 4\n", [5, 4], "--no-header", (None, Some(false)), [6, 5]),
        ("1 2\n2 5\n5 6\n", [6, 3], "2 id(s) from 1 to 6 are in no edge", (Some(Names), None), [4, 3]),
        ("0,1\n1,2\n2,3\n", [4, 3], "--header", (None, Some(true)), [3, 2]),
        ("one,other\na,b\nb,c\n", [3, 2], "--no-header", (None, Some(false)), [5, 3]),
        ("one other\na b\nb c\n", [5, 3], "--header", (None, Some(true)), [3, 2]),
        ("3 3\n10 20\n20 30\n30 10\n", [3, 3], "--no-header", (None, Some(false)), [4, 3]),
        ("5 5\n1 2\n2 3\n3 4\n4 5\n", [5, 4], "all but 4 are missing", (None, None), [5, 4]),
        (ring, [6, 6], "--format gset", (Some(Gset), None), [6, 6]),
        ("3 4\n1 2\n2 3\n", [4, 3], "all but 2 are missing", (None, Some(false)), [4, 3]),
        ("p edge 3 4\ne 1 2\ne 2 3\n", [3, 2], "counts both directions", (None, None), [3, 2]),
        ("# Nodes: 3 Edges: 3\n1 2\n2 3\n", [3, 2], "announces 3 edges", (None, None), [3, 2]),
        ("1 2 {'cost': 3}\n2 3 {'cost': 4}\n", [3, 2], "have no `weight`", (None, None), [3, 2]),
        ("x,y,z\n1,2,a\n2,3,b\n", [3, 2], "the ends are `x` and `y`", (None, None), [3, 2]),
        ("0,1,2\na,b,1\nb,c,1\n", [3, 2], "`2` is taken for the weights", (None, Some(false)), [5, 3]),
        ("1 2\n2 3\ncat 3\n", [3, 2], "line 3 begins with c", (Some(Names), None), [4, 3]),
        ("i j\nk l\nk m\n", [5, 3], "--header", (None, Some(true)), [3, 2]),
        (
            "id,friend,rating\n1,2,4\n2,3,5\n",
            [5, 2],
            "the ends are `friend` and `rating`",
            (None, None),
            [5, 2],
        ),
        ("from,to\n#tag,a\na,b\n", [2, 1], "line 2 is skipped as a comment", (None, None), [2, 1]),
        ("a,b,time\n1,2,7\n2,3,8\n", [3, 2], "`time` is taken for the weights", (None, None), [3, 2]),
    ];
    let sizes = |graph: &Graph| [graph.vertices(), graph.edges().len()];
    for (contents, own, words, (format, header), other) in doubts {
        let graph = read_as(contents, None, None);
        assert!(graph.reading().warnings.concat().contains(words), "{contents}: {:?}", graph.reading());
        assert_eq!([sizes(&graph), sizes(&read_as(contents, format, header))], [own, other], "{contents}");
    }
    assert!(
        read(ring).1.contains(&(0, 1, 1.0)) && read_as(ring, Some(Gset), None).edges().contains(&(0, 2, 1.0))
    );
}

#[test]
fn a_fault_is_named_with_its_line() {
    let faults = [
        ("# nothing\n", "test: expected a graph"),
        ("3 2\n1 2 1\n", "line 1: expected the 2 edges that this header announces, found 1"),
        ("p edge 3 1\ne 1 2\ne 2 3\n", "line 1: expected the 1 edges"),
        ("3 1\n1 4 1\n", "line 2: expected a vertex (from 1 to 3), found `4`"),
        ("3 1\n0 3 1\n", "line 2: expected a vertex"),
        ("3 1\n1 2 nan\n", "line 2: expected the edge's weight (a finite number)"),
        ("p edge 3 1\nq 1 5\n", "line 2: expected an edge"),
        ("1 2 1\n2 3 1\n2 1 5\n", "line 3: edge (1, 2) has the weight 5 here, but 1 on line 1"),
        ("1 2 3 4\n", "line 1: expected the line to end"),
        ("p edge 200000 1\ne 1 2\n", "200000 vertices"),
        ("1,2,5\n2,,2\n1,3,2\n", "line 2: cell 2 is empty"),
        ("2,,2\n1,2,5\n", "line 1: cell 2 is empty"),
        ("1\t2\t5\n\t3\t2\n", "line 2: cell 1 is empty"),
        ("3 2\n1,2,5\n2,,2\n", "line 3: cell 2 is empty"),
        ("source,target,weight\na,b,1\nb,,2\n", "line 3: expected a vertex in cell 2"),
        ("source,target,weight\n1,2,1\n2,3,\n", "line 3: the weight is missing"),
        ("1 2\n2 3\n3 4O\n", "line 3: expected a vertex (a whole number from 0), found `4O`"),
        ("0.5 1.5\n2.5 1\n", "line 1: expected a vertex"),
        ("1 -- 2\n2 -- 3\n", "expected a vertex, found `--`"),
        ("0 1 {'weight': 2\n", "line 1: the dictionary is not closed"),
        ("0 1 {'weight': None}\n", "line 1: expected the edge's weight"),
        ("e 1 2\ne 2 3\n", "line 1: expected DIMACS's line"),
        ("9 20\n1 2\n1 3\n1 4\n1 5\n1 6\n1 7\n1 8\n1 9\n", "line 1: expected the 20 edges"),
        (
            "%%MatrixMarket matrix coordinate pattern symmetric\n5 5 5\n2 1\n",
            "line 2: expected the 5 entries",
        ),
        (
            "%%MatrixMarket matrix coordinate real general\n2 3 1\n2 1 1\n",
            "line 2: expected the square matrix",
        ),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n2 1\n", "line 3: expected the entry's value"),
        ("%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 1 1\n", "line 1: a complex or skew"),
        ("6 9 0\n2 3 4\n1 3 5\n1 2 6\n", "line 1: expected a line for each of the 6 vertices"),
        (
            "6 5\n2 3 4 5 6\n1\n1\n1\n1\n2\n",
            "line 2: in METIS both ends list an edge, and only one lists (1, 6)",
        ),
        ("2,,2\n1,2\n", "line 1: cell 2 is empty"),
        ("source,target\n1,2\n2,3\n3,4\ncat,4\n", "line 5: expected a vertex"),
        (",a,b,c\na,0,1,1\nb,1,0,1\nc,1,1,0\n", "line 1: this looks like an adjacency matrix"),
        ("1: 2 3\n2: 1 3\n3: 1 2\n", "line 1: expected a vertex"),
        ("% bip unweighted\n1 1\n1 2\n", "bipartite"),
        ("\"from\",\"to\"\n\"a\",\"b\",5\n", "line 2: expected the line to end"),
        ("source,target\n#REF!,2\n2,3\n", "line 2: expected a vertex, found a spreadsheet's error"),
        ("*Vertices 3\n", "Pajek is not read"),
    ];
    for (contents, words) in faults {
        let message = parse_graph("test", contents).unwrap_err().to_string();
        assert!(message.contains(words), "no {words:?} in {message:?}");
    }
}
