//! `mixseq select`: a fit for each K, the best of them, and the onsets that they share.

use std::io::Write;
use std::ops::RangeInclusive;

use clap::ValueEnum;
use mixseq::io::printable;
use mixseq::select::{Criterion, Onset, Sweep};
use mixseq::{AnyDensity, AnyShape};
use serde_json::json;

use crate::out_folder::save_fit;
use crate::output::{Bar, print, print_json};
use crate::rows::{Rows, time_text};
use crate::settings::{Settings, check_window, range_of_k};
use crate::structures::Compared;
use crate::{Outcome, fit, json, report, tell};

#[derive(clap::Args)]
pub struct Args {
    /// The numbers of clusters to try, both ends included, such as 4..14
    #[arg(short, long = "clusters", value_name = "RANGE", value_parser = range_of_k)]
    k: RangeInclusive<usize>,
    /// What chooses K
    #[arg(long, value_enum, default_value_t)]
    criterion: CriterionName,
    /// How far apart the fits' onsets may lie and be one [default: 0.7% of the time span]
    #[arg(long, value_name = "TIME")]
    window: Option<f64>,
    /// Add standard errors and 95% intervals to each fit's JSON
    #[arg(long, requires = "json")]
    errors: bool,
    #[command(flatten)]
    settings: Settings,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum CriterionName {
    #[default]
    Bic,
    Aic,
    Icl,
    /// BIC for correlated rows, as after a moving median
    Cbic,
}

pub fn run(args: &Args) -> Outcome {
    check_window(args.window)?;
    args.settings.refuse_prior_over(&args.k)?;
    let flags = &args.settings.parts.densities;
    let densities = flags.structures().iter().map(|&structure| flags.density_with(structure));
    args.run(densities.collect::<Outcome<_>>()?)
}

impl Args {
    fn run(&self, densities: Vec<AnyDensity>) -> Outcome {
        let settings = &self.settings;
        let criterion = match self.criterion {
            CriterionName::Bic => Criterion::Bic,
            CriterionName::Aic => Criterion::Aic,
            CriterionName::Icl => Criterion::Icl,
            CriterionName::Cbic => Criterion::CorrelatedBic,
        };
        let (builder, rows) =
            settings.builder(densities[0].clone(), *self.k.start(), settings.read()?)?;
        let densities = densities.into_iter().map(|density| settings.density(density, &rows));
        let densities: Vec<_> = densities.collect::<Outcome<_>>()?;
        let bar = Bar::new();
        let builder = builder.observer(bar.observer());
        let all = builder.sweep_densities(&rows.data, self.k.clone(), densities)?;
        drop(bar);
        let structures = settings.parts.densities.structures();
        let compared =
            (structures.len() > 1).then_some(Compared { structures, all: &all, criterion });
        let sweep = &all.sweeps()[all.best_place(criterion)];
        let window = self.window.unwrap_or(sweep.default_window());
        let (best, onsets, warnings) =
            (sweep.best(criterion), sweep.onsets_by_group(window)?, sweep.warnings(criterion));

        if let Some(folder) = &settings.out {
            let report = report::builder(&rows, None).sweep(sweep, criterion, window)?;
            save_fit(folder, best, &rows, &report)?;
        }
        if !settings.json {
            print(|out| {
                compared.iter().try_for_each(|compared| compared.describe(out))?;
                describe(out, sweep, criterion, &onsets, &rows)
            })?;
            warnings.iter().chain(best.warnings()).for_each(|warning| tell("warning", warning));
            return Ok(());
        }
        let onset = |(group, onset): &(Option<String>, Onset)| {
            let mut object = json::Object::new();
            object.extend(group.iter().map(|group| ("group".to_owned(), json!(group))));
            json::insert_time(&mut object, "time", onset.time, &rows.axis);
            object.insert("support".into(), onset.support.into());
            object
        };
        let mut fits = Vec::new();
        for fit in sweep.fits() {
            let errors =
                self.errors.then(|| fit.standard_errors(&rows.data, report::LEVEL)).transpose()?;
            let evidence = sweep.evidence(fit.n_clusters());
            let mut object = json::fit(fit, &rows, errors.as_ref(), evidence)?;
            object["cbic"] = Criterion::CorrelatedBic.of(fit).into();
            fits.push(object);
        }
        let mut object = json!({
            "best_k": best.n_clusters(),
            "criterion": criterion.name().to_lowercase(),
            "window": window,
            "onsets": onsets.iter().map(onset).collect::<Vec<_>>(),
            "warnings": warnings,
            "fits": fits,
        });
        if let Some(compared) = compared {
            object["best_covariance"] = compared.best().code().into();
            object["structures"] = compared.json();
        }
        print_json(&object)
    }
}

fn describe(
    out: &mut dyn Write,
    sweep: &Sweep<AnyDensity, AnyShape>,
    criterion: Criterion,
    onsets: &[(Option<String>, Onset)],
    rows: &Rows,
) -> Outcome {
    let best = sweep.best(criterion);
    writeln!(out, "  K  log-likelihood           AIC           BIC           ICL          CBIC")?;
    for fit in sweep.fits() {
        let (k, log_likelihood, aic, bic, icl) =
            (fit.n_clusters(), fit.log_likelihood(), fit.aic(), fit.bic(), fit.icl());
        let cbic = Criterion::CorrelatedBic.of(fit);
        let mark = if k == best.n_clusters() {
            format!("  best by {}", criterion.name())
        } else {
            String::new()
        };
        writeln!(
            out,
            "{k:>3}  {log_likelihood:>14.1}  {aic:>12.1}  {bic:>12.1}  {icl:>12.1}  {cbic:>12.1}{mark}"
        )?;
    }
    writeln!(out)?;
    fit::describe(out, best, sweep.evidence(best.n_clusters()), rows)?;
    if !best.appears().is_empty() {
        let none = if onsets.is_empty() { " none" } else { "" };
        writeln!(out, "\nonsets with evidence that recur in at least half of the fits:{none}")?;
    }
    let decimals = (2.0 - sweep.default_window().log10().floor()).max(0.0) as usize;
    for &(ref group, Onset { time, support, .. }) in onsets {
        let time = time_text(&rows.axis, time).unwrap_or_else(|| format!("{time:.decimals$}"));
        let group = group.as_ref().map(|name| format!(", group {}", printable(name)));
        writeln!(out, "{time:>14}  in {:.0}%{}", 100.0 * support, group.unwrap_or_default())?;
    }
    Ok(())
}
