//! All the sets of points that one facility can serve within a radius of each.
//!
//! If p of these sets cannot cover the points, no p facilities keep them all within reach.

use std::cmp::Reverse;
use std::collections::VecDeque;

use locbb_core::rounding::OPERATION;
use locbb_core::sites::{Envelope, Rows};
use locbb_core::spaces::{Outline, Shape};

use super::Geometry;
use crate::meter::Meter;
use crate::sources::family::{Cover, Family};

/// A cell, the points that it may serve, and the protected discs that may reach into it.
type Task = (Vec<f64>, Vec<u32>, Option<Vec<u32>>);

/// With more doubtful points than this, a cell is split rather than searched for a pair.
const FEW: usize = 4;

/// Threads share so many cells.
const PARTS: usize = 16;

impl Geometry<'_> {
    /// Covers of `rows` such that whatever a feasible place reaches within their `radii` lies in one.
    ///
    /// A cell is split until all that it may serve lies in a known cover. What is left when cells
    /// are too small or the `budget` is spent becomes a doubtful cover, so none is missed. It is
    /// `None` if the meter is halted.
    pub fn covers(
        &self,
        (rows, radii): (&[u32], &[f64]),
        budget: u64,
        meter: &Meter,
    ) -> Option<Vec<Cover>> {
        let radii: Vec<f64> = radii.iter().map(|radius| radius * (1.0 + OPERATION)).collect();
        let explore = |task: &Task, budget: u64, most: usize| {
            meter.apart(|own| self.explore(task.clone(), (rows, &radii), (budget, most), own))
        };
        let root = (self.placement.space.root(), (0..rows.len() as _).collect(), None);
        let (mut covers, parts) =
            explore(&root, budget, if rows.len() < 100 { !0 } else { PARTS })?;
        for part in meter.map(&parts, 1_000_000, |part| explore(part, budget / 4, !0)) {
            covers.extend(part?.0);
        }
        covers.sort_by_key(|cover| (!cover.sure, Reverse(cover.members.len())));
        let mut family = Family::new(rows.len());
        for cover in covers {
            (!meter.halted()).then(|| family.offer(cover, meter))?;
        }
        Some(family.covers)
    }

    /// The covers below `task`, and the tasks that are left once there are `most`.
    fn explore(
        &self,
        task: Task,
        (rows, radii): (&[u32], &[f64]),
        (budget, most): (u64, usize),
        meter: &Meter,
    ) -> Option<(Vec<Cover>, Vec<Task>)> {
        let (space, rules) = (&self.placement.space, &self.placement.rules);
        let (mut family, mut doubtful) = (Family::new(rows.len()), Vec::new());
        let mut tasks = VecDeque::from([task]);
        while let Some((mut cell, mut alive, mut discs)) =
            (tasks.len() < most).then(|| tasks.pop_front()).flatten()
        {
            if meter.halted() {
                return None;
            }
            meter.add(512 + 16 * alive.len() + 8 * discs.as_ref().map_or(0, Vec::len));
            let mut size = f64::INFINITY;
            match space.outline(&mut cell) {
                Outline::Empty => continue,
                Outline::Unknown => {}
                Outline::Known(mut shape) => {
                    let Some(near) = rules.screen(&mut shape, discs.as_deref()) else { continue };
                    let [possible, served, unsure] = self.sort_out(&shape, rows, radii, &alive);
                    let novel = !near.anchor_blocked && !family.holds(&served, meter);
                    if let Some(place) =
                        novel.then(|| self.repaired(&shape.anchor, meter)).flatten()
                    {
                        let away = self.distances(&place, Rows::List(rows), meter);
                        let served = (0..rows.len()).filter(|&i| away[i] <= radii[i]);
                        let members = served.map(|i| i as u32).collect();
                        family.offer(Cover { members, place, sure: true }, meter);
                    }
                    if family.holds(&possible, meter) {
                        continue;
                    }
                    (alive, discs, size) = (possible, Some(near.discs), shape.size);
                    if let Some(pair) = self.apart(rows, radii, &unsure, meter) {
                        for dropped in pair {
                            let rest = alive.iter().copied().filter(|&i| i != dropped).collect();
                            tasks.push_back((cell.clone(), rest, discs.clone()));
                        }
                        continue;
                    }
                }
            }
            if size == 0.0 || meter.work() >= budget {
                doubtful.push(alive);
                continue;
            }
            let mut other = cell.clone();
            space.split(&mut cell, &mut other);
            tasks.extend([(cell, alive.clone(), discs.clone()), (other, alive, discs)]);
        }
        let doubt = |members: Vec<u32>| {
            let place = self.terms.demand.sites.location(rows[*members.first()? as usize] as usize);
            Some(Cover { members, place: place.into(), sure: false })
        };
        family.covers.extend(doubtful.into_iter().filter_map(doubt));
        Some((family.covers, tasks.into()))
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
    fn apart(
        &self,
        rows: &[u32],
        radii: &[f64],
        points: &[u32],
        meter: &Meter,
    ) -> Option<[u32; 2]> {
        let points = if points.len() <= FEW { points } else { &[] };
        let listed: Vec<u32> = points.iter().map(|&i| rows[i as usize]).collect();
        (1..points.len()).find_map(|a| {
            let site = self.terms.demand.sites.location(listed[a] as usize);
            let away = self.distances(&site, Rows::List(&listed[..a]), meter);
            let radius = |at: usize| radii[points[at] as usize] + self.terms.demand.blur;
            (0..a).find(|&b| away[b] > radius(a) + radius(b)).map(|b| [points[a], points[b]])
        })
    }
}
