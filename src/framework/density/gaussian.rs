//! The Gaussian density, and the moments and M-step that Student-t shares with it.

use std::f64::consts::TAU;
use std::sync::Arc;

use nalgebra::DVector;
use rand::RngCore;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::description::deprecated_answers;
use super::floor::Ridge;
use super::gaps::Gaps;
use super::normal::split_moments;
use super::priors::{Prior, Priors, matrix};
use super::spread::Spread;
use super::{
    Adjustment, Block, Covariance, Density, Description, GaussianComponent, Sums, Support, coupled,
    diagonal, tied,
};
use crate::data::Summary;
use crate::error::{Result, check_length, check_non_negative, require};
use crate::simd::{self, Column, packed_index};

/// The multivariate Gaussian density. Features may be missing.
///
/// ```
/// # use mixseq::{Covariance, Gaussian};
/// let density = Gaussian::default().covariance(Covariance::Tied).centre_prior(1, [2.0, 3.0], 50.0);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Gaussian {
    pub(super) covariance: Covariance,
    #[serde(flatten)]
    ridge: Ridge,
    priors: Priors,
}

impl Default for Gaussian {
    fn default() -> Self {
        Self { covariance: Covariance::Full, ridge: Ridge::default(), priors: Priors::default() }
    }
}

impl Gaussian {
    /// Sets the structure of the covariances; full by default.
    pub fn covariance(self, covariance: Covariance) -> Self {
        Self { covariance, ..self }
    }

    /// Keeps a cluster's variance, in every direction, at or above this share of the features' own
    /// variances. By default it is 1e-6, or less for a feature that has a far narrower part.
    ///
    /// Values that many rows share, as in counts or where a sensor saturates, set a floor too.
    /// A ridge of 0 turns both off.
    pub fn ridge(self, ridge: f64) -> Self {
        Self { ridge: Ridge::fixed(ridge), ..self }
    }

    /// Draws the mean of `cluster` (from 0) towards `centre`, as `strength` rows there would.
    pub fn centre_prior(
        mut self,
        cluster: usize,
        centre: impl AsRef<[f64]>,
        strength: f64,
    ) -> Self {
        self.priors.centres.insert(cluster, Prior { guess: centre.as_ref().to_vec(), strength });
        self
    }

    /// Draws every covariance towards the matrix with these `rows`, as `strength` rows with that
    /// spread would: the inverse-Wishart prior with that mode.
    pub fn covariance_prior(mut self, rows: &[impl AsRef<[f64]>], strength: f64) -> Self {
        self.priors.covariance = Some(Prior { guess: owned(rows), strength });
        self
    }

    /// Holds the mean of `cluster` (from 0) at `centre`; it is then not counted as a parameter.
    pub fn hold_centre(mut self, cluster: usize, centre: impl AsRef<[f64]>) -> Self {
        self.priors.held_centres.insert(cluster, centre.as_ref().to_vec());
        self
    }

    /// Holds the covariance of `cluster` (from 0); it is then not counted as a parameter.
    pub fn hold_covariance(mut self, cluster: usize, rows: &[impl AsRef<[f64]>]) -> Self {
        self.priors.held_covariances.insert(cluster, owned(rows));
        self
    }

    /// Writes δₖ = (x − μₖ)ᵀ Σₖ⁻¹ (x − μₖ).
    pub(super) fn distances(
        &self,
        components: &[&GaussianComponent],
        x: &[Column],
        out: &mut [Column],
    ) {
        if self.covariance.is_diagonal() {
            return diagonal::distances(components, x, out);
        }
        if self.shares_work(components.len(), x.len()) && tied::distances(components, x, out) {
            return;
        }
        components.iter().zip(out).for_each(|(c, out)| c.distance(x, out));
    }

    pub(super) fn ln_density_of(
        &self,
        components: &[&GaussianComponent],
        x: &[Column],
        out: &mut [Column],
    ) {
        // The distances show any gaps, so complete rows need no search for them.
        self.distances(components, x, out);
        if simd::has_nan(out) {
            return ln_marginals(components, x, out);
        }
        for (c, out) in components.iter().zip(out) {
            let constant = -0.5 * (x.len() as f64 * TAU.ln() + c.spread.ln_det);
            simd::update(out, move |_, delta| constant - 0.5 * delta);
        }
    }

    /// Whether the clusters have one covariance, and are many and wide enough to gain by it.
    fn shares_work(&self, k: usize, d: usize) -> bool {
        self.covariance == Covariance::Tied && k > 1 && d > 4
    }

    pub(super) fn accumulate_of(
        &self,
        components: &[&GaussianComponent],
        block: Block<'_>,
        sums: &mut [Sums],
    ) {
        if self.covariance.is_diagonal() {
            return diagonal::add_moments(components, block.x, block.weights, sums);
        }
        let Some(gaps) = Gaps::of(block.x) else {
            return self.add_moments(components, block.x, block.weights, sums);
        };
        for ((c, y), sums) in components.iter().zip(block.weights).zip(sums) {
            if simd::sum(y) > 0.0 {
                simd::with_scratch(block.x.len(), |x| {
                    x.copy_from_slice(block.x);
                    self.fill(&gaps, c, x, y, sums);
                    self.add_own_moments(c, x, y, sums);
                });
            }
        }
    }

    /// Puts the gaps of `x` at their means given the other features, and adds their covariances
    /// given those, weighted by `y`, to the second moments.
    pub(super) fn fill(
        &self,
        gaps: &Gaps,
        c: &GaussianComponent,
        x: &mut [Column],
        y: &Column,
        sums: &mut Sums,
    ) {
        let second = split_moments(&mut sums.values, x.len()).2;
        let is_diagonal = self.covariance.is_diagonal();
        gaps.fill(
            c,
            x,
            |i| y[i] > 0.0,
            |i, (a, b), covariance| {
                second[if is_diagonal { a } else { packed_index(a, b) }] += y[i] * covariance;
            },
        );
    }

    /// Adds Σ w, Σ w (x − μ) and Σ w (x − μ)(x − μ)ᵀ of complete rows, each about the cluster's
    /// current mean.
    pub(super) fn add_moments(
        &self,
        components: &[&GaussianComponent],
        x: &[Column],
        weights: &[Column],
        sums: &mut [Sums],
    ) {
        if self.shares_work(components.len(), x.len())
            && tied::add_moments(components, x, weights, sums)
        {
            return;
        }
        for ((c, w), sums) in components.iter().zip(weights).zip(sums) {
            self.add_own_moments(c, x, w, sums);
        }
    }

    /// [`add_moments`](Self::add_moments) for one cluster.
    pub(super) fn add_own_moments(
        &self,
        c: &GaussianComponent,
        x: &[Column],
        w: &Column,
        sums: &mut Sums,
    ) {
        let (weight, d) = (simd::sum(w), x.len());
        if weight == 0.0 {
            return;
        }
        let (mass, first, second) = split_moments(&mut sums.values, d);
        *mass += weight;
        if self.covariance.is_diagonal() {
            simd::add_diagonal_moments(x, c.mean().as_slice(), w, first, &mut second[..d]);
        } else {
            let is_near = c.whitened.as_ref().is_some_and(|whitened| whitened.kernel.is_near());
            let add = if is_near { simd::add_near_moments } else { simd::add_moments };
            add(x, c.mean().as_slice(), w, first, &mut second[..d * (d + 1) / 2]);
        }
    }

    /// Moves moments to a centre that lies `step` away: S − step·sᵀ − s·stepᵀ + n·step·stepᵀ.
    fn shift(&self, values: &mut [f64], step: &DVector<f64>) {
        let (&mut mass, first, second) = split_moments(values, step.len());
        for ((a, b), value) in self.covariance.entries(step.len()).zip(second) {
            *value += (mass * step[a] - first[a]) * step[b] - step[a] * first[b];
        }
        first.iter_mut().zip(step).for_each(|(first, step)| *first -= mass * step);
    }

    /// Cluster `k`'s new mean, and the entries of its scatter about that mean.
    fn centre_and_scatter(
        &self,
        k: usize,
        old: &DVector<f64>,
        sums: &Sums,
    ) -> (DVector<f64>, DVector<f64>) {
        let d = old.len();
        let mut values = sums.values[..self.n_sums(d)].to_vec();
        let first = DVector::from_column_slice(&values[1..=d]);
        let mean = self.priors.centre(k, old, values[0], &first);
        self.shift(&mut values, &(&mean - old));
        let mut scatter = values.split_off(1 + d);
        self.priors.add_centre_scatter(k, &mean, self.covariance, &mut scatter);
        (mean, scatter.into())
    }

    /// The M-step: μₖ = Σ w x / Σ w and Σₖ = Σ w (x − μₖ)(x − μₖ)ᵀ / Σ y, within the structure and
    /// with any priors.
    pub(super) fn updated(
        &self,
        components: &[&GaussianComponent],
        sums: &[Sums],
        data: &Summary,
    ) -> Result<Vec<GaussianComponent>> {
        let form = self.covariance;
        // A small factorisation is over before another thread has woken.
        let together = if data.n_features() < 16 || form.is_diagonal() { usize::MAX } else { 1 };
        let moments = (components.par_iter().zip(sums).enumerate().with_min_len(together))
            .map(|(k, (c, sums))| self.centre_and_scatter(k, c.mean(), sums));
        let estimate = |k: usize, scatter, rows| {
            let held = self.priors.held_covariances.get(&k);
            match (held, self.priors.sample_covariance(form, scatter, rows)) {
                (Some(held), _) => Spread::of(matrix(held)).map(Arc::new),
                (None, Some(sample)) => form.estimate(sample, self.ridge, data).map(Arc::new),
                (None, None) => Ok(components[k].spread.clone()),
            }
        };
        if form.is_separate() {
            let each = |(k, (mean, scatter)): (usize, _)| {
                GaussianComponent::about(mean, estimate(k, scatter, sums[k].weight)?)
            };
            return moments.enumerate().map(each).collect::<Vec<_>>().into_iter().collect();
        }
        let (means, scatters): (Vec<_>, Vec<_>) = moments.unzip();
        let spreads = if form.is_shared() {
            let rows = sums.iter().map(|sums| sums.weight).sum();
            vec![estimate(0, scatters.into_iter().sum(), rows)?; means.len()]
        } else {
            let cluster =
                |((c, scatter), sums): ((&&GaussianComponent, _), &Sums)| coupled::Cluster {
                    rows: sums.weight + self.priors.imagined_rows(),
                    sample: self.priors.sample_covariance(form, scatter, sums.weight),
                    current: c.spread.clone(),
                };
            let clusters: Vec<_> = components.iter().zip(scatters).zip(sums).map(cluster).collect();
            coupled::estimate(form, &clusters, self.ridge, data)?
        };
        means
            .into_iter()
            .zip(spreads)
            .map(|(mean, spread)| GaussianComponent::about(mean, spread))
            .collect()
    }
}

/// Writes ln f of the features that are seen.
fn ln_marginals(components: &[&GaussianComponent], x: &[Column], out: &mut [Column]) {
    let gaps = Gaps::find(x);
    let seen = gaps.by_features_seen(|seen| seen);
    for (c, out) in components.iter().zip(out) {
        let ln_det = gaps.marginal_distance(c, x, out);
        simd::update(out, |i, delta| -0.5 * (seen[i] * TAU.ln() + ln_det[i] + delta));
    }
}

fn owned(rows: &[impl AsRef<[f64]>]) -> Vec<Vec<f64>> {
    rows.iter().map(|row| row.as_ref().to_vec()).collect()
}

fn each(components: &[GaussianComponent]) -> Vec<&GaussianComponent> {
    components.iter().collect()
}

impl Density for Gaussian {
    type Component = GaussianComponent;

    fn name(&self) -> String {
        "gaussian".into()
    }

    fn initial(&self, data: &Summary) -> Result<GaussianComponent> {
        check_non_negative("the ridge", self.ridge.share)?;
        let variances = DVector::from_column_slice(&data.variance);
        let spread = self.covariance.estimate_diagonal(variances, self.ridge, data)?;
        GaussianComponent::about(DVector::from_column_slice(&data.mean), Arc::new(spread))
    }

    fn n_parameters(&self, k: usize, d: usize) -> usize {
        let centres = k.saturating_sub(self.priors.held_centres.len());
        let covariances = k.saturating_sub(self.priors.held_covariances.len());
        centres * d + self.covariance.n_parameters(covariances, d)
    }

    fn n_sums(&self, d: usize) -> usize {
        1 + d + if self.covariance.is_diagonal() { d } else { d * (d + 1) / 2 }
    }

    fn ln_density(&self, components: &[GaussianComponent], x: &[Column], out: &mut [Column]) {
        self.ln_density_of(&each(components), x, out);
    }

    fn accumulate(&self, components: &[GaussianComponent], block: Block<'_>, sums: &mut [Sums]) {
        self.accumulate_of(&each(components), block, sums);
    }

    fn maximise(
        &self,
        components: &mut [GaussianComponent],
        sums: &[Sums],
        data: &Summary,
    ) -> Result<()> {
        let updated = self.updated(&each(components), sums, data)?;
        components.iter_mut().zip(updated).for_each(|(old, new)| *old = new);
        Ok(())
    }

    fn describe(&self) -> Description {
        Description::of(Support::Real)
            .with_gaps(true)
            .naming_clusters(self.priors.named_clusters().next().is_some())
    }

    fn adjusted(&self, adjustment: Adjustment) -> Option<Self> {
        match adjustment {
            Adjustment::Ridge(ridge) => Some(self.clone().ridge(ridge)),
            // A held covariance keeps the structure that it was given in.
            Adjustment::Cheaper if !self.priors.held_covariances.is_empty() => None,
            Adjustment::Cheaper => Some(self.clone().covariance(self.covariance.uncorrelated()?)),
        }
    }

    deprecated_answers!(adjusted);

    fn validate(&self, components: &[GaussianComponent], d: usize) -> Result<()> {
        check_non_negative("the ridge", self.ridge.share)?;
        for c in components {
            check_length("coordinates in a mean", d, c.mean().len())?;
            let fits = self.covariance.admits(&c.spread, &components[0].spread);
            require(fits, "a covariance", "of another form", &self.covariance.to_string())?;
        }
        self.priors.validate(self.covariance, components.len(), d)
    }

    fn penalty(&self, components: &[GaussianComponent]) -> f64 {
        self.priors.penalty(self.covariance, &each(components))
    }

    fn recentre(&self, sums: &mut Sums, from: &GaussianComponent, to: &GaussianComponent) {
        self.shift(&mut sums.values, &(to.mean() - from.mean()));
    }

    fn collapse(&self, component: &GaussianComponent, rows: f64, data: &Summary) -> Option<f64> {
        let rows = rows + self.priors.imagined_rows();
        self.covariance.collapse(&component.spread, rows, self.ridge, data)
    }

    fn sample(&self, component: &GaussianComponent, random: &mut dyn RngCore) -> Option<Vec<f64>> {
        Some((component.mean() + component.deviate(random)).data.into())
    }
}
