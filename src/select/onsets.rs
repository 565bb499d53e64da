//! The paper's histogram of onsets over a sweep, turned into an answer.

use serde::Serialize;

/// A handover that many fits of a sweep agree on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Onset {
    /// The median of the fits' times.
    pub time: f64,
    /// The share of the fits that have it, from 0.5 to 1.
    pub support: f64,
}

/// Takes the best-supported time, sets aside every handover near it, and repeats.
pub(super) fn recurring(mut fits: Vec<Vec<f64>>, window: f64) -> Vec<Onset> {
    let mut onsets = Vec::new();
    loop {
        // A fit has one vote: its handover nearest to the candidate.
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
        let Some((candidate, mut votes)) = best.filter(|(_, votes)| 2 * votes.len() >= fits.len())
        else {
            onsets.sort_by(|a: &Onset, b| a.time.total_cmp(&b.time));
            return onsets;
        };
        votes.sort_by(f64::total_cmp);
        let time = votes[(votes.len() - 1) / 2].midpoint(votes[votes.len() / 2]);
        onsets.push(Onset { time, support: votes.len() as f64 / fits.len() as f64 });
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
