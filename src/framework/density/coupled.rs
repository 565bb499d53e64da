//! The M-step of covariances that have some things in common and not others, such as VEV.
//!
//! It chooses each cluster's axes, and then the [variances along them](super::axis_variances). The
//! floor holds along those axes.

use std::f64::consts::SQRT_2;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::axis_variances;
use super::covariance::{Across, Covariance};
use super::floor::{Ridge, unpacked};
use super::spread::{Spread, singular};
use crate::data::Summary;
use crate::error::Result;

/// Common axes are turned this often at most; the next M-step goes on from there.
const MOST_SWEEPS: usize = 8;
/// A sweep that gains less than this a row is the last; it is well below EM's own tolerance.
const SETTLED: f64 = 1e-12;
/// An eigenvalue takes two or three iterations; this many mean that the matrix is not finite.
const ITERATIONS_AN_AXIS: usize = 100;

pub(super) struct Cluster {
    pub rows: f64,
    /// The [entries](Covariance::entries) of its sample covariance; `None` if it has no rows.
    pub sample: Option<DVector<f64>>,
    pub current: Arc<Spread>,
}

pub(super) fn estimate(
    form: Covariance,
    clusters: &[Cluster],
    ridge: Ridge,
    data: &Summary,
) -> Result<Vec<Arc<Spread>>> {
    let rows = DVector::from_iterator(clusters.len(), clusters.iter().map(|c| c.rows));
    if rows.sum() <= 0.0 {
        return Ok(clusters.iter().map(|c| c.current.clone()).collect());
    }
    let shares = &rows / rows.sum();
    let widest = clusters.iter().map(|c| c.current.variances.clone()).reduce(|a, b| a.sup(&b));
    let floor = form.floor(&widest.ok_or_else(singular)?, ridge, data);

    if form.is_diagonal() {
        let sample = |c: &Cluster| c.sample.as_ref().unwrap_or(&c.current.variances).clone();
        let samples = DMatrix::from_columns(&clusters.iter().map(sample).collect::<Vec<_>>());
        let floor = DMatrix::from_columns(&vec![floor; clusters.len()]);
        let variances = axis_variances::likeliest(form, &samples, &shares, &floor);
        let spreads = variances.column_iter().map(|own| Spread::diagonal(own.into_owned()));
        return spreads.map(|spread| spread.map(Arc::new)).collect();
    }

    let sample = |c: &Cluster| match &c.sample {
        Some(entries) => unpacked(entries, data.n_features()),
        None => c.current.matrix().clone(),
    };
    let samples = Samples { form, matrices: clusters.iter().map(sample).collect(), shares, floor };
    let current: Vec<_> = clusters.iter().map(|c| c.current.matrix()).collect();
    let best = match form.parts() {
        [.., Across::Equal] => samples.on_common_axes(&current)?,
        _ => samples.on_own_axes(&current)?,
    };
    (0..clusters.len()).map(|k| Spread::of(best.matrix(k)).map(Arc::new)).collect()
}

struct Samples {
    form: Covariance,
    matrices: Vec<DMatrix<f64>>,
    shares: DVector<f64>,
    floor: DVector<f64>,
}

struct Estimate {
    /// For each cluster, its axes as columns.
    axes: Vec<DMatrix<f64>>,
    /// For each cluster, a column.
    variances: DMatrix<f64>,
    /// −2Q₂ a row, but for a constant.
    cost: f64,
}

impl Estimate {
    fn or_better(self, other: Self) -> Self {
        if other.cost < self.cost { other } else { self }
    }

    fn matrix(&self, k: usize) -> DMatrix<f64> {
        let scaled = self.axes[k].map_with_location(|_, j, x| x * self.variances[(j, k)]);
        let mut matrix = scaled * self.axes[k].transpose();
        matrix.fill_upper_triangle_with_lower_triangle();
        matrix
    }
}

impl Samples {
    fn along(&self, axes: Vec<DMatrix<f64>>) -> Estimate {
        let spread = |(axes, matrix): (&DMatrix<f64>, &DMatrix<f64>)| {
            (matrix * axes).component_mul(axes).row_sum_tr()
        };
        let sample =
            DMatrix::from_columns(&axes.iter().zip(&self.matrices).map(spread).collect::<Vec<_>>());
        let least = |axes: &DMatrix<f64>| axes.map(|x| x * x).tr_mul(&self.floor);
        let floor = DMatrix::from_columns(&axes.iter().map(least).collect::<Vec<_>>());
        let variances = axis_variances::likeliest(self.form, &sample, &self.shares, &floor);
        let cost = (variances.zip_map(&sample, |v, s| v.ln() + s / v) * &self.shares).sum();
        Estimate { axes, variances, cost }
    }

    fn all_along(&self, axes: DMatrix<f64>) -> Estimate {
        self.along(vec![axes; self.matrices.len()])
    }

    /// Each sample's own axes are the likeliest, unless the floor favours the `current` ones.
    fn on_own_axes(&self, current: &[&DMatrix<f64>]) -> Result<Estimate> {
        let own = self.matrices.iter().map(principal_axes).collect::<Result<_>>()?;
        let kept = current.iter().copied().map(principal_axes).collect::<Result<_>>()?;
        Ok(self.along(own).or_better(self.along(kept)))
    }

    /// Climbs from the `current` axes, and from those of the pooled sample and of each cluster's own.
    fn on_common_axes(&self, current: &[&DMatrix<f64>]) -> Result<Estimate> {
        // Any blend has the common axes, and with these weights no two of them tie by accident.
        let weighted =
            |(k, &matrix): (usize, &&DMatrix<f64>)| matrix / (matrix.trace() * (SQRT_2 + k as f64));
        let blend = current.iter().enumerate().map(weighted).sum();
        let pooled = self.matrices.iter().zip(&self.shares).map(|(matrix, &n)| matrix * n).sum();
        let mut best = self.climbed(self.all_along(principal_axes(&blend)?));
        // Where the shapes vary, Q₂ has a peak near each narrow cluster's axes. Clusters that are
        // still alike have just been started, and then every peak is climbed; later, only a higher one.
        let has_peaks = self.form.parts()[1] == Across::Varying;
        let is_new = has_peaks && current.iter().all(|&matrix| matrix == current[0]);
        for matrix in self.matrices.iter().filter(|_| has_peaks).chain([&pooled]) {
            let rival = self.all_along(principal_axes(matrix)?);
            if is_new || rival.cost < best.cost {
                best = best.or_better(self.climbed(rival));
            }
        }
        Ok(best)
    }

    fn climbed(&self, mut best: Estimate) -> Estimate {
        for _ in 0..MOST_SWEEPS {
            let next = self.all_along(self.turned(&best));
            let gain = best.cost - next.cost;
            best = best.or_better(next);
            if gain < SETTLED {
                break;
            }
        }
        best
    }

    /// Turns each pair of the common axes to its likeliest angle, at fixed variances (after Flury and
    /// Gautschi). With M = Σₖ nₖ (1/vₐₖ − 1/vᵦₖ) Sₖ, that is where axis a has the least aᵀMa.
    fn turned(&self, from: &Estimate) -> DMatrix<f64> {
        let mut axes = from.axes[0].clone();
        // Sₖ times the axes, which turns with them.
        let mut images: Vec<_> = self.matrices.iter().map(|matrix| matrix * &axes).collect();
        for (a, b) in (0..axes.ncols()).flat_map(|b| (0..b).map(move |a| (a, b))) {
            let (mut contrast, mut cross) = (0.0, 0.0);
            for (k, image) in images.iter().enumerate() {
                let weight = self.shares[k]
                    * (from.variances[(a, k)].recip() - from.variances[(b, k)].recip());
                let entry = |i: usize, j: usize| axes.column(i).dot(&image.column(j));
                contrast += weight * (entry(b, b) - entry(a, a));
                cross -= weight * 2.0 * entry(a, b);
            }
            let (sin, cos) = (cross.atan2(contrast) / 2.0).sin_cos();
            for matrix in images.iter_mut().chain([&mut axes]) {
                for row in 0..matrix.nrows() {
                    let (x, y) = (matrix[(row, a)], matrix[(row, b)]);
                    matrix[(row, a)] = cos * x + sin * y;
                    matrix[(row, b)] = cos * y - sin * x;
                }
            }
        }
        axes
    }
}

/// The eigenvectors, by rising eigenvalue.
fn principal_axes(matrix: &DMatrix<f64>) -> Result<DMatrix<f64>> {
    let eigen =
        matrix.clone().try_symmetric_eigen(f64::EPSILON, ITERATIONS_AN_AXIS * matrix.nrows());
    let eigen = eigen.ok_or_else(singular)?;
    let mut order: Vec<usize> = (0..matrix.nrows()).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
    Ok(eigen.eigenvectors.select_columns(&order))
}
