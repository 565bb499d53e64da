//! The posteriors that an E-step keeps for the M-step of the proportions.

use std::ops::Range;

use super::nodes::{AtNodes, NODES, Nodes, node_weights};
use super::{Mixture, Posterior, Weighted, WeightedBlock};
use crate::data::Dataset;
use crate::density::Density;
use crate::proportion::Curves;
use crate::simd::{self, BLOCK_ROWS, Column};

/// Posteriors are kept up to this size or half the features', whichever is larger.
const KEPT_BYTES: usize = 16 << 20;

/// What is kept of one block: each cluster's weights at its rows, or at its nodes, or neither.
#[derive(Clone, Default)]
pub(crate) struct Kept {
    has_room_for_rows: bool,
    rows: Vec<Column>,
    pub(super) nodes: Vec<AtNodes>,
}

impl Kept {
    /// Room for the leading blocks of `data`, so that memory need not grow with N × K.
    pub fn room(curves: &Curves<'_>, data: &Dataset) -> Vec<Self> {
        if !curves.vary() {
            return Vec::new();
        }
        let of_features = data.n_blocks() * data.n_features();
        let columns = (KEPT_BYTES / size_of::<Column>()).max(of_features / 2);
        let with_rows = columns / curves.n_clusters();
        let with_nodes = with_rows * BLOCK_ROWS / NODES;
        let of_block = |b| Self { has_room_for_rows: b < with_rows, ..Self::default() };
        (0..data.n_blocks().min(with_nodes)).map(of_block).collect()
    }

    pub(super) fn keep(&mut self, block: &Posterior<'_>) {
        self.rows.clear();
        self.nodes.clear();
        if !block.basis.is_empty() {
            self.nodes.extend(block.y.iter().map(|y| node_weights(block.basis, y)));
        } else if self.has_room_for_rows {
            self.rows.extend_from_slice(block.y);
        }
    }
}

impl<D: Density> Mixture<'_, D> {
    /// The rows and posteriors that Q₁ sums over. Posteriors that are not `kept` are worked out
    /// again on each pass.
    pub fn weighted<'a>(&'a self, data: &'a Dataset, kept: &'a [Kept]) -> impl Weighted + 'a {
        Rows { mixture: self, data, kept }
    }
}

struct Rows<'a, D: Density> {
    mixture: &'a Mixture<'a, D>,
    data: &'a Dataset,
    kept: &'a [Kept],
}

impl<D: Density> Rows<'_, D> {
    fn visit_rows(&self, b: usize, visitor: &mut dyn FnMut(WeightedBlock<'_>)) {
        let (data, layout) = (self.data, self.mixture.curves.layout);
        let t = &layout.timeline.block(data, b);
        let Some(kept) = self.kept.get(b).filter(|kept| !kept.rows.is_empty()) else {
            let weights = |b| data.block_weights(b);
            return self.mixture.visit(data, b..b + 1, &weights, &mut |block| {
                visitor(WeightedBlock { t, context: block.context, w: block.weights, y: block.y });
            });
        };
        simd::prefetch(&kept.rows);
        simd::with_scratch(layout.context.len(), |context| {
            data.context(&layout.context).block(b, context);
            visitor(WeightedBlock { t, context, w: &data.block_weights(b), y: &kept.rows });
        });
    }
}

impl<D: Density> Weighted for Rows<'_, D> {
    fn n_blocks(&self) -> usize {
        self.data.n_blocks()
    }

    fn visit(
        &self,
        curves: &Curves<'_>,
        blocks: Range<usize>,
        visitor: &mut dyn FnMut(WeightedBlock<'_>),
    ) {
        let at_nodes = |b: usize| self.kept.get(b).map_or(&[][..], |kept| &kept.nodes);
        for stretch in Nodes::stretches(blocks) {
            let has_nodes = stretch.clone().any(|b| !at_nodes(b).is_empty());
            let nodes = has_nodes.then(|| Nodes::new(curves, self.data, stretch.clone()));
            let stand_for = |b| nodes.as_ref().is_some_and(|nodes| nodes.stand_for(b));
            for b in stretch.filter(|&b| at_nodes(b).is_empty() || !stand_for(b)) {
                self.visit_rows(b, visitor);
            }
            if let Some(nodes) = nodes {
                nodes.with_weights(at_nodes, &mut *visitor);
            }
        }
    }
}
