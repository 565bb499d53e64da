//! The mixture model, its builder, and the result of a fit.

mod baseline;
mod builder;
mod display;
pub(crate) mod file;
mod fit;
mod fitting;
mod given;
mod groups;
mod predict;
mod prepared;
mod sample;
mod warning;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

pub use builder::{Builder, MAX_CLUSTERS};
pub(crate) use display::{number, write_table};
pub use fit::Fit;
pub use groups::GroupSummary;
pub use predict::Assignment;
pub(crate) use prepared::Prepared;
pub use warning::Warning;

pub(crate) use crate::error::check_count;
pub(crate) use crate::search::{Settings, StartRecord};

use crate::data::{Dataset, MAX_FEATURES, default_names};
use crate::density::{AnyDensity, Density, Gaussian};
use crate::em::Mixture;
use crate::error::{Result, check_length, require};
use crate::preprocess::Transform;
use crate::proportion::{
    AnyShape, Curves, Handover, Layout, Parameters, Proportions, SigmoidOnsets, Timeline,
};

/// The density Σₖ πₖ(t) fₖ(x), with components of the family `D` and proportions of the model `P`.
///
/// Clusters count from 0. A fit numbers them by appearance, with the cluster that has α = 1 first.
#[derive(Clone, Debug)]
pub struct MixtureModel<D: Density = Gaussian, P = SigmoidOnsets> {
    pub(crate) density: D,
    pub(crate) proportions: P,
    pub(crate) components: Vec<D::Component>,
    pub(crate) layout: Layout,
    pub(crate) theta: Vec<f64>,
    /// Of the features that the density sees.
    pub(crate) feature_names: Vec<String>,
    pub(crate) transform: Option<Transform>,
    pub(crate) metadata: BTreeMap<String, String>,
}

/// A model whose built-in parts are chosen at run time. It loads any file that they have written.
///
/// ```
/// use mixseq::{AnyDensity, AnyModel, AnyShape, Builder, SharedSlope, StudentT};
///
/// let (data, _) = mixseq::paper::draw(1);
/// let density = AnyDensity::from(StudentT::default());
/// let fit = Builder::new(density, AnyShape::from(SharedSlope), 4).n_starts(1).fit(&data)?;
/// assert_eq!(AnyModel::from_json(&fit.to_json()?)?.tau(), fit.tau());
/// # Ok::<(), mixseq::Error>(())
/// ```
pub type AnyModel = MixtureModel<AnyDensity, AnyShape>;

impl<D: Density + Default, P: Proportions + Clone + Default> MixtureModel<D, P> {
    /// Fits `k` clusters with the default settings.
    pub fn fit(data: &Dataset, k: usize) -> Result<Fit<D, P>> {
        Self::builder(k).fit(data)
    }

    /// The default settings for `k` clusters, to be changed.
    pub fn builder(k: usize) -> Builder<D, P> {
        Builder::new(D::default(), P::default(), k)
    }

    /// A model from given parameters, with default parts; see [`Builder::model`].
    pub fn new(
        n_features: usize,
        components: Vec<D::Component>,
        parameters: &[impl AsRef<[f64]>],
        span: RangeInclusive<f64>,
    ) -> Result<Self> {
        Self::builder(components.len()).model(n_features, components, parameters, span)
    }
}

impl<D: Density, P: Proportions + Clone> Builder<D, P> {
    /// A model from given parameters, without a fit.
    ///
    /// `parameters` has a row for each of clusters 2..K, in the order of
    /// [`Proportions::parameters`] and in the user's units. Onsets are read within `span`.
    pub fn model(
        &self,
        n_features: usize,
        components: Vec<D::Component>,
        parameters: &[impl AsRef<[f64]>],
        span: RangeInclusive<f64>,
    ) -> Result<MixtureModel<D, P>> {
        check_count("clusters", self.k, MAX_CLUSTERS)?;
        check_count("features", n_features, MAX_FEATURES)?;
        check_length("components", self.k, components.len())?;
        self.density.validate(&components, n_features)?;
        let timeline = Timeline::new(*span.start(), *span.end(), f64::MAX);
        let sound = span.start() < span.end() && timeline.is_sound();
        require(sound, "the span of time", format!("{span:?}"), "finite and rising")?;
        let layout = Layout::new(&self.proportions, self.k, timeline);
        let values = layout.join(parameters)?;
        let agree =
            layout.split(&values).iter().zip(parameters).all(|(row, given)| row == given.as_ref());
        require(agree, "a shared parameter", "not the same in all clusters", "so")?;
        let model = MixtureModel {
            density: self.density.clone(),
            proportions: self.proportions.clone(),
            components,
            theta: layout.rescaled(&values),
            layout,
            feature_names: default_names(n_features),
            transform: None,
            metadata: BTreeMap::new(),
        };
        model.check_proportions()?;
        Ok(model)
    }
}

impl<D: Density, P: Proportions> MixtureModel<D, P> {
    /// The number of clusters K.
    pub fn n_clusters(&self) -> usize {
        self.components.len()
    }

    /// The names of the features that it takes, before any preprocessing.
    pub fn feature_names(&self) -> &[String] {
        self.transform.as_ref().map_or(&self.feature_names, Transform::input_names)
    }

    /// The density with its settings.
    pub fn density(&self) -> &D {
        &self.density
    }

    /// The proportion model.
    pub fn proportions(&self) -> &P {
        &self.proportions
    }

    /// Each cluster's density parameters, over the features after any preprocessing.
    pub fn components(&self) -> &[D::Component] {
        &self.components
    }

    /// The preprocessing that rows go through.
    pub fn transform(&self) -> Option<&Transform> {
        self.transform.as_ref()
    }

    /// The first and last time of the fitted rows, unless another [span](Builder::span) was set.
    pub fn span(&self) -> RangeInclusive<f64> {
        self.layout.timeline.restore(0.0)..=self.layout.timeline.restore(1.0)
    }

    /// The proportion model's parameters, in the user's units.
    pub fn parameters(&self) -> Parameters<'_> {
        self.layout.parameters(&self.theta)
    }

    fn each(&self, name: &str) -> impl Iterator<Item = f64> {
        let parameters = self.parameters();
        (1..self.n_clusters()).filter_map(move |cluster| parameters.get(name, cluster))
    }

    /// The onsets τ of clusters 2..K; empty if the model has none. With a large β, τ drifts late:
    /// see [`appears`](Self::appears).
    pub fn tau(&self) -> Vec<f64> {
        self.each("tau").collect()
    }

    /// The levels β of clusters 2..K; empty if the model has none.
    pub fn beta(&self) -> Vec<f64> {
        self.each("ln_beta").map(f64::exp).collect()
    }

    /// The slopes γ of clusters 2..K, per unit of time; empty if the model has none.
    pub fn gamma(&self) -> Vec<f64> {
        self.each("ln_gamma").map(f64::exp).collect()
    }

    /// Each cluster's π at `time`. Here, and for `appears` and `handovers`, proportions that read a
    /// context are taken at the covariates' means and in the first group; see
    /// [`at_covariate`](Self::at_covariate) and [`in_group`](Self::in_group).
    pub fn proportions_at(&self, time: f64) -> Vec<f64> {
        let t = self.layout.timeline.rescale(time).clamp(-1e100, 1e100);
        self.curves().ln_at(t).into_iter().map(f64::exp).collect()
    }

    /// When each of the K clusters' π first reaches half of its own peak within the
    /// [`span`](Self::span); empty for a model without time.
    pub fn appears(&self) -> Vec<f64> {
        if self.proportions.uses_time() { self.curves().appears() } else { Vec::new() }
    }

    /// Each time within the [`span`](Self::span) that the likeliest cluster changes.
    pub fn handovers(&self) -> Vec<Handover> {
        if self.proportions.uses_time() { self.curves().handovers() } else { Vec::new() }
    }

    /// The text that is saved with the model under `key`.
    pub fn metadata(&self, key: &str) -> Option<&str> {
        self.metadata.get(key).map(String::as_str)
    }

    /// Sets text to be saved with the model.
    pub fn set_metadata(&mut self, key: impl Into<String>, text: impl Into<String>) {
        self.metadata.insert(key.into(), text.into());
    }

    pub(crate) fn curves(&self) -> Curves<'_> {
        Curves::new(&self.proportions, &self.layout, &self.theta)
    }

    /// The curves in the group of this name, or at the baseline if the model has no such group.
    pub(crate) fn curves_in(&self, group: Option<&str>) -> Curves<'_> {
        let place = self.layout.group_names().iter().position(|name| Some(name.as_str()) == group);
        place.map_or_else(|| self.curves(), |place| self.curves().in_group(place))
    }

    pub(crate) fn mixture(&self) -> Mixture<'_, D> {
        Mixture {
            density: &self.density,
            components: &self.components,
            curves: self.curves(),
            variant: None,
        }
    }

    fn check_proportions(&self) -> Result<()> {
        self.layout.check_baseline()?;
        let values = self.layout.in_user_units(&self.theta);
        let ends = [0.0, 0.5, 1.0].map(|t| self.curves().ln_at(t));
        let sound = values.iter().chain(&self.theta).all(|x| x.abs() < 1e200)
            && !ends.iter().flatten().any(|x| x.is_nan());
        require(sound, "a proportion parameter", "extreme", "small enough to give proportions")
    }
}
