use serde_json::{Value, json};

use crate::support::*;

/// Hits in seconds from noon. From the 400th on, every other one lasts 20 times as long.
fn hits() -> String {
    let line = |row: usize| {
        // Irrational steps fill 0..1 evenly, and the two are unrelated.
        let [a, b] = [0.754_877_666, 0.569_840_291].map(|step| (row as f64 * step).fract());
        let label = usize::from(row >= 400 && row.is_multiple_of(2));
        let duration = (100.0 + 100.0 * b) * [1.0, 20.0][label];
        format!(
            "12:{:02}:{:02},{},{duration:.0},{label}\n",
            row / 60,
            row % 60,
            (10.0 * a - 1.0).exp().floor()
        )
    };
    "time,energy,duration,label\n".to_owned() + &(0..800).map(line).collect::<String>()
}

#[test]
fn a_raw_file_gives_its_onset_its_files_and_a_model_for_raw_rows() {
    let folder = Folder::new();
    folder.write("hits.csv", &hits());
    let found = folder.json("onsets hits.csv --out result");
    let onset = &found["onsets"][0];
    let truth = 12.0 * 3600.0 + 400.0;
    assert_near(&each(&found["onsets"], "time"), &json!([truth]), 4.0);
    assert!(
        onset["interval"][0].as_f64() <= Some(truth)
            && Some(truth) <= onset["interval"][1].as_f64()
    );
    assert!(onset["p_value"].as_f64() < Some(1e-6));
    assert_near(
        &json!([onset["share_before"], onset["share_after"], found["ari"]]),
        &json!([0, 0.5, 1]),
        0.02,
    );
    assert_eq!((&onset["kind"], &onset["features"][0]["name"]), (&json!(2), &json!("duration")));
    assert_eq!(found["decisions"].as_array().unwrap().len(), 3);
    assert_eq!(found["warnings"], json!([]));
    for cluster in onset["clusters"].as_array().unwrap() {
        assert_eq!(found["fit"]["clusters"][cluster.as_u64().unwrap() as usize - 1]["kind"], 2);
    }

    let assignments = folder.read("result/assignments.csv");
    assert_eq!(folder.output("predict result/model.json hits.csv"), assignments);
    let last = |line: &str| line.rsplit(',').next().unwrap().to_owned();
    assert_eq!(assignments.lines().next().map(last).unwrap(), "kind");
    assert_eq!(assignments.lines().filter(|line| last(line) == "2").count(), 200);
    let page = folder.read("result/report.html");
    let place = |text: &str| page.find(text).expect(text);
    assert!(place("One onset: a new kind of row sets in at 12:06:") < place("<svg"));
    assert_eq!(place(&folder.read("result/activity.svg")), place("<svg"));
}

#[test]
fn blank_cells_are_left_to_the_model_through_the_transform() {
    let folder = Folder::new();
    let blank = |(row, line): (usize, &str)| {
        let mut cells: Vec<&str> = line.split(',').collect();
        cells[1] = if row % 10 == 5 { "" } else { cells[1] };
        cells.join(",") + "\n"
    };
    folder.write("gaps.csv", &hits().lines().enumerate().map(blank).collect::<String>());
    let found = folder.json("onsets gaps.csv --missing model --out result");
    assert_eq!(found["fit"]["prepared_features"][0], "asinh(energy)");
    assert_near(&each(&found["onsets"], "time"), &json!([12.0 * 3600.0 + 400.0]), 4.0);
}

#[test]
fn no_onset_is_said_plainly() {
    let folder = Folder::new();
    folder.write("early.csv", &hits().lines().take(400).collect::<Vec<_>>().join("\n"));
    assert!(folder.output("onsets early.csv --out result").starts_with("No onset"));
    assert!(folder.read("result/report.html").contains("No onset"));
    assert_eq!(folder.json("onsets early.csv")["onsets"], json!([]));
}

#[test]
fn the_flags_of_fit_override_the_choices() {
    let folder = Folder::new();
    folder.write("hits.csv", &hits());
    let fit = &folder.json("onsets hits.csv -k 3 --log duration --density student-t")["fit"];
    let expected = json!([3, "student-t", ["energy", "ln(duration)"]]);
    assert_eq!(json!([fit["k"], fit["density"], fit["prepared_features"]]), expected);
    assert_eq!(folder.run("onsets hits.csv --alpha 2").0, 2);
}

#[test]
fn every_hint_can_be_followed() {
    let folder = Folder::new();
    folder.write("hits.csv", &hits());
    let (status, _, errors) = folder.run("fit hits.csv");
    assert!(status == 2 && errors.contains("`mixseq onsets FILE`"), "{errors}");
    assert!(folder.run("fit hits.csv -k 2 --log energy").2.contains("--asinh"));
    let fit = folder.json("fit hits.csv -k 2 --asinh energy,duration");
    assert_eq!(each(&fit["clusters"], "appears_evidence"), Value::from(["from_start", "onset"]));
}
