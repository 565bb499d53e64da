//! The flags for counts, classes, limits, covariates, gaps and covariance structures.

use mixseq::rand::{Rng, SeedableRng};
use rand_distr::{Poisson, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::json;

use crate::support::*;

const ROWS: usize = 400;
const MIXED: &str =
    "--features amp,hits,size --censored AMP --counts hits --categorical sensor --regress-on load";

/// A second kind sets in at row 200. With `gaps`, each feature is blank in some rows.
fn hits(gaps: bool) -> String {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    let line = |row: usize| {
        let kind = usize::from(row >= ROWS / 2 && random.random_bool(0.7));
        let [a, b]: [f64; 2] = [(); 2].map(|()| random.sample(StandardNormal));
        let load = (row % 10) as f64;
        let mut cells = [
            (90.0 + 9.0 * kind as f64 + 3.0 * a).min(100.0).to_string(),
            random.sample::<f64, _>(Poisson::new([2.0, 12.0][kind]).unwrap()).to_string(),
            ["east", "west"][usize::from(random.random_bool([0.1, 0.9][kind]))].to_owned(),
            (0.5 * load + 6.0 * kind as f64 + b).to_string(),
        ];
        cells.get_mut(row % 13).filter(|_| gaps).into_iter().for_each(String::clear);
        format!("{row},{},{load},{}\n", cells.join(","), kind + 1)
    };
    "time,amp,hits,sensor,size,load,label\n".to_owned() + &(0..ROWS).map(line).collect::<String>()
}

pub fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("hits.csv", &hits(false));
    folder.write("gaps.csv", &hits(true));
    folder
}

#[test]
fn each_flag_gives_its_columns_their_density() {
    let fit =
        folder().json(&format!("fit hits.csv -k 2 --starts 2 {MIXED} --count-density poisson"));
    assert_eq!(
        fit["density"],
        "product(product(product(regression, censored), poisson), categorical)"
    );
    assert_eq!(fit["classes"], json!({"sensor": ["east", "west"]}));
    assert_eq!(fit["n_parameters"], 2 * (3 + 2 + 1 + 1) + 3);
    assert!(fit["ari"].as_f64().unwrap() > 0.95);
    let late = &fit["clusters"][1];
    assert_near(&late["second"]["probabilities"][0], &json!([0.1, 0.9]), 0.08);
    assert_near(&late["first"]["second"]["rate"], &json!([12.0]), 1.0);
    assert_near(&late["first"]["first"]["second"]["mean"], &json!([99.0]), 0.8);
    assert_near(&late["first"]["first"]["first"]["slopes"], &json!([[0.5]]), 0.1);
}

#[test]
fn a_model_with_gaps_is_reported_and_serves_predict_and_simulate() {
    let folder = folder();
    folder.output(&format!("fit gaps.csv -k 2 --starts 2 {MIXED} --missing model --out result"));
    assert!(!folder.read("result/report.html").contains("NaN"));
    let all = folder.output("predict result/model.json gaps.csv --missing model");
    assert_eq!(all, folder.read("result/assignments.csv"));

    // On their own, these rows would make `west` the first class.
    let table = hits(true);
    let is_kept = |line: &str| line.starts_with("time") || line.contains("west");
    let kept = |text: &str| -> String {
        let lines = text.lines().zip(table.lines()).filter(|(_, line)| is_kept(line));
        lines.map(|(line, _)| format!("{line}\n")).collect()
    };
    folder.write("west.csv", &kept(&table));
    let west = folder.output("predict result/model.json west.csv --missing model");
    assert_near(&json!(numbers(&west)), &json!(numbers(&kept(&all))), 1e-9);
    folder.write("north.csv", &table.replace("west", "north"));
    let (status, _, errors) = folder.run("predict result/model.json north.csv --missing model");
    assert!(status == 0 && errors.contains("north"), "{errors}");

    let drawn = folder.output("simulate result/model.json -n 50");
    assert!(drawn.contains(",west"));
    folder.write("drawn.csv", &drawn);
    assert_eq!(numbers(&folder.output("predict result/model.json drawn.csv")).len(), 50);
}

#[test]
fn onsets_takes_every_flag() {
    let found = folder().json(&format!("onsets gaps.csv {MIXED} --missing model"));
    assert_near(&each(&found["onsets"], "time"), &json!([200]), 10.0);
}

#[test]
fn the_flag_for_gaps_changes_nothing_without_them() {
    let (folder, line) = (folder(), "fit hits.csv -k 2 --starts 2 --features amp,size");
    assert_eq!(folder.json(line), folder.json(&format!("{line} --missing model")));
}

#[test]
fn the_time_can_be_a_covariate() {
    let folder = Folder::new();
    let line = |row: i32| format!("{row},{}\n", 3 * row + [1, -1, -1, 1][row as usize % 4]);
    folder.write("drift.csv", &("time,x\n".to_owned() + &(0..40).map(line).collect::<String>()));
    let fit = folder.json("fit drift.csv -k 1 --regress-on time --out result");
    assert_near(&fit["clusters"][0]["slopes"], &json!([[3.0]]), 1e-9);
    let drawn = numbers(&folder.output("simulate result/model.json -n 50"));
    assert!(drawn.iter().all(|row| (row[1] - 3.0 * row[0]).abs() < 5.0));
}

#[test]
fn select_ranges_over_structures() {
    let folder = Folder::new();
    folder.write("faithful.csv", include_str!("../fixtures/oracles/faithful.csv"));
    let line =
        "select faithful.csv -k 2 --proportions constant --starts 2 --covariance eii,VEV,diagonal";
    let found = folder.json(line);
    assert_eq!(each(&found["structures"], "covariance"), json!(["EII", "VEV", "VVI"]));
    // As mclust has them.
    assert_near(
        &each(&found["structures"], "log_likelihood"),
        &json!([-1709.6814, -1134.6792, -1147.8064]),
        1e-3,
    );
    assert_eq!(found["best_covariance"], "VEV");
    assert!(folder.output(line).contains("with --covariance VEV:"));
}

#[test]
fn a_wide_diagonal_cluster_still_prints_its_covariance() {
    let (folder, d) = (Folder::new(), 120);
    let line =
        |sign: f64| (1..=d).map(|j| (sign * j as f64).to_string()).collect::<Vec<_>>().join(",");
    folder.write("wide.csv", &[-1.0, 1.0, -1.0, 1.0].map(line).join("\n"));
    let fit = folder.json("fit wide.csv -k 1 --covariance diagonal --proportions constant");
    let entry = |a: usize, b: usize| if a == b { a * a } else { 0 };
    let expected: Vec<Vec<_>> = (1..=d).map(|a| (1..=d).map(|b| entry(a, b)).collect()).collect();
    assert_near(&fit["clusters"][0]["covariance"], &json!(expected), 1e-9);
}

#[test]
fn a_search_too_large_for_memory_is_refused_with_the_remedy() {
    let folder = Folder::new();
    let line =
        |row: usize| (0..2000).map(|j| ((row + j) % 7).to_string()).collect::<Vec<_>>().join(",");
    folder.write("wide.csv", &(0..20).map(line).collect::<Vec<_>>().join("\n"));
    let (status, _, errors) = folder.run("fit wide.csv -k 20 --starts 1000 --proportions constant");
    assert!(status == 1 && errors.contains("--covariance diagonal"), "{errors}");
}

#[test]
fn pairs_that_cannot_work_are_both_named() {
    let folder = folder();
    for (flags, words) in [
        ("hits.csv --counts hits --noise", ["--counts", "--noise"]),
        ("hits.csv --censored amp --pca 0.9", ["--censored", "--pca"]),
        ("hits.csv --counts hits --censored hits", ["--counts", "--censored"]),
        ("hits.csv --counts size", ["`size`", "whole numbers"]),
        ("hits.csv --counts nothing", ["`nothing`", "amp, hits"]),
        ("hits.csv --regress-on load --density student-t", ["--regress-on", "--density"]),
        ("hits.csv --features hits --counts hits --regress-on load", ["--regress-on", "--counts"]),
        ("hits.csv --features hits --density poisson --noise", ["poisson", "noise"]),
        ("hits.csv --density poisson --covariance VEV", ["poisson", "--covariance"]),
        ("hits.csv --covariance all", ["select", "--covariance"]),
        ("gaps.csv --missing model --noise", ["missing", "noise"]),
    ] {
        let (status, _, errors) = folder.run(&format!("fit -k 2 {flags}"));
        assert!(status > 0 && words.iter().all(|word| errors.contains(word)), "{flags}: {errors}");
    }
}
