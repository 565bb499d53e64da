//! How the features are shown: a scale and a range for each, and their principal components.

use nalgebra::{DMatrix, DVector};

use super::axis::{Axis, Scale};
use super::facts::Facts;
use super::text::{self, magnitude};
use crate::metrics::argmax;

/// Scales, ranges and components are learnt from about this many rows.
const SAMPLE: usize = 8192;
/// And each cluster's place from about this many of its own.
const CLUSTER_SAMPLE: usize = 256;

/// A quantity that each row has, with an axis that leaves out only far outliers.
pub(super) struct Variable {
    pub axis: Axis,
    source: Source,
}

enum Source {
    Feature(usize),
    Scores(Vec<f32>),
}

impl Variable {
    /// The row's place on the axis; NaN if the feature is missing.
    pub fn of(&self, facts: &Facts<'_>, row: usize) -> f64 {
        match &self.source {
            Source::Feature(j) => self.axis.scale.warp(facts.shown().value(row, *j)),
            Source::Scores(scores) => f64::from(scores[row]),
        }
    }

    /// Whether it is a feature that the fit compressed.
    pub fn is_compressed(&self, facts: &Facts<'_>) -> bool {
        matches!(self.source, Source::Feature(j) if facts.compressed.get(j) == Some(&true))
    }

    pub fn shows(&self, value: f64) -> bool {
        (self.axis.low..=self.axis.high).contains(&value)
    }
}

pub(super) struct View {
    /// The features that vary; the first one, if none does.
    pub features: Vec<Variable>,
    /// For each, the share of its variance that lies between the clusters.
    pub separation: Vec<f64>,
    /// The first two, if two features vary.
    pub components: Option<[Variable; 2]>,
    /// What the components are taken of, in words.
    pub basis: String,
}

/// A number in 0..1 that looks random but depends on the row alone (SplitMix64).
pub(super) fn lot(row: usize) -> f64 {
    let mut x = (row as u64).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((x ^ (x >> 31)) >> 11) as f64 / (1u64 << 53) as f64
}

fn or_zero(x: f64) -> f64 {
    if x.is_nan() { 0.0 } else { x }
}

/// Rows drawn by lot, since every n-th row could all be of one sensor.
struct Sample<'a> {
    facts: &'a Facts<'a>,
    rows: Vec<usize>,
    clusters: Vec<Vec<usize>>,
}

struct Sorted(Vec<f64>);

impl Sorted {
    fn new(values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.filter(|x| !x.is_nan()).collect();
        values.sort_by(f64::total_cmp);
        Self(values)
    }

    /// The values with this share of the others, rounded up, below and above them.
    fn inner(&self, tail: f64) -> (f64, f64) {
        let Some(last) = self.0.len().checked_sub(1) else { return (0.0, 0.0) };
        let skip = ((tail * last as f64).ceil() as usize).min(last / 2);
        (self.0[skip], self.0[last - skip])
    }
}

impl<'a> Sample<'a> {
    fn new(facts: &'a Facts<'a>) -> Self {
        let (mut rows, mut clusters) = (Vec::new(), vec![Vec::new(); facts.k()]);
        let n = facts.n_rows() as f64;
        for row in facts.rows() {
            let (lot, group) = (lot(row), facts.group(row));
            rows.extend((lot * n < SAMPLE as f64).then_some(row));
            if group < facts.k() && lot * (facts.sizes[group] as f64) < CLUSTER_SAMPLE as f64 {
                clusters[group].push(row);
            }
        }
        Self { facts, rows, clusters }
    }

    /// A log scale for a feature that spans decades or that the fit compressed, and asinh for other very long tails.
    fn scale(&self, value: &dyn Fn(usize) -> f64, is_compressed: bool) -> Scale {
        let sorted = Sorted::new(self.rows.iter().map(|&row| value(row)));
        let ((low, high), (median, _)) = (sorted.inner(0.005), sorted.inner(0.5));
        let (small, _) = Sorted::new(sorted.0.iter().copied().filter(|&x| x > 0.0)).inner(0.005);
        let values = || self.facts.rows().map(value);
        let spans_decades = high >= 100.0 * small && high - median > 8.0 * (median - low);
        if small > 0.0 && (is_compressed || spans_decades) && !values().any(|x| x < 0.0) {
            let least = values().filter(|&x| x > 0.0).fold(small, f64::min);
            return Scale::Log { floor: (least / 2.0).max(f64::MIN_POSITIVE) };
        }
        let (first, third) = sorted.inner(0.25);
        if third > first && (is_compressed || high - low > 100.0 * (third - first)) {
            let unit = 10f64.powi(magnitude(third - first));
            return Scale::Asinh { centre: (median / unit).round() * unit, unit };
        }
        Scale::Linear
    }

    /// The least and greatest values that are not far from the bulk of the rows or of a cluster.
    fn range(&self, value: &dyn Fn(usize) -> f64) -> [f64; 2] {
        let sorted = |rows: &[usize]| Sorted::new(rows.iter().map(|&row| value(row)));
        let (mut low, mut high) = sorted(&self.rows).inner(0.05);
        let reach = if high > low { 3.0 * (high - low) } else { f64::INFINITY };
        let near = low - 5.0 * reach..=high + 5.0 * reach;
        for rows in self.clusters.iter().filter(|rows| rows.len() >= 3) {
            let (first, last) = sorted(rows).inner(0.1);
            if near.contains(&first) && near.contains(&last) {
                (low, high) = (low.min(first), high.max(last));
            }
        }
        let fence = low - reach..=high + reach;
        let inside = self.facts.rows().map(value).filter(|x| fence.contains(x));
        inside.fold([low, high], |[low, high], x| [low.min(x), high.max(x)])
    }

    /// Feature `j`, and whether it varies.
    fn feature(&self, j: usize) -> (Variable, bool) {
        let (data, is_compressed) =
            (self.facts.shown(), self.facts.compressed.get(j) == Some(&true));
        let scale = self.scale(&|row| data.value(row, j), is_compressed);
        let range = self.range(&|row| scale.warp(data.value(row, j)));
        let axis = Axis::new(&self.facts.title_of(j), scale, range).padded(0.03);
        (Variable { axis, source: Source::Feature(j) }, range[0] < range[1])
    }

    /// The sampled rows' weights, which sum to 1.
    fn weights(&self) -> DVector<f64> {
        let weights: Vec<f64> = self.rows.iter().map(|&row| self.facts.weight(row)).collect();
        DVector::from_column_slice(&weights) / weights.iter().sum::<f64>()
    }

    /// The mean, the deviation and the sampled z-scores, with outliers moved to the axis's ends
    /// and missing values to the mean.
    fn standardise(&self, feature: &Variable) -> (f64, f64, DVector<f64>) {
        let (axis, weights) = (&feature.axis, self.weights());
        let place = |&row: &usize| axis.fraction(feature.of(self.facts, row)).clamp(0.0, 1.0);
        let x = DVector::from_iterator(self.rows.len(), self.rows.iter().map(place));
        let seen = weights.zip_map(&x, |weight, x| if x.is_nan() { 0.0 } else { weight }).sum();
        let mean = x.map(or_zero).dot(&weights) / seen.max(f64::MIN_POSITIVE);
        let x = x.map(|x| or_zero(x - mean));
        let deviation = x.component_mul(&x).dot(&weights).sqrt();
        // A feature may vary only in rows that were not drawn.
        let deviation = if deviation > 1e-9 { deviation } else { 1.0 };
        (axis.at(mean), deviation * (axis.high - axis.low), x / deviation)
    }

    fn separation(&self, z: &DVector<f64>) -> f64 {
        let mut sums = vec![(0.0, 0.0); self.facts.k() + 1];
        for ((&row, z), weight) in self.rows.iter().zip(z).zip(&self.weights()) {
            let sum = &mut sums[self.facts.group(row)];
            *sum = (sum.0 + weight, sum.1 + weight * z);
        }
        sums.iter().filter(|sum| sum.0 > 0.0).map(|sum| sum.1 * sum.1 / sum.0).sum()
    }
}

impl View {
    pub fn new(facts: &Facts<'_>) -> Self {
        let sample = Sample::new(facts);
        let all = (0..facts.shown().n_features()).map(|j| sample.feature(j));
        let mut features: Vec<_> = all.filter_map(|(it, varies)| varies.then_some(it)).collect();
        if features.is_empty() {
            features.push(sample.feature(0).0);
        }
        let mut z = DMatrix::zeros(sample.rows.len(), features.len());
        let (mut moments, mut separation) = (Vec::new(), Vec::new());
        let roots = sample.weights().map(f64::sqrt);
        for (j, feature) in features.iter().enumerate() {
            let (mean, deviation, scores) = sample.standardise(feature);
            moments.push((mean, deviation));
            separation.push(sample.separation(&scores));
            z.set_column(j, &scores.component_mul(&roots));
        }
        let mut view = Self { features, separation, components: None, basis: String::new() };
        if view.features.len() > 1 {
            view.add_components(&sample, z.transpose() * z, &moments);
        }
        view
    }

    fn add_components(
        &mut self,
        sample: &Sample<'_>,
        correlation: DMatrix<f64>,
        moments: &[(f64, f64)],
    ) {
        let (facts, d) = (sample.facts, moments.len());
        let warped = self.features.iter().filter(|feature| feature.axis.scale != Scale::Linear);
        let warped: Vec<_> = warped.map(|feature| feature.axis.title.as_str()).collect();
        let mut eigen = correlation.clone().symmetric_eigen();
        let mut units: Vec<f64> = moments.iter().map(|moment| moment.1).collect();
        self.basis = "the standardised features".into();
        // Uncorrelated features, such as principal components, have no axes once standardised.
        if warped.is_empty() && eigen.eigenvalues.max() < 1.0 + 0.05 * d as f64 {
            let widest = units.iter().copied().fold(0.0, f64::max);
            let spread = |a: usize, b: usize| units[a] / widest * (units[b] / widest);
            let covariance = DMatrix::from_fn(d, d, |a, b| correlation[(a, b)] * spread(a, b));
            eigen = covariance.symmetric_eigen();
            units.fill(if (1e-20..1e20).contains(&widest) { 1.0 } else { widest });
            self.basis = "the features".into();
        } else if !warped.is_empty() {
            self.basis += &format!(", with the long tails of {} compressed", text::listed(&warped));
        }

        let total = eigen.eigenvalues.sum().max(f64::MIN_POSITIVE);
        let axes = [(); 2].map(|()| {
            let at = argmax(eigen.eigenvalues.iter().copied());
            let share = std::mem::replace(&mut eigen.eigenvalues[at], -1.0).max(0.0) / total;
            // An axis has no sign of its own; its largest loading is made positive.
            let axis = eigen.eigenvectors.column(at);
            (axis * axis[axis.iamax()].signum(), share)
        });
        let mut scores = [(); 2].map(|()| vec![0f32; facts.prepared.n_rows()]);
        for row in facts.rows() {
            let mut sums = [0.0; 2];
            for (j, feature) in self.features.iter().enumerate() {
                let z = ((feature.of(facts, row) - moments[j].0) / units[j]).clamp(-1e30, 1e30);
                sums = [0, 1].map(|c| sums[c] + or_zero(z) * axes[c].0[j]);
            }
            [scores[0][row], scores[1][row]] = sums.map(|sum| sum as f32);
        }
        self.components = Some([0, 1].map(|c| {
            let mut scores = std::mem::take(&mut scores[c]);
            // Features that repeat each other leave nothing but rounding to the second.
            if axes[c].1 < 1e-13 {
                scores.fill(0.0);
            }
            let title = format!("Principal component {} ({:.0}%)", c + 1, 100.0 * axes[c].1);
            let range = sample.range(&|row| f64::from(scores[row]));
            let axis = Axis::new(&title, Scale::Linear, range).padded(0.03);
            Variable { axis, source: Source::Scores(scores) }
        }));
    }
}
