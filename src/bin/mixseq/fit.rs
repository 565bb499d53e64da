//! `mixseq fit`: one model for one K.

use std::io::Write;
use std::ops::RangeInclusive;

use mixseq::evidence::{DEFAULT_ALPHA, Evidence};
use mixseq::io::printable;
use mixseq::report::ReportBuilder;
use mixseq::uncertainty::{Flag, Uncertainty};
use mixseq::{AnyDensity, AnyShape, Error, Fit};

use crate::out_folder::save_fit;
use crate::output::{Bar, print, print_json};
use crate::report::LEVEL;
use crate::rows::{Rows, time_text};
use crate::settings::Settings;
use crate::{Outcome, json, report, tell, usage};

/// What `Fit::bootstrap` takes, which it can say only after the fit.
const REPLICATES: RangeInclusive<usize> = 20..=1_000_000;

#[derive(clap::Args)]
pub struct Args {
    /// The number of clusters; `mixseq onsets` needs none
    #[arg(short, long = "clusters")]
    k: Option<usize>,
    #[command(flatten)]
    errors: ErrorFlags,
    #[command(flatten)]
    settings: Settings,
}

#[derive(clap::Args)]
pub struct ErrorFlags {
    /// Add the parameters' standard errors and 95% intervals, which assume independent rows
    #[arg(long)]
    errors: bool,
    /// Take the errors from this many resamples; they then cover `appears` too
    #[arg(long, value_name = "N")]
    bootstrap: Option<usize>,
}

impl ErrorFlags {
    pub fn check(&self) -> Outcome {
        match self.bootstrap.filter(|count| !REPLICATES.contains(count)) {
            Some(count) => {
                Err(Error::invalid("--bootstrap", count, "between 20 and a million").into())
            }
            None => Ok(()),
        }
    }

    pub fn of(&self, fit: &Fit<AnyDensity, AnyShape>, rows: &Rows) -> Outcome<Option<Uncertainty>> {
        Ok(match self.bootstrap {
            Some(replicates) => Some(fit.bootstrap(&rows.data, replicates, LEVEL)?),
            None => self.errors.then(|| fit.standard_errors(&rows.data, LEVEL)).transpose()?,
        })
    }
}

pub fn run(args: &Args) -> Outcome {
    let settings = &args.settings;
    let Some(k) = args.k.or(settings.clusters_of_start()?) else {
        return usage(
            "`fit` needs the number of clusters, such as -k 4 (--clusters); `mixseq onsets FILE` chooses it, and lists the onsets that have evidence",
        );
    };
    args.errors.check()?;
    let density = settings.parts.density()?;
    let (builder, rows) = settings.builder(density, k, settings.read()?)?;
    let bar = Bar::new();
    let builder = builder.observer(bar.observer());
    let (fit, evidence) = builder.fit_with_evidence(&rows.data, DEFAULT_ALPHA)?;
    let errors = args.errors.of(&fit, &rows)?;
    drop(bar);

    if let Some(folder) = &settings.out {
        let report =
            evidence.iter().fold(report::builder(&rows, errors.as_ref()), ReportBuilder::evidence);
        save_fit(folder, &fit, &rows, &report.fit(&fit)?)?;
    }
    if settings.json {
        return print_json(&json::fit(&fit, &rows, errors.as_ref(), evidence.as_ref())?);
    }
    print(|out| {
        describe(out, &fit, evidence.as_ref(), &rows)?;
        errors.iter().try_for_each(|errors| describe_errors(out, errors))
    })?;
    fit.warnings().iter().for_each(|warning| tell("warning", warning));
    Ok(())
}

/// The table of clusters, and how well they match any labels.
pub fn describe(
    out: &mut dyn Write,
    fit: &Fit<AnyDensity, AnyShape>,
    evidence: Option<&Evidence>,
    rows: &Rows,
) -> Outcome {
    let clock = |time| time_text(&rows.axis, time);
    let table = evidence.map_or_else(|| fit.table(clock), |it| fit.table_with(it, clock));
    table.lines().try_for_each(|line| writeln!(out, "{}", printable(line)))?;
    if let Some(ari) = rows.score(fit, None)? {
        writeln!(out, "adjusted Rand index against the labels: {ari:.4}")?;
    }
    Ok(())
}

pub fn describe_errors(out: &mut dyn Write, errors: &Uncertainty) -> Outcome {
    writeln!(out, "\ncluster  parameter       standard error  95% interval")?;
    for estimate in errors.estimates() {
        write!(out, "{:>7}  {:<14}  ", estimate.cluster + 1, printable(estimate.name))?;
        match (estimate.standard_error.zip(estimate.interval), estimate.flag) {
            (Some((error, (low, high))), _) => {
                let decimals = if error > 0.0 {
                    (2.0 - error.log10().floor()).clamp(0.0, 15.0) as usize
                } else {
                    1
                };
                writeln!(out, "{error:>14.decimals$}  {low:.decimals$} to {high:.decimals$}")
            }
            (_, Some(Flag::OnBound)) => writeln!(out, "{:>14}", "on a bound"),
            (_, Some(Flag::Held)) => writeln!(out, "{:>14}", "held"),
            _ => writeln!(out, "{:>14}", "unidentified"),
        }?;
    }
    Ok(())
}
