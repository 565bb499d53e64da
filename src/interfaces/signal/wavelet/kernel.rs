//! The vector kernel behind both directions of the wavelet transform.

use pulp::{Arch, Simd, WithSimd};

/// One tap of a filter with two inputs and two outputs, indexed `[output][input]`.
pub(super) type Tap = [[f64; 2]; 2];

/// Vectors of each output kept in registers: enough independent sums to hide their latency.
const TILE: usize = 4;

/// `outputs[o][k] = Σₘ Σᵢ taps[m][o][i] · inputs[i][k + m]`, wherever all the taps fit.
pub(super) fn correlate(taps: &[Tap], inputs: [&[f64]; 2]) -> [Vec<f64>; 2] {
    Arch::new().dispatch(Correlate { taps, inputs })
}

struct Correlate<'a> {
    taps: &'a [Tap],
    inputs: [&'a [f64]; 2],
}

impl WithSimd for Correlate<'_> {
    type Output = [Vec<f64>; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { taps, inputs: [u, v] } = self;
        let len = u.len() + 1 - taps.len();
        let width = TILE * S::F64_LANES;
        let mut outputs = [Vec::with_capacity(len), Vec::with_capacity(len)];

        for k in (0..len - len % width).step_by(width) {
            let mut sums = [[simd.splat_f64s(0.0); TILE]; 2];
            let windows = u[k..].windows(width).zip(v[k..].windows(width));
            for (tap, (u, v)) in taps.iter().zip(windows) {
                let (u, v) = (S::as_simd_f64s(u).0, S::as_simd_f64s(v).0);
                for (sums, &[of_u, of_v]) in sums.iter_mut().zip(tap) {
                    let (of_u, of_v) = (simd.splat_f64s(of_u), simd.splat_f64s(of_v));
                    for t in 0..TILE {
                        sums[t] = simd.mul_add_e_f64s(of_u, u[t], sums[t]);
                        sums[t] = simd.mul_add_e_f64s(of_v, v[t], sums[t]);
                    }
                }
            }
            for (output, sums) in outputs.iter_mut().zip(sums) {
                output.extend_from_slice(bytemuck::cast_slice(&sums));
            }
        }
        for (o, output) in outputs.iter_mut().enumerate() {
            for k in output.len()..len {
                let terms = taps.iter().zip(u[k..].iter().zip(&v[k..]));
                output.push(terms.map(|(tap, (u, v))| tap[o][0] * u + tap[o][1] * v).sum());
            }
        }
        outputs
    }
}
