//! A new start: centres that lie as far apart as they can (Gonzalez's traversal).

use mixseq::rand::{Rng, RngCore};
use mixseq::{Dataset, Gaussian, Initialiser, MixtureModel, SigmoidOnsets, Summary, check, paper};

/// Each centre is the row farthest from the centres so far, and each row joins its nearest.
#[derive(Debug)]
struct FarthestFirst;

impl Initialiser for FarthestFirst {
    fn partition(
        &self,
        data: &Dataset,
        k: usize,
        random: &mut dyn RngCore,
    ) -> mixseq::Result<Vec<usize>> {
        let (n, variance) = (data.n_rows(), Summary::of(data)?.variance);
        let (mut labels, mut distances) = (vec![0; n], vec![f64::INFINITY; n]);
        let mut centre = data.row(random.random_range(0..n));
        for group in 0..k {
            for i in 0..n {
                let terms = data.row(i).into_iter().zip(&centre).zip(&variance);
                let distance: f64 = terms.map(|((x, c), v)| (x - c).powi(2) / v).sum();
                if distance < distances[i] {
                    distances[i] = distance;
                    labels[i] = group;
                }
            }
            let farthest = (0..n).max_by(|&a, &b| distances[a].total_cmp(&distances[b]));
            centre = data.row(farthest.unwrap_or(0));
        }
        Ok(labels)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let ((data, _), truth) = (paper::draw(1), paper::model().tau());
    check::start(&FarthestFirst, &data, 4)?;

    let builder = MixtureModel::<Gaussian, SigmoidOnsets>::builder(4).add_start(FarthestFirst);
    for run in builder.clone().n_starts(3).refine(false).fit(&data)?.starts() {
        println!("{:>14} reached {:.1}", run.kind, run.objective.unwrap_or(f64::NAN));
    }
    // With no built-in start, the moves improve on this one alone.
    let fit = builder.n_starts(0).refine(true).fit(&data)?;
    println!("{fit}\ntrue τ {truth:.0?}");
    assert!(fit.tau().iter().zip(&truth).all(|(found, known)| (found - known).abs() < 75.0));
    Ok(())
}
