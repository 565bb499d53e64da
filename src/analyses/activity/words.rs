//! A whole test in sentences and tables, for the terminal and the report alike. Kinds count from 1.

use super::{Activity, Milestone, Scatter, Stage};
use crate::evidence::Onset;
use crate::model::number;
use crate::onsets::{listed, p_value_text, share_text};

/// Writes a time.
type Clock<'a> = &'a dyn Fn(f64) -> String;

/// Columns of text, each with its title first.
pub(crate) type Columns = Vec<Vec<String>>;

fn column<T>(title: &str, rows: &[T], cell: impl Fn(&T) -> String) -> Vec<String> {
    std::iter::once(title.to_owned()).chain(rows.iter().map(cell)).collect()
}

impl Stage {
    pub(crate) fn words(self) -> String {
        match self {
            Self::FirstRise => "first rise in activity".into(),
            Self::Onset(kind) => format!("onset of kind {}", kind + 1),
            Self::LargestBurst => "largest burst".into(),
        }
    }
}

impl Activity {
    /// When activity picked up, then the sentence on the `onsets`, then when the largest release came.
    pub(crate) fn answer(&self, groups: &[String], onsets: &str, clock: Clock<'_>) -> String {
        let groups: Vec<Option<&str>> = match groups {
            [] => vec![None],
            names => names.iter().map(|name| Some(name.as_str())).collect(),
        };
        let when = |time: f64, group: Option<&str>| {
            let load = self.load_at(group, time).zip(self.load_name());
            let load = load.map(|(load, name)| format!(" [{name} {}]", number(load, 4)));
            let group = group.map(|group| format!(" in {group}"));
            clock(time) + &group.unwrap_or_default() + &load.unwrap_or_default()
        };
        let rises: Vec<_> = groups.iter().filter_map(|&it| self.first_rise(it)).collect();
        let rise = match (&rises[..], &self.changes[..]) {
            ([], []) => None,
            ([], [fall, ..]) => {
                Some(format!("Activity falls at {}.", when(fall.time, fall.group.as_deref())))
            }
            ([only], _) => Some(format!(
                "Activity picks up at {}, from {} to {} rows per unit of time.",
                when(only.time, only.group.as_deref()),
                number(only.rate_before, 3),
                number(only.rate_after, 3)
            )),
            _ => {
                let times = rises.iter().map(|it| when(it.time, it.group.as_deref()));
                Some(format!("Activity picks up at {}.", listed(times.collect())))
            }
        };
        let bursts: Vec<_> = groups.iter().filter_map(|&it| self.largest_burst(it)).collect();
        let burst = match &bursts[..] {
            [] => None,
            [only] => Some(format!(
                "The largest burst, at {}, releases {} of the energy.",
                when(only.time, only.group.as_deref()),
                share_text(only.share)
            )),
            _ => {
                let times = bursts.iter().map(|it| when(it.time, it.group.as_deref()));
                Some(format!("The largest burst comes at {}.", listed(times.collect())))
            }
        };
        let sentences = [rise, Some(onsets.to_owned()), burst];
        sentences.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    /// The load at each of these times, if there is a load.
    pub(crate) fn load_column<T>(
        &self,
        rows: &[T],
        when: impl Fn(&T) -> (Option<&str>, f64),
    ) -> Option<Vec<String>> {
        let cell = |row: &T| {
            let (group, time) = when(row);
            self.load_at(group, time).map_or("-".into(), |load| number(load, 4))
        };
        self.load_name().map(|name| column(name, rows, cell))
    }

    /// The `columns` between the rows' groups and their loads; `None` if there are no rows.
    fn table<T>(
        &self,
        rows: &[T],
        when: impl Fn(&T) -> (Option<&str>, f64),
        mut columns: Columns,
    ) -> Option<Columns> {
        if when(rows.first()?).0.is_some() {
            columns.insert(0, column("group", rows, |it| when(it).0.unwrap_or_default().into()));
        }
        columns.extend(self.load_column(rows, when));
        Some(columns)
    }

    pub(crate) fn table_of_changes(&self, clock: Clock<'_>) -> Option<Columns> {
        let rows = &self.changes[..];
        let columns = vec![
            column("activity", rows, |it| if it.is_rise() { "rises" } else { "falls" }.into()),
            column("time", rows, |it| clock(it.time)),
            column("95% interval", rows, |it| {
                format!("{} to {}", clock(it.interval.0), clock(it.interval.1))
            }),
            column("p-value", rows, |it| p_value_text(it.p_value)),
            column("rate before", rows, |it| number(it.rate_before, 3)),
            column("rate after", rows, |it| number(it.rate_after, 3)),
        ];
        self.table(rows, |it| (it.group.as_deref(), it.time), columns)
    }

    pub(crate) fn table_of_bursts(&self, clock: Clock<'_>) -> Option<Columns> {
        let rows = &self.bursts[..];
        let columns = vec![
            column("burst", rows, |it| clock(it.time)),
            column("share of the energy", rows, |it| share_text(it.share)),
        ];
        self.table(rows, |it| (it.group.as_deref(), it.time), columns)
    }

    /// The mean and scatter of each stage, if there are several `groups`.
    pub(crate) fn table_of_series(
        &self,
        groups: &[String],
        onsets: &[Onset],
        clock: Clock<'_>,
    ) -> Option<Columns> {
        let rows = &self.series(groups, onsets)[..];
        let scatter = |of: fn(&Milestone) -> Option<f64>, mean: Clock<'_>, title: &str| {
            column(&format!("{title}, mean ± sd"), rows, |(_, reached)| {
                match Scatter::of(reached.iter().filter_map(of)) {
                    Some(it) => {
                        let sd = it.sd.map(|sd| format!(" ± {}", number(sd, 2)));
                        let count = (it.n < reached.len()).then(|| format!(" (of {})", it.n));
                        mean(it.mean) + &sd.unwrap_or_default() + &count.unwrap_or_default()
                    }
                    None => "-".into(),
                }
            })
        };
        let mut columns = vec![
            column("series", rows, |(stage, _)| stage.words()),
            column("groups", rows, |(_, reached)| format!("{} of {}", reached.len(), groups.len())),
            scatter(|it| Some(it.time), clock, "time"),
        ];
        columns
            .extend(self.load_name().map(|name| scatter(|it| it.load, &|it| number(it, 4), name)));
        (groups.len() > 1 && !rows.is_empty()).then_some(columns)
    }
}
