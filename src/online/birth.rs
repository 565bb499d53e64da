//! Whether a stream needs another cluster: a quick trial on the window, then a proper one.

use std::ops::ControlFlow;
use std::slice::{from_mut, from_ref};

use crate::data::{Dataset, Summary};
use crate::density::{Block, Density, Sums};
use crate::em::{Limits, Posterior, Problem, ProportionStep, Run, State};
use crate::init::{Numbering, state_from};
use crate::metrics::argmax;
use crate::model::MixtureModel;
use crate::optimiser::Scoring;
use crate::proportion::{Layout, Proportions};
use crate::simd::{self, BLOCK_ROWS, Column};

/// Log-likelihood asked for beyond BIC's price, since the question is put at every step.
pub(super) const MARGIN: f64 = 10.0;

/// A component that would take `share` of the window.
pub(super) struct Candidate<C> {
    component: C,
    share: f64,
}

/// The gain that a new cluster must bring to `data`.
fn price<D: Density, P>(model: &MixtureModel<D, P>, data: &Dataset) -> f64 {
    let count = |k| model.density.n_parameters(k, data.n_features());
    let parameters = count(2) - count(1) + model.layout.per_cluster.len();
    (0.5 * parameters as f64 * (data.n_rows() as f64).ln() + MARGIN) * row_weight(data)
}

pub(super) fn row_weight(data: &Dataset) -> f64 {
    data.total_weight() / data.n_rows() as f64
}

fn is_sound<D: Density>(
    density: &D,
    component: &D::Component,
    rows: f64,
    summary: &Summary,
) -> bool {
    rows >= 8.0 && density.collapse(component, rows, summary).is_none_or(|excess| excess == 0.0)
}

/// Grows a component beside the unchanged model, whose log-density on the window is `ln_p`: from
/// the rows that it explains worst, and from the latest ones.
pub(super) fn candidate<D: Density, P>(
    model: &MixtureModel<D, P>,
    summary: &Summary,
    window: &Dataset,
    ln_p: &[Column],
) -> Option<Candidate<D::Component>> {
    let (n, price) = (window.n_rows(), price(model, window));
    let few = (2 * window.n_features() + 8).min(n / 4).max(1);
    let mut worst: Vec<usize> = (0..n).collect();
    let fit = |row: usize| ln_p[row / BLOCK_ROWS][row % BLOCK_ROWS];
    worst.select_nth_unstable_by(few - 1, |&a, &b| fit(a).total_cmp(&fit(b)));
    let latest: Vec<usize> = (n.saturating_sub(2 * few)..n).collect();

    let grow = |seeds: &[usize]| {
        let mut y = vec![Column::ZERO; window.n_blocks()];
        seeds.iter().for_each(|&row| y[row / BLOCK_ROWS][row % BLOCK_ROWS] = window.weight(row));
        let mut trial = Trial {
            density: &model.density,
            window,
            component: model.density.initial(summary).ok()?,
            ln_f: y.clone(),
            y,
        };
        trial.evaluate();
        let (mut gain, mut share) = (0.0, 0.0);
        for iteration in 0..12 {
            share = (trial.maximise(summary)? / window.total_weight()).clamp(1e-9, 0.99);
            gain = trial.expect(ln_p, share);
            if iteration >= 2 && gain < price * f64::from(iteration) / 12.0 {
                return None;
            }
        }
        let sound = is_sound(&model.density, &trial.component, share * n as f64, summary);
        (sound && gain > price).then_some((gain, Candidate { component: trial.component, share }))
    };
    let grown = [&worst[..few], &latest].into_iter().filter_map(grow);
    grown.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, candidate)| candidate)
}

/// EM for one component alone.
struct Trial<'a, D: Density> {
    density: &'a D,
    window: &'a Dataset,
    component: D::Component,
    ln_f: Vec<Column>,
    y: Vec<Column>,
}

impl<D: Density> Trial<'_, D> {
    fn evaluate(&mut self) {
        for (b, ln_f) in self.ln_f.iter_mut().enumerate() {
            self.density.ln_density(
                from_ref(&self.component),
                self.window.block(b),
                from_mut(ln_f),
            );
        }
    }

    /// Returns the component's weight.
    fn maximise(&mut self, summary: &Summary) -> Option<f64> {
        let mut sums = Sums::zeros(self.density, 1, self.window.n_features());
        for (b, (ln_f, y)) in self.ln_f.iter().zip(&self.y).enumerate() {
            sums[0].weight += simd::sum(y);
            let block = Block::new(self.window.block(b), from_ref(ln_f), from_ref(y));
            self.density.accumulate(from_ref(&self.component), block, &mut sums);
        }
        self.density.maximise(from_mut(&mut self.component), &sums, summary).ok()?;
        self.evaluate();
        Some(sums[0].weight)
    }

    /// Returns what the log-likelihood gains by the component.
    fn expect(&mut self, ln_p: &[Column], share: f64) -> f64 {
        let (ln_share, ln_rest, mut gain) = (share.ln(), (-share).ln_1p(), 0.0);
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

/// Fits `rows` with and without the candidate, and returns the larger model if it is worth its price.
pub(super) fn confirm<D: Density, P: Proportions>(
    model: &MixtureModel<D, P>,
    summary: &Summary,
    rows: &Dataset,
    Candidate { component, share }: Candidate<D::Component>,
) -> Option<State<D::Component>> {
    let (density, k, optimiser) = (&model.density, model.n_clusters(), Scoring::default());
    let problem = |k| {
        let layout = Layout::new(&model.proportions, k, model.layout.timeline);
        Problem {
            data: rows,
            summary,
            density,
            proportions: ProportionStep::plain(&model.proportions, layout, &optimiser),
        }
    };
    let converge = |problem: &Problem<'_, D>, state| {
        let (mut run, limits) = (Run::new(state), Limits { max_iterations: 50, tolerance: 1e-5 });
        run.advance(problem, limits, &|_| ControlFlow::Continue(())).ok().map(|_| run)
    };

    let add = |labels: &mut Vec<usize>, block: Posterior<'_>| {
        let mut ln_f = Column::ZERO;
        density.ln_density(from_ref(&component), rows.block(block.b), from_mut(&mut ln_f));
        labels.extend((0..rows.block_rows(block.b).len()).map(|i| {
            let wins = share.ln() + ln_f[i] > (-share).ln_1p() + block.ln_p[i];
            if wins { k } else { argmax(block.y.iter().map(|y| y[i])) }
        }));
    };
    let labels = model.mixture().fold(rows, add, |early, late| [early, late].concat());
    let larger = problem(k + 1);
    let with =
        converge(&larger, state_from(&larger, &rows.time_order(), labels, Numbering::Given).ok()?)?;
    let without = converge(
        &problem(k),
        State { components: model.components.clone(), theta: model.theta.clone() },
    )?;
    let sound =
        is_sound(density, &with.state.components[k], with.weights[k] / row_weight(rows), summary);
    (sound && with.objective - without.objective > price(model, rows)).then_some(with.state)
}
