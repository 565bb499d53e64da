//! The same parts, through the command.

use std::fs;
use std::process::Command;

use mixseq::Dataset;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::*;

/// A folder with `loads.csv`, `all.csv` of three specimens, and each of those as `A.csv` to `C.csv`.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        let (data, _) = specimens(&SPECIMENS, 1);
        let group = |row: usize| &data.group_names()[data.groups().unwrap()[row]];
        let rows = 0..data.n_rows();
        let lines = rows.clone().map(|row| format!("{},{}\n", cells(&data, row), group(row)));
        folder.write("all.csv", &format!("time,x,y,test\n{}", lines.collect::<String>()));
        for (name, ..) in SPECIMENS {
            let own = rows.clone().filter(|&row| group(row) == name);
            let lines: String = own.map(|row| cells(&data, row) + "\n").collect();
            folder.write(&format!("{name}.csv"), &format!("time,x,y\n{lines}"));
        }
        folder.write("loads.csv", LOADS);
        folder
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Standard output, or standard error if the command fails.
    fn run(&self, line: &str) -> Result<String, String> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mixseq"));
        let output = command.args(line.split_whitespace()).current_dir(&self.0).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json")).unwrap()).unwrap()
    }
}

fn cells(data: &Dataset, row: usize) -> String {
    format!("{},{},{}", data.times().unwrap()[row], data.row(row)[0], data.row(row)[1])
}

fn each(list: &Value, key: &str) -> Value {
    list.as_array().unwrap().iter().map(|object| object[key].clone()).collect()
}

fn numbers(list: &Value, key: &str) -> Vec<f64> {
    each(list, key).as_array().unwrap().iter().filter_map(Value::as_f64).collect()
}

#[test]
fn specimens_come_from_a_column_or_from_files() {
    let folder = Folder::new();
    let found = folder.json("onsets all.csv --group test");
    assert_eq!(each(&found["onsets"], "group"), json!(["A", "A", "B", "C", "C"]));
    assert_eq!(each(&found["onsets"], "kind"), json!([2, 3, 2, 2, 3]));
    assert_close(&numbers(&found["onsets"], "time"), &[200.0, 600.0, 350.0, 450.0, 750.0], 15.0);
    assert_eq!(folder.json("onsets A.csv B.csv C.csv")["onsets"], found["onsets"]);
}

#[test]
fn groups_reach_the_json_the_assignments_predict_and_simulate() {
    let folder = Folder::new();
    let fit = folder.json("fit A.csv B.csv C.csv -k 3 --starts 4 --errors --out result");
    assert_eq!(each(&fit["groups"], "group"), json!(["A", "B", "C"]));
    let of_b = &fit["groups"][1]["clusters"];
    assert_close(&numbers(of_b, "appears"), &[0.0, 350.0], 15.0);
    assert_eq!(each(of_b, "appears_evidence"), json!(["from_start", "onset", null]));
    assert!(of_b[1]["se_ln_beta"].is_number(), "{of_b}");

    let assignments = folder.read("result/assignments.csv");
    assert!(assignments.starts_with("time,cluster,p1,p2,p3,group\n"));
    assert_eq!(folder.run("predict result/model.json all.csv --group test").unwrap(), assignments);
    let alone = folder.run("predict result/model.json B.csv").unwrap();
    assert!(alone.lines().skip(1).eq(assignments.lines().filter(|line| line.ends_with(",B"))));

    folder.write("drawn.csv", &folder.run("simulate result/model.json -n 3000").unwrap());
    let again =
        folder.json("fit drawn.csv --group group --start-from result/model.json --hold densities");
    assert_close(&numbers(&again["groups"][1]["clusters"], "appears"), &[0.0, 350.0], 20.0);
    assert_close(&numbers(&again["groups"][2]["clusters"], "appears"), &[0.0, 450.0, 750.0], 20.0);
}

#[test]
fn a_groups_name_stays_text() {
    let folder = Folder::new();
    folder.write(
        "odd.csv",
        &folder.read("all.csv").replace(",A\n", ",<b>&A\n").replace(",B\n", ",\"=1,B\"\n"),
    );
    folder.run("onsets odd.csv --group test --out result").unwrap();
    for figure in ["result/activity.svg", "result/proportions.svg"] {
        let svg = folder.read(figure);
        let svg = roxmltree::Document::parse(&svg).unwrap();
        let texts = svg.descendants().filter(|node| node.is_text()).filter_map(|node| node.text());
        let titles: Vec<_> = texts.filter(|text| text.starts_with("Group ")).collect();
        assert_eq!(titles, ["Group <b>&A", "Group =1,B", "Group C"]);
    }
    assert!(!folder.read("result/report.html").contains("<b>&"));
    assert_eq!(folder.read("result/assignments.csv").matches(",\"'=1,B\"\n").count(), 600);
}

#[test]
fn covariates_give_flexmixs_fit_and_reach_predict_and_simulate() {
    let folder = Folder::new();
    for covariates in ["load,heat,time", "load"] {
        let line = format!(
            "fit loads.csv -k 3 --features x --proportions logit --covariates {covariates}"
        );
        let (fit, expected) = (folder.json(&(line + " --out result")), flexmix(covariates));
        assert_close(
            &numbers(&json!([fit]), "log_likelihood"),
            &numbers(&json!([expected]), "log_likelihood"),
            1e-3,
        );
        assert_eq!(fit["n_parameters"], expected["n_parameters"]);
    }
    assert_eq!(
        folder.run("predict result/model.json loads.csv").unwrap(),
        folder.read("result/assignments.csv")
    );
    let column = |csv: &str, j: usize| -> Vec<f64> {
        csv.lines().skip(1).map(|line| line.split(',').nth(j).unwrap().parse().unwrap()).collect()
    };
    let like = folder.run("simulate result/model.json --like loads.csv").unwrap();
    assert_eq!(column(&like, 2), column(LOADS, 1));
    let drawn = folder.run("simulate result/model.json").unwrap();
    assert!(drawn.starts_with("time,x,load,label\n"));
    let mean = |values: Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
    assert_close(&[mean(column(&drawn, 2))], &[mean(column(LOADS, 1))], 0.6);
}

#[test]
fn a_spline_finds_turns_whatever_the_scale_of_the_weights() {
    let folder = Folder::new();
    let data = clouds(&(0..1200).map(|row| row / 300 % 2).collect::<Vec<_>>(), 1);
    let lines: String = (0..1200).map(|row| cells(&data, row) + ",0.001\n").collect();
    folder.write("turns.csv", &format!("time,x,y,w\n{lines}"));
    let line = "turns.csv --features x,y --proportions spline";
    let fits = json!([
        folder.json(&format!("fit {line} -k 2 --starts 2")),
        folder.json(&format!("fit {line} -k 2 --starts 2 --weights w")),
    ]);
    assert_close(&numbers(&fits[0]["handovers"], "time"), &[300.0, 600.0, 900.0], 10.0);
    let effective = numbers(&fits, "effective_parameters");
    assert_close(&effective[1..], &effective[..1], 0.05);
    assert!(effective[0] < numbers(&fits, "n_parameters")[0] - 10.0);
    // A kind that returns has one onset.
    assert_close(
        &numbers(&folder.json(&format!("onsets {line}"))["onsets"], "time"),
        &[300.0],
        10.0,
    );
}

#[test]
fn each_e_step_and_a_saved_start_give_the_onsets() {
    let folder = Folder::new();
    let saved = folder.json("fit A.csv -k 3 --standardise --starts 3 --out saved");
    let held = "--start-from saved/model.json --hold densities";
    for flags in ["--e-step hard", "--e-step stochastic", "--e-step annealed", held] {
        let found = folder.json(&format!("onsets C.csv {flags}"));
        assert_close(&numbers(&found["onsets"], "time"), &[450.0, 750.0], 15.0);
    }
    let dated = folder.json(&format!("fit C.csv {held}"));
    assert_eq!(each(&dated["clusters"], "mean"), each(&saved["clusters"], "mean"));
}

#[test]
fn flags_that_cannot_go_together_are_both_named() {
    let folder = Folder::new();
    folder.run("fit A.csv -k 2 --starts 1 --out saved").unwrap();
    folder.write("dated.csv", "time,x,y\n2024-01-01 10:00:00,1,2\n2024-01-01 10:00:01,2,1\n");
    let cases = [
        ("stream A.csv --proportions spline", ["stream", "spline"]),
        ("fit A.csv -k 2 --roughness 3", ["--roughness", "--proportions spline"]),
        ("fit loads.csv -k 2 --covariates time", ["--covariates", "--proportions"]),
        ("fit A.csv --hold densities -k 2", ["--hold", "--start-from"]),
        ("fit A.csv --start-from saved/model.json -k 3", ["--start-from", "-k"]),
        ("fit A.csv --start-from saved/model.json --density gamma", ["--start-from", "--density"]),
        ("fit A.csv --start-from saved/model.json --pca 0.9", ["--start-from", "--pca"]),
        ("fit A.csv --start-from saved/model.json --out saved", ["--out", "model.json"]),
        ("select A.csv --start-from saved/model.json -k 2..3", ["--start-from", "-k"]),
        ("compare all.csv --group test -k 2..3", ["compare", "--group"]),
        ("fit A.csv dated.csv -k 2", ["A and dated", "--time"]),
        ("fit A.csv A.csv -k 2", ["A.csv", "twice"]),
    ];
    for (line, words) in cases {
        let message = folder.run(line).unwrap_err();
        assert!(words.iter().all(|word| message.contains(word)), "{line}: {message}");
    }
}
