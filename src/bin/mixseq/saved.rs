//! A saved model: loading it, what it remembers of its rows, and reading other rows for it.

use std::collections::BTreeMap;
use std::path::Path;

use mixseq::io::{ReadOptions, TimeKind};
use mixseq::{AnyModel, Density, Error, Input, MixtureModel, Proportions};

use crate::column_flags::classes_of;
use crate::input::ReadFlags;
use crate::levels::TextCovariate;
use crate::paths::Files;
use crate::rows::{Rows, recall_axis};
use crate::specimens::{GroupFlags, Grouping, group_names};
use crate::{Outcome, tell};

/// Keys of a model's metadata.
const GROUP_COLUMN: &str = "group_column";
const COVARIATES: &str = "covariate_quantiles";
/// Enough to show a covariate's distribution.
const QUANTILES: usize = 100;

/// The model in a file, whichever built-in parts it has.
pub fn load_model(path: &Path) -> Outcome<AnyModel> {
    AnyModel::load(path).map_err(|error| match error {
        Error::Io { .. } => error.into(),
        Error::WrongModelKind { found, .. } => format!(
            "{}: its part `{found}` is damaged or not built in; save the model again, or load it from Rust as its own type",
            path.display()
        )
        .into(),
        _ => format!("{}: {error}", path.display()).into(),
    })
}

/// The covariates among `inputs`, each once.
pub fn covariates_among(inputs: impl IntoIterator<Item = Input>) -> Vec<String> {
    let mut names = Vec::new();
    for input in inputs {
        match input {
            Input::Covariate(name) if !names.contains(&name) => names.push(name),
            _ => {}
        }
    }
    names
}

/// The covariates that either part of the model reads.
pub fn covariates_of<D: Density, P: Proportions>(model: &MixtureModel<D, P>) -> Vec<String> {
    covariates_among([model.proportions().context(), model.density().context()].concat())
}

/// Notes the column of the groups, and the spread or the levels of each covariate.
pub fn remember_context(model: &mut AnyModel, rows: &Rows) -> Outcome {
    if let Grouping::Column(column) = &rows.grouping {
        model.set_metadata(GROUP_COLUMN, column);
    }
    TextCovariate::remember(model, &rows.levels)?;
    let quantiles = |name: String| {
        let mut values = rows.data.covariate(&name)?.to_vec();
        values.sort_by(f64::total_cmp);
        let middle = |part: usize| values[(2 * part + 1) * values.len() / (2 * QUANTILES)];
        Some((name, (0..QUANTILES).map(middle).collect::<Vec<_>>()))
    };
    let all: BTreeMap<_, _> = covariates_of(model).into_iter().filter_map(quantiles).collect();
    if !all.is_empty() {
        model.set_metadata(COVARIATES, serde_json::to_string(&all)?);
    }
    Ok(())
}

/// Equally likely values of a covariate, if the command saved the model.
pub fn recall_covariate<D: Density, P: Proportions>(
    model: &MixtureModel<D, P>,
    name: &str,
) -> Option<Vec<f64>> {
    let mut all: BTreeMap<String, Vec<f64>> =
        serde_json::from_str(model.metadata(COVARIATES)?).ok()?;
    all.remove(name).filter(|values| !values.is_empty())
}

/// The column that names a row's group.
pub fn group_column<D: Density, P: Proportions>(model: &MixtureModel<D, P>) -> &str {
    model.metadata(GROUP_COLUMN).unwrap_or("group")
}

/// The model's features, classes, levels and time, where `flags` do not name others.
pub fn options_for(model: &AnyModel, flags: &ReadFlags) -> ReadOptions {
    let mut options = flags.options();
    if flags.features.is_empty() {
        options = options.feature_names(model.feature_names());
    }
    for (name, classes) in model.feature_names().iter().zip(classes_of(model)) {
        options =
            classes.into_iter().fold(options, |options, classes| options.classes(name, classes));
    }
    for TextCovariate { column, levels } in TextCovariate::recall(model) {
        options = options.levels(column, levels);
    }
    match recall_axis(model).filter(|_| model.proportions().uses_time() && flags.time.is_none()) {
        Some(axis) if axis.kind == TimeKind::Row => options.time("row"),
        Some(axis) => options.time_if_present(&axis.column),
        None => options,
    }
}

/// Rows with all that the model reads of them.
pub fn read_for(
    model: &AnyModel,
    file: &Path,
    flags: &ReadFlags,
    groups: &GroupFlags,
) -> Outcome<Rows> {
    let (files, known) = (groups.files(file), model.group_names());
    let names = group_names(&Files::of_tables(&files)?.paths);
    let are_groups =
        model.metadata(GROUP_COLUMN).is_none() && names.iter().all(|name| known.contains(name));
    let guesses_column = groups.group.is_none() && !known.is_empty() && !are_groups;
    let grouping = match groups.grouping() {
        _ if guesses_column => Grouping::Column(group_column(model).to_owned()),
        Grouping::SeveralFiles if are_groups => Grouping::Files,
        grouping => grouping,
    };
    let options = options_for(model, flags).covariates(covariates_of(model));
    let options = options.new_classes_as_missing(true);
    let rows = Rows::read(&files, &options, grouping).map_err(|error| match guesses_column {
        true => format!(
            "{error} (the model has the groups {}: name their column with --group, or date a new test with `fit --start-from MODEL --hold densities`)",
            known.join(", ")
        )
        .into(),
        false => error,
    })?;

    let fitted = recall_axis(model).filter(|_| model.proportions().uses_time());
    if let Some(fitted) = fitted.filter(|axis| rows.data.times().is_some() && *axis != rows.axis) {
        let (then, now) = (fitted.title(), rows.axis.title());
        tell(
            "warning",
            &format!(
                "the model's times came from `{then}` and these from `{now}`; check that they agree in unit and origin"
            ),
        );
    }
    Ok(rows)
}
