//! The builder, the stream and the given model that the options describe.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::choices::AnyBuilder;
use super::error::{Result, unsuited, usage};
use super::field::Moment;
use super::rows::Rows;
use super::setting::Task;
use super::{Spec, apply};
use crate::data::Dataset;
use crate::density::{AnyComponent, AnyDensity, Covariance};
use crate::error::check_length;
use crate::model::{AnyModel, Builder};
use crate::online::Stream;
use crate::preprocess::Preprocess;
use crate::proportion::{AnyShape, Proportions};
use crate::regulariser::OnsetPrior;

/// The evenly spread times on which a model that has no rows places any knots.
const GRID: usize = 1001;

impl Spec {
    /// The builder of a fit to `rows`. It also gives them their known clusters.
    ///
    /// # Errors
    /// If the options do not go together, do not suit the rows, or give no single K.
    pub fn builder(&self, rows: &mut Rows) -> Result<Builder<AnyDensity, AnyShape>> {
        self.check_pairs()?;
        self.builder_with(rows, self.k()?, self.structure()?).map_err(|error| self.explain(error))
    }

    pub(super) fn builder_with(
        &self,
        rows: &mut Rows,
        k: usize,
        structure: Covariance,
    ) -> Result<AnyBuilder> {
        self.check_roles(rows)?;
        let density = self.density_of(rows, structure)?;
        let (shape, roughness) = self.shape_of(rows, &density)?;
        let mut builder = Builder::new(density, shape, k).preprocess(self.preprocess(&rows.data));
        builder = apply(builder, roughness, Builder::regulariser);
        builder = apply(builder, self.saved(), Builder::start_from_densities);
        builder = apply(builder, self.hold, |builder, held| held.value().0(builder));
        builder = self.e_step.unwrap_or_default().value().0(builder);
        builder = self.optimiser.unwrap_or_default().value().0(builder);
        if let Some(lambda) = self.lambda {
            let onset = |it: &Moment| (!it.is_none()).then(|| rows.time_of(it)).transpose();
            let onsets = self.onset_prior.iter().map(onset).collect::<Result<Vec<_>>>()?;
            builder = builder.regulariser(OnsetPrior::new(onsets, lambda));
        }
        builder = apply(builder, self.start_kind.map(|it| *it.value()), Builder::start_kind);
        builder = apply(builder, self.starts, Builder::n_starts);
        builder = apply(builder, self.max_iter, Builder::max_iter);
        builder = apply(builder, self.tol, Builder::tol);
        builder = apply(builder, self.seed, Builder::seed);
        builder = apply(builder, self.threads, Builder::threads);
        rows.settle_known_clusters(&builder, k)?;
        Ok(builder)
    }

    /// Rows that were not made with these options may lack what they ask for.
    fn check_roles(&self, rows: &Rows) -> Result {
        let (data, has_classes) = (&rows.data, rows.classes.iter().any(Option::is_some));
        let lacks = [
            ("--categorical", !self.categorical.is_empty() && !has_classes),
            ("--covariates", !self.covariates.is_empty() && data.covariates().len() == 0),
            ("--group", self.group.is_some() && data.groups().is_none()),
            ("--weights", self.weights.is_some() && data.weights().is_none()),
            ("--known", self.known.is_some() && rows.known.is_none() && data.known().is_none()),
        ];
        match lacks.iter().find(|(_, is_lacking)| *is_lacking) {
            Some((flag, _)) => unsuited(format!(
                "{flag} names a column that these rows lack; read them with the same options"
            )),
            None => Ok(()),
        }
    }

    fn preprocess(&self, data: &Dataset) -> Preprocess {
        let names = data.feature_names();
        let steps = Preprocess::default().log(self.log.among(names)).asinh(self.asinh.among(names));
        let steps = apply(steps, self.median, Preprocess::median);
        let steps = if self.standardise { steps.standardise() } else { steps };
        apply(steps, self.pca, Preprocess::pca)
    }

    /// A stream that has seen no rows.
    ///
    /// # Errors
    /// If the options do not suit a stream.
    pub fn stream(&self) -> Result<Stream<AnyDensity, AnyShape>> {
        self.check(Task::Stream)?;
        let mut stream = match self.saved() {
            Some(model) => Stream::start_from(model, self.stream_shape()?)?,
            None => Stream::new(self.family(self.structure()?)?, self.stream_shape()?),
        };
        stream = apply(stream, self.stream_window, Stream::window);
        stream = apply(stream, self.warm_up, Stream::warm_up);
        stream = apply(stream, self.half_life, Stream::half_life);
        Ok(apply(stream, self.max_clusters, Stream::max_clusters))
    }

    /// A model from given parameters, as for a simulation study.
    ///
    /// `parameters` has each parameter of the proportions by its name, such as `tau`, with its
    /// values for clusters 2..K. Onsets are read within `span`.
    ///
    /// # Errors
    /// If the parameters are not those of the parts, or an option needs rows to learn from.
    pub fn model(
        &self,
        features: &[String],
        components: Vec<AnyComponent>,
        parameters: &BTreeMap<String, Vec<f64>>,
        span: RangeInclusive<f64>,
    ) -> Result<AnyModel> {
        self.check_pairs()?;
        let grid = (0..GRID).map(|at| at as f64 / (GRID - 1) as f64);
        let times: Vec<f64> =
            grid.map(|t| span.start() + t * (span.end() - span.start())).collect();
        let data = Dataset::from_columns(vec![times.clone(); features.len()])?;
        let mut rows = Rows::from(data.with_feature_names(features)?.with_times(times)?);
        let takes_columns = [&self.all_covariates(), &self.categorical, &self.censored];
        if self.saved().is_some()
            || takes_columns.iter().any(|columns| !columns.is_empty())
            || self.preprocess(&rows.data) != Preprocess::default()
        {
            return usage(
                "covariates, classes, limits, preparation and --start-from are learnt from rows, so given parameters take none of them; leave those out",
            );
        }
        let density = self.density_of(&rows, self.structure()?)?;
        let (mut shape, _) = self.shape_of(&mut rows, &density)?;
        shape.adapt(&rows.data)?;

        let k = components.len();
        let names: Vec<&str> = shape.parameters().iter().map(|it| it.name()).collect();
        let is_lacking = k > 1 && names.iter().any(|name| !parameters.contains_key(*name));
        if is_lacking || parameters.keys().any(|name| !names.contains(&&**name)) {
            let (shape, names) = (shape.name(), names.join(", "));
            return unsuited(format!("{shape} proportions have {names}; give those and no others"));
        }
        for (name, values) in parameters {
            let what = format!("values of {name} (one for each cluster but the first)");
            check_length(&what, k.saturating_sub(1), values.len())?;
        }
        let row = |cluster: usize| names.iter().map(|it| parameters[*it][cluster - 1]).collect();
        let values: Vec<Vec<f64>> = (1..k).map(row).collect();
        let builder = Builder::new(density, shape, k);
        let mut model = builder.model(features.len(), components, &values, span)?;
        model.feature_names = features.to_vec();
        Ok(model)
    }
}
