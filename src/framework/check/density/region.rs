//! The part of space in which a density is integrated: where the rows lie, since it need not be
//! defined anywhere else.

use rand::Rng;

use crate::random::Random;

/// The cells of a continuous feature, which hold about as many rows each.
const CELLS: usize = 32;
/// The share of the points that is spread evenly, for a density may peak where the rows are few.
const EVEN_SHARE: f64 = 0.2;

/// How a feature is measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Measure {
    Length,
    /// Of whole numbers, each of which has a probability.
    Count,
}

/// A stretch of one feature; under [`Measure::Count`], one value.
struct Cell {
    low: f64,
    high: f64,
    size: f64,
    /// That of a point's falling here.
    probability: f64,
}

/// The cells of one feature, rising.
struct Axis {
    cells: Vec<Cell>,
    measure: Measure,
}

impl Axis {
    fn new(sorted: &[f64], measure: Measure) -> Option<Self> {
        let mut cells: Vec<Cell> = match measure {
            Measure::Count => {
                let cell = |ties: &[f64]| Cell {
                    low: ties[0],
                    high: ties[0],
                    size: 1.0,
                    probability: ties.len() as f64,
                };
                sorted.chunk_by(|a, b| a == b).map(cell).collect()
            }
            Measure::Length => {
                let last = sorted.len().checked_sub(1)?;
                let edge = |at: usize| sorted[at * last / CELLS];
                let cell = |at| {
                    let (low, high) = (edge(at), edge(at + 1));
                    Cell { low, high, size: high - low, probability: 1.0 }
                };
                (0..CELLS).map(cell).filter(|cell| cell.size > 0.0).collect()
            }
        };
        let rows: f64 = cells.iter().map(|cell| cell.probability).sum();
        let size: f64 = cells.iter().map(|cell| cell.size).sum();
        for cell in &mut cells {
            cell.probability =
                (1.0 - EVEN_SHARE) * cell.probability / rows + EVEN_SHARE * cell.size / size;
        }
        (!cells.is_empty()).then_some(Self { cells, measure })
    }

    /// How far through the cells `x` lies, from 0 to 1. The ends of a length are left out, as a
    /// censored feature has a probability there.
    fn place(&self, x: f64) -> Option<f64> {
        let at = self.cells.partition_point(|cell| cell.high < x);
        let cell = self.cells.get(at)?;
        let is_inside = match self.measure {
            Measure::Count => x == cell.low,
            Measure::Length => self.cells[0].low < x && x < self.cells[self.cells.len() - 1].high,
        };
        is_inside.then(|| (at as f64 + 0.5) / self.cells.len() as f64)
    }

    /// A value, and the logarithm of the density that it was drawn from.
    fn draw(&self, random: &mut Random) -> (f64, f64) {
        let mut left: f64 = random.random();
        let is_hit = |cell: &&Cell| {
            left -= cell.probability;
            left < 0.0
        };
        let cell = self.cells.iter().find(is_hit).unwrap_or(&self.cells[0]);
        let value = cell.low + (cell.high - cell.low) * random.random::<f64>();
        (value, (cell.probability / cell.size).ln())
    }
}

/// The product of each feature's cells.
pub(super) struct Region(Vec<Axis>);

impl Region {
    /// `None` if a feature leaves no room to integrate over.
    pub fn around(rows: &[Vec<f64>], measures: &[Measure]) -> Option<Self> {
        let axis = |(j, &measure): (usize, &Measure)| {
            let mut values: Vec<f64> = rows.iter().map(|row| row[j]).collect();
            values.sort_by(f64::total_cmp);
            Axis::new(&values, measure)
        };
        measures.iter().enumerate().map(axis).collect::<Option<_>>().map(Self)
    }

    /// Each feature's place from 0 to 1, if the row lies inside.
    pub fn places(&self, row: &[f64]) -> Option<Vec<f64>> {
        self.0.iter().zip(row).map(|(axis, &x)| axis.place(x)).collect()
    }

    /// The share of `rows` that lies inside.
    pub fn share_of(&self, rows: &[Vec<f64>]) -> f64 {
        rows.iter().filter(|row| self.places(row).is_some()).count() as f64 / rows.len() as f64
    }

    /// A point, and the logarithm of the density that it was drawn from.
    pub fn draw(&self, random: &mut Random) -> (Vec<f64>, f64) {
        let (point, ln_densities): (_, Vec<f64>) =
            self.0.iter().map(|axis| axis.draw(random)).unzip();
        (point, ln_densities.iter().sum())
    }
}
