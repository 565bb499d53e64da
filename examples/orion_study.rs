//! The paper's study of an ORION-AE campaign: five methods over K = 4..14, then GMMSEQ at the true
//! K with and without the onset prior. `docs/experiments.md` says how to get the data.
//!
//! `cargo run --release --example orion_study orion_ae_B.csv orion_ae_C.csv`

use std::error::Error;
use std::process::ExitCode;

use mixseq::baseline::Benchmark;
use mixseq::io::{ReadOptions, read};
use mixseq::{Dataset, Gaussian, MixtureModel, OnsetPrior, SigmoidOnsets};

type Gmmseq = MixtureModel<Gaussian, SigmoidOnsets>;

/// Time is the row number, and the paper's ±0.5 s is about this many rows.
const WINDOW: f64 = 70.0;
/// A standard deviation of one row: the times at which the bolt was loosened are known.
const LAMBDA: f64 = 0.5;

fn main() -> ExitCode {
    let files: Vec<String> = std::env::args().skip(1).collect();
    if files.is_empty() {
        eprintln!("give one or more CSV files with the columns `time`, the features and `label`");
        return ExitCode::from(2);
    }
    for file in files {
        if let Err(error) = study(&file) {
            eprintln!("{file}: {error}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

fn study(file: &str) -> Result<(), Box<dyn Error>> {
    let table = read(file, &ReadOptions::default().time("time").label("label"))?;
    let (times, labels) = table.times.zip(table.labels).ok_or("add `time` and `label` columns")?;
    let data = Dataset::from_columns(table.features)?.with_times(times)?;
    let labels = labels.codes.iter().map(|code| code.map(|code| code as usize));
    let benchmark = Benchmark::new(labels).window(WINDOW);

    let comparison = benchmark.run(&Gmmseq::builder(4), &data, 4..=14)?;
    println!("{file}: {} rows, {} features\n\n{comparison}", data.n_rows(), data.n_features());

    // As in the paper, the prior is the truth: this shows what such knowledge is worth.
    let (k, alone) = (comparison.true_k, benchmark.rivals([]));
    let prior = OnsetPrior::new(comparison.true_onsets[1..].iter().copied(), LAMBDA);
    println!("GMMSEQ at K = {k}    precision  recall  entropy     ARI");
    for (name, model) in [
        ("without prior", Gmmseq::builder(k)),
        ("with prior", Gmmseq::builder(k).regulariser(prior)),
    ] {
        let gmmseq = &alone.run(&model, &data, k..=k)?.methods[0];
        let (score, ari, onsets) = (gmmseq.score, gmmseq.ari, &gmmseq.onsets_by_k[0]);
        println!(
            "{name:<17}  {:>9.3}  {:>6.3}  {:>7.3}  {ari:>6.3}  τ {onsets:.0?}",
            score.precision, score.recall, score.entropy
        );
    }
    println!("true onsets {:.0?}\n", comparison.true_onsets);
    Ok(())
}
