//! The CSV table of hits. No name or value ever needs quoting.

use std::io::{self, BufWriter, Write};

use super::Hit;

pub(super) struct Table<W: Write> {
    out: BufWriter<W>,
    is_written: Vec<bool>,
}

impl<W: Write> Table<W> {
    /// `is_written` says for each feature whether it gets a column.
    pub fn new(out: W, feature_names: &[String], is_written: Vec<bool>) -> io::Result<Self> {
        let names: Vec<_> =
            written(feature_names.iter().map(String::as_str), &is_written).collect();
        let mut out = BufWriter::new(out);
        writeln!(out, "time,channel,{}", names.join(","))?;
        Ok(Self { out, is_written })
    }

    /// Writes the shortest digits that read back as the same numbers.
    pub fn write(&mut self, hit: &Hit) -> io::Result<()> {
        write!(self.out, "{},{}", hit.time, hit.channel)?;
        for value in written(hit.features.values(), &self.is_written) {
            match value.abs() {
                0.0 | 1e-4..1e15 => write!(self.out, ",{value}")?,
                _ => write!(self.out, ",{value:e}")?,
            }
        }
        writeln!(self.out)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.out.flush()
    }
}

fn written<T>(all: impl Iterator<Item = T>, is_written: &[bool]) -> impl Iterator<Item = T> {
    all.zip(is_written).filter(|(_, is_written)| **is_written).map(|(item, _)| item)
}
