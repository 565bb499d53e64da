//! The paper's histogram of onsets over a sweep, turned into an answer.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::data::Dataset;

/// A gap between two rows is a pause if it takes up more than this share of the span.
const PAUSE: f64 = 0.1;

/// An onset that many fits of a sweep agree on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Onset {
    /// The median of the fits' times.
    pub time: f64,
    /// The share of the fits that have it, from 0.5 to 1.
    pub support: f64,
}

/// The time that the rows cover, less any pauses, if that leaves some.
pub(super) fn duration_without_pauses(data: &Dataset) -> Option<f64> {
    let mut times = data.times()?.to_vec();
    times.sort_unstable_by(f64::total_cmp);
    let longest = PAUSE * (times[times.len() - 1] - times[0]);
    let gaps = times.windows(2).map(|pair| pair[1] - pair[0]);
    Some(gaps.filter(|&gap| gap <= longest).sum()).filter(|&duration| duration > 0.0)
}

/// The times that recur within `window`. To these is added each change at which half of the fits
/// have a kind set in, should they date it too loosely for that, as they may a slow rise.
pub(super) fn agreed(fits: Vec<Vec<(f64, Option<usize>)>>, window: f64) -> Vec<Onset> {
    let times = fits.iter().map(|fit| fit.iter().map(|it| it.0).collect()).collect();
    let mut onsets = recurring(times, window);
    for change in fits.iter().flatten().filter_map(|it| it.1).collect::<BTreeSet<_>>() {
        let vote = |fit: &Vec<(f64, _)>| fit.iter().find(|it| it.1 == Some(change)).map(|it| it.0);
        let votes: Vec<f64> = fits.iter().filter_map(vote).collect();
        let is_listed = |vote: &f64| onsets.iter().any(|onset| (onset.time - vote).abs() <= window);
        if 2 * votes.len() >= fits.len() && !votes.iter().any(is_listed) {
            onsets.push(Onset::of(votes, fits.len()));
        }
    }
    onsets.sort_by(|a, b| a.time.total_cmp(&b.time));
    onsets
}

impl Onset {
    fn of(mut votes: Vec<f64>, n_fits: usize) -> Self {
        votes.sort_by(f64::total_cmp);
        let time = votes[(votes.len() - 1) / 2].midpoint(votes[votes.len() / 2]);
        Self { time, support: votes.len() as f64 / n_fits as f64 }
    }
}

/// Takes the best-supported time, sets aside every time near it, and repeats.
fn recurring(mut fits: Vec<Vec<f64>>, window: f64) -> Vec<Onset> {
    let mut onsets = Vec::new();
    loop {
        // A fit has one vote: its time nearest to the candidate.
        let votes = |candidate: f64| -> Vec<f64> {
            let distance = |time: &f64| (time - candidate).abs();
            let nearest = |times: &Vec<f64>| {
                times.iter().copied().min_by(|a, b| distance(a).total_cmp(&distance(b)))
            };
            fits.iter().filter_map(nearest).filter(|time| distance(time) <= window).collect()
        };
        let scatter = |(candidate, votes): &(f64, Vec<f64>)| {
            votes.iter().map(|time| (time - candidate).abs()).sum::<f64>()
        };
        let best = (fits.iter().flatten().map(|&candidate| (candidate, votes(candidate))))
            .max_by(|a, b| a.1.len().cmp(&b.1.len()).then(scatter(b).total_cmp(&scatter(a))));
        let Some((candidate, votes)) = best.filter(|(_, votes)| 2 * votes.len() >= fits.len())
        else {
            onsets.sort_by(|a: &Onset, b| a.time.total_cmp(&b.time));
            return onsets;
        };
        let onset = Onset::of(votes, fits.len());
        let time = onset.time;
        onsets.push(onset);
        let is_apart =
            |other: &f64| (other - candidate).abs() > window && (other - time).abs() > window;
        fits.iter_mut().for_each(|times| times.retain(is_apart));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fit_votes_once_and_half_of_them_suffice() {
        let fits =
            vec![vec![10.0, 50.0, 50.5, 51.0], vec![11.0, 90.0], vec![12.0, 91.0], vec![30.0]];
        let expected = [Onset { time: 11.0, support: 0.75 }, Onset { time: 90.5, support: 0.5 }];
        assert_eq!(recurring(fits, 2.0), expected);
    }
}
