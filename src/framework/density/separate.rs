//! The short way to a new density: one component, one row at a time.

use std::fmt::Debug;
use std::marker::PhantomData;

use rand::RngCore;
use serde::{Deserialize, Serialize};

use super::description::deprecated_answers;
use super::{Block, Density, Description, Sums};
use crate::data::{Dataset, Input, Summary};
use crate::error::Result;
use crate::name::short_type_name;
use crate::simd::{BLOCK_ROWS, Column};

/// More than any one feature can add to a row's log-density, which is at most ln `f64::MAX`.
const UNEARNED: f64 = 710.0;

/// One cluster's density, for families whose clusters share nothing. Use it as [`Separate<Self>`].
///
/// Derive `Serialize` and `Deserialize` as well, and models made of it can be saved.
pub trait Component: Clone + Debug + Send + Sync {
    /// A component that roughly covers all the data.
    fn initial(data: &Summary) -> Self;

    /// The number of free parameters over `d` features.
    fn n_parameters(d: usize) -> usize;

    /// How many sums [`accumulate`](Self::accumulate) keeps for `d` features.
    fn n_sums(d: usize) -> usize;

    /// ln f(x). In `x` the features are followed by the [`context`](Self::context), if any.
    fn ln_density(&self, x: &[f64]) -> f64;

    /// Adds `weight` times the row's statistics to `sums`.
    fn accumulate(&self, x: &[f64], weight: f64, sums: &mut [f64]);

    /// Moves to parameters under which the summed rows, of total `weight` > 0, are no less likely.
    fn update(&mut self, weight: f64, sums: &[f64], data: &Summary);

    /// What the density takes: each feature's support, and whether it may be missing. By default the
    /// support is undeclared, and no feature may be missing.
    fn describe() -> Description {
        #[expect(deprecated)]
        Description::default().with_gaps(Self::takes_missing())
    }

    /// What the density reads of a row beside its features: its time, covariates or group.
    fn context() -> Vec<Input> {
        Vec::new()
    }

    /// Moves the [`initial`](Self::initial) component towards the `rows` that a start gives its
    /// cluster, before any update. Write it if updates cannot get from one kind of shape to another,
    /// as from a skew to the right to one to the left. `data` is of all the rows.
    fn start_from(&mut self, _rows: &Dataset, _data: &Summary) {}

    /// As [`Density::estimates`].
    fn estimates(&self, _features: &[String]) -> Vec<(String, f64)> {
        Vec::new()
    }

    /// Appends to a row what every cluster would work out from it, such as its logarithms. That is
    /// then done once, and follows the row in the `x` of `ln_density` and `accumulate`.
    fn append_derived(_x: &mut Vec<f64>) {}

    /// Checks that the parameters are sound and suit `d` features, as a loaded file's may not.
    fn validate(&self, _d: usize) -> Result<()> {
        Ok(())
    }

    /// As [`Density::collapse`]. By default a cluster has collapsed if it has under two rows for
    /// each parameter of a feature. The search then prefers a run without one, or with a larger one.
    fn collapse(&self, rows: f64, data: &Summary) -> Option<f64> {
        let d = data.n_features();
        let needed = 2.0 * Self::n_parameters(d) as f64 / d as f64;
        let discount = UNEARNED * d as f64 * needed / rows.max(1.0);
        (rows < needed).then_some(discount / rows.max(1.0))
    }

    /// Checks that the rows lie where the density is defined; by default, in the support that it
    /// [declares](Self::describe).
    fn check_support(data: &Dataset) -> Result<()> {
        Self::describe().check_support(data)
    }

    /// Rewrites `sums` taken under `from` as though taken under `self`. A stream needs this if they
    /// are relative to a parameter, as moments about the current mean are.
    fn recentre(&self, _weight: f64, _sums: &mut [f64], _from: &Self) {}

    /// Draws one row, if the density can.
    fn sample(&self, _random: &mut dyn RngCore) -> Option<Vec<f64>> {
        None
    }

    /// Draws the features of a row with this [`context`](Self::context).
    fn sample_given(&self, _context: &[f64], random: &mut dyn RngCore) -> Option<Vec<f64>> {
        self.sample(random)
    }

    #[doc(hidden)]
    #[deprecated = "use `describe`"]
    fn takes_missing() -> bool {
        false
    }
}

/// Lifts a [`Component`] into a [`Density`] whose clusters are updated separately.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Separate<C>(PhantomData<C>);

impl<C> Default for Separate<C> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

fn for_each_row<C: Component>(x: &[Column], mut visit: impl FnMut(usize, &[f64])) {
    let mut row = Vec::new();
    for i in 0..BLOCK_ROWS {
        row.clear();
        row.extend(x.iter().map(|column| column[i]));
        C::append_derived(&mut row);
        visit(i, &row);
    }
}

impl<C: Component> Density for Separate<C> {
    type Component = C;

    fn name(&self) -> String {
        short_type_name::<C>().to_owned()
    }

    fn initial(&self, data: &Summary) -> Result<C> {
        Ok(C::initial(data))
    }

    fn n_parameters(&self, k: usize, d: usize) -> usize {
        k * C::n_parameters(d)
    }

    fn n_sums(&self, d: usize) -> usize {
        C::n_sums(d)
    }

    fn ln_density(&self, components: &[C], x: &[Column], out: &mut [Column]) {
        for_each_row::<C>(x, |i, row| {
            components.iter().zip(&mut *out).for_each(|(c, out)| out[i] = c.ln_density(row));
        });
    }

    fn accumulate(&self, components: &[C], block: Block<'_>, sums: &mut [Sums]) {
        for_each_row::<C>(block.x, |i, row| {
            for ((component, y), sums) in components.iter().zip(block.weights).zip(&mut *sums) {
                if y[i] > 0.0 {
                    component.accumulate(row, y[i], &mut sums.values);
                }
            }
        });
    }

    fn maximise(&self, components: &mut [C], sums: &[Sums], data: &Summary) -> Result<()> {
        for (component, sums) in components.iter_mut().zip(sums).filter(|(_, s)| s.weight > 0.0) {
            component.update(sums.weight, &sums.values, data);
        }
        Ok(())
    }

    fn context(&self) -> Vec<Input> {
        C::context()
    }

    fn estimates(&self, c: &C, features: &[String]) -> Vec<(String, f64)> {
        c.estimates(features)
    }

    fn start_from(
        &self,
        c: &mut C,
        rows: &dyn Fn() -> Result<Dataset>,
        data: &Summary,
    ) -> Result<()> {
        c.start_from(&rows()?, data);
        Ok(())
    }

    fn describe(&self) -> Description {
        C::describe()
    }

    deprecated_answers!();

    fn validate(&self, components: &[C], d: usize) -> Result<()> {
        components.iter().try_for_each(|component| component.validate(d))
    }

    fn collapse(&self, component: &C, rows: f64, data: &Summary) -> Option<f64> {
        component.collapse(rows, data)
    }

    fn check_support(&self, data: &Dataset) -> Result<()> {
        C::check_support(data)
    }

    fn recentre(&self, sums: &mut Sums, from: &C, to: &C) {
        to.recentre(sums.weight, &mut sums.values, from);
    }

    fn sample(&self, component: &C, random: &mut dyn RngCore) -> Option<Vec<f64>> {
        component.sample(random)
    }

    fn sample_given(
        &self,
        component: &C,
        context: &[f64],
        random: &mut dyn RngCore,
    ) -> Option<Vec<f64>> {
        component.sample_given(context, random)
    }
}
