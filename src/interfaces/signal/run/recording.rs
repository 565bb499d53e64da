//! Consecutive files as one continuous recording.

use super::signal::{Signal, notes_on};
use super::{Summary, read_ahead};
use crate::signal::chain::DEFAULT_HIGH_PASS;
use crate::signal::error::Result;
use crate::signal::source::{Layout, Source};
use crate::signal::{Chain, Hit, HitStream, SignalError, WaveformFiles};

/// That of the defaults: 5 MHz over 10 kHz.
const RATE_OVER_HIGH_PASS: f64 = 500.0;
/// The samples by which rounding may keep a file's times from going on from those before.
const CLOCK_SLACK: f64 = 2.0;

pub(super) struct Recording<'a> {
    parts: Vec<(Source<'a>, Layout)>,
    signal: Signal,
    stream: HitStream,
    notes: Vec<String>,
}

impl<'a> Recording<'a> {
    /// `parts` is not empty.
    pub fn plan(
        chain: &Chain,
        files: &WaveformFiles,
        parts: Vec<(Source<'a>, Layout)>,
    ) -> Result<Self> {
        let signal_of = |(source, layout): &(Source, Layout)| {
            Signal::of(layout, files).map_err(|error| error.in_file(source.path))
        };
        let signal = signal_of(&parts[0])?;
        for part in &parts {
            let problem = match signal_of(part)?.mismatch(&signal) {
                Some(what) => {
                    format!("its {what} differs from the first file's; run it separately")
                }
                None if part.1.samples == 0 => "it holds no samples; leave it out".to_owned(),
                None => continue,
            };
            return Err(SignalError::Format(problem).in_file(part.0.path));
        }

        let layout = &parts[0].1;
        let mut notes = notes_on(&parts, &signal);
        if let (None, Some(sign)) =
            (files.cut, sign_of_hits(&parts, signal.rate, chain.max_duration))
        {
            // An instrument cuts all its waveforms to one length, as a rule.
            if files.refuses_doubt && parts.iter().all(|(_, other)| other.samples == layout.samples)
            {
                return Err(SignalError::Format(format!(
                    "the files may hold one hit each, as they are of one length and {sign}; pass \
                     --cut if they do, or --joined if they are the parts of one recording"
                )));
            }
            notes.push(format!(
                "Joined the files into one recording, though {sign}; if each is one hit, pass --cut."
            ));
        }
        // A rate that was typed, or a WAV file's, may well be wrong, so there the default stands.
        let is_rate_sure = files.rate.is_none() && !layout.described.is_empty();
        let mut chain = chain.clone();
        if is_rate_sure && chain.high_pass.is_none() && DEFAULT_HIGH_PASS >= signal.rate / 2.0 {
            let cut_off = signal.rate / RATE_OVER_HIGH_PASS;
            notes.push(format!(
                "The rate is too low for the default high-pass, so it was set to {} Hz; the other \
                 defaults suit 5 MHz too.",
                cut_off as f32
            ));
            chain = chain.high_pass(cut_off);
        }
        Ok(Self { parts, signal, stream: chain.stream(signal.rate)?, notes })
    }

    pub fn rate(&self) -> f64 {
        self.signal.rate
    }

    pub fn run<E: From<SignalError>>(
        self,
        mut receive: impl FnMut(Vec<Hit>, f64) -> std::result::Result<(), E>,
    ) -> std::result::Result<Summary, E> {
        let Self { parts, signal, mut stream, notes } = self;
        let total: f64 = parts.iter().map(|(_, layout)| layout.samples as f64).sum();
        let mut summary =
            Summary { seconds: Some(total / signal.rate), notes, ..Summary::default() };
        let mut deliver = |mut hits: Vec<Hit>, share| {
            hits.iter_mut().for_each(|hit| hit.channel = signal.channel);
            summary.count(&hits);
            receive(hits, share)
        };

        let mut done = 0.0;
        read_ahead(
            16,
            |send| {
                parts.iter().try_for_each(|(source, layout)| {
                    signal.read_volts(source, layout, send).map_err(|it| it.in_file(source.path))
                })
            },
            |volts: Vec<f64>| {
                done += volts.len() as f64;
                deliver(stream.push(&volts)?, done / total)
            },
        )?;
        deliver(stream.finish(), 1.0)?;
        Ok(summary)
    }
}

/// Why the `parts` look like one hit each, and not like one recording, if they do.
fn sign_of_hits(parts: &[(Source, Layout)], rate: f64, longest_hit: f64) -> Option<&'static str> {
    let layouts = || parts.iter().map(|(_, layout)| layout);
    let goes_on = |(before, after): (&Layout, &Layout)| {
        let end = before.start.map(|start| start + before.samples as f64 / rate);
        end.zip(after.start).is_some_and(|(end, start)| (start - end).abs() <= CLOCK_SLACK / rate)
    };
    // Only a streaming export names its sensor, and it says that it is a part.
    let is_streamed = layouts().any(|layout| layout.sensor.is_some());
    if is_streamed || layouts().zip(layouts().skip(1)).all(goes_on) {
        None
    } else if layouts().all(|layout| layout.start.is_some_and(|start| start < 0.0)) {
        Some("the times of each begin before a trigger")
    } else {
        let is_short = |layout: &Layout| layout.samples as f64 <= longest_hit * rate;
        layouts().all(is_short).then_some("none is longer than a hit may be")
    }
}
