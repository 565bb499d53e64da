//! The multivariate Student-t density: a Gaussian whose precision is scaled, row by row, by a
//! hidden u ~ Gamma(ν/2, ν/2).

use std::borrow::Borrow;
use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};
use rand::{Rng, RngCore};
use serde::{Deserialize, Serialize};
use statrs::function::gamma::{digamma, ln_gamma};

use super::description::deprecated_answers;
use super::gaps::Gaps;
use super::shape::solve_shape;
use super::{
    Adjustment, Block, Covariance, Density, Description, Gaussian, GaussianComponent, Sums,
};
use crate::data::Summary;
use crate::error::{Error, Result, check_positive, require};
use crate::simd::{self, Column};

/// How the degrees of freedom ν are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DegreesOfFreedom {
    /// Each cluster's own is estimated.
    #[default]
    PerCluster,
    /// One is estimated for all clusters.
    Shared,
    /// Every cluster has this one.
    Fixed(f64),
}

/// The multivariate Student-t density, whose heavy tails absorb outliers. Features may be missing.
///
/// For priors or held values on the centres and scale matrices, set them on a [`Gaussian`] and
/// convert it with `StudentT::from`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StudentT {
    gaussian: Gaussian,
    degrees_of_freedom: DegreesOfFreedom,
    bounds: (f64, f64),
}

impl From<Gaussian> for StudentT {
    fn from(gaussian: Gaussian) -> Self {
        Self { gaussian, degrees_of_freedom: DegreesOfFreedom::PerCluster, bounds: (0.5, 200.0) }
    }
}

impl Default for StudentT {
    fn default() -> Self {
        Gaussian::default().into()
    }
}

impl StudentT {
    /// Sets the form of the scale matrices; full by default.
    pub fn covariance(self, covariance: Covariance) -> Self {
        Self { gaussian: self.gaussian.covariance(covariance), ..self }
    }

    /// As [`Gaussian::ridge`].
    pub fn ridge(self, ridge: f64) -> Self {
        Self { gaussian: self.gaussian.ridge(ridge), ..self }
    }

    /// Sets how ν is chosen; per cluster by default.
    pub fn degrees_of_freedom(self, degrees_of_freedom: DegreesOfFreedom) -> Self {
        Self { degrees_of_freedom, ..self }
    }

    /// Keeps an estimated ν between `low` and `high`; 0.5 and 200 by default.
    pub fn degrees_of_freedom_bounds(self, low: f64, high: f64) -> Self {
        Self { bounds: (low, high), ..self }
    }

    fn check_bounds(&self) -> Result<()> {
        let (low, high) = self.bounds;
        let name = "a bound on the degrees of freedom";
        check_positive(name, low).and(check_positive(name, high))?;
        require(low <= high, name, high, "at least the lower bound")
    }

    /// ln f = ln f(μ) − (ν + d)/2 · ln(1 + δ/ν).
    pub(super) fn ln_density_of(
        &self,
        components: &[&StudentTComponent],
        x: &[Column],
        out: &mut [Column],
    ) {
        if let Some(gaps) = Gaps::of(x) {
            return components.iter().zip(out).for_each(|(c, out)| c.ln_marginal(&gaps, x, out));
        }
        self.gaussian.distances(&shapes(components), x, out);
        for (c, out) in components.iter().zip(out) {
            let (per_nu, half, ln_peak) = (1.0 / c.nu, (c.nu + x.len() as f64) / 2.0, c.ln_peak);
            simd::update(out, move |_, delta| 1.0 + delta * per_nu);
            simd::ln(out);
            simd::update(out, move |_, ln| ln_peak - half * ln);
        }
    }

    pub(super) fn accumulate_of(
        &self,
        components: &[&StudentTComponent],
        block: Block<'_>,
        sums: &mut [Sums],
    ) {
        if let Some(gaps) = Gaps::of(block.x) {
            for ((c, y), sums) in components.iter().zip(block.weights).zip(sums) {
                self.accumulate_incomplete(c, &gaps, block.x, y, sums);
            }
            return;
        }
        let (d, last) = (block.x.len() as f64, self.gaussian.n_sums(block.x.len()));
        simd::with_scratch(components.len(), |scaled| {
            for (k, (c, u)) in components.iter().zip(&mut *scaled).enumerate() {
                let (y, ln_f) = (&block.weights[k], &block.ln_density[k]);
                let weight = simd::sum(y);
                if weight == 0.0 {
                    *u = Column::ZERO;
                    continue;
                }
                // E u = (ν + d)/(ν + δ), read back from ln f so that δ is not computed twice.
                let (top, per_half, ln_peak) = ((d / c.nu).ln_1p(), 2.0 / (c.nu + d), c.ln_peak);
                simd::update(u, move |i, _| top + (ln_f[i] - ln_peak) * per_half);
                let ln_u = simd::dot(y, u) + weight * c.jensen_gap;
                simd::exp(u);
                simd::update(u, |i, u| u * y[i]);
                sums[k].values[last] += simd::sum(u) - ln_u - weight;
            }
            self.gaussian.add_moments(&shapes(components), block.x, scaled, sums);
        });
    }

    /// With o features seen, E u = (ν + o)/(ν + δ). The gaps' covariance given u is theirs under the
    /// Gaussian over u, so it is weighted by y alone.
    fn accumulate_incomplete(
        &self,
        c: &StudentTComponent,
        gaps: &Gaps,
        x: &[Column],
        y: &Column,
        sums: &mut Sums,
    ) {
        let weight = simd::sum(y);
        if weight == 0.0 {
            return;
        }
        let half = gaps.by_features_seen(|seen| (c.nu + seen) / 2.0);
        let jensen_gap = gaps.by_features_seen(|seen| jensen_gap((c.nu + seen) / 2.0));
        simd::with_scratch(x.len(), |filled| {
            filled.copy_from_slice(x);
            self.gaussian.fill(gaps, &c.shape, filled, y, sums);
            let mut u = Column::ZERO;
            c.shape.distance(filled, &mut u);
            simd::update(&mut u, |i, delta| 2.0 * half[i] / (c.nu + delta));
            let scaled = Column::from_fn(|i| u[i] * y[i]);
            simd::ln(&mut u);
            let ln_u = simd::dot(y, &u) + simd::dot(y, &jensen_gap);
            sums.values[self.gaussian.n_sums(x.len())] += simd::sum(&scaled) - ln_u - weight;
            self.gaussian.add_own_moments(&c.shape, filled, &scaled, sums);
        });
    }

    /// The ν that maximises Q, given Σ y and Σ y (E u − E ln u − 1).
    fn solve(&self, weight: f64, excess: f64) -> f64 {
        2.0 * solve_shape(excess / weight, self.bounds.0 / 2.0, self.bounds.1 / 2.0)
    }
}

/// The parameters of one Student-t cluster.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Plain", try_from = "Plain")]
pub struct StudentTComponent {
    shape: GaussianComponent,
    nu: f64,
    /// ln f(μ).
    ln_peak: f64,
    /// E ln u − ln E u, the same for every row.
    jensen_gap: f64,
}

impl StudentTComponent {
    /// From a centre and scale matrix, and the degrees of freedom.
    pub fn new(shape: GaussianComponent, degrees_of_freedom: f64) -> Result<Self> {
        check_positive("the degrees of freedom", degrees_of_freedom)?;
        let (nu, d) = (degrees_of_freedom, shape.mean().len() as f64);
        // Beyond this, ln(1 + δ/ν) keeps too few digits.
        require(nu <= 1e8, "the degrees of freedom", nu, "at most 1e8; use a Gaussian")?;
        let ln_peak = ln_standard_peak(nu, d) - 0.5 * shape.spread.ln_det;
        Ok(Self { shape, nu, ln_peak, jensen_gap: jensen_gap((nu + d) / 2.0) })
    }

    /// Writes ln f of the features that are seen, which are Student-t with the same ν.
    fn ln_marginal(&self, gaps: &Gaps, x: &[Column], out: &mut Column) {
        let ln_det = gaps.marginal_distance(&self.shape, x, out);
        let half = gaps.by_features_seen(|seen| (self.nu + seen) / 2.0);
        let ln_peak = gaps.by_features_seen(|seen| ln_standard_peak(self.nu, seen));
        simd::update(out, |_, delta| 1.0 + delta / self.nu);
        simd::ln(out);
        simd::update(out, |i, ln| ln_peak[i] - 0.5 * ln_det[i] - half[i] * ln);
    }

    /// The centre μ.
    pub fn mean(&self) -> &DVector<f64> {
        self.shape.mean()
    }

    /// The scale matrix Σ. For ν > 2 the rows' own covariance is ν/(ν − 2) times this.
    pub fn covariance(&self) -> &DMatrix<f64> {
        self.shape.covariance()
    }

    /// The degrees of freedom ν.
    pub fn degrees_of_freedom(&self) -> f64 {
        self.nu
    }
}

/// ln f(μ) over `d` features, where Σ = I.
fn ln_standard_peak(nu: f64, d: f64) -> f64 {
    ln_gamma((nu + d) / 2.0) - ln_gamma(nu / 2.0) - 0.5 * d * (nu * PI).ln()
}

/// E ln u − ln E u for a Gamma variable of this shape.
fn jensen_gap(shape: f64) -> f64 {
    digamma(shape) - shape.ln()
}

#[derive(Serialize, Deserialize)]
struct Plain {
    #[serde(flatten)]
    shape: GaussianComponent,
    degrees_of_freedom: f64,
}

impl From<StudentTComponent> for Plain {
    fn from(component: StudentTComponent) -> Self {
        Self { shape: component.shape, degrees_of_freedom: component.nu }
    }
}

impl TryFrom<Plain> for StudentTComponent {
    type Error = Error;

    fn try_from(plain: Plain) -> Result<Self> {
        Self::new(plain.shape, plain.degrees_of_freedom)
    }
}

fn shapes(components: &[impl Borrow<StudentTComponent>]) -> Vec<&GaussianComponent> {
    components.iter().map(|c| &c.borrow().shape).collect()
}

fn owned_shapes(components: &[StudentTComponent]) -> Vec<GaussianComponent> {
    components.iter().map(|c| c.shape.clone()).collect()
}

impl Density for StudentT {
    type Component = StudentTComponent;

    fn name(&self) -> String {
        "student-t".into()
    }

    fn initial(&self, data: &Summary) -> Result<StudentTComponent> {
        self.check_bounds()?;
        let nu = match self.degrees_of_freedom {
            DegreesOfFreedom::Fixed(nu) => nu,
            _ => 10f64.clamp(self.bounds.0, self.bounds.1),
        };
        StudentTComponent::new(self.gaussian.initial(data)?, nu)
    }

    fn n_parameters(&self, k: usize, d: usize) -> usize {
        self.gaussian.n_parameters(k, d)
            + match self.degrees_of_freedom {
                DegreesOfFreedom::PerCluster => k,
                DegreesOfFreedom::Shared => 1,
                DegreesOfFreedom::Fixed(_) => 0,
            }
    }

    /// The Gaussian moments weighted by y·u, then Σ y (E u − E ln u − 1).
    fn n_sums(&self, d: usize) -> usize {
        self.gaussian.n_sums(d) + 1
    }

    fn ln_density(&self, components: &[StudentTComponent], x: &[Column], out: &mut [Column]) {
        self.ln_density_of(&Vec::from_iter(components), x, out);
    }

    fn accumulate(&self, components: &[StudentTComponent], block: Block<'_>, sums: &mut [Sums]) {
        self.accumulate_of(&Vec::from_iter(components), block, sums);
    }

    fn maximise(
        &self,
        components: &mut [StudentTComponent],
        sums: &[Sums],
        data: &Summary,
    ) -> Result<()> {
        let shapes = self.gaussian.updated(&shapes(components), sums, data)?;
        let excess = |sums: &Sums| sums.values[sums.values.len() - 1];
        let pooled = (sums.iter().map(|s| s.weight).sum(), sums.iter().map(excess).sum());
        for ((c, shape), sums) in components.iter_mut().zip(shapes).zip(sums) {
            let nu = match self.degrees_of_freedom {
                DegreesOfFreedom::Fixed(nu) => nu,
                DegreesOfFreedom::Shared => self.solve(pooled.0, pooled.1),
                DegreesOfFreedom::PerCluster if sums.weight > 0.0 => {
                    self.solve(sums.weight, excess(sums))
                }
                DegreesOfFreedom::PerCluster => c.nu,
            };
            *c = StudentTComponent::new(shape, nu)?;
        }
        Ok(())
    }

    fn describe(&self) -> Description {
        const HEAVY: f64 = 10.0;
        let least = match self.degrees_of_freedom {
            DegreesOfFreedom::Fixed(nu) => nu,
            _ => self.bounds.0,
        };
        self.gaussian.describe().absorbing_outliers(least <= HEAVY)
    }

    fn adjusted(&self, adjustment: Adjustment) -> Option<Self> {
        Some(Self { gaussian: self.gaussian.adjusted(adjustment)?, ..self.clone() })
    }

    deprecated_answers!(adjusted);

    fn validate(&self, components: &[StudentTComponent], d: usize) -> Result<()> {
        self.check_bounds()?;
        self.gaussian.validate(&owned_shapes(components), d)
    }

    fn penalty(&self, components: &[StudentTComponent]) -> f64 {
        self.gaussian.penalty(&owned_shapes(components))
    }

    fn recentre(&self, sums: &mut Sums, from: &StudentTComponent, to: &StudentTComponent) {
        self.gaussian.recentre(sums, &from.shape, &to.shape);
    }

    fn collapse(&self, component: &StudentTComponent, rows: f64, data: &Summary) -> Option<f64> {
        self.gaussian.collapse(&component.shape, rows, data)
    }

    fn on_bounds(&self, component: &StudentTComponent) -> Vec<String> {
        let estimated = !matches!(self.degrees_of_freedom, DegreesOfFreedom::Fixed(_));
        let held = estimated && (component.nu <= self.bounds.0 || component.nu >= self.bounds.1);
        held.then(|| "degrees_of_freedom".to_owned()).into_iter().collect()
    }

    fn sample(&self, c: &StudentTComponent, random: &mut dyn RngCore) -> Option<Vec<f64>> {
        let u: f64 = random.sample(rand_distr::Gamma::new(c.nu / 2.0, 2.0 / c.nu).ok()?);
        Some((c.mean() + c.shape.deviate(random) / u.max(f64::MIN_POSITIVE).sqrt()).data.into())
    }
}
