//! Whether a density integrates to 1, and its `sample` draws from it; by importance sampling.

use std::slice::{from_mut, from_ref};

use super::region::{Measure, Region};
use super::trial::Trial;
use crate::check::{Fault, FaultKind, ensure};
use crate::data::{Dataset, padded};
use crate::density::Density;
use crate::random::random_stream;
use crate::simd::{BLOCK_ROWS, Column};

/// The points of an integral, and the rows asked of `sample`: about 1% of error in a few features.
const POINTS: usize = 16_384;
const DRAWS: usize = 8192;
/// With fewer effective points, the standard errors cannot be trusted.
const LEAST_POINTS: f64 = 300.0;
/// The standard errors that make a fault; chance gives that less than once in a hundred million.
const SIGNIFICANT: f64 = 6.0;
/// An integral may be off by this share besides, as rare large weights hide from its error.
const SLACK: f64 = 0.05;
/// However poorly a density suits a feature, a fit leaves this much of it among the rows.
const LEAST_MASS: f64 = 0.5;

/// A mean, and its standard error.
#[derive(Clone, Copy)]
struct Estimate {
    value: f64,
    error: f64,
}

impl Estimate {
    fn of(weighted: impl Iterator<Item = (f64, f64)> + Clone) -> Self {
        let total: f64 = weighted.clone().map(|(w, _)| w).sum();
        let value = weighted.clone().map(|(w, x)| w * x).sum::<f64>() / total;
        let squares: f64 = weighted.map(|(w, x)| (w * (x - value)).powi(2)).sum();
        Self { value, error: squares.sqrt() / total }
    }

    fn differs_from(self, other: Self, slack: f64) -> bool {
        (self.value - other.value).abs() > SIGNIFICANT * self.error.hypot(other.error) + slack
    }
}

/// A point in the region, with its weight in a mean under the density.
struct Point {
    places: Vec<f64>,
    ln_f: f64,
    weight: f64,
}

/// One component, at the context of one row.
struct Subject<'a, D: Density> {
    density: &'a D,
    component: &'a D::Component,
    context: Vec<f64>,
}

pub(super) fn check<D: Density>(trial: &Trial<D>, component: &D::Component) -> Result<(), Fault> {
    let Trial { density, data, .. } = trial;
    let context = data.context(&density.context()).row(data.n_rows() / 2);
    let subject = Subject { density, component, context };
    let is_complete = |row: &Vec<f64>| !row.iter().any(|x| x.is_nan());
    let rows: Vec<_> = (0..data.n_rows()).map(|i| data.row(i)).filter(is_complete).collect();
    match subject.draws(data.n_features())? {
        Some(draws) => subject.check_against_draws(data, &rows, &draws),
        None => subject.check_integral(data, &rows),
    }
}

/// A feature is counted if it is a whole number in every row.
fn measures(rows: &[Vec<f64>], d: usize) -> Vec<Measure> {
    let is_whole = |j: usize| rows.iter().all(|row| row[j].fract() == 0.0);
    (0..d).map(|j| if is_whole(j) { Measure::Count } else { Measure::Length }).collect()
}

fn integral(points: &[Point]) -> Estimate {
    Estimate::of(points.iter().map(|point| (1.0, point.weight)))
}

fn not_normalised(integral: f64, expected: &str) -> String {
    format!(
        "the density integrates to {integral:.3} over the range of the rows, where it should give \
         {expected}; check the normalising constant in `ln_density`"
    )
}

impl<D: Density> Subject<'_, D> {
    fn draws(&self, d: usize) -> Result<Option<Vec<Vec<f64>>>, Fault> {
        let mut random = random_stream(0, 0);
        let draw = |_| self.density.sample_given(self.component, &self.context, &mut random);
        let draws: Option<Vec<Vec<f64>>> = (0..DRAWS).map(draw).collect();
        for row in draws.iter().flatten() {
            let sound = row.len() == d && row.iter().all(|x| x.is_finite());
            ensure(sound, FaultKind::Sampling, || {
                format!("`sample` drew {row:?}, but a row has {d} finite features")
            })?;
        }
        Ok(draws)
    }

    fn ln_density(&self, rows: &[Vec<f64>]) -> Vec<f64> {
        let of_block = |rows: &[Vec<f64>]| {
            let feature = |j: usize| padded(&rows.iter().map(|row| row[j]).collect::<Vec<_>>());
            let context = self.context.iter().map(|&value| Column::splat(value));
            let x: Vec<Column> = (0..rows[0].len()).map(feature).chain(context).collect();
            let mut ln_f = Column::ZERO;
            self.density.ln_density(from_ref(self.component), &x, from_mut(&mut ln_f));
            ln_f[..rows.len()].to_vec()
        };
        rows.chunks(BLOCK_ROWS).flat_map(of_block).collect()
    }

    /// Points weighted by the density; `None` if it refuses them, or too few carry the weight.
    fn points(&self, region: &Region, like: &Dataset) -> Option<Vec<Point>> {
        let mut random = random_stream(0, 1);
        let (rows, ln_q): (Vec<_>, Vec<f64>) =
            (0..POINTS).map(|_| region.draw(&mut random)).unzip();
        let feature = |j: usize| rows.iter().map(|row| row[j]).collect();
        let one_context = like.select_rows(&vec![like.n_rows() / 2; POINTS]).ok()?;
        let data = one_context.with_features((0..like.n_features()).map(feature).collect()).ok()?;
        self.density.check_support(&data.with_feature_names(like.feature_names()).ok()?).ok()?;

        let point = |((row, ln_f), ln_q): ((&Vec<f64>, f64), f64)| {
            let weight = if ln_f.is_nan() { 0.0 } else { (ln_f - ln_q).exp() };
            Some(Point { places: region.places(row)?, ln_f, weight })
        };
        let points: Vec<Point> =
            rows.iter().zip(self.ln_density(&rows)).zip(ln_q).filter_map(point).collect();
        let largest = points.iter().map(|point| point.weight).fold(0.0, f64::max);
        let total = |power| points.iter().map(|p| (p.weight / largest).powi(power)).sum::<f64>();
        (total(1).powi(2) / total(2) >= LEAST_POINTS).then_some(points)
    }

    /// Without draws, the integral has only bounds. Whole numbers may be counts, or rounded lengths.
    fn check_integral(&self, data: &Dataset, rows: &[Vec<f64>]) -> Result<(), Fault> {
        let d = data.n_features();
        let half = |first: usize| rows.iter().skip(first).step_by(2).cloned().collect::<Vec<_>>();
        let check = |measures: &[Measure]| {
            let Some(region) = Region::around(&half(0), measures) else { return Ok(()) };
            let Some(points) = self.points(&region, data) else { return Ok(()) };
            let Estimate { value, error } = integral(&points);
            let least = region.share_of(&half(1)) * LEAST_MASS.powi(d as i32);
            let margin = SIGNIFICANT * error;
            let sound = value - margin <= 1.0 + SLACK && value + margin >= least;
            ensure(sound, FaultKind::Normalisation, || not_normalised(value, "a little under 1"))
        };
        check(&measures(rows, d))
            .or_else(|fault| check(&vec![Measure::Length; d]).map_err(|_| fault))
    }

    /// Within the region the draws must have the density's shape, and their share its integral.
    fn check_against_draws(
        &self,
        data: &Dataset,
        rows: &[Vec<f64>],
        draws: &[Vec<f64>],
    ) -> Result<(), Fault> {
        let region = Region::around(rows, &measures(draws, data.n_features()));
        let Some(region) = region else { return Ok(()) };
        let Some(points) = self.points(&region, data) else { return Ok(()) };
        let (inside, places): (Vec<_>, Vec<_>) =
            draws.iter().filter_map(|row| Some((row.clone(), region.places(row)?))).unzip();
        let point = |(places, ln_f)| Point { places, ln_f, weight: 1.0 };
        let drawn: Vec<Point> =
            places.into_iter().zip(self.ln_density(&inside)).map(point).collect();

        let integral = integral(&points);
        let share = Estimate::of((0..DRAWS).map(|i| (1.0, f64::from(i < drawn.len()))));
        let slack = SLACK * share.value + SIGNIFICANT / DRAWS as f64;
        let agree = !integral.differs_from(share, slack);
        if (drawn.len() as f64) < LEAST_POINTS {
            return ensure(agree, FaultKind::Sampling, || {
                "`sample` draws next to nothing where the rows and the density lie".into()
            });
        }
        check_shape(&points, &drawn, data.feature_names())?;
        ensure(agree, FaultKind::Normalisation, || {
            let expected = format!("{:.3}, the share of `sample`'s rows there", share.value);
            not_normalised(integral.value, &expected)
        })
    }
}

/// Compares means of bounded statistics under the density with those of the draws.
fn check_shape(points: &[Point], drawn: &[Point], names: &[String]) -> Result<(), Fault> {
    /// A difference too small to matter, for statistics that hardly vary.
    const NEGLIGIBLE: f64 = 2e-3;
    let compare = |what: &str, statistic: &dyn Fn(&Point) -> f64| {
        let mean = |points: &[Point]| Estimate::of(points.iter().map(|p| (p.weight, statistic(p))));
        ensure(!mean(points).differs_from(mean(drawn), NEGLIGIBLE), FaultKind::Sampling, || {
            format!("`sample` draws from another distribution than `ln_density`: {what} differs")
        })
    };
    for (j, name) in names.iter().enumerate() {
        compare(&format!("the location of `{name}`"), &|point| point.places[j])?;
        compare(&format!("the spread of `{name}`"), &|point| (point.places[j] - 0.5).abs())?;
    }
    // ln f sees what no one feature shows, such as a correlation.
    let mut ln_f: Vec<f64> = drawn.iter().map(|point| point.ln_f).collect();
    ln_f.sort_by(f64::total_cmp);
    let median = ln_f[ln_f.len() / 2];
    compare("the joint shape", &|point| f64::from(point.ln_f > median))
}
