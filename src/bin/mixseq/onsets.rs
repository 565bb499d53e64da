//! `mixseq onsets`: when each kind of row set in, from a raw file.

use mixseq::evidence::{DEFAULT_ALPHA, Onset};
use mixseq::io::{TimeAxis, printable};
use mixseq::onsets::OnsetSearch;
use serde_json::json;

use crate::out_folder::save_fit;
use crate::output::{Bar, print, print_json};
use crate::rows::time_text;
use crate::settings::Settings;
use crate::{Outcome, json, report, tell, usage};

#[derive(clap::Args)]
pub struct Args {
    /// List the onsets whose p-value is under this
    #[arg(long, value_name = "LEVEL", default_value_t = DEFAULT_ALPHA, value_parser = level)]
    alpha: f64,
    /// The number of clusters [default: chosen from the rows]
    #[arg(short, long = "clusters")]
    k: Option<usize>,
    #[command(flatten)]
    errors: crate::fit::ErrorFlags,
    #[command(flatten)]
    settings: Settings,
}

fn level(text: &str) -> Result<f64, &'static str> {
    let level = text.parse().ok().filter(|&level| level > 0.0 && level < 1.0);
    level.ok_or("write a number between 0 and 1, such as 0.05")
}

pub fn run(args: &Args) -> Outcome {
    let settings = &args.settings;
    args.errors.check()?;
    let k = args.k.or(settings.clusters_of_start()?).or(settings.clusters_of_prior());
    if k.is_none() && settings.has_known() {
        return usage("--known refers to the clusters by number or by name, so it needs -k");
    }
    let density = settings.parts.density()?;
    let rows = settings.read()?.in_row_order_if_timeless()?;
    let (builder, rows) = settings.builder(density, k.unwrap_or(1), rows)?;
    let bar = Bar::new();
    let mut search = OnsetSearch::from(builder.observer(bar.observer())).alpha(args.alpha);
    search = k.into_iter().fold(search, OnsetSearch::clusters);
    if settings.parts.densities.sets_ridge() {
        search = search.keep_ridge();
    }
    let found = search.run(&rows.data)?;
    let errors = args.errors.of(found.fit(), &rows)?;
    drop(bar);

    if let Some(folder) = &settings.out {
        let report = report::builder(&rows, errors.as_ref()).onsets(&found)?;
        save_fit(folder, found.fit(), &rows, &report)?;
    }
    let clock = |time| time_text(&rows.axis, time);
    let notes = found.notes(clock);
    let ari = rows.score(found.fit(), Some(found.evidence().kinds()))?;
    if settings.json {
        let mut object = json!({
            "answer": found.answer(clock),
            "onsets": found.onsets().iter().map(|it| onset(it, &rows.axis)).collect::<Vec<_>>(),
            "alpha": args.alpha,
            "other_changes": found.evidence().other_changes(),
            "decisions": found.decisions(),
            "warnings": found.warnings(),
            "notes": rows.notes.iter().chain(&notes).collect::<Vec<_>>(),
        });
        if let Some(ari) = ari {
            object["ari"] = ari.into();
        }
        object["fit"] = json::fit(found.fit(), &rows, errors.as_ref(), Some(found.evidence()))?;
        return print_json(&object);
    }
    print(|out| {
        found.table(clock).lines().try_for_each(|line| writeln!(out, "{}", printable(line)))?;
        if let Some(ari) = ari {
            writeln!(out, "\nadjusted Rand index of the kinds against the labels: {ari:.4}")?;
        }
        errors.iter().try_for_each(|errors| crate::fit::describe_errors(out, errors))
    })?;
    found.warnings().iter().for_each(|warning| tell("warning", warning));
    notes.iter().for_each(|note| tell("note", note));
    Ok(())
}

/// Kinds and clusters count from 1.
fn onset(onset: &Onset, axis: &TimeAxis) -> json::Object {
    let mut object = json::Object::new();
    object.extend(onset.group.iter().map(|group| ("group".to_owned(), json!(group))));
    json::insert_time(&mut object, "time", onset.time, axis);
    let (low, high) = onset.interval;
    let clusters: Vec<usize> = onset.clusters.iter().map(|cluster| cluster + 1).collect();
    object.insert("interval".into(), json!([low, high]));
    let text = time_text(axis, low).zip(time_text(axis, high));
    object.extend(text.map(|text| ("interval_text".to_owned(), json!(text))));
    object.insert("p_value".into(), json!(onset.p_value));
    object.insert("kind".into(), json!(onset.kind + 1));
    object.insert("clusters".into(), json!(clusters));
    object.insert("share_before".into(), json!(onset.share_before));
    object.insert("share_after".into(), json!(onset.share_after));
    object.insert("features".into(), json!(onset.features));
    object
}
