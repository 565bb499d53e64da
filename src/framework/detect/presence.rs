//! Whether a set of rows is absent for longer than chance allows.

use std::ops::Range;

use super::{FEWEST_ROWS, MOMENT};

/// A kind sets in when its share grows this many times; less is a shift among kinds already there.
pub(crate) const GROWTH: usize = 4;

/// A stretch of the record that a set is missing from.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Absence {
    pub rows: Range<usize>,
    /// The log-likelihood ratio of two shares against one, for independent rows.
    pub gain: f64,
    /// How many of the set's rows count as one, since they come in runs or bouts.
    pub dispersion: f64,
}

/// How a set comes in after it was absent at first.
pub(super) struct Start {
    pub absence: Absence,
    /// The row by which its share has made half of its rise, and the one at which it fades again.
    pub halfway: usize,
    pub fades: usize,
}

/// Binomial log-likelihoods in a record of `n` rows, from a table of k ln k.
pub(super) struct Binomial {
    pub n: usize,
    table: Vec<f64>,
}

impl Binomial {
    pub fn new(n: usize) -> Self {
        Self { n, table: (0..=n).map(|k| k as f64 * (k.max(1) as f64).ln()).collect() }
    }

    /// What is gained by giving each of two stretches, as (hits, rows), a share of its own.
    pub fn gain(&self, (a, m): (usize, usize), (b, n): (usize, usize)) -> f64 {
        let best = |hits: usize, rows: usize| {
            self.table[hits] + self.table[rows - hits] - self.table[rows]
        };
        best(a, m) + best(b, n) - best(a + b, m + n)
    }

    /// The clearest way to read `set` as all but absent at first.
    pub fn late_start(&self, set: &[usize]) -> Option<Start> {
        // The set may fade again, so the rise is also measured on ever fewer of its rows.
        let counts = std::iter::successors(Some(set.len()), |count| Some(count * 3 / 5));
        let mut best: Option<(f64, usize, usize)> = None;
        for count in counts.take_while(|&count| count >= FEWEST_ROWS) {
            let end = set[count - 1] + 1;
            for (early, &cut) in set[..=count / GROWTH].iter().enumerate() {
                let (before, after) = ((early, cut), (count - early, end - cut));
                let grows = GROWTH * before.0 * after.1 <= after.0 * before.1;
                let gain = self.gain(before, after);
                if grows && cut >= 2 * FEWEST_ROWS && best.is_none_or(|best| gain > best.0) {
                    best = Some((gain, early, count));
                }
            }
        }
        let (gain, early, count) = best.filter(|best| self.goes_on(&set[best.1..]))?;
        // A kind may pause once without coming in bouts.
        let later = &set[early..];
        let but_for_a_pause = self.longest_wait(later).map_or(f64::MAX, |pause| pause.dispersion);
        let dispersion = dispersion(&[later]).min(but_for_a_pause);
        let absence = Absence { rows: 0..later[0], gain, dispersion };

        // The likeliest step lies at the foot of a slow rise, and the least-squares step halfway up.
        let fades = set[count - 1] + 1;
        let step = |&at: &usize| {
            let (cut, end) = (set[at] as f64, fades as f64);
            (cut * count as f64 / end - at as f64) / (cut * (end - cut)).sqrt()
        };
        let halfway = set[(early..=count * 3 / 4).max_by(|a, b| step(a).total_cmp(&step(b)))?];
        Some(Start { absence, halfway, fades })
    }

    /// The longest wait after a row of `set`: to its next row, or to the end.
    pub fn longest_wait(&self, set: &[usize]) -> Option<Absence> {
        let next = |at: usize| set.get(at + 1).copied().unwrap_or(self.n);
        let last = (0..set.len()).max_by_key(|&at| next(at) - set[at])?;
        let (before, after) = set.split_at(last + 1);
        let rows = set[last] + 1..next(last);
        let span = |part: &[usize]| part.last().map_or(0, |last| last + 1 - part[0]);
        let gain = self.gain((0, rows.len()), (set.len(), span(before) + span(after)));
        let is_lasting = rows.len() as f64 >= MOMENT * self.n as f64 && self.goes_on(before);
        is_lasting.then(|| Absence { rows, gain, dispersion: dispersion(&[before, after]) })
    }

    /// Whether `set` has the rows and the duration of a kind, so far as the record lasts.
    pub fn goes_on(&self, set: &[usize]) -> bool {
        let [first, .., last] = *set else { return false };
        let needed = f64::min(2.0 * MOMENT * self.n as f64, (self.n - last) as f64);
        set.len() >= FEWEST_ROWS && (last - first) as f64 >= needed
    }
}

/// How many rows of a set count as one, if `parts` are stretches of it. That is the length of the
/// run that a row of the set lies in, or else the length of the wait that any row lies in, over that
/// for independent rows; on average, and whichever is more.
fn dispersion(parts: &[&[usize]]) -> f64 {
    let runs = parts.iter().flat_map(|part| part.chunk_by(|a, b| a + 1 == *b)).map(<[_]>::len);
    let waits = parts.iter().flat_map(|part| part.windows(2)).map(|pair| pair[1] - pair[0]);
    let ((_, run), (plain_wait, wait)) = (means(runs), means(waits));
    // Geometric waits with the mean w have the weighted mean 2w − 1.
    run.max(wait / (2.0 * plain_wait - 1.0))
}

/// The mean of some lengths, and their mean when each is weighted by itself.
fn means(lengths: impl Iterator<Item = usize>) -> (f64, f64) {
    let add = |(count, sum, squares), it: f64| (count + 1.0, sum + it, squares + it * it);
    let (count, sum, squares) = lengths.map(|it| it as f64).fold((1.0, 1.0, 1.0), add);
    (sum / count, squares / sum)
}

#[cfg(test)]
mod tests {
    use super::super::made_up::drawn;
    use super::*;

    #[test]
    fn a_late_set_gains_what_the_formula_gives() {
        let set: Vec<usize> = (601..1000).step_by(2).collect();
        let Absence { rows, gain, .. } = Binomial::new(1000).late_start(&set).unwrap().absence;
        let best = |k: f64, n: f64| k * (k / n).ln() + (n - k) * (1.0 - k / n).ln();
        assert_eq!(rows, 0..601);
        approx::assert_relative_eq!(gain, best(200.0, 399.0) - best(200.0, 1000.0), epsilon = 1e-8);
    }

    #[test]
    fn scattered_rows_count_singly_and_a_bout_counts_once() {
        assert!(dispersion(&[&drawn(20_000, 1, |_| 0.05)]) < 1.2);
        let bouts: Vec<usize> = (0..2000).filter(|row| row % 200 < 30).collect();
        assert!((28.0..=31.0).contains(&dispersion(&[&bouts[..30]])));
        assert!(
            dispersion(&[&drawn(20_000, 1, |row| if row % 2000 < 300 { 0.2 } else { 0.0 })]) > 10.0
        );
    }

    #[test]
    fn the_longest_wait_is_the_absence() {
        let set: Vec<usize> = (0..300).chain(700..1000).step_by(4).collect();
        assert_eq!(Binomial::new(1000).longest_wait(&set).unwrap().rows, 297..700);
    }
}
