//! All the sets of points that one facility can serve within a limit on w·d.
//!
//! If p of these sets cannot cover the points, no p facilities keep them all within the limit.

use std::collections::VecDeque;

use super::Scene;
use crate::rounding::OPERATION;
use crate::sites::{Envelope, Rows};
use crate::spaces::{Coordinates, Outline, Shape};

/// Some points, as ascending indices into those that were asked about.
pub struct Cover {
    pub members: Vec<u32>,
    /// A feasible place that serves them all. Without one, they may not be a cover at all.
    pub location: Option<Coordinates>,
}

/// The covers so far, none of which lies within an earlier one.
struct Family {
    covers: Vec<Cover>,
    bits: Vec<Vec<u64>>,
    /// For each point, the covers that have it.
    of_point: Vec<Vec<u32>>,
}

impl Family {
    /// The latest cover, other than `except`, that has all of `members`, which are some.
    fn holder(&self, members: &[u32], except: usize) -> Option<usize> {
        let shortest =
            members.iter().map(|&i| &self.of_point[i as usize]).min_by_key(|l| l.len())?;
        let has = |at: usize, i: u32| self.bits[at][i as usize / 64] >> (i % 64) & 1 == 1;
        let others = shortest.iter().rev().map(|&at| at as usize);
        others.filter(|&at| at != except).find(|&at| members.iter().all(|&i| has(at, i)))
    }

    fn holds(&self, members: &[u32]) -> bool {
        members.is_empty() || self.holder(members, usize::MAX).is_some()
    }

    fn offer(&mut self, members: Vec<u32>, location: Option<Coordinates>) {
        if self.holds(&members) {
            return;
        }
        let mut bits = vec![0; self.of_point.len().div_ceil(64)];
        for &i in &members {
            bits[i as usize / 64] |= 1 << (i % 64);
            self.of_point[i as usize].push(self.covers.len() as u32);
        }
        self.bits.push(bits);
        self.covers.push(Cover { members, location });
    }

    /// Those that lie in no other, or in none that has a location while they have one.
    fn maximal(self) -> Vec<Cover> {
        let needed = |(at, cover): (usize, &Cover)| {
            let holder = self.holder(&cover.members, at).map(|other| &self.covers[other]);
            holder.is_none_or(|other| other.location.is_none() && cover.location.is_some())
        };
        let needed: Vec<bool> = self.covers.iter().enumerate().map(needed).collect();
        self.covers.into_iter().zip(needed).filter(|x| x.1).map(|x| x.0).collect()
    }
}

/// A cell, the points that it may serve, and the protected discs that may reach into it.
type Task = (Vec<f64>, Vec<u32>, Option<Vec<u32>>);

/// With more doubtful points than this, a cell is split rather than searched for a pair.
const FEW: usize = 4;

impl Scene<'_> {
    /// Covers of `rows` such that whatever a feasible place serves within `limit` lies in one.
    ///
    /// A cell is split until all that it may serve lies in a known cover. What is left when cells
    /// are too small or the meter is spent becomes a cover without a location, so none is missed.
    pub fn covers(&self, rows: &[u32], limit: f64) -> Vec<Cover> {
        let (space, rules) = (&self.placement.space, &self.placement.rules);
        let radius = |&row: &u32| limit / self.terms.weights[row as usize] * (1.0 + OPERATION);
        let radii: Vec<f64> = rows.iter().map(radius).collect();
        let of_point = vec![Vec::new(); rows.len()];
        let mut family = Family { covers: Vec::new(), bits: Vec::new(), of_point };
        let mut doubtful: Vec<Vec<u32>> = Vec::new();
        let mut tasks =
            VecDeque::<Task>::from([(space.root(), (0..rows.len() as _).collect(), None)]);
        while let Some((mut cell, mut alive, mut discs)) = tasks.pop_front() {
            self.meter.add(512 + 16 * alive.len() + 8 * discs.as_ref().map_or(0, Vec::len));
            let mut size = f64::INFINITY;
            match space.outline(&mut cell) {
                Outline::Empty => continue,
                Outline::Unknown => {}
                Outline::Known(mut shape) => {
                    let Some(near) = rules.screen(&mut shape, discs.as_deref()) else { continue };
                    let [possible, served, unsure] = self.sort_out(&shape, rows, &radii, &alive);
                    let novel = !near.anchor_blocked && !family.holds(&served);
                    if let Some(place) = novel.then(|| self.repaired(&shape.anchor)).flatten() {
                        let away = self.distances(&place, Rows::List(rows));
                        let served = (0..rows.len()).filter(|&i| away[i] <= radii[i]);
                        family.offer(served.map(|i| i as u32).collect(), Some(place));
                    }
                    if family.holds(&possible) {
                        continue;
                    }
                    (alive, discs, size) = (possible, Some(near.discs), shape.size);
                    if let Some(pair) = self.apart(rows, &radii, &unsure) {
                        for dropped in pair {
                            let rest = alive.iter().copied().filter(|&i| i != dropped).collect();
                            tasks.push_back((cell.clone(), rest, discs.clone()));
                        }
                        continue;
                    }
                }
            }
            if size == 0.0 || self.meter.spent() {
                doubtful.push(alive);
                continue;
            }
            let mut other = cell.clone();
            space.split(&mut cell, &mut other);
            tasks.extend([(cell, alive.clone(), discs.clone()), (other, alive, discs)]);
        }
        doubtful.into_iter().for_each(|members| family.offer(members, None));
        family.maximal()
    }

    /// Those of `alive` that `shape` may serve, that its anchor does, and that it may or may not.
    fn sort_out(&self, shape: &Shape, rows: &[u32], radii: &[f64], alive: &[u32]) -> [Vec<u32>; 3] {
        let sites = &self.terms.demand.sites;
        let (embedded, mut d) = (sites.embed(shape), Envelope::scratch(shape.vertex_count()));
        let listed: Vec<u32> = alive.iter().map(|&i| rows[i as usize]).collect();
        let (mut lists, mut alive) = (<[Vec<u32>; 3]>::default(), alive.iter());
        for some in Rows::List(&listed).chunks() {
            sites.envelope(&embedded, some.clone(), &mut d);
            for (at, &i) in (0..some.len()).zip(&mut alive) {
                let radius = radii[i as usize];
                let possible = !(d.lo[at] > radius);
                let tests = [possible, d.anchor[at] <= radius, possible && d.hi[at] > radius];
                lists.iter_mut().zip(tests).filter(|x| x.1).for_each(|(list, _)| list.push(i));
            }
        }
        lists
    }

    /// Two of a few points that are too far apart for one facility. Cells alone would take long to
    /// tell, along a side of two balls that nearly touch.
    fn apart(&self, rows: &[u32], radii: &[f64], points: &[u32]) -> Option<[u32; 2]> {
        let points = if points.len() <= FEW { points } else { &[] };
        let listed: Vec<u32> = points.iter().map(|&i| rows[i as usize]).collect();
        (1..points.len()).find_map(|a| {
            let site = self.terms.demand.sites.location(listed[a] as usize);
            let away = self.distances(&site, Rows::List(&listed[..a]));
            let radius = |at: usize| radii[points[at] as usize] + self.terms.demand.blur;
            (0..a).find(|&b| away[b] > radius(a) + radius(b)).map(|b| [points[a], points[b]])
        })
    }
}
