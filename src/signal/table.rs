//! The CSV table of hits. No name or value ever needs quoting.

use std::io::{self, BufWriter, Write};

use super::Hit;

pub(super) struct Table<W: Write> {
    out: BufWriter<W>,
}

impl<W: Write> Table<W> {
    pub fn new(out: W, feature_names: &[String]) -> io::Result<Self> {
        let mut out = BufWriter::new(out);
        writeln!(out, "time,channel,{}", feature_names.join(","))?;
        Ok(Self { out })
    }

    /// Writes the shortest digits that read back as the same numbers.
    pub fn write(&mut self, hit: &Hit) -> io::Result<()> {
        write!(self.out, "{},{}", hit.time, hit.channel)?;
        for value in hit.features.values() {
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
