//! The check of a regulariser.

use std::ops::RangeInclusive;

use super::{Fault, FaultKind, compare_slope, ensure, random_theta};
use crate::init::random_stream;
use crate::model::{MAX_CLUSTERS, check_count};
use crate::proportion::{Layout, Proportions, Timeline};
use crate::regulariser::Regulariser;

/// Tests a regulariser on `k` clusters of the proportion model `shape`, at random parameters over
/// the `span` of the user's time: its gradient against finite differences, and that it composes.
pub fn regulariser(
    regulariser: &impl Regulariser,
    shape: &impl Proportions,
    k: usize,
    span: RangeInclusive<f64>,
) -> Result<(), Fault> {
    check_count("clusters", k, MAX_CLUSTERS)?;
    let timeline = Timeline::new(*span.start(), *span.end(), 1000.0);
    ensure(timeline.is_sound(), FaultKind::Contract, || "the span must be finite".into())?;
    let (layout, random) = (Layout::new(shape, k, timeline), &mut random_stream(0, 0));
    let penalty = |theta: &[f64], gradient: &mut [f64]| {
        regulariser.penalty(&layout.parameters(theta), gradient)
    };
    for _ in 0..200 {
        let theta = random_theta(shape, &layout, random)?;
        let (mut gradient, mut added) = (vec![0.0; theta.len()], vec![1.0; theta.len()]);
        let value = penalty(&theta, &mut gradient).and(penalty(&theta, &mut added))?;
        let place = || format!("the parameters {:.4?}", layout.in_user_units(&theta));
        ensure(value.is_finite(), FaultKind::Contract, || {
            format!("the penalty is {value} at {}", place())
        })?;

        for (at, (parameter, scale)) in layout.entries().zip(layout.scales()).enumerate() {
            let moved = |x: f64| {
                let theta = [&theta[..at], &[x], &theta[at + 1..]].concat();
                penalty(&theta, &mut vec![0.0; theta.len()]).unwrap_or(f64::NAN)
            };
            compare_slope(gradient[at] * scale, moved, theta[at], || {
                format!(
                    "the slope by {} of cluster {} (times {scale}) at {}",
                    parameter.name(),
                    layout.owners[at].0 + 1,
                    place()
                )
            })?;
            let adds = approx::relative_eq!(
                added[at],
                gradient[at] + 1.0,
                epsilon = 1e-9,
                max_relative = 1e-12
            );
            ensure(adds, FaultKind::Merging, || {
                "`penalty` must add to the gradient, so that regularisers compose".into()
            })?;
        }
    }
    Ok(())
}
