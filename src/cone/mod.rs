//! The cone, block-diagonal matrices over it, and the Huber smoothing of the projection onto it.

mod huber;
mod layout;
mod matrix;
mod projection;
pub(crate) mod second_order;
mod spectrum;

pub use huber::Huber;
pub use layout::{Block, Cone};
pub use matrix::{BlockMatrix, BlocksMut, BlocksRef};
pub(crate) use projection::project;
pub use spectrum::{BlockSpectrum, IndexSets, Spectrum};
