//! A product of Gamma densities, one per feature.

use std::borrow::Borrow;
use std::cell::RefCell;

use rand::{Rng, RngCore};
use serde::{Deserialize, Serialize};
use statrs::function::gamma::{digamma, ln_gamma};

use super::description::deprecated_answers;
use super::shape::solve_shape;
use super::{Block, Density, Description, Sums, Support};
use crate::data::{Dataset, Summary};
use crate::error::{Error, Result, check_length, check_positive};
use crate::simd::{self, Column};

const MIN_SHAPE: f64 = 1e-4;
/// A spread of 0.03% of the mean. Beyond it the terms of ln f cancel to too few digits.
const MAX_SHAPE: f64 = 1e7;
/// Two rows for each of a feature's parameters; fewer give no spread worth the name.
const LEAST_ROWS: f64 = 4.0;

/// Independent Gamma densities for positive features, fitted by maximum likelihood. Features may be
/// missing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Gamma {}

/// The parameters of one Gamma cluster.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Plain", try_from = "Plain")]
pub struct GammaComponent {
    plain: Plain,
    /// ln f = `constant` + Σⱼ `of_x`ⱼ xⱼ + `of_ln_x`ⱼ ln xⱼ.
    constant: f64,
    of_x: Vec<f64>,
    of_ln_x: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Plain {
    shape: Vec<f64>,
    scale: Vec<f64>,
}

impl GammaComponent {
    /// From each feature's shape a and scale s; the mean is a·s.
    pub fn new(shape: impl AsRef<[f64]>, scale: impl AsRef<[f64]>) -> Result<Self> {
        let (shape, scale) = (shape.as_ref().to_vec(), scale.as_ref().to_vec());
        check_length("Gamma scales (one a shape)", shape.len(), scale.len())?;
        shape.iter().chain(&scale).try_for_each(|&x| check_positive("a Gamma parameter", x))?;
        Ok(Self {
            constant: shape.iter().zip(&scale).map(|(&a, s)| -ln_gamma(a) - a * s.ln()).sum(),
            of_x: scale.iter().map(|s| -1.0 / s).collect(),
            of_ln_x: shape.iter().map(|a| a - 1.0).collect(),
            plain: Plain { shape, scale },
        })
    }

    fn with_means(shape: Vec<f64>, mean: &[f64]) -> Result<Self> {
        let scale: Vec<f64> = mean.iter().zip(&shape).map(|(mean, a)| mean / a).collect();
        Self::new(shape, scale)
    }

    /// Puts each gap of `x` and `ln_x` at its mean: E x = a·s, and E ln x = ψ(a) + ln s. Returns what
    /// those values add to each row's ln f.
    fn fill(&self, x: &mut [Column], ln_x: &mut [Column]) -> Column {
        let mut ln_f = Column::ZERO;
        for (j, (x, ln_x)) in x.iter_mut().zip(ln_x).enumerate() {
            let (a, s) = (self.shape()[j], self.scale()[j]);
            let (mean, mean_ln) = (a * s, digamma(a) + s.ln());
            let term = (a - 1.0) * mean_ln - a - ln_gamma(a) - a * s.ln();
            simd::update(&mut ln_f, |i, sum| if x[i].is_nan() { sum + term } else { sum });
            simd::update(ln_x, |i, ln| if x[i].is_nan() { mean_ln } else { ln });
            simd::update(x, |_, x| if x.is_nan() { mean } else { x });
        }
        ln_f
    }

    /// Each feature's shape.
    pub fn shape(&self) -> &[f64] {
        &self.plain.shape
    }

    /// Each feature's scale.
    pub fn scale(&self) -> &[f64] {
        &self.plain.scale
    }
}

impl From<GammaComponent> for Plain {
    fn from(component: GammaComponent) -> Self {
        component.plain
    }
}

impl TryFrom<Plain> for GammaComponent {
    type Error = Error;

    fn try_from(plain: Plain) -> Result<Self> {
        Self::new(plain.shape, plain.scale)
    }
}

fn bits(column: &Column) -> &[u64] {
    bytemuck::cast_slice(&column[..])
}

/// Lends ln x. The E-step asks twice for each block, so a thread remembers its last answer.
fn with_logarithms(x: &[Column], work: impl FnOnce(&[Column])) {
    thread_local!(static LAST: RefCell<[Vec<Column>; 2]> = RefCell::default());
    LAST.with_borrow_mut(|[last_x, ln_x]| {
        if !last_x.iter().map(bits).eq(x.iter().map(bits)) {
            x.clone_into(last_x);
            x.clone_into(ln_x);
            ln_x.iter_mut().for_each(simd::ln);
        }
        work(ln_x);
    });
}

/// Lends x and ln x as [`GammaComponent::fill`] leaves them, and what it returns.
fn with_gaps_filled(
    c: &GammaComponent,
    x: &[Column],
    ln_x: &[Column],
    work: impl FnOnce(&[Column], &[Column], &Column),
) {
    simd::with_scratch(2 * x.len(), |scratch| {
        let (filled, ln_filled) = scratch.split_at_mut(x.len());
        filled.copy_from_slice(x);
        ln_filled.copy_from_slice(ln_x);
        let of_gaps = c.fill(filled, ln_filled);
        work(filled, ln_filled, &of_gaps);
    });
}

/// The shape that gives feature `j` the mean and variance of all the data.
fn overall_shape(data: &Summary, j: usize) -> f64 {
    (data.mean[j].powi(2) / data.variance[j]).clamp(MIN_SHAPE, MAX_SHAPE)
}

impl Gamma {
    pub(super) fn ln_density_of(
        &self,
        components: &[impl Borrow<GammaComponent>],
        x: &[Column],
        out: &mut [Column],
    ) {
        let has_gaps = simd::has_nan(x);
        with_logarithms(x, |ln_x| {
            for (c, out) in components.iter().map(Borrow::borrow).zip(out) {
                let mut write = |x: &[Column], ln_x: &[Column], of_gaps: &Column| {
                    simd::update(out, |i, _| c.constant - of_gaps[i]);
                    simd::linear_form(x, &c.of_x, out);
                    simd::linear_form(ln_x, &c.of_ln_x, out);
                };
                if has_gaps {
                    with_gaps_filled(c, x, ln_x, write)
                } else {
                    write(x, ln_x, &Column::ZERO)
                }
            }
        });
    }

    pub(super) fn accumulate_of(
        &self,
        components: &[impl Borrow<GammaComponent>],
        block: Block<'_>,
        sums: &mut [Sums],
    ) {
        let has_gaps = simd::has_nan(block.x);
        with_logarithms(block.x, |ln_x| {
            let clusters = components.iter().map(Borrow::borrow).zip(block.weights).zip(sums);
            for ((c, y), sums) in clusters.filter(|((_, y), _)| simd::sum(y) > 0.0) {
                let mut add = |x: &[Column], ln_x: &[Column], _: &Column| {
                    let (of_x, of_ln_x) = sums.values.split_at_mut(x.len());
                    simd::add_weighted_sums(x, y, of_x);
                    simd::add_weighted_sums(ln_x, y, of_ln_x);
                };
                if has_gaps {
                    with_gaps_filled(c, block.x, ln_x, add)
                } else {
                    add(block.x, ln_x, &Column::ZERO)
                }
            }
        });
    }
}

impl Density for Gamma {
    type Component = GammaComponent;

    fn name(&self) -> String {
        "gamma".into()
    }

    fn initial(&self, data: &Summary) -> Result<GammaComponent> {
        let shape = (0..data.n_features()).map(|j| overall_shape(data, j)).collect();
        GammaComponent::with_means(shape, &data.mean)
    }

    fn n_parameters(&self, k: usize, d: usize) -> usize {
        2 * k * d
    }

    /// Σ y x, then Σ y ln x.
    fn n_sums(&self, d: usize) -> usize {
        2 * d
    }

    fn ln_density(&self, components: &[GammaComponent], x: &[Column], out: &mut [Column]) {
        self.ln_density_of(components, x, out);
    }

    fn accumulate(&self, components: &[GammaComponent], block: Block<'_>, sums: &mut [Sums]) {
        self.accumulate_of(components, block, sums);
    }

    /// The shape solves ln a − ψ(a) = ln mean(x) − mean(ln x), and the scale is mean(x)/a.
    fn maximise(
        &self,
        components: &mut [GammaComponent],
        sums: &[Sums],
        data: &Summary,
    ) -> Result<()> {
        for (c, sums) in components.iter_mut().zip(sums).filter(|(_, sums)| sums.weight > 0.0) {
            let means: Vec<f64> = sums.values.iter().map(|sum| sum / sums.weight).collect();
            let (mean, mean_ln) = means.split_at(data.n_features());
            let gaps = mean.iter().zip(mean_ln).map(|(mean, mean_ln)| mean.ln() - mean_ln);
            let shape = gaps.map(|gap| solve_shape(gap, MIN_SHAPE, MAX_SHAPE)).collect();
            *c = GammaComponent::with_means(shape, mean)?;
        }
        Ok(())
    }

    fn describe(&self) -> Description {
        Description::of(Support::Positive).with_gaps(true)
    }

    deprecated_answers!();

    fn validate(&self, components: &[GammaComponent], d: usize) -> Result<()> {
        components.iter().try_for_each(|c| check_length("Gamma shapes", d, c.shape().len()))
    }

    fn check_support(&self, data: &Dataset) -> Result<()> {
        data.require_positive("the Gamma density")
    }

    fn collapse(&self, c: &GammaComponent, rows: f64, data: &Summary) -> Option<f64> {
        let suspect =
            |&j: &usize| !data.is_constant(j) && (rows < LEAST_ROWS || c.shape()[j] >= MAX_SHAPE);
        let excess = |j: usize| {
            let fair = if rows < LEAST_ROWS { data.variance[j] } else { data.finest_variance(j) };
            0.5 * (fair / (c.shape()[j] * c.scale()[j].powi(2))).max(1.0).ln()
        };
        (0..data.n_features()).filter(suspect).map(excess).reduce(|a, b| a + b)
    }

    fn on_bounds(&self, c: &GammaComponent) -> Vec<String> {
        let held = c.shape().iter().any(|&a| a <= MIN_SHAPE || a >= MAX_SHAPE);
        held.then(|| "shape".to_owned()).into_iter().collect()
    }

    fn sample(&self, c: &GammaComponent, random: &mut dyn RngCore) -> Option<Vec<f64>> {
        let draw = |(&a, &s)| {
            let x: f64 = random.sample(rand_distr::Gamma::new(a, s).ok()?);
            Some(x.max(f64::MIN_POSITIVE))
        };
        c.shape().iter().zip(c.scale()).map(draw).collect()
    }
}
