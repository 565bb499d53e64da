//! What a model says of rows.

use std::borrow::Cow;

use nalgebra::DMatrix;

use super::MixtureModel;
use crate::data::Dataset;
use crate::density::{Density, check_rows};
use crate::em::Posterior;
use crate::error::{Error, Result, check_length, require};
use crate::init::best_order;
use crate::metrics::argmax;
use crate::proportion::Proportions;
use crate::simd::{self, Column};

/// What a model says of one row.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Assignment<'a> {
    /// The row's place in the data.
    pub row: usize,
    /// The likeliest cluster, noise aside.
    pub cluster: usize,
    /// The probability of each cluster. With `noise`, they sum to 1.
    pub posteriors: &'a [f64],
    /// The probability of the noise component; 0 if there is none.
    pub noise: f64,
    /// ln Σₖ πₖ(t) fₖ(x). Its negative is an anomaly score.
    pub ln_density: f64,
}

impl Assignment<'_> {
    /// The kind whose clusters together are likeliest, given each cluster's kind.
    pub fn kind(&self, kinds: &[usize]) -> usize {
        let members = || kinds.iter().zip(self.posteriors);
        let total = |kind: usize| members().filter(|it| *it.0 == kind).map(|it| it.1).sum::<f64>();
        let own = kinds.get(self.cluster).copied().unwrap_or(0);
        let likelier =
            |best: usize, &kind: &usize| if total(kind) > total(best) { kind } else { best };
        if total(own) >= 0.5 { own } else { kinds.iter().fold(own, likelier) }
    }

    /// Whether noise is likelier than any cluster.
    pub fn is_noise(&self) -> bool {
        self.noise > self.posteriors[self.cluster]
    }
}

impl<D: Density, P: Proportions> MixtureModel<D, P> {
    /// The rows as the density sees them.
    pub(crate) fn prepare<'a>(&self, data: &'a Dataset) -> Result<Cow<'a, Dataset>> {
        check_length("features", self.feature_names().len(), data.n_features())?;
        self.require_context(data)?;
        data.check_known_clusters(self.n_clusters())?;
        let data = match &self.transform {
            Some(transform) => Cow::Owned(transform.apply(data)?),
            None => Cow::Borrowed(data),
        };
        check_rows(&self.density, &data)?;
        Ok(data)
    }

    /// Fails unless the rows have all that the parts read beside the features.
    pub(crate) fn require_context(&self, data: &Dataset) -> Result<()> {
        if self.proportions.uses_time() && data.times().is_none() {
            return Err(Error::NoTimes);
        }
        data.require_context(&self.density.context())?;
        data.require_context(&self.layout.context)
    }

    fn each_assignment<E: From<Error>>(
        &self,
        data: &Dataset,
        block: &Posterior<'_>,
        visit: &mut dyn FnMut(Assignment<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        /// A row that is all noise goes to the cluster that held most of it.
        const TIE_BREAK: f64 = 1e-15;
        let ln_background = self.density.ln_background(&self.components);
        let mut posteriors = vec![0.0; self.n_clusters()];
        for (i, row) in data.block_rows(block.b).enumerate() {
            if !block.ln_p[i].is_finite() {
                return Err(Error::ImpossibleRow { row }.into());
            }
            let mut noise = 0.0;
            for ((posterior, y), ln_f) in posteriors.iter_mut().zip(block.y).zip(block.ln_f) {
                let noisy = ln_background.map_or(0.0, |ln| y[i] * (ln - ln_f[i]).exp().min(1.0));
                *posterior = y[i] - noisy;
                noise += noisy;
            }
            let cluster =
                argmax(posteriors.iter().zip(block.y).map(|(own, y)| own + TIE_BREAK * y[i]));
            visit(Assignment {
                row,
                cluster,
                posteriors: &posteriors,
                noise,
                ln_density: block.ln_p[i],
            })?;
        }
        Ok(())
    }

    /// Calls `visit` on each row in order, in memory that does not grow with the rows.
    ///
    /// Features are taken by position. Rows with a known cluster keep it.
    pub fn for_each_assignment<E: From<Error>>(
        &self,
        data: &Dataset,
        mut visit: impl FnMut(Assignment<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let (data, mut outcome) = (self.prepare(data)?, Ok(()));
        let ones = |_| Column::splat(1.0);
        self.mixture().visit(&data, 0..data.n_blocks(), &ones, &mut |block| {
            if outcome.is_ok() {
                outcome = self.each_assignment(&data, &block, &mut visit);
            }
        });
        outcome
    }

    /// What `add` gathers from each row, in order, worked out in parallel.
    fn gather<T: Send>(
        &self,
        data: &Dataset,
        add: impl Fn(&mut Vec<T>, Assignment<'_>) + Sync,
    ) -> Result<Vec<T>> {
        let data = self.prepare(data)?;
        let add = |(values, error): &mut (Vec<T>, Option<Error>), block: Posterior<'_>| {
            let outcome = self.each_assignment(&data, &block, &mut |row| {
                add(values, row);
                Ok(())
            });
            *error = error.take().or(outcome.err());
        };
        let (values, error) = self.mixture().fold(&data, add, |mut early, late| {
            early.0.extend(late.0);
            (early.0, early.1.or(late.1))
        });
        error.map_or(Ok(values), Err)
    }

    /// Each row's likeliest cluster.
    pub fn labels(&self, data: &Dataset) -> Result<Vec<usize>> {
        self.gather(data, |labels, row| labels.push(row.cluster))
    }

    /// The probability of each cluster (a column) for each row. What a row lacks of 1 is noise.
    pub fn posteriors(&self, data: &Dataset) -> Result<DMatrix<f64>> {
        let values =
            self.gather(data, |values: &mut Vec<f64>, row| values.extend(row.posteriors))?;
        Ok(DMatrix::from_row_slice(data.n_rows(), self.n_clusters(), &values))
    }

    /// Each row's ln Σₖ πₖ(t) fₖ(x).
    pub fn ln_density(&self, data: &Dataset) -> Result<Vec<f64>> {
        self.gather(data, |values, row| values.push(row.ln_density))
    }

    /// The weighted log-likelihood of any rows.
    pub fn log_likelihood_of(&self, data: &Dataset) -> Result<f64> {
        Ok(self.ln_density(data)?.iter().enumerate().map(|(i, ln_p)| data.weight(i) * ln_p).sum())
    }

    /// The cluster that goes best with each group, one to one, where `groups` puts some rows in
    /// groups counted from 0. It turns a user's own classes into [`Dataset::with_known_clusters`].
    pub fn match_groups(&self, data: &Dataset, groups: &[Option<usize>]) -> Result<Vec<usize>> {
        check_length("groups (one a row)", data.n_rows(), groups.len())?;
        let (k, count) = (
            self.n_clusters(),
            groups.iter().flatten().max().map_or(0, |last| last.saturating_add(1)),
        );
        require(count <= k, "the number of known classes", count, &format!("at most K = {k}"))?;
        let mut agreement = vec![vec![0.0; k]; count];
        for (group, cluster) in groups.iter().zip(self.labels(data)?) {
            group.iter().for_each(|&group| agreement[group][cluster] += 1.0);
        }
        let total =
            |clusters: &[usize]| agreement.iter().zip(clusters).map(|(row, &k)| row[k]).sum();
        Ok(best_order(k, total)[..count].to_vec())
    }

    /// −Σᵢ wᵢ ln maxₖ yᵢₖ of prepared rows.
    pub(super) fn assignment_entropy(&self, data: &Dataset) -> f64 {
        let add = |entropy: &mut f64, block: Posterior<'_>| {
            let mut top = block.y[0];
            block
                .y
                .iter()
                .for_each(|y| simd::update(&mut top, |i, top| if y[i] > top { y[i] } else { top }));
            simd::ln(&mut top);
            *entropy -= simd::dot(&top, &data.block_weights(block.b));
        };
        self.mixture().fold(data, add, |early, late| early + late)
    }
}
