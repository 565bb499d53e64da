//! MATLAB `.mat` files, versions 4 to 7.
//!
//! They are parsed here because neither crate for them is safe on users' files: `matfile` drops
//! cell arrays in silence and takes a cut-off file, and `matrw` panics on sound ones.

mod v4;
mod v5;

use std::fs::File;
use std::io::{BufReader, Read, SeekFrom};
use std::path::Path;

use super::binary::{Seekable, count_of};
use super::error::{listed, quoted};
use super::{ReadError, limits};

pub(super) const V7_3: &str = "this is a MATLAB v7.3 (HDF5) file, which is not read; in MATLAB, \
                               load it and save it as v7 with save('data.mat', '-v7')";

/// An open file. Opening reads only the headers of large variables.
pub(crate) struct MatFile {
    input: Box<dyn Seekable>,
    variables: Vec<Variable>,
}

/// A variable, or a field of a struct, which is named `struct.field`.
#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub name: String,
    pub dims: Vec<usize>,
    pub class: Class,
    location: Location,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    /// Real numbers of any type, or logical values.
    Numeric,
    Char,
    Cell,
    /// Something that is not read, described for a message.
    Other(&'static str),
}

/// A numeric variable.
#[derive(Clone, Debug)]
pub(crate) struct Array {
    pub dims: Vec<usize>,
    /// Column by column: the first index changes fastest.
    pub values: Vec<f64>,
}

/// What a variable of numbers or of text holds.
#[derive(Clone, Debug)]
pub(crate) enum Contents {
    /// Column by column.
    Numbers(Vec<f64>),
    /// The strings of a cell array, or the rows of a char array.
    Strings(Vec<String>),
}

#[derive(Clone, Debug)]
enum Location {
    V4(v4::Location),
    V5(v5::Location),
}

/// Whether a file that starts with these bytes (128 are enough) is a MATLAB file.
pub(crate) fn is_mat(start: &[u8]) -> bool {
    v5::byte_order(start).is_some() || v4::is_header(start) || start.starts_with(b"MATLAB 5.0 MAT")
}

impl MatFile {
    #[allow(dead_code, reason = "only the `signal` feature opens arrays by path")]
    pub fn open(path: &Path) -> Result<Self, ReadError> {
        let file = File::open(path).map_err(|error| ReadError::open(path, error))?;
        Self::new(Box::new(BufReader::new(file)))
    }

    pub fn new(mut input: Box<dyn Seekable>) -> Result<Self, ReadError> {
        let file_bytes = input.seek(SeekFrom::End(0))?;
        input.rewind()?;
        let mut start = Vec::new();
        input.by_ref().take(128).read_to_end(&mut start)?;
        let variables = match v5::byte_order(&start) {
            Some(big_endian) if start[if big_endian { 124 } else { 125 }] == 2 => {
                return Err(ReadError::Unsupported(V7_3.to_owned()));
            }
            Some(big_endian) => v5::list(&mut *input, file_bytes, big_endian)?,
            None if v4::is_header(&start) => v4::list(&mut *input, file_bytes)?,
            None => return Err(damaged("it does not start as one")),
        };
        Ok(Self { input, variables })
    }

    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The variable of this name: an exact match first, then one in any letter case.
    pub fn variable(&self, name: &str) -> Result<&Variable, ReadError> {
        let all = || self.variables.iter();
        let exact = all().find(|variable| variable.name == name);
        exact
            .or_else(|| all().find(|variable| variable.name.eq_ignore_ascii_case(name)))
            .ok_or_else(|| {
                let known = listed(all().map(Variable::describe));
                ReadError::Selection(format!("no variable {}; the file has {known}", quoted(name)))
            })
    }

    /// Reads a numeric variable, and inflates no other.
    pub fn numeric(&mut self, name: &str) -> Result<Array, ReadError> {
        let variable = self.readable(name, &[Class::Numeric], "real numbers")?;
        match self.contents(&[&variable])?.pop() {
            Some(Contents::Numbers(values)) => Ok(Array { dims: variable.dims, values }),
            _ => Err(damaged("a variable changes its class")),
        }
    }

    /// Reads a cell array of strings, or the rows of a char array.
    pub fn strings(&mut self, name: &str) -> Result<Vec<String>, ReadError> {
        let variable = self.readable(name, &[Class::Char, Class::Cell], "text")?;
        match self.contents(&[&variable])?.pop() {
            Some(Contents::Strings(strings)) => Ok(strings),
            _ => Err(damaged("a variable changes its class")),
        }
    }

    /// Reads variables of numbers or text, which are in the file's order. The fields of one struct
    /// are read in one pass, since each can only be reached through those before it.
    pub fn contents(&mut self, variables: &[&Variable]) -> Result<Vec<Contents>, ReadError> {
        let (mut contents, mut locations) = (Vec::new(), Vec::new());
        for variable in variables {
            ReadError::check_limit("the number of values", variable.count(), limits::ARRAY_VALUES)?;
            match &variable.location {
                Location::V5(location) => locations.push(location),
                Location::V4(location) => {
                    let values = v4::values(&mut *self.input, location)?;
                    contents.push(match variable.class {
                        Class::Numeric => Contents::Numbers(values),
                        _ => {
                            let codes: Vec<_> = values.iter().map(|&code| code as u32).collect();
                            Contents::Strings(char_rows(&codes, variable.dims[0]))
                        }
                    });
                }
            }
        }
        v5::read(&mut *self.input, &locations, &mut contents)?;
        Ok(contents)
    }

    fn readable(&self, name: &str, classes: &[Class], wanted: &str) -> Result<Variable, ReadError> {
        let variable = self.variable(name)?;
        if !classes.contains(&variable.class) {
            return Err(ReadError::Unsupported(format!(
                "the variable {} does not hold {wanted}; in MATLAB, convert it with double, full, \
                 table2array or cellstr and save it again",
                quoted(&variable.describe())
            )));
        }
        Ok(variable.clone())
    }
}

impl Variable {
    /// The number of elements.
    pub fn count(&self) -> u64 {
        count_of(&self.dims)
    }

    /// The name with the size and class, such as `X (100x3)`.
    pub fn describe(&self) -> String {
        let dims: Vec<_> = self.dims.iter().map(usize::to_string).collect();
        let class = match self.class {
            Class::Numeric => "",
            Class::Char => "char",
            Class::Cell => "cell",
            Class::Other(class) => class,
        };
        format!("{} ({})", self.name, format!("{} {class}", dims.join("x")).trim())
    }
}

/// The rows of a char matrix, which is stored by column and padded with spaces.
fn char_rows(codes: &[u32], rows: usize) -> Vec<String> {
    let row_text = |row| {
        let mut units = Vec::new();
        for &code in codes.iter().skip(row).step_by(rows) {
            match char::from_u32(code) {
                Some(c) => units.extend_from_slice(c.encode_utf16(&mut [0; 2])),
                None => units.push(code as u16),
            }
        }
        String::from_utf16_lossy(&units).trim_end_matches([' ', '\0']).to_owned()
    };
    (0..rows.min(codes.len())).map(row_text).collect()
}

fn name_from(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}

fn add(variables: &mut Vec<Variable>, variable: Variable) -> Result<(), ReadError> {
    variables.push(variable);
    ReadError::check_limit("the number of variables", variables.len() as u64, limits::VARIABLES)
}

fn damaged(cause: impl std::fmt::Display) -> ReadError {
    ReadError::damaged("MATLAB", cause)
}
