//! What a stream that starts from a saved model adds: the kinds, and jumps in activity.

use serde::{Deserialize, Serialize};

use super::Event;
use super::learner::Learner;
use crate::activity::rate;
use crate::density::Density;
use crate::model::MixtureModel;
use crate::proportion::Proportions;

/// The rate is tested over this many of the latest rows at most.
const REMEMBERED: usize = 1000;
/// It is tested once these have grown by this part, and by this many rows at least.
const TEST_EVERY: (usize, usize) = (20, 8);
/// A steady stream is tested again and again, so each test is stricter than that of a whole file.
const LEVEL: f64 = 0.005;

#[derive(Clone, Debug)]
pub(super) struct Watch<D: Density, P> {
    /// The model as it was saved.
    pub known: MixtureModel<D, P>,
    pub pace: Pace,
}

/// The times and weights of the rows since the last change of rate.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Pace {
    events: Vec<(f64, f64)>,
    untested: usize,
}

impl Pace {
    pub fn is_sound(&self) -> bool {
        self.untested <= REMEMBERED && self.events.iter().all(|it| it.0.is_finite() && it.1 > 0.0)
    }

    pub fn push(&mut self, time: f64, weight: f64) -> Option<Event> {
        self.events.push((time, weight));
        self.untested += 1;
        if self.untested < (self.events.len() / TEST_EVERY.0).max(TEST_EVERY.1) {
            return None;
        }
        self.untested = 0;
        self.events.drain(..self.events.len().saturating_sub(REMEMBERED));
        self.events.sort_by(|a, b| a.0.total_cmp(&b.0));
        let change = rate::changes(&self.events, LEVEL).into_iter().next()?;
        self.events.retain(|it| it.0 >= change.time);
        change.is_rise().then_some(Event::Activity {
            time: change.time,
            detected_at: time,
            rate_before: change.rate_before,
            rate_after: change.rate_after,
        })
    }
}

impl<D: Density, P: Proportions> Watch<D, P> {
    /// The kind of each of `k` clusters. One that was born, or that has no kind, is a kind alone.
    fn kinds(&self, k: usize) -> Vec<usize> {
        let mut kinds = self.known.kinds().unwrap_or_default();
        let unused = kinds.iter().max().map_or(0, |last| last + 1);
        kinds.extend((unused..).take(k - kinds.len()));
        kinds
    }

    /// Gives the `events` of a step their kinds, and leaves each kind one onset. The first kind was
    /// there from the start.
    pub fn name(&self, learner: &mut Learner<D, P>, events: &mut Vec<Event>) {
        let kinds = self.kinds(learner.model.n_clusters());
        let mut begun = vec![0];
        events.retain_mut(|event| match event {
            Event::Birth { cluster, kind, .. } => {
                *kind = Some(kinds[*cluster]);
                true
            }
            Event::Onset { cluster, kind, .. } => {
                let is_new = !begun.contains(&kinds[*cluster]);
                *kind = Some(kinds[*cluster]);
                begun.push(kinds[*cluster]);
                is_new
            }
            _ => true,
        });
        for (announced, kind) in learner.past.announced.iter_mut().zip(&kinds) {
            *announced |= begun.contains(kind);
        }
        learner.model.transform.clone_from(&self.known.transform);
        learner.model.set_kinds(&kinds);
    }
}
