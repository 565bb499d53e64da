//! A new proportion model: kinds whose odds follow the load, and not the time.

use mixseq::proportion::{Parameter, Rise};
use mixseq::{Dataset, Gaussian, Input, MixtureModel, Proportions, check, paper};

/// ln α = intercept + slope · load.
#[derive(Clone, Debug, Default)]
struct LoadDriven;

impl Proportions for LoadDriven {
    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::number("intercept"), Parameter::number("slope")]
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        vec![rise.ln_level, 0.0]
    }

    fn context(&self) -> Vec<Input> {
        vec![Input::covariate("load")]
    }

    fn ln_alpha_given(&self, theta: &[f64], _t: f64, context: &[f64], gradient: &mut [f64]) -> f64 {
        let load = context[0];
        gradient.copy_from_slice(&[1.0, load]);
        theta[0] + theta[1] * load
    }

    fn uses_time(&self) -> bool {
        false
    }

    fn is_linear(&self) -> bool {
        true
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    check::proportions(&LoadDriven)?;

    type Model = MixtureModel<Gaussian, LoadDriven>;
    let (intercept, slope) = (-4.0, 0.6);
    let clusters = paper::model().components()[..2].to_vec();
    let truth = Model::new(2, clusters, &[[intercept, slope]], 0.0..=1.0)?;
    let load: Vec<f64> = (0..4000).map(|i| 5.0 + 5.0 * (f64::from(i) / 100.0).sin()).collect();
    let cycles = Dataset::from_columns(vec![load.clone()])?.with_covariate("load", load)?;
    let (data, _) = truth.sample_like(&cycles, 1)?;

    let fit = Model::fit(&data, 2)?;
    println!("{fit}\ntrue intercept {intercept} and slope {slope}");
    println!("π at a load of 9: {:.2?}", fit.at_covariate("load", 9.0)?.proportions_at(0.0));
    let found = |name| fit.parameters().get(name, 1).unwrap_or(f64::NAN);
    assert!((found("intercept") - intercept).abs() < 0.4);
    assert!((found("slope") - slope).abs() < 0.06);
    Ok(())
}
