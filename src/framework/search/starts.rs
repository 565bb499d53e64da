//! The first runs of a search, each from a partition of its own.

use rayon::prelude::*;

use super::Search;
use super::candidate::{Candidate, Origin};
use crate::density::Density;
use crate::em::Mixture;
use crate::error::Result;
use crate::init::{
    self, Initialiser, Labels, Numbering, Random, Segmentation, Start, random_stream,
};

/// Lloyd's iterations of a k-means start; EM does the rest.
const K_MEANS_ITERATIONS: usize = 20;
/// Mixture starts take turns to begin at bare seeds, which vary most, and at settled ones.
const SEEDING_ITERATIONS: [usize; 2] = [0, 5];
/// The best few ways to resize a neighbour's partition are each a start.
const STARTS_A_NEIGHBOUR: usize = 3;

/// The random streams of the user's starts begin here, clear of the built-in ones.
const OWN_STREAMS: u64 = 1 << 32;

/// Each further start cuts a quarter of K more segments, so that a kind may return, up to 4K.
fn n_segments(k: usize, earlier_starts: usize) -> usize {
    (k + earlier_starts * k.div_ceil(4)).min(4 * k)
}

impl<D: Density> Search<'_, D> {
    pub(super) fn starts(&self) -> Vec<Candidate<D::Component>> {
        let (settings, k, kinds) = (self.settings, self.problem.n_clusters(), self.kinds());
        let cuts_segments = kinds.contains(&Start::Segments) && k > 1;
        let segmentation = cuts_segments.then(|| Segmentation::new(&self.standardised, k));
        let start = |(index, &kind): (usize, &Start)| {
            let earlier = kinds[..index].iter().filter(|&&other| other == kind).count();
            let random = &mut random_stream(settings.seed, index as u64);
            let labels = self.partition(kind, earlier, segmentation.as_ref(), random);
            self.candidate(Origin::Start(kind.name()), labels, Numbering::ByTime)
        };
        let mut candidates: Vec<_> =
            kinds.par_iter().enumerate().with_max_len(1).map(start).collect();

        candidates.par_extend(
            settings
                .initialisers
                .par_iter()
                .enumerate()
                .map(|(index, own)| self.own_start(index, own.as_ref())),
        );

        let takes_turns = kinds.len() > 1 && settings.init.is_none();
        if takes_turns && self.in_time() && settings.constrains_proportions() {
            let even = init::blocks(&self.standardised, k, None);
            let labels = init::regularised_labels(self.problem, &self.standardised, &even);
            candidates.push(self.candidate(Origin::Prior, labels, Numbering::Given));
        }
        candidates
    }

    /// Starts made by merging or splitting the clusters of a fit at another K.
    pub(super) fn starts_from(&self, neighbour: &Mixture<'_, D>) -> Vec<Candidate<D::Component>> {
        let groups = self.groups(&neighbour.labels(self.problem.data), neighbour.components.len());
        let resized = |rank| {
            let labels =
                groups.clone().resized(self.problem.n_clusters(), rank, self.settings.seed);
            self.candidate(Origin::Neighbour, Ok(labels), Numbering::ByTime)
        };
        (0..STARTS_A_NEIGHBOUR).into_par_iter().map(resized).collect()
    }

    fn own_start(&self, index: usize, start: &dyn Initialiser) -> Candidate<D::Component> {
        let (data, k) = (self.problem.data, self.problem.n_clusters());
        let random = &mut random_stream(self.settings.seed, OWN_STREAMS + index as u64);
        let labels = start.partition(data, k, random).and_then(|labels| {
            init::check_partition(&labels, data.n_rows(), k)?;
            Ok(labels)
        });
        self.candidate(Origin::Start(start.name()), labels, Numbering::ByTime)
    }

    /// The kind of each built-in start.
    fn kinds(&self) -> Vec<Start> {
        use Start::{Blocks, KMeans, Mixture, Segments};
        let cycle: &[Start] = match &self.settings.init {
            Some(kind) => std::slice::from_ref(kind),
            None if self.in_time() => &[Segments, Mixture, Blocks, KMeans, Segments, Mixture],
            None if self.problem.data.times().is_some() => &[KMeans, Mixture, Segments, Mixture],
            None => &[KMeans, Mixture],
        };
        let wanted = self.settings.n_starts();
        let count = if self.problem.n_clusters() == 1 { wanted.min(1) } else { wanted };
        cycle.iter().copied().cycle().take(count).collect()
    }

    /// The partition of a start that follows `earlier` ones of its kind.
    fn partition(
        &self,
        kind: Start,
        earlier: usize,
        segmentation: Option<&Segmentation>,
        random: &mut Random,
    ) -> Result<Labels> {
        let (rows, k) = (&self.standardised, self.problem.n_clusters());
        match (kind, segmentation) {
            (Start::Segments, Some(segmentation)) => {
                let count = n_segments(k, earlier);
                let segments = segmentation.labels(rows, count);
                Ok(self.groups(&segments, count).resized(k, 0, self.settings.seed))
            }
            (Start::KMeans, _) => Ok(init::k_means(&rows.z, k, K_MEANS_ITERATIONS, random).0),
            (Start::Mixture, _) => {
                let iterations = SEEDING_ITERATIONS[earlier % SEEDING_ITERATIONS.len()];
                let (seeded, _) = init::k_means(&rows.z, k, iterations, random);
                init::mixture_labels(self.problem, rows, seeded)
            }
            _ => Ok(init::blocks(rows, k, (earlier > 0).then_some(random))),
        }
    }
}
