//! The rule that some components must each hold a facility, for objectives that have no value
//! while a point is out of reach.

use std::sync::Arc;

use smallvec::smallvec;

use super::atlas::Atlas;
use crate::bounds::{Bound, Context, Relaxation, Terms, anchors, corner_count};
use crate::spaces::Shape;

/// `bound` where the rule is met, and +∞ elsewhere.
pub struct Reaching {
    pub bound: Box<dyn Bound>,
    pub atlas: Arc<Atlas>,
    pub needy: Vec<u32>,
}

impl Reaching {
    fn reaches(&self, locations: &[f64]) -> bool {
        let edges =
            || locations.iter().step_by(2).map(|&edge| &self.atlas.network.edges[edge as usize]);
        self.needy.iter().all(|&needy| edges().any(|edge| edge.component == needy))
    }
}

impl Bound for Reaching {
    /// A cell that has a shape lies in one component, so its anchor speaks for all of it.
    fn relax(&self, cells: &[&Shape], context: &Context) -> Relaxation {
        if self.reaches(&anchors(cells)) {
            return self.bound.relax(cells, context);
        }
        let (table, floor) = (smallvec![f64::INFINITY; corner_count(cells)], f64::INFINITY);
        Relaxation {
            table,
            floor,
            value: f64::INFINITY,
            noise: 0.0,
            errors: Default::default(),
            memo: None,
        }
    }

    fn value(&self, locations: &[f64]) -> f64 {
        if self.reaches(locations) { self.bound.value(locations) } else { f64::INFINITY }
    }

    fn count(&self) -> usize {
        self.bound.count()
    }

    fn nearest_site(&self, location: &[f64]) -> Vec<f64> {
        self.bound.nearest_site(location)
    }

    fn kinked(&self) -> bool {
        self.bound.kinked()
    }

    fn jumps(&self) -> bool {
        self.bound.jumps()
    }

    fn terms(&self) -> Option<Terms<'_>> {
        self.bound.terms()
    }
}
