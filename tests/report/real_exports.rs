//! Reports on instruments' own files.

use serde_json::Value;

use crate::support::*;

/// JSON writes a number that is not finite as `null`.
fn has_null(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().any(has_null),
        Value::Object(fields) => fields.values().any(has_null),
        other => other.is_null(),
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn every_export_gives_a_finite_model_and_a_report() {
    let exports = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/exports");
    let names = files(&exports);
    assert!(names.len() >= 6, "{names:?}");
    for name in names {
        let folder = tempfile::tempdir().unwrap();
        let clock = if name.contains("no_time") { " --time row" } else { "" };
        let printed = run(&format!("fit -k 4 --json{clock}"), &exports.join(&name), folder.path());
        let fit: Value = serde_json::from_str(&printed).unwrap();
        assert!(!has_null(&fit), "{name}: {fit}");
        let model = mixseq::MixtureModel::<mixseq::Gaussian, mixseq::AnyShape>::load(
            folder.path().join("model.json"),
        );
        assert_eq!(model.unwrap().n_clusters(), 4, "{name}");
        let sizes = column(&read(folder.path(), "report.html"), "Rows");
        assert_eq!(fit["n"].as_f64(), Some(sizes.iter().map(|it| number(it)).sum()), "{name}");
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn every_export_gets_an_answer_and_no_warning_on_its_fit() {
    let exports = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/exports");
    for name in files(&exports) {
        let folder = tempfile::tempdir().unwrap();
        let printed = run("onsets --json", &exports.join(&name), folder.path());
        let found: Value = serde_json::from_str(&printed).unwrap();
        assert!(!has_null(&found), "{name}: {found}");
        // That a kind is one sensor's is a finding about the test.
        let is_of_sensor = |it: &Value| it.as_str().unwrap().contains("comes from channel");
        assert!(found["warnings"].as_array().unwrap().iter().all(is_of_sensor), "{name}: {found}");
        assert!(files(folder.path()).contains(&"activity.svg".to_owned()), "{name}");
    }
}
