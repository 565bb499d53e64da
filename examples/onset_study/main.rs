//! How often the search for onsets is right, on made-up rows and on a kind planted in real hits.
//! It prints the table in `docs/experiments.md`, and takes some minutes.
//!
//! `cargo run --release --example onset_study [HITS.pridb]`

mod tables;
mod trials;

use std::error::Error;

use mixseq::io::{ReadOptions, read};
use trials::{Trial, median};

/// The tests use the seeds below this.
const FIRST_SEED: u64 = 1000;
const REPLICATES: usize = 50;
const FEATURES: [&str; 5] = ["Amp", "RiseT", "Dur", "Eny", "Counts"];
const DURATION: usize = 2;

fn main() -> Result<(), Box<dyn Error>> {
    println!(
        "| Rows | Draws | Right number of onsets | Each within 2% | Interval covers | Median width | Median ARI | Warnings |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    let rises = trials::rises();
    for trial in trials::without_onsets().iter().chain(&rises) {
        report(trial, 100)?;
    }
    for trial in trials::awkward().iter().chain([&trials::many_rows(), &trials::paper()]) {
        report(trial, 20)?;
    }
    if let Some(file) = std::env::args().nth(1) {
        let hits = read(file, &ReadOptions::default().feature_names(FEATURES))?;
        let hits = mixseq::Dataset::from_columns(hits.features)?;
        report(&trials::planted_in(&hits, DURATION, 0.0), 100)?;
        for share in [0.15, 0.08, 0.04, 0.02] {
            report(&trials::planted_in(&hits, DURATION, share), 20)?;
        }
    }

    println!("\nThe bootstrap interval of `appears` covers, in 100 draws:");
    for trial in &rises {
        println!(
            "{}: {}",
            trial.name,
            trial.bootstrap_coverage(FIRST_SEED..FIRST_SEED + 100, REPLICATES)?
        );
    }
    Ok(())
}

fn report(trial: &Trial<'_>, draws: u64) -> mixseq::Result<()> {
    let tally = trial.run(FIRST_SEED..FIRST_SEED + draws)?;
    print!("| {} | {draws} | {} |", trial.name, tally.counted);
    if tally.widths.is_empty() {
        print!(" | | | |");
    } else {
        let (width, ari) = (100.0 * median(&tally.widths), median(&tally.aris));
        print!(" {} | {} | {width:.1}% | {ari:.2} |", tally.right, tally.covered);
    }
    println!(" {} |", tally.warnings);
    Ok(())
}
