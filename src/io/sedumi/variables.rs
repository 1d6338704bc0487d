//! The variables of a version 5 MAT file, compressed or not.

use super::array::Array;
use super::element::{ByteOrder, COMPRESSED, Elements, MATRIX, TAG_BYTES};
use super::version::HEADER_BYTES;
use crate::error::Result;
use crate::io::source::{HEAD_BYTES, Source, fault};
use crate::memory;
use flate2::bufread::ZlibDecoder;
use std::borrow::Cow;
use std::io::Read;

pub struct Variables<'a> {
    file: &'a str,
    order: ByteOrder,
    /// The name and the parts of each array that was asked for.
    arrays: Vec<(String, Cow<'a, [u8]>)>,
}

impl<'a> Variables<'a> {
    /// Finds the variables called `wanted`. Others are not unpacked, so a whole workspace will do.
    pub fn read(source: &'a Source, order: ByteOrder, wanted: &[&str]) -> Result<Self> {
        let mut found = Self { file: &source.name, order, arrays: Vec::new() };
        let mut elements = Elements { rest: source.bytes.get(HEADER_BYTES..).unwrap_or_default(), order };
        while !elements.rest.is_empty() {
            let element = elements.take("a variable").map_err(|reason| fault(found.file, reason))?;
            let array = match element.code {
                MATRIX => found.name_among(element.data, wanted).map(|name| (name, element.data.into())),
                COMPRESSED => found.unpack(element.data, wanted)?,
                code => {
                    return Err(fault(
                        found.file,
                        format!("expected a variable, found an element of type {code}"),
                    ));
                }
            };
            if let Some((name, _)) = &array
                && found.get(name).is_some()
            {
                return Err(fault(found.file, format!("the variable {name} is given twice")));
            }
            found.arrays.extend(array);
        }
        Ok(found)
    }

    pub fn get(&self, name: &str) -> Option<Array<'_>> {
        let (_, parts) = self.arrays.iter().find(|array| array.0 == name)?;
        Array::new(self.file, Elements { rest: parts, order: self.order }).ok()
    }

    /// Objects are laid out otherwise, so a header that makes no sense is no fault.
    fn name_among(&self, parts: &[u8], wanted: &[&str]) -> Option<String> {
        let array = Array::new(self.file, Elements { rest: parts, order: self.order }).ok()?;
        wanted.contains(&array.name.as_str()).then_some(array.name)
    }

    fn unpack(&self, packed: &[u8], wanted: &[&str]) -> Result<Option<(String, Cow<'a, [u8]>)>> {
        let damaged = |cause: String| fault(self.file, format!("a compressed variable is damaged ({cause})"));
        let (mut decoder, mut tag, mut parts) = (ZlibDecoder::new(packed), [0; TAG_BYTES], Vec::new());
        decoder.read_exact(&mut tag).map_err(|error| damaged(error.to_string()))?;
        let length = self.order.unsigned(&tag[4..]);
        // One byte more, to reach the checksum and to notice a stream that goes on.
        let mut decoder = decoder.take(length + 1);
        let head = decoder.by_ref().take(HEAD_BYTES as u64).read_to_end(&mut parts);
        head.map_err(|error| damaged(error.to_string()))?;
        let Some(name) = self.name_among(&parts, wanted) else { return Ok(None) };
        let held: usize = self.arrays.iter().map(|array| array.1.len()).sum();
        // Twice, for the vector's growth.
        memory::check_fits(held as f64 + 2.0 * length as f64, || format!("{}: unpacking {name}", self.file))?;
        decoder.read_to_end(&mut parts).map_err(|error| damaged(error.to_string()))?;
        if parts.len() as u64 != length {
            return Err(damaged(format!("{name} does not have the {length} bytes that it announces")));
        }
        Ok(Some((name, parts.into())))
    }
}
