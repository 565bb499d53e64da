//! A part as files hold it: its name, and its settings.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::error::{Error, Result};
use crate::name::short_type_name;

#[derive(Serialize, Deserialize)]
pub(crate) struct Part {
    pub name: String,
    pub settings: Value,
}

impl Part {
    pub fn of(name: String, part: &impl Serialize) -> Result<Self> {
        Ok(Self { name, settings: to_value(part)? })
    }

    /// A part is read from its settings; one that is chosen at run time, from its name or from both.
    pub fn read<T: DeserializeOwned>(&self, name: fn(&T) -> String) -> Result<T> {
        let forms = [self.settings.clone(), Value::from(self.name.as_str()), to_value(self)?];
        let mut parts = forms.iter().filter_map(|form| T::deserialize(form).ok());
        parts.find(|part| name(part) == self.name).ok_or_else(|| Error::WrongModelKind {
            found: self.name.clone(),
            expected: short_type_name::<T>(),
        })
    }
}

pub(crate) fn to_value(value: &impl Serialize) -> Result<Value> {
    serde_json::to_value(value)
        .map_err(|error| Error::Unsupported(format!("a part cannot be saved as JSON: {error}")))
}
