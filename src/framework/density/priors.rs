//! What is known of Gaussian clusters beforehand: conjugate priors and held values.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::{Covariance, GaussianComponent};
use crate::error::{Result, check_finite, check_length, check_non_negative, require};

/// A prior guess that counts as much as `strength` rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Prior<T> {
    pub guess: T,
    pub strength: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Priors {
    pub centres: BTreeMap<usize, Prior<Vec<f64>>>,
    pub covariance: Option<Prior<Vec<Vec<f64>>>>,
    pub held_centres: BTreeMap<usize, Vec<f64>>,
    pub held_covariances: BTreeMap<usize, Vec<Vec<f64>>>,
}

pub(super) fn matrix(rows: &[Vec<f64>]) -> DMatrix<f64> {
    DMatrix::from_fn(rows.len(), rows.len(), |a, b| rows[a][b])
}

impl Priors {
    pub fn named_clusters(&self) -> impl Iterator<Item = usize> {
        self.centres
            .keys()
            .chain(self.held_centres.keys())
            .chain(self.held_covariances.keys())
            .copied()
    }

    pub fn validate(&self, form: Covariance, k: usize, d: usize) -> Result<()> {
        for cluster in self.named_clusters() {
            let (name, within) =
                ("the cluster of a prior or held value", format!("at most K = {k}"));
            require(cluster < k, name, cluster.saturating_add(1), &within)?;
        }
        for centre in self.centres.values().map(|p| &p.guess).chain(self.held_centres.values()) {
            check_length("coordinates in a given centre", d, centre.len())?;
            centre.iter().try_for_each(|&x| check_finite("a given centre", x))?;
        }
        let strengths = self.centres.values().map(|prior| prior.strength);
        for strength in strengths.chain(self.covariance.iter().map(|prior| prior.strength)) {
            check_non_negative("a prior's strength", strength)?;
        }
        if let Some(prior) = &self.covariance {
            GaussianComponent::new(&vec![0.0; d], &prior.guess)?;
        }
        for rows in self.held_covariances.values() {
            let held = GaussianComponent::new(&vec![0.0; d], rows)?;
            let fits = form.is_separate() && form.admits(&held.spread, &held.spread);
            require(
                fits,
                "a held covariance",
                "of another form",
                "of the chosen form, which must be full, diagonal or spherical",
            )?;
        }
        Ok(())
    }

    /// The MAP mean of cluster `k`, from Σ w and Σ w (x − `old`).
    pub fn centre(
        &self,
        k: usize,
        old: &DVector<f64>,
        mass: f64,
        first: &DVector<f64>,
    ) -> DVector<f64> {
        match (self.held_centres.get(&k), self.centres.get(&k)) {
            (Some(held), _) => DVector::from_column_slice(held),
            (_, Some(Prior { guess, strength })) if mass + strength > 0.0 => {
                let pull = (DVector::from_column_slice(guess) - old) * *strength;
                old + (first + pull) / (mass + strength)
            }
            _ if mass > 0.0 => old + first / mass,
            _ => old.clone(),
        }
    }

    /// Adds the scatter κ(μ − m)(μ − m)ᵀ of the prior on the centre of cluster `k`.
    pub fn add_centre_scatter(
        &self,
        k: usize,
        mean: &DVector<f64>,
        form: Covariance,
        scatter: &mut [f64],
    ) {
        let Some(Prior { guess, strength }) = self.centres.get(&k) else { return };
        for ((a, b), value) in form.entries(mean.len()).zip(scatter) {
            *value += strength * (mean[a] - guess[a]) * (mean[b] - guess[b]);
        }
    }

    /// The rows n₀ that the prior on the covariances counts as.
    pub fn imagined_rows(&self) -> f64 {
        self.covariance.as_ref().map_or(0.0, |prior| prior.strength)
    }

    /// The entries of the MAP sample covariance (S + n₀Σ₀)/(n + n₀), unless there is nothing to go by.
    pub fn sample_covariance(
        &self,
        form: Covariance,
        mut scatter: DVector<f64>,
        rows: f64,
    ) -> Option<DVector<f64>> {
        if let Some(Prior { guess, strength }) = &self.covariance {
            for ((a, b), value) in form.entries(guess.len()).zip(&mut scatter) {
                *value += strength * guess[a][b];
            }
        }
        let rows = rows + self.imagined_rows();
        (rows > 0.0).then(|| scatter / rows)
    }

    /// Σₖ κ/2 (μ − m)ᵀΣ⁻¹(μ − m) + n₀/2 (tr Σ⁻¹Σ₀ − ln |Σ⁻¹Σ₀| − d), which is 0 at the guesses.
    pub fn penalty(&self, form: Covariance, components: &[&GaussianComponent]) -> f64 {
        let mut penalty = 0.0;
        for (&k, prior) in &self.centres {
            if let Some(c) = components.get(k) {
                let gap = c.mean() - DVector::from_column_slice(&prior.guess);
                penalty += 0.5 * prior.strength * c.spread.distance(&gap);
            }
        }
        if let Some(prior) = &self.covariance
            && let Some(cholesky) = matrix(&prior.guess).cholesky()
        {
            let (root, d) = (cholesky.l(), prior.guess.len() as f64);
            let distinct = if form.is_shared() { 1 } else { components.len() };
            for c in &components[..distinct] {
                let trace: f64 =
                    root.column_iter().map(|column| c.spread.distance(&column.into_owned())).sum();
                penalty += 0.5
                    * prior.strength
                    * (trace - cholesky.ln_determinant() + c.spread.ln_det - d);
            }
        }
        penalty
    }
}
