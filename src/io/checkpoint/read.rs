//! The reader. No size is believed until the file is seen to hold that many words.

use super::{MAGIC, VERSION, tag};
use crate::cone::{Block, BlockMatrix, Cone, Exponent};
use crate::error::Result;
use crate::io::source::{Source, fault};
use crate::linalg::{Factor, Real};
use crate::problem::{Checkpoint, Phase};
use crate::problem::{Fingerprint, Steps};
use crate::problem::{Point, Primal};
use std::path::Path;

/// Leaves room to add counts up and to count on.
const LARGEST_COUNT: usize = usize::MAX / 4;

type Word = [u8; 8];

/// `Err` is the reason why the file is refused.
type Decoded<V> = Result<V, String>;

/// Reads a checkpoint for [`Solver::resume`](crate::Solver::resume), which checks that it is of the problem.
///
/// # Errors
/// If the file cannot be read, is no checkpoint, is damaged, or is from a later version.
pub fn read_checkpoint<T: Real>(path: impl AsRef<Path>) -> Result<Checkpoint<T>> {
    let check_head = |head: &[u8]| {
        head.starts_with(&MAGIC)
            .then_some(())
            .ok_or_else(|| "expected a checkpoint, found another kind of file".into())
    };
    let Source { name, bytes } = Source::load(path.as_ref(), check_head)?;
    verified(&bytes).and_then(|words| Decoder(words).checkpoint()).map_err(|reason| fault(&name, reason))
}

/// The words between the version and the checksum.
fn verified(bytes: &[u8]) -> Decoded<&[Word]> {
    let ([_magic, version, words @ .., checksum], []) = bytes.as_chunks() else {
        return Err(damaged("it is cut short"));
    };
    let mut crc = flate2::Crc::new();
    crc.update(&bytes[..bytes.len() - checksum.len()]);
    match u64::from_le_bytes(*version) {
        _ if u64::from(crc.sum()) != u64::from_le_bytes(*checksum) => Err(damaged("its checksum is wrong")),
        VERSION => Ok(words),
        other => Err(unknown("format version", other)),
    }
}

fn damaged(sign: &str) -> String {
    format!("the checkpoint is damaged: {sign}")
}

fn unknown(what: &str, tag: u64) -> String {
    format!("the checkpoint has {what} {tag}, which this version of hubersdp does not know")
}

struct Decoder<'a>(&'a [Word]);

impl<'a> Decoder<'a> {
    fn checkpoint<T: Real>(mut self) -> Decoded<Checkpoint<T>> {
        let (rows, blocks) = (self.count()?, self.count()?);
        let cone = Cone::new((0..blocks).map(|_| self.block()).collect::<Decoded<Vec<_>>>()?);
        let fingerprint = Fingerprint([self.pair()?, self.pair()?, self.pair()?]);
        let phase = self.phase()?.ok_or_else(|| damaged("it has no phase"))?;
        let (start, counts) = (self.phase()?, [self.count()?, self.count()?, self.count()?]);
        let (nu, sigma) = self.pair()?;
        if ![nu, sigma].iter().all(|step| (0.0..f64::INFINITY).contains(step)) {
            return Err(damaged("a step parameter is out of range"));
        }
        let current = self.point(&cone, rows)?;
        let best = match self.word()? {
            0 => None,
            1 => Some(self.phase().and_then(|found_by| Ok((self.point(&cone, rows)?, found_by)))?),
            _ => return Err(damaged("it has more than two points")),
        };
        if !self.0.is_empty() {
            return Err(damaged("it goes on after its last point"));
        }
        Ok(Checkpoint { cone, fingerprint, phase, current, best, steps: Steps { nu, sigma }, start, counts })
    }

    fn block(&mut self) -> Decoded<Block> {
        match (self.word()?, self.count()?) {
            (_, 0) => Err(damaged("a block is empty")),
            (tag::PSD, order) => Ok(Block::Psd(order)),
            (tag::NONNEGATIVE, order) => Ok(Block::Nonnegative(order)),
            (tag::FREE, order) => Ok(Block::Free(order)),
            (tag::SECOND_ORDER, order) => Ok(Block::SecondOrder(order)),
            (tag::HERMITIAN, order) => Ok(Block::Hermitian(order)),
            (tag::EXPONENTIAL, 3) => Ok(Block::Exponential),
            (tag::DUAL_EXPONENTIAL, 3) => Ok(Block::DualExponential),
            (tag::POWER, 3) => self.exponent().map(Block::Power),
            (tag::DUAL_POWER, 3) => self.exponent().map(Block::DualPower),
            (tag::EXPONENTIAL..=tag::DUAL_POWER, _) => {
                Err(damaged("a cone of three numbers has another order"))
            }
            (other, _) => Err(unknown("block kind", other)),
        }
    }

    fn exponent(&mut self) -> Decoded<Exponent> {
        Exponent::new(f64::from_bits(self.word()?)).map_err(|_| damaged("an exponent is out of range"))
    }

    fn phase(&mut self) -> Decoded<Option<Phase>> {
        match self.word()? {
            tag::NONE => Ok(None),
            tag::ADMM => Ok(Some(Phase::Admm)),
            tag::FACTORED => Ok(Some(Phase::Factored)),
            tag::INTERIOR => Ok(Some(Phase::Interior)),
            tag::NEWTON => Ok(Some(Phase::Newton)),
            other => Err(unknown("phase", other)),
        }
    }

    fn point<T: Real>(&mut self, cone: &Cone, rows: usize) -> Decoded<Point<T>> {
        let y = self.take(rows)?.iter().map(real).collect();
        let x = match self.word()? {
            tag::DENSE => Primal::Dense(self.dense(cone)?),
            tag::FACTORS | tag::FACTORS_AND_ENTRIES => {
                let factors = cone.blocks().iter().map(|block| self.factor(block.order()));
                Primal::Factored(factors.collect::<Decoded<_>>()?)
            }
            other => return Err(unknown("matrix form", other)),
        };
        let z = match self.word()? {
            tag::NONE => None,
            tag::DENSE => Some(self.dense(cone)?),
            other => return Err(unknown("matrix form", other)),
        };
        Ok(Point { x, y, z })
    }

    fn dense<T: Real>(&mut self, cone: &Cone) -> Decoded<BlockMatrix<T>> {
        // A sum that saturates is too large for any file.
        let count = cone.blocks().iter().map(|block| block.dimension()).fold(0, usize::saturating_add);
        let mut words = self.take(count)?.iter();
        Ok(BlockMatrix::from_parts(cone, |_, _, _| words.next().map_or(T::zero(), real)))
    }

    fn factor<T: Real>(&mut self, order: usize) -> Decoded<Factor<T>> {
        let rank = self.count()?;
        let words = self.take(order.saturating_mul(rank))?;
        Ok(Factor::from_fn(order, rank, |i, j| real(&words[i * rank + j])))
    }

    fn pair(&mut self) -> Decoded<(f64, f64)> {
        Ok((f64::from_bits(self.word()?), f64::from_bits(self.word()?)))
    }

    fn count(&mut self) -> Decoded<usize> {
        let count = usize::try_from(self.word()?).ok().filter(|&count| count <= LARGEST_COUNT);
        count.ok_or_else(|| damaged("a count is out of range"))
    }

    fn word(&mut self) -> Decoded<u64> {
        Ok(u64::from_le_bytes(self.take(1)?[0]))
    }

    fn take(&mut self, count: usize) -> Decoded<&'a [Word]> {
        self.0.split_off(..count).ok_or_else(|| damaged("it is shorter than its sizes say"))
    }
}

fn real<T: Real>(word: &Word) -> T {
    T::of(f64::from_le_bytes(*word))
}
