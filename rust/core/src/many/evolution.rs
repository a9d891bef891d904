//! A population of local optima, whose members trade the parts that they have got right.

use std::rc::Rc;

use fastrand::Rng;

use super::blocks::{Ceilings, greatest};
use super::layout::Layout;
use super::{Column, Scene};
use crate::sites::Rows;
use crate::spaces::Coordinates;

/// The state of one run.
struct Evolution<'a> {
    scene: &'a Scene<'a>,
    ceilings: Ceilings,
    table: Vec<Rc<Column>>,
    members: Vec<Layout>,
    size: usize,
}

impl Scene<'_> {
    /// Breeds `size` choices from the feasible `founders` and from `pool`, until `patience`
    /// children in a row are no better than the best. Returns them best first.
    ///
    /// Costs are cut off at ceilings, so the values are low for a choice that abandons a point.
    /// The ceilings allow for every founder, so a second run from the results corrects that.
    pub fn evolve(
        &self,
        founders: &[Vec<Coordinates>],
        pool: &[Coordinates],
        (size, patience): (usize, usize),
        rng: &mut Rng,
    ) -> Vec<Vec<Coordinates>> {
        let Some(first) = founders.first() else { return Vec::new() };
        let mut costs = self.survey(first).far;
        for survey in founders[1..].iter().map(|founder| self.survey(founder)) {
            for ((cost, paid), far) in costs.iter_mut().zip(survey.first).zip(survey.far) {
                *cost = if paid >= *cost { far } else { *cost };
            }
        }
        let ceilings = self.ceilings(costs);
        let table = self.table(pool, &ceilings).into_iter().map(Rc::new).collect();
        let mut run = Evolution { scene: self, ceilings, table, members: Vec::new(), size };
        for founder in founders {
            run.raise(self.layout(founder, &run.ceilings));
        }
        for _ in run.members.len()..size {
            if let Some(stranger) = (!self.meter.spent()).then(|| self.scatter(pool, rng)).flatten()
            {
                run.raise(self.layout(&stranger, &run.ceilings));
            }
        }
        let mut barren = 0;
        while barren < patience && !self.meter.spent() {
            let child = run.child(rng);
            barren = if run.raise(child) { 0 } else { barren + 1 };
        }
        run.members.iter().map(Layout::locations).collect()
    }
}

impl Evolution<'_> {
    /// Takes one parent's facilities around a random point, and the other's elsewhere. Sometimes
    /// one facility also jumps to a random candidate.
    fn child(&self, rng: &mut Rng) -> Layout {
        let (scene, count) = (self.scene, self.members.len());
        let mother = &self.members[rng.usize(..count).min(rng.usize(..count))];
        let father = &self.members[rng.usize(..count)];
        let (p, site) = (mother.columns.len(), [rng.u32(..scene.count() as u32)]);
        let nearest_first = |parent: &Layout| {
            let away =
                |j: usize| scene.distances(&parent.columns[j].location, Rows::List(&site))[0];
            let mut order: Vec<(f64, usize)> = (0..p).map(|j| (away(j), j)).collect();
            order.sort_by(|a, b| a.0.total_cmp(&b.0));
            order.into_iter().map(|(_, j)| j)
        };
        let inherited =
            nearest_first(mother).zip(nearest_first(father)).take(rng.usize(1..=p.div_ceil(2)));
        let mut changes: Vec<_> = inherited.map(|(old, new)| (old, &father.columns[new])).collect();
        let same = changes.iter().all(|(old, new)| Rc::ptr_eq(&mother.columns[*old], new));
        if !self.table.is_empty() && (same || rng.u8(..4) == 0) {
            changes.push((rng.usize(..p), &self.table[rng.usize(..self.table.len())]));
        }
        let mut child = mother.clone();
        changes.iter().for_each(|&(old, new)| child.put(old, new.clone()));
        let crowded = |child: &Layout, j: usize| {
            scene.clashes(child, &child.columns[j].location).any(|other| other != j)
        };
        while let Some(at) = changes.iter().position(|&(j, _)| crowded(&child, j)) {
            let (j, _) = changes.swap_remove(at);
            child.put(j, mother.columns[j].clone());
        }
        scene.allocate(&mut child, &self.ceilings);
        child
    }

    /// Improves `layout` and admits it if it deserves a place. True if it is the best so far.
    fn raise(&mut self, mut layout: Layout) -> bool {
        let (scene, ceilings) = (self.scene, &self.ceilings);
        let value = |rank: usize| self.members.get(rank).map_or(f64::INFINITY, |m| m.value);
        let (best, worst) = (value(0), value(self.size - 1));
        scene.settle(&mut layout, ceilings, worst);
        while scene.swap(&mut layout, &self.table, ceilings) {
            scene.settle(&mut layout, ceilings, worst);
        }
        let noise = 4.0 * layout.columns.len() as f64 * scene.enough;
        let known = self.members.iter().any(|member| (member.value - layout.value).abs() <= noise);
        if !self.members.is_empty() && (known || !(layout.value < worst)) {
            return false;
        }
        if layout.value < value(self.size / 3) {
            scene.transfer(&mut layout, ceilings);
        }
        let record = layout.value < best - noise;
        self.admit(layout);
        record
    }

    /// A newcomer that is much like one member competes with it, which keeps the rest diverse.
    fn admit(&mut self, layout: Layout) {
        let difference = |member: &Layout| {
            let pairs = member.services.iter().zip(&layout.services);
            pairs.map(|(a, b)| (a.first - b.first).abs()).sum::<f64>()
        };
        let differences: Vec<f64> = self.members.iter().map(difference).collect();
        let (twin, closeness) = greatest(differences.iter().map(|difference| -difference));
        let mean = differences.iter().sum::<f64>() / differences.len() as f64;
        if -closeness < 0.25 * mean {
            if self.members[twin].value <= layout.value {
                return;
            }
            self.members.remove(twin);
        }
        let rank = self.members.partition_point(|member| member.value <= layout.value);
        self.members.insert(rank, layout);
        self.members.truncate(self.size);
    }
}
