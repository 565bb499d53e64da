//! `mixseq stream`: rows from a live source, and a JSON line for each event.

use std::path::{Path, PathBuf};

use mixseq::io::{TimeAxis, TimeKind};
use mixseq::online::{Event, Stream};
use mixseq::spec::Files;

use crate::flags::Options;
use crate::input::{only, tell_notes};
use crate::output::print;
use crate::stream_rows::Source;
use crate::stream_state::{AnyStream, Shared};
use crate::{Outcome, interrupt, is_closed_output, out_folder, tell};

#[derive(clap::Args)]
pub struct Args {
    /// Delimited text or a .DTA file, read as it comes; any other table is replayed [default: standard input]
    file: Option<PathBuf>,
    /// Resume from this file if it exists, with the settings that it holds, and keep the state in it
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
    /// Write model.json and the options to this folder at the end
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

fn resume(path: &Path) -> Outcome<AnyStream> {
    let stream = Stream::load(path).map_err(|error| format!("{}: {error}", path.display()))?;
    tell("note", &format!("resuming after {} rows, with the saved settings", stream.n_rows()));
    Ok(stream)
}

pub fn run(args: &Args, options: &Options) -> Outcome {
    let file = args.file.as_deref().unwrap_or(Path::new("-"));
    let (file, spec) = (only(Files::expand(&[file])?, "stream")?, &options.spec);
    if let Some(folder) = &args.out {
        options.inputs().chain([&*file]).try_for_each(|input| out_folder::check(folder, input))?;
    }
    let earlier = args.state.as_deref().filter(|path| path.exists());
    let mut stream = earlier.map_or_else(|| Ok(spec.stream()?), resume)?;
    let reading =
        stream.known_model().map_or_else(|| spec.read_options(), |it| spec.options_for(it));
    let mut rows = Source::open(&file, &reading)?;
    stream.expect_features(rows.feature_names())?;
    let events = Events { axis: rows.time_axis().clone(), outlasts_reader: args.out.is_some() };
    let axis = &events.axis;
    let shared = Shared::new(stream, args.state.clone())?;

    tell_notes(&rows.take_notes());
    let followed = follow(&mut rows, &shared, &events);
    // The rows before a bad one are not lost.
    let saved = shared.lock().save_last();
    if let (Err(_), Some(rows)) = (&followed, saved) {
        tell("note", &format!("stopped early; the state is saved after {rows} rows"));
    }
    followed?;
    tell_notes(&rows.take_notes());

    let mut stream = shared.lock().stream.clone();
    // A stream that may go on keeps its last rows waiting, so that resuming changes nothing.
    if args.state.is_none() {
        stream.flush()?.iter().try_for_each(|event| events.report(event))?;
    }
    match (stream.model(), &args.out) {
        // A stream that is resumed has its own settings, whatever the options say.
        (Some(model), Some(folder)) => {
            out_folder::save_model(folder, model, axis, earlier.is_none().then_some(spec))?;
        }
        (None, Some(_)) => {
            tell("warning", "the warm-up has not ended, so there is no model to write yet")
        }
        (_, None) => {}
    }
    print(|out| Ok(writeln!(out, "{}", stream.end_json(axis)?)?))
}

/// Where the events go.
struct Events {
    axis: TimeAxis,
    /// Whether the stream goes on once standard output is closed, as it has a model to write.
    outlasts_reader: bool,
}

impl Events {
    fn report(&self, event: &Event) -> Outcome {
        match print(|out| Ok(writeln!(out, "{}", event.json(&self.axis))?)) {
            Err(error) if self.outlasts_reader && is_closed_output(&*error) => Ok(()),
            outcome => outcome,
        }
    }
}

/// Feeds the `rows` to the stream until they end.
fn follow(rows: &mut Source, shared: &Shared, output: &Events) -> Outcome {
    // Row numbers go on from where the saved stream ended.
    let is_counted = output.axis.kind == TimeKind::Row;
    let offset = if is_counted { shared.lock().stream.n_rows() as f64 } else { 0.0 };
    while let Some(row) = rows.next_row()? {
        // Otherwise a fast input would keep taking the lock from the thread that saves.
        interrupt::exit_if_interrupted();
        let time = row.time.map(|time| time + offset);
        let events = shared.lock().stream.push_incomplete(time, &row.features, row.weight)?;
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
