//! From raw rows to the onsets that have evidence, with no K and no settings.
//!
//! ```
//! use mixseq::{Gaussian, MixtureModel, SigmoidOnsets};
//!
//! let (data, _) = mixseq::paper::draw(1);
//! let found = MixtureModel::<Gaussian, SigmoidOnsets>::onsets(&data)?;
//! assert_eq!(found.onsets().len(), 3);
//! println!("{found}");
//! # Ok::<(), mixseq::Error>(())
//! ```
//!
//! [`OnsetSearch`] has the settings, and takes any density and proportion model.

mod clusters;
mod covariance;
mod decision;
mod notes;
mod odd_cells;
mod search;
mod seeds;
mod timeless;
mod transform;
mod words;

use decision::Decision;
pub use search::OnsetSearch;
#[cfg(any(feature = "io", feature = "report"))]
pub(crate) use words::{listed, p_value_text, share_text};

use crate::data::Dataset;
use crate::density::{Density, Gaussian};
use crate::error::Result;
use crate::evidence::{Change, Evidence, Onset};
use crate::model::{Fit, MixtureModel, Warning};
use crate::proportion::{Proportions, SigmoidOnsets};

/// The key of a model's metadata under which each cluster's kind is kept.
const KINDS: &str = "kinds";

/// The answer of a search for onsets, with the fit behind it. `Display` gives it in words.
#[derive(Clone, Debug)]
pub struct Onsets<D: Density = Gaussian, P = SigmoidOnsets> {
    fit: Fit<D, P>,
    evidence: Evidence,
    alpha: f64,
    decisions: Vec<Decision>,
    /// How odd rows were read, which calls for no caution here.
    readings: Vec<Warning>,
    /// The time and feature of each wild value, whose row was set aside.
    wild: Vec<(f64, String)>,
    gaps: Vec<odd_cells::Gap>,
}

impl<D: Density + Default, P: Proportions + Clone + Default> MixtureModel<D, P> {
    /// Finds the onsets in raw rows, with the default settings of an [`OnsetSearch`].
    pub fn onsets(data: &Dataset) -> Result<Onsets<D, P>> {
        OnsetSearch::new(D::default(), P::default()).run(data)
    }
}

impl<D: Density, P: Proportions> MixtureModel<D, P> {
    /// Each cluster's [kind](Onset::kind), if the model comes from a search for onsets.
    pub fn kinds(&self) -> Option<Vec<usize>> {
        let kinds: Vec<usize> = serde_json::from_str(self.metadata(KINDS)?).ok()?;
        let k = self.n_clusters();
        (kinds.len() == k && kinds.iter().all(|&kind| kind <= k)).then_some(kinds)
    }

    pub(crate) fn set_kinds(&mut self, kinds: &[usize]) {
        self.set_metadata(KINDS, format!("{kinds:?}"));
    }
}

impl<D: Density, P: Proportions> Onsets<D, P> {
    fn new(mut fit: Fit<D, P>, evidence: Evidence, alpha: f64, decisions: Vec<Decision>) -> Self {
        let is_reading = |warning: &mut Warning| {
            matches!(
                warning,
                Warning::StrayTimes { .. }
                    | Warning::RelativeWeights { .. }
                    | Warning::ConstantFeature { .. }
            )
        };
        let readings = fit.warnings.extract_if(.., is_reading).collect();
        // The tests do not rest on the parameters of single clusters, which the user did not choose.
        let chose_clusters = decisions.iter().any(|it| matches!(it, Decision::Clusters { .. }));
        fit.warnings.retain(|warning| match warning {
            Warning::OnBound { .. } | Warning::OutOfOrder | Warning::FlatFeatures => false,
            Warning::CollapsedCluster { .. } | Warning::EmptyCluster { .. } => !chose_clusters,
            _ => true,
        });
        fit.set_metadata(KINDS, format!("{:?}", evidence.kinds()));
        Self { fit, evidence, alpha, decisions, readings, wild: Vec::new(), gaps: Vec::new() }
    }

    /// The onsets, in order of time. None is an answer too: no new kind set in.
    pub fn onsets(&self) -> &[Onset] {
        self.evidence.onsets()
    }

    /// Every change with its type, the onsets among them.
    pub fn changes(&self) -> &[Change] {
        self.evidence.changes()
    }

    /// The onsets with each cluster's kind, and the rest of what the tests found.
    pub fn evidence(&self) -> &Evidence {
        &self.evidence
    }

    /// The fit. It takes raw rows.
    pub fn fit(&self) -> &Fit<D, P> {
        &self.fit
    }

    /// The level that the p-values are under.
    pub fn alpha(&self) -> f64 {
        self.alpha
    }

    /// Each row's likeliest [kind](Onset::kind).
    pub fn kinds_of(&self, data: &Dataset) -> Result<Vec<usize>> {
        let mut kinds = Vec::with_capacity(data.n_rows());
        self.fit.for_each_assignment(data, |row| {
            kinds.push(row.kind(self.evidence.kinds()));
            Ok::<_, crate::Error>(())
        })?;
        Ok(kinds)
    }

    /// What was chosen and why, a sentence each: the features, the clusters and the covariance.
    pub fn decisions(&self) -> Vec<String> {
        self.decisions.iter().map(ToString::to_string).collect()
    }

    /// Adds reasons for caution that the fit cannot know of.
    #[cfg(feature = "io")]
    pub(crate) fn warn(&mut self, warnings: Vec<Warning>) {
        self.fit.warnings.extend(warnings);
    }

    /// Reasons for caution, each with a remedy.
    pub fn warnings(&self) -> &[Warning] {
        self.fit.warnings()
    }
}
