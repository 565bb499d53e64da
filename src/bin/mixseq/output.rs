//! What the subcommands write: standard output, assignments and the progress bar.

use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use mixseq::io::csv_text;
use mixseq::spec::Rows;
use mixseq::{AnyModel, Dataset, Density, MixtureModel, Observer, Progress, Proportions};

use crate::Outcome;
use crate::json_text::WithCovariances;
use crate::levels::TextCovariate;

pub fn print(write: impl FnOnce(&mut dyn Write) -> Outcome) -> Outcome {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    write(&mut out)?;
    Ok(out.flush()?)
}

pub fn print_json(value: &serde_json::Value) -> Outcome {
    print(|out| {
        serde_json::to_writer_pretty(&mut *out, &WithCovariances(value))
            .map_err(io::Error::from)?;
        Ok(writeln!(out)?)
    })
}

/// One line a row: the time, the cluster from 1 (0 for noise), the posteriors, the anomaly score,
/// the kind if the model has kinds, and the row's group and covariates if it has them.
pub fn write_assignments(
    out: &mut dyn Write,
    model: &AnyModel,
    rows: &Rows,
    anomaly: bool,
) -> Outcome {
    let noise = model.density().ln_background(model.components()).is_some();
    let mut header: Vec<String> = vec!["time".into(), "cluster".into()];
    header.extend((1..=model.n_clusters()).map(|cluster| format!("p{cluster}")));
    header.extend(
        noise.then(|| "p_noise".into()).into_iter().chain(anomaly.then(|| "anomaly".into())),
    );
    let kinds = model.kinds();
    header.extend(kinds.as_ref().map(|_| "kind".into()));
    let context = ContextColumns::new(model, rows.data());
    header.extend(context.header("group"));
    model.for_each_assignment(rows.data(), |row| {
        // Not sooner, so that rows that the model refuses leave no output.
        if row.row == 0 {
            writeln!(out, "{}", header.join(","))?;
        }
        let time = rows.data().times().map_or(row.row as f64, |times| times[row.row]);
        write!(
            out,
            "{},{}",
            rows.time_axis().format(time),
            if row.is_noise() { 0 } else { row.cluster + 1 }
        )?;
        let extras =
            noise.then_some(row.noise).into_iter().chain(anomaly.then_some(-row.ln_density));
        for value in row.posteriors.iter().copied().chain(extras) {
            write_number(out, value)?;
        }
        if let Some(kinds) = &kinds {
            write!(out, ",{}", if row.is_noise() { 0 } else { row.kind(kinds) + 1 })?;
        }
        context.write(out, row.row)?;
        Ok(writeln!(out)?)
    })
}

/// The rows' groups, and the covariates that a model reads, as columns of CSV.
pub struct ContextColumns<'a> {
    data: &'a Dataset,
    covariates: Vec<(String, &'a [f64])>,
    /// With each row's level.
    texts: Vec<(TextCovariate, Vec<usize>)>,
}

impl<'a> ContextColumns<'a> {
    pub fn new<D: Density, P: Proportions>(model: &MixtureModel<D, P>, data: &'a Dataset) -> Self {
        let column = |name: String| data.covariate(&name).map(|values| (name, values));
        let mut covariates: Vec<_> = model.covariates().into_iter().filter_map(column).collect();
        let with_rows = |text: TextCovariate| text.of_rows(data).map(|levels| (text, levels));
        let texts: Vec<_> =
            TextCovariate::recall(model).into_iter().filter_map(with_rows).collect();
        let indicators: Vec<_> = texts.iter().flat_map(|(text, _)| text.indicators()).collect();
        // Every table begins with the time.
        covariates.retain(|(name, _)| name != "time" && !indicators.contains(name));
        Self { data, covariates, texts }
    }

    pub fn header(&self, group: &str) -> Vec<String> {
        let names = self.covariates.iter().map(|(name, _)| name.as_str());
        let names = names.chain(self.texts.iter().map(|(text, _)| text.column.as_str()));
        let names = self.data.groups().map(|_| group).into_iter().chain(names);
        names.map(|name| csv_text(name).to_string()).collect()
    }

    /// Each cell of a row, after a comma.
    pub fn write(&self, out: &mut dyn Write, row: usize) -> io::Result<()> {
        if let Some(groups) = self.data.groups() {
            write!(out, ",{}", csv_text(&self.data.group_names()[groups[row]]))?;
        }
        self.covariates.iter().try_for_each(|(_, values)| write_number(out, values[row]))?;
        let mut levels = self.texts.iter().map(|(text, levels)| &text.levels[levels[row]]);
        levels.try_for_each(|level| write!(out, ",{}", csv_text(level)))
    }
}

/// A comma, then the shortest text that reads back as `value`.
pub fn write_number(out: &mut dyn Write, value: f64) -> io::Result<()> {
    out.write_all(b",")?;
    if value == 0.0 { out.write_all(b"0") } else { Ok(serde_json::to_writer(out, &value)?) }
}

/// A bar on standard error that shows only on a terminal, and goes when this is dropped.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{spinner} {elapsed:>3} {wide_msg}");
        let bar = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
        Self(style.into_iter().fold(bar, ProgressBar::with_style))
    }

    pub fn observer(&self) -> impl Observer + 'static {
        let bar = self.0.clone();
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        move |progress: &Progress| {
            if !bar.is_hidden() {
                let Progress { k, start, iteration, log_likelihood, .. } = *progress;
                let stage = if progress.finishing { "finishing" } else { "searching" };
                bar.set_message(format!(
                    "K = {k}, {stage}: run {}, iteration {iteration}, log-likelihood {log_likelihood:.1}",
                    start + 1
                ));
            }
            ControlFlow::Continue(())
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
