//! `mixseq compare`: the paper's table of GMMSEQ against four standard methods.

use std::ops::RangeInclusive;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use mixseq::baseline::{Benchmark, Comparison, MAX_WARD_ROWS, Rival};
use mixseq::{AnyDensity, Error};

use crate::output::{Bar, print, print_json};
use crate::rows::Rows;
use crate::settings::{Settings, check_window, range_of_k};
use crate::{Outcome, out_folder, report, usage};

#[derive(clap::Args)]
pub struct Args {
    /// The numbers of clusters to try, both ends included, such as 4..14
    #[arg(short, long = "clusters", value_name = "RANGE", value_parser = range_of_k)]
    k: RangeInclusive<usize>,
    /// How far from a true onset an estimate may lie [default: 0.7% of the time span]
    #[arg(long, value_name = "TIME")]
    window: Option<f64>,
    /// The true onsets, the first class's included [default: each label's earliest time]
    #[arg(long, value_name = "TIMES", value_delimiter = ',', allow_hyphen_values = true)]
    true_onsets: Vec<String>,
    /// Leave out these rivals; ward takes at most 100,000 rows
    #[arg(long, value_name = "RIVALS", value_delimiter = ',', value_parser = rival())]
    without: Vec<Rival>,
    #[command(flatten)]
    settings: Settings,
}

fn rival() -> impl TypedValueParser<Value = Rival> {
    PossibleValuesParser::new(Rival::ALL.iter().map(|rival| rival.name())).try_map(|name| {
        Rival::ALL.iter().copied().find(|rival| rival.name() == name).ok_or("no such rival")
    })
}

pub fn run(args: &Args) -> Outcome {
    check_window(args.window)?;
    args.settings.refuse_prior_over(&args.k)?;
    args.run(args.settings.parts.density()?)
}

impl Args {
    fn run(&self, density: AnyDensity) -> Outcome {
        let rows = self.settings.read()?;
        let benchmark = self.benchmark(&rows)?;
        let (builder, rows) = self.settings.builder(density, *self.k.start(), rows)?;
        let bar = Bar::new();
        let builder = builder.observer(bar.observer());
        let comparison = benchmark.run(&builder, &rows.data, self.k.clone()).map_err(with_flag)?;
        drop(bar);
        self.show(&comparison, &rows)
    }

    fn benchmark(&self, rows: &Rows) -> Outcome<Benchmark> {
        if rows.data.groups().is_some() {
            return usage(
                "`compare` scores the onsets of one test, so it takes neither --group nor several files",
            );
        }
        let Some(labels) = &rows.labels else {
            return Err(
                "there are no labels to score against; name them with --label COLUMN".into()
            );
        };
        if rows.data.times().is_none() {
            return Err(
                "there are no times to score onsets in; give --time COLUMN or --time row".into()
            );
        }
        let rivals = Rival::ALL.iter().copied().filter(|rival| !self.without.contains(rival));
        let mut benchmark =
            Benchmark::new(labels.codes.iter().map(|code| code.map(|code| code as usize)))
                .rivals(rivals.collect::<Vec<_>>());
        if !self.true_onsets.is_empty() {
            let times = self.true_onsets.iter().map(|text| rows.axis.parse(text));
            benchmark = benchmark.true_onsets(times.collect::<Result<Vec<_>, _>>()?);
        }
        Ok(self.window.into_iter().fold(benchmark, Benchmark::window))
    }

    fn show(&self, comparison: &Comparison, rows: &Rows) -> Outcome {
        let mut json = serde_json::to_value(comparison)?;
        json["notes"] = rows.notes.clone().into();
        if let Some(folder) = &self.settings.out {
            out_folder::save(folder, |files| {
                files.add(out_folder::COMPARISON, |out| Ok(writeln!(out, "{json:#}")?))?;
                files.add_report(&report::builder(rows, None).comparison(comparison))
            })?;
        }
        if self.settings.json {
            return print_json(&json);
        }
        print(|out| Ok(write!(out, "{comparison}")?))
    }
}

/// Adds the remedy that only the command has.
fn with_flag(error: Error) -> Box<dyn std::error::Error + Send + Sync> {
    match error {
        Error::TooLarge { limit: MAX_WARD_ROWS, .. } => {
            format!("{error}, or add --without ward").into()
        }
        _ => error.into(),
    }
}
