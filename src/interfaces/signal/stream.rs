//! The four steps over a continuous recording, in bounded memory.

use rayon::prelude::*;

use super::chain::DEFAULT_HIGH_PASS;
use super::detector::{Detector, Span, Timers};
use super::error::{Result, check_range, check_samples};
use super::features::Meter;
use super::high_pass::HighPass;
use super::wavelet::Wavelet;
use super::{Chain, Hit, MAX_SAMPLES};

/// Finds the hits in a continuous recording that arrives in chunks of any size.
///
/// Made by [`Chain::stream`]. It works on a few frames at a time, on rayon's threads, so a hit is
/// returned some frames after its samples were pushed. Call [`finish`](Self::finish) for the last.
#[derive(Debug)]
#[must_use]
pub struct HitStream {
    rate: f64,
    threshold: f64,
    frame: usize,
    frames_at_once: usize,
    levels: usize,
    high_pass: Option<HighPass>,
    wavelet: Wavelet,
    detector: Detector,
    meter: Meter,
    /// The samples still needed. The detector has seen those before `scanned`, and the filter
    /// those before `filtered`.
    buffer: Vec<f64>,
    scanned: usize,
    filtered: usize,
    /// The position of `buffer[0]` in the recording.
    offset: u64,
}

impl Chain {
    /// Starts on a continuous recording of `rate` samples a second.
    ///
    /// # Errors
    /// If a setting is out of range at this rate.
    pub fn stream(&self, rate: f64) -> Result<HitStream> {
        HitStream::new(self, rate)
    }
}

impl HitStream {
    fn new(chain: &Chain, rate: f64) -> Result<Self> {
        let meter = Meter::new(&chain.bands)?;
        meter.check_rate(rate)?;
        let cut_off = chain.high_pass.unwrap_or(DEFAULT_HIGH_PASS);
        let high_pass = (cut_off != 0.0)
            .then(|| HighPass::new(chain.filter_order, chain.ripple, cut_off, rate))
            .transpose()?;
        check_range("frame", chain.frame as f64, 16.0..=MAX_SAMPLES as f64, " samples")?;
        check_range("levels", chain.levels as f64, 0.0..=24.0, "")?;
        let samples = |name, seconds: f64, fewest: f64| -> Result<u64> {
            check_range(name, seconds, fewest / rate..=MAX_SAMPLES as f64 / rate, " s")?;
            Ok((seconds * rate).round() as u64)
        };
        let timers = Timers {
            definition: samples("hdt", chain.hdt, 1.0)?,
            lockout: samples("hlt", chain.hlt, 0.0)?,
            longest: samples("max-duration", chain.max_duration, 1.0)?,
        };
        let threshold = chain.threshold_or(None)?;
        Ok(Self {
            rate,
            threshold,
            frame: chain.frame,
            frames_at_once: (2 * rayon::current_num_threads()).min(MAX_SAMPLES / chain.frame),
            levels: chain.levels,
            high_pass,
            wavelet: Wavelet::daubechies(chain.wavelet)?,
            detector: Detector::new(threshold, timers),
            meter,
            buffer: Vec::new(),
            scanned: 0,
            filtered: 0,
            offset: 0,
        })
    }

    /// Takes the next samples, and returns the hits that are now complete, in order of time.
    ///
    /// # Errors
    /// If a sample is not finite. The stream then takes none of `volts`.
    pub fn push(&mut self, volts: &[f64]) -> Result<Vec<Hit>> {
        check_samples(volts, self.offset + self.buffer.len() as u64)?;
        let mut hits = Vec::new();
        for chunk in volts.chunks(self.frame) {
            self.buffer.extend_from_slice(chunk);
            if self.buffer.len() - self.filtered >= self.frame {
                self.filter(self.frame);
            }
            // One frame is held back, as the margin of the one before and in case it is the last.
            if self.waiting() >= (self.frames_at_once + 1) * self.frame {
                let spans = self.detect(self.frames_at_once, self.frame);
                hits.extend(self.measure(&spans));
                self.discard();
            }
        }
        Ok(hits)
    }

    /// Ends the recording, and returns its remaining hits.
    #[must_use]
    pub fn finish(mut self) -> Vec<Hit> {
        self.filter(self.buffer.len() - self.filtered);
        // A short last frame could lie inside one burst and take it for noise, so the remainder
        // joins the frame before it.
        let mut spans = self.detect((self.waiting() / self.frame).saturating_sub(1), self.frame);
        if self.waiting() > 0 {
            spans.extend(self.detect(1, self.waiting()));
        }
        spans.extend(self.detector.finish());
        self.measure(&spans)
    }

    /// How many filtered samples the detector has yet to see.
    fn waiting(&self) -> usize {
        self.filtered - self.scanned
    }

    /// Step 1 on the next `len` samples.
    fn filter(&mut self, len: usize) {
        if let Some(high_pass) = &mut self.high_pass {
            high_pass.apply(&mut self.buffer[self.filtered..][..len]);
        }
        self.filtered += len;
    }

    /// Steps 2 and 3 on the next `frames` frames of `len` samples.
    fn detect(&mut self, frames: usize, len: usize) -> Vec<Span> {
        let denoise = |frame: usize| {
            let start = self.scanned + frame * len;
            let from = start.saturating_sub(self.margin());
            let to = (start + len + self.margin()).min(self.filtered);
            (self.wavelet.denoise(&self.buffer[from..to], self.levels), start - from)
        };
        let denoised: Vec<_> = (0..frames).into_par_iter().map(denoise).collect();
        let mut spans = Vec::new();
        for (samples, lead) in denoised {
            self.detector.scan(&samples[lead..][..len], &mut spans);
        }
        self.scanned += frames * len;
        spans
    }

    /// How much of each neighbour is denoised with a frame and then dropped. Mirrored noise is not
    /// like the noise around it and survives denoising, which would put false hits on the joins.
    fn margin(&self) -> usize {
        self.frame / 16
    }

    /// Step 4. A span of digital silence, which only the wavelet's ringing can give, is no hit.
    fn measure(&self, spans: &[Span]) -> Vec<Hit> {
        let index = |position: u64| (position - self.offset) as usize;
        let hit = |span: &Span| {
            let volts = &self.buffer[index(span.first)..=index(span.last)];
            let features = self.meter.of_hit(volts, self.rate, self.threshold)?;
            let time = span.first as f64 / self.rate;
            Some(Hit { time, channel: 1, capped: span.capped, features })
        };
        spans.par_iter().filter_map(hit).collect()
    }

    fn discard(&mut self) {
        let needed = (self.detector.needed_from() - self.offset) as usize;
        let spent = needed.min(self.scanned - self.margin());
        self.buffer.drain(..spent);
        self.scanned -= spent;
        self.filtered -= spent;
        self.offset += spent as u64;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_buffer_stays_bounded_in_silence_and_in_an_endless_hit() {
        let chain = Chain::new().frame(1000).wavelet(2).levels(0).max_duration(2e-3);
        for amplitude in [0.0, 1.0] {
            let tone: Vec<f64> = (0..777).map(|i| amplitude * f64::from(i).sin()).collect();
            let mut stream = chain.stream(5e6).unwrap();
            stream.frames_at_once = 4;
            for _ in 0..1000 {
                stream.push(&tone).unwrap();
                assert!(stream.buffer.len() <= 10_000 + 6 * 1000);
            }
        }
    }
}
