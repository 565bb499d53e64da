//! The rows of files, read as the options say.

use std::path::{Path, PathBuf};

use super::error::{Result, SpecError};
use super::paths::Files;
use super::rows::Rows;
use super::saved::GROUP_COLUMN;
use super::specimens::{Grouping, group_names, read_all};
use super::{Spec, apply};
use crate::io::{ReadOptions, Table, TimeKind};
use crate::model::AnyModel;
use crate::proportion::Proportions;

impl Spec {
    /// The options of the reader, with the role of each column that is named.
    pub fn read_options(&self) -> ReadOptions {
        let mut options = ReadOptions::default()
            .features(&self.features.0)
            .covariates(self.all_covariates().0)
            .categorical(&self.categorical.0)
            .channels(self.channels())
            .conditions(&self.r#where.0)
            .transpose(self.transpose);
        options = apply(options, self.since.as_ref().map(|it| &it.0), ReadOptions::since);
        options = apply(options, self.until.as_ref().map(|it| &it.0), ReadOptions::until);
        options = apply(options, self.events.map(|it| it.0), ReadOptions::events);
        macro_rules! pass_on {
            ($($plain:ident),*; $($chosen:ident),*) => {
                $(options = apply(options, self.$plain.clone(), ReadOptions::$plain);)*
                $(options = apply(options, self.$chosen.map(|it| *it.value()), ReadOptions::$chosen);)*
            };
        }
        pass_on!(
            time, label, known, weights, group, sheet, variable, names, header, encoding;
            missing, delimiter, decimal, date_order
        );
        options
    }

    pub(super) fn channels(&self) -> impl Iterator<Item = u32> {
        self.channel.iter().flat_map(|run| run.0..=run.1)
    }

    /// The rows of files, folders or patterns. Several files are groups, unless `group` is given.
    ///
    /// # Errors
    /// If a file cannot be read, or the files differ in their columns.
    pub fn read(&self, files: &[impl AsRef<Path>]) -> Result<Rows> {
        let options = self.saved().map_or_else(|| self.read_options(), |it| self.options_for(it));
        let options = options.beside(self.load.iter().chain(&self.energy).cloned());
        read(Files::of_tables(files)?, &options, self.grouping())
    }

    /// As [`read`](Self::read), with all that `model` reads of the rows, coded as it was fitted.
    ///
    /// # Errors
    /// As for `read`, and if the files lack a column of the model's.
    pub fn read_for(&self, model: &AnyModel, files: &[impl AsRef<Path>]) -> Result<Rows> {
        let (files, known) = (Files::of_tables(files)?, model.group_names());
        let are_groups = model.metadata(GROUP_COLUMN).is_none()
            && group_names(&files.paths).iter().all(|name| known.contains(name));
        let guesses_column = self.group.is_none() && !known.is_empty() && !are_groups;
        let grouping = match self.grouping() {
            _ if guesses_column => Grouping::Column(model.group_column().to_owned()),
            Grouping::SeveralFiles if are_groups => Grouping::Files,
            grouping => grouping,
        };
        let options = self.options_for(model).covariates(model.covariates());
        read(files, &options.new_classes_as_missing(true), grouping).map_err(|error| {
            match guesses_column {
                true => SpecError::Input(format!(
                    "{error} (the model has the groups {}: name their column with --group, or date a new test with `fit --start-from MODEL --hold densities`)",
                    known.join(", ")
                )),
                false => error,
            }
        })
    }

    fn grouping(&self) -> Grouping {
        self.group.clone().map_or(Grouping::SeveralFiles, Grouping::Column)
    }

    /// The model's features, classes, levels and time, where the options do not name others.
    pub fn options_for(&self, model: &AnyModel) -> ReadOptions {
        let mut options = self.read_options();
        if self.features.is_empty() {
            options = options.feature_names(model.feature_names());
        }
        for (name, classes) in model.feature_names().iter().zip(model.classes()) {
            options = apply(options, classes, |options, classes| options.classes(name, classes));
        }
        for (column, levels) in model.covariate_levels() {
            options = options.levels(column, levels);
        }
        match model.time_axis().filter(|_| model.proportions().uses_time() && self.time.is_none()) {
            Some(axis) if axis.kind == TimeKind::Row => options.time("row"),
            Some(axis) => options.time_if_present(&axis.column),
            None => options,
        }
    }
}

fn read(files: Files, options: &ReadOptions, grouping: Grouping) -> Result<Rows> {
    let table = read_all(&files.paths, options, &grouping)?;
    let name = |path: &PathBuf| {
        let name = path.file_name().filter(|&name| name != "-");
        name.map_or("Standard input".into(), |name| name.to_string_lossy().into_owned())
    };
    let rows = rows_of(table)?;
    Ok(Rows {
        name: Some(files.paths.iter().map(name).collect::<Vec<String>>().join(", ")),
        group_column: if let Grouping::Column(column) = grouping { Some(column) } else { None },
        notes: [files.notes, rows.notes].concat(),
        ..rows
    })
}

pub(super) fn rows_of(mut table: Table) -> Result<Rows> {
    let rows = Rows::from(table.take_dataset()?);
    Ok(Rows {
        axis: table.time_axis,
        classes: table.classes,
        levels: table.levels,
        labels: table.labels,
        notes: table.notes,
        known: table.known,
        beside: table.beside,
        units: table.columns.into_iter().filter_map(|it| Some((it.name, it.unit?))).collect(),
        ..rows
    })
}
