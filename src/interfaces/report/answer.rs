//! The page of a search for onsets: the answer first, then the kinds, then the fit behind them.

use super::builder::ReportBuilder;
use super::facts::Facts;
use super::page::{Cell, Page, Table};
use super::sections;
use super::text::percent;
use super::{Report, TimeFormat, figures};
use crate::activity::Activity;
use crate::density::Density;
use crate::error::Result;
use crate::evidence::Onset;
use crate::onsets::{Onsets, p_value_text};
use crate::proportion::Proportions;

/// What a search found, as plain data.
struct Answer<'a> {
    sentence: String,
    onsets: &'a [Onset],
    /// Each onset's time and the ends of its interval.
    times: Vec<[String; 3]>,
    activity: &'a Activity,
    /// Writes a time.
    clock: &'a dyn Fn(f64) -> String,
    novelties: Vec<String>,
    decisions: Vec<String>,
    notes: Vec<String>,
}

impl ReportBuilder<'_> {
    /// The report on a search for onsets.
    ///
    /// # Errors
    ///
    /// As for [`fit`](Self::fit).
    pub fn onsets<D: Density, P: Proportions>(&self, found: &Onsets<D, P>) -> Result<Report> {
        let given = self.clone().evidence(found.evidence());
        let mut clusters = Facts::of(&given, found.fit())?;
        clusters.is_lettered = true;
        let kinds = Facts::of_kinds(&given, found.fit(), found.evidence().kinds())?;
        let clock = |time| (self.time_format != TimeFormat::Number).then(|| kinds.write_time(time));
        let times = |it: &Onset| {
            [it.time, it.interval.0, it.interval.1].map(|time| found.time_text(time, &clock))
        };
        let (none, time) = (Activity::default(), |time| found.time_text(time, &clock));
        let activity = self.activity.unwrap_or(&none);
        let answer = Answer {
            sentence: activity.answer(self.data.group_names(), &found.answer(clock), &time),
            activity,
            clock: &time,
            onsets: found.onsets(),
            times: found.onsets().iter().map(times).collect(),
            novelties: found.novelties(),
            decisions: found.decisions(),
            notes: found.notes(clock),
        };
        Ok(page(&answer, &kinds, &clusters))
    }
}

fn page(answer: &Answer<'_>, kinds: &Facts<'_>, clusters: &Facts<'_>) -> Report {
    let mut page = Page::new(&kinds.given.title);
    page.lead(&answer.sentence);
    let activity = figures::activity(kinds, answer.onsets);
    let mut in_time = figures::hits(kinds, answer.onsets).into_iter().chain([activity]);
    in_time.by_ref().take(1).for_each(|figure| page.figure(figure));
    onsets(&mut page, answer, kinds);
    changes_and_bursts(&mut page, answer);
    page.list("What is new", &answer.novelties);
    page.list("Warnings", &kinds.warnings.iter().map(ToString::to_string).collect::<Vec<_>>());

    series(&mut page, answer, kinds);

    page.heading("The kinds");
    if let Some(ari) = sections::agreement(kinds) {
        page.paragraph(&ari);
    }
    let of_hits = [figures::amplitude(kinds), figures::channels(kinds)].into_iter().flatten();
    in_time.chain(of_hits).for_each(|figure| page.figure(figure));
    page.figure(figures::cumulative(kinds));
    let notes = sections::rows_and_features(&mut page, kinds);
    page.list("Decisions", &answer.decisions);

    page.heading("The fit behind them");
    page.paragraph(&sections::summary(clusters, None));
    page.paragraph("A kind is made of clusters. They have letters here: A is cluster 1 of the model and its files.");
    sections::clusters_in_time(&mut page, clusters);
    sections::convergence(&mut page, clusters);
    page.list("Notes", &[answer.notes.clone(), notes].concat());
    page.finish()
}

fn put_table(page: &mut Page, columns: Option<Vec<Vec<String>>>, caption: &str) {
    let Some(columns) = columns else { return };
    let mut table = Table::default();
    columns.into_iter().for_each(|column| table.push_column(column));
    page.table(&table, caption);
}

fn changes_and_bursts(page: &mut Page, Answer { activity, clock, .. }: &Answer<'_>) {
    let caption =
        "Where the rate of the rows changes, whatever their kind. Rates are rows per unit of time.";
    put_table(page, activity.table_of_changes(clock), caption);
    let caption =
        "The moments that release a large share of the energy, within a two-hundredth of the test.";
    put_table(page, activity.table_of_bursts(clock), caption);
}

fn series(page: &mut Page, Answer { activity, onsets, clock, .. }: &Answer<'_>, kinds: &Facts<'_>) {
    let groups = kinds.given.data.group_names();
    if groups.len() < 2 || kinds.given.activity.is_none() {
        return;
    }
    page.heading("The series");
    page.figure(figures::series(kinds, activity, &activity.series(groups, onsets)));
    let caption = "The mean and standard deviation over the groups that reached each stage.";
    put_table(page, activity.table_of_series(groups, onsets, clock), caption);
}

fn onsets(page: &mut Page, answer: &Answer<'_>, kinds: &Facts<'_>) {
    if answer.onsets.is_empty() {
        return;
    }
    let mut table = Table::new([
        "Kind",
        "Onset",
        "95% interval",
        "p-value",
        "Size",
        "Share before",
        "Share after",
    ]);
    table.head.extend(answer.onsets[0].group.as_ref().map(|_| "Group".into()));
    for (onset, [time, low, high]) in answer.onsets.iter().zip(&answer.times) {
        let mut row = vec![sections::group(kinds, onset.kind), Cell::from(time).strong_if(true)];
        row.extend(
            [format!("{low} to {high}"), p_value_text(onset.p_value), format!("{:.1}", onset.size)]
                .map(Cell::from),
        );
        row.extend([onset.share_before, onset.share_after].map(|share| Cell::from(percent(share))));
        row.extend(onset.group.as_ref().map(Cell::from));
        table.rows.push(row);
    }
    let loads = answer.activity.load_column(answer.onsets, |it| (it.group.as_deref(), it.time));
    loads.into_iter().for_each(|column| table.push_column(column));
    let caption = "Kind 1 was there from the start. An onset is the time by which a kind's share has \
                   made half of its rise. The p-value is the chance that a record in which nothing \
                   sets in would show an onset as clear. The size is the kind's distance from all \
                   earlier rows, in standard deviations.";
    page.table(&table, caption);
}
