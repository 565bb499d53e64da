//! `mixseq predict`: a saved model applied to a file.

use std::path::PathBuf;

use mixseq::io::TimeKind;
use mixseq::{AnyModel, Proportions};

use crate::input::InputArgs;
use crate::output::{print, write_assignments};
use crate::parts::load_model;
use crate::rows::{Rows, recall_axis};
use crate::{Outcome, tell};

#[derive(clap::Args)]
pub struct Args {
    /// A model.json from the --out of `onsets`, `fit` or `select`
    model: PathBuf,
    /// Add the column `anomaly`: minus the row's log-density, so higher is stranger
    #[arg(long)]
    anomaly: bool,
    #[command(flatten)]
    input: InputArgs,
}

pub fn run(args: &Args) -> Outcome {
    args.run(load_model(&args.model)?)
}

impl Args {
    fn run(&self, model: AnyModel) -> Outcome {
        let flags = &self.input.flags;
        let (mut options, fitted) =
            (flags.options(), recall_axis(&model).filter(|_| model.proportions().uses_time()));
        if flags.features.is_empty() {
            options = options.feature_names(model.feature_names());
        }
        options = match fitted.as_ref().filter(|_| flags.time.is_none()) {
            Some(axis) if axis.kind == TimeKind::Row => options.time("row"),
            Some(axis) => options.time_if_present(&axis.column),
            None => options,
        };
        let rows = Rows::read(&self.input.file, &options)?;
        if let Some(fitted) =
            fitted.filter(|axis| rows.data.times().is_some() && *axis != rows.axis)
        {
            let (then, now) = (fitted.title(), rows.axis.title());
            tell(
                "warning",
                &format!(
                    "the model's times came from `{then}` and these from `{now}`; check that they agree in unit and origin"
                ),
            );
        }
        print(|out| write_assignments(out, &model, &rows, self.anomaly))
    }
}
