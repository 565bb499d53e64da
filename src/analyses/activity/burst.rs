//! The few moments that release a large share of the energy.

/// A moment lasts this part of the span.
const MOMENT: f64 = 1.0 / 200.0;
/// A burst releases this share of the energy at least.
const LEAST_SHARE: f64 = 0.05;
/// And as much as this many average events, or among a few events each would be one.
const LEAST_EVENTS: f64 = 10.0;
const MOST_BURSTS: usize = 5;

/// A moment that releases a large share of the energy. It is a description, and no test.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Burst {
    /// The time of its largest event.
    pub time: f64,
    /// The share of its group's energy that comes within a two-hundredth of the span.
    pub share: f64,
    /// The group, if the rows have groups.
    pub group: Option<String>,
}

/// The bursts among rising times with their energies, the largest first.
pub(super) fn bursts(events: &[(f64, f64)]) -> Vec<Burst> {
    let largest = events.iter().map(|it| it.1).fold(0.0, f64::max);
    let (Some(first), Some(last), true) = (events.first(), events.last(), largest > 0.0) else {
        return Vec::new();
    };
    let width = MOMENT * (last.0 - first.0);
    // As shares of the largest, their sum cannot overflow.
    let mut energies: Vec<f64> = events.iter().map(|it| it.1 / largest).collect();
    let total: f64 = energies.iter().sum();
    let least = LEAST_SHARE.max(LEAST_EVENTS / events.len() as f64);

    let mut bursts = Vec::new();
    while bursts.len() < MOST_BURSTS {
        let (mut start, mut sum, mut best) = (0, 0.0, (0.0, 0..0));
        for end in 0..events.len() {
            sum += energies[end];
            while events[end].0 - events[start].0 > width {
                sum -= energies[start];
                start += 1;
            }
            if sum > best.0 {
                best = (sum, start..end + 1);
            }
        }
        let share = (best.0 / total).min(1.0);
        let peak = best.1.clone().max_by(|&a, &b| energies[a].total_cmp(&energies[b]));
        let Some(peak) = peak.filter(|_| share >= least) else { break };
        bursts.push(Burst { time: events[peak].0, share, group: None });
        energies[best.1].fill(0.0);
    }
    bursts
}
