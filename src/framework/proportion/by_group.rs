//! Specimens: each group of rows has proportions of its own, αₖ(t, g) = α(t; θₖ,g).

use std::ops::Range;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Parameter, Proportions, Rise, SigmoidOnsets, nested};
use crate::data::{Dataset, Input};
use crate::error::{Error, Result, check_count};
use crate::simd::{self, Column};

/// The proportions' curvature grows with the square of the groups.
const MAX_GROUPS: usize = 200;

/// A copy of a proportion model for each [group](Dataset::with_groups) of rows. The groups share
/// the densities, so that a cluster means the same in every specimen.
///
/// The parameters are named like `tau[A]`. [`Fit::groups`](crate::Fit::groups) gives each group's
/// shares and onsets.
///
/// ```
/// use mixseq::{ByGroup, Dataset, Gaussian, MixtureModel, SigmoidOnsets};
///
/// // A loud kind takes over at 100 in specimen A, and at 200 in B.
/// let is_loud = |i: usize| i % 300 >= [100, 200][i / 300];
/// let rows = (0..600).map(|i| [(i as f64).sin() + if is_loud(i) { 9.0 } else { 0.0 }]);
/// let data = Dataset::from_rows(rows)?
///     .with_times((0..600).map(|i| i % 300).collect::<Vec<i32>>())?
///     .with_groups((0..600).map(|i| ["A", "B"][i / 300]))?;
///
/// let fit = MixtureModel::<Gaussian, ByGroup<SigmoidOnsets>>::fit(&data, 2)?;
/// assert!((fit.in_group("B")?.appears()[1] - 200.0).abs() < 2.0);
/// # Ok::<(), mixseq::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(bound(
    serialize = "P: Proportions + Serialize",
    deserialize = "P: Proportions + DeserializeOwned"
))]
pub struct ByGroup<P = SigmoidOnsets> {
    #[serde(with = "nested")]
    shape: P,
    groups: Vec<String>,
}

impl<P> ByGroup<P> {
    /// `shape` for each group of the rows that are fitted.
    pub fn new(shape: P) -> Self {
        Self { shape, groups: Vec::new() }
    }

    /// Names the groups beforehand, as a model made from given parameters must.
    pub fn groups(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { groups: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// The model of each group.
    pub fn shape(&self) -> &P {
        &self.shape
    }

    /// Where a group's parameters lie among `all`.
    fn slots<T>(&self, group: usize, all: &[T]) -> Range<usize> {
        let each = all.len() / self.groups.len();
        group * each..(group + 1) * each
    }
}

impl<P: Proportions> Proportions for ByGroup<P> {
    fn parameters(&self) -> Vec<Parameter> {
        let mut parameters = Vec::new();
        for (group, name) in self.groups.iter().enumerate() {
            for parameter in self.shape.parameters() {
                let name = format!("{}[{name}]", parameter.name());
                parameters.push(parameter.of_group(group).named(&name));
            }
        }
        parameters
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        self.shape.guess(rise).repeat(self.groups.len())
    }

    fn context(&self) -> Vec<Input> {
        [self.shape.context(), vec![Input::Group(self.groups.clone())]].concat()
    }

    fn ln_alpha_given(&self, theta: &[f64], t: f64, context: &[f64], gradient: &mut [f64]) -> f64 {
        let known = context.split_last().filter(|(group, _)| **group < self.groups.len() as f64);
        let Some((&group, context)) = known else { return f64::NAN };
        let own = self.slots(group as usize, theta);
        gradient.fill(0.0);
        self.shape.ln_alpha_given(&theta[own.clone()], t, context, &mut gradient[own])
    }

    fn ln_alpha_block_given(
        &self,
        theta: &[f64],
        t: &Column,
        context: &[Column],
        value: &mut Column,
        gradient: &mut [Column],
    ) {
        let Some((groups, context)) = context.split_last() else { return value.fill(f64::NAN) };
        let mut own_value = Column::ZERO;
        for group in 0..self.groups.len() {
            let own = self.slots(group, gradient);
            let gradient = &mut gradient[own];
            let place = group as f64;
            if !groups.contains(&place) {
                gradient.fill(Column::ZERO);
                continue;
            }
            let theta = &theta[self.slots(group, theta)];
            self.shape.ln_alpha_block_given(theta, t, context, &mut own_value, gradient);
            simd::update(value, |i, other| if groups[i] == place { own_value[i] } else { other });
            for column in gradient {
                simd::update(column, |i, slope| if groups[i] == place { slope } else { 0.0 });
            }
        }
    }

    fn adapt(&mut self, data: &Dataset) -> Result<()> {
        if self.groups.is_empty() {
            data.groups().ok_or(Error::NoGroups)?;
            self.groups = data.group_names().to_vec();
        }
        check_count("groups", self.groups.len(), MAX_GROUPS)?;
        self.shape.adapt(data)
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.shape.breakpoints()
    }

    fn name(&self) -> String {
        format!("{}+groups", self.shape.name())
    }

    fn uses_time(&self) -> bool {
        self.shape.uses_time()
    }

    fn is_linear(&self) -> bool {
        self.shape.is_linear()
    }
}
