//! The E-step of a stream.
//!
//! Proportions that were fitted to the past all but rule out a cluster that has died down. So where
//! some constant shares suit the rows clearly better, those assign them, and a kind can return.

use super::floored::Floored;
use super::history::{self, Bin};
use super::significance::MARGIN;
use crate::data::Dataset;
use crate::density::{Density, Sums};
use crate::em::Mixture;
use crate::error::{Error, Result};
use crate::metrics::argmax;
use crate::model::MixtureModel;
use crate::proportion::{Constant, Curves, Layout, Proportions};
use crate::simd::{self, Column};

/// EM for the shares starts near its optimum, so a few iterations are enough.
const SHARE_ITERATIONS: usize = 6;
/// The part of the shares that starts out even, since EM cannot raise a share of 0.
const EVEN_START: f64 = 0.02;

/// What the E-step says of some rows.
pub(super) struct Assigned {
    pub sums: Vec<Sums>,
    pub bins: Vec<Bin>,
    /// The posteriors: block after block, and cluster after cluster within a block.
    posteriors: Vec<Column>,
    /// Each row's log-density under the constant shares that suit these rows best. A new cluster
    /// must do better than this, so it gains nothing by copying an old one.
    pub ln_p: Vec<Column>,
}

impl Assigned {
    /// The likeliest cluster of each of the `n` rows.
    pub fn labels(&self, n: usize) -> Vec<usize> {
        let blocks = self.posteriors.chunks(self.sums.len());
        let labels =
            blocks.flat_map(|y| (0..simd::BLOCK_ROWS).map(|i| argmax(y.iter().map(|y| y[i]))));
        labels.take(n).collect()
    }

    /// The posterior of `cluster` for each row of `data`, without its weight.
    pub fn posteriors_of(&self, cluster: usize, data: &Dataset) -> Vec<f64> {
        let weighted = self.posteriors.chunks(self.sums.len()).flat_map(|y| y[cluster].iter());
        weighted.zip(0..data.n_rows()).map(|(y, row)| y / data.weight(row)).collect()
    }
}

pub(super) fn assign<D: Density, P: Proportions>(
    model: &MixtureModel<D, P>,
    data: &Dataset,
) -> Result<Assigned> {
    let (shape, k) = (Floored(&model.proportions), model.n_clusters());
    let (mut assigned, ln_f) = e_step(&shape.mixture(model), data)?;
    if k == 1 {
        return Ok(assigned);
    }
    let (shares, ln_p) = best_shares(ln_f, &assigned.sums, data);
    let gain = total(&ln_p, data) - total(&assigned.ln_p, data);
    if gain > (k as f64 + MARGIN) * data.row_weight() {
        let layout = Layout::new(&Constant, k, model.layout.timeline);
        let theta = Constant.closed_form(&shares).unwrap_or_default().concat();
        let curves = Curves::new(&Constant, &layout, &theta);
        assigned = e_step(&Mixture { curves, ..model.mixture() }, data)?.0;
    }
    Ok(Assigned { ln_p, ..assigned })
}

/// Also returns ln f, laid out as the posteriors are.
fn e_step<D: Density>(mixture: &Mixture<'_, D>, data: &Dataset) -> Result<(Assigned, Vec<Column>)> {
    let sums = Sums::zeros(mixture.density, mixture.components.len(), data.n_features());
    let mut assigned =
        Assigned { sums, bins: Vec::new(), posteriors: Vec::new(), ln_p: Vec::new() };
    let mut ln_f = Vec::new();
    let times = data.times().unwrap_or_default();
    mixture.visit(data, 0..data.n_blocks(), &|b| data.block_weights(b), &mut |block| {
        mixture.accumulate(&block, &mut assigned.sums);
        assigned.bins.extend(history::bins(&times[data.block_rows(block.b)], block.y));
        assigned.posteriors.extend_from_slice(block.y);
        assigned.ln_p.push(*block.ln_p);
        ln_f.extend_from_slice(block.ln_f);
    });
    if assigned.ln_p.iter().flat_map(|ln_p| ln_p.iter()).all(|ln_p| ln_p.is_finite()) {
        return Ok((assigned, ln_f));
    }
    Err(Error::Numerical(
        "a recent row has zero density under every cluster; check its units".into(),
    ))
}

/// The likeliest constant shares, from near those of `sums`, and each row's log-density under them.
fn best_shares(ln_f: Vec<Column>, sums: &[Sums], data: &Dataset) -> (Vec<f64>, Vec<Column>) {
    let (k, weight) = (sums.len(), data.total_weight());
    // Each row's densities are scaled to sum to 1, so that the iterations need no exponential.
    let mut f = ln_f;
    let mut ln_p = vec![Column::ZERO; data.n_blocks()];
    for (f, ln_scale) in f.chunks_mut(k).zip(&mut ln_p) {
        simd::softmax(f, &Column::splat(1.0), ln_scale);
    }
    let mixed = |f: &[Column], shares: &[f64]| {
        let mut p = Column::splat(f64::MIN_POSITIVE.sqrt());
        simd::linear_form(f, shares, &mut p);
        p
    };

    let start = |sums: &Sums| (1.0 - EVEN_START) * sums.weight / weight + EVEN_START / k as f64;
    let mut shares: Vec<f64> = sums.iter().map(start).collect();
    for _ in 0..SHARE_ITERATIONS {
        let mut growth = vec![0.0; k];
        for (b, f) in f.chunks(k).enumerate() {
            let (mut ratio, p) = (data.block_weights(b), &mixed(f, &shares));
            simd::update(&mut ratio, |i, w| w / p[i]);
            simd::add_weighted_sums(f, &ratio, &mut growth);
        }
        shares.iter_mut().zip(growth).for_each(|(share, growth)| *share *= growth / weight);
    }

    for (f, ln_p) in f.chunks(k).zip(&mut ln_p) {
        let p = &mut mixed(f, &shares);
        simd::ln(p);
        let ln_scaled = &*p;
        simd::update(ln_p, |i, ln_scale| ln_scale + ln_scaled[i]);
    }
    (shares, ln_p)
}

fn total(ln_p: &[Column], data: &Dataset) -> f64 {
    ln_p.iter().enumerate().map(|(b, ln_p)| simd::dot(&data.block_weights(b), ln_p)).sum()
}
