//! The best mixture of two choices, by partition crossover (Whitley, Hains and Howe, 2009).
//!
//! Where two choices of many facilities differ, they mostly do so in patches that share no point.
//! Each patch can be taken from either, as long as the number of facilities stays allowed.

use super::Search;
use super::layout::{Layout, NOBODY};

/// Patches change the number of facilities by at most so many, on the way to no change.
const SWING: usize = 8;

/// Facilities of both choices, and what taking the second's in place of the first's would add.
#[derive(Clone, Default)]
struct Patch {
    sides: [Vec<usize>; 2],
    change: f64,
}

impl Search<'_> {
    /// `first` with patches of `second`, if that beats both.
    pub(super) fn blend(&self, first: &Layout, second: &Layout) -> Option<Layout> {
        let p = first.columns.len();
        self.meter.add(20 * first.services.len() + 4 * p * p);
        let mut patches = patches(first, second);
        for Patch { sides, change } in &mut patches {
            let opening = |layout: &Layout, side: &[usize]| {
                side.iter().map(|&j| self.facilities.opening(&layout.columns[j].place)).sum::<f64>()
            };
            *change += opening(second, &sides[1]) - opening(first, &sides[0]);
        }
        let [least, most] = self.facilities.counts;
        let (change, taken) =
            balanced(&patches, |swing| (least + SWING..=most + SWING).contains(&(p + swing)));
        if self.source.separates()
            || !(first.value + change < first.value.min(second.value) - self.enough)
        {
            return None;
        }
        let side = |k: usize| {
            taken.iter().flat_map(|&at| patches[at].sides[k].clone()).collect::<Vec<_>>()
        };
        let (mut child, mut leaving) = (first.clone(), side(0));
        leaving.sort_unstable();
        leaving.into_iter().rev().for_each(|old| child.remove(old));
        side(1).into_iter().for_each(|new| child.add(second.columns[new].clone()));
        self.allocate(&mut child);
        Some(child)
    }
}

/// A point joins its two facilities in one patch, unless both choices have one of those.
fn patches(first: &Layout, second: &Layout) -> Vec<Patch> {
    let (p, all) = (first.columns.len(), first.columns.len() + second.columns.len());
    let mut own = vec![true; all];
    for (a, column) in first.columns.iter().enumerate() {
        if let Some(b) =
            (0..all - p).find(|&b| own[p + b] && second.columns[b].place == column.place)
        {
            (own[a], own[p + b]) = (false, false);
        }
    }
    let facility = |owner: u32, offset: usize| {
        (owner != NOBODY).then(|| owner as usize + offset).filter(|&facility| own[facility])
    };
    let points = || first.services.iter().zip(&second.services);
    let mut parents = Vec::from_iter(0..all);
    for (a, b) in points() {
        if let (Some(a), Some(b)) = (facility(a.owner, 0), facility(b.owner, p)) {
            let a = root(&mut parents, a);
            parents[a] = root(&mut parents, b);
        }
    }
    let mut patches = vec![Patch::default(); all];
    for member in (0..all).filter(|&member| own[member]) {
        patches[root(&mut parents, member)].sides[usize::from(member >= p)]
            .push(member.checked_sub(p).unwrap_or(member));
    }
    for (a, b) in points() {
        if let Some(member) = facility(a.owner, 0).or(facility(b.owner, p)) {
            patches[root(&mut parents, member)].change += b.first - a.first;
        }
    }
    patches.retain(|patch| patch.sides.iter().any(|side| !side.is_empty()));
    patches
}

fn root(parents: &mut [usize], mut member: usize) -> usize {
    while parents[member] != member {
        parents[member] = parents[parents[member]];
        member = parents[member];
    }
    member
}

/// The patches that add least together and leave an `allowed` number of facilities, counted from
/// [`SWING`] below the present one, with what they add.
fn balanced(patches: &[Patch], allowed: impl Fn(usize) -> bool) -> (f64, Vec<usize>) {
    let mut best = vec![(f64::INFINITY, Vec::new()); 2 * SWING + 1];
    best[SWING].0 = 0.0;
    for (at, patch) in patches.iter().enumerate() {
        for (count, (change, mut taken)) in best.clone().into_iter().enumerate() {
            let count = (count + patch.sides[1].len()).wrapping_sub(patch.sides[0].len());
            if best.get(count).is_some_and(|known| change + patch.change < known.0) {
                taken.push(at);
                best[count] = (change + patch.change, taken);
            }
        }
    }
    let ends = best.into_iter().enumerate().filter(|(swing, _)| allowed(*swing)).map(|end| end.1);
    ends.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
}
