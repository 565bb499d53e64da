//! Smooth proportions: ln αₖ(t) = Σⱼ cₖⱼ Bⱼ(t), with cubic B-splines Bⱼ.

use serde::{Deserialize, Serialize};

use super::{Parameter, Proportions, Rise};
use crate::data::{Dataset, Input};
use crate::error::{Error, Result, check_count, require};
use crate::simd::{BLOCK_ROWS, Column};

const DEGREE: usize = 3;
/// A stage needs about two intervals, so this follows over a dozen.
const DEFAULT_INTERVALS: usize = 32;
/// The proportions' curvature grows with the square of the intervals.
const MAX_INTERVALS: usize = 500;

/// Log-odds that follow any smooth course in time, for kinds that come, go and return.
///
/// The knots divide the rows into equal parts, so a pause takes none. Outside the knots the
/// proportions stay as they are at the nearer end. The parameters are `c1`, `c2`, …; restrain them
/// with a [`Roughness`](crate::Roughness) penalty. A stream would keep the knots of its warm-up,
/// so give it [your own](Self::with_knots).
///
/// ```
/// use mixseq::{Dataset, Gaussian, MixtureModel, Roughness, Spline};
///
/// // Two kinds take turns every 200 rows.
/// let rows = (0..800).map(|i| [f64::from(i).sin() + 9.0 * f64::from(i / 200 % 2)]);
/// let data = Dataset::from_rows(rows)?.with_times((0..800).collect::<Vec<i32>>())?;
/// let builder = MixtureModel::<Gaussian, Spline>::builder(2).regulariser(Roughness::default());
/// assert_eq!(builder.fit(&data)?.handovers().len(), 3);
/// # Ok::<(), mixseq::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Saved")]
pub struct Spline {
    #[serde(skip)]
    intervals: usize,
    /// In the user's units; empty until they are placed.
    knots: Vec<f64>,
}

#[derive(Deserialize)]
struct Saved {
    knots: Vec<f64>,
}

impl TryFrom<Saved> for Spline {
    type Error = Error;

    fn try_from(saved: Saved) -> Result<Self> {
        Self::with_knots(saved.knots)
    }
}

impl Default for Spline {
    /// 32 intervals.
    fn default() -> Self {
        Self::new(DEFAULT_INTERVALS)
    }
}

impl Spline {
    /// A spline with this many intervals between knots; fewer where times tie.
    pub fn new(intervals: usize) -> Self {
        Self { intervals, knots: Vec::new() }
    }

    /// A spline on these rising times, both ends included.
    pub fn with_knots(knots: impl AsRef<[f64]>) -> Result<Self> {
        let knots = knots.as_ref().to_vec();
        let intervals = knots.len().saturating_sub(1);
        check_count("spline intervals", intervals, MAX_INTERVALS)?;
        let is_sound =
            knots.is_sorted_by(|a, b| a < b) && (knots[intervals] - knots[0]).is_finite();
        require(is_sound, "the list of knots", format!("{knots:?}"), "finite and rising")?;
        Ok(Self { intervals, knots })
    }

    /// The number of intervals between knots.
    pub fn intervals(&self) -> usize {
        self.intervals
    }

    /// The knots, once a fit has placed them.
    pub fn knots(&self) -> &[f64] {
        &self.knots
    }

    fn n_coefficients(&self) -> usize {
        self.intervals.min(MAX_INTERVALS) + DEGREE
    }

    /// The first B-spline that is not 0 at `time`, and the values of it and the next three, by the
    /// recurrence of Cox and de Boor. The end knots count four times.
    fn basis(&self, time: f64) -> (usize, [f64; DEGREE + 1]) {
        let (knots, last) = (&self.knots, self.intervals);
        if knots.is_empty() {
            return (0, [f64::NAN; DEGREE + 1]);
        }
        let time = time.clamp(knots[0], knots[last]);
        let interval = knots[1..last].partition_point(|&knot| knot <= time);
        let mut values = [0.0; DEGREE + 1];
        values[0] = 1.0;
        for degree in 1..=DEGREE {
            let mut carried = 0.0;
            for (j, value) in values[..degree].iter_mut().enumerate() {
                let left = knots[(interval + j + 1).saturating_sub(degree)];
                let right = knots[(interval + j + 1).min(last)];
                let passed_on = *value * (time - left) / (right - left);
                *value += carried - passed_on;
                carried = passed_on;
            }
            values[degree] = carried;
        }
        (interval, values)
    }
}

fn combine(coefficients: &[f64], basis: &[f64]) -> f64 {
    coefficients.iter().zip(basis).map(|(c, b)| c * b).sum()
}

/// The first and last time, and those between that cut the rows' weight into equal parts.
fn quantile_knots(data: &Dataset, intervals: usize) -> Result<Vec<f64>> {
    let times = data.times().ok_or(Error::NoTimes)?;
    let order = data.time_order();
    let part = data.total_weight() / intervals as f64;
    let mut knots = vec![times[order[0]]];
    let mut passed = 0.0;
    for &row in &order {
        passed += data.weight(row);
        // The margin keeps rounding from deciding an exact tie.
        while knots.len() < intervals && passed > part * knots.len() as f64 * (1.0 + 1e-9) {
            knots.push(times[row]);
        }
    }
    knots.push(times[order[order.len() - 1]]);
    knots.dedup();
    if knots.len() == 1 { Err(Error::TimesAllEqual) } else { Ok(knots) }
}

impl Proportions for Spline {
    fn parameters(&self) -> Vec<Parameter> {
        let coefficient = |j| Parameter::coefficient("c").named(&format!("c{j}"));
        (1..=self.n_coefficients()).map(coefficient).collect()
    }

    /// Q₁ is concave here, so any start will do.
    fn guess(&self, _: &Rise) -> Vec<f64> {
        vec![0.0; self.n_coefficients()]
    }

    /// The knots are in the user's units, so that they mean the same over any span.
    fn context(&self) -> Vec<Input> {
        vec![Input::Time]
    }

    fn ln_alpha_given(&self, theta: &[f64], _: f64, context: &[f64], gradient: &mut [f64]) -> f64 {
        let (first, basis) = self.basis(context[0]);
        gradient.fill(0.0);
        gradient[first..][..basis.len()].copy_from_slice(&basis);
        combine(&theta[first..], &basis)
    }

    fn ln_alpha_block_given(
        &self,
        theta: &[f64],
        _: &Column,
        context: &[Column],
        value: &mut Column,
        gradient: &mut [Column],
    ) {
        gradient.fill(Column::ZERO);
        for i in 0..BLOCK_ROWS {
            let (first, basis) = self.basis(context[0][i]);
            value[i] = combine(&theta[first..], &basis);
            gradient.iter_mut().skip(first).zip(basis).for_each(|(column, b)| column[i] = b);
        }
    }

    fn adapt(&mut self, data: &Dataset) -> Result<()> {
        if self.knots.is_empty() {
            check_count("spline intervals", self.intervals, MAX_INTERVALS)?;
            *self = Self::with_knots(quantile_knots(data, self.intervals)?)?;
        }
        Ok(())
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.knots.clone()
    }

    fn name(&self) -> String {
        "spline".into()
    }

    fn is_linear(&self) -> bool {
        true
    }
}
