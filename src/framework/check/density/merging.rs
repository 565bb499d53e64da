//! Whether a density's statistics are plain weighted sums.

use super::trial::{Trial, Weights};
use crate::check::{Fault, FaultKind, ensure};
use crate::density::{Density, Sums};

fn is_zero(sums: &[Sums]) -> bool {
    sums.iter().flat_map(|sums| &sums.values).all(|&value| value == 0.0)
}

/// One pass must equal two that share out each row's weight, by row and by fraction.
pub(super) fn check<D: Density>(
    trial: &Trial<D>,
    components: &[D::Component],
    weights: &Weights,
) -> Result<(), Fault> {
    let sums = |share: &dyn Fn(usize) -> f64| {
        let weights = trial.weights(|row, k| weights.get(row, k) * share(row));
        trial.pass(components, &weights).map(|pass| pass.sums)
    };
    let whole = sums(&|_| 1.0)?;

    let last_block = trial.data.block_rows(trial.data.n_blocks() - 1).start;
    let early = sums(&|row| f64::from(row < last_block))?;
    ensure(last_block == 0 || is_zero(&whole) || !is_zero(&early), FaultKind::Merging, || {
        "`accumulate` must add to the sums, but it overwrites them".into()
    })?;
    ensure(is_zero(&sums(&|_| 0.0)?), FaultKind::Merging, || {
        "rows of weight 0 change the sums; multiply each term by the weight".into()
    })?;

    let half = trial.data.n_rows() / 2;
    let share = |row: usize| if row < half { 1.0 } else { (row % 3) as f64 / 3.0 };
    let (first, second) = (sums(&share)?, sums(&|row| 1.0 - share(row))?);
    whole.iter().zip(&first).zip(&second).try_for_each(|((whole, first), second)| {
        check_addition(&whole.values, &first.values, &second.values)
    })
}

fn check_addition(whole: &[f64], first: &[f64], second: &[f64]) -> Result<(), Fault> {
    let largest = whole.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    for (at, ((whole, a), b)) in whole.iter().zip(first).zip(second).enumerate() {
        let rounding = 1e-8 * (a.abs() + b.abs()) + 1e-12 * largest;
        ensure((whole - a - b).abs() <= rounding, FaultKind::Merging, || {
            format!(
                "sum {at} is {whole:e} in one pass but {:e} in two; each must be a plain sum of \
                 weight × statistic",
                a + b
            )
        })?;
    }
    Ok(())
}
