//! A fit as the JSON object that scripts read. Clusters count from 1.

use mixseq::evidence::{Appearance, Evidence};
use mixseq::io::TimeAxis;
use mixseq::uncertainty::Uncertainty;
use mixseq::{AnyDensity, AnyModel, AnyShape, Density, Fit, GroupSummary, Handover, Proportions};
use serde_json::{Map, Value, json};

use crate::Outcome;
use crate::rows::{Rows, time_text};
use crate::saved::covariates_of;

pub type Object = Map<String, Value>;

/// Adds a time as a number; a clock time or date also goes in as `<name>_text`.
pub fn insert_time(object: &mut Object, name: &str, time: f64, axis: &TimeAxis) {
    object.insert(name.to_owned(), time.into());
    object.extend(time_text(axis, time).map(|text| (format!("{name}_text"), text.into())));
}

pub fn fit(
    fit: &Fit<AnyDensity, AnyShape>,
    rows: &Rows,
    errors: Option<&Uncertainty>,
    evidence: Option<&Evidence>,
) -> Outcome<Value> {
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
    let covariates = covariates_of(fit);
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

pub fn handovers(model: &AnyModel, axis: &TimeAxis) -> Vec<Object> {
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
pub fn clusters(model: &AnyModel, axis: &TimeAxis) -> Outcome<Vec<Object>> {
    let mut clusters: Vec<Object> =
        serde_json::from_value(serde_json::to_value(model.components())?)?;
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
