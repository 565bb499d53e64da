//! The result of a comparison: the paper's table, and what lies behind it.

use std::fmt;

use serde::Serialize;

use crate::metrics::OnsetScore;

/// What a [`Benchmark`](super::Benchmark) found. `Display` gives the paper's table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The rivals in the order asked for, then `gmmseq`.
    pub methods: Vec<Method>,
    /// GMMSEQ's onsets read from π(t) in place of τ; empty if its proportions ignore time.
    pub readings: Vec<Reading>,
    /// The numbers of clusters that were fitted.
    pub ks: Vec<usize>,
    /// The number of distinct labels.
    pub true_k: usize,
    /// The K that [`Method::ari`] averages over: as in the paper, those from one below
    /// [`true_k`](Self::true_k) to two above; or all, if none of those was fitted.
    pub ari_ks: Vec<usize>,
    /// The times that estimates were scored against, rising.
    pub true_onsets: Vec<f64>,
    /// How far from a true onset an estimate may lie.
    pub window: f64,
}

/// One line of the table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Method {
    /// A [`Rival::name`](super::Rival::name), or `gmmseq`.
    pub name: &'static str,
    /// The precision, recall and entropy of the onsets of all K together.
    #[serde(flatten)]
    pub score: OnsetScore,
    /// The mean adjusted Rand index over [`Comparison::ari_ks`].
    pub ari: f64,
    /// The adjusted Rand index at each of [`Comparison::ks`].
    pub ari_by_k: Vec<f64>,
    /// The onsets at each of [`Comparison::ks`], rising. A rival's are the times of its clusters'
    /// first rows. GMMSEQ's are the start of the recording and each τ; a model without τ gives
    /// `appears`, and one without time its first rows.
    pub onsets_by_k: Vec<Vec<f64>>,
}

/// Another way to read onsets from the same GMMSEQ fits. Each includes the start of the recording.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reading {
    /// [`appears`](crate::MixtureModel::appears) or [`handovers`](crate::MixtureModel::handovers)
    /// of all K together, or the handovers that are [`recurring`](crate::select::Sweep::onsets).
    pub name: &'static str,
    /// Their precision, recall and entropy.
    #[serde(flatten)]
    pub score: OnsetScore,
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scores = |OnsetScore { precision, recall, entropy }| {
            format!("{precision:>9.3}  {recall:>6.3}  {entropy:>7.3}")
        };
        writeln!(f, "method            precision  recall  entropy     ARI")?;
        for Method { name, score, ari, .. } in &self.methods {
            writeln!(f, "{name:<16}  {}  {ari:>6.3}", scores(*score))?;
        }
        if !self.readings.is_empty() {
            writeln!(f, "\ngmmseq, with its onsets read from the proportions:")?;
        }
        for Reading { name, score } in &self.readings {
            writeln!(f, "{name:<16}  {}", scores(*score))?;
        }

        write!(f, "\nARI at K        ")?;
        self.ks.iter().try_for_each(|k| write!(f, " {k:>6}"))?;
        for Method { name, ari_by_k, .. } in &self.methods {
            write!(f, "\n{name:<16}")?;
            ari_by_k.iter().try_for_each(|ari| write!(f, " {ari:>6.3}"))?;
        }

        let range = |ks: &[usize]| match ks {
            [first, .., last] => format!("{first}..{last}"),
            _ => ks.iter().map(usize::to_string).collect(),
        };
        let decimals = (2.0 - self.window.log10().floor()).clamp(0.0, 9.0) as usize;
        writeln!(
            f,
            "\n\nThe onsets of K = {} are scored together against {} true ones, within ±{:.decimals$}.",
            range(&self.ks),
            self.true_onsets.len(),
            self.window
        )?;
        writeln!(
            f,
            "The first table's ARI is the mean over K = {}; the labels have {} classes.",
            range(&self.ari_ks),
            self.true_k
        )
    }
}
