//! What the page says, and in which order.

use super::axis::Scale;
use super::builder::ReportBuilder;
use super::facts::{CRITERIA, Facts, Outline, Selection};
use super::page::{Cell, Page, Table};
use super::text::{self, counted, fixed, percent};
use super::view::View;
use super::{Report, figures};
use crate::density::Density;
use crate::error::Result;
use crate::metrics::adjusted_rand_index;
use crate::model::Fit;
use crate::proportion::Proportions;
use crate::select::{Criterion, Sweep};
use crate::uncertainty::{Flag, Uncertainty};

impl ReportBuilder<'_> {
    /// The report on one fit.
    ///
    /// # Errors
    ///
    /// If the rows do not suit the fit, or the labels do not suit the rows.
    pub fn fit<D: Density, P: Proportions>(&self, fit: &Fit<D, P>) -> Result<Report> {
        Ok(of_fit(&Facts::of(self, fit)?, None))
    }

    /// The report on a sweep: the criteria, the [onsets](Sweep::onsets) that recur within
    /// `window`, and all that [`fit`](Self::fit) shows of the fit that `criterion` chooses.
    ///
    /// # Errors
    ///
    /// As for [`fit`](Self::fit), and if `window` is negative or not finite.
    pub fn sweep<D: Density, P: Proportions>(
        &self,
        sweep: &Sweep<D, P>,
        criterion: Criterion,
        window: f64,
    ) -> Result<Report> {
        let selection = Selection {
            fits: sweep.fits().iter().map(Outline::of).collect(),
            criterion,
            window,
            onsets: sweep.onsets_by_group(window)?,
            warnings: sweep.warnings(criterion),
        };
        let best = sweep.best(criterion);
        let given = ReportBuilder { evidence: sweep.evidence(best.n_clusters()), ..self.clone() };
        Ok(of_fit(&Facts::of(&given, best)?, Some(&selection)))
    }
}

fn of_fit(facts: &Facts<'_>, selection: Option<&Selection>) -> Report {
    let mut page = Page::new(&facts.given.title);
    page.paragraph(&summary(facts, selection));
    let warnings = selection.iter().flat_map(|it| &it.warnings).chain(facts.warnings);
    page.list("Warnings", &warnings.map(ToString::to_string).collect::<Vec<_>>());

    if let Some(selection) = selection {
        if facts.uses_time() {
            page.heading("Onsets that recur");
            onsets(&mut page, facts, selection);
        }
        page.heading("Number of clusters");
        criteria(&mut page, facts, selection);
    }

    page.heading("Clusters in time");
    clusters_in_time(&mut page, facts);
    page.figure(figures::cumulative(facts));
    page.heading("Rows and features");
    let notes = rows_and_features(&mut page, facts);
    page.heading("Convergence");
    convergence(&mut page, facts);
    page.list("Notes", &notes);
    page.finish()
}

pub(super) fn clusters_in_time(page: &mut Page, facts: &Facts<'_>) {
    page.figure(figures::proportions(facts));
    for specimen in facts.by_curves() {
        if let Some(name) = specimen.specimen_name() {
            page.paragraph(&format!("Group {name}:"));
        }
        clusters(page, &specimen);
    }
    if let Some((uncertainty, level)) = facts.given.uncertainty {
        errors(page, facts, uncertainty, level);
    }
}

/// Returns the notes for the end of the page.
pub(super) fn rows_and_features(page: &mut Page, facts: &Facts<'_>) -> Vec<String> {
    let view = View::new(facts);
    figures::of_rows(facts, &view).into_iter().for_each(|figure| page.figure(figure));
    features(page, facts);
    notes(facts, &view)
}

pub(super) fn convergence(page: &mut Page, facts: &Facts<'_>) {
    page.figure(figures::convergence(facts));
    scores(page, facts);
}

pub(super) fn summary(facts: &Facts<'_>, selection: Option<&Selection>) -> String {
    let data = facts.given.data;
    let mut words = format!(
        "{} with {} proportions, fitted to {} of {}",
        counted(facts.k(), &format!("{} cluster", facts.density)),
        facts.proportions,
        counted(data.n_rows(), if data.weights().is_some() { "weighted row" } else { "row" }),
        counted(data.n_features(), "feature"),
    );
    if facts.uses_time() {
        let [first, last] = [facts.time.low, facts.time.high].map(|time| facts.write_time(time));
        words += &format!(", with {} from {first} to {last}", text::shorten(&facts.time.title, 80));
    }
    words.push('.');
    if let Some(Selection { fits, criterion, .. }) = selection {
        let (first, last, name) = (fits[0].k, fits[fits.len() - 1].k, criterion.name());
        words += &format!(" This is the best fit by {name} of K = {first} to {last}.");
    }
    agreement(facts).into_iter().fold(words, |words, ari| format!("{words} {ari}"))
}

/// How well the groups match the labels, if there are any.
pub(super) fn agreement(facts: &Facts<'_>) -> Option<String> {
    let pairs = facts.given.labels.as_ref()?.codes.iter().enumerate();
    let (truth, found): (Vec<u32>, Vec<u8>) =
        pairs.filter_map(|(row, code)| Some(((*code)?, facts.group(row) as u8))).unzip();
    let ari = adjusted_rand_index(&truth, &found).ok()?;
    Some(format!("The adjusted Rand index against the labels is {}.", fixed(ari, 4)))
}

pub(super) fn group(facts: &Facts<'_>, group: usize) -> Cell {
    Cell::from(facts.name(group)).with_swatch(facts.colour(group))
}

/// A parameter's name as the paper writes it.
fn symbol(name: &str) -> String {
    let word = |word| match word {
        "beta" => "β",
        "gamma" => "γ",
        "tau" => "τ",
        other => other,
    };
    name.split('_').map(word).collect::<Vec<_>>().join(" ")
}

fn clusters(page: &mut Page, facts: &Facts<'_>) {
    let mut table = Table::new(["Cluster", "Rows", "Share"]);
    table.rows = (facts.shown_groups())
        .map(|at| {
            let share = facts.shares.get(at).map_or("–".into(), |&share| percent(share));
            vec![group(facts, at), fixed(facts.sizes[at] as f64, 0).into(), share.into()]
        })
        .collect();
    let mut caption =
        "Rows counts each row in its likeliest cluster; Share adds up the probabilities."
            .to_owned();
    let mut column = |title: &str, value: &dyn Fn(usize) -> Option<String>| {
        table.head.push(title.into());
        for (at, row) in table.rows.iter_mut().enumerate() {
            row.push((at < facts.k()).then(|| value(at)).flatten().unwrap_or("–".into()).into());
        }
    };
    if let Some(kinds) = &facts.kind_of {
        column("Kind", &|cluster| Some((kinds[cluster] + 1).to_string()));
    }
    if facts.uses_time() {
        column("Appears", &|cluster| {
            let mark = if facts.is_doubtful(cluster) { "? " } else { "" };
            let write = |time| format!("{mark}{}", facts.write_time(time));
            Some(facts.appears[cluster].map_or("absent".into(), write))
        });
        column("Takes over", &|cluster| {
            let first = facts.outline.handovers.iter().find(|it| it.cluster == cluster);
            first.map(|handover| facts.write_time(handover.time))
        });
        caption += " A cluster appears when its proportion first reaches half of its own peak, and \
                    takes over when it first becomes the likeliest.";
        if facts.parameters.kinds().iter().any(|kind| kind.stem() == "tau") {
            caption += " τ drifts late when β is large, so it is no onset.";
        }
        if (0..facts.k()).any(|cluster| facts.is_doubtful(cluster)) {
            caption +=
                " ? marks a time for which there is no evidence that the cluster set in then.";
        }
    }
    let kinds = facts.parameters.kinds_in(facts.curves.group);
    for kind in kinds.filter(|kind| facts.curves.vary() && !kind.is_coefficient()) {
        // A rate reads better than its logarithm; a level can be too large to.
        let rate = kind.rate_name();
        column(&symbol(rate.unwrap_or(kind.stem())), &|cluster| {
            let is_absent = facts.appears.get(cluster) == Some(&None);
            facts.parameters.get(kind.name(), cluster).filter(|_| !is_absent).map(
                |value| match rate {
                    _ if kind.is_time() => facts.write_time(value),
                    Some(_) => text::number(value.exp()),
                    None => text::number(value),
                },
            )
        });
    }
    page.table(&table, &caption);
}

fn errors(page: &mut Page, facts: &Facts<'_>, uncertainty: &Uncertainty, level: f64) {
    let interval = format!("{}% interval", (1e4 * level).round() / 1e2);
    let mut table = Table::new(["Cluster", "Parameter", "Estimate", "Standard error", &interval]);
    for estimate in uncertainty.estimates().iter().filter(|it| it.cluster < facts.k()) {
        let mut kinds = facts.parameters.kinds().iter();
        let is_time = estimate.name.starts_with("appears")
            || kinds.any(|kind| kind.name() == estimate.name && kind.is_time());
        let write = |value| if is_time { facts.write_time(value) } else { text::number(value) };
        let error = match (estimate.standard_error, estimate.flag) {
            (Some(error), _) => text::resolved(error, error / 100.0),
            (_, Some(Flag::OnBound)) => "on a bound".into(),
            (_, Some(Flag::Held)) => "held".into(),
            _ => "unidentified".into(),
        };
        let ends =
            estimate.interval.map(|(low, high)| format!("{} to {}", write(low), write(high)));
        let cells =
            [symbol(estimate.name), write(estimate.value), error, ends.unwrap_or("–".into())];
        table.rows.push(
            [group(facts, estimate.cluster)].into_iter().chain(cells.map(Cell::from)).collect(),
        );
    }
    if !table.rows.is_empty() {
        let caption =
            "The errors assume independent rows, and are too small after a moving median.";
        page.table(&table, caption);
    }
}

/// The weighted mean and standard deviation of each feature in each cluster, as it was given.
fn features(page: &mut Page, facts: &Facts<'_>) {
    const MOST_CELLS: usize = 2000;
    let (data, groups) = (facts.given.data, facts.shown_groups());
    let shown = data.n_features().min(MOST_CELLS / groups.len());
    let mut moments = vec![vec![(0.0, 0.0, 0.0); shown]; groups.len()];
    for row in facts.rows() {
        let (group, weight) = (facts.group(row), facts.weight(row));
        for (j, (total, mean, squares)) in moments[group].iter_mut().enumerate() {
            let (value, before) = (data.value(row, j), *mean);
            if value.is_nan() {
                continue;
            }
            *total += weight;
            *mean += (value - before) * (weight / *total);
            *squares += weight * (value - before) * (value - *mean);
        }
    }

    let mut table = Table::new(["Feature"]);
    table.head.extend(groups.clone().map(|at| group(facts, at)));
    for (j, name) in data.feature_names().iter().enumerate().take(shown) {
        let cell = |group: usize| {
            let (total, mean, squares): (f64, f64, f64) = moments[group][j];
            let deviation = (squares.max(0.0) / total).sqrt();
            let write = |value| text::resolved(value, deviation / 10.0);
            Cell::from(match total {
                0.0 => "–".to_owned(),
                _ if deviation == 0.0 => text::number(mean),
                _ => format!("{} ± {}", write(mean), write(deviation)),
            })
        };
        table.rows.push([name.into()].into_iter().chain(groups.clone().map(cell)).collect());
    }
    let mut caption = format!(
        "Mean ± standard deviation of each {}'s rows, before any preprocessing.",
        facts.noun()
    );
    if shown < data.n_features() {
        caption += &format!(" These are the first {shown} features.");
    }
    page.table(&table, &caption);
}

/// A number of parameters, which is whole unless a penalty smooths them.
fn count(parameters: f64) -> String {
    if parameters.fract() == 0.0 { parameters.to_string() } else { format!("{parameters:.1}") }
}

fn scores(page: &mut Page, facts: &Facts<'_>) {
    let mut table = Table::new(["Log-likelihood", "Parameters"]);
    // The last criterion only compares fits.
    let shown = CRITERIA.len() - 1;
    table.head.extend(CRITERIA[..shown].iter().map(|criterion| criterion.name().into()));
    let fit = &facts.outline;
    let mut row = vec![fixed(fit.log_likelihood, 2).into(), count(fit.n_parameters).into()];
    row.extend(fit.criteria[..shown].iter().map(|&value| fixed(value, 1).into()));
    table.rows.push(row);
    let (reached, starts) = (facts.starts_reaching_winner, counted(facts.starts, "start"));
    let doubt = if reached <= 1 && facts.kind_of.is_none() {
        " More starts may find a better one."
    } else {
        ""
    };
    page.table(&table, &format!("{reached} of {starts} reached this optimum.{doubt}"));
}

fn onsets(page: &mut Page, facts: &Facts<'_>, selection: &Selection) {
    page.figure(figures::onsets(facts, selection));
    if selection.onsets.is_empty() {
        return page.paragraph("No onset has evidence in half of the fits.");
    }
    let mut table = Table::new(["Onset", &facts.time.title, "Share of the fits"]);
    table.head.extend(selection.onsets[0].0.as_ref().map(|_| "Group".into()));
    for (at, (group, onset)) in selection.onsets.iter().enumerate() {
        let support = format!("{:.0}%", 100.0 * onset.support);
        let cells = [(at + 1).to_string(), facts.write_time(onset.time), support];
        table.rows.push(cells.into_iter().chain(group.clone()).map(Cell::from).collect());
    }
    let unit = if facts.given.time_format == super::TimeFormat::Number { "" } else { " s" };
    let window = text::number(selection.window);
    let caption =
        format!("Onsets that have evidence in at least half of the fits, within ±{window}{unit}.");
    page.table(&table, &caption);
}

fn criteria(page: &mut Page, facts: &Facts<'_>, selection: &Selection) {
    page.figure(figures::criteria(selection, facts.k()));
    let mut table = Table::new(["K", "Log-likelihood", "Parameters"]);
    table.head.extend(CRITERIA.map(|criterion| criterion.name().into()));
    let is_lowest =
        |c: usize, value: f64| selection.fits.iter().all(|other| other.criteria[c] >= value);
    for fit in &selection.fits {
        let mut row = vec![
            Cell::from(fit.k.to_string()).strong_if(fit.k == facts.k()),
            fixed(fit.log_likelihood, 1).into(),
            count(fit.n_parameters).into(),
        ];
        let values = fit.criteria.into_iter().enumerate();
        row.extend(values.map(|(c, it)| Cell::from(fixed(it, 1)).strong_if(is_lowest(c, it))));
        table.rows.push(row);
    }
    page.table(&table, "The lowest value of each criterion is in bold, as is the chosen K. CBIC is BIC for correlated rows.");
}

fn notes(facts: &Facts<'_>, view: &View) -> Vec<String> {
    let mut notes = facts.given.notes.clone();
    let logged = view.features.iter().filter(|it| matches!(it.axis.scale, Scale::Log { .. }));
    let logged = logged.filter(|feature| !feature.is_compressed(facts));
    let logged: Vec<_> = logged.map(|feature| feature.axis.title.as_str()).collect();
    if !logged.is_empty() {
        notes.push(format!(
            "These features span decades, and are drawn on a log scale with any zeros at half of \
             the least positive value: {}. The fit did not compress them; `--asinh` may suit it \
             better.",
            text::listed(&logged)
        ));
    }
    if facts.given.data.group_names().len() > 1 {
        notes.push("Figures and tables that name no group show all the groups together.".into());
    }
    let unweighted = facts.given.data.n_rows() - facts.n_rows();
    if unweighted > 0 {
        notes.push(format!(
            "The figures and tables leave out {} of weight 0.",
            counted(unweighted, "row")
        ));
    }
    notes
}
