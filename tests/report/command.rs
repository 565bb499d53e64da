//! What `--out` writes.

use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::*;

/// A file of two labelled stages of 60 rows, and the folder for its results.
fn table(
    header: &str,
    labels: [&str; 2],
    time: fn(usize) -> String,
) -> (TempDir, PathBuf, PathBuf) {
    let (folder, data) = (tempfile::tempdir().unwrap(), stages(2, 60, 2));
    let line = |row| {
        let x = data.row(row);
        format!("{},{:.4},{:.4},{}\n", time(row), x[0] + 9.0, x[1] + 9.0, labels[row / 60])
    };
    let (file, out) = (folder.path().join("hits.csv"), folder.path().join("out"));
    std::fs::write(&file, format!("{header}\n{}", (0..120).map(line).collect::<String>())).unwrap();
    (folder, file, out)
}

fn plain() -> (TempDir, PathBuf, PathBuf) {
    table("time,a,b,label", ["early", "late"], |row| row.to_string())
}

#[test]
fn fit_and_select_write_the_page_and_each_figure() {
    let (_folder, file, out) = plain();
    run("fit -k 2", &file, &out);
    let expected = "assignments.csv convergence.svg cumulative.svg features.svg model.json \
                    proportions.svg report.html scatter.svg spec.json timeline.svg";
    assert_eq!(files(&out).join(" "), expected);
    run("select -k 1..3", &file, &out);
    let mut added = files(&out);
    added.retain(|name| !expected.contains(name));
    assert_eq!(added, ["criteria.svg", "onsets.svg"]);
}

#[test]
fn compare_writes_its_table_and_figures() {
    let (_folder, file, out) = plain();
    run("compare -k 2..3", &file, &out);
    assert_eq!(
        files(&out),
        ["ari.svg", "comparison.json", "estimates.svg", "report.html", "spec.json"]
    );
    let (page, ari) = (read(&out, "report.html"), read(&out, "ari.svg"));
    roxmltree::Document::parse(&read(&out, "estimates.svg")).unwrap();
    let comparison: Value = serde_json::from_str(&read(&out, "comparison.json")).unwrap();
    for method in comparison["methods"].as_array().unwrap() {
        let (name, precision) = (method["name"].as_str().unwrap(), &method["precision"]);
        let cells = format!("<td>{name}</td><td>{:.3}</td>", precision.as_f64().unwrap());
        assert!(page.contains(&cells) && ari.contains(name), "{cells}");
    }
}

#[test]
fn every_kind_of_model_gets_a_report() {
    for (flags, shown) in [
        ("--density student-t --noise", "proportions.svg"),
        ("--density gamma --proportions shared-slope", "Takes over"),
        ("--proportions rise-fall", "Takes over"),
        ("--proportions logit", "Takes over"),
        ("--proportions constant", "holds constant"),
        ("--log a --median 3 --standardise --pca 0.5", "histogram.svg"),
        ("--onset-prior 50 --lambda 0.1", "less penalties"),
        ("--errors", "95% interval"),
    ] {
        let (_folder, file, out) = plain();
        run(&format!("fit -k 2 --starts 2 {flags}"), &file, &out);
        assert!(read(&out, "report.html").contains(shown), "{flags}");
    }
}

#[test]
fn dates_in_the_file_are_dates_in_the_report() {
    let date = |row| format!("{}.01.2024 {:02}:00", 20 + row / 24, row % 24);
    let (_folder, file, out) = table("date,a,b,label", ["early", "late"], date);
    run("fit -k 2", &file, &out);
    let appears = column(&read(&out, "report.html"), "Appears");
    assert!(appears[1].starts_with("2024-01-22 1"), "{appears:?}");
}

#[test]
fn markup_and_formulas_in_names_stay_text() {
    const NAMES: [&str; 2] = ["<script>", "=1+1"];
    let (_folder, file, out) = table("</svg>&,<script>,=1+1,label", NAMES, |row| row.to_string());
    for command in ["fit -k 2", "select -k 2..3"] {
        // `run` refuses any script element, and any markup that is not well formed.
        let printed = run(&format!("{command} --json --time 1 --known label"), &file, &out);
        let printed: Value = serde_json::from_str(&printed).unwrap();
        let fit = printed.get("fits").map_or(&printed, |fits| &fits[0]);
        assert_eq!(fit["features"], json!(NAMES));

        let page = read(&out, "report.html");
        assert_eq!(column(&page, "Feature"), NAMES);
        assert!(texts(parse(&page).root(), "code").contains(&NAMES[0].into()));
        // These have the names as labels, then as features.
        for name in ["proportions.svg", "scatter.svg", "features.svg"] {
            let words = texts(parse(&read(&out, name)).root(), "text");
            assert!(NAMES.iter().all(|it| words.iter().any(|word| word == it)), "{words:?}");
        }
        assert!(
            texts(parse(&read(&out, "timeline.svg")).root(), "text").contains(&"</svg>&".into())
        );
        assert!(!read(&out, "assignments.csv").contains(['<', '=']));
    }

    // The names pass through the saved model into a CSV file.
    let mut simulate = Command::new(env!("CARGO_BIN_EXE_mixseq"));
    let drawn =
        simulate.args(["simulate", "-n", "2"]).arg(out.join("model.json")).output().unwrap();
    assert!(drawn.stdout.starts_with(b"time,<script>,'=1+1,label\n"), "{drawn:?}");
}

#[test]
fn control_characters_in_any_text_leave_the_markup_sound() {
    let text = "a\0\u{1b}\u{202e}\u{ffff}]]><!--\"'`<b onload=x>`";
    let data = stages(2, 30, 2).with_feature_names([text, "b"]).unwrap();
    let report = mixseq::report::Report::builder(&data)
        .title(text)
        .time_axis(text, mixseq::report::TimeFormat::Number)
        .labels([text], [Some(0); 60])
        .notes([text]);
    assert_sound_report(&report.fit(&quick_fit(&data, 2)).unwrap());
}
