//! The context at which proportions are read as curves in time alone.

use std::ops::RangeInclusive;

use super::MixtureModel;
use crate::data::Input;
use crate::density::Density;
use crate::error::{Error, Result, check_finite, require};
use crate::proportion::Proportions;

impl<D: Density, P: Proportions + Clone> MixtureModel<D, P> {
    /// The same model, whose `proportions_at`, `appears` and `handovers` are at this value of a
    /// covariate. What it says of rows does not change.
    pub fn at_covariate(&self, name: &str, value: f64) -> Result<Self> {
        check_finite("a covariate", value)?;
        let wanted = Input::covariate(name);
        let is_read = self.layout.context.contains(&wanted);
        require(is_read, "the covariate", name, "one that the proportions read")?;
        Ok(self.with_baseline(|input| (*input == wanted).then_some(value)))
    }

    /// The same model, whose `proportions_at`, `appears` and `handovers` are those of this group.
    /// What it says of rows does not change.
    pub fn in_group(&self, name: &str) -> Result<Self> {
        let place = |input: &Input| match input {
            Input::Group(names) => names.iter().position(|other| other == name).map(|at| at as f64),
            _ => None,
        };
        if self.layout.context.iter().find_map(place).is_none() {
            return Err(Error::UnknownGroup {
                name: name.to_owned(),
                known: self.group_names().join(", "),
            });
        }
        Ok(self.with_baseline(place))
    }

    /// The groups that the proportions tell apart; empty if they read none.
    pub fn group_names(&self) -> &[String] {
        self.layout.group_names()
    }

    /// The first and last time of each group's fitted rows; empty if the proportions read no groups.
    pub fn group_spans(&self) -> Vec<RangeInclusive<f64>> {
        let (layout, timeline) = (&self.layout, &self.layout.timeline);
        let spans = (0..self.group_names().len()).map(|group| layout.span_of(Some(group)));
        spans.map(|(first, last)| timeline.restore(first)..=timeline.restore(last)).collect()
    }

    fn with_baseline(&self, value: impl Fn(&Input) -> Option<f64>) -> Self {
        let mut model = self.clone();
        for (input, old) in self.layout.context.iter().zip(&mut model.layout.baseline) {
            *old = value(input).unwrap_or(*old);
        }
        model
    }
}
