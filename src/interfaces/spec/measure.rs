//! Any column of numbers of some rows, be it a feature, a covariate or neither.

use super::error::{Result, unsuited};
use super::field::place_of;
use super::rows::Rows;
use crate::io::error::quoted;
use crate::io::layout::quantity::Quantity;
use crate::io::layout::vocabulary::split_unit;

/// A column with its unit. NaN is a blank.
pub(super) struct Measure {
    pub name: String,
    pub unit: Option<String>,
    pub values: Vec<f64>,
}

impl Measure {
    /// The name with the unit.
    pub fn title(&self) -> String {
        let bare = split_unit(&self.name).0;
        self.unit.as_ref().map_or_else(|| self.name.clone(), |unit| format!("{bare} ({unit})"))
    }
}

impl Rows {
    fn column_names(&self) -> Vec<&str> {
        let features = self.data.feature_names().iter().map(String::as_str);
        let others = self.beside.iter().map(|(name, _)| name.as_str());
        features.chain(self.data.covariates().map(|(name, _)| name)).chain(others).collect()
    }

    fn unit_of<'a>(&'a self, name: &'a str) -> Option<&'a str> {
        self.units.get(name).map(String::as_str).or(split_unit(name).1)
    }

    fn measure(&self, name: &str) -> Measure {
        let beside = || self.beside.iter().find(|it| it.0 == name).map(|it| &it.1[..]);
        let values = match self.data.feature_names().iter().position(|it| it == name) {
            Some(j) => match &self.classes[j] {
                // A class such as a channel is coded by its place, and named by its number.
                Some(classes) => {
                    let number = |code: f64| classes.get(code as usize)?.parse().ok();
                    self.data.feature(j).map(|code| number(code).unwrap_or(f64::NAN)).collect()
                }
                None => self.data.feature(j).collect(),
            },
            None => self.data.covariate(name).or_else(beside).unwrap_or_default().to_vec(),
        };
        Measure { name: name.to_owned(), unit: self.unit_of(name).map(str::to_owned), values }
    }

    /// The column that `flag` names.
    pub(super) fn named(&self, name: &str, flag: &str) -> Result<Measure> {
        let names = self.column_names();
        let found = place_of(name, &names).map(|at| self.measure(names[at]));
        match found.filter(|it| it.values.iter().any(|value| !value.is_nan())) {
            Some(measure) => Ok(measure),
            None => unsuited(format!(
                "{flag} has {}, which is blank or no column of numbers; write the name of one, as `mixseq inspect` lists them",
                quoted(name)
            )),
        }
    }

    /// The columns whose names say that they measure `quantity`, and that have some value.
    pub(super) fn measures(&self, quantity: Quantity) -> impl Iterator<Item = Measure> {
        let is_it = move |name: &&str| Quantity::of(name, self.unit_of(name)) == Some(quantity);
        let all = self.column_names().into_iter().filter(is_it).map(|name| self.measure(name));
        all.filter(|it| it.values.iter().any(|value| !value.is_nan()))
    }

    /// Whether the rows are acoustic-emission hits: they have an amplitude, and a length or an energy.
    pub(super) fn has_hits(&self) -> bool {
        use Quantity::{Amplitude, Duration, Energy, RelativeEnergy};
        let has = |quantity| self.measures(quantity).next().is_some();
        has(Amplitude) && [Duration, Energy, RelativeEnergy].into_iter().any(has)
    }
}

#[cfg(feature = "report")]
impl Rows {
    /// What the figures of hits show, given the `energy` that the bursts are of.
    pub(super) fn hit_columns(&self, energy: Option<Measure>) -> crate::report::HitColumns {
        /// Amplitudes that have no unit and all lie here are in decibels.
        const DECIBELS: std::ops::RangeInclusive<f64> = 10.0..=140.0;
        let first = |quantity| self.measures(quantity).next();
        let titled = |it: Measure| (it.title(), it.values);
        let in_decibels = |it: Measure| {
            let microvolts = match it.unit.as_deref().map(str::to_lowercase).as_deref() {
                Some("µv" | "μv" | "uv") => Some(1.0),
                Some("mv") => Some(1e3),
                Some("v") => Some(1e6),
                Some("db" | "dbae") => None,
                None if it.values.iter().all(|it| it.is_nan() || DECIBELS.contains(it)) => None,
                _ => return titled(it),
            };
            let convert = |value: f64| match microvolts {
                Some(unit) if value > 0.0 => 20.0 * (unit * value).log10(),
                Some(_) => f64::NAN,
                None => value,
            };
            ("Amplitude (dB)".to_owned(), it.values.into_iter().map(convert).collect())
        };
        let against = [Quantity::Duration, Quantity::PeakFrequency].into_iter().filter_map(first);
        crate::report::HitColumns {
            amplitude: first(Quantity::Amplitude).filter(|_| self.has_hits()).map(in_decibels),
            against: against.map(titled).collect(),
            energy: energy.map(|it| it.values),
            channels: first(Quantity::Channel).map(|it| it.values),
        }
    }
}
