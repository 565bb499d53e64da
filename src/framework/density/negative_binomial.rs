//! A product of negative binomial densities, one per feature.

use std::sync::Arc;

use rand::{Rng, RngCore};
use serde::{Deserialize, Serialize};
use statrs::function::gamma::digamma;

use super::count_knots::{self, EXACT, KNOTS};
use super::counts::{LEAST_RATE, MAX_COUNT, ln_ratio, require_counts, stirling_rest};
use super::description::deprecated_answers;
use super::{Block, Density, Description, Sums, Support};
use crate::data::{Dataset, Summary};
use crate::error::{Error, Result, check_length, check_positive, require};
use crate::simd::{self, Column};

const MIN_SIZE: f64 = 1e-4;
/// At a size of this many times the mean, the variance is within 0.1% of Poisson's.
const AS_POISSON: f64 = 1e3;
/// Small counts may go this much nearer to it.
const LEAST_LIMIT: f64 = 1e6;
/// From this size on, ln r − ψ(r) is 1/2r + 1/12r² to rounding.
const LARGE_SIZE: f64 = 1e3;
/// They find the size to ten digits.
const HALVINGS: usize = 40;
/// The counts whose ln f a component keeps at hand.
const TABULATED: usize = 256;

/// Independent negative binomial densities, for counts that vary more than Poisson's: the mean is μ,
/// and the variance μ + μ²/r for a size r. Features may be missing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NegativeBinomial {}

/// The parameters of one negative binomial cluster.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Plain", try_from = "Plain")]
pub struct NegativeBinomialComponent {
    plain: Plain,
    laws: Arc<[Law]>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Plain {
    mean: Vec<f64>,
    size: Vec<f64>,
}

/// One feature's f(x) = Γ(x + r)/(Γ(r) x!) · (1 − p)ʳ pˣ, with p = μ/(μ + r).
#[derive(Debug, PartialEq)]
struct Law {
    mean: f64,
    size: f64,
    rest_of_size: f64,
    ln_f: [f64; TABULATED],
}

impl Law {
    fn new(mean: f64, size: f64) -> Self {
        let ln_p = -(size / mean).ln_1p();
        let mut ln_f = [-size * (mean / size).ln_1p(); TABULATED];
        for x in 1..TABULATED {
            ln_f[x] = ln_f[x - 1] + ln_p + (((x - 1) as f64 + size) / x as f64).ln();
        }
        Self { mean, size, rest_of_size: stirling_rest(size), ln_f }
    }

    fn ln_density(&self, x: f64) -> f64 {
        let afresh = || self.ln_density_of_large(x);
        if x.is_nan() { 0.0 } else { self.ln_f.get(x as usize).copied().unwrap_or_else(afresh) }
    }

    /// f is r/n times the binomial probability of x in n = x + r trials.
    fn ln_density_of_large(&self, x: f64) -> f64 {
        let Self { mean, size, .. } = *self;
        let (trials, total) = (x + size, mean + size);
        let of_count = x * ln_ratio(x * total, trials * mean, size * (x - mean));
        let of_size = size * ln_ratio(total, trials, mean - x);
        let rest = stirling_rest(trials) - stirling_rest(x) - self.rest_of_size;
        (size / trials).ln() + rest - of_count - of_size
    }
}

/// The size at which counts of up to `most` are as good as Poisson.
fn size_limit(most: f64) -> f64 {
    (AS_POISSON * most).max(LEAST_LIMIT)
}

impl NegativeBinomialComponent {
    /// From each feature's mean μ and size r.
    pub fn new(mean: impl AsRef<[f64]>, size: impl AsRef<[f64]>) -> Result<Self> {
        let (mean, size) = (mean.as_ref().to_vec(), size.as_ref().to_vec());
        check_length("negative binomial sizes (one a mean)", mean.len(), size.len())?;
        for &x in mean.iter().chain(&size) {
            check_positive("a negative binomial parameter", x)?;
        }
        for &r in &size {
            require(
                r <= size_limit(MAX_COUNT),
                "a negative binomial size",
                r,
                "below 4.3e12; use Poisson",
            )?;
        }
        let laws = mean.iter().zip(&size).map(|(&mean, &size)| Law::new(mean, size)).collect();
        Ok(Self { plain: Plain { mean, size }, laws })
    }

    /// Each feature's mean μ.
    pub fn mean(&self) -> &[f64] {
        &self.plain.mean
    }

    /// Each feature's size r.
    pub fn size(&self) -> &[f64] {
        &self.plain.size
    }
}

impl From<NegativeBinomialComponent> for Plain {
    fn from(component: NegativeBinomialComponent) -> Self {
        component.plain
    }
}

impl TryFrom<Plain> for NegativeBinomialComponent {
    type Error = Error;

    fn try_from(plain: Plain) -> Result<Self> {
        Self::new(plain.mean, plain.size)
    }
}

/// The likeliest mean and size for a table of counts, unless it is empty.
///
/// μ is the counts' mean, and r the one root of Σ y (ψ(x + r) − ψ(r) − ln(1 + μ/r)). There is none
/// unless their variance exceeds their mean.
fn likeliest(table: &[f64], limit: f64) -> Option<(f64, f64)> {
    let (small, large) = (&table[..EXACT], count_knots::large(table));
    let weight: f64 = table.iter().sum();
    if weight <= 0.0 {
        return None;
    }
    let knots = (0..).map(f64::from).zip(small.iter().copied()).chain(large.iter().copied());
    let knots = knots.filter(|(_, y)| *y != 0.0);
    let mean = (knots.clone().map(|(x, y)| x * y).sum::<f64>() / weight).max(LEAST_RATE);
    let rises_at = |size: f64| {
        if size >= LARGE_SIZE {
            let terms = knots.clone().map(|(x, y)| y * score_at_large_size(x, mean, size));
            return terms.sum::<f64>() >= 0.0;
        }
        // ψ(x + r) − ψ(r) = 1/r + … + 1/(r + x − 1).
        let (mut score, mut difference) = (0.0, 0.0);
        for (x, y) in small.iter().enumerate() {
            score += y * difference;
            difference += 1.0 / (size + x as f64);
        }
        let at_zero = digamma(size);
        score += large.iter().map(|(x, y)| y * (digamma(x + size) - at_zero)).sum::<f64>();
        score / weight >= (mean / size).ln_1p()
    };
    // Without a count above 0, any size is as likely.
    if mean == LEAST_RATE || rises_at(limit) {
        return Some((mean, limit));
    }
    let (mut low, mut high) = (MIN_SIZE, limit);
    for _ in 0..HALVINGS {
        let middle = (low * high).sqrt();
        if rises_at(middle) { low = middle } else { high = middle }
    }
    Some((mean, low))
}

/// ψ(x + r) − ψ(r) − ln(1 + μ/r), less (x − μ)/(μ + r), which sums to 0 over the counts. Written so,
/// it keeps its digits where the counts are nearly Poisson.
fn score_at_large_size(x: f64, mean: f64, size: f64) -> f64 {
    let gap = (x - mean) / (mean + size);
    let fall = x / (size * (x + size));
    (gap.ln_1p() - gap) + fall * (0.5 + (size.recip() + (x + size).recip()) / 12.0)
}

impl Density for NegativeBinomial {
    type Component = NegativeBinomialComponent;

    fn name(&self) -> String {
        "negative-binomial".into()
    }

    /// Geometric, which is wide.
    fn initial(&self, data: &Summary) -> Result<Self::Component> {
        let mean: Vec<f64> = data.mean.iter().map(|mean| mean.max(LEAST_RATE)).collect();
        NegativeBinomialComponent::new(mean, vec![1.0; data.n_features()])
    }

    fn n_parameters(&self, k: usize, d: usize) -> usize {
        2 * k * d
    }

    /// A table of each feature's counts.
    fn n_sums(&self, d: usize) -> usize {
        KNOTS * d
    }

    fn ln_density(&self, components: &[Self::Component], x: &[Column], out: &mut [Column]) {
        for (c, out) in components.iter().zip(out) {
            *out = Column::ZERO;
            for (x, law) in x.iter().zip(c.laws.iter()) {
                out.iter_mut().zip(x.iter()).for_each(|(sum, &x)| *sum += law.ln_density(x));
            }
        }
    }

    fn accumulate(&self, _: &[Self::Component], block: Block<'_>, sums: &mut [Sums]) {
        for (y, sums) in block.weights.iter().zip(sums).filter(|(y, _)| simd::sum(y) > 0.0) {
            for (x, table) in block.x.iter().zip(sums.values.chunks_mut(KNOTS)) {
                let rows = x.iter().zip(y.iter()).filter(|(x, y)| **y > 0.0 && !x.is_nan());
                rows.for_each(|(&x, &y)| count_knots::add(table, x as u32, y));
            }
        }
    }

    fn maximise(
        &self,
        components: &mut [Self::Component],
        sums: &[Sums],
        data: &Summary,
    ) -> Result<()> {
        for (c, sums) in components.iter_mut().zip(sums) {
            let updated = |(j, table): (usize, _)| {
                let limit = size_limit(data.max[j].min(MAX_COUNT));
                likeliest(table, limit).unwrap_or((c.mean()[j], c.size()[j]))
            };
            let (mean, size): (Vec<f64>, Vec<f64>) =
                sums.values.chunks_exact(KNOTS).enumerate().map(updated).unzip();
            *c = NegativeBinomialComponent::new(mean, size)?;
        }
        Ok(())
    }

    fn describe(&self) -> Description {
        Description::of(Support::Count).with_gaps(true)
    }

    deprecated_answers!();

    fn validate(&self, components: &[Self::Component], d: usize) -> Result<()> {
        components
            .iter()
            .try_for_each(|c| check_length("negative binomial means", d, c.mean().len()))
    }

    fn check_support(&self, data: &Dataset) -> Result<()> {
        require_counts(data, |_| MAX_COUNT, "the negative binomial density")
    }

    fn on_bounds(&self, c: &Self::Component) -> Vec<String> {
        let held =
            c.size().iter().zip(c.mean()).any(|(&r, &mean)| r <= MIN_SIZE || r >= size_limit(mean));
        held.then(|| "size".to_owned()).into_iter().collect()
    }

    /// A Poisson count whose rate is Gamma(r, μ/r).
    fn sample(&self, c: &Self::Component, random: &mut dyn RngCore) -> Option<Vec<f64>> {
        let draw = |(&mean, &size): (&f64, &f64)| {
            let rate: f64 = random.sample(rand_distr::Gamma::new(size, mean / size).ok()?);
            Some(random.sample(rand_distr::Poisson::new(rate.max(LEAST_RATE)).ok()?))
        };
        c.mean().iter().zip(c.size()).map(draw).collect()
    }
}
