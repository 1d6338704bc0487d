//! Compressed files and archives.

use crate::files::{SPARSE, as_sdpa, gzip, pipe};
use hubersdp::io::parse_problem;
use std::io::{Cursor, Read, Write};

fn bzip2(contents: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    bzip2::read::BzEncoder::new(contents, bzip2::Compression::fast()).read_to_end(&mut packed).unwrap();
    packed
}

fn xz(contents: &[u8]) -> Vec<u8> {
    let mut writer = lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    writer.write_all(contents).unwrap();
    writer.finish().unwrap()
}

fn zstd(contents: &[u8]) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(contents, ruzstd::encoding::CompressionLevel::Fastest)
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, contents) in files {
        writer.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(contents).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, contents) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(contents.len() as u64);
        builder.append_data(&mut header, name, *contents).unwrap();
    }
    builder.into_inner().unwrap()
}

pub fn packed(contents: &[u8]) -> [Vec<u8>; 7] {
    let files = [("__MACOSX/._p", &b"\0\0\0\0"[..]), ("folder/p", contents)];
    [
        bzip2(contents),
        xz(contents),
        zstd(contents),
        zip(&files),
        tar(&files),
        xz(&tar(&files)),
        gzip(tar(&[("p.gz", &gzip(contents))])),
    ]
}

#[test]
fn every_packing_gives_the_same_problem() {
    let (head, tail) = SPARSE.as_bytes().split_at(20);
    let skippable = b"\x50\x2a\x4d\x18\x02\0\0\0ab".to_vec();
    let in_parts = [
        [bzip2(head), bzip2(tail)].concat(),
        [xz(head), xz(tail)].concat(),
        [skippable, zstd(head), zstd(tail)].concat(),
    ];
    let expected = as_sdpa(&parse_problem("plain", SPARSE).unwrap());
    for (case, file) in packed(SPARSE.as_bytes()).into_iter().chain(in_parts).enumerate() {
        assert_eq!(as_sdpa(&parse_problem(&case.to_string(), file).unwrap()), expected);
    }
}

#[test]
fn a_packed_file_that_is_cut_short_or_changed_never_gives_another_problem() {
    let expected = as_sdpa(&parse_problem("plain", SPARSE).unwrap());
    for (case, file) in packed(SPARSE.as_bytes()).into_iter().enumerate() {
        // A bare tar archive has no checksum of its contents.
        let changed =
            |at: usize| (case != 4).then(|| [&file[..at], &[file[at] ^ 1], &file[at + 1..]].concat());
        for damaged in (0..file.len()).flat_map(|at| [Some(file[..at].to_vec()), changed(at)]).flatten() {
            let length = damaged.len();
            assert!(
                parse_problem("test", damaged).ok().is_none_or(|problem| as_sdpa(&problem) == expected),
                "{case}, {length}"
            );
        }
    }
}

#[test]
fn an_archive_must_hold_one_file() {
    let two = [("a", SPARSE.as_bytes()), ("b", SPARSE.as_bytes())];
    for (file, words) in [
        (zip(&two), "found `a` and `b`"),
        (tar(&two), "found `a` and `b`"),
        (zip(&[]), "found none"),
        (zip(&[("[Content_Types].xml", b""), ("xl/workbook.xml", b"")]), "a spreadsheet"),
        ((0..5).fold(SPARSE.into(), |file: Vec<u8>, _| gzip(file)), "packed more than 4 times"),
    ] {
        let message = parse_problem("test", file).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn no_packing_expands_beyond_the_limit() {
    for file in packed(format!("{SPARSE}{}", "\n".repeat(3_000_000)).as_bytes()) {
        let (code, _, message) = pipe("solve - --memory-limit 8M", file);
        assert!(code == 2 && message.contains("the limit is 8 MB"), "{message}");
    }
}

#[test]
fn data_as_repetitive_as_a_full_vector_of_zeros_is_read() {
    let file = [gzip(SPARSE), gzip(format!("*{}\n", " ".repeat(1_000_000))).repeat(140)].concat();
    assert_eq!(pipe("convert - --memory-limit 8G", file).0, 0);
}
