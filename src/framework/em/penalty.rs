//! The sum of some regularisers, with its derivatives by θ.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use crate::error::Result;
use crate::proportion::Layout;
use crate::regulariser::Regulariser;

/// The penalty and its gradient.
pub(super) fn total(
    regularisers: &[Arc<dyn Regulariser>],
    layout: &Layout,
    theta: &[f64],
) -> Result<(f64, DVector<f64>)> {
    let (mut penalty, mut gradient) = (0.0, DVector::zeros(theta.len()));
    let parameters = layout.parameters(theta);
    for regulariser in regularisers {
        penalty += regulariser.penalty(&parameters, gradient.as_mut_slice())?;
    }
    gradient.iter_mut().zip(layout.scales()).for_each(|(slope, scale)| *slope *= scale);
    Ok((penalty, gradient))
}

/// The penalty's Hessian, less any negative curvature; `None` if there is none to be had.
pub(super) fn hessian(
    regularisers: &[Arc<dyn Regulariser>],
    layout: &Layout,
    theta: &[f64],
) -> Option<DMatrix<f64>> {
    if regularisers.is_empty() || theta.is_empty() {
        return None;
    }
    let parameters = layout.parameters(theta);
    let mut hessian = DMatrix::zeros(theta.len(), theta.len());
    let mut without_formula = Vec::new();
    for regulariser in regularisers {
        if !regulariser.add_hessian(&parameters, &mut hessian) {
            without_formula.push(regulariser.clone());
        }
    }
    let scales = DVector::from_vec(layout.scales().collect());
    hessian.component_mul_assign(&(&scales * scales.transpose()));
    if !without_formula.is_empty() {
        hessian += by_differences(&without_formula, layout, theta)?;
    }
    Some(hessian)
}

fn by_differences(
    regularisers: &[Arc<dyn Regulariser>],
    layout: &Layout,
    theta: &[f64],
) -> Option<DMatrix<f64>> {
    const STEP: f64 = 1e-4;
    let mut hessian = DMatrix::zeros(theta.len(), theta.len());
    for j in 0..theta.len() {
        let slope_at = |step: f64| {
            let mut moved = theta.to_vec();
            moved[j] += step;
            total(regularisers, layout, &moved).ok().map(|(_, gradient)| gradient)
        };
        hessian.set_column(j, &((slope_at(STEP)? - slope_at(-STEP)?) / (2.0 * STEP)));
    }
    let mut eigen = hessian.symmetric_part().try_symmetric_eigen(f64::EPSILON, 10_000)?;
    eigen.eigenvalues.apply(|value| *value = value.max(0.0));
    Some(eigen.recompose())
}
