//! How much the record moves by itself.

use rayon::prelude::*;

use super::{FEWEST_ROWS, Record};

/// A record counts as wholly restless once this share of some feature's variance is slow.
const RESTLESS: f64 = 0.06;

/// The slow part of the features within cells of like rows. Kinds that come and go change which
/// cells the rows lie in; drift and correlation also move the rows within their cells.
#[derive(Clone, Debug)]
pub(crate) struct Wander {
    /// The standard deviation of the slow part, over all the features together.
    pub distance: f64,
    /// For each feature, the share of its variance within the cells that is slow.
    pub shares: Vec<f64>,
}

impl Wander {
    pub fn within<C: Ord + Sync>(record: &Record, cells: &[C]) -> Self {
        let mut order: Vec<usize> = (0..record.n_rows()).collect();
        order.sort_by_key(|&row| &cells[row]);
        let members: Vec<&[usize]> = order.chunk_by(|&a, &b| cells[a] == cells[b]).collect();
        // About the largest of as many standard normal values as there are features and scales.
        let margin = (2.0 * ((FEWEST_ROWS * record.n_features()) as f64).ln()).sqrt();
        let of_feature = |j: usize| {
            let centred = members.iter().flat_map(|rows| {
                let values = rows.iter().map(move |&row| record.value(row, j));
                let mean = values.clone().sum::<f64>() / rows.len() as f64;
                values.map(move |x| x - mean)
            });
            slow_variance(centred.collect(), margin)
        };
        let parts: Vec<_> = (0..record.n_features()).into_par_iter().map(of_feature).collect();
        Self {
            distance: parts.iter().map(|(slow, _)| slow).sum::<f64>().sqrt(),
            shares: parts
                .iter()
                .map(|(slow, whole)| slow / whole.max(f32::EPSILON.into()))
                .collect(),
        }
    }

    /// From 0 in a steady record to 1.
    pub(super) fn restlessness(&self) -> f64 {
        self.shares.iter().fold(0.0, |most, share| (share / RESTLESS).clamp(most, 1.0))
    }
}

/// The variance of the slow part of a centred series, and of the whole. The first is the covariance
/// of the means of neighbouring blocks, less `margin` standard errors, at the best length of block.
fn slow_variance(mut means: Vec<f64>, margin: f64) -> (f64, f64) {
    let n = means.len() as f64;
    let whole = means.iter().map(|x| x * x).sum::<f64>() / n;
    let mut slow = 0.0;
    while means.len() >= FEWEST_ROWS {
        let blocks = means.len() as f64;
        let covariance = means.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>() / blocks;
        slow = f64::max(slow, covariance - margin * whole * blocks.sqrt() / n);
        means = means.chunks_exact(2).map(|pair| pair[0].midpoint(pair[1])).collect();
    }
    (slow, whole)
}

/// The root mean square of the difference between the means of neighbouring blocks of this `length`,
/// within each of some `series`.
pub(super) fn movement(series: &[&[f64]], length: usize) -> f64 {
    let (length, mut squares, mut count) = (length.max(1), 0.0, 0.0);
    for values in series {
        let sums: Vec<f64> = values.chunks_exact(length).map(|it| it.iter().sum()).collect();
        for pair in sums.windows(2) {
            squares += (pair[1] - pair[0]).powi(2);
            count += 1.0;
        }
    }
    (squares / f64::max(count, 1.0)).sqrt() / length as f64
}

#[cfg(test)]
mod tests {
    use super::super::made_up::record;
    use super::*;

    #[test]
    fn a_swing_is_wander_but_a_new_cell_is_none() {
        // A sine of amplitude 1 has the variance ½, beside 1 of the noise.
        let swinging = record(4000, 1, |row| [(row as f64 / 100.0).sin(), 0.0]);
        let shares = Wander::within(&swinging, &[0; 4000]).shares;
        assert!((shares[0] - 1.0 / 3.0).abs() < 0.05 && shares[1] < 0.01, "{shares:?}");

        let cells: Vec<bool> = (0..4000).map(|row| row > 2000).collect();
        let stepping = record(4000, 1, |row| [5.0 * f64::from(cells[row]), 0.0]);
        assert!(Wander::within(&stepping, &cells).restlessness() < 0.1);
    }

    #[test]
    fn a_line_moves_by_its_slope_times_the_length() {
        let line: Vec<f64> = (0..100).map(|row| 0.5 * f64::from(row)).collect();
        approx::assert_relative_eq!(movement(&[&line[..40], &line[55..]], 10), 5.0);
    }
}
