//! `mixseq compare`, and preprocessing through `fit` and `predict`.

use std::fs;
use std::path::Path;
use std::process::Command;

use approx::assert_abs_diff_eq;
use serde_json::{Value, json};

use crate::support::*;

/// The exit code, standard output and standard error of a command run in `folder`.
fn mixseq(folder: &Path, arguments: &str) -> (Option<i32>, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mixseq"));
    let output = command.current_dir(folder).args(arguments.split_whitespace()).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code(), text(output.stdout), text(output.stderr))
}

fn succeed(folder: &Path, arguments: &str) -> String {
    let (code, out, err) = mixseq(folder, arguments);
    assert_eq!(code, Some(0), "{err}");
    out
}

/// A folder that holds `stages.csv`.
fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(path(STAGES), folder.path().join("stages.csv")).unwrap();
    folder
}

#[test]
fn the_json_has_five_methods_with_the_papers_four_scores() {
    let folder = folder();
    let out = succeed(folder.path(), "compare stages.csv -k 2..4 --json --out results");
    assert_eq!(fs::read_to_string(folder.path().join("results/comparison.json")).unwrap(), out);
    let json: Value = serde_json::from_str(&out).unwrap();
    let methods = json["methods"].as_array().unwrap();
    let names: Vec<_> = methods.iter().map(|method| method["name"].as_str().unwrap()).collect();
    assert_eq!(names, ["kmeans", "gmm", "ward", "gustafson-kessel", "gmmseq"]);
    for method in methods {
        for score in ["precision", "recall", "entropy", "ari"] {
            assert!((0.0..=1.0).contains(&method[score].as_f64().unwrap()), "{method}");
        }
    }
    for (method, name) in methods.iter().zip(&names[..4]) {
        let reference: f64 = expected(&format!("/{name}/ari"));
        assert_abs_diff_eq!(method["ari_by_k"][1].as_f64().unwrap(), reference, epsilon = 1e-12);
    }
}

#[test]
fn the_table_has_a_line_for_each_method() {
    let out = succeed(folder().path(), "compare stages.csv -k 3");
    let lines: Vec<Vec<_>> = out.lines().map(|line| line.split_whitespace().collect()).collect();
    assert_eq!(lines[0], ["method", "precision", "recall", "entropy", "ARI"]);
    let ari = format!("{:.3}", expected::<f64>("/ward/ari"));
    assert_eq!((lines[3][0], lines[3][4], lines[5][0]), ("ward", &ari[..], "gmmseq"));
}

#[test]
fn the_flags_reach_the_comparison() {
    let out = succeed(
        folder().path(),
        "compare stages.csv -k 3 --json --without gmm,ward,gustafson-kessel --window 0.25 \
         --true-onsets 100,170,200 --onset-prior 170,200 --lambda 1000",
    );
    let json: Value = serde_json::from_str(&out).unwrap();
    assert_eq!((&json["window"], &json["true_onsets"]), (&json!(0.25), &json!([100., 170., 200.])));
    let gmmseq = &json["methods"][1];
    assert_eq!((&gmmseq["name"], &gmmseq["precision"]), (&json!("gmmseq"), &json!(1.0)));
}

#[test]
fn refusals_name_the_flag_that_helps() {
    let folder = folder();
    let write = |name: &str, header: &str, rows: usize| {
        let lines = (0..rows).map(|i| format!("{},{}\n", (i * 7919) % 101, i % 2));
        fs::write(folder.path().join(name), format!("{header}\n{}", lines.collect::<String>()))
    };
    write("unlabelled.csv", "a,b", 50).unwrap();
    write("timeless.csv", "a,label", 50).unwrap();
    write("long.csv", "a,label", 100_001).unwrap();
    for (arguments, status, words) in [
        ("unlabelled.csv -k 2 --time row", 1, "--label"),
        ("timeless.csv -k 2", 1, "--time row"),
        ("long.csv -k 2 --time row", 1, "limit of 100000; use fewer, or add --without ward"),
        ("stages.csv -k 3 --window -1", 1, "the window"),
        ("stages.csv -k 4..2", 2, "rising range"),
        ("stages.csv -k 3 --without dbscan", 2, "gustafson-kessel"),
        ("stages.csv -k 2..3 --onset-prior 160 --lambda 1", 2, "single K"),
    ] {
        let (code, out, err) = mixseq(folder.path(), &format!("compare {arguments}"));
        assert_eq!((code, &out[..]), (Some(status), ""), "{arguments}: {err}");
        assert!(err.contains(words), "{arguments}: {err}");
    }
}

#[test]
fn predict_takes_the_raw_file_that_fit_prepared() {
    let folder = folder();
    succeed(folder.path(), "fit stages.csv -k 3 --median 5 --standardise --pca 0.9 --out fit");
    let fitted = fs::read_to_string(folder.path().join("fit/assignments.csv")).unwrap();
    assert_eq!(succeed(folder.path(), "predict fit/model.json stages.csv"), fitted);
}
