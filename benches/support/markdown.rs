//! Markdown tables, a row at a time, so that a long run shows its progress.

pub fn row(cells: &[impl AsRef<str>]) -> String {
    format!("| {} |", cells.iter().map(AsRef::as_ref).collect::<Vec<_>>().join(" | "))
}

/// The first column holds labels, and the others numbers.
pub fn header(titles: &[&str]) -> String {
    format!("{}\n|---|{}", row(titles), "--:|".repeat(titles.len() - 1))
}

/// With three significant digits.
pub fn rounded(value: f64) -> String {
    format!("{value:.*}", (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize)
}

/// Of positive numbers.
pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}
