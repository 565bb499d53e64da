//! Gaussian features that an instrument cuts off at its limit.

use std::f64::consts::TAU;
use std::slice::{from_mut, from_ref};

use rand::RngCore;
use serde::{Deserialize, Serialize};

use super::description::deprecated_answers;
use super::normal::split_moments;
use super::normal_tail::Tail;
use super::{
    Adjustment, Block, Covariance, Density, Description, Gaussian, GaussianComponent, Sums,
};
use crate::data::{Dataset, Summary};
use crate::error::{Error, Result, check_finite, check_length};
use crate::simd::{self, Column};

/// Independent Gaussian features, where a value at a limit means "at least this". Its components
/// describe the values before they were cut off. Features may be missing.
///
/// By default each feature's limit is its highest value in the rows. A [`Product`](super::Product)
/// sets it beside other features:
///
/// ```
/// # use mixseq::{Censored, Gaussian, Product};
/// let density = Product::new(Gaussian::default(), Censored::default().limits([Some(100.0)]), [2]);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Censored {
    gaussian: Gaussian,
    limits: Vec<Option<f64>>,
}

/// With this Gaussian's ridge and priors. Its covariances must have a diagonal structure.
impl From<Gaussian> for Censored {
    fn from(gaussian: Gaussian) -> Self {
        Self { gaussian, limits: Vec::new() }
    }
}

impl Default for Censored {
    fn default() -> Self {
        Gaussian::default().covariance(Covariance::Diagonal).into()
    }
}

impl Censored {
    /// Sets each feature's limit, after any preprocessing; `None` for a feature without one.
    pub fn limits(self, limits: impl IntoIterator<Item = Option<f64>>) -> Self {
        Self { limits: limits.into_iter().collect(), ..self }
    }

    /// Each feature that has a row at its limit, with 1 in those rows and 0 in the others.
    fn reached(&self, x: &[Column]) -> Vec<(usize, f64, Column)> {
        let of_feature = |(j, (x, limit)): (usize, (&Column, &Option<f64>))| {
            let limit = (*limit)?;
            let is_cut = Column::from_fn(|i| f64::from(x[i] >= limit));
            (simd::sum(&is_cut) > 0.0).then_some((j, limit, is_cut))
        };
        x.iter().zip(&self.limits).enumerate().filter_map(of_feature).collect()
    }
}

/// The cluster's feature `j` above `limit`, in its standard deviations.
fn tail(c: &GaussianComponent, j: usize, limit: f64) -> Tail {
    Tail::above((limit - c.mean()[j]) / c.variances()[j].sqrt())
}

fn replace(x: &mut Column, is_cut: &Column, value: f64) {
    simd::update(x, |i, x| if is_cut[i] > 0.0 { value } else { x });
}

impl Density for Censored {
    type Component = GaussianComponent;

    fn name(&self) -> String {
        "censored".into()
    }

    fn initial(&self, data: &Summary) -> Result<GaussianComponent> {
        self.gaussian.initial(data)
    }

    fn n_parameters(&self, k: usize, d: usize) -> usize {
        self.gaussian.n_parameters(k, d)
    }

    fn n_sums(&self, d: usize) -> usize {
        self.gaussian.n_sums(d)
    }

    /// A value at its limit is put at the mean, whose density is then traded for P(x ≥ limit).
    fn ln_density(&self, components: &[GaussianComponent], x: &[Column], out: &mut [Column]) {
        let reached = self.reached(x);
        simd::with_scratch(x.len(), |moved| {
            moved.copy_from_slice(x);
            for (c, out) in components.iter().zip(out) {
                reached
                    .iter()
                    .for_each(|(j, _, is_cut)| replace(&mut moved[*j], is_cut, c.mean()[*j]));
                self.gaussian.ln_density(from_ref(c), moved, from_mut(out));
                for &(j, limit, ref is_cut) in &reached {
                    let ln_peak = -0.5 * (TAU * c.variances()[j]).ln();
                    let trade = tail(c, j, limit).ln_probability - ln_peak;
                    simd::update(out, |i, ln_f| if is_cut[i] > 0.0 { ln_f + trade } else { ln_f });
                }
            }
        });
    }

    /// A value at its limit counts with its mean and variance above that limit.
    fn accumulate(&self, components: &[GaussianComponent], block: Block<'_>, sums: &mut [Sums]) {
        let (reached, d) = (self.reached(block.x), block.x.len());
        simd::with_scratch(d, |moved| {
            moved.copy_from_slice(block.x);
            for ((c, y), sums) in components.iter().zip(block.weights).zip(sums) {
                for &(j, limit, ref is_cut) in &reached {
                    let (tail, variance) = (tail(c, j, limit), c.variances()[j]);
                    replace(&mut moved[j], is_cut, c.mean()[j] + variance.sqrt() * tail.mean);
                    split_moments(&mut sums.values, d).2[j] +=
                        simd::dot(y, is_cut) * variance * tail.variance;
                }
                self.gaussian.accumulate(
                    from_ref(c),
                    Block::new(moved, &[], from_ref(y)),
                    from_mut(sums),
                );
            }
        });
    }

    /// The rows at a limit draw no cluster onto it, so they set no floor.
    fn maximise(
        &self,
        components: &mut [GaussianComponent],
        sums: &[Sums],
        data: &Summary,
    ) -> Result<()> {
        self.gaussian.maximise(components, sums, &data.without_piles())
    }

    fn adapt(&mut self, data: &Dataset) -> Result<()> {
        if self.limits.is_empty() {
            let limit = |j| {
                let highest = data.feature(j).fold(f64::MIN, f64::max);
                // A constant feature has nothing below its limit to go by.
                data.feature(j).any(|x| x < highest).then_some(highest)
            };
            self.limits = (0..data.n_features()).map(limit).collect();
        }
        Ok(())
    }

    fn describe(&self) -> Description {
        let uncut = self.gaussian.describe().with_unplaced_point_masses(self.limits.is_empty());
        let limits = self.limits.iter().enumerate().filter_map(|(j, limit)| Some((j, (*limit)?)));
        limits.fold(uncut, |description, (j, limit)| description.with_point_mass(j, limit))
    }

    fn adjusted(&self, adjustment: Adjustment) -> Option<Self> {
        Some(Self { gaussian: self.gaussian.adjusted(adjustment)?, ..self.clone() })
    }

    deprecated_answers!(adjusted);

    fn sample(&self, c: &GaussianComponent, random: &mut dyn RngCore) -> Option<Vec<f64>> {
        let row = self.gaussian.sample(c, random)?.into_iter().zip(&self.limits);
        Some(row.map(|(x, limit)| limit.map_or(x, |limit| x.min(limit))).collect())
    }

    fn recentre(&self, sums: &mut Sums, from: &GaussianComponent, to: &GaussianComponent) {
        self.gaussian.recentre(sums, from, to);
    }

    fn penalty(&self, components: &[GaussianComponent]) -> f64 {
        self.gaussian.penalty(components)
    }

    fn validate(&self, components: &[GaussianComponent], d: usize) -> Result<()> {
        if !self.gaussian.covariance.is_diagonal() {
            return Err(Error::Unsupported(format!(
                "censored features cannot have the covariance structure `{}`; use a diagonal one, \
                 or give the other features a density of their own in a product",
                self.gaussian.covariance
            )));
        }
        check_length("limits (one a feature)", d, self.limits.len())?;
        self.limits.iter().flatten().try_for_each(|&limit| check_finite("a limit", limit))?;
        self.gaussian.validate(components, d)
    }

    fn collapse(&self, c: &GaussianComponent, rows: f64, data: &Summary) -> Option<f64> {
        self.gaussian.collapse(c, rows, &data.without_piles())
    }
}
