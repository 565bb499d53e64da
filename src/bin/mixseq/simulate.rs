//! `mixseq simulate`: rows drawn from the paper's model or a saved one.

use std::path::PathBuf;

use mixseq::io::{TimeAxis, TimeKind, csv_text};
use mixseq::spec::Spec;
use mixseq::{AnyModel, Dataset, Density, MixtureModel, Proportions, paper};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::levels::TextCovariate;
use crate::output::{ContextColumns, print, write_number};
use crate::predict::read_for;
use crate::{Outcome, tell};

#[derive(clap::Args)]
pub struct Args {
    /// A model.json from `fit --out` [default: the model of the paper's section 3.1]
    model: Option<PathBuf>,
    /// The number of rows, spread over the model's span of time, and evenly over any groups
    #[arg(short = 'n', long, value_name = "N", default_value_t = PAPER_ROWS, value_parser = clap::value_parser!(u32).range(1..=100_000_000))]
    rows: u32,
    /// Draw a row at the time, group and covariates of each row of this file
    #[arg(long, value_name = "FILE", requires = "model", conflicts_with = "rows")]
    like: Option<PathBuf>,
    /// The seed of the draw
    #[arg(long, value_name = "S", default_value_t)]
    seed: u64,
}

const PAPER_ROWS: u32 = 6000;

pub fn run(args: &Args) -> Outcome {
    match &args.model {
        Some(path) => args.run(AnyModel::open(path)?),
        None => {
            let model = paper::model();
            args.draw(&model, &args.context(&model)?, &[])
        }
    }
}

impl Args {
    fn run(&self, model: AnyModel) -> Outcome {
        if model.transform().is_some() {
            tell("note", "the model prepares its features, so these rows are of the prepared ones");
        }
        let context = match &self.like {
            Some(file) => read_for(&model, &[file], &Spec::default())?.data().clone(),
            None => self.context(&model)?,
        };
        self.draw(&model, &context, &model.classes())
    }

    /// Rows with all that the model reads beside the features.
    fn context<D: Density, P: Proportions + Clone>(
        &self,
        model: &MixtureModel<D, P>,
    ) -> Outcome<Dataset> {
        let (n, names) = (self.rows as usize, model.group_names());
        let spans = if names.is_empty() { vec![model.span()] } else { model.group_spans() };
        let (mut times, mut groups) = (Vec::new(), Vec::new());
        for (group, span) in spans.iter().enumerate() {
            let rows = (group + 1) * n / spans.len() - group * n / spans.len();
            // The paper's gaps average ½, which takes its 6,000 rows to the end of its span.
            let stretch = (span.end() - span.start()) / (rows as f64 / 2.0);
            let drawn = paper::times(rows, self.seed.wrapping_add(group as u64));
            times.extend(drawn.iter().map(|time| span.start() + time * stretch));
            groups.extend(names.get(group).into_iter().cycle().take(rows));
        }
        let mut data = Dataset::from_columns(vec![times.clone()])?.with_times(&times)?;
        if !names.is_empty() {
            data = data.with_groups(groups)?;
        }

        let mut random = StdRng::seed_from_u64(self.seed);
        let time_column = model.time_axis().map(|axis| axis.column);
        for text in TextCovariate::recall(model) {
            data = draw_levels(model, &text, data, &mut random)?;
        }
        for name in model.covariates() {
            if data.covariate(&name).is_some() {
                continue;
            }
            if name == "time" || Some(&name) == time_column.as_ref() {
                data = data.with_covariate(name, &times)?;
                continue;
            }
            let values = model.covariate_values(&name).ok_or_else(|| {
                format!("the model reads `{name}`, and does not know its values; give rows that have it with --like")
            })?;
            tell_drawn(&name);
            let drawn = (0..n).map(|_| values[random.random_range(0..values.len())]);
            data = data.with_covariate(name, drawn.collect::<Vec<_>>())?;
        }
        Ok(data)
    }

    fn draw<D: Density, P: Proportions>(
        &self,
        model: &MixtureModel<D, P>,
        like: &Dataset,
        classes: &[Option<&[String]>],
    ) -> Outcome {
        let (data, labels) = model.sample_like(like, self.seed)?;
        let axis = model.time_axis().unwrap_or(TimeAxis::new("time", TimeKind::Number));
        let context = ContextColumns::new(model, &data);
        print(|out| {
            let features = data.feature_names().iter().map(|name| csv_text(name).to_string());
            let names: Vec<_> = features.chain(context.header(model.group_column())).collect();
            writeln!(out, "time,{},label", names.join(","))?;
            for (row, label) in labels.into_iter().enumerate() {
                let time = data.times().map_or(row as f64, |times| times[row]);
                out.write_all(axis.format(time).as_bytes())?;
                for (j, value) in data.row(row).into_iter().enumerate() {
                    match classes.get(j).copied().flatten() {
                        Some(names) => write!(out, ",{}", csv_text(&names[value as usize]))?,
                        None => write_number(out, value)?,
                    }
                }
                context.write(out, row)?;
                writeln!(out, ",{}", label + 1)?;
            }
            Ok(())
        })
    }
}

/// Gives each row one level, each as often as in the fitted rows.
fn draw_levels<D: Density, P: Proportions>(
    model: &MixtureModel<D, P>,
    text: &TextCovariate,
    mut data: Dataset,
    random: &mut StdRng,
) -> Outcome<Dataset> {
    let draws: Vec<f64> = (0..data.n_rows()).map(|_| random.random()).collect();
    let mut low = 0.0;
    for name in text.indicators() {
        let Some(values) = model.covariate_values(&name) else { continue };
        let high = low + values.iter().sum::<f64>() / values.len() as f64;
        let indicator = draws.iter().map(|draw| f64::from((low..high).contains(draw)));
        data = data.with_covariate(name, indicator.collect::<Vec<_>>())?;
        low = high;
    }
    tell_drawn(&text.column);
    Ok(data)
}

fn tell_drawn(name: &str) {
    let note =
        format!("`{name}` is drawn at random from its fitted values; --like takes it from a file");
    tell("note", &note);
}
