//! A product of Poisson densities, one per feature.

use rand::{Rng, RngCore};
use serde::{Deserialize, Serialize};

use super::counts::{LEAST_RATE, MAX_COUNT, ln_factorial, ln_ratio, require_counts, stirling_rest};
use super::description::deprecated_answers;
use super::{Block, Density, Description, Sums, Support};
use crate::data::{Dataset, Summary};
use crate::error::{Result, check_length, check_positive};
use crate::simd::{self, Column};

/// From this count on, the plain terms of ln f cancel to an error that would hold up convergence.
const LARGE: f64 = 1e4;

/// Independent Poisson densities, for counts whose variance is their mean. Features may be missing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Poisson {}

/// The parameters of one Poisson cluster.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PoissonComponent {
    rate: Vec<f64>,
}

impl PoissonComponent {
    /// From each feature's mean λ.
    pub fn new(rate: impl AsRef<[f64]>) -> Result<Self> {
        let component = Self { rate: rate.as_ref().to_vec() };
        component.check().map(|()| component)
    }

    fn check(&self) -> Result<()> {
        self.rate.iter().try_for_each(|&rate| check_positive("a Poisson rate", rate))
    }

    /// Each feature's mean λ.
    pub fn rate(&self) -> &[f64] {
        &self.rate
    }
}

/// Adds ln f = x ln λ − λ − ln x! for each cluster's λ.
fn add_for_small_counts<'a>(x: &Column, clusters: impl Iterator<Item = (f64, &'a mut Column)>) {
    let shared = Column::from_fn(|i| ln_factorial(x[i]));
    for (rate, out) in clusters {
        let ln_rate = rate.ln();
        let term = |i: usize| x[i] * ln_rate - rate - shared[i];
        simd::update(out, |i, sum| if x[i].is_nan() { sum } else { sum + term(i) });
    }
}

/// The same as (x − λ) − x ln(x/λ) − (ln x! − x ln x + x), which is slower, but keeps its digits.
fn add_for_large_counts<'a>(x: &Column, clusters: impl Iterator<Item = (f64, &'a mut Column)>) {
    let shared = Column::from_fn(|i| if x[i] > 0.0 { stirling_rest(x[i]) } else { 0.0 });
    for (rate, out) in clusters {
        for (i, &x) in x.iter().enumerate().filter(|(_, x)| !x.is_nan()) {
            let gap = x - rate;
            out[i] += if x > 0.0 { gap - x * ln_ratio(x, rate, gap) - shared[i] } else { gap };
        }
    }
}

impl Density for Poisson {
    type Component = PoissonComponent;

    fn name(&self) -> String {
        "poisson".into()
    }

    fn initial(&self, data: &Summary) -> Result<PoissonComponent> {
        Ok(PoissonComponent { rate: data.mean.iter().map(|mean| mean.max(LEAST_RATE)).collect() })
    }

    fn n_parameters(&self, k: usize, d: usize) -> usize {
        k * d
    }

    /// For each feature, Σ y and Σ y x over the rows that have it.
    fn n_sums(&self, d: usize) -> usize {
        2 * d
    }

    fn ln_density(&self, components: &[PoissonComponent], x: &[Column], out: &mut [Column]) {
        out.fill(Column::ZERO);
        for (j, x) in x.iter().enumerate() {
            let clusters = components.iter().map(|c| c.rate[j]).zip(&mut *out);
            if x.iter().any(|&x| x >= LARGE) {
                add_for_large_counts(x, clusters);
            } else {
                add_for_small_counts(x, clusters);
            }
        }
    }

    fn accumulate(&self, _: &[PoissonComponent], block: Block<'_>, sums: &mut [Sums]) {
        let [mut seen, mut count] = [Column::ZERO; 2];
        for (j, x) in block.x.iter().enumerate() {
            simd::update(&mut seen, |i, _| if x[i].is_nan() { 0.0 } else { 1.0 });
            simd::update(&mut count, |i, _| if x[i].is_nan() { 0.0 } else { x[i] });
            for (y, sums) in block.weights.iter().zip(&mut *sums) {
                sums.values[2 * j] += simd::dot(y, &seen);
                sums.values[2 * j + 1] += simd::dot(y, &count);
            }
        }
    }

    fn maximise(
        &self,
        components: &mut [PoissonComponent],
        sums: &[Sums],
        _: &Summary,
    ) -> Result<()> {
        for (c, sums) in components.iter_mut().zip(sums) {
            for (rate, &[weight, total]) in c.rate.iter_mut().zip(sums.values.as_chunks().0) {
                if weight > 0.0 {
                    *rate = (total / weight).clamp(LEAST_RATE, MAX_COUNT);
                }
            }
        }
        Ok(())
    }

    fn describe(&self) -> Description {
        Description::of(Support::Count).with_gaps(true)
    }

    deprecated_answers!();

    fn validate(&self, components: &[PoissonComponent], d: usize) -> Result<()> {
        components
            .iter()
            .try_for_each(|c| check_length("Poisson rates", d, c.rate.len()).and(c.check()))
    }

    fn check_support(&self, data: &Dataset) -> Result<()> {
        require_counts(data, |_| MAX_COUNT, "the Poisson density")
    }

    fn sample(&self, c: &PoissonComponent, random: &mut dyn RngCore) -> Option<Vec<f64>> {
        c.rate
            .iter()
            .map(|&rate| Some(random.sample(rand_distr::Poisson::new(rate).ok()?)))
            .collect()
    }
}
