//! A first guess at each row's kind, from the cells that become commoner at each change.

use crate::evidence::{Changes, Survey, segments};
use crate::metrics::argmax;

/// A cell's excess over its earlier rows is more than chance from this many standard errors.
const SIGNIFICANT: f64 = 3.0;
/// Kinds of two groups are the same if they overlap by more than this in the cells.
const SAME_KIND: f64 = 0.5;

/// Each row's kind, from 0.
pub(super) fn kinds(survey: &Survey) -> Vec<usize> {
    let mut kind_of = vec![0; survey.cell_of.len()];
    // Each kind's shares of the cells, as first seen.
    let mut known: Vec<Vec<f64>> = Vec::new();
    for changes in &survey.groups {
        let from_other_groups = known.len();
        let mut owners = vec![0; changes.cells.len()];
        let mut owners_by_segment = Vec::new();
        for (segment, bins) in segments(&changes.edges).enumerate() {
            let is_new = new_cells(changes, segment);
            let count =
                |cell: usize| f64::from(is_new[cell]) * changes.cells[cell].over(bins.clone());
            let total: f64 = (0..owners.len()).map(count).sum();
            if total > 0.0 {
                let shares: Vec<f64> = (0..owners.len()).map(|cell| count(cell) / total).collect();
                let overlaps: Vec<f64> =
                    known[..from_other_groups].iter().map(|it| overlap(it, &shares)).collect();
                let kind = if overlaps.iter().any(|&overlap| overlap > SAME_KIND) {
                    argmax(overlaps)
                } else {
                    known.push(shares);
                    known.len() - 1
                };
                (0..owners.len()).filter(|&cell| is_new[cell]).for_each(|cell| owners[cell] = kind);
            }
            owners_by_segment.push(owners.clone());
        }
        for (row, bin) in changes.bins.members() {
            kind_of[row] = owners_by_segment[changes.segment_of(bin)][survey.cell_of[row]];
        }
    }
    kind_of
}

fn overlap(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a.min(*b)).sum()
}

/// For each cell, whether most of its rows in `segment` are of a kind that was not there before.
///
/// The earlier kinds make up about as much of the segment as its overlap with the earlier
/// segments. So a cell is new if it has twice the rows that this would give it.
fn new_cells(changes: &Changes, segment: usize) -> Vec<bool> {
    let Changes { bins, cells, edges, .. } = changes;
    if segment == 0 {
        return vec![true; cells.len()];
    }
    let own = edges[segment]..edges[segment + 1];
    // Each cell's highest share so far, and the rows of the segment that had it.
    let highest = |cell| {
        let shares = segments(&edges[..=segment])
            .map(|it| (bins.mean(cell, it.clone()), bins.rows.over(it)));
        shares.max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1))).unwrap_or((0.0, 1.0))
    };
    let (before, earlier_rows): (Vec<f64>, Vec<f64>) = cells.iter().map(highest).unzip();
    let after: Vec<f64> = cells.iter().map(|cell| bins.mean(cell, own.clone())).collect();
    let old = overlap(&before, &after);

    let rows = bins.rows.over(own);
    let rises = |cell: usize| {
        let variance = (before[cell] * rows + 1.0) * (1.0 + rows / earlier_rows[cell]);
        (after[cell] - before[cell]) * rows >= SIGNIFICANT * variance.sqrt()
    };
    let is_new =
        |cell: usize| after[cell] >= 2.0 * old * before[cell] && (old < 0.5 || rises(cell));
    // A rare kind may share each of its cells with more rows of others; the fit sorts them out.
    let test: &dyn Fn(usize) -> bool = if (0..cells.len()).any(is_new) { &is_new } else { &rises };
    (0..cells.len()).map(test).collect()
}
