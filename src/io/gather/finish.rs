//! Turning the gathered rows into a table.

use std::mem::take;

use rayon::prelude::*;

use super::tally::Tally;
use super::{Block, fill, notes};
use crate::io::error::quoted;
use crate::io::time::unroll;
use crate::io::{Column, Missing, ReadError, Role, Table};

impl Block<'_> {
    /// `format` is the kind of file, and `notes` is what its reader has to say.
    pub fn finish(mut self, format: &str, mut notes: Vec<String>) -> Result<Table, ReadError> {
        let plan = self.plan;
        let rows = self.features[0].len();
        if rows == 0 {
            return Err(self.no_rows());
        }
        let mut times = self.take_times()?;
        let fills = plan.missing == Missing::Nearest;
        if let (Some(timing), Some(times)) = (&plan.timing, &mut times) {
            if fills {
                notes.extend(fill_column(&timing.axis.column, times, None)?);
            }
            if timing.wraps_at_midnight() {
                notes.extend(unroll(times));
            }
            notes.extend(notes::about_order(times));
        }
        if fills {
            let weights = plan.weights.iter().zip([&mut self.weights]);
            for (&column, values) in plan.features.iter().zip(&mut self.features).chain(weights) {
                notes.extend(fill_column(plan.name(column), values, times.as_deref())?);
            }
        }

        let mut columns = self.describe_columns(times.as_deref());
        self.mark_constants(&mut columns);
        let (feature_names, mut features): (Vec<_>, Vec<_>) = (plan.features.iter())
            .zip(take(&mut self.features))
            .filter(|&(&column, _)| columns[column].role == Role::Feature)
            .map(|(&column, values)| (plan.name(column).to_owned(), values))
            .unzip();
        features.iter_mut().chain(&mut times).for_each(Vec::shrink_to_fit);

        self.skipped.title = plan.layout.title_rows;
        notes.extend(notes::about_plan(plan));
        notes.extend(notes::about_rows(&self, &columns));
        let row_numbers =
            || plan.timing.as_ref().map(|_| (0..rows).map(|row| row as f64).collect());
        let labels = plan.label.map(|_| self.labels.finish());
        let known = plan.known.map(|_| self.known.finish());
        notes.extend(labels.iter().chain(&known).filter_map(notes::about_labels));
        Ok(Table {
            feature_names,
            features,
            times: times.or_else(row_numbers),
            time_axis: plan.timing.as_ref().map(|timing| timing.axis.clone()).unwrap_or_default(),
            labels,
            known,
            weights: plan.weights.map(|_| self.weights),
            notes,
            format: format.to_owned(),
            columns,
            skipped: self.skipped,
        })
    }

    fn no_rows(&self) -> ReadError {
        if self.skipped.incomplete > 0 {
            let message =
                "every row has a missing cell; leave the faulty columns out with --features";
            ReadError::Empty(message.to_owned())
        } else if self.skipped.other_channel > 0 {
            let present = notes::numbers(&self.channels);
            ReadError::Selection(format!(
                "no row is on the chosen channels; the file has {present}"
            ))
        } else {
            ReadError::Empty("the file has no rows of data".to_owned())
        }
    }

    /// The times under the one date order that every row allows.
    fn take_times(&mut self) -> Result<Option<Vec<f64>>, ReadError> {
        let readings = take(&mut self.times).into_iter().zip(self.is_order_refuted);
        let mut allowed = readings.filter(|(_, is_refuted)| !is_refuted).map(|(times, _)| times);
        let times = allowed.next();
        let Some((number, date)) = &self.unclear_date else { return Ok(times) };
        let bits = |times: &[f64]| times.iter().map(|time| time.to_bits()).collect::<Vec<_>>();
        match times {
            Some(times) if allowed.all(|other| bits(&other) == bits(&times)) => Ok(Some(times)),
            _ => Err(self.plan.unknown_date_order(*number, date)),
        }
    }

    fn describe_columns(&self, times: Option<&[f64]>) -> Vec<Column> {
        let plan = self.plan;
        let mut columns: Vec<_> = (plan.layout.columns.iter().zip(&plan.roles))
            .map(|(it, &role)| Column {
                name: it.name.clone(),
                unit: it.unit.clone(),
                role,
                summary: None,
            })
            .collect();
        let time_column = plan.timing.as_ref().and_then(|it| it.terms.first()).map(|it| it.column);
        let kept: Vec<_> =
            (plan.features.iter().copied().zip(self.features.iter().map(Vec::as_slice)))
                .chain(plan.weights.zip(Some(self.weights.as_slice())))
                .chain(time_column.zip(times))
                .collect();
        let tallies: Vec<_> = kept.par_iter().map(|&(i, values)| (i, Tally::of(values))).collect();
        for (i, tally) in tallies.iter().chain(&self.others) {
            columns[*i].summary = tally.summary();
        }
        columns
    }

    /// In an instrument's export, a column that never changes is a setting or a disabled feature.
    fn mark_constants(&self, columns: &mut [Column]) {
        let plan = self.plan;
        let is_constant = |&i: &usize| columns[i].summary.is_some_and(|it| it.min == it.max);
        let constants: Vec<_> = plan.features.iter().copied().filter(is_constant).collect();
        if plan.layout.instrument.is_some()
            && !plan.features_were_chosen
            && constants.len() < plan.features.len()
        {
            constants.into_iter().for_each(|i| columns[i].role = Role::Constant);
        }
    }
}

/// Returns a note if anything was filled.
fn fill_column(
    name: &str,
    values: &mut [f64],
    times: Option<&[f64]>,
) -> Result<Option<String>, ReadError> {
    let name = quoted(name);
    let filled = fill::nearest(values, times).ok_or_else(|| {
        ReadError::Empty(format!("{name} has no value to fill from; choose other columns"))
    })?;
    let cells = notes::count(filled as u64, "missing cell");
    Ok((filled > 0).then(|| format!("Filled {cells} of {name} from the nearest row.")))
}
