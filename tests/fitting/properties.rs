//! What must hold for every density with every proportion model.

use mixseq::density::DegreesOfFreedom;
use mixseq::proportion::AnyProportions;
use mixseq::rand::seq::SliceRandom;
use mixseq::{
    Builder, Covariance, Dataset, Density, Gamma, Gaussian, MixtureModel, StudentT, WithNoise,
};
use proptest::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::support::*;

const FORMS: [Covariance; 4] =
    [Covariance::Full, Covariance::Tied, Covariance::Diagonal, Covariance::Spherical];

fn holds_for<D>(density: D, seed: u64, d: usize)
where
    D: Density<Component: Serialize + DeserializeOwned> + Serialize + DeserializeOwned,
{
    let rows = Rows::staged(420, d, seed);
    let data = rows.data();
    for shape in PROPORTIONS {
        let builder = Builder::new(density.clone(), shape, 3);
        let run = |rows: &Rows, data: &Dataset| {
            builder
                .clone()
                .start_from_partition(&rows.labels)
                .tol(0.0)
                .max_iter(6)
                .fit(data)
                .unwrap()
        };
        let fit = run(&rows, &data);
        assert_eq!(fit.iterations(), 6);
        assert_never_falls(&fit);
        assert_never_falls(
            &builder.clone().seed(seed).starts(2).refine(false).max_iter(60).fit(&data).unwrap(),
        );
        assert_close(
            &[fit.log_likelihood_of(&data).unwrap()],
            &[fit.log_likelihood()],
            1e-8,
            1e-10,
        );

        let summed = fit.for_each_assignment(&data, |row| {
            assert_close(&[row.posteriors.iter().sum::<f64>() + row.noise], &[1.0], 1e-12, 0.0);
            assert!(row.posteriors.iter().all(|p| (0.0..=1.0 + 1e-15).contains(p)));
            Ok::<_, mixseq::Error>(())
        });
        summed.unwrap();

        for (scale, shift) in [(1.0, -1e4), (3600.0, 1.7e9), (1e-6, 0.0)] {
            let moved = rows.map_times(|time| scale * time + shift);
            let other = run(&moved, &moved.data());
            assert_close(other.history(), fit.history(), 1e-5, 0.0);
            let restored: Vec<f64> =
                other.appears().iter().map(|time| (time - shift) / scale).collect();
            assert_close(&restored, &fit.appears(), 1e-3, 0.0);
        }

        let mut order: Vec<usize> = (0..data.n_rows()).collect();
        order.shuffle(&mut random(seed));
        let shuffled = rows.pick(&order);
        assert_close(run(&shuffled, &shuffled.data()).history(), fit.history(), 1e-5, 0.0);

        let copies = |row: usize| row % 4;
        let repeated = rows
            .pick(&(0..data.n_rows()).flat_map(|row| vec![row; copies(row)]).collect::<Vec<_>>());
        let weighted =
            data.clone().with_weights((0..data.n_rows()).map(copies).collect::<Vec<_>>()).unwrap();
        let again =
            builder.clone().start_from(&run(&repeated, &repeated.data())).tol(0.0).max_iter(4);
        let (by_copies, by_weights) =
            (again.fit(&repeated.data()).unwrap(), again.fit(&weighted).unwrap());
        assert_close(by_weights.history(), by_copies.history(), 1e-5, 0.0);
        assert_close(&[by_weights.icl()], &[by_copies.icl()], 1e-3, 0.0);

        let json = fit.to_json().unwrap();
        let loaded = MixtureModel::<D, AnyProportions>::from_json(&json).unwrap();
        assert_eq!(loaded.to_json().unwrap(), json);
        assert_eq!(loaded.posteriors(&data).unwrap(), fit.posteriors(&data).unwrap());
        assert_eq!(loaded.ln_density(&data).unwrap(), fit.ln_density(&data).unwrap());
        assert_eq!(loaded.handovers(), fit.handovers());
    }
}

proptest! {
    #![proptest_config(cases(6))]

    #[test]
    fn gaussian(seed: u64, d in 1..8usize) {
        FORMS.into_iter().for_each(|form| holds_for(Gaussian::default().covariance(form), seed, d));
    }

    #[test]
    fn student_t(seed: u64, d in 1..8usize, how in 0..3usize) {
        let nu = [DegreesOfFreedom::PerCluster, DegreesOfFreedom::Shared, DegreesOfFreedom::Fixed(4.0)][how];
        FORMS.into_iter().for_each(|form| holds_for(StudentT::default().covariance(form).degrees_of_freedom(nu), seed, d));
    }

    #[test]
    fn gamma(seed: u64, d in 1..8usize) {
        holds_for(Gamma::default(), seed, d);
    }

    #[test]
    fn noise(seed: u64, d in 1..8usize, form in 0..4usize) {
        holds_for(WithNoise(StudentT::default().covariance(FORMS[form])), seed, d);
    }

    #[test]
    fn a_tied_covariance_is_the_pooled_scatter(seed: u64, d in 1..10usize) {
        let rows = Rows::staged(300, d, seed);
        let (data, builder) = (rows.data(), Builder::new(Gaussian::default().covariance(Covariance::Tied), AnyProportions::Constant, 3));
        let before = builder.clone().start_from_partition(&rows.labels).max_iter(1).fit(&data).unwrap();
        let after = builder.start_from(&before).tol(0.0).max_iter(2).fit(&data).unwrap();
        let y = before.posteriors(&data).unwrap();
        let mean = |k: usize, j: usize| rows.x.iter().enumerate().map(|(i, x)| y[(i, k)] * x[j]).sum::<f64>() / y.column(k).sum();
        let scatter = |k: usize, a: usize, b: usize| {
            let (mean_a, mean_b) = (mean(k, a), mean(k, b));
            rows.x.iter().enumerate().map(|(i, x)| y[(i, k)] * (x[a] - mean_a) * (x[b] - mean_b)).sum::<f64>()
        };
        let pooled: Vec<f64> = (0..d * d).map(|at| (0..3).map(|k| scatter(k, at / d, at % d)).sum::<f64>() / 300.0).collect();
        assert_close(after.components()[1].covariance().as_slice(), &pooled, 1e-11, 0.0);
    }
}
