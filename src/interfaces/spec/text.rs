//! An outcome as the tables that people read. Clusters count from 1.

use super::error::Result;
use super::outcome::{AnyFit, Found, Outcome, Selection};
use crate::density::AnyDensity;
use crate::evidence::Evidence;
use crate::io::printable;
use crate::onsets::Onsets;
use crate::proportion::AnyShape;
use crate::select::{Criterion, Onset};
use crate::uncertainty::{Flag, Uncertainty};

impl Outcome {
    /// What the command prints. Users' text in it cannot steer a terminal.
    ///
    /// # Errors
    /// If the model cannot assign the rows.
    pub fn table(&self) -> Result<String> {
        let mut lines = match &self.found {
            Found::Fit(fit, evidence) => self.clusters(fit, evidence.as_ref())?,
            Found::Onsets(found) => {
                let mut lines = lines_of(&self.whole_test(found));
                if let Some(ari) = self.rows.score(found.fit(), Some(found.evidence().kinds()))? {
                    lines.push(String::new());
                    lines.push(format!(
                        "adjusted Rand index of the kinds against the labels: {ari:.4}"
                    ));
                }
                lines
            }
            Found::Selection(selection) => self.selection(selection)?,
            Found::Comparison(comparison) => lines_of(&comparison.to_string()),
        };
        lines.extend(self.errors().into_iter().flat_map(errors));
        Ok(lines.iter().map(|line| format!("{}\n", printable(line))).collect())
    }

    fn whole_test(&self, found: &Onsets<AnyDensity, AnyShape>) -> String {
        let (clock, groups) = (self.clock(), self.rows.data.group_names());
        let (mut tables, time) =
            (vec![found.columns(&clock)], |time| found.time_text(time, &clock));
        if let Some(activity) = &self.activity {
            tables[0].extend(
                activity.load_column(&found.largest(), |it| (it.group.as_deref(), it.time)),
            );
            tables.extend(activity.table_of_changes(&time));
            tables.extend(activity.table_of_bursts(&time));
            tables.extend(activity.table_of_series(groups, found.onsets(), &time));
        }
        found.text(self.answer(found), &tables)
    }

    /// The table of clusters, and how well they match any labels.
    fn clusters(&self, fit: &AnyFit, evidence: Option<&Evidence>) -> Result<Vec<String>> {
        let clock = self.clock();
        let table = evidence.map_or_else(|| fit.table(clock), |it| fit.table_with(it, clock));
        let ari = self.rows.score(fit, None)?;
        let ari = ari.map(|ari| format!("adjusted Rand index against the labels: {ari:.4}"));
        Ok(lines_of(&table).into_iter().chain(ari).collect())
    }

    fn selection(&self, selection: &Selection) -> Result<Vec<String>> {
        let (sweep, best, mut lines) = (selection.sweep(), selection.best(), structures(selection));
        lines.push(
            "  K  log-likelihood           AIC           BIC           ICL          CBIC".into(),
        );
        for fit in sweep.fits() {
            let (k, log_likelihood, aic, bic, icl) =
                (fit.n_clusters(), fit.log_likelihood(), fit.aic(), fit.bic(), fit.icl());
            let cbic = Criterion::CorrelatedBic.of(fit);
            let mark = match k == best.n_clusters() {
                true => format!("  best by {}", selection.criterion.name()),
                false => String::new(),
            };
            lines.push(format!(
                "{k:>3}  {log_likelihood:>14.1}  {aic:>12.1}  {bic:>12.1}  {icl:>12.1}  {cbic:>12.1}{mark}"
            ));
        }
        lines.push(String::new());
        lines.extend(self.clusters(best, sweep.evidence(best.n_clusters()))?);
        if !best.appears().is_empty() {
            let none = if selection.onsets.is_empty() { " none" } else { "" };
            lines.push(String::new());
            lines.push(format!(
                "onsets with evidence that recur in at least half of the fits:{none}"
            ));
        }
        let decimals = (2.0 - sweep.default_window().log10().floor()).max(0.0) as usize;
        for &(ref group, Onset { time, support, .. }) in &selection.onsets {
            let time = self.clock()(time).unwrap_or_else(|| format!("{time:.decimals$}"));
            let group = group.as_ref().map(|name| format!(", group {name}"));
            lines.push(format!(
                "{time:>14}  in {:.0}%{}",
                100.0 * support,
                group.unwrap_or_default()
            ));
        }
        Ok(lines)
    }
}

fn lines_of(text: &str) -> Vec<String> {
    text.lines().map(str::to_owned).collect()
}

/// A line for each structure's best fit, if there was a choice.
fn structures(selection: &Selection) -> Vec<String> {
    let Some(best) = selection.best_structure() else { return Vec::new() };
    let (criterion, name) = (selection.criterion, selection.criterion.name());
    let mut lines = vec![format!("covariance    K  log-likelihood  parameters  {name:>12}")];
    for (&structure, sweep) in selection.structures.iter().zip(selection.all.sweeps()) {
        let fit = sweep.best(criterion);
        let (k, log_likelihood, parameters) =
            (fit.n_clusters(), fit.log_likelihood(), fit.n_parameters());
        let (code, value) = (structure.code(), criterion.of(fit));
        let mark = if structure == best { "  best" } else { "" };
        lines.push(format!(
            "{code:>10}  {k:>3}  {log_likelihood:>14.1}  {parameters:>10}  {value:>12.1}{mark}"
        ));
    }
    lines.extend([String::new(), format!("with --covariance {best}:")]);
    lines
}

fn errors(errors: &Uncertainty) -> Vec<String> {
    let mut lines = lines_of("\ncluster  parameter       standard error  95% interval");
    for estimate in errors.estimates() {
        let cells = match (estimate.standard_error.zip(estimate.interval), estimate.flag) {
            (Some((error, (low, high))), _) => {
                let digits = if error > 0.0 { 2.0 - error.log10().floor() } else { 1.0 };
                let decimals = digits.clamp(0.0, 15.0) as usize;
                format!("{error:>14.decimals$}  {low:.decimals$} to {high:.decimals$}")
            }
            (_, Some(Flag::OnBound)) => format!("{:>14}", "on a bound"),
            (_, Some(Flag::Held)) => format!("{:>14}", "held"),
            _ => format!("{:>14}", "unidentified"),
        };
        lines.push(format!("{:>7}  {:<14}  {cells}", estimate.cluster + 1, estimate.name));
    }
    lines
}
