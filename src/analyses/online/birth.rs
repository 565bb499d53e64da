//! Whether a stream needs another cluster: a quick trial on the window, then a proper one.

use std::ops::ControlFlow;
use std::slice::{from_mut, from_ref};

use super::assign::Assigned;
use super::floored::Floored;
use super::significance::{LEAST_ROWS, MARGIN, bic_penalty, is_scattered, redundancy};
use crate::data::{Dataset, Summary};
use crate::density::{Block, Density, Sums};
use crate::em::{Limits, Posterior, Problem, ProportionStep, Run, State};
use crate::init::{Numbering, state_from};
use crate::metrics::argmax;
use crate::model::MixtureModel;
use crate::optimiser::Scoring;
use crate::proportion::Proportions;
use crate::simd::{self, BLOCK_ROWS, Column};

/// The iterations of a trial. It is dropped once its gain lags behind an even pace to the goal.
const TRIAL_ITERATIONS: u32 = 12;
/// The first iterations, in which a trial may lag.
const GRACE_ITERATIONS: u32 = 2;
/// A trial's share stays within these, so that both its logarithm and the rest's are finite.
const SHARES: (f64, f64) = (1e-9, 0.99);
/// The fits that confirm a birth need only tell a large gain from a small one.
const CONFIRMING: Limits = Limits { max_iterations: 50, tolerance: 1e-5 };
/// A window is short, and hides up to about half of a long correlation. If the past shows more
/// still, that is a drift or a change that was missed, which must not hold back every later birth.
const MOST_HIDDEN_REDUNDANCY: f64 = 2.0;

/// A component that would take `share` of the window.
pub(super) struct Candidate<C> {
    pub component: C,
    share: f64,
    /// The window's rows that count as one, were the component added.
    redundancy: f64,
}

/// The log-likelihood that a new cluster must gain on `data`.
fn required_gain<D: Density, P>(
    model: &MixtureModel<D, P>,
    data: &Dataset,
    redundancy: f64,
) -> f64 {
    let count = |k| model.density.n_parameters(k, data.n_features());
    let parameters = count(2) - count(1) + model.layout.per_cluster.len();
    (bic_penalty(parameters, data.n_rows(), redundancy) + redundancy * MARGIN) * data.row_weight()
}

fn is_sound<D: Density>(
    density: &D,
    component: &D::Component,
    rows: f64,
    summary: &Summary,
) -> bool {
    rows >= LEAST_ROWS
        && density.collapse(component, rows, summary).is_none_or(|excess| excess == 0.0)
}

/// Grows a component beside the unchanged ones: from the rows of the window that they explain
/// worst, and from the latest rows.
pub(super) fn candidate<D: Density, P>(
    model: &MixtureModel<D, P>,
    summary: &Summary,
    window: &Dataset,
    assigned: &Assigned,
) -> Option<Candidate<D::Component>> {
    let (n, ln_p) = (window.n_rows(), &assigned.ln_p);
    // Enough seeds to give a component a spread in every direction.
    let seeds = (2 * window.n_features() + LEAST_ROWS as usize).min(n / 4).max(1);
    let mut worst: Vec<usize> = (0..n).collect();
    worst.select_nth_unstable_by(seeds - 1, |&a, &b| at(ln_p, a).total_cmp(&at(ln_p, b)));
    let latest: Vec<usize> = (n.saturating_sub(2 * seeds)..n).collect();
    let if_independent = required_gain(model, window, 1.0);

    let grow = |seeds: &[usize]| {
        let mut trial = Trial::new(&model.density, summary, window, seeds)?;
        let (mut gain, mut share) = (0.0, 0.0);
        for iteration in 0..TRIAL_ITERATIONS {
            share = (trial.maximise(summary)? / window.total_weight()).clamp(SHARES.0, SHARES.1);
            gain = trial.expect(ln_p, share);
            let on_pace = if_independent * f64::from(iteration) / f64::from(TRIAL_ITERATIONS);
            if iteration >= GRACE_ITERATIONS && gain < on_pace {
                return None;
            }
        }
        let redundancy = trial.redundancy(assigned);
        let sound = is_sound(&model.density, &trial.component, share * n as f64, summary);
        let candidate = Candidate { component: trial.component, share, redundancy };
        (sound && gain > required_gain(model, window, redundancy)).then_some((gain, candidate))
    };
    let grown = [&worst[..seeds], &latest].into_iter().filter_map(grow);
    grown.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, candidate)| candidate)
}

fn at(blocks: &[Column], row: usize) -> f64 {
    blocks[row / BLOCK_ROWS][row % BLOCK_ROWS]
}

/// EM for one component alone.
struct Trial<'a, D: Density> {
    density: &'a D,
    window: &'a Dataset,
    component: D::Component,
    ln_f: Vec<Column>,
    y: Vec<Column>,
}

impl<'a, D: Density> Trial<'a, D> {
    /// A component that is given the rows `seeds`.
    fn new(
        density: &'a D,
        summary: &Summary,
        window: &'a Dataset,
        seeds: &[usize],
    ) -> Option<Self> {
        let mut y = vec![Column::ZERO; window.n_blocks()];
        seeds.iter().for_each(|&row| y[row / BLOCK_ROWS][row % BLOCK_ROWS] = window.weight(row));
        let component = density.initial(summary).ok()?;
        let mut trial = Self { density, window, component, ln_f: y.clone(), y };
        trial.evaluate();
        Some(trial)
    }

    fn evaluate(&mut self) {
        let context = self.window.context(&self.density.context());
        let mut room = vec![Column::ZERO; context.room()];
        for (b, ln_f) in self.ln_f.iter_mut().enumerate() {
            let x = context.after_features(b, &mut room);
            self.density.ln_density(from_ref(&self.component), x, from_mut(ln_f));
        }
    }

    /// Returns the component's weight.
    fn maximise(&mut self, summary: &Summary) -> Option<f64> {
        let mut sums = Sums::zeros(self.density, 1, self.window.n_features());
        let context = self.window.context(&self.density.context());
        let mut room = vec![Column::ZERO; context.room()];
        for (b, (ln_f, y)) in self.ln_f.iter().zip(&self.y).enumerate() {
            sums[0].weight += simd::sum(y);
            let block =
                Block::new(context.after_features(b, &mut room), from_ref(ln_f), from_ref(y));
            self.density.accumulate(from_ref(&self.component), block, &mut sums);
        }
        self.density.maximise(from_mut(&mut self.component), &sums, summary).ok()?;
        self.evaluate();
        Some(sums[0].weight)
    }

    /// The rows that count as one, with the component beside the clusters that are `assigned`.
    fn redundancy(&self, assigned: &Assigned) -> f64 {
        let n = self.window.n_rows();
        let posteriors: Vec<f64> =
            (0..n).map(|row| at(&self.y, row) / self.window.weight(row)).collect();
        if is_scattered(&posteriors) {
            return 1.0;
        }
        let label = |(old, &posterior)| if posterior > 0.5 { assigned.sums.len() } else { old };
        let labels: Vec<usize> =
            assigned.labels(n).into_iter().zip(&posteriors).map(label).collect();
        redundancy(self.window, &labels)
    }

    /// Returns what the log-likelihood gains by the component.
    fn expect(&mut self, ln_p: &[Column], share: f64) -> f64 {
        let (ln_share, ln_rest) = (share.ln(), (-share).ln_1p());
        let mut gain = 0.0;
        for (b, ((y, ln_f), ln_p)) in self.y.iter_mut().zip(&self.ln_f).zip(ln_p).enumerate() {
            let mut terms =
                [Column::splat(ln_rest), Column::from_fn(|i| ln_share + ln_f[i] - ln_p[i])];
            let (weights, mut ln_ratio) = (self.window.block_weights(b), Column::ZERO);
            simd::softmax(&mut terms, &weights, &mut ln_ratio);
            gain += simd::dot(&weights, &ln_ratio);
            *y = terms[1];
        }
        gain
    }
}

/// Fits `rows` with and without the candidate, and returns the larger model if it gains enough.
pub(super) fn confirm<D: Density, P: Proportions>(
    model: &MixtureModel<D, P>,
    summary: &Summary,
    rows: &Dataset,
    Candidate { component, share, redundancy: in_window }: Candidate<D::Component>,
) -> Option<State<D::Component>> {
    let (density, k) = (&model.density, model.n_clusters());
    let (shape, optimiser) = (Floored(&model.proportions), Scoring::default());
    let problem = |k| {
        let layout = model.layout.resized(&model.proportions, k);
        Problem {
            held: None,
            data: rows,
            summary,
            density,
            proportions: ProportionStep::plain(&shape, layout, &optimiser),
        }
    };
    let converge = |problem: &Problem<'_, D>, state| {
        let mut run = Run::new(state);
        run.advance(problem, CONFIRMING, &|_| ControlFlow::Continue(())).ok().map(|_| run)
    };

    let add = |labels: &mut Vec<usize>, block: Posterior<'_>| {
        let mut ln_f = Column::ZERO;
        density.ln_density(from_ref(&component), block.x, from_mut(&mut ln_f));
        labels.extend((0..rows.block_rows(block.b).len()).map(|i| {
            let wins = share.ln() + ln_f[i] > (-share).ln_1p() + block.ln_p[i];
            if wins { k } else { argmax(block.y.iter().map(|y| y[i])) }
        }));
    };
    let labels = shape.mixture(model).fold(rows, add, |early, late| [early, late].concat());
    let redundancy = redundancy(rows, &labels).clamp(in_window, MOST_HIDDEN_REDUNDANCY * in_window);
    let larger = problem(k + 1);
    let start = state_from(&larger, &rows.time_order(), labels, Numbering::Given).ok()?;
    let with = converge(&larger, start)?;
    let current = State { components: model.components.clone(), theta: model.theta.clone() };
    let without = converge(&problem(k), current)?;
    let gain = with.objective - without.objective;
    let sound =
        is_sound(density, &with.state.components[k], with.weights[k] / rows.row_weight(), summary);
    (sound && gain > required_gain(model, rows, redundancy)).then_some(with.state)
}
