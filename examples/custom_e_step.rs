//! A new E-step: classification EM (Celeux and Govaert), which gives each row to one cluster.

use mixseq::rand::RngCore;
use mixseq::{EStep, Gaussian, MixtureModel, SigmoidOnsets, check, paper};

#[derive(Debug)]
struct Classification;

impl EStep for Classification {
    fn assign(&self, shares: &mut [f64], _ln_joint: &[f64], _: usize, _: &mut dyn RngCore) {
        let likeliest = (0..shares.len()).max_by(|&a, &b| shares[a].total_cmp(&shares[b]));
        for (k, share) in shares.iter_mut().enumerate() {
            *share = f64::from(Some(k) == likeliest);
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    check::e_step(&Classification)?;

    let ((data, _), truth) = (paper::draw(1), paper::model());
    let builder = MixtureModel::<Gaussian, SigmoidOnsets>::builder(4);
    let fit = builder.e_step(Classification).fit(&data)?;
    println!("{fit}\ntrue τ {:.0?}", truth.tau());
    assert!(fit.tau().iter().zip(truth.tau()).all(|(found, known)| (found - known).abs() < 75.0));
    for (found, known) in fit.components().iter().zip(truth.components()) {
        assert!((found.mean() - known.mean()).norm() < 0.2);
    }
    Ok(())
}
