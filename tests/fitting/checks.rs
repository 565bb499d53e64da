//! `mixseq::check` passes the built-in parts and catches wrong ones.

use mixseq::check::{self, Fault, FaultKind};
use mixseq::density::DegreesOfFreedom;
use mixseq::nalgebra::DVector;
use mixseq::proportion::{Parameter, Parameters, Rise};
use mixseq::{
    Component, Covariance, Gamma, Gaussian, Lbfgs, Objective, OnsetOrder, OnsetPrior, Optimiser,
    ParameterPrior, Proportions, Regulariser, RiseFall, Scoring, Separate, SharedSlope,
    SigmoidOnsets, StudentT, Summary, TrustRegion, WithNoise,
};

use crate::support::*;

#[test]
fn the_built_in_parts_pass() -> Result<(), Fault> {
    for data in [Rows::staged(400, 2, 1).data(), Rows::staged(400, 6, 2).data()] {
        for form in
            [Covariance::Full, Covariance::Tied, Covariance::Diagonal, Covariance::Spherical]
        {
            let gaussian = Gaussian::default().covariance(form);
            check::density(&gaussian, &data)?;
            check::density(
                &gaussian.clone().centre_prior(1, vec![1.0; data.n_features()], 20.0),
                &data,
            )?;
            check::density(&StudentT::from(gaussian.clone()), &data)?;
            check::density(
                &WithNoise(StudentT::from(gaussian).degrees_of_freedom(DegreesOfFreedom::Shared)),
                &data,
            )?;
        }
        check::density(&Gamma::default(), &data)?;
    }
    PROPORTIONS.iter().try_for_each(check::proportions)?;
    check::regulariser(&OnsetPrior::new([Some(5.0), None], 2.0), &SigmoidOnsets, 3, 0.0..=10.0)?;
    check::regulariser(&OnsetOrder::new([1, 3, 2], 1e-3), &RiseFall, 4, 1e6..=2e6)?;
    check::regulariser(&ParameterPrior::slopes([0.1, 0.2], 2.0), &SharedSlope, 3, 0.0..=10.0)?;
    check::regulariser(&ParameterPrior::levels([3.0, 9.0], 2.0), &SigmoidOnsets, 3, 0.0..=10.0)?;
    check::optimiser(&Scoring::default())?;
    check::optimiser(&TrustRegion::default())?;
    check::optimiser(&Lbfgs::default())
}

/// An exponential density with mean `.0`; `FLAW` picks what is wrong with it, and 0 is nothing.
#[derive(Clone, Debug)]
struct Exponential<const FLAW: u8>(f64);

impl<const FLAW: u8> Component for Exponential<FLAW> {
    fn initial(data: &Summary) -> Self {
        Self(if FLAW == 5 { 9.0 } else { 1.0 } * data.mean[0])
    }

    fn n_parameters(_: usize) -> usize {
        1
    }

    fn n_sums(_: usize) -> usize {
        1
    }

    fn ln_density(&self, x: &[f64]) -> f64 {
        if FLAW == 1 { (x[0] - self.0).ln() } else { -x[0] / self.0 - self.0.ln() }
    }

    fn accumulate(&self, x: &[f64], weight: f64, sums: &mut [f64]) {
        match FLAW {
            2 => sums[0] += x[0],
            3 => sums[0] = weight * x[0],
            _ => sums[0] += weight * x[0],
        }
    }

    fn update(&mut self, weight: f64, sums: &[f64], _: &Summary) {
        self.0 = match FLAW {
            4 => weight / sums[0],
            5 => 1.5 * sums[0] / weight,
            _ => sums[0] / weight,
        };
    }
}

#[test]
fn wrong_densities_are_caught() {
    fn fault<const FLAW: u8>() -> Option<FaultKind> {
        check::density(&Separate::<Exponential<FLAW>>::default(), &Rows::staged(400, 1, 1).data())
            .err()
            .map(|fault| fault.kind)
    }
    use FaultKind::{Contract, Merging, Update};
    assert_eq!(fault::<0>(), None);
    assert_eq!(
        [fault::<1>(), fault::<2>(), fault::<3>(), fault::<4>(), fault::<5>()],
        [Contract, Merging, Merging, Update, Update].map(Some)
    );
}

#[derive(Debug)]
enum Flawed {
    Gradient,
    Value,
    Contract,
}

impl Proportions for Flawed {
    fn parameters(&self) -> Vec<Parameter> {
        SigmoidOnsets.parameters()
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        if matches!(self, Self::Contract) { vec![0.0] } else { SigmoidOnsets.guess(rise) }
    }

    fn ln_alpha(&self, theta: &[f64], t: f64, gradient: &mut [f64]) -> f64 {
        let value = SigmoidOnsets.ln_alpha(theta, t, gradient);
        gradient[2] *= if matches!(self, Self::Gradient) { -1.0 } else { 1.0 };
        if matches!(self, Self::Value) && t > 0.9 { f64::NAN } else { value }
    }
}

impl Regulariser for Flawed {
    fn penalty(&self, parameters: &Parameters<'_>, gradient: &mut [f64]) -> mixseq::Result<f64> {
        let at =
            parameters.position(if matches!(self, Self::Contract) { "t0" } else { "tau" }, 1)?;
        gradient[at] = if matches!(self, Self::Gradient) {
            gradient[at] + parameters[at]
        } else {
            2.0 * parameters[at]
        };
        Ok(parameters[at].powi(2))
    }
}

impl Optimiser for Flawed {
    fn improve(
        &self,
        objective: &dyn Objective,
        start: &DVector<f64>,
        _: &mut Vec<f64>,
    ) -> DVector<f64> {
        if matches!(self, Self::Gradient) {
            start - objective.gradient(start) * 1e-4
        } else {
            start * f64::NAN
        }
    }
}

#[test]
fn wrong_proportions_regularisers_and_optimisers_are_caught() {
    let fault = check::proportions(&Flawed::Gradient).unwrap_err();
    assert!(fault.kind == FaultKind::Gradient && fault.message.contains("tau"), "{fault}");
    assert_eq!(check::proportions(&Flawed::Value).unwrap_err().kind, FaultKind::Normalisation);
    assert_eq!(check::proportions(&Flawed::Contract).unwrap_err().kind, FaultKind::Contract);

    let of_regulariser =
        |flawed| check::regulariser(&flawed, &SigmoidOnsets, 2, 0.0..=10.0).unwrap_err().kind;
    assert_eq!(
        [Flawed::Gradient, Flawed::Value, Flawed::Contract].map(of_regulariser),
        [FaultKind::Gradient, FaultKind::Merging, FaultKind::Contract]
    );
    assert_eq!(check::optimiser(&Flawed::Gradient).unwrap_err().kind, FaultKind::Update);
    assert_eq!(check::optimiser(&Flawed::Value).unwrap_err().kind, FaultKind::Contract);
}

#[test]
fn the_engine_refuses_a_step_that_lowers_the_objective() {
    let rows = Rows::staged(300, 2, 1);
    for flawed in [Flawed::Gradient, Flawed::Value] {
        assert_never_falls(
            &Gmmseq::builder(3).optimiser(flawed).starts(1).fit(&rows.data()).unwrap(),
        );
    }
}

#[test]
fn the_guide_links_to_every_example_and_quotes_them_exactly() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    let names = folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    let paths = names.map(|name| format!("examples/{}", name.display()));
    let (guide, mut code) = (read("docs/extending.md"), String::new());
    for path in paths.filter(|path| path.contains("custom_")) {
        assert!(guide.contains(&path), "{path}");
        code += &read(&path);
    }
    let blocks = guide.split("```rust,ignore\n").skip(1);
    let excerpts: Vec<&str> = blocks.map(|block| block.split("```").next().unwrap()).collect();
    assert!(!excerpts.is_empty());
    excerpts.iter().for_each(|excerpt| assert!(code.contains(excerpt), "{excerpt}"));
}
