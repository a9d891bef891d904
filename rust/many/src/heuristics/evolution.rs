//! A population of local optima, whose members trade the parts that they have got right.

use std::sync::Arc;

use fastrand::Rng;

use super::Search;
use super::layout::Layout;
use crate::sources::{Column, Place, greatest, table};

/// So many children are raised at once, however many threads there are.
const BROOD: usize = 4;

#[derive(Clone, Copy)]
pub struct Plan {
    /// The number of members.
    pub size: usize,
    /// It ends once so many children in a row are no better than the best, or after this work.
    pub patience: usize,
    pub budget: u64,
}

struct Evolution<'a> {
    search: &'a Search<'a>,
    table: Vec<Arc<Column>>,
    members: Vec<Layout>,
    size: usize,
}

impl Search<'_> {
    /// Breeds choices from the feasible `founders`, with swaps for places of `pool`. Returns them
    /// best first, each with its value, which is too low if a point pays its ceiling.
    pub fn evolve(
        &self,
        founders: &[Vec<Place>],
        pool: &[Place],
        plan: Plan,
        rng: &mut Rng,
    ) -> Vec<(Vec<Place>, f64)> {
        let table = table(self.source, pool, &self.ceilings, self.meter).unwrap_or_default();
        let table: Vec<_> = table.into_iter().map(Arc::new).collect();
        let each = 5 * table.iter().map(|column| column.rows.len()).sum::<usize>()
            + self.ceilings.costs.len() * if self.source.roams() { 500 } else { 20 };
        let mut run = Evolution { search: self, table, members: Vec::new(), size: plan.size };
        let raised = self.meter.map(founders, each, |founder| run.raise(self.layout(founder)));
        raised.into_iter().for_each(|layout| _ = run.welcome(layout));
        let mut barren = 0;
        while barren < plan.patience && self.meter.work() < plan.budget && !self.meter.halted() {
            let seeds = [(); BROOD].map(|()| rng.u64(..));
            let child = |&seed: &u64| run.raise(run.child(&mut Rng::with_seed(seed)));
            for child in self.meter.map(&seeds, each, child) {
                barren = if run.welcome(child) { 0 } else { barren + 1 };
            }
        }
        run.members.iter().map(|member| (member.places(), member.value)).collect()
    }
}

impl Evolution<'_> {
    /// Takes one parent's facilities around a random point, and the other's elsewhere. Sometimes
    /// one facility also jumps to a random place of the pool.
    fn child(&self, rng: &mut Rng) -> Layout {
        let (search, count) = (self.search, self.members.len());
        let mother = &self.members[rng.usize(..count).min(rng.usize(..count))];
        let father = &self.members[rng.usize(..count)];
        let (p, point) = (mother.columns.len(), [rng.u32(..mother.services.len() as u32)]);
        if p == 0 {
            return father.clone();
        }
        let nearest_first = |parent: &Layout| {
            let cost = |j: usize| {
                search.source.costs(&parent.columns[j].place, Some(&point), search.meter)[0]
            };
            let mut order: Vec<(f64, usize)> =
                (0..parent.columns.len()).map(|j| (cost(j), j)).collect();
            order.sort_by(|a, b| a.0.total_cmp(&b.0));
            order.into_iter().map(|(_, j)| j)
        };
        let inherited = nearest_first(mother).zip(nearest_first(father));
        let inherited = inherited.take(rng.usize(1..=p.div_ceil(2).min(40)));
        let mut changes: Vec<_> = inherited.map(|(old, new)| (old, &father.columns[new])).collect();
        let same = changes.iter().all(|(old, new)| mother.columns[*old].place == new.place);
        if !self.table.is_empty() && (same || rng.u8(..4) == 0) {
            changes.push((rng.usize(..p), &self.table[rng.usize(..self.table.len())]));
        }
        let mut child = mother.clone();
        changes.iter().for_each(|&(old, new)| child.put(old, new.clone()));
        let crowded = |child: &Layout, j: usize| {
            search.clashes(child, &child.columns[j].place).any(|other| other != j)
        };
        while let Some(at) = changes.iter().position(|&(j, _)| crowded(&child, j)) {
            let (j, _) = changes.swap_remove(at);
            child.put(j, mother.columns[j].clone());
        }
        // Where their number is free, one facility more or fewer may be what the rest need.
        let ([least, most], extra) = (search.facilities.counts, rng.choice(&self.table));
        match (rng.u8(..4), extra) {
            (0, _) if p > least => child.remove(rng.usize(..p)),
            (1, Some(extra))
                if p < most && search.clashes(&child, &extra.place).next().is_none() =>
            {
                child.add(extra.clone())
            }
            _ => {}
        }
        search.allocate(&mut child);
        child
    }

    /// The value of the member of this rank.
    fn value(&self, rank: usize) -> f64 {
        self.members.get(rank).map_or(f64::INFINITY, |member| member.value)
    }

    /// Values that differ by no more than this may be those of one local optimum.
    fn noise(&self, layout: &Layout) -> f64 {
        4.0 * layout.columns.len() as f64 * self.search.enough
    }

    fn knows(&self, layout: &Layout) -> bool {
        self.members.iter().any(|member| (member.value - layout.value).abs() <= self.noise(layout))
    }

    /// Improves `layout`, as far as it promises to become a member.
    fn raise(&self, mut layout: Layout) -> Layout {
        let (search, worst) = (self.search, self.value(self.size - 1));
        search.settle(&mut layout, worst);
        while search.swap(&mut layout, &self.table) && search.source.roams() {
            search.settle(&mut layout, worst);
        }
        if layout.value < self.value(self.size / 3) && !self.knows(&layout) {
            search.transfer(&mut layout);
        }
        layout
    }

    /// Admits `layout`, and its mixture with the best member. True if either is the best so far.
    fn welcome(&mut self, layout: Layout) -> bool {
        let blend = self.members.first().and_then(|best| self.search.blend(best, &layout));
        self.admit(layout) | blend.is_some_and(|blend| self.admit(self.raise(blend)))
    }

    /// Admits `layout` if it deserves a place. True if it is the best so far.
    ///
    /// A newcomer that is much like one member competes with it, which keeps the rest diverse.
    fn admit(&mut self, layout: Layout) -> bool {
        let record = layout.value < self.value(0) - self.noise(&layout);
        let unwanted = self.knows(&layout) || !(layout.value < self.value(self.size - 1));
        if unwanted && !self.members.is_empty() && !(layout.value < self.value(0)) {
            return false;
        }
        let difference = |member: &Layout| {
            let pairs = member.services.iter().zip(&layout.services);
            pairs.map(|(a, b)| (a.first - b.first).abs()).sum::<f64>()
        };
        let differences: Vec<f64> = self.members.iter().map(difference).collect();
        let (twin, closeness) = greatest(differences.iter().map(|difference| -difference));
        if -closeness < 0.25 * differences.iter().sum::<f64>() / differences.len() as f64 {
            if self.members[twin].value <= layout.value {
                return false;
            }
            self.members.remove(twin);
        }
        let rank = self.members.partition_point(|member| member.value <= layout.value);
        self.members.insert(rank, layout);
        self.members.truncate(self.size);
        record
    }
}
