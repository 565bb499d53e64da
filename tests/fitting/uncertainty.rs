//! Standard errors, their coverage, and the bootstrap.

use mixseq::uncertainty::{Flag, Uncertainty};
use mixseq::{Dataset, paper};

use crate::support::*;

fn errors_of(uncertainty: &Uncertainty, name: &str) -> Vec<f64> {
    (1..4).map(|cluster| uncertainty.get(name, cluster).unwrap().standard_error.unwrap()).collect()
}

#[test]
fn standard_errors_match_scipys_and_the_bootstrap_agrees() {
    let (data, expected) = oracle("paper_toy.csv");
    let (fit, expected) = (Gmmseq::fit(&data, 4).unwrap(), &expected["sigmoid_onsets_k4"]);
    let (observed, resampled) =
        (fit.standard_errors(&data, 0.95).unwrap(), fit.bootstrap(&data, 150, 0.95).unwrap());
    for name in ["ln_beta", "ln_gamma", "tau"] {
        let expected = numbers(&expected[format!("se_{name}")]);
        assert_close(&errors_of(&observed, name), &expected, 0.0, 0.01);
        assert_close(&errors_of(&resampled, name), &expected, 0.0, 0.25);
    }
    for (cluster, appears) in (1..).zip(numbers(&expected["appears"])) {
        let (low, high) = resampled.get("appears", cluster).unwrap().interval.unwrap();
        assert!(low < appears && appears < high && high - low < 100.0);
    }
    assert!(fit.standard_errors(&paper::draw(1).0, 0.95).is_err());
    assert!(fit.standard_errors(&data, 95.0).is_err());
}

#[test]
fn intervals_for_tau_cover_as_they_claim() {
    let (truth, mut covered) = (paper::model(), [0; 3]);
    for seed in 0..200 {
        let (data, _) = paper::draw(seed);
        let errors = Gmmseq::builder(4)
            .start_from(&truth)
            .fit(&data)
            .unwrap()
            .standard_errors(&data, 0.95)
            .unwrap();
        for (at, tau) in truth.tau().into_iter().enumerate() {
            let (low, high) = errors.get("tau", at + 1).unwrap().interval.unwrap();
            covered[at] += usize::from((low..=high).contains(&tau));
        }
    }
    assert!(covered.iter().all(|count| (180..=198).contains(count)), "{covered:?} of 200");
}

#[test]
fn held_bounded_and_unidentified_parameters_get_a_flag_and_no_number() {
    let (data, _) = paper::draw(1);
    let errors = Gmmseq::builder(4)
        .hold("tau", 2, 1990.0)
        .fit(&data)
        .unwrap()
        .standard_errors(&data, 0.95)
        .unwrap();
    assert_eq!(
        errors.get("tau", 2).map(|tau| (tau.flag, tau.standard_error)),
        Some((Some(Flag::Held), None))
    );

    // One stage follows the other cleanly, so β and γ run away.
    let random = &mut random(1);
    let stages =
        Dataset::from_rows((0..600).map(|i| [normal(random) + f64::from(i / 300) * 30.0])).unwrap();
    let stages = stages.with_times((0..600).collect::<Vec<_>>()).unwrap();
    let errors = Gmmseq::fit(&stages, 2).unwrap().standard_errors(&stages, 0.95).unwrap();
    assert_eq!(errors.get("ln_gamma", 1).unwrap().flag, Some(Flag::OnBound));
    assert!(
        errors
            .estimates()
            .iter()
            .all(|estimate| estimate.flag.is_some() && estimate.interval.is_none()),
        "{errors:?}"
    );
}
