//! Turning the gathered rows into a table.

use std::collections::BTreeSet;
use std::mem::take;

use rayon::prelude::*;

use super::groups::Groups;
use super::tally::Tally;
use super::{Block, fill, levels, notes};
use crate::io::error::{listed, quoted};
use crate::io::plan::{Coding, Gap};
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
        if plan.is_survey {
            notes.extend(self.describe_gaps(rows)?);
        }
        let [mut labels, mut known, mut groups] = [plan.label, plan.known, plan.group]
            .map(|column| column.map(|column| self.classes[&column].labels()));
        let [classes, levels] = self.code_classes();
        let members = Groups::new(groups.as_ref());
        let mut times = self.take_times()?;
        if let (Some(timing), Some(times)) = (&plan.timing, &mut times) {
            if plan.missing == Missing::Nearest {
                notes.extend(fill_column(&timing.axis.column, times, None, &members)?);
            }
            if timing.wraps_at_midnight() {
                let remarks = members.change(times, None, |times, _| unroll(times));
                notes.extend(remarks.into_iter().flatten().next());
            }
            notes.extend(notes::about_order(times, groups.as_ref()));
        }
        let row_numbers = || {
            plan.timing.as_ref().map(|it| (0..rows).map(|row| row as f64 * it.row_step).collect())
        };
        if let Some(filter) = plan.time_filter {
            let times = times.get_or_insert_with(|| row_numbers().unwrap_or_default());
            self.filter_by_time(filter, times, [&mut labels, &mut known, &mut groups])?;
        }
        notes.extend(self.settle_missing(times.as_deref(), &Groups::new(groups.as_ref()))?);
        notes.extend(self.settle_missing_texts());

        let mut columns = self.describe_columns(times.as_deref());
        self.mark_constants(&mut columns);
        let (feature_names, mut features, classes): (Vec<_>, Vec<_>, Vec<_>) =
            (plan.features.iter().zip(take(&mut self.features)).zip(classes))
                .filter(|&((&column, _), _)| columns[column].role == Role::Feature)
                .map(|((&column, values), classes)| (plan.name(column).to_owned(), values, classes))
                .collect();
        features.iter_mut().chain(&mut times).for_each(Vec::shrink_to_fit);
        let times = times.or_else(row_numbers);
        for (covariate, values) in plan.covariates.iter().zip(&mut self.covariates) {
            if let (None, Some(times)) = (covariate.column, &times) {
                values.clone_from(times);
            }
        }

        self.skipped.title = plan.layout.title_rows;
        notes.extend(notes::about_plan(plan));
        notes.extend(notes::about_rows(&self, &columns));
        if !plan.features_were_chosen {
            let numeric = feature_names.iter().zip(&features).zip(&classes);
            let numeric = numeric.filter(|(_, classes)| classes.is_none()).map(|(it, _)| it);
            notes.extend(notes::about_features(numeric));
        }
        let named = [&labels, &known, &groups].into_iter().flatten().map(|labels| &labels.names);
        let named = named.chain(classes.iter().flatten());
        notes.extend(named.filter_map(|names| notes::about_labels(names)));
        let mut table = Table {
            feature_names,
            features,
            classes,
            covariate_names: plan.covariate_names(),
            covariates: self.covariates,
            levels: Vec::new(),
            groups,
            times,
            time_axis: plan.timing.as_ref().map(|timing| timing.axis.clone()).unwrap_or_default(),
            labels,
            known,
            weights: plan.weights.map(|_| self.weights),
            notes,
            format: format.to_owned(),
            columns,
            skipped: self.skipped,
            beside: (self.beside.into_iter())
                .filter(|(column, _)| plan.beside.contains(column))
                .map(|(column, values)| (plan.name(column).to_owned(), values))
                .collect(),
        };
        levels::expand(&mut table, levels)?;
        Ok(table)
    }

    /// A note for each column with missing cells. One with nothing else is at fault as a whole.
    fn describe_gaps(&self, rows: usize) -> Result<Vec<String>, ReadError> {
        let describe = |(first, count): &(Gap, u64)| {
            if *count == rows as u64 {
                return Err(first.clone().into());
            }
            Ok(format!(
                "{} has {}, first at {}, where {}; to use the file, correct that or pass --missing.",
                quoted(&first.name),
                notes::count(*count, "missing cell"),
                first.place,
                first.problem,
            ))
        };
        self.gaps.values().map(describe).collect()
    }

    /// Gives the columns of classes their codes. Returns the classes of each feature, and those of
    /// each covariate.
    fn code_classes(&mut self) -> [Vec<Option<Vec<String>>>; 2] {
        let plan = self.plan;
        let mut code = |(column, values): (Option<usize>, &mut Vec<f64>)| match plan.codings
            [column?]
            .as_ref()?
        {
            Coding::Given { names, .. } => Some(names.clone()),
            Coding::Learnt => {
                let (names, codes) = self.classes.remove(&column?)?.finish_sorted(plan.style);
                *values = codes;
                Some(names)
            }
        };
        let features = plan.features.iter().copied().map(Some).zip(&mut self.features);
        let covariates = plan.covariates.iter().map(|it| it.column).zip(&mut self.covariates);
        [features.map(&mut code).collect(), covariates.map(&mut code).collect()]
    }

    /// Makes the new classes missing. Returns the notes on all text that counts as missing.
    fn settle_missing_texts(&mut self) -> Vec<String> {
        let plan = self.plan;
        let note = |(&column, texts): (&usize, &BTreeSet<String>)| {
            let (name, texts) = (quoted(plan.name(column)), listed(texts));
            let Some(code) = plan.code_of_new_classes(column) else {
                return format!("Took {texts} in {name} as missing.");
            };
            let features = plan.features.iter().zip(&mut self.features);
            let values = features.filter(|&(&other, _)| other == column).flat_map(|(_, it)| it);
            let rows =
                values.filter(|value| **value == code).map(|value| *value = f64::NAN).count();
            let rows = notes::count(rows as u64, "row");
            format!("Took {name} as missing in {rows}, whose class is not a known one: {texts}.")
        };
        self.taken_as_missing.iter().map(note).collect()
    }

    /// Fills the missing values, or counts those that stay. Returns the notes on that.
    fn settle_missing(
        &mut self,
        times: Option<&[f64]>,
        groups: &Groups,
    ) -> Result<Vec<String>, ReadError> {
        let plan = self.plan;
        let features = plan.features.iter().copied().map(Some).zip(&mut self.features);
        let covariates = plan.covariates.iter().map(|it| it.column).zip(&mut self.covariates);
        let mut notes = Vec::new();
        for (column, values) in
            features.chain(covariates).chain([(plan.weights, &mut self.weights)])
        {
            let Some(name) = column.map(|column| plan.name(column)) else { continue };
            notes.extend(match plan.missing {
                Missing::Nearest => fill_column(name, values, times, groups)?,
                Missing::Model => count_missing(name, values)?,
                Missing::Error | Missing::Drop => None,
            });
        }
        Ok(notes)
    }

    fn no_rows(&self) -> ReadError {
        if self.skipped.incomplete > 0 {
            let message =
                "every row has a missing cell; leave the faulty columns out with --features";
            ReadError::Empty(message.to_owned())
        } else if self.skipped.filtered > 0 {
            let message =
                "no row meets --where; `mixseq inspect` shows each column's range and unit";
            ReadError::Selection(message.to_owned())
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
                missing: 0,
            })
            .collect();
        let time_column = plan.timing.as_ref().and_then(|it| it.terms.first()).map(|it| it.column);
        let covariates = (plan.covariates.iter().zip(&self.covariates))
            .filter_map(|(covariate, values)| Some((covariate.column?, values.as_slice())));
        let kept: Vec<_> =
            (plan.features.iter().copied().zip(self.features.iter().map(Vec::as_slice)))
                .chain(covariates)
                .chain(plan.weights.zip(Some(self.weights.as_slice())))
                .chain(time_column.zip(times))
                .collect();
        let tallies: Vec<_> = kept.par_iter().map(|&(i, values)| (i, Tally::of(values))).collect();
        for (i, tally) in tallies.iter().chain(&self.others) {
            columns[*i].summary = tally.summary();
        }
        for (i, tally) in self.others.iter().filter(|(_, tally)| tally.count > 0) {
            columns[*i].missing = self.features[0].len() as u64 - tally.count;
        }
        for (&i, &(_, count)) in &self.gaps {
            columns[i].missing = count;
        }
        columns
    }

    /// In an instrument's export, a column that never changes is a setting or a disabled feature.
    fn mark_constants(&self, columns: &mut [Column]) {
        let plan = self.plan;
        let is_constant = |&i: &usize| {
            plan.codings[i].is_none() && columns[i].summary.is_some_and(|it| it.min == it.max)
        };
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
    groups: &Groups,
) -> Result<Option<String>, ReadError> {
    let name = quoted(name);
    let filled: Option<usize> = groups.change(values, times, fill::nearest).into_iter().sum();
    let filled = filled.ok_or_else(|| {
        ReadError::Empty(format!("{name} has no value to fill from; choose other columns"))
    })?;
    let cells = notes::count(filled as u64, "missing cell");
    Ok((filled > 0).then(|| format!("Filled {cells} of {name} from the nearest row.")))
}

/// Returns a note if anything is missing.
fn count_missing(name: &str, values: &[f64]) -> Result<Option<String>, ReadError> {
    let name = quoted(name);
    let missing = values.iter().filter(|value| value.is_nan()).count();
    if missing == values.len() {
        return Err(ReadError::Empty(format!("{name} has no value at all; choose other columns")));
    }
    let cells = notes::count(missing as u64, "missing cell");
    Ok((missing > 0).then(|| format!("Left {cells} of {name} to the model.")))
}
