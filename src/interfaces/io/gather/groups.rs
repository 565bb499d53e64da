//! Each group has a clock of its own, so whatever follows the time is done group by group.

use crate::io::Labels;

/// The rows of each group; or none, if the table is not grouped.
pub(super) struct Groups(Option<Vec<Vec<usize>>>);

impl Groups {
    pub fn new(groups: Option<&Labels>) -> Self {
        Self(groups.map(|groups| {
            let mut members = vec![Vec::new(); groups.names.len()];
            for (row, &code) in groups.codes.iter().flatten().enumerate() {
                members[code as usize].push(row);
            }
            members
        }))
    }

    /// Lets `change` work on each group's part of `values`, beside the same part of `times`.
    pub fn change<T>(
        &self,
        values: &mut [f64],
        times: Option<&[f64]>,
        change: impl Fn(&mut [f64], Option<&[f64]>) -> T,
    ) -> Vec<T> {
        let Some(members) = &self.0 else { return vec![change(values, times)] };
        let change_group = |rows: &Vec<usize>| {
            let pick = |all: &[f64]| rows.iter().map(|&row| all[row]).collect::<Vec<_>>();
            let mut part = pick(values);
            let outcome = change(&mut part, times.map(pick).as_deref());
            rows.iter().zip(part).for_each(|(&row, value)| values[row] = value);
            outcome
        };
        members.iter().map(change_group).collect()
    }
}
