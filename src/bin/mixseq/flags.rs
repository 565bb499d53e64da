//! The flags that fill in a specification. They are made from the library's list of options.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use mixseq::spec::{Form, Setting, Spec, Task};
use serde_json::{Value, json};

use crate::{Outcome, tell};

const CONFIG: &str = "config";

/// Each option with its flag.
static FLAGS: LazyLock<Vec<(&Setting, String)>> =
    LazyLock::new(|| Spec::settings().iter().map(|it| (it, it.flag())).collect());

fn flags_of(task: Task) -> impl Iterator<Item = &'static (&'static Setting, String)> {
    FLAGS.iter().filter(move |(setting, _)| setting.tasks.contains(&task))
}

/// Gives a subcommand the flags of its task, if it has one.
pub fn add_to(subcommand: Command) -> Command {
    let Some(task) = Task::named(subcommand.get_name()) else { return subcommand };
    let config = Arg::new(CONFIG)
        .long(CONFIG)
        .value_name("FILE")
        .value_parser(value_parser!(PathBuf))
        .help("Take the options from this JSON file, such as the spec.json of an --out folder; flags override it");
    subcommand.arg(config).args(flags_of(task).map(|(setting, flag)| argument(setting, flag)))
}

fn argument(setting: &Setting, flag: &'static str) -> Arg {
    let help = match &setting.choices[..] {
        [] => setting.help.to_owned(),
        choices => format!("{} [possible values: {}]", setting.help, choices.join(", ")),
    };
    let heading = Some(setting.heading).filter(|&heading| heading != "Options");
    let argument = Arg::new(setting.name).long(flag).short(setting.short).aliases(setting.aliases);
    let argument = argument.help(help).help_heading(heading);
    let action = match setting.form {
        Form::Switch => return argument.action(ArgAction::SetTrue),
        Form::Single => ArgAction::Set,
        _ => ArgAction::Append,
    };
    let argument = argument.action(action).value_name(setting.value_name);
    argument.allow_negative_numbers(true).allow_hyphen_values(setting.form == Form::Times)
}

/// The options of a run.
#[derive(Default)]
pub struct Options {
    pub spec: Spec,
    /// The file of `--config`, unless it already says all that `spec` does.
    overridden: Option<PathBuf>,
}

impl Options {
    /// Those of any `--config` file, with the flags in place of its own.
    pub fn new(task: Task, matches: &ArgMatches) -> Outcome<Self> {
        let config = matches.get_one::<PathBuf>(CONFIG);
        let configured = config.map(Spec::load).transpose()?.unwrap_or_default();
        let mut spec = configured.clone();
        let idle = spec.keep_for(task).join(", ");
        if !idle.is_empty() {
            tell("note", &format!("`{}` has no use for these of --config: {idle}", task.name()));
        }
        for (setting, _) in flags_of(task) {
            if let Some(value) = value_of(setting, matches) {
                spec = spec.with(setting.name, value)?;
            }
        }
        spec.check(task)?;
        Ok(Self { overridden: config.filter(|_| spec != configured).cloned(), spec })
    }

    /// The files that gave options, and that a result must therefore not replace.
    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        self.overridden.as_deref().into_iter().chain(self.spec.start_file())
    }
}

fn value_of(setting: &Setting, matches: &ArgMatches) -> Option<Value> {
    match setting.form {
        Form::Switch => matches.get_flag(setting.name).then_some(json!(true)),
        Form::Single => matches.get_one::<String>(setting.name).map(|text| json!(text)),
        _ => Some(matches.get_many::<String>(setting.name)?.map(|text| json!(text)).collect()),
    }
}
