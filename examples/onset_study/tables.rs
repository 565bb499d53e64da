//! Made-up tables, each of which stands for a fault of real files.

use mixseq::Dataset;
use mixseq::rand::seq::SliceRandom;
use mixseq::rand::{Rng, SeedableRng};
use rand_distr::{Poisson, StandardNormal, StudentT};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Rows that can be rearranged before they become a dataset.
#[derive(Clone, Debug)]
pub struct Rows {
    pub x: Vec<Vec<f64>>,
    pub times: Vec<f64>,
    pub labels: Vec<usize>,
}

impl Rows {
    pub fn of(data: &Dataset, labels: &[usize]) -> Self {
        Self {
            x: (0..data.n_rows()).map(|i| data.row(i)).collect(),
            times: data.times().unwrap().to_vec(),
            labels: labels.to_vec(),
        }
    }

    pub fn map_times(&self, map: impl Fn(f64) -> f64) -> Self {
        Self { times: self.times.iter().map(|&time| map(time)).collect(), ..self.clone() }
    }

    pub fn data(&self) -> Dataset {
        Dataset::from_rows(&self.x).unwrap().with_times(&self.times).unwrap()
    }
}

pub fn random(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

pub fn normal(random: &mut impl Rng) -> f64 {
    random.sample(StandardNormal)
}

/// Rows of the given kinds, at their row numbers.
fn table(labels: Vec<usize>, row: impl FnMut(usize) -> Vec<f64>) -> Rows {
    let x = labels.iter().copied().map(row).collect();
    Rows { x, times: (0..labels.len()).map(|i| i as f64).collect(), labels }
}

/// Round clouds, six standard deviations apart.
pub fn clouds(labels: Vec<usize>, seed: u64) -> Rows {
    let (random, centres) = (&mut random(seed), [[0.0, 0.0], [6.0, 0.0], [0.0, 6.0]]);
    table(labels, |kind| centres[kind].map(|centre| centre + normal(random)).to_vec())
}

/// Kinds that follow each other, with these numbers of rows.
pub fn stages(lengths: &[usize]) -> Vec<usize> {
    lengths.iter().enumerate().flat_map(|(kind, &rows)| vec![kind; rows]).collect()
}

/// A second kind that takes `share` of the rows from `first` on.
pub fn arrival(n: usize, first: usize, share: f64, seed: u64) -> Vec<usize> {
    let random = &mut random(!seed);
    (0..n).map(|row| usize::from(row >= first && random.random_bool(share))).collect()
}

/// The first feature saturates at `limit`, and the second tells the kinds apart.
pub fn clipped(limit: f64, seed: u64) -> Rows {
    let random = &mut random(seed);
    table(arrival(1200, 600, 0.6, seed), |kind| {
        vec![normal(random).min(limit), normal(random) + 4.0 * kind as f64]
    })
}

pub fn counts(seed: u64) -> Rows {
    let (random, means) = (&mut random(seed), [[0.4, 1.0, 0.2], [5.0, 0.3, 4.0]]);
    table(arrival(1000, 500, 0.7, seed), |kind| {
        means[kind].map(|mean| random.sample(Poisson::new(mean).unwrap())).to_vec()
    })
}

/// Whole-number energies and durations that span decades, with zeros.
pub fn skewed(seed: u64) -> Rows {
    let random = &mut random(seed);
    table(arrival(1500, 750, 0.5, seed), |kind| {
        let size = normal(random);
        let energy = 2.5 + 2.0 * size + 0.3 * normal(random);
        let duration = 3.5 + 1.2 * size + 0.2 * normal(random) + 2.0 * kind as f64;
        vec![energy.exp().floor(), duration.exp().floor()]
    })
}

/// A cluster of standard deviation 3, and later a very wide one.
pub fn far_apart(seed: u64) -> Rows {
    let random = &mut random(seed);
    table(arrival(1000, 500, 0.3, seed), |kind| {
        vec![3.0 * normal(random) + 1e5 * kind as f64 * normal(random).exp()]
    })
}

/// A second kind whose share of 1,200 rows rises to `share` along a sigmoid of this `width`, and
/// is halfway at row 600.
pub fn gradual(share: f64, width: f64, seed: u64) -> Rows {
    let random = &mut random(!seed);
    let chance = |row: usize| share / (1.0 + ((600.0 - row as f64) / width).exp());
    clouds((0..1200).map(|row| usize::from(random.random_bool(chance(row)))).collect(), seed)
}

/// Two more kinds among `n` rows. Each rises to 30% of them along a sigmoid whose width is 4% of the
/// rows, and they are halfway at 45% and at 55%.
pub fn overlapping_rises(n: usize, seed: u64) -> Rows {
    let random = &mut random(!seed);
    let kind = |row: usize| {
        let share = |middle: f64| 0.3 / (1.0 + ((middle - row as f64 / n as f64) / 0.04).exp());
        let lot: f64 = random.random();
        if lot < share(0.45) { 1 } else { 2 * usize::from(1.0 - lot < share(0.55)) }
    };
    clouds((0..n).map(kind).collect(), seed)
}

/// Independent noise whose spread wanders: its logarithm is an autoregression.
pub fn wandering_spread(seed: u64) -> Rows {
    let mut ln_spreads = autoregressive(3000, &[0.98], 0.0, !seed).x.into_iter();
    let random = &mut random(seed);
    table(vec![0; 3000], |_| {
        let spread = (0.5 * ln_spreads.next().unwrap()[0]).exp();
        vec![spread * normal(random), spread * normal(random)]
    })
}

/// Autoregressive noise with these coefficients, one a feature, under independent noise of standard
/// deviation `white`.
pub fn autoregressive(n: usize, coefficients: &[f64], white: f64, seed: u64) -> Rows {
    let random = &mut random(seed);
    let mut state: Vec<f64> = coefficients.iter().map(|_| normal(random)).collect();
    table(vec![0; n], |_| {
        let step = |(x, phi): (&mut f64, &f64)| {
            *x = phi * *x + (1.0 - phi * phi).sqrt() * normal(random);
            *x + white * normal(random)
        };
        state.iter_mut().zip(coefficients).map(step).collect()
    })
}

/// Student-t noise with two degrees of freedom, and so no variance.
pub fn heavy_tailed(seed: u64) -> Rows {
    let random = &mut random(seed);
    table(vec![0; 1000], |_| (0..3).map(|_| random.sample(StudentT::new(2.0).unwrap())).collect())
}

/// Noise after a moving median of 31.
pub fn smoothed(seed: u64) -> Rows {
    let rows = autoregressive(3000, &[0.0; 3], 0.0, seed);
    let median = mixseq::Preprocess::default().median(31).fit(&rows.data()).unwrap();
    Rows::of(&median.apply(&rows.data()).unwrap(), &rows.labels)
}

/// `hits` in a random order. After 60% of them, `share` have the feature `duration` times 6.
pub fn planted(hits: &Dataset, duration: usize, share: f64, seed: u64) -> Rows {
    let mut order: Vec<usize> = (0..hits.n_rows()).collect();
    order.shuffle(&mut random(seed));
    let mut shuffled = order.iter().map(|&row| hits.row(row));
    table(arrival(order.len(), order.len() * 6 / 10, share, seed), |kind| {
        let mut row = shuffled.next().unwrap();
        row[duration] *= [1.0, 6.0][kind];
        row
    })
}

/// A clear kind at row 600 of 1,000, beside this many features of noise.
pub fn beside_noise(idle: usize, seed: u64) -> Rows {
    let random = &mut random(seed);
    table(arrival(1000, 600, 0.3, seed), |kind| {
        (0..=idle).map(|j| normal(random) + if j == 0 { 6.0 * kind as f64 } else { 0.0 }).collect()
    })
}

/// One feature: this `level` at each of `n` rows, and noise.
pub fn noisy(n: usize, seed: u64, level: impl Fn(f64) -> f64) -> Rows {
    let (random, mut rows) = (&mut random(seed), (0..n).map(|row| row as f64));
    table(vec![0; n], |_| vec![level(rows.next().unwrap()) + normal(random)])
}

/// Two kinds all along; a row keeps the last row's kind 97 times in 100.
pub fn bouts(seed: u64) -> Rows {
    let random = &mut random(!seed);
    let first = usize::from(random.random_bool(0.2));
    let next = |&last: &usize| {
        Some(if random.random_bool(0.97) { last } else { usize::from(random.random_bool(0.2)) })
    };
    clouds(std::iter::successors(Some(first), next).take(2000).collect(), seed)
}

/// A new, well separated kind every 400 rows, thirty times. The newest has most of the rows.
pub fn thirty_kinds(seed: u64) -> Rows {
    let random = &mut random(seed);
    let mut places: Vec<usize> = (0..64).collect();
    places.shuffle(random);
    let kind = |row: usize| {
        if random.random_bool(0.6) { row / 400 } else { random.random_range(0..=row / 400) }
    };
    let labels = (0..12_400).map(kind).collect();
    table(labels, |kind| {
        [1, 4, 16].map(|unit| 8.0 * (places[kind] / unit % 4) as f64 + normal(random)).to_vec()
    })
}
