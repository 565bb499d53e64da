//! Models and fits as short tables.

use std::fmt::{self, Write};

use super::{Fit, MixtureModel};
use crate::density::Density;
use crate::proportion::Proportions;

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

    fn write_clusters(
        &self,
        out: &mut impl Write,
        shares: &[f64],
        doubtful: &[usize],
        time: &dyn Fn(f64) -> String,
    ) -> fmt::Result {
        let k = self.n_clusters();
        let column = |title: &str, cell: &dyn Fn(usize) -> String| {
            std::iter::once(title.to_owned()).chain((0..k).map(cell)).collect::<Vec<_>>()
        };
        let mut columns = vec![column("cluster", &|cluster| (cluster + 1).to_string())];
        if !shares.is_empty() {
            columns.push(column("share", &|cluster| format!("{:.1}%", 100.0 * shares[cluster])));
        }
        if self.proportions.uses_time() {
            let (appears, handovers) = (self.appears(), self.handovers());
            columns.push(column("appears", &|cluster| {
                let mark = if doubtful.contains(&cluster) { "? " } else { "" };
                format!("{mark}{}", time(appears[cluster]))
            }));
            columns.push(column("takes over", &|cluster| {
                let first = handovers.iter().find(|handover| handover.cluster == cluster);
                first.map_or("-".into(), |handover| time(handover.time))
            }));
        }
        if self.curves().vary() {
            let parameters = self.parameters();
            for kind in parameters.kinds() {
                // A rate reads better than its logarithm; a level can be too large to.
                let rate = kind.rate_name();
                columns.push(column(rate.unwrap_or(kind.name()), &|cluster| match parameters
                    .get(kind.name(), cluster)
                {
                    None => "-".into(),
                    Some(value) if kind.is_time() => time(value),
                    Some(value) => number(if rate.is_some() { value.exp() } else { value }, 4),
                }));
            }
        }
        write_table(out, &columns)?;
        if !doubtful.is_empty() {
            writeln!(
                out,
                "? no evidence that the cluster set in then; `mixseq onsets` lists the onsets that have it"
            )?;
        }
        Ok(())
    }
}

impl<D: Density, P: Proportions> fmt::Display for MixtureModel<D, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_heading(f)?;
        writeln!(f)?;
        let shares = if self.curves().vary() { Vec::new() } else { self.proportions_at(0.0) };
        self.write_clusters(f, &shares, &[], &|time| self.rounded_time(time))
    }
}

impl<D: Density, P: Proportions> Fit<D, P> {
    /// The text of `Display` without the warnings. `time` writes each time, such as a date, or
    /// returns `None` to leave it a number.
    pub fn table(&self, time: impl Fn(f64) -> Option<String>) -> String {
        self.marked_table(&time, &[])
    }

    /// The same, with a mark on the `appears` of the clusters that are `doubtful`.
    pub(crate) fn marked_table(
        &self,
        time: &dyn Fn(f64) -> Option<String>,
        doubtful: &[usize],
    ) -> String {
        let mut out = String::new();
        let mut write = || {
            self.write_heading(&mut out)?;
            writeln!(out, ", {} rows\n", self.n_rows)?;
            self.write_clusters(&mut out, &self.shares, doubtful, &|t| {
                time(t).unwrap_or_else(|| self.rounded_time(t))
            })?;
            write!(out, "\nlog-likelihood {:.2}", self.log_likelihood())?;
            if self.objective() != self.log_likelihood() {
                write!(out, ", objective {:.2}", self.objective())?;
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
