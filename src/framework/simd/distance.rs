//! Distances from a block of rows to a centre.
#![allow(clippy::needless_range_loop, reason = "the indices are those of the formulas")]

use pulp::Simd;

use super::vector::{Vector, Wide, load, splat};
use super::{Column, with_centred};

/// Rows of W that are worked on together: with four registers each, they fill AVX2's sixteen.
const TILE: usize = 3;

/// Wx − Wμ keeps twelve digits while |W||μ| is below this; beyond it, x is centred first.
const NEAR: f64 = 1e4;

/// The map z = W(x − μ) for a lower-triangular W, laid out for speed.
#[derive(Clone, Debug, PartialEq)]
pub struct Whitening {
    d: usize,
    /// μ, if it is too far from 0 to be part of the panels.
    far_centre: Option<Vec<f64>>,
    /// For each tile of rows: their entries of −Wμ, then of W column by column.
    panels: Vec<[f64; TILE]>,
}

impl Whitening {
    /// From μ, and the square matrix W column by column; what is above its diagonal is ignored.
    pub fn new(centre: &[f64], factor: &[f64]) -> Self {
        let d = centre.len();
        assert!(factor.len() == d * d);
        let w = |r: usize, j: usize| if j <= r && r < d { factor[j * d + r] } else { 0.0 };
        let terms = |r: usize| (0..d.min(r + 1)).map(move |j| w(r, j) * centre[j]);
        let is_near = (0..d).all(|r| terms(r).map(f64::abs).sum::<f64>() < NEAR);
        let offset = |r| if is_near { -terms(r).sum::<f64>() } else { 0.0 };

        let (mut panels, mut first) = (Vec::with_capacity((d / TILE + 1) * (d / 2 + TILE + 1)), 0);
        while first < d {
            // The odd rows go first, where the triangle is narrowest.
            let end = first + (d - first - 1) % TILE + 1;
            panels.push(std::array::from_fn(|r| offset(first + r)));
            panels.extend((0..end).map(|j| std::array::from_fn(|r| w(first + r, j))));
            first = end;
        }
        Self { d, far_centre: (!is_near).then(|| centre.to_vec()), panels }
    }

    /// Whether μ lies within some thousands of standard deviations of 0.
    pub fn is_near(&self) -> bool {
        self.far_centre.is_none()
    }

    /// Writes ‖z‖², the squared Mahalanobis distance.
    pub fn distance(&self, x: &[Column], out: &mut Column) {
        self.run(x, false, std::slice::from_mut(out));
    }

    /// Writes z.
    pub fn apply(&self, x: &[Column], out: &mut [Column]) {
        self.run(x, true, out);
    }

    fn run(&self, x: &[Column], keep: bool, out: &mut [Column]) {
        assert!(x.len() == self.d);
        match &self.far_centre {
            Some(centre) => with_centred(x, centre, |x| multiply(x, &self.panels, keep, out)),
            None => multiply(x, &self.panels, keep, out),
        }
    }
}

/// The last `R` entries of z that `x` determines, for vector `v`, held in registers.
#[inline(always)]
fn tile<S: Simd, const N: usize, const R: usize>(
    simd: Wide<S, N>,
    (x, panel): (&[Column], &[[f64; TILE]]),
    v: usize,
) -> [Vector<S, N>; R] {
    let (offset, w, first) = (panel[0], &panel[1..=x.len()], x.len() - R);
    let mut z = [splat(simd, 0.0); R];
    for r in 0..R {
        z[r] = splat(simd, offset[r]);
    }
    for (x, w) in x[..first].iter().zip(w) {
        load(simd, x, v).add_multiples(w, &mut z);
    }
    let (x, w) = (&x[first..][..R], &w[first..][..R]);
    for j in 0..R {
        load(simd, &x[j], v).add_multiples(&w[j][j..], &mut z[j..]);
    }
    z
}

/// Stores a tile's entries of z if `keep`, else adds their squares to `out[0]`.
#[inline(always)]
fn rows<S: Simd, const N: usize, const R: usize>(
    simd: Wide<S, N>,
    (x, panel): (&[Column], &[[f64; TILE]]),
    keep: bool,
    out: &mut [Column],
) {
    let first = x.len() - R;
    if keep {
        let out = &mut out[first..][..R];
        for v in simd.vectors() {
            let z = tile::<S, N, R>(simd, (x, panel), v);
            for r in 0..R {
                z[r].store(&mut out[r], v);
            }
        }
    } else {
        let out = &mut out[0];
        for v in simd.vectors() {
            let z = tile::<S, N, R>(simd, (x, panel), v);
            let mut total = z[0] * z[0];
            for r in 1..R {
                total = z[r].mul_add(z[r], total);
            }
            (if first == 0 { total } else { total + load(simd, out, v) }).store(out, v);
        }
    }
}

kernel! {
    fn multiply<S, 4>(simd, x: &[Column], panels: &[[f64; TILE]], keep: bool, out: &mut [Column]) -> () {
        let (odd, mut panels) = (x.len() % TILE, panels);
        if odd > 0 {
            match odd {
                1 => rows::<S, 4, 1>(simd, (&x[..1], panels), keep, out),
                _ => rows::<S, 4, 2>(simd, (&x[..2], panels), keep, out),
            }
            panels = &panels[1 + odd..];
        }
        for end in (odd + TILE..x.len() + 1).step_by(TILE) {
            rows::<S, 4, TILE>(simd, (&x[..end], panels), keep, out);
            panels = &panels[1 + end..];
        }
    }
}

kernel! {
    /// Writes Σⱼ `precision`ⱼ (xⱼ − `centre`ⱼ)².
    pub fn diagonal_distance<S, 8>(simd, x: &[Column], centre: &[f64], precision: &[f64], out: &mut Column) -> () {
        assert!(centre.len() == x.len() && precision.len() == x.len());
        for v in simd.vectors() {
            let mut total = splat(simd, 0.0);
            for ((x, &mu), &precision) in x.iter().zip(centre).zip(precision) {
                let centred = splat(simd, mu) - load(simd, x, v);
                total = (centred * precision).mul_add(centred, total);
            }
            total.store(out, v);
        }
    }
}

kernel! {
    /// Adds Σⱼ `coefficient`ⱼ xⱼ to `out`.
    pub fn linear_form<S, 8>(simd, x: &[Column], coefficient: &[f64], out: &mut Column) -> () {
        assert!(coefficient.len() == x.len());
        for v in simd.vectors() {
            let mut total = splat(simd, 0.0);
            for (x, &coefficient) in x.iter().zip(coefficient) {
                total = load(simd, x, v).mul_add(splat(simd, coefficient), total);
            }
            (load(simd, out, v) + total).store(out, v);
        }
    }
}
