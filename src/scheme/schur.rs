//! The Schur operator μ_p·diag(‖Aᵢ‖²) + ν·A·V̂·A\* of a Newton step.

use super::{BlockWeights, Dense, HighRank, Kernel, LowRank, Scheme};
use crate::cone::{BlocksMut, Huber, Spectrum};
use crate::linalg::{Factor, Real, VectorOperator, vector};
use crate::operator::Workspace;
use crate::operator::analysis::Constraints;

/// What defines the operator.
#[derive(Clone, Copy)]
pub struct SchurSystem<'a, T: Real> {
    pub constraints: Constraints<'a, T>,
    pub spectrum: &'a Spectrum<T>,
    pub huber: Huber<T>,
    pub nu: f64,
    pub mu_c: f64,
    pub mu_p: f64,
}

impl<'a, T: Real> SchurSystem<'a, T> {
    pub fn block(&self, k: usize) -> BlockWeights<'a, T> {
        BlockWeights::new(&self.spectrum.blocks()[k], self.huber, T::of(self.mu_c))
    }

    /// μ_p·‖Aᵢ‖².
    pub fn shift(&self, row: usize) -> T {
        let norm = self.constraints.norms()[row];
        T::of(self.mu_p) * norm * norm
    }
}

enum BlockKernel<'a, T: Real> {
    Matrix(Box<dyn Kernel<T> + 'a>),
    Vector(VectorOperator<T>),
}

/// The operator, with a scheme prepared in each block and all its scratch space.
pub struct SchurOperator<'a, T: Real> {
    system: SchurSystem<'a, T>,
    kernels: Vec<BlockKernel<'a, T>>,
    /// Each block's U, if every kernel can work from thin factors.
    bases: Option<Vec<Factor<T>>>,
    images: Vec<Factor<T>>,
    workspace: Workspace<T>,
    /// The schemes that were chosen.
    pub names: Vec<&'a str>,
    /// The flops of one product.
    pub work: f64,
}

impl<'a, T: Real> SchurOperator<'a, T> {
    pub fn new(system: SchurSystem<'a, T>, schemes: &'a [Box<dyn Scheme<T>>]) -> Self {
        let cone = system.spectrum.cone();
        let (mut names, mut work) =
            (Vec::new(), 40.0 * cone.stored() as f64 + 200.0 * system.constraints.rows() as f64);
        let mut choose = |k: usize| {
            let weights = system.block(k);
            let is_complex = cone.blocks()[k].is_complex();
            let own = [&LowRank as &dyn Scheme<T>, &HighRank].into_iter().filter(|_| is_complex);
            let known = schemes.iter().map(Box::as_ref).filter(|_| !is_complex).chain(own);
            let offers = known.filter_map(|scheme| Some((scheme, scheme.cost(&weights)?)));
            let (scheme, cost) = offers.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((&Dense, 0.0));
            if !names.contains(&scheme.name()) {
                names.push(scheme.name());
            }
            work += cost + 5e4;
            scheme
        };
        let blocks = cone.blocks().iter().enumerate();
        let chosen: Vec<_> = blocks.map(|(k, block)| block.is_matrix().then(|| choose(k))).collect();
        let mut kernels: Vec<BlockKernel<'a, T>> = cone.map_blocks(|k| match system.block(k).on_vector() {
            Some(operator) => BlockKernel::Vector(operator),
            None => BlockKernel::Matrix(chosen[k].unwrap_or(&Dense).prepare(system.block(k))),
        });
        let basis = |kernel: &mut BlockKernel<'a, T>| match kernel {
            BlockKernel::Matrix(kernel) => kernel.thin().map(|thin| thin.basis()),
            BlockKernel::Vector(operator) => {
                Some(Factor::from_fn(operator.diagonal.len(), 1, |_, _| T::one()))
            }
        };
        let bases: Option<Vec<Factor<T>>> = kernels.iter_mut().map(basis).collect();
        let (a, width) = (system.constraints, bases.iter().flatten().map(Factor::ncols).max());
        work += 2.0 * width.map_or_else(|| a.excess_work(), |width| a.transform_product_work(width));
        let images = bases.clone().unwrap_or_default();
        Self { system, kernels, bases, images, workspace: Workspace::default(), names, work }
    }

    /// H ← V̂H.
    pub fn weigh(&mut self, h: BlocksMut<'_, T>) {
        weigh(&mut self.kernels, h);
    }

    /// out ← (μ_p·diag(‖Aᵢ‖²) + ν·A·V̂·A\*)·y. Allocates nothing after its first call.
    pub fn multiply(&mut self, y: &[T], out: &mut [T]) {
        let map = self.system.constraints.map;
        if let Some(bases) = &self.bases {
            self.images.iter_mut().for_each(|image| image.as_mut_slice().fill(T::zero()));
            map.add_adjoint_times(y, bases, &mut self.images, &mut self.workspace);
            map.cone().for_each_pair(&mut self.kernels, &mut self.images, |kernel, image| match kernel {
                BlockKernel::Matrix(kernel) => {
                    kernel.thin().into_iter().for_each(|thin| thin.apply_thin(image))
                }
                BlockKernel::Vector(operator) => operator.apply(image.as_mut_slice()),
            });
            map.apply_factors(bases, &self.images, out, &mut self.workspace);
        } else {
            let mut h = self.workspace.matrix(map.cone());
            vector::clear(h.as_mut_slice());
            map.add_adjoint(y, h.reborrow());
            weigh(&mut self.kernels, h.reborrow());
            map.apply(h.view(), out);
        }
        let [nu, mu_p] = [self.system.nu, self.system.mu_p].map(T::of);
        for ((out, &y), &norm) in out.iter_mut().zip(y).zip(self.system.constraints.norms()) {
            *out = nu * *out + mu_p * norm * norm * y;
        }
    }
}

fn weigh<T: Real>(kernels: &mut [BlockKernel<'_, T>], mut h: BlocksMut<'_, T>) {
    let cone = h.cone();
    cone.for_each_block(kernels, h.as_mut_slice(), |k, kernel, h| match kernel {
        BlockKernel::Matrix(kernel) => kernel.apply(cone.blocks()[k].field().whole_mut(h)),
        BlockKernel::Vector(operator) => operator.apply(h),
    });
}
