//! `mixseq predict`: a saved model applied to a file.

use std::path::{Path, PathBuf};

use mixseq::spec::{Rows, Spec};
use mixseq::{AnyModel, Proportions};

use crate::input::{Tables, tell_notes};
use crate::output::{print, write_assignments};
use crate::{Outcome, tell};

#[derive(clap::Args)]
pub struct Args {
    /// A model.json from the --out of `onsets`, `fit` or `select`
    model: PathBuf,
    /// Add the column `anomaly`: minus the row's log-density, so higher is stranger
    #[arg(long)]
    anomaly: bool,
    #[command(flatten)]
    tables: Tables,
}

pub fn run(args: &Args, spec: &Spec) -> Outcome {
    let model = AnyModel::open(&args.model)?;
    let rows = read_for(&model, &args.tables.paths(), spec)?;
    print(|out| write_assignments(out, &model, &rows, args.anomaly))
}

/// Rows with all that the model reads of them.
pub fn read_for(model: &AnyModel, files: &[&Path], spec: &Spec) -> Outcome<Rows> {
    let rows = spec.read_for(model, files)?;
    tell_notes(rows.notes());
    let in_time = model.proportions().uses_time() && rows.data().times().is_some();
    if let Some(fitted) = model.time_axis().filter(|axis| in_time && axis != rows.time_axis()) {
        let (then, now) = (fitted.title(), rows.time_axis().title());
        let warning = format!(
            "the model's times came from `{then}` and these from `{now}`; check that they agree in unit and origin"
        );
        tell("warning", &warning);
    }
    Ok(rows)
}
