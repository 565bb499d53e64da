//! A built-in density chosen at run time. A new one is added to the two lists at the top.

use std::slice::{from_mut, from_ref};

use rand::RngCore;
use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use super::description::deprecated_answers;
use super::noise::{NOISE_FIELD, NOISE_SUFFIX};
use super::{
    Adjustment, Block, Categorical, CategoricalComponent, Censored, Density, Description, Gamma,
    GammaComponent, Gaussian, GaussianComponent, NegativeBinomial, NegativeBinomialComponent,
    NoisyComponent, Poisson, PoissonComponent, Product, ProductComponent, Regression,
    RegressionComponent, StudentT, StudentTComponent, Sums, WithNoise,
};
use crate::data::{Dataset, Input, Summary};
use crate::error::{Error, Result};
use crate::part::Part;
use crate::simd::Column;

macro_rules! densities {
    ($then:ident!($($arguments:tt)*)) => {
        $then! { $($arguments)*;
            Gaussian(Gaussian),
            StudentT(StudentT),
            Gamma(Gamma),
            Poisson(Poisson),
            NegativeBinomial(NegativeBinomial),
            Categorical(Categorical),
            Censored(Censored),
            Regression(Regression),
            Product(Product<AnyDensity, AnyDensity>),
            WithNoise(WithNoise<AnyDensity>),
        }
    };
}

/// Densities may share a type of component. A file tells the types apart by their fields' names.
macro_rules! components {
    ($then:ident) => {
        $then! {
            Gaussian(GaussianComponent),
            StudentT(StudentTComponent),
            Gamma(GammaComponent),
            Poisson(PoissonComponent),
            NegativeBinomial(NegativeBinomialComponent),
            Categorical(CategoricalComponent),
            Regression(RegressionComponent),
            Product(ProductComponent<AnyComponent, AnyComponent>),
            WithNoise(NoisyComponent<AnyComponent>),
        }
    };
}

macro_rules! define_density {
    (; $($variant:ident($density:ty),)*) => {
        /// Any of the built-in densities, made with `From`. It fits and saves as the density that
        /// it holds, and loads a file saved with any of them.
        ///
        /// ```
        /// # use mixseq::{AnyDensity, Gamma, StudentT};
        /// let density = AnyDensity::from(StudentT::default()).times(Gamma::default(), [2]).with_noise();
        /// ```
        #[derive(Clone, Debug, Serialize)]
        #[serde(untagged)]
        #[non_exhaustive]
        pub enum AnyDensity {
            $(#[doc = concat!("A `", stringify!($density), "`.")] $variant(Box<$density>),)*
        }

        $(impl From<$density> for AnyDensity {
            fn from(density: $density) -> Self {
                Self::$variant(Box::new(density))
            }
        })*

        impl AnyDensity {
            fn read_as_listed(part: &Part) -> Option<Self> {
                None$(.or_else(|| read_settings::<$density>(part)))*
            }
        }
    };
}
densities!(define_density!());

macro_rules! define_component {
    ($($variant:ident($component:ty),)*) => {
        /// One cluster of an [`AnyDensity`].
        #[derive(Clone, Debug, Serialize)]
        #[serde(untagged)]
        #[non_exhaustive]
        pub enum AnyComponent {
            $(#[doc = concat!("A `", stringify!($component), "`.")] $variant(Box<$component>),)*
        }

        $(impl From<$component> for AnyComponent {
            fn from(component: $component) -> Self {
                Self::$variant(Box::new(component))
            }
        }

        impl Listed for $component {
            fn within(any: &AnyComponent) -> Option<&Self> {
                if let AnyComponent::$variant(component) = any { Some(component) } else { None }
            }
        })*

        const READERS: &[fn(&Value) -> Option<serde_json::Result<AnyComponent>>] =
            &[$(read_fields::<$component>),*];
    };
}
components!(define_component);

macro_rules! arms {
    ($any:expr, $density:ident, $body:expr; $($variant:ident($type:ty),)*) => {
        match $any { $(AnyDensity::$variant($density) => $body,)* }
    };
}

/// `body`, with `density` as whichever type `any` holds.
macro_rules! with {
    ($any:expr, |$density:ident| $body:expr) => {
        densities!(arms!($any, $density, $body))
    };
}

/// A type of component that [`AnyComponent`] can hold.
trait Listed: Into<AnyComponent> + Clone {
    fn within(any: &AnyComponent) -> Option<&Self>;
}

/// [`Density::validate`] has made sure that none is of another type.
fn borrowed<C: Listed>(components: &[AnyComponent]) -> Vec<&C> {
    components.iter().filter_map(C::within).collect()
}

fn cloned<C: Listed>(components: &[AnyComponent]) -> Result<Vec<C>> {
    let own: Option<Vec<C>> = components.iter().map(|any| C::within(any).cloned()).collect();
    own.ok_or_else(|| Error::invalid("a component", "of another density", "of the model's own"))
}

impl AnyDensity {
    /// With a uniform background; see [`WithNoise`].
    #[must_use]
    pub fn with_noise(self) -> Self {
        WithNoise(self).into()
    }

    /// With the features at `columns` given to `other`; see [`Product`].
    #[must_use]
    pub fn times(self, other: impl Into<Self>, columns: impl IntoIterator<Item = usize>) -> Self {
        Product::new(self, other.into(), columns).into()
    }

    fn read(part: &Part) -> Option<Self> {
        // Noise has no settings, and shows in the name alone.
        let name = part.name.strip_suffix(NOISE_SUFFIX).unwrap_or(&part.name);
        let density =
            Self::read_as_listed(&Part { name: name.to_owned(), settings: part.settings.clone() })?;
        let has_noise = name != part.name;
        Some(if has_noise { density.with_noise() } else { density })
    }
}

impl Default for AnyDensity {
    fn default() -> Self {
        Gaussian::default().into()
    }
}

impl Density for AnyDensity {
    type Component = AnyComponent;

    fn name(&self) -> String {
        with!(self, |density| density.name())
    }

    fn initial(&self, data: &Summary) -> Result<AnyComponent> {
        with!(self, |density| density.initial(data).map(Into::into))
    }

    fn n_parameters(&self, k: usize, d: usize) -> usize {
        with!(self, |density| density.n_parameters(k, d))
    }

    fn n_sums(&self, d: usize) -> usize {
        with!(self, |density| density.n_sums(d))
    }

    /// Densities whose clusters share work take them all at once; any other, one at a time.
    fn ln_density(&self, components: &[AnyComponent], x: &[Column], out: &mut [Column]) {
        match self {
            Self::Gaussian(density) => density.ln_density_of(&borrowed(components), x, out),
            Self::StudentT(density) => density.ln_density_of(&borrowed(components), x, out),
            Self::Gamma(density) => {
                density.ln_density_of(&borrowed::<GammaComponent>(components), x, out)
            }
            Self::Product(density) => {
                density.ln_density_of(&borrowed::<ProductComponent<_, _>>(components), x, out)
            }
            _ => with!(self, |density| {
                for (c, out) in borrowed(components).into_iter().zip(out) {
                    density.ln_density(from_ref(c), x, from_mut(out));
                }
            }),
        }
    }

    fn accumulate(&self, components: &[AnyComponent], block: Block<'_>, sums: &mut [Sums]) {
        match self {
            Self::Gaussian(density) => density.accumulate_of(&borrowed(components), block, sums),
            Self::StudentT(density) => density.accumulate_of(&borrowed(components), block, sums),
            Self::Gamma(density) => {
                density.accumulate_of(&borrowed::<GammaComponent>(components), block, sums)
            }
            Self::Product(density) => {
                density.accumulate_of(&borrowed::<ProductComponent<_, _>>(components), block, sums)
            }
            _ => with!(self, |density| {
                for (k, (c, sums)) in borrowed(components).into_iter().zip(sums).enumerate() {
                    let own = Block::new(block.x, &block.ln_density[k..=k], &block.weights[k..=k]);
                    density.accumulate(from_ref(c), own, from_mut(sums));
                }
            }),
        }
    }

    fn maximise(
        &self,
        components: &mut [AnyComponent],
        sums: &[Sums],
        data: &Summary,
    ) -> Result<()> {
        with!(self, |density| {
            let mut own = cloned(components)?;
            density.maximise(&mut own, sums, data)?;
            components.iter_mut().zip(own).for_each(|(old, new)| *old = new.into());
        });
        Ok(())
    }

    fn context(&self) -> Vec<Input> {
        with!(self, |density| density.context())
    }

    fn adapt(&mut self, data: &Dataset) -> Result<()> {
        with!(self, |density| density.adapt(data))
    }

    fn estimates(&self, c: &AnyComponent, features: &[String]) -> Vec<(String, f64)> {
        with!(self, |density| Listed::within(c).map(|c| density.estimates(c, features)))
            .unwrap_or_default()
    }

    fn start_from(
        &self,
        c: &mut AnyComponent,
        rows: &dyn Fn() -> Result<Dataset>,
        data: &Summary,
    ) -> Result<()> {
        with!(self, |density| {
            for mut own in cloned(from_ref(c))? {
                density.start_from(&mut own, rows, data)?;
                *c = own.into();
            }
        });
        Ok(())
    }

    fn describe(&self) -> Description {
        with!(self, |density| density.describe())
    }

    fn adjusted(&self, adjustment: Adjustment) -> Option<Self> {
        with!(self, |density| density.adjusted(adjustment).map(Self::from))
    }

    deprecated_answers!(adjusted);

    fn sample(&self, c: &AnyComponent, random: &mut dyn RngCore) -> Option<Vec<f64>> {
        with!(self, |density| density.sample(Listed::within(c)?, random))
    }

    fn sample_given(
        &self,
        c: &AnyComponent,
        context: &[f64],
        random: &mut dyn RngCore,
    ) -> Option<Vec<f64>> {
        with!(self, |density| density.sample_given(Listed::within(c)?, context, random))
    }

    fn recentre(&self, sums: &mut Sums, from: &AnyComponent, to: &AnyComponent) {
        with!(self, |density| {
            if let (Some(from), Some(to)) = (Listed::within(from), Listed::within(to)) {
                density.recentre(sums, from, to);
            }
        });
    }

    fn penalty(&self, components: &[AnyComponent]) -> f64 {
        with!(self, |density| cloned(components).map_or(f64::INFINITY, |own| density.penalty(&own)))
    }

    fn validate(&self, components: &[AnyComponent], d: usize) -> Result<()> {
        with!(self, |density| density.validate(&cloned(components)?, d))
    }

    fn check_support(&self, data: &Dataset) -> Result<()> {
        with!(self, |density| density.check_support(data))
    }

    fn collapse(&self, c: &AnyComponent, rows: f64, data: &Summary) -> Option<f64> {
        with!(self, |density| density.collapse(Listed::within(c)?, rows, data))
    }

    fn on_bounds(&self, c: &AnyComponent) -> Vec<String> {
        with!(self, |density| Listed::within(c).map(|c| density.on_bounds(c)).unwrap_or_default())
    }

    fn ln_background(&self, components: &[AnyComponent]) -> Option<f64> {
        // The term is shared, so the first component has it.
        with!(self, |density| density.ln_background(from_ref(Listed::within(components.first()?)?)))
    }
}

fn read_settings<D: Density + DeserializeOwned + Into<AnyDensity>>(
    part: &Part,
) -> Option<AnyDensity> {
    D::deserialize(&part.settings)
        .ok()
        .filter(|density| density.name() == part.name)
        .map(Into::into)
}

/// From a name and settings together, as a model file has them.
impl<'de> Deserialize<'de> for AnyDensity {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let part = Part::deserialize(deserializer)?;
        Self::read(&part)
            .ok_or_else(|| D::Error::custom(format!("`{}` is not a built-in density", part.name)))
    }
}

/// `None` unless `value` has the fields of a `C`, and no others.
fn read_fields<C: Listed + Serialize + DeserializeOwned>(
    value: &Value,
) -> Option<serde_json::Result<AnyComponent>> {
    let n_fields = |value: &Value| value.as_object().map(serde_json::Map::len);
    match C::deserialize(value) {
        Ok(own) => {
            let same = n_fields(&serde_json::to_value(&own).ok()?) == n_fields(value);
            same.then(|| Ok(own.into()))
        }
        Err(error) if error.to_string().starts_with("missing field") => None,
        Err(error) => Some(Err(error)),
    }
}

impl<'de> Deserialize<'de> for AnyComponent {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        if value.get(NOISE_FIELD).is_some() {
            return NoisyComponent::deserialize(value).map(Self::from).map_err(D::Error::custom);
        }
        let mut cause = "a component has the fields of no built-in density".to_owned();
        for outcome in READERS.iter().rev().filter_map(|read| read(&value)) {
            match outcome {
                Ok(component) => return Ok(component),
                Err(error) => cause = error.to_string(),
            }
        }
        Err(D::Error::custom(cause))
    }
}
