//! Making a [`Dataset`], and checking what goes into it.

use num_traits::AsPrimitive;

use super::context::Groups;
use super::{Dataset, MAX_FEATURES, check_all_finite};
use crate::error::{Error, Result, check_length, require};
use crate::simd::{BLOCK_ROWS, Column};

/// The blocks between two releases of memory: a megabyte of each feature.
const RELEASE_EVERY: usize = 1024;

impl Dataset {
    /// From rows of any primitive number type.
    pub fn from_rows<T: AsPrimitive<f64>>(
        rows: impl IntoIterator<Item = impl AsRef<[T]>>,
    ) -> Result<Self> {
        Self::from_columns(transposed(rows)?)
    }

    /// As [`from_rows`](Self::from_rows), where NaN stands for a missing feature. Only a density
    /// that [takes them](crate::Description::with_gaps) is given such rows.
    pub fn from_incomplete_rows<T: AsPrimitive<f64>>(
        rows: impl IntoIterator<Item = impl AsRef<[T]>>,
    ) -> Result<Self> {
        Self::from_incomplete_columns(transposed(rows)?)
    }

    /// From one vector per feature. Their memory is released as the dataset takes their place.
    pub fn from_columns<T: AsPrimitive<f64>>(features: Vec<Vec<T>>) -> Result<Self> {
        Self::in_blocks(features, false)
    }

    /// As [`from_columns`](Self::from_columns), where NaN stands for a missing feature.
    pub fn from_incomplete_columns<T: AsPrimitive<f64>>(features: Vec<Vec<T>>) -> Result<Self> {
        Self::in_blocks(features, true)
    }

    fn in_blocks<T: AsPrimitive<f64>>(mut features: Vec<Vec<T>>, incomplete: bool) -> Result<Self> {
        let (d, n_rows) = (features.len(), features.first().ok_or(Error::NoFeatures)?.len());
        if d > MAX_FEATURES {
            return Err(Error::TooLarge { what: "features", found: d, limit: MAX_FEATURES });
        }
        if n_rows == 0 {
            return Err(Error::NoRows);
        }
        let names = default_names(d);
        for (feature, name) in features.iter().zip(&names) {
            check_length(&format!("values in column `{name}`"), n_rows, feature.len())?;
            let unless_missing = |x: f64| if incomplete && x.is_nan() { 0.0 } else { x };
            check_all_finite(name, feature.iter().map(|value| unless_missing(value.as_())))?;
        }

        // A vector can only give memory back from its end, so the blocks are made last to first.
        let n_blocks = n_rows.div_ceil(BLOCK_ROWS);
        let mut columns = Vec::with_capacity(n_blocks * d);
        for b in (0..n_blocks).rev() {
            for feature in features.iter_mut().rev() {
                let values = &feature[b * BLOCK_ROWS..];
                columns.push(Column::from_fn(|i| values[i.min(values.len() - 1)].as_()));
                feature.truncate(b * BLOCK_ROWS);
                if b % RELEASE_EVERY == 0 {
                    feature.shrink_to_fit();
                }
            }
        }
        columns.reverse();
        Ok(Self::features_only(n_rows, names, columns, incomplete))
    }

    fn features_only(
        n_rows: usize,
        names: Vec<String>,
        columns: Vec<Column>,
        incomplete: bool,
    ) -> Self {
        Self {
            n_rows,
            names,
            columns,
            incomplete,
            times: None,
            weights: None,
            known: None,
            covariates: Vec::new(),
            groups: None,
        }
    }

    /// One row, unchecked.
    pub(crate) fn from_row(features: &[f64], names: &[String]) -> Self {
        let columns = features.iter().map(|&x| Column::splat(x)).collect();
        Self::features_only(1, names.to_vec(), columns, features.iter().any(|x| x.is_nan()))
    }

    /// Gives each row a time, in any unit and from any origin.
    pub fn with_times<T: AsPrimitive<f64>>(mut self, times: impl AsRef<[T]>) -> Result<Self> {
        self.times = Some(self.one_per_row("time", times.as_ref())?);
        Ok(self)
    }

    /// Gives each row a weight of 0 or more. A weight of 2 acts as two copies of the row.
    pub fn with_weights<T: AsPrimitive<f64>>(mut self, weights: impl AsRef<[T]>) -> Result<Self> {
        let weights = self.one_per_row("weight", weights.as_ref())?;
        if let Some(row) = weights.iter().position(|&weight| weight < 0.0) {
            return Err(Error::NegativeWeight { row, value: weights[row] });
        }
        self.weights = Some(weights);
        Ok(self)
    }

    /// Says which cluster, counted from 0, some of the rows are known to belong to.
    ///
    /// A fit keeps those rows there and keeps this numbering; cluster 0 is the one with α = 1.
    pub fn with_known_clusters(
        mut self,
        clusters: impl IntoIterator<Item = Option<usize>>,
    ) -> Result<Self> {
        let narrow = |cluster: usize| u32::try_from(cluster).unwrap_or(u32::MAX);
        let known: Vec<_> = clusters.into_iter().map(|cluster| cluster.map(narrow)).collect();
        check_length("known clusters (one a row)", self.n_rows, known.len())?;
        self.known = known.iter().any(Option::is_some).then_some(known);
        Ok(self)
    }

    /// Names the features, for messages and saved models.
    pub fn with_feature_names(
        mut self,
        names: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self> {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        check_length("feature names", self.n_features(), names.len())?;
        self.names = names;
        Ok(self)
    }

    /// The given rows in the given order, with their context, weights and known clusters.
    pub fn select_rows(&self, rows: &[usize]) -> Result<Self> {
        let last = *rows.iter().max().ok_or(Error::NoRows)?;
        require(last < self.n_rows, "a row index", last, "below the number of rows")?;
        fn pick<T: Copy>(values: &[T], rows: &[usize]) -> Vec<T> {
            rows.iter().map(|&i| values[i]).collect()
        }
        let d = self.n_features();
        let mut columns = vec![Column::ZERO; rows.len().div_ceil(BLOCK_ROWS) * d];
        for (rows, block) in rows.chunks(BLOCK_ROWS).zip(columns.chunks_mut(d)) {
            self.gather(rows, block);
        }
        Ok(Self {
            n_rows: rows.len(),
            names: self.names.clone(),
            columns,
            incomplete: self.incomplete,
            times: self.times().map(|times| pick(times, rows)),
            weights: self.weights().map(|weights| pick(weights, rows)),
            known: self.known().map(|known| pick(known, rows)),
            covariates: self
                .covariates()
                .map(|(name, values)| (name.to_owned(), pick(values, rows)))
                .collect(),
            groups: self.groups().map(|groups| Groups {
                names: self.group_names().to_vec(),
                of_rows: pick(groups, rows),
            }),
        })
    }

    /// The same rows with other features.
    pub(crate) fn with_features(&self, features: Vec<Vec<f64>>) -> Result<Self> {
        Ok(self.lend_rows_to(Self::in_blocks(features, self.incomplete)?))
    }

    /// The same rows with only the features at `columns`.
    pub(crate) fn select_features(&self, columns: &[usize]) -> Self {
        let names = columns.iter().map(|&j| self.names[j].clone()).collect();
        let blocks =
            (0..self.n_blocks()).flat_map(|b| columns.iter().map(move |&j| self.block(b)[j]));
        self.lend_rows_to(Self::features_only(
            self.n_rows,
            names,
            blocks.collect(),
            self.incomplete,
        ))
    }

    /// `features` with the context, weights and known clusters of these rows.
    fn lend_rows_to(&self, features: Self) -> Self {
        Self {
            times: self.times.clone(),
            weights: self.weights.clone(),
            known: self.known.clone(),
            covariates: self.covariates.clone(),
            groups: self.groups.clone(),
            ..features
        }
    }

    /// The same rows with nothing but their features and context.
    pub(crate) fn without_weights_or_known(self) -> Self {
        Self { weights: None, known: None, ..self }
    }
}

fn transposed<T: AsPrimitive<f64>>(
    rows: impl IntoIterator<Item = impl AsRef<[T]>>,
) -> Result<Vec<Vec<f64>>> {
    let mut rows = rows.into_iter().peekable();
    let d = rows.peek().ok_or(Error::NoRows)?.as_ref().len();
    let mut columns = vec![Vec::new(); d];
    for (i, row) in rows.enumerate() {
        let row = row.as_ref();
        if row.len() != d {
            check_length(&format!("values in row {}", i + 1), d, row.len())?;
        }
        columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value.as_()));
    }
    Ok(columns)
}

pub(crate) fn default_names(d: usize) -> Vec<String> {
    (1..=d).map(|j| format!("x{j}")).collect()
}
