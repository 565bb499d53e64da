//! `stream`.

use serde_json::Value;

use crate::support::*;

fn events(output: &str, kind: &str) -> Vec<Value> {
    let events = output.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    events.filter(|event| event["event"] == kind).collect()
}

#[test]
fn each_onset_is_printed_before_its_cluster_takes_over() {
    let (folder, expected) = (Folder::new(), expected("sigmoid_onsets_k4"));
    let onsets = events(&folder.output("stream --out result < toy.csv"), "onset");
    assert_eq!(onsets.len(), 3);
    for (at, onset) in onsets.iter().enumerate() {
        assert_eq!(onset["cluster"], at + 2);
        assert!(onset["time"].as_f64().unwrap() <= onset["detected_at"].as_f64().unwrap());
        assert!(onset["detected_at"].as_f64() < expected["handovers"][at].as_f64());
    }
    let scored = numbers(&folder.output("predict result/model.json toy.csv --anomaly"));
    let batch = -expected["log_likelihood"].as_f64().unwrap();
    assert!(scored.iter().map(|row| row[6]).sum::<f64>() < 1.01 * batch);
}

#[test]
fn a_resumed_stream_ends_as_an_unbroken_one() {
    let (folder, lines) = (Folder::new(), TOY.lines().collect::<Vec<_>>());
    folder.write("early.csv", &(lines[..3333].join("\n") + "\n"));
    folder.write("late.csv", &format!("{}\n{}\n", lines[0], lines[3333..].join("\n")));
    let whole = folder.output("stream --state whole.json < toy.csv");
    let parts = folder.output("stream --state parts.json < early.csv")
        + &folder.output("stream --state parts.json < late.csv");
    assert_eq!(events(&parts, "onset"), events(&whole, "onset"));
    assert!(folder.read("parts.json") == folder.read("whole.json"));
}
