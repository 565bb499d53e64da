//! `mixseq stream`: rows from a live source, and a JSON line for each event.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use mixseq::io::{RowStream, TimeAxis, TimeKind};
use mixseq::online::{Event, Stream};
use serde_json::{Value, json};

use crate::input::ReadFlags;
use crate::json::{Object, insert_time};
use crate::output::print;
use crate::parts::PartFlags;
use crate::paths::Files;
use crate::stream_state::{AnyStream, Shared};
use crate::{Outcome, interrupt, is_closed_output, json, out_folder, tell};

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

impl Args {
    fn open(&self, path: &Path) -> Outcome<RowStream<Box<dyn Read>>> {
        let input: Box<dyn Read> = match path == Path::new("-") {
            true => Box::new(io::stdin()),
            false => Box::new(
                File::open(path)
                    .map_err(|error| format!("cannot read {}: {error}", path.display()))?,
            ),
        };
        let options = self
            .weights
            .iter()
            .fold(self.flags.options(), |options, column| options.weights(column));
        Ok(RowStream::new(input, &options)?)
    }

    fn begin(&self) -> Outcome<AnyStream> {
        let density = self.parts.density()?;
        if let Some(path) = self.state.as_ref().filter(|path| path.exists()) {
            let stream =
                Stream::load(path).map_err(|error| format!("{}: {error}", path.display()))?;
            tell(
                "note",
                &format!("resuming after {} rows, with the saved settings", stream.n_rows()),
            );
            return Ok(stream);
        }
        let mut stream = Stream::new(density, self.parts.proportions_of_stream()?);
        stream = self.window.into_iter().fold(stream, Stream::window);
        stream = self.warm_up.into_iter().fold(stream, Stream::warm_up);
        stream = self.half_life.into_iter().fold(stream, Stream::half_life);
        Ok(self.max_clusters.into_iter().fold(stream, Stream::max_clusters))
    }
}

pub fn run(args: &Args) -> Outcome {
    let file = args.file.as_deref().unwrap_or(Path::new("-"));
    let file = Files::expand(&[file])?.only("stream")?;
    args.out.iter().try_for_each(|folder| out_folder::check(folder, &file))?;
    let mut stream = args.begin()?;
    let mut rows = args.open(&file)?;
    stream.expect_features(rows.feature_names())?;
    let events = Events { axis: rows.time_axis().clone(), outlasts_reader: args.out.is_some() };
    let axis = &events.axis;
    let shared = Shared::new(stream, args.state.clone())?;

    rows.take_notes().iter().for_each(|note| tell("note", note));
    let followed = follow(&mut rows, &shared, &events);
    // The rows before a bad one are not lost.
    let saved = shared.lock().save_last();
    if let (Err(_), Some(rows)) = (&followed, saved) {
        tell("note", &format!("stopped early; the state is saved after {rows} rows"));
    }
    followed?;
    rows.take_notes().iter().for_each(|note| tell("note", note));

    let mut stream = shared.lock().stream.clone();
    // A stream that may go on keeps its last rows waiting, so that resuming changes nothing.
    if args.state.is_none() {
        stream.flush()?.iter().try_for_each(|event| events.report(event))?;
    }
    let mut end = json!({ "event": "end", "n": stream.n_rows(), "k": 0 });
    match (stream.model(), &args.out) {
        (Some(model), folder) => {
            folder.iter().try_for_each(|folder| out_folder::save_model(folder, model, axis))?;
            end["k"] = model.n_clusters().into();
            end["handovers"] = json!(json::handovers(model, axis));
            end["clusters"] = json!(json::clusters(model, axis)?);
        }
        (None, Some(_)) => {
            tell("warning", "the warm-up has not ended, so there is no model to write yet")
        }
        (None, None) => {}
    }
    print(|out| Ok(writeln!(out, "{end}")?))
}

/// Where the events go.
struct Events {
    axis: TimeAxis,
    /// Whether the stream goes on once standard output is closed, as it has a model to write.
    outlasts_reader: bool,
}

impl Events {
    fn report(&self, event: &Event) -> Outcome {
        match report(event, &self.axis) {
            Err(error) if self.outlasts_reader && is_closed_output(&*error) => Ok(()),
            outcome => outcome,
        }
    }
}

/// Feeds the `rows` to the stream until they end.
fn follow(rows: &mut RowStream<Box<dyn Read>>, shared: &Shared, output: &Events) -> Outcome {
    // Row numbers go on from where the saved stream ended.
    let is_counted = output.axis.kind == TimeKind::Row;
    let offset = if is_counted { shared.lock().stream.n_rows() as f64 } else { 0.0 };
    while let Some(row) = rows.next_row()? {
        // Otherwise a fast input would keep taking the lock from the thread that saves.
        interrupt::exit_if_interrupted();
        let time = row.time.map(|time| time + offset);
        let events =
            shared.lock().stream.push_incomplete(time, row.features, row.weight.unwrap_or(1.0))?;
        for event in &events {
            if let Event::ClockJump { shift, .. } = *event {
                tell("warning", &about_clock_jump(row.line, shift));
            }
            output.report(event)?;
        }
        if !events.is_empty() {
            shared.lock().save_new_rows();
        }
    }
    Ok(())
}

fn about_clock_jump(line: u64, shift: f64) -> String {
    if shift == 0.0 {
        return format!("line {line}: the clock is right again, so times are taken as given");
    }
    format!(
        "line {line}: the clock jumps; so that time goes on from the row before, {shift} is added \
         to this time and to later ones. If the rows are out of order, sort them by time"
    )
}

fn report(event: &Event, axis: &TimeAxis) -> Outcome {
    let (name, time, detected_at, (field, value)) = match *event {
        Event::Ready { detected_at, k, .. } => ("ready", None, detected_at, ("k", json!(k))),
        Event::Birth { detected_at, cluster, .. } => {
            ("birth", None, detected_at, ("cluster", json!(cluster + 1)))
        }
        Event::Onset { time, detected_at, cluster, .. } => {
            ("onset", Some(time), detected_at, ("cluster", json!(cluster + 1)))
        }
        Event::ClockJump { detected_at, shift, .. } => {
            ("clock_jump", None, detected_at, ("shift", json!(shift)))
        }
        _ => return Ok(()),
    };
    let mut line = Object::from_iter([("event".to_owned(), name.into())]);
    time.into_iter().for_each(|time| insert_time(&mut line, "time", time, axis));
    insert_time(&mut line, "detected_at", detected_at, axis);
    line.insert(field.to_owned(), value);
    print(|out| Ok(writeln!(out, "{}", Value::Object(line))?))
}
