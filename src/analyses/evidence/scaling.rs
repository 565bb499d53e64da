//! The features as a detector sees them: complete, without skew, and on one scale.

use std::collections::BTreeMap;
use std::f64::consts::SQRT_2;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use crate::data::{Dataset, Input, spread_places};
use crate::density::{Description, Support};
use crate::detect::{FEWEST_ROWS, quantile};
use crate::preprocess::scale_if_skewed;

/// The share of the rows at each end of a feature that has no say in its scale.
const TRIMMED: f64 = 0.005;
/// The rows that can stand in for a missing cell.
const DONORS: usize = 2_048;

/// The columns for a detector, each with the feature that it comes from. What the density's
/// `context` explains of them is taken out.
pub(super) fn columns(
    data: &Dataset,
    description: &Description,
    context: &[Input],
) -> (DMatrix<f64>, Vec<usize>) {
    let explained = Explained::by(data, context);
    let of_feature = |j: usize| {
        let values: Vec<f64> = data.feature(j).collect();
        let mapped = |map: &dyn Fn(f64) -> f64| values.iter().map(|&x| map(x)).collect();
        let columns = match description.support(j) {
            Support::Class => indicators(&values),
            Support::Angle => vec![mapped(&|x| SQRT_2 * x.cos()), mapped(&|x| SQRT_2 * x.sin())],
            _ => {
                let scale = scale_if_skewed(data, j).filter(|_| explained.is_none());
                let values = mapped(&|x| scale.map_or(x, |scale| (x / scale).asinh()));
                Vec::from_iter(standardised(explained.iter().fold(values, |x, it| it.left_of(x))))
            }
        };
        columns.into_iter().map(move |column| (j, column)).collect::<Vec<_>>()
    };
    let mut columns: Vec<(usize, Vec<f64>)> =
        (0..data.n_features()).into_par_iter().flat_map_iter(of_feature).collect();

    // Columns that repeat each other have the same product with any other, but for its sign.
    let mut seen: Vec<f64> = Vec::new();
    columns.retain(|(_, column)| {
        let terms = (1..).zip(column).filter(|(_, x)| !x.is_nan());
        let product =
            terms.map(|(i, x): (u32, _)| x * f64::from(i).powi(2).sin()).sum::<f64>().abs();
        seen.push(product);
        !seen[..seen.len() - 1]
            .iter()
            .any(|it| approx::relative_eq!(*it, product, max_relative = 1e-7))
    });
    let matrix = DMatrix::from_fn(data.n_rows(), columns.len(), |i, j| columns[j].1[i]);
    (completed(matrix), columns.into_iter().map(|(feature, _)| feature).collect())
}

/// A column for each class that has the rows for a kind. Two classes are then 2 apart.
fn indicators(classes: &[f64]) -> Vec<Vec<f64>> {
    let mut counts = BTreeMap::new();
    classes
        .iter()
        .filter(|x| !x.is_nan())
        .for_each(|&class| *counts.entry(class as usize).or_insert(0) += 1);
    counts.retain(|_, count| (FEWEST_ROWS..classes.len()).contains(count));
    let indicator = |class: usize| {
        classes
            .iter()
            .map(|&x| if x.is_nan() { x } else { SQRT_2 * f64::from(x == class as f64) })
            .collect()
    };
    counts.into_keys().map(indicator).collect()
}

/// With mean 0 and deviation 1, after wild values are clipped and long tails drawn in; `None` if
/// the values are all but constant.
fn standardised(mut values: Vec<f64>) -> Option<Vec<f64>> {
    let present = |values: &[f64]| Vec::from_iter(values.iter().copied().filter(|x| !x.is_nan()));
    let sample = Some(present(&values)).filter(|it| !it.is_empty())?;
    let trimmed = TRIMMED.min((FEWEST_ROWS - 1) as f64 / sample.len() as f64);
    let [low, lower, median, upper, high] =
        [trimmed, 0.1, 0.5, 0.9, 1.0 - trimmed].map(|it| quantile(sample.clone(), it));
    let range = Some(high - low).filter(|range| range.is_normal())?;
    values.iter_mut().for_each(|x| {
        *x = ((*x - median) / range)
            .clamp((low - median) / range - 0.5, (high - median) / range + 0.5)
    });
    // The first is the deviation of a normal feature. The second serves one that is mostly constant.
    let spread = f64::max(
        (upper - lower) / range / 2.56,
        0.3 * DVector::from(present(&values)).variance().sqrt(),
    );
    values.iter_mut().for_each(|x| *x = (*x / spread / 2.0).asinh());
    let sample = DVector::from(present(&values));
    let (mean, deviation) = (sample.mean(), sample.variance().sqrt());
    Some(values.into_iter().map(|x| ((x - mean) / deviation).clamp(-5.0, 5.0)).collect())
}

/// A linear regression on a density's covariates.
struct Explained {
    /// An orthonormal basis of the inputs and a constant.
    basis: DMatrix<f64>,
}

impl Explained {
    fn by(data: &Dataset, context: &[Input]) -> Option<Self> {
        let values = |input: &Input| match input {
            Input::Covariate(name) => data.covariate(name),
            // A line in time would take up a part of every step, and the detector allows for drift.
            _ => None,
        };
        let inputs: Vec<&[f64]> = context.iter().filter_map(values).collect();
        let entry = |i: usize, j: usize| inputs.get(j).map_or(1.0, |input| input[i] - input[0]);
        let design = DMatrix::from_fn(data.n_rows(), inputs.len() + 1, entry);
        (!inputs.is_empty()).then(|| Self { basis: design.qr().q() })
    }

    /// The residuals of `values`.
    fn left_of(&self, values: Vec<f64>) -> Vec<f64> {
        let present = values.iter().filter(|x| !x.is_nan());
        let mean = present.clone().sum::<f64>() / present.count().max(1) as f64;
        let centred = DVector::from_iterator(
            values.len(),
            values.iter().map(|x| if x.is_nan() { 0.0 } else { x - mean }),
        );
        let fitted = &self.basis * self.basis.tr_mul(&centred);
        values.iter().zip(&fitted).map(|(x, fitted)| x - fitted).collect()
    }
}

/// Distances need whole rows. So a row with a gap is placed by the cells that it has: beside the
/// nearest row that has the missing one. A constant would make the gap itself look like a new kind.
fn completed(mut rows: DMatrix<f64>) -> DMatrix<f64> {
    let incomplete: Vec<usize> =
        (0..rows.nrows()).filter(|&i| rows.row(i).iter().any(|x| x.is_nan())).collect();
    if incomplete.is_empty() {
        return rows;
    }
    let donors = rows.select_rows(&spread_places(rows.nrows(), DONORS)).transpose();
    let complete = |&i: &usize| {
        let mut row = rows.row(i).transpose();
        let distance = |donor: usize| {
            let squares = donors.column(donor).into_iter().zip(&row).map(|(a, b)| (a - b).powi(2));
            let (sum, count) = squares
                .filter(|it| !it.is_nan())
                .fold((0.0, 0.0), |(sum, count), it| (sum + it, count + 1.0));
            // A few cells may agree by chance, so one more counts as differing by the usual 2.
            (sum + 2.0) / (count + 1.0)
        };
        let distances: Vec<f64> = (0..donors.ncols()).map(distance).collect();
        for (j, x) in row.iter_mut().enumerate().filter(|(_, x)| x.is_nan()) {
            // Among equally near donors, each row begins at another.
            let in_turn = (0..distances.len()).map(|at| (at + i * 7919) % distances.len());
            let nearest = in_turn
                .filter(|&it| !donors[(j, it)].is_nan())
                .min_by(|&a, &b| distances[a].total_cmp(&distances[b]));
            *x = nearest.map_or(0.0, |donor| donors[(j, donor)]);
        }
        row.transpose()
    };
    let whole: Vec<_> = incomplete.par_iter().map(complete).collect();
    incomplete.into_iter().zip(whole).for_each(|(i, row)| rows.set_row(i, &row));
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_repeats_and_constants_change_nothing() {
        let x: Vec<f64> = (0..200).map(|i| f64::from(i * i % 37)).collect();
        let scaled = |features: Vec<Vec<f64>>| {
            columns(&Dataset::from_columns(features).unwrap(), &Description::default(), &[])
        };
        let (plain, _) = scaled(vec![x.clone()]);
        let (other, features) =
            scaled(vec![vec![3.0; 200], x.iter().map(|x| 1e6 * x - 4.0).collect(), x]);
        assert_eq!(features, [1]);
        approx::assert_relative_eq!(plain, other, epsilon = 1e-9);
    }

    #[test]
    fn a_row_with_a_gap_lies_beside_its_like() {
        let rows = DMatrix::from_row_slice(3, 2, &[0.0, 1.0, 5.0, 7.0, 4.9, f64::NAN]);
        assert_eq!(completed(rows)[(2, 1)], 7.0);
    }
}
