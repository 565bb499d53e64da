//! The rows that `mixseq stream` follows: as they come, or replayed from a file that is read whole.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use mixseq::io::{ReadError, ReadOptions, RowStream, Table, TimeAxis, later_parts, read};

use crate::Outcome;

pub enum Source {
    Live(Box<RowStream<Box<dyn Read>>>),
    /// With the number of rows that have been given out.
    Replayed(Box<Table>, usize),
}

pub struct Row {
    /// Its line, or its number from 1.
    pub line: u64,
    pub time: Option<f64>,
    pub features: Vec<f64>,
    pub weight: f64,
}

impl Source {
    pub fn open(path: &Path, options: &ReadOptions) -> Outcome<Self> {
        let replay = || Ok(Self::Replayed(read(path, options)?.into(), 0));
        let input: Box<dyn Read> = match path == Path::new("-") {
            true => Box::new(io::stdin()),
            false if !later_parts(path).is_empty() => return replay(),
            false => Box::new(
                File::open(path)
                    .map_err(|error| format!("cannot read {}: {error}", path.display()))?,
            ),
        };
        match RowStream::new(input, options) {
            Err(ReadError::Unsupported(_)) if path.is_file() => replay(),
            rows => Ok(Self::Live(rows?.into())),
        }
    }

    pub fn feature_names(&self) -> &[String] {
        match self {
            Self::Live(rows) => rows.feature_names(),
            Self::Replayed(table, _) => &table.feature_names,
        }
    }

    pub fn time_axis(&self) -> &TimeAxis {
        match self {
            Self::Live(rows) => rows.time_axis(),
            Self::Replayed(table, _) => &table.time_axis,
        }
    }

    pub fn take_notes(&mut self) -> Vec<String> {
        match self {
            Self::Live(rows) => rows.take_notes(),
            Self::Replayed(table, _) => std::mem::take(&mut table.notes),
        }
    }

    pub fn next_row(&mut self) -> Outcome<Option<Row>> {
        Ok(match self {
            Self::Live(rows) => rows.next_row()?.map(|row| Row {
                line: row.line,
                time: row.time,
                features: row.features.to_vec(),
                weight: row.weight.unwrap_or(1.0),
            }),
            Self::Replayed(table, given) => (*given < table.rows()).then(|| {
                let at = std::mem::replace(given, *given + 1);
                Row {
                    line: at as u64 + 1,
                    time: table.times.as_ref().map(|times| times[at]),
                    features: table.features.iter().map(|feature| feature[at]).collect(),
                    weight: table.weights.as_ref().map_or(1.0, |weights| weights[at]),
                }
            }),
        })
    }
}
