//! Amounts of memory, as people type them.

/// The bytes in `8G`, `500 MB` or `1.5GiB`. Prefixes are decimal, as in messages, unless they have an `i`.
pub fn parse(text: &str) -> Result<u64, &'static str> {
    bytes(&text.to_ascii_uppercase()).ok_or("expected a size such as 500M, 8G or 1.5GiB")
}

fn bytes(text: &str) -> Option<u64> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = &text[number.len()..];
    let unit = unit.strip_suffix('B').unwrap_or(unit);
    let (prefix, base) = unit.strip_suffix('I').map_or((unit, 1000.0), |prefix| (prefix, 1024.0_f64));
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == prefix)?;
    let bytes = number.trim().parse::<f64>().ok()? * base.powi(power as i32);
    (bytes >= 1.0).then_some(bytes as u64)
}
