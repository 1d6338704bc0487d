//! The tagged elements of which a version 5 MAT file is made.

/// The type codes of the elements that hold other elements.
pub const MATRIX: u64 = 14;
pub const COMPRESSED: u64 = 15;

pub const TAG_BYTES: usize = 8;

#[derive(Clone, Copy)]
pub enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    /// The value of up to eight bytes.
    #[inline]
    pub fn unsigned(self, bytes: &[u8]) -> u64 {
        let append = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
        match self {
            Self::Little => bytes.iter().rev().fold(0, append),
            Self::Big => bytes.iter().fold(0, append),
        }
    }
}

/// A run of elements.
#[derive(Clone, Copy)]
pub struct Elements<'a> {
    pub rest: &'a [u8],
    pub order: ByteOrder,
}

impl<'a> Elements<'a> {
    /// Reads an element. `what` names it in the reason for a failure.
    pub fn take(&mut self, what: &str) -> Result<Element<'a>, String> {
        let cut_short = || format!("expected {what}, found the data cut short");
        let (tag, body) = self.rest.split_at_checked(TAG_BYTES).ok_or_else(cut_short)?;
        let (code, order) = (self.order.unsigned(&tag[..4]), self.order);
        // Up to four bytes may be packed into the tag.
        let (code, data, room) = match code >> 16 {
            0 => {
                let length = order.unsigned(&tag[4..]) as usize;
                let data = body.get(..length).ok_or_else(cut_short)?;
                (code, data, if code == COMPRESSED { length } else { length.next_multiple_of(8) })
            }
            length => (code & 0xffff, tag[4..].get(..length as usize).ok_or_else(cut_short)?, 0),
        };
        self.rest = body.get(room..).unwrap_or_default();
        Ok(Element { code, data, order })
    }

    /// Reads an element that holds numbers.
    pub fn numbers(&mut self, what: &str) -> Result<Numbers<'a>, String> {
        let element = self.take(what)?;
        let (kind, width) = match element.code {
            1 => (Kind::Signed, 1),
            2 => (Kind::Unsigned, 1),
            3 => (Kind::Signed, 2),
            4 => (Kind::Unsigned, 2),
            5 => (Kind::Signed, 4),
            6 => (Kind::Unsigned, 4),
            7 => (Kind::Float, 4),
            9 => (Kind::Float, 8),
            12 => (Kind::Signed, 8),
            13 => (Kind::Unsigned, 8),
            code => return Err(format!("expected {what}, found an element of type {code}")),
        };
        Ok(Numbers { element, kind, width })
    }
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub code: u64,
    pub data: &'a [u8],
    order: ByteOrder,
}

impl<'a> Element<'a> {
    pub fn parts(self) -> Elements<'a> {
        Elements { rest: self.data, order: self.order }
    }
}

#[derive(Clone, Copy)]
enum Kind {
    Signed,
    Unsigned,
    Float,
}

/// MATLAB stores an array in the narrowest type that holds its values, whatever its class.
#[derive(Clone, Copy)]
pub struct Numbers<'a> {
    element: Element<'a>,
    kind: Kind,
    width: usize,
}

impl Numbers<'_> {
    pub fn len(self) -> usize {
        self.element.data.len() / self.width
    }

    pub fn iter(self) -> impl Iterator<Item = f64> + Clone {
        let spare = 64 - 8 * self.width;
        self.element.data.chunks_exact(self.width).map(move |bytes| {
            let bits = self.element.order.unsigned(bytes);
            match self.kind {
                Kind::Signed => ((bits << spare) as i64 >> spare) as f64,
                Kind::Unsigned => bits as f64,
                Kind::Float if spare == 0 => f64::from_bits(bits),
                Kind::Float => f32::from_bits(bits as u32).into(),
            }
        })
    }

    /// A value that is no index becomes one that is out of every range.
    pub fn indices(self) -> impl Iterator<Item = usize> + Clone {
        self.iter()
            .map(|value| if value >= 0.0 && value.fract() == 0.0 { value as usize } else { usize::MAX })
    }
}
