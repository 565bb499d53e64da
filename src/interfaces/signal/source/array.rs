//! NumPy and MATLAB arrays: a vector, or a matrix whose longer side is time.

use std::path::Path;

use super::{CHUNK, Layout, SampleSink};
use crate::io::mat::{Class, MatFile, Variable};
use crate::io::npy::NpyFile;
use crate::io::printable;
use crate::signal::SignalError;
use crate::signal::error::Result;

/// How an array's channels lie in storage.
struct Shape {
    channels: usize,
    samples: usize,
    /// Whether the channels take turns; otherwise each is stored whole.
    interleaved: bool,
}

impl Shape {
    fn new(dims: &[usize], first_index_fastest: bool) -> Result<Self> {
        let sides: Vec<usize> = dims.iter().copied().filter(|&side| side != 1).collect();
        let (channels, samples, interleaved) = match sides[..] {
            _ if sides.contains(&0) => (1, 0, false),
            [] => (1, 1, false),
            [samples] => (1, samples, false),
            [rows, columns] if rows >= columns => (columns, rows, !first_index_fastest),
            [rows, columns] => (rows, columns, first_index_fastest),
            _ => {
                return Err(SignalError::Format(format!(
                    "the array's shape is {dims:?}; save a vector, or a column for each channel"
                )));
            }
        };
        Ok(Self { channels, samples, interleaved })
    }

    fn layout(&self) -> Layout {
        let samples = self.samples as u64;
        Layout { channels: self.channels, samples, ..Layout::default() }
    }

    /// One channel's share of `values`, which begin `offset` values into the array.
    fn select(&self, channel: usize, values: &[f64], offset: usize) -> Vec<f64> {
        if self.interleaved {
            let first = (channel + self.channels - offset % self.channels) % self.channels;
            return values.iter().skip(first).step_by(self.channels).copied().collect();
        }
        let start =
            |channel: usize| (channel * self.samples).saturating_sub(offset).min(values.len());
        values[start(channel)..start(channel + 1)].to_vec()
    }
}

pub(super) fn npy_layout(path: &Path) -> Result<Layout> {
    let file = NpyFile::open(path)?;
    Ok(Shape::new(file.shape(), file.is_fortran_order())?.layout())
}

pub(super) fn read_npy(path: &Path, channel: usize, sink: SampleSink) -> Result {
    let mut file = NpyFile::open(path)?;
    let shape = Shape::new(file.shape(), file.is_fortran_order())?;
    let (mut values, mut offset) = (Vec::new(), 0);
    while file.read_chunk(CHUNK, &mut values)? > 0 {
        sink(shape.select(channel, &values, offset))?;
        offset += values.len();
    }
    Ok(())
}

pub(super) fn mat_layout(path: &Path, name: Option<&str>) -> Result<Layout> {
    Ok(Shape::new(&signal(&MatFile::open(path)?, name)?.dims, true)?.layout())
}

pub(super) fn read_mat(
    path: &Path,
    name: Option<&str>,
    channel: usize,
    sink: SampleSink,
) -> Result {
    let mut file = MatFile::open(path)?;
    let array = file.numeric(&signal(&file, name)?.name.clone())?;
    let shape = Shape::new(&array.dims, true)?;
    let mut chunks = array.values.chunks(CHUNK).enumerate();
    chunks.try_for_each(|(i, values)| sink(shape.select(channel, values, i * CHUNK)))
}

/// The variable called `name`, or else the only one that could be a signal.
fn signal<'a>(file: &'a MatFile, name: Option<&str>) -> Result<&'a Variable> {
    let is_signal = |variable: &&Variable| variable.class == Class::Numeric && variable.count() > 1;
    let signals: Vec<&Variable> = file.variables().iter().filter(is_signal).collect();
    let chosen = match (name, &signals[..]) {
        (Some(name), _) => Some(file.variable(name)?).filter(is_signal),
        (None, &[only]) => Some(only),
        (None, _) => None,
    };
    chosen.ok_or_else(|| {
        let listed: Vec<String> = signals.iter().take(30).map(|signal| signal.describe()).collect();
        let listed = if listed.is_empty() { "none".into() } else { listed.join(", ") };
        let problem =
            format!("must name an array of real numbers; the file has {}", printable(&listed));
        SignalError::setting("variable", problem)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_channel_is_selected_across_chunks_in_every_storage_order() {
        // The value 10 t + c is sample t of channel c.
        let interleaved: Vec<f64> = (0..15).map(|i| f64::from(10 * (i / 3) + i % 3)).collect();
        let planar: Vec<f64> = (0..15).map(|i| f64::from(10 * (i % 5) + i / 5)).collect();
        for (dims, first_index_fastest, values) in [
            ([5, 3], false, &interleaved),
            ([3, 5], true, &interleaved),
            ([5, 3], true, &planar),
            ([3, 5], false, &planar),
        ] {
            let shape = Shape::new(&dims, first_index_fastest).unwrap();
            for size in 1..=15 {
                let chunks = values.chunks(size).enumerate();
                let picked: Vec<f64> =
                    chunks.flat_map(|(i, c)| shape.select(1, c, i * size)).collect();
                assert_eq!(picked, [1.0, 11.0, 21.0, 31.0, 41.0]);
            }
        }
    }
}
