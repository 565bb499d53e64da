//! What does not go together, as far as that shows without the rows.

use std::ops::RangeInclusive;

use super::Spec;
use super::error::{Result, SpecError, unsuited, usage};
use super::field::Clusters;
use super::setting::Task;
use crate::baseline::MAX_WARD_ROWS;
use crate::error::{Error, check_non_negative, require};

/// What `Fit::bootstrap` takes, which it can say only after the fit.
const REPLICATES: RangeInclusive<usize> = 20..=1_000_000;

impl Spec {
    /// Refuses options that do not go together or do not suit `task`, before any file is read.
    ///
    /// # Errors
    /// With the first such option.
    pub fn check(&self, task: Task) -> Result {
        if let Some((idle, _)) = self.given().find(|(it, _)| !it.tasks.contains(&task)) {
            return usage(format!("`{}` takes no --{}; leave it out", task.name(), idle.flag()));
        }
        self.check_pairs()?;
        if self.alpha.is_some_and(|level| !(level > 0.0 && level < 1.0)) {
            return usage("--alpha is a level; write a number between 0 and 1, such as 0.05");
        }
        if let Some(count) = self.bootstrap {
            require(REPLICATES.contains(&count), "--bootstrap", count, "between 20 and a million")?;
        }
        if let Some(window) = self.window {
            check_non_negative("the window", window).map_err(|error| self.explain(error))?;
        }
        match task {
            Task::Onsets if self.range().is_none() && self.known.is_some() => {
                return usage(KNOWN_NEEDS_K);
            }
            Task::Onsets if self.range().is_none() => {}
            Task::Onsets | Task::Fit => self.k().map(drop)?,
            Task::Select | Task::Compare => self.ks().map(drop)?,
            Task::Stream => self.stream_shape().map(drop)?,
            Task::Predict | Task::Inspect | Task::Hits => return Ok(()),
        }
        match task {
            Task::Select => {
                self.structures().into_iter().try_for_each(|it| self.family(it).map(drop))
            }
            _ => self.family(self.structure()?).map(drop),
        }
    }

    pub(super) fn check_pairs(&self) -> Result {
        let flag = |name: &str| name.replace('_', "-");
        for (setting, _) in self.given() {
            let own = setting.flag();
            if let Some(other) = setting.needs.filter(|other| self.get(other).is_none()) {
                return usage(format!("--{own} needs --{}", flag(other)));
            }
            if let Some(other) = setting.excludes.iter().find(|other| self.get(other).is_some()) {
                return usage(format!("--{own} does not go with --{}; leave one out", flag(other)));
            }
            if setting.is_saved && self.start_from.is_some() {
                return usage(format!(
                    "--start-from takes the model's density and preparation, so it does not go with --{own}; leave one out"
                ));
            }
        }
        Ok(())
    }

    /// The numbers of clusters that are asked for, or that a saved model or a prior implies.
    pub(super) fn range(&self) -> Option<RangeInclusive<usize>> {
        let of_start = self.saved().map(|model| model.n_clusters());
        let of_prior = (!self.onset_prior.is_empty()).then(|| self.onset_prior.len() + 1);
        let implied = of_start.or(of_prior).map(|k| k..=k);
        self.clusters.map(|Clusters(first, last)| first..=last).or(implied)
    }

    /// The numbers of clusters of a sweep.
    pub(super) fn ks(&self) -> Result<RangeInclusive<usize>> {
        let Some(ks) = self.range() else {
            return usage("give the numbers of clusters to try, such as -k 4..14 (--clusters)");
        };
        match (self.saved().map(|model| model.n_clusters()), *ks.start(), *ks.end()) {
            (Some(_), first, last) if first != last => {
                usage("--start-from has one K, and -k a range; use `mixseq fit`")
            }
            (Some(own), k, _) if own != k => {
                unsuited(format!("--start-from gives {own} clusters, but -k is {k}; leave -k out"))
            }
            (_, first, last) if first != last && !self.onset_prior.is_empty() => usage(
                "--onset-prior lists clusters 2..K, so it needs a single K; leave it out, or use `mixseq fit`",
            ),
            _ => Ok(ks),
        }
    }

    /// The number of clusters of a single fit.
    pub(super) fn k(&self) -> Result<usize> {
        match self.range().map(RangeInclusive::into_inner) {
            None => usage(
                "`fit` needs the number of clusters, such as -k 4 (--clusters); `mixseq onsets FILE` chooses it, and lists the onsets that have evidence",
            ),
            Some((first, last)) if first != last => {
                usage("-k is a range, which is for `mixseq select`; give one number")
            }
            Some(_) => Ok(*self.ks()?.start()),
        }
    }

    /// An error of the library, with the option that mends it where there is one.
    pub fn explain(&self, error: impl Into<SpecError>) -> SpecError {
        match error.into() {
            SpecError::Model(Error::InvalidSetting { name, value, mut requirement }) => {
                if let Some((setting, _)) = self.given().find(|(it, _)| it.called == name) {
                    requirement += &format!(" (--{})", setting.flag());
                }
                Error::InvalidSetting { name, value, requirement }.into()
            }
            SpecError::Model(error @ Error::TooLarge { limit: MAX_WARD_ROWS, .. }) => {
                SpecError::Input(format!("{error}, or add --without ward"))
            }
            error => error,
        }
    }
}

pub(super) const KNOWN_NEEDS_K: &str =
    "--known refers to the clusters by number or by name, so it needs -k";
