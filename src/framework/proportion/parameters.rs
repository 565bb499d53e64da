//! The parameters of a proportion model: their places in one vector, and their values.

use std::ops::Index;

use super::{Parameter, Proportions, Timeline};
use crate::data::{Dataset, Input};
use crate::error::{Error, Result, check_finite, check_length, require};

/// Where each cluster's parameters sit in the one vector θ that is optimised.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Layout {
    pub per_cluster: Vec<Parameter>,
    pub timeline: Timeline,
    /// What the model reads of a row beside its time.
    pub context: Vec<Input>,
    /// The context at which π is read as a curve in time alone.
    pub baseline: Vec<f64>,
    /// The first and last rescaled time of each group's rows, where those are known.
    pub group_spans: Vec<(f64, f64)>,
    /// For each of clusters 2..K, the entries of θ that it reads.
    pub slots: Vec<Vec<usize>>,
    /// For each entry of θ, the first cluster that reads it, and its place in `per_cluster`.
    pub owners: Vec<(usize, usize)>,
}

impl Layout {
    pub fn new(shape: &dyn Proportions, k: usize, timeline: Timeline) -> Self {
        let per_cluster = shape.parameters();
        let (mut slots, mut owners) = (Vec::<Vec<usize>>::new(), Vec::new());
        for cluster in 1..k {
            let slot = |(j, parameter): (usize, &Parameter)| match slots.first() {
                Some(first) if parameter.shared => first[j],
                _ => {
                    owners.push((cluster, j));
                    owners.len() - 1
                }
            };
            let own = per_cluster.iter().enumerate().map(slot).collect();
            slots.push(own);
        }
        let context = shape.context();
        let baseline = vec![0.0; context.len()];
        Self { per_cluster, timeline, context, baseline, group_spans: Vec::new(), slots, owners }
    }

    /// The same for `k` clusters.
    pub fn resized(&self, shape: &dyn Proportions, k: usize) -> Self {
        Self { baseline: self.baseline.clone(), ..Self::new(shape, k, self.timeline) }
    }

    /// Takes each covariate's mean, and the first group, as the baseline.
    pub fn set_baseline(&mut self, data: &Dataset) {
        let mean = |values: &[f64]| {
            let total: f64 = values.iter().enumerate().map(|(i, x)| data.weight(i) * x).sum();
            total / data.total_weight()
        };
        for (input, value) in self.context.iter().zip(&mut self.baseline) {
            if let Input::Covariate(name) = input {
                *value = data.covariate(name).map_or(0.0, mean);
            }
        }
    }

    /// Notes when each group's rows begin and end, so that no onset is read outside them.
    pub fn set_group_spans(&mut self, data: &Dataset) {
        let (Some(input), Some(times)) = (self.group_input(), data.times()) else { return };
        let groups = data.context(&self.context[input..=input]);
        let mut spans = vec![None; self.group_names().len()];
        for (row, &time) in times.iter().enumerate() {
            let t = self.timeline.rescale(time);
            let span: &mut Option<(f64, f64)> = &mut spans[groups.row(row)[0] as usize];
            *span = Some(span.map_or((t, t), |(first, last)| (first.min(t), last.max(t))));
        }
        self.group_spans = spans.into_iter().map(|span| span.unwrap_or((0.0, 1.0))).collect();
    }

    /// A group that does not exist would be read out of bounds.
    pub fn check_baseline(&self) -> Result<()> {
        let is_span = |&(first, last): &(f64, f64)| 0.0 <= first && first <= last && last <= 1.0;
        let are_sound = self.group_spans.iter().all(is_span);
        require(are_sound, "a group's span", "out of range", "within the model's")?;
        self.context.iter().zip(&self.baseline).try_for_each(|(input, &value)| match input {
            Input::Group(names) => {
                let exists = (0..names.len()).any(|group| group as f64 == value);
                require(exists, "the baseline group", value, "one of the model's")
            }
            _ => check_finite("a baseline covariate", value),
        })
    }

    /// The baseline at the rescaled time `t`.
    pub fn baseline_at(&self, t: f64) -> Vec<f64> {
        let value = |(input, &value): (&Input, &f64)| {
            if *input == Input::Time { self.timeline.restore(t) } else { value }
        };
        self.context.iter().zip(&self.baseline).map(value).collect()
    }

    /// Whether π differs from row to row.
    pub fn varies(&self, shape: &dyn Proportions) -> bool {
        shape.uses_time() || !self.context.is_empty()
    }

    /// The place of the group among the inputs.
    pub fn group_input(&self) -> Option<usize> {
        self.context.iter().position(|input| matches!(input, Input::Group(_)))
    }

    /// The groups that the model tells apart.
    pub fn group_names(&self) -> &[String] {
        match self.group_input().map(|at| &self.context[at]) {
            Some(Input::Group(names)) => names,
            _ => &[],
        }
    }

    pub fn baseline_group(&self) -> Option<usize> {
        self.group_input().map(|at| self.baseline[at] as usize)
    }

    /// The first and last rescaled time of a group, or of all the rows.
    pub fn span_of(&self, group: Option<usize>) -> (f64, f64) {
        group.and_then(|group| self.group_spans.get(group).copied()).unwrap_or((0.0, 1.0))
    }

    pub fn n_clusters(&self) -> usize {
        self.slots.len() + 1
    }

    pub fn len(&self) -> usize {
        self.owners.len()
    }

    /// What each entry of θ is.
    pub fn entries(&self) -> impl Iterator<Item = &Parameter> {
        self.owners.iter().map(|&(_, j)| &self.per_cluster[j])
    }

    pub fn bounds(&self) -> Vec<(f64, f64)> {
        self.entries().map(|parameter| parameter.bounds(&self.timeline)).collect()
    }

    /// How much the user's value moves per unit of each entry of θ.
    pub fn scales(&self) -> impl Iterator<Item = f64> {
        self.entries().map(|parameter| parameter.offset_and_scale(&self.timeline).1)
    }

    /// θ as one row for each of clusters 2..K.
    pub fn split(&self, theta: &[f64]) -> Vec<Vec<f64>> {
        self.slots.iter().map(|slots| slots.iter().map(|&at| theta[at]).collect()).collect()
    }

    /// θ from one row for each of clusters 2..K; a shared entry comes from the first.
    pub fn join(&self, rows: &[impl AsRef<[f64]>]) -> Result<Vec<f64>> {
        check_length(
            "sets of proportion parameters (clusters 2..K)",
            self.slots.len(),
            rows.len(),
        )?;
        for row in rows.iter().map(AsRef::as_ref) {
            check_length("proportion parameters a cluster", self.per_cluster.len(), row.len())?;
            row.iter().zip(&self.per_cluster).try_for_each(|(&x, p)| check_finite(p.name(), x))?;
        }
        Ok(self.owners.iter().map(|&(cluster, j)| rows[cluster - 1].as_ref()[j]).collect())
    }

    pub fn in_user_units(&self, theta: &[f64]) -> Vec<f64> {
        let maps = self.entries().map(|parameter| parameter.offset_and_scale(&self.timeline));
        maps.zip(theta).map(|((offset, scale), theta)| offset + scale * theta).collect()
    }

    /// Entry `at` of θ for a value in the user's units.
    pub fn rescaled_entry(&self, at: usize, value: f64) -> f64 {
        let (offset, scale) = self.per_cluster[self.owners[at].1].offset_and_scale(&self.timeline);
        (value - offset) / scale
    }

    pub fn rescaled(&self, values: &[f64]) -> Vec<f64> {
        values.iter().enumerate().map(|(at, &value)| self.rescaled_entry(at, value)).collect()
    }

    pub fn index(&self, name: &str, cluster: usize) -> Result<usize> {
        let j = self.per_cluster.iter().position(|parameter| parameter.name() == name);
        let slots = cluster.checked_sub(1).and_then(|row| self.slots.get(row));
        slots.zip(j).map(|(slots, j)| slots[j]).ok_or_else(|| {
            let names: Vec<_> = self.per_cluster.iter().map(Parameter::name).collect();
            let available =
                format!("clusters 2 to {} have {}", self.n_clusters(), names.join(", "));
            Error::UnknownParameter {
                name: name.to_owned(),
                cluster: cluster.min(1 << 30),
                available,
            }
        })
    }

    pub fn parameters(&self, theta: &[f64]) -> Parameters<'_> {
        Parameters { layout: self, values: self.in_user_units(theta) }
    }
}

/// The values of a proportion model's parameters, in the user's units of time.
///
/// [`position`](Self::position) finds one, and `parameters[position]` reads it. Clusters count
/// from 0, and cluster 0 has α = 1 and no parameters.
#[derive(Clone, Debug)]
pub struct Parameters<'a> {
    layout: &'a Layout,
    values: Vec<f64>,
}

impl Parameters<'_> {
    /// The number of clusters K.
    pub fn n_clusters(&self) -> usize {
        self.layout.n_clusters()
    }

    /// The parameters that each cluster but the first has.
    pub fn kinds(&self) -> &[Parameter] {
        &self.layout.per_cluster
    }

    /// Where a cluster's parameter sits, here and in a regulariser's gradient.
    pub fn position(&self, name: &str, cluster: usize) -> Result<usize> {
        self.layout.index(name, cluster)
    }

    /// As [`position`](Self::position); but for a [stem](Parameter::stem), one in each group.
    pub fn positions(&self, name: &str, cluster: usize) -> Result<Vec<usize>> {
        let copies = self.kinds().iter().filter(|kind| kind.stem() == name);
        let mut names: Vec<&str> = copies.map(|kind| kind.name()).collect();
        if names.is_empty() {
            names.push(name);
        }
        names.into_iter().map(|name| self.position(name, cluster)).collect()
    }

    /// The parameters that act on the rows of a group, or on rows without one.
    pub fn kinds_in(&self, group: Option<usize>) -> impl Iterator<Item = &Parameter> {
        self.kinds().iter().filter(move |kind| kind.group().is_none() || kind.group() == group)
    }

    /// A cluster's parameter, if it has one of that name. A [stem](Parameter::stem) is read in the
    /// first group, or [another](crate::MixtureModel::in_group).
    pub fn get(&self, name: &str, cluster: usize) -> Option<f64> {
        let own = self.kinds_in(self.layout.baseline_group()).find(|kind| kind.stem() == name);
        self.position(own.map_or(name, |kind| kind.name()), cluster).ok().map(|at| self.values[at])
    }
}

impl Index<usize> for Parameters<'_> {
    type Output = f64;

    fn index(&self, position: usize) -> &f64 {
        &self.values[position]
    }
}
