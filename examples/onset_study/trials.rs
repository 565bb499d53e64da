//! Made-up rows with their right answers, and how often the search for onsets gives those.

use std::ops::Range;

use mixseq::metrics::adjusted_rand_index;
use mixseq::rand::Rng;
use mixseq::{Dataset, Gaussian, MixtureModel, SigmoidOnsets};

use crate::tables::*;

/// A listed onset is right within this share of the rows.
const TOLERANCE: f64 = 0.02;

pub struct Trial<'a> {
    pub name: String,
    pub draw: Box<dyn Fn(u64) -> Rows + 'a>,
    /// The true onsets.
    pub onsets: Vec<f64>,
}

/// Counts of draws, and one value for each.
#[derive(Debug, Default)]
pub struct Tally {
    /// As many onsets are listed as are true.
    pub counted: usize,
    /// And each is within the tolerance.
    pub right: usize,
    /// Or, whatever the tolerance, each one's interval covers the true time.
    pub covered: usize,
    /// Each interval's width, as a share of the span.
    pub widths: Vec<f64>,
    pub aris: Vec<f64>,
    pub warnings: usize,
}

impl<'a> Trial<'a> {
    fn new(name: &str, onsets: &[f64], draw: impl Fn(u64) -> Rows + 'a) -> Self {
        Self { name: name.into(), draw: Box::new(draw), onsets: onsets.into() }
    }

    pub fn run(&self, seeds: Range<u64>) -> mixseq::Result<Tally> {
        let mut tally = Tally::default();
        for rows in seeds.map(&self.draw) {
            let data = rows.data();
            let found = MixtureModel::<Gaussian, SigmoidOnsets>::onsets(&data)?;
            tally.aris.push(adjusted_rand_index(&rows.labels, &found.kinds_of(&data)?)?);
            tally.warnings += found.warnings().len();
            if found.onsets().len() != self.onsets.len() {
                continue;
            }
            let rank = |time: f64| rows.times.partition_point(|&other| other < time);
            let share = |a: f64, b: f64| rank(a).abs_diff(rank(b)) as f64 / rows.times.len() as f64;
            let pairs = || found.onsets().iter().zip(&self.onsets);
            tally.counted += 1;
            tally.right +=
                usize::from(pairs().all(|(it, &time)| share(it.time, time) <= TOLERANCE));
            tally.covered += usize::from(
                pairs().all(|(it, time)| (it.interval.0..=it.interval.1).contains(time)),
            );
            tally.widths.extend(pairs().map(|(it, _)| share(it.interval.0, it.interval.1)));
        }
        Ok(tally)
    }

    /// The draws in which the bootstrap interval of a fit's `appears` covers the one true onset.
    pub fn bootstrap_coverage(
        &self,
        seeds: Range<u64>,
        replicates: usize,
    ) -> mixseq::Result<usize> {
        let mut covered = 0;
        for data in seeds.map(|seed| (self.draw)(seed).data()) {
            let fit = MixtureModel::<Gaussian, SigmoidOnsets>::fit(&data, 2)?;
            let errors = fit.bootstrap(&data, replicates, 0.95)?;
            let interval = errors.get("appears", 1).and_then(|appears| appears.interval);
            covered += usize::from(
                interval.is_some_and(|(low, high)| (low..=high).contains(&self.onsets[0])),
            );
        }
        Ok(covered)
    }
}

pub fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.get(sorted.len() / 2).copied().unwrap_or(f64::NAN)
}

/// Rows in which nothing begins.
pub fn without_onsets() -> Vec<Trial<'static>> {
    let steady = |seed: u64| {
        let random = &mut random(!seed);
        clouds((0..600).map(|_| random.random_range(0..2)).collect(), seed)
    };
    vec![
        Trial::new("one cloud", &[], |seed| clouds(vec![0; 400], seed)),
        Trial::new("two steady clouds", &[], steady),
        Trial::new("AR(0.95) noise", &[], |seed| autoregressive(5000, &[0.95; 2], 0.0, seed)),
        Trial::new("heavy-tailed noise", &[], heavy_tailed),
        Trial::new("noise after a median of 31", &[], smoothed),
        Trial::new("AR(0.98) under white noise", &[], |seed| {
            autoregressive(3000, &[0.98; 2], 1.0, seed)
        }),
        Trial::new("one slow feature among four", &[], |seed| {
            autoregressive(3000, &[0.995, 0.9, 0.9, 0.9], 0.0, seed)
        }),
        Trial::new("noise whose spread wanders", &[], wandering_spread),
        Trial::new("a straight line", &[], |seed| noisy(600, seed, |row| 0.02 * row)),
        Trial::new("two kinds in bouts", &[], bouts),
    ]
}

/// Two slow rises that overlap, in so many rows that each is cut at many changes.
pub fn many_rows() -> Trial<'static> {
    const ROWS: usize = 150_000;
    let onsets = [0.45, 0.55].map(|middle| middle * ROWS as f64);
    Trial::new("two slow rises in 150,000 rows", &onsets, |seed| overlapping_rises(ROWS, seed))
}

/// Rows with one fault of real files each.
pub fn awkward() -> Vec<Trial<'static>> {
    const PAUSE: f64 = 30.0 * 86_400.0;
    const EPOCH: f64 = 1.7e9;
    let pause = |seed| {
        clouds(stages(&[300, 400, 300]), seed).map_times(|t| if t < 600.0 { t } else { t + PAUSE })
    };
    let stray =
        |seed| clouds(stages(&[300; 3]), seed).map_times(|t| if t > 0.0 { t + EPOCH } else { 0.0 });
    let cyclic = |seed| clouds((0..8000).map(|row| row / 1000 % 2).collect(), seed);
    vec![
        Trial::new("a minority of 25%", &[600.0], |seed| {
            clouds(arrival(1200, 600, 0.25, seed), seed)
        }),
        Trial::new("a 30-day pause", &[300.0, 700.0 + PAUSE], pause),
        Trial::new("a stray time", &[EPOCH + 300.0, EPOCH + 600.0], stray),
        Trial::new("a saturated feature", &[600.0], |seed| clipped(0.3, seed)),
        Trial::new("skew, with zeros", &[750.0], skewed),
        Trial::new("counts", &[500.0], counts),
        Trial::new("narrow beside wide", &[500.0], far_apart),
        Trial::new("a kind that returns", &[1000.0], cyclic),
        Trial::new("99 features of noise", &[600.0], |seed| beside_noise(99, seed)),
        Trial::new(
            "thirty kinds",
            &Vec::from_iter((1..=30).map(|it| 400.0 * f64::from(it))),
            thirty_kinds,
        ),
    ]
}

/// One onset at a large and a small share; the abrupt ones first.
pub fn rises() -> Vec<Trial<'static>> {
    /// From 5% to 95% of the rise then takes a fifth of the rows.
    const WIDTH: f64 = 40.0;
    let abrupt = |share: f64| {
        let draw = move |seed| clouds(arrival(1200, 600, share, seed), seed);
        Trial::new(&format!("abrupt, to {}%", 100.0 * share), &[600.0], draw)
    };
    let slow = |share: f64| {
        Trial::new(&format!("gradual, to {}%", 100.0 * share), &[600.0], move |seed| {
            gradual(share, WIDTH, seed)
        })
    };
    vec![abrupt(0.6), abrupt(0.1), slow(0.6), slow(0.1)]
}

/// The paper's model. Its kinds set in where they reach half of their greatest share.
pub fn paper() -> Trial<'static> {
    let draw = |seed| {
        let (data, labels) = mixseq::paper::draw(seed);
        Rows::of(&data, &labels)
    };
    Trial::new("the paper's model", &mixseq::paper::model().appears()[1..], draw)
}

/// Real `hits` in a random order, with a kind planted in `share` of the later ones.
pub fn planted_in(hits: &Dataset, duration: usize, share: f64) -> Trial<'_> {
    let onset = (share > 0.0).then_some((hits.n_rows() * 6 / 10) as f64);
    let name = format!("real hits, {}% planted", 100.0 * share);
    Trial::new(&name, onset.as_slice(), move |seed| planted(hits, duration, share, seed))
}
