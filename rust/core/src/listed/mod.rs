//! Facilities that stand only at listed sites, at most one at each.
//!
//! A location is one site's number. [`tree`] sorts the sites into nested groups, [`catalogue`]
//! measures from them, [`groups`] shows both to the search as a space and its distances, and
//! [`choice`] adds the rules. Objectives need nothing of their own.

mod catalogue;
mod choice;
mod groups;
mod tree;

use std::sync::Arc;

use crate::bounds::Demand;
use crate::placement::{Placement, Rules};
use crate::problem::Objective;
pub use catalogue::{Catalogue, Distances, Places};
use choice::Choice;
use groups::Groups;

/// What is asked of a list. One [`Catalogue`] serves any number of questions.
#[derive(Clone, Debug)]
pub struct Question<'a> {
    /// One a demand point.
    pub weights: &'a [f64],
    pub objective: Objective,
    pub p: usize,
    /// Each point's distance to the nearest facility that already stands; +∞ if it reaches none.
    pub existing: Option<&'a [f64]>,
    /// For each point, whether a choice is infeasible unless it reaches a facility.
    pub must_reach: &'a [bool],
    /// Unless empty, the distance within which each point needs a new facility.
    pub limits: &'a [f64],
    /// Sites that hold a facility already, from which new ones keep the separation too.
    pub taken: Vec<u32>,
    /// The least distance between two facilities. It needs sites with coordinates.
    pub separation: f64,
}

impl Question<'_> {
    /// The search model.
    pub fn placement(&self, catalogue: &Arc<Catalogue>) -> Placement {
        // A point that reaches a facility is no further from the nearest than its longest finite
        // distance. So that may stand for +∞, and bounds get finite ranges.
        let mut ceilings = vec![f64::INFINITY; self.weights.len()];
        let mut limits = self.limits.to_vec();
        limits.resize(ceilings.len(), f64::INFINITY);
        for &(row, longest) in &catalogue.gaps {
            let at = row as usize;
            let served = self.existing.map(|existing| existing[at]).filter(|d| d.is_finite());
            if self.must_reach[at] || self.weights[at] == 0.0 {
                ceilings[at] = longest.max(served.unwrap_or(0.0));
            }
            if self.must_reach[at] && served.is_none() {
                limits[at] = limits[at].min(f64::MAX);
            }
        }
        let groups = Groups { catalogue: catalogue.clone(), ceilings: ceilings.into() };
        let demand = Demand {
            sites: Box::new(groups.clone()),
            dimension: 1,
            existing: self.existing.map(<[f64]>::to_vec),
            blur: 0.0,
            level: catalogue.level,
        };
        let choice = Choice {
            bound: self.objective.bound(demand, self.weights.to_vec()),
            catalogue: catalogue.clone(),
            needy: (0..limits.len() as u32)
                .filter(|&row| limits[row as usize].is_finite())
                .collect(),
            limits,
            taken: self.taken.iter().map(|&site| catalogue.tree.leaves[site as usize]).collect(),
            separation: self.separation,
        };
        Placement {
            space: Box::new(groups),
            bound: Box::new(choice),
            rules: Rules::default(),
            p: self.p,
            origin: vec![0.0],
            span: 1.0,
            visited: None,
        }
    }
}
