//! What a fit says of each group of rows.

use super::{Fit, MixtureModel, Warning};
use crate::data::Dataset;
use crate::density::Density;
use crate::em::Posterior;
use crate::proportion::{Handover, Parameter, Proportions};

/// A cluster with fewer rows than this in a group is absent from it.
const FEWEST_ROWS: f64 = 0.5;

/// One group of a fit, such as a specimen; made by [`Fit::groups`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GroupSummary {
    /// The group's name.
    pub name: String,
    /// The total weight of its rows; their number, if they have no weights.
    pub weight: f64,
    /// Each cluster's share of that.
    pub shares: Vec<f64>,
    /// When each cluster [appears](MixtureModel::appears) in it, or `None` if it has none of the
    /// group's rows; empty for a model without time.
    pub appears: Vec<Option<f64>>,
    /// Each time that its likeliest cluster changes.
    pub handovers: Vec<Handover>,
}

impl<D: Density, P: Proportions> MixtureModel<D, P> {
    /// For each of the model's groups, each cluster's posterior weight in the prepared rows.
    pub(super) fn weights_by_group(&self, data: &Dataset) -> Vec<Vec<f64>> {
        let Some(input) = self.layout.group_input() else { return Vec::new() };
        let k = self.n_clusters();
        let cells = self.layout.group_names().len() * k;
        let add = |totals: &mut Vec<f64>, block: Posterior<'_>| {
            totals.resize(cells, 0.0);
            for (i, row) in data.block_rows(block.b).enumerate() {
                let own = &mut totals[block.context[input][i] as usize * k..][..k];
                own.iter_mut().zip(block.y).for_each(|(sum, y)| *sum += data.weight(row) * y[i]);
            }
        };
        let merge = |early: Vec<f64>, late: Vec<f64>| {
            early.iter().zip(late).map(|(early, late)| early + late).collect()
        };
        self.mixture().fold(data, add, merge).chunks(k).map(<[f64]>::to_vec).collect()
    }
}

impl<D: Density, P: Proportions> Fit<D, P> {
    fn is_absent(&self, cluster: usize, group: usize) -> bool {
        let weights = self.group_weights.get(group);
        weights.is_some_and(|weights| weights[cluster] < FEWEST_ROWS * self.row_weight)
    }

    /// A cluster's parameters run into their bounds in a group that lacks it, which is no fault.
    pub(super) fn without_warnings_of_absence(mut self) -> Self {
        let mut warnings = std::mem::take(&mut self.warnings);
        warnings.retain_mut(|warning| {
            let Warning::OnBound { parameter, clusters } = warning else { return true };
            let kind = self.layout.per_cluster.iter().find(|kind| kind.name() == parameter);
            if let Some(group) = kind.and_then(Parameter::group) {
                clusters.retain(|&cluster| !self.is_absent(cluster, group));
            }
            !clusters.is_empty()
        });
        Self { warnings, ..self }
    }

    /// Each group that the proportions tell apart; none if they read no groups. Times are read
    /// between a group's own first and last row.
    pub fn groups(&self) -> Vec<GroupSummary> {
        let summary = |(group, weights): (usize, &Vec<f64>)| {
            let curves = self.curves().in_group(group);
            let in_time = self.proportions.uses_time();
            let appears = if in_time { curves.appears() } else { Vec::new() };
            let if_present = |(cluster, time)| (!self.is_absent(cluster, group)).then_some(time);
            let total: f64 = weights.iter().sum();
            GroupSummary {
                name: self.layout.group_names()[group].clone(),
                weight: total,
                shares: weights.iter().map(|it| it / total.max(f64::MIN_POSITIVE)).collect(),
                appears: appears.into_iter().enumerate().map(if_present).collect(),
                handovers: if in_time { curves.handovers() } else { Vec::new() },
            }
        };
        self.group_weights.iter().enumerate().map(summary).collect()
    }
}
