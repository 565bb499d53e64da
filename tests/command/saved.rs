//! `predict` and `simulate`.

use serde_json::json;

use crate::support::*;

#[test]
fn assignments_keep_the_files_order_and_anomaly_scores_sum_to_the_likelihood() {
    let folder = Folder::new();
    let mut lines: Vec<&str> = TOY.lines().collect();
    lines[1..].reverse();
    folder.write("reversed.csv", &(lines.join("\n") + "\n"));
    folder.output("fit reversed.csv -k 4 --out result");
    let assignments = folder.read("result/assignments.csv");
    assert!(assignments.starts_with("time,cluster,p1,p2,p3,p4\n"));
    assert_eq!(numbers(&assignments).len(), 6000);
    for (found, row) in numbers(&assignments).iter().zip(numbers(&folder.read("reversed.csv"))) {
        assert_eq!(found[0], row[0]);
        assert!(found[2..].iter().all(|&p| p <= found[1 + found[1] as usize]));
        assert_near(&json!(found[2..].iter().sum::<f64>()), &json!(1), 1e-12);
    }
    let scored = numbers(&folder.output("predict result/model.json - --anomaly < toy.csv"));
    let total = -scored.iter().map(|row| row[6]).sum::<f64>();
    assert_near(&json!(total), &expected("sigmoid_onsets_k4")["log_likelihood"], 1e-3);
}

#[test]
fn simulated_rows_follow_the_seed_and_give_their_model_back() {
    let folder = Folder::new();
    let drawn = folder.output("simulate --seed 5");
    assert!(drawn.starts_with("time,x1,x2,label\n") && drawn.lines().count() == 6001);
    assert!(drawn == folder.output("simulate --seed 5") && drawn != folder.output("simulate"));
    folder.write("drawn.csv", &drawn);
    let first = folder.json("fit drawn.csv -k 4 --out result");
    assert_near(&each(&first["clusters"], "mean"), &json!([[1, 1], [2, 3], [3, 5], [5, 6]]), 0.06);

    folder.write("again.csv", &folder.output("simulate result/model.json --rows 20000"));
    let second = folder.json("fit again.csv -k 4");
    assert_near(&each(&second["handovers"], "time"), &each(&first["handovers"], "time"), 25.0);
}

#[test]
fn the_model_files_of_each_version_open() {
    let folder = Folder::new();
    folder.write("paper.json", include_str!("../fixtures/models/v1-paper.json"));
    let assigned = numbers(&folder.output("predict paper.json toy.csv"));
    let right = assigned.iter().zip(numbers(TOY)).filter(|(found, row)| found[1] == row[3]);
    assert!(right.count() > 5900);
}
