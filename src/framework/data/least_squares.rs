//! Weighted least squares on a few covariates, which keeps its digits when they are nearly collinear.

/// A covariate that has less than this share of its spread to itself repeats the earlier ones.
const REPEATED_SPREAD: f64 = 1e-10;
/// So does one whose own part is under this share of its values, which is their rounding.
const ROUNDING: f64 = 1e-14;

/// Covariates made uncorrelated over some rows, by the modified Gram–Schmidt method.
pub(crate) struct Design<'a> {
    weights: &'a [f64],
    /// A constant, and then each covariate's own part: what the earlier ones leave of it.
    parts: Vec<Part>,
    /// Covariate a is its own part, plus a constant, plus Σ `loadings[a][b]` × the part of b < a.
    /// One that repeats the earlier ones counts as all its own, and has no share in the later ones.
    pub loadings: Vec<Vec<f64>>,
    /// The least share of its spread that a covariate has to itself, those that repeat aside.
    pub least_own_share: f64,
}

struct Part {
    values: Vec<f64>,
    /// Σ w × value²; 0 for a part that is not to be used.
    squares: f64,
}

impl<'a> Design<'a> {
    /// For rows with these `weights`. Those of weight 0 are not fitted, but still get residuals.
    pub fn new(covariates: &[&[f64]], weights: &'a [f64]) -> Self {
        let constant = Part { values: vec![1.0; weights.len()], squares: weights.iter().sum() };
        let mut design =
            Self { weights, parts: vec![constant], loadings: Vec::new(), least_own_share: 1.0 };
        for covariate in covariates {
            let mut values = covariate.to_vec();
            let size = design.norm(&values);
            design.remove(&design.parts[0], &mut values);
            let spread = design.norm(&values);
            let mut loadings: Vec<f64> =
                design.parts[1..].iter().map(|part| design.remove(part, &mut values)).collect();
            let mut own = design.norm(&values);
            if own > (REPEATED_SPREAD * spread).max(ROUNDING * size) {
                design.least_own_share = design.least_own_share.min(own / spread);
            } else {
                loadings.fill(0.0);
                own = 0.0;
            }
            design.parts.push(Part { values, squares: own * own });
            design.loadings.push(loadings);
        }
        design
    }

    /// What the fit leaves of each of `values`. A NaN must have the weight 0, and stays NaN.
    pub fn residuals(&self, mut values: Vec<f64>) -> Vec<f64> {
        for part in &self.parts {
            self.remove(part, &mut values);
        }
        values
    }

    /// √(Σ w × value²).
    pub fn norm(&self, values: &[f64]) -> f64 {
        self.dot(values, values).sqrt()
    }

    fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        let rows = self.weights.iter().zip(a.iter().zip(b)).filter(|(w, _)| **w > 0.0);
        rows.map(|(w, (a, b))| w * a * b).sum()
    }

    /// Takes from `values` the multiple of `part` that fits them best, and returns that multiple.
    fn remove(&self, part: &Part, values: &mut [f64]) -> f64 {
        if part.squares == 0.0 {
            return 0.0;
        }
        let multiple = self.dot(&part.values, values) / part.squares;
        values.iter_mut().zip(&part.values).for_each(|(value, part)| *value -= multiple * part);
        multiple
    }
}
