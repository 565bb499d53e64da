use mixseq::rand::{Rng, SeedableRng};
use mixseq::{AnyDensity, AnyModel, AnyShape, Builder, Dataset, Fit};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

pub type AnyFit = Fit<AnyDensity, AnyShape>;

pub const LOADS: &str = include_str!("../fixtures/proportions/loads.csv");

/// What flexmix found in `LOADS` with these covariates.
pub fn flexmix(covariates: &str) -> Value {
    let all: Value =
        serde_json::from_str(include_str!("../fixtures/proportions/expected.json")).unwrap();
    all[covariates].clone()
}

pub fn random(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

pub fn normal(random: &mut impl Rng) -> f64 {
    random.sample(rand_distr::StandardNormal)
}

/// Gaussian clusters, as the one pair of types for which these tests compile the search.
pub fn gaussians(shape: impl Into<AnyShape>, k: usize) -> Builder<AnyDensity, AnyShape> {
    Builder::new(AnyDensity::default(), shape.into(), k)
}

pub const CENTRES: [[f64; 2]; 3] = [[0.0, 0.0], [6.0, 0.0], [0.0, 6.0]];

/// A row of unit variance about each kind's centre, at the times 0, 1, 2, …
pub fn clouds(kinds: &[usize], seed: u64) -> Dataset {
    let random = &mut random(seed);
    let rows = kinds.iter().map(|&kind| CENTRES[kind].map(|centre| centre + normal(random)));
    Dataset::from_rows(rows).unwrap().with_times((0..kinds.len()).collect::<Vec<_>>()).unwrap()
}

/// A specimen's name, its number of rows, and when its second and third kind set in.
pub type Specimen = (&'static str, usize, [Option<usize>; 2]);

pub const SPECIMENS: [Specimen; 3] = [
    ("A", 900, [Some(200), Some(600)]),
    ("B", 600, [Some(350), None]),
    ("C", 1000, [Some(450), Some(750)]),
];

/// The specimens one after another, each on a clock of its own, with each row's kind. From its
/// onset on, a kind takes 60% of the rows from those before it.
pub fn specimens(specimens: &[Specimen], seed: u64) -> (Dataset, Vec<usize>) {
    let random = &mut random(seed + 1000);
    let (mut kinds, mut times, mut groups) = (Vec::new(), Vec::new(), Vec::new());
    for &(name, rows, onsets) in specimens {
        for time in 0..rows {
            let takes = |&kind: &usize| {
                onsets[kind - 1].is_some_and(|at| time >= at) && random.random_bool(0.6)
            };
            kinds.push([2, 1].into_iter().find(takes).unwrap_or(0));
            times.push(time);
            groups.push(name);
        }
    }
    (clouds(&kinds, seed).with_times(times).unwrap().with_groups(groups).unwrap(), kinds)
}

/// Each cluster's mean.
pub fn means(model: &AnyModel) -> Vec<Vec<f64>> {
    let mean = |component| {
        serde_json::from_value(serde_json::to_value(component).unwrap()["mean"].take()).unwrap()
    };
    model.components().iter().map(mean).collect()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance;
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(near),
        "found {found:?}, expected {expected:?}"
    );
}

/// The outcome is an error whose words include `words`.
#[track_caller]
pub fn assert_refused<T>(outcome: mixseq::Result<T>, words: &str) {
    let message = outcome.err().map(|error| error.to_string());
    assert!(message.as_ref().is_some_and(|text| text.contains(words)), "{words}: {message:?}");
}
