//! The kinds of MAT file, by their first bytes.

use super::element::ByteOrder;

/// The length of the header of versions 5 and later.
pub const HEADER_BYTES: usize = 128;

#[derive(Clone, Copy)]
pub enum Version {
    Four,
    /// Also what MATLAB's `-v6` and `-v7` write.
    Five(ByteOrder),
    Hdf5,
    OctaveText,
}

impl Version {
    /// `None` if `head` does not begin a MAT file.
    pub fn of(head: &[u8]) -> Option<Self> {
        match head.get(HEADER_BYTES - 4..HEADER_BYTES) {
            Some(b"\x00\x01IM") => Some(Self::Five(ByteOrder::Little)),
            Some(b"\x01\x00MI") => Some(Self::Five(ByteOrder::Big)),
            Some(b"\x00\x02IM" | b"\x02\x00MI") => Some(Self::Hdf5),
            _ if head.starts_with(b"\x89HDF") => Some(Self::Hdf5),
            _ if is_octave_text(head) => Some(Self::OctaveText),
            _ => [ByteOrder::Little, ByteOrder::Big].into_iter().find_map(|order| version_four(head, order)),
        }
    }

    /// The byte order, or the reason why this version is not read.
    pub fn byte_order(self) -> Result<ByteOrder, String> {
        let name = match self {
            Self::Five(order) => return Ok(order),
            Self::Four => "MAT version 4",
            Self::Hdf5 => "MAT version 7.3 (HDF5)",
            Self::OctaveText => "Octave's text format",
        };
        Err(format!("{name} is not supported; write the file with `save -v7`"))
    }
}

fn is_octave_text(head: &[u8]) -> bool {
    head.starts_with(b"# Created by Octave") && memchr::memmem::find(head, b"\n# name: ").is_some()
}

/// Version 4 has no mark. It begins with a type code, two sizes, a complex flag and a name's length.
fn version_four(head: &[u8], order: ByteOrder) -> Option<Version> {
    let word = |k: usize| Some(order.unsigned(head.get(4 * k..4 * k + 4)?));
    (word(0)? <= 1052 && word(3)? <= 1 && (2..=64).contains(&word(4)?)).then_some(Version::Four)
}
