//! What the times and sizes of events say, whatever their kind: where their rate changes, when
//! their energy is released, and at what load.
//!
//! ```
//! use mixseq::Dataset;
//! use mixseq::activity::Activity;
//! use mixseq::rand::{Rng, SeedableRng, rngs::StdRng};
//!
//! // 300 events in the first 600 seconds, and 600 in the next 200.
//! let mut random = StdRng::seed_from_u64(1);
//! let stage = |row| if row < 300 { 0.0..600.0 } else { 600.0..800.0 };
//! let times: Vec<f64> = (0..900).map(|row| random.random_range(stage(row))).collect();
//! let data = Dataset::from_columns(vec![vec![0.0; 900]])?.with_times(times)?;
//!
//! let activity = Activity::of(&data, 0.05)?;
//! assert!((activity.changes()[0].time - 600.0).abs() < 10.0);
//! # Ok::<(), mixseq::Error>(())
//! ```

mod burst;
mod load;
pub(crate) mod rate;
mod series;
#[cfg(any(feature = "io", feature = "report"))]
mod words;

pub use burst::Burst;
pub use load::Load;
pub use rate::RateChange;
pub use series::{Milestone, Scatter, Stage};

use crate::data::Dataset;
use crate::error::{Error, Result, check_length, check_non_negative, require};
use crate::proportion::{SigmoidOnsets, Timeline};

/// The changes of rate and the bursts of a table of events, with any load. Groups are taken apart.
#[derive(Clone, Debug, Default)]
pub struct Activity {
    changes: Vec<RateChange>,
    bursts: Vec<Burst>,
    /// Each with its group, if the rows have groups.
    loads: Vec<(Option<String>, Load)>,
}

impl Activity {
    /// Finds the changes in the rate of the rows whose p-value is under `alpha`. Evenly sampled rows
    /// have none. Each group gets the answer that it would get alone.
    ///
    /// # Errors
    /// If the rows have no times, or `alpha` is not between 0 and 1.
    pub fn of(data: &Dataset, alpha: f64) -> Result<Self> {
        require(alpha > 0.0 && alpha < 1.0, "the level", alpha, "between 0 and 1")?;
        let mut changes = Vec::new();
        for (group, events) in events_by_group(data, |_| 1.0)? {
            let in_group = |change| RateChange { group: group.clone(), ..change };
            changes.extend(rate::changes(&events, alpha).into_iter().map(in_group));
        }
        Ok(Self { changes, ..Self::default() })
    }

    /// Adds the bursts, given the energy of each row of `data`. NaN is an unknown energy.
    ///
    /// # Errors
    /// If there is not one energy a row, or one is negative or infinite.
    pub fn with_energy(mut self, data: &Dataset, energy: &[f64]) -> Result<Self> {
        check_length("energies (one a row)", data.n_rows(), energy.len())?;
        let mut known = energy.iter().filter(|it| !it.is_nan());
        known.try_for_each(|&it| check_non_negative("an energy", it))?;
        self.bursts.clear();
        for (group, events) in events_by_group(data, |row| energy[row].max(0.0))? {
            let in_group = |burst| Burst { group: group.clone(), ..burst };
            self.bursts.extend(burst::bursts(&events).into_iter().map(in_group));
        }
        Ok(self)
    }

    /// Adds the load on a group, or with `None` on rows that have no groups.
    #[must_use]
    pub fn with_load(mut self, group: Option<&str>, load: Load) -> Self {
        self.loads.retain(|(other, _)| other.as_deref() != group);
        self.loads.push((group.map(str::to_owned), load));
        self
    }

    /// The changes of rate, by group and then in order of time.
    pub fn changes(&self) -> &[RateChange] {
        &self.changes
    }

    /// The bursts, by group and then with the largest first.
    pub fn bursts(&self) -> &[Burst] {
        &self.bursts
    }

    /// The load on a group, if it was given.
    pub fn load(&self, group: Option<&str>) -> Option<&Load> {
        self.loads.iter().find(|(other, _)| other.as_deref() == group).map(|(_, load)| load)
    }

    /// What the load is called, if there is one.
    pub fn load_name(&self) -> Option<&str> {
        self.loads.first().map(|(_, load)| load.name())
    }

    /// The load on a group at a time, if it was recorded then.
    pub fn load_at(&self, group: Option<&str>, time: f64) -> Option<f64> {
        self.load(group)?.at(time)
    }

    /// The first change of a group by which its rate rises.
    pub fn first_rise(&self, group: Option<&str>) -> Option<&RateChange> {
        self.changes.iter().find(|it| it.group.as_deref() == group && it.is_rise())
    }

    /// The burst of a group that releases the most.
    pub fn largest_burst(&self, group: Option<&str>) -> Option<&Burst> {
        self.bursts.iter().find(|it| it.group.as_deref() == group)
    }
}

/// Times in rising order, each with an amount.
type Events = Vec<(f64, f64)>;

/// Each group's times with their weighted `size`, without stray times and rows of no weight.
fn events_by_group(
    data: &Dataset,
    size: impl Fn(usize) -> f64,
) -> Result<Vec<(Option<String>, Events)>> {
    let times = data.times().ok_or(Error::NoTimes)?;
    let timeline = Timeline::of(data, &SigmoidOnsets).ok();
    let names = data.group_names();
    let mut groups: Vec<(Option<String>, Events)> =
        (0..names.len().max(1)).map(|at| (names.get(at).cloned(), Vec::new())).collect();
    for (row, &time) in times.iter().enumerate() {
        if data.weight(row) > 0.0 && !timeline.is_some_and(|it| it.is_stray(time)) {
            let group = data.groups().map_or(0, |groups| groups[row]);
            groups[group].1.push((time, data.weight(row) * size(row)));
        }
    }
    groups.iter_mut().for_each(|(_, events)| events.sort_by(|a, b| a.0.total_cmp(&b.0)));
    Ok(groups)
}
