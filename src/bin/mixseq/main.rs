//! The `mixseq` command.

mod fit;
mod flags;
mod hits;
mod input;
mod inspect;
mod interrupt;
mod json_text;
mod levels;
mod out_folder;
mod output;
mod predict;
mod simulate;
mod stream;
mod stream_rows;
mod stream_state;

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser};
use mixseq::io::printable;
use mixseq::spec::{SpecError, Task};

use crate::flags::Options;

/// What a subcommand returns; an error is printed and ends the command with status 1.
type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Finds when each kind of event began, with mixture models whose proportions change in time.
#[derive(Parser)]
#[command(name = "mixseq", version)]
enum Command {
    /// Find when each kind of row set in, with evidence; start here
    Onsets(fit::Args),
    /// Fit K clusters and their onsets
    Fit(fit::Args),
    /// Fit a range of K, choose one, and list the onsets that recur
    Select(fit::Args),
    /// Score GMMSEQ and four standard methods against the labels of a file
    Compare(fit::Args),
    /// Assign the rows of a file with a saved model, as CSV
    Predict(predict::Args),
    /// Draw rows from the paper's model or a saved one, as CSV
    Simulate(simulate::Args),
    /// Follow a stream of rows, with no K, and print a JSON line for each event
    Stream(stream::Args),
    /// Show what is understood of a file
    Inspect(inspect::Args),
    /// Turn waveforms into a table of hits and their features
    Hits(hits::Args),
}

/// Prints to standard error, where users' text must not steer the terminal.
fn tell(kind: &str, message: &(impl Display + ?Sized)) {
    // With standard error closed there is nobody to tell.
    let _ = writeln!(io::stderr(), "{kind}: {}", printable(&message.to_string()));
}

static HAS_FAILED: AtomicBool = AtomicBool::new(false);

/// Prints an error that lets the work go on, but still ends the command with status 1.
fn fail_in_the_end(message: &(impl Display + ?Sized)) {
    tell("error", message);
    HAS_FAILED.store(true, Ordering::Relaxed);
}

/// Whether the reader of standard output, such as `head`, has all that it wants.
fn is_closed_output(error: &(dyn std::error::Error + 'static)) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

fn run(matches: &ArgMatches) -> Outcome {
    let task = matches.subcommand().and_then(|(name, flags)| Some((Task::named(name)?, flags)));
    let options =
        &task.map(|(task, flags)| Options::new(task, flags)).transpose()?.unwrap_or_default();
    match &Command::from_arg_matches(matches)? {
        Command::Onsets(args) => fit::run(Task::Onsets, args, options),
        Command::Fit(args) => fit::run(Task::Fit, args, options),
        Command::Select(args) => fit::run(Task::Select, args, options),
        Command::Compare(args) => fit::run(Task::Compare, args, options),
        Command::Predict(args) => predict::run(args, &options.spec),
        Command::Simulate(args) => simulate::run(args),
        Command::Stream(args) => stream::run(args, options),
        Command::Inspect(args) => inspect::run(args, &options.spec),
        Command::Hits(args) => hits::run(args, &options.spec),
    }
}

fn main() -> ExitCode {
    interrupt::on_interrupt(mixseq::abandon_writes);
    if let Err(error) = interrupt::watch() {
        tell("warning", &format!("Ctrl-C will end the command without cleaning up: {error}"));
    }
    let outcome = run(&Command::command().mut_subcommands(flags::add_to).get_matches());
    interrupt::exit_if_interrupted();
    let Some(error) = outcome.err().filter(|error| !is_closed_output(&**error)) else {
        return ExitCode::from(u8::from(HAS_FAILED.load(Ordering::Relaxed)));
    };
    let (hint, status) = match (error.downcast_ref(), error.downcast_ref()) {
        (Some(SpecError::Model(mixseq::Error::NoTimes)), _) | (_, Some(mixseq::Error::NoTimes)) => {
            (" (--time COLUMN or --time row; or, to fit without time, --proportions constant)", 1)
        }
        (Some(SpecError::Usage(_)), _) => ("", 2),
        _ => ("", 1),
    };
    tell("error", &format!("{error}{hint}"));
    ExitCode::from(status)
}
