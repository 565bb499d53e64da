//! Two densities over different columns, independent within a cluster.

use std::borrow::Borrow;
use std::slice::{from_mut, from_ref};

use rand::RngCore;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::description::deprecated_answers;
use super::{Adjustment, Block, Density, Description, Sums, check_rows};
use crate::data::{Dataset, Input, Summary};
use crate::error::{Result, require};
use crate::part::Part;
use crate::simd::{self, Column};

/// f(x) = f₁(the other columns) · f₂(some columns). It is a density, so products nest.
///
/// ```
/// # use mixseq::{Gamma, Gaussian, Product};
/// let density = Product::new(Gaussian::default(), Gamma::default(), [2, 3]);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Product<A, B> {
    first: A,
    second: B,
    columns: Vec<usize>,
}

/// One cluster of a [`Product`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ProductComponent<A, B> {
    /// The first density's parameters.
    pub first: A,
    /// The second density's parameters.
    pub second: B,
}

type Pair<A, B> = ProductComponent<<A as Density>::Component, <B as Density>::Component>;

impl<A: Density, B: Density> Product<A, B> {
    /// `second` takes the features at `columns`, in that order, and `first` the rest. Columns count
    /// from 0, among the features that this product is given.
    pub fn new(first: A, second: B, columns: impl IntoIterator<Item = usize>) -> Self {
        Self { first, second, columns: columns.into_iter().collect() }
    }

    /// The density of the columns that the second leaves.
    pub fn first(&self) -> &A {
        &self.first
    }

    /// The density of [`columns`](Self::columns).
    pub fn second(&self) -> &B {
        &self.second
    }

    /// The second density's features.
    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// The first density's features, where the product has `d`.
    pub fn rest(&self, d: usize) -> Vec<usize> {
        let mut is_taken = vec![false; d];
        self.columns.iter().filter(|&&j| j < d).for_each(|&j| is_taken[j] = true);
        (0..d).filter(|&j| !is_taken[j]).collect()
    }

    /// Each factor's number of features.
    fn widths(&self, d: usize) -> (usize, usize) {
        (d.saturating_sub(self.columns.len()), self.columns.len())
    }

    fn check_columns(&self, d: usize) -> Result<()> {
        let taken = self.columns.len();
        let sound = (1..d).contains(&taken) && self.rest(d).len() + taken == d;
        let wanted = format!("distinct, below {d}, and leave each density one feature at least");
        require(sound, "the list of a product's columns", format!("{:?}", self.columns), &wanted)
    }

    fn split_rows(&self, data: &Dataset) -> Result<(Dataset, Dataset)> {
        self.check_columns(data.n_features())?;
        let first = data.select_features(&self.rest(data.n_features()));
        Ok((first, data.select_features(&self.columns)))
    }

    fn split_summary(&self, data: &Summary) -> (Summary, Summary) {
        (data.select(&self.rest(data.n_features())), data.select(&self.columns))
    }

    /// Lends each factor's block: its features, then its context.
    fn split_block(&self, x: &[Column], work: impl FnOnce(&[Column], &[Column])) {
        let second_context = x.len() - self.second.context().len();
        let d = second_context - self.first.context().len();
        let first = self.rest(d).into_iter().chain(d..second_context);
        let second = self.columns.iter().copied().chain(second_context..x.len());
        simd::with_scratch(x.len(), |sorted| {
            sorted.iter_mut().zip(first.chain(second)).for_each(|(out, j)| *out = x[j]);
            let (first, second) = sorted.split_at(second_context - self.columns.len());
            work(first, second);
        });
    }

    /// A cluster's sums are the first factor's, then the second's.
    fn split_sums(&self, sums: &Sums) -> (Sums, Sums) {
        let border = sums.values.len() - self.second.n_sums(self.columns.len());
        let (first, second) = sums.values.split_at(border);
        (Sums::new(sums.weight, first.to_vec()), Sums::new(sums.weight, second.to_vec()))
    }

    fn split_components(components: &[Pair<A, B>]) -> (Vec<A::Component>, Vec<B::Component>) {
        components.iter().map(|c| (c.first.clone(), c.second.clone())).unzip()
    }

    pub(super) fn ln_density_of(
        &self,
        components: &[impl Borrow<Pair<A, B>>],
        x: &[Column],
        out: &mut [Column],
    ) {
        self.split_block(x, |first, second| {
            let mut ln_second = Column::ZERO;
            for (c, out) in components.iter().map(Borrow::borrow).zip(out) {
                self.first.ln_density(from_ref(&c.first), first, from_mut(out));
                self.second.ln_density(from_ref(&c.second), second, from_mut(&mut ln_second));
                simd::update(out, |i, ln_first| ln_first + ln_second[i]);
            }
        });
    }

    pub(super) fn accumulate_of(
        &self,
        components: &[impl Borrow<Pair<A, B>>],
        block: Block<'_>,
        sums: &mut [Sums],
    ) {
        self.split_block(block.x, |first, second| {
            for ((c, y), sums) in components.iter().map(Borrow::borrow).zip(block.weights).zip(sums)
            {
                if simd::sum(y) == 0.0 {
                    continue;
                }
                let (mut of_first, mut of_second) = self.split_sums(sums);
                accumulate_factor(&self.first, &c.first, first, y, &mut of_first);
                accumulate_factor(&self.second, &c.second, second, y, &mut of_second);
                sums.values = [of_first.values, of_second.values].concat();
            }
        });
    }
}

/// A factor's statistics may depend on its own ln f, which the product's does not give back.
fn accumulate_factor<D: Density>(
    density: &D,
    c: &D::Component,
    x: &[Column],
    y: &Column,
    sums: &mut Sums,
) {
    let mut ln_f = Column::ZERO;
    density.ln_density(from_ref(c), x, from_mut(&mut ln_f));
    density.accumulate(from_ref(c), Block::new(x, from_ref(&ln_f), from_ref(y)), from_mut(sums));
}

impl<A: Density, B: Density> Density for Product<A, B> {
    type Component = Pair<A, B>;

    fn name(&self) -> String {
        format!("product({}, {})", self.first.name(), self.second.name())
    }

    fn initial(&self, data: &Summary) -> Result<Pair<A, B>> {
        self.check_columns(data.n_features())?;
        let (first, second) = self.split_summary(data);
        Ok(ProductComponent {
            first: self.first.initial(&first)?,
            second: self.second.initial(&second)?,
        })
    }

    fn n_parameters(&self, k: usize, d: usize) -> usize {
        let (first, second) = self.widths(d);
        self.first.n_parameters(k, first) + self.second.n_parameters(k, second)
    }

    fn n_sums(&self, d: usize) -> usize {
        let (first, second) = self.widths(d);
        self.first.n_sums(first) + self.second.n_sums(second)
    }

    fn ln_density(&self, components: &[Pair<A, B>], x: &[Column], out: &mut [Column]) {
        self.ln_density_of(components, x, out);
    }

    fn accumulate(&self, components: &[Pair<A, B>], block: Block<'_>, sums: &mut [Sums]) {
        self.accumulate_of(components, block, sums);
    }

    fn maximise(&self, components: &mut [Pair<A, B>], sums: &[Sums], data: &Summary) -> Result<()> {
        let (mut firsts, mut seconds) = Self::split_components(components);
        let sums: (Vec<_>, Vec<_>) = sums.iter().map(|sums| self.split_sums(sums)).unzip();
        let data = self.split_summary(data);
        self.first.maximise(&mut firsts, &sums.0, &data.0)?;
        self.second.maximise(&mut seconds, &sums.1, &data.1)?;
        for (c, (first, second)) in components.iter_mut().zip(firsts.into_iter().zip(seconds)) {
            *c = ProductComponent { first, second };
        }
        Ok(())
    }

    fn context(&self) -> Vec<Input> {
        [self.first.context(), self.second.context()].concat()
    }

    fn adapt(&mut self, data: &Dataset) -> Result<()> {
        let (first, second) = self.split_rows(data)?;
        self.first.adapt(&first)?;
        self.second.adapt(&second)
    }

    fn estimates(&self, c: &Pair<A, B>, features: &[String]) -> Vec<(String, f64)> {
        let named = |columns: &[usize]| -> Vec<String> {
            columns.iter().filter_map(|&j| features.get(j).cloned()).collect()
        };
        let first = self.first.estimates(&c.first, &named(&self.rest(features.len())));
        [first, self.second.estimates(&c.second, &named(&self.columns))].concat()
    }

    fn start_from(
        &self,
        c: &mut Pair<A, B>,
        rows: &dyn Fn() -> Result<Dataset>,
        data: &Summary,
    ) -> Result<()> {
        let (rest, data) = (self.rest(data.n_features()), self.split_summary(data));
        self.first.start_from(&mut c.first, &|| Ok(rows()?.select_features(&rest)), &data.0)?;
        self.second.start_from(
            &mut c.second,
            &|| Ok(rows()?.select_features(&self.columns)),
            &data.1,
        )
    }

    fn describe(&self) -> Description {
        self.first.describe().times(&self.second.describe(), &self.columns)
    }

    fn adjusted(&self, adjustment: Adjustment) -> Option<Self> {
        let (first, second) = (self.first.adjusted(adjustment), self.second.adjusted(adjustment));
        (first.is_some() || second.is_some()).then(|| Self {
            first: first.unwrap_or_else(|| self.first.clone()),
            second: second.unwrap_or_else(|| self.second.clone()),
            columns: self.columns.clone(),
        })
    }

    deprecated_answers!(adjusted);

    fn sample(&self, c: &Pair<A, B>, random: &mut dyn RngCore) -> Option<Vec<f64>> {
        self.sample_given(c, &[], random)
    }

    fn sample_given(
        &self,
        c: &Pair<A, B>,
        context: &[f64],
        random: &mut dyn RngCore,
    ) -> Option<Vec<f64>> {
        let context = context.split_at_checked(self.first.context().len())?;
        let first = self.first.sample_given(&c.first, context.0, random)?;
        let second = self.second.sample_given(&c.second, context.1, random)?;
        let mut row = vec![0.0; first.len() + second.len()];
        let places = self.rest(row.len()).into_iter().chain(self.columns.iter().copied());
        for (j, value) in places.zip(first.into_iter().chain(second)) {
            *row.get_mut(j)? = value;
        }
        Some(row)
    }

    fn recentre(&self, sums: &mut Sums, from: &Pair<A, B>, to: &Pair<A, B>) {
        let (mut first, mut second) = self.split_sums(sums);
        self.first.recentre(&mut first, &from.first, &to.first);
        self.second.recentre(&mut second, &from.second, &to.second);
        sums.values = [first.values, second.values].concat();
    }

    fn penalty(&self, components: &[Pair<A, B>]) -> f64 {
        let (firsts, seconds) = Self::split_components(components);
        self.first.penalty(&firsts) + self.second.penalty(&seconds)
    }

    fn validate(&self, components: &[Pair<A, B>], d: usize) -> Result<()> {
        self.check_columns(d)?;
        let (firsts, seconds) = Self::split_components(components);
        let (first, second) = self.widths(d);
        self.first.validate(&firsts, first)?;
        self.second.validate(&seconds, second)
    }

    fn check_support(&self, data: &Dataset) -> Result<()> {
        let (first, second) = self.split_rows(data)?;
        check_rows(&self.first, &first)?;
        check_rows(&self.second, &second)
    }

    fn collapse(&self, c: &Pair<A, B>, rows: f64, data: &Summary) -> Option<f64> {
        let data = self.split_summary(data);
        let first = self.first.collapse(&c.first, rows, &data.0);
        let second = self.second.collapse(&c.second, rows, &data.1);
        first.into_iter().chain(second).reduce(|a, b| a + b)
    }

    fn on_bounds(&self, c: &Pair<A, B>) -> Vec<String> {
        [self.first.on_bounds(&c.first), self.second.on_bounds(&c.second)].concat()
    }
}

/// Each factor is saved with its name, so that one chosen at run time can be read back.
#[derive(Serialize, Deserialize)]
struct Saved {
    first: Part,
    second: Part,
    columns: Vec<usize>,
}

impl<A: Density + Serialize, B: Density + Serialize> Serialize for Product<A, B> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let first = Part::of(self.first.name(), &self.first).map_err(ser::Error::custom)?;
        let second = Part::of(self.second.name(), &self.second).map_err(ser::Error::custom)?;
        Saved { first, second, columns: self.columns.clone() }.serialize(serializer)
    }
}

impl<'de, A: Density + DeserializeOwned, B: Density + DeserializeOwned> Deserialize<'de>
    for Product<A, B>
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Saved { first, second, columns } = Saved::deserialize(deserializer)?;
        let first = first.read(A::name).map_err(de::Error::custom)?;
        let second = second.read(B::name).map_err(de::Error::custom)?;
        Ok(Self { first, second, columns })
    }
}
