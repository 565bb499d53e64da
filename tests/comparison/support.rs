use std::path::{Path, PathBuf};

use mixseq::metrics::adjusted_rand_index;
use mixseq::{Dataset, Gaussian, MixtureModel, SigmoidOnsets};
use serde::de::DeserializeOwned;
use serde_json::Value;

pub type Gmmseq = MixtureModel<Gaussian, SigmoidOnsets>;

pub fn path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

pub const STAGES: &str = "tests/fixtures/comparison/stages.csv";

/// A CSV of numbers with the time first and the label last.
pub fn labelled(file: &str) -> (Dataset, Vec<usize>) {
    let text = std::fs::read_to_string(path(file)).expect(file);
    let numbers = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    let rows: Vec<Vec<f64>> = text.lines().skip(1).map(numbers).collect();
    let data = Dataset::from_rows(rows.iter().map(|row| &row[1..row.len() - 1])).unwrap();
    let times: Vec<f64> = rows.iter().map(|row| row[0]).collect();
    (data.with_times(times).unwrap(), rows.iter().map(|row| row[row.len() - 1] as usize).collect())
}

/// What `generate.py` wrote at this JSON pointer.
pub fn expected<T: DeserializeOwned>(pointer: &str) -> T {
    let all: Value =
        serde_json::from_str(include_str!("../fixtures/comparison/expected.json")).unwrap();
    serde_json::from_value(all.pointer(pointer).expect(pointer).clone()).unwrap()
}

#[track_caller]
pub fn assert_same_partition(found: &[usize], expected: &[usize], what: &str) {
    assert_eq!(adjusted_rand_index(found, expected).unwrap(), 1.0, "{what}");
}

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(outcome: mixseq::Result<T>, words: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(words), "`{message}` lacks `{words}`");
}
