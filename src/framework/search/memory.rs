//! Refusing a search that cannot fit in memory, before it has taken any.

use std::fs::read_to_string;

use super::Settings;
use crate::density::Density;
use crate::em::Problem;
use crate::error::{Error, Result};

/// A run keeps a cluster's sums and three sets of its parameters. With its factors, a full
/// covariance is five times the size of its sums.
const SUMS_A_RUN: usize = 1 + 3 * 5;
/// The runs that four rounds of moves add, as most searches have.
const MOVES: usize = 24;
/// Less than this is not worth asking the system about.
const SMALL: f64 = 1e8;

pub(super) fn check<D: Density>(problem: &Problem<'_, D>, settings: &Settings) -> Result<()> {
    let (k, d) = (problem.n_clusters(), problem.data.n_features());
    let runs = if k == 1 { 1 } else { settings.n_starts().max(1) };
    let moves = if k > 1 && settings.refines() { MOVES } else { 0 };
    let bytes_a_run = (k * SUMS_A_RUN * size_of::<f64>()) as f64 * problem.density.n_sums(d) as f64;
    let bytes = (runs as f64 + moves as f64) * bytes_a_run;
    if bytes < SMALL || is_available(bytes) {
        return Ok(());
    }
    Err(Error::OutOfMemory { density: problem.density.name(), k, features: d, bytes })
}

/// Linux lends more than it has, so it is asked what is free, and what a container may use.
fn is_available(bytes: f64) -> bool {
    let free = || {
        let table = read_to_string("/proc/meminfo").ok()?;
        let line = table.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
        Some(1024.0 * line.trim_end_matches("kB").trim().parse::<f64>().ok()?)
    };
    let allowed = || read_to_string("/sys/fs/cgroup/memory.max").ok()?.trim().parse::<f64>().ok();
    // Room that is reserved and never touched costs nothing.
    let mut probe = Vec::<u8>::new();
    let is_lent = probe.try_reserve_exact(bytes as usize).is_ok();
    std::hint::black_box(&probe);
    is_lent && free().into_iter().chain(allowed()).all(|limit| bytes <= limit)
}
