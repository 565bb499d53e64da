//! Models and fits as short tables.

use std::fmt::{self, Write};
use std::iter::once;

use super::{Fit, GroupSummary, MixtureModel};
use crate::density::Density;
use crate::proportion::{Curves, Proportions};

/// The clusters whose `appears` has no evidence, in a group or in all the rows.
type Doubtful<'a> = &'a dyn Fn(Option<&str>) -> Vec<usize>;

/// `value` to about `digits` significant digits, without an exponent where that stays short.
pub(crate) fn number(value: f64, digits: i32) -> String {
    if value != 0.0 && !(1e-4..1e9).contains(&value.abs()) {
        return format!("{value:.*e}", digits as usize - 1);
    }
    let magnitude = if value == 0.0 { 0 } else { value.abs().log10().floor() as i32 };
    format!("{value:.*}", (digits - 1 - magnitude).max(0) as usize)
}

/// Columns of text, each aligned to the right.
pub(crate) fn write_table(out: &mut impl Write, columns: &[Vec<String>]) -> fmt::Result {
    let width =
        |column: &Vec<String>| column.iter().map(|cell| cell.chars().count()).max().unwrap_or(0);
    for row in 0..columns[0].len() {
        let cells: Vec<_> =
            columns.iter().map(|column| format!("{:>1$}", column[row], width(column))).collect();
        writeln!(out, "{}", cells.join("  ").trim_end())?;
    }
    Ok(())
}

impl<D: Density, P: Proportions> MixtureModel<D, P> {
    /// A time to a ten-thousandth of the span.
    pub(crate) fn rounded_time(&self, time: f64) -> String {
        format!("{time:.*}", (4.0 - self.layout.timeline.span.log10().floor()).max(0.0) as usize)
    }

    fn write_heading(&self, out: &mut impl Write) -> fmt::Result {
        let (k, density, proportions) =
            (self.n_clusters(), self.density.name(), self.proportions.name());
        let (plural, d) = (if k == 1 { "" } else { "s" }, self.feature_names.len());
        write!(out, "{k} {density} cluster{plural} with {proportions} proportions, d = {d}")
    }

    /// The density's [estimates](Density::estimates), if it has any, with a column for each cluster.
    fn write_estimates(&self, out: &mut impl Write) -> fmt::Result {
        /// More would push the rest of the account off a screen.
        const MOST: usize = 40;
        let of_cluster = |component| self.density.estimates(component, &self.feature_names);
        let clusters: Vec<_> = self.components.iter().map(of_cluster).collect();
        let count = clusters.iter().map(Vec::len).min().unwrap_or(0);
        if count == 0 {
            return Ok(());
        }
        let shown = count.min(MOST);
        let titles = clusters[0][..shown].iter().map(|(title, _)| title.clone());
        let mut columns = vec![once("cluster".to_owned()).chain(titles).collect()];
        for (cluster, estimates) in clusters.iter().enumerate() {
            let cells = estimates[..shown].iter().map(|&(_, value)| number(value, 4));
            columns.push(once((cluster + 1).to_string()).chain(cells).collect());
        }
        writeln!(out)?;
        write_table(out, &columns)?;
        if count > shown {
            writeln!(out, "and {} more, which the saved model has", count - shown)?;
        }
        Ok(())
    }

    /// The table of all the rows, or of one group. `appears` has no time for an absent cluster.
    fn write_clusters(
        &self,
        out: &mut impl Write,
        Clusters { curves, shares, appears, doubtful }: &Clusters<'_>,
        time: &dyn Fn(f64) -> String,
    ) -> fmt::Result {
        let k = self.n_clusters();
        let column = |title: &str, cell: &dyn Fn(usize) -> String| {
            once(title.to_owned()).chain((0..k).map(cell)).collect::<Vec<_>>()
        };
        let mut columns = vec![column("cluster", &|cluster| (cluster + 1).to_string())];
        if !shares.is_empty() {
            columns.push(column("share", &|cluster| format!("{:.1}%", 100.0 * shares[cluster])));
        }
        if self.proportions.uses_time() {
            let handovers = curves.handovers();
            columns.push(column("appears", &|cluster| {
                let mark = if doubtful.contains(&cluster) { "? " } else { "" };
                appears[cluster].map_or("absent".into(), |at| format!("{mark}{}", time(at)))
            }));
            columns.push(column("takes over", &|cluster| {
                let first = handovers.iter().find(|handover| handover.cluster == cluster);
                first.map_or("-".into(), |handover| time(handover.time))
            }));
        }
        if curves.vary() {
            let parameters = self.parameters();
            let value = |name: &str, cluster: usize| {
                parameters.get(name, cluster).filter(|_| appears.get(cluster) != Some(&None))
            };
            for kind in parameters.kinds_in(curves.group).filter(|kind| !kind.is_coefficient()) {
                // A rate reads better than its logarithm; a level can be too large to.
                let rate = kind.rate_name();
                let cell = |cluster| match value(kind.name(), cluster) {
                    None => "-".into(),
                    Some(value) if kind.is_time() => time(value),
                    Some(value) => number(if rate.is_some() { value.exp() } else { value }, 4),
                };
                columns.push(column(rate.unwrap_or(kind.stem()), &cell));
            }
        }
        write_table(out, &columns)
    }
}

/// What one table of clusters shows. `shares` and `appears` may be empty.
struct Clusters<'a> {
    curves: Curves<'a>,
    shares: Vec<f64>,
    appears: Vec<Option<f64>>,
    doubtful: Vec<usize>,
}

impl<'a> Clusters<'a> {
    fn of(curves: Curves<'a>, shares: Vec<f64>) -> Self {
        let appears = if curves.shape.uses_time() { curves.appears() } else { Vec::new() };
        let appears = appears.into_iter().map(Some).collect();
        Self { curves, shares, appears, doubtful: Vec::new() }
    }
}

impl<D: Density, P: Proportions> fmt::Display for MixtureModel<D, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_heading(f)?;
        writeln!(f)?;
        let (curves, time) = (self.curves(), |time| self.rounded_time(time));
        if curves.group.is_none() {
            let shares = if curves.vary() { Vec::new() } else { self.proportions_at(0.0) };
            self.write_clusters(f, &Clusters::of(curves, shares), &time)?;
            return self.write_estimates(f);
        }
        for (group, name) in self.layout.group_names().iter().enumerate() {
            writeln!(f, "\ngroup {name}")?;
            self.write_clusters(f, &Clusters::of(curves.in_group(group), Vec::new()), &time)?;
        }
        self.write_estimates(f)
    }
}

impl<D: Density, P: Proportions> Fit<D, P> {
    /// The text of `Display` without the warnings. `time` writes each time, such as a date, or
    /// returns `None` to leave it a number.
    pub fn table(&self, time: impl Fn(f64) -> Option<String>) -> String {
        self.marked_table(&time, &|_| Vec::new())
    }

    /// One table with no title, or one for each group.
    fn tables(&self, doubtful: Doubtful<'_>) -> Vec<(String, Clusters<'_>)> {
        if self.curves().group.is_none() {
            let all = Clusters::of(self.curves(), self.shares.clone());
            return vec![(String::new(), Clusters { doubtful: doubtful(None), ..all })];
        }
        let of_group = |GroupSummary { name, weight, shares, appears, .. }| {
            let mut doubtful = doubtful(Some(&name));
            doubtful.retain(|&cluster| appears.get(cluster).is_some_and(Option::is_some));
            let title =
                format!("group {name}, {:.1}% of the rows\n", 100.0 * weight / self.total_weight);
            (title, Clusters { curves: self.curves_in(Some(&name)), shares, appears, doubtful })
        };
        self.groups().into_iter().map(of_group).collect()
    }

    /// The same, with a mark on the `appears` of the clusters that are `doubtful`.
    pub(crate) fn marked_table(
        &self,
        time: &dyn Fn(f64) -> Option<String>,
        doubtful: Doubtful<'_>,
    ) -> String {
        let mut out = String::new();
        let mut write = || {
            self.write_heading(&mut out)?;
            writeln!(out, ", {} rows", self.n_rows)?;
            let time = |t| time(t).unwrap_or_else(|| self.rounded_time(t));
            let tables = self.tables(doubtful);
            for (title, clusters) in &tables {
                write!(out, "\n{title}")?;
                self.write_clusters(&mut out, clusters, &time)?;
            }
            if tables.iter().any(|(_, clusters)| !clusters.doubtful.is_empty()) {
                writeln!(
                    out,
                    "? no evidence that the cluster set in then; `mixseq onsets` lists the onsets that have it"
                )?;
            }
            self.write_estimates(&mut out)?;
            write!(out, "\nlog-likelihood {:.2}", self.log_likelihood())?;
            if self.objective() != self.log_likelihood() {
                write!(out, ", objective {:.2}", self.objective())?;
            }
            if self.effective_parameters != self.n_parameters as f64 {
                write!(out, ", {:.1} effective parameters", self.effective_parameters)?;
            }
            writeln!(out, ", AIC {:.1}, BIC {:.1}, ICL {:.1}", self.aic(), self.bic(), self.icl())?;
            let (stop, iterations, reached, starts) =
                (self.stop, self.iterations(), self.reached, self.n_starts());
            writeln!(
                out,
                "{stop} after {iterations} iterations; {reached} of {starts} starts reached this optimum"
            )
        };
        // Writing to a string cannot fail.
        let _ = write();
        out
    }
}

impl<D: Density, P: Proportions> fmt::Display for Fit<D, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.table(|_| None))?;
        self.warnings.iter().try_for_each(|warning| writeln!(f, "warning: {warning}"))
    }
}
