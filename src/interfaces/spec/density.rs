//! The density that the options describe.

use super::choices::Family;
use super::error::{Result, unsuited, usage};
use super::field::Columns;
use super::rows::Rows;
use super::{Spec, apply};
use crate::density::{AnyDensity, Categorical, Censored, Covariance, Gaussian, Regression};
use crate::error::Error;

/// The features that an option takes, with their density.
struct Factor {
    flag: &'static str,
    features: Vec<usize>,
    density: AnyDensity,
}

impl Spec {
    /// One at least, and each once.
    pub(super) fn structures(&self) -> Vec<Covariance> {
        let mut list = Vec::new();
        for given in &self.covariance {
            for structure in given.0.as_ref().map_or(Covariance::ALL, std::slice::from_ref) {
                if !list.contains(structure) {
                    list.push(*structure);
                }
            }
        }
        if list.is_empty() { vec![Covariance::default()] } else { list }
    }

    pub(super) fn structure(&self) -> Result<Covariance> {
        match self.structures()[..] {
            [structure] => Ok(structure),
            _ => usage("only `select` compares structures; give --covariance one of them"),
        }
    }

    fn gaussian(&self, structure: Covariance) -> Gaussian {
        apply(Gaussian::default().covariance(structure), self.ridge, Gaussian::ridge)
    }

    /// The density of the features that have none of their own.
    pub(super) fn family(&self, structure: Covariance) -> Result<AnyDensity> {
        let (family, gaussian) = (self.density.unwrap_or_default(), self.gaussian(structure));
        let density = match family.value() {
            Family::HeavyTailed(make) => make(gaussian, self.dof.unwrap_or_default()),
            _ if self.dof.is_some() => return usage("--dof needs --density student-t"),
            Family::Gaussian(make) => make(gaussian),
            // Without a covariance, the ridge is off already.
            _ if structure != Covariance::Full || self.ridge.is_some_and(|it| it != 0.0) => {
                return usage(format!(
                    "--density {} has no covariance; leave out --covariance and --ridge",
                    family.word()
                ));
            }
            Family::Plain(make) => make(),
        };
        Ok(if self.noise { density.with_noise() } else { density })
    }

    /// The saved model's density; or the family's, times one for each option that takes features.
    pub(super) fn density_of(&self, rows: &Rows, structure: Covariance) -> Result<AnyDensity> {
        if let Some(model) = self.saved() {
            return Ok(model.density().clone());
        }
        let (names, family) = (rows.data.feature_names(), self.family(structure)?);
        let mut factors = self.factors(rows)?;
        let mut is_taken_by = vec![None; names.len()];
        for Factor { flag, features, .. } in &factors {
            for &j in features {
                if let Some(other) = is_taken_by[j].replace(flag) {
                    let name = &names[j];
                    return unsuited(format!(
                        "`{name}` is in {other} and in {flag}; give it one density"
                    ));
                }
            }
        }
        let features: Vec<usize> = (0..names.len()).filter(|&j| is_taken_by[j].is_none()).collect();
        if !features.is_empty() {
            let density = self.regressed(family, rows)?;
            factors.insert(0, Factor { flag: "--density", features, density });
        } else if !self.regress_on.is_empty() || structure != Covariance::Full {
            return usage(
                "--counts, --categorical and --censored leave no feature to --regress-on or --covariance; leave those out",
            );
        }
        Ok(factors.into_iter().reduce(Factor::times).ok_or(Error::NoFeatures)?.density)
    }

    fn factors(&self, rows: &Rows) -> Result<Vec<Factor>> {
        let names = rows.data.feature_names();
        let named = |flag, columns: &Columns, density| -> Result<Factor> {
            let mut features = columns.places(names, flag, "features")?;
            features.sort_unstable();
            features.dedup();
            Ok(Factor { flag, features, density })
        };
        let counts = self.count_density.unwrap_or_default().value().0();
        let censored = Censored::from(self.gaussian(Covariance::Diagonal)).into();
        let categorical = Factor {
            flag: "--categorical",
            features: (0..names.len()).filter(|&j| rows.classes[j].is_some()).collect(),
            density: Categorical::new(rows.classes.iter().flatten()).into(),
        };
        let all = [
            named("--censored", &self.censored, censored)?,
            named("--counts", &self.counts, counts)?,
            categorical,
        ];
        Ok(all.into_iter().filter(|factor| !factor.features.is_empty()).collect())
    }

    fn regressed(&self, density: AnyDensity, rows: &Rows) -> Result<AnyDensity> {
        match density {
            _ if self.regress_on.is_empty() => Ok(density),
            AnyDensity::WithNoise(noisy) => Ok(self.regressed(noisy.0, rows)?.with_noise()),
            AnyDensity::Gaussian(gaussian) => {
                let covariates: Vec<&str> = rows.data.covariates().map(|(name, _)| name).collect();
                let mut columns: Vec<&str> =
                    covariates.iter().map(|it| rows.column_of(it)).collect();
                columns.dedup();
                let chosen = self.regress_on.places(&columns, "--regress-on", "covariates")?;
                let (covariates, columns) = (&covariates, &columns);
                let chosen = chosen.into_iter().flat_map(|at| {
                    covariates.iter().copied().filter(move |it| rows.column_of(it) == columns[at])
                });
                Ok(chosen.fold(Regression::from(*gaussian), Regression::on).into())
            }
            _ => usage(
                "--regress-on moves Gaussian means, so it takes no other --density; leave one out",
            ),
        }
    }
}

impl Factor {
    /// A product counts columns among its own features, which stay in the file's order.
    fn times(self, other: Self) -> Self {
        let mut features = [self.features, other.features.clone()].concat();
        features.sort_unstable();
        let columns = other.features.iter().map(|j| features.partition_point(|it| it < j));
        let density = self.density.times(other.density, columns);
        Self { flag: self.flag, features, density }
    }
}
