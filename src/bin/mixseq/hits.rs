//! `mixseq hits`.

use std::io::{self, Write};
use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressStyle};
use mixseq::signal::{Chain, SignalError, Summary, WaveformFiles};

use crate::out_folder::refuse_to_replace;
use crate::paths::{Files, with_padded_numbers};

#[derive(clap::Args)]
#[command(after_help = "Quantities take a unit, as in 5MHz, 1.2mV or 80us. \
                        A bare number is in hertz, volts or seconds.")]
pub struct Args {
    /// Consecutive parts of one recording (WAV, .npy, .mat, .lvm, columns of text), or waveforms
    /// that are already cut (Vallen .tradb, Mistras .DTA, AEWin exports); also a folder, or a pattern
    /// such as *.mat
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Where to write the table [default: standard output]
    #[arg(short, long, value_name = "CSV")]
    out: Option<PathBuf>,

    /// Sampling rate; needed for .npy, .mat, and text without times
    #[arg(long, value_parser = hertz, help_heading = "Input")]
    rate: Option<f64>,
    /// What a stored 1, or full scale in a WAV file, stands for: V, mV, uV, 0.305mV [default: V]
    #[arg(long, value_parser = unit, help_heading = "Input")]
    unit: Option<f64>,
    /// The variable to read from .mat files
    #[arg(long, value_name = "NAME", help_heading = "Input")]
    variable: Option<String>,
    /// The channel of a recording, from 1; or the sensors to keep among cut waveforms
    #[arg(long, value_name = "N,...", value_delimiter = ',', help_heading = "Input")]
    channel: Vec<u32>,
    /// Each file of samples is one hit, which is only measured
    #[arg(long, help_heading = "Input")]
    cut: bool,
    /// The files are the parts of one recording, even if they look like one hit each
    #[arg(long, conflicts_with = "cut", help_heading = "Input")]
    joined: bool,

    /// Cut-off of the Chebyshev filter; 0 turns it off [default: 10kHz]
    #[arg(long, value_name = "FREQUENCY", value_parser = hertz, help_heading = "Filtering")]
    high_pass: Option<f64>,
    /// Order of the filter [default: 5]
    #[arg(long, value_name = "N", help_heading = "Filtering")]
    filter_order: Option<usize>,
    /// Ripple in the filter's pass band [default: 0.2dB]
    #[arg(long, value_name = "DB", value_parser = decibels, help_heading = "Filtering")]
    ripple: Option<f64>,
    /// Samples denoised together [default: 250000]
    #[arg(long, value_name = "SAMPLES", help_heading = "Filtering")]
    frame: Option<usize>,
    /// Daubechies wavelet, db1 to db45 [default: db45]
    #[arg(long, value_parser = daubechies, help_heading = "Filtering")]
    wavelet: Option<usize>,
    /// Levels of decomposition; 0 turns denoising off [default: 14]
    #[arg(long, value_name = "N", help_heading = "Filtering")]
    levels: Option<usize>,

    /// Level that starts a hit, in volts or in dB above 1 uV [default: the file's, or 1.2mV]
    #[arg(long, value_name = "LEVEL", value_parser = level, help_heading = "Hits")]
    threshold: Option<f64>,
    /// Hit definition time: the quiet that ends a hit [default: 1100us]
    #[arg(long, value_name = "TIME", value_parser = seconds, help_heading = "Hits")]
    hdt: Option<f64>,
    /// Hit lockout time: how long the detector is then blind [default: 80us]
    #[arg(long, value_name = "TIME", value_parser = seconds, help_heading = "Hits")]
    hlt: Option<f64>,
    /// Longest hit [default: 100ms]
    #[arg(long, value_name = "TIME", value_parser = seconds, help_heading = "Hits")]
    max_duration: Option<f64>,
    /// Edges of the partial-power bands [default: 0,20k,100k,200k,300k,400k,500k,600k,800k,1M]
    #[arg(long, value_name = "EDGE,...", value_parser = hertz, value_delimiter = ',')]
    #[arg(help_heading = "Hits")]
    bands: Option<Vec<f64>>,
}

pub fn run(args: &Args) -> crate::Outcome {
    let files = Files::expand(&args.files)?;
    if let Some(out) = &args.out {
        files.paths.iter().try_for_each(|input| refuse_to_replace(input, out))?;
    }
    files.tell();
    let waveforms = args.waveforms(&files.paths);
    const STEPS: f64 = 1000.0;
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%, {eta} left")?;
    // It hides itself where standard error is not a terminal.
    let bar = ProgressBar::new(STEPS as u64).with_style(style);
    let write = |out: &mut dyn Write| {
        args.chain().write_csv(&waveforms, out, |share| bar.set_position((share * STEPS) as u64))
    };
    let written = match &args.out {
        // An error of the chain passes through as the source of an `io::Error`.
        Some(path) => mixseq::write_or_keep(path, |out| write(out).map_err(io::Error::other))
            .map_err(|error| error.downcast().unwrap_or_else(SignalError::Write)),
        None => write(&mut io::stdout().lock()),
    };
    bar.finish_and_clear();

    match (written, &args.out) {
        (Ok(summary), _) => {
            // The table is written, so a closed standard error is no failure.
            let _ = writeln!(io::stderr(), "{}", args.report(&summary).join("\n"));
            Ok(())
        }
        (Err(SignalError::Write(error)), _) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        (Err(SignalError::Write(error)), Some(path)) => {
            Err(format!("cannot write {}: {error}", path.display()).into())
        }
        (Err(error), _) => Err(error.into()),
    }
}

/// Applies `setter` if the flag was given, so that the defaults stay the library's.
fn set<B, T>(builder: B, flag: Option<T>, setter: impl FnOnce(B, T) -> B) -> B {
    match flag {
        Some(value) => setter(builder, value),
        None => builder,
    }
}

impl Args {
    fn waveforms(&self, paths: &[PathBuf]) -> WaveformFiles {
        let files = WaveformFiles::new(paths).channels(self.channel.clone()).refuse_doubt();
        let files = set(files, (self.cut || self.joined).then_some(self.cut), WaveformFiles::cut);
        let files = set(files, self.rate, WaveformFiles::rate);
        let files = set(files, self.unit, WaveformFiles::unit);
        set(files, self.variable.clone(), WaveformFiles::variable)
    }

    /// The settings of steps 1 to 3, which cut waveforms skip.
    fn detection(&self) -> Chain {
        let chain = set(Chain::new(), self.high_pass, Chain::high_pass);
        let chain = set(chain, self.filter_order, Chain::filter_order);
        let chain = set(chain, self.ripple, Chain::ripple);
        let chain = set(chain, self.frame, Chain::frame);
        let chain = set(chain, self.wavelet, Chain::wavelet);
        let chain = set(chain, self.levels, Chain::levels);
        let chain = set(chain, self.hdt, Chain::hdt);
        let chain = set(chain, self.hlt, Chain::hlt);
        set(chain, self.max_duration, Chain::max_duration)
    }

    fn chain(&self) -> Chain {
        let chain = set(self.detection(), self.threshold, Chain::threshold);
        set(chain, self.bands.clone(), Chain::bands)
    }

    fn report(&self, summary: &Summary) -> Vec<String> {
        let Summary { hits, capped, silent, seconds, .. } = *summary;
        let found = if hits == 1 { "1 hit".to_owned() } else { format!("{hits} hits") };
        let mut lines = vec![match seconds {
            Some(seconds) => format!("{found} in {} s of recording", seconds as f32),
            None => format!("{found} from waveforms that were already cut"),
        }];
        lines.extend(summary.notes.iter().map(|note| format!("note: {note}")));
        let recording = seconds.is_some();
        if recording && self.unit.is_none() {
            lines.push("note: without --unit, values with no stated unit are read as volts".into());
        }
        let mut warn = |when: bool, warning: &str| {
            lines.extend(when.then(|| format!("warning: {warning}")));
        };
        warn(recording && hits == 0, "nothing crossed the threshold; check --unit and --threshold");
        warn(
            capped > 0,
            &format!(
                "{capped} of them did not end and were cut at --max-duration; \
                 check --unit, or raise --threshold"
            ),
        );
        warn(silent > 0, &format!("waveforms left out because they are all zeros: {silent}"));
        warn(
            !recording && self.detection() != Chain::new(),
            "cut waveforms are only measured; the filtering and timing flags had no effect",
        );
        warn(
            (recording || self.cut) && sorted_as_text_not_numbers(&self.files),
            "the files were taken in the order given, in which 10 comes before 2; \
             if that is wrong, name their folder, or put the pattern in quotes",
        );
        lines
    }
}

/// Whether the files are in the order of a shell's wildcard, and that is not their numbers' order.
fn sorted_as_text_not_numbers(files: &[PathBuf]) -> bool {
    files.is_sorted() && !files.is_sorted_by_key(|path| with_padded_numbers(path))
}

/// A number with an optional SI prefix and an optional `symbol`: `5e6`, `5MHz`, `5M`.
fn quantity(text: &str, symbol: &str, example: &str) -> Result<f64, String> {
    const PREFIXES: [(char, i32); 9] = [
        ('n', -9),
        ('u', -6),
        ('µ', -6),
        ('μ', -6),
        ('m', -3),
        ('k', 3),
        ('K', 3),
        ('M', 6),
        ('G', 9),
    ];
    let text = text.trim();
    let text =
        text.strip_suffix(symbol).or(text.strip_suffix(&symbol.to_lowercase())).unwrap_or(text);
    // Parsed as one decimal, so that `1.2mV` is exactly `0.0012`.
    let with_exponent = |&(prefix, exponent): &(char, i32)| {
        Some(format!("{}e{exponent}", text.strip_suffix(prefix)?.trim_end()))
    };
    let number = PREFIXES.iter().find_map(with_exponent).unwrap_or_else(|| text.trim_end().into());
    let value = number.parse::<f64>().ok().filter(|value| value.is_finite());
    value.ok_or_else(|| format!("expected something like {example}"))
}

fn hertz(text: &str) -> Result<f64, String> {
    quantity(text, "Hz", "5MHz, 10kHz or 5e6")
}

fn seconds(text: &str) -> Result<f64, String> {
    quantity(text, "s", "1100us, 1.1ms or 0.0011")
}

fn decibels(text: &str) -> Result<f64, String> {
    quantity(text, "dB", "0.2dB")
}

fn unit(text: &str) -> Result<f64, String> {
    let one = if text.starts_with(char::is_alphabetic) { "1" } else { "" };
    quantity(&format!("{one}{text}"), "V", "V, mV, uV or 0.305mV")
}

fn level(text: &str) -> Result<f64, String> {
    if text.to_lowercase().ends_with("db") {
        return Ok(1e-6 * 10_f64.powf(decibels(text)? / 20.0));
    }
    quantity(text, "V", "1.2mV, 0.0012 or 40dB")
}

fn daubechies(text: &str) -> Result<usize, String> {
    let order = text.to_lowercase().trim_start_matches("db").parse();
    order.map_err(|_| "expected a Daubechies wavelet, db1 to db45".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_take_prefixes_and_units() {
        for text in ["5e6", "5000000", "5MHz", "5 MHz", "5M", "5000kHz", "5000khz"] {
            assert_eq!(hertz(text), Ok(5e6), "{text}");
        }
        for text in ["", "Hz", "fast", "NaN", "inf", "5ms", "5,0"] {
            assert!(hertz(text).is_err(), "{text}");
        }
        assert_eq!([seconds("1100us"), seconds("1100µs")], [Ok(1100e-6), Ok(1100e-6)]);
        assert_eq!([unit("V"), unit("mV"), unit("10V")], [Ok(1.0), Ok(1e-3), Ok(10.0)]);
        assert_eq!(level("1.2mV"), Ok(0.0012));
        assert!((level("60dB").unwrap() - 1e-3).abs() < 1e-18);
    }

    #[test]
    fn a_wildcards_order_is_noticed() {
        let noticed = |names: [&str; 3]| sorted_as_text_not_numbers(&names.map(PathBuf::from));
        assert!(noticed(["a1.mat", "a10.mat", "a2.mat"]));
        assert!(!noticed(["a1.mat", "a2.mat", "a10.mat"]));
        assert!(!noticed(["a01.mat", "a02.mat", "a10.mat"]));
    }
}
