//! The activity of some rows, with the energy and the load that the options name.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::Spec;
use super::error::{Result, unsuited};
use super::field::{Item, Parsed};
use super::measure::Measure;
use super::paths::Files;
use super::quantity::Seconds;
use super::read::rows_of;
use super::rows::Rows;
use crate::activity::{Activity, Load};
use crate::evidence::DEFAULT_ALPHA;
use crate::io::error::listed;
use crate::io::layout::quantity::Quantity;
use crate::io::{Missing, ReadOptions, TimeAxis, read};
use crate::model::number;

/// What is added to a test machine's times.
#[derive(Clone, Copy)]
pub(super) enum Offset {
    Seconds(f64),
    /// Whatever puts its fracture at the largest burst.
    Fracture,
}

impl Item for Offset {
    fn parse(text: &str) -> Parsed<Self> {
        match Seconds::parse(text) {
            _ if text == "fracture" => Ok(Self::Fracture),
            Ok(seconds) => Ok(Self::Seconds(seconds.0)),
            Err(_) => Err("a number of seconds, or \"fracture\"".into()),
        }
    }

    fn write(&self) -> Value {
        if let Self::Seconds(seconds) = self { json!(seconds) } else { json!("fracture") }
    }
}

impl Spec {
    /// The column of `--energy`; or else one that is named like an energy, and is never negative.
    pub(super) fn energy_of(&self, rows: &Rows) -> Result<Option<Measure>> {
        if let Some(name) = &self.energy {
            return rows.named(name, "--energy").map(Some);
        }
        let mut usual =
            rows.measures(Quantity::Energy).chain(rows.measures(Quantity::RelativeEnergy));
        Ok(usual.find(|it| !it.values.iter().any(|&value| value < 0.0)))
    }

    pub(super) fn activity_of(&self, rows: &mut Rows) -> Result<Activity> {
        let mut activity = Activity::of(&rows.data, self.alpha.unwrap_or(DEFAULT_ALPHA))?;
        if let Some(energy) = self.energy_of(rows)? {
            let found = activity.with_energy(&rows.data, &energy.values);
            activity =
                found.or_else(|error| unsuited(format!("{}: {error} (--energy)", energy.name)))?;
        }
        let groups: Vec<Option<String>> = match rows.data.group_names() {
            [] => vec![None],
            names => names.iter().cloned().map(Some).collect(),
        };
        if !self.load_file.0.is_empty() {
            return self.join_load_files(activity, rows, &groups);
        }
        let Some(name) = &self.load else { return Ok(activity) };
        let column = rows.named(name, "--load")?;
        for (at, group) in groups.iter().enumerate() {
            let readings = rows.times_in(at).map(|(row, time)| (time, column.values[row]));
            if let Ok(load) = Load::new(column.title(), readings) {
                activity = activity.with_load(group.as_deref(), load);
            }
        }
        Ok(activity)
    }

    fn join_load_files(
        &self,
        mut activity: Activity,
        rows: &mut Rows,
        groups: &[Option<String>],
    ) -> Result<Activity> {
        let files =
            files_of(groups, Files::expand(&self.load_file.0)?.paths, rows.group_column.is_some())?;
        if self.load_offset.len() > 1 && self.load_offset.len() != groups.len() {
            let (given, wanted) = (self.load_offset.len(), groups.len());
            return unsuited(format!(
                "--load-offset has {given} values for {wanted} specimens; give one for all, or one for each"
            ));
        }
        for (at, (group, file)) in groups.iter().map(Option::as_deref).zip(&files).enumerate() {
            let name = file.display();
            let load = self
                .read_load(file, &rows.axis)
                .or_else(|error| unsuited(format!("{name}: {error}")))?;
            if let Some(first) = activity.load_name().filter(|&first| first != load.name()) {
                return unsuited(format!(
                    "{name} has {}, and an earlier file {first}; export all the loads under one name and unit",
                    load.name()
                ));
            }
            let at_fracture = activity.largest_burst(group).map(|it| it.time - load.fracture());
            let load = match (self.load_offset.get(at).or(self.load_offset.first()), at_fracture) {
                (None, _) => load,
                (Some(&Offset::Seconds(offset)), _) => load.shifted(offset),
                (Some(Offset::Fracture), Some(offset)) => {
                    rows.remark(format!("Added {} to the times of {name}, which puts its fracture at the largest burst.", number(offset, 4)));
                    load.shifted(offset)
                }
                (Some(Offset::Fracture), None) => {
                    return unsuited(format!(
                        "there is no burst at which to put the fracture of {name}; give --load-offset in seconds, or name the energy with --energy"
                    ));
                }
            };
            let (start, end) = load.span();
            let ends = |(first, last): (f64, f64), (_, time): (usize, f64)| {
                (first.min(time), last.max(time))
            };
            let (first, last) = rows.times_in(at).fold((f64::MAX, f64::MIN), ends);
            if start > last || end < first {
                let [start, end, first, last] =
                    [start, end, first, last].map(|it| rows.axis.format(it));
                return unsuited(format!(
                    "the times of {name}, {start} to {end}, do not overlap the rows', {first} to {last}; --load-offset adds seconds to the former"
                ));
            }
            if activity.largest_burst(group).is_some_and(|burst| load.at(burst.time).is_none()) {
                rows.remark(format!("The largest burst lies outside the times of {name}, so the clocks may differ; `--load-offset fracture` aligns them."));
            }
            activity = activity.with_load(group, load);
        }
        Ok(activity)
    }

    /// A test machine's load, with its times in the unit of `axis`.
    fn read_load(&self, file: &Path, axis: &TimeAxis) -> Result<Load> {
        let options = ReadOptions::default().missing(Missing::Drop).beside(self.load.clone());
        let table = rows_of(read(file, &options.features(self.load.clone()))?)?;
        let column = match &self.load {
            Some(_) => table.named(&table.data.feature_names()[0], "--load")?,
            None => only_load(&table)?,
        };
        let Some(times) = table.data.times() else {
            return unsuited("it has no times to join by; name their column `time`");
        };
        let scale = seconds_in(&table.axis) / seconds_in(axis);
        Ok(Load::new(column.title(), times.iter().map(|time| scale * time).zip(column.values))?)
    }
}

/// The length of an axis's unit. One that is unknown counts as a second.
fn seconds_in(axis: &TimeAxis) -> f64 {
    match axis.unit.as_deref().map(str::to_lowercase).as_deref() {
        Some("ms") => 1e-3,
        Some("min") => 60.0,
        Some("h" | "hours") => 3600.0,
        _ => 1.0,
    }
}

/// The one column that is named like a load or a force, or failing that like a stress.
fn only_load(table: &Rows) -> Result<Measure> {
    let mut all: Vec<Measure> = table.measures(Quantity::Parametric).collect();
    for words in [&["load", "force"][..], &["stress"]] {
        let says = |&at: &usize| words.iter().any(|it| all[at].name.to_lowercase().contains(it));
        match (0..all.len()).filter(says).collect::<Vec<_>>()[..] {
            [] => {}
            [only] => return Ok(all.swap_remove(only)),
            _ => break,
        }
    }
    let mut names: Vec<&String> =
        all.iter().map(|it| &it.name).chain(table.data.feature_names()).collect();
    names.sort();
    names.dedup();
    unsuited(format!(
        "which column is the load is unclear; name one of {} with --load",
        listed(names)
    ))
}

/// Each group's file: the one whose name begins with the group's, or else the one in its place.
/// Groups that a column makes, such as sensors, may share one.
fn files_of(
    groups: &[Option<String>],
    files: Vec<PathBuf>,
    may_share: bool,
) -> Result<Vec<PathBuf>> {
    let own = |group: &Option<String>| {
        let group = group.as_deref()?;
        let is_own = |file: &&PathBuf| {
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            name.strip_prefix(group).is_some_and(|rest| !rest.starts_with(char::is_alphanumeric))
        };
        let mut named = files.iter().filter(is_own);
        named.next().filter(|_| named.next().is_none()).cloned()
    };
    match groups.iter().map(own).collect() {
        Some(by_name) => Ok(by_name),
        None if files.len() == groups.len() => Ok(files),
        None if files.len() == 1 && may_share => Ok(vec![files[0].clone(); groups.len()]),
        None => unsuited(format!(
            "the number of load files is {}, and of specimens {}; give --load-file for each, in their order or named after them",
            files.len(),
            groups.len()
        )),
    }
}

impl Rows {
    /// The rows of the group in this place, with their times.
    fn times_in(&self, group: usize) -> impl Iterator<Item = (usize, f64)> {
        let times = self.data.times().unwrap_or_default().iter().copied().enumerate();
        times
            .filter(move |&(row, _)| self.data.groups().is_none_or(|of_rows| of_rows[row] == group))
    }
}
