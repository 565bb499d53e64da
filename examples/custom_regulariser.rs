//! A new regulariser: a minimum gap between one onset and the next.

use mixseq::proportion::Parameters;
use mixseq::{Gaussian, MixtureModel, Regulariser, SigmoidOnsets, check, paper};

/// λ Σₖ max(0, gap − (τₖ₊₁ − τₖ))².
#[derive(Debug)]
struct MinimumGap {
    gap: f64,
    lambda: f64,
}

impl Regulariser for MinimumGap {
    fn penalty(&self, parameters: &Parameters<'_>, gradient: &mut [f64]) -> mixseq::Result<f64> {
        let mut penalty = 0.0;
        for cluster in 2..parameters.n_clusters() {
            let early = parameters.position("tau", cluster - 1)?;
            let late = parameters.position("tau", cluster)?;
            let shortfall = (self.gap - (parameters[late] - parameters[early])).max(0.0);
            penalty += self.lambda * shortfall * shortfall;
            gradient[early] += 2.0 * self.lambda * shortfall;
            gradient[late] -= 2.0 * self.lambda * shortfall;
        }
        Ok(penalty)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let at_least = |gap| MinimumGap { gap, lambda: 1.0 };
    check::regulariser(&at_least(400.0), &SigmoidOnsets, 4, 0.0..=3000.0)?;

    // The last two true onsets are 482 apart: a gap of 400 lets them be, and one of 600 parts them.
    let ((data, _), truth) = (paper::draw(1), paper::model().tau());
    let builder = MixtureModel::<Gaussian, SigmoidOnsets>::builder(4);
    let free = builder.clone().regulariser(at_least(400.0)).fit(&data)?.tau();
    let parted = builder.regulariser(at_least(600.0)).fit(&data)?.tau();
    println!("true τ {truth:.0?}\nwith a gap of 400 {free:.0?}\nwith a gap of 600 {parted:.0?}");
    assert!(free.iter().zip(&truth).all(|(found, known)| (found - known).abs() < 75.0));
    assert!(parted[2] - parted[1] > 599.0);
    Ok(())
}
