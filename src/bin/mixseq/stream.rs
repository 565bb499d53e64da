//! `mixseq stream`: rows from a live source, and a JSON line for each event.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use mixseq::io::{RowStream, TimeAxis, TimeKind};
use mixseq::online::{Event, Stream};
use mixseq::{AnyDensity, AnyShape};
use serde_json::{Value, json};

use crate::input::ReadFlags;
use crate::json::{Object, insert_time};
use crate::output::{print, save_model};
use crate::parts::PartFlags;
use crate::{Outcome, json, tell};

/// Rows between savings of the state, so that a killed stream loses little.
const SAVE_EVERY: u64 = 100_000;

#[derive(clap::Args)]
pub struct Args {
    /// Delimited text or an instrument's listing [default: standard input]
    file: Option<PathBuf>,
    /// Resume from this file if it exists, with the settings that it holds, and keep the state in it
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
    /// Write model.json to this folder at the end
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The recent rows that are searched for a new cluster [default: 500, more for many features]
    #[arg(long, value_name = "ROWS")]
    window: Option<usize>,
    /// The rows that make the first model [default: half a window]
    #[arg(long, value_name = "ROWS")]
    warm_up: Option<usize>,
    /// Follow a drift: a row counts half once this many more have come [default: never forget]
    #[arg(long, value_name = "ROWS")]
    half_life: Option<f64>,
    /// The most clusters [default: 32]
    #[arg(long, value_name = "K")]
    max_clusters: Option<usize>,
    /// A column of row weights
    #[arg(long, value_name = "COLUMN")]
    weights: Option<String>,
    #[command(flatten)]
    parts: PartFlags,
    #[command(flatten)]
    flags: ReadFlags,
}

pub fn run(args: &Args) -> Outcome {
    args.run(args.parts.density()?, args.parts.proportions())
}

impl Args {
    fn open(&self) -> Outcome<RowStream<Box<dyn Read>>> {
        let input: Box<dyn Read> = match self.file.as_ref().filter(|path| path.as_os_str() != "-") {
            Some(path) => Box::new(
                File::open(path)
                    .map_err(|error| format!("cannot read {}: {error}", path.display()))?,
            ),
            None => Box::new(io::stdin()),
        };
        let options = self
            .weights
            .iter()
            .fold(self.flags.options(), |options, column| options.weights(column));
        Ok(RowStream::new(input, &options)?)
    }

    fn begin(
        &self,
        density: AnyDensity,
        proportions: AnyShape,
    ) -> Outcome<Stream<AnyDensity, AnyShape>> {
        if let Some(path) = self.state.as_ref().filter(|path| path.exists()) {
            let stream =
                Stream::load(path).map_err(|error| format!("{}: {error}", path.display()))?;
            tell(
                "note",
                &format!("resuming after {} rows, with the saved settings", stream.n_rows()),
            );
            return Ok(stream);
        }
        let mut stream = Stream::new(density, proportions);
        stream = self.window.into_iter().fold(stream, Stream::window);
        stream = self.warm_up.into_iter().fold(stream, Stream::warm_up);
        stream = self.half_life.into_iter().fold(stream, Stream::half_life);
        Ok(self.max_clusters.into_iter().fold(stream, Stream::max_clusters))
    }

    fn run(&self, density: AnyDensity, proportions: AnyShape) -> Outcome {
        let (mut stream, mut rows) = (self.begin(density, proportions)?, self.open()?);
        stream.expect_features(rows.feature_names())?;
        let axis = rows.time_axis().clone();
        // Row numbers go on from where the saved stream ended.
        let offset = if axis.kind == TimeKind::Row { stream.n_rows() as f64 } else { 0.0 };
        let save = |stream: &Stream<_, _>| self.state.iter().try_for_each(|path| stream.save(path));

        rows.take_notes().iter().for_each(|note| tell("note", note));
        let mut follow = || -> Outcome {
            while let Some(row) = rows.next_row()? {
                let events = stream.push(
                    row.time.map(|time| time + offset),
                    row.features,
                    row.weight.unwrap_or(1.0),
                )?;
                report(&events, &axis)?;
                if !events.is_empty() || stream.n_rows().is_multiple_of(SAVE_EVERY) {
                    save(&stream)?;
                }
            }
            Ok(())
        };
        // The rows before a bad one are not lost.
        let followed = follow();
        if stream.n_rows() > 0 {
            save(&stream)?;
        }
        followed?;
        rows.take_notes().iter().for_each(|note| tell("note", note));

        // A stream that may go on keeps its last rows waiting, so that resuming changes nothing.
        if self.state.is_none() {
            report(&stream.flush()?, &axis)?;
        }
        let mut end = json!({ "event": "end", "n": stream.n_rows(), "k": 0 });
        match (stream.model(), &self.out) {
            (Some(model), folder) => {
                folder.iter().try_for_each(|folder| save_model(folder, model, &axis))?;
                end["k"] = model.n_clusters().into();
                end["handovers"] = json!(json::handovers(model, &axis));
                end["clusters"] = json!(json::clusters(model, &axis)?);
            }
            (None, Some(_)) => {
                tell("warning", "the warm-up has not ended, so there is no model to write yet")
            }
            (None, None) => {}
        }
        print(|out| Ok(writeln!(out, "{end}")?))
    }
}

fn report(events: &[Event], axis: &TimeAxis) -> Outcome {
    for event in events {
        let (name, time, detected_at, (field, number)) = match *event {
            Event::Ready { detected_at, k, .. } => ("ready", None, detected_at, ("k", k)),
            Event::Birth { detected_at, cluster, .. } => {
                ("birth", None, detected_at, ("cluster", cluster + 1))
            }
            Event::Onset { time, detected_at, cluster, .. } => {
                ("onset", Some(time), detected_at, ("cluster", cluster + 1))
            }
            _ => continue,
        };
        let mut line = Object::from_iter([("event".to_owned(), name.into())]);
        time.into_iter().for_each(|time| insert_time(&mut line, "time", time, axis));
        insert_time(&mut line, "detected_at", detected_at, axis);
        line.insert(field.to_owned(), number.into());
        print(|out| Ok(writeln!(out, "{}", Value::Object(line))?))?;
    }
    Ok(())
}
