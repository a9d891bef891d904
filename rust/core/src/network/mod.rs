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
use crate::placement::{Placement, Rules, Service};
use crate::problem::Objective;
use crate::simd::Level;
pub use atlas::Atlas;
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

/// A graph and its demand points. At least one edge has a stretch.
#[derive(Clone, Debug)]
pub struct Network {
    pub nodes: usize,
    pub edges: Vec<Edge>,
    /// How far the ends of the stretches may lie from the true ones.
    pub slack: f64,
    /// The node of each demand point; one at least.
    pub sites: Vec<u32>,
    /// About the largest distance between demand points.
    pub diameter: f64,
    pub level: Level,
}

/// What is asked on a network. One [`Atlas`] serves any number of questions.
#[derive(Clone, Debug)]
pub struct Question<'a> {
    /// One a site.
    pub weights: &'a [f64],
    pub objective: Objective,
    pub p: usize,
    /// Each site's distance to the nearest facility that already stands; +∞ if it reaches none.
    pub existing: Option<&'a [f64]>,
    /// The components that must each hold a new facility.
    pub needy: Vec<u32>,
    /// Unless empty, the distance within which each site needs a new facility.
    pub limits: &'a [f64],
    /// How far locations may miss the limits.
    pub leeway: f64,
}

impl Question<'_> {
    /// The search model.
    pub fn placement(&self, atlas: &Arc<Atlas>) -> Placement {
        let Network { diameter, slack, level, .. } = atlas.network;
        let finite = self.existing.into_iter().flatten().filter(|d| d.is_finite());
        let demand = Demand {
            sites: Box::new(Segments(atlas.clone())),
            dimension: 2,
            existing: self.existing.map(<[f64]>::to_vec),
            blur: atlas.error * finite.fold(diameter, |most, &d| d.max(most)) * 2.0 + slack,
            level,
        };
        let mut bound = self.objective.bound(demand, self.weights.to_vec());
        if !self.needy.is_empty() {
            bound = Box::new(Reaching { bound, atlas: atlas.clone(), needy: self.needy.clone() });
        }
        let service = Service::new(self.limits, || Box::new(Segments(atlas.clone())));
        Placement {
            space: Box::new(Segments(atlas.clone())),
            bound,
            rules: Rules { service, leeway: self.leeway, ..Rules::default() },
            p: self.p,
            origin: vec![0.0; 2],
            span: diameter,
            visited: None,
        }
    }
}
