//! The flags that choose a model's density.

use clap::ValueEnum;
use mixseq::density::DegreesOfFreedom;
use mixseq::{AnyDensity, Covariance, Gamma, Gaussian, StudentT};

use crate::{MODEL, Outcome, usage};

#[derive(clap::Args)]
pub struct DensityFlags {
    /// What the rows of one cluster look like
    #[arg(long, value_enum, default_value_t, help_heading = MODEL)]
    density: DensityName,
    /// The form of the covariances [default: full]
    #[arg(long, value_enum, help_heading = MODEL)]
    covariance: Option<CovarianceName>,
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

fn degrees_of_freedom(text: &str) -> Result<DegreesOfFreedom, &'static str> {
    match text {
        "each" => Ok(DegreesOfFreedom::PerCluster),
        "shared" => Ok(DegreesOfFreedom::Shared),
        _ => {
            text.parse().map(DegreesOfFreedom::Fixed).map_err(|_| "write each, shared or a number")
        }
    }
}

impl DensityFlags {
    pub fn sets_ridge(&self) -> bool {
        self.ridge.is_some()
    }

    pub fn density(&self) -> Outcome<AnyDensity> {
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
        let density: AnyDensity = match self.density {
            DensityName::Gaussian => gaussian.into(),
            DensityName::StudentT => {
                StudentT::from(gaussian).degrees_of_freedom(self.dof.unwrap_or_default()).into()
            }
            // Gamma has no covariance, so its ridge is off already.
            DensityName::Gamma
                if self.covariance.is_some() || self.ridge.is_some_and(|ridge| ridge != 0.0) =>
            {
                return usage(
                    "--density gamma has no covariance; leave out --covariance and --ridge",
                );
            }
            DensityName::Gamma => Gamma::default().into(),
        };
        Ok(if self.noise { density.with_noise() } else { density })
    }
}
