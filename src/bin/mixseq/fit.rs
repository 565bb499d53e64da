//! `mixseq onsets`, `fit`, `select` and `compare`, which differ only in their task.

use std::path::PathBuf;

use mixseq::spec::Task;

use crate::flags::Options;
use crate::input::{Tables, tell_notes};
use crate::output::{Bar, print, print_json};
use crate::{Outcome, out_folder, tell};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    tables: Tables,
    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,
    /// Write the results, the options that gave them and a report to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(task: Task, args: &Args, options: &Options) -> Outcome {
    let (spec, files) = (&options.spec, args.tables.paths());
    // The reading runs on the chosen number of threads too.
    if let Some(threads @ 1..=1024) = spec.get("threads").and_then(|threads| threads.as_u64()) {
        rayon::ThreadPoolBuilder::new().num_threads(threads as usize).build_global()?;
    }
    if let Some(folder) = &args.out {
        let mut inputs = files.iter().copied().chain(options.inputs());
        inputs.try_for_each(|input| out_folder::check(folder, input))?;
    }
    let rows = spec.read(&files)?;
    tell_notes(rows.notes());
    let bar = Bar::new();
    let result = spec.run(task, rows, bar.observer())?;
    drop(bar);
    tell_notes(result.rows().remarks());

    if let Some(folder) = &args.out {
        out_folder::save_result(folder, &result, spec)?;
    }
    if args.json {
        return print_json(&result.json()?);
    }
    print(|out| Ok(out.write_all(result.table()?.as_bytes())?))?;
    result.warnings().iter().for_each(|warning| tell("warning", warning));
    tell_notes(&result.notes());
    Ok(())
}
