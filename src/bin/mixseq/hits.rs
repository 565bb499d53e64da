//! `mixseq hits`.

use std::io::{self, Write};
use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressStyle};
use mixseq::signal::SignalError;
use mixseq::spec::{Files, Spec};

use crate::input::tell_notes;
use crate::out_folder::refuse_to_replace;
use crate::tell;

#[derive(clap::Args)]
#[command(after_help = "Quantities take a unit, as in 5MHz, 1.2mV or 80us. \
                        A bare number is in hertz, volts or seconds.")]
pub struct Args {
    /// Consecutive parts of one recording (WAV, .npy, .mat, .lvm, columns of text), or waveforms
    /// that are already cut (Vallen .tradb, Mistras .DTA, AEWin exports); also a folder, or a pattern
    /// such as *.mat
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Where to write the table [default: standard output]
    #[arg(short, long, value_name = "CSV")]
    out: Option<PathBuf>,
}

pub fn run(args: &Args, spec: &Spec) -> crate::Outcome {
    let files = Files::expand(&args.files)?;
    if let Some(out) = &args.out {
        files.paths.iter().try_for_each(|input| refuse_to_replace(input, out))?;
    }
    tell_notes(&files.notes);
    const STEPS: f64 = 1000.0;
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%, {eta} left")?;
    // It hides itself where standard error is not a terminal.
    let bar = ProgressBar::new(STEPS as u64).with_style(style);
    let write = |out: &mut dyn Write| {
        spec.write_hits(&files, out, &|share| bar.set_position((share * STEPS) as u64))
    };
    let written = match &args.out {
        // An error of the chain passes through as the source of an `io::Error`.
        Some(path) => mixseq::write_or_keep(path, |out| write(out).map_err(io::Error::other))
            .map_err(|error| error.downcast().unwrap_or_else(SignalError::Write)),
        None => write(&mut io::stdout().lock()),
    };
    bar.finish_and_clear();

    match (written, &args.out) {
        (Ok((summary, warnings)), _) => {
            let found = format!("{} hit{}", summary.hits, if summary.hits == 1 { "" } else { "s" });
            let source = match summary.seconds {
                Some(seconds) => format!("in {} s of recording", seconds as f32),
                None => "from waveforms that were already cut".to_owned(),
            };
            // The table is written, so a closed standard error is no failure.
            let _ = writeln!(io::stderr(), "{found} {source}");
            tell_notes(&summary.notes);
            warnings.iter().for_each(|warning| tell("warning", warning));
            Ok(())
        }
        (Err(SignalError::Write(error)), _) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        (Err(SignalError::Write(error)), Some(path)) => {
            Err(format!("cannot write {}: {error}", path.display()).into())
        }
        (Err(error), _) => Err(error.into()),
    }
}
