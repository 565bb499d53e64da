//! Weighted sums over a block of rows: first moments and the scatter matrix.
#![allow(clippy::needless_range_loop, reason = "the indices are those of the formulas")]

use pulp::Simd;

use super::pack::{pack, positive_rows};
use super::vector::{Wide, load, splat};
use super::{BLOCK_ROWS, Column, with_scratch};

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
        return few_moments(x, centre, w, first, second);
    }
    let mut add = |x: &[Column], w: &Column, rows: usize| {
        with_scratch(d, |scaled| {
            centre_and_scale(x, centre, w, rows, first, scaled);
            add_gram(scaled, rows, second);
        });
    };
    // Where clusters lie apart most weights are 0, and it pays to pack the other rows together.
    let wanted = positive_rows(w);
    let rows = wanted.count_ones() as usize;
    if rows > (3 * d + 8).min(BLOCK_ROWS * 3 / 4) {
        return add(x, w, BLOCK_ROWS);
    }
    with_scratch(d + 1, |packed| {
        let (packed_w, packed_x) = packed.split_at_mut(1);
        let end = pack(x, wanted, packed_x);
        pack(std::slice::from_ref(w), wanted, packed_w);
        packed_w[0][rows..end].fill(0.0);
        add(packed_x, &packed_w[0], rows);
    });
}

/// With few features every sum fits in registers, and one pass does it all.
#[inline(always)]
fn in_registers<S: Simd, const D: usize>(
    simd: Wide<S, 1>,
    (x, centre, w): (&[Column], &[f64], &Column),
    first: &mut [f64],
    second: &mut [f64],
) {
    let zero = splat(simd, 0.0);
    let (x, centre) = (&x[..D], &centre[..D]);
    let (mut sums, mut products) = ([zero; D], [[zero; D]; D]);
    for v in simd.vectors() {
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
    fn few_moments<S, 1>(simd, x: &[Column], centre: &[f64], w: &Column, first: &mut [f64], second: &mut [f64]) -> () {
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
    fn centre_and_scale<S, 1>(simd, x: &[Column], centre: &[f64], w: &Column, rows: usize, first: &mut [f64], scaled: &mut [Column]) -> () {
        let mut root = Column::ZERO;
        for v in simd.covering(rows) {
            load(simd, w, v).sqrt().store(&mut root, v);
        }
        let (odd, block) = (x.len() % 4, (x, centre, &root, rows));
        for j in 0..odd {
            scale_features::<S, 1>(simd, block, j, first, scaled);
        }
        for j in (odd..x.len()).step_by(4) {
            scale_features::<S, 4>(simd, block, j, first, scaled);
        }
    }
}

/// [`centre_and_scale`] for the `F` features from `j` on.
#[inline(always)]
fn scale_features<S: Simd, const F: usize>(
    simd: Wide<S, 1>,
    (x, centre, root, rows): (&[Column], &[f64], &Column, usize),
    j: usize,
    first: &mut [f64],
    scaled: &mut [Column],
) {
    let (x, centre, scaled) = (&x[j..][..F], &centre[j..][..F], &mut scaled[j..][..F]);
    let (mut total, mut mu) = ([splat(simd, 0.0); F], [splat(simd, 0.0); F]);
    for f in 0..F {
        mu[f] = splat(simd, centre[f]);
    }
    for v in simd.covering(rows) {
        let (root, mut values) = (load(simd, root, v), mu);
        for f in 0..F {
            values[f] = (load(simd, &x[f], v) - mu[f]) * root;
            total[f] = values[f].mul_add(root, total[f]);
        }
        for f in 0..F {
            values[f].store(&mut scaled[f], v);
        }
    }
    for f in 0..F {
        first[j + f] += total[f].sum();
    }
}

/// Adds the `R` × `C` tile of the Gram matrix at (`row`, `column`); if `LOWER`, the tile sits on
/// the diagonal and only its lower triangle is wanted. Returns its width.
#[inline(always)]
fn gram_tile<S: Simd, const R: usize, const C: usize, const LOWER: bool>(
    simd: Wide<S, 1>,
    (z, rows): (&[Column], usize),
    (row, column): (usize, usize),
    gram: &mut [f64],
) -> usize {
    let (left, right) = (&z[row..][..R], &z[if LOWER { row } else { column }..][..C]);
    let mut total = [[splat(simd, 0.0); C]; R];
    for v in simd.covering(rows) {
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
    C
}

/// The first `ODD` columns of the Gram matrix, which do not fill a tile of four.
#[inline(always)]
fn odd_columns<S: Simd, const ODD: usize>(
    simd: Wide<S, 1>,
    z: (&[Column], usize),
    gram: &mut [f64],
) {
    gram_tile::<S, ODD, ODD, true>(simd, z, (0, 0), gram);
    for row in (ODD..z.0.len()).step_by(4) {
        gram_tile::<S, 4, ODD, false>(simd, z, (row, 0), gram);
    }
}

kernel! {
    /// Adds the Gram matrix of the first `rows` rows.
    fn add_gram<S, 1>(simd, z: &[Column], rows: usize, gram: &mut [f64]) -> () {
        let (d, odd, z) = (z.len(), z.len() % 4, (z, rows));
        match odd {
            1 => odd_columns::<S, 1>(simd, z, gram),
            2 => odd_columns::<S, 2>(simd, z, gram),
            3 => odd_columns::<S, 3>(simd, z, gram),
            _ => {}
        }
        for row in (odd..d).step_by(4) {
            // The widest tiles that the registers hold; a single column would leave them idle.
            let mut column = odd;
            while column < row {
                column += if S::REGISTER_COUNT >= 32 {
                    gram_tile::<S, 4, 4, false>(simd, z, (row, column), gram)
                } else if matches!(row - column, 2 | 4) {
                    gram_tile::<S, 4, 2, false>(simd, z, (row, column), gram)
                } else {
                    gram_tile::<S, 4, 3, false>(simd, z, (row, column), gram)
                };
            }
            gram_tile::<S, 4, 4, true>(simd, z, (row, row), gram);
        }
    }
}

kernel! {
    /// Adds Σᵢ wᵢ cᵢⱼ to `first[j]` and Σᵢ wᵢ cᵢⱼ² to `squares[j]`, where cᵢ = xᵢ − `centre`.
    pub fn add_diagonal_moments<S, 4>(simd, x: &[Column], centre: &[f64], w: &Column, first: &mut [f64], squares: &mut [f64]) -> () {
        assert!(centre.len() == x.len() && first.len() == x.len() && squares.len() == x.len());
        for j in 0..x.len() {
            let (mut sum, mut square) = (splat(simd, 0.0), splat(simd, 0.0));
            for v in simd.vectors() {
                let centred = load(simd, &x[j], v) - centre[j];
                let weighted = centred * load(simd, w, v);
                (sum, square) = (sum + weighted, weighted.mul_add(centred, square));
            }
            first[j] += sum.sum();
            squares[j] += square.sum();
        }
    }
}

kernel! {
    /// Adds Σᵢ wᵢ xᵢⱼ to `sums[j]`.
    pub fn add_weighted_sums<S, 4>(simd, x: &[Column], w: &Column, sums: &mut [f64]) -> () {
        assert!(sums.len() == x.len());
        for (x, sum) in x.iter().zip(sums) {
            let mut total = splat(simd, 0.0);
            for v in simd.vectors() {
                total = load(simd, x, v).mul_add(load(simd, w, v), total);
            }
            *sum += total.sum();
        }
    }
}

/// Where entry (a, b) of a symmetric matrix sits in its lower triangle, stored row by row.
pub(crate) fn packed_index(a: usize, b: usize) -> usize {
    a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
}
