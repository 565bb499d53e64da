//! Many rows in order of time have their proportions interpolated. Shuffled, the same rows go one by
//! one, and so are the reference.

use mixseq::proportion::AnyProportions;
use mixseq::rand::Rng;
use mixseq::rand::seq::SliceRandom;
use mixseq::{Builder, Dataset, Gaussian};

use crate::support::*;

const ROWS: usize = 40_000;

type Start = Builder<Gaussian, AnyProportions>;

/// A start at the model with these `parameters`, and its rows in order of time and shuffled.
fn drawn(shape: AnyProportions, parameters: &[&[f64]], times: &[f64]) -> (Start, [Dataset; 2]) {
    let (k, random) = (parameters.len() + 1, &mut random(1));
    let builder = Builder::new(Gaussian::default(), shape, k);
    let components = random_components(k, 2, 1.5, random);
    let model = builder.model(2, components, parameters, 0.0..=1.0).unwrap();
    let (ordered, _) = model.sample(times, 2).unwrap();
    let mut rows: Vec<usize> = (0..times.len()).collect();
    rows.shuffle(random);
    let shuffled = Dataset::from_rows(rows.iter().map(|&row| ordered.row(row))).unwrap();
    let shuffled = shuffled.with_times(rows.iter().map(|&row| times[row]).collect::<Vec<_>>());
    (builder.start_from(&model), [ordered, shuffled.unwrap()])
}

fn cases() -> Vec<(Start, [Dataset; 2])> {
    let random = &mut random(3);
    let even: Vec<f64> = (0..ROWS).map(|row| row as f64 / ROWS as f64).collect();
    let tied: Vec<f64> = even.iter().map(|time| (time * 100.0).floor() / 100.0).collect();
    let mut uneven: Vec<f64> = (0..ROWS).map(|_| random.random::<f64>().powi(3)).collect();
    uneven.sort_by(f64::total_cmp);
    let gradual_and_sharp: [&[f64]; 2] = [&[0.5, 20f64.ln(), 0.3], &[1.0, 3000f64.ln(), 0.7]];
    // It lasts 12 rows, and lies between two nodes of its block.
    let burst: [&[f64]; 1] = [&[3.0, 10.0, 0.50065, 10.0, 0.50095]];
    vec![
        drawn(AnyProportions::Sigmoid, &gradual_and_sharp, &even),
        drawn(AnyProportions::Sigmoid, &gradual_and_sharp, &tied),
        drawn(AnyProportions::Sigmoid, &gradual_and_sharp, &uneven),
        drawn(AnyProportions::RiseFall, &burst, &even),
    ]
}

#[test]
fn the_order_of_the_rows_changes_no_iteration() {
    for (start, rows) in cases() {
        let fits = rows.map(|data| start.clone().tol(0.0).max_iter(5).fit(&data).unwrap());
        assert_close(fits[0].objective_history(), fits[1].objective_history(), 1e-6, 0.0);
        assert_never_falls(&fits[0]);
    }
}

#[test]
fn the_order_of_the_rows_changes_neither_q1_nor_its_derivatives() {
    for (start, rows) in cases() {
        let [ordered, shuffled] = rows.map(|data| {
            let (spy, seen) = Spy::new(|objective, start| {
                // A step to steeper onsets takes blocks from the nodes back to their rows.
                let steeper = start.map_with_location(|j, _, x| if j == 1 { x + 3.0 } else { x });
                let mut all = Vec::new();
                for theta in [start.clone(), objective.clamp(steeper)] {
                    all.push(objective.value(&theta));
                    all.extend(&objective.gradient(&theta));
                    all.extend(&objective.curvature(&theta));
                }
                all
            });
            start.clone().optimiser(spy).max_iter(1).fit(&data).unwrap();
            seen.try_iter().last().unwrap()
        });
        assert_close(&ordered, &shuffled, 1e-4, 1e-7);
    }
}
