//! Kinds that come and go among other rows: candidates that are absent for too long, and too far
//! from the rows of their absence for wander to explain.

use rayon::prelude::*;

use super::candidates::Candidates;
use super::kinds::Kinds;
use super::presence::{Absence, Binomial};
use super::size::{Size, p_of_excess};
use super::tree::Sets;
use super::wander::Wander;
use super::{ChangeType, Detection, FEWEST_ROWS, Record, from_row};

/// The cells within which the wander is measured: enough to hold the larger kinds apart, and few
/// enough to leave the rows room to move.
const CELLS: usize = 8;
/// The search for a set's best cut counts as this many tests; measured on steady records.
const TESTS_A_SET: f64 = 12.0;
/// The edge of a drift is always a tail, so a tail needs this many times the size of a branch.
const TAIL_CAUTION: f64 = 3.0;
/// A set that already has this share of the earlier rows is not new.
const RARE: f64 = 0.06;
/// The least size of an end or a return. A smaller one is a kind that thins out.
const LEAST_END: f64 = 0.8;

/// A candidate that is absent for too long.
struct Absent {
    set: Vec<usize>,
    absence: Absence,
    /// The chance of so clear an absence in any candidate of a steady record.
    p_value: f64,
    size: Size,
    is_tail: bool,
}

/// The onsets, ends and returns, and whether the record is restless. If kinds take turns it is so,
/// whatever its wander.
pub(super) fn changes(
    record: &Record,
    candidates: &Candidates,
    takes_turns: bool,
    alpha: f64,
) -> (Vec<Detection>, bool) {
    let binomial = Binomial::new(record.n_rows());
    let families = [(&candidates.branches, false), (&candidates.tails, true)];
    let of_family = |(lists, is_tail): (&Vec<Sets>, bool)| {
        absent_sets(record, lists, is_tail, &binomial, alpha)
    };
    let mut absent: Vec<Absent> = families.into_iter().flat_map(of_family).collect();
    // The set that stands for a kind should be whole, which gives gain, and pure, which gives size.
    let merit = |it: &Absent| it.absence.gain * it.size.distance.max(0.2).sqrt();
    absent.sort_by(|a, b| merit(b).total_cmp(&merit(a)));

    let (wander, restlessness) = wander(record, candidates, &absent, &binomial, alpha);
    let restlessness = if takes_turns { 1.0 } else { restlessness };
    let excess = |it: &Absent| {
        let caution = if it.is_tail && wander > 0.0 { TAIL_CAUTION } else { 1.0 };
        it.size.excess(wander, restlessness) / caution
    };
    (chosen(&absent, &excess, &binomial, alpha), restlessness == 1.0)
}

/// The sets of a family with an absence whose p-value is under `alpha`.
fn absent_sets(
    record: &Record,
    lists: &[Sets],
    is_tail: bool,
    binomial: &Binomial,
    alpha: f64,
) -> Vec<Absent> {
    let sets = lists.iter().flat_map(|list| list.ranges.iter().map(move |range| (list, range)));
    let sets: Vec<_> = sets.filter(|(_, range)| range.len() >= FEWEST_ROWS).collect();
    let tests = TESTS_A_SET * sets.len() as f64 * if is_tail { 2.0 } else { 1.0 };
    let of_set = |set: Vec<usize>| {
        let absences =
            [binomial.late_start(&set).map(|it| it.absence), binomial.longest_wait(&set)];
        absences.into_iter().flatten().filter_map(move |absence| {
            let is_inner = absence.rows.start > 0 && absence.rows.end < record.n_rows();
            let places = if is_inner { set.len() as f64 } else { 1.0 };
            let p_value = tests * places * (-absence.gain / absence.dispersion).exp();
            (p_value < alpha).then(|| {
                let size = Size::of(record, &set, &absence.rows, absence.rows.start == 0);
                Absent { set: set.clone(), absence, p_value, size, is_tail }
            })
        })
    };
    sets.into_par_iter().flat_map_iter(|(list, range)| of_set(list.rows(range))).collect()
}

/// The record's wander and restlessness. A kind that shares a cell with others passes for wander too, so the cells
/// are first divided by the kinds that a nearly steady record would have. If that leaves the record
/// restless, those kinds are not the cause, and the plain cells count.
fn wander(
    record: &Record,
    candidates: &Candidates,
    absent: &[Absent],
    binomial: &Binomial,
    alpha: f64,
) -> (f64, f64) {
    let mut kinds = chosen(absent, &|it| it.size.excess(0.0, 0.9), binomial, alpha);
    kinds.retain(Detection::is_onset);
    // Without kinds to hold apart, fewer cells show a drift more surely.
    let count = if kinds.is_empty() { CELLS / 2 } else { CELLS.max(2 * kinds.len()) };
    let cells = candidates.cells(count);
    let mut cells: Vec<(usize, usize)> = cells.into_iter().map(|cell| (cell, 0)).collect();
    for (number, kind) in (1..).zip(&kinds) {
        kind.rows.iter().for_each(|&row| cells[row].1 = number);
    }
    let divided = Wander::within(record, &cells);
    if divided.restlessness() < 1.0 {
        (divided.distance, divided.restlessness())
    } else {
        let plain = Wander::within(record, &candidates.cells(CELLS));
        (plain.distance, if kinds.is_empty() { 1.0 } else { plain.restlessness() })
    }
}

/// The changes of the sets whose size is in `excess` of the wander, each change once.
fn chosen(
    absent: &[Absent],
    excess: &dyn Fn(&Absent) -> f64,
    binomial: &Binomial,
    alpha: f64,
) -> Vec<Detection> {
    let p_value = |it: &Absent| it.p_value.max(p_of_excess(excess(it)));
    let detection = |it: &Absent, r#type, at| {
        Detection::new(r#type, at, it.set.clone(), p_value(it), it.size.distance.max(0.0))
    };
    let (late, waiting): (Vec<&Absent>, Vec<&Absent>) =
        absent.iter().filter(|it| p_value(it) < alpha).partition(|it| it.absence.rows.start == 0);

    let mut changes: Vec<Detection> = Vec::new();
    for it in waiting.into_iter().filter(|it| it.size.distance >= LEAST_END) {
        let (end, back) = (it.absence.rows.start, it.absence.rows.end);
        let comes_back = binomial.goes_on(from_row(&it.set, back));
        let back = comes_back.then(|| detection(it, ChangeType::Return, back));
        for change in std::iter::once(detection(it, ChangeType::End, end)).chain(back) {
            let is_same = |known: &Detection| {
                let shared = change.rows.iter().filter(|row| known.rows.binary_search(row).is_ok());
                known.r#type == change.r#type
                    && (known.coincides_with(&change, binomial.n)
                        || 2 * shared.count() > known.rows.len().min(change.rows.len()))
            };
            if !changes.iter().any(is_same) {
                changes.push(change);
            }
        }
    }

    let mut kinds = Kinds::new(binomial);
    for it in late {
        let onset = detection(it, ChangeType::Onset, it.absence.rows.end);
        let was_rare = (it.set.len() - onset.later_rows().len()) as f64 <= RARE * onset.at as f64;
        // A kind that returns is far from the rows of its absence, but not from all earlier rows.
        let is_its_return = |other: &Detection| {
            other.r#type == ChangeType::Return
                && other.coincides_with(&onset, binomial.n)
                && other.size > 2.5 * onset.size
        };
        if was_rare && !changes.iter().any(is_its_return) {
            kinds.offer(onset, it.absence.gain, !it.is_tail);
        }
    }
    changes.extend(kinds.into_onsets());
    changes
}

#[cfg(test)]
mod tests {
    use super::super::made_up::{drawn, record};
    use super::*;

    fn found(chance: impl Fn(usize) -> f64, seed: u64) -> Vec<(ChangeType, usize)> {
        let set = drawn(2000, seed, chance);
        let centre = |row: usize| [8.0 * f64::from(set.contains(&row)), 6.0 * row as f64 / 2000.0];
        let record = record(2000, seed, centre);
        let all = changes(&record, &Candidates::of(&record), false, 0.05).0;
        all.iter().map(|it| (it.r#type, (it.at + 50) / 100)).collect()
    }

    #[test]
    fn a_minority_sets_in_ends_and_returns_beside_a_drift_that_does_none_of_these() {
        use ChangeType::{End, Onset, Return};
        assert_eq!(found(|row| if row >= 1200 { 0.1 } else { 0.0 }, 1), [(Onset, 12)]);
        let pausing = |row: usize| if (700..1300).contains(&row) { 0.0 } else { 0.15 };
        assert_eq!(found(pausing, 1), [(End, 7), (Return, 13)]);
        // At the level 0.05, four alarms in twenty have a chance under 2%.
        let alarms = (0..20).filter(|&seed| !found(|_| 0.1, seed).is_empty()).count();
        assert!(alarms < 4, "{alarms}");
    }
}
