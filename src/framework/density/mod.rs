//! Component densities fₖ(x): what the rows of one cluster look like.
//!
//! To add one, implement [`Component`] (a log-density and a weighted update, row by row) and use
//! it as [`Separate<YourComponent>`]. Implement [`Density`] itself when clusters share parameters,
//! when there are settings, or to work on whole blocks with the kernels in [`crate::simd`].

mod any;
mod axis_variances;
mod categorical;
mod censored;
mod count_knots;
mod counts;
mod coupled;
mod covariance;
mod description;
mod diagonal;
mod floor;
mod gamma;
mod gaps;
mod gaussian;
mod negative_binomial;
mod noise;
mod normal;
mod normal_tail;
mod poisson;
mod priors;
mod product;
mod regression;
mod residuals;
mod separate;
mod shape;
mod spread;
mod student_t;
mod tied;

use std::fmt::Debug;

use rand::RngCore;
use serde::{Deserialize, Serialize};

pub use any::{AnyComponent, AnyDensity};
pub use categorical::{Categorical, CategoricalComponent};
pub use censored::Censored;
pub use covariance::Covariance;
pub use description::{Adjustment, Description, Support};
pub use gamma::{Gamma, GammaComponent};
pub use gaussian::Gaussian;
pub use negative_binomial::{NegativeBinomial, NegativeBinomialComponent};
pub use noise::{NoisyComponent, WithNoise};
pub use normal::GaussianComponent;
pub use poisson::{Poisson, PoissonComponent};
pub use product::{Product, ProductComponent};
pub use regression::{Regression, RegressionComponent};
pub use separate::{Component, Separate};
pub use student_t::{DegreesOfFreedom, StudentT, StudentTComponent};

use crate::data::{Dataset, Input, Summary};
use crate::error::Result;
use crate::simd::Column;

/// A family of densities with its settings; the parameters live in one
/// [`Component`](Self::Component) per cluster.
///
/// An EM iteration calls [`ln_density`](Self::ln_density) and [`accumulate`](Self::accumulate) on
/// each block of rows, from several threads, adds up the resulting [`Sums`], and then calls
/// [`maximise`](Self::maximise) once. The first two must work on any subset of the components.
/// [`crate::check::density`] tests an implementation.
///
/// Write the seven required methods, and [`describe`](Self::describe) to say what the features may
/// be. Each of the others has a default, and one purpose:
///
/// | If the family | Also write |
/// |---|---|
/// | depends on time, covariates or groups | [`context`](Self::context) |
/// | has settings that depend on the rows | [`adapt`](Self::adapt) |
/// | has shapes that no update leads between | [`start_from`](Self::start_from) |
/// | has numbers for the table of a fit | [`estimates`](Self::estimates) |
/// | can draw rows | [`sample`](Self::sample), or [`sample_given`](Self::sample_given) a context |
/// | takes its sums about a current parameter | [`recentre`](Self::recentre) |
/// | has priors | [`penalty`](Self::penalty) |
/// | can be given bad settings or rows | [`validate`](Self::validate), [`check_support`](Self::check_support) |
/// | can shrink onto a few rows | [`collapse`](Self::collapse), [`on_bounds`](Self::on_bounds) |
/// | has a ridge, or a cheaper form for many features | [`adjusted`](Self::adjusted) |
/// | has a background that takes outliers | [`ln_background`](Self::ln_background) |
pub trait Density: Clone + Debug + Send + Sync {
    /// One cluster's parameters. A shared parameter is repeated in each.
    type Component: Clone + Debug + Send + Sync;

    /// The name under which the family is shown and saved.
    fn name(&self) -> String;

    /// A component that roughly covers all the data; every cluster starts from it.
    fn initial(&self, data: &Summary) -> Result<Self::Component>;

    /// The number of free parameters of `k` components over `d` features.
    fn n_parameters(&self, k: usize, d: usize) -> usize;

    /// The length of one cluster's [`Sums::values`], for `d` features.
    fn n_sums(&self, d: usize) -> usize;

    /// Writes ln fₖ(x) to `out[k]`, for a block with one column per feature and then one for each
    /// input of the [`context`](Self::context).
    fn ln_density(&self, components: &[Self::Component], x: &[Column], out: &mut [Column]);

    /// Adds the block's weighted statistics to each cluster's [`Sums::values`].
    fn accumulate(&self, components: &[Self::Component], block: Block<'_>, sums: &mut [Sums]);

    /// The M-step: moves the components so that Q₂ = Σᵢₖ yᵢₖ ln fₖ(xᵢ), less the
    /// [`penalty`](Self::penalty), does not fall. A cluster's weight may be 0.
    fn maximise(
        &self,
        components: &mut [Self::Component],
        sums: &[Sums],
        data: &Summary,
    ) -> Result<()>;

    // Optional: what else the family can do.

    /// What the density takes: each feature's support and point masses, and whether it may be
    /// missing. By default the support is undeclared, and no feature may be missing.
    fn describe(&self) -> Description {
        #[expect(deprecated)]
        Description::default()
            .with_gaps(self.takes_missing())
            .with_unplaced_point_masses(self.has_point_masses())
            .naming_clusters(self.names_clusters())
            .absorbing_outliers(self.absorbs_outliers())
    }

    /// What the density reads of a row beside its features. These follow the features in every
    /// `x`; they do not count in `d`.
    fn context(&self) -> Vec<Input> {
        Vec::new()
    }

    /// Fills in the settings that depend on the rows, such as their groups or a feature's classes,
    /// and leaves any that are filled in already. A fit calls it on its own copy, after
    /// [`check_support`](Self::check_support), and the model keeps that copy.
    fn adapt(&mut self, _data: &Dataset) -> Result<()> {
        Ok(())
    }

    /// Moves an [`initial`](Self::initial) component towards the rows that a start gives its cluster;
    /// see [`Component::start_from`]. Those are copied only when `rows` is called.
    fn start_from(
        &self,
        _component: &mut Self::Component,
        _rows: &dyn Fn() -> Result<Dataset>,
        _data: &Summary,
    ) -> Result<()> {
        Ok(())
    }

    /// Draws one row, if the density can.
    fn sample(&self, _component: &Self::Component, _random: &mut dyn RngCore) -> Option<Vec<f64>> {
        None
    }

    /// Draws the features of a row with this [`context`](Self::context).
    fn sample_given(
        &self,
        component: &Self::Component,
        _context: &[f64],
        random: &mut dyn RngCore,
    ) -> Option<Vec<f64>> {
        self.sample(component, random)
    }

    /// Rewrites sums taken under `from` as though taken under `to`. Needed only if they are
    /// relative to a parameter, as moments about the current mean are.
    fn recentre(&self, _sums: &mut Sums, _from: &Self::Component, _to: &Self::Component) {}

    /// What a prior on the components takes from the objective.
    fn penalty(&self, _components: &[Self::Component]) -> f64 {
        0.0
    }

    // Optional: guards against bad input.

    /// Checks the settings, and that `components` suit them and `d` features.
    fn validate(&self, _components: &[Self::Component], _d: usize) -> Result<()> {
        Ok(())
    }

    /// Checks that the rows lie where the density is defined; by default, in the support that it
    /// [declares](Self::describe).
    fn check_support(&self, data: &Dataset) -> Result<()> {
        self.describe().check_support(data)
    }

    // Optional: advice to the search, and to the account of a fit.

    /// `None` for a sound component. For one that has collapsed onto its `rows` rows, the
    /// log-density per row that it has not earned: the search discounts it, and the fit warns.
    fn collapse(&self, _component: &Self::Component, _rows: f64, _data: &Summary) -> Option<f64> {
        None
    }

    /// The same density with this change to its settings, or `None` if it has no such setting or
    /// is as cheap as it can be. A search for onsets chooses among such versions.
    fn adjusted(&self, adjustment: Adjustment) -> Option<Self> {
        match adjustment {
            #[expect(deprecated)]
            Adjustment::Ridge(ridge) => self.with_ridge(ridge),
            Adjustment::Cheaper => None,
        }
    }

    /// The numbers that a fit's table shows of a cluster, such as its slopes, each with a title. The
    /// titles are made from the names of the `features`, and are the same for every cluster.
    fn estimates(&self, _component: &Self::Component, _features: &[String]) -> Vec<(String, f64)> {
        Vec::new()
    }

    /// The names of the component's parameters that a bound holds.
    fn on_bounds(&self, _component: &Self::Component) -> Vec<String> {
        Vec::new()
    }

    /// The logarithm of a constant term that all the fₖ share and that belongs to no cluster.
    fn ln_background(&self, _components: &[Self::Component]) -> Option<f64> {
        None
    }

    #[doc(hidden)]
    #[deprecated = "use `describe`"]
    fn takes_missing(&self) -> bool {
        false
    }

    #[doc(hidden)]
    #[deprecated = "use `describe`"]
    fn has_point_masses(&self) -> bool {
        false
    }

    #[doc(hidden)]
    #[deprecated = "use `describe`"]
    fn names_clusters(&self) -> bool {
        false
    }

    #[doc(hidden)]
    #[deprecated = "use `describe`"]
    fn absorbs_outliers(&self) -> bool {
        false
    }

    #[doc(hidden)]
    #[deprecated = "use `adjusted`"]
    fn with_ridge(&self, _ridge: f64) -> Option<Self> {
        None
    }
}

/// Checks that `density` can take the features of `data`.
pub(crate) fn check_rows(density: &impl Density, data: &Dataset) -> Result<()> {
    if !density.describe().takes_gaps() {
        data.require_complete(&format!("the density `{}`", density.name()))?;
    }
    density.check_support(data)
}

/// A block of rows after the E-step.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Block<'a> {
    /// The features and then the context, one column each.
    pub x: &'a [Column],
    /// ln fₖ(x) for each cluster, as [`Density::ln_density`] wrote it.
    pub ln_density: &'a [Column],
    /// yₖ for each cluster: the posterior times the row's weight.
    pub weights: &'a [Column],
}

impl<'a> Block<'a> {
    /// Puts a block together, as a density that wraps another must.
    pub fn new(x: &'a [Column], ln_density: &'a [Column], weights: &'a [Column]) -> Self {
        Self { x, ln_density, weights }
    }
}

/// One cluster's statistics. They are plain sums over rows, so that blocks, threads and batches
/// of a stream merge by addition, and the past is forgotten by scaling.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sums {
    /// Σᵢ yᵢₖ, which the engine keeps.
    pub weight: f64,
    /// Whatever the density adds up.
    pub values: Vec<f64>,
}

impl Sums {
    /// Sums with the given content.
    pub fn new(weight: f64, values: Vec<f64>) -> Self {
        Self { weight, values }
    }

    pub(crate) fn zeros<D: Density>(density: &D, k: usize, d: usize) -> Vec<Self> {
        vec![Self::new(0.0, vec![0.0; density.n_sums(d)]); k]
    }

    /// Becomes `keep` · self + `take` · other.
    pub(crate) fn blend(&mut self, keep: f64, take: f64, other: &Self) {
        self.weight = keep * self.weight + take * other.weight;
        for (value, other) in self.values.iter_mut().zip(&other.values) {
            *value = keep * *value + take * other;
        }
    }
}
