//! `check::density` names the fault of each broken density, and finds none in sound ones.

use mixseq::check::{self, Fault, FaultKind};
use mixseq::rand::{Rng, RngCore};
use mixseq::{Component, Dataset, Separate, Summary};
use statrs::function::gamma::ln_gamma;

use crate::support::*;

const SOUND: u8 = 0;
const IDLE_UPDATE: u8 = 1;
const NO_CONSTANT: u8 = 2;
const DOUBLE_CONSTANT: u8 = 3;
const NO_PARAMETERS: u8 = 4;
const ONE_PARAMETER: u8 = 5;
const SHIFTED_SAMPLE: u8 = 6;
const WIDE_SAMPLE: u8 = 7;
const UNIFORM_SAMPLE: u8 = 8;
const LONG_SAMPLE: u8 = 9;
const UNWEIGHTED: u8 = 10;
const DEVIATION_FOR_VARIANCE: u8 = 11;

/// A Gaussian of one feature with the fault `FAULT`, which `DRAWS` rows or does not.
#[derive(Clone, Debug)]
struct Normal<const FAULT: u8, const DRAWS: bool> {
    mean: f64,
    variance: f64,
}

impl<const FAULT: u8, const DRAWS: bool> Component for Normal<FAULT, DRAWS> {
    fn initial(data: &Summary) -> Self {
        Self { mean: data.mean[0], variance: data.variance[0] }
    }

    fn n_parameters(_: usize) -> usize {
        match FAULT {
            NO_PARAMETERS => 0,
            ONE_PARAMETER => 1,
            _ => 2,
        }
    }

    fn n_sums(_: usize) -> usize {
        2
    }

    fn ln_density(&self, x: &[f64]) -> f64 {
        let constant = 0.5 * std::f64::consts::TAU.ln();
        let error = match FAULT {
            NO_CONSTANT => constant,
            DOUBLE_CONSTANT => -constant,
            _ => 0.0,
        };
        ln_normal(x[0], self.mean, self.variance) + error
    }

    fn accumulate(&self, x: &[f64], weight: f64, sums: &mut [f64]) {
        sums[0] += weight * x[0];
        sums[1] += if FAULT == UNWEIGHTED { 1.0 } else { weight } * x[0] * x[0];
    }

    fn update(&mut self, weight: f64, sums: &[f64], _: &Summary) {
        let mean = sums[0] / weight;
        let variance = sums[1] / weight - mean * mean;
        match FAULT {
            IDLE_UPDATE => {}
            DEVIATION_FOR_VARIANCE => *self = Self { mean, variance: variance.sqrt() },
            _ => *self = Self { mean, variance },
        }
    }

    fn sample(&self, random: &mut dyn RngCore) -> Option<Vec<f64>> {
        let z = match FAULT {
            SHIFTED_SAMPLE => normal(random) + 0.3,
            WIDE_SAMPLE => normal(random) * 1.3,
            UNIFORM_SAMPLE => random.random_range(-1.0..1.0) * 3f64.sqrt(),
            _ => normal(random),
        };
        let length = if FAULT == LONG_SAMPLE { 2 } else { 1 };
        DRAWS.then(|| vec![self.mean + self.variance.sqrt() * z; length])
    }
}

fn check_normal<const FAULT: u8, const DRAWS: bool>() -> Result<(), Fault> {
    let random = &mut random(1);
    let data = Dataset::from_rows((0..500).map(|_| [10.0 + 3.0 * normal(random)])).unwrap();
    check::density(&Separate::<Normal<FAULT, DRAWS>>::default(), &data)
}

#[track_caller]
pub fn assert_fault(outcome: Result<(), Fault>, kind: FaultKind, words: &str) {
    let is_named = |fault: &Fault| fault.kind == kind && fault.message.contains(words);
    assert!(outcome.as_ref().is_err_and(is_named), "{kind:?}, {words}: {outcome:?}");
}

#[test]
fn wrong_updates_and_counts_are_named() {
    use FaultKind::{Count, Merging, Update};
    assert_fault(check_normal::<IDLE_UPDATE, true>(), Update, "changes nothing");
    assert_fault(check_normal::<DEVIATION_FOR_VARIANCE, true>(), Update, "does not maximise");
    assert_fault(check_normal::<UNWEIGHTED, true>(), Merging, "weight × statistic");
    assert_fault(check_normal::<NO_PARAMETERS, true>(), Count, "`n_parameters` gives 0");
    assert_fault(check_normal::<ONE_PARAMETER, true>(), Count, "moves 6");
}

#[test]
fn wrong_constants_are_named_with_a_sample_or_without() {
    let outcomes = [
        check_normal::<NO_CONSTANT, true>(),
        check_normal::<NO_CONSTANT, false>(),
        check_normal::<DOUBLE_CONSTANT, true>(),
        check_normal::<DOUBLE_CONSTANT, false>(),
        check::density(&Separate::<Poisson<false>>::default(), &counts(1)),
    ];
    for outcome in outcomes {
        assert_fault(outcome, FaultKind::Normalisation, "normalising constant");
    }
}

#[test]
fn wrong_samples_are_named() {
    use FaultKind::Sampling;
    assert_fault(check_normal::<SHIFTED_SAMPLE, true>(), Sampling, "location of `x1`");
    assert_fault(check_normal::<WIDE_SAMPLE, true>(), Sampling, "spread of `x1`");
    assert_fault(check_normal::<UNIFORM_SAMPLE, true>(), Sampling, "another distribution");
    assert_fault(check_normal::<LONG_SAMPLE, true>(), Sampling, "a row has 1 finite");
}

/// A Poisson count, with its term in ln x! or without.
#[derive(Clone, Debug)]
struct Poisson<const NORMALISED: bool>(f64);

impl<const NORMALISED: bool> Component for Poisson<NORMALISED> {
    fn initial(data: &Summary) -> Self {
        Self(data.mean[0])
    }

    fn n_parameters(_: usize) -> usize {
        1
    }

    fn n_sums(_: usize) -> usize {
        1
    }

    fn ln_density(&self, x: &[f64]) -> f64 {
        x[0] * self.0.ln() - self.0 - if NORMALISED { ln_gamma(x[0] + 1.0) } else { 0.0 }
    }

    fn accumulate(&self, x: &[f64], weight: f64, sums: &mut [f64]) {
        sums[0] += weight * x[0];
    }

    fn update(&mut self, weight: f64, sums: &[f64], _: &Summary) {
        self.0 = sums[0] / weight;
    }
}

fn counts(seed: u64) -> Dataset {
    let (random, poisson) = (&mut random(seed), rand_distr::Poisson::new(3.0).unwrap());
    Dataset::from_rows::<f64>((0..400).map(|_| [random.sample(poisson)])).unwrap()
}

#[test]
fn sound_densities_pass_on_rows_that_suit_them_poorly() -> Result<(), Fault> {
    for seed in 0..5 {
        check::density(&Separate::<Poisson<true>>::default(), &counts(seed))?;
        let shapes: [fn(f64) -> f64; 4] =
            [|z| z, |z| (2.0 * z).exp(), |z| 10.0 * z.round(), |z| z.signum() + 0.01 * z];
        for shape in shapes {
            let random = &mut random(seed);
            let data = Dataset::from_rows((0..300).map(|_| [shape(normal(random))]))?;
            check::density(&Separate::<Normal<SOUND, true>>::default(), &data)?;
            check::density(&Separate::<Normal<SOUND, false>>::default(), &data)?;
        }
    }
    Ok(())
}
