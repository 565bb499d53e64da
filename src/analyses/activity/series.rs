//! What the specimens of a series have in common.

use super::Activity;
use crate::evidence::Onset;

/// A point that each specimen of a series may reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// The first rise in activity.
    FirstRise,
    /// The onset of this kind, counted from 0.
    Onset(usize),
    /// The largest burst.
    LargestBurst,
}

impl Stage {
    /// Its name in a table, without the kind.
    pub fn name(self) -> &'static str {
        match self {
            Self::FirstRise => "first_rise",
            Self::Onset(_) => "onset",
            Self::LargestBurst => "largest_burst",
        }
    }

    /// The kind of an onset, counted from 0.
    pub fn kind(self) -> Option<usize> {
        if let Self::Onset(kind) = self { Some(kind) } else { None }
    }
}

/// When one specimen reached a stage.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Milestone {
    /// The specimen.
    pub group: String,
    /// The time.
    pub time: f64,
    /// The 95% interval of that time, which a burst lacks.
    pub interval: Option<(f64, f64)>,
    /// The p-value, which a burst lacks.
    pub p_value: Option<f64>,
    /// The load at that time, if it was recorded.
    pub load: Option<f64>,
}

/// The mean and scatter of one value over the specimens that have it.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Scatter {
    /// The number of those specimens.
    pub n: usize,
    /// The mean.
    pub mean: f64,
    /// The sample standard deviation, from two specimens on.
    pub sd: Option<f64>,
}

impl Scatter {
    /// `None` if there are no values.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values: Vec<f64> = values.into_iter().collect();
        let n = values.len();
        let mean = values.iter().sum::<f64>() / n as f64;
        let squares: f64 = values.iter().map(|it| (it - mean).powi(2)).sum();
        (n > 0).then(|| Self { n, mean, sd: (n > 1).then(|| (squares / (n - 1) as f64).sqrt()) })
    }
}

impl Activity {
    /// Each stage that any of the `groups` reached, with the milestones of those that did.
    pub fn series(&self, groups: &[String], onsets: &[Onset]) -> Vec<(Stage, Vec<Milestone>)> {
        let mut kinds: Vec<usize> = onsets.iter().map(|onset| onset.kind).collect();
        kinds.sort_unstable();
        kinds.dedup();
        let milestone = |stage: Stage, name: &String| {
            let group = Some(name.as_str());
            let (time, test) = match stage {
                Stage::FirstRise => {
                    self.first_rise(group).map(|it| (it.time, Some((it.interval, it.p_value))))?
                }
                Stage::Onset(kind) => {
                    let it =
                        onsets.iter().find(|it| it.kind == kind && it.group.as_deref() == group)?;
                    (it.time, Some((it.interval, it.p_value)))
                }
                Stage::LargestBurst => (self.largest_burst(group)?.time, None),
            };
            let (interval, p_value) = test.unzip();
            Some(Milestone {
                group: name.clone(),
                time,
                interval,
                p_value,
                load: self.load_at(group, time),
            })
        };
        let onsets = kinds.into_iter().map(Stage::Onset);
        let stages = [Stage::FirstRise].into_iter().chain(onsets).chain([Stage::LargestBurst]);
        stages
            .map(|stage| {
                (stage, groups.iter().filter_map(|it| milestone(stage, it)).collect::<Vec<_>>())
            })
            .filter(|(_, milestones)| !milestones.is_empty())
            .collect()
    }
}
