//! The search for the best optimum: [`starts`] are made, they [`race`], the leader is improved by
//! [`moves`], and the winner runs to the [`finish`] on all the rows.

mod candidate;
mod finish;
mod memory;
mod moves;
mod numbering;
mod observers;
mod outliers;
mod race;
mod regroup;
mod settings;
mod starts;
mod subsample;

pub use candidate::StartRecord;
pub(crate) use candidate::earned_objective;
use candidate::{Candidate, Origin};
pub(crate) use finish::{Finished, Outcome};
use observers::Observers;
use regroup::Groups;
pub(crate) use settings::Settings;

use crate::density::Density;
use crate::em::{Approximation, Mixture, Problem, State};
use crate::error::Result;
use crate::init::{self, Labels, Numbering, StandardisedRows};

/// Runs whose objectives differ by less than this a row count as having found the same optimum.
pub(crate) const SAME_OPTIMUM: f64 = 1e-4;

/// The whole search. `neighbours` are fits with other numbers of clusters, and `row_weight` is the
/// weight that counts as one row.
pub(crate) fn run<D: Density>(
    problem: &Problem<'_, D>,
    settings: &Settings,
    row_weight: f64,
    given: Option<State<D::Component>>,
    neighbours: &[Mixture<'_, D>],
) -> Result<Finished<D::Component>> {
    let observers = &Observers::new(&settings.observers);
    let is_next =
        |other: &Mixture<'_, D>| other.components.len().abs_diff(problem.n_clusters()) == 1;
    let has_neighbours = neighbours.iter().any(is_next);
    let settings = &match given {
        Some(_) => settings.beside_given(),
        None if has_neighbours => settings.beside_neighbours(),
        None => settings.clone(),
    };
    memory::check(problem, settings)?;
    // A given start promises a fit that is no worse, which estimates could not keep.
    let approximates = given.is_none() && (settings.refines() || has_neighbours);
    let given = given.map(|state| Candidate::new(Origin::Given, Ok(state), settings));
    let mut candidates = Vec::from_iter(given);
    let has_rivals = settings.n_starts() + settings.initialisers.len() > 0 || settings.refines();
    if !candidates.is_empty() && !has_rivals {
        return Outcome::of(candidates, 0.0)?.finish(problem, settings, observers);
    }

    let sample = subsample::if_many(problem.data, problem.n_clusters(), settings.seed)?;
    let data = sample.as_ref().unwrap_or(problem.data);
    let search = Search {
        problem: &Problem { data, ..problem.clone() },
        standardised: StandardisedRows::new(data, problem.summary)?,
        settings,
        observers,
        row_weight: row_weight * problem.data.n_rows() as f64 / data.n_rows() as f64,
        approximates,
        has_neighbours,
    };
    candidates.extend(search.starts());
    candidates.extend(neighbours.iter().flat_map(|neighbour| search.starts_from(neighbour)));
    let mut outcome = search.best_of(candidates)?;
    if problem.density.describe().absorbs_outliers()
        && settings.refines()
        && !observers.is_stopped()
    {
        // This second search is an extra, so its failure is not the fit's.
        outcome = outliers::search_without(&search, &outcome).ok().flatten().unwrap_or(outcome);
    }
    if sample.is_some() || outcome.run.is_approximate() {
        outcome.run = outcome.run.restarted_at(outcome.run.state.clone());
    }
    outcome.finish(problem, settings, observers)
}

struct Search<'a, D: Density> {
    problem: &'a Problem<'a, D>,
    standardised: StandardisedRows,
    settings: &'a Settings,
    observers: &'a Observers<'a>,
    /// The weight that counts as one row.
    row_weight: f64,
    /// Whether the runs take the cheaper E-step, where the rows allow it.
    approximates: bool,
    /// Whether a fit at K − 1 or K + 1 is among the starts.
    has_neighbours: bool,
}

impl<D: Density> Search<'_, D> {
    fn best_of(
        &self,
        mut candidates: Vec<Candidate<D::Component>>,
    ) -> Result<Outcome<D::Component>> {
        if candidates.len() > 1 || self.settings.refines() {
            self.race(&mut candidates, 0, f64::NEG_INFINITY);
        }
        if self.settings.refines() && self.problem.n_clusters() > 1 {
            self.refine(&mut candidates);
        }
        Outcome::of(candidates, self.margin())
    }

    fn in_time(&self) -> bool {
        self.problem.proportions.shape.uses_time()
    }

    fn groups(&self, labels: &[usize], k: usize) -> Groups<'_> {
        Groups::new(&self.standardised, labels, k, self.in_time())
    }

    /// A run that begins at the partition `labels`.
    fn candidate(
        &self,
        origin: Origin,
        labels: Result<Labels>,
        numbering: Numbering,
    ) -> Candidate<D::Component> {
        let state =
            |labels| init::state_from(self.problem, &self.standardised.order, labels, numbering);
        let candidate = Candidate::new(origin, labels.and_then(state), self.settings);
        let approximation = self.approximates.then(|| Approximation::of(self.problem)).flatten();
        Candidate { run: candidate.run.map(|run| run.approximated(approximation)), ..candidate }
    }

    /// The difference in objective within which two runs are level.
    fn margin(&self) -> f64 {
        SAME_OPTIMUM * self.problem.data.total_weight()
    }
}
