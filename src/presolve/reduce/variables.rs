//! Variables that a row can be solved for, and those that are best at zero.

use super::program::{Entries, Program, Role, combine, difference};
use super::{Lifting, Undo};
use crate::linalg::Real;

/// The least share of its row's largest coefficient that a pivot has: if it fills other rows, and if it does not.
const LEAST_PIVOTS: [f64; 2] = [1e-2, 1e-8];

/// A substitution may add this many more entries than it removes.
const MOST_FILL: usize = 3;

/// x = (b − the `rest` of the row)/`pivot`, and the row's multiplier leaves x no reduced cost.
struct Substitution<T> {
    row: usize,
    variable: u32,
    pivot: T,
    b: T,
    cost: T,
    rest: Entries<T>,
    /// In the other rows.
    column: Entries<T>,
}

impl<T: Real> Undo<T> for Vec<Substitution<T>> {
    fn undo(&self, lifting: &mut Lifting<'_, T>) {
        for Substitution { row, variable, pivot, b, cost, rest, column } in self {
            let term =
                |&(other, value): &(u32, T)| value * lifting.entries[other as usize].read(&lifting.point.x);
            let left = rest.iter().map(term).fold(lifting.constant(*b), |left, term| left - term);
            lifting.entries[*variable as usize].add(&mut lifting.point.x, left / *pivot);
            lifting.point.y[*row] = lifting.reduced_cost(*cost, column) / *pivot;
        }
    }
}

/// The best variable to solve a row for, with its coefficient and the entries that it would add.
fn best_pivot<T: Real>(program: &Program<T>, row: usize) -> Option<(usize, u32, T)> {
    let entries = &program.rows[row];
    let (mut largest, mut signs, mut has_unsigned) = (0.0_f64, [0; 2], false);
    for &(variable, value) in entries {
        (program.role(variable) != Role::Opaque).then_some(())?;
        largest = largest.max(value.as_f64().abs());
        signs[usize::from(value > T::zero())] += 1;
        has_unsigned |= !program.role(variable).is_signed();
    }
    let candidate = |&(variable, value): &(u32, T)| {
        // A nonnegative variable is as good as free if the row itself keeps it so. One that is fixed is such.
        let is_kept_positive = !has_unsigned
            && signs[usize::from(value > T::zero())] == 1
            && program.b[row].as_f64() * value.as_f64().signum() >= 0.0;
        let role = program.role(variable);
        (role == Role::Free || (role == Role::Nonnegative && is_kept_positive)).then_some(())?;
        let (across, down) = (entries.len() - 1, program.columns.of(variable).len() - 1);
        let least = LEAST_PIVOTS[usize::from(across <= 1 || down == 0)] * largest;
        (across * down <= across + down + 1 + MOST_FILL
            && value.as_f64().abs() >= least
            && !program.is_noise((variable, value)))
        .then_some((across * down, variable, value))
    };
    entries.iter().filter_map(candidate).min_by_key(|pivot| pivot.0)
}

/// Eliminates free, fixed and singleton variables. No chosen row has the variable of another, so each other row is
/// rewritten once, however many it has.
pub fn substitute<T: Real>(program: &mut Program<T>) -> bool {
    let rows = (0..program.rows.len()).filter(|&row| !program.is_loose[row]);
    let mut pivots: Vec<_> = rows.filter_map(|row| Some((best_pivot(program, row)?, row))).collect();
    pivots.sort_by_key(|&((fill, ..), row)| (fill, program.rows[row].len()));
    let (mut chosen, mut is_used) = (vec![None; program.entries.len()], vec![false; program.entries.len()]);
    let mut done = Vec::new();
    for ((_, variable, pivot), row) in pivots {
        if is_used[variable as usize]
            || program.rows[row].iter().any(|entry| chosen[entry.0 as usize].is_some())
        {
            continue;
        }
        let (mut rest, mut column) = (program.remove_row(row), program.columns.of(variable).to_vec());
        rest.retain(|entry| entry.0 != variable);
        column.retain(|entry| entry.0 as usize != row);
        rest.iter().for_each(|entry| is_used[entry.0 as usize] = true);
        let (b, cost) = (program.b[row], std::mem::replace(&mut program.cost[variable as usize], T::zero()));
        for &(other, value) in &rest {
            program.cost[other as usize] = difference(program.cost[other as usize], cost * (value / pivot));
        }
        program.offset += (cost * (b / pivot)).as_f64();
        (program.roles[variable as usize], chosen[variable as usize]) = (Role::Removed, Some(done.len()));
        done.push(Substitution { row, variable, pivot, b, cost, rest, column });
    }
    if done.is_empty() {
        return false;
    }
    for (row, b) in program.rows.iter_mut().zip(&mut program.b) {
        let replaced: Vec<_> = row.extract_if(.., |entry| chosen[entry.0 as usize].is_some()).collect();
        for (by, value) in replaced.iter().filter_map(|&(v, value)| Some((&done[chosen[v as usize]?], value)))
        {
            row.extend(by.rest.iter().map(|&(other, own)| (other, -value * (own / by.pivot))));
            *b = difference(*b, value * (by.b / by.pivot));
        }
        if !replaced.is_empty() {
            combine(row);
        }
    }
    program.steps.push(Box::new(done));
    true
}

/// A variable that is zero, with what gives its entry of Z.
struct Zero<T> {
    variable: u32,
    cost: T,
    column: Entries<T>,
}

impl<T: Real> Undo<T> for Vec<Zero<T>> {
    fn undo(&self, lifting: &mut Lifting<'_, T>) {
        for Zero { variable, cost, column } in self {
            let (entry, slack) = (lifting.entries[*variable as usize], lifting.reduced_cost(*cost, column));
            entry.add(&mut lifting.point.z, entry.halved(slack));
        }
    }
}

/// Removes these variables. Those that are indices of a matrix must come with all of their row and column.
pub fn set_to_zero<T: Real>(program: &mut Program<T>, variables: &[u32]) {
    let zero = |&variable: &u32| {
        program.roles[variable as usize] = Role::Removed;
        let cost = std::mem::replace(&mut program.cost[variable as usize], T::zero());
        Zero { variable, cost, column: program.columns.of(variable).to_vec() }
    };
    let zeros: Vec<Zero<T>> = variables.iter().map(zero).collect();
    program.steps.push(Box::new(zeros));
    let roles = &program.roles;
    program.rows.iter_mut().for_each(|row| row.retain(|entry| roles[entry.0 as usize] != Role::Removed));
}

/// Removes the variables that are in no row, and that nothing is gained by moving from zero.
pub fn remove_idle<T: Real>(program: &mut Program<T>) -> bool {
    let mut is_linked = vec![false; program.cone.order()];
    program
        .with_role(Role::OffDiagonal)
        .flat_map(|v| program.ends(v))
        .for_each(|index| is_linked[index] = true);
    let is_idle = |&variable: &u32| {
        let (role, cost) = (program.role(variable), program.cost[variable as usize]);
        program.columns.of(variable).is_empty()
            && ((role == Role::Free && cost == T::zero())
                || (role.is_signed() && cost >= T::zero() && !is_linked[variable as usize]))
    };
    let idle: Vec<u32> = (0..program.entries.len() as u32).filter(is_idle).collect();
    if !idle.is_empty() {
        set_to_zero(program, &idle);
    }
    !idle.is_empty()
}
