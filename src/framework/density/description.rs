//! What a density says of itself, and the ways in which it can be asked to change.

use std::collections::BTreeMap;

use crate::data::Dataset;
use crate::error::{Error, Result};

/// The values that a feature can take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Support {
    /// The density does not say, so its features are neither transformed nor checked for it.
    #[default]
    Undeclared,
    /// Any number. Only such a feature may be given an asinh without being asked.
    Real,
    /// A number above 0, such as a size or a duration.
    Positive,
    /// A whole number from 0.
    Count,
    /// The number of a class, from 0. The classes have no order.
    Class,
    /// An angle in radians, which is the same after a whole turn.
    Angle,
}

impl Support {
    /// Whether every value has a probability of its own, as counts and classes do.
    pub fn is_discrete(self) -> bool {
        matches!(self, Self::Count | Self::Class)
    }
}

/// What a density takes, feature by feature, and how the search should treat it.
///
/// A density that wraps another returns the other's description, changed only where it differs.
/// Features count from 0.
///
/// ```
/// # use mixseq::{Description, Support};
/// // Sizes, of which the first is often exactly 0, and an angle in column 2. Any may be missing.
/// let description = Description::of(Support::Positive)
///     .with_point_mass(0, 0.0)
///     .with_support(2, Support::Angle)
///     .with_gaps(true);
/// assert_eq!(description.support(1), Support::Positive);
/// assert!(description.has_point_masses());
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct Description {
    /// The features that differ from the `others`.
    listed: BTreeMap<usize, Feature>,
    others: Feature,
    names_clusters: bool,
    absorbs_outliers: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Feature {
    support: Support,
    classes: Vec<String>,
    point_masses: Vec<f64>,
    /// Whether it has point masses at values that are not known yet.
    has_unplaced_masses: bool,
    takes_gaps: bool,
}

impl Feature {
    fn has_point_masses(&self) -> bool {
        self.support.is_discrete() || self.has_unplaced_masses || !self.point_masses.is_empty()
    }
}

impl Description {
    /// Of a density whose features all have this support, and are never missing.
    pub fn of(support: Support) -> Self {
        Self { others: Feature { support, ..Feature::default() }, ..Self::default() }
    }

    /// Gives one feature another support.
    pub fn with_support(mut self, feature: usize, support: Support) -> Self {
        self.feature_mut(feature).support = support;
        self
    }

    /// Names the classes of a feature, in the order of their numbers.
    pub fn with_classes(mut self, feature: usize, names: &[String]) -> Self {
        self.feature_mut(feature).classes = names.to_vec();
        self
    }

    /// Says that `value` has a probability of its own in a feature that is otherwise continuous, as
    /// a sensor's limit has. Counts and classes need not say so.
    pub fn with_point_mass(mut self, feature: usize, value: f64) -> Self {
        self.feature_mut(feature).point_masses.push(value);
        self
    }

    /// Says whether any feature may have point masses at values that only the rows will show.
    pub fn with_unplaced_point_masses(self, has_them: bool) -> Self {
        self.in_every_feature(|feature| feature.has_unplaced_masses = has_them)
    }

    /// Says whether a row may have gaps: NaN for a missing feature. Its density is then that of its
    /// other features.
    pub fn with_gaps(self, takes_gaps: bool) -> Self {
        self.in_every_feature(|feature| feature.takes_gaps = takes_gaps)
    }

    /// Says whether a setting refers to a cluster by its number, which the search must then keep.
    pub fn naming_clusters(self, names_clusters: bool) -> Self {
        Self { names_clusters, ..self }
    }

    /// Says whether the tails are meant to take outliers. The search then does not give up a real
    /// cluster to make one of them.
    pub fn absorbing_outliers(self, absorbs_outliers: bool) -> Self {
        Self { absorbs_outliers, ..self }
    }

    /// The values that `feature` can take.
    pub fn support(&self, feature: usize) -> Support {
        self.feature(feature).support
    }

    /// The names that were given to [`with_classes`](Self::with_classes) for `feature`.
    pub fn classes(&self, feature: usize) -> &[String] {
        &self.feature(feature).classes
    }

    /// The values that were given to [`with_point_mass`](Self::with_point_mass) for `feature`.
    pub fn point_masses(&self, feature: usize) -> &[f64] {
        &self.feature(feature).point_masses
    }

    /// Whether single values have a probability in any feature.
    pub fn has_point_masses(&self) -> bool {
        self.features().any(Feature::has_point_masses)
    }

    /// Whether any feature may be missing.
    pub fn takes_gaps(&self) -> bool {
        self.features().any(|feature| feature.takes_gaps)
    }

    /// Whether `feature` may be missing. In a product that depends on its factor.
    pub fn takes_gaps_in(&self, feature: usize) -> bool {
        self.feature(feature).takes_gaps
    }

    /// See [`naming_clusters`](Self::naming_clusters).
    pub fn names_clusters(&self) -> bool {
        self.names_clusters
    }

    /// See [`absorbing_outliers`](Self::absorbing_outliers).
    pub fn absorbs_outliers(&self) -> bool {
        self.absorbs_outliers
    }

    /// Of a product in which `second` has the features at `columns`, and `self` the rest.
    pub(super) fn times(self, second: &Self, columns: &[usize]) -> Self {
        let mut taken = columns.to_vec();
        taken.sort_unstable();
        let skip = |place: usize, &column: &usize| place.saturating_add((column <= place).into());
        let of_first = self.listed.into_iter().map(|(j, own)| (taken.iter().fold(j, skip), own));
        let of_second = columns.iter().enumerate().map(|(j, &at)| (at, second.feature(j).clone()));
        Self {
            listed: of_first.chain(of_second).collect(),
            others: self.others,
            names_clusters: self.names_clusters || second.names_clusters,
            absorbs_outliers: self.absorbs_outliers || second.absorbs_outliers,
        }
    }

    /// Fails on the first value that lies outside its feature's support, and is no point mass.
    pub(super) fn check_support(&self, data: &Dataset) -> Result<()> {
        /// From here on, not every whole number is an `f64`.
        const MOST: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
        let needed_by = "the density";
        for (j, name) in data.feature_names().iter().enumerate() {
            let Feature { support, point_masses, .. } = self.feature(j);
            let first = |is_outside: fn(f64) -> bool| {
                let mut rows = data.feature(j).enumerate();
                let found = rows.find(|(_, x)| is_outside(*x) && !point_masses.contains(x));
                found.map(|(row, value)| (row, name.clone(), value))
            };
            if *support == Support::Positive
                && let Some((row, column, value)) = first(|x| x <= 0.0)
            {
                return Err(Error::NotPositive { row, column, value, needed_by });
            }
            if support.is_discrete()
                && let Some((row, column, value)) =
                    first(|x| !x.is_nan() && x != x.round().clamp(0.0, MOST))
            {
                return Err(Error::NotACount { row, column, value, most: MOST, needed_by });
            }
        }
        Ok(())
    }

    fn feature(&self, j: usize) -> &Feature {
        self.listed.get(&j).unwrap_or(&self.others)
    }

    fn feature_mut(&mut self, j: usize) -> &mut Feature {
        self.listed.entry(j).or_insert_with(|| self.others.clone())
    }

    fn features(&self) -> impl Iterator<Item = &Feature> {
        self.listed.values().chain([&self.others])
    }

    fn in_every_feature(mut self, change: impl FnMut(&mut Feature)) -> Self {
        self.listed.values_mut().chain([&mut self.others]).for_each(change);
        self
    }
}

/// A change of its settings that a density can be [asked for](super::Density::adjusted).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Adjustment {
    /// This least variance, as a share of each feature's own.
    Ridge(f64),
    /// Fewer parameters and less work, for rows with many features. A Gaussian or Student-t density
    /// drops its correlations: a full covariance becomes diagonal, and a tied one diagonal and tied.
    Cheaper,
}

/// Answers the deprecated methods of `Density` from `describe` and `adjusted`, for the programs that
/// call them. The trait's defaults cannot, as they lead the other way, for those that implement them.
macro_rules! deprecated_answers {
    () => {
        fn takes_missing(&self) -> bool {
            self.describe().takes_gaps()
        }

        fn has_point_masses(&self) -> bool {
            self.describe().has_point_masses()
        }

        fn names_clusters(&self) -> bool {
            self.describe().names_clusters()
        }

        fn absorbs_outliers(&self) -> bool {
            self.describe().absorbs_outliers()
        }
    };
    // Only beside a density's own `adjusted`, since the default one asks `with_ridge`.
    (adjusted) => {
        deprecated_answers!();

        fn with_ridge(&self, ridge: f64) -> Option<Self> {
            self.adjusted($crate::density::Adjustment::Ridge(ridge))
        }
    };
}
pub(super) use deprecated_answers;
