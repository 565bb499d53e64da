//! The `mixseq` command.

mod hits;
mod input;
mod inspect;

use std::process::ExitCode;

use clap::Parser;

/// What a subcommand returns; an error is printed and ends the command with status 1.
type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Finds when each kind of event began, with mixture models whose proportions change in time.
#[derive(Parser)]
#[command(version)]
enum Command {
    /// Show what is understood of a file
    Inspect(inspect::Args),
    /// Turn waveforms into a table of hits and their features
    Hits(hits::Args),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Inspect(args) => inspect::run(&args),
        Command::Hits(args) => hits::run(&args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
