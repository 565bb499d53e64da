//! The 14 structures that the clusters' covariances can have, after Celeux and Govaert.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::spread::Spread;
use crate::error::{Error, Result};

/// The structure of the clusters' covariances.
///
/// Write Σₖ = λₖ Dₖ Aₖ Dₖᵀ, with a volume λ, a diagonal shape A of determinant 1, and an orientation
/// D. The three letters of mclust's names say in that order whether each is **E**qual in all
/// clusters, **V**aries, or is the **I**dentity. Either kind of name parses:
///
/// ```
/// # use mixseq::Covariance;
/// assert_eq!("VVI".parse::<Covariance>()?, Covariance::Diagonal);
/// # Ok::<(), mixseq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Covariance {
    /// VVV: any matrix, one per cluster.
    #[default]
    Full,
    /// EEE: any matrix, the same for all clusters.
    Tied,
    /// VVI: one variance per feature and cluster.
    Diagonal,
    /// VII: one variance per cluster.
    Spherical,
    /// One variance for all features and clusters.
    Eii,
    /// One variance per feature, the same for all clusters.
    Eei,
    /// Diagonal matrices that are multiples of one another.
    Vei,
    /// Diagonal matrices of one volume.
    Evi,
    /// Matrices that are multiples of one another.
    Vee,
    /// Matrices of one volume, with the same axes.
    Eve,
    /// Matrices with the same axes.
    Vve,
    /// Matrices that are rotations of one another.
    Eev,
    /// Matrices of one shape.
    Vev,
    /// Matrices of one volume.
    Evv,
}

/// What a structure says of the volumes, the shapes or the orientations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Across {
    Identity,
    Equal,
    Varying,
}

impl Covariance {
    /// Every structure, from the plainest to the freest.
    pub const ALL: &'static [Self] = &[
        Self::Eii,
        Self::Spherical,
        Self::Eei,
        Self::Vei,
        Self::Evi,
        Self::Diagonal,
        Self::Tied,
        Self::Vee,
        Self::Eve,
        Self::Vve,
        Self::Eev,
        Self::Vev,
        Self::Evv,
        Self::Full,
    ];

    /// The three letters, such as `VEV`.
    pub fn code(self) -> String {
        let letter = |across| match across {
            Across::Identity => 'I',
            Across::Equal => 'E',
            Across::Varying => 'V',
        };
        self.parts().map(letter).iter().collect()
    }

    /// The volume, the shape and the orientation.
    pub(super) fn parts(self) -> [Across; 3] {
        use Across::{Equal as E, Identity as I, Varying as V};
        match self {
            Self::Eii => [E, I, I],
            Self::Spherical => [V, I, I],
            Self::Eei => [E, E, I],
            Self::Vei => [V, E, I],
            Self::Evi => [E, V, I],
            Self::Diagonal => [V, V, I],
            Self::Tied => [E, E, E],
            Self::Vee => [V, E, E],
            Self::Eve => [E, V, E],
            Self::Vve => [V, V, E],
            Self::Eev => [E, E, V],
            Self::Vev => [V, E, V],
            Self::Evv => [E, V, V],
            Self::Full => [V, V, V],
        }
    }

    pub(super) fn is_diagonal(self) -> bool {
        matches!(self.parts(), [_, _, Across::Identity])
    }

    /// The diagonal structure with the same volumes and shapes, unless this one is diagonal.
    pub(super) fn uncorrelated(self) -> Option<Self> {
        let [volume, shape, _] = self.parts();
        let is_wanted = |form: &Self| form.parts() == [volume, shape, Across::Identity];
        Self::ALL.iter().copied().find(is_wanted).filter(|&form| form != self)
    }

    pub(super) fn is_spherical(self) -> bool {
        matches!(self.parts(), [_, Across::Identity, _])
    }

    /// Whether all clusters have one matrix.
    pub(super) fn is_shared(self) -> bool {
        !self.parts().contains(&Across::Varying)
    }

    /// Whether the clusters' matrices have nothing in common.
    pub(super) fn is_separate(self) -> bool {
        !self.parts().contains(&Across::Equal)
    }

    /// The free parameters of `k` covariances.
    pub(super) fn n_parameters(self, k: usize, d: usize) -> usize {
        let copies = |across| match across {
            Across::Identity => 0,
            Across::Equal => k.min(1),
            Across::Varying => k,
        };
        let [volumes, shapes, orientations] = self.parts().map(copies);
        let free = d.saturating_sub(1);
        volumes + shapes * free + orientations * d * free / 2
    }

    /// The entries of a scatter that are kept, in the order in which they are stored.
    pub(super) fn entries(self, d: usize) -> impl Iterator<Item = (usize, usize)> {
        let diagonal = self.is_diagonal();
        (0..d).flat_map(move |a| (if diagonal { a } else { 0 }..a + 1).map(move |b| (a, b)))
    }

    /// Whether `spread` can have this structure, beside the `first` cluster's. What holds only up to
    /// rounding, such as an equal volume, is left for the next M-step to restore.
    pub(super) fn admits(self, spread: &Spread, first: &Spread) -> bool {
        let is_round = || spread.variances.iter().all(|&v| v == spread.variances[0]);
        (!self.is_diagonal() || spread.is_diagonal())
            && (!self.is_spherical() || is_round())
            && (!self.is_shared() || spread == first)
    }
}

/// `full`, `tied`, `diagonal` or `spherical`; for any other, its [`code`](Covariance::code).
impl fmt::Display for Covariance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Full => f.pad("full"),
            Self::Tied => f.pad("tied"),
            Self::Diagonal => f.pad("diagonal"),
            Self::Spherical => f.pad("spherical"),
            _ => f.pad(&self.code()),
        }
    }
}

/// From a name or a code, in any letter case.
impl FromStr for Covariance {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let is_named = |form: &Self| {
            [form.to_string(), form.code()].iter().any(|name| name.eq_ignore_ascii_case(text))
        };
        Self::ALL.iter().copied().find(is_named).ok_or_else(|| {
            let codes: Vec<String> = Self::ALL.iter().map(|form| form.code()).collect();
            let names = format!("full, tied, diagonal, spherical or one of {}", codes.join(", "));
            Error::invalid("the covariance structure", format!("`{text}`"), &names)
        })
    }
}
