//! A kind that comes in bouts is absent at first for as long as it is between them.

use super::candidates::Candidates;
use super::{Detection, FEWEST_ROWS, from_row};

/// With fewer absences after its onset, a kind is a stage that has returned. As many of the largest
/// branches are searched for the whole kind.
const FEWEST_WAITS: usize = 4;

/// The chance that the kind of `onset` waits so long for its first bout, given how long it waits
/// between the later ones; 0 if it does not come in bouts.
pub(super) fn p_value(candidates: &Candidates, onset: &Detection) -> f64 {
    let tree = &candidates.branches[0];
    let first = onset.later_rows().iter().take(2 * FEWEST_ROWS);
    let is_its_kind = |set: &Vec<usize>| {
        let held = first.clone().filter(|row| set.binary_search(row).is_ok()).count();
        2 * held > first.len() && 10 * (set.len() - from_row(set, onset.at).len()) <= onset.at
    };
    let branches = tree.ranges.iter().take(FEWEST_WAITS).map(|range| tree.rows(range));
    let p_values = branches.filter(is_its_kind).map(|set| p_of_first_wait(&set, onset.at));
    FEWEST_WAITS as f64 * p_values.fold(0.0, f64::max)
}

/// For exponential waits, the first is so long beside k others with the chance (1 + w / Σw)⁻ᵏ.
fn p_of_first_wait(set: &[usize], first_wait: usize) -> f64 {
    // Shorter runs and gaps are stray rows.
    let is_long = |length: usize| length >= FEWEST_ROWS / 2;
    let bouts: Vec<&[usize]> =
        set.chunk_by(|a, b| a + 1 == *b).filter(|run| is_long(run.len())).collect();
    let gaps = bouts.windows(2).map(|pair| pair[1][0] - pair[0][pair[0].len() - 1]);
    let waits: Vec<usize> = gaps.filter(|&gap| is_long(gap)).collect();
    let in_bouts: usize = bouts.iter().map(|bout| bout.len()).sum();
    if waits.len() < FEWEST_WAITS || 10 * in_bouts < 9 * set.len() {
        return 0.0;
    }
    (1.0 + first_wait as f64 / waits.iter().sum::<usize>() as f64).powf(-(waits.len() as f64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_first_wait_like_the_others_is_no_surprise() {
        let bouts =
            |first: usize| Vec::from_iter((first..first + 900).filter(|row| row % 100 < 20));
        // Eight waits of 81 rows.
        approx::assert_relative_eq!(
            p_of_first_wait(&bouts(100), 100),
            (1.0 + 100.0 / 648f64).powi(-8)
        );
        assert!(p_of_first_wait(&bouts(2000), 2000) < 1e-4);
        assert_eq!(p_of_first_wait(&Vec::from_iter((100..1000).step_by(5)), 100), 0.0);
    }
}
