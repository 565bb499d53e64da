//! An estimator's parameters as a builder.

use mixseq::{
    AnyDensity, AnyShape, Builder, Constant, Covariance, Dataset, Error, Gamma, Gaussian, Logit,
    NegativeBinomial, Poisson, RiseFall, Roughness, SharedSlope, SigmoidOnsets, Spline, Start,
    StudentT,
};
use pyo3::prelude::*;

use crate::error::Result;

/// `None` leaves a setting at the library's default.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    pub n_components: usize,
    density: String,
    covariance_type: String,
    pub reg_covar: Option<f64>,
    noise: bool,
    proportions: String,
    init_params: Option<String>,
    n_init: Option<usize>,
    max_iter: Option<usize>,
    tol: Option<f64>,
    seed: u64,
    pub n_threads: Option<usize>,
}

/// The choice that `given` names, for the parameter `name`.
pub fn choose<T: Clone>(name: &str, given: &str, choices: &[(&str, T)]) -> Result<T> {
    let chosen = choices.iter().find(|(word, _)| *word == given);
    chosen.map(|(_, choice)| choice.clone()).ok_or_else(|| {
        let words: Vec<&str> = choices.iter().map(|(word, _)| *word).collect();
        Error::invalid(name, format!("`{given}`"), &format!("one of {}", words.join(", "))).into()
    })
}

impl Settings {
    pub fn builder(&self, data: &Dataset) -> Result<Builder<AnyDensity, AnyShape>> {
        let mut builder = Builder::new(self.density()?, self.shape()?, self.n_components);
        if self.proportions == "spline" {
            builder = builder.regulariser(roughness(data));
        }
        if let Some(name) = &self.init_params {
            let starts = [Start::Mixture, Start::KMeans, Start::Blocks, Start::Segments];
            builder = builder.init(choose("init_params", name, &starts.map(|it| (it.name(), it)))?);
        }
        builder = self.n_init.into_iter().fold(builder, Builder::starts);
        builder = self.max_iter.into_iter().fold(builder, Builder::max_iter);
        builder = self.tol.into_iter().fold(builder, Builder::tol);
        Ok(builder.seed(self.seed))
    }

    fn density(&self) -> Result<AnyDensity> {
        let covariance = match self.covariance_type.as_str() {
            "diag" => Covariance::Diagonal,
            name => name.parse()?,
        };
        let gaussian = Gaussian::default().covariance(covariance);
        let gaussian = self.reg_covar.into_iter().fold(gaussian, Gaussian::ridge);
        let densities: [(_, AnyDensity); _] = [
            ("gaussian", gaussian.clone().into()),
            ("student-t", StudentT::from(gaussian).into()),
            ("gamma", Gamma::default().into()),
            ("poisson", Poisson::default().into()),
            ("negative-binomial", NegativeBinomial::default().into()),
        ];
        let density = choose("density", &self.density, &densities)?;
        let has_covariance = matches!(density, AnyDensity::Gaussian(_) | AnyDensity::StudentT(_));
        let sets_ridge = self.reg_covar.is_some_and(|ridge| ridge != 0.0);
        if !has_covariance && (covariance != Covariance::Full || sets_ridge) {
            let name = &self.density;
            let remedy = "leave out covariance_type and reg_covar";
            return Err(Error::Unsupported(format!("`{name}` has no covariance; {remedy}")).into());
        }
        Ok(if self.noise { density.with_noise() } else { density })
    }

    fn shape(&self) -> Result<AnyShape> {
        let shapes: [(_, AnyShape); _] = [
            ("constant", Constant.into()),
            ("sigmoid", SigmoidOnsets.into()),
            ("shared-slope", SharedSlope.into()),
            ("rise-fall", RiseFall.into()),
            ("logit", Logit.into()),
            ("spline", Spline::default().into()),
        ];
        choose("proportions", &self.proportions, &shapes)
    }
}

/// As in the command, weights that average less than 1 must not make the penalty stronger.
fn roughness(data: &Dataset) -> Roughness {
    let rows = data.weights().map_or(data.n_rows(), |it| it.iter().filter(|&&w| w > 0.0).count());
    let row_weight = (data.total_weight() / rows as f64).min(1.0);
    Roughness::new(row_weight * Roughness::default().lambda())
}
