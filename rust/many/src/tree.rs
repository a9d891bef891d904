//! One binary tree of nested sets of places. Branching counts the facilities in these sets.
//!
//! A set's [`Id`] is its path from the root, then a 1, then zeros. So its descendants are the ids
//! on either side of it, nearer than its lowest bit, and sorting ids keeps each set together.

use locbb_core::spaces::Space;

pub type Id = i64;

pub const ROOT: Id = 1 << 61;

pub fn contains(set: Id, other: Id) -> bool {
    (other - set).abs() < lowest_bit(set)
}

fn lowest_bit(set: Id) -> Id {
    set & -set
}

fn halves(set: Id) -> Option<[Id; 2]> {
    let step = lowest_bit(set) / 2;
    (step > 0).then_some([set - step, set + step])
}

/// Walks down the cells of `space` while `takes_first` says which half to take.
fn descend(space: &dyn Space, takes_first: impl Fn(Id, &[f64]) -> Option<bool>) -> (Id, Vec<f64>) {
    let (mut set, mut cell) = (ROOT, space.root());
    let (mut first, mut second) = (cell.clone(), cell.clone());
    while let Some([low, high]) = halves(set) {
        first.copy_from_slice(&cell);
        second.copy_from_slice(&cell);
        space.split(&mut first, &mut second);
        let Some(takes_first) = takes_first(set, &first) else { break };
        set = if takes_first { low } else { high };
        cell.copy_from_slice(if takes_first { &first } else { &second });
    }
    (set, cell)
}

/// The cell of `space` that `set` stands for.
pub fn cell(space: &dyn Space, set: Id) -> Vec<f64> {
    descend(space, |here, _| (here != set).then_some(set < here)).1
}

/// The leaf below `set` that holds `place`. On a border, either side would do.
pub fn leaf(space: &dyn Space, set: Id, place: &[f64]) -> Id {
    let side = |here: Id, first: &[f64]| match contains(set, here) {
        true => space.holds(first, place),
        false => set < here,
    };
    descend(space, |here, first| Some(side(here, first))).0
}

/// A leaf for each row of `features`, `k` numbers a row, such that sets hold similar rows.
pub fn cluster(features: &[f64], k: usize) -> Vec<Id> {
    let mut members: Vec<_> = features.chunks_exact(k).zip(0..).collect();
    let mut ids = vec![0; members.len()];
    divide(&mut members, ROOT, &mut ids);
    ids
}

/// Cuts the widest feature at a wide gap near the middle, where a cluster is least likely to lie.
fn divide(members: &mut [(&[f64], usize)], set: Id, ids: &mut [Id]) {
    let (count, Some([low, high])) = (members.len(), halves(set)) else {
        return members.iter().for_each(|member| ids[member.1] = set);
    };
    if count < 2 {
        return members.iter().for_each(|member| ids[member.1] = set - lowest_bit(set) + 1);
    }
    let width = |axis: usize| {
        let values = members.iter().map(|member| member.0[axis]);
        values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)
    };
    let widths: Vec<f64> = (0..members[0].0.len()).map(width).collect();
    let axis = (0..widths.len()).max_by(|&a, &b| widths[a].total_cmp(&widths[b])).unwrap_or(0);
    members.sort_by(|a, b| a.0[axis].total_cmp(&b.0[axis]));
    let gap = |cut: usize| members[cut].0[axis] - members[cut - 1].0[axis];
    let cuts = count.div_ceil(3)..=count - count.div_ceil(3);
    let cut = cuts.max_by(|&a, &b| gap(a).total_cmp(&gap(b))).unwrap_or(1);
    let (first, second) = members.split_at_mut(cut);
    divide(first, low, ids);
    divide(second, high, ids);
}
