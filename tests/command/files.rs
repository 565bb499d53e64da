//! Which files are read, and what is made of columns that are not plain numbers.

use std::fs;

use serde_json::json;

use crate::support::*;

const QUICK: &str = "-k 2 --starts 1 --proportions constant";

/// Two clear clusters in `x`, of which the second is commoner in tin. `y` is 3 higher in steel.
fn metals(rows: usize, names: &[&str]) -> String {
    let line = |row: usize| {
        let metal = names[row % names.len()];
        let is_second = (row / names.len()).is_multiple_of(4) != (metal == "tin");
        let x = f64::from(is_second) * 20.0 + (row as f64).sin();
        let y = f64::from(metal == "steel") * 3.0 + 0.1 * (1.7 * row as f64).cos();
        format!("{row},{metal},{x},{y}\n")
    };
    format!("time,metal,x,y\n{}", (0..rows).map(line).collect::<String>())
}

#[test]
fn a_pattern_or_a_folder_stands_for_its_files() {
    let folder = Folder::new();
    folder.write("tests/s10.csv", &metals(50, &["tin"]));
    folder.write("tests/s2.csv", &metals(70, &["tin"]));
    folder.write("tests/notes.txt", "Two specimens.");
    folder.write("tests/~$s2.csv", "Excel's lock");
    let named = folder.json(&format!("fit tests/s2.csv tests/s10.csv {QUICK} --out result"));
    assert_eq!(each(&named["groups"], "group"), json!(["s2", "s10"]));
    for files in ["tests/s*.csv", "tests", "te?ts/s?.csv tests/s10.*"] {
        assert_eq!(folder.json(&format!("fit {files} {QUICK}"))["groups"], named["groups"]);
        let predicted = folder.output(&format!("predict result/model.json {files}"));
        assert_eq!(predicted, folder.read("result/assignments.csv"));
    }
    assert_eq!(folder.json("inspect tests/s1*")["n"], 50);
    assert!(folder.output("stream tests/s1*").contains("\"n\":50"));

    folder.write("mixed/a.csv", "");
    folder.write("mixed/a.txt", "");
    for (line, cause) in [
        ("fit *.mat -k 2", "no file matches *.mat"),
        ("fit mixed -k 2", "several kinds"),
        ("fit tests ./tests/s2.csv -k 2", "given twice"),
        ("fit result/*.csv -k 2 --out result", "an input"),
        ("inspect tests", "reads one file"),
    ] {
        let (status, _, errors) = folder.run(line);
        assert!(status == 1 && errors.contains(cause), "{line}: {errors}");
    }
}

#[test]
fn the_parts_of_one_test_are_read_once_however_they_are_named() {
    let bytes = include_bytes!("../fixtures/reading/mistras.DTA");
    let length = |at: usize| 2 + usize::from(u16::from_le_bytes([bytes[at], bytes[at + 1]]));
    let after = |messages| (0..messages).fold(0, |at, _| at + length(at));
    let (setup, middle, mark) = (after(4), after(14), [9, 0, 8, 1, 2, 3, 4, 5, 6, 7, 8]);
    let folder = Folder::new();
    fs::write(folder.path("a.DTA"), [&bytes[..middle], &mark].concat()).unwrap();
    fs::write(folder.path("b.DTA"), [&mark, &bytes[..setup], &bytes[middle..]].concat()).unwrap();
    fs::write(folder.path("whole.DTA"), bytes).unwrap();
    let fit = |files| folder.json(&format!("fit {files} -k 1 --features AMP"));
    for files in ["a.DTA b.DTA", "b.DTA ./a.DTA", "?.DTA"] {
        assert_eq!((&fit(files)["n"], fit(files).get("groups")), (&json!(12), None), "{files}");
    }
    assert_eq!(each(&fit("*.DTA")["groups"], "weight"), json!([12.0, 12.0]));
}

#[test]
fn onsets_takes_rows_without_times_in_their_order() {
    let folder = Folder::new();
    let value = |row: u32| f64::from(row >= 120) * 20.0 + f64::from(row * row % 997).sin();
    let lines: String = (0..240).map(|row| format!("{}\n", value(row))).collect();
    ["a.csv", "b.csv"].iter().for_each(|name| folder.write(name, &format!("x\n{lines}")));
    for files in ["a.csv", "a.csv b.csv"] {
        let found = folder.json(&format!("onsets {files} -k 2 --out result"));
        assert!(found["notes"].to_string().contains("taken in their order"));
        assert_near(&found["onsets"][0]["time"], &json!(120), 3.0);
        assert_eq!(
            found["onsets"],
            folder.json(&format!("onsets {files} -k 2 --time row"))["onsets"]
        );
        folder.output(&format!("predict result/model.json {files}"));
    }
}

#[test]
fn predict_takes_a_new_class_as_it_takes_a_blank() {
    let folder = Folder::new();
    folder.write("old.csv", &metals(120, &["tin", "brass"]));
    folder.write("new.csv", &metals(12, &["tin", "lead"]));
    folder.write("blank.csv", &metals(12, &["tin", ""]));
    folder.output(&format!("fit old.csv {QUICK} --categorical metal --out result"));
    let (status, output, errors) = folder.run("predict result/model.json new.csv --anomaly");
    assert!(status == 0 && errors.contains("6 rows") && errors.contains("\"lead\""), "{errors}");
    assert_eq!(
        output,
        folder.output("predict result/model.json blank.csv --anomaly --missing model")
    );
}

#[test]
fn a_covariate_of_text_is_coded_by_its_levels_from_fit_to_simulate() {
    let folder = Folder::new();
    folder.write("all.csv", &metals(240, &["steel", "brass", "tin"]));
    let flags = "--covariates metal --regress-on Metal";
    let fit = folder.json(&format!("fit all.csv {QUICK} {flags} --out result"));
    assert_eq!(fit["covariates"], json!(["metal=steel", "metal=tin"]));
    // The odds of the second cluster are 3 in tin, and a third elsewhere.
    let effect = |level| json!(fit["clusters"][1][level].as_f64().unwrap().abs());
    assert_near(&effect("effect_metal=tin"), &json!(9f64.ln()), 0.05);
    assert_near(&effect("effect_metal=steel"), &json!(0), 0.05);
    assert_near(&fit["clusters"][0]["slopes"][1], &json!([3, 0]), 0.1);

    let assigned = folder.read("result/assignments.csv");
    assert!(assigned.starts_with("time,cluster,p1,p2,metal\n"));
    assert_eq!(folder.output("predict result/model.json all.csv"), assigned);
    let (header, rows) =
        (folder.read("all.csv").lines().next().unwrap().to_owned(), folder.read("all.csv"));
    folder.write("tin.csv", &format!("{header}\n{}\n", rows.lines().nth(3).unwrap()));
    assert_eq!(
        folder.output("predict result/model.json tin.csv").lines().nth(1),
        assigned.lines().nth(3)
    );

    let drawn = folder.output("simulate result/model.json --rows 3000");
    for metal in [",steel,", ",brass,", ",tin,"] {
        assert_near(&json!(drawn.matches(metal).count()), &json!(1000), 110.0);
    }
    let again = folder.json("fit all.csv --start-from result/model.json");
    assert_near(&again["log_likelihood"], &fit["log_likelihood"], 1e-3);
}

#[test]
fn files_with_different_levels_are_coded_alike() {
    let folder = Folder::new();
    folder.write("a.csv", &metals(80, &["steel", "tin"]));
    folder.write("b.csv", &metals(80, &["brass", "steel"]));
    let fit = folder.json(&format!("fit a.csv b.csv {QUICK} --regress-on metal"));
    assert_near(&fit["clusters"][0]["slopes"][1], &json!([3, 0]), 0.1);
}
