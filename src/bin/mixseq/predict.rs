//! `mixseq predict`: a saved model applied to a file.

use std::path::PathBuf;

use crate::Outcome;
use crate::input::InputArgs;
use crate::output::{print, write_assignments};
use crate::saved::{load_model, read_for};
use crate::specimens::GroupFlags;

#[derive(clap::Args)]
pub struct Args {
    /// A model.json from the --out of `onsets`, `fit` or `select`
    model: PathBuf,
    /// Add the column `anomaly`: minus the row's log-density, so higher is stranger
    #[arg(long)]
    anomaly: bool,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    groups: GroupFlags,
}

pub fn run(args: &Args) -> Outcome {
    let model = load_model(&args.model)?;
    let rows = read_for(&model, &args.input.file, &args.input.flags, &args.groups)?;
    print(|out| write_assignments(out, &model, &rows, args.anomaly))
}
