//! Every analytic gradient against finite differences.

use mixseq::density::{DegreesOfFreedom, GammaComponent, GaussianComponent, StudentTComponent};
use mixseq::proportion::AnyProportions;
use mixseq::{
    Builder, Constant, Dataset, Density, Fit, Gamma, Gaussian, OnsetOrder, OnsetPrior,
    ParameterPrior, Proportions, StudentT,
};
use proptest::prelude::*;

use crate::support::*;

/// The slope of the log-likelihood as `change(h)` moves the components of `fit`.
fn slope<D: Density>(
    fit: &Fit<D, Constant>,
    data: &Dataset,
    change: impl Fn(f64) -> Vec<D::Component>,
) -> f64 {
    let levels: Vec<[f64; 1]> = fit.beta().iter().map(|beta| [beta.ln()]).collect();
    let at = |h| {
        let builder = Builder::new(fit.density().clone(), Constant, fit.n_clusters());
        builder
            .model(data.n_features(), change(h), &levels, 0.0..=1.0)
            .unwrap()
            .log_likelihood_of(data)
            .unwrap()
    };
    (at(1e-5) - at(-1e-5)) / 2e-5
}

proptest! {
    #![proptest_config(cases(24))]

    #[test]
    fn the_proportion_steps_gradient_matches_finite_differences(seed: u64, shifts in prop::collection::vec(-0.3..0.3f64, 10)) {
        let rows = Rows::staged(300, 2, seed);
        for (shape, regularised) in PROPORTIONS.into_iter().flat_map(|shape| [(shape, false), (shape, true)]) {
            let shifts = shifts.clone();
            let (spy, seen) = Spy::new(move |objective, start| {
                let theta = start.map_with_location(|j, _, x| x.clamp(-4.0, 4.0) + shifts[j]);
                let numeric = |j: usize| {
                    let at = |h: f64| objective.value(&theta.map_with_location(|i, _, x| if i == j { x + h } else { x }));
                    (at(1e-6) - at(-1e-6)) / 2e-6
                };
                let lowest = objective.curvature(&theta).symmetric_eigenvalues().min();
                (objective.gradient(&theta), (0..theta.len()).map(numeric).collect::<Vec<_>>(), lowest)
            });
            let mut builder = Builder::new(Gaussian::default(), shape, 3).optimiser(spy);
            if regularised {
                builder = builder.regulariser(ParameterPrior::new(shape.parameters()[0].name(), [Some(1.0), None], 3.0));
                if shape.parameters().len() >= 3 {
                    builder = builder
                        .regulariser(OnsetPrior::new([40.0, 55.0], 0.05))
                        .regulariser(OnsetOrder::new([2, 1], 0.02))
                        .regulariser(ParameterPrior::slopes([0.1, 0.3], 2.0))
                        .regulariser(ParameterPrior::levels([None, Some(9.0)], 1.5));
                }
            } else if shape == AnyProportions::Constant {
                // With a parameter held there is no closed form, so the optimiser is asked.
                builder = builder.hold("ln_beta", 1, 0.2);
            }
            builder.start_from_partition(&rows.labels).max_iter(1).fit(&rows.data()).unwrap();
            let (analytic, numeric, lowest_curvature) = seen.try_iter().last().unwrap();
            assert_close(analytic.as_slice(), &numeric, 1e-4, 1e-5);
            prop_assert!(lowest_curvature > -1e-6);
        }
    }

    #[test]
    fn the_gamma_update_ends_where_the_likelihood_is_flat(seed: u64, k in 0..3usize, j in 0..2usize) {
        let rows = Rows::staged(400, 2, seed);
        let data = rows.data();
        let fit = Builder::new(Gamma::default(), Constant, 3).start_from_partition(rows.labels).tol(1e-14).fit(&data).unwrap();
        for (by_shape, by_scale) in [(1.0, 0.0), (0.0, 1.0)] {
            let change = |h: f64| {
                let mut components = fit.components().to_vec();
                let (mut shape, mut scale) = (components[k].shape().to_vec(), components[k].scale().to_vec());
                shape[j] *= 1.0 + by_shape * h;
                scale[j] *= 1.0 + by_scale * h;
                components[k] = GammaComponent::new(shape, scale).unwrap();
                components
            };
            prop_assert!(slope(&fit, &data, change).abs() < 1e-3);
        }
    }

    #[test]
    fn the_student_t_update_ends_where_the_likelihood_is_flat(seed: u64, shared: bool) {
        let clusters = random_components(2, 2, 20.0, &mut random(seed)).into_iter().map(|shape| StudentTComponent::new(shape, 3.0).unwrap());
        let density = StudentT::default().degrees_of_freedom(if shared { DegreesOfFreedom::Shared } else { DegreesOfFreedom::PerCluster });
        let builder = Builder::new(density, Constant, 2);
        let (data, labels) = builder.model(2, clusters.collect(), &[[0.0]], 0.0..=1.0).unwrap().sample(&[0.0; 800], seed).unwrap();
        let fit = builder.start_from_partition(labels).tol(1e-14).fit(&data).unwrap();
        for [by_nu, by_mean, by_scale] in [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]] {
            let moved = |c: &StudentTComponent, h: f64| {
                let scale = c.covariance() * (1.0 + by_scale * h);
                let shape = GaussianComponent::new(c.mean().add_scalar(by_mean * h).as_slice(), &scale.as_slice().chunks(2).collect::<Vec<_>>());
                StudentTComponent::new(shape.unwrap(), c.degrees_of_freedom() * (1.0 + by_nu * h)).unwrap()
            };
            let change = |h: f64| vec![moved(&fit.components()[0], h), moved(&fit.components()[1], if shared { h } else { 0.0 })];
            prop_assert!(slope(&fit, &data, change).abs() < 2e-3);
        }
    }
}
