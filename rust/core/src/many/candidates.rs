//! Places worth trying, and a first choice among them.

use std::collections::BinaryHeap;

use fastrand::Rng;

use super::Scene;
use super::blocks::greatest;
use crate::sites::Rows;
use crate::spaces::{Coordinates, Outline};

/// A cell that may hold a feasible place.
struct Leaf {
    cell: Vec<f64>,
    anchor: Option<Coordinates>,
    discs: Option<Vec<u32>>,
}

impl Scene<'_> {
    /// About `count` feasible places: demand points, and one for each cell of a subdivision that
    /// is finest where the demand is densest. Covered cells drop out, so pockets are found however
    /// small they are, and repairs put places on the arcs and in the corners of each.
    pub fn candidates(&self, count: usize, rng: &mut Rng) -> Vec<Coordinates> {
        let sites = rng.choose_multiple(0..self.count(), self.count().min(count / 2));
        let mut places = self.anchors(count - sites.len());
        places.extend(sites.iter().map(|&row| self.terms.demand.sites.location(row).into()));
        rng.shuffle(&mut places);
        let repaired = places.iter().filter_map(|place| self.repaired(place));
        repaired
            .enumerate()
            .take_while(|(i, _)| *i == 0 || !self.meter.spent())
            .map(|x| x.1)
            .collect()
    }

    fn anchors(&self, count: usize) -> Vec<Coordinates> {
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
                        let urgency = shape.size / self.sparseness(&shape.anchor).max(1e-300);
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
            let wanted = queue.len() < count && leaves.len() < 16 * count && !self.meter.spent();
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

    /// A random choice, which may fail to find room for all. Each facility goes to a point that
    /// is drawn in proportion to what it could save (Arthur and Vassilvitskii, 2007).
    pub fn scatter(&self, pool: &[Coordinates], rng: &mut Rng) -> Option<Vec<Coordinates>> {
        let all = || Rows::all(self.count());
        let least = self.all_costs(vec![1e-9 * self.blocks.diameter; self.count()]);
        let (mut nearest, mut chosen) = (self.served(), Vec::<Coordinates>::new());
        while chosen.len() < self.placement.p {
            let fits = |place: &&Coordinates| chosen.iter().all(|other| !self.clash(place, other));
            let site = (!self.meter.halted()).then(|| {
                let horizon = 1e6 * self.blocks.diameter;
                let costs = self.all_costs(nearest.iter().map(|d| d.min(horizon)).collect());
                let savings: Vec<f64> = costs.iter().zip(&least).map(|(a, b)| a - b).collect();
                self.terms.demand.sites.location(draw(&savings, rng))
            });
            let wished = site.as_ref().filter(|_| self.roam).and_then(|site| self.repaired(site));
            let turn = rng.usize(..pool.len().max(1));
            let others = pool[turn..].iter().chain(&pool[..turn]);
            let place = wished.iter().chain(others).find(fits)?.clone();
            if site.is_some() {
                let away = self.distances(&place, all());
                nearest.iter_mut().zip(away).for_each(|(nearest, d)| *nearest = nearest.min(d));
            }
            chosen.push(place);
        }
        Some(chosen)
    }
}

/// An index, in proportion to its share.
fn draw(shares: &[f64], rng: &mut Rng) -> usize {
    let mut left = rng.f64() * shares.iter().sum::<f64>();
    let reached = shares.iter().position(|share| {
        left -= share;
        left < 0.0
    });
    reached.unwrap_or_else(|| greatest(shares.iter().copied()).0)
}
