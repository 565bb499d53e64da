//! A new optimiser: gradient ascent, scaled by each coordinate's curvature, with backtracking.

use mixseq::nalgebra::DVector;
use mixseq::{Gaussian, MixtureModel, Objective, Optimiser, SigmoidOnsets, check, paper};

#[derive(Debug)]
struct ScaledAscent;

impl Optimiser for ScaledAscent {
    fn improve(
        &self,
        objective: &dyn Objective,
        start: &DVector<f64>,
        _memory: &mut Vec<f64>,
    ) -> DVector<f64> {
        let curvature = objective.curvature(start).diagonal().add_scalar(1e-6);
        let direction = objective.gradient(start).component_div(&curvature);
        (0..20)
            .map(|halvings| objective.clamp(start + &direction / 2f64.powi(halvings)))
            .find(|trial| objective.value(trial) > objective.value(start))
            .unwrap_or_else(|| start.clone())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    check::optimiser(&ScaledAscent)?;

    let ((data, _), truth) = (paper::draw(1), paper::model().tau());
    let builder = MixtureModel::<Gaussian, SigmoidOnsets>::builder(4);
    let usual = builder.fit(&data)?;
    let fit = builder.optimiser(ScaledAscent).fit(&data)?;
    println!(
        "{fit}\ntrue τ {truth:.0?}; the default optimiser reaches {:.2}",
        usual.log_likelihood()
    );
    assert!((fit.log_likelihood() - usual.log_likelihood()).abs() < 0.05);
    assert!(fit.tau().iter().zip(&truth).all(|(found, known)| (found - known).abs() < 75.0));
    Ok(())
}
