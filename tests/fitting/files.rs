//! Saved models and streams: old ones open, and damaged ones give errors.

use mixseq::online::Stream;
use mixseq::proportion::AnyProportions;
use mixseq::{
    Constant, Error, Gamma, Gaussian, MixtureModel, SharedSlope, SigmoidOnsets, StudentT,
    WithNoise, paper,
};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::support::*;

type Full = MixtureModel<WithNoise<StudentT>, AnyProportions>;

#[test]
fn a_version_1_model_is_the_papers() {
    let (data, expected) = oracle("paper_toy.csv");
    let model = Gmmseq::from_json(&read("tests/fixtures/models/v1-paper.json")).unwrap();
    let expected = expected["at_true_parameters"]["log_likelihood"].as_f64().unwrap();
    assert_close(&[model.log_likelihood_of(&data).unwrap()], &[expected], 1e-7, 0.0);
}

#[test]
fn version_1_files_open_whole() {
    let same = |text: &str, again: String| {
        assert_eq!(
            serde_json::from_str::<Value>(text).unwrap(),
            serde_json::from_str::<Value>(&again).unwrap()
        )
    };
    let text = read("tests/fixtures/models/v1-every-option.json");
    same(&text, Full::from_json(&text).unwrap().to_json().unwrap());
    let text = read("tests/fixtures/models/v1-gamma.json");
    same(&text, MixtureModel::<Gamma, Constant>::from_json(&text).unwrap().to_json().unwrap());
    let text = read("tests/fixtures/models/v1-stream.json");
    same(&text, Stream::<Gaussian, SigmoidOnsets>::from_json(&text).unwrap().to_json().unwrap());
}

#[test]
fn a_version_2_model_takes_the_asinh_of_raw_rows() {
    let text = read("tests/fixtures/models/v2-asinh.json");
    let (model, saved) =
        (Gmmseq::from_json(&text).unwrap(), serde_json::from_str::<Value>(&text).unwrap());
    assert_eq!(serde_json::from_str::<Value>(&model.to_json().unwrap()).unwrap(), saved);
    assert_eq!(saved["version"], 2);
    let scale = saved["preprocessing"]["asinh"]["1"].as_f64().unwrap();
    let prepared =
        model.transform().unwrap().apply(&mixseq::Dataset::from_rows([[0, 30]]).unwrap());
    assert_eq!(prepared.unwrap().row(0), [0.0, (30.0 / scale).asinh()]);
}

#[test]
fn other_files_are_told_apart() {
    let json = paper::model().to_json().unwrap();
    assert!(matches!(
        Gmmseq::from_json(&json.replace("\"version\": 1", "\"version\": 99")),
        Err(Error::NewerModel { found: 99, .. })
    ));
    assert!(matches!(
        MixtureModel::<StudentT, SigmoidOnsets>::from_json(&json),
        Err(Error::WrongModelKind { .. })
    ));
    assert!(matches!(
        MixtureModel::<Gaussian, SharedSlope>::from_json(&json),
        Err(Error::WrongModelKind { .. })
    ));
    for text in ["", "{}", "[1]", &json[..json.len() / 2], &json.replace("0.3", "-0.3")] {
        assert!(matches!(Gmmseq::from_json(text), Err(Error::DamagedModel(_))), "{text}");
    }
    assert!(matches!(Gmmseq::load("no/such/model.json"), Err(Error::Io { .. })));
}

/// Replaces or removes the value that `path` leads to.
fn damage(value: &mut Value, path: &[usize], with: &Option<Value>) {
    match (value, path, with) {
        (Value::Array(items), [at], None) if !items.is_empty() => {
            drop(items.remove(at % items.len()))
        }
        (Value::Array(items), [at, rest @ ..], _) if !items.is_empty() => {
            let at = at % items.len();
            damage(&mut items[at], rest, with);
        }
        (Value::Object(fields), [at, rest @ ..], _) if !fields.is_empty() => {
            let at = at % fields.len();
            damage(fields.values_mut().nth(at).unwrap(), rest, with);
        }
        (value, ..) => *value = with.clone().unwrap_or_default(),
    }
}

fn damaged(file: &'static str) -> impl Strategy<Value = String> {
    let values = vec![
        None,
        None,
        Some(json!(0)),
        Some(json!(-1)),
        Some(json!(1e300)),
        Some(json!(u64::MAX)),
        Some(json!([])),
        Some(json!("x")),
    ];
    let whole: Value = serde_json::from_str(&read(file)).unwrap();
    (prop::collection::vec(0..1000usize, 1..7), prop::sample::select(values)).prop_map(
        move |(path, with)| {
            let mut value = whole.clone();
            damage(&mut value, &path, &with);
            value.to_string()
        },
    )
}

proptest! {
    #![proptest_config(cases(1500))]

    #[test]
    fn a_damaged_model_gives_an_error_or_finite_answers(text in damaged("tests/fixtures/models/v1-every-option.json")) {
        if let Ok(model) = Full::from_json(&text) {
            prop_assert!(model.appears().iter().all(|time| time.is_finite()));
            let ln_density = model.ln_density(&Rows::staged(20, 3, 1).data()).unwrap_or_default();
            prop_assert!(ln_density.iter().all(|value| value.is_finite()));
        }
    }

    #[test]
    fn a_damaged_stream_gives_an_error_or_goes_on(text in damaged("tests/fixtures/models/v1-stream.json")) {
        if let Ok(mut stream) = Stream::<Gaussian, SigmoidOnsets>::from_json(&text) {
            let before = stream.n_rows();
            let outcome = stream.update(&Rows::staged(6, 2, 1).data());
            prop_assert!(outcome.is_err() || stream.n_rows() == before + 6);
        }
    }
}
