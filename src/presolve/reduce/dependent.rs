//! Rows that are empty, or combinations of others, found by Gaussian elimination for as long as that is cheap.
//! The engines bear with any that are left, by a shift on the diagonal of their systems.

use super::program::{Entries, Program};
use crate::linalg::Real;
use crate::problem::Units;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The multiplications that the elimination may take: in any case, and for each entry of the rows.
const BUDGET: [usize; 2] = [50_000, 4];

/// A pivot has at least this share of the largest entry in its row.
const LEAST_PIVOT: f64 = 0.1;

/// The rows that may depend on others: what is left once each with a variable of its own has been put aside, in turn.
fn core<T: Real>(program: &Program<T>) -> Vec<usize> {
    let variables = 0..program.entries.len() as u32;
    let mut counts: Vec<usize> = variables.clone().map(|v| program.columns.of(v).len()).collect();
    let mut singles: Vec<u32> = variables.filter(|&v| counts[v as usize] == 1).collect();
    let mut is_in: Vec<bool> = program.rows.iter().map(|row| !row.is_empty()).collect();
    while let Some(single) = singles.pop() {
        let Some(&(row, _)) = program.columns.of(single).iter().find(|entry| is_in[entry.0 as usize]) else {
            continue;
        };
        is_in[row as usize] = false;
        for &(variable, _) in &program.rows[row as usize] {
            counts[variable as usize] -= 1;
            singles.extend((counts[variable as usize] == 1).then_some(variable));
        }
    }
    (0..is_in.len()).filter(|&row| is_in[row] && !program.is_loose[row]).collect()
}

pub fn remove_dependent_rows<T: Real>(program: &mut Program<T>) {
    for (row, is_removed) in program.is_removed.iter_mut().enumerate() {
        *is_removed |= program.rows[row].is_empty() && program.b[row] == T::zero();
    }
    let mut rows = core(program);
    if rows.is_empty() {
        return;
    }
    rows.sort_by_key(|&row| program.rows[row].len());
    let mut budget = BUDGET[0] + BUDGET[1] * rows.iter().map(|&row| program.rows[row].len()).sum::<usize>();
    // The constant is one more variable. Each sum comes with the size of its terms, which tells rounding from the rest.
    let constant = program.entries.len() as u32;
    let (mut sums, mut pivot_of) =
        (vec![(T::zero(), 0.0); constant as usize + 1], vec![None; constant as usize + 1]);
    let mut pivots: Vec<(u32, Entries<T>)> = Vec::new();
    let settled =
        |(sum, size): (T, f64)| if sum.as_f64().abs() > Units::noise::<T>() * size { sum } else { T::zero() };
    for row in rows {
        let own: Entries<T> = program.rows[row].iter().copied().chain([(constant, program.b[row])]).collect();
        let (mut touched, mut due, mut next) = (Vec::new(), BinaryHeap::new(), Some((T::one(), &own)));
        while let Some((multiple, entries)) = next.take() {
            let Some(left) = budget.checked_sub(entries.len()) else { return };
            budget = left;
            for &(variable, value) in entries.iter().filter(|entry| entry.1 * multiple != T::zero()) {
                let (sum, size) = &mut sums[variable as usize];
                if *size == 0.0 {
                    touched.push(variable);
                    due.extend(pivot_of[variable as usize].map(Reverse));
                }
                *sum += multiple * value;
                *size += (multiple * value).as_f64().abs();
            }
            // A pivot's row has no earlier pivot, so each is met once.
            while let (None, Some(&Reverse(at))) = (&next, due.peek()) {
                let (variable, entries): &(u32, Entries<T>) = &pivots[at];
                let value = settled(sums[*variable as usize]);
                next = (value != T::zero()).then_some((-value, entries));
                due.pop();
            }
        }
        let mut left: Entries<T> = touched
            .iter()
            .map(|&v| (v, settled(std::mem::replace(&mut sums[v as usize], (T::zero(), 0.0)))))
            .collect();
        left.retain(|&(variable, value)| value != T::zero() && pivot_of[variable as usize].is_none());
        let unknowns = || left.iter().filter(|entry| entry.0 != constant);
        let largest = unknowns().fold(0.0, |largest, entry| entry.1.as_f64().abs().max(largest));
        let sound = unknowns().filter(|entry| entry.1.as_f64().abs() >= LEAST_PIVOT * largest);
        if let Some(&(variable, pivot)) = sound.min_by_key(|entry| program.columns.of(entry.0).len()) {
            left.iter_mut().for_each(|entry| entry.1 /= pivot);
            pivot_of[variable as usize] = Some(pivots.len());
            pivots.push((variable, left));
        } else if left.is_empty() {
            program.remove_row(row);
        }
    }
}
