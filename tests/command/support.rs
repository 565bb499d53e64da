use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub const TOY: &str = include_str!("../fixtures/oracles/paper_toy.csv");

/// What other software found in `TOY`.
pub fn expected(key: &str) -> Value {
    let all: Value =
        serde_json::from_str(include_str!("../fixtures/oracles/expected.json")).unwrap();
    all["paper_toy.csv"][key].clone()
}

/// A folder to run in, which holds `toy.csv`.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("toy.csv", TOY);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    /// The command with these arguments, to be run in the folder.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mixseq"));
        command.args(arguments.split_whitespace()).current_dir(&self.0);
        command
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// The exit status, standard output and standard error. `< FILE` at the end is standard input.
    pub fn run(&self, line: &str) -> (i32, String, String) {
        let (arguments, input) = match line.split_once(" < ") {
            Some((arguments, name)) => {
                (arguments, fs::File::open(self.0.path().join(name)).unwrap().into())
            }
            None => (line, Stdio::null()),
        };
        let output = self.command(arguments).stdin(input).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
    }

    #[track_caller]
    pub fn output(&self, line: &str) -> String {
        let (status, output, errors) = self.run(line);
        assert_eq!(status, 0, "{line}: {errors}");
        output
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.output(&format!("{line} --json"))).unwrap()
    }
}

/// `TOY` with one more column, whose cell is `cell(row, label)`.
pub fn toy_with(name: &str, cell: impl Fn(usize, &str) -> String) -> String {
    let (header, rows) = TOY.split_once('\n').unwrap();
    let line = |(row, line): (usize, &str)| {
        format!("{line},{}\n", cell(row, line.rsplit(',').next().unwrap()))
    };
    format!("{},{name}\n", header.trim_end())
        + &rows.lines().enumerate().map(line).collect::<String>()
}

/// The rows of a CSV of numbers.
pub fn numbers(csv: &str) -> Vec<Vec<f64>> {
    let row = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    csv.lines().skip(1).map(row).collect()
}

/// `key` of each object in `list` that has it.
pub fn each(list: &Value, key: &str) -> Value {
    list.as_array().unwrap().iter().filter_map(|object| object.get(key).cloned()).collect()
}

/// Compares numbers, or lists of them.
#[track_caller]
pub fn assert_near(found: &Value, expected: &Value, tolerance: f64) {
    match (found.as_array(), expected.as_array()) {
        (Some(found), Some(expected)) => {
            assert_eq!(found.len(), expected.len(), "{found:?} for {expected:?}");
            found.iter().zip(expected).for_each(|(a, b)| assert_near(a, b, tolerance));
        }
        _ => {
            let gap = found.as_f64().unwrap() - expected.as_f64().unwrap();
            assert!(gap.abs() <= tolerance, "found {found}, expected {expected}");
        }
    }
}
