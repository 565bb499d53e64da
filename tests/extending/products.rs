//! Products of densities over different columns.

use mixseq::density::{GammaComponent, GaussianComponent, ProductComponent};
use mixseq::{
    AnyDensity, Builder, Constant, Covariance, Gamma, Gaussian, Product, Separate, SigmoidOnsets,
    StudentT, check,
};
use statrs::distribution::Continuous;

use crate::parts::Regression;
use crate::support::*;

#[test]
fn a_nested_product_is_the_product_of_its_factors() {
    let (data, _) = two_stages(200, 3, 1);
    let loads: Vec<f64> = (0..200).map(|i| f64::from(i % 7)).collect();
    let data = data.with_covariate("load", &loads).unwrap();
    let inner = Product::new(Separate::<Regression>::default(), Gaussian::default(), [0]);
    let density = Product::new(inner, Gamma::default(), [1]);
    let first = ProductComponent {
        first: Regression(vec![[1.0, 0.1, 0.5]]),
        second: GaussianComponent::new(&[2.0], &[[0.3]]).unwrap(),
    };
    let component = ProductComponent { first, second: GammaComponent::new([3.0], [0.5]).unwrap() };
    let no_parameters: [[f64; 1]; 0] = [];
    let builder = Builder::new(density.clone(), Constant, 1);
    let model = builder.model(3, vec![component], &no_parameters, 0.0..=1.0).unwrap();

    let gamma = statrs::distribution::Gamma::new(3.0, 2.0).unwrap();
    let naive = |(x, load): (Vec<f64>, &f64)| {
        ln_normal(x[0], 2.0, 0.3) + gamma.ln_pdf(x[1]) + ln_normal(x[2], 1.0 + 0.1 * load, 0.5)
    };
    let expected: Vec<f64> = rows_of(&data).into_iter().zip(&loads).map(naive).collect();
    assert_close(&model.ln_density(&data).unwrap(), &expected, 1e-9);
    check::density(&density, &data).unwrap();
}

#[test]
fn a_product_of_one_feature_gaussians_fits_as_a_diagonal_one() {
    let (data, labels) = two_stages(400, 2, 1);
    let fit = |density: AnyDensity| {
        let builder = Builder::new(density, SigmoidOnsets, 2).start_from_partition(&labels);
        builder.tol(0.0).max_iter(20).fit(&data).unwrap()
    };
    let diagonal = fit(Gaussian::default().covariance(Covariance::Diagonal).into());
    let product = fit(AnyDensity::default().times(Gaussian::default(), [0]));
    assert_close(product.history(), diagonal.history(), 1e-7);
    assert_eq!(product.n_parameters(), diagonal.n_parameters());
}

#[test]
fn products_of_the_built_in_densities_pass_the_check() -> Result<(), check::Fault> {
    let (data, _) = two_stages(400, 3, 1);
    let product = AnyDensity::from(StudentT::default()).times(Gamma::default(), [1]);
    check::density(&product, &data)?;
    check::density(&product.with_noise(), &data)
}

#[test]
fn columns_that_do_not_split_the_features_are_refused() {
    let (data, _) = two_stages(50, 2, 1);
    for columns in [vec![], vec![2], vec![0, 0], vec![0, 1]] {
        let density = AnyDensity::default().times(Gamma::default(), columns);
        assert_refused(Builder::new(density, Constant, 2).fit(&data), "a product's columns");
    }
}
