//! A series of specimens as a table and as JSON. Kinds count from 1.

use serde_json::{Value, json};

use super::outcome::Outcome;
use crate::activity::{Milestone, Scatter, Stage};
use crate::io::csv_text;

impl Outcome {
    fn series(&self) -> Option<Vec<(Stage, Vec<Milestone>)>> {
        let groups = Some(self.rows.data.group_names()).filter(|names| names.len() > 1)?;
        Some(self.activity()?.series(groups, self.onsets()?.onsets()))
    }

    /// A search for onsets in several specimens as CSV, with a row for each specimen and
    /// [stage](Stage). The cells of a stage that a specimen did not reach are blank.
    pub fn series_csv(&self) -> Option<String> {
        let (series, axis) = (self.series()?, &self.rows.axis);
        let mut text = String::from("specimen,stage,kind,time,low,high,p_value,load\n");
        for group in self.rows.data.group_names() {
            for (stage, reached) in &series {
                let own = reached.iter().find(|it| it.group == *group);
                let (low, high) = own.and_then(|it| it.interval).unzip();
                let times =
                    [own.map(|it| it.time), low, high].map(|it| it.map(|it| axis.format(it)));
                let [time, low, high] = times.map(Option::unwrap_or_default);
                let numbers = [own.and_then(|it| it.p_value), own.and_then(|it| it.load)];
                let [p_value, load] =
                    numbers.map(|it| it.map(|it| format!("{it:?}")).unwrap_or_default());
                let kind = stage.kind().map(|kind| (kind + 1).to_string()).unwrap_or_default();
                let (group, stage) = (csv_text(group), stage.name());
                text += &format!("{group},{stage},{kind},{time},{low},{high},{p_value},{load}\n");
            }
        }
        Some(text)
    }

    /// Each stage with its mean and scatter, in time and in load, and the specimens that reached it.
    pub(super) fn series_json(&self) -> Option<Value> {
        let describe = |(stage, reached): &(Stage, Vec<Milestone>)| {
            let mut object = json!({ "stage": stage.name() });
            if let Some(kind) = stage.kind() {
                object["kind"] = json!(kind + 1);
            }
            object["time"] = json!(Scatter::of(reached.iter().map(|it| it.time)));
            object["load"] = json!(Scatter::of(reached.iter().filter_map(|it| it.load)));
            let milestone = |it: &Milestone| json!({ "group": it.group, "time": it.time, "interval": it.interval, "p_value": it.p_value, "load": it.load });
            object["reached"] = reached.iter().map(milestone).collect();
            object
        };
        Some(self.series()?.iter().map(describe).collect())
    }
}
