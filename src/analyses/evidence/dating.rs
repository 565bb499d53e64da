//! Which clusters of a fit set in at each onset, and when by that fit.

use std::ops::Range;

use rayon::prelude::*;

use super::rise::{CONFIDENCE, Rise, Shares};
use super::survey::{Group, Survey};
use crate::data::Dataset;
use crate::density::Density;
use crate::detect::{ChangeType, Detection, GROWTH, MOMENT};
use crate::em::{Mixture, Posterior};
use crate::metrics::argmax;
use crate::simd::{self, Column};

/// Each cluster's chance in each surveyed row.
pub(super) struct Chances {
    /// By the fit's posteriors.
    pub fitted: Vec<Vec<f64>>,
    /// By the features alone, into which the fit cannot plant its own trend.
    recognised: Vec<Vec<f64>>,
}

impl Chances {
    /// `shares` are the clusters' shares of all the rows; with none, nothing is worked out.
    pub fn of<D: Density>(mixture: &Mixture<'_, D>, shares: &[f64], sample: &Dataset) -> Self {
        let none = vec![Vec::with_capacity(sample.n_rows()); shares.len()];
        let mut chances = Self { fitted: none.clone(), recognised: none };
        let (ones, mut timeless) = (Column::splat(1.0), vec![Column::ZERO; shares.len()]);
        let mut add = |block: Posterior<'_>| {
            for ((z, ln_f), share) in timeless.iter_mut().zip(block.ln_f).zip(shares) {
                let ln_share = share.max(f64::MIN_POSITIVE).ln();
                simd::update(z, |i, _| ln_share + ln_f[i]);
            }
            simd::softmax(&mut timeless, &ones, &mut Column::splat(0.0));
            let rows = sample.block_rows(block.b).len();
            chances.fitted.iter_mut().zip(block.y).for_each(|(all, y)| all.extend(&y[..rows]));
            chances
                .recognised
                .iter_mut()
                .zip(&timeless)
                .for_each(|(all, z)| all.extend(&z[..rows]));
        };
        let blocks = if shares.is_empty() { 0 } else { sample.n_blocks() };
        mixture.visit(sample, 0..blocks, &|_| ones, &mut add);
        chances
    }
}

/// A change with its date.
#[derive(Clone, Debug)]
pub(super) struct Dated {
    pub r#type: ChangeType,
    pub p_value: f64,
    pub size: f64,
    pub rise: Rise,
    /// The clusters that set in, if it is an onset and the fit has any for it.
    pub clusters: Vec<usize>,
}

/// The changes of `group`, in the order of its detections.
pub(super) fn dated(group: &Group, chances: &Chances) -> Vec<Dated> {
    let own = |chances: &[f64]| chances[group.rows.clone()].to_vec();
    // Time alone can give later rows of an old kind a cluster, but the features do not bear that out.
    let is_borne_out = |cluster: usize, onset: &usize| {
        doubles(&own(&chances.recognised[cluster]), group.detections[*onset].at)
    };
    let held: Vec<_> = chances.fitted.iter().map(|it| onset_of(group, &own(it))).collect();
    let borne_out =
        |(cluster, onset): (usize, &Option<usize>)| onset.filter(|it| is_borne_out(cluster, it));
    let mut by_rows: Vec<_> = held.iter().enumerate().map(borne_out).collect();
    for (cluster, onset) in held.into_iter().enumerate() {
        if !by_rows.contains(&onset) {
            by_rows[cluster] = onset;
        }
    }
    let first = dated_with(group, chances, &by_rows);

    // The detector's rows may be only the core of a kind, or hold a later one. So a cluster goes to
    // the onset with which it rises, unless it is the last one left to its own.
    let mut onsets = by_rows.clone();
    for (cluster, chances) in chances.fitted.iter().enumerate() {
        let has_others = onsets.iter().filter(|&&it| it == onsets[cluster]).count() > 1;
        if has_others || onsets[cluster].is_none() {
            let at_rise =
                onset_at_rise(&own(chances), &first).filter(|it| is_borne_out(cluster, it));
            onsets[cluster] = at_rise.or(onsets[cluster]);
        }
    }
    if onsets == by_rows { first } else { dated_with(group, chances, &onsets) }
}

/// The changes of `group`, given each cluster's onset.
fn dated_with(group: &Group, chances: &Chances, onsets: &[Option<usize>]) -> Vec<Dated> {
    let (detections, n) = (&group.detections, group.rows.len());
    let date = |(index, it): (usize, &Detection)| {
        let clusters: Vec<usize> =
            (0..onsets.len()).filter(|&k| onsets[k] == Some(index)).collect();
        // A change is dated between its neighbours, less any that share its first row.
        let start =
            detections.iter().map(|other| other.at).filter(|&at| at < it.at).max().unwrap_or(0);
        let end = detections.iter().map(|other| other.at).find(|&at| at > it.at).unwrap_or(n);
        let mut rise = rise_of_rows(it, start..end, n);
        if !clusters.is_empty() {
            let rise_by = |chances: &[Vec<f64>]| {
                let of_row = |row: usize| clusters.iter().map(|&k| chances[k][row]).sum();
                let shares = Shares::new(group.rows.clone().map(of_row));
                Rise::of(&shares, start..shares.clearest_end(start, it.at))
            };
            // A density that suits the rows badly must not move a step that they show plainly.
            let (at, (first, last)) = (rise_by(&chances.fitted).at, rise.interval(CONFIDENCE));
            if !rise.rising().is_empty() || (first..=last).contains(&at) {
                // The posteriors give the best date, but would make it seem surer than it is.
                rise = rise_by(&chances.recognised);
                rise.at = at;
            }
        }
        // In a restless record the shares wander too, and a slow rise would follow them.
        let is_far = rise.at.abs_diff(it.at) as f64 > MOMENT / 2.0 * n as f64;
        if it.is_onset() && it.is_in_restless_record && is_far {
            rise.at = it.at;
        }
        Dated { r#type: it.r#type, p_value: it.p_value, size: it.size, rise, clusters }
    };
    detections.par_iter().enumerate().map(date).collect()
}

/// The onset nearest to the rise of a cluster with these `chances`, if the cluster was rare before
/// and rises during that onset.
fn onset_at_rise(chances: &[f64], changes: &[Dated]) -> Option<usize> {
    let (n, shares) = (chances.len(), Shares::new(chances.iter().copied()));
    let onsets = || changes.iter().enumerate().filter(|(_, it)| it.r#type == ChangeType::Onset);
    onsets().next()?;
    // The row by which a tenth of the cluster has come.
    let early = (1..n)
        .find(|&row| 10.0 * row as f64 * shares.mean(0..row) >= n as f64 * shares.mean(0..n))?;
    let rise = Rise::of(&shares, 0..shares.clearest_end(0, early));
    let is_new = shares.mean(rise.at..rise.window.end) > GROWTH as f64 * shares.mean(0..rise.at);
    let (index, onset) = onsets().min_by_key(|(_, it)| it.rise.at.abs_diff(rise.at))?;
    let reach = onset.rise.rising().len() / 2 + (MOMENT * n as f64) as usize;
    (is_new && onset.rise.at.abs_diff(rise.at) <= reach).then_some(index)
}

/// When each cluster sets in, if it does; in the first group in which it does.
pub(crate) fn onset_times<D: Density>(
    mixture: &Mixture<'_, D>,
    shares: &[f64],
    survey: &Survey,
) -> Vec<Option<f64>> {
    let chances = Chances::of(mixture, shares, &survey.sample);
    let (mut onsets, times) = (vec![None; shares.len()], survey.sample.times().unwrap_or_default());
    for group in &survey.groups {
        for onset in dated(group, &chances) {
            for cluster in onset.clusters {
                onsets[cluster].get_or_insert(times[group.rows.start + onset.rise.at]);
            }
        }
    }
    onsets
}

/// The rise of the detector's own rows; or their fall, at an end.
fn rise_of_rows(change: &Detection, window: Range<usize>, n: usize) -> Rise {
    let falls = change.r#type == ChangeType::End;
    let mut chances = vec![f64::from(falls); n];
    change.rows.iter().for_each(|&row| chances[row] = f64::from(!falls));
    Rise::of(&Shares::new(chances.into_iter()), window)
}

/// The onset at which a cluster with these `chances` sets in: of those at which it doubles, the one
/// whose rows it has most of. It must have them more often than other rows of their time do.
fn onset_of(group: &Group, chances: &[f64]) -> Option<usize> {
    let shares = Shares::new(chances.iter().copied());
    let (n, total) = (chances.len(), shares.mean(0..chances.len()) * chances.len() as f64);
    let (mut held, mut counts) =
        (vec![0.0; group.detections.len()], vec![0.0; group.detections.len()]);
    for (chance, onset) in chances.iter().zip(&group.onset_of) {
        onset.iter().for_each(|&onset| held[onset] += chance);
        onset.iter().for_each(|&onset| counts[onset] += 1.0);
    }
    for (index, it) in group.detections.iter().enumerate().filter(|(_, it)| it.is_onset()) {
        let grows = doubles(chances, it.at);
        let by_chance = counts[index] / (n - it.at) as f64;
        if !grows || held[index] < f64::min(0.5, 2.0 * by_chance) * total {
            held[index] = 0.0;
        }
    }
    Some(argmax(held.iter().copied())).filter(|&best| held.get(best).is_some_and(|&it| it > 0.0))
}

/// Whether a cluster with these `chances` is twice as common from row `at` on as before it.
fn doubles(chances: &[f64], at: usize) -> bool {
    let shares = Shares::new(chances.iter().copied());
    shares.mean(at..shares.clearest_end(0, at)) > 2.0 * shares.mean(0..at)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cluster_that_sets_in_doubles_though_it_fades_and_a_steady_one_does_not() {
        let passing =
            Vec::from_iter((0..1000).map(|row| if (300..400).contains(&row) { 0.9 } else { 0.1 }));
        assert!(doubles(&passing, 300));
        assert!(!doubles(&[0.4; 1000], 300));
    }
}
