//! Rows from the matrices of other crates.

use nalgebra::{Dim, Dyn, Matrix, RawStorage, Scalar};
use num_traits::AsPrimitive;

use super::Dataset;
use crate::error::{Error, Result};

impl Dataset {
    /// From a `DMatrix`, or a view of one, with one row per observation. `Dataset::try_from` also
    /// takes vectors, and matrices and views of fixed size.
    pub fn from_matrix<T: AsPrimitive<f64> + Scalar>(
        matrix: &Matrix<T, Dyn, Dyn, impl RawStorage<T, Dyn, Dyn>>,
    ) -> Result<Self> {
        matrix.try_into()
    }

    /// From an array or a view of any layout, with one row per observation.
    #[cfg(feature = "ndarray")]
    pub fn from_array<T: AsPrimitive<f64>>(array: &ndarray::ArrayRef2<T>) -> Result<Self> {
        Self::from_columns(array.columns().into_iter().map(|column| column.to_vec()).collect())
    }
}

/// With one row per observation.
impl<T, R, C, S> TryFrom<&Matrix<T, R, C, S>> for Dataset
where
    T: AsPrimitive<f64> + Scalar,
    R: Dim,
    C: Dim,
    S: RawStorage<T, R, C>,
{
    type Error = Error;

    fn try_from(matrix: &Matrix<T, R, C, S>) -> Result<Self> {
        let column = |j| (0..matrix.nrows()).map(|i| matrix[(i, j)]).collect();
        Self::from_columns::<T>((0..matrix.ncols()).map(column).collect())
    }
}
