//! Rows from matrices, and rows with missing features.

use mixseq::nalgebra::{DMatrix, DVector, Matrix3x2};
use mixseq::{
    AnyDensity, Builder, Constant, Dataset, MixtureModel, Preprocess, Product, Separate, Summary,
    check,
};

use crate::context::loaded_rows;
use crate::parts::Regression;
use crate::support::*;

const ROWS: [[f64; 2]; 3] = [[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]];

#[test]
fn matrices_and_their_views_give_their_rows() {
    let matrix = DMatrix::from_row_slice(3, 2, ROWS.as_flattened());
    let rows = |data: mixseq::Result<Dataset>| rows_of(&data.unwrap());
    assert_eq!(rows(Dataset::from_matrix(&matrix)), ROWS);
    assert_eq!(rows(Dataset::from_matrix(&matrix.rows(1, 2))), ROWS[1..]);
    assert_eq!(rows(Dataset::from_matrix(&matrix.rows_with_step(0, 2, 1))), [ROWS[0], ROWS[2]]);
    assert_eq!(rows(Dataset::try_from(&Matrix3x2::new(1, 2, 3, 4, 5, 6))), ROWS);
    assert_eq!(rows(Dataset::try_from(&DVector::from_vec(vec![1f32, 2.0]))), [[1.0], [2.0]]);
    assert_refused(Dataset::from_matrix(&matrix.rows(0, 0)), "no rows");
}

#[cfg(feature = "ndarray")]
#[test]
fn arrays_and_their_views_give_their_rows() {
    let array = ndarray::arr2(&ROWS);
    assert_eq!(rows_of(&Dataset::from_array(&array).unwrap()), ROWS);
    let transposed = [[1.0, 3.0, 5.0], [2.0, 4.0, 6.0]];
    assert_eq!(rows_of(&Dataset::from_array(&array.t()).unwrap()), transposed);
}

/// Two features of the same clusters, one of which is missing in two rows of every five.
fn with_gaps() -> Dataset {
    let (data, _) = loaded_rows(1000, 1);
    let random = &mut random(2);
    let row = |i: usize| {
        let mut row = [data.row(i)[0], data.row(i)[0] + normal(random)];
        row.get_mut(i % 5).into_iter().for_each(|x| *x = f64::NAN);
        row
    };
    let gappy = Dataset::from_incomplete_rows((0..1000).map(row)).unwrap();
    gappy.with_covariate("load", data.covariate("load").unwrap()).unwrap()
}

#[test]
fn missing_features_reach_a_density_that_takes_them() {
    let data = with_gaps();
    check::density(&Separate::<Regression>::default(), &data).unwrap();
    let fit = MixtureModel::<Separate<Regression>, Constant>::builder(2).starts(2).fit(&data);
    let fit = fit.unwrap();
    assert_close(&fit.components()[0].0[0], &[0.0, 1.0, 0.25], 0.15);

    let of_row = |i: usize| {
        let (row, load) = (data.row(i), data.covariate("load").unwrap()[i]);
        let f = |Regression(features): &Regression| {
            let given = (0..2).filter(|&j| j != i % 5).map(|j| (row[j], features[j]));
            given.map(|(x, [a, b, v])| ln_normal(x, a + b * load, v)).sum::<f64>().exp()
        };
        let terms = fit.components().iter().zip(fit.proportions_at(0.0));
        terms.map(|(component, pi)| pi * f(component)).sum::<f64>().ln()
    };
    assert_close(&[fit.log_likelihood()], &[(0..1000).map(of_row).sum()], 1e-8);
}

#[test]
fn the_summary_is_that_of_the_values_that_are_there() {
    let data = Dataset::from_incomplete_rows([[1.0], [f64::NAN], [3.0]]).unwrap();
    let summary = Summary::of(&data).unwrap();
    assert_eq!([summary.mean, summary.variance, summary.max], [[2.0], [1.0], [3.0]]);
    let empty = Dataset::from_incomplete_rows([[1.0, f64::NAN], [2.0, f64::NAN]]).unwrap();
    assert_refused(Summary::of(&empty), "`x2` is missing in every row");
}

#[test]
fn other_parts_refuse_missing_features_with_the_remedy() {
    let data = with_gaps();
    let noisy = Builder::new(AnyDensity::default().with_noise(), Constant, 2);
    assert_refused(
        noisy.fit(&data),
        "row 1, column `x1` is missing, but the density `gaussian+noise`",
    );
    assert_refused(noisy.fit(&data), "drop the row");

    let product =
        Product::new(Separate::<Regression>::default(), AnyDensity::default().with_noise(), [1]);
    assert_refused(check::density(&product, &data), "row 2, column `x2`");
    let builder = MixtureModel::<Separate<Regression>, Constant>::builder(2);
    assert_refused(builder.preprocess(Preprocess::default().pca(0.9)).fit(&data), "PCA needs");
    assert_refused(Dataset::from_rows([[f64::NAN]]), "NaN");
    assert_refused(Dataset::from_incomplete_rows([[f64::INFINITY]]), "inf");
}
