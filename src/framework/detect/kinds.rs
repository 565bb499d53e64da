//! Many candidates show the same onset: parts of its kind, the whole, and unions with other kinds.
//! Sets are one kind unless one of them clearly comes in after the other.

use super::presence::{Binomial, Start};
use super::{Detection, FEWEST_ROWS, from_row};

/// The log-likelihood ratio from which one set comes in after another; about what an onset needs.
const APART: f64 = 12.0;
/// The least size of a kind within another. A smaller one is a chance part of that.
pub(super) const LEAST_NESTED: f64 = 0.2;

/// The onsets so far. No row is of two of them.
pub(super) struct Kinds<'a> {
    binomial: &'a Binomial,
    /// Each with the rows that it was found by.
    onsets: Vec<Detection>,
    kind_of: Vec<Option<usize>>,
}

impl<'a> Kinds<'a> {
    pub fn new(binomial: &'a Binomial) -> Self {
        Self { binomial, onsets: Vec::new(), kind_of: vec![None; binomial.n] }
    }

    /// Takes a set that starts late with this `gain`, the better sets first. It becomes a new kind,
    /// or else adds its rows to a known one if it `may_join`.
    pub fn offer(&mut self, mut onset: Detection, gain: f64, may_join: bool) {
        let mut owned = vec![0; self.onsets.len()];
        onset.rows.iter().filter_map(|&row| self.kind_of[row]).for_each(|kind| owned[kind] += 1);
        let parent = owned.iter().position(|count| 2 * count > onset.rows.len());
        let is_nested = 2 * owned.iter().sum::<usize>() > onset.rows.len();
        if !is_nested {
            onset.rows.retain(|&row| self.kind_of[row].is_none());
        }
        let start = self.binomial.late_start(&onset.rows);
        // The set's lateness must be its own, and not that of the known kinds within it.
        let Some(start) = start.filter(|start| start.absence.gain > 0.4 * gain) else { return };
        if is_nested && onset.size < LEAST_NESTED {
            return;
        }
        onset.at = start.absence.rows.end;

        let nearest =
            (0..self.onsets.len()).min_by_key(|&it| self.onsets[it].at.abs_diff(onset.at));
        let is_same = |&known: &usize| !self.is_apart(&self.onsets[known], &onset, &start);
        let Some(known) = nearest.into_iter().chain(parent).find(is_same) else {
            return self.add(onset);
        };
        // A kind's size is that of its purest part.
        self.onsets[known].size = self.onsets[known].size.max(onset.size);
        if may_join && !is_nested {
            onset.rows.iter().for_each(|&row| self.kind_of[row] = Some(known));
        }
    }

    /// The new kind takes its rows from any earlier kind, which was a union.
    fn add(&mut self, onset: Detection) {
        for &row in &onset.rows {
            if self.kind_of[row].is_none_or(|known| self.onsets[known].at < onset.at) {
                self.kind_of[row] = Some(self.onsets.len());
            }
        }
        self.onsets.push(onset);
        for (kind, onset) in self.onsets.iter_mut().enumerate() {
            onset.rows.retain(|&row| self.kind_of[row] == Some(kind));
        }
    }

    /// Whether `new`, which comes in at `start`, does so at another time than the rest of `known`.
    fn is_apart(&self, known: &Detection, new: &Detection, start: &Start) -> bool {
        let is_other = |row: &usize| new.rows.binary_search(row).is_err();
        let rest: Vec<usize> = known.rows.iter().copied().filter(is_other).collect();
        // A purer part of a kind that rises slowly shows sooner than the whole.
        let is_its_foot = 2 * (known.rows.len() - rest.len()) > new.rows.len() && new.at < known.at;
        let other = self.binomial.late_start(&rest);
        let Some(other) =
            other.filter(|_| !is_its_foot && !known.coincides_with(new, self.binomial.n))
        else {
            return false;
        };
        let mut both = [(&rest, &other), (&new.rows, start)];
        both.sort_by_key(|(_, start)| start.halfway);
        let [(first_rows, first), (second_rows, second)] = both;

        // The second set's share of the rows of both, before a cut and after it.
        let side = |from: usize, to: usize| {
            let count = |rows: &[usize]| from_row(rows, from).len() - from_row(rows, to).len();
            (count(second_rows), count(second_rows) + count(first_rows))
        };
        let from = first.absence.rows.end.min(second.absence.rows.end);
        let gain = |cut: usize| self.binomial.gain(side(from, cut), side(cut, second.fades));
        let is_clear = gain(second.absence.rows.end).max(gain(second.halfway)) > APART;
        // In many rows, even parts of one slow rise differ clearly.
        is_clear && 4 * (second.halfway - first.halfway) > 3 * (start.halfway - new.at)
    }

    pub fn into_onsets(mut self) -> Vec<Detection> {
        for (kind, onset) in self.onsets.iter_mut().enumerate() {
            onset.rows =
                (0..self.kind_of.len()).filter(|&row| self.kind_of[row] == Some(kind)).collect();
        }
        self.onsets.retain(|onset| onset.later_rows().len() >= FEWEST_ROWS);
        self.onsets
    }
}

#[cfg(test)]
mod tests {
    use super::super::ChangeType;
    use super::*;

    #[test]
    fn a_union_is_divided_and_a_part_is_not() {
        let binomial = Binomial::new(1200);
        let of = |keep: &dyn Fn(usize) -> bool| Vec::from_iter((0..1200).filter(|&row| keep(row)));
        let early = |row: usize| row >= 400 && row.is_multiple_of(4);
        let late = |row: usize| row >= 800 && row % 4 == 2;
        let mut kinds = Kinds::new(&binomial);
        for rows in
            [of(&|row| early(row) || late(row)), of(&late), of(&|row| early(row) && row % 3 == 0)]
        {
            let gain = binomial.late_start(&rows).unwrap().absence.gain;
            kinds.offer(Detection::new(ChangeType::Onset, rows[0], rows, 0.0, 2.0), gain, true);
        }
        let rows: Vec<_> = kinds.into_onsets().into_iter().map(|onset| onset.rows).collect();
        assert_eq!(rows, [of(&early), of(&late)]);
    }
}
