//! Gustafson–Kessel fuzzy clustering, with fuzziness m = 1.5 and clusters of equal volume.
//!
//! It minimises Σᵢₖ wᵢ uᵢₖᵐ Dᵢₖ, where Dᵢₖ = |Fₖ|^(1/d) (xᵢ − vₖ)ᵀ Fₖ⁻¹ (xᵢ − vₖ). The update of vₖ
//! and Fₖ is the Gaussian M-step with weights wᵢ uᵢₖᵐ, so it shares that code and its ridge.

use nalgebra::DMatrix;

use crate::data::{Dataset, Summary};
use crate::density::{Block, Density, Gaussian, GaussianComponent, Sums};
use crate::error::{Error, Result};
use crate::metrics::argmax;
use crate::simd::{self, Column};

const MAX_ITERATIONS: usize = 1000;
/// It stops once the objective falls by less than this share of itself.
const TOLERANCE: f64 = 1e-9;

/// Each row's cluster of highest membership, starting from a mixture's means and covariances.
pub(super) fn labels(
    data: &Dataset,
    summary: &Summary,
    start: &[GaussianComponent],
) -> Result<Vec<usize>> {
    let (gaussian, mut clusters) = (Gaussian::default(), start.to_vec());
    let (mut columns, mut previous) = (vec![Column::ZERO; start.len()], f64::INFINITY);
    for _ in 0..MAX_ITERATIONS {
        let norms = Norms::of(&clusters)?;
        let mut sums = Sums::zeros(&gaussian, clusters.len(), data.n_features());
        let mut objective = 0.0;
        for b in 0..data.n_blocks() {
            norms.distances(data.block(b), &mut columns);
            objective += distances_to_weights(&mut columns, &data.block_weights(b));
            sums.iter_mut().zip(&columns).for_each(|(sums, w)| sums.weight += simd::sum(w));
            gaussian.accumulate(&clusters, Block::new(data.block(b), &[], &columns), &mut sums);
        }
        if previous - objective <= TOLERANCE * objective {
            break;
        }
        gaussian.maximise(&mut clusters, &sums, summary)?;
        previous = objective;
    }

    let (norms, mut labels) = (Norms::of(&clusters)?, Vec::with_capacity(data.n_rows()));
    for b in 0..data.n_blocks() {
        norms.distances(data.block(b), &mut columns);
        let nearest = |i: usize| argmax(columns.iter().map(|distance| -distance[i]));
        labels.extend((0..data.block_rows(b).len()).map(nearest));
    }
    Ok(labels)
}

/// Each cluster's distance, as D = ‖W(x − v)‖².
struct Norms(Vec<simd::Whitening>);

impl Norms {
    fn of(clusters: &[GaussianComponent]) -> Result<Self> {
        let norm = |cluster: &GaussianComponent| {
            let (d, cholesky) = (cluster.mean().len(), cluster.covariance().clone().cholesky()?);
            let radius = (cholesky.ln_determinant() / (2 * d) as f64).exp();
            let scaled = DMatrix::from_diagonal_element(d, d, radius);
            let factor = cholesky.l_dirty().solve_lower_triangular(&scaled)?;
            Some(simd::Whitening::new(cluster.mean().as_slice(), factor.as_slice()))
        };
        clusters.iter().map(norm).collect::<Option<_>>().map(Self).ok_or_else(|| {
            Error::Numerical(
                "a Gustafson–Kessel cluster is flat; leave out features that repeat others".into(),
            )
        })
    }

    fn distances(&self, x: &[Column], out: &mut [Column]) {
        self.0.iter().zip(out).for_each(|(norm, out)| norm.distance(x, out));
    }
}

/// Replaces each Dₖ by w uₖᵐ, where uₖ ∝ Dₖ^(−1/(m − 1)), and returns Σ w uₖᵐ Dₖ.
fn distances_to_weights(columns: &mut [Column], w: &Column) -> f64 {
    // Relative to the nearest cluster nothing overflows, and a row on a centre belongs to it.
    let (mut least, mut total) = (Column::splat(f64::MAX), Column::ZERO);
    for distance in columns.iter_mut() {
        simd::update(distance, |_, distance| distance.max(f64::MIN_POSITIVE));
        simd::update(&mut least, |i, least| least.min(distance[i]));
    }
    for column in columns.iter_mut() {
        simd::update(column, |i, distance| least[i] / distance);
        simd::update(&mut total, |i, total| total + column[i] * column[i]);
    }
    // With r = least / D, u = r² / total and uᵐ = r³ / total^1.5.
    let scale = Column::from_fn(|i| w[i] / total[i].sqrt());
    for column in columns {
        simd::update(column, |i, r| r * r * r * scale[i] / total[i]);
    }
    simd::dot(&scale, &least)
}
