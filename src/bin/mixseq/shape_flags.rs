//! The flags that build on `--proportions`: covariates, and a spline's settings.

use mixseq::{
    AnyDensity, AnyModel, AnyShape, ByGroup, Constant, Dataset, Density, Proportions, Roughness,
    Spline, WithCovariates,
};

use crate::column_flags::is_named;
use crate::saved::covariates_among;
use crate::specimens::SPECIMENS;
use crate::{Outcome, tell, usage};

const SPLINE: &str = "With --proportions spline";

#[derive(clap::Args)]
pub struct ShapeFlags {
    /// Columns, such as the load, that the proportions also follow. --proportions logit then
    /// follows these alone, so list `time` to keep it
    #[arg(long, value_name = "COLUMNS", help_heading = SPECIMENS)]
    covariates: Vec<String>,
    /// The intervals between the knots; a stage needs about two [default: 32]
    #[arg(long, value_name = "N", help_heading = SPLINE)]
    intervals: Option<usize>,
    /// The penalty on changes from knot to knot; more is smoother [default: 0.5]
    #[arg(long, value_name = "X", help_heading = SPLINE)]
    roughness: Option<f64>,
}

/// The proportion model, and the penalty that goes with it.
pub struct Shape {
    pub model: AnyShape,
    pub roughness: Option<Roughness>,
}

impl ShapeFlags {
    /// The columns to read: those of `--covariates`, or else those of an `inherited` model.
    pub fn covariates(&self, inherited: Option<&AnyModel>) -> Vec<String> {
        match inherited.filter(|_| self.covariates.is_empty()) {
            Some(model) => covariates_among(model.proportions().context()),
            None => self.covariates.clone(),
        }
    }

    /// `chosen` is that of `--proportions`. Without it the `saved` model's is taken, if there is one.
    pub fn shape(
        &self,
        chosen: Option<AnyShape>,
        saved: Option<&AnyModel>,
        density: &AnyDensity,
        data: &Dataset,
    ) -> Outcome<Shape> {
        let inherited = saved.filter(|_| chosen.is_none());
        let mut covariates = names_of(&self.covariates(inherited), density, data);
        let listed = covariates.len();
        covariates.retain(|name| data.covariate(name) != data.times());
        let lists_time = covariates.len() < listed;

        let base = chosen.or(inherited.map(|model| bare(model.proportions())));
        let mut model = match base.unwrap_or_default() {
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
        let is_spline = matches!(model, AnyShape::Spline(_));
        if !is_spline && (self.intervals.is_some() || self.roughness.is_some()) {
            return usage("--intervals and --roughness need --proportions spline");
        }
        if !covariates.is_empty() {
            model = WithCovariates::new(model, covariates).into();
        }
        if data.groups().is_some() {
            model = ByGroup::new(model).into();
        } else if saved.is_some_and(|saved| !saved.group_names().is_empty()) {
            tell("note", "the saved model has groups, but without --group these rows are one");
        }
        Ok(Shape { model, roughness: is_spline.then(|| self.roughness(data)) })
    }

    /// Weights that average less than 1 are relative, and must not make the penalty stronger.
    fn roughness(&self, data: &Dataset) -> Roughness {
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
fn names_of(columns: &[String], density: &AnyDensity, data: &Dataset) -> Vec<String> {
    let all = || data.covariates().map(|(name, _)| name.to_owned());
    let items: Vec<&str> = columns.iter().flat_map(|list| list.split(',')).collect();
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
