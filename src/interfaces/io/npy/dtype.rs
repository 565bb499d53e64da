//! NumPy's types, such as `<f8` or `<M8[10ms]`.

use super::literal::Literal;
use crate::io::ReadError;
use crate::io::binary::{Element, Scalar};
use crate::io::error::quoted;
use crate::io::time::DAY;

/// The type of a plain array, or of one field of a structured one.
#[derive(Clone, Debug)]
pub(in crate::io) struct Field {
    pub name: String,
    pub kind: FieldKind,
    pub bytes: usize,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::io) enum FieldKind {
    Number(Element),
    Date(Element, Tick),
    Duration(Element, Tick),
    Utf32(Element),
    Bytes,
    Padding,
}

/// The unit of a date or a duration: `seconds / parts`, kept apart so that no digit is lost.
#[derive(Clone, Copy, Debug)]
pub(in crate::io) struct Tick {
    seconds: f64,
    parts: f64,
}

impl Tick {
    /// From a unit such as `ms` or `10ms`. Months and years have no fixed length.
    fn parse(unit: &str) -> Option<Self> {
        let name = unit.trim_start_matches(|c: char| c.is_ascii_digit());
        let multiple = match &unit[..unit.len() - name.len()] {
            "" => 1.0,
            digits => f64::from(digits.parse::<u32>().ok()?),
        };
        let (seconds, parts) = match name {
            "W" => (7.0 * DAY, 1.0),
            "D" => (DAY, 1.0),
            "h" => (3600.0, 1.0),
            "m" => (60.0, 1.0),
            "s" => (1.0, 1.0),
            "ms" => (1.0, 1e3),
            "us" => (1.0, 1e6),
            "ns" => (1.0, 1e9),
            "ps" => (1.0, 1e12),
            "fs" => (1.0, 1e15),
            "as" => (1.0, 1e18),
            _ => return None,
        };
        Some(Self { seconds: multiple * seconds, parts })
    }

    /// `None` for the least integer, which stands for "not a time".
    pub fn seconds(self, ticks: f64) -> Option<f64> {
        (ticks > i64::MIN as f64).then(|| ticks * self.seconds / self.parts)
    }
}

impl Field {
    pub(super) fn plain(name: &str, code: &str) -> Result<Self, ReadError> {
        let remedy = match code.get(1..2) {
            Some("M") => "astype('datetime64[s]')",
            Some("m") => "astype('timedelta64[s]')",
            _ => "astype(float)",
        };
        let (kind, bytes) = parse(code).ok_or_else(|| unsupported(&quoted(code), remedy))?;
        Ok(Self { name: name.to_owned(), kind, bytes })
    }

    /// From `(name, type)`, where the name may be `(title, name)`.
    pub(super) fn of_record(entry: &Literal) -> Option<Result<Self, ReadError>> {
        let (name, rest) = entry.items()?.split_first()?;
        let Literal::Text(name) = name.items().map_or(Some(name), <[_]>::last)? else {
            return None;
        };
        Some(match rest {
            [Literal::Text(code)] => Self::plain(name, code),
            _ => Err(ReadError::Unsupported(format!(
                "the field {} of the NumPy array holds several values a row; give each a field of \
                 its own",
                quoted(name)
            ))),
        })
    }
}

fn parse(code: &str) -> Option<(FieldKind, usize)> {
    let (order, rest) = code.split_at_checked(1)?;
    let (letter, rest) = rest.split_at_checked(1)?;
    let (size, unit) = rest.split_once('[').unwrap_or((rest, ""));
    let size: usize = size.parse().ok()?;
    let tick = || Tick::parse(unit.strip_suffix(']')?);
    let big_endian = match order {
        ">" => true,
        "<" | "|" => false,
        _ => return None,
    };
    let element = |scalar| Element { scalar, big_endian };
    let scalar = match (letter, size) {
        ("U", _) => return Some((FieldKind::Utf32(element(Scalar::U32)), size.checked_mul(4)?)),
        ("S", _) => return Some((FieldKind::Bytes, size)),
        ("V", _) => return Some((FieldKind::Padding, size)),
        ("M", 8) => return Some((FieldKind::Date(element(Scalar::I64), tick()?), size)),
        ("m", 8) => return Some((FieldKind::Duration(element(Scalar::I64), tick()?), size)),
        ("i", 1) => Scalar::I8,
        ("i", 2) => Scalar::I16,
        ("i", 4) => Scalar::I32,
        ("i", 8) => Scalar::I64,
        ("u" | "b", 1) => Scalar::U8,
        ("u", 2) => Scalar::U16,
        ("u", 4) => Scalar::U32,
        ("u", 8) => Scalar::U64,
        ("f", 2) => Scalar::F16,
        ("f", 4) => Scalar::F32,
        ("f", 8) => Scalar::F64,
        _ => return None,
    };
    Some((FieldKind::Number(element(scalar)), size))
}

pub(super) fn unsupported(what: &str, remedy: &str) -> ReadError {
    ReadError::Unsupported(format!(
        "the NumPy array has type {what}, which is not read; save it with array.{remedy}"
    ))
}
