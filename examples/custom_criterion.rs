//! A new criterion: Hannan and Quinn's, whose price for a parameter lies between AIC's and BIC's.

use mixseq::select::ModelCriterion;
use mixseq::{Density, Fit, Gaussian, MixtureModel, Proportions, SigmoidOnsets, check, paper};

/// 2p ln ln n − 2 ln L.
struct HannanQuinn;

impl ModelCriterion for HannanQuinn {
    fn value<D: Density, P: Proportions>(&self, fit: &Fit<D, P>) -> mixseq::Result<f64> {
        let (p, n) = (fit.n_parameters() as f64, fit.n_rows() as f64);
        Ok(2.0 * p * n.ln().ln() - 2.0 * fit.log_likelihood())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (data, _) = paper::draw(1);
    let sweep = MixtureModel::<Gaussian, SigmoidOnsets>::builder(4).sweep(&data, 2..=6)?;
    check::criterion(&HannanQuinn, &sweep, 4)?;

    for fit in sweep.fits() {
        println!("K = {}: {:.1}", fit.n_clusters(), HannanQuinn.value(fit)?);
    }
    let best = sweep.best_by(&HannanQuinn)?;
    println!("{best}");
    assert_eq!(best.n_clusters(), 4);
    Ok(())
}
