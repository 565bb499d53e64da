//! The check of a proportion model.

use nalgebra::DVector;
use rand::Rng;

use super::{Fault, FaultKind, compare_slope, ensure, random_theta};
use crate::data::{Dataset, Input};
use crate::em::{ProportionStep, TimeTable};
use crate::optimiser::{Objective, Scoring};
use crate::proportion::{Layout, Proportions, Timeline};
use crate::random::random_stream;
use crate::simd::{BLOCK_ROWS, Column};

const K: usize = 3;
/// The random θ that are tried.
const TRIALS: usize = 20;
/// Below this ln α is 0 in effect, and its slope does not matter.
const NEGLIGIBLE: f64 = -1e6;

/// Tests a proportion model at random parameters: its gradient against finite differences, its
/// block form against its plain one, that the proportions sum to 1, and that an update raises Q.
///
/// Any covariates are drawn from 0.1 to 2. If that does not suit the model, or it takes settings
/// from the rows, use [`proportions_on`].
pub fn proportions(shape: &impl Proportions) -> Result<(), Fault> {
    let mut random = random_stream(0, 1);
    let mut column = |input: &Input| {
        let mut column = times();
        match input {
            Input::Time => {}
            Input::Covariate(_) => column.fill_with(|| random.random_range(0.1..2.0)),
            Input::Group(names) => {
                column.fill_with(|| random.random_range(0..names.len().max(1)) as f64);
            }
        }
        column
    };
    check(shape, &shape.context().iter().map(&mut column).collect::<Vec<_>>())
}

/// As [`proportions`], with the model adapted to `data`, and at the context of those rows.
pub fn proportions_on(shape: &(impl Proportions + Clone), data: &Dataset) -> Result<(), Fault> {
    let mut shape = shape.clone();
    shape.adapt(data)?;
    let inputs = shape.context();
    data.require_context(&inputs)?;
    let mut random = random_stream(0, 1);
    let rows: Vec<usize> = (0..BLOCK_ROWS).map(|_| random.random_range(0..data.n_rows())).collect();
    let mut context = vec![Column::ZERO; inputs.len()];
    data.select_rows(&rows)?.context(&inputs).block(0, &mut context);
    check(&shape, &context)
}

fn check(shape: &dyn Proportions, context: &[Column]) -> Result<(), Fault> {
    let layout = Layout::new(shape, K, Timeline::new(0.0, 1.0, 1000.0));
    let optimiser = Scoring::default();
    let step = ProportionStep::plain(shape, layout.clone(), &optimiser);
    let ordered = step.bounds.iter().all(|(low, high)| low <= high);
    ensure(ordered, FaultKind::Contract, || {
        "a parameter's lower bound is above its upper one".into()
    })?;
    let random = &mut random_stream(0, 0);
    for _ in 0..TRIALS {
        let theta = random_theta(shape, &layout, random)?;
        for row in layout.split(&theta) {
            check_activation(shape, &layout, &row, context)?;
        }
        let table = ideal_table(&step, &random_theta(shape, &layout, random)?, context)?;
        check_update(&step, &table, &theta)?;
    }
    Ok(())
}

fn check_update(step: &ProportionStep<'_>, table: &TimeTable, theta: &[f64]) -> Result<(), Fault> {
    /// A slope that is rounding.
    const FLAT: f64 = 1e-6;
    let (objective, start) = (step.objective(table), DVector::from_column_slice(theta));
    let is_flat = objective.gradient(&start).norm() < FLAT;
    let after = DVector::from_vec(step.improve(table, theta, None, &mut Vec::new()));
    let raised = objective.value(&after) > objective.value(&start);
    ensure(raised || is_flat, FaultKind::Update, || {
        format!("no step from θ = {theta:?} raises Q; is ln α smooth in θ?")
    })?;

    let totals: Vec<f64> = (0..K).map(|cluster| table.total_from(0, cluster)).collect();
    let Some(rows) = step.shape.closed_form(&totals).filter(|_| !step.varies()) else {
        return Ok(());
    };
    let slope = objective.gradient(&DVector::from_vec(step.layout.join(&rows)?)).norm();
    ensure(slope < FLAT * totals.iter().sum::<f64>(), FaultKind::Update, || {
        format!("`closed_form` is not the maximum of Q, whose slope there is {slope:e}")
    })
}

fn times() -> Column {
    Column::from_fn(|i| i as f64 / (BLOCK_ROWS - 1) as f64)
}

fn row_of(context: &[Column], i: usize) -> Vec<f64> {
    context.iter().map(|column| column[i]).collect()
}

/// Rows that follow the proportions at `theta` exactly.
pub(super) fn ideal_table(
    step: &ProportionStep<'_>,
    theta: &[f64],
    context: &[Column],
) -> Result<TimeTable, Fault> {
    /// The table then weighs about as much as a small data set.
    const ROWS_A_KNOT: f64 = 10.0;
    let (t, k) = (times(), step.layout.n_clusters());
    let (mut ln_pi, mut pi) = (vec![Column::ZERO; k], vec![Column::ZERO; k]);
    step.curves(theta).block(&t, context, &mut ln_pi, &mut pi, &mut []);
    let mut table = TimeTable::default();
    for (i, &t) in t.iter().enumerate() {
        let total: f64 = pi.iter().map(|pi| pi[i]).sum();
        ensure((total - 1.0).abs() < 1e-9, FaultKind::Normalisation, || {
            format!("the proportions sum to {total} at t = {t} and θ = {theta:?}")
        })?;
        table.push(t, &row_of(context, i), pi.iter().map(|pi| ROWS_A_KNOT * pi[i]).collect());
    }
    Ok(table)
}

/// One cluster's ln α, over the whole of time.
fn check_activation(
    shape: &dyn Proportions,
    layout: &Layout,
    theta: &[f64],
    context: &[Column],
) -> Result<(), Fault> {
    let same = |a: f64, b: f64| approx::relative_eq!(a, b, epsilon = 1e-9, max_relative = 1e-9);
    let t = times();
    let (mut values, mut bare) = (Column::ZERO, Column::ZERO);
    let mut gradients = vec![Column::splat(f64::NAN); theta.len()];
    shape.ln_alpha_block_given(theta, &t, context, &mut values, &mut gradients);
    shape.ln_alpha_block_given(theta, &t, context, &mut bare, &mut []);

    for (i, &t) in t.iter().enumerate() {
        let inputs = row_of(context, i);
        let ln_alpha =
            |theta: &[f64], t| shape.ln_alpha_given(theta, t, &inputs, &mut vec![0.0; theta.len()]);
        let place = || match &inputs[..] {
            [] => format!("t = {t:.3} and θ = {theta:.3?}"),
            _ => format!("t = {t:.3}, the context {inputs:.3?} and θ = {theta:.3?}"),
        };
        let mut gradient = vec![f64::NAN; theta.len()];
        let value = shape.ln_alpha_given(theta, t, &inputs, &mut gradient);
        ensure(value < f64::INFINITY, FaultKind::Normalisation, || {
            format!("ln α is {value} at {}, so the proportions cannot sum to 1", place())
        })?;
        if value < NEGLIGIBLE {
            continue;
        }
        let group = layout.group_input().map(|at| inputs[at] as usize);
        for (j, (&slope, parameter)) in gradient.iter().zip(&layout.per_cluster).enumerate() {
            let moved = |x: f64| ln_alpha(&[&theta[..j], &[x], &theta[j + 1..]].concat(), t);
            let name = parameter.name();
            compare_slope(slope, moved, theta[j], || format!("∂ ln α/∂ {name} at {}", place()))?;
            let may_act = parameter.group().is_none() || parameter.group() == group;
            ensure(may_act || slope == 0.0, FaultKind::Contract, || {
                format!("`{name}` is said to be of one group, but acts at {}", place())
            })?;
        }
        let agree = same(values[i], value)
            && same(bare[i], value)
            && gradients.iter().zip(&gradient).all(|(block, &plain)| same(block[i], plain));
        ensure(agree, FaultKind::Contract, || {
            format!("`ln_alpha_block` and `ln_alpha` disagree at {}", place())
        })?;
        let is_timeless = || same(value, ln_alpha(theta, 0.0));
        ensure(shape.uses_time() || is_timeless(), FaultKind::Contract, || {
            "`uses_time` is false, but ln α depends on t".into()
        })?;
        let doubled: Vec<f64> = theta.iter().map(|x| 2.0 * x).collect();
        let doubles = || same(ln_alpha(&doubled, t), 2.0 * value);
        ensure(!shape.is_linear() || doubles(), FaultKind::Contract, || {
            "`is_linear` is true, but ln α is not linear in θ".into()
        })?;
    }
    Ok(())
}
