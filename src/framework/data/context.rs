//! A row's context: what is known of it beside its features, and is not itself modelled.

use std::collections::HashMap;
use std::fmt::Display;

use num_traits::AsPrimitive;

use super::{Dataset, padded};
use crate::error::{Error, Result, check_length};
use crate::simd::Column;

/// One number of a row's context. A part lists those that it reads, and is then handed them in
/// that order; see [`Density::context`](crate::Density::context) and
/// [`Proportions::context`](crate::Proportions::context).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    /// The row's time, in the user's units.
    Time,
    /// The covariate of this name, in the user's units.
    Covariate(String),
    /// The place of the row's group in this list, from 0. A row of another group is an error.
    Group(Vec<String>),
}

impl Input {
    /// The covariate `name`.
    pub fn covariate(name: impl Into<String>) -> Self {
        Self::Covariate(name.into())
    }
}

#[derive(Clone)]
pub(super) struct Groups {
    pub names: Vec<String>,
    pub of_rows: Vec<usize>,
}

impl Dataset {
    /// Gives each row a value of a covariate, such as the load, in place of any of that name.
    pub fn with_covariate<T: AsPrimitive<f64>>(
        mut self,
        name: impl Into<String>,
        values: impl AsRef<[T]>,
    ) -> Result<Self> {
        let name = name.into();
        let values = self.one_per_row(&name, values.as_ref())?;
        self.covariates.retain(|(other, _)| *other != name);
        self.covariates.push((name, values));
        Ok(self)
    }

    /// Gives each row the name of its group, such as its specimen or sensor.
    pub fn with_groups(mut self, groups: impl IntoIterator<Item = impl Display>) -> Result<Self> {
        let mut names = Vec::new();
        let mut places = HashMap::new();
        let place = |name: String| {
            *places.entry(name).or_insert_with_key(|name| {
                names.push(name.clone());
                names.len() - 1
            })
        };
        let of_rows: Vec<usize> =
            groups.into_iter().map(|name| name.to_string()).map(place).collect();
        check_length("groups (one a row)", self.n_rows, of_rows.len())?;
        self.groups = Some(Groups { names, of_rows });
        Ok(self)
    }

    /// Each covariate's name and values.
    pub fn covariates(&self) -> impl ExactSizeIterator<Item = (&str, &[f64])> {
        self.covariates.iter().map(|(name, values)| (name.as_str(), values.as_slice()))
    }

    /// Each row's value of the covariate `name`.
    pub fn covariate(&self, name: &str) -> Option<&[f64]> {
        self.covariates().find(|(other, _)| *other == name).map(|(_, values)| values)
    }

    /// The groups' names in order of first appearance; empty if the rows have none.
    pub fn group_names(&self) -> &[String] {
        self.groups.as_ref().map_or(&[], |groups| &groups.names)
    }

    /// Each row's place in [`group_names`](Self::group_names).
    pub fn groups(&self) -> Option<&[usize]> {
        self.groups.as_ref().map(|groups| groups.of_rows.as_slice())
    }

    /// Fails unless every row has each of `inputs`.
    pub(crate) fn require_context(&self, inputs: &[Input]) -> Result<()> {
        inputs.iter().try_for_each(|input| match input {
            Input::Time => self.times().map(drop).ok_or(Error::NoTimes),
            Input::Covariate(name) => self
                .covariate(name)
                .map(drop)
                .ok_or_else(|| Error::NoCovariate { name: name.clone() }),
            Input::Group(known) => {
                let is_new: Vec<bool> =
                    self.group_names().iter().map(|name| !known.contains(name)).collect();
                let Some(&group) =
                    self.groups().ok_or(Error::NoGroups)?.iter().find(|&&group| is_new[group])
                else {
                    return Ok(());
                };
                Err(Error::UnknownGroup {
                    name: self.group_names()[group].clone(),
                    known: known.join(", "),
                })
            }
        })
    }

    /// The values of those `inputs` that are the time or a covariate of these rows.
    pub(crate) fn numeric_inputs(&self, inputs: &[Input]) -> Vec<&[f64]> {
        let values = |input: &Input| match input {
            Input::Time => self.times(),
            Input::Covariate(name) => self.covariate(name),
            Input::Group(_) => None,
        };
        inputs.iter().filter_map(values).collect()
    }

    /// A reader of `inputs`, which [`require_context`](Self::require_context) has vouched for.
    pub(crate) fn context(&self, inputs: &[Input]) -> Context<'_> {
        let source = |input: &Input| match input {
            Input::Time => self.times().map(Source::Values),
            Input::Covariate(name) => self.covariate(name).map(Source::Values),
            Input::Group(known) => {
                let place = |name| known.iter().position(|other| other == name);
                let places = self
                    .group_names()
                    .iter()
                    .map(|name| place(name).map_or(f64::NAN, |at| at as f64));
                self.groups().map(|of_rows| Source::Groups { of_rows, places: places.collect() })
            }
        };
        let sources = inputs.iter().map(|input| source(input).unwrap_or(Source::Absent)).collect();
        Context { data: self, sources }
    }
}

enum Source<'a> {
    Values(&'a [f64]),
    Groups { of_rows: &'a [usize], places: Vec<f64> },
    Absent,
}

impl Source<'_> {
    fn value(&self, row: usize) -> f64 {
        match self {
            Self::Values(values) => values[row],
            Self::Groups { of_rows, places } => places[of_rows[row]],
            Self::Absent => f64::NAN,
        }
    }
}

/// The inputs that one part reads, found in one dataset.
pub(crate) struct Context<'a> {
    data: &'a Dataset,
    sources: Vec<Source<'a>>,
}

impl<'a> Context<'a> {
    pub fn len(&self) -> usize {
        self.sources.len()
    }

    pub fn row(&self, row: usize) -> Vec<f64> {
        self.sources.iter().map(|source| source.value(row)).collect()
    }

    /// Writes one column of block `b` for each input.
    pub fn block(&self, b: usize, out: &mut [Column]) {
        let rows = self.data.block_rows(b);
        for (source, out) in self.sources.iter().zip(out) {
            *out = match source {
                Source::Values(values) => padded(&values[rows.clone()]),
                _ => Column::from_fn(|i| source.value((rows.start + i).min(rows.end - 1))),
            };
        }
    }

    /// The columns that [`after_features`](Self::after_features) needs.
    pub fn room(&self) -> usize {
        if self.sources.is_empty() { 0 } else { self.data.n_features() + self.len() }
    }

    /// Block `b` as a density sees it: the features, then the inputs. Without any, nothing is copied.
    #[inline]
    pub fn after_features<'r>(&self, b: usize, room: &'r mut [Column]) -> &'r [Column]
    where
        'a: 'r,
    {
        if self.sources.is_empty() {
            return self.data.block(b);
        }
        let (features, inputs) = room.split_at_mut(self.data.n_features());
        features.copy_from_slice(self.data.block(b));
        self.block(b, inputs);
        room
    }
}
