//! A product of categorical densities, one per feature.

use rand::distr::weighted::WeightedIndex;
use rand::{Rng, RngCore};
use serde::{Deserialize, Serialize};

use super::counts::{LEAST_RATE, require_counts};
use super::description::deprecated_answers;
use super::{Block, Density, Description, Sums, Support};
use crate::data::{Dataset, Summary};
use crate::error::{Error, Result, check_count, check_length, require};
use crate::simd::Column;

/// A feature with more classes is an identifier or a measurement.
const MAX_CLASSES: usize = 1000;
/// How far from 1 given probabilities may sum.
const ROUNDING: f64 = 1e-9;

/// Independent features that each name a class, by its number from 0. Features may be missing.
///
/// By default a feature's classes run to the highest number in the rows.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Categorical {
    classes: Vec<Vec<String>>,
}

impl Categorical {
    /// With the names of each feature's classes, which a saved model keeps.
    pub fn new(classes: impl IntoIterator<Item: IntoIterator<Item: Into<String>>>) -> Self {
        let classes = classes.into_iter().map(|names| names.into_iter().map(Into::into).collect());
        Self { classes: classes.collect() }
    }

    /// The names of each feature's classes; their numbers, if a fit has found them.
    pub fn classes(&self) -> &[Vec<String>] {
        &self.classes
    }

    fn check_classes(&self, d: usize) -> Result<()> {
        check_length("lists of classes (one a categorical feature)", d, self.classes.len())?;
        self.classes.iter().try_for_each(|names| check_count("classes", names.len(), MAX_CLASSES))
    }
}

/// The parameters of one categorical cluster.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Plain", try_from = "Plain")]
pub struct CategoricalComponent {
    plain: Plain,
    ln_probabilities: Vec<Vec<f64>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Plain {
    probabilities: Vec<Vec<f64>>,
}

impl CategoricalComponent {
    /// From each feature's probabilities, one for each of its classes.
    pub fn new(probabilities: &[impl AsRef<[f64]>]) -> Result<Self> {
        let probabilities: Vec<_> = probabilities.iter().map(|p| p.as_ref().to_vec()).collect();
        for p in &probabilities {
            let sound =
                p.iter().all(|&p| p > 0.0) && (p.iter().sum::<f64>() - 1.0).abs() < ROUNDING;
            require(sound, "a list of class probabilities", "unsound", "above 0, and sum to 1")?;
        }
        let logarithms = |p: &Vec<f64>| p.iter().map(|p| p.ln()).collect();
        let ln_probabilities = probabilities.iter().map(logarithms).collect();
        Ok(Self { plain: Plain { probabilities }, ln_probabilities })
    }

    /// Each feature's probabilities, one for each of its classes.
    pub fn probabilities(&self) -> &[Vec<f64>] {
        &self.plain.probabilities
    }
}

impl From<CategoricalComponent> for Plain {
    fn from(component: CategoricalComponent) -> Self {
        component.plain
    }
}

impl TryFrom<Plain> for CategoricalComponent {
    type Error = Error;

    fn try_from(plain: Plain) -> Result<Self> {
        Self::new(&plain.probabilities)
    }
}

/// The shares of `weights`, none of them 0; `None` without any weight.
fn shares(weights: &[f64]) -> Option<Vec<f64>> {
    let least = LEAST_RATE * weights.iter().sum::<f64>();
    let raised = weights.iter().map(|weight| weight.max(least));
    let total: f64 = raised.clone().sum();
    (least > 0.0).then(|| raised.map(|weight| weight / total).collect())
}

impl Density for Categorical {
    type Component = CategoricalComponent;

    fn name(&self) -> String {
        "categorical".into()
    }

    fn initial(&self, data: &Summary) -> Result<CategoricalComponent> {
        self.check_classes(data.n_features())?;
        let even = |names: &Vec<String>| vec![1.0 / names.len() as f64; names.len()];
        CategoricalComponent::new(&self.classes.iter().map(even).collect::<Vec<_>>())
    }

    fn n_parameters(&self, k: usize, d: usize) -> usize {
        k * self.n_sums(d).saturating_sub(d)
    }

    /// Σ y in each class, feature after feature.
    fn n_sums(&self, _: usize) -> usize {
        self.classes.iter().map(Vec::len).sum()
    }

    fn ln_density(&self, components: &[CategoricalComponent], x: &[Column], out: &mut [Column]) {
        for (c, out) in components.iter().zip(out) {
            *out = Column::ZERO;
            for (x, ln_p) in x.iter().zip(&c.ln_probabilities) {
                for (sum, &x) in out.iter_mut().zip(x.iter()).filter(|(_, x)| !x.is_nan()) {
                    *sum += ln_p.get(x as usize).unwrap_or(&f64::NEG_INFINITY);
                }
            }
        }
    }

    fn accumulate(&self, _: &[CategoricalComponent], block: Block<'_>, sums: &mut [Sums]) {
        for (y, sums) in block.weights.iter().zip(sums) {
            let mut first = 0;
            for (x, names) in block.x.iter().zip(&self.classes) {
                let weights = &mut sums.values[first..][..names.len()];
                for (&x, y) in x.iter().zip(y.iter()).filter(|(x, _)| **x < names.len() as f64) {
                    weights[x as usize] += y;
                }
                first += names.len();
            }
        }
    }

    fn maximise(
        &self,
        components: &mut [CategoricalComponent],
        sums: &[Sums],
        _: &Summary,
    ) -> Result<()> {
        for (c, sums) in components.iter_mut().zip(sums) {
            let mut rest = sums.values.as_slice();
            let updated = |old: &Vec<f64>| {
                rest.split_off(..old.len()).and_then(shares).unwrap_or_else(|| old.clone())
            };
            *c = CategoricalComponent::new(
                &c.probabilities().iter().map(updated).collect::<Vec<_>>(),
            )?;
        }
        Ok(())
    }

    fn adapt(&mut self, data: &Dataset) -> Result<()> {
        if self.classes.is_empty() {
            self.check_support(data)?;
            let highest = |j| data.feature(j).fold(0.0, f64::max) as usize;
            let numbers = |j| (0..=highest(j)).map(|class| class.to_string()).collect();
            self.classes = (0..data.n_features()).map(numbers).collect();
        }
        Ok(())
    }

    fn estimates(&self, c: &CategoricalComponent, features: &[String]) -> Vec<(String, f64)> {
        let mut estimates = Vec::new();
        for ((feature, classes), p) in features.iter().zip(&self.classes).zip(c.probabilities()) {
            let names = classes.iter().map(|class| format!("P({feature} = {class})"));
            // The floor that keeps an unseen class possible is no estimate.
            estimates
                .extend(names.zip(p.iter().map(|&p| if p > 2.0 * LEAST_RATE { p } else { 0.0 })));
        }
        estimates
    }

    fn describe(&self) -> Description {
        let unnamed = Description::of(Support::Class).with_gaps(true);
        self.classes.iter().enumerate().fold(unnamed, |it, (j, names)| it.with_classes(j, names))
    }

    deprecated_answers!();

    fn validate(&self, components: &[CategoricalComponent], d: usize) -> Result<()> {
        self.check_classes(d)?;
        for c in components {
            check_length("lists of class probabilities", d, c.probabilities().len())?;
            for (p, names) in c.probabilities().iter().zip(&self.classes) {
                check_length("class probabilities", names.len(), p.len())?;
            }
        }
        Ok(())
    }

    fn check_support(&self, data: &Dataset) -> Result<()> {
        let last = |j: usize| self.classes.get(j).map_or(MAX_CLASSES, Vec::len) as f64 - 1.0;
        require_counts(data, last, "the categorical density")
    }

    fn sample(&self, c: &CategoricalComponent, random: &mut dyn RngCore) -> Option<Vec<f64>> {
        let draw = |p: &Vec<f64>| Some(random.sample(WeightedIndex::new(p).ok()?) as f64);
        c.probabilities().iter().map(draw).collect()
    }
}
