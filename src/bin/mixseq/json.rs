//! A fit as the JSON object that scripts read. Clusters count from 1.

use mixseq::evidence::Evidence;
use mixseq::io::TimeAxis;
use mixseq::uncertainty::Uncertainty;
use mixseq::{AnyDensity, AnyModel, AnyShape, Density, Fit, Proportions};
use serde_json::{Map, Value, json};

use crate::Outcome;
use crate::rows::{Rows, time_text};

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
    for (cluster, appearance) in
        clusters.iter_mut().zip(evidence.iter().flat_map(|it| it.appearances()))
    {
        cluster.insert("appears_evidence".into(), json!(appearance));
    }
    for (cluster, kind) in clusters.iter_mut().zip(fit.kinds().unwrap_or_default()) {
        cluster.insert("kind".into(), (kind + 1).into());
    }
    for (name, cluster) in &rows.known_names {
        clusters[*cluster].insert("known".into(), name.as_str().into());
    }
    for estimate in errors.iter().flat_map(|errors| errors.estimates()) {
        let (cluster, name) = (&mut clusters[estimate.cluster], estimate.name);
        cluster.insert(format!("se_{name}"), json!(estimate.standard_error));
        cluster.insert(format!("interval_{name}"), json!(estimate.interval));
        cluster.extend(estimate.flag.map(|flag| (format!("flag_{name}"), json!(flag))));
    }

    let mut object = json!({
        "n": fit.n_rows(),
        "features": fit.feature_names(),
        "k": fit.n_clusters(),
        "density": fit.density().name(),
        "proportions": fit.proportions().name(),
        "log_likelihood": fit.log_likelihood(),
        "objective": fit.objective(),
        "n_parameters": fit.n_parameters(),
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
    Ok(object)
}

pub fn handovers(model: &AnyModel, axis: &TimeAxis) -> Vec<Object> {
    let describe = |handover: mixseq::Handover| {
        let mut object = Object::new();
        insert_time(&mut object, "time", handover.time, axis);
        object.insert("cluster".into(), (handover.cluster + 1).into());
        object
    };
    model.handovers().into_iter().map(describe).collect()
}

/// Each cluster's parameters.
pub fn clusters(model: &AnyModel, axis: &TimeAxis) -> Outcome<Vec<Object>> {
    let mut clusters: Vec<Object> =
        serde_json::from_value(serde_json::to_value(model.components())?)?;
    let parameters = model.parameters();
    for (cluster, object) in
        clusters.iter_mut().enumerate().filter(|_| model.proportions().uses_time())
    {
        for kind in parameters.kinds() {
            let (name, Some(value)) = (kind.name(), parameters.get(kind.name(), cluster)) else {
                continue;
            };
            match kind.rate_name() {
                _ if kind.is_time() => insert_time(object, name, value, axis),
                Some(rate) => object.extend([(rate.to_owned(), value.exp().into())]),
                None => object.extend([(name.to_owned(), value.into())]),
            }
        }
    }
    clusters
        .iter_mut()
        .zip(model.appears())
        .for_each(|(object, time)| insert_time(object, "appears", time, axis));
    Ok(clusters)
}
