//! Partitions that cut the timeline.

use rand::Rng;
use rayon::prelude::*;

use super::standardised::stretches;
use super::{Labels, Random, StandardisedRows};
use crate::metrics::argmax;

/// The pieces into which the timeline is cut, which places a segment's ends to half a percent.
const PIECES: usize = 200;
/// A score with correlations costs d³ for each pair of pieces, so pieces × d is kept to this.
const PIECE_FEATURES: usize = 3200;
/// The same for variances alone, where a score costs d; 200 features still have all the pieces.
const SQUARED_PIECE_FEATURES: usize = PIECES * PIECES * 200;

/// `k` stretches of equal weight; with `random`, each cut moves by up to half a stretch.
pub(crate) fn blocks(
    standardised: &StandardisedRows,
    k: usize,
    mut random: Option<&mut Random>,
) -> Labels {
    let mut jitter = || random.as_mut().map_or(0.0, |random| random.random_range(-0.5..0.5));
    let stretch = standardised.z.total_weight() / k as f64;
    let cuts: Vec<f64> = (1..k).map(|cut| (cut as f64 + jitter()) * stretch).collect();
    let (mut labels, mut passed) = (vec![0; standardised.order.len()], 0.0);
    for &row in &standardised.order {
        labels[row] = cuts.partition_point(|&cut| cut < passed + standardised.z.weight(row) / 2.0);
        passed += standardised.z.weight(row);
    }
    labels
}

/// The Gaussian score of every run of consecutive pieces of the timeline.
pub(crate) struct Segmentation {
    /// `scores[last][first]` is that of the pieces `first..=last`.
    scores: Vec<Vec<f64>>,
}

impl Segmentation {
    pub fn new(standardised: &StandardisedRows, k: usize) -> Self {
        let affordable = if standardised.keeps_correlations() {
            PIECES.min(PIECE_FEATURES / standardised.z.n_features())
        } else {
            PIECES.min((SQUARED_PIECE_FEATURES / standardised.z.n_features()).isqrt())
        };
        let count = affordable.max(2 * k).min(standardised.order.len());
        let pieces: Vec<_> =
            stretches(&standardised.order, count).map(|rows| standardised.moments(rows)).collect();
        let ending_at = |last: usize| {
            let mut run = standardised.moments(&[]);
            let mut scores = vec![0.0; last + 1];
            for first in (0..=last).rev() {
                run += &pieces[first];
                scores[first] = run.score();
            }
            scores
        };
        Self { scores: (0..count).into_par_iter().map(ending_at).collect() }
    }

    /// The best cut into `count` segments, or as many as there are pieces, by dynamic programming.
    pub fn labels(&self, standardised: &StandardisedRows, count: usize) -> Labels {
        let pieces = self.scores.len();
        // best[end] is the score of the pieces ..end, in as many segments as there are rounds.
        let mut best = vec![f64::NEG_INFINITY; pieces + 1];
        best[0] = 0.0;
        let mut beginnings = Vec::new();
        for _ in 0..count.min(pieces) {
            let total = |last: usize, first: usize| best[first] + self.scores[last][first];
            let firsts: Vec<usize> = (0..pieces)
                .map(|last| argmax((0..=last).map(|first| total(last, first))))
                .collect();
            let totals = firsts.iter().enumerate().map(|(last, &first)| total(last, first));
            best = std::iter::once(f64::NEG_INFINITY).chain(totals).collect();
            beginnings.push(firsts);
        }

        let (mut segment_of, mut end) = (vec![0; pieces], pieces);
        for (segment, firsts) in beginnings.iter().enumerate().rev() {
            let first = firsts[end.max(1) - 1];
            segment_of[first..end].fill(segment);
            end = first;
        }
        let mut labels = vec![0; standardised.order.len()];
        for (rows, segment) in stretches(&standardised.order, pieces).zip(segment_of) {
            rows.iter().for_each(|&row| labels[row] = segment);
        }
        labels
    }
}
