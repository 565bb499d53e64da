//! What an instrument or a test machine may put into an answer, though the specimen did not.

use std::collections::{BTreeMap, HashMap};

use super::Spec;
use super::field::is_named;
use super::rows::Rows;
use crate::data::Dataset;
use crate::evidence::Onset;
use crate::io::error::listed;
use crate::io::layout::quantity::Quantity;
use crate::model::Warning;

/// A column that rises fewer times than this could be a class, or rise by chance.
const LEAST_RISES: usize = 10;
/// A kind comes almost wholly from a channel that has this share of its rows, if it has this many.
const ONE_CHANNEL: (f64, usize) = (0.9, 10);
/// That is no news if the channel has this share of the other rows too.
const USUAL_CHANNEL: f64 = 0.7;
/// An onset is at a change of setting if its interval comes within this share of the span.
const NEAR: f64 = 0.01;

impl Spec {
    /// Takes the load, noise levels, stroke and running totals out of features that nobody chose.
    pub(super) fn set_artefacts_aside(&self, rows: &mut Rows) {
        if !self.features.is_empty() || self.saved().is_some() {
            return;
        }
        let (names, has_hits) = (rows.data.feature_names().to_vec(), rows.has_hits());
        let treated = [&self.log, &self.asinh, &self.counts, &self.censored];
        let treated: Vec<&str> = treated.iter().flat_map(|it| it.among(&names)).collect();
        let is_artefact = |&j: &usize| {
            use Quantity::{Channel, NoiseLevel, Parametric, Setting};
            let (name, quantity) = (&names[j], Quantity::of(&names[j], None));
            if rows.classes[j].is_some() || treated.iter().any(|it| is_named(name, it)) {
                return false;
            }
            // Elsewhere, as in the vibration of a bearing, an RMS is the very thing to watch.
            let is_of_rig = matches!(quantity, Some(NoiseLevel | Parametric | Channel | Setting));
            let says_total =
                ["cum", "total", "sum"].iter().any(|it| name.to_lowercase().contains(it));
            self.load
                .as_ref()
                .is_some_and(|load| self.load_file.0.is_empty() && is_named(name, load))
                || has_hits && is_of_rig
                || (has_hits || says_total || is_of_rig && quantity != Some(NoiseLevel))
                    && only_rises(&rows.data, j)
        };
        let (aside, kept): (Vec<usize>, Vec<usize>) = (0..names.len()).partition(is_artefact);
        if aside.is_empty() || kept.is_empty() {
            return;
        }
        rows.beside
            .extend(aside.iter().map(|&j| (names[j].clone(), rows.data.feature(j).collect())));
        rows.data = rows.data.select_features(&kept);
        rows.classes = kept.iter().map(|&j| rows.classes[j].take()).collect();
        rows.remark(format!(
            "Not features, since they follow the test and not the single event, as noise levels, \
             loads and running totals do: {}; --features can add them.",
            listed(aside.iter().map(|&j| &names[j]))
        ));
    }
}

fn group_of(data: &Dataset, row: usize) -> usize {
    data.groups().map_or(0, |groups| groups[row])
}

/// Whether a feature never falls from row to row within a group.
fn only_rises(data: &Dataset, j: usize) -> bool {
    let mut latest = vec![f64::NAN; data.group_names().len().max(1)];
    let mut rises = 0;
    for (row, value) in data.feature(j).enumerate() {
        let before = std::mem::replace(&mut latest[group_of(data, row)], value);
        if value < before {
            return false;
        }
        rises += usize::from(value > before);
    }
    rises >= LEAST_RISES
}

impl Rows {
    /// Warnings of onsets that may be a sensor's or a setting's, given each row's kind.
    pub(super) fn doubts(&self, onsets: &[Onset], kinds: &[usize]) -> Vec<Warning> {
        let channels = self.measures(Quantity::Channel).next().map(|it| it.values);
        let mut set_in: Vec<usize> = onsets.iter().map(|onset| onset.kind).collect();
        set_in.sort_unstable();
        set_in.dedup();
        let mut warnings = Vec::new();
        if let Some(channels) = &channels {
            warnings.extend(set_in.iter().filter_map(|&kind| one_channel(kind, kinds, channels)));
        }
        let (times, names) = (self.data.times().unwrap_or_default(), self.data.group_names());
        for setting in self.measures(Quantity::Setting).filter(|_| !onsets.is_empty()) {
            let order = self.data.time_order();
            let near = NEAR * (times[order[order.len() - 1]] - times[order[0]]);
            let (mut latest, mut changes) = (HashMap::new(), Vec::new());
            for row in order.into_iter().filter(|&row| !setting.values[row].is_nan()) {
                // Each channel has settings of its own.
                let sensor =
                    (group_of(&self.data, row), channels.as_ref().map(|it| it[row].to_bits()));
                let before = latest.insert(sensor, row);
                let differs = |&before: &usize| setting.values[before] != setting.values[row];
                changes.extend(before.filter(differs).map(|before| (before, row)));
            }
            warnings.extend(onsets.iter().filter_map(|onset| {
                let &(before, after) = changes.iter().find(|&&(before, after)| {
                    names.get(group_of(&self.data, after)) == onset.group.as_ref()
                        && times[before] <= onset.interval.1 + near
                        && times[after] >= onset.interval.0 - near
                })?;
                let (kind, name) = (onset.kind, setting.name.clone());
                let (from, to) = (setting.values[before], setting.values[after]);
                Some(Warning::SettingChanged { kind, name, from, to })
            }));
        }
        warnings
    }
}

fn one_channel(kind: usize, kinds: &[usize], channels: &[f64]) -> Option<Warning> {
    // For each channel, its rows of other kinds and of this one.
    let mut counts = BTreeMap::<u32, [usize; 2]>::new();
    for (&own, &channel) in kinds.iter().zip(channels).filter(|(_, channel)| !channel.is_nan()) {
        counts.entry(channel as u32).or_default()[usize::from(own == kind)] += 1;
    }
    let [others, own] = [0, 1].map(|at| counts.values().map(|it| it[at]).sum::<usize>());
    let (&channel, count) = counts.iter().max_by_key(|(_, count)| count[1])?;
    let share = count[1] as f64 / own as f64;
    let is_usual = count[0] as f64 >= USUAL_CHANNEL * others as f64;
    (own >= ONE_CHANNEL.1 && share >= ONE_CHANNEL.0 && !is_usual).then_some(Warning::OneChannel {
        kind,
        channel,
        share,
    })
}
