//! The paper's simulation study: the parameters recovered, and AIC, BIC and ICL over K = 2..10.
//!
//! `cargo run --release --example simulation_study [SEED]`

use mixseq::select::Criterion;
use mixseq::{Gaussian, MixtureModel, SigmoidOnsets, paper};

type Gmmseq = MixtureModel<Gaussian, SigmoidOnsets>;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let seed = std::env::args().nth(1).map_or(Ok(1), |seed| seed.parse());
    let (data, labels) = paper::draw(seed.map_err(|_| "the seed must be a whole number")?);
    let sweep = Gmmseq::builder(4).sweep(&data, 2..=10)?;

    println!(" K  log-likelihood       AIC       BIC       ICL");
    for fit in sweep.fits() {
        let (k, log_likelihood) = (fit.n_clusters(), fit.log_likelihood());
        let (aic, bic, icl) = (fit.aic(), fit.bic(), fit.icl());
        println!("{k:>2}  {log_likelihood:>14.1}  {aic:>8.1}  {bic:>8.1}  {icl:>8.1}");
    }
    for criterion in [Criterion::Aic, Criterion::Bic, Criterion::Icl] {
        println!("{} chooses K = {}", criterion.name(), sweep.best(criterion).n_clusters());
    }

    let (truth, fit) = (paper::model(), &sweep.fits()[2]);
    for (name, model) in [("true", &truth), ("fitted", fit.model())] {
        println!("\n{name} parameters, log-likelihood {:.1}", model.log_likelihood_of(&data)?);
        describe(model);
    }
    let ari = mixseq::metrics::adjusted_rand_index(&labels, &fit.labels(&data)?)?;
    println!("\nadjusted Rand index against the true clusters: {ari:.3}");
    Ok(())
}

fn describe(model: &Gmmseq) {
    println!("  β {:.2?}\n  γ {:.4?}\n  τ {:.0?}", model.beta(), model.gamma(), model.tau());
    for (k, cluster) in (1..).zip(model.components()) {
        let (mean, covariance) = (cluster.mean().as_slice(), cluster.covariance().as_slice());
        println!("  cluster {k}: μ {mean:.2?}, Σ {covariance:.2?}");
    }
}
