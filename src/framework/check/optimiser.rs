//! The check of an optimiser.

use nalgebra::DVector;

use super::proportions::ideal_table;
use super::{Fault, FaultKind, ensure};
use crate::em::ProportionStep;
use crate::optimiser::{Objective, Optimiser};
use crate::proportion::{Layout, SigmoidOnsets, Timeline};

/// About as many as EM makes in a slow fit.
const CALLS: usize = 300;
/// The share of the climb that they must make.
const NEARLY_ALL: f64 = 0.98;

/// Tests an optimiser on sigmoid proportions whose best parameters are known: that its points are
/// finite and never downhill, and that repeated calls climb nearly all the way, with a parameter
/// held and without.
pub fn optimiser(optimiser: &impl Optimiser) -> Result<(), Fault> {
    let best = DVector::from_vec(vec![1.0, 3.0, 0.3, 2.5, 3.5, 0.7]);
    let layout = Layout::new(&SigmoidOnsets, 3, Timeline::new(0.0, 1.0, 1000.0));
    let mut step = ProportionStep::plain(&SigmoidOnsets, layout, optimiser);
    check_climb(&step, &best)?;
    step.bounds[2] = (best[2], best[2]);
    check_climb(&step, &best)
}

fn check_climb(step: &ProportionStep<'_>, best: &DVector<f64>) -> Result<(), Fault> {
    let table = ideal_table(step, best.as_slice(), &[])?;
    let mut theta = DVector::from_vec(step.clamped(vec![0.3, 2.5, 0.4, 1.5, 3.0, 0.6]));
    let value = |theta: &DVector<f64>| step.objective(&table).value(theta);
    let first = value(&theta);
    let mut memory = Vec::new();
    for call in 1..=CALLS {
        let objective = step.objective(&table);
        let proposal = step.optimiser.try_improve(&objective, &theta, &mut memory)?;
        let sound = proposal.len() == theta.len() && proposal.iter().all(|x| x.is_finite());
        ensure(sound, FaultKind::Contract, || {
            let proposal = proposal.as_slice();
            format!("call {call} returned {proposal:?} for {} finite coordinates", theta.len())
        })?;
        let proposal = objective.clamp(proposal);
        let (before, after) = (value(&theta), value(&proposal));
        let rounding = 1e-9 * before.abs();
        ensure(after >= before - rounding, FaultKind::Update, || {
            format!(
                "call {call} stepped downhill, from {before} to {after}; the objective is to be \
                 raised, so return `start` if no better point is found"
            )
        })?;
        theta = proposal;
    }
    let climbed = (value(&theta) - first) / (value(best) - first);
    ensure(climbed > NEARLY_ALL, FaultKind::Update, || {
        format!("{CALLS} calls climbed only {:.0}% of the way to the maximum", 100.0 * climbed)
    })
}
