//! The best mixture of two choices, by partition crossover (Whitley, Hains and Howe, 2009).
//!
//! Where two choices of many facilities differ, they mostly do so in patches that share no point.
//! Each patch can be taken from either, as long as the number of facilities comes out the same.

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
        let patches = patches(first, second);
        let (change, taken) = balanced(&patches);
        if self.source.separates()
            || !(first.value + change < first.value.min(second.value) - self.enough)
        {
            return None;
        }
        let side =
            |k: usize| taken.iter().flat_map(|&at| &patches[at].sides[k]).collect::<Vec<_>>();
        let mut child = first.clone();
        side(0)
            .into_iter()
            .zip(side(1))
            .for_each(|(&old, &new)| child.put(old, second.columns[new].clone()));
        self.allocate(&mut child);
        Some(child)
    }
}

/// A point joins its two facilities in one patch, unless both choices have one of those.
fn patches(first: &Layout, second: &Layout) -> Vec<Patch> {
    let p = first.columns.len();
    let mut own = vec![true; 2 * p];
    for (a, column) in first.columns.iter().enumerate() {
        if let Some(b) = (0..p).find(|&b| own[p + b] && second.columns[b].place == column.place) {
            (own[a], own[p + b]) = (false, false);
        }
    }
    let facility = |owner: u32, offset: usize| {
        (owner != NOBODY).then(|| owner as usize + offset).filter(|&facility| own[facility])
    };
    let points = || first.services.iter().zip(&second.services);
    let mut parents = Vec::from_iter(0..2 * p);
    for (a, b) in points() {
        if let (Some(a), Some(b)) = (facility(a.owner, 0), facility(b.owner, p)) {
            let a = root(&mut parents, a);
            parents[a] = root(&mut parents, b);
        }
    }
    let mut patches = vec![Patch::default(); 2 * p];
    for member in (0..2 * p).filter(|&member| own[member]) {
        patches[root(&mut parents, member)].sides[member / p].push(member % p);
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

/// The patches that add least together and keep the number of facilities, with what they add.
fn balanced(patches: &[Patch]) -> (f64, Vec<usize>) {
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
    best.swap_remove(SWING)
}
