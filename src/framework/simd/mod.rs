//! Vector kernels over a block of rows, for parts that want the speed of the built-in ones.
//!
//! Each kernel picks the widest instruction set that the CPU offers when it runs. A part written
//! in plain Rust needs none of this. The kernels panic on slices of mismatched lengths.

/// Defines a function whose body is compiled once per instruction set and chosen at run time.
/// After `S` comes the number of registers in a vector.
macro_rules! kernel {
    ($(#[$meta:meta])* $vis:vis fn $name:ident<$S:ident, $width:literal>($simd:ident $(, $arg:ident: $ty:ty)* $(,)?)
        -> $ret:ty $body:block) => {
        $(#[$meta])*
        #[allow(clippy::unused_unit)]
        $vis fn $name($($arg: $ty),*) -> $ret {
            struct Call<T>(T);
            impl pulp::WithSimd for Call<($($ty,)*)> {
                type Output = $ret;
                #[inline(always)]
                fn with_simd<$S: pulp::Simd>(self, simd: $S) -> $ret {
                    let $simd = $crate::simd::vector::Wide::<$S, $width>(simd);
                    let ($($arg,)*) = self.0;
                    $body
                }
            }
            $crate::simd::arch().dispatch(Call(($($arg,)*)))
        }
    };
}

mod column;
mod distance;
mod elementary;
mod logistic;
mod moments;
mod nan;
mod pack;
mod scatter;
#[cfg(test)]
mod tests;
mod total;
mod vector;

pub use column::{BLOCK_ROWS, Column, update, with_centred, with_scratch};
pub(crate) use column::{prefetch, prefetch_lines};
pub use distance::{Whitening, diagonal_distance, linear_form};
pub use elementary::{exp, ln};
pub use logistic::{ln_sigmoid, softmax};
pub use moments::{add_diagonal_moments, add_moments, add_near_moments, add_weighted_sums};
pub use nan::has_nan;
pub(crate) use scatter::packed_index;
pub(crate) use total::dot_of_slices;
pub use total::{dot, sum};

/// The best instruction set of this CPU.
#[inline]
pub(crate) fn arch() -> pulp::Arch {
    #[cfg(test)]
    if let Some(level) = tests::LEVEL.get() {
        return level;
    }
    static BEST: std::sync::LazyLock<pulp::Arch> = std::sync::LazyLock::new(widest_allowed);
    *BEST
}

/// `MIXSEQ_SIMD=avx2` leaves AVX-512 unused, to measure or reproduce what a processor without it does.
fn widest_allowed() -> pulp::Arch {
    #[cfg(target_arch = "x86_64")]
    if std::env::var_os("MIXSEQ_SIMD").is_some_and(|name| name == "avx2")
        && let Some(avx2) = pulp::x86::V3::try_new()
    {
        return pulp::Arch::V3(avx2);
    }
    pulp::Arch::new()
}
