//! The flags that choose a model's parts.

use clap::ValueEnum;
use mixseq::{AnyDensity, AnyShape, Constant, Logit, RiseFall, SharedSlope, SigmoidOnsets, Spline};

use crate::density_flags::DensityFlags;
use crate::{MODEL, Outcome, usage};

#[derive(clap::Args)]
pub struct PartFlags {
    #[command(flatten)]
    pub densities: DensityFlags,
    /// How the clusters share the rows as time passes [default: sigmoid]
    #[arg(long, value_enum, help_heading = MODEL)]
    proportions: Option<ProportionsName>,
}

#[derive(Clone, Copy, ValueEnum)]
enum ProportionsName {
    Sigmoid,
    SharedSlope,
    Constant,
    RiseFall,
    Logit,
    Spline,
}

impl PartFlags {
    pub fn density(&self) -> Outcome<AnyDensity> {
        self.densities.density()
    }

    /// The proportion model, if one was asked for.
    pub fn proportions(&self) -> Option<AnyShape> {
        self.proportions.map(|name| match name {
            ProportionsName::Sigmoid => SigmoidOnsets.into(),
            ProportionsName::SharedSlope => SharedSlope.into(),
            ProportionsName::Constant => Constant.into(),
            ProportionsName::RiseFall => RiseFall.into(),
            ProportionsName::Logit => Logit.into(),
            ProportionsName::Spline => Spline::default().into(),
        })
    }

    pub fn proportions_of_stream(&self) -> Outcome<AnyShape> {
        match self.proportions().unwrap_or_default() {
            AnyShape::Spline(_) => usage(
                "--proportions spline places its knots on all the rows, which `stream` never has; use `fit`, or other proportions",
            ),
            shape => Ok(shape),
        }
    }
}
