//! The lines `cone size` of VAR and CON.

use crate::error::Result;
use crate::io::footprint;
use crate::io::text::{Line, number};
use std::rc::Rc;

/// The cone in which a run of variables, or of constraints, must lie.
#[derive(Clone)]
pub enum Domain {
    Free,
    Nonnegative,
    Nonpositive,
    Zero,
    SecondOrder,
    /// 2x₀x₁ ≥ ‖(x₂, …)‖².
    Rotated,
    /// x₀ ≥ x₁·exp(x₂/x₁), or its dual.
    Exponential {
        is_dual: bool,
    },
    /// The weighted geometric mean of the first entries bounds the norm of the rest. Or its dual.
    Power {
        weights: Rc<[f64]>,
        is_dual: bool,
    },
    /// A PSD matrix of this order: its lower triangle by columns, times √2 off the diagonal.
    Triangle(usize),
}

impl Domain {
    /// The blocks that a long power cone adds to its first, each with a row that links it.
    pub fn links(&self) -> usize {
        if let Self::Power { weights, .. } = self { weights.len().saturating_sub(2) } else { 0 }
    }
}

/// The weights that POWCONES lists, and those of POW*CONES.
pub type Weights = [Vec<Rc<[f64]>>; 2];

const KNOWN: &str =
    "a supported cone: F, L+, L-, L=, Q, QR, SVECPSD, or EXP, @k:POW or GMEANABS with or without *";

/// A domain and its size, which is at most `room`.
pub fn read(mut line: Line<'_>, room: usize, weights: &Weights) -> Result<(Domain, usize)> {
    let start = line;
    let name = line.field().unwrap_or_default().to_ascii_uppercase();
    let size = line.count("the size of the cone", 0..=i32::MAX as usize, footprint::INDEX)?;
    line.finish("the size of the cone")?;
    if size > room {
        return Err(line.error(format!("the cone has size {size}, but only {room} of the total are left")));
    }
    let (stem, is_dual) = name.strip_suffix(b"*").map_or((&name[..], false), |stem| (stem, true));
    let (domain, least) = match (stem, is_dual) {
        (b"F", false) => (Domain::Free, 0),
        (b"L+", false) => (Domain::Nonnegative, 0),
        (b"L-", false) => (Domain::Nonpositive, 0),
        (b"L=", false) => (Domain::Zero, 0),
        (b"Q", false) => (Domain::SecondOrder, 1),
        (b"QR", false) => (Domain::Rotated, 2),
        (b"SVECPSD", false) => {
            let order = (2 * size).isqrt();
            if order * (order + 1) / 2 != size {
                return Err(line.error(format!("expected a size n(n + 1)/2 for SVECPSD, found {size}")));
            }
            (Domain::Triangle(order), 1)
        }
        (b"EXP", _) if size != 3 => {
            return Err(line.error(format!("expected the size 3 for an exponential cone, found {size}")));
        }
        (b"EXP", _) => (Domain::Exponential { is_dual }, 3),
        (b"GMEANABS", _) => (Domain::Power { weights: (1..size).map(|_| 1.0).collect(), is_dual }, 2),
        _ => {
            let digits = stem.strip_prefix(b"@").and_then(|rest| rest.strip_suffix(b":POW"));
            let at = digits.and_then(number::integer).ok_or_else(|| start.expected(KNOWN))?;
            let listed = &weights[usize::from(is_dual)];
            let weights = usize::try_from(at).ok().and_then(|at| listed.get(at)).ok_or_else(|| {
                let (keyword, count) = (if is_dual { "POW*CONES" } else { "POWCONES" }, listed.len());
                line.error(format!("there is no cone {at} among the {count} that {keyword} has listed"))
            })?;
            (Domain::Power { weights: Rc::clone(weights), is_dual }, weights.len())
        }
    };
    if size < least {
        return Err(line.error(format!("expected a size of at least {least} for this cone, found {size}")));
    }
    Ok((domain, size))
}
