//! The scatter matrix of many features, in tiles that fit the registers.
//!
//! With lₐ = w (xₐ − μₐ), entry (a, b) is Σ lₐ x_b − μ_b Σ lₐ. So only a few columns of l exist at
//! a time, and the block stays in the nearest cache.
#![allow(clippy::needless_range_loop, reason = "the indices are those of the formulas")]

use pulp::Simd;

use super::vector::{Wide, load, splat};
use super::{Column, with_scratch};

/// Rows of the matrix that are worked on together.
const PANEL: usize = 4;

/// The first `rows` rows of a block; any after them in the same register have weight 0.
#[derive(Clone, Copy)]
struct Block<'a> {
    x: &'a [Column],
    centre: &'a [f64],
    w: &'a Column,
    rows: usize,
}

/// The matrix's `R` rows from `top` on: their columns of l, and those columns' sums.
struct Panel<'a, const R: usize> {
    top: usize,
    l: &'a [Column],
    sums: [f64; R],
}

impl Block<'_> {
    #[inline(always)]
    fn panel<'a, S: Simd, const R: usize>(
        self,
        simd: Wide<S, 1>,
        top: usize,
        l: &'a mut [Column],
    ) -> Panel<'a, R> {
        let (x, centre, l) = (&self.x[top..][..R], &self.centre[top..][..R], &mut l[..R]);
        let (mut total, mut mu) = ([splat(simd, 0.0); R], [splat(simd, 0.0); R]);
        for a in 0..R {
            mu[a] = splat(simd, centre[a]);
        }
        for v in simd.covering(self.rows) {
            let (w, mut values) = (load(simd, self.w, v), mu);
            for a in 0..R {
                values[a] = (load(simd, &x[a], v) - mu[a]) * w;
                total[a] = total[a] + values[a];
            }
            for a in 0..R {
                values[a].store(&mut l[a], v);
            }
        }
        let mut sums = [0.0; R];
        for a in 0..R {
            sums[a] = total[a].sum();
        }
        Panel { top, l, sums }
    }

    /// Adds the panel's `C` columns from `left` on, and returns `C`. If `LOWER`, they sit on the
    /// diagonal, and only their lower triangle is wanted.
    #[inline(always)]
    fn add_tile<S: Simd, const R: usize, const C: usize, const LOWER: bool>(
        self,
        simd: Wide<S, 1>,
        panel: &Panel<'_, R>,
        left: usize,
        second: &mut [f64],
    ) -> usize {
        let (l, x, centre) = (&panel.l[..R], &self.x[left..][..C], &self.centre[left..][..C]);
        let mut total = [[splat(simd, 0.0); C]; R];
        for v in simd.covering(self.rows) {
            for a in 0..R {
                for b in 0..C {
                    if !LOWER || b <= a {
                        total[a][b] =
                            load(simd, &l[a], v).mul_add(load(simd, &x[b], v), total[a][b]);
                    }
                }
            }
        }
        for a in 0..R {
            let width = if LOWER { a + 1 } else { C };
            let second = &mut second[packed_index(panel.top + a, 0) + left..][..width];
            for b in 0..C {
                if b < width {
                    second[b] += total[a][b].sum() - centre[b] * panel.sums[a];
                }
            }
        }
        C
    }

    /// Adds the matrix's `R` rows from `top` on.
    #[inline(always)]
    fn add_panel<S: Simd, const R: usize>(
        self,
        simd: Wide<S, 1>,
        top: usize,
        (l, first, second): (&mut [Column], &mut [f64], &mut [f64]),
    ) {
        let (panel, mut left) = (&self.panel::<S, R>(simd, top, l), 0);
        // The widest tiles that the registers hold; a single column would leave them idle.
        while R == PANEL && left < top {
            left += match top - left {
                1 => self.add_tile::<S, R, 1, false>(simd, panel, left, second),
                4 | 6.. if S::REGISTER_COUNT >= 32 => {
                    self.add_tile::<S, R, 4, false>(simd, panel, left, second)
                }
                2 | 4 => self.add_tile::<S, R, 2, false>(simd, panel, left, second),
                _ => self.add_tile::<S, R, 3, false>(simd, panel, left, second),
            };
        }
        self.add_tile::<S, R, R, true>(simd, panel, top, second);
        for a in 0..R {
            first[top + a] += panel.sums[a];
        }
    }
}

kernel! {
    fn add_panels<S, 1>(simd, block: Block<'_>, l: &mut [Column], first: &mut [f64], second: &mut [f64]) -> () {
        // The odd rows go first, where the triangle is narrowest.
        let odd = block.x.len() % PANEL;
        match odd {
            1 => block.add_panel::<S, 1>(simd, 0, (l, first, second)),
            2 => block.add_panel::<S, 2>(simd, 0, (l, first, second)),
            3 => block.add_panel::<S, 3>(simd, 0, (l, first, second)),
            _ => {}
        }
        for top in (odd..block.x.len()).step_by(PANEL) {
            block.add_panel::<S, PANEL>(simd, top, (l, first, second));
        }
    }
}

/// [`add_near_moments`](super::add_near_moments) over the first `rows` rows.
pub(super) fn add_scatter(
    x: &[Column],
    centre: &[f64],
    w: &Column,
    rows: usize,
    first: &mut [f64],
    second: &mut [f64],
) {
    with_scratch(PANEL, |l| add_panels(Block { x, centre, w, rows }, l, first, second));
}

/// Where entry (a, b) of a symmetric matrix sits in its lower triangle, stored row by row.
pub(crate) fn packed_index(a: usize, b: usize) -> usize {
    a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
}
