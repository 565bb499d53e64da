//! Weighted sums over a block of rows: first moments and the scatter matrix.
#![allow(clippy::needless_range_loop, reason = "the indices are those of the formulas")]

use pulp::Simd;

use super::vector::{load, splat, vectors};
use super::{Column, with_scratch};

/// Adds Σᵢ wᵢ cᵢ to `first` and Σᵢ wᵢ cᵢ cᵢᵀ to `second`, where cᵢ = xᵢ − `centre` and wᵢ ≥ 0.
///
/// `second` is the lower triangle, row by row: entry (a, b) is at a(a + 1)/2 + b.
pub fn add_moments(
    x: &[Column],
    centre: &[f64],
    w: &Column,
    first: &mut [f64],
    second: &mut [f64],
) {
    let d = x.len();
    assert!(centre.len() == d && first.len() == d && second.len() == d * (d + 1) / 2);
    if d <= 4 {
        few_moments(x, centre, w, first, second);
    } else {
        with_scratch(d, |scaled| {
            centre_and_scale(x, centre, w, first, scaled);
            add_gram(scaled, second);
        });
    }
}

/// With few features every sum fits in registers, and one pass does it all.
#[inline(always)]
fn in_registers<S: Simd, const D: usize>(
    simd: S,
    (x, centre, w): (&[Column], &[f64], &Column),
    first: &mut [f64],
    second: &mut [f64],
) {
    let zero = splat(simd, 0.0);
    let (x, centre) = (&x[..D], &centre[..D]);
    let (mut sums, mut products) = ([zero; D], [[zero; D]; D]);
    for v in 0..vectors::<S>() {
        let mut centred = [zero; D];
        for a in 0..D {
            centred[a] = load(simd, &x[a], v) - centre[a];
            let weighted = centred[a] * load(simd, w, v);
            sums[a] = sums[a] + weighted;
            for b in 0..D {
                if b <= a {
                    products[a][b] = weighted.mul_add(centred[b], products[a][b]);
                }
            }
        }
    }
    for a in 0..D {
        first[a] += sums[a].sum();
        for b in 0..D {
            if b <= a {
                second[a * (a + 1) / 2 + b] += products[a][b].sum();
            }
        }
    }
}

kernel! {
    fn few_moments<S>(simd, x: &[Column], centre: &[f64], w: &Column, first: &mut [f64], second: &mut [f64]) -> () {
        match x.len() {
            1 => in_registers::<S, 1>(simd, (x, centre, w), first, second),
            2 => in_registers::<S, 2>(simd, (x, centre, w), first, second),
            3 => in_registers::<S, 3>(simd, (x, centre, w), first, second),
            4 => in_registers::<S, 4>(simd, (x, centre, w), first, second),
            _ => {}
        }
    }
}

kernel! {
    /// Writes √w (x − centre), whose Gram matrix is the scatter, and adds the first moments.
    fn centre_and_scale<S>(simd, x: &[Column], centre: &[f64], w: &Column, first: &mut [f64], scaled: &mut [Column]) -> () {
        let mut root = Column::ZERO;
        for v in 0..vectors::<S>() {
            load(simd, w, v).sqrt().store(&mut root, v);
        }
        for (((x, &mu), first), scaled) in x.iter().zip(centre).zip(first).zip(scaled) {
            let mut total = [splat(simd, 0.0); 2];
            for v in 0..vectors::<S>() / 2 {
                for u in 0..2 {
                    let root = load(simd, &root, 2 * v + u);
                    let value = (load(simd, x, 2 * v + u) - mu) * root;
                    value.store(scaled, 2 * v + u);
                    total[u] = value.mul_add(root, total[u]);
                }
            }
            *first += (total[0] + total[1]).sum();
        }
    }
}

/// Adds the `R` × `C` tile of the Gram matrix at (`row`, `column`); if `LOWER`, the tile sits on
/// the diagonal and only its lower triangle is wanted.
#[inline(always)]
fn gram_tile<S: Simd, const R: usize, const C: usize, const LOWER: bool>(
    simd: S,
    z: &[Column],
    (row, column): (usize, usize),
    gram: &mut [f64],
) {
    let (left, right) = (&z[row..][..R], &z[if LOWER { row } else { column }..][..C]);
    let mut total = [[splat(simd, 0.0); C]; R];
    for v in 0..vectors::<S>() {
        for a in 0..R {
            for b in 0..C {
                if !LOWER || b <= a {
                    let product = (load(simd, &left[a], v), load(simd, &right[b], v));
                    total[a][b] = product.0.mul_add(product.1, total[a][b]);
                }
            }
        }
    }
    for a in 0..R {
        let start = (row + a) * (row + a + 1) / 2 + column;
        let gram = &mut gram[start..][..if LOWER { a + 1 } else { C }];
        for b in 0..C {
            if !LOWER || b <= a {
                gram[b] += total[a][b].sum();
            }
        }
    }
}

/// The first `ODD` columns of the Gram matrix, which do not fill a tile of four.
#[inline(always)]
fn odd_columns<S: Simd, const ODD: usize>(simd: S, z: &[Column], gram: &mut [f64]) {
    gram_tile::<S, ODD, ODD, true>(simd, z, (0, 0), gram);
    for row in (ODD..z.len()).step_by(4) {
        gram_tile::<S, 4, ODD, false>(simd, z, (row, 0), gram);
    }
}

kernel! {
    fn add_gram<S>(simd, z: &[Column], gram: &mut [f64]) -> () {
        let odd = z.len() % 4;
        match odd {
            1 => odd_columns::<S, 1>(simd, z, gram),
            2 => odd_columns::<S, 2>(simd, z, gram),
            3 => odd_columns::<S, 3>(simd, z, gram),
            _ => {}
        }
        for row in (odd..z.len()).step_by(4) {
            for column in (odd..row).step_by(4) {
                if S::REGISTER_COUNT >= 32 {
                    gram_tile::<S, 4, 4, false>(simd, z, (row, column), gram);
                } else {
                    gram_tile::<S, 4, 2, false>(simd, z, (row, column), gram);
                    gram_tile::<S, 4, 2, false>(simd, z, (row, column + 2), gram);
                }
            }
            gram_tile::<S, 4, 4, true>(simd, z, (row, row), gram);
        }
    }
}

kernel! {
    /// Adds Σᵢ wᵢ cᵢⱼ to `first[j]` and Σᵢ wᵢ cᵢⱼ² to `squares[j]`, where cᵢ = xᵢ − `centre`.
    pub fn add_diagonal_moments<S>(simd, x: &[Column], centre: &[f64], w: &Column, first: &mut [f64], squares: &mut [f64]) -> () {
        assert!(centre.len() == x.len() && first.len() == x.len() && squares.len() == x.len());
        for j in 0..x.len() {
            let (mut sum, mut square) = ([splat(simd, 0.0); 2], [splat(simd, 0.0); 2]);
            for v in 0..vectors::<S>() / 2 {
                for u in 0..2 {
                    let centred = load(simd, &x[j], 2 * v + u) - centre[j];
                    let weighted = centred * load(simd, w, 2 * v + u);
                    sum[u] = sum[u] + weighted;
                    square[u] = weighted.mul_add(centred, square[u]);
                }
            }
            first[j] += (sum[0] + sum[1]).sum();
            squares[j] += (square[0] + square[1]).sum();
        }
    }
}

kernel! {
    /// Adds Σᵢ wᵢ xᵢⱼ to `sums[j]`.
    pub fn add_weighted_sums<S>(simd, x: &[Column], w: &Column, sums: &mut [f64]) -> () {
        assert!(sums.len() == x.len());
        for (x, sum) in x.iter().zip(sums) {
            let mut total = [splat(simd, 0.0); 2];
            for v in 0..vectors::<S>() / 2 {
                for u in 0..2 {
                    total[u] = load(simd, x, 2 * v + u).mul_add(load(simd, w, 2 * v + u), total[u]);
                }
            }
            *sum += (total[0] + total[1]).sum();
        }
    }
}

/// Where entry (a, b) of a symmetric matrix sits in its lower triangle, stored row by row.
pub(crate) fn packed_index(a: usize, b: usize) -> usize {
    a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
}
