//! Feasible places.

use std::collections::BinaryHeap;

use fastrand::Rng;

use locbb_core::placement::Placement;
use locbb_core::sites::Rows;
use locbb_core::spaces::{Coordinates, Outline};

use super::{Geometry, Index, OVERHEAD};
use crate::meter::Meter;

/// A cell that may hold a feasible place.
struct Leaf {
    cell: Vec<f64>,
    anchor: Option<Coordinates>,
    discs: Option<Vec<u32>>,
}

impl Geometry<'_> {
    /// About `count` feasible places: demand points, and one for each cell of a subdivision that
    /// is finest where the demand is densest. Covered cells drop out, so pockets are found however
    /// small they are, and repairs put places on the arcs and in the corners of each.
    pub fn sample(&self, count: usize, rng: &mut Rng, meter: &Meter) -> Vec<Coordinates> {
        let (n, sites) = (self.terms.weights.len(), &self.terms.demand.sites);
        let rows = rng.choose_multiple(0..n, n.min(count / 2));
        let mut places = self.anchors(count - rows.len(), meter);
        places.extend(rows.iter().map(|&row| sites.location(row).into()));
        rng.shuffle(&mut places);
        let repaired = places.iter().filter_map(|place| self.repaired(place, meter)).enumerate();
        repaired.take_while(|(i, _)| *i == 0 || !meter.halted()).map(|found| found.1).collect()
    }

    fn anchors(&self, count: usize, meter: &Meter) -> Vec<Coordinates> {
        let (space, rules) = (&self.placement.space, &self.placement.rules);
        let (mut leaves, mut queue) = (Vec::<Leaf>::new(), BinaryHeap::new());
        let (mut cells, mut discs) = (vec![space.root()], None::<Vec<u32>>);
        loop {
            for mut cell in cells {
                let (urgency, leaf) = match space.outline(&mut cell) {
                    Outline::Empty => continue,
                    Outline::Unknown => (f64::INFINITY, Leaf { cell, anchor: None, discs: None }),
                    Outline::Known(mut shape) => {
                        let Some(near) = rules.screen(&mut shape, discs.as_deref()) else {
                            continue;
                        };
                        let urgency =
                            shape.size / self.sparseness(&shape.anchor, meter).max(1e-300);
                        (
                            urgency,
                            Leaf { cell, anchor: Some(shape.anchor), discs: Some(near.discs) },
                        )
                    }
                };
                // The bits of numbers that are not negative sort as the numbers do.
                queue.push((urgency.to_bits(), leaves.len()));
                leaves.push(leaf);
            }
            let wanted = queue.len() < count && leaves.len() < 16 * count && !meter.halted();
            let Some(&(_, at)) = queue.peek().filter(|(urgency, _)| wanted && *urgency > 0) else {
                break;
            };
            queue.pop();
            let (mut first, mut second) = (leaves[at].cell.clone(), leaves[at].cell.clone());
            space.split(&mut first, &mut second);
            (cells, discs) = (vec![first, second], leaves[at].discs.take());
        }
        queue.into_sorted_vec().into_iter().filter_map(|(_, at)| leaves[at].anchor.take()).collect()
    }

    /// The radius of a small ball around `location` that holds a whole block.
    fn sparseness(&self, location: &[f64], meter: &Meter) -> f64 {
        let blocks = &self.index.demand;
        let away = self.distances(location, Rows::List(&blocks.centres), meter);
        let radii = away.iter().zip(&blocks.radii).map(|(away, radius)| away + radius);
        radii.fold(f64::MAX, f64::min) + 1e-3 * blocks.diameter
    }

    /// A place near `location` where one facility may stand, if local steps find one.
    pub(super) fn repaired(&self, location: &[f64], meter: &Meter) -> Option<Coordinates> {
        let Placement { rules, space, .. } = self.placement;
        let Index { protected, danger, .. } = self.index;
        let near = |location: &[f64]| match &rules.clearance {
            Some(clearance) => protected.near(&*clearance.sites, location, danger, meter),
            None => Vec::new(),
        };
        let (mut location, mut discs) = (Coordinates::from_slice(location), near(location));
        // A repair minds only the discs near its start, so it goes on if it ends near others.
        for _ in 0..4 {
            meter.add(OVERHEAD + 30 * discs.len());
            if !rules.repair_among(&**space, &mut location, Some(&discs)) {
                break;
            }
            let before = std::mem::replace(&mut discs, near(&location));
            if discs == before {
                self.placement.snap(&mut location);
                return Some(location);
            }
        }
        None
    }
}
