//! JSON as it is printed.
//!
//! A wide diagonal cluster keeps only its `variances`. Scripts read its `covariance`, so that is
//! written out here, number by number, and never held.

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::Value;

pub struct WithCovariances<'a>(pub &'a Value);

impl Serialize for WithCovariances<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Array(items) => serializer.collect_seq(items.iter().map(WithCovariances)),
            Value::Object(fields) => {
                let mut object = serializer.serialize_map(None)?;
                for (key, value) in fields {
                    object.serialize_entry(key, &WithCovariances(value))?;
                }
                if let Some(Value::Array(variances)) = fields.get("variances") {
                    let rows: Vec<_> =
                        (0..variances.len()).map(|at| Row { variances, at }).collect();
                    object.serialize_entry("covariance", &rows)?;
                }
                object.end()
            }
            plain => plain.serialize(serializer),
        }
    }
}

/// One row of a diagonal matrix.
struct Row<'a> {
    variances: &'a [Value],
    at: usize,
}

impl Serialize for Row<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let zero = Value::from(0.0);
        let entries = self.variances.iter().enumerate();
        serializer
            .collect_seq(entries.map(|(j, variance)| if j == self.at { variance } else { &zero }))
    }
}
