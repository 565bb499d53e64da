//! The types of the options' values. Each reads the text of a flag as it does a value in JSON.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value, json};

use super::error::{Result, SpecError, unsuited, usage};
use super::setting::Form;
use crate::baseline::Rival;
use crate::density::{Covariance, DegreesOfFreedom};
use crate::error::Error;
use crate::model::AnyModel;

/// A value, or what it must be.
pub(super) type Parsed<T> = std::result::Result<T, String>;

/// One number, word or name.
pub(super) trait Item: Sized {
    const LIST: Form = Form::List;

    fn parse(text: &str) -> Parsed<Self>;

    /// What `parse` reads back as the same.
    fn write(&self) -> Value;

    fn choices() -> Vec<&'static str> {
        Vec::new()
    }
}

/// The type of an option.
pub(super) trait Field: Default {
    const FORM: Form;

    /// `value` is not null.
    fn read(value: &Value, flag: &str) -> Result<Self>;

    /// `None` if it is not given.
    fn write(&self) -> Option<Value>;

    fn choices() -> Vec<&'static str> {
        Vec::new()
    }
}

/// A [`Field`] of any type, for which null means that it is not given.
pub(super) trait Slot {
    fn get(&self) -> Value;
    fn set(&mut self, value: &Value, flag: &str) -> Result;
}

impl<F: Field> Slot for F {
    fn get(&self) -> Value {
        self.write().unwrap_or_default()
    }

    fn set(&mut self, value: &Value, flag: &str) -> Result {
        *self = if value.is_null() { F::default() } else { F::read(value, flag)? };
        Ok(())
    }
}

fn refuse<T>(flag: &str, text: &str, requirement: &str) -> Result<T> {
    usage(format!("--{flag} is `{text}`, but must be {requirement}"))
}

fn item<T: Item>(value: &Value, flag: &str) -> Result<T> {
    let text = match value {
        Value::String(text) => text.clone(),
        Value::Number(number) => number.to_string(),
        Value::Null => NONE.to_owned(),
        _ => return refuse(flag, &value.to_string(), "a single number or text"),
    };
    T::parse(&text).or_else(|requirement| refuse(flag, &text, &requirement))
}

/// A lone value is a list of one.
fn listed(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

impl Field for bool {
    const FORM: Form = Form::Switch;

    fn read(value: &Value, flag: &str) -> Result<Self> {
        value.as_bool().map_or_else(|| refuse(flag, &value.to_string(), "true or false"), Ok)
    }

    fn write(&self) -> Option<Value> {
        self.then_some(true.into())
    }
}

impl<T: Item> Field for Option<T> {
    const FORM: Form = Form::Single;

    fn read(value: &Value, flag: &str) -> Result<Self> {
        item(value, flag).map(Some)
    }

    fn write(&self) -> Option<Value> {
        self.as_ref().map(T::write)
    }

    fn choices() -> Vec<&'static str> {
        T::choices()
    }
}

impl<T: Item> Field for Vec<T> {
    const FORM: Form = T::LIST;

    fn read(value: &Value, flag: &str) -> Result<Self> {
        let split = |value: &Value| match value.as_str() {
            Some(text) => text.split(',').map(|part| part.trim().into()).collect(),
            None => vec![value.clone()],
        };
        listed(value).iter().flat_map(split).map(|value| item(&value, flag)).collect()
    }

    fn write(&self) -> Option<Value> {
        (!self.is_empty()).then(|| self.iter().map(T::write).collect())
    }

    fn choices() -> Vec<&'static str> {
        T::choices()
    }
}

/// Columns, or lists of them. Only the table can tell whether a comma is part of a name.
#[derive(Clone, Default)]
pub(super) struct Columns(pub Vec<String>);

impl Columns {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Each column on its own, given the table's `names`.
    pub fn among(&self, names: &[impl AsRef<str>]) -> Vec<&str> {
        let mut items = Vec::new();
        for text in &self.0 {
            match names.iter().any(|name| is_named(name.as_ref(), text)) {
                true => items.push(text.as_str()),
                false => items.extend(text.split(',')),
            }
        }
        items
    }

    /// The place of each among `names`, which are the table's `kind` of columns.
    pub fn places(&self, names: &[impl AsRef<str>], flag: &str, kind: &str) -> Result<Vec<usize>> {
        let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
        let place = |item: &str| match place_of(item, &names) {
            Some(place) => Ok(place),
            None => unsuited(format!(
                "{flag} has `{item}`; write the name of one of the {kind}: {}",
                names.join(", ")
            )),
        };
        self.among(&names).into_iter().map(place).collect()
    }
}

/// Whether `item` is `name` in any letter case, with or without its unit.
pub(super) fn is_named(name: &str, item: &str) -> bool {
    let without_unit = name.split(['[', '(']).next().unwrap_or(name);
    [name, without_unit].iter().any(|it| it.trim().to_lowercase() == item.trim().to_lowercase())
}

/// The place of `item` among `names`: exactly, or else the only one so [named](is_named).
pub(super) fn place_of(item: &str, names: &[&str]) -> Option<usize> {
    let alike: Vec<usize> = (0..names.len()).filter(|&at| is_named(names[at], item)).collect();
    let only = if let [only] = alike[..] { Some(only) } else { None };
    names.iter().position(|name| *name == item).or(only)
}

impl Field for Columns {
    const FORM: Form = Form::Columns;

    fn read(value: &Value, flag: &str) -> Result<Self> {
        listed(value).iter().map(|value| item(value, flag)).collect::<Result<_>>().map(Self)
    }

    fn write(&self) -> Option<Value> {
        (!self.is_empty()).then(|| json!(self.0))
    }
}

/// Texts that may hold commas, such as paths.
#[derive(Clone, Default)]
pub(super) struct Texts(pub Vec<String>);

impl Field for Texts {
    const FORM: Form = Form::List;

    fn read(value: &Value, flag: &str) -> Result<Self> {
        Columns::read(value, flag).map(|it| Self(it.0))
    }

    fn write(&self) -> Option<Value> {
        (!self.0.is_empty()).then(|| json!(self.0))
    }
}

/// A saved model. It is read from a path or from the file's own JSON, and written as the latter,
/// so that a specification does not change when the file does.
#[derive(Clone)]
pub(super) struct Saved {
    pub path: Option<PathBuf>,
    pub model: Arc<AnyModel>,
}

impl Field for Option<Saved> {
    const FORM: Form = Form::Single;

    fn read(value: &Value, flag: &str) -> Result<Self> {
        let model = match value {
            Value::String(path) => load_model(path.as_ref())?,
            Value::Object(_) => AnyModel::from_json(&value.to_string())?,
            _ => return refuse(flag, &value.to_string(), "a saved model, or its path"),
        };
        Ok(Some(Saved { path: value.as_str().map(PathBuf::from), model: Arc::new(model) }))
    }

    fn write(&self) -> Option<Value> {
        self.as_ref()?.model.to_value().ok()
    }
}

/// The model in a file, with the file's name in any error.
pub(super) fn load_model(path: &Path) -> Result<AnyModel> {
    AnyModel::load(path).map_err(|error| match error {
        Error::Io { .. } => error.into(),
        Error::WrongModelKind { found, .. } => SpecError::Input(format!(
            "{}: its part `{found}` is damaged or not built in; save the model again, or load it from Rust as its own type",
            path.display()
        )),
        _ => SpecError::Input(format!("{}: {error}", path.display())),
    })
}

macro_rules! plain_items {
    ($($type:ty: $requirement:literal),*) => {$(
        impl Item for $type {
            fn parse(text: &str) -> Parsed<Self> {
                text.parse().map_err(|_| $requirement.into())
            }

            fn write(&self) -> Value {
                json!(self)
            }
        }
    )*};
}
plain_items!(String: "text", usize: "a whole number", u64: "a whole number");

impl Item for f64 {
    fn parse(text: &str) -> Parsed<Self> {
        text.parse().map_err(|_| "a number".into())
    }

    fn write(&self) -> Value {
        // JSON would write NaN as null, which means the default.
        if self.is_finite() { json!(self) } else { self.to_string().into() }
    }
}

/// Parses `4..14`, `4-14` or a single number.
fn range<T: std::str::FromStr + PartialOrd>(text: &str) -> Option<(T, T)> {
    let (first, last) = text.split_once("..").or(text.split_once('-')).unwrap_or((text, text));
    let (first, last) = (first.trim().parse(), last.trim_start_matches('=').trim().parse());
    first.ok().zip(last.ok()).filter(|(first, last)| first <= last)
}

/// The least and the most clusters.
#[derive(Clone, Copy)]
pub(super) struct Clusters(pub usize, pub usize);

impl Item for Clusters {
    fn parse(text: &str) -> Parsed<Self> {
        let (first, last) = range(text).ok_or("a whole number, or a rising range such as 4..14")?;
        Ok(Self(first, last))
    }

    fn write(&self) -> Value {
        if self.0 == self.1 { json!(self.0) } else { json!(format!("{}..{}", self.0, self.1)) }
    }
}

/// The first and the last of a run of sensors.
#[derive(Clone, Copy)]
pub(super) struct Channels(pub u32, pub u32);

impl Item for Channels {
    fn parse(text: &str) -> Parsed<Self> {
        // Each sensor of a run is listed, so a run must be short.
        let run = range::<u32>(text).filter(|(first, last)| last - first <= u16::MAX.into());
        let (first, last) = run.ok_or("a channel's number, or a rising range such as 3-5")?;
        Ok(Self(first, last))
    }

    fn write(&self) -> Value {
        if self.0 == self.1 { json!(self.0) } else { json!(format!("{}-{}", self.0, self.1)) }
    }
}

/// What stands for no value in a list.
const NONE: &str = "_";

/// A time as it was written, since only the rows can tell how to read it.
#[derive(Clone)]
pub(super) struct Moment(pub String);

impl Moment {
    pub fn is_none(&self) -> bool {
        self.0 == NONE
    }
}

impl Item for Moment {
    const LIST: Form = Form::Times;

    fn parse(text: &str) -> Parsed<Self> {
        Ok(Self(text.to_owned()))
    }

    fn write(&self) -> Value {
        self.0.parse().map_or_else(|_| json!(self.0), Value::Number)
    }
}

/// A covariance structure, or `None` for all of them.
#[derive(Clone, Copy)]
pub(super) struct Structure(pub Option<Covariance>);

impl Item for Structure {
    fn parse(text: &str) -> Parsed<Self> {
        match text.parse() {
            _ if text.eq_ignore_ascii_case("all") => Ok(Self(None)),
            _ if text == "diag" => Ok(Self(Some(Covariance::Diagonal))),
            Ok(structure) => Ok(Self(Some(structure))),
            Err(Error::InvalidSetting { requirement, .. }) => Err(requirement),
            Err(other) => Err(other.to_string()),
        }
    }

    fn write(&self) -> Value {
        self.0.map_or("all".into(), |structure| structure.to_string().into())
    }
}

impl Item for DegreesOfFreedom {
    fn parse(text: &str) -> Parsed<Self> {
        match text {
            "each" => Ok(Self::PerCluster),
            "shared" => Ok(Self::Shared),
            _ => text.parse().map(Self::Fixed).map_err(|_| "each, shared or a number".into()),
        }
    }

    fn write(&self) -> Value {
        match self {
            Self::PerCluster => "each".into(),
            Self::Shared => "shared".into(),
            Self::Fixed(value) => value.write(),
        }
    }
}

impl Item for Rival {
    fn parse(text: &str) -> Parsed<Self> {
        let rival = Self::ALL.iter().find(|rival| rival.name() == text);
        rival.copied().ok_or_else(|| format!("one of {}", Self::choices().join(", ")))
    }

    fn write(&self) -> Value {
        self.name().into()
    }

    fn choices() -> Vec<&'static str> {
        Self::ALL.iter().map(|rival| rival.name()).collect()
    }
}
