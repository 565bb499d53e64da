//! The flags that start a fit from a saved model.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use clap::ValueEnum;
use mixseq::{AnyDensity, AnyModel, AnyShape, Builder};

use crate::Outcome;
use crate::saved::load_model;

const SAVED: &str = "Starting from a saved model";

#[derive(clap::Args)]
pub struct StartFlags {
    /// Start from this model.json, with its K, features, preparation and density; and its kind of
    /// proportions, unless --proportions is given
    #[arg(long, value_name = "MODEL", help_heading = SAVED, conflicts_with_all = ["DensityFlags", "ColumnFlags", "log", "asinh", "median", "standardise", "pca"])]
    start_from: Option<PathBuf>,
    /// Keep this part of the saved model as it is, to date known kinds in a new test
    #[arg(long, value_enum, value_name = "PART", requires = "start_from", help_heading = SAVED)]
    hold: Option<Held>,
    #[arg(skip)]
    model: OnceLock<AnyModel>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Held {
    Densities,
}

impl StartFlags {
    pub fn file(&self) -> Option<&Path> {
        self.start_from.as_deref()
    }

    /// The saved model, which is read once.
    pub fn model(&self) -> Outcome<Option<&AnyModel>> {
        if let Some(path) = self.file().filter(|_| self.model.get().is_none()) {
            let model = load_model(path)?;
            self.model.get_or_init(|| model);
        }
        Ok(self.model.get())
    }

    pub fn apply(
        &self,
        builder: Builder<AnyDensity, AnyShape>,
        k: usize,
    ) -> Outcome<Builder<AnyDensity, AnyShape>> {
        let Some(model) = self.model()? else { return Ok(builder) };
        let own = model.n_clusters();
        if k != own {
            return Err(
                format!("--start-from gives {own} clusters, but -k is {k}; leave -k out").into()
            );
        }
        let builder = builder.start_from_densities(model);
        Ok(match self.hold {
            Some(Held::Densities) => builder.hold_densities(),
            None => builder,
        })
    }
}
