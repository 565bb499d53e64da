//! A covariance with its factors. A diagonal one takes room and time linear in d.

use std::sync::OnceLock;

use nalgebra::{DMatrix, DVector};

use crate::error::{Error, Result};

#[derive(Debug)]
pub(super) struct Spread {
    /// Σⱼⱼ.
    pub variances: DVector<f64>,
    /// 1/Σⱼⱼ.
    pub precision: DVector<f64>,
    pub ln_det: f64,
    /// W = L⁻¹ for Σ = LLᵀ, so that ‖W(x − μ)‖² is the squared Mahalanobis distance; `None` if Σ is
    /// diagonal.
    pub whitener: Option<DMatrix<f64>>,
    matrix: OnceLock<DMatrix<f64>>,
    inverse: OnceLock<DMatrix<f64>>,
}

pub(super) fn singular() -> Error {
    Error::Numerical("a covariance is singular; raise the ridge".into())
}

impl Spread {
    pub fn diagonal(variances: DVector<f64>) -> Result<Self> {
        let ln_det = variances.iter().map(|variance| variance.ln()).sum();
        Self::assemble(variances, ln_det, None)
    }

    pub fn of(matrix: DMatrix<f64>) -> Result<Self> {
        let d = matrix.nrows();
        if (0..d).all(|b| (b + 1..d).all(|a| matrix[(a, b)] == 0.0)) {
            return Self::diagonal(matrix.diagonal());
        }
        let cholesky = matrix.clone().cholesky().ok_or_else(singular)?;
        let whitener = inverse_of_lower(cholesky.l_dirty());
        let ln_det = -2.0 * whitener.diagonal().iter().map(|w| w.ln()).sum::<f64>();
        let spread = Self::assemble(matrix.diagonal(), ln_det, Some(whitener))?;
        Ok(Self { matrix: matrix.into(), ..spread })
    }

    fn assemble(
        variances: DVector<f64>,
        ln_det: f64,
        whitener: Option<DMatrix<f64>>,
    ) -> Result<Self> {
        let precision = variances.map(f64::recip);
        if !(ln_det + precision.sum()).is_finite() {
            return Err(singular());
        }
        let (matrix, inverse) = (OnceLock::new(), OnceLock::new());
        Ok(Self { variances, precision, ln_det, whitener, matrix, inverse })
    }

    pub fn is_diagonal(&self) -> bool {
        self.whitener.is_none()
    }

    /// Σ, which a diagonal spread builds when first asked.
    pub fn matrix(&self) -> &DMatrix<f64> {
        self.matrix.get_or_init(|| DMatrix::from_diagonal(&self.variances))
    }

    /// Σ⁻¹, unless Σ is diagonal.
    pub fn inverse(&self) -> Option<&DMatrix<f64>> {
        let whitener = self.whitener.as_ref()?;
        Some(self.inverse.get_or_init(|| whitener.tr_mul(whitener)))
    }

    /// tr(Σ⁻¹ diag(`variances`)). Below 1, Σ is wider than they are in every direction.
    pub fn relative_trace(&self, variances: &DVector<f64>) -> f64 {
        let Some(whitener) = &self.whitener else { return self.precision.dot(variances) };
        whitener.column_iter().zip(variances).map(|(w, variance)| w.norm_squared() * variance).sum()
    }

    /// gapᵀ Σ⁻¹ gap.
    pub fn distance(&self, gap: &DVector<f64>) -> f64 {
        match &self.whitener {
            Some(whitener) => (whitener * gap).norm_squared(),
            None => gap.component_mul(gap).dot(&self.precision),
        }
    }

    /// Turns a draw from N(0, I) into one from N(0, Σ).
    pub fn colour(&self, z: &mut DVector<f64>) {
        match &self.whitener {
            Some(whitener) => whitener.solve_lower_triangular_unchecked_mut(z),
            None => z.component_mul_assign(&self.variances.map(f64::sqrt)),
        }
    }
}

/// L⁻¹ by forward substitution. A general solver would take three times as long, on the zeros.
fn inverse_of_lower(l: &DMatrix<f64>) -> DMatrix<f64> {
    let d = l.nrows();
    let mut inverse = DMatrix::identity(d, d);
    for (j, l) in l.as_slice().chunks(d).enumerate() {
        for w in inverse.as_mut_slice().chunks_mut(d).take(j + 1) {
            let solved = w[j] / l[j];
            w[j] = solved;
            w[j + 1..].iter_mut().zip(&l[j + 1..]).for_each(|(w, l)| *w -= solved * l);
        }
    }
    inverse
}

impl PartialEq for Spread {
    fn eq(&self, other: &Self) -> bool {
        match (self.is_diagonal(), other.is_diagonal()) {
            (true, true) => self.variances == other.variances,
            (false, false) => self.matrix() == other.matrix(),
            _ => false,
        }
    }
}
