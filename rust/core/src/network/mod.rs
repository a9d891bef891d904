//! Big Segment Small Segment (Berman, Drezner and Krass, 2011): facilities anywhere along edges.
//!
//! A location is an edge's number and the distance from its first node. [`paths`] measures from
//! every node to every demand point, [`atlas`] sorts the edges into groups, and [`segments`] shows
//! both to the search as a space and its sites. Objectives need nothing of their own.

mod atlas;
mod paths;
mod reach;
mod segments;

use std::sync::Arc;

use crate::bounds::Demand;
use crate::placement::{Placement, Rules};
use crate::problem::Objective;
use crate::rounding::UNIT;
use crate::simd::Level;
use atlas::Atlas;
use reach::Reaching;
use segments::Segments;

/// An undirected edge. Its two nodes may be the same.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub ends: [u32; 2],
    pub length: f64,
    /// The number of its connected component.
    pub component: u32,
    /// The offsets between which facilities may stand. Keeping away from nodes blocks an edge
    /// from its ends inward, so what is left is one interval, or nothing.
    pub stretch: Option<[f64; 2]>,
}

/// Facilities on a network. At least one edge has a stretch.
#[derive(Clone, Debug)]
pub struct Network<'a> {
    pub nodes: usize,
    pub edges: Vec<Edge>,
    /// How far the ends of the stretches may lie from the true ones.
    pub slack: f64,
    /// The node of each demand point; one at least.
    pub sites: Vec<u32>,
    pub weights: &'a [f64],
    pub objective: Objective,
    pub p: usize,
    /// Each demand point's distance to the nearest facility that already stands; +∞ if none.
    pub existing: Option<&'a [f64]>,
    /// The components that must each hold a new facility.
    pub needy: Vec<u32>,
    /// About the largest distance between demand points.
    pub diameter: f64,
    pub level: Level,
}

impl Network<'_> {
    /// The search model, unless `halt` says to stop first. It is asked on the calling thread.
    pub fn placement(&self, threads: usize, halt: &dyn Fn() -> bool) -> Option<Placement> {
        let table = paths::Table::new(self.nodes, &self.edges, &self.sites, threads, halt)?;
        let atlas = Arc::new(Atlas::new(self, table, halt)?);
        let finite = self.existing.into_iter().flatten().filter(|d| d.is_finite());
        let demand = Demand {
            sites: Box::new(Segments(atlas.clone())),
            dimension: 2,
            existing: self.existing.map(<[f64]>::to_vec),
            blur: self.error() * finite.fold(self.diameter, |most, &d| d.max(most)) + self.slack,
            level: self.level,
        };
        let mut bound = self.objective.bound(demand, self.weights.to_vec());
        if self.edges.iter().any(|edge| self.needy.iter().any(|&needy| needy != edge.component)) {
            bound = Box::new(Reaching { bound, atlas: atlas.clone(), needy: self.needy.clone() });
        }
        Some(Placement {
            space: Box::new(Segments(atlas)),
            bound,
            rules: Rules::default(),
            p: self.p,
            origin: vec![0.0; 2],
            span: self.diameter,
            visited: None,
        })
    }

    /// The error of a distance, as a share of itself.
    ///
    /// Dijkstra's method returns the rounded sum along some path, and no more than that along the
    /// shortest. Either adds fewer lengths than there are nodes, all of one sign. The rest is for
    /// the way along the last edge, and for applying this allowance.
    fn error(&self) -> f64 {
        (1.01 * self.nodes as f64 + 16.0) * UNIT
    }
}
