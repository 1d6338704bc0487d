//! Checks for your own plug-ins: one call each, which says in words what is wrong.
//!
//! The checks are seeded, and report the first fault. They form whole matrices and make a few
//! hundred calls, so give them a small instance, in a test.
//!
//! ```
//! use hubersdp::{Cone, conformance, maps::FnMap};
//!
//! // X[0,1], with an adjoint that forgets to halve.
//! let entry: FnMap<_, _> =
//!     FnMap::new(Cone::psd(2), 1, |x, out| out[0] = x.get(0, 0, 1), |y, mut out| out.add(0, 0, 1, y[0]));
//! let fault = conformance::check_map(&entry).unwrap_err();
//! assert!(fault.to_string().contains("a factor of 2 is missing off the diagonal"));
//! ```

mod definite;
mod map;
mod preconditioner;
mod scheme;
mod spectra;

pub use map::check_map;
pub use preconditioner::check_preconditioner;
pub use scheme::check_scheme;
