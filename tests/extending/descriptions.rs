//! What a density says of itself, and what follows from it.

use mixseq::density::{Adjustment, Block, GaussianComponent, Sums};
use mixseq::onsets::OnsetSearch;
use mixseq::rand::RngCore;
use mixseq::simd::Column;
use mixseq::{
    AnyDensity, Builder, Categorical, Censored, Component, Constant, Covariance, Dataset, Density,
    Description, Gamma, Gaussian, NegativeBinomial, Poisson, Product, Regression, Separate,
    SigmoidOnsets, StudentT, Summary, Support, WithNoise,
};

use crate::support::*;

#[test]
fn a_nested_product_describes_each_column_as_its_factor_does() {
    let density = AnyDensity::from(StudentT::default())
        .times(Censored::default().limits([None, Some(9.0)]), [2, 0])
        .times(AnyDensity::from(Gamma::default()).with_noise(), [1])
        .times(AnyDensity::from(Poisson::default()).times(Categorical::default(), [0]), [0, 4])
        .times(NegativeBinomial::default(), [6]);
    let description = density.describe();
    let supports = (0..8).map(|j| description.support(j));
    use Support::{Class, Count, Positive, Real};
    assert_eq!(Vec::from_iter(supports), [Class, Real, Positive, Real, Count, Real, Count, Real]);
    for j in 0..8 {
        assert_eq!(description.point_masses(j), if j == 1 { &[9.0][..] } else { &[] }, "{j}");
        assert_eq!(description.takes_gaps_in(j), j != 2, "{j}");
    }
    assert!(description.absorbs_outliers() && !description.names_clusters());
}

#[test]
fn the_cheaper_version_drops_the_correlations_and_keeps_the_rest() {
    let with = |form| {
        let gaussian = Gaussian::default().covariance(form).ridge(0.1);
        let lines = Regression::from(gaussian.clone()).on_time();
        WithNoise(Product::new(
            Product::new(StudentT::from(gaussian), lines, [0]),
            Gamma::default(),
            [1],
        ))
    };
    for (form, cheaper) in
        [(Covariance::Full, Covariance::Diagonal), (Covariance::Tied, Covariance::Eei)]
    {
        assert_eq!(with(form).adjusted(Adjustment::Cheaper), Some(with(cheaper)));
        assert_eq!(with(cheaper).adjusted(Adjustment::Cheaper), None);
    }
    assert_eq!(Gamma::default().adjusted(Adjustment::Ridge(0.1)), None);
    let held = Gaussian::default().hold_covariance(0, &[[1.0, 0.5], [0.5, 1.0]]);
    assert_eq!(held.adjusted(Adjustment::Cheaper), None);
}

/// An exponential density of |x|, which is finite everywhere, so that only its word can tell.
#[derive(Clone, Debug)]
struct Declares<const SUPPORT: usize>(f64);

const SUPPORTS: [Support; 5] =
    [Support::Undeclared, Support::Real, Support::Positive, Support::Count, Support::Angle];

impl<const SUPPORT: usize> Component for Declares<SUPPORT> {
    fn describe() -> Description {
        Description::of(SUPPORTS[SUPPORT])
    }

    fn initial(data: &Summary) -> Self {
        Self(data.variance[0].sqrt())
    }

    fn n_parameters(_: usize) -> usize {
        1
    }

    fn n_sums(_: usize) -> usize {
        1
    }

    fn ln_density(&self, x: &[f64]) -> f64 {
        -x[0].abs() / self.0 - (2.0 * self.0).ln()
    }

    fn accumulate(&self, x: &[f64], weight: f64, sums: &mut [f64]) {
        sums[0] += weight * x[0].abs();
    }

    fn update(&mut self, weight: f64, sums: &[f64], _: &Summary) {
        self.0 = (sums[0] / weight).max(1e-6);
    }

    /// Without a declaration it draws counts.
    fn sample(&self, random: &mut dyn RngCore) -> Option<Vec<f64>> {
        let x = self.0 * normal(random);
        Some(vec![if SUPPORTS[SUPPORT] == Support::Undeclared { x.abs().round() } else { x }])
    }
}

fn declares<const SUPPORT: usize>() -> Separate<Declares<SUPPORT>> {
    Separate::default()
}

#[test]
fn only_a_feature_that_is_declared_real_and_has_no_given_limit_gets_the_asinh() {
    let random = &mut random(1);
    let rows = (0..120).map(|_| [(); 5].map(|()| (3.0 + 2.0 * normal(random)).exp().ceil()));
    let data = Dataset::from_rows(rows).unwrap().with_times(Vec::from_iter(0..120)).unwrap();
    let density = Product::new(declares::<0>(), declares::<1>(), [1]);
    let density = Product::new(Product::new(density, declares::<3>(), [2]), declares::<4>(), [3]);
    let density = Product::new(density, Censored::default().limits([Some(1e3)]), [4]);
    let found =
        OnsetSearch::from(Builder::new(density, SigmoidOnsets, 1).max_iter(3)).run(&data).unwrap();
    let seen = found.fit().transform().unwrap().apply(&data).unwrap();
    let is_changed = |j: usize| (0..120).any(|i| seen.row(i)[j] != data.row(i)[j]);
    assert_eq!([0, 1, 2, 3, 4].map(is_changed), [false, true, false, false, false]);
}

#[test]
fn rows_outside_the_declared_support_are_refused() {
    let rows = |x: f64| Dataset::from_rows([[1.0], [x]]).unwrap();
    assert_refused(declares::<2>().check_support(&rows(0.0)), "above 0");
    assert_refused(declares::<3>().check_support(&rows(0.5)), "row 2");
    assert_refused(declares::<3>().check_support(&rows(-1.0)), "whole numbers");
    declares::<3>().check_support(&rows(0.0)).unwrap();
    declares::<0>().check_support(&rows(-0.5)).unwrap();
}

#[test]
fn noise_is_refused_for_a_users_counts_whether_declared_or_drawn() {
    let data = Dataset::from_rows((0..50).map(|i| [i % 7])).unwrap();
    let (declared, drawn) = (WithNoise(declares::<3>()), WithNoise(declares::<0>()));
    assert_refused(declared.validate(&[], 1), "leave the noise out");
    assert_refused(Builder::new(drawn, Constant, 1).fit(&data), "leave the noise out");
    WithNoise(declares::<1>()).initial(&Summary::of(&data).unwrap()).unwrap();
}

/// A wrapper that implements the deprecated methods, and calls them.
#[derive(Clone, Debug, PartialEq)]
struct Released(Gaussian);

#[expect(deprecated)]
impl Density for Released {
    type Component = GaussianComponent;

    fn name(&self) -> String {
        self.0.name()
    }

    fn initial(&self, data: &Summary) -> mixseq::Result<GaussianComponent> {
        self.0.initial(data)
    }

    fn n_parameters(&self, k: usize, d: usize) -> usize {
        self.0.n_parameters(k, d)
    }

    fn n_sums(&self, d: usize) -> usize {
        self.0.n_sums(d)
    }

    fn ln_density(&self, components: &[GaussianComponent], x: &[Column], out: &mut [Column]) {
        self.0.ln_density(components, x, out);
    }

    fn accumulate(&self, components: &[GaussianComponent], block: Block<'_>, sums: &mut [Sums]) {
        self.0.accumulate(components, block, sums);
    }

    fn maximise(
        &self,
        components: &mut [GaussianComponent],
        sums: &[Sums],
        data: &Summary,
    ) -> mixseq::Result<()> {
        self.0.maximise(components, sums, data)
    }

    fn takes_missing(&self) -> bool {
        self.0.takes_missing()
    }

    fn has_point_masses(&self) -> bool {
        Censored::default().has_point_masses()
    }

    fn names_clusters(&self) -> bool {
        self.0.names_clusters()
    }

    fn absorbs_outliers(&self) -> bool {
        StudentT::default().absorbs_outliers()
    }

    fn with_ridge(&self, ridge: f64) -> Option<Self> {
        self.0.with_ridge(ridge).map(Self)
    }
}

#[test]
fn the_deprecated_methods_still_answer_and_are_still_heard() {
    let gaussian = Gaussian::default().hold_centre(0, [0.0]);
    let density = Released(gaussian.clone());
    let description = density.describe();
    assert!(description.takes_gaps() && description.has_point_masses());
    assert!(description.names_clusters() && description.absorbs_outliers());
    assert_eq!(description.support(0), Support::Undeclared);
    assert_eq!(density.adjusted(Adjustment::Ridge(0.1)), Some(Released(gaussian.ridge(0.1))));
    assert_eq!(density.adjusted(Adjustment::Cheaper), None);
}
