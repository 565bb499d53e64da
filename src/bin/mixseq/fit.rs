//! `mixseq fit`: one model for one K.

use std::io::Write;
use std::ops::RangeInclusive;

use mixseq::uncertainty::{Flag, Uncertainty};
use mixseq::{AnyDensity, AnyShape, Error, Fit};

use crate::out_folder::save_fit;
use crate::output::{Bar, print, print_json};
use crate::rows::{Rows, time_text};
use crate::settings::Settings;
use crate::{Outcome, json, report, tell};

pub const LEVEL: f64 = 0.95;
/// What `Fit::bootstrap` takes, which it can say only after the fit.
const REPLICATES: RangeInclusive<usize> = 20..=1_000_000;

#[derive(clap::Args)]
pub struct Args {
    /// The number of clusters
    #[arg(short, long = "clusters")]
    k: usize,
    /// Add standard errors and 95% intervals, which assume independent rows
    #[arg(long)]
    errors: bool,
    /// Take the errors from this many resamples; they then cover `appears` too
    #[arg(long, value_name = "N")]
    bootstrap: Option<usize>,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: &Args) -> Outcome {
    if let Some(replicates) = args.bootstrap.filter(|count| !REPLICATES.contains(count)) {
        return Err(Error::invalid("--bootstrap", replicates, "between 20 and a million").into());
    }
    args.run(args.settings.parts.density()?, args.settings.parts.proportions())
}

impl Args {
    fn run(&self, density: AnyDensity, proportions: AnyShape) -> Outcome {
        let settings = &self.settings;
        let (builder, rows) = settings.builder(density, proportions, self.k, settings.read()?)?;
        let bar = Bar::new();
        let fit = builder.observer(bar.observer()).fit(&rows.data)?;
        let errors = match self.bootstrap {
            Some(replicates) => Some(fit.bootstrap(&rows.data, replicates, LEVEL)?),
            None => self.errors.then(|| fit.standard_errors(&rows.data, LEVEL)).transpose()?,
        };
        drop(bar);

        if let Some(folder) = &settings.out {
            let mut report = report::builder(&rows);
            if let Some(errors) = &errors {
                report = report.uncertainty(errors, LEVEL);
            }
            save_fit(folder, &fit, &rows, &report.fit(&fit)?)?;
        }
        if settings.json {
            return print_json(&json::fit(&fit, &rows, errors.as_ref())?);
        }
        print(|out| {
            describe(out, &fit, &rows)?;
            errors.iter().try_for_each(|errors| describe_errors(out, errors))
        })?;
        fit.warnings().iter().for_each(|warning| tell("warning", warning));
        Ok(())
    }
}

/// The table of clusters, and how well they match any labels.
pub fn describe(out: &mut dyn Write, fit: &Fit<AnyDensity, AnyShape>, rows: &Rows) -> Outcome {
    write!(out, "{}", fit.table(|time| time_text(&rows.axis, time)))?;
    if let Some(ari) = rows.score(fit)? {
        writeln!(out, "adjusted Rand index against the labels: {ari:.4}")?;
    }
    Ok(())
}

fn describe_errors(out: &mut dyn Write, errors: &Uncertainty) -> Outcome {
    writeln!(out, "\ncluster  parameter       standard error  95% interval")?;
    for estimate in errors.estimates() {
        write!(out, "{:>7}  {:<14}  ", estimate.cluster + 1, estimate.name)?;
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
