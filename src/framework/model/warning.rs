//! What a user should know before trusting a fit.

use std::fmt;

use super::{Prepared, StartRecord};
use crate::density::Density;
use crate::em::{Problem, Run, StopReason};

/// A reason for caution; `Display` gives it in plain words. Fields count clusters and rows from
/// 0, and the words from 1.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's text covers its fields")]
pub enum Warning {
    /// EM ended before the objective stopped rising.
    NotConverged { stop: StopReason, iterations: usize },
    /// A feature has one value only.
    ConstantFeature { name: String },
    /// A cluster holds less than a row.
    EmptyCluster { cluster: usize },
    /// A cluster sits on too few rows, or on identical values.
    CollapsedCluster { cluster: usize, rows: f64 },
    /// Every cluster is flat in some direction, so the cause lies in the features.
    FlatFeatures,
    /// A bound holds this parameter of these clusters.
    OnBound { parameter: String, clusters: Vec<usize> },
    /// Outliers are left to the tails, though it would be likelier to give them a cluster.
    OutliersInTails { share: f64 },
    /// Some starts failed.
    FailedStarts { count: usize, first: String },
    /// Priors, held values or known rows keep the clusters from being numbered by appearance.
    OutOfOrder,
    /// The best K of a sweep is the first or last that was tried.
    BestAtEdge { k: usize },
    /// Neighbouring rows resemble each other more than their clusters explain.
    CorrelatedRows { correlation: f64 },
    /// The times of these rows lie far from all the others, and count as the nearer end of those.
    StrayTimes { rows: Vec<usize> },
    /// The weights average less than 1, so the criteria read them as relative.
    RelativeWeights { total: f64, rows: usize },
    /// The starting model's onsets of these clusters lay outside the span, and began at its ends.
    StartOutsideSpan { clusters: Vec<usize> },
    /// The optimiser could not improve the proportions at the last iteration.
    OptimiserFailed { cause: String },
    /// This `share` of the rows of a kind that sets in comes from one channel.
    OneChannel { kind: usize, channel: u32, share: f64 },
    /// A kind sets in where the threshold or the gain, in the column `name`, was changed.
    SettingChanged { kind: usize, name: String, from: f64, to: f64 },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotConverged { stop, iterations } => {
                let remedy = match stop {
                    StopReason::Interrupted => "run it again to its end",
                    _ => "raise the limit (--max-iter) or the tolerance (--tol)",
                };
                write!(f, "the fit has not converged: it was {stop} after {iterations} iterations; {remedy}")
            }
            Self::ConstantFeature { name } => write!(
                f,
                "the feature `{name}` is constant: it separates nothing and inflates the log-likelihood; list only \
                 the others (--features)"
            ),
            Self::EmptyCluster { cluster } => write!(f, "cluster {} is empty; ask for fewer clusters (-k)", cluster + 1),
            Self::CollapsedCluster { cluster, rows } => write!(
                f,
                "cluster {} has collapsed: its {rows:.0} rows are too few or too alike to give it a spread in \
                 every direction, which inflates the log-likelihood; try fewer clusters (-k), compressing features \
                 that span decades (--asinh, a logarithm that takes zeros), or leaving out features that repeat \
                 others (--features)",
                cluster + 1
            ),
            Self::FlatFeatures => f.write_str(
                "every cluster has collapsed in some direction, as when a feature repeats others; that inflates \
                 the log-likelihood, so leave such features out (--features) or reduce them by PCA (--standardise \
                 --pca 0.999)",
            ),
            Self::OnBound { parameter, clusters } => {
                let clusters = numbered("cluster", clusters);
                write!(f, "`{parameter}` is on a bound in {clusters}: read it as a limit, not an estimate")
            }
            Self::OutliersInTails { share } => write!(
                f,
                "{:.1}% of the rows are scattered outliers, and are left to the tails; a likelier fit spends a \
                 cluster on them, and a noise component (--noise) would describe them better",
                100.0 * share
            ),
            Self::FailedStarts { count, first } => {
                write!(f, "{count} of the starts failed, and the rest went on; the first with: {first}")
            }
            Self::OutOfOrder => f.write_str(
                "the clusters do not appear in the order of their numbers, which priors, held values or known rows fix",
            ),
            Self::BestAtEdge { k } => write!(f, "the best K, {k}, is at the edge of the range; widen the range (-k)"),
            Self::CorrelatedRows { correlation } => write!(
                f,
                "neighbouring rows are correlated ({correlation:.2} within clusters), as after a moving median, so \
                 this criterion will overcount clusters; --criterion cbic and `mixseq onsets` allow for that"
            ),
            Self::StrayTimes { rows } => write!(
                f,
                "the time of {} lies far from all the others, and is read as the nearer end of those; correct it, \
                 or remove the row",
                numbered("row", rows)
            ),
            Self::RelativeWeights { total, rows } => write!(
                f,
                "the weights of the {rows} rows sum to {}, so they are read as relative: the criteria scale them \
                 to average 1; if they stand for more rows, multiply them to sum to that number",
                *total as f32
            ),
            Self::StartOutsideSpan { clusters } => write!(
                f,
                "the starting model's onset of {} lies outside the span of these rows, and was moved to its \
                 nearer end; to keep it, set a span that covers it",
                numbered("cluster", clusters)
            ),
            Self::OneChannel { kind, channel, share } => write!(
                f,
                "{:.0}% of kind {} comes from channel {channel}, so it may be that sensor's noise or coupling, or a \
                 source close to it; see whether the other channels show it (--channel)",
                100.0 * share,
                kind + 1
            ),
            Self::SettingChanged { kind, name, from, to } => write!(
                f,
                "kind {} sets in where the threshold or gain `{name}` changes from {from} to {to}, so it may be only \
                 what the instrument then records; keep the hits that either setting records (--where), or one \
                 side of the change (--from, --until)",
                kind + 1
            ),
            Self::OptimiserFailed { cause } => write!(
                f,
                "the optimiser gave up, so the proportions may be short of their best ({cause}); try another \
                 (--optimiser)"
            ),
        }
    }
}

/// `row 3` or `rows 3, 7`, for places counted from 0.
fn numbered(noun: &str, places: &[usize]) -> String {
    let numbers: Vec<_> = places.iter().map(|place| (place + 1).to_string()).collect();
    let plural = if numbers.len() > 1 { "s" } else { "" };
    format!("{noun}{plural} {}", numbers.join(", "))
}

/// As its words.
impl serde::Serialize for Warning {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

pub(super) fn collect<D: Density>(
    problem: &Problem<'_, D>,
    run: &Run<D::Component>,
    stop: StopReason,
    starts: &[StartRecord],
    prepared: &Prepared<'_>,
    in_order: bool,
) -> Vec<Warning> {
    let mut warnings = Vec::new();
    if stop != StopReason::Converged {
        warnings.push(Warning::NotConverged { stop, iterations: run.history.len() });
    }
    warnings.extend(run.optimiser_failure.clone().map(|cause| Warning::OptimiserFailed { cause }));
    for (j, name) in problem.data.feature_names().iter().enumerate() {
        warnings.extend(
            problem.summary.is_constant(j).then(|| Warning::ConstantFeature { name: name.clone() }),
        );
    }
    warnings.extend(of_rows(problem, prepared));

    let mut held: Vec<(String, Vec<usize>)> = Vec::new();
    let mut hold = |name: &str, cluster| match held.iter_mut().find(|(other, _)| other == name) {
        Some((_, clusters)) => clusters.push(cluster),
        None => held.push((name.to_owned(), vec![cluster])),
    };
    let step = &problem.proportions;
    for (cluster, (component, weight)) in run.state.components.iter().zip(&run.weights).enumerate()
    {
        let rows = weight / prepared.row_weight();
        if rows < 0.5 {
            warnings.push(Warning::EmptyCluster { cluster });
        } else if problem.collapse(component, rows).is_some() {
            warnings.push(Warning::CollapsedCluster { cluster, rows });
        }
        problem.density.on_bounds(component).iter().for_each(|name| hold(name, cluster));
        let slots = cluster.checked_sub(1).map_or(&[][..], |row| &step.layout.slots[row]);
        for (&at, parameter) in slots.iter().zip(&step.layout.per_cluster) {
            if step.is_on_bound(&run.state.theta, at) {
                hold(parameter.name(), cluster);
            }
        }
    }
    let is_collapse = |warning: &Warning| matches!(warning, Warning::CollapsedCluster { .. });
    let (k, d) = (run.weights.len(), problem.data.n_features());
    let rows_suffice = problem.data.n_rows() > 2 * k * (d + 1);
    if k > 1 && rows_suffice && warnings.iter().filter(|w| is_collapse(w)).count() == k {
        warnings.retain(|warning| !is_collapse(warning));
        warnings.push(Warning::FlatFeatures);
    }
    warnings.extend(
        held.into_iter().map(|(parameter, clusters)| Warning::OnBound { parameter, clusters }),
    );

    let errors: Vec<&String> =
        starts.iter().filter(|start| !start.is_move()).flat_map(|start| &start.error).collect();
    warnings.extend(
        errors
            .first()
            .map(|&first| Warning::FailedStarts { count: errors.len(), first: first.clone() }),
    );
    warnings.extend((!in_order).then_some(Warning::OutOfOrder));
    warnings
}

/// How odd times and weights were read.
fn of_rows<D: Density>(problem: &Problem<'_, D>, prepared: &Prepared<'_>) -> Vec<Warning> {
    /// Weights that were scaled to average 1 and then rounded fall short by less than this.
    const ROUNDING: f64 = 1e-3;
    let (data, step) = (problem.data, &problem.proportions);
    let mut warnings = Vec::new();
    let times = data.times().filter(|_| step.shape.uses_time()).unwrap_or_default();
    let strays = (0..times.len()).filter(|&i| step.layout.timeline.is_stray(times[i]));
    let rows: Vec<usize> = strays.map(|i| prepared.given_row(i)).collect();
    if !rows.is_empty() {
        warnings.push(Warning::StrayTimes { rows });
    }
    if prepared.row_weight() < 1.0 - ROUNDING {
        warnings.push(Warning::RelativeWeights { total: data.total_weight(), rows: data.n_rows() });
    }
    warnings
}
