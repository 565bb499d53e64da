//! Versions 5 to 7: nested, tagged elements, each variable perhaps compressed.

use std::io::{self, BufReader, Read, SeekFrom};

use flate2::read::ZlibDecoder;

use super::{Class, Contents, Variable, add, char_rows, damaged, name_from};
use crate::io::binary::{Element, Scalar, Seekable, count_of};
use crate::io::{ReadError, limits};

const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const UTF8: u32 = 16;
const STRUCT: Class = Class::Other("struct");
const STRUCT_DEPTH: usize = 8;
/// The most for a name, a list of dimensions or a list of field names.
const METADATA_BYTES: u32 = 1 << 20;
/// A string costs far more memory than a number, so cell arrays have a lower limit.
const STRINGS: u64 = 1 << 25;
/// A variable of more bytes than this has its checksum tested only if it is read.
const CHECKED_WHEN_LISTED: u32 = 1 << 22;

#[derive(Clone, Debug)]
pub(super) struct Location {
    offset: u64,
    big_endian: bool,
    /// The field to take at each level of struct.
    fields: Vec<usize>,
}

/// Whether the file is big-endian, if it starts with a version 5 header.
pub(super) fn byte_order(start: &[u8]) -> Option<bool> {
    match start.get(124..128)? {
        [0, 1 | 2, b'I', b'M'] => Some(false),
        [1 | 2, 0, b'M', b'I'] => Some(true),
        _ => None,
    }
}

pub(super) fn list(
    mut input: &mut dyn Seekable,
    file_bytes: u64,
    big_endian: bool,
) -> Result<Vec<Variable>, ReadError> {
    let mut variables = Vec::new();
    let mut offset = 128;
    while offset < file_bytes {
        input.seek(SeekFrom::Start(offset))?;
        let next = offset + 8 + u64::from(Elements { input: &mut input, big_endian }.tag()?.bytes);
        if next > file_bytes {
            return Err(damaged("a variable runs past the end"));
        }
        let location = Location { offset, big_endian, fields: Vec::new() };
        let list = |matrix: &mut Elements| matrix.list(None, &location, &mut variables);
        open(input, &location, CHECKED_WHEN_LISTED, list)?;
        offset = next;
    }
    Ok(variables)
}

/// Adds what is at each of `locations`, which are in the file's order, to `contents`.
pub(super) fn read(
    input: &mut dyn Seekable,
    locations: &[&Location],
    contents: &mut Vec<Contents>,
) -> Result<(), ReadError> {
    for within_one in locations.chunk_by(|a, b| a.offset == b.offset) {
        let paths: Vec<_> = within_one.iter().map(|at| at.fields.as_slice()).collect();
        open(input, within_one[0], u32::MAX, |matrix| matrix.descend(&paths, contents))?;
    }
    Ok(())
}

/// Calls `visit` just inside a variable's matrix element, and then tests the checksum of a
/// compressed variable of up to `checked_bytes`.
fn open<T>(
    mut input: &mut dyn Seekable,
    at: &Location,
    checked_bytes: u32,
    visit: impl FnOnce(&mut Elements) -> Result<T, ReadError>,
) -> Result<T, ReadError> {
    let big_endian = at.big_endian;
    input.seek(SeekFrom::Start(at.offset))?;
    let mut tag = Elements { input: &mut input, big_endian }.tag()?;
    let mut body: Box<dyn Read> = Box::new(input.take(tag.bytes.into()));
    let is_compressed = tag.kind == COMPRESSED;
    if is_compressed {
        body = Box::new(BufReader::new(ZlibDecoder::new(body)));
        tag = Elements { input: &mut body, big_endian }.tag()?;
        let what = "the unpacked size of a variable in bytes";
        ReadError::check_limit(what, tag.bytes.into(), limits::UNPACKED_BYTES)?;
    }
    if tag.kind != MATRIX {
        return Err(damaged("a variable is not a matrix"));
    }
    // The checksum is at the end of the stream, which must come within the matrix's padding.
    let mut body = body.take(u64::from(tag.bytes) + 8);
    let mut matrix = Elements { input: &mut body, big_endian };
    let value = visit(&mut matrix)?;
    if is_compressed && tag.bytes <= checked_bytes {
        matrix.skip_rest()?;
        if body.limit() == 0 {
            return Err(damaged("a variable unpacks to more than its size"));
        }
    }
    Ok(value)
}

struct Tag {
    kind: u32,
    bytes: u32,
    /// Up to four bytes of data share the tag's eight.
    is_small: bool,
}

struct Header {
    class: Class,
    dims: Vec<usize>,
    name: String,
}

/// A run of elements.
struct Elements<'a> {
    input: &'a mut dyn Read,
    big_endian: bool,
}

impl Elements<'_> {
    fn word(&mut self) -> Result<u32, ReadError> {
        let mut raw = [0; 4];
        self.input.read_exact(&mut raw).map_err(damaged)?;
        Ok(if self.big_endian { u32::from_be_bytes(raw) } else { u32::from_le_bytes(raw) })
    }

    fn tag(&mut self) -> Result<Tag, ReadError> {
        let first = self.word()?;
        match first >> 16 {
            0 => Ok(Tag { kind: first, bytes: self.word()?, is_small: false }),
            bytes @ 1..=4 => Ok(Tag { kind: first & 0xffff, bytes, is_small: true }),
            _ => Err(damaged("an element has no valid tag")),
        }
    }

    /// Some writers leave the last element of a variable unpadded, so the end may come early.
    fn skip_padding(&mut self, tag: &Tag) -> Result<(), ReadError> {
        let padding = tag.bytes.wrapping_neg() % if tag.is_small { 4 } else { 8 };
        io::copy(&mut self.input.take(padding.into()), &mut io::sink()).map_err(damaged)?;
        Ok(())
    }

    fn skip_rest(&mut self) -> Result<(), ReadError> {
        io::copy(self.input, &mut io::sink()).map(drop).map_err(damaged)
    }

    fn bytes(&mut self, tag: &Tag) -> Result<Vec<u8>, ReadError> {
        let mut bytes = Vec::new();
        self.input.take(tag.bytes.into()).read_to_end(&mut bytes).map_err(damaged)?;
        if bytes.len() != tag.bytes as usize {
            return Err(damaged("an element runs past the end"));
        }
        self.skip_padding(tag)?;
        Ok(bytes)
    }

    fn metadata(&mut self) -> Result<Vec<u8>, ReadError> {
        let tag = self.tag()?;
        if tag.bytes > METADATA_BYTES {
            return Err(damaged("a variable's header is too long"));
        }
        self.bytes(&tag)
    }

    fn words(&mut self) -> Result<Vec<usize>, ReadError> {
        let word = if self.big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        Ok(self.metadata()?.as_chunks().0.iter().map(|&raw| word(raw) as usize).collect())
    }

    fn header(&mut self) -> Result<Header, ReadError> {
        const OPAQUE: usize = 17;
        let flags = *self.words()?.first().ok_or_else(|| damaged("a variable has no flags"))?;
        let class = match flags & 0xff {
            1 => Class::Cell,
            2 => STRUCT,
            4 => Class::Char,
            5 => Class::Other("sparse"),
            6..=15 if flags & 0x800 != 0 => Class::Other("complex"),
            6..=15 => Class::Numeric,
            3 | 16..=18 => Class::Other("table, string or other object"),
            _ => return Err(damaged("a variable has an unknown class")),
        };
        let is_opaque = flags & 0xff == OPAQUE;
        let dims = if is_opaque { Vec::new() } else { self.words()? };
        let name = self.metadata()?;
        if !is_opaque && !(2..=64).contains(&dims.len()) || name.len() > 4096 {
            return Err(damaged("a variable has no valid name and size"));
        }
        Ok(Header { class, dims, name: name_from(&name) })
    }

    fn field_names(&mut self) -> Result<Vec<String>, ReadError> {
        let width = self.words()?.first().copied().unwrap_or(0);
        Ok(self.metadata()?.chunks(width.clamp(1, 4096)).map(name_from).collect())
    }

    /// Visits the next matrix of a cell array or struct, and moves past it.
    fn child<T: Default>(
        &mut self,
        visit: impl FnOnce(&mut Elements) -> Result<T, ReadError>,
    ) -> Result<T, ReadError> {
        let tag = self.tag()?;
        if tag.kind != MATRIX {
            return Err(damaged("a cell or field is not a matrix"));
        }
        let mut body = self.input.take(tag.bytes.into());
        let mut child = Elements { input: &mut body, big_endian: self.big_endian };
        let value = if tag.bytes == 0 { T::default() } else { visit(&mut child)? };
        child.skip_rest()?;
        Ok(value)
    }

    /// Adds this matrix to `variables`, or its fields if it is a single struct.
    fn list(
        &mut self,
        name: Option<String>,
        at: &Location,
        variables: &mut Vec<Variable>,
    ) -> Result<(), ReadError> {
        let Header { class, dims, name: own_name } = self.header()?;
        let name = name.unwrap_or(own_name);
        if class == STRUCT && count_of(&dims) == 1 && at.fields.len() < STRUCT_DEPTH {
            for (index, field) in self.field_names()?.iter().enumerate() {
                let mut at = at.clone();
                at.fields.push(index);
                self.child(|child| child.list(Some(format!("{name}.{field}")), &at, variables))?;
            }
        } else if !name.is_empty() {
            // The one nameless variable is MATLAB's own store of objects.
            let location = super::Location::V5(at.clone());
            add(variables, Variable { name, dims, class, location })?;
        }
        Ok(())
    }

    /// Reads the matrix at the end of each of the rising `paths` of fields.
    fn descend(&mut self, paths: &[&[usize]], found: &mut Vec<Contents>) -> Result<(), ReadError> {
        let header = self.header()?;
        if paths.iter().any(|path| path.is_empty()) {
            found.push(self.contents(&header)?);
            return Ok(());
        }
        self.field_names()?;
        let mut passed = 0;
        for through_one in paths.chunk_by(|a, b| a[0] == b[0]) {
            let field = through_one[0][0];
            (passed..field).try_for_each(|_| self.child(|_| Ok(())))?;
            passed = field + 1;
            let deeper: Vec<_> = through_one.iter().map(|path| &path[1..]).collect();
            let read = self.child(|child| child.descend(&deeper, found).map(Some))?;
            read.ok_or_else(|| damaged("a field is empty"))?;
        }
        Ok(())
    }

    fn contents(&mut self, header: &Header) -> Result<Contents, ReadError> {
        let count = match header.class {
            Class::Numeric => return self.numbers(count_of(&header.dims)).map(Contents::Numbers),
            Class::Char => header.dims[0] as u64,
            _ => count_of(&header.dims),
        };
        ReadError::check_limit("the number of strings", count, STRINGS)?;
        let strings = match header.class {
            Class::Char => self.chars(header),
            _ => (0..count).map(|_| self.child(|cell| cell.cell_text())).collect(),
        };
        strings.map(Contents::Strings)
    }

    fn numbers(&mut self, count: u64) -> Result<Vec<f64>, ReadError> {
        let tag = self.tag()?;
        self.numbers_after(&tag, count)
    }

    /// MATLAB stores numbers in the smallest type that holds them, whatever the variable's class.
    fn numbers_after(&mut self, tag: &Tag, count: u64) -> Result<Vec<f64>, ReadError> {
        let scalar = match tag.kind {
            1 => Scalar::I8,
            2 => Scalar::U8,
            3 => Scalar::I16,
            4 | 17 => Scalar::U16,
            5 => Scalar::I32,
            6 | 18 => Scalar::U32,
            7 => Scalar::F32,
            9 => Scalar::F64,
            12 => Scalar::I64,
            13 => Scalar::U64,
            _ => return Err(damaged("an unknown number type")),
        };
        let element = Element { scalar, big_endian: self.big_endian };
        if count.checked_mul(element.size() as u64) != Some(tag.bytes.into()) {
            return Err(damaged("a variable's data does not match its size"));
        }
        let mut values = Vec::new();
        element.read(self.input, count as usize, &mut values).map_err(damaged)?;
        self.skip_padding(tag)?;
        Ok(values)
    }

    fn chars(&mut self, header: &Header) -> Result<Vec<String>, ReadError> {
        let tag = self.tag()?;
        ReadError::check_limit("the size of a char array in bytes", tag.bytes.into(), STRINGS * 8)?;
        let codes: Vec<_> = match tag.kind {
            _ if tag.bytes == 0 => Vec::new(),
            UTF8 => String::from_utf8_lossy(&self.bytes(&tag)?).chars().map(u32::from).collect(),
            _ => {
                let codes = self.numbers_after(&tag, count_of(&header.dims))?;
                codes.iter().map(|&code| code as u32).collect()
            }
        };
        Ok(char_rows(&codes, header.dims[0]))
    }

    fn cell_text(&mut self) -> Result<String, ReadError> {
        let header = self.header()?;
        match (header.class, count_of(&header.dims)) {
            (_, 0) => Ok(String::new()),
            (Class::Char, _) => Ok(self.chars(&header)?.join(" ")),
            (Class::Numeric, 1) => Ok(self.numbers(1)?[0].to_string()),
            _ => Err(ReadError::Unsupported(
                "a cell array holds something other than strings and single numbers; in MATLAB, \
                 save what is needed as a variable of its own"
                    .to_owned(),
            )),
        }
    }
}
