//! The `mixseq` command.

mod column_flags;
mod compare;
mod density_flags;
mod fit;
mod hits;
mod input;
mod inspect;
mod interrupt;
mod json;
mod json_text;
mod levels;
mod onsets;
mod out_folder;
mod output;
mod parts;
mod paths;
mod predict;
mod report;
mod rows;
mod saved;
mod select;
mod settings;
mod shape_flags;
mod simulate;
mod specimens;
mod start_flags;
mod stream;
mod stream_state;
mod structures;

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::Parser;
use mixseq::io::printable;

/// The heading in the help of the flags that describe the model.
const MODEL: &str = "Model";

/// What a subcommand returns; an error is printed and ends the command with status 1.
type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Finds when each kind of event began, with mixture models whose proportions change in time.
#[derive(Parser)]
#[command(name = "mixseq", version)]
enum Command {
    /// Find when each kind of row set in, with evidence; start here
    #[command(allow_negative_numbers = true)]
    Onsets(onsets::Args),
    /// Fit K clusters and their onsets
    #[command(allow_negative_numbers = true)]
    Fit(fit::Args),
    /// Fit a range of K, choose one, and list the onsets that recur
    #[command(allow_negative_numbers = true)]
    Select(select::Args),
    /// Score GMMSEQ and four standard methods against the labels of a file
    #[command(allow_negative_numbers = true)]
    Compare(compare::Args),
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

/// Flags that do not go together, which ends the command with status 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(&'static str);

fn usage<T>(message: &'static str) -> Outcome<T> {
    Err(Usage(message).into())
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

fn main() -> ExitCode {
    interrupt::on_interrupt(mixseq::abandon_writes);
    if let Err(error) = interrupt::watch() {
        tell("warning", &format!("Ctrl-C will end the command without cleaning up: {error}"));
    }
    let outcome = match Command::parse() {
        Command::Onsets(args) => onsets::run(&args),
        Command::Fit(args) => fit::run(&args),
        Command::Select(args) => select::run(&args),
        Command::Compare(args) => compare::run(&args),
        Command::Predict(args) => predict::run(&args),
        Command::Simulate(args) => simulate::run(&args),
        Command::Stream(args) => stream::run(&args),
        Command::Inspect(args) => inspect::run(&args),
        Command::Hits(args) => hits::run(&args),
    };
    interrupt::exit_if_interrupted();
    let Some(error) = outcome.err().filter(|error| !is_closed_output(&**error)) else {
        return ExitCode::from(u8::from(HAS_FAILED.load(Ordering::Relaxed)));
    };
    let hint = match error.downcast_ref() {
        Some(mixseq::Error::NoTimes) => {
            " (--time COLUMN or --time row; or, to fit without time, --proportions constant)"
        }
        _ => "",
    };
    tell("error", &format!("{error}{hint}"));
    ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
}
