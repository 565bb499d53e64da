//! The full scale of the waveforms, which the hits show and the setup does not.
//!
//! Every board's setup says 10 V, though some convert only 2 V. But a board also measures each
//! hit's amplitude itself, and a waveform that holds the hit's peak must reach that amplitude.

use std::collections::{BTreeMap, VecDeque};

use super::fields::{FEATURES_AT, Fields};
use super::messages::seconds;
use super::setup::{Converter, Setting, Setup};
use super::waveform::Waveform;

/// A hit is written when it ends, so others' messages may come between it and its waveform.
const MOST_WAITING: usize = 512;
/// Fewer pairs of hit and waveform than this show nothing, and more add nothing.
const FEWEST_PAIRS: usize = 3;
const MOST_PAIRS: usize = 500;
/// Amplitudes are rounded down to whole decibels, which loses this much on average.
const ROUNDING_DB: f64 = 0.5;
/// Levels this close agree: the rounding, and the sampling of the peak, explain as much.
const AGREEMENT_DB: f64 = 1.5;
/// The full scales that converters are built with, in volts.
const USUAL_SCALES: [f64; 6] = [0.5, 1.0, 2.0, 5.0, 10.0, 20.0];

/// What a hit and its waveform share: the time and the channel.
type Key = (f64, u32);

/// A peak, in decibels above 1 µV at the sensor.
#[derive(Clone, Copy, Debug)]
enum Peak {
    /// With the seconds from the hit's start to its peak, at most.
    Hit { db: f64, delay: f64 },
    /// At the stated full scale, with the waveform's length in seconds.
    Waveform { db: f64, length: f64 },
}

/// The waveforms of a test, set against their hits.
#[derive(Debug, Default)]
pub(crate) struct Scale {
    fields: Option<Fields>,
    waiting: VecDeque<(Key, Peak)>,
    /// For each channel with waveforms, the decibels by which each exceeds its hit.
    excess: BTreeMap<u32, Vec<f64>>,
}

impl Scale {
    /// `new_setup` is given if the features have changed since the hit before.
    pub(super) fn add_hit(&mut self, message: &[u8], new_setup: Option<&Setup>) {
        if let Some(setup) = new_setup {
            self.fields = Fields::of(setup);
        }
        let Some(fields) = self.fields.as_ref().filter(|it| it.check(message).is_ok()) else {
            return;
        };
        let value = |name| fields.named(name).map(|field| field.read(message));
        let delay = 1e-6 * value("RISE").or_else(|| value("DURATION")).unwrap_or(0.0);
        if let Some((time, db)) = seconds(&message[1..]).zip(value("AMP")) {
            self.pair((time, message[FEATURES_AT - 1].into()), Peak::Hit { db, delay });
        }
    }

    pub(super) fn add_waveform(&mut self, waveform: &Waveform, setup: &Setup) {
        let Waveform { time, channel, rate, .. } = *waveform;
        let is_wanted = self.excess.entry(channel).or_default().len() < MOST_PAIRS;
        let preamplifier = setup.get(Setting::PreamplifierDb, channel as u8);
        let Some(preamplifier) = preamplifier.filter(|_| is_wanted) else { return };
        let volts = waveform.volts(stated());
        let length = volts.len() as f64 / rate;
        let peak = volts.map(f64::abs).fold(0.0, f64::max);
        if peak > 0.0 {
            let db = decibels(peak / 1e-6) - preamplifier;
            self.pair((time, channel), Peak::Waveform { db, length });
        }
    }

    fn pair(&mut self, key: Key, peak: Peak) {
        let partner = self.waiting.iter().rposition(|&(other, _)| other == key);
        let Some((_, partner)) = partner.and_then(|at| self.waiting.remove(at)) else {
            if self.waiting.len() == MOST_WAITING {
                self.waiting.pop_front();
            }
            return self.waiting.push_back((key, peak));
        };
        match (peak, partner) {
            // Up to half of a waveform may come before its hit.
            (Peak::Hit { db: hit, delay }, Peak::Waveform { db, length })
            | (Peak::Waveform { db, length }, Peak::Hit { db: hit, delay })
                if delay <= length / 2.0 =>
            {
                self.excess.entry(key.1).or_default().push(db - (hit + ROUNDING_DB));
            }
            _ => {}
        }
    }

    /// Frees what is needed only while a file is read.
    pub fn finished(self) -> Self {
        Self { excess: self.excess, ..Self::default() }
    }

    /// Adds the pairs of another file of the same test.
    pub fn merge(&mut self, other: &Self) {
        for (&channel, more) in &other.excess {
            let own = self.excess.entry(channel).or_default();
            own.extend(more.iter().take(MOST_PAIRS.saturating_sub(own.len())));
        }
    }

    /// Each channel's full scale in volts, and a note on any that is not confirmed as the stated.
    pub fn settle(&self) -> (BTreeMap<u32, f64>, Vec<String>) {
        let all: Vec<f64> = self.excess.values().flatten().copied().collect();
        let common = full_scale(&all);
        let (mut scales, mut remarks) = (BTreeMap::new(), BTreeMap::<_, Vec<_>>::new());
        for (&channel, own) in &self.excess {
            let found = full_scale(own).or(common);
            scales.insert(channel, found.unwrap_or(stated()));
            let remark = match found {
                Some(volts) if volts == stated() => continue,
                Some(volts) => format!(
                    "is taken as {} V and not the stated {} V, so that they peak at their hits' AMP",
                    volts as f32,
                    stated()
                ),
                None => {
                    format!("is taken as the stated {} V, which the hits do not confirm", stated())
                }
            };
            remarks.entry(remark).or_default().push(channel.to_string());
        }
        let note = |(remark, channels): (String, Vec<String>)| {
            format!("The full scale of the waveforms on channel {} {remark}.", channels.join(", "))
        };
        (scales, remarks.into_iter().map(note).collect())
    }
}

/// The full scale that the setup states, in volts.
pub(crate) fn stated() -> f64 {
    Converter::default().full_scale
}

/// The full scale that removes the `excess` of most pairs, if most agree.
fn full_scale(excess: &[f64]) -> Option<f64> {
    let mut sorted = excess.to_vec();
    sorted.sort_by(f64::total_cmp);
    let median = *sorted.get(sorted.len() / 2)?;
    let agreeing = excess.iter().filter(|&db| (db - median).abs() <= AGREEMENT_DB).count();
    let measured = stated() / 10f64.powf(median / 20.0);
    let usual = USUAL_SCALES.into_iter().find(|it| decibels(it / measured).abs() <= AGREEMENT_DB);
    (agreeing >= FEWEST_PAIRS && 2 * agreeing > excess.len()).then_some(usual.unwrap_or(measured))
}

fn decibels(ratio: f64) -> f64 {
    20.0 * ratio.log10()
}
