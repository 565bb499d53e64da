//! Concomitant variables: ln αₖ(t, z) = ln αₖ(t) + bₖ·(z − z̄).

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Parameter, Proportions, Rise, SigmoidOnsets, nested};
use crate::data::{Dataset, Input};
use crate::error::{Error, Result, require};
use crate::simd::{self, Column};

/// A proportion model whose levels also follow covariates, such as the load.
///
/// Around [`Constant`](super::Constant) it is the multinomial logit of Dayton and Macready, and
/// around [`SigmoidOnsets`] each β depends on the covariates. The parameter `effect_NAME` is the
/// change in log-odds for one unit of a covariate, and the others hold at the covariates' means.
///
/// ```
/// use mixseq::{Builder, Constant, Dataset, Gaussian, WithCovariates};
///
/// let load: Vec<f64> = (0..400).map(|i| f64::from(i % 20)).collect();
/// let is_loud = |i: usize| load[i] + (i % 7) as f64 > 12.0;
/// let rows = (0..400).map(|i| [(i as f64).sin() + if is_loud(i) { 9.0 } else { 0.0 }]);
/// let data = Dataset::from_rows(rows)?.with_covariate("load", &load)?;
///
/// let logit = WithCovariates::new(Constant, ["load"]);
/// let fit = Builder::new(Gaussian::default(), logit, 2).fit(&data)?;
/// assert!(fit.parameters().get("effect_load", 1).is_some_and(|effect| effect.abs() > 0.5));
/// # Ok::<(), mixseq::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(bound(
    serialize = "P: Proportions + Serialize",
    deserialize = "P: Proportions + DeserializeOwned"
))]
pub struct WithCovariates<P = SigmoidOnsets> {
    #[serde(with = "nested")]
    shape: P,
    covariates: Vec<Covariate>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Covariate {
    name: String,
    /// The mean and standard deviation in the fitted rows. Effects are optimised on z-scores, so
    /// that a covariate's unit and origin do not change a fit.
    moments: Option<(f64, f64)>,
}

impl Covariate {
    fn centre_and_scale(&self) -> (f64, f64) {
        self.moments.unwrap_or((0.0, 1.0))
    }

    fn moments_in(&self, data: &Dataset) -> Result<(f64, f64)> {
        let name = self.name.clone();
        let values = data.covariate(&name).ok_or(Error::NoCovariate { name })?;
        let varies = values.iter().any(|&z| z != values[0]);
        let title = format!("the covariate `{}`", self.name);
        require(varies, &title, "the same in every row", "one that varies; leave it out")?;

        let average = |term: &dyn Fn(f64) -> f64| {
            let weighted = values.iter().enumerate().map(|(i, &z)| data.weight(i) * term(z));
            weighted.sum::<f64>() / data.total_weight()
        };
        let mean = average(&|z| z);
        let deviation = average(&|z| (z - mean).powi(2)).sqrt();
        if !deviation.is_normal() {
            return Err(Error::OutOfRange { column: self.name.clone() });
        }
        Ok((mean, deviation))
    }
}

impl<P> WithCovariates<P> {
    /// `shape`, with an effect of each of the named covariates.
    pub fn new(shape: P, covariates: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let covariate = |name: String| Covariate { name, moments: None };
        Self { shape, covariates: covariates.into_iter().map(Into::into).map(covariate).collect() }
    }

    /// The model at the covariates' means.
    pub fn shape(&self) -> &P {
        &self.shape
    }

    /// Parameters or inputs, as those of the inner model and then one for each covariate.
    fn split<'a, T>(&self, all: &'a [T]) -> (&'a [T], &'a [T]) {
        all.split_at(all.len() - self.covariates.len())
    }
}

impl<P: Proportions> Proportions for WithCovariates<P> {
    fn parameters(&self) -> Vec<Parameter> {
        let effect = |covariate: &Covariate| {
            let (_, scale) = covariate.centre_and_scale();
            Parameter::effect("effect", scale).named(&format!("effect_{}", covariate.name))
        };
        self.shape.parameters().into_iter().chain(self.covariates.iter().map(effect)).collect()
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        [self.shape.guess(rise), vec![0.0; self.covariates.len()]].concat()
    }

    fn context(&self) -> Vec<Input> {
        let own = self.covariates.iter().map(|covariate| Input::covariate(&covariate.name));
        self.shape.context().into_iter().chain(own).collect()
    }

    fn ln_alpha(&self, theta: &[f64], t: f64, gradient: &mut [f64]) -> f64 {
        if self.covariates.is_empty() { self.shape.ln_alpha(theta, t, gradient) } else { f64::NAN }
    }

    fn ln_alpha_given(&self, theta: &[f64], t: f64, context: &[f64], gradient: &mut [f64]) -> f64 {
        let ((theta, effects), (context, z)) = (self.split(theta), self.split(context));
        let (gradient, by_effects) = gradient.split_at_mut(theta.len());
        let mut value = self.shape.ln_alpha_given(theta, t, context, gradient);
        for (j, covariate) in self.covariates.iter().enumerate() {
            let (centre, scale) = covariate.centre_and_scale();
            by_effects[j] = (z[j] - centre) / scale;
            value += effects[j] * by_effects[j];
        }
        value
    }

    fn ln_alpha_block_given(
        &self,
        theta: &[f64],
        t: &Column,
        context: &[Column],
        value: &mut Column,
        gradient: &mut [Column],
    ) {
        let ((theta, effects), (context, z)) = (self.split(theta), self.split(context));
        let (gradient, by_effects) = gradient.split_at_mut(theta.len().min(gradient.len()));
        self.shape.ln_alpha_block_given(theta, t, context, value, gradient);
        let mut score = Column::ZERO;
        for (j, covariate) in self.covariates.iter().enumerate() {
            let (centre, scale) = covariate.centre_and_scale();
            let (z, effect) = (&z[j], effects[j]);
            simd::update(&mut score, move |i, _| (z[i] - centre) / scale);
            simd::update(value, |i, value| value + effect * score[i]);
            if let Some(by_effect) = by_effects.get_mut(j) {
                *by_effect = score;
            }
        }
    }

    fn adapt(&mut self, data: &Dataset) -> Result<()> {
        for (at, Covariate { name, .. }) in self.covariates.iter().enumerate() {
            let is_first = self.covariates[..at].iter().all(|other| other.name != *name);
            require(is_first, &format!("the covariate `{name}`"), "repeated", "listed once")?;
        }
        for covariate in self.covariates.iter_mut().filter(|it| it.moments.is_none()) {
            covariate.moments = Some(covariate.moments_in(data)?);
        }
        self.shape.adapt(data)
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.shape.breakpoints()
    }

    fn name(&self) -> String {
        if !self.shape.uses_time() && self.shape.is_linear() {
            return "covariate-logit".into();
        }
        format!("{}+covariates", self.shape.name())
    }

    fn uses_time(&self) -> bool {
        self.shape.uses_time()
    }

    fn is_linear(&self) -> bool {
        self.shape.is_linear()
    }
}
