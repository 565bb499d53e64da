//! The flags that choose a model's parts, and the loading of a saved model.

use std::path::Path;

use clap::ValueEnum;
use mixseq::{
    AnyDensity, AnyModel, AnyShape, Constant, Error, Logit, RiseFall, SharedSlope, SigmoidOnsets,
};

use crate::Outcome;
use crate::density_flags::DensityFlags;

pub const MODEL: &str = "Model";

#[derive(clap::Args)]
pub struct PartFlags {
    #[command(flatten)]
    pub densities: DensityFlags,
    /// How the clusters share the rows as time passes
    #[arg(long, value_enum, default_value_t, help_heading = MODEL)]
    proportions: ProportionsName,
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

impl PartFlags {
    pub fn density(&self) -> Outcome<AnyDensity> {
        self.densities.density()
    }

    pub fn proportions(&self) -> AnyShape {
        match self.proportions {
            ProportionsName::Sigmoid => SigmoidOnsets.into(),
            ProportionsName::SharedSlope => SharedSlope.into(),
            ProportionsName::Constant => Constant.into(),
            ProportionsName::RiseFall => RiseFall.into(),
            ProportionsName::Logit => Logit.into(),
        }
    }
}

/// The model in a file, whichever built-in parts it has.
pub fn load_model(path: &Path) -> Outcome<AnyModel> {
    AnyModel::load(path).map_err(|error| match error {
        Error::Io { .. } => error.into(),
        Error::WrongModelKind { found, .. } => format!(
            "{}: its part `{found}` is damaged or not built in; save the model again, or load it from Rust as its own type",
            path.display()
        )
        .into(),
        _ => format!("{}: {error}", path.display()).into(),
    })
}
