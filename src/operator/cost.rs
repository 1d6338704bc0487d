use crate::cone::{Block, BlockMatrix, BlocksMut, BlocksRef, Cone};
use crate::error::{Error, Result};
use crate::linalg::csr::SymmetricCsr;
use crate::linalg::{Factor, Real, dense, parallel, vector};
use faer::{Accum, Mat, MatRef};

/// The share of nonzeros above which a block's dense products are faster than its sparse ones.
const DENSE_SHARE: f64 = 0.3;

/// The cost matrix C: in each block dense, sparse or of low rank.
///
/// ```
/// use hubersdp::{Cone, Cost, faer::Mat};
///
/// let all_ones = Cost::low_rank(Mat::ones(3, 1).as_ref(), &[1.0])?;
/// let corners = Cost::sparse(&Cone::psd(2), [(0, 0, 1, 4.0)])?;
/// let both = Cost::block_diagonal([all_ones, corners]).to_matrix();
/// assert_eq!((both.get(0, 2, 1), both.get(1, 1, 0)), (1.0, 4.0));
/// # Ok::<(), hubersdp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Cost<T = f64> {
    cone: Cone,
    parts: Vec<Part<T>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Part<T> {
    /// Of PSD blocks only.
    Dense(Vec<T>),
    Sparse(SymmetricCsr<T>),
    /// left·rightᵀ, where left is right with its columns weighted.
    LowRank {
        left: Mat<T>,
        right: Mat<T>,
    },
}

impl<T: Real> Cost<T> {
    /// C = 0, for a feasibility problem.
    pub fn zero(cone: &Cone) -> Self {
        let parts = cone.blocks().iter().map(|block| Part::Sparse(SymmetricCsr::new(block.order(), &[])));
        Self { cone: cone.clone(), parts: parts.collect() }
    }

    /// A dense cost.
    ///
    /// # Errors
    /// If it is not finite or not symmetric.
    pub fn dense(matrix: &BlockMatrix<T>) -> Result<Self> {
        let cone = matrix.cone();
        let part = |(k, block): (usize, &Block)| {
            let (n, data) = (block.order(), matrix.block(k));
            if let Some(at) = vector::first_not_finite(data) {
                let (i, j) = if block.is_matrix() { (at % n, at / n) } else { (at, at) };
                return Err(Error::not_finite(place(k, i, j)));
            }
            if !block.is_matrix() {
                let diagonal: Vec<(u32, u32, T)> = (0..).zip(data).map(|(i, &value)| (i, i, value)).collect();
                return Ok(Part::Sparse(SymmetricCsr::new(n, &diagonal)));
            }
            let mut symmetric = data.to_vec();
            dense::symmetrize(dense::square_mut(&mut symmetric, n));
            let slack = T::of(100.0 * T::precision()) * matrix.matrix(k).norm_max();
            match data.iter().zip(&symmetric).position(|(&a, &b)| (a - b).magnitude() > slack) {
                Some(at) => Err(Error::invalid(place(k, at % n, at / n), "it differs from its mirror image")),
                None => Ok(Part::Dense(symmetric)),
            }
        };
        Ok(Self {
            cone: cone.clone(),
            parts: cone.blocks().iter().enumerate().map(part).collect::<Result<_>>()?,
        })
    }

    /// A cost from its entries (block, i, j, value). One off the diagonal stands for (j, i) too,
    /// and repeats add up.
    ///
    /// # Errors
    /// If an entry is out of range or not finite.
    pub fn sparse(cone: &Cone, entries: impl IntoIterator<Item = (usize, usize, usize, T)>) -> Result<Self> {
        let mut triangles: Vec<Vec<(u32, u32, T)>> = vec![Vec::new(); cone.blocks().len()];
        for (k, i, j, value) in entries {
            if !cone.blocks().get(k).is_some_and(|b| i.max(j) < b.order() && (b.is_matrix() || i == j)) {
                return Err(Error::invalid(place(k, i, j), format!("the cone {cone} has no such entry")));
            } else if !value.as_f64().is_finite() {
                return Err(Error::not_finite(place(k, i, j)));
            }
            triangles[k].push((i as u32, j as u32, value));
        }
        let part = |(&block, triangle): (&Block, Vec<(u32, u32, T)>)| {
            let n = block.order();
            if !block.is_matrix() || (2 * triangle.len()) as f64 <= DENSE_SHARE * block.stored() as f64 {
                return Part::Sparse(SymmetricCsr::new(n, &triangle));
            }
            let mut data = vector::zeros(n * n);
            triangle
                .iter()
                .for_each(|&(i, j, value)| data[i.min(j) as usize * n + i.max(j) as usize] += value);
            dense::mirror_lower(dense::square_mut(&mut data, n));
            Part::Dense(data)
        };
        Ok(Self { cone: cone.clone(), parts: cone.blocks().iter().zip(triangles).map(part).collect() })
    }

    /// V·diag(weights)·Vᵀ, over one PSD block. Use [`Self::block_diagonal`] for more.
    ///
    /// # Errors
    /// If there is not one weight for each column of V, or a number is not finite.
    pub fn low_rank(vectors: MatRef<'_, T>, weights: &[T]) -> Result<Self> {
        Error::check_equal("the number of weights of a low-rank cost", vectors.ncols(), weights.len())?;
        let left = Mat::from_fn(vectors.nrows(), weights.len(), |i, j| vectors[(i, j)] * weights[j]);
        if let Some(j) = (0..weights.len()).find(|&j| !left.col(j).is_all_finite()) {
            return Err(Error::not_finite(format!(
                "the weight or an entry of vector {j} of the low-rank cost"
            )));
        }
        Ok(Self {
            cone: Cone::psd(vectors.nrows()),
            parts: vec![Part::LowRank { left, right: vectors.to_owned() }],
        })
    }

    /// The cost over the product of the cones of `costs`.
    pub fn block_diagonal(costs: impl IntoIterator<Item = Self>) -> Self {
        let (mut blocks, mut parts) = (Vec::new(), Vec::new());
        for cost in costs {
            blocks.extend_from_slice(cost.cone.blocks());
            parts.extend(cost.parts);
        }
        Self { cone: Cone::new(blocks), parts }
    }

    /// The layout.
    pub fn cone(&self) -> &Cone {
        &self.cone
    }

    /// C, written out.
    pub fn to_matrix(&self) -> BlockMatrix<T> {
        let mut matrix = BlockMatrix::zeros(&self.cone);
        self.add_to(1.0, matrix.view_mut());
        matrix
    }

    /// ⟨C, X⟩. Panics if X is over another cone.
    pub fn dot(&self, x: BlocksRef<'_, T>) -> T {
        let part = |k: usize| match &self.parts[k] {
            Part::Dense(data) => vector::dot(data, x.block(k)),
            Part::Sparse(matrix) => {
                let (block, x) = (self.cone.blocks()[k], x.block(k));
                matrix.iter().fold(T::zero(), |sum, (i, j, value)| sum + value * x[block.position(j, i)])
            }
            Part::LowRank { left, right } => {
                let image = dense::times(x.matrix(k), right.as_ref());
                (0..left.ncols())
                    .fold(T::zero(), |sum, j| sum + vector::dot(left.col_as_slice(j), image.col_as_slice(j)))
            }
        };
        (0..self.parts.len()).fold(T::zero(), |sum, k| sum + part(k))
    }

    /// The Frobenius norm.
    pub fn norm(&self) -> f64 {
        let square = |part: &Part<T>| match part {
            Part::Dense(data) => vector::norm(data).powi(2),
            Part::Sparse(matrix) => matrix.norm().powi(2),
            Part::LowRank { left, right } => {
                let core = dense::times(right.transpose(), left.as_ref());
                (0..core.ncols())
                    .map(|j| dense::dot(core.row(j).transpose(), core.col(j)).as_f64())
                    .sum::<f64>()
                    .max(0.0)
            }
        };
        self.parts.iter().map(square).sum::<f64>().sqrt()
    }

    /// At least the norm, and what it would be if nothing cancelled among the terms of a low-rank part.
    pub(crate) fn size_of_terms(&self) -> f64 {
        let of_part = |part: &Part<T>| match part {
            Part::LowRank { left, right } => (0..left.ncols())
                .map(|r| vector::norm(left.col_as_slice(r)) * vector::norm(right.col_as_slice(r)))
                .sum(),
            Part::Dense(_) | Part::Sparse(_) => 0.0,
        };
        self.parts.iter().map(of_part).fold(self.norm(), f64::max)
    }

    /// The largest magnitude of an entry, where only the diagonal of a low-rank part counts.
    pub(crate) fn largest_seen(&self) -> f64 {
        let of_part = |k: usize| -> Box<dyn Iterator<Item = T> + '_> {
            match &self.parts[k] {
                Part::Dense(data) => Box::new(data.iter().copied()),
                Part::Sparse(matrix) => Box::new(matrix.iter().map(|entry| entry.2)),
                Part::LowRank { left, .. } => Box::new((0..left.nrows()).map(move |i| self.diagonal(k, i))),
            }
        };
        (0..self.parts.len()).flat_map(of_part).fold(0.0, |most, entry| entry.as_f64().abs().max(most))
    }

    pub(crate) fn parts(&self) -> &[Part<T>] {
        &self.parts
    }

    /// Entry (i, i) of block `k`.
    pub(crate) fn diagonal(&self, k: usize, i: usize) -> T {
        match &self.parts[k] {
            Part::Dense(data) => data[self.cone.blocks()[k].position(i, i)],
            Part::Sparse(matrix) => {
                matrix.row(i).iter().find(|entry| entry.0 as usize == i).map_or(T::zero(), |entry| entry.1)
            }
            Part::LowRank { left, right } => dense::dot(left.row(i).transpose(), right.row(i).transpose()),
        }
    }

    /// For each index j, √(Σₖ Cⱼₖ²·wⱼwₖ) over k ≠ j. Of a low-rank part, its terms are counted apart.
    pub(crate) fn off_diagonal_sizes(&self, weights: &[f64]) -> Vec<f64> {
        let weigh =
            |values: &[T], w: &[f64]| values.iter().zip(w).map(|(c, w)| c.as_f64().powi(2) * w).sum::<f64>();
        let mut squares = vec![0.0; weights.len()];
        for (k, part) in self.parts.iter().enumerate() {
            let (w, out) = (&weights[self.cone.indices(k)], &mut squares[self.cone.indices(k)]);
            match part {
                Part::Dense(data) => parallel::for_rows(out, 1, data.len(), |first, out| {
                    for ((j, out), column) in (first..).zip(out).zip(data.chunks(w.len()).skip(first)) {
                        *out = weigh(&column[..j], w) + weigh(&column[j + 1..], &w[j + 1..]);
                    }
                }),
                Part::Sparse(matrix) => {
                    matrix
                        .iter()
                        .filter(|(i, j, _)| i != j)
                        .for_each(|(i, j, c)| out[i] += c.as_f64().powi(2) * w[j]);
                }
                Part::LowRank { left, right } => {
                    for r in 0..left.ncols() {
                        let others = weigh(right.col_as_slice(r), w);
                        out.iter_mut()
                            .zip(left.col_as_slice(r))
                            .for_each(|(out, c)| *out += c.as_f64().powi(2) * others);
                    }
                }
            }
        }
        squares.into_iter().zip(weights).map(|(square, w)| (square * w).sqrt()).collect()
    }

    /// DCD, with one entry of D for each index of the cone.
    pub(crate) fn scaled_by_index(&self, d: &[T]) -> Self {
        let part = |(k, part): (usize, &Part<T>)| {
            let d = &d[self.cone.indices(k)];
            let scale_rows = |m: &Mat<T>| Mat::from_fn(m.nrows(), m.ncols(), |i, j| d[i] * m[(i, j)]);
            match part {
                Part::Dense(data) => Part::Dense(
                    data.iter().enumerate().map(|(at, &c)| c * d[at % d.len()] * d[at / d.len()]).collect(),
                ),
                Part::Sparse(matrix) => Part::Sparse(matrix.scaled(d)),
                Part::LowRank { left, right } => {
                    Part::LowRank { left: scale_rows(left), right: scale_rows(right) }
                }
            }
        };
        Self { cone: self.cone.clone(), parts: self.parts.iter().enumerate().map(part).collect() }
    }

    /// The cost of [`Self::add_times`] with so many columns, in flops at the rate of a matrix product.
    pub(crate) fn product_work(&self, width: usize) -> f64 {
        let work = |part: &Part<T>| match part {
            Part::Dense(data) => data.len() * (2 * width + 20),
            Part::Sparse(matrix) => matrix.nonzeros() * (15 * width + 100),
            Part::LowRank { left, .. } => left.nrows() * left.ncols() * (4 * width + 40),
        };
        self.parts.iter().map(work).sum::<usize>() as f64
    }

    /// out += αC.
    #[inline(never)]
    pub(crate) fn add_to(&self, alpha: f64, mut out: BlocksMut<'_, T>) {
        for (k, (part, block)) in self.parts.iter().zip(self.cone.blocks()).enumerate() {
            match part {
                Part::Dense(data) => vector::axpy(out.block_mut(k), alpha, data),
                Part::Sparse(matrix) => {
                    let out = out.block_mut(k);
                    matrix.iter().for_each(|(i, j, value)| out[block.position(j, i)] += T::of(alpha) * value);
                }
                Part::LowRank { left, right } => {
                    dense::lower_product(
                        out.matrix_mut(k),
                        Accum::Add,
                        alpha,
                        left.as_ref(),
                        right.transpose(),
                    );
                    dense::mirror_lower(out.matrix_mut(k));
                }
            }
        }
    }

    /// out += αC·U, block by block.
    pub(crate) fn add_times(&self, alpha: f64, u: &[Factor<T>], out: &mut [Factor<T>]) {
        for ((part, u), out) in self.parts.iter().zip(u).zip(out) {
            match part {
                Part::Dense(data) => {
                    dense::product(
                        out.as_mat_mut(),
                        Accum::Add,
                        alpha,
                        dense::square(data, u.nrows()),
                        u.as_mat(),
                    );
                }
                Part::Sparse(matrix) => matrix.add_times(T::of(alpha), u, out),
                Part::LowRank { left, right } => {
                    let core = dense::times(right.transpose(), u.as_mat());
                    dense::product(out.as_mat_mut(), Accum::Add, alpha, left.as_ref(), core.as_ref());
                }
            }
        }
    }
}

fn place(block: usize, i: usize, j: usize) -> String {
    format!("entry ({i}, {j}) of block {block} of the cost")
}
