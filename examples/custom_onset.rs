//! A new onset shape: the Gompertz curve, which leaves zero faster than it nears its level.

use mixseq::proportion::{Parameter, Rise};
use mixseq::{Activation, Gaussian, MixtureModel, check, paper};

/// α(t) = β exp(−e⁻ᶻ), with z = γ(t − τ).
#[derive(Clone, Debug, Default)]
struct Gompertz;

impl Activation for Gompertz {
    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::ln_level("ln_beta"), Parameter::ln_rate("ln_gamma"), Parameter::time("tau")]
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        vec![rise.ln_level, -rise.width.max(0.05).ln(), rise.start]
    }

    fn ln_alpha(&self, theta: &[f64], t: f64, gradient: &mut [f64]) -> f64 {
        let (ln_beta, gamma, tau) = (theta[0], theta[1].exp(), theta[2]);
        let z = gamma * (t - tau);
        let decay = (-z).exp();
        gradient.copy_from_slice(&[1.0, decay * z, -decay * gamma]);
        ln_beta - decay
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    check::proportions(&Gompertz)?;

    type Model = MixtureModel<Gaussian, Gompertz>;
    let clusters = paper::model().components()[..3].to_vec();
    let onsets = [[1.0, 0.008f64.ln(), 700.0], [2.5, 0.01f64.ln(), 1900.0]];
    let truth = Model::new(2, clusters, &onsets, 0.0..=3000.0)?;
    let (data, _) = truth.sample(&paper::times(6000, 1), 1)?;

    let fit = Model::fit(&data, 3)?;
    println!("{fit}\ntrue τ {:.0?}, γ {:.3?}, β {:.1?}", truth.tau(), truth.gamma(), truth.beta());
    assert!(fit.tau().iter().zip(truth.tau()).all(|(found, known)| (found - known).abs() < 50.0));
    assert!(
        fit.gamma()
            .iter()
            .zip(truth.gamma())
            .all(|(found, known)| (found / known).ln().abs() < 0.3)
    );
    Ok(())
}
