//! The chain from waveforms to hits that the options describe.

use std::io::Write;

use super::paths::Files;
use super::{Spec, apply};
use crate::signal::{Chain, SignalError, Summary, WaveformFiles};

impl Spec {
    /// Writes the hits in `files` as [`Chain::write_csv`] does, and returns the summary with any
    /// warnings. `progress` gets the share of the input read so far.
    ///
    /// # Errors
    /// If an option or a file is unusable, or `out` fails.
    pub fn write_hits(
        &self,
        files: &Files,
        out: &mut dyn Write,
        progress: &dyn Fn(f64),
    ) -> Result<(Summary, Vec<String>), SignalError> {
        let mut summary = self.chain().write_csv(&self.waveforms(files), out, progress)?;
        let Summary { hits, capped, silent, .. } = summary;
        let is_recording = summary.seconds.is_some();
        if is_recording && self.unit.is_none() {
            summary
                .notes
                .push("without --unit, values with no stated unit are read as volts".into());
        }
        let mut warnings = Vec::new();
        let mut warn =
            |when: bool, warning: &str| warnings.extend(when.then(|| warning.to_owned()));
        warn(
            is_recording && hits == 0,
            "nothing crossed the threshold; check --unit and --threshold",
        );
        warn(
            capped > 0,
            &format!(
                "{capped} of them did not end and were cut at --max-duration; \
                 check --unit, or raise --threshold"
            ),
        );
        warn(silent > 0, &format!("waveforms left out because they are all zeros: {silent}"));
        warn(
            !is_recording && self.detection() != Chain::new(),
            "cut waveforms are only measured; the filtering and timing options had no effect",
        );
        warn(
            (is_recording || self.cut) && files.are_sorted_as_text(),
            "the files were taken in the order given, in which 10 comes before 2; \
             if that is wrong, name their folder, or put the pattern in quotes",
        );
        Ok((summary, warnings))
    }

    fn waveforms(&self, files: &Files) -> WaveformFiles {
        let files = WaveformFiles::new(&files.paths).channels(self.channels()).refuse_doubt();
        let files = apply(files, (self.cut || self.joined).then_some(self.cut), WaveformFiles::cut);
        let files = apply(files, self.rate.map(|it| it.0), WaveformFiles::rate);
        let files = apply(files, self.unit.map(|it| it.0), WaveformFiles::unit);
        apply(files, self.variable.clone(), WaveformFiles::variable)
    }

    /// The settings of steps 1 to 3, which cut waveforms skip.
    fn detection(&self) -> Chain {
        let chain = apply(Chain::new(), self.high_pass.map(|it| it.0), Chain::high_pass);
        let chain = apply(chain, self.filter_order, Chain::filter_order);
        let chain = apply(chain, self.ripple.map(|it| it.0), Chain::ripple);
        let chain = apply(chain, self.frame, Chain::frame);
        let chain = apply(chain, self.wavelet.map(|it| it.0), Chain::wavelet);
        let chain = apply(chain, self.levels, Chain::levels);
        let chain = apply(chain, self.hdt.map(|it| it.0), Chain::hdt);
        let chain = apply(chain, self.hlt.map(|it| it.0), Chain::hlt);
        apply(chain, self.max_duration.map(|it| it.0), Chain::max_duration)
    }

    fn chain(&self) -> Chain {
        let chain = apply(self.detection(), self.threshold.map(|it| it.0), Chain::threshold);
        let edges = (!self.bands.is_empty()).then(|| self.bands.iter().map(|it| it.0));
        apply(chain, edges, Chain::bands)
    }
}
