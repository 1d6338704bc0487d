//! Problems with a known outcome, written so that one transform of presolve applies.

use super::explicit::{Explicit, matrix, scaled};
use super::random;
use super::reference::{by_blocks, combination, dot, square};
use fastrand::Rng;
use hubersdp::Block::{Free, Nonnegative, Psd, SecondOrder};
use hubersdp::{Block, BlockMatrix, Cone};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Optimum(f64),
    PrimalInfeasible,
    DualInfeasible,
}

#[derive(Clone, Debug)]
pub struct Known {
    pub problem: Explicit,
    pub outcome: Outcome,
}

/// A problem with each outcome, whose first block is a matrix.
pub type Maker = fn(&mut Rng) -> [Known; 3];

/// Each, with what the report must then say of presolve.
pub const DISGUISES: [(Maker, &str); 11] = [
    (|rng| plain(5, rng).map(dependent_rows), "removed: rows 3"),
    (|rng| plain(5, rng).map(|known| fixed_variable(known, rng)), "removed: rows 1, variables 1"),
    (|rng| plain(5, rng).map(|known| free_variables(known, rng)), "removed: rows 2, variables 2"),
    (|rng| plain(5, rng).map(opposing_inequalities), "removed: rows 1, variables 2"),
    (|rng| plain(5, rng).map(implied_inequality), "removed: rows 1, variables 1"),
    (|rng| plain(5, rng).map(|known| on_a_face(known, rng)), "matrix indices on faces 2"),
    (|rng| plain(5, rng).map(|known| turned(on_a_face(known, rng), rng)), "matrix indices on faces 2"),
    (|rng| plain(5, rng).map(dual_on_a_face), "matrix indices on faces 2"),
    (|rng| plain(14, rng).map(dual), "took the dual form"),
    (|rng| sparse(|i, _| i - 1, rng), "chordal decomposition"),
    (|rng| sparse(|i, rng| rng.usize(..i), rng), "chordal decomposition"),
];

fn plain(order: usize, rng: &mut Rng) -> [Known; 3] {
    let cone = Cone::new([Psd(order), SecondOrder(3), Free(1)]);
    let (problem, optimum) = Explicit::planted(&cone, 9, &[(2, order - 2), (1, 1), (1, 0)], rng.u64(..));
    [
        (problem, Outcome::Optimum(optimum)),
        (Explicit::primal_infeasible(&cone, 9, 1.0, rng.u64(..)), Outcome::PrimalInfeasible),
        (Explicit::dual_infeasible(&cone, 9, 1.0, rng.u64(..)), Outcome::DualInfeasible),
    ]
    .map(|(problem, outcome)| Known { problem, outcome })
}

impl Known {
    fn with_matrices(self, change: impl Fn(&BlockMatrix) -> BlockMatrix) -> Self {
        let Explicit { rows, b, c } = self.problem;
        Self { problem: Explicit { rows: rows.iter().map(&change).collect(), b, c: change(&c) }, ..self }
    }

    /// With `indices` more in its first block, and these blocks after the others. Nothing reads them yet.
    fn enlarged(self, indices: usize, more: &[Block]) -> Self {
        let old = self.problem.c.cone().blocks().to_vec();
        let cone = Cone::new([&[Psd(old[0].order() + indices)], &old[1..], more].concat());
        let is_old = |k: usize, j: usize| old.get(k).is_some_and(|block| j < block.order());
        self.with_matrices(|a| {
            BlockMatrix::from_fn(&cone, |k, i, j| if is_old(k, i.max(j)) { a.get(k, i, j) } else { 0.0 })
        })
    }

    fn entries(&self, entries: &[(usize, usize, usize, f64)]) -> BlockMatrix {
        matrix(self.problem.c.cone(), entries)
    }

    /// With a new row, of which random multiples are added to the first `mixed` others and to the cost.
    fn with_row(mut self, row: BlockMatrix, b: f64, mixed: usize, rng: &mut Rng) -> Self {
        for (other, constant) in self.problem.rows.iter_mut().zip(&mut self.problem.b).take(mixed) {
            let weight = random::number(rng);
            (*other, *constant) = (combination(&[(1.0, other), (weight, &row)]), *constant + weight * b);
        }
        self.problem.c = combination(&[(1.0, &self.problem.c), (0.7, &row)]);
        if let Outcome::Optimum(optimum) = &mut self.outcome {
            *optimum += 0.7 * b;
        }
        Self { problem: self.problem.with_row(row, b), ..self }
    }
}

/// An empty row, a repeated one, and a combination of three.
fn dependent_rows(known: Known) -> Known {
    let Explicit { rows, b, .. } = known.problem.clone();
    let with = |problem: Explicit, weights: [f64; 3]| {
        problem.with_row(combination(&Vec::from_iter(weights.into_iter().zip(&rows))), dot(&weights, &b[..3]))
    };
    Known {
        problem: [[0.0; 3], [-3.0, 0.0, 0.0], [0.3, -1.1, 2.0]].into_iter().fold(known.problem, with),
        ..known
    }
}

fn fixed_variable(known: Known, rng: &mut Rng) -> Known {
    let known = known.enlarged(0, &[Nonnegative(1)]);
    let row = known.entries(&[(3, 0, 0, 2.0)]);
    known.with_row(row, 3.0, 9, rng)
}

/// One names an entry of X and is in every row, and one is in a single long row.
fn free_variables(known: Known, rng: &mut Rng) -> Known {
    let long = random::symmetric(known.problem.c.cone(), rng);
    let mut known = Known { problem: known.problem.with_row(long, 0.0), ..known }.enlarged(0, &[Free(2)]);
    let long =
        combination(&[(1.0, &known.problem.rows.pop().unwrap()), (3.0, &known.entries(&[(3, 1, 1, 1.0)]))]);
    known.problem.b.pop();
    let short = known.entries(&[(3, 0, 0, 1.0), (0, 0, 1, -1.5)]);
    known.with_row(short, 0.4, 9, rng).with_row(long, -1.0, 0, rng)
}

/// The first row as ≤ and, in other units, as ≥.
fn opposing_inequalities(known: Known) -> Known {
    let mut known = known.enlarged(0, &[Nonnegative(2)]);
    let (row, b) = (known.problem.rows[0].clone(), known.problem.b[0]);
    known.problem.rows[0].view_mut().add(3, 0, 0, 1.0);
    let other = combination(&[(2.0, &row), (-0.5, &known.entries(&[(3, 1, 1, 1.0)]))]);
    Known { problem: known.problem.with_row(other, 2.0 * b), ..known }
}

/// X₀₀ + X₁₁ ≥ 0.
fn implied_inequality(known: Known) -> Known {
    let known = known.enlarged(0, &[Nonnegative(1)]);
    let row = known.entries(&[(0, 0, 0, 1.0), (0, 1, 1, 1.0), (3, 0, 0, -1.0)]);
    Known { problem: known.problem.with_row(row, 0.0), ..known }
}

/// Two more indices, where a row keeps X zero and Z is not semidefinite without that row's help.
fn on_a_face(known: Known, rng: &mut Rng) -> Known {
    let mut known = known.enlarged(2, &[]);
    for a in known.problem.rows.iter_mut().chain([&mut known.problem.c]) {
        [(5, 5), (5, 6), (6, 6)]
            .into_iter()
            .for_each(|(i, j)| a.view_mut().add(0, i, j, 3.0 * random::number(rng)));
    }
    let row = known.entries(&[(0, 5, 5, -1.0), (0, 6, 6, -2.0)]);
    Known { problem: known.problem.with_row(row, 0.0), ..known }
}

/// With its first block in another orthonormal basis.
fn turned(known: Known, rng: &mut Rng) -> Known {
    let q = random::orthogonal(known.problem.c.cone().blocks()[0].order(), rng);
    known.with_matrices(|a| {
        by_blocks(a, |k| if k == 0 { &q * square(a, k) * q.transpose() } else { square(a, k) })
    })
}

/// The free variable as the corner of a matrix whose diagonal nothing reads, so that Z is zero there.
fn dual_on_a_face(known: Known) -> Known {
    let cone = Cone::new([Psd(5), SecondOrder(3), Psd(2)]);
    let entry = |a: &BlockMatrix, k, i, j| {
        if k < 2 { a.get(k, i, j) } else { 0.5 * f64::from(i != j) * a.get(2, 0, 0) }
    };
    known.with_matrices(|a| BlockMatrix::from_fn(&cone, |k, i, j| entry(a, k, i, j)))
}

/// Minimise −⟨b,y⟩ with A\*y + Z = C, a row for each entry.
fn dual(Known { problem: Explicit { rows, b, c }, outcome }: Known) -> Known {
    let blocks = c.cone().blocks();
    let cone = Cone::new([blocks[0], blocks[1], Free(b.len())]);
    let in_y = |values: Vec<f64>| BlockMatrix::from_fn(&cone, |k, i, _| if k == 2 { values[i] } else { 0.0 });
    let mut problem = Explicit { rows: Vec::new(), b: Vec::new(), c: scaled(-1.0, &in_y(b)) };
    for (k, block) in blocks.iter().enumerate() {
        for (i, j) in (0..block.order()).flat_map(|j| (if k == 0 { 0 } else { j }..=j).map(move |i| (i, j))) {
            let mut row = in_y(rows.iter().map(|row| row.get(k, i, j)).collect());
            if k < 2 {
                row.view_mut().add(k, i, j, if i == j { 1.0 } else { 0.5 });
            }
            problem = problem.with_row(row, c.get(k, i, j));
        }
    }
    let outcome = match outcome {
        Outcome::Optimum(optimum) => Outcome::Optimum(-optimum),
        Outcome::PrimalInfeasible => Outcome::DualInfeasible,
        Outcome::DualInfeasible => Outcome::PrimalInfeasible,
    };
    Known { problem, outcome }
}

/// On a pattern in which each index is joined to its `parent` and to that one's. The solution has rank one.
fn sparse(parent: fn(usize, &mut Rng) -> usize, rng: &mut Rng) -> [Known; 3] {
    let (n, m) = (90, 8);
    let (cone, parents): (_, Vec<usize>) =
        (Cone::psd(n), (0..n).map(|i| if i == 0 { 0 } else { parent(i, rng) }).collect());
    let places = || (0..n).flat_map(|i| [i, parents[i], parents[parents[i]]].map(|j| (i, j)));
    let mut on_pattern =
        || matrix(&cone, &Vec::from_iter(places().map(|(i, j)| (0, i, j, random::number(rng)))));
    let (rows, other): (Vec<_>, _) = ((0..m).map(|_| on_pattern()).collect(), on_pattern());
    let (identity, y) = (BlockMatrix::from_fn(&cone, |_, i, j| f64::from(i == j)), random::vector(m, rng));
    let (images, adjoint) = (
        |rows: &[BlockMatrix], x: &BlockMatrix| rows.iter().map(|row| dot(row, x)).collect::<Vec<f64>>(),
        combination(&Vec::from_iter(y.iter().copied().zip(&rows))),
    );

    // Z is the Laplacian of the tree, and X is all ones.
    let edges =
        (1..n).flat_map(|i| [(0, i, i, 1.0), (0, parents[i], parents[i], 1.0), (0, i, parents[i], -1.0)]);
    let (x, c) = (
        BlockMatrix::from_fn(&cone, |_, _, _| 1.0),
        combination(&[(1.0, &matrix(&cone, &Vec::from_iter(edges))), (1.0, &adjoint)]),
    );
    let solvable = Explicit { b: images(&rows, &x), rows: rows.clone(), c: c.clone() }
        .with_row(identity.clone(), n as f64);

    let b = images(&rows, &identity);
    let last = (combination(&[(-1.0, &adjoint), (-1.0, &identity)]), 1.0 - dot(&b, &y));
    let infeasible = Explicit { rows: rows.clone(), b, c: identity.clone() }.with_row(last.0, last.1);

    let with_trace = |a: &BlockMatrix, trace: f64| {
        combination(&[(1.0, a), ((trace - dot(a, &identity)) / n as f64, &identity)])
    };
    let rows: Vec<_> = rows.iter().map(|row| with_trace(row, 0.0)).collect();
    let unbounded = Explicit { b: images(&rows, &x), rows, c: with_trace(&other, -(n as f64)) };
    [
        (solvable, Outcome::Optimum(dot(&c, &x))),
        (infeasible, Outcome::PrimalInfeasible),
        (unbounded, Outcome::DualInfeasible),
    ]
    .map(|(problem, outcome)| Known { problem, outcome })
}
