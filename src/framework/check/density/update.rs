//! Whether a density's update maximises Q, and moves the parameters that it counts.

use nalgebra::DVector;
use rand::Rng;

use super::trial::{K, Trial, Weights};
use crate::check::{Fault, FaultKind, ensure};
use crate::density::Density;
use crate::random::random_stream;

/// Enough for an update that only moves towards the maximum to get there.
const UPDATES: usize = 60;
/// The features along which the weights are tilted; a fault shows in any of them.
const TILTED_FEATURES: usize = 4;
/// The Q a row by which an update may stop short of a rival.
const SHORTFALL: f64 = 1e-3;

/// The relative change of the weights to which ln f responds linearly, yet well above its rounding.
const NUDGE: f64 = 1e-4;
/// A response is new if this share of it lies outside the earlier ones.
const NEW_SHARE: f64 = 0.05;
/// A response below this share of ln f is rounding.
const ROUNDING: f64 = 1e-11;
/// Nudges beyond the count, since a random one may fall near the earlier ones.
const SPARE_NUDGES: usize = 6;
/// Each nudge costs four passes, so larger counts are tested only this far.
const MOST_NUDGES: usize = 100;

/// Updates again and again at fixed weights, and returns the last Q.
pub(super) fn climb<D: Density>(
    trial: &Trial<D>,
    components: &mut [D::Component],
    weights: &Weights,
) -> Result<f64, Fault> {
    let mut pass = trial.pass(components, weights)?;
    for update in 1..=UPDATES {
        trial.density.maximise(components, &pass.sums, &trial.summary)?;
        let before = pass.q;
        pass = trial.pass(components, weights)?;
        // The first update may have to move to a held value.
        let excused = update == 1 && trial.density.describe().names_clusters();
        let rounding = 1e-9 * (1.0 + before.abs());
        ensure(excused || pass.q >= before - rounding, FaultKind::Update, || {
            format!(
                "update {update} lowered Q from {before} to {}; it must not, so compare it with \
                 `ln_density`",
                pass.q
            )
        })?;
    }
    Ok(pass.q)
}

/// Components fitted to other weights must not suit these weights better than their own do.
pub(super) fn check_maximum<D: Density>(
    trial: &Trial<D>,
    components: &[D::Component],
    weights: &Weights,
) -> Result<(), Fault> {
    let own = climb(trial, &mut components.to_vec(), weights)?;
    // Up, down, wider and narrower.
    let tilts: [fn(f64) -> f64; 4] = [|z| 0.2 * z, |z| -0.2 * z, |z| 0.1 * z * z, |z| -0.2 * z * z];
    for j in 0..trial.data.n_features().min(TILTED_FEATURES) {
        for tilt in tilts {
            let tilted = |row, k| weights.get(row, k) * tilt(trial.standardised(row, j)).exp();
            let mut rivals = components.to_vec();
            climb(trial, &mut rivals, &trial.weights(tilted))?;
            let rival = trial.pass(&rivals, weights)?.q;
            // A rival that the update keeps is another local maximum, and no fault.
            let margin = SHORTFALL * trial.data.n_rows() as f64;
            let sound = rival <= own + margin || climb(trial, &mut rivals, weights).is_ok();
            ensure(sound, FaultKind::Update, || {
                format!(
                    "the update settles at Q = {own}, but other parameters reach {rival}; it does \
                     not maximise the weighted `ln_density`"
                )
            })?;
        }
    }
    Ok(())
}

/// Compares `n_parameters` with the number of independent ways in which ln f, after an update,
/// responds to the weights. Fewer is no fault, as a bound may hold a parameter; none is.
pub(super) fn check_count<D: Density>(
    trial: &Trial<D>,
    initial: &[D::Component],
    weights: &Weights,
) -> Result<(), Fault> {
    let d = trial.data.n_features();
    let counted = trial.density.n_parameters(K, d);
    let mut directions: Vec<DVector<f64>> = Vec::new();
    let mut random = random_stream(0, 0);
    for _ in 0..(counted + SPARE_NUDGES).min(MOST_NUDGES) {
        let nudges: Vec<f64> =
            (0..K * trial.data.n_rows()).map(|_| random.random_range(-NUDGE..NUDGE)).collect();
        let updated = |sign: f64| {
            let nudged = |row, k| weights.get(row, k) * (1.0 + sign * nudges[row * K + k]);
            ln_f_after_update(trial, initial, &trial.weights(nudged))
        };
        let (up, down) = (updated(1.0)?, updated(-1.0)?);
        let mut response = &up - down;
        let least = (NEW_SHARE * response.norm()).max(ROUNDING * up.norm());
        for direction in &directions {
            response -= direction * direction.dot(&response);
        }
        if response.norm() > least {
            directions.push(response.normalize());
        }
    }

    let moved = directions.len();
    ensure(moved > 0 || counted == 0, FaultKind::Update, || {
        "the update changes nothing, whatever the rows; set the parameters from the sums".into()
    })?;
    ensure(moved <= counted, FaultKind::Count, || {
        format!(
            "`n_parameters` gives {counted} for {K} clusters of {d} features, but the update moves \
             {moved} at least; the criteria would choose too many clusters"
        )
    })
}

fn ln_f_after_update<D: Density>(
    trial: &Trial<D>,
    components: &[D::Component],
    weights: &Weights,
) -> Result<DVector<f64>, Fault> {
    let sums = trial.pass(components, weights)?.sums;
    let mut components = components.to_vec();
    trial.density.maximise(&mut components, &sums, &trial.summary)?;
    Ok(trial.pass(&components, weights)?.ln_f.into())
}
