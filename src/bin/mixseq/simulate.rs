//! `mixseq simulate`: rows drawn from the paper's model or a saved one.

use std::path::PathBuf;

use mixseq::io::{TimeAxis, TimeKind, csv_text};
use mixseq::{AnyModel, Density, MixtureModel, Proportions, paper};

use crate::output::{print, write_number};
use crate::parts::load_model;
use crate::rows::recall_axis;
use crate::{Outcome, tell};

#[derive(clap::Args)]
pub struct Args {
    /// A model.json from `fit --out` [default: the model of the paper's section 3.1]
    model: Option<PathBuf>,
    /// The number of rows, spread over the model's span of time
    #[arg(short = 'n', long, value_name = "N", default_value_t = PAPER_ROWS, value_parser = clap::value_parser!(u32).range(1..=100_000_000))]
    rows: u32,
    /// The seed of the draw
    #[arg(long, value_name = "S", default_value_t)]
    seed: u64,
}

const PAPER_ROWS: u32 = 6000;

pub fn run(args: &Args) -> Outcome {
    match &args.model {
        Some(path) => args.run(load_model(path)?),
        None => args.draw(&paper::model()),
    }
}

impl Args {
    fn run(&self, model: AnyModel) -> Outcome {
        if model.transform().is_some() {
            tell("note", "the model prepares its features, so these rows are of the prepared ones");
        }
        self.draw(&model)
    }

    fn draw<D: Density, P: Proportions>(&self, model: &MixtureModel<D, P>) -> Outcome {
        // The paper's gaps average ½, which takes its 6,000 rows to the end of its span.
        let (first, last) = model.span().into_inner();
        let stretch = (last - first) / (f64::from(self.rows) / 2.0);
        let mut times = paper::times(self.rows as usize, self.seed);
        times.iter_mut().for_each(|time| *time = first + *time * stretch);
        let (data, labels) = model.sample(&times, self.seed)?;
        let axis = recall_axis(model).unwrap_or(TimeAxis::new("time", TimeKind::Number));
        print(|out| {
            let names: Vec<_> = data.feature_names().iter().map(|name| csv_text(name)).collect();
            writeln!(out, "time,{},label", names.join(","))?;
            for (row, (&time, label)) in times.iter().zip(labels).enumerate() {
                out.write_all(axis.format(time).as_bytes())?;
                data.row(row).into_iter().try_for_each(|value| write_number(out, value))?;
                writeln!(out, ",{}", label + 1)?;
            }
            Ok(())
        })
    }
}
