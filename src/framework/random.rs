//! Seeded streams of random numbers.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

pub(crate) type Random = Xoshiro256PlusPlus;

/// The `index`-th random stream of `seed`, so that no start depends on what another one drew.
pub(crate) fn random_stream(seed: u64, index: u64) -> Random {
    let seed = rand::RngCore::next_u64(&mut Random::seed_from_u64(seed));
    Random::seed_from_u64(seed.wrapping_add(index))
}
