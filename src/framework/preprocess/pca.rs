//! Principal components.

use nalgebra::DMatrix;

use crate::data::Dataset;
use crate::simd;

/// The leading axes of centred data that together hold `share` of its variance.
pub(super) fn axes(centred: &Dataset, share: f64) -> Vec<Vec<f64>> {
    let d = centred.n_features();
    let (origin, mut first, mut second) = (vec![0.0; d], vec![0.0; d], vec![0.0; d * (d + 1) / 2]);
    for b in 0..centred.n_blocks() {
        simd::add_moments(
            centred.block(b),
            &origin,
            &centred.block_weights(b),
            &mut first,
            &mut second,
        );
    }
    let scatter = DMatrix::from_fn(d, d, |a, b| second[simd::packed_index(a, b)]);
    let eigen = scatter.symmetric_eigen();
    let mut order: Vec<usize> = (0..d).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));

    // The margin keeps a share of 1 from taking axes that hold only rounding.
    let wanted = share.min(1.0 - 1e-14) * eigen.eigenvalues.sum();
    let (mut axes, mut held) = (Vec::new(), 0.0);
    for j in order {
        // An axis has no sign of its own; its largest loading is made positive.
        let axis = eigen.eigenvectors.column(j);
        axes.push((axis * axis[axis.iamax()].signum()).data.into());
        held += eigen.eigenvalues[j];
        if held >= wanted {
            break;
        }
    }
    axes
}

/// Each row's coordinate along `axis`.
pub(super) fn project(columns: &[Vec<f64>], axis: &[f64]) -> Vec<f64> {
    let mut scores = vec![0.0; columns[0].len()];
    for (column, loading) in columns.iter().zip(axis) {
        scores.iter_mut().zip(column).for_each(|(score, x)| *score += loading * x);
    }
    scores
}
