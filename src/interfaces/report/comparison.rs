//! The page of a comparison between methods.

use super::axis::{Axis, Scale};
use super::builder::ReportBuilder;
use super::page::{Cell, Page, Table};
use super::text::{self, counted, fixed};
use super::{Report, figures};
use crate::baseline::Comparison;
use crate::metrics::OnsetScore;

impl ReportBuilder<'_> {
    /// The report on a comparison of methods.
    pub fn comparison(&self, comparison: &Comparison) -> Report {
        of_comparison(self, comparison)
    }
}

fn of_comparison(given: &ReportBuilder<'_>, comparison: &Comparison) -> Report {
    let Comparison { methods, readings, ks, ari_ks, true_onsets, window, .. } = comparison;
    let range = |ks: &[usize]| match ks {
        [first, .., last] => format!("{first} to {last}"),
        _ => ks.iter().map(usize::to_string).collect(),
    };
    let scores = |&OnsetScore { precision, recall, entropy }: &OnsetScore| {
        [precision, recall, entropy].map(|score| Cell::from(fixed(score, 3)))
    };
    let mut page = Page::new(&given.title);
    page.paragraph(&format!(
        "{} fitted to {} at K = {}, and scored against {}.",
        counted(methods.len(), "method"),
        counted(given.data.n_rows(), "row"),
        range(ks),
        counted(comparison.true_k, "label"),
    ));

    page.heading("Scores");
    let mut table = Table::new(["Method", "Precision", "Recall", "Entropy", "ARI"]);
    for method in methods {
        let row = [method.name.into()].into_iter().chain(scores(&method.score));
        table.rows.push(row.chain([fixed(method.ari, 3).into()]).collect());
    }
    let caption = format!(
        "Higher is better. The onsets of all K are scored together, within ±{} of the true ones. \
         The adjusted Rand index (ARI) is the mean over K = {}.",
        text::number(*window),
        range(ari_ks),
    );
    page.table(&table, &caption);
    page.figure(figures::ari(comparison));

    page.heading("Onsets");
    let times = given.data.times().unwrap_or_default().iter().chain(true_onsets).copied();
    let time = Axis::new(&given.time_title, Scale::Time(given.time_format), times).padded(0.01);
    page.figure(figures::estimates(comparison, &time));
    if !readings.is_empty() {
        let mut table = Table::new(["Onsets read from", "Precision", "Recall", "Entropy"]);
        for reading in readings {
            let row = [reading.name.into()].into_iter().chain(scores(&reading.score));
            table.rows.push(row.collect());
        }
        page.table(&table, "The same GMMSEQ fits, with their onsets read from π(t) in place of τ.");
    }
    page.list("Notes", &given.notes);
    page.finish()
}
