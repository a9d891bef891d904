//! Nested groups of similar sites, down to single ones.

use std::ops::Range;

pub struct Tree {
    /// The first holds all sites, and each comes before its halves.
    pub groups: Vec<Group>,
    /// For each site, the group that holds it alone.
    pub leaves: Vec<usize>,
    order: Vec<u32>,
}

pub struct Group {
    /// `None` for a single site.
    pub halves: Option<[usize; 2]>,
    /// A member near the middle.
    pub centre: u32,
    /// How far a member is from the centre, at most.
    pub radius: f64,
    /// Its part of the order.
    span: Range<usize>,
}

impl Tree {
    /// For `count` sites, one at least, and a finite measure of how far two are `apart`.
    pub fn new(count: usize, apart: &dyn Fn(u32, u32) -> f64) -> Self {
        let order = (0..count as u32).collect();
        let mut tree = Self { groups: Vec::new(), leaves: vec![0; count], order };
        tree.add(0..count, apart);
        tree
    }

    pub fn members(&self, group: usize) -> &[u32] {
        &self.order[self.groups[group].span.clone()]
    }

    /// Adds the group of `span`, and halves it across the line between two far members.
    fn add(&mut self, span: Range<usize>, apart: &dyn Fn(u32, u32) -> f64) -> usize {
        let (number, members) = (self.groups.len(), &mut self.order[span.clone()]);
        if let [site] = *members {
            self.leaves[site as usize] = number;
            self.groups.push(Group { halves: None, centre: site, radius: 0.0, span });
            return number;
        }
        let farthest = |from: u32| {
            let further = |a: (f64, u32), b: (f64, u32)| if b.0 > a.0 { b } else { a };
            members.iter().map(|&site| (apart(from, site), site)).fold((0.0, from), further)
        };
        let first = farthest(members[0]).1;
        let last = farthest(first).1;
        let mut seen: Vec<_> =
            members.iter().map(|&site| (apart(first, site), apart(last, site), site)).collect();
        let middle = seen.iter().min_by(|a, b| a.0.max(a.1).total_cmp(&b.0.max(b.1)));
        let centre = middle.map_or(first, |seen| seen.2);
        let radius = farthest(centre).0;
        seen.sort_by(|a, b| (a.0 - a.1).total_cmp(&(b.0 - b.1)));
        members.iter_mut().zip(seen).for_each(|(member, seen)| *member = seen.2);

        let Range { start, end } = span;
        self.groups.push(Group { halves: None, centre, radius, span });
        let halves = [start..start.midpoint(end), start.midpoint(end)..end];
        self.groups[number].halves = Some(halves.map(|half| self.add(half, apart)));
        number
    }
}
