//! What is new about a kind, in the units of the file.

use rayon::prelude::*;
use serde::Serialize;

use crate::data::{Dataset, spread_places};
use crate::density::{Description, Support};

/// Up to three features are listed; after the first, those whose separation is at least this.
const TELLING: f64 = 0.3;
/// The most rows of either group that are compared.
const COMPARED_ROWS: usize = 5_000;

/// One feature of a new kind, beside the rows before its onset.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Contrast {
    /// The feature's name.
    pub name: String,
    /// For a feature of classes, the class that has grown most. The medians are then its shares,
    /// and the separation is their difference.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub class: Option<String>,
    /// Its median in the rows before.
    pub before: f64,
    /// Its median in the new kind.
    pub after: f64,
    /// The chance that a row of the kind has a higher value than an earlier row, less the chance
    /// that it has a lower one: from −1 to 1, and 0 if the feature tells nothing.
    pub separation: f64,
}

pub(super) fn most_telling(
    raw: &Dataset,
    description: &Description,
    before: &[usize],
    after: &[usize],
) -> Vec<Contrast> {
    let sorted = |rows: &[usize], j: usize| {
        let picked = spread_places(rows.len(), COMPARED_ROWS).into_iter();
        let mut values: Vec<f64> =
            picked.map(|at| raw.value(rows[at], j)).filter(|x| !x.is_nan()).collect();
        values.sort_unstable_by(f64::total_cmp);
        values
    };
    let contrast = |(j, name): (usize, &String)| {
        let (before, after) = (sorted(before, j), sorted(after, j));
        if description.support(j) == Support::Class {
            return of_classes(name, description.classes(j), &before, &after);
        }
        let net_below = |x: &f64| {
            let above = before.len() - before.partition_point(|other| other <= x);
            before.partition_point(|other| other < x) as f64 - above as f64
        };
        Some(Contrast {
            name: name.clone(),
            class: None,
            before: *before.get(before.len() / 2)?,
            after: *after.get(after.len() / 2)?,
            separation: after.iter().map(net_below).sum::<f64>()
                / (before.len() * after.len()) as f64,
        })
    };
    let mut contrasts: Vec<_> =
        raw.feature_names().par_iter().enumerate().filter_map(contrast).collect();
    contrasts.sort_by(|a, b| b.separation.abs().total_cmp(&a.separation.abs()));
    let telling = contrasts.iter().filter(|contrast| contrast.separation.abs() >= TELLING).count();
    contrasts.truncate(telling.clamp(1, 3));
    contrasts
}

/// `before` and `after` are sorted numbers of classes, which have these `names` if any.
fn of_classes(name: &str, names: &[String], before: &[f64], after: &[f64]) -> Option<Contrast> {
    let contrast = |rows: &[f64]| {
        let earlier = before.partition_point(|&it| it <= rows[0])
            - before.partition_point(|&it| it < rows[0]);
        let (before, after) =
            (earlier as f64 / before.len().max(1) as f64, rows.len() as f64 / after.len() as f64);
        let class = names.get(rows[0] as usize).cloned().unwrap_or_else(|| rows[0].to_string());
        Contrast {
            name: name.into(),
            class: Some(class),
            before,
            after,
            separation: after - before,
        }
    };
    after.chunk_by(f64::eq).map(contrast).max_by(|a, b| a.separation.total_cmp(&b.separation))
}
