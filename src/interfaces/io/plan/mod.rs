//! The role of each column.

mod classes;
mod row;
mod select;
mod timing;

pub(super) use classes::{Coding, class_name, indicator_name};
pub(super) use row::{Gap, Skip, Values, Verdict};
pub(super) use timing::Timing;

use super::cell::{Kind, Row};
use super::error::{listed, quoted};
use super::filter::{Condition, TimeFilter};
use super::layout::Layout;
use super::layout::quantity::Quantity;
use super::layout::vocabulary::{Meaning, meaning};
use super::number::NumberStyle;
use super::{Missing, ReadError, ReadOptions, Role};

/// What stands for the time among the covariates, whatever its column is named.
const TIME: &str = "time";

#[derive(Clone, Debug)]
pub(super) struct Covariate {
    pub name: String,
    /// `None` for the time, which may be put together from several columns.
    pub column: Option<usize>,
}

/// Everything that is needed to read a row on its own.
#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub layout: Layout,
    pub roles: Vec<Role>,
    pub timing: Option<Timing>,
    pub features: Vec<usize>,
    pub features_were_chosen: bool,
    /// For each column, its coding if it is a categorical feature or a covariate of text.
    pub codings: Vec<Option<Coding>>,
    pub new_classes_are_missing: bool,
    pub covariates: Vec<Covariate>,
    pub group: Option<usize>,
    pub label: Option<usize>,
    pub known: Option<usize>,
    pub weights: Option<usize>,
    pub channel: Option<usize>,
    pub channels: Vec<u32>,
    pub conditions: Vec<Condition>,
    pub time_filter: Option<TimeFilter>,
    /// The columns whose numbers are kept even if they are no features.
    pub beside: Vec<usize>,
    pub style: NumberStyle,
    pub missing: Missing,
    /// Whether missing cells are only to be counted.
    pub is_survey: bool,
}

impl Plan {
    pub fn new(layout: Layout, sample: &[Row], options: &ReadOptions) -> Result<Self, ReadError> {
        let columns = &layout.columns;
        let named =
            |wanted| columns.iter().position(|column| meaning(&column.name) == Some(wanted));
        let chosen = |text: &Option<String>, flag| {
            text.as_ref().map(|text| select::one(columns, text, flag)).transpose()
        };
        let condition =
            |text: &String| Condition::parse(text, |name| select::one(columns, name, "--where"));
        let is_beside = |&at: &usize| {
            let is_it = |name: &String| select::one(columns, name, "").is_ok_and(|it| it == at);
            let is_usual =
                || Quantity::of(&columns[at].name, columns[at].unit.as_deref()).is_some();
            options.beside.as_ref().is_some_and(|names| is_usual() || names.iter().any(is_it))
        };
        let mut plan = Self {
            roles: default_roles(&layout),
            timing: Timing::choose(&layout, sample, options)?,
            features: Vec::new(),
            features_were_chosen: !options.features.is_empty(),
            codings: vec![None; columns.len()],
            new_classes_are_missing: options.new_classes_are_missing,
            covariates: Vec::new(),
            group: chosen(&options.group, "--group")?,
            label: chosen(&options.label, "--label")?.or(named(Meaning::Label)),
            known: chosen(&options.known, "--known")?,
            weights: chosen(&options.weights, "--weights")?,
            channel: named(Meaning::Channel),
            channels: options.channels.clone(),
            conditions: options.conditions.iter().map(condition).collect::<Result<_, _>>()?,
            time_filter: None,
            beside: (0..columns.len()).filter(is_beside).collect(),
            style: layout.evidence.style(options.decimal),
            missing: options.missing,
            is_survey: options.is_survey && options.missing == Missing::Error,
            layout,
        };
        if plan.channel.is_none() && !plan.channels.is_empty() {
            return Err(ReadError::Selection(format!(
                "--channel needs a column named channel, chan or ch, but the file has {}",
                listed(plan.layout.columns.iter().map(|column| &column.name))
            )));
        }
        let axis = plan.timing.as_ref().map(|timing| &timing.axis);
        plan.time_filter = TimeFilter::new(options, axis, plan.channel.is_some())?;
        plan.assign_roles();
        plan.take_covariates(options)?;
        plan.take_categorical(options)?;
        if plan.features_were_chosen {
            plan.take_chosen_features(options)?;
        } else {
            plan.take_default_features()?;
        }
        Ok(plan)
    }

    pub fn name(&self, column: usize) -> &str {
        &self.layout.columns[column].name
    }

    pub fn feature_names(&self) -> Vec<String> {
        self.features.iter().map(|&column| self.name(column).to_owned()).collect()
    }

    pub fn covariate_names(&self) -> Vec<String> {
        self.covariates.iter().map(|covariate| covariate.name.clone()).collect()
    }

    /// Whether the column's values end up in the table.
    pub fn uses(&self, column: usize) -> bool {
        self.roles[column] == Role::Feature || self.is_reserved(column)
    }

    fn is_reserved(&self, column: usize) -> bool {
        use Role::{Covariate, Group, Known, Label, Time, Weight};
        matches!(self.roles[column], Time | Label | Known | Weight | Covariate | Group)
    }

    /// Whether a picked column is free to be `wanted`. A range passes over one that is not.
    fn is_free(&self, pick: select::Pick, wanted: Role, flag: &str) -> Result<bool, ReadError> {
        let by_name = match meaning(self.name(pick.column)) {
            Some(Meaning::Time) => Some(Role::Time),
            Some(Meaning::Label) => Some(Role::Label),
            _ => None,
        };
        let role = self.is_reserved(pick.column).then_some(self.roles[pick.column]);
        match role.or(by_name.filter(|_| wanted == Role::Feature)) {
            None => Ok(true),
            Some(role) if pick.is_in_range || role == wanted => Ok(false),
            Some(role) => Err(ReadError::Selection(format!(
                "{} is a {} column, so it cannot be a {}; leave it out of {flag}",
                quoted(self.name(pick.column)),
                role.name(),
                wanted.name(),
            ))),
        }
    }

    fn take_covariates(&mut self, options: &ReadOptions) -> Result<(), ReadError> {
        const FLAG: &str = "the covariates";
        let time = self.timing.as_ref().and_then(|it| it.terms.first()).map(|term| term.column);
        for text in &options.covariates {
            let is_indicator = |(column, levels): &&(String, Vec<String>)| {
                levels.iter().any(|level| indicator_name(column, level) == *text)
            };
            let coded = options.levels.iter().find(is_indicator).map(|(column, _)| column);
            // A file may hold the indicators in place of their column.
            let is_written = self.layout.columns.iter().any(|column| column.name == *text);
            let text = coded.filter(|_| !is_written).unwrap_or(text);
            for item in select::items(&self.layout.columns, text)? {
                let is_absent = select::by_name(&self.layout.columns, item)?.is_none();
                if is_absent && self.timing.is_some() && item.trim().eq_ignore_ascii_case(TIME) {
                    self.add_covariate(TIME.to_owned(), None);
                    continue;
                }
                for pick in select::many(&self.layout.columns, item, FLAG)? {
                    let name = self.name(pick.column).to_owned();
                    if Some(pick.column) == time && !pick.is_in_range {
                        self.add_covariate(name, None);
                    } else if self.is_free(pick, Role::Covariate, FLAG)? {
                        self.roles[pick.column] = Role::Covariate;
                        let is_text = self.layout.columns[pick.column].kind == Kind::Text;
                        let given = options
                            .levels
                            .iter()
                            .rfind(|(column, _)| column.eq_ignore_ascii_case(&name));
                        let coding = given.map(|(_, levels)| Coding::given(levels));
                        self.codings[pick.column] = coding.or(is_text.then_some(Coding::Learnt));
                        let name = given.map_or(name, |(column, _)| column.clone());
                        self.add_covariate(name, Some(pick.column));
                    }
                }
            }
        }
        Ok(())
    }

    fn add_covariate(&mut self, name: String, column: Option<usize>) {
        if self.covariates.iter().all(|covariate| covariate.name != name) {
            self.covariates.push(Covariate { name, column });
        }
    }

    fn take_categorical(&mut self, options: &ReadOptions) -> Result<(), ReadError> {
        const FLAG: &str = "--categorical";
        let columns = &self.layout.columns;
        let mut picks = Vec::new();
        for text in &options.categorical {
            let learnt = |pick| (pick, Coding::Learnt);
            picks.extend(select::many(columns, text, FLAG)?.into_iter().map(learnt));
        }
        for (text, names) in &options.classes {
            let column = select::one(columns, text, "a categorical feature")?;
            picks.push((select::Pick { column, is_in_range: false }, Coding::given(names)));
        }
        for (pick, coding) in picks {
            if self.is_free(pick, Role::Feature, FLAG)? {
                self.roles[pick.column] = Role::Feature;
                self.codings[pick.column] = Some(coding);
            }
        }
        Ok(())
    }

    fn assign_roles(&mut self) {
        let others = [
            (self.group, Role::Group),
            (self.known, Role::Known),
            (self.label, Role::Label),
            (self.weights, Role::Weight),
        ];
        let times = self.timing.iter().flat_map(|timing| &timing.terms);
        for (column, role) in others.into_iter().chain(times.map(|t| (Some(t.column), Role::Time)))
        {
            if let Some(column) = column {
                self.roles[column] = role;
            }
        }
    }

    fn take_default_features(&mut self) -> Result<(), ReadError> {
        // A table of nothing but loads is about those loads.
        let has_features = self.roles.contains(&Role::Feature) || self.layout.instrument.is_some();
        for (i, column) in self.layout.columns.iter().enumerate() {
            let is_load = self.roles[i] == Role::Load && column.kind == Kind::Number;
            if self.roles[i] == Role::Feature || is_load && !has_features {
                self.roles[i] = Role::Feature;
                self.features.push(i);
            }
        }
        if self.features.is_empty() {
            let roles = self.roles.iter().enumerate();
            let roles = roles.map(|(i, role)| format!("{}: {}", self.name(i), role.name()));
            return Err(ReadError::Empty(format!(
                "no column is a feature ({}); choose some with --features, or name the separator \
                 with --delimiter",
                listed(roles)
            )));
        }
        Ok(())
    }

    fn take_chosen_features(&mut self, options: &ReadOptions) -> Result<(), ReadError> {
        let columns = &self.layout.columns;
        let mut picks = Vec::new();
        for text in &options.features {
            if options.features_are_names {
                let column = select::by_name(columns, text)?;
                let column = column.ok_or_else(|| select::absent(columns, text, "a feature"))?;
                picks.push(select::Pick { column, is_in_range: false });
            } else {
                picks.extend(select::many(columns, text, "--features")?);
            }
        }
        let categorical = (0..columns.len()).filter(|&column| {
            self.codings[column].is_some() && self.roles[column] == Role::Feature
        });
        picks.extend(categorical.map(|column| select::Pick { column, is_in_range: false }));
        for role in self.roles.iter_mut().filter(|role| **role == Role::Feature) {
            *role = Role::Unused;
        }
        for pick in picks {
            let is_free = self.is_free(pick, Role::Feature, "--features")?;
            if is_free && self.roles[pick.column] != Role::Feature {
                self.roles[pick.column] = Role::Feature;
                self.features.push(pick.column);
            }
        }
        if self.features.is_empty() {
            let message = "--features names no column but the time, labels or weights";
            return Err(ReadError::Selection(message.to_owned()));
        }
        Ok(())
    }
}

fn default_roles(layout: &Layout) -> Vec<Role> {
    let columns = &layout.columns;
    let first = columns.iter().position(|column| column.is_named || column.kind != Kind::Blank);
    let is_index =
        |i: usize| Some(i) == first && !columns[i].is_named && !layout.heading.is_empty();
    let role = |i: usize| {
        let column = &columns[i];
        let is_instruments = layout.instrument.is_some_and(|it| it.is_bookkeeping(&column.name));
        match (meaning(&column.name), column.kind) {
            (Some(Meaning::Channel), _) => Role::Channel,
            (Some(Meaning::Bookkeeping), _) => Role::Bookkeeping,
            _ if is_instruments || column.is_other_clock => Role::Bookkeeping,
            (_, Kind::Blank) => Role::Empty,
            (Some(Meaning::Load), _) => Role::Load,
            (Some(Meaning::Time | Meaning::TimeAlias | Meaning::Label), _) => Role::Bookkeeping,
            (Some(Meaning::Instant), Kind::Number) => Role::Bookkeeping,
            _ if column.is_sparse && layout.instrument.is_some() => Role::Empty,
            (_, Kind::Number) if is_index(i) => Role::Bookkeeping,
            (_, Kind::Number) => Role::Feature,
            _ => Role::Text,
        }
    };
    (0..columns.len()).map(role).collect()
}
