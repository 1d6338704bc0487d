//! Seeded properties of the readers: round trips, and no panic on damaged files.

use crate::files::{CBF, COMPLEX, DENSE, Mat, SPARSE, as_sdpa, gzip};
use fastrand::Rng;
use hubersdp::io::{self, Selection};
use hubersdp::{Block, BlockMatrix, Cone, Error, LinearConstraintMap, Result, Sense};
use std::fmt::Write;

fn number(rng: &mut Rng) -> f64 {
    if rng.bool() { f64::from(rng.i8(-2..3)) } else { (rng.f64() - 0.5) * 10_f64.powi(rng.i32(-30..30)) }
}

fn symmetric(rng: &mut Rng, cone: &Cone) -> BlockMatrix {
    let mut matrix = BlockMatrix::zeros(cone);
    for (k, block) in cone.blocks().iter().enumerate() {
        for (i, j) in (0..block.order()).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            if i == j || block.is_matrix() {
                matrix.view_mut().add(k, i, j, number(rng));
            }
        }
    }
    matrix
}

fn joined(values: &[f64], separator: &str) -> String {
    values.iter().map(|value| format!("{value:e}")).collect::<Vec<_>>().join(separator)
}

#[test]
fn a_problem_survives_every_format() {
    for (seed, mat) in (0..10).flat_map(|_| Mat::all()).enumerate() {
        let rng = &mut Rng::with_seed(seed as u64);
        let (l, s, t, m) = (rng.usize(1..7), rng.usize(1..7), rng.usize(1..4), rng.usize(1..6));
        let cone = Cone::new([Block::Nonnegative(l), Block::Psd(s), Block::Psd(t)]);
        let b: Vec<f64> = (0..m).map(|_| number(rng)).collect();
        let matrices: Vec<BlockMatrix> = (0..=m).map(|_| symmetric(rng, &cone)).collect();

        let mut dense = format!("{m}\n3\n-{l} {s} {t}\n{}\n", joined(&b, " "));
        for row in matrices.iter().flat_map(|matrix| matrix.chunks(l)) {
            writeln!(dense, "{{{}}}", joined(row, ", ")).unwrap();
        }
        let c: Vec<f64> = matrices[0].iter().map(|value| -value).collect();
        let at: Vec<f64> = matrices[1..].iter().flat_map(|matrix| matrix.to_vec()).collect();
        let k = mat.cones(&[("l", &[l as f64]), ("s", &[s as f64, t as f64])]);
        let sedumi =
            mat.file(&[mat.matrix("At", c.len(), &at), mat.matrix("b", m, &b), mat.matrix("c", 1, &c), k]);
        let sparse = as_sdpa(&io::parse_problem("dense", dense.as_str()).unwrap());

        for file in [dense.into(), sedumi, gzip(sparse)] {
            let problem = io::parse_problem("test", file).unwrap();
            let cost = if problem.sense() == Sense::Minimize { &c[..] } else { &matrices[0][..] };
            assert_eq!((problem.rhs(), &problem.cost().to_matrix()[..]), (&b[..], cost), "seed {seed}");
            for (row, expected) in matrices[1..].iter().enumerate() {
                let unit: Vec<f64> = (0..m).map(|i| f64::from(i == row)).collect();
                let mut found = BlockMatrix::zeros(&cone);
                problem.map().add_adjoint(&unit, found.view_mut());
                assert_eq!(&found, expected, "seed {seed}");
            }
        }
    }
}

#[test]
fn graphs_forms_tensors_and_tables_read_back_exactly() {
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let n = rng.usize(3..8);
        let pairs = (0..n).flat_map(|i| (i + 1..n).map(move |j| (i, j)));
        let entries: Vec<_> = pairs.map(|(i, j)| (i, j, number(rng) + 3.0)).collect();
        let mut lines: Vec<_> =
            entries.iter().map(|(i, j, value)| format!("{} {} {value:e}\n", i + 1, j + 1)).collect();
        rng.shuffle(&mut lines);
        let listing = format!("{n} {}\n{}", lines.len(), lines.concat());
        assert_eq!(io::parse_graph("test", listing.as_str()).unwrap().edges(), entries);
        assert_eq!(io::parse_biq("test", listing).unwrap().entries(), entries);
        let tensor = io::parse_tensor("test", lines.concat()).unwrap();
        assert_eq!(tensor.entries().map(|(at, value)| (at[0], at[1], value)).collect::<Vec<_>>(), entries);

        let values: Vec<f64> = (0..3 * n).map(|_| number(rng)).collect();
        let separator = [",", ";", "\t", " ", "|"][rng.usize(..5)];
        let text: String = values.chunks(3).map(|row| joined(row, separator) + "\n").collect();
        let table = io::parse_table("test", text, &Selection::default()).unwrap();
        assert_eq!(
            table.values(),
            hubersdp::faer::MatRef::from_row_major_slice(&values, n, 3),
            "seed {seed}"
        );
    }
}

const LONG_CONES: &str = "VER\n4\nPOW*CONES\n1 3\n3\n1\n2\n3\nOBJSENSE\nMAX\nVAR\n8 2\n@0:POW* 5\nQR 3\n\
                          CON\n9 3\nSVECPSD 3\nQR 2\nGMEANABS 4\nACOORD\n2\n4 6 1\n1 4 2\nBCOORD\n1\n3 1\n";

fn mutate(rng: &mut Rng, bytes: &mut Vec<u8>) {
    const PIECES: [&str; 19] = [
        "j", "+", "#", "0", "1", "-1", "5", "\n", " ", "\"", ",", ";", "{", "*", "nan", "1e308", "4e18", "é",
        "\0",
    ];
    let at = rng.usize(..=bytes.len());
    let end = bytes.len().min(at + rng.usize(1..12));
    match rng.u8(..8) {
        0 => bytes.truncate(at),
        1 => drop(bytes.drain(at..end)),
        2 => drop(bytes.splice(at..at, bytes[at..end].to_vec())),
        3 | 4 => drop(bytes.splice(at..at, PIECES[rng.usize(..PIECES.len())].bytes())),
        _ if at < end => bytes[at] = [0, 1, 0xff, rng.u8(..16), rng.u8(..)][rng.usize(..5)],
        _ => {}
    }
}

#[test]
fn a_damaged_file_is_read_or_refused_under_its_name() {
    type Reader = fn(Vec<u8>) -> Result<()>;
    let problem: Reader = |file| io::parse_problem("test", file).map(drop);
    let solution: Reader =
        |file| io::parse_solution("test", file, &io::parse_problem("", COMPLEX)?).map(drop);
    let graph: Reader = |file| io::parse_graph("test", file).map(drop);
    let table: Reader = |file| io::parse_table("test", file, &Selection::default()).map(drop);
    let mut cases: Vec<(Reader, Vec<u8>)> = vec![
        (problem, SPARSE.into()),
        (problem, DENSE.into()),
        (problem, gzip(SPARSE)),
        (problem, COMPLEX.into()),
        (problem, CBF.into()),
        (problem, LONG_CONES.into()),
        (solution, "1 1\n1 1 1 2 -3-4j\n2 1 1 1 0.5\n2 2 1 1 1\n".into()),
        (solution, "1 1\n1 1 1 4 2\n2 1 3 3 0.5\n2 2 1 1 1\n".into()),
        (solution, "hubersdp-factored-solution 1\n1 1\nblock 1 2 1\n1+2j\n3j\nblock 2 1 1\n1\nend\n".into()),
        (graph, "3 2\n1 2 1\n2 3 2.5\n".into()),
        (graph, "c x\np edge 3 2\ne 1 2\ne 2 3\n".into()),
        (|file| io::parse_biq("test", file).map(drop), "2 2\n1 1 -1\n1 2 3\n".into()),
        (|file| io::parse_tensor("test", file).map(drop), "1 1 1 2\n2 1 2 1\n".into()),
        (table, "Title\n\"\";\"x\";y\na;1,5;2\nb;3;4\nTotal;4,5;6\n".into()),
    ];
    cases.extend(crate::io_graph::PATHS.map(|(_, path)| (graph, path.into())));
    cases.extend(crate::io_packing::packed(SPARSE.as_bytes()).map(|file| (problem, file)));
    let biq: Reader = |file| io::parse_biq("test", file).map(drop);
    cases.extend(["2\n1 2\n2 1\n", "2\n2 1\n1 2 3\n1 1\n1 1 1\n"].map(|file| (biq, file.into())));
    cases.extend(
        [",0,1\n0,1.5,2\n1,3,4\n", "id,2019,2020\n1,1.5,2\n2,3,4\n"].map(|file| (table, file.into())),
    );
    cases.push((graph, "a,b,{'weight': np.float64(2), 'x': \"(\"}\nb,c,{}\n".into()));
    cases.push((problem, "1\n3\n1F 2Q 2S\n1\n1 1 1 1 1\n1 2 1 2 0\n".into()));
    cases.extend(Mat::all().map(|mat| (problem, mat.file(&mat.example()))));
    cases.extend(Mat::all().map(|mat| {
        let [a, b, ..] = mat.example();
        let c = mat.complex("c", 5, &[1.0; 5], &[2.0, 0.0, 0.5, 3.0, 0.0]);
        let one = &[1.0][..];
        let k = mat.cones(&[
            ("r", &[4.0]),
            ("s", one),
            ("xcomplex", &[2.0, 3.0]),
            ("scomplex", one),
            ("ycomplex", one),
        ]);
        (problem, mat.file(&[a, b, c, k]))
    }));
    for (case, (read, sound)) in cases.into_iter().enumerate() {
        read(sound.clone()).unwrap();
        for seed in 0..500 {
            let (rng, mut file) = (&mut Rng::with_seed(seed), sound.clone());
            (0..rng.usize(1..4)).for_each(|_| mutate(rng, &mut file));
            if let Err(error) = read(file) {
                let is_placed = matches!(error, Error::Parse { .. } | Error::TooLarge { .. });
                let message = error.to_string();
                assert!(is_placed && message.starts_with("test"), "case {case}, seed {seed}: {message}");
            }
        }
    }
}
