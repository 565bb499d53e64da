//! One parameter of a proportion model: its name, unit and bounds.

use super::Timeline;
use crate::name::interned;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Unit {
    None,
    LnLevel,
    Time,
    Rate,
    LnRate,
    /// Per this many of a covariate's own units.
    Per(f64),
    Coefficient,
}

/// The bound of a parameter that needs none.
const UNBOUNDED: f64 = 1e9;

/// One parameter of a proportion model: its name, how it depends on the unit of time, and its
/// bounds. When stages follow each other cleanly, levels and rates run to infinity unless bounded.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    name: &'static str,
    /// The name that it has within its group.
    stem: &'static str,
    unit: Unit,
    bounds: Option<(f64, f64)>,
    pub(super) shared: bool,
    group: Option<usize>,
}

impl Parameter {
    const fn new(name: &'static str, unit: Unit) -> Self {
        Self { name, stem: name, unit, bounds: None, shared: false, group: None }
    }

    /// The logarithm of a level such as β, between −30 and 300.
    pub const fn ln_level(name: &'static str) -> Self {
        Self::new(name, Unit::LnLevel)
    }

    /// Any other pure number, with the same bounds.
    pub const fn number(name: &'static str) -> Self {
        Self::new(name, Unit::None)
    }

    /// A moment such as τ, within the span of the data.
    pub const fn time(name: &'static str) -> Self {
        Self::new(name, Unit::Time)
    }

    /// The logarithm of a rate such as γ. The rate lies between 0.1 a span and about 1 a row,
    /// where the rows are densest (100 a span at least).
    pub const fn ln_rate(name: &'static str) -> Self {
        Self::new(name, Unit::LnRate)
    }

    /// A rate of either sign. Its size is at most about 1 a row, where the rows are densest.
    pub const fn rate(name: &'static str) -> Self {
        Self::new(name, Unit::Rate)
    }

    /// The effect of a covariate that ln α divides by `scale`. The user sees it per unit of the
    /// covariate. It is unbounded.
    pub const fn effect(name: &'static str, scale: f64) -> Self {
        Self::new(name, Unit::Per(scale))
    }

    /// One of a run of a basis's coefficients. [`Roughness`](crate::Roughness) smooths those, and
    /// tables leave them out. It is unbounded.
    pub const fn coefficient(name: &'static str) -> Self {
        Self::new(name, Unit::Coefficient)
    }

    /// Sets other bounds, on time rescaled to 0..1.
    pub const fn between(self, low: f64, high: f64) -> Self {
        Self { bounds: Some((low, high)), ..self }
    }

    /// Makes all clusters share one value.
    pub const fn shared(self) -> Self {
        Self { shared: true, ..self }
    }

    /// Gives it a name made at run time, such as `format!("tau[{group}]")`.
    pub fn named(self, name: &str) -> Self {
        let name = interned(name);
        Self { name, stem: if self.group.is_some() { self.stem } else { name }, ..self }
    }

    /// Says that it acts only on the rows of one group, by its place in the model's
    /// [`Input::Group`](crate::Input::Group). A start then takes it from a guess at that group's own rise.
    pub const fn of_group(self, group: usize) -> Self {
        Self { group: Some(group), ..self }
    }

    /// The group that it acts on, if only one.
    pub fn group(&self) -> Option<usize> {
        self.group
    }

    /// The parameter's name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The name that it had before it was given [to a group](Self::of_group): `tau` for `tau[A]`.
    pub fn stem(&self) -> &'static str {
        self.stem
    }

    /// Whether it is a [`coefficient`](Self::coefficient).
    pub fn is_coefficient(&self) -> bool {
        self.unit == Unit::Coefficient
    }

    /// Whether the parameter is a moment in time.
    pub fn is_time(&self) -> bool {
        self.unit == Unit::Time
    }

    /// Whether it is the logarithm of a level or a rate.
    pub(crate) fn is_logarithm(&self) -> bool {
        matches!(self.unit, Unit::LnLevel | Unit::LnRate)
    }

    /// The name of the rate, if the parameter is the logarithm of one and is called `ln_<rate>`.
    pub fn rate_name(&self) -> Option<&'static str> {
        self.stem.strip_prefix("ln_").filter(|_| self.unit == Unit::LnRate)
    }

    pub(super) fn bounds(&self, timeline: &Timeline) -> (f64, f64) {
        self.bounds.unwrap_or(match self.unit {
            Unit::None | Unit::LnLevel => (-30.0, 300.0),
            Unit::Per(_) | Unit::Coefficient => (-UNBOUNDED, UNBOUNDED),
            Unit::Time => (0.0, 1.0),
            Unit::Rate => (-timeline.max_rate, timeline.max_rate),
            Unit::LnRate => (0.1f64.ln(), timeline.max_rate.ln()),
        })
    }

    /// The user's value is offset + scale · θ.
    pub(super) fn offset_and_scale(&self, timeline: &Timeline) -> (f64, f64) {
        match self.unit {
            Unit::None | Unit::LnLevel | Unit::Coefficient => (0.0, 1.0),
            Unit::Per(scale) => (0.0, 1.0 / scale),
            Unit::Time => (timeline.origin, timeline.span),
            Unit::Rate => (0.0, 1.0 / timeline.span),
            Unit::LnRate => (-timeline.span.ln(), 1.0),
        }
    }
}
