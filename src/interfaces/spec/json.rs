//! Results as the JSON objects that scripts read. Clusters count from 1.

use serde_json::{Map, Value, json};

use super::error::Result;
use super::outcome::{AnyFit, Found, Outcome, Selection};
use super::rows::{Rows, time_text};
use crate::activity::{Activity, RateChange};
use crate::density::{AnyDensity, Density};
use crate::evidence::{Appearance, Change, Evidence, Onset};
use crate::io::TimeAxis;
use crate::model::file::{damaged, to_value};
use crate::model::{AnyModel, GroupSummary};
use crate::online::{Event, Stream};
use crate::onsets::Onsets;
use crate::proportion::{AnyShape, Handover, Proportions};
use crate::select::{self, Criterion};
use crate::uncertainty::Uncertainty;

type Object = Map<String, Value>;

impl Outcome {
    /// What the command prints with `--json`.
    ///
    /// # Errors
    /// If the model cannot assign the rows.
    pub fn json(&self) -> Result<Value> {
        match &self.found {
            Found::Fit(found, evidence) => fit(found, &self.rows, self.errors(), evidence.as_ref()),
            Found::Onsets(found) => self.onsets_json(found),
            Found::Selection(selection) => self.selection_json(selection),
            Found::Comparison(comparison) => {
                let mut object = to_value(comparison)?;
                object["notes"] = json!(self.rows.notes);
                Ok(object)
            }
        }
    }

    fn onsets_json(&self, found: &Onsets<AnyDensity, AnyShape>) -> Result<Value> {
        let (rows, evidence) = (&self.rows, found.evidence());
        let notes = [rows.notes.clone(), self.notes()].concat();
        let none = Activity::default();
        let activity = self.activity().unwrap_or(&none);
        let loaded = |mut object: Object, group: &Option<String>, time: f64| {
            let load = activity.load_name().map(|_| activity.load_at(group.as_deref(), time));
            object.extend(load.map(|load| ("load".to_owned(), json!(load))));
            object
        };
        let axis = &rows.axis;
        let onsets = found.onsets().iter().map(|it| loaded(onset(it, axis), &it.group, it.time));
        let rate = |it: &RateChange| dated(json!(it), it.time, it.interval, axis);
        let changes = activity.changes().iter().map(|it| loaded(rate(it), &it.group, it.time));
        let bursts = activity
            .bursts()
            .iter()
            .map(|it| loaded(timed(json!(it), it.time, axis), &it.group, it.time));
        let mut object = json!({
            "answer": self.answer(found),
            "onsets": onsets.collect::<Vec<_>>(),
            "activity": changes.collect::<Vec<_>>(),
            "bursts": bursts.collect::<Vec<_>>(),
            "changes": found.changes().iter().map(|it| change(it, &rows.axis)).collect::<Vec<_>>(),
            "alpha": found.alpha(),
            "other_changes": evidence.other_changes(),
            "decisions": found.decisions(),
            "warnings": found.warnings(),
            "notes": notes,
        });
        let extras = [
            ("energy", self.energy.as_deref().map(Value::from)),
            ("load", activity.load_name().map(Value::from)),
            ("series", self.series_json()),
        ];
        for (key, value) in extras {
            value.into_iter().for_each(|value| object[key] = value);
        }
        if let Some(ari) = rows.score(found.fit(), Some(evidence.kinds()))? {
            object["ari"] = ari.into();
        }
        object["fit"] = fit(found.fit(), rows, self.errors(), Some(evidence))?;
        Ok(object)
    }

    fn selection_json(&self, selection: &Selection) -> Result<Value> {
        let (sweep, criterion) = (selection.sweep(), selection.criterion);
        let onset = |(group, onset): &(Option<String>, select::Onset)| {
            let mut object = Object::new();
            object.extend(group.iter().map(|group| ("group".to_owned(), json!(group))));
            insert_time(&mut object, "time", onset.time, &self.rows.axis);
            object.insert("support".into(), onset.support.into());
            object
        };
        let mut fits = Vec::new();
        for (one, errors) in sweep.fits().iter().zip(&self.errors) {
            let mut object =
                fit(one, &self.rows, errors.as_ref(), sweep.evidence(one.n_clusters()))?;
            object["cbic"] = Criterion::CorrelatedBic.of(one).into();
            fits.push(object);
        }
        let mut object = json!({
            "best_k": selection.best().n_clusters(),
            "criterion": criterion.name().to_lowercase(),
            "window": selection.window,
            "onsets": selection.onsets.iter().map(onset).collect::<Vec<_>>(),
            "warnings": sweep.warnings(criterion),
            "fits": fits,
        });
        if let Some(best) = selection.best_structure() {
            object["best_covariance"] = best.code().into();
            object["structures"] = structures(selection);
        }
        Ok(object)
    }
}

/// An object for each structure and K.
fn structures(Selection { structures, all, criterion, .. }: &Selection) -> Value {
    let mut objects = Vec::new();
    for (structure, sweep) in structures.iter().zip(all.sweeps()) {
        objects.extend(sweep.fits().iter().map(|fit| {
            json!({
                "covariance": structure.code(),
                "k": fit.n_clusters(),
                "log_likelihood": fit.log_likelihood(),
                "n_parameters": fit.n_parameters(),
                criterion.name().to_lowercase(): criterion.of(fit),
            })
        }));
    }
    objects.into()
}

impl Event {
    /// The line that the command prints for it, with times on `axis`.
    pub fn json(&self, axis: &TimeAxis) -> Value {
        let (name, time, detected_at, (field, value)) = match *self {
            Self::Ready { detected_at, k, .. } => ("ready", None, detected_at, ("k", json!(k))),
            Self::Birth { detected_at, cluster, .. } => {
                ("birth", None, detected_at, ("cluster", json!(cluster + 1)))
            }
            Self::Onset { time, detected_at, cluster, .. } => {
                ("onset", Some(time), detected_at, ("cluster", json!(cluster + 1)))
            }
            Self::Activity { time, detected_at, rate_before, .. } => {
                ("activity", Some(time), detected_at, ("rate_before", json!(rate_before)))
            }
            Self::ClockJump { detected_at, shift, .. } => {
                ("clock_jump", None, detected_at, ("shift", json!(shift)))
            }
        };
        let mut line = Object::from_iter([("event".to_owned(), name.into())]);
        time.into_iter().for_each(|time| insert_time(&mut line, "time", time, axis));
        insert_time(&mut line, "detected_at", detected_at, axis);
        line.insert(field.to_owned(), value);
        line.extend(match *self {
            Self::Birth { kind, .. } | Self::Onset { kind, .. } => {
                kind.map(|kind| ("kind".to_owned(), json!(kind + 1)))
            }
            Self::Activity { rate_after, .. } => Some(("rate_after".to_owned(), json!(rate_after))),
            _ => None,
        });
        line.into()
    }
}

impl Stream<AnyDensity, AnyShape> {
    /// The line that the command prints when the rows end, with times on `axis`.
    ///
    /// # Errors
    /// If the model cannot be written as JSON.
    pub fn end_json(&self, axis: &TimeAxis) -> Result<Value> {
        let mut end = json!({ "event": "end", "n": self.n_rows(), "k": 0 });
        if let Some(model) = self.model() {
            end["k"] = model.n_clusters().into();
            end["handovers"] = json!(handovers(model, axis));
            end["clusters"] = json!(clusters(model, axis)?);
        }
        Ok(end)
    }
}

/// Those of the `fields` that are given, with the time also as text where it is a date.
fn timed(fields: Value, time: f64, axis: &TimeAxis) -> Object {
    let Value::Object(mut object) = fields else { return Object::new() };
    object.retain(|_, value| !value.is_null());
    insert_time(&mut object, "time", time, axis);
    object
}

/// The same for a change or an onset, which has an interval.
fn dated(fields: Value, time: f64, (low, high): (f64, f64), axis: &TimeAxis) -> Object {
    let mut object = timed(fields, time, axis);
    let text = time_text(axis, low).zip(time_text(axis, high));
    object.extend(text.map(|text| ("interval_text".to_owned(), json!(text))));
    object
}

fn change(change: &Change, axis: &TimeAxis) -> Object {
    dated(json!(change), change.time, change.interval, axis)
}

/// Kinds and clusters count from 1.
fn onset(onset: &Onset, axis: &TimeAxis) -> Object {
    let mut object = dated(json!(onset), onset.time, onset.interval, axis);
    object["kind"] = json!(onset.kind + 1);
    object["clusters"] = onset.clusters.iter().map(|cluster| cluster + 1).collect();
    object
}

/// Adds a time as a number; a clock time or date also goes in as `<name>_text`.
fn insert_time(object: &mut Object, name: &str, time: f64, axis: &TimeAxis) {
    object.insert(name.to_owned(), time.into());
    object.extend(time_text(axis, time).map(|text| (format!("{name}_text"), text.into())));
}

fn fit(
    fit: &AnyFit,
    rows: &Rows,
    errors: Option<&Uncertainty>,
    evidence: Option<&Evidence>,
) -> Result<Value> {
    let mut clusters = clusters(fit, &rows.axis)?;
    for (cluster, &share) in clusters.iter_mut().zip(fit.shares()) {
        cluster.shift_insert(0, "share".into(), share.into());
    }
    if let Some(evidence) = evidence.filter(|_| fit.group_names().is_empty()) {
        insert_appearances(&mut clusters, evidence.appearances());
    }
    for (cluster, kind) in clusters.iter_mut().zip(fit.kinds().unwrap_or_default()) {
        cluster.insert("kind".into(), (kind + 1).into());
    }
    for (name, cluster) in &rows.known_names {
        clusters[*cluster].insert("known".into(), name.as_str().into());
    }
    insert_errors(&mut clusters, errors.filter(|_| fit.group_names().is_empty()), Some);

    let mut object = json!({
        "n": fit.n_rows(),
        "features": fit.feature_names(),
        "k": fit.n_clusters(),
        "density": fit.density().name(),
        "proportions": fit.proportions().name(),
        "log_likelihood": fit.log_likelihood(),
        "objective": fit.objective(),
        "n_parameters": fit.n_parameters(),
        "effective_parameters": fit.effective_parameters(),
        "aic": fit.aic(),
        "bic": fit.bic(),
        "icl": fit.icl(),
        "iterations": fit.iterations(),
        "stop": fit.stop(),
        "starts": fit.n_starts(),
        "starts_reaching_winner": fit.starts_reaching_winner(),
        "warnings": fit.warnings(),
        "notes": rows.notes,
    });
    for (name, classes) in fit.feature_names().iter().zip(&rows.classes) {
        classes.iter().for_each(|classes| object["classes"][name] = json!(classes));
    }
    if let Some(transform) = fit.transform() {
        object["prepared_features"] = json!(transform.output_names());
    }
    if let Some(ari) = rows.score(fit, None)? {
        object["ari"] = ari.into();
    }
    if let Some(noise) =
        clusters.iter_mut().filter_map(|cluster| cluster.shift_remove("noise")).last()
    {
        object["noise_share"] = noise["share"].clone();
    }
    object["handovers"] = json!(handovers(fit, &rows.axis));
    object["clusters"] = json!(clusters);
    let covariates = fit.covariates();
    if !covariates.is_empty() {
        object["covariates"] = json!(covariates);
    }
    let summaries = fit.groups();
    if !summaries.is_empty() {
        let describe = |(at, summary)| group(fit, at, summary, &rows.axis, errors, evidence);
        object["groups"] = summaries.iter().enumerate().map(describe).collect();
        object["handovers"] =
            summaries.iter().flat_map(|it| handovers_in(it, &rows.axis)).collect();
    }
    Ok(object)
}

/// One group's shares, times and parameters.
fn group(
    model: &AnyModel,
    place: usize,
    summary: &GroupSummary,
    axis: &TimeAxis,
    errors: Option<&Uncertainty>,
    evidence: Option<&Evidence>,
) -> Value {
    let share = |&share: &f64| Object::from_iter([("share".to_owned(), json!(share))]);
    let mut clusters: Vec<Object> = summary.shares.iter().map(share).collect();
    insert_parameters(&mut clusters, model, Some(place), axis);
    if let Some(evidence) = evidence {
        insert_appearances(&mut clusters, evidence.appearances_in(&summary.name));
    }
    let suffix = format!("[{}]", summary.name);
    insert_errors(&mut clusters, errors, |name| name.strip_suffix(&suffix));
    for (cluster, appears) in clusters.iter_mut().zip(&summary.appears) {
        match *appears {
            Some(time) => insert_time(cluster, "appears", time, axis),
            None => {
                // The parameters of an absent cluster only say that it is absent.
                cluster.retain(|key, _| key == "share");
                cluster.insert("appears".into(), Value::Null);
            }
        }
    }
    json!({
        "group": summary.name,
        "weight": summary.weight,
        "handovers": handovers_in(summary, axis),
        "clusters": clusters,
    })
}

fn insert_appearances(clusters: &mut [Object], appearances: &[Appearance]) {
    for (cluster, appearance) in clusters.iter_mut().zip(appearances) {
        cluster.insert("appears_evidence".into(), json!(appearance));
    }
}

/// Adds the estimates to which `key` gives a name.
fn insert_errors(
    clusters: &mut [Object],
    errors: Option<&Uncertainty>,
    key: impl Fn(&'static str) -> Option<&'static str>,
) {
    for estimate in errors.iter().flat_map(|errors| errors.estimates()) {
        let (cluster, Some(name)) = (&mut clusters[estimate.cluster], key(estimate.name)) else {
            continue;
        };
        cluster.insert(format!("se_{name}"), json!(estimate.standard_error));
        cluster.insert(format!("interval_{name}"), json!(estimate.interval));
        cluster.extend(estimate.flag.map(|flag| (format!("flag_{name}"), json!(flag))));
    }
}

fn handover(handover: &Handover, axis: &TimeAxis) -> Object {
    let mut object = Object::new();
    insert_time(&mut object, "time", handover.time, axis);
    object.insert("cluster".into(), (handover.cluster + 1).into());
    object
}

fn handovers(model: &AnyModel, axis: &TimeAxis) -> Vec<Object> {
    model.handovers().iter().map(|it| handover(it, axis)).collect()
}

fn handovers_in(group: &GroupSummary, axis: &TimeAxis) -> Vec<Object> {
    let describe = |it| {
        let mut object = handover(it, axis);
        object.insert("group".into(), json!(group.name));
        object
    };
    group.handovers.iter().map(describe).collect()
}

/// Each cluster's parameters, but for those that differ between groups.
fn clusters(model: &AnyModel, axis: &TimeAxis) -> Result<Vec<Object>> {
    let mut clusters: Vec<Object> =
        serde_json::from_value(to_value(&model.components())?).map_err(damaged)?;
    insert_parameters(&mut clusters, model, None, axis);
    if model.group_names().is_empty() {
        let appears = clusters.iter_mut().zip(model.appears());
        appears.for_each(|(object, time)| insert_time(object, "appears", time, axis));
    }
    Ok(clusters)
}

/// Adds the proportions' parameters, unless the shares say it all.
fn insert_parameters(
    clusters: &mut [Object],
    model: &AnyModel,
    group: Option<usize>,
    axis: &TimeAxis,
) {
    let (shape, parameters) = (model.proportions(), model.parameters());
    let vary = shape.uses_time() || !shape.context().is_empty();
    for (cluster, object) in clusters.iter_mut().enumerate().filter(|_| vary) {
        for kind in parameters.kinds_in(group) {
            let (name, Some(value)) = (kind.stem(), parameters.get(kind.name(), cluster)) else {
                continue;
            };
            match kind.rate_name() {
                _ if kind.is_time() => insert_time(object, name, value, axis),
                Some(rate) => object.extend([(rate.to_owned(), value.exp().into())]),
                None => object.extend([(name.to_owned(), value.into())]),
            }
        }
    }
}
