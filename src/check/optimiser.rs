//! The check of an optimiser.

use nalgebra::DVector;

use super::proportions::ideal_table;
use super::{Fault, FaultKind, ensure};
use crate::em::ProportionStep;
use crate::optimiser::{Objective, Optimiser};
use crate::proportion::{Layout, SigmoidOnsets, Timeline};

const CALLS: usize = 300;

/// Tests an optimiser on sigmoid proportions whose best parameters are known: that its points are
/// finite, and that repeated calls climb nearly all the way, with a parameter held and without.
pub fn optimiser(optimiser: &impl Optimiser) -> Result<(), Fault> {
    let best = DVector::from_vec(vec![1.0, 3.0, 0.3, 2.5, 3.5, 0.7]);
    for holds in [false, true] {
        let mut step = ProportionStep::plain(
            &SigmoidOnsets,
            Layout::new(&SigmoidOnsets, 3, Timeline::new(0.0, 1.0, 1000.0)),
            optimiser,
        );
        if holds {
            step.bounds[2] = (best[2], best[2]);
        }
        let table = ideal_table(&step, best.as_slice())?;
        let mut theta = DVector::from_vec(step.clamped(vec![0.3, 2.5, 0.4, 1.5, 3.0, 0.6]));
        let value = |theta: &DVector<f64>| step.objective(&table).value(theta);
        let (first, peak, mut memory) = (value(&theta), value(&best), Vec::new());
        for call in 1..=CALLS {
            let objective = step.objective(&table);
            let proposal = optimiser.improve(&objective, &theta, &mut memory);
            ensure(
                proposal.len() == theta.len() && proposal.iter().all(|x| x.is_finite()),
                FaultKind::Contract,
                || {
                    format!(
                        "call {call} returned {:?} for {} finite coordinates",
                        proposal.as_slice(),
                        theta.len()
                    )
                },
            )?;
            let proposal = objective.clamp(proposal);
            if value(&proposal) > value(&theta) {
                theta = proposal;
            }
        }
        let climbed = (value(&theta) - first) / (peak - first);
        ensure(climbed > 0.98, FaultKind::Update, || {
            format!(
                "{CALLS} calls climbed {:.0}% of the way to the maximum; the objective is to be raised, not lowered",
                100.0 * climbed
            )
        })?;
    }
    Ok(())
}
