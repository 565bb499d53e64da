//! A model whose parts are chosen at run time.

use mixseq::online::Stream;
use mixseq::{
    AnyDensity, AnyModel, AnyShape, Builder, Constant, Covariance, Error, Gamma, Gaussian, Logit,
    MixtureModel, Product, RiseFall, SharedSlope, SigmoidOnsets, StudentT, WithNoise, paper,
};

use crate::support::*;

/// `.ci/previous-release` names a folder of that release's own files.
#[test]
fn every_saved_file_opens() {
    let folder = std::env::var_os("MIXSEQ_MODEL_FILES")
        .map_or_else(|| in_project("tests/fixtures/models"), Into::into);
    let paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!paths.is_empty());
    for path in paths {
        let opened = if std::fs::read_to_string(&path).unwrap().contains("mixseq-stream") {
            Stream::<AnyDensity, AnyShape>::load(&path).map(drop)
        } else {
            AnyModel::load(&path).map(drop)
        };
        assert!(opened.is_ok(), "{}: {opened:?}", path.display());
    }
}

#[test]
fn it_is_the_model_of_the_types_that_it_holds() {
    let (typed, (data, _)) = (paper::model(), paper::draw(1));
    let any = AnyModel::from_json(&typed.to_json().unwrap()).unwrap();
    assert_eq!(any.ln_density(&data).unwrap(), typed.ln_density(&data).unwrap());
    assert_eq!(any.to_json().unwrap(), typed.to_json().unwrap());

    type Typed = MixtureModel<WithNoise<Product<StudentT, Gamma>>, Logit>;
    let (data, labels) = two_stages(200, 3, 1);
    let density = AnyDensity::from(StudentT::default()).times(Gamma::default(), [1]).with_noise();
    let builder = Builder::new(density, AnyShape::from(Logit), 2).start_from_partition(labels);
    let fit = builder.max_iter(5).fit(&data).unwrap();
    let typed = Typed::from_json(&fit.to_json().unwrap()).unwrap();
    assert_close(&typed.ln_density(&data).unwrap(), &fit.ln_density(&data).unwrap(), 1e-12);
}

#[test]
fn every_pair_of_parts_loads_back_to_the_same_answers() {
    let (data, labels) = two_stages(200, 3, 1);
    let densities: [AnyDensity; 5] = [
        Gaussian::default().covariance(Covariance::Tied).into(),
        StudentT::default().into(),
        Gamma::default().into(),
        AnyDensity::default().times(Gamma::default(), [1]).times(StudentT::default(), [0]),
        AnyDensity::default().with_noise().times(Gamma::default(), [2]),
    ];
    let shapes: [AnyShape; 5] =
        [SigmoidOnsets.into(), SharedSlope.into(), Constant.into(), RiseFall.into(), Logit.into()];
    for density in densities.into_iter().flat_map(|plain| [plain.clone(), plain.with_noise()]) {
        for shape in &shapes {
            let builder = Builder::new(density.clone(), shape.clone(), 2).max_iter(3);
            let fit = builder.start_from_partition(&labels).fit(&data).unwrap();
            let loaded = AnyModel::from_json(&fit.to_json().unwrap()).unwrap();
            assert_eq!(loaded.ln_density(&data).unwrap(), fit.ln_density(&data).unwrap());
        }
    }
}

#[test]
fn foreign_and_mismatched_parts_are_named() {
    let json = paper::model().to_json().unwrap();
    for name in ["gaussian", "sigmoid"] {
        let foreign = AnyModel::from_json(&json.replace(&format!("\"{name}\""), "\"Weibull\""));
        assert!(matches!(foreign, Err(Error::WrongModelKind { found, .. }) if found == "Weibull"));
    }
    let mut value: serde_json::Value = serde_json::from_str(&json).unwrap();
    value["components"][1] = serde_json::json!({ "shape": [1.0, 1.0], "scale": [1.0, 1.0] });
    assert_refused(AnyModel::from_json(&value.to_string()), "of another density");
}

#[test]
fn a_model_that_sets_stray_times_aside_is_kept_from_older_readers() {
    let (data, labels) = two_stages(200, 1, 1);
    let version = |last_time: f64| {
        let times: Vec<f64> = (0..199).map(f64::from).chain([last_time]).collect();
        let builder = gaussians(SigmoidOnsets, 2).start_from_partition(&labels);
        let json =
            builder.fit(&data.clone().with_times(times).unwrap()).unwrap().to_json().unwrap();
        serde_json::from_str::<serde_json::Value>(&json).unwrap()["version"].as_u64()
    };
    assert_eq!([version(199.0), version(1e9)], [Some(1), Some(2)]);
}
