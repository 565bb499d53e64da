//! What is known of each option, from which the flags and Python's keywords are made.

use serde::Serialize;

/// A piece of work that takes options: a subcommand, or a function in Python.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Task {
    /// Finding when each kind of row set in.
    Onsets,
    /// Fitting K clusters.
    Fit,
    /// Fitting a range of K.
    Select,
    /// Scoring the model and its rivals against labels.
    Compare,
    /// Following rows as they come.
    Stream,
    /// Assigning rows with a saved model.
    Predict,
    /// Only reading a table.
    Inspect,
    /// Turning waveforms into hits.
    Hits,
}

impl Task {
    /// Every task.
    pub const ALL: &[Self] = {
        use Task::{Compare, Fit, Hits, Inspect, Onsets, Predict, Select, Stream};
        &[Onsets, Fit, Select, Compare, Stream, Predict, Inspect, Hits]
    };

    /// The name of its subcommand.
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// The task of a subcommand.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|task| task.name() == name)
    }
}

/// The kind of value that an option takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Form {
    /// On or off.
    Switch,
    /// One number, word or name.
    Single,
    /// A list of those, or text that has them between commas.
    List,
    /// A list of columns.
    Columns,
    /// A list of times, each a number or written as in the file.
    Times,
}

/// One option of a [`Spec`](super::Spec).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Setting {
    /// Its key in a specification, such as `max_iter`.
    pub name: &'static str,
    /// A line of help, with any default.
    pub help: &'static str,
    /// The heading under which help lists it.
    pub heading: &'static str,
    /// What help shows in place of its value.
    pub value_name: &'static str,
    /// The kind of value that it takes.
    pub form: Form,
    /// The words that it takes, if it takes only those.
    pub choices: Vec<&'static str>,
    /// The tasks that take it.
    pub tasks: &'static [Task],
    /// Its flag of one letter.
    pub short: Option<char>,
    /// Other names that it goes by.
    pub aliases: &'static [&'static str],
    /// Its flag, where that is not made from its name.
    pub(super) flag: Option<&'static str>,
    /// The option without which it means nothing.
    pub(super) needs: Option<&'static str>,
    /// The options that it does not go with.
    pub(super) excludes: &'static [&'static str],
    /// Whether a saved model settles it, so that it does not go with `start_from`.
    pub(super) is_saved: bool,
    /// What the library's errors call it.
    pub(super) called: &'static str,
}

impl Setting {
    pub(super) const PLAIN: Self = Self {
        name: "",
        help: "",
        heading: "",
        value_name: "",
        form: Form::Single,
        choices: Vec::new(),
        tasks: &[],
        short: None,
        aliases: &[],
        flag: None,
        needs: None,
        excludes: &[],
        is_saved: false,
        called: "",
    };

    /// Its flag without the dashes in front, such as `max-iter`.
    pub fn flag(&self) -> String {
        self.flag.unwrap_or(self.name).replace('_', "-")
    }
}

/// Defines `Spec`, with a field and a [`Setting`] for each option.
///
/// `[heading, tasks]` begins a section. An option is its help, then `name: Type = "VALUE NAME"`,
/// and then any other fields of its `Setting`.
macro_rules! options {
    ($([$heading:literal, $tasks:expr] $(
        $(#[doc = $help:literal])+
        $name:ident: $type:ty $(= $value_name:literal)? $(, $key:ident: $value:expr)*;
    )+)+) => {
        /// The options of a run. One that is not given has its default; [`Spec::settings`] lists
        /// them all. With serde it is an object of those that are given.
        #[derive(Clone, Default)]
        pub struct Spec {
            $($($name: $type,)+)+
        }

        impl Spec {
            /// Every option, in the order of the command's help.
            pub fn settings() -> &'static [Setting] {
                static ALL: std::sync::LazyLock<Vec<Setting>> = std::sync::LazyLock::new(|| {
                    vec![$($(Setting {
                        $($key: $value,)*
                        ..Setting {
                            name: stringify!($name),
                            help: concat!($($help),+).trim_ascii(),
                            heading: $heading,
                            $(value_name: $value_name,)?
                            form: <$type as field::Field>::FORM,
                            choices: <$type as field::Field>::choices(),
                            tasks: $tasks,
                            ..Setting::PLAIN
                        }
                    },)+)+]
                });
                &ALL
            }

            fn field(&self, name: &str) -> Option<&dyn field::Slot> {
                match name {
                    $($(_ if name == stringify!($name).trim_start_matches("r#") => Some(&self.$name),)+)+
                    _ => None,
                }
            }

            fn field_mut(&mut self, name: &str) -> Option<&mut dyn field::Slot> {
                match name {
                    $($(_ if name == stringify!($name).trim_start_matches("r#") => Some(&mut self.$name),)+)+
                    _ => None,
                }
            }
        }
    };
}
pub(super) use options;
