//! `fit` and `select`.

use serde_json::json;

use crate::support::*;

#[test]
fn the_json_has_the_promised_fields_and_the_oracles_optimum() {
    let (folder, expected) = (Folder::new(), expected("sigmoid_onsets_k4"));
    for optimiser in ["scoring", "trust-region", "lbfgs"] {
        let fit = folder.json(&format!("fit toy.csv -k 4 --errors --optimiser {optimiser}"));
        assert_near(&fit["log_likelihood"], &expected["log_likelihood"], 1e-3);
        assert_near(&each(&fit["clusters"], "tau"), &expected["tau"], 0.5);
        assert_near(&each(&fit["handovers"], "time"), &expected["handovers"], 0.5);
        assert_eq!(each(&fit["handovers"], "cluster"), json!([2, 3, 4]));
        let summary = json!([fit["n"], fit["features"], fit["k"], fit["stop"], fit["warnings"]]);
        assert_eq!(summary, json!([6000, ["x1", "x2"], 4, "converged", []]));
        for key in ["objective", "n_parameters", "aic", "bic", "icl", "iterations", "ari"] {
            assert!(fit[key].is_number(), "{key}");
        }
        let cluster = &fit["clusters"][1];
        for key in ["share", "ln_beta", "gamma", "appears", "se_tau", "se_ln_beta", "se_ln_gamma"] {
            assert!(cluster[key].is_number(), "{key}");
        }
        assert!(cluster["mean"][1].is_number() && cluster["covariance"][1][1].is_number());
    }
}

#[test]
fn each_choice_of_parts_has_its_own_parameters_and_predicts_what_it_fitted() {
    let folder = Folder::new();
    // K = 4 and d = 2: 8 for the means, then the covariances, then the rest.
    let choices = [
        ("--covariance tied --proportions shared-slope", 8 + 3 + 7),
        ("--covariance diagonal --proportions constant", 8 + 8 + 3),
        ("--covariance spherical --proportions logit", 8 + 4 + 6),
        ("--density student-t --proportions rise-fall", 8 + 12 + 4 + 15),
        ("--density student-t --dof shared --noise", 8 + 12 + 1 + 1 + 9),
        ("--median 3 --standardise --pca 0.5", 4 + 4 + 9),
    ];
    for (flags, n_parameters) in choices {
        let fit = folder.json(&format!("fit toy.csv -k 4 --starts 1 --out result {flags}"));
        assert_eq!(fit["n_parameters"], n_parameters, "{flags}");
        let predicted = folder.output("predict result/model.json toy.csv");
        assert!(predicted == folder.read("result/assignments.csv"), "{flags}");
    }
}

#[test]
fn a_tolerance_of_zero_runs_exactly_the_iterations_asked_for() {
    let folder = Folder::new();
    for flags in ["", "--init kmeans", "--proportions constant --starts 1"] {
        let fit = folder.json(&format!("fit toy.csv -k 4 --tol 0 --max-iter 57 {flags}"));
        assert_eq!((&fit["iterations"], &fit["stop"]), (&json!(57), &json!("max_iterations")));
    }
}

#[test]
fn threads_and_labels_change_nothing() {
    let folder = Folder::new();
    let unlabelled: Vec<_> = TOY.lines().map(|line| line.rsplit_once(',').unwrap().0).collect();
    folder.write("unlabelled.csv", &(unlabelled.join("\n") + "\n"));
    let mut labelled = folder.json("fit toy.csv -k 5 --seed 3 --threads 1");
    labelled.as_object_mut().unwrap().shift_remove("ari").unwrap();
    assert_eq!(labelled, folder.json("fit unlabelled.csv -k 5 --seed 3 --threads 3"));
}

#[test]
fn a_strong_prior_holds_the_onsets_that_it_names() {
    let fit = Folder::new().json("fit toy.csv -k 4 --onset-prior 450,_,2450 --lambda 100");
    let tau = each(&fit["clusters"], "tau");
    assert_near(&json!([tau[0], tau[2]]), &json!([450, 2450]), 0.1);
    assert!(fit["objective"].as_f64() < fit["log_likelihood"].as_f64());
}

#[test]
fn weights_multiply_the_log_likelihood() {
    let folder = Folder::new();
    folder.write("weighted.csv", &toy_with("w", |_, _| "2".into()));
    let fit = folder.json("fit weighted.csv -k 4 --weights w");
    let once = expected("sigmoid_onsets_k4")["log_likelihood"].as_f64().unwrap();
    assert_near(&fit["log_likelihood"], &json!(2.0 * once), 2e-3);
}

#[test]
fn known_rows_stay_in_their_clusters() {
    let folder = Folder::new();
    for prefix in ["", "mode"] {
        let cell = |row, label: &str| {
            if row % 20 == 0 { format!("{prefix}{label}") } else { String::new() }
        };
        folder.write("known.csv", &toy_with("seen", cell));
        folder.output("fit known.csv -k 4 --known seen --out result");
        let assigned = numbers(&folder.read("result/assignments.csv"));
        for (found, row) in assigned.iter().zip(numbers(TOY)).step_by(20) {
            assert_eq!((found[1], found[1 + row[3] as usize]), (row[3], 1.0));
        }
    }
}

#[test]
fn select_chooses_k_and_lists_the_recurring_onsets() {
    let (folder, expected) = (Folder::new(), expected("sigmoid_onsets_k4"));
    let sweep = folder.json("select toy.csv -k 3..5 --criterion icl");
    assert_eq!((&sweep["best_k"], each(&sweep["fits"], "k")), (&json!(4), json!([3, 4, 5])));
    assert_near(&each(&sweep["onsets"], "time"), &expected["handovers"], 21.0);
    assert_near(&each(&sweep["onsets"], "support"), &json!([0.75, 0.75, 0.75]), 0.25);
    assert!(folder.run("select toy.csv -k 2..3").2.contains("edge of the range"));
}
