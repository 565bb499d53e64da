//! A Gaussian whose mean is linear in covariates.

use std::slice::{from_mut, from_ref};

use nalgebra::{DMatrix, DVector};
use rand::RngCore;
use serde::{Deserialize, Serialize};

use super::description::deprecated_answers;
use super::gaps::Gaps;
use super::normal::split_moments;
use super::residuals::least_deviations;
use super::{Adjustment, Block, Density, Description, Gaussian, GaussianComponent, Sums};
use crate::data::{Dataset, Design, Input, Summary};
use crate::error::{Error, Result, check_finite, check_length, require};
use crate::simd::{self, Column};

/// A cluster tells nothing of a slope along which it has less than this share of its covariates'
/// squares; that is rounding.
const FLAT: f64 = 1e-11;
/// Where a covariate has less than this share of its spread to itself, sums of products would lose
/// half of their digits, as with the powers of a year.
const COLLINEAR: f64 = 1e-3;

/// x ~ N(μₖ + Bₖ(z − z₀), Σₖ) for a row's covariates z, whose means in the fitted rows are z₀.
/// Features may be missing.
///
/// ```
/// # use mixseq::{Covariance, Gaussian, Regression};
/// let density = Regression::default().on("load").on_time();
/// let diagonal = Regression::from(Gaussian::default().covariance(Covariance::Diagonal)).on("load");
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Regression {
    gaussian: Gaussian,
    covariates: Vec<Covariate>,
    origin: Vec<f64>,
    /// For nearly collinear covariates, the L of z − z₀ = Lu below its unit diagonal, row by row.
    /// The sums are then taken of the uncorrelated u.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    loadings: Vec<Vec<f64>>,
    /// For each feature, how close to a line some of the rows lie. The default ridge stays below it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    least_deviations: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Covariate {
    Time,
    Named(String),
}

/// With this Gaussian's covariance structure, ridge and prior on the covariances.
impl From<Gaussian> for Regression {
    fn from(gaussian: Gaussian) -> Self {
        Self { gaussian, ..Self::default() }
    }
}

/// The parameters of one regression cluster.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RegressionComponent {
    #[serde(flatten)]
    at_origin: GaussianComponent,
    origin: Vec<f64>,
    slopes: Vec<Vec<f64>>,
}

impl RegressionComponent {
    /// From the Gaussian where the covariates are `origin`, and each feature's slope in each of them.
    pub fn new(
        at_origin: GaussianComponent,
        origin: &[f64],
        slopes: &[impl AsRef<[f64]>],
    ) -> Result<Self> {
        let slopes = slopes.iter().map(|row| row.as_ref().to_vec()).collect();
        let component = Self { at_origin, origin: origin.to_vec(), slopes };
        component.check(origin.len()).map(|()| component)
    }

    fn check(&self, p: usize) -> Result<()> {
        check_length(
            "rows of slopes (one a feature)",
            self.at_origin.mean().len(),
            self.slopes.len(),
        )?;
        for row in self.slopes.iter().chain([&self.origin]) {
            check_length("values (one a covariate)", p, row.len())?;
            row.iter().try_for_each(|&x| check_finite("a regression parameter", x))?;
        }
        Ok(())
    }

    /// The Gaussian of a row whose covariates are the [`origin`](Self::origin).
    pub fn at_origin(&self) -> &GaussianComponent {
        &self.at_origin
    }

    /// The covariates z₀.
    pub fn origin(&self) -> &[f64] {
        &self.origin
    }

    /// B: for each feature, its slope in each covariate, in the user's units.
    pub fn slopes(&self) -> &[Vec<f64>] {
        &self.slopes
    }

    /// Lends x − B(z − z₀), and z − z₀, of a block.
    fn without_trend(&self, block: &[Column], work: impl FnOnce(&mut [Column], &[Column])) {
        let (x, z) = block.split_at(self.slopes.len());
        simd::with_centred(z, &self.origin, |z| {
            simd::with_scratch(x.len(), |level| {
                for ((level, x), slopes) in level.iter_mut().zip(x).zip(&self.slopes) {
                    *level = Column::ZERO;
                    simd::linear_form(z, slopes, level);
                    simd::update(level, |i, trend| x[i] - trend);
                }
                work(level, z);
            });
        });
    }
}

/// A cluster's sums beyond the Gaussian's, with r = x − μ − Bz and z counted from z₀. Where
/// there are loadings, u stands for z.
struct CrossMoments {
    /// Σ y z.
    z: DVector<f64>,
    /// Σ y z zᵀ.
    zz: DMatrix<f64>,
    /// Σ y z rᵀ.
    zr: DMatrix<f64>,
}

impl Covariate {
    fn name(&self) -> &str {
        match self {
            Self::Time => "time",
            Self::Named(name) => name,
        }
    }
}

impl Regression {
    /// Adds the covariate of this name.
    pub fn on(mut self, covariate: impl Into<String>) -> Self {
        self.covariates.push(Covariate::Named(covariate.into()));
        self
    }

    /// Adds the time as a covariate, so that each cluster may drift.
    pub fn on_time(mut self) -> Self {
        self.covariates.push(Covariate::Time);
        self
    }

    /// Lends u for z − z₀.
    fn with_uncorrelated(&self, z: &[Column], work: impl FnOnce(&[Column])) {
        if self.loadings.is_empty() {
            return work(z);
        }
        simd::with_scratch(z.len(), |u| {
            for (a, loadings) in self.loadings.iter().enumerate() {
                let mut shared = Column::ZERO;
                simd::linear_form(&u[..a], loadings, &mut shared);
                u[a] = Column::from_fn(|i| z[a][i] - shared[i]);
            }
            work(u);
        });
    }

    /// Lᵀ, which turns slopes in z into slopes in u.
    fn to_uncorrelated(&self) -> DMatrix<f64> {
        let p = self.covariates.len();
        let loading = |b: usize, a: usize| self.loadings.get(a)?.get(b).copied();
        DMatrix::from_fn(p, p, |b, a| loading(b, a).unwrap_or(f64::from(a == b)))
    }

    /// The mean of a covariate, which must vary.
    fn origin_of(name: &str, values: &[f64], data: &Dataset) -> Result<f64> {
        let varies = values.iter().any(|&z| z != values[0]);
        let wanted = "varied to have a slope; leave it out";
        require(varies, &format!("the covariate `{name}`"), "constant", wanted)?;
        let total: f64 = values.iter().enumerate().map(|(i, z)| data.weight(i) * z).sum();
        let mean = total / data.total_weight();
        let is_in_range = values.iter().map(|z| (z - mean).powi(2)).sum::<f64>().is_normal();
        is_in_range.then_some(mean).ok_or_else(|| Error::OutOfRange { column: name.to_owned() })
    }

    fn cross_moments(&self, sums: &Sums, d: usize) -> CrossMoments {
        let p = self.covariates.len();
        let (z, products) = sums.values[self.gaussian.n_sums(d)..].split_at(p);
        let (zz, zr) = products.split_at(p * p);
        CrossMoments {
            z: DVector::from_column_slice(z),
            zz: DMatrix::from_column_slice(p, p, zz),
            zr: DMatrix::from_row_slice(p, d, &zr[..p * d]),
        }
    }

    /// What least squares adds to Bᵀ. It is the same under any covariance, as every feature has the
    /// same covariates.
    fn step(&self, sums: &Sums, d: usize) -> Option<DMatrix<f64>> {
        let CrossMoments { z, zz, zr } = self.cross_moments(sums, d);
        let (mass, r) = (sums.values[0], &sums.values[1..=d]);
        if mass <= 0.0 {
            return None;
        }
        let per_unit =
            zz.diagonal().map(|square| if square > 0.0 { square.sqrt().recip() } else { 0.0 });
        let scaled = |a: usize, b: usize, value: f64| value * per_unit[a] * per_unit[b];
        let scatter = zz.map_with_location(|a, b, sum| scaled(a, b, sum - z[a] * z[b] / mass));
        let mut eigen = scatter.try_symmetric_eigen(f64::EPSILON, 10_000)?;
        eigen.eigenvalues.apply(|value| *value = if *value > FLAT { value.recip() } else { 0.0 });
        let inverse = eigen.recompose().map_with_location(scaled);
        Some(inverse * zr.map_with_location(|a, j, sum| sum - z[a] * r[j] / mass))
    }

    /// Rewrites the sums for the residuals r − `step`ᵀz.
    fn tilt(&self, sums: &mut Sums, step: &DMatrix<f64>) {
        let (p, d) = step.shape();
        let CrossMoments { z, zz, zr } = self.cross_moments(sums, d);
        let tilted = &zr - zz * step;
        let (_, first, second) = split_moments(&mut sums.values, d);
        first.iter_mut().zip(step.tr_mul(&z).iter()).for_each(|(first, part)| *first -= part);
        for ((a, b), value) in self.gaussian.covariance.entries(d).zip(second) {
            *value -= step.column(a).dot(&tilted.column(b)) + zr.column(a).dot(&step.column(b));
        }
        let start = self.gaussian.n_sums(d) + p + p * p;
        sums.values[start..][..p * d].copy_from_slice(tilted.transpose().as_slice());
    }
}

fn at_origins(components: &[RegressionComponent]) -> Vec<GaussianComponent> {
    components.iter().map(|c| c.at_origin.clone()).collect()
}

impl Density for Regression {
    type Component = RegressionComponent;

    fn name(&self) -> String {
        "regression".into()
    }

    fn initial(&self, data: &Summary) -> Result<RegressionComponent> {
        let slopes = vec![vec![0.0; self.origin.len()]; data.n_features()];
        RegressionComponent::new(self.gaussian.initial(data)?, &self.origin, &slopes)
    }

    fn n_parameters(&self, k: usize, d: usize) -> usize {
        self.gaussian.n_parameters(k, d) + k * d * self.covariates.len()
    }

    /// The Gaussian moments of the residuals, then the cross moments, each matrix row by row. With
    /// loadings there is one more, always 0: a release that knows none then refuses a stream's sums,
    /// and does not take them for sums of z.
    fn n_sums(&self, d: usize) -> usize {
        let p = self.covariates.len();
        self.gaussian.n_sums(d) + p * (1 + p + d) + usize::from(!self.loadings.is_empty())
    }

    fn ln_density(&self, components: &[RegressionComponent], x: &[Column], out: &mut [Column]) {
        for (c, out) in components.iter().zip(out) {
            c.without_trend(x, |level, _| {
                self.gaussian.ln_density(from_ref(&c.at_origin), level, from_mut(out))
            });
        }
    }

    fn accumulate(&self, components: &[RegressionComponent], block: Block<'_>, sums: &mut [Sums]) {
        let p = self.covariates.len();
        let d = block.x.len() - p;
        let gaps = Gaps::of(&block.x[..d]);
        let clusters = components.iter().zip(block.weights).zip(sums);
        for ((c, y), sums) in clusters.filter(|((_, y), _)| simd::sum(y) > 0.0) {
            c.without_trend(block.x, |level, z| {
                if let Some(gaps) = &gaps {
                    self.gaussian.fill(gaps, &c.at_origin, level, y, sums);
                }
                self.gaussian.add_own_moments(&c.at_origin, level, y, sums);
                let (of_z, products) = sums.values[self.gaussian.n_sums(d)..].split_at_mut(p);
                let (zz, zr) = products.split_at_mut(p * p);
                self.with_uncorrelated(z, |z| {
                    simd::add_weighted_sums(z, y, of_z);
                    simd::with_centred(level, c.at_origin.mean().as_slice(), |r| {
                        for ((own, zz), zr) in z.iter().zip(zz.chunks_mut(p)).zip(zr.chunks_mut(d))
                        {
                            let weighted = Column::from_fn(|i| y[i] * own[i]);
                            simd::add_weighted_sums(z, &weighted, zz);
                            simd::add_weighted_sums(r, &weighted, zr);
                        }
                    });
                });
            });
        }
    }

    fn maximise(
        &self,
        components: &mut [RegressionComponent],
        sums: &[Sums],
        data: &Summary,
    ) -> Result<()> {
        let (mut sums, to_uncorrelated) = (sums.to_vec(), self.to_uncorrelated());
        for (c, sums) in components.iter_mut().zip(&mut sums) {
            let Some(mut step) = self.step(sums, data.n_features()) else { continue };
            self.tilt(sums, &step);
            to_uncorrelated.solve_upper_triangular_unchecked_mut(&mut step);
            c.slopes.iter_mut().flatten().zip(&step).for_each(|(slope, step)| *slope += step);
        }
        let mut updated = at_origins(components);
        self.gaussian.maximise(
            &mut updated,
            &sums,
            &data.with_narrow_parts(&self.least_deviations),
        )?;
        components.iter_mut().zip(updated).for_each(|(c, at_origin)| c.at_origin = at_origin);
        Ok(())
    }

    fn context(&self) -> Vec<Input> {
        let input = |covariate: &Covariate| match covariate {
            Covariate::Time => Input::Time,
            Covariate::Named(name) => Input::covariate(name),
        };
        self.covariates.iter().map(input).collect()
    }

    fn adapt(&mut self, data: &Dataset) -> Result<()> {
        let inputs = self.context();
        data.require_context(&inputs)?;
        if self.origin.len() >= inputs.len() {
            return Ok(());
        }
        let columns = data.numeric_inputs(&inputs);
        for (covariate, values) in self.covariates.iter().zip(&columns).skip(self.origin.len()) {
            self.origin.push(Self::origin_of(covariate.name(), values, data)?);
        }
        let weights: Vec<f64> = (0..data.n_rows()).map(|i| data.weight(i)).collect();
        let design = Design::new(&columns, &weights);
        self.loadings =
            if design.least_own_share < COLLINEAR { design.loadings } else { Vec::new() };
        self.least_deviations = least_deviations(data, &inputs)?;
        Ok(())
    }

    fn estimates(&self, c: &RegressionComponent, features: &[String]) -> Vec<(String, f64)> {
        let mut estimates = Vec::new();
        for (feature, slopes) in features.iter().zip(&c.slopes) {
            let names =
                self.covariates.iter().map(|z| format!("slope of {feature} on {}", z.name()));
            estimates.extend(names.zip(slopes.iter().copied()));
        }
        estimates
    }

    fn describe(&self) -> Description {
        self.gaussian.describe()
    }

    fn adjusted(&self, adjustment: Adjustment) -> Option<Self> {
        Some(Self { gaussian: self.gaussian.adjusted(adjustment)?, ..self.clone() })
    }

    deprecated_answers!(adjusted);

    fn sample_given(
        &self,
        c: &RegressionComponent,
        context: &[f64],
        random: &mut dyn RngCore,
    ) -> Option<Vec<f64>> {
        let trend = |slopes: &[f64]| -> f64 {
            slopes.iter().zip(context).zip(&c.origin).map(|((b, z), z0)| b * (z - z0)).sum()
        };
        let level = self.gaussian.sample(&c.at_origin, random)?;
        Some(level.iter().zip(&c.slopes).map(|(x, slopes)| x + trend(slopes)).collect())
    }

    fn recentre(&self, sums: &mut Sums, from: &RegressionComponent, to: &RegressionComponent) {
        let (p, d) = (self.covariates.len(), to.slopes.len());
        let step = DMatrix::from_fn(p, d, |a, j| to.slopes[j][a] - from.slopes[j][a]);
        self.tilt(sums, &(self.to_uncorrelated() * step));
        self.gaussian.recentre(sums, &from.at_origin, &to.at_origin);
        let shift = to.at_origin.mean() - from.at_origin.mean();
        let (z, products) = sums.values[self.gaussian.n_sums(d)..].split_at_mut(p);
        for (zr, z) in products[p * p..].chunks_mut(d).zip(z) {
            zr.iter_mut().zip(&shift).for_each(|(zr, shift)| *zr -= *z * shift);
        }
    }

    fn penalty(&self, components: &[RegressionComponent]) -> f64 {
        self.gaussian.penalty(&at_origins(components))
    }

    fn validate(&self, components: &[RegressionComponent], d: usize) -> Result<()> {
        if self.describe().names_clusters() {
            let cause =
                "a regression cannot have priors on its centres, nor held values; leave them out";
            return Err(Error::Unsupported(cause.into()));
        }
        let p = self.covariates.len();
        require(p > 0, "the number of a regression's covariates", p, "at least 1")?;
        let is_distinct = (0..p).all(|at| !self.covariates[..at].contains(&self.covariates[at]));
        require(is_distinct, "a regression's covariate", "given twice", "given once")?;
        let is_triangle = self.loadings.is_empty() || self.loadings.iter().map(Vec::len).eq(0..p);
        require(
            is_triangle,
            "a regression's loadings",
            "misshapen",
            "a triangle, as they were saved",
        )?;
        components.iter().try_for_each(|c| c.check(p))?;
        self.gaussian.validate(&at_origins(components), d)
    }

    /// Each slope takes two rows, as a mean does.
    fn collapse(&self, c: &RegressionComponent, rows: f64, data: &Summary) -> Option<f64> {
        let spare = (rows - 2.0 * self.covariates.len() as f64).max(0.0);
        self.gaussian.collapse(&c.at_origin, spare, &data.with_narrow_parts(&self.least_deviations))
    }
}
