//! The 14 covariance structures.

use mixseq::nalgebra::{DMatrix, DVector};
use mixseq::select::Criterion;
use mixseq::{AnyModel, Covariance, Dataset};

use crate::support::*;

/// Checks what the three letters say of the volumes, shapes and orientations.
fn assert_structure(fit: &AnyFit, code: &str) {
    let matrices: Vec<_> = fit.components().iter().map(|c| as_gaussian(c).covariance()).collect();
    let [volume, shape, orientation] = code.as_bytes().try_into().unwrap();
    let d = matrices[0].nrows();
    let size = |matrix: &DMatrix<f64>| matrix.determinant().powf(1.0 / d as f64);
    let unit = |matrix: &DMatrix<f64>| matrix / size(matrix);
    let spectrum = |matrix: &DMatrix<f64>| {
        let mut values = unit(matrix).symmetric_eigenvalues();
        values.as_mut_slice().sort_by(f64::total_cmp);
        values
    };
    let first = matrices[0];
    for matrix in matrices {
        let (a, b) = (unit(first), unit(matrix));
        let misfits = [
            (volume == b'E', size(matrix) / size(first) - 1.0),
            (shape == b'I', (spectrum(matrix) - DVector::repeat(d, 1.0)).norm()),
            (shape == b'E', (spectrum(matrix) - spectrum(first)).norm()),
            (shape == b'E' && orientation != b'V', (&a - &b).norm()),
            (orientation == b'I', (&b - DMatrix::from_diagonal(&b.diagonal())).norm()),
            (orientation == b'E', (&a * &b - &b * &a).norm()),
        ];
        assert!(
            misfits.iter().all(|(applies, misfit)| !applies || misfit.abs() < 1e-7),
            "{code}: {misfits:?}"
        );
    }
}

#[test]
fn every_structure_is_as_likely_as_in_mclust() {
    for name in ["iris", "faithful"] {
        let rows = fixture(&format!("oracles/{name}"));
        let data = Dataset::from_rows(&rows).unwrap();
        for &form in Covariance::ALL {
            let expected = expected(name, &form.code());
            let fit = timeless(gaussian(form), expected.k).fit(&data).unwrap();
            let gain = fit.log_likelihood() - expected.log_likelihood;
            println!("{name} {}: {gain:+.6}", form.code());
            assert!(gain > -1e-3, "{name} {form}: {gain}");
            assert_eq!(fit.n_parameters(), expected.n_parameters, "{name} {form}");
            assert_structure(&fit, &form.code());
            assert_naive(&fit, |i, c| {
                ln_normal(&rows[i], as_gaussian(c).mean(), as_gaussian(c).covariance())
            });
        }
    }
}

#[test]
fn a_floor_that_binds_keeps_the_structure_and_the_climb() {
    let rows = fixture("oracles/iris");
    let data = Dataset::from_rows(&rows).unwrap();
    let least_variance =
        mixseq::Summary::of(&data).unwrap().variance.into_iter().fold(f64::MAX, f64::min);
    for &form in Covariance::ALL {
        for ridge in [0.05, 0.3] {
            let fit = timeless(gaussian(form).ridge(ridge), 4).starts(1).fit(&data).unwrap();
            assert_never_falls(&fit, (form, ridge));
            assert_structure(&fit, &form.code());
            for c in fit.components() {
                let narrowest = as_gaussian(c).covariance().symmetric_eigenvalues().min();
                assert!(narrowest > 0.999 * ridge * least_variance, "{form}: {narrowest}");
            }
        }
    }
}

#[test]
fn a_constant_feature_and_spare_clusters_break_no_structure() {
    let rows: Vec<_> =
        correlated(40, 2, 1).into_iter().map(|row| vec![row[0], 7.0, row[1]]).collect();
    let data = Dataset::from_rows(rows).unwrap();
    for &form in Covariance::ALL {
        let fit = timeless(gaussian(form), 6).starts(1).max_iter(60).fit(&data).unwrap();
        assert!(fit.log_likelihood().is_finite());
        assert_never_falls(&fit, form);
    }
}

#[test]
fn a_sweep_finds_the_structure_that_made_the_rows() {
    let random = &mut random(1);
    let row = |i: usize| {
        let (centre, size) = [(0.0, 1.0), (30.0, 3.0)][i % 2];
        [centre + size * normal(random), 4.0 * size * normal(random), 0.3 * size * normal(random)]
    };
    let data = Dataset::from_rows((0..600).map(row)).unwrap();
    let densities = Covariance::ALL.iter().map(|&form| gaussian(form).into());
    let builder = timeless(gaussian(Covariance::Full), 1).starts(2);
    let all = builder.sweep_densities(&data, 1..=2, densities).unwrap();
    let best = all.best_place(Criterion::Bic);
    assert_eq!(Covariance::ALL[best], Covariance::Vei);
    assert_eq!(all.sweeps()[best].best(Criterion::Bic).n_clusters(), 2);
    assert_refused(builder.sweep_densities(&data, 1..=2, []), &["densities"]);
}

#[test]
fn names_and_codes_parse() {
    for &form in Covariance::ALL {
        assert_eq!(form.to_string().parse::<Covariance>().unwrap(), form);
        assert_eq!(form.code().to_lowercase().parse::<Covariance>().unwrap(), form);
    }
    assert_refused("VXV".parse::<Covariance>(), &["`VXV`", "diagonal", "VEV"]);
}

#[test]
fn a_wide_diagonal_model_is_saved_in_room_linear_in_its_features() {
    let (d, random) = (400, &mut random(1));
    let rows: Vec<Vec<f64>> =
        (0..40).map(|i| (0..d).map(|_| f64::from(i % 2) + normal(random)).collect()).collect();
    let data = Dataset::from_rows(&rows).unwrap();
    let fit = timeless(gaussian(Covariance::Diagonal), 2).starts(1).fit(&data).unwrap();
    let json = fit.to_json().unwrap();
    assert!(json.lines().count() < 6 * d);
    let loaded = AnyModel::from_json(&json).unwrap();
    assert_eq!(loaded.ln_density(&data).unwrap(), fit.ln_density(&data).unwrap());

    // Version 1 wrote the whole matrix.
    let mut old: serde_json::Value = serde_json::from_str(&json).unwrap();
    for (saved, c) in old["components"].as_array_mut().unwrap().iter_mut().zip(fit.components()) {
        saved.as_object_mut().unwrap().remove("variances").unwrap();
        saved["covariance"] = as_gaussian(c).covariance().as_slice().chunks(d).collect();
    }
    assert_eq!(AnyModel::from_json(&old.to_string()).unwrap().to_json().unwrap(), json);
}

/// Whether every model of the structure `inner` is also one of `outer`.
fn is_nested(inner: Covariance, outer: Covariance) -> bool {
    let freedom = |letter| "IEV".find(letter);
    inner.code().chars().zip(outer.code().chars()).all(|(a, b)| freedom(a) <= freedom(b))
}

fn assert_nested_are_no_likelier(data: &Dataset, k: usize, what: &str) {
    let fit = |&form: &Covariance| {
        (form, timeless(gaussian(form), k).fit(data).unwrap().log_likelihood())
    };
    let fits: Vec<_> = Covariance::ALL.iter().map(fit).collect();
    for (inner, of_inner) in &fits {
        for (outer, of_outer) in fits.iter().filter(|(outer, _)| is_nested(*inner, *outer)) {
            assert!(*of_outer > of_inner - 1e-3, "{what}: {outer} {of_outer}, {inner} {of_inner}");
        }
    }
}

#[test]
fn common_axes_are_as_likely_as_in_mclust_where_the_pooled_axes_mislead() {
    let data = Dataset::from_rows(fixture("densities/vve")).unwrap();
    let fit = timeless(gaussian(Covariance::Vve), 3).fit(&data).unwrap();
    assert!(fit.log_likelihood() > -2591.735, "{}", fit.log_likelihood());
    assert_structure(&fit, "VVE");
    assert_never_falls(&fit, "VVE");
    assert_nested_are_no_likelier(&data, 3, "vve.csv");
}

#[test]
fn no_structure_fits_worse_than_one_nested_in_it() {
    for seed in 0..12 {
        let (random, d, k) = (&mut random(seed), 2 + seed as usize % 3, 2 + seed as usize % 2);
        let mut rows = Vec::new();
        for _ in 0..k {
            // Each cluster has axes of its own, and widths that differ by a factor of ten or so.
            let axes = DMatrix::from_fn(d, d, |_, _| normal(random)).qr().q();
            let widths = DVector::from_fn(d, |_, _| normal(random).exp());
            let centre = DVector::from_fn(d, |_, _| 8.0 * normal(random));
            for _ in 0..80 {
                let row = &centre + &axes * widths.map(|width| width * normal(random));
                rows.push(row.as_slice().to_vec());
            }
        }
        assert_nested_are_no_likelier(
            &Dataset::from_rows(rows).unwrap(),
            k,
            &format!("seed {seed}"),
        );
    }
}
