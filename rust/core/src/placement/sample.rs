//! Feasible places for one facility, from which heuristics can start.

use std::collections::BinaryHeap;

use super::Placement;
use crate::spaces::{Coordinates, Outline};

impl Placement {
    /// Up to twice `count` places, one after the other: one for each cell of an even subdivision,
    /// and the demand point nearest to it. Covered cells drop out, so that small pockets are found.
    pub fn sample(&self, count: usize) -> Vec<f64> {
        let mut places = Vec::new();
        for anchor in self.even_anchors(count) {
            for mut place in [self.bound.nearest_site(&anchor), anchor.to_vec()] {
                if self.rules.repair(&*self.space, &mut place) {
                    self.snap(&mut place);
                    places.extend(place);
                }
            }
        }
        places
    }

    /// Splits the largest cell until `count` are left.
    fn even_anchors(&self, count: usize) -> Vec<Coordinates> {
        let (mut cells, mut queue) = (Vec::new(), BinaryHeap::new());
        let (mut fresh, mut discs) = (vec![self.space.root()], None::<Vec<u32>>);
        loop {
            for mut cell in fresh {
                let part = self.examine(&mut cell, discs.as_deref());
                let (size, anchor, near) = match part.outline {
                    Outline::Empty => continue,
                    Outline::Unknown => (f64::INFINITY, None, None),
                    Outline::Known(shape) => {
                        (shape.size, Some(shape.anchor), Some(part.screening.discs))
                    }
                };
                // The bits of numbers that are not negative sort as the numbers do.
                queue.push((size.to_bits(), cells.len()));
                cells.push((cell, anchor, near));
            }
            let wanted = queue.len() < count && cells.len() < 64 * count;
            let Some(&(_, at)) = queue.peek().filter(|(size, _)| wanted && *size > 0) else {
                break;
            };
            queue.pop();
            let (mut first, mut second) = (cells[at].0.clone(), cells[at].0.clone());
            self.space.split(&mut first, &mut second);
            (fresh, discs) = (vec![first, second], cells[at].2.take());
        }
        queue.into_sorted_vec().into_iter().filter_map(|(_, at)| cells[at].1.take()).collect()
    }
}
