//! Distances from a block of rows to a centre.
#![allow(clippy::needless_range_loop, reason = "the indices are those of the formulas")]

use pulp::Simd;

use super::Column;
use super::vector::{Vector, load, splat, vectors};

/// z = W(x − μ) for a lower-triangular, column-major W.
#[derive(Clone, Copy)]
struct Whitening<'a> {
    x: &'a [Column],
    centre: &'a [f64],
    factor: &'a [f64],
}

impl Whitening<'_> {
    #[inline(always)]
    fn centred<S: Simd, const V: usize>(simd: S, x: &Column, mu: f64, v: usize) -> [Vector<S>; V] {
        let mut centred = [splat(simd, 0.0); V];
        for u in 0..V {
            centred[u] = load(simd, x, v * V + u) - mu;
        }
        centred
    }

    /// Entries `first..first + R` of z for the `v`-th group of `V` vectors, held in registers.
    #[inline(always)]
    fn tile<S: Simd, const R: usize, const V: usize>(
        self,
        simd: S,
        first: usize,
        v: usize,
    ) -> [[Vector<S>; V]; R] {
        let d = self.x.len();
        let mut z = [[splat(simd, 0.0); V]; R];
        for (j, (x, &mu)) in self.x[..first].iter().zip(self.centre).enumerate() {
            let centred = Self::centred::<S, V>(simd, x, mu, v);
            let w = &self.factor[j * d + first..][..R];
            for r in 0..R {
                for u in 0..V {
                    z[r][u] = centred[u].mul_add(splat(simd, w[r]), z[r][u]);
                }
            }
        }
        let (x, centre) = (&self.x[first..][..R], &self.centre[first..][..R]);
        for j in 0..R {
            let centred = Self::centred::<S, V>(simd, &x[j], centre[j], v);
            let w = &self.factor[(first + j) * d + first..][..R];
            for r in 0..R {
                for u in 0..V {
                    if r >= j {
                        z[r][u] = centred[u].mul_add(splat(simd, w[r]), z[r][u]);
                    }
                }
            }
        }
        z
    }

    /// Stores entries `first..first + R` of z if `KEEP`, else adds their squares to `out[0]`.
    #[inline(always)]
    fn rows<S: Simd, const R: usize, const V: usize, const KEEP: bool>(
        self,
        simd: S,
        first: usize,
        out: &mut [Column],
    ) {
        for v in 0..vectors::<S>() / V {
            let z = self.tile::<S, R, V>(simd, first, v);
            for u in 0..V {
                if KEEP {
                    for r in 0..R {
                        z[r][u].store(&mut out[first + r], v * V + u);
                    }
                } else {
                    let mut total =
                        if first == 0 { splat(simd, 0.0) } else { load(simd, &out[0], v * V + u) };
                    for r in 0..R {
                        total = z[r][u].mul_add(z[r][u], total);
                    }
                    total.store(&mut out[0], v * V + u);
                }
            }
        }
    }

    #[inline(always)]
    fn all_rows<S: Simd, const V: usize, const KEEP: bool>(self, simd: S, out: &mut [Column]) {
        // The odd rows go first, where the triangle is narrowest.
        let d = self.x.len();
        match d % 4 {
            1 => self.rows::<S, 1, V, KEEP>(simd, 0, out),
            2 => self.rows::<S, 2, V, KEEP>(simd, 0, out),
            3 => self.rows::<S, 3, V, KEEP>(simd, 0, out),
            _ => {}
        }
        for first in (d % 4..d).step_by(4) {
            self.rows::<S, 4, V, KEEP>(simd, first, out);
        }
    }

    #[inline(always)]
    fn run<S: Simd, const KEEP: bool>(self, simd: S, out: &mut [Column]) {
        let d = self.x.len();
        assert!(self.centre.len() == d && self.factor.len() == d * d);
        if S::REGISTER_COUNT >= 32 {
            self.all_rows::<S, 4, KEEP>(simd, out);
        } else {
            self.all_rows::<S, 2, KEEP>(simd, out);
        }
    }
}

kernel! {
    /// Writes ‖W(x − `centre`)‖², where `factor` is the lower-triangular W, column by column.
    pub fn mahalanobis<S>(simd, x: &[Column], centre: &[f64], factor: &[f64], out: &mut Column) -> () {
        Whitening { x, centre, factor }.run::<S, false>(simd, std::slice::from_mut(out));
    }
}

kernel! {
    /// Writes W(x − `centre`), where `factor` is the lower-triangular W, column by column.
    pub fn whiten<S>(simd, x: &[Column], centre: &[f64], factor: &[f64], out: &mut [Column]) -> () {
        Whitening { x, centre, factor }.run::<S, true>(simd, out);
    }
}

/// Vectors summed side by side, which hides the latency of each sum.
const SIDE_BY_SIDE: usize = 8;

kernel! {
    /// Writes Σⱼ `precision`ⱼ (xⱼ − `centre`ⱼ)².
    pub fn diagonal_distance<S>(simd, x: &[Column], centre: &[f64], precision: &[f64], out: &mut Column) -> () {
        assert!(centre.len() == x.len() && precision.len() == x.len());
        for v in 0..vectors::<S>() / SIDE_BY_SIDE {
            let mut total = [splat(simd, 0.0); SIDE_BY_SIDE];
            for ((x, &mu), &precision) in x.iter().zip(centre).zip(precision) {
                for u in 0..SIDE_BY_SIDE {
                    let centred = load(simd, x, v * SIDE_BY_SIDE + u) - mu;
                    total[u] = (centred * precision).mul_add(centred, total[u]);
                }
            }
            for u in 0..SIDE_BY_SIDE {
                total[u].store(out, v * SIDE_BY_SIDE + u);
            }
        }
    }
}

kernel! {
    /// Adds Σⱼ `coefficient`ⱼ xⱼ to `out`.
    pub fn linear_form<S>(simd, x: &[Column], coefficient: &[f64], out: &mut Column) -> () {
        assert!(coefficient.len() == x.len());
        for v in 0..vectors::<S>() / SIDE_BY_SIDE {
            let mut total = [splat(simd, 0.0); SIDE_BY_SIDE];
            for (x, &coefficient) in x.iter().zip(coefficient) {
                for u in 0..SIDE_BY_SIDE {
                    let x = load(simd, x, v * SIDE_BY_SIDE + u);
                    total[u] = x.mul_add(splat(simd, coefficient), total[u]);
                }
            }
            for u in 0..SIDE_BY_SIDE {
                let v = v * SIDE_BY_SIDE + u;
                (load(simd, out, v) + total[u]).store(out, v);
            }
        }
    }
}
