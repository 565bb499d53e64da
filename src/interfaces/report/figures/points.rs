//! Rows as dots, thinned so that the size of a picture does not grow with them.

use crate::report::facts::Facts;
use crate::report::panel::Panel;
use crate::report::svg::{Point, Stroke, Svg};
use crate::report::view::lot;

/// A cluster of no more rows than this is never hidden by a larger one, and has larger dots.
const RARE: usize = 50;

/// Up to this many rows in a figure, the cells are a pixel wide.
const FEW: usize = 30_000;

pub(super) struct Dots {
    /// For each group, the dots inside the frame and those of outliers, moved to its edge.
    groups: Vec<[Vec<Point>; 2]>,
    pub outliers: usize,
}

impl Dots {
    /// Keeps one row in each cell of a grid finer than a dot, so a lone row always shows. Where
    /// clusters meet, a cell goes by lot to each in proportion to the share of its rows there.
    pub fn new(
        facts: &Facts<'_>,
        panel: &Panel<'_>,
        panels: usize,
        place: &dyn Fn(usize) -> (f64, f64),
    ) -> Self {
        let side = if facts.n_rows() * panels <= FEW { 1.0 } else { 2.0 };
        let (width, height) = panel.size();
        let (columns, lines) = ((width / side) as usize + 1, (height / side) as usize + 1);
        let locate = |row: usize| {
            let (x, y) = place(row);
            let (x, y) = panel.point(x, y);
            let at = (x.clamp(panel.left, panel.right), y.clamp(panel.top, panel.bottom));
            (at, (at.0 - x).abs() + (at.1 - y).abs() > 1e-6)
        };

        let (mut cells, mut outliers) = (vec![(f64::INFINITY, usize::MAX); columns * lines], 0);
        let is_seen = |&row: &usize| !matches!(place(row), (x, y) if x.is_nan() || y.is_nan());
        for row in facts.rows().filter(is_seen) {
            let (((x, y), is_outside), group) = (locate(row), facts.group(row));
            outliers += usize::from(is_outside);
            let size = facts.sizes[group];
            let wait = -(1.0 - lot(row)).ln() * size as f64;
            let wait = if size <= RARE && group < facts.k() { wait * 1e-30 } else { wait };
            let line = ((y - panel.top) / side) as usize;
            let cell = &mut cells[line * columns + ((x - panel.left) / side) as usize];
            if wait < cell.0 {
                *cell = (wait, row);
            }
        }
        let mut groups = vec![[Vec::new(), Vec::new()]; facts.k() + 1];
        for (_, row) in cells.into_iter().filter(|cell| cell.1 != usize::MAX) {
            let (at, is_outside) = locate(row);
            groups[facts.group(row)][usize::from(is_outside)].push(at);
        }
        Self { groups, outliers }
    }

    /// Noise goes underneath, and the smallest cluster on top.
    pub fn draw(&self, svg: &mut Svg, facts: &Facts<'_>, scale: f64) {
        let mut order: Vec<usize> = facts.shown_groups().collect();
        order.sort_by_key(|&group| (group < facts.k(), std::cmp::Reverse(facts.sizes[group])));
        let diameter = match facts.n_rows() {
            ..=500 => 4.5,
            501..=3000 => 3.2,
            3001..=100_000 => 2.4,
            _ => 2.8,
        };
        for group in order {
            let ([inside, outside], colour) = (&self.groups[group], facts.colour(group));
            let is_rare = facts.sizes[group] <= RARE && group < facts.k();
            svg.group(format_args!("cluster-{}", facts.name(group)), |svg| {
                svg.dots(inside, colour, scale * if is_rare { 4.5 } else { diameter });
                // Rings are wide, so a few suffice where they crowd.
                for &at in outside.iter().step_by(1 + outside.len() * self.groups.len() / 600) {
                    svg.circle(at, 3.0, Stroke::new(colour, 1.0));
                }
            });
        }
    }
}
