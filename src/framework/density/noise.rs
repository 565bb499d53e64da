//! A uniform background that takes the outliers.

use std::slice::{from_mut, from_ref};

use rand::{Rng, RngCore};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use serde_json::{Map, Value};

use super::description::deprecated_answers;
use super::{Adjustment, Block, Density, Description, Sums, Support};
use crate::data::{Dataset, Input, Summary};
use crate::error::{Error, Result, check_finite, check_length, require};
use crate::random::random_stream;
use crate::simd::{self, Column};

/// The noise share stays here: above 0 so that it can grow again, and short of taking everything.
const SHARES: std::ops::RangeInclusive<f64> = 1e-12..=0.9;
/// Enough to take the outliers at the first E-step, and too little to take a cluster.
const FIRST_SHARE: f64 = 0.01;

/// What noise adds to a density's name, and to the fields of a saved component.
pub(super) const NOISE_SUFFIX: &str = "+noise";
pub(super) const NOISE_FIELD: &str = "noise";
/// Where a saved cluster goes if it has no fields of its own that the noise can join.
const CLUSTER_FIELD: &str = "cluster";

/// Adds a noise component to any density.
///
/// The mixture becomes (1 − ε) Σₖ πₖ(t) fₖ(x) + ε/V, where V is the volume of the box around the
/// fitted rows and the share ε is estimated. As the πₖ sum to 1, that is the plain mixture of the
/// densities (1 − ε) fₖ + ε/V. New rows outside the box meet the same ε/V.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct WithNoise<D>(pub D);

/// One cluster of a [`WithNoise`] density.
#[derive(Clone, Debug, PartialEq)]
pub struct NoisyComponent<C> {
    cluster: C,
    noise: Noise,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Noise {
    share: f64,
    ln_volume: f64,
    min: Vec<f64>,
    max: Vec<f64>,
}

impl<C> NoisyComponent<C> {
    /// The cluster's own parameters.
    pub fn cluster(&self) -> &C {
        &self.cluster
    }

    /// The share ε of all rows that is noise.
    pub fn noise_share(&self) -> f64 {
        self.noise.share
    }

    /// ln(1 − ε) and ln(ε/V).
    fn ln_parts(&self) -> (f64, f64) {
        ((-self.noise.share).ln_1p(), self.noise.share.ln() - self.noise.ln_volume)
    }
}

impl<C: Serialize> Serialize for NoisyComponent<C> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = match serde_json::to_value(&self.cluster).map_err(ser::Error::custom)? {
            Value::Object(fields) if !fields.contains_key(NOISE_FIELD) => fields,
            other => Map::from_iter([(CLUSTER_FIELD.to_owned(), other)]),
        };
        let noise = serde_json::to_value(&self.noise).map_err(ser::Error::custom)?;
        fields.insert(NOISE_FIELD.to_owned(), noise);
        fields.serialize(serializer)
    }
}

impl<'de, C: Deserialize<'de>> Deserialize<'de> for NoisyComponent<C> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut fields = Map::deserialize(deserializer)?;
        let noise = fields.remove(NOISE_FIELD).ok_or(de::Error::missing_field(NOISE_FIELD))?;
        let noise = Noise::deserialize(noise).map_err(de::Error::custom)?;
        let nested = fields.get(CLUSTER_FIELD).filter(|_| fields.len() == 1).cloned();
        let cluster = match nested.map(C::deserialize) {
            Some(Ok(cluster)) => cluster,
            _ => C::deserialize(Value::Object(fields)).map_err(de::Error::custom)?,
        };
        Ok(Self { cluster, noise })
    }
}

fn clusters<C: Clone>(components: &[NoisyComponent<C>]) -> Vec<C> {
    components.iter().map(|c| c.cluster.clone()).collect()
}

impl<D: Density> WithNoise<D> {
    fn refusal(&self) -> Error {
        Error::Unsupported(format!(
            "noise is spread evenly over a box, so it cannot be added to `{}`, where single \
             values have a probability; leave the noise out",
            self.0.name()
        ))
    }

    /// Whether a feature that declares no support is always drawn as a whole number.
    fn draws_undeclared_counts(&self, cluster: &D::Component) -> bool {
        /// A continuous density draws a whole number too rarely for more to be needed.
        const DRAWS: usize = 8;
        let (description, mut random) = (self.0.describe(), random_stream(0, 0));
        let draws = (0..DRAWS).map(|_| self.0.sample(cluster, &mut random));
        let Some(rows) = draws.collect::<Option<Vec<_>>>() else { return false };
        let is_whole =
            |j| rows.iter().all(|row| row.get(j).is_some_and(|x: &f64| x.fract() == 0.0));
        (0..rows[0].len()).any(|j| description.support(j) == Support::Undeclared && is_whole(j))
    }

    fn noise(share: f64, data: &Summary) -> Noise {
        // Along a constant feature the background must be as narrow as the clusters, whose width
        // there is the default ridge's.
        let width = |j| if data.is_constant(j) { 2.5e-3 } else { data.max[j] - data.min[j] };
        let ln_volume = (0..data.n_features()).map(|j| f64::ln(width(j))).sum();
        let share = share.clamp(*SHARES.start(), *SHARES.end());
        Noise { share, ln_volume, min: data.min.clone(), max: data.max.clone() }
    }
}

/// The wrapped density's own sums: all but the last, which is the weight that noise took.
fn without_noise(sums: &Sums) -> (Sums, f64) {
    let (values, noise) = sums.values.split_at(sums.values.len() - 1);
    let weight = sums.weight - noise[0];
    // Below this the difference is rounding.
    let weight = if weight > 1e-9 * sums.weight { weight } else { 0.0 };
    (Sums::new(weight, values.to_vec()), noise[0])
}

impl<D: Density> Density for WithNoise<D> {
    type Component = NoisyComponent<D::Component>;

    fn name(&self) -> String {
        self.0.name() + NOISE_SUFFIX
    }

    fn initial(&self, data: &Summary) -> Result<Self::Component> {
        let cluster = self.0.initial(data)?;
        if self.draws_undeclared_counts(&cluster) {
            return Err(self.refusal());
        }
        Ok(NoisyComponent { cluster, noise: Self::noise(FIRST_SHARE, data) })
    }

    fn n_parameters(&self, k: usize, d: usize) -> usize {
        self.0.n_parameters(k, d) + 1
    }

    fn n_sums(&self, d: usize) -> usize {
        self.0.n_sums(d) + 1
    }

    fn ln_density(&self, components: &[Self::Component], x: &[Column], out: &mut [Column]) {
        let [mut odds, mut ln_share, mut unused] = [Column::ZERO; 3];
        for (c, out) in components.iter().zip(out) {
            self.0.ln_density(from_ref(&c.cluster), x, from_mut(out));
            // ln(a + b) = ln b − ln σ(ln b − ln a), kept finite where the cluster's density is 0.
            let (ln_kept, ln_noise) = c.ln_parts();
            simd::update(&mut odds, |i, _| (ln_noise - ln_kept - out[i]).min(1e3));
            simd::ln_sigmoid(&odds, &mut ln_share, &mut unused);
            simd::update(out, |i, _| ln_noise - ln_share[i]);
        }
    }

    fn accumulate(&self, components: &[Self::Component], block: Block<'_>, sums: &mut [Sums]) {
        for (k, (c, sums)) in components.iter().zip(sums).enumerate() {
            let (y, ln_mixed) = (&block.weights[k], &block.ln_density[k]);
            let (ln_kept, ln_noise) = c.ln_parts();
            let mut noisy = Column::from_fn(|i| ln_noise - ln_mixed[i]);
            simd::exp(&mut noisy);
            let mut ln_f = Column::from_fn(|i| (1.0 - noisy[i]).max(f64::MIN_POSITIVE));
            simd::ln(&mut ln_f);
            simd::update(&mut ln_f, |i, ln_share| ln_mixed[i] + ln_share - ln_kept);
            let own = Column::from_fn(|i| y[i] * (1.0 - noisy[i]).max(0.0));

            let noise = sums.values.pop().unwrap_or_default();
            let inner = Block::new(block.x, from_ref(&ln_f), from_ref(&own));
            self.0.accumulate(from_ref(&c.cluster), inner, from_mut(sums));
            sums.values.push(noise + simd::dot(y, &noisy));
        }
    }

    fn maximise(
        &self,
        components: &mut [Self::Component],
        sums: &[Sums],
        data: &Summary,
    ) -> Result<()> {
        let (own, noise): (Vec<Sums>, Vec<f64>) = sums.iter().map(without_noise).unzip();
        let mut updated = clusters(components);
        self.0.maximise(&mut updated, &own, data)?;
        let total: f64 = sums.iter().map(|sums| sums.weight).sum();
        let noise = Self::noise(noise.iter().sum::<f64>() / total.max(f64::MIN_POSITIVE), data);
        for (c, cluster) in components.iter_mut().zip(updated) {
            *c = NoisyComponent { cluster, noise: noise.clone() };
        }
        Ok(())
    }

    fn context(&self) -> Vec<Input> {
        self.0.context()
    }

    fn adapt(&mut self, data: &Dataset) -> Result<()> {
        self.0.adapt(data)
    }

    fn validate(&self, components: &[Self::Component], d: usize) -> Result<()> {
        if self.0.describe().has_point_masses() {
            return Err(self.refusal());
        }
        for NoisyComponent { noise, .. } in components {
            let sound = SHARES.contains(&noise.share) && *noise == components[0].noise;
            require(sound, "the noise share", noise.share, "between 0 and 0.9, and shared")?;
            check_finite("the noise volume", noise.ln_volume)?;
            for corner in [&noise.min, &noise.max] {
                check_length("sides of the noise box", d, corner.len())?;
            }
        }
        self.0.validate(&clusters(components), d)
    }

    fn check_support(&self, data: &Dataset) -> Result<()> {
        self.0.check_support(data)
    }

    fn penalty(&self, components: &[Self::Component]) -> f64 {
        self.0.penalty(&clusters(components))
    }

    fn estimates(&self, c: &Self::Component, features: &[String]) -> Vec<(String, f64)> {
        self.0.estimates(&c.cluster, features)
    }

    fn start_from(
        &self,
        c: &mut Self::Component,
        rows: &dyn Fn() -> Result<Dataset>,
        data: &Summary,
    ) -> Result<()> {
        self.0.start_from(&mut c.cluster, rows, data)
    }

    fn describe(&self) -> Description {
        // The background is a density over whole rows.
        self.0.describe().with_gaps(false)
    }

    fn adjusted(&self, adjustment: Adjustment) -> Option<Self> {
        self.0.adjusted(adjustment).map(Self)
    }

    deprecated_answers!(adjusted);

    fn recentre(&self, sums: &mut Sums, from: &Self::Component, to: &Self::Component) {
        let (mut own, _) = without_noise(sums);
        self.0.recentre(&mut own, &from.cluster, &to.cluster);
        sums.values[..own.values.len()].copy_from_slice(&own.values);
    }

    fn collapse(&self, c: &Self::Component, rows: f64, data: &Summary) -> Option<f64> {
        self.0.collapse(&c.cluster, rows * (1.0 - c.noise.share), data)
    }

    fn on_bounds(&self, c: &Self::Component) -> Vec<String> {
        let mut names = self.0.on_bounds(&c.cluster);
        names.extend((c.noise.share >= *SHARES.end()).then(|| "noise_share".to_owned()));
        names
    }

    fn ln_background(&self, components: &[Self::Component]) -> Option<f64> {
        Some(components.first()?.ln_parts().1)
    }

    fn sample(&self, c: &Self::Component, random: &mut dyn RngCore) -> Option<Vec<f64>> {
        self.sample_given(c, &[], random)
    }

    fn sample_given(
        &self,
        c: &Self::Component,
        context: &[f64],
        random: &mut dyn RngCore,
    ) -> Option<Vec<f64>> {
        if !random.random_bool(c.noise.share) {
            return self.0.sample_given(&c.cluster, context, random);
        }
        let sides = c.noise.min.iter().zip(&c.noise.max);
        Some(sides.map(|(min, max)| min + (max - min) * random.random::<f64>()).collect())
    }
}
