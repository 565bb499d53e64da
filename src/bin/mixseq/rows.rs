//! A file's rows, ready for a model.

use std::path::{Path, PathBuf};

use mixseq::io::{Labels, ReadOptions, TimeAxis, TimeKind};
use mixseq::metrics::adjusted_rand_index;
use mixseq::{AnyDensity, AnyShape, Builder, Dataset, Density, MixtureModel, Proportions};

use crate::paths::Files;
use crate::specimens::{Grouping, read_all};
use crate::{Outcome, tell};

/// The key of a saved model's metadata that says what its times mean.
const TIME_AXIS: &str = "time_axis";

pub struct Rows {
    /// The files' names, without their folders.
    pub name: String,
    pub data: Dataset,
    pub axis: TimeAxis,
    pub grouping: Grouping,
    /// For each feature that is categorical, the names of its classes.
    pub classes: Vec<Option<Vec<String>>>,
    /// Each covariate that is text, with its levels.
    pub levels: Vec<(String, Vec<String>)>,
    /// For scoring only.
    pub labels: Option<Labels>,
    /// What the reader had to say; already printed.
    pub notes: Vec<String>,
    /// Each name in the `--known` column with its cluster, counted from 0.
    pub known_names: Vec<(String, usize)>,
    known: Option<Labels>,
}

impl Rows {
    pub fn read(files: &[&Path], options: &ReadOptions, grouping: Grouping) -> Outcome<Self> {
        let Files { paths: files, notes } = Files::of_tables(files)?;
        let mut table = read_all(&files, options, &grouping)?;
        table.notes.splice(..0, notes);
        table.notes.iter().for_each(|note| tell("note", note));
        let data = table.take_dataset()?;
        let (axis, labels, notes, known) =
            (table.time_axis, table.labels, table.notes, table.known);
        let classes = table.classes;
        let name = |path: &PathBuf| {
            let name = path.file_name().filter(|&name| name != "-");
            name.map_or("Standard input".into(), |name| name.to_string_lossy().into_owned())
        };
        let name = files.iter().map(name).collect::<Vec<String>>().join(", ");
        Ok(Self {
            name,
            data,
            axis,
            grouping,
            labels,
            notes,
            classes,
            levels: table.levels,
            known_names: Vec::new(),
            known,
        })
    }

    /// The column that a covariate comes from: its own, or the text whose level it marks.
    pub fn column_of<'a>(&'a self, covariate: &'a str) -> &'a str {
        let mut columns = self.levels.iter().map(|(column, _)| column.as_str());
        let is_source =
            |column: &&str| covariate.strip_prefix(*column).is_some_and(|it| it.starts_with('='));
        columns.find(is_source).unwrap_or(covariate)
    }

    /// Rows that have no times get their numbers, as with `--time row`.
    pub fn in_row_order_if_timeless(mut self) -> Outcome<Self> {
        if self.data.times().is_some() {
            return Ok(self);
        }
        // Each file counts from 0.
        let files = self.data.groups().filter(|_| !matches!(self.grouping, Grouping::Column(_)));
        let mut counts = vec![0_u64; self.data.group_names().len().max(1)];
        let number = |row: usize| {
            let count = &mut counts[files.map_or(0, |files| files[row])];
            std::mem::replace(count, *count + 1)
        };
        let numbers: Vec<u64> = (0..self.data.n_rows()).map(number).collect();
        self.data = self.data.with_times(numbers)?;
        let note = "Found no column of times, so the rows are taken in their order, and counted \
                    from 0; --time names a column.";
        tell("note", note);
        self.notes.push(note.to_owned());
        Ok(self)
    }

    /// Numbers from 1 to `k` are clusters. Other names go with the clusters of a fit without them.
    pub fn with_known_clusters(
        mut self,
        builder: &Builder<AnyDensity, AnyShape>,
        k: usize,
    ) -> Outcome<Self> {
        let Some(Labels { names, codes, .. }) = self.known.take() else { return Ok(self) };
        let groups: Vec<_> = codes.iter().map(|code| code.map(|code| code as usize)).collect();
        let number = |name: &String| {
            name.parse::<f64>().ok().and_then(|x| (0..k).find(|&at| (at + 1) as f64 == x))
        };
        let clusters = match names.iter().map(number).collect::<Option<Vec<usize>>>() {
            Some(clusters) => clusters,
            None => {
                let clusters = builder.fit(&self.data)?.match_groups(&self.data, &groups)?;
                let pairs = names
                    .iter()
                    .zip(&clusters)
                    .map(|(name, cluster)| format!("`{name}` is cluster {}", cluster + 1));
                tell("note", &pairs.collect::<Vec<_>>().join(", "));
                clusters
            }
        };
        self.data = self
            .data
            .with_known_clusters(groups.iter().map(|group| group.map(|group| clusters[group])))?;
        self.known_names = names.into_iter().zip(clusters).collect();
        Ok(self)
    }

    /// The adjusted Rand index over the rows that have a label. Noise counts as a cluster.
    /// With each cluster's kind, it is that of the kinds.
    pub fn score<D: Density, P: Proportions>(
        &self,
        model: &MixtureModel<D, P>,
        kinds: Option<&[usize]>,
    ) -> Outcome<Option<f64>> {
        let Some(labels) = &self.labels else { return Ok(None) };
        let (mut truth, mut found) = (Vec::new(), Vec::new());
        model.for_each_assignment(&self.data, |row| {
            if let Some(code) = labels.codes[row.row] {
                truth.push(code);
                let group = kinds.map_or(row.cluster, |kinds| row.kind(kinds));
                found.push(if row.is_noise() { u8::MAX } else { group as u8 });
            }
            Ok::<_, mixseq::Error>(())
        })?;
        Ok(adjusted_rand_index(&truth, &found).ok())
    }
}

/// A clock time or date in words; `None` for plain numbers.
pub fn time_text(axis: &TimeAxis, time: f64) -> Option<String> {
    let to_milliseconds = (time * 1e3).round() / 1e3;
    matches!(axis.kind, TimeKind::Clock | TimeKind::DateTime).then(|| axis.format(to_milliseconds))
}

pub fn remember_axis<D: Density, P: Proportions>(
    model: &mut MixtureModel<D, P>,
    axis: &TimeAxis,
) -> Outcome {
    model.set_metadata(TIME_AXIS, serde_json::to_string(axis)?);
    Ok(())
}

/// What the times of a model mean, if the command saved it.
pub fn recall_axis<D: Density, P: Proportions>(model: &MixtureModel<D, P>) -> Option<TimeAxis> {
    serde_json::from_str(model.metadata(TIME_AXIS)?).ok()
}
