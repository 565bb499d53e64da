//! The paper's protocol: run every method over a range of K, then score it against the labels.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::rival::{Rival, partitions};
use super::{Comparison, Method, Reading};
use crate::data::Dataset;
use crate::density::Density;
use crate::error::{Error, Result, check_length, require};
use crate::init::Labels;
use crate::metrics::{adjusted_rand_index, score_onsets};
use crate::model::{Builder, MixtureModel};
use crate::proportion::Proportions;

/// The default window, in spans: about the paper's ±0.5 s on its 70 s recordings.
const WINDOW_SHARE: f64 = 0.007;

/// Compares a model with the [`Rival`]s on labelled rows. No method sees the labels.
///
/// A row of weight 0 is not scored; every other row counts once.
#[derive(Clone, Debug)]
#[must_use]
pub struct Benchmark {
    labels: Vec<Option<usize>>,
    true_onsets: Option<Vec<f64>>,
    window: Option<f64>,
    rivals: Vec<Rival>,
}

/// What the scores need of one fit, free of the model's types.
struct Found {
    k: usize,
    labels: Labels,
    tau: Vec<f64>,
    appears: Vec<f64>,
    handovers: Vec<f64>,
}

impl Found {
    fn by<D: Density, P: Proportions>(model: &MixtureModel<D, P>, data: &Dataset) -> Result<Self> {
        let (k, mut labels) = (model.n_clusters(), Vec::with_capacity(data.n_rows()));
        model.for_each_assignment(data, |row| {
            labels.push(if row.is_noise() { k } else { row.cluster });
            Ok::<_, Error>(())
        })?;
        let handovers = model.handovers().iter().map(|handover| handover.time).collect();
        Ok(Self { k, labels, tau: model.tau(), appears: model.appears(), handovers })
    }
}

impl Benchmark {
    /// From each row's true class, with `None` where it is unknown.
    pub fn new(labels: impl IntoIterator<Item = impl Into<Option<usize>>>) -> Self {
        let labels = labels.into_iter().map(Into::into).collect();
        Self { labels, true_onsets: None, window: None, rivals: Rival::ALL.to_vec() }
    }

    /// Sets the true onsets, the first class's included; by default, each label's earliest time.
    pub fn true_onsets(self, times: impl AsRef<[f64]>) -> Self {
        Self { true_onsets: Some(times.as_ref().to_vec()), ..self }
    }

    /// Sets how far from a true onset an estimate may lie; by default, 0.7% of the time span.
    pub fn window(self, window: f64) -> Self {
        Self { window: Some(window), ..self }
    }

    /// Sets the rivals; by default, [all](Rival::ALL).
    pub fn rivals(self, rivals: impl AsRef<[Rival]>) -> Self {
        Self { rivals: rivals.as_ref().to_vec(), ..self }
    }

    /// [Sweeps](Builder::sweep) `model` over `ks`, and runs the rivals on the same features with
    /// the same preprocessing, seed and threads.
    pub fn run<D: Density, P: Proportions + Clone>(
        &self,
        model: &Builder<D, P>,
        data: &Dataset,
        ks: RangeInclusive<usize>,
    ) -> Result<Comparison> {
        data.require_complete("the comparison with other methods")?;
        let truth = self.truth(data)?;
        let sweep = model.sweep(data, ks)?;
        let found: Vec<Found> =
            sweep.fits().iter().map(|fit| Found::by(fit, data)).collect::<Result<_>>()?;
        let recurring: Vec<f64> = sweep.onsets(truth.window)?.iter().map(|at| at.time).collect();
        let features = sweep.fits()[0].prepare(data)?;
        // An observer may have ended the sweep early.
        let ks = found[0].k..=found[found.len() - 1].k;
        let (rivals, seed) = (&self.rivals, model.settings.seed);
        let partitions = model.settings.install(|| partitions(rivals, &features, ks, seed))?;
        truth.compare(rivals, &partitions, &found, &recurring)
    }

    /// Also makes every check that it can before the long work begins.
    fn truth<'a>(&'a self, data: &'a Dataset) -> Result<Truth<'a>> {
        check_length("labels (one a row)", data.n_rows(), self.labels.len())?;
        self.rivals.iter().try_for_each(|rival| rival.check_size(data))?;
        let times = data.times().ok_or_else(|| {
            Error::Unsupported("the rows have no times to score onsets in; give each a time".into())
        })?;
        let mut order = data.time_order();
        order.retain(|&row| data.weight(row) > 0.0);
        let (&first, &last) = order.first().zip(order.last()).ok_or(Error::NoRows)?;

        let firsts = first_times(times, &order, |row| self.labels[row]);
        require(firsts.len() > 1, "the number of distinct labels", firsts.len(), "at least 2")?;
        let (k, mut onsets) = (firsts.len(), self.true_onsets.clone().unwrap_or(firsts));
        onsets.sort_by(f64::total_cmp);
        // Of two classes that begin together, only one could ever be found.
        onsets.dedup();
        let window = self.window.unwrap_or(WINDOW_SHARE * (times[last] - times[first]));
        score_onsets(&[], &onsets, window)?;
        Ok(Truth { labels: &self.labels, times, order, k, onsets, window })
    }
}

/// The time of each cluster's first row, among the rows of `order`.
fn first_times(
    times: &[f64],
    order: &[usize],
    cluster: impl Fn(usize) -> Option<usize>,
) -> Vec<f64> {
    let mut seen = BTreeSet::new();
    let is_first = |&&row: &&usize| cluster(row).is_some_and(|cluster| seen.insert(cluster));
    order.iter().filter(is_first).map(|&row| times[row]).collect()
}

struct Truth<'a> {
    labels: &'a [Option<usize>],
    times: &'a [f64],
    /// The rows that are scored, from earliest to latest.
    order: Vec<usize>,
    k: usize,
    onsets: Vec<f64>,
    window: f64,
}

impl Truth<'_> {
    fn compare(
        self,
        rivals: &[Rival],
        partitions: &[Vec<Labels>],
        fits: &[Found],
        recurring: &[f64],
    ) -> Result<Comparison> {
        let ks: Vec<usize> = fits.iter().map(|fit| fit.k).collect();
        let near_truth = |k: &usize| (self.k - 1..=self.k + 2).contains(k);
        let anywhere = !ks.iter().any(near_truth);
        let ari_ks: Vec<usize> = ks.iter().copied().filter(|k| anywhere || near_truth(k)).collect();

        let method = |name, results: Vec<(&Labels, Vec<f64>)>| -> Result<Method> {
            let (labels, onsets_by_k): (Vec<_>, Vec<_>) = results.into_iter().unzip();
            let ari_by_k: Vec<f64> =
                labels.into_iter().map(|labels| self.ari(labels)).collect::<Result<_>>()?;
            let ari = ari_ks.iter().map(|k| ari_by_k[k - ks[0]]).sum::<f64>() / ari_ks.len() as f64;
            let score = score_onsets(&onsets_by_k.concat(), &self.onsets, self.window)?;
            Ok(Method { name, score, ari, ari_by_k, onsets_by_k })
        };
        let mut methods = Vec::new();
        for (rival, partitions) in rivals.iter().zip(partitions) {
            let results =
                partitions.iter().zip(&ks).map(|(labels, &k)| (labels, self.first_rows(labels, k)));
            methods.push(method(rival.name(), results.collect())?);
        }
        let results = fits.iter().map(|fit| (&fit.labels, self.onsets_of(fit)));
        methods.push(method("gmmseq", results.collect())?);

        let readings = self.readings(fits, recurring)?;
        let Self { k: true_k, onsets: true_onsets, window, .. } = self;
        Ok(Comparison { methods, readings, ks, true_k, ari_ks, true_onsets, window })
    }

    fn readings(&self, fits: &[Found], recurring: &[f64]) -> Result<Vec<Reading>> {
        if fits[0].appears.is_empty() {
            return Ok(Vec::new());
        }
        let appears = fits.iter().flat_map(|fit| fit.appears.clone()).collect();
        let handovers = fits.iter().flat_map(|fit| self.after_start(&fit.handovers)).collect();
        let reading = |(name, times): (_, Vec<f64>)| {
            Ok(Reading { name, score: score_onsets(&times, &self.onsets, self.window)? })
        };
        let recurring = self.after_start(recurring);
        [("appears", appears), ("handovers", handovers), ("recurring", recurring)]
            .into_iter()
            .map(reading)
            .collect()
    }

    fn ari(&self, found: &[usize]) -> Result<f64> {
        let pair = |&row: &usize| Some((self.labels[row]?, found[row]));
        let (truth, found): (Vec<_>, Vec<_>) = self.order.iter().filter_map(pair).unzip();
        adjusted_rand_index(&truth, &found)
    }

    /// Noise, which has the label `k`, has no onset.
    fn first_rows(&self, labels: &[usize], k: usize) -> Vec<f64> {
        first_times(self.times, &self.order, |row| Some(labels[row]).filter(|&label| label < k))
    }

    /// The paper counts the first cluster's onset, at the start of the recording.
    fn after_start(&self, times: &[f64]) -> Vec<f64> {
        [&[self.times[self.order[0]]], times].concat()
    }

    fn onsets_of(&self, fit: &Found) -> Vec<f64> {
        let mut onsets = if !fit.tau.is_empty() {
            self.after_start(&fit.tau)
        } else if !fit.appears.is_empty() {
            fit.appears.clone()
        } else {
            self.first_rows(&fit.labels, fit.k)
        };
        onsets.sort_by(f64::total_cmp);
        onsets
    }
}
