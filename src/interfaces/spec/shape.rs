//! The proportion model that the options describe.

use super::Spec;
use super::error::{Result, usage};
use super::field::{Columns, is_named};
use super::rows::Rows;
use super::saved::covariates_among;
use crate::data::Dataset;
use crate::density::{AnyDensity, Density};
use crate::model::AnyModel;
use crate::proportion::{AnyShape, ByGroup, Constant, Proportions, Spline, WithCovariates};
use crate::regulariser::Roughness;

impl Spec {
    pub(super) fn saved(&self) -> Option<&AnyModel> {
        self.start_from.as_ref().map(|saved| &*saved.model)
    }

    /// The saved model, if its kind of proportions is taken.
    fn inherited(&self) -> Option<&AnyModel> {
        self.saved().filter(|_| self.proportions.is_none())
    }

    /// The columns that the proportions follow.
    fn followed(&self) -> Columns {
        match self.inherited().filter(|_| self.covariates.is_empty()) {
            Some(model) => Columns(covariates_among(model.proportions().context())),
            None => self.covariates.clone(),
        }
    }

    /// The columns that either part reads as covariates.
    pub(super) fn all_covariates(&self) -> Columns {
        let of_saved = covariates_among(self.saved().iter().flat_map(|it| it.density().context()));
        Columns([self.followed().0, of_saved, self.regress_on.0.clone()].concat())
    }

    /// The proportion model, and the penalty that goes with it.
    pub(super) fn shape_of(
        &self,
        rows: &mut Rows,
        density: &AnyDensity,
    ) -> Result<(AnyShape, Option<Roughness>)> {
        let data = &rows.data;
        let mut covariates = names_of(&self.followed(), density, data);
        let listed = covariates.len();
        covariates.retain(|name| data.covariate(name) != data.times());
        let lists_time = covariates.len() < listed;

        let inherited = self.inherited().map(|model| bare(model.proportions()));
        let mut shape = match inherited.unwrap_or_else(|| self.chosen_shape()) {
            AnyShape::Logit(_) if !self.covariates.is_empty() && !lists_time => Constant.into(),
            base @ AnyShape::Logit(_) => base,
            _ if lists_time => {
                return usage(
                    "--covariates lists the time, which only --proportions logit takes; leave it out",
                );
            }
            AnyShape::Spline(spline) => self.intervals.map_or(*spline, Spline::new).into(),
            base => base,
        };
        let is_spline = matches!(shape, AnyShape::Spline(_));
        if !is_spline && (self.intervals.is_some() || self.roughness.is_some()) {
            return usage("--intervals and --roughness need --proportions spline");
        }
        let roughness = is_spline.then(|| self.roughness_for(data));
        if !covariates.is_empty() {
            shape = WithCovariates::new(shape, covariates).into();
        }
        if data.groups().is_some() {
            shape = ByGroup::new(shape).into();
        } else if self.saved().is_some_and(|saved| !saved.group_names().is_empty()) {
            let remark = "the saved model has groups, but without --group these rows are one";
            rows.remarks.push(remark.into());
        }
        Ok((shape, roughness))
    }

    fn chosen_shape(&self) -> AnyShape {
        self.proportions.unwrap_or_default().value().0()
    }

    pub(super) fn stream_shape(&self) -> Result<AnyShape> {
        match self.chosen_shape() {
            AnyShape::Spline(_) => usage(
                "--proportions spline places its knots on all the rows, which `stream` never has; use `fit`, or other proportions",
            ),
            shape => Ok(shape),
        }
    }

    /// Weights that average less than 1 are relative, and must not make the penalty stronger.
    fn roughness_for(&self, data: &Dataset) -> Roughness {
        let rows =
            data.weights().map_or(data.n_rows(), |it| it.iter().filter(|&&w| w > 0.0).count());
        let row_weight = (data.total_weight() / rows as f64).min(1.0);
        Roughness::new(row_weight * self.roughness.unwrap_or(Roughness::default().lambda()))
    }
}

/// A fitted model without its groups, covariates and knots, which belong to its own rows.
fn bare(shape: &AnyShape) -> AnyShape {
    match shape {
        AnyShape::ByGroup(outer) => bare(outer.shape()),
        AnyShape::WithCovariates(outer) => bare(outer.shape()),
        AnyShape::Spline(spline) => Spline::new(spline.intervals()).into(),
        shape => shape.clone(),
    }
}

/// The rows' covariates that `columns` stand for. Numbers and ranges, which only the reader can
/// resolve, stand for all that the density does not read.
fn names_of(columns: &Columns, density: &AnyDensity, data: &Dataset) -> Vec<String> {
    let all = || data.covariates().map(|(name, _)| name.to_owned());
    let items = columns.among(&all().collect::<Vec<_>>());
    // The indicators of a column of text are named `COLUMN=LEVEL`.
    let is_named = |name: &str, item: &str| {
        let mut columns = name.match_indices('=').map(|(at, _)| &name[..at]);
        is_named(name, item) || columns.any(|column| is_named(column, item))
    };
    let are_names = items.iter().all(|item| all().any(|name| is_named(&name, item)));
    let of_density = covariates_among(density.context());
    let is_listed = |name: &String| {
        items.iter().any(|item| is_named(name, item)) || !are_names && !of_density.contains(name)
    };
    all().filter(is_listed).collect()
}
