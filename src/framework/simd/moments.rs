//! Weighted sums over a block of rows: first moments and the scatter matrix.
#![allow(clippy::needless_range_loop, reason = "the indices are those of the formulas")]

use pulp::Simd;

use super::pack::{pack, weighted_rows};
use super::scatter::add_scatter;
use super::vector::{Wide, load, splat};
use super::{BLOCK_ROWS, Column, with_centred, with_scratch};

/// Up to this many features, every sum fits in registers.
const FEW: usize = 4;

/// Adds Σᵢ wᵢ cᵢ to `first` and Σᵢ wᵢ cᵢ cᵢᵀ to `second`, where cᵢ = xᵢ − `centre`.
///
/// `second` is the lower triangle, row by row: entry (a, b) is at a(a + 1)/2 + b.
pub fn add_moments(
    x: &[Column],
    centre: &[f64],
    w: &Column,
    first: &mut [f64],
    second: &mut [f64],
) {
    if x.len() <= FEW || centre.iter().all(|&mu| mu == 0.0) {
        return add_near_moments(x, centre, w, first, second);
    }
    with_centred(x, centre, |c| add_near_moments(c, &vec![0.0; x.len()], w, first, second));
}

/// As [`add_moments`] and faster, but it loses as many digits as the centre's distance from 0 has
/// in standard deviations. [`Whitening::is_near`](super::Whitening::is_near) says when that is few.
pub fn add_near_moments(
    x: &[Column],
    centre: &[f64],
    w: &Column,
    first: &mut [f64],
    second: &mut [f64],
) {
    let d = x.len();
    assert!(centre.len() == d && first.len() == d && second.len() == d * (d + 1) / 2);
    if d <= FEW {
        return few_moments(x, centre, w, first, second);
    }
    // Where clusters lie apart most weights are 0, and it pays to pack the other rows together.
    let wanted = weighted_rows(w);
    let rows = wanted.count_ones() as usize;
    if rows > (3 * d - 8).min(BLOCK_ROWS * 3 / 4) {
        return add_scatter(x, centre, w, BLOCK_ROWS, first, second);
    }
    with_scratch(d + 1, |packed| {
        let (packed_w, packed_x) = packed.split_at_mut(1);
        let end = pack(x, wanted, packed_x);
        pack(std::slice::from_ref(w), wanted, packed_w);
        packed_w[0][rows..end].fill(0.0);
        add_scatter(packed_x, centre, &packed_w[0], rows, first, second);
    });
}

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
