//! A proportion model within another's settings, saved with its name so that it can be any.

use serde::de::{DeserializeOwned, Error as _};
use serde::ser::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Proportions;
use crate::part::Part;

pub(super) fn serialize<P: Proportions + Serialize, S: Serializer>(
    shape: &P,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    Part::of(shape.name(), shape).map_err(S::Error::custom)?.serialize(serializer)
}

pub(super) fn deserialize<'de, P: Proportions + DeserializeOwned, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<P, D::Error> {
    Part::deserialize(deserializer)?.read(P::name).map_err(D::Error::custom)
}
