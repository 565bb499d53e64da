//! Version 4: a run of plain matrices, each with a 20-byte header.

use std::io::SeekFrom;

use super::{Class, Variable, add, damaged, name_from};
use crate::io::ReadError;
use crate::io::binary::{Element, Scalar, Seekable, count_of};

const HEADER_BYTES: usize = 20;

#[derive(Clone, Debug)]
pub(super) struct Location {
    offset: u64,
    count: usize,
    element: Element,
}

struct Header {
    element: Element,
    class: Class,
    dims: [usize; 2],
    parts: usize,
    name_bytes: usize,
}

pub(super) fn is_header(start: &[u8]) -> bool {
    start.first_chunk().and_then(parse_header).is_some()
}

fn parse_header(raw: &[u8; HEADER_BYTES]) -> Option<Header> {
    [false, true].into_iter().find_map(|big_endian| {
        let word = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        let [code, rows, columns, complex, name_bytes] =
            std::array::from_fn(|i| word(raw.as_chunks().0[i]) as usize);
        // The decimal digits of the code are the byte order, a zero, the number type and the class.
        if code / 100 != 10 * usize::from(big_endian) || complex > 1 {
            return None;
        }
        let scalars = [Scalar::F64, Scalar::F32, Scalar::I32, Scalar::I16, Scalar::U16, Scalar::U8];
        let element = Element { scalar: *scalars.get(code / 10 % 10)?, big_endian };
        let class = *[Class::Numeric, Class::Char, Class::Other("sparse")].get(code % 10)?;
        let class = if complex == 1 { Class::Other("complex") } else { class };
        let header =
            Header { element, class, dims: [rows, columns], parts: 1 + complex, name_bytes };
        (2..=256).contains(&name_bytes).then_some(header)
    })
}

pub(super) fn list(input: &mut dyn Seekable, file_bytes: u64) -> Result<Vec<Variable>, ReadError> {
    let mut variables = Vec::new();
    let mut next = 0;
    while next < file_bytes {
        input.seek(SeekFrom::Start(next))?;
        let mut raw = [0; HEADER_BYTES];
        input.read_exact(&mut raw).map_err(damaged)?;
        let Header { element, class, dims, parts, name_bytes } =
            parse_header(&raw).ok_or_else(|| damaged("a variable has no valid header"))?;
        let mut name = vec![0; name_bytes];
        input.read_exact(&mut name).map_err(damaged)?;

        let offset = next + (HEADER_BYTES + name_bytes) as u64;
        next = offset.saturating_add(count_of(&[dims[0], dims[1], parts, element.size()]));
        if next > file_bytes {
            return Err(damaged("a variable runs past the end"));
        }
        let count = count_of(&dims) as usize;
        let location = super::Location::V4(Location { offset, count, element });
        add(
            &mut variables,
            Variable { name: name_from(&name), dims: dims.into(), class, location },
        )?;
    }
    Ok(variables)
}

pub(super) fn values(mut input: &mut dyn Seekable, at: &Location) -> Result<Vec<f64>, ReadError> {
    input.seek(SeekFrom::Start(at.offset))?;
    let mut values = Vec::new();
    at.element.read(&mut input, at.count, &mut values).map_err(damaged)?;
    Ok(values)
}
