//! Options by name, and the file that holds them.

use std::fmt;
use std::path::Path;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::Spec;
use super::error::{Result, SpecError, unsuited, usage};
use super::setting::{Setting, Task};
use crate::error::Error;

const FORMAT: &str = "mixseq-spec";
const VERSION: u64 = 1;
const START_FROM: &str = "start_from";

impl Spec {
    /// The option of this name, which may be written as its flag is, or be an alias.
    pub(super) fn setting(name: &str) -> Option<&'static Setting> {
        let name = name.replace('-', "_");
        Self::settings().iter().find(|it| it.name == name || it.aliases.contains(&&*name))
    }

    /// Sets an option to a number, a word, a list or the text of its flag. `None` unsets it.
    ///
    /// # Errors
    /// If there is no such option, or it takes another kind of value.
    pub fn with(mut self, name: &str, value: impl Serialize) -> Result<Self> {
        let setting = Self::setting(name);
        let Some((setting, field)) = setting.and_then(|it| Some((it, self.field_mut(it.name)?)))
        else {
            return usage(format!("there is no option `{name}`; the names are those of the flags"));
        };
        let value = serde_json::to_value(value).or_else(|it| usage(format!("`{name}`: {it}")))?;
        field.set(&value, &setting.flag())?;
        Ok(self)
    }

    /// The value of an option, if it is given.
    pub fn get(&self, name: &str) -> Option<Value> {
        Some(self.field(Self::setting(name)?.name)?.get()).filter(|value| !value.is_null())
    }

    /// The options that are given.
    pub(super) fn given(&self) -> impl Iterator<Item = (&'static Setting, Value)> {
        Self::settings().iter().filter_map(|it| Some((it, self.get(it.name)?)))
    }

    /// Unsets the options that `task` does not take, and returns their names.
    pub fn keep_for(&mut self, task: Task) -> Vec<&'static str> {
        let idle = self.given().map(|(it, _)| it).filter(|it| !it.tasks.contains(&task));
        let names: Vec<_> = idle.map(|it| it.name).collect();
        for name in &names {
            // Null is never refused.
            let _ = self.field_mut(name).map(|field| field.set(&Value::Null, name));
        }
        names
    }

    /// The file of the model in `start_from`, if it came from one.
    pub fn start_file(&self) -> Option<&Path> {
        self.start_from.as_ref()?.path.as_deref()
    }

    fn object(&self) -> Map<String, Value> {
        self.given().map(|(setting, value)| (setting.name.to_owned(), value)).collect()
    }

    fn from_object(mut object: Map<String, Value>) -> Result<Self> {
        if let Some(format) = object.shift_remove("format").filter(|format| format != FORMAT) {
            return unsuited(format!(
                "its format is {format}; give a `{FORMAT}`, such as spec.json"
            ));
        }
        let version = object.shift_remove("version").unwrap_or(VERSION.into());
        if !version.as_u64().is_some_and(|version| (1..=VERSION).contains(&version)) {
            return unsuited(format!(
                "it has version {version}, and this release reads up to {VERSION}; upgrade mixseq"
            ));
        }
        object.into_iter().try_fold(Self::default(), |spec, (name, value)| spec.with(&name, value))
    }

    /// The file's text: its format and version, and the options that are given. A model to start
    /// from is written out whole.
    pub fn to_json(&self) -> String {
        let mut file = json!({ "format": FORMAT, "version": VERSION });
        self.object().into_iter().for_each(|(name, value)| file[name] = value);
        format!("{file:#}")
    }

    /// Reads an object of options. The format and the version may be left out.
    ///
    /// # Errors
    /// If it is no such object, or as for [`with`](Self::with).
    pub fn from_json(json: &str) -> Result<Self> {
        Self::from_object(parse(json)?)
    }

    /// Reads a file of [`to_json`](Self::to_json). A path in it starts from the file's folder.
    ///
    /// # Errors
    /// If it cannot be read, or as for [`from_json`](Self::from_json).
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let text = std::fs::read_to_string(path)
            .map_err(|source| Error::Io { path: path.to_owned(), source })?;
        let read = |mut object: Map<String, Value>| {
            for (name, value) in &mut object {
                if let (START_FROM, Value::String(model)) = (&*name.replace('-', "_"), value) {
                    *model = path.with_file_name("").join(&*model).display().to_string();
                }
            }
            Self::from_object(object)
        };
        parse(&text).and_then(read).map_err(|error| match error {
            SpecError::Usage(cause) => SpecError::Usage(format!("{}: {cause}", path.display())),
            cause => SpecError::Input(format!("{}: {cause}", path.display())),
        })
    }
}

fn parse(json: &str) -> Result<Map<String, Value>> {
    serde_json::from_str(json.trim_start_matches('\u{feff}')).or_else(|error| {
        unsuited(format!(r#"not a specification ({error}); write JSON such as {{"clusters": 4}}"#))
    })
}

impl Serialize for Spec {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        self.object().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Spec {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        Self::from_object(Map::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

impl PartialEq for Spec {
    fn eq(&self, other: &Self) -> bool {
        self.object() == other.object()
    }
}

impl fmt::Debug for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Spec {}", Value::Object(self.object()))
    }
}
