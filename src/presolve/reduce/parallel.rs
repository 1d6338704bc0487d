//! Rows that are multiples of each other but for their slacks.
//!
//! One of such a pair is subtracted from the other, and other rules take it from there: a repeated row is left
//! empty, opposing inequalities leave s + t = 0, and the weaker of two alike leaves a slack that is implied.

use super::program::{Program, Role, combine, difference};
use super::{Lifting, Undo};
use crate::linalg::Real;

/// The same for sparse vectors that are multiples of each other, unless rounding falls unluckily.
pub fn direction_key<T: Real>(entries: impl Iterator<Item = (u32, T)>) -> u64 {
    let mut first = None;
    entries.fold(0, |key, (at, value)| {
        let ratio = (value / *first.get_or_insert(value)).as_f64() as f32;
        (key.rotate_left(29) ^ (u64::from(at) << 32 | u64::from(ratio.to_bits())))
            .wrapping_mul(0x9E37_79B9_7F4A_7C15)
    })
}

/// λ with a = λb, if neither is empty.
pub fn ratio<T: Real>(a: impl Iterator<Item = (u32, T)>, mut b: impl Iterator<Item = (u32, T)>) -> Option<T> {
    let mut ratio = None;
    for (at, value) in a {
        let (_, other) = b.next().filter(|other| other.0 == at)?;
        (difference(value, *ratio.get_or_insert(value / other) * other) == T::zero()).then_some(())?;
    }
    ratio.filter(|_| b.next().is_none())
}

/// Row `target` has lost `multiple` times row `source`.
struct Subtraction<T> {
    target: usize,
    source: usize,
    multiple: T,
}

impl<T: Real> Undo<T> for Vec<Subtraction<T>> {
    fn undo(&self, lifting: &mut Lifting<'_, T>) {
        for &Subtraction { target, source, multiple } in self.iter().rev() {
            let moved = multiple * lifting.point.y[target];
            lifting.point.y[source] -= moved;
        }
    }
}

pub fn subtract_parallel_rows<T: Real>(program: &mut Program<T>) -> bool {
    let is_slack = |v: u32| program.role(v) == Role::Nonnegative && program.columns.of(v).len() == 1;
    let body = |row: usize| program.rows[row].iter().copied().filter(|entry| !is_slack(entry.0));
    let slacks = |row: usize| program.rows[row].iter().filter(|entry| is_slack(entry.0));
    // A row with a variable of its own, other than a slack, is like no other.
    let may_repeat =
        |&row: &usize| !program.is_loose[row] && body(row).all(|entry| program.columns.of(entry.0).len() > 1);
    let key = |row: usize| (direction_key(body(row)), slacks(row).count(), row);
    let mut keys: Vec<_> =
        (0..program.rows.len()).filter(may_repeat).map(key).filter(|key| key.1 <= 1).collect();
    keys.sort_unstable();
    let mut done = Vec::new();
    for alike in keys.chunk_by(|a, b| a.0 == b.0) {
        let source = alike[0].2;
        for &(.., target) in &alike[1..] {
            let Some(multiple) = ratio(body(target), body(source)) else { continue };
            let is_tight = difference(program.b[target], multiple * program.b[source]) == T::zero();
            let helps = match (slacks(target).next(), slacks(source).next()) {
                (Some(own), Some(other)) => is_tight || own.1 * multiple * other.1 > T::zero(),
                (own, _) => is_tight || own.is_some(),
            };
            done.extend(helps.then_some(Subtraction { target, source, multiple }));
        }
    }
    for &Subtraction { target, source, multiple } in &done {
        let taken: Vec<_> = program.rows[source].iter().map(|&(v, value)| (v, -multiple * value)).collect();
        program.rows[target].extend(taken);
        combine(&mut program.rows[target]);
        program.b[target] = difference(program.b[target], multiple * program.b[source]);
    }
    let has_changed = !done.is_empty();
    program.steps.extend(has_changed.then(|| Box::new(done) as _));
    has_changed
}
