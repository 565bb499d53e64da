//! The flags that choose a model's parts, and the step from them to types.

use std::path::Path;

use clap::ValueEnum;
use mixseq::density::DegreesOfFreedom;
use mixseq::proportion::AnyProportions;
use mixseq::{Covariance, Density, Error, Gamma, Gaussian, MixtureModel, StudentT, WithNoise};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Outcome, usage};

/// A density that can be saved and loaded.
pub trait Savable:
    Density<Component: Serialize + DeserializeOwned> + Serialize + DeserializeOwned
{
}

impl<D: Density<Component: Serialize + DeserializeOwned> + Serialize + DeserializeOwned> Savable
    for D
{
}

pub type Model<D> = MixtureModel<D, AnyProportions>;

/// Work that can be done with any density.
pub trait Job {
    fn run<D: Savable>(self, density: D, proportions: AnyProportions) -> Outcome;
}

/// Work that can be done with any saved model.
pub trait ModelJob {
    fn run<D: Savable>(self, model: Model<D>) -> Outcome;
}

pub const MODEL: &str = "Model";

#[derive(clap::Args)]
pub struct PartFlags {
    /// What the rows of one cluster look like
    #[arg(long, value_enum, default_value_t, help_heading = MODEL)]
    density: DensityName,
    /// The form of the covariances [default: full]
    #[arg(long, value_enum, help_heading = MODEL)]
    covariance: Option<CovarianceName>,
    /// How the clusters share the rows as time passes
    #[arg(long, value_enum, default_value_t, help_heading = MODEL)]
    proportions: ProportionsName,
    /// The least variance of a cluster, as a share of each feature's own [default: 1e-6]
    #[arg(long, value_name = "X", help_heading = MODEL)]
    ridge: Option<f64>,
    /// Student-t's degrees of freedom: "each", "shared" or a number [default: each]
    #[arg(long, value_name = "NU", value_parser = degrees_of_freedom, help_heading = MODEL)]
    dof: Option<DegreesOfFreedom>,
    /// Add a uniform background that takes the outliers; its rows are given cluster 0
    #[arg(long, help_heading = MODEL)]
    noise: bool,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
enum DensityName {
    #[default]
    Gaussian,
    StudentT,
    Gamma,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum CovarianceName {
    Full,
    Tied,
    Diagonal,
    Spherical,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum ProportionsName {
    #[default]
    Sigmoid,
    SharedSlope,
    Constant,
    RiseFall,
    Logit,
}

fn degrees_of_freedom(text: &str) -> Result<DegreesOfFreedom, &'static str> {
    match text {
        "each" => Ok(DegreesOfFreedom::PerCluster),
        "shared" => Ok(DegreesOfFreedom::Shared),
        _ => {
            text.parse().map(DegreesOfFreedom::Fixed).map_err(|_| "write each, shared or a number")
        }
    }
}

impl PartFlags {
    /// Does `job` with the chosen parts.
    pub fn dispatch(&self, job: impl Job) -> Outcome {
        if self.dof.is_some() && self.density != DensityName::StudentT {
            return usage("--dof needs --density student-t");
        }
        let mut gaussian = Gaussian::default().covariance(match self.covariance {
            None | Some(CovarianceName::Full) => Covariance::Full,
            Some(CovarianceName::Tied) => Covariance::Tied,
            Some(CovarianceName::Diagonal) => Covariance::Diagonal,
            Some(CovarianceName::Spherical) => Covariance::Spherical,
        });
        if let Some(ridge) = self.ridge {
            gaussian = gaussian.ridge(ridge);
        }
        match self.density {
            DensityName::Gaussian => self.with_any_noise(gaussian, job),
            DensityName::StudentT => self.with_any_noise(
                StudentT::from(gaussian).degrees_of_freedom(self.dof.unwrap_or_default()),
                job,
            ),
            // Gamma has no covariance, so its ridge is off already.
            DensityName::Gamma
                if self.covariance.is_some() || self.ridge.is_some_and(|ridge| ridge != 0.0) =>
            {
                usage("--density gamma has no covariance; leave out --covariance and --ridge")
            }
            DensityName::Gamma => self.with_any_noise(Gamma::default(), job),
        }
    }

    fn with_any_noise(&self, density: impl Savable, job: impl Job) -> Outcome {
        let proportions = match self.proportions {
            ProportionsName::Sigmoid => AnyProportions::Sigmoid,
            ProportionsName::SharedSlope => AnyProportions::SharedSlope,
            ProportionsName::Constant => AnyProportions::Constant,
            ProportionsName::RiseFall => AnyProportions::RiseFall,
            ProportionsName::Logit => AnyProportions::Logit,
        };
        if self.noise {
            job.run(WithNoise(density), proportions)
        } else {
            job.run(density, proportions)
        }
    }
}

/// Does `job` with the model in a file, whichever built-in parts it has.
pub fn with_saved_model(path: &Path, job: impl ModelJob) -> Outcome {
    let mut unknown = Vec::new();
    macro_rules! try_each {
        ($($density:ty),*) => {$(
            match Model::<$density>::load(path) {
                Ok(model) => return job.run(model),
                Err(Error::WrongModelKind { found, expected }) => unknown.push((expected == "AnyProportions", found)),
                Err(error @ Error::Io { .. }) => return Err(error.into()),
                Err(error) => return Err(format!("{}: {error}", path.display()).into()),
            }
        )*};
    }
    try_each!(
        Gaussian,
        StudentT,
        Gamma,
        WithNoise<Gaussian>,
        WithNoise<StudentT>,
        WithNoise<Gamma>
    );
    let (_, part) = unknown.into_iter().max().unwrap_or_default();
    Err(format!(
        "{}: its part `{part}` is damaged or not built in; save the model again, or load it from Rust as its own type",
        path.display()
    )
    .into())
}
