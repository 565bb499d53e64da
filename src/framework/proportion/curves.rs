//! From each cluster's ln α to the proportions π.

use super::{Layout, Proportions};
use crate::simd::{self, Column};

/// A proportion model at given parameters.
#[derive(Clone)]
pub(crate) struct Curves<'a> {
    pub shape: &'a dyn Proportions,
    pub layout: &'a Layout,
    /// The θ of clusters 2..K.
    pub rows: Vec<Vec<f64>>,
    /// The group in which π is read as a curve in time, if the model has groups.
    pub group: Option<usize>,
}

impl<'a> Curves<'a> {
    pub fn new(shape: &'a dyn Proportions, layout: &'a Layout, theta: &[f64]) -> Self {
        Self { shape, layout, rows: layout.split(theta), group: layout.baseline_group() }
    }

    pub fn in_group(&self, group: usize) -> Self {
        Self { group: Some(group), ..self.clone() }
    }

    /// The curves in each group; or these alone, if the model has no groups.
    pub fn of_each_group(&self) -> Vec<Self> {
        match self.layout.group_names().len() {
            0 => vec![self.clone()],
            groups => (0..groups).map(|group| self.in_group(group)).collect(),
        }
    }

    pub fn n_clusters(&self) -> usize {
        self.layout.n_clusters()
    }

    /// Whether π differs from row to row.
    pub fn vary(&self) -> bool {
        self.layout.varies(self.shape)
    }

    /// How many columns the derivatives of every cluster's ln α take.
    pub fn jacobian_width(&self) -> usize {
        self.rows.len() * self.layout.per_cluster.len()
    }

    /// The rescaled times at which some α may turn: its parameters that are times, and any breakpoints.
    pub fn turning_points(&self) -> Vec<f64> {
        let values = self.rows.iter().flat_map(|row| row.iter().zip(&self.layout.per_cluster));
        let times = values.filter(|(_, parameter)| parameter.is_time()).map(|(&t, _)| t);
        let breakpoints = self.shape.breakpoints().into_iter();
        times.chain(breakpoints.map(|time| self.layout.timeline.rescale(time))).collect()
    }

    /// Writes ln π and π at the rescaled times `t`, and ∂ ln αₖ/∂θₖ unless `jacobian` is empty.
    pub fn block(
        &self,
        t: &Column,
        context: &[Column],
        ln_pi: &mut [Column],
        pi: &mut [Column],
        jacobian: &mut [Column],
    ) {
        let m = if jacobian.is_empty() { 0 } else { self.layout.per_cluster.len() };
        ln_pi[0] = Column::ZERO;
        for (row, (theta, ln_alpha)) in self.rows.iter().zip(&mut ln_pi[1..]).enumerate() {
            self.shape.ln_alpha_block_given(
                theta,
                t,
                context,
                ln_alpha,
                &mut jacobian[row * m..][..m],
            );
        }
        pi.copy_from_slice(ln_pi);
        let mut ln_total = Column::ZERO;
        simd::softmax(pi, &const { Column::splat(1.0) }, &mut ln_total);
        for ln_pi in ln_pi {
            simd::update(ln_pi, |i, ln_alpha| ln_alpha - ln_total[i]);
        }
    }

    /// ln π at one rescaled time, and the baseline context.
    pub fn ln_at(&self, t: f64) -> Vec<f64> {
        let mut context = self.layout.baseline_at(t);
        if let Some((input, group)) = self.layout.group_input().zip(self.group) {
            context[input] = group as f64;
        }
        self.ln_given(t, &context)
    }

    pub fn ln_given(&self, t: f64, context: &[f64]) -> Vec<f64> {
        let mut unused = vec![0.0; self.layout.per_cluster.len()];
        let others =
            self.rows.iter().map(|theta| self.shape.ln_alpha_given(theta, t, context, &mut unused));
        let ln_alpha: Vec<f64> = std::iter::once(0.0).chain(others).collect();
        let top = ln_alpha.iter().copied().fold(0.0, f64::max);
        let ln_total = top + ln_alpha.iter().map(|a| (a - top).exp()).sum::<f64>().ln();
        ln_alpha.iter().map(|a| a - ln_total).collect()
    }
}
