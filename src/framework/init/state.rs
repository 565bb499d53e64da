//! From a partition of the rows to the parameters at which EM begins.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use rand::Rng;
use rand::seq::IndexedRandom;

use super::standardised::residual_views;
use super::{Labels, StandardisedRows, k_means, random_stream};
use crate::data::fold_blocks;
use crate::density::{Block, Density, Sums};
use crate::em::{
    Approximation, Limits, Problem, ProportionStep, Run, State, TimeTable, consecutive,
};
use crate::error::Result;
use crate::metrics::argmax;
use crate::optimiser::Scoring;
use crate::proportion::{Constant, Layout, Parameter, Rise};
use crate::simd::{self, Column};

/// The points in time on which a partition is summed to fit the proportions.
const KNOTS: usize = 256;

/// Rows with a context cannot be summed, so up to this many stand for them.
const CONTEXT_ROWS: usize = 4096;

/// The share of each group that is spread over all clusters when the proportions are fitted.
const SOFTNESS: f64 = 1e-3;

/// Groups are ordered by this quantile of their times: early, but past a few stray rows.
const ARRIVAL: f64 = 0.05;
/// A cluster's rise is taken to be over by this quantile of its times, and its presence by that.
const SETTLED: f64 = 0.25;
const DEPARTURE: f64 = 0.99;
/// A logistic curve does most of its rising within this many widths.
const WIDTHS_A_RISE: f64 = 4.0;
/// The guessed log-odds against the earlier clusters; beyond these the gradient is too flat to climb.
const GUESSED_ODDS: (f64, f64) = (-10.0, 4.0);

/// The scoring steps from a guess of rising clusters. The flat guess only has to show its promise.
const RISING_STEPS: usize = 30;
const FLAT_STEPS: usize = 2;
/// The gain a row at which those steps end; EM does the rest.
const GUESS_TOLERANCE: f64 = 1e-5;

/// A fit inside a start only has to find the rough partition.
const ROUGH_FIT: Limits = Limits { max_iterations: 30, tolerance: 1e-4 };

/// The iterations of k-means on residuals; that fit does the rest.
const RESIDUAL_ITERATIONS: usize = 5;

/// A gap between knots that is this many times the usual one holds a pause.
const PAUSE: f64 = 4.0;

/// How the groups of a partition become clusters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Numbering {
    /// As they are.
    Given,
    /// By an early quantile of their times, then so as to suit known rows and priors.
    ByTime,
    /// The same, but this group has α = 1.
    First(usize),
}

/// The parameters that fit the partition, which is softened so that EM can still move its borders.
pub(crate) fn state_from<D: Density>(
    problem: &Problem<'_, D>,
    order: &[usize],
    mut labels: Labels,
    numbering: Numbering,
) -> Result<State<D::Component>> {
    if numbering != Numbering::Given {
        let table = tabulate(problem, order, &labels);
        let mut groups: Vec<usize> = (0..problem.n_clusters()).collect();
        groups.sort_by_key(|&group| {
            (numbering != Numbering::First(group), table.quantile(group, ARRIVAL))
        });
        labels = renumbered(&labels, &groups);
        labels = suit_named_clusters(problem, labels);
    }
    for (label, known) in labels.iter_mut().zip(problem.data.known().unwrap_or_default()) {
        *label = known.map_or(*label, |cluster| cluster as usize);
    }
    let theta = fit_proportions(&problem.proportions, tabulate(problem, order, &labels))?;
    Ok(State { components: fit_components(problem, &labels)?.0, theta })
}

/// The labels after `groups[k]` has become cluster k.
fn renumbered(labels: &[usize], groups: &[usize]) -> Labels {
    let mut cluster_of = vec![0; groups.len()];
    groups.iter().enumerate().for_each(|(cluster, &group)| cluster_of[group] = cluster);
    labels.iter().map(|&group| cluster_of[group]).collect()
}

/// Swaps groups until they agree best with the known rows, or else with the density's priors.
fn suit_named_clusters<D: Density>(problem: &Problem<'_, D>, labels: Labels) -> Labels {
    let k = problem.n_clusters();
    let groups = if let Some(known) = problem.data.known() {
        let mut agreement = vec![vec![0.0; k]; k];
        for (&group, cluster) in labels.iter().zip(known) {
            cluster.iter().for_each(|&cluster| agreement[cluster as usize][group] += 1.0);
        }
        best_order(k, |groups| agreement.iter().zip(groups).map(|(row, &group)| row[group]).sum())
    } else if problem.names_clusters() {
        let fitted = |groups: &[usize]| fit_components(problem, &renumbered(&labels, groups));
        best_order(k, |groups| fitted(groups).map_or(f64::MIN, |(_, value)| value))
    } else {
        return labels;
    };
    renumbered(&labels, &groups)
}

/// An order of `0..k` that no swap improves.
pub(crate) fn best_order(k: usize, value: impl Fn(&[usize]) -> f64) -> Vec<usize> {
    let mut order: Vec<usize> = (0..k).collect();
    let (mut best, mut improved) = (value(&order), true);
    while std::mem::take(&mut improved) {
        for (a, b) in (0..k).flat_map(|b| (0..b).map(move |a| (a, b))) {
            order.swap(a, b);
            let swapped = value(&order);
            if swapped > best + 1e-9 * (1.0 + best.abs()) {
                best = swapped;
                improved = true;
            } else {
                order.swap(a, b);
            }
        }
    }
    order
}

/// Each group's first component. One that must borrow rows has too few to start from.
fn initial_components<D: Density>(
    problem: &Problem<'_, D>,
    labels: &[usize],
    borrowed: &[f64],
) -> Result<Vec<D::Component>> {
    let Problem { data, density, summary, .. } = *problem;
    let mut components = vec![density.initial(summary)?; problem.n_clusters()];
    for (group, component) in components.iter_mut().enumerate().filter(|(k, _)| borrowed[*k] == 0.0)
    {
        let members = || (0..labels.len()).filter(|&i| labels[i] == group).collect::<Vec<_>>();
        density.start_from(component, &|| data.select_rows(&members()), summary)?;
    }
    Ok(components)
}

/// Each group's density, and Q₂ less the penalty before the last update.
fn fit_components<D: Density>(
    problem: &Problem<'_, D>,
    labels: &[usize],
) -> Result<(Vec<D::Component>, f64)> {
    let Problem { data, density, .. } = *problem;
    let (k, d) = (problem.n_clusters(), data.n_features());
    let mut sizes = vec![0; k];
    labels.iter().for_each(|&label| sizes[label] += 1);
    // A group too small to have a spread borrows one row's worth from all the rest.
    let borrowed = |size: &usize| if *size <= d + 1 { 1.0 / labels.len() as f64 } else { 0.0 };
    let borrowed: Vec<f64> = sizes.iter().map(borrowed).collect();

    let mut components = match problem.held {
        Some(held) => held.to_vec(),
        None => initial_components(problem, labels, &borrowed)?,
    };
    let mut value = 0.0;
    let context = data.context(&density.context());
    // The second pass takes moments about each group's own centre.
    for _ in 0..2 {
        let leaf = |blocks| {
            let (mut q2, mut sums) = (0.0, Sums::zeros(density, k, d));
            simd::with_scratch(2 * k + context.room(), |scratch| {
                let (room, scratch) = scratch.split_at_mut(context.room());
                let (ln_f, y) = scratch.split_at_mut(k);
                for b in blocks {
                    let (w, labels) = (data.block_weights(b), &labels[data.block_rows(b)]);
                    let x = context.after_features(b, room);
                    let is_present = |k: &usize| borrowed[*k] > 0.0 || labels.contains(k);
                    let present: Vec<usize> = (0..k).filter(is_present).collect();
                    for (own, _) in consecutive(&present) {
                        density.ln_density(&components[own.clone()], x, &mut ln_f[own]);
                    }
                    y.iter_mut()
                        .zip(&borrowed)
                        .for_each(|(y, share)| *y = Column::from_fn(|i| share * w[i]));
                    for (i, &label) in labels.iter().enumerate() {
                        y[label][i] = w[i];
                        q2 += w[i] * ln_f[label][i];
                    }
                    sums.iter_mut().zip(&*y).for_each(|(sums, y)| sums.weight += simd::sum(y));
                    for (own, _) in consecutive(&present) {
                        let block = Block::new(x, &ln_f[own.clone()], &y[own.clone()]);
                        density.accumulate(&components[own.clone()], block, &mut sums[own]);
                    }
                }
            });
            (q2, sums)
        };
        let merge = |(q2, mut sums): (f64, Vec<Sums>), (more, others): (f64, Vec<Sums>)| {
            sums.iter_mut().zip(&others).for_each(|(sums, other)| sums.blend(1.0, 1.0, other));
            (q2 + more, sums)
        };
        let (q2, sums) = fold_blocks(data.n_blocks(), leaf, merge);
        value = q2 - density.penalty(&components);
        problem.maximise(&mut components, &sums)?;
    }
    Ok((components, value))
}

fn rescaled_time<D: Density>(problem: &Problem<'_, D>, row: usize) -> f64 {
    let step = &problem.proportions;
    let times = problem.data.times().filter(|_| step.shape.uses_time());
    times.map_or(0.0, |times| step.layout.timeline.rescale(times[row]))
}

/// The partition on knots at quantiles of time.
fn tabulate<D: Density>(problem: &Problem<'_, D>, order: &[usize], labels: &[usize]) -> TimeTable {
    if !problem.proportions.layout.context.is_empty() {
        return tabulate_rows(problem, order, labels);
    }
    let place = |knot: usize| order[knot * (order.len() - 1) / (KNOTS - 1)];
    let mut knots: Vec<f64> = (0..KNOTS).map(|knot| rescaled_time(problem, place(knot))).collect();
    knots.dedup();
    let mut table = TimeTable::new(knots, problem.n_clusters());
    let weighted =
        |&row: &usize| (rescaled_time(problem, row), labels[row], problem.data.weight(row));
    table.add_in_order(order.iter().map(weighted));
    table
}

/// The partition with a knot for each of some evenly spaced rows, which keep their context.
fn tabulate_rows<D: Density>(
    problem: &Problem<'_, D>,
    order: &[usize],
    labels: &[usize],
) -> TimeTable {
    let context = problem.data.context(&problem.proportions.layout.context);
    let mut table = TimeTable::default();
    // Groups may take turns row by row, so a fixed place in each stretch could miss one.
    let mut random = random_stream(0, 0);
    for stretch in order.chunks(order.len().div_ceil(CONTEXT_ROWS)) {
        let row = stretch[random.random_range(0..stretch.len())];
        let mut weights = vec![0.0; problem.n_clusters()];
        weights[labels[row]] = problem.data.weight(row) * stretch.len() as f64;
        table.push(rescaled_time(problem, row), &context.row(row), weights);
    }
    table
}

/// A cluster's rise as the table shows it, given the levels of the clusters before it.
fn rise_of(table: &TimeTable, cluster: usize, ln_levels: &[f64]) -> Rise {
    /// Keeps 0/0 out of the odds.
    const NO_WEIGHT: f64 = 1e-300;
    /// A few roundings of a rescaled time.
    const NARROWEST_RISE: f64 = 1e-15;
    let [first, settled, last] =
        [ARRIVAL, SETTLED, DEPARTURE].map(|level| table.quantile(cluster, level));
    let during = |k: usize| table.weights[first..=last].iter().map(|row| row[k]).sum::<f64>();
    let (own, earlier) = (during(cluster), (0..cluster).map(during).sum::<f64>());
    let top = ln_levels.iter().copied().fold(0.0, f64::max);
    let ln_earlier = top + ln_levels.iter().map(|level| (level - top).exp()).sum::<f64>().ln();
    let width = duration_without_pauses(&table.knots[first..=settled]) / WIDTHS_A_RISE;
    let odds = (own + NO_WEIGHT) / (earlier + NO_WEIGHT);
    Rise {
        start: table.knots[first],
        width: width.max(NARROWEST_RISE),
        end: table.knots[last],
        ln_level: ln_earlier + odds.ln().clamp(GUESSED_ODDS.0, GUESSED_ODDS.1),
    }
}

/// The time that `knots` cover, were no gap between them much longer than the usual one.
fn duration_without_pauses(knots: &[f64]) -> f64 {
    let mut gaps: Vec<f64> = knots.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_by(f64::total_cmp);
    gaps.iter().map(|gap| gap.min(PAUSE * gaps[(gaps.len() - 1) / 2])).sum()
}

/// Spreads a little of each knot's weight over all the clusters. A row's pull on a cluster's slope
/// grows with its distance in time, so a cluster is given less where a pause lies between.
fn soften(table: &mut TimeTable, k: usize) {
    let mut shares = vec![vec![SOFTNESS; k]; table.knots.len()];
    for cluster in 1..k {
        let [first, settled] = [ARRIVAL, SETTLED].map(|level| table.quantile(cluster, level));
        let settled = settled.max(first + 1).min(table.knots.len() - 1);
        let pace = duration_without_pauses(&table.knots[first..=settled])
            / (settled - first).max(1) as f64;
        for (knot, shares) in shares.iter_mut().enumerate() {
            let distance = (table.knots[knot] - table.knots[first]).abs();
            let longest = PAUSE * pace * knot.abs_diff(first) as f64;
            if distance > longest {
                shares[cluster] *= longest / distance;
            }
        }
    }
    for (row, shares) in table.weights.iter_mut().zip(shares) {
        let even = row.iter().sum::<f64>() / k as f64;
        row.iter_mut().zip(shares).for_each(|(weight, share)| *weight += share * (even - *weight));
    }
}

/// The θ of each of clusters 2..K, if they rise in turn.
fn guesses(step: &ProportionStep<'_>, table: &TimeTable) -> Vec<Vec<f64>> {
    let (mut ln_levels, mut rows) = (vec![0.0], Vec::new());
    for cluster in 1..step.layout.n_clusters() {
        let rise = rise_of(table, cluster, &ln_levels);
        ln_levels.push(rise.ln_level);
        rows.push(step.shape.guess(&rise));
    }
    rows
}

/// θ for clusters that rise in turn. A group's own parameters are guessed from its own rows.
fn rising_guess(step: &ProportionStep<'_>, table: &TimeTable) -> Result<Vec<f64>> {
    let layout = &step.layout;
    let mut theta = layout.join(&guesses(step, table))?;
    let groups: BTreeSet<usize> = layout.entries().filter_map(Parameter::group).collect();
    for group in groups {
        let own = layout.group_input().map(|input| table.restricted(input, group as f64));
        let Some(own) = own.filter(|own| !own.knots.is_empty()) else { continue };
        let guess = layout.join(&guesses(step, &own))?;
        for (at, parameter) in layout.entries().enumerate() {
            if parameter.group() == Some(group) {
                theta[at] = guess[at];
            }
        }
    }
    Ok(step.clamped(theta))
}

/// The better of two climbs: from clusters that rise in turn, and from ones always present.
pub(crate) fn fit_proportions(step: &ProportionStep<'_>, mut table: TimeTable) -> Result<Vec<f64>> {
    let k = step.layout.n_clusters();
    let rising = rising_guess(step, &table)?;
    soften(&mut table, k);
    let totals: Vec<f64> = (0..k).map(|cluster| table.total_from(0, cluster)).collect();
    let flat =
        totals[1..].iter().map(|total| step.shape.guess(&Rise::flat((total / totals[0]).ln())));
    let flat = step.clamped(step.layout.join(&flat.collect::<Vec<_>>())?);
    if !step.varies() {
        return Ok(step.improve_timeless(totals, &flat));
    }

    // A start is not the place for a slow optimiser.
    let step = ProportionStep { optimiser: &Scoring::default(), ..step.clone() };
    let tolerance = GUESS_TOLERANCE * totals.iter().sum::<f64>();
    let rising = step.maximise(&table, rising, RISING_STEPS, tolerance);
    let flat = step.maximise(&table, flat, FLAT_STEPS, tolerance);
    Ok(if flat.1 > rising.1 { flat.0 } else { rising.0 })
}

/// The partition of a short fit with constant proportions, begun at `labels`.
///
/// Where the density reads covariates, their trend may hide the kinds from `labels`. So further fits
/// begin at partitions of the residuals, and the best one counts.
pub(crate) fn mixture_labels<D: Density>(
    problem: &Problem<'_, D>,
    standardised: &StandardisedRows,
    labels: Labels,
) -> Result<Labels> {
    let layout = Layout::new(&Constant, problem.n_clusters(), problem.proportions.layout.timeline);
    let proportions = ProportionStep::plain(&Constant, layout, problem.proportions.optimiser);
    let constant = Problem { proportions, ..*problem };
    let fitted = |labels| -> Result<_> {
        let state = state_from(&constant, &standardised.order, labels, Numbering::ByTime)?;
        let mut run = Run::new(state).approximated(Approximation::of(&constant));
        run.advance(&constant, ROUGH_FIT, &|_| ControlFlow::Continue(())).map(|_| run)
    };
    // Each start has other labels, and so draws other seeds.
    let random = &mut random_stream(0, labels.iter().sum::<usize>() as u64);
    let mut run = fitted(labels)?;
    let covariates = problem.data.numeric_inputs(&problem.density.context());
    if let Some(pivot) = covariates.choose(random) {
        for view in residual_views(problem.data, &covariates, pivot)? {
            let (labels, _) = k_means(&view, problem.n_clusters(), RESIDUAL_ITERATIONS, random);
            let rival = fitted(labels).ok().filter(|rival| rival.objective > run.objective);
            run = rival.unwrap_or(run);
        }
    }
    Ok(constant.mixture(&run.state).labels(problem.data))
}

/// The partition by time that the regularisers and held values alone suggest, begun at `labels`.
pub(crate) fn regularised_labels<D: Density>(
    problem: &Problem<'_, D>,
    standardised: &StandardisedRows,
    labels: &[usize],
) -> Result<Labels> {
    let step = ProportionStep { optimiser: &Scoring::default(), ..problem.proportions.clone() };
    let theta = rising_guess(&step, &tabulate(problem, &standardised.order, labels))?;
    let mut nothing = TimeTable::default();
    nothing.push(0.0, &step.layout.baseline_at(0.0), vec![0.0; problem.n_clusters()]);
    let curves = step.curves(&step.maximise(&nothing, theta, RISING_STEPS, 0.0).0);
    Ok((0..labels.len()).map(|row| argmax(curves.ln_at(rescaled_time(problem, row)))).collect())
}
