//! The check of a proportion model.

use nalgebra::DVector;

use super::{Fault, FaultKind, compare_slope, ensure, random_theta};
use crate::em::{ProportionStep, TimeTable};
use crate::init::random_stream;
use crate::optimiser::{Objective, Scoring};
use crate::proportion::{Layout, Proportions, Timeline};
use crate::simd::{BLOCK_ROWS, Column};

/// Tests a proportion model at random parameters: its gradient against finite differences, its
/// block form against its plain one, that the proportions sum to 1, and that an update raises Q.
pub fn proportions(shape: &impl Proportions) -> Result<(), Fault> {
    let (layout, optimiser) =
        (Layout::new(shape, 3, Timeline::new(0.0, 1.0, 1000.0)), Scoring::default());
    let step = ProportionStep::plain(shape, layout.clone(), &optimiser);
    let ordered = step.bounds.iter().all(|(low, high)| low <= high);
    ensure(ordered, FaultKind::Contract, || {
        "a parameter's lower bound is above its upper one".into()
    })?;
    let random = &mut random_stream(0, 0);
    for _ in 0..20 {
        let theta = random_theta(shape, &layout, random)?;
        layout.split(&theta).iter().try_for_each(|row| check_activation(shape, row))?;
        let table = ideal_table(&step, &random_theta(shape, &layout, random)?)?;

        let (objective, start) = (step.objective(&table), DVector::from_column_slice(&theta));
        let gradient = objective.gradient(&start);
        let after = DVector::from_vec(step.improve(&table, &theta, None, &mut Vec::new()));
        let raised = objective.value(&after) > objective.value(&start) || gradient.norm() < 1e-6;
        ensure(raised, FaultKind::Update, || {
            format!("no step from θ = {theta:?} raises Q; is ln α smooth in θ?")
        })?;

        let totals: Vec<f64> = (0..3).map(|cluster| table.total_from(0, cluster)).collect();
        if let Some(rows) = shape.closed_form(&totals).filter(|_| !shape.uses_time()) {
            let slope = objective.gradient(&DVector::from_vec(layout.join(&rows)?)).norm();
            ensure(slope < 1e-6 * totals.iter().sum::<f64>(), FaultKind::Update, || {
                format!("`closed_form` is not the maximum of Q, whose slope there is {slope:e}")
            })?;
        }
    }
    Ok(())
}

fn times() -> Column {
    Column::from_fn(|i| i as f64 / (BLOCK_ROWS - 1) as f64)
}

/// Rows that follow the proportions at `theta` exactly.
pub(super) fn ideal_table(step: &ProportionStep<'_>, theta: &[f64]) -> Result<TimeTable, Fault> {
    let (t, k) = (times(), step.layout.n_clusters());
    let (mut ln_pi, mut pi) = (vec![Column::ZERO; k], vec![Column::ZERO; k]);
    step.curves(theta).block(&t, &[], &mut ln_pi, &mut pi, &mut []);
    let mut table = TimeTable::new(t.to_vec(), k);
    for (i, row) in table.weights.iter_mut().enumerate() {
        let total: f64 = pi.iter().map(|pi| pi[i]).sum();
        ensure((total - 1.0).abs() < 1e-9, FaultKind::Normalisation, || {
            format!("the proportions sum to {total} at t = {} and θ = {theta:?}", t[i])
        })?;
        *row = pi.iter().map(|pi| 10.0 * pi[i]).collect();
    }
    Ok(table)
}

/// One cluster's ln α, over the whole of time.
fn check_activation(shape: &dyn Proportions, theta: &[f64]) -> Result<(), Fault> {
    let (t, names) = (times(), shape.parameters());
    let ln_alpha = |theta: &[f64], t: f64| shape.ln_alpha(theta, t, &mut vec![0.0; theta.len()]);
    let (mut values, mut bare, mut gradients) =
        (Column::ZERO, Column::ZERO, vec![Column::splat(f64::NAN); theta.len()]);
    shape.ln_alpha_block(theta, &t, &mut values, &mut gradients);
    shape.ln_alpha_block(theta, &t, &mut bare, &mut []);

    for (i, &t) in t.iter().enumerate() {
        let mut gradient = vec![f64::NAN; theta.len()];
        let value = shape.ln_alpha(theta, t, &mut gradient);
        let place = || format!("t = {t:.3} and θ = {theta:.3?}");
        ensure(value < f64::INFINITY, FaultKind::Normalisation, || {
            format!("ln α is {value} at {}, so the proportions cannot sum to 1", place())
        })?;
        if value < -1e6 {
            continue;
        }
        for (j, &slope) in gradient.iter().enumerate() {
            let moved = |x: f64| ln_alpha(&[&theta[..j], &[x], &theta[j + 1..]].concat(), t);
            compare_slope(slope, moved, theta[j], || {
                format!("∂ ln α/∂ {} at {}", names[j].name(), place())
            })?;
        }
        let same = |a: f64, b: f64| approx::relative_eq!(a, b, epsilon = 1e-9, max_relative = 1e-9);
        let agree = same(values[i], value)
            && same(bare[i], value)
            && gradients.iter().zip(&gradient).all(|(block, &plain)| same(block[i], plain));
        ensure(agree, FaultKind::Contract, || {
            format!("`ln_alpha_block` and `ln_alpha` disagree at {}", place())
        })?;
        ensure(
            shape.uses_time() || same(value, ln_alpha(theta, 0.0)),
            FaultKind::Contract,
            || "`uses_time` is false, but ln α depends on t".into(),
        )?;
        let doubled: Vec<f64> = theta.iter().map(|x| 2.0 * x).collect();
        ensure(
            !shape.is_linear() || same(ln_alpha(&doubled, t), 2.0 * value),
            FaultKind::Contract,
            || "`is_linear` is true, but ln α is not linear in θ".into(),
        )?;
    }
    Ok(())
}
