//! Clusters with one covariance: the d² work is done once a row, not once a cluster.

use super::normal::split_moments;
use super::{GaussianComponent, Sums};
use crate::simd::{self, Column};

/// Squared distances, in standard deviations, up to which taking moments about another point
/// than a cluster's own mean still leaves ten digits.
const NEAR: f64 = 1e6;

/// Writes each cluster's squared Mahalanobis distance. Returns false, having written nothing, if the
/// covariance is diagonal.
pub(super) fn distances(
    components: &[&GaussianComponent],
    x: &[Column],
    out: &mut [Column],
) -> bool {
    let (first, d) = (components[0], x.len());
    let (Some(whitener), Some(reference)) = (&first.spread.whitener, &first.whitened) else {
        return false;
    };
    let ones = vec![1.0; d];
    simd::with_scratch(d, |z| {
        reference.kernel.apply(x, z);
        for (c, out) in components.iter().zip(out) {
            let centre = match &c.whitened {
                // Wμ itself has lost digits if the features have a large offset.
                Some(own) if own.mean.norm_squared() < NEAR => &own.mean - &reference.mean,
                _ => whitener * (c.mean() - first.mean()),
            };
            if centre.norm_squared() < NEAR {
                simd::diagonal_distance(z, centre.as_slice(), &ones, out);
            } else {
                c.distance(x, out);
            }
        }
    });
    true
}

/// Adds the block's moments. Only the total of the scatters matters, so it is taken in one pass
/// about the first mean r, moved to the clusters' own means, and credited to the first cluster:
///
/// Σₖ Sₖ = Σᵢ wᵢ (xᵢ − r)(xᵢ − r)ᵀ − Σₖ (δₖ hₖᵀ + hₖ δₖᵀ), with δₖ = μₖ − r, hₖ = sₖ + nₖδₖ/2.
///
/// Returns false, having added nothing, if the clusters are too far apart for that.
pub(super) fn add_moments(
    components: &[&GaussianComponent],
    x: &[Column],
    weights: &[Column],
    sums: &mut [Sums],
) -> bool {
    let (first, d) = (components[0], x.len());
    let r = first.mean().as_slice();
    let gap = |c: &GaussianComponent| -> f64 {
        (0..d).map(|j| (c.mean()[j] - r[j]).powi(2) * first.spread.precision[j]).sum()
    };
    if components.iter().any(|c| gap(c) > NEAR) {
        return false;
    }
    let mut total = Column::ZERO;
    let [mut s, mut delta, mut h] = [(); 3].map(|()| vec![0.0; d]);
    simd::with_centred(x, r, |centred| {
        for (k, (c, w)) in components.iter().zip(weights).enumerate() {
            let n = simd::sum(w);
            if n == 0.0 {
                continue;
            }
            simd::update(&mut total, |i, total| total + w[i]);
            s.fill(0.0);
            simd::add_weighted_sums(centred, w, &mut s);
            let (mass, moment, _) = split_moments(&mut sums[k].values, d);
            *mass += n;
            for j in 0..d {
                delta[j] = c.mean()[j] - r[j];
                moment[j] += s[j] - n * delta[j];
                h[j] = s[j] - 0.5 * n * delta[j];
            }
            let scatter = split_moments(&mut sums[0].values, d).2;
            for a in 0..d {
                let row = scatter[a * (a + 1) / 2..][..=a].iter_mut().zip(delta.iter().zip(&h));
                row.for_each(|(value, (delta_b, h_b))| *value -= delta[a] * h_b + h[a] * delta_b);
            }
        }
        let scatter = &mut split_moments(&mut sums[0].values, d).2[..d * (d + 1) / 2];
        simd::add_moments(centred, &vec![0.0; d], &total, &mut s, scatter);
    });
    true
}
