//! Rows drawn from a model.

use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;

use super::MixtureModel;
use crate::data::{Dataset, check_all_finite};
use crate::density::Density;
use crate::error::{Error, Result, check_length};
use crate::proportion::Proportions;
use crate::random::random_stream;

impl<D: Density, P: Proportions> MixtureModel<D, P> {
    /// Draws a row at each of `times`, and returns the rows with their clusters. The features are
    /// those after any preprocessing.
    pub fn sample(&self, times: &[f64], seed: u64) -> Result<(Dataset, Vec<usize>)> {
        check_all_finite("time", times.iter().copied())?;
        self.sample_like(&Dataset::from_columns(vec![times.to_vec()])?.with_times(times)?, seed)
    }

    /// As [`sample`](Self::sample), with the time, covariates and group of each of `rows`. Their
    /// features, weights and known clusters play no part.
    pub fn sample_like(&self, rows: &Dataset, seed: u64) -> Result<(Dataset, Vec<usize>)> {
        self.require_context(rows)?;
        let of_density = rows.context(&self.density.context());
        let of_proportions = rows.context(&self.layout.context);
        let (curves, mut random) = (self.curves(), random_stream(seed, 0));
        let mut columns = vec![Vec::with_capacity(rows.n_rows()); self.feature_names.len()];
        let mut labels = Vec::with_capacity(rows.n_rows());
        for i in 0..rows.n_rows() {
            let time = rows.times().map_or(0.0, |times| times[i]);
            let ln_pi = curves.ln_given(self.layout.timeline.rescale(time), &of_proportions.row(i));
            let choice = WeightedIndex::new(ln_pi.into_iter().map(f64::exp))
                .map_err(|_| Error::invalid("a time", time, "nearer to the model's span"))?;
            let cluster = choice.sample(&mut random);
            let row = self.density.sample_given(
                &self.components[cluster],
                &of_density.row(i),
                &mut random,
            );
            let row = row.ok_or_else(|| {
                let name = self.density.name();
                Error::Unsupported(format!("`{name}` cannot draw rows; implement its `sample`"))
            })?;
            check_length("features in a drawn row", columns.len(), row.len())?;
            columns.iter_mut().zip(row).for_each(|(column, x)| column.push(x));
            labels.push(cluster);
        }
        let drawn = rows.with_features(columns)?.without_weights_or_known();
        Ok((drawn.with_feature_names(&self.feature_names)?, labels))
    }
}
