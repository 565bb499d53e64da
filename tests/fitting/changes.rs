//! Every change gets its name, one table has one answer, and the user's parts have their say.

use mixseq::detect::{ChangeType, Detection, Detector, Record};
use mixseq::onsets::{OnsetSearch, Onsets};
use mixseq::rand::Rng;
use mixseq::{
    Builder, Categorical, Covariance, Dataset, Gaussian, OnsetPrior, Regression, SigmoidOnsets,
    WithCovariates,
};

use crate::support::*;
use crate::tables::*;

fn found(rows: &Rows) -> Onsets {
    Gmmseq::onsets(&rows.data()).unwrap()
}

/// The changes are of these types, each within 25 rows of its time.
#[track_caller]
fn assert_changes(found: &Onsets, expected: &[(ChangeType, f64)]) {
    let (types, times): (Vec<_>, Vec<_>) =
        found.changes().iter().map(|it| (it.r#type, it.time)).unzip();
    let (expected_types, expected_times): (Vec<_>, Vec<_>) = expected.iter().copied().unzip();
    assert_eq!(types, expected_types, "{found}");
    assert_close(&times, &expected_times, 25.0, 0.0);
}

fn has_note<D: mixseq::Density, P: mixseq::Proportions>(found: &Onsets<D, P>, words: &str) -> bool {
    found.notes(|_| None).iter().any(|note| note.contains(words))
}

#[test]
fn a_kind_sets_in_ends_and_returns() {
    let random = &mut random(1);
    let is_on = |row: usize| (400..900).contains(&row) || row >= 1400;
    let labels = (0..2000).map(|row| usize::from(is_on(row) && random.random_bool(0.4))).collect();
    let found = found(&clouds(labels, 1));
    assert_changes(
        &found,
        &[(ChangeType::Onset, 400.0), (ChangeType::End, 900.0), (ChangeType::Return, 1400.0)],
    );
    assert!(has_note(&found, "ends at") && has_note(&found, "returns at"), "{found}");
}

#[test]
fn shares_that_move_are_a_shift() {
    let random = &mut random(2);
    let kind = |row: usize| usize::from(random.random_bool(if row < 700 { 0.25 } else { 0.7 }));
    assert_changes(
        &found(&clouds((0..1500).map(kind).collect(), 2)),
        &[(ChangeType::Shift, 700.0)],
    );
}

#[test]
fn a_drift_and_a_season_are_said_in_words() {
    let trend = found(&noisy(600, 1, |row| 0.02 * row));
    assert!(
        trend.changes().is_empty() && has_note(&trend, "drift or slow wander in `x1`"),
        "{trend}"
    );
    let level = |hour: f64| {
        5.0 * (std::f64::consts::TAU * hour / 24.0).sin() + 5.0 * f64::from(hour >= 400.0)
    };
    let seasonal = found(&noisy(720, 1, level));
    assert_close(&Vec::from_iter(seasonal.changes().iter().map(|it| it.time)), &[400.0], 15.0, 0.0);
    assert!(has_note(&seasonal, "season of about 24"), "{seasonal}");
}

#[test]
fn a_size_grows_with_the_distance_and_the_text_leads_with_the_largest() {
    let size = |scale: f64| {
        let mut rows = clouds(arrival(1200, 600, 0.1, 1), 1);
        rows.x.iter_mut().zip(&rows.labels).for_each(|(x, &kind)| x[0] += scale * kind as f64);
        found(&rows).onsets()[0].size
    };
    assert!(size(-1.0) < size(6.0));
    let many = found(&thirty_kinds(0));
    assert!(many.answer(|_| None).starts_with("30 onsets: the largest"), "{many}");
    assert!(many.table(|_| None).contains("22 smaller"));
}

#[test]
fn a_flag_is_a_feature_like_any_other() {
    let labels = arrival(1000, 500, 0.4, 1);
    let rows = Rows { x: labels.iter().map(|&it| vec![it as f64]).collect(), ..clouds(labels, 1) };
    assert_changes(&found(&rows), &[(ChangeType::Onset, 500.0)]);
}

#[test]
fn a_wild_value_is_noted_and_hides_nothing() {
    let mut rows = beside_noise(1, 1);
    rows.x[123][0] = -9999.0;
    let (data, found) = (rows.data(), found(&rows));
    assert_changes(&found, &[(ChangeType::Onset, 600.0)]);
    assert!(has_note(&found, "`x1` at 123"), "{found}");
    assert!(found.fit().standard_errors(&data, 0.95).is_ok());
}

#[test]
fn a_gap_is_noted_and_is_no_change() {
    let mut rows = clouds(vec![0; 1000], 1);
    rows.x[400..700].iter_mut().for_each(|x| x[1] = f64::NAN);
    let data = Dataset::from_incomplete_rows(&rows.x).unwrap().with_times(&rows.times).unwrap();
    let found = Gmmseq::onsets(&data).unwrap();
    assert!(
        found.changes().is_empty()
            && has_note(&found, "`x2` is missing in 300 rows from 400 to 699"),
        "{found}"
    );
}

#[test]
fn a_new_class_is_named() {
    let random = &mut random(1);
    let code = |new: usize| if new == 1 { 15 } else { (16 + random.random_range(0..30)) % 31 };
    let codes: Vec<usize> = arrival(3000, 2000, 0.1, 1).into_iter().map(code).collect();
    let data =
        Dataset::from_columns(vec![codes]).unwrap().with_times(Vec::from_iter(0..3000)).unwrap();
    let density = Categorical::new([(0..31).map(|class| format!("c{class}"))]);
    let found = OnsetSearch::new(density, SigmoidOnsets).run(&data).unwrap();
    let [onset] = found.onsets() else { panic!("{found}") };
    assert_close(&[onset.time], &[2000.0], 60.0, 0.0);
    assert_eq!(onset.features[0].class.as_deref(), Some("c15"));
}

#[test]
fn the_seed_the_order_the_units_and_a_repeated_column_change_nothing() {
    // A kind at the edge of what can be shown, on a clock that ties the rows in fours.
    let mut rows = clouds(arrival(1000, 500, 0.12, 3), 3).map_times(|time| (time / 4.0).floor());
    rows.x.iter_mut().zip(&rows.labels).for_each(|(x, &kind)| x[0] -= 2.5 * kind as f64);
    let verdict = |found: Onsets| {
        Vec::from_iter(found.changes().iter().flat_map(|it| [it.p_value.ln(), it.size]))
    };
    let plain = verdict(found(&rows));
    assert_eq!(plain.len(), 2);
    let seeded = OnsetSearch::from(Gmmseq::builder(1).seed(7)).run(&rows.data()).unwrap();
    assert_eq!(seeded.changes(), found(&rows).changes());
    let reversed = rows.pick(&Vec::from_iter((0..1000).rev()));
    let rescaled = rows.map_rows(|x| vec![1e6 * x[0], 1e-3 * x[1] + 7.0]);
    for other in [reversed, rescaled, rows.map_rows(|x| vec![x[0], x[1], x[1]])] {
        assert_close(&verdict(found(&other)), &plain, 1e-6, 1e-6);
    }
}

#[test]
fn covariates_explain_a_change_away() {
    let load: Vec<f64> = (0..1200).map(|row| f64::from(row >= 600)).collect();
    let minority =
        clouds(arrival(1200, 600, 0.3, 1), 1).data().with_covariate("load", &load).unwrap();
    let with_load = |data: &Dataset| {
        OnsetSearch::new(Gaussian::default(), WithCovariates::new(SigmoidOnsets, ["load"]))
            .run(data)
            .unwrap()
    };
    let explained = with_load(&minority);
    assert!(
        explained.changes().is_empty() && has_note(&explained, "covariates explain"),
        "{explained}"
    );
    let idle =
        minority.with_covariate("load", Vec::from_iter((0..1200).map(|row| row % 7))).unwrap();
    assert_eq!(with_load(&idle).onsets().len(), 1);

    let level = noisy(1200, 1, |row| 8.0 * f64::from(row >= 600.0))
        .data()
        .with_covariate("load", &load)
        .unwrap();
    assert!(
        OnsetSearch::new(Regression::default().on("load"), SigmoidOnsets)
            .run(&level)
            .unwrap()
            .changes()
            .is_empty()
    );
}

#[test]
fn a_prior_moves_the_date() {
    let data = gradual(0.3, 60.0, 1).data();
    let time = |prior: f64| {
        let builder = Gmmseq::builder(2).regulariser(OnsetPrior::new([Some(prior)], 10.0));
        OnsetSearch::from(builder).clusters(2).run(&data).unwrap().onsets()[0].time
    };
    assert!(time(500.0) + 100.0 < time(700.0));
}

#[test]
fn wide_rows_get_a_cheaper_covariance() {
    let found = found(&beside_noise(199, 1));
    assert_changes(&found, &[(ChangeType::Onset, 600.0)]);
    assert_eq!(found.fit().n_parameters(), {
        let diagonal = Builder::new(
            Gaussian::default().covariance(Covariance::Diagonal),
            SigmoidOnsets,
            found.fit().n_clusters(),
        );
        diagonal.starts(1).max_iter(1).fit(&beside_noise(199, 1).data()).unwrap().n_parameters()
    });
}

#[test]
fn the_asinh_can_be_turned_off() {
    let search = OnsetSearch::new(Gaussian::default(), SigmoidOnsets);
    assert!(search.run(&skewed(1).data()).unwrap().fit().transform().is_some());
    assert!(search.keep_features().run(&skewed(1).data()).unwrap().fit().transform().is_none());
}

#[test]
fn the_fit_keeps_a_tolerance_gives_errors_and_knows_its_rows() {
    let (data, _) = mixseq::paper::draw(1);
    let loose = Gmmseq::onsets(&data).unwrap();
    let tight = OnsetSearch::from(Gmmseq::builder(1).tol(1e-9)).run(&data).unwrap();
    assert!(tight.fit().iterations() > loose.fit().iterations());
    assert!(
        loose.fit().standard_errors(&data, 0.95).is_ok()
            && loose.fit().bootstrap(&data, 20, 0.95).is_ok()
    );
    assert!(loose.fit().evidence(&data, 0.05).is_ok());
    assert!(loose.fit().evidence(&mixseq::paper::draw(2).0, 0.05).is_err());
}

#[test]
fn a_detectors_unsound_answer_is_an_error() {
    #[derive(Debug)]
    struct Beyond;
    impl Detector for Beyond {
        fn detect(&self, record: &Record, _: f64) -> mixseq::Result<Vec<Detection>> {
            Ok(vec![Detection::new(ChangeType::Onset, 5, vec![record.n_rows()], 0.0, 1.0)])
        }
    }
    let search = OnsetSearch::new(Gaussian::default(), SigmoidOnsets).detector(Beyond);
    assert!(
        search.run(&clouds(vec![0; 100], 1).data()).unwrap_err().to_string().contains("detector")
    );
}
