//! Every kernel against its naive formula, at every instruction set that this CPU offers.

use std::cell::Cell;

use approx::assert_relative_eq;
use nalgebra::{DMatrix, DVector};
use pulp::Arch;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::*;

thread_local!(pub static LEVEL: Cell<Option<Arch>> = const { Cell::new(None) });

fn at_every_level(test: impl Fn(&mut Random)) {
    let mut levels = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(pulp::x86::V3::try_new().map(Arch::V3));
    for level in levels {
        println!("{level:?}");
        LEVEL.set(Some(level));
        test(&mut Random::seed_from_u64(1));
    }
}

fn column(random: &mut Random, low: f64, high: f64) -> Column {
    Column::from_fn(|_| random.random_range(low..high))
}

/// A block, a centre, and the centred rows as a matrix with one row per column.
fn block(random: &mut Random, d: usize) -> (Vec<Column>, Vec<f64>, DMatrix<f64>) {
    let x: Vec<_> = (0..d).map(|_| column(random, -3.0, 3.0)).collect();
    let centre = column(random, -1.0, 1.0)[..d].to_vec();
    let centred = DMatrix::from_fn(d, BLOCK_ROWS, |j, i| x[j][i] - centre[j]);
    (x, centre, centred)
}

fn dimensions() -> impl Iterator<Item = usize> {
    (1..=13).chain([16, 70])
}

fn assert_within_4_ulp(random: &mut Random, kernel: fn(&mut Column), exact: fn(f64) -> f64) {
    let tiny = f64::from_bits(1);
    let edges = [0.0, tiny, f64::MIN_POSITIVE, 1.0, f64::MAX, f64::INFINITY, f64::NAN, 0.5, 2.0];
    let limits = [709.782_712_893_384, 745.133_219_101_941_1, 708.396_418_532_264_1, 710.0, 746.0];
    let mut values: Vec<f64> = (edges.iter().chain(&limits))
        .flat_map(|&x| [x, x.next_up(), x.next_down()])
        .flat_map(|x| [x, -x])
        .collect();
    for _ in 0..100_000 {
        values.push(f64::from_bits(random.random()));
        values.push(f64::from_bits(random.random_range(0..1 << 52)));
        values.push(random.random_range(-750.0..750.0));
        values.push(random.random_range(0.5..2.0));
    }
    // In order, most blocks have no edge value and take the short path.
    let mut rising = values.clone();
    rising.sort_by(f64::total_cmp);
    for values in values.chunks(BLOCK_ROWS).chain(rising.chunks(BLOCK_ROWS)) {
        let mut found = Column::from_fn(|i| values[i % values.len()]);
        kernel(&mut found);
        for (&x, &found) in values.iter().zip(found.iter()) {
            let expected = exact(x);
            let close = match expected {
                _ if expected.is_nan() => found.is_nan(),
                _ if expected.is_infinite() => found == expected,
                _ => found.to_bits().abs_diff(expected.to_bits()) <= 4,
            };
            assert!(close, "at {x:e}: {found:e}, expected {expected:e}");
        }
    }
}

#[test]
fn exp_matches_the_standard_library_everywhere() {
    at_every_level(|random| assert_within_4_ulp(random, exp, f64::exp));
}

#[test]
fn ln_matches_the_standard_library_everywhere() {
    at_every_level(|random| assert_within_4_ulp(random, ln, f64::ln));
}

#[test]
fn sums_and_updates_match_loops() {
    at_every_level(|random| {
        let (a, b) = (column(random, -1.0, 2.0), column(random, -1.0, 2.0));
        assert_relative_eq!(sum(&a), a.iter().sum::<f64>(), epsilon = 1e-12);
        let mut product = a;
        update(&mut product, |i, a| a * b[i]);
        assert_eq!(product, Column::from_fn(|i| a[i] * b[i]));
        assert_relative_eq!(dot(&a, &b), product.iter().sum::<f64>(), epsilon = 1e-12);
    });
}

#[test]
fn distances_match_matrix_products() {
    at_every_level(|random| {
        for d in dimensions() {
            let (x, centre, centred) = block(random, d);
            let factor =
                DMatrix::from_fn(d, d, |_, _| random.random_range(-1.0..1.0)).lower_triangle();
            let precision = &column(random, 0.1, 2.0)[..d];
            let z = &factor * &centred;

            let [mut full, mut diagonal, mut linear] = [Column::splat(7.0); 3];
            let mut white = vec![Column::splat(7.0); d];
            let whitening = Whitening::new(&centre, factor.as_slice());
            whitening.distance(&x, &mut full);
            whitening.apply(&x, &mut white);
            diagonal_distance(&x, &centre, precision, &mut diagonal);
            linear_form(&x, precision, &mut linear);
            assert_relative_eq!(
                DMatrix::from_fn(d, BLOCK_ROWS, |j, i| white[j][i]),
                z,
                epsilon = 1e-12
            );
            for i in 0..BLOCK_ROWS {
                assert_relative_eq!(full[i], z.column(i).norm_squared(), max_relative = 1e-12);
                let naive: f64 = (0..d).map(|j| precision[j] * centred[(j, i)].powi(2)).sum();
                assert_relative_eq!(diagonal[i], naive, max_relative = 1e-12);
                let naive: f64 = (0..d).map(|j| precision[j] * x[j][i]).sum();
                assert_relative_eq!(linear[i], 7.0 + naive, epsilon = 1e-12);
            }
        }
    });
}

#[test]
fn a_far_centre_costs_the_distance_no_digits() {
    at_every_level(|random| {
        for offset in [1e2, 1e3, 1e9] {
            let x: Vec<_> = (0..7).map(|_| column(random, offset - 1.0, offset + 1.0)).collect();
            let factor = DMatrix::from_fn(7, 7, |_, _| random.random_range(0.5..1.0));
            let mut found = Column::ZERO;
            Whitening::new(&[offset; 7], factor.as_slice()).distance(&x, &mut found);
            for i in 0..BLOCK_ROWS {
                let z = factor.lower_triangle() * DVector::from_fn(7, |j, _| x[j][i] - offset);
                assert_relative_eq!(found[i], z.norm_squared(), max_relative = 1e-11);
            }
        }
    });
}

#[test]
fn moments_match_matrix_products_at_any_share_of_zero_weights() {
    at_every_level(|random| {
        for (d, share) in dimensions().flat_map(|d| [0.0, 0.02, 0.15, 0.5, 1.0].map(|s| (d, s))) {
            let (x, centre, centred) = block(random, d);
            let w = Column::from_fn(|_| {
                if random.random_bool(share) { random.random_range(0.0..2.0) } else { 0.0 }
            });
            let weights = DVector::from_column_slice(&w[..]);
            let mean = &centred * &weights;
            let scatter = &centred * DMatrix::from_diagonal(&weights) * centred.transpose();

            let [mut first, mut again, mut squares, mut raw] = [(); 4].map(|()| vec![1.0; d]);
            let mut second = vec![1.0; d * (d + 1) / 2];
            let add = if random.random() { add_moments } else { add_near_moments };
            add(&x, &centre, &w, &mut first, &mut second);
            add_diagonal_moments(&x, &centre, &w, &mut again, &mut squares);
            add_weighted_sums(&x, &w, &mut raw);
            for a in 0..d {
                assert_relative_eq!(first[a], 1.0 + mean[a], epsilon = 1e-10);
                assert_relative_eq!(again[a], 1.0 + mean[a], epsilon = 1e-10);
                assert_relative_eq!(
                    raw[a],
                    1.0 + mean[a] + centre[a] * weights.sum(),
                    epsilon = 1e-10
                );
                assert_relative_eq!(squares[a], 1.0 + scatter[(a, a)], epsilon = 1e-10);
                for b in 0..=a {
                    let found = second[a * (a + 1) / 2 + b];
                    assert_relative_eq!(found, 1.0 + scatter[(a, b)], epsilon = 1e-10);
                }
            }
        }
    });
}

#[test]
fn the_sigmoid_pass_matches_its_definition() {
    at_every_level(|random| {
        let wide = [(-5.0, 5.0), (-700.0, 700.0), (41.0, 700.0), (-700.0, -41.0)];
        let starts = (-400..400).map(|at| f64::from(at) / 10.0);
        let narrow = starts.flat_map(|low| [(low, low + 0.032), (low, low + 0.2)]);
        for (low, high) in narrow.chain(wide) {
            let z = column(random, low, high);
            let [mut value, mut slope] = [Column::splat(7.0); 2];
            ln_sigmoid(&z, &mut value, &mut slope);
            for i in 0..BLOCK_ROWS {
                let naive = -(-z[i]).exp().ln_1p();
                assert_relative_eq!(value[i], naive, epsilon = 1e-15, max_relative = 1e-15);
                assert_relative_eq!(slope[i], 1.0 / (1.0 + z[i].exp()), epsilon = 1e-15);
            }
        }
    });
}

#[test]
fn softmax_matches_its_definition_at_any_offset() {
    at_every_level(|random| {
        for (k, offset) in [(1, 0.0), (4, 0.0), (9, -2000.0), (3, 2000.0)] {
            let a: Vec<_> = (0..k).map(|_| column(random, -40.0, 40.0)).collect();
            let w = column(random, 0.0, 2.0);
            let mut found: Vec<_> = a.iter().map(|a| Column::from_fn(|i| a[i] + offset)).collect();
            let mut total = Column::ZERO;
            softmax(&mut found, &w, &mut total);
            for i in 0..BLOCK_ROWS {
                let naive: f64 = a.iter().map(|a| a[i].exp()).sum();
                assert_relative_eq!(total[i], naive.ln() + offset, epsilon = 1e-11);
                for (found, a) in found.iter().zip(&a) {
                    assert_relative_eq!(found[i], w[i] * a[i].exp() / naive, epsilon = 1e-11);
                }
            }
        }
    });
}

#[test]
fn softmax_marks_rows_that_have_no_answer() {
    at_every_level(|_| {
        let mut a = [Column::splat(f64::NEG_INFINITY), Column::ZERO];
        (a[1][1], a[0][2]) = (f64::NEG_INFINITY, f64::NAN);
        let mut total = Column::ZERO;
        softmax(&mut a, &Column::splat(1.0), &mut total);
        assert_eq!((total[0], a[0][0], a[1][0]), (0.0, 0.0, 1.0));
        assert!(total[1].is_nan() && total[2].is_nan());
    });
}
