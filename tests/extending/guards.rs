//! What the library does for a user's parts when things go wrong.

use mixseq::nalgebra::{DMatrix, DVector};
use mixseq::proportion::{Parameter, Rise};
use mixseq::{
    Constant, Dataset, Density, Error, Lbfgs, MixtureModel, Objective, Optimiser, Proportions,
    Separate, SigmoidOnsets, Summary, TrustRegion, Warning, WithNoise,
};

use crate::context::loaded_rows;
use crate::parts::Regression;
use crate::support::*;

type Model = MixtureModel<Separate<Regression>, Constant>;

const STRAY: f64 = 7.0;

/// Two clumps that overlap, and a stray row, on which a cluster could shrink without end.
fn with_a_stray(seed: u64) -> Dataset {
    let random = &mut random(seed);
    let rows = (0..120).map(|i| [if i == 0 { STRAY } else { [-1.7, 1.7][i % 2] + normal(random) }]);
    Dataset::from_rows(rows).unwrap().with_covariate("load", [0.0; 120]).unwrap()
}

#[test]
fn a_users_component_does_not_win_by_collapsing() {
    let clusters = vec![Regression(vec![[0.0, 0.0, 4.0]]), Regression(vec![[STRAY, 0.0, 1e-3]])];
    let on_the_stray = Model::new(1, clusters, &[[-5.0]], 0.0..=1.0).unwrap();
    for seed in 0..10 {
        let builder = Model::builder(2).seed(seed).start_from(&on_the_stray).starts(6);
        let fit = builder.fit(&with_a_stray(seed)).unwrap();
        let collapsed = fit.starts()[0].objective.unwrap();
        assert!(collapsed > fit.objective(), "{seed}: {collapsed} against {fit}");
        assert!(fit.shares().iter().all(|share| share * 120.0 >= 6.0), "{seed}: {fit}");
    }
}

#[test]
fn a_collapse_that_cannot_be_avoided_is_warned_of() {
    let labels: Vec<usize> = (0..120).map(|i| usize::from(i == 0)).collect();
    let data = with_a_stray(1).with_known_clusters(labels.iter().map(|&k| Some(k))).unwrap();
    let fit = Model::builder(2).start_from_partition(labels).fit(&data).unwrap();
    assert!(fit.warnings().contains(&Warning::CollapsedCluster { cluster: 1, rows: 1.0 }));
}

#[test]
fn a_users_component_validates_a_loaded_file() {
    let clusters = vec![Regression(vec![[0.0, 1.0, 0.25]]), Regression(vec![[4.0, 1.0, 0.75]])];
    let json = Model::new(1, clusters, &[[0.0]], 0.0..=1.0).unwrap().to_json().unwrap();
    assert!(Model::from_json(&json).is_ok());
    let damaged = Model::from_json(&json.replace("0.75", "-0.75"));
    assert!(matches!(damaged, Err(Error::DamagedModel(cause)) if cause.contains("variances")));
}

#[test]
fn noise_around_a_tuple_struct_is_saved() {
    type Noisy = MixtureModel<WithNoise<Separate<Regression>>, Constant>;
    let (data, _) = loaded_rows(50, 1);
    let density = WithNoise(Separate::<Regression>::default());
    let component = density.initial(&Summary::of(&data).unwrap()).unwrap();
    let model = Noisy::new(1, vec![component; 2], &[[0.0]], 0.0..=1.0).unwrap();
    let loaded = Noisy::from_json(&model.to_json().unwrap()).unwrap();
    assert_eq!(loaded.components(), model.components());
}

/// An objective whose gradient is NaN.
struct Unsound;

impl Objective for Unsound {
    fn value(&self, theta: &DVector<f64>) -> f64 {
        -theta.norm_squared()
    }

    fn gradient(&self, theta: &DVector<f64>) -> DVector<f64> {
        theta * f64::NAN
    }

    fn curvature(&self, _: &DVector<f64>) -> DMatrix<f64> {
        DMatrix::identity(1, 1)
    }

    fn bounds(&self) -> &[(f64, f64)] {
        &[(-9.0, 9.0)]
    }
}

/// Hands argmin an objective on which it must fail.
#[derive(Debug)]
struct Failing<O>(O);

impl<O: Optimiser> Optimiser for Failing<O> {
    fn improve(&self, _: &dyn Objective, start: &DVector<f64>, _: &mut Vec<f64>) -> DVector<f64> {
        start.clone()
    }

    fn try_improve(
        &self,
        _: &dyn Objective,
        _: &DVector<f64>,
        memory: &mut Vec<f64>,
    ) -> mixseq::Result<DVector<f64>> {
        self.0.try_improve(&Unsound, &DVector::from_element(1, 1.0), memory)
    }
}

#[test]
fn argmins_errors_reach_the_user() {
    let (data, labels) = two_stages(300, 2, 1);
    let builder = gaussians(SigmoidOnsets, 2).start_from_partition(labels);
    let failures = |builder: mixseq::Builder<_, _>| {
        let fit = builder.fit(&data).unwrap();
        let is_failure = |warning: &&Warning| matches!(warning, Warning::OptimiserFailed { .. });
        fit.warnings().iter().filter(is_failure).map(Warning::to_string).collect::<String>()
    };
    let cause = "argmin: the gradient is not finite";
    assert!(failures(builder.clone().optimiser(Failing(Lbfgs::default()))).contains(cause));
    assert!(failures(builder.clone().optimiser(Failing(TrustRegion::default()))).contains(cause));
    assert_eq!(failures(builder.clone().optimiser(Lbfgs::default())), "");
    assert_eq!(failures(builder.optimiser(TrustRegion::default())), "");
}

#[derive(Clone, Debug)]
struct Unwritten;

impl Proportions for Unwritten {
    fn parameters(&self) -> Vec<Parameter> {
        Constant.parameters()
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        Constant.guess(rise)
    }
}

#[test]
fn proportions_without_an_ln_alpha_are_told_what_to_write() {
    assert_refused(gaussians(Unwritten, 2).fit(&two_stages(50, 1, 1).0), "write `ln_alpha`");
}

/// [`Constant`] by the short trait, with a level under any name.
#[derive(Clone, Debug)]
struct Level(Parameter);

impl mixseq::Activation for Level {
    fn parameters(&self) -> Vec<Parameter> {
        vec![self.0.clone()]
    }

    fn guess(&self, rise: &Rise) -> Vec<f64> {
        vec![rise.ln_level]
    }

    fn ln_alpha(&self, theta: &[f64], _: f64, gradient: &mut [f64]) -> f64 {
        gradient[0] = 1.0;
        theta[0]
    }
}

#[test]
fn a_parameters_constructor_and_not_its_name_says_that_it_is_a_logarithm() {
    // So little weight leaves the log-odds an error of 1/√(n p (1 − p)), which is about 14.
    let (data, _) = two_stages(200, 3, 1);
    let data = data.with_weights([1e-4; 200]).unwrap();
    let error = |parameter: Parameter| {
        let name = parameter.name();
        let fit = gaussians(Level(parameter), 2).fit(&data).unwrap();
        fit.standard_errors(&data, 0.95).unwrap().get(name, 1).unwrap().flag
    };
    assert_eq!(error(Parameter::ln_level("level")), Some(mixseq::uncertainty::Flag::Unidentified));
    assert_eq!(error(Parameter::number("ln_level")), None);
}
