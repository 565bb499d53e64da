//! The flags that give some columns a density of their own, or make the means follow covariates.

use clap::ValueEnum;
use mixseq::io::ReadOptions;
use mixseq::{
    AnyDensity, AnyModel, Categorical, Censored, Covariance, NegativeBinomial, Poisson, Regression,
};

use crate::density_flags::DensityFlags;
use crate::rows::Rows;
use crate::{Outcome, usage};

const COLUMNS: &str = "Features that are not plain measurements";

#[derive(clap::Args)]
pub struct ColumnFlags {
    /// Features that are counts; they are taken out of --density
    #[arg(long, value_name = "NAMES", value_delimiter = ',', conflicts_with_all = ["noise", "standardise", "pca"], help_heading = COLUMNS)]
    counts: Vec<String>,
    /// The density of --counts
    #[arg(long, value_enum, value_name = "NAME", default_value_t, requires = "counts", help_heading = COLUMNS)]
    count_density: CountDensity,
    /// Columns that name a class, such as the channel; they join the features
    #[arg(long, value_name = "COLUMNS", conflicts_with_all = ["noise", "median", "standardise", "pca"], help_heading = COLUMNS)]
    categorical: Vec<String>,
    /// Features whose highest value means "at least this"; each gets a Gaussian of its own
    #[arg(long, value_name = "NAMES", value_delimiter = ',', conflicts_with_all = ["noise", "pca"], help_heading = COLUMNS)]
    censored: Vec<String>,
    /// Make each Gaussian mean linear in these columns, such as the load or `time`
    #[arg(long, value_name = "NAMES", value_delimiter = ',', help_heading = COLUMNS)]
    pub regress_on: Vec<String>,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum CountDensity {
    #[default]
    NegativeBinomial,
    Poisson,
}

/// The features that a flag takes, with their density.
struct Factor {
    flag: &'static str,
    features: Vec<usize>,
    density: AnyDensity,
}

impl ColumnFlags {
    pub fn options(&self, options: ReadOptions) -> ReadOptions {
        options.categorical(&self.categorical)
    }

    /// `density` for the features that no flag takes, times a density for those of each flag.
    pub fn over(
        &self,
        density: AnyDensity,
        flags: &DensityFlags,
        rows: &Rows,
    ) -> Outcome<AnyDensity> {
        let names = rows.data.feature_names();
        let mut factors = self.factors(flags, rows)?;
        let mut is_taken_by = vec![None; names.len()];
        for Factor { flag, features, .. } in &factors {
            for &j in features {
                if let Some(other) = is_taken_by[j].replace(flag) {
                    return Err(format!(
                        "`{}` is in {other} and in {flag}; give it one density",
                        names[j]
                    )
                    .into());
                }
            }
        }
        let features: Vec<usize> = (0..names.len()).filter(|&j| is_taken_by[j].is_none()).collect();
        if !features.is_empty() {
            factors.insert(
                0,
                Factor { flag: "--density", features, density: self.regressed(density, rows)? },
            );
        } else if !self.regress_on.is_empty() || flags.structures() != [Covariance::Full] {
            return usage(
                "--counts, --categorical and --censored leave no feature to --regress-on or --covariance; leave those out",
            );
        }
        Ok(factors.into_iter().reduce(Factor::times).ok_or(mixseq::Error::NoFeatures)?.density)
    }

    fn factors(&self, flags: &DensityFlags, rows: &Rows) -> Outcome<Vec<Factor>> {
        let names: Vec<&str> = rows.data.feature_names().iter().map(String::as_str).collect();
        let named = |flag, list: &[String], density| -> Outcome<Factor> {
            let mut features = places(list, &names, flag, "features")?;
            features.sort_unstable();
            features.dedup();
            Ok(Factor { flag, features, density })
        };
        let counts = match self.count_density {
            CountDensity::NegativeBinomial => NegativeBinomial::default().into(),
            CountDensity::Poisson => Poisson::default().into(),
        };
        let censored = Censored::from(flags.gaussian(Covariance::Diagonal)).into();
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

    fn regressed(&self, density: AnyDensity, rows: &Rows) -> Outcome<AnyDensity> {
        match density {
            _ if self.regress_on.is_empty() => Ok(density),
            AnyDensity::WithNoise(noisy) => Ok(self.regressed(noisy.0, rows)?.with_noise()),
            AnyDensity::Gaussian(gaussian) => {
                let covariates: Vec<&str> = rows.data.covariates().map(|(name, _)| name).collect();
                let mut columns: Vec<&str> =
                    covariates.iter().map(|it| rows.column_of(it)).collect();
                columns.dedup();
                let chosen = places(&self.regress_on, &columns, "--regress-on", "covariates")?;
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

/// Whether `item` is `name` in any letter case, with or without its unit.
pub fn is_named(name: &str, item: &str) -> bool {
    let without_unit = name.split(['[', '(']).next().unwrap_or(name);
    [name, without_unit].iter().any(|it| it.trim().to_lowercase() == item.trim().to_lowercase())
}

/// The place of each of `wanted` among `names`: exactly, or else the only one so [named](is_named).
fn places(wanted: &[String], names: &[&str], flag: &str, kind: &str) -> Outcome<Vec<usize>> {
    let place = |item: &String| {
        let alike: Vec<usize> = (0..names.len()).filter(|&at| is_named(names[at], item)).collect();
        let only = if let [only] = alike[..] { Some(only) } else { None };
        let found = names.iter().position(|name| name == item).or(only);
        found.ok_or_else(|| {
            format!(
                "{flag} has `{item}`; write the name of one of the {kind}: {}",
                names.join(", ")
            )
            .into()
        })
    };
    wanted.iter().map(place).collect()
}

/// For each feature that a model's density sees, the names of its classes if it is categorical.
pub fn classes_of(model: &AnyModel) -> Vec<Option<&[String]>> {
    let prepared = model.transform().map(|transform| transform.output_names().len());
    classes_under(model.density(), prepared.unwrap_or(model.feature_names().len()))
}

fn classes_under(density: &AnyDensity, d: usize) -> Vec<Option<&[String]>> {
    match density {
        AnyDensity::Categorical(own) => {
            own.classes().iter().map(|names| Some(&names[..])).collect()
        }
        AnyDensity::Product(product) => {
            let mut classes = vec![None; d];
            let factors =
                [(product.first(), &product.rest(d)[..]), (product.second(), product.columns())];
            for (factor, columns) in factors {
                columns
                    .iter()
                    .zip(classes_under(factor, columns.len()))
                    .for_each(|(&j, own)| classes[j] = own);
            }
            classes
        }
        _ => vec![None; d],
    }
}
