//! The flags that choose a model's density.

use clap::ValueEnum;
use mixseq::density::DegreesOfFreedom;
use mixseq::{AnyDensity, Covariance, Gamma, Gaussian, NegativeBinomial, Poisson, StudentT};

use crate::{MODEL, Outcome, usage};

#[derive(clap::Args)]
pub struct DensityFlags {
    /// What the rows of one cluster look like
    #[arg(long, value_enum, default_value_t, help_heading = MODEL)]
    density: DensityName,
    /// full, tied, diagonal, spherical, or one of mclust's 14 names, such as VEV; `select` also
    /// takes a list, or "all" [default: full]
    #[arg(long, value_name = "STRUCTURE", value_parser = structures, help_heading = MODEL)]
    covariance: Option<Structures>,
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
    Poisson,
    NegativeBinomial,
}

/// One at least, and each once.
#[derive(Clone)]
struct Structures(Vec<Covariance>);

fn structures(text: &str) -> mixseq::Result<Structures> {
    if text.eq_ignore_ascii_case("all") {
        return Ok(Structures(Covariance::ALL.to_vec()));
    }
    let mut list = Vec::new();
    for name in text.split(',') {
        let structure = name.trim().parse()?;
        if !list.contains(&structure) {
            list.push(structure);
        }
    }
    Ok(Structures(list))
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

    pub fn structures(&self) -> &[Covariance] {
        self.covariance.as_ref().map_or(&[Covariance::Full], |structures| &structures.0)
    }

    pub fn density(&self) -> Outcome<AnyDensity> {
        match self.structures() {
            &[structure] => self.density_with(structure),
            _ => usage("only `select` compares structures; give --covariance one of them"),
        }
    }

    /// A Gaussian with the chosen ridge.
    pub fn gaussian(&self, structure: Covariance) -> Gaussian {
        self.ridge.into_iter().fold(Gaussian::default().covariance(structure), Gaussian::ridge)
    }

    pub fn density_with(&self, structure: Covariance) -> Outcome<AnyDensity> {
        if self.dof.is_some() && self.density != DensityName::StudentT {
            return usage("--dof needs --density student-t");
        }
        let gaussian = self.gaussian(structure);
        let density: AnyDensity = match self.density {
            DensityName::Gaussian => gaussian.into(),
            DensityName::StudentT => {
                StudentT::from(gaussian).degrees_of_freedom(self.dof.unwrap_or_default()).into()
            }
            // Without a covariance, the ridge is off already.
            _ if self.covariance.is_some() || self.ridge.is_some_and(|ridge| ridge != 0.0) => {
                return usage(
                    "--density gamma has no covariance, nor have poisson and negative-binomial; leave out --covariance and --ridge",
                );
            }
            DensityName::Gamma => Gamma::default().into(),
            DensityName::Poisson => Poisson::default().into(),
            DensityName::NegativeBinomial => NegativeBinomial::default().into(),
        };
        Ok(if self.noise { density.with_noise() } else { density })
    }
}
