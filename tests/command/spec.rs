//! The specification: as flags, as a file, and from Rust.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use mixseq::spec::{Form, Rows, Spec, SpecError, Task};
use mixseq::{Builder, Dataset, Gaussian, Progress, Roughness, Spline, Start};
use serde_json::{Value, json};

use crate::densities::folder;
use crate::support::*;

/// Options that between them use every built-in part. Python's tests run them too.
fn cases() -> Vec<Value> {
    serde_json::from_str(include_str!("../fixtures/spec/cases.json")).unwrap()
}

fn with_parts() -> Folder {
    let folder = Folder::new();
    folder.write("parts.csv", include_str!("../fixtures/spec/parts.csv"));
    folder
}

fn flags(options: &Value) -> String {
    let text = |value: &Value| value.as_str().map_or(value.to_string(), str::to_owned);
    let flag = |(name, value): (&String, &Value)| {
        let value = match value {
            Value::Bool(_) => String::new(),
            Value::Array(items) => items.iter().map(text).collect::<Vec<_>>().join(","),
            value => text(value),
        };
        format!("--{} {value} ", name.replace('_', "-"))
    };
    options.as_object().unwrap().iter().map(flag).collect()
}

#[test]
fn the_flags_the_saved_file_and_rust_give_the_same_numbers_for_every_part() {
    let folder = with_parts();
    for options in cases() {
        let of_flags = folder.json(&format!("fit parts.csv {} --out result", flags(&options)));
        assert_eq!(folder.json("fit parts.csv --config result/spec.json"), of_flags, "{options}");

        let spec: Spec = serde_json::from_value(options.clone()).unwrap();
        let read = || spec.read(&[folder.path("parts.csv")]).unwrap();
        let outcome = spec.run(Task::Fit, read(), |_: &Progress| ControlFlow::Continue(()));
        assert_eq!(outcome.unwrap().json().unwrap(), of_flags, "{options}");
        let mut rows = read();
        let fit = spec.builder(&mut rows).unwrap().fit(rows.data()).unwrap();
        assert_eq!(json!(fit.log_likelihood()), of_flags["log_likelihood"], "{options}");
    }
}

#[test]
fn the_cases_have_every_option_and_word_of_a_model() {
    let cases = cases();
    let is_of_model =
        |tasks: &[Task]| tasks.contains(&Task::Fit) && !tasks.contains(&Task::Inspect);
    // The first two need a saved model, and the others leave the fit as it is.
    let elsewhere = ["start_from", "hold", "errors", "bootstrap"];
    for setting in Spec::settings().iter().filter(|it| is_of_model(it.tasks)) {
        let used: Vec<_> = cases.iter().filter_map(|case| case.get(setting.name)).collect();
        let has_words = setting.choices.iter().all(|word| used.contains(&&json!(word)));
        let is_covered = !used.is_empty() && has_words;
        assert!(is_covered || elsewhere.contains(&setting.name), "add a case of {}", setting.name);
    }
}

#[test]
fn a_specification_makes_the_builder_that_one_would_write() {
    let data =
        mixseq::paper::draw(1).0.select_rows(&Vec::from_iter((0..6000).step_by(20))).unwrap();
    let text =
        r#"{"clusters": 2, "proportions": "spline", "intervals": 6, "init": "blocks", "seed": 3}"#;
    let builder = Spec::from_json(text).unwrap().builder(&mut Rows::from(data.clone())).unwrap();
    let by_hand = Builder::new(Gaussian::default(), Spline::new(6), 2).seed(3);
    let by_hand = by_hand.regulariser(Roughness::default());
    let objective = builder.fit(&data).unwrap().objective();
    for by_hand in [by_hand.clone().start_kind(Start::Blocks), by_hand.init(Start::Blocks)] {
        assert_near(&json!(objective), &json!(by_hand.fit(&data).unwrap().objective()), 1e-8);
    }
}

#[test]
fn each_subcommand_repeats_its_run_from_the_saved_options() {
    let folder = folder();
    folder.output("fit hits.csv -k 2 --features amp,size --starts 1 --out first");
    for (subcommand, flags) in [
        ("onsets", "--features amp,size --alpha 0.01 --seed 4"),
        ("select", "-k 1..2 --features size --covariance eii,VII --criterion icl --errors"),
        ("compare", "-k 2 --features size --starts 1 --without ward --true-onsets 0,200"),
        ("stream", "--features size --window 100 --density student-t"),
        ("fit", "--start-from first/model.json --hold densities --bootstrap 20"),
    ] {
        let printed = folder.output(&format!("{subcommand} hits.csv {flags} --out result"));
        if subcommand == "fit" {
            std::fs::remove_dir_all(folder.path("first")).unwrap();
        }
        let saved = folder.read("result/spec.json");
        let again = format!("{subcommand} hits.csv --config result/spec.json --out result");
        assert_eq!(folder.output(&again), printed, "{subcommand}");
        assert_eq!(folder.read("result/spec.json"), saved);
    }
}

#[test]
fn flags_override_a_file_whose_paths_start_from_its_own_folder() {
    let folder = folder();
    folder
        .write("a.json", r#"{"clusters": 3, "features": "amp,size", "max-iter": 2, "alpha": 0.1}"#);
    let line = "fit hits.csv --config a.json -k 2 --max-iter 500";
    assert_eq!(folder.json(line), folder.json("fit hits.csv -k 2 --features amp,size"));
    assert!(folder.run(&format!("{line} --out saved/first")).2.contains("--config: alpha"));
    folder.write("saved/next.json", r#"{"start_from": "first/model.json"}"#);
    assert_eq!(folder.json("fit hits.csv --config saved/next.json")["k"], 2);
}

#[test]
fn a_bad_file_is_refused_with_its_name_and_the_option() {
    let folder = folder();
    folder.output("fit hits.csv -k 1 --features size --out result");
    for (text, status, words) in [
        (r#"{"clusters": 2, "densty": "gamma"}"#, 2, "a.json: there is no option `densty`"),
        (r#"{"clusters": 2.5}"#, 2, "a.json: --clusters is `2.5`"),
        (r#"{"clusters": 2, "noise": "no"}"#, 2, "true or false"),
        (r#"{"clusters": 2, "seed": [1]}"#, 2, "--seed"),
        (r#"{"clusters": 2, "lambda": 1}"#, 2, "--lambda needs --onset-prior"),
        (r#"{"clusters": 2, "counts": "hits", "pca": 0.9}"#, 2, "--counts does not go with --pca"),
        (r#"{"clusters": 2, "median": 4}"#, 1, "odd number of rows (--median)"),
        (r#"{"clusters": "2..4"}"#, 2, "select"),
        (r#"{"version": 2}"#, 1, "upgrade"),
        ("[1]", 1, "a.json: not a specification"),
        (&folder.read("result/model.json"), 1, "mixseq-spec"),
    ] {
        folder.write("a.json", text);
        let (found, _, errors) = folder.run("fit hits.csv --config a.json");
        assert!(found == status && errors.contains(words), "{text}: {found} {errors}");
    }
    let changed = "fit hits.csv --config result/spec.json -k 2 --out result";
    assert!(folder.run(changed).2.contains("an input"));
}

#[test]
fn every_option_can_be_set_written_and_unset() {
    let samples = [json!(true), json!(7), json!("tied")];
    for setting in Spec::settings().iter().filter(|it| it.name != "start_from") {
        let words = setting.choices.iter().map(|word| json!(word));
        let set = |value| Spec::default().with(setting.name, value).ok();
        let spec = words.chain(samples.clone()).find_map(set).unwrap();
        assert_eq!(spec.get(setting.name) == Some(json!(true)), setting.form == Form::Switch);
        assert_eq!(Spec::from_json(&spec.to_json()).unwrap(), spec);
        assert_ne!(spec, Spec::default());
        assert_eq!(spec.with(setting.name, None::<u8>).unwrap(), Spec::default());
    }
}

#[test]
fn the_first_version_of_the_file_opens() {
    let spec = Spec::from_json(include_str!("../fixtures/spec/v1.json")).unwrap();
    assert_eq!(spec.get("onset_prior"), Some(json!([450, "_", 2450])));
    spec.check(Task::Select).unwrap();
    assert!(matches!(spec.check(Task::Stream), Err(SpecError::Usage(_))));
}

#[test]
fn a_model_from_parameters_has_their_proportions() {
    let component = json!({"mean": [0.0], "covariance": [[1.0]]});
    let components = || vec![serde_json::from_value(component.clone()).unwrap(); 2];
    let given = [("tau", 40.0), ("ln_beta", 3_f64.ln()), ("ln_gamma", 0.0)];
    let mut parameters: BTreeMap<_, _> = given.map(|(name, x)| (name.to_owned(), vec![x])).into();
    let make = |it: &_| Spec::default().model(&["size".into()], components(), it, 0.0..=100.0);
    // At τ the second cluster has β / 2 against the first's 1.
    assert_near(&json!(make(&parameters).unwrap().proportions_at(40.0)), &json!([0.4, 0.6]), 1e-12);
    parameters.remove("tau");
    assert!(make(&parameters).unwrap_err().to_string().contains("tau"));
}

#[test]
fn options_that_plain_rows_cannot_follow_are_refused() {
    let data = Dataset::from_rows([[1.0, 0.0], [2.0, 1.0]]).unwrap().with_times([0, 1]).unwrap();
    for name in ["categorical", "covariates", "regress_on", "group", "weights", "known"] {
        let spec = Spec::default().with("clusters", 1).unwrap().with(name, "x2").unwrap();
        let error = spec.builder(&mut Rows::from(data.clone())).unwrap_err().to_string();
        assert!(error.contains(&name.replace('_', "-")), "{error}");
    }
}
