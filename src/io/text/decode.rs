//! From a file's bytes to UTF-8 in which every line ends with LF or CRLF.

const UTF8_MARK: &[u8] = "\u{feff}".as_bytes();
/// Ctrl-Z, with which DOS programs end a file.
const END_OF_FILE_MARK: u8 = 0x1a;
/// How much of a file is searched for the zero bytes that betray a binary one.
const SNIFFED_BYTES: usize = 1024;
const BINARY: &str = "expected text, found binary data";

/// What users may take for readable, by its first bytes.
const OTHER_FORMATS: [(&[u8], &str); 4] = [
    (b"7z\xbc\xaf", "a 7-Zip archive"),
    (b"Rar!\x1a", "a RAR archive"),
    (b"HUBERCKP", "a checkpoint"),
    (b"MATLAB 5.0 MAT-file", "a MAT file, or a part of one"),
];

/// Gives the reason why a file that begins with `head` cannot be text in any encoding.
pub fn check_head(head: &[u8]) -> Result<(), String> {
    match OTHER_FORMATS.iter().find(|(magic, _)| head.starts_with(magic)) {
        Some((_, name)) => Err(format!("expected text, found {name}")),
        None if head.windows(4).any(|bytes| bytes == [0; 4]) => Err(BINARY.into()),
        None => Ok(()),
    }
}

/// The text in `bytes`, or the reason why there is none.
pub fn decode(bytes: Vec<u8>) -> Result<Vec<u8>, String> {
    let mut text = to_utf8(bytes)?;
    if text[..text.len().min(SNIFFED_BYTES)].contains(&0) {
        return Err(BINARY.into());
    }
    text.pop_if(|last| *last == END_OF_FILE_MARK);
    replace_lone_carriage_returns(&mut text);
    Ok(text)
}

fn to_utf8(bytes: Vec<u8>) -> Result<Vec<u8>, String> {
    let text = match bytes[..] {
        // Without a mark, UTF-16 shows in the zero half of its first character.
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => from_utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => from_utf16(&bytes, u16::from_be_bytes)?,
        _ if bytes.is_ascii() => return Ok(bytes),
        _ => String::from_utf8(bytes).unwrap_or_else(|error| from_latin1(error.as_bytes())),
    };
    Ok(text.chars().filter_map(plain_form).collect::<String>().into_bytes())
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, []) = bytes.as_chunks() else {
        return Err("the UTF-16 text ends in the middle of a character".into());
    };
    let characters = char::decode_utf16(pairs.iter().map(|&pair| unit(pair)));
    Ok(characters.map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER)).collect())
}

fn from_latin1(bytes: &[u8]) -> String {
    bytes.strip_prefix(UTF8_MARK).unwrap_or(bytes).iter().map(|&byte| char::from(byte)).collect()
}

/// Undoes what word processors and web pages do to numbers and quotes.
fn plain_form(character: char) -> Option<char> {
    match character {
        '\u{feff}' | '\u{200b}' => None,
        '\u{a0}' => Some(' '),
        '\u{2212}' => Some('-'),
        '\u{201c}' | '\u{201d}' => Some('"'),
        other => Some(other),
    }
}

fn replace_lone_carriage_returns(text: &mut [u8]) {
    let mut next = 0;
    while let Some(distance) = memchr::memchr(b'\r', &text[next..]) {
        next += distance + 1;
        if text.get(next) != Some(&b'\n') {
            text[next - 1] = b'\n';
        }
    }
}
