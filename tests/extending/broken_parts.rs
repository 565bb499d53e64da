//! `check` names the fault of each broken optimiser, proportion model, E-step and start.

use std::sync::atomic::{AtomicUsize, Ordering};

use mixseq::check::{self, FaultKind};
use mixseq::nalgebra::DVector;
use mixseq::proportion::{Parameter, Rise};
use mixseq::rand::RngCore;
use mixseq::{
    Constant, Dataset, EStep, Initialiser, Input, Objective, Optimiser, Proportions, Scoring,
};

use crate::broken_densities::assert_fault;
use crate::parts::LoadedOnsets;
use crate::support::*;

/// Reaches the maximum, but every other step is backwards.
#[derive(Debug, Default)]
struct Stumbling(AtomicUsize);

impl Optimiser for Stumbling {
    fn improve(
        &self,
        q: &dyn Objective,
        start: &DVector<f64>,
        memory: &mut Vec<f64>,
    ) -> DVector<f64> {
        let better = Scoring::default().improve(q, start, memory);
        let is_even = self.0.fetch_add(1, Ordering::Relaxed).is_multiple_of(2);
        if is_even { better } else { 2.0 * start - better }
    }
}

#[derive(Debug)]
struct Idle;

impl Optimiser for Idle {
    fn improve(&self, _: &dyn Objective, start: &DVector<f64>, _: &mut Vec<f64>) -> DVector<f64> {
        start.clone()
    }
}

#[test]
fn broken_optimisers_are_named() {
    assert_fault(check::optimiser(&Stumbling::default()), FaultKind::Update, "downhill");
    assert_fault(check::optimiser(&Idle), FaultKind::Update, "climbed only 0%");
}

#[derive(Debug)]
enum Shape {
    /// Leaves the load out of its slope.
    WrongGradient,
    /// Has a parameter of one group that acts on both.
    WrongGroup,
}

impl Proportions for Shape {
    fn parameters(&self) -> Vec<Parameter> {
        match self {
            Self::WrongGradient => LoadedOnsets.parameters(),
            Self::WrongGroup => vec![Parameter::number("level").of_group(0)],
        }
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        match self {
            Self::WrongGradient => LoadedOnsets.guess(rise),
            Self::WrongGroup => Constant.guess(rise),
        }
    }

    fn context(&self) -> Vec<Input> {
        match self {
            Self::WrongGradient => LoadedOnsets.context(),
            Self::WrongGroup => vec![Input::Group(vec!["a".into(), "b".into()])],
        }
    }

    fn ln_alpha_given(&self, theta: &[f64], t: f64, context: &[f64], gradient: &mut [f64]) -> f64 {
        let Self::WrongGradient = self else { return Constant.ln_alpha(theta, t, gradient) };
        let value = LoadedOnsets.ln_alpha_given(theta, t, context, gradient);
        gradient[3] = 1.0;
        value
    }
}

#[test]
fn broken_proportions_with_a_context_are_named() {
    assert_fault(check::proportions(&Shape::WrongGradient), FaultKind::Gradient, "∂ effect");
    assert_fault(check::proportions(&Shape::WrongGroup), FaultKind::Contract, "of one group");
}

#[derive(Debug)]
enum Sharing {
    Unnormalised,
    Underflowing,
    Even,
}

impl EStep for Sharing {
    fn assign(&self, shares: &mut [f64], ln_joint: &[f64], _: usize, _: &mut dyn RngCore) {
        let total: f64 = ln_joint.iter().map(|ln| ln.exp()).sum();
        for (share, ln) in shares.iter_mut().zip(ln_joint) {
            *share = match self {
                Self::Unnormalised => share.sqrt(),
                Self::Underflowing => ln.exp() / total,
                Self::Even => 1.0 / ln_joint.len() as f64,
            };
        }
    }
}

#[test]
fn broken_e_steps_are_named_by_the_check_and_by_a_fit() {
    assert_fault(check::e_step(&Sharing::Unnormalised), FaultKind::Normalisation, "sum to 1");
    assert_fault(check::e_step(&Sharing::Underflowing), FaultKind::Normalisation, "NaN");
    assert_fault(check::e_step(&Sharing::Even), FaultKind::Contract, "ruled out");
    let builder = gaussians(Constant, 2).e_step(Sharing::Unnormalised);
    assert_refused(builder.fit(&two_stages(100, 1, 1).0), "check::e_step");
}

#[derive(Debug)]
enum Partition {
    Short,
    FromOne,
    Single,
    Counting(AtomicUsize),
}

impl Initialiser for Partition {
    fn partition(
        &self,
        data: &Dataset,
        k: usize,
        _: &mut dyn RngCore,
    ) -> mixseq::Result<Vec<usize>> {
        let rows = 0..data.n_rows();
        Ok(match self {
            Self::Short => rows.skip(1).map(|i| i % k).collect(),
            Self::FromOne => rows.map(|i| i % k + 1).collect(),
            Self::Single => rows.map(|_| 0).collect(),
            Self::Counting(calls) => {
                let calls = calls.fetch_add(1, Ordering::Relaxed);
                rows.map(|i| (i + calls) % k).collect()
            }
        })
    }
}

#[test]
fn broken_starts_are_named() {
    let (data, _) = two_stages(50, 1, 1);
    for (start, words) in [
        (Partition::Short, "one a row"),
        (Partition::FromOne, "below K"),
        (Partition::Single, "a group is empty"),
        (Partition::Counting(AtomicUsize::new(0)), "different partitions"),
    ] {
        assert_fault(check::start(&start, &data, 3), FaultKind::Contract, words);
    }
}
