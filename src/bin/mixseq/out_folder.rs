//! An `--out` folder, which holds one whole result beside the user's own files.
//!
//! A subcommand calls [`check`] before its work, and [`save_result`] or [`save_model`] after it.

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};

use mixseq::io::TimeAxis;
use mixseq::report::Report;
use mixseq::spec::{self, Spec};
use mixseq::{AnyModel, StagedFolder};
use same_file::Handle;

use crate::output::write_assignments;
use crate::{Outcome, fail_in_the_end};

const MODEL: &str = "model.json";
const ASSIGNMENTS: &str = "assignments.csv";
const COMPARISON: &str = "comparison.json";
const SERIES: &str = "series.csv";
const SPEC: &str = "spec.json";

/// Every file that a result can have, with text that tells it from a user's file of that name.
fn result_files() -> impl Iterator<Item = (String, &'static str)> {
    let tables = [
        (MODEL, "\"mixseq-model\""),
        (SPEC, "\"mixseq-spec\""),
        (ASSIGNMENTS, "time,cluster,p1"),
        (SERIES, "specimen,stage,kind,time"),
        (COMPARISON, "\"methods\""),
    ];
    let tables = tables.into_iter().map(|(name, signature)| (name.to_owned(), signature));
    tables.chain(Report::possible_files())
}

/// Fails if a result cannot be written to `folder`, or would take the place of `input`.
pub fn check(folder: &Path, input: &Path) -> Outcome {
    if folder.exists() && !folder.is_dir() {
        return Err(format!("{} is a file; give --out a folder", folder.display()).into());
    }
    for input in spec::Files::expand(&[input])?.paths {
        result_files().try_for_each(|(name, _)| refuse_to_replace(&input, &folder.join(name)))?;
    }
    StagedFolder::new(folder).map(drop).map_err(|error| cannot_write(folder, &error))
}

/// Fails if `output` is the file `input` under any name. An input of `-` is standard input.
pub fn refuse_to_replace(input: &Path, output: &Path) -> Outcome {
    // Opening a named pipe would wait for its other end.
    let open = |path: &Path| path.is_file().then(|| Handle::from_path(path).ok()).flatten();
    let source = if input == Path::new("-") { Handle::stdin().ok() } else { open(input) };
    if source.is_some() && source == open(output) {
        let output = output.display();
        return Err(format!("--out would replace {output}, an input; write elsewhere").into());
    }
    Ok(())
}

/// Replaces any earlier result in `folder` by the files that `add` gives.
///
/// If that fails, as on Windows while Excel has one of them open, the earlier result stays whole
/// and the new one goes to another folder. The command then goes on, but ends with status 1, lest a
/// script take the earlier result for the new.
fn save(folder: &Path, add: impl Fn(&mut Files) -> Outcome) -> Outcome {
    let Err(error) = save_in(folder, &add) else { return Ok(()) };
    let beside = folder.file_name().map(|name| unused_folder(folder.with_file_name(""), name));
    let mut others =
        beside.into_iter().chain([unused_folder(folder.to_owned(), "result".as_ref())]);
    let Some(other) = others.find(|other| save_in(other, &add).is_ok()) else { return Err(error) };
    fail_in_the_end(&format!(
        "{error}; the result is in {} instead. If another program has the file open, close it",
        other.display()
    ));
    Ok(())
}

/// The first of `name-2`, `name-3`, … that is not in `parent`.
fn unused_folder(parent: PathBuf, name: &OsStr) -> PathBuf {
    let numbered = |number: u32| parent.join(format!("{}-{number}", name.display()));
    (2..u32::MAX).map(numbered).find(|it| it.symlink_metadata().is_err()).unwrap_or_default()
}

fn save_in(folder: &Path, add: &impl Fn(&mut Files) -> Outcome) -> Outcome {
    let staged = StagedFolder::new(folder).map_err(|error| cannot_write(folder, &error))?;
    let mut files = Files { folder, staged };
    add(&mut files)?;
    result_files().for_each(|(name, signature)| files.staged.supersede(&name, signature));
    files.staged.commit().map_err(|error| cannot_write(folder, &error))
}

/// Saves the options, the report with its figures, and either the model with the rows' assignments
/// or the comparison.
pub fn save_result(folder: &Path, result: &spec::Outcome, spec: &Spec) -> Outcome {
    let (rows, report) = (result.rows(), result.report()?);
    let mut model = result.fit().map(|fit| fit.model().clone());
    model.iter_mut().for_each(|model| rows.remember_in(model));
    save(folder, |files| {
        match &model {
            Some(model) => {
                files.add(ASSIGNMENTS, |out| write_assignments(out, model, rows, false))?;
                files.add_line(MODEL, &model.to_json()?)?;
            }
            None => files.add_line(COMPARISON, &format!("{:#}", result.json()?))?,
        }
        if let Some(series) = result.series_csv() {
            files.add_line(SERIES, series.trim_end())?;
        }
        files.add_line(SPEC, &spec.to_json())?;
        files.add_report(&report)
    })
}

/// Makes `model.json` the whole result in an `--out` folder, with the options if they are known.
pub fn save_model(
    folder: &Path,
    model: &AnyModel,
    axis: &TimeAxis,
    spec: Option<&Spec>,
) -> Outcome {
    let mut model = model.clone();
    model.set_time_axis(axis);
    save(folder, |files| {
        files.add_line(MODEL, &model.to_json()?)?;
        spec.iter().try_for_each(|spec| files.add_line(SPEC, &spec.to_json()))
    })
}

/// The files of a result that is being saved.
struct Files<'a> {
    folder: &'a Path,
    staged: StagedFolder,
}

impl Files<'_> {
    fn add(&mut self, name: &str, write: impl FnOnce(&mut dyn Write) -> Outcome) -> Outcome {
        let written = self.staged.write(name, write);
        written.map_err(|error| cannot_write(&self.folder.join(name), &*error))
    }

    fn add_line(&mut self, name: &str, text: &str) -> Outcome {
        self.add(name, |out| Ok(writeln!(out, "{text}")?))
    }

    fn add_report(&mut self, report: &Report) -> Outcome {
        let mut files = report.files();
        files
            .try_for_each(|(name, text)| self.add(&name, |out| Ok(out.write_all(text.as_bytes())?)))
    }
}

fn cannot_write(
    path: &Path,
    error: &dyn std::error::Error,
) -> Box<dyn std::error::Error + Send + Sync> {
    format!("cannot write {}: {error}", path.display()).into()
}
