//! Looks for p sets that cover all points, by local search with row weights (Gao and others, 2015).

use fastrand::Rng;

use crate::meter::Meter;
use crate::sources::Sets;

/// Which sets are taken, and what changing that would gain.
struct State<'a> {
    sets: &'a [Vec<u32>],
    /// For each point, the sets that have it, how many of those are taken, and its weight.
    holders: Vec<Vec<usize>>,
    times: Vec<u32>,
    weights: Vec<i64>,
    taken: Vec<bool>,
    /// For each set, by how much taking or dropping it would lower the uncovered weight.
    gains: Vec<i64>,
    /// For each set, the step at which it last changed.
    stamps: Vec<usize>,
}

impl State<'_> {
    fn flip(&mut self, set: usize, step: usize) {
        let taking = !self.taken[set];
        (self.taken[set], self.gains[set], self.stamps[set]) = (taking, -self.gains[set], step);
        for point in self.sets[set].iter().map(|&point| point as usize) {
            let others = self.times[point] - u32::from(!taking);
            self.times[point] = others + u32::from(taking);
            let change = if taking { self.weights[point] } else { -self.weights[point] };
            for &other in self.holders[point].iter().filter(|&&other| other != set) {
                match others {
                    0 => self.gains[other] -= change,
                    1 if self.taken[other] => self.gains[other] += change,
                    _ => {}
                }
            }
        }
    }

    /// The one of `sets` that gains most, sparing the last step's changes and preferring the oldest.
    fn best(&self, sets: &[usize], step: usize) -> Option<usize> {
        let merit = |set: &usize| {
            let stamp = self.stamps[*set];
            (stamp + 1 < step, self.gains[*set], usize::MAX - stamp)
        };
        sets.iter().copied().max_by_key(merit)
    }
}

/// At most p of `sets` that cover all points, if they are found in time.
pub fn find_cover(
    sets: &Sets,
    p: usize,
    budget: u64,
    rng: &mut Rng,
    meter: &Meter,
) -> Option<Vec<usize>> {
    let (count, sets) = (sets.fallback.len(), &sets.members);
    let mut holders = vec![Vec::new(); count];
    for (set, points) in sets.iter().enumerate() {
        points.iter().for_each(|&point| holders[point as usize].push(set));
    }
    let mut state = State {
        sets,
        holders,
        times: vec![0; count],
        weights: vec![1; count],
        taken: vec![false; sets.len()],
        gains: sets.iter().map(|points| points.len() as i64).collect(),
        stamps: vec![0; sets.len()],
    };
    let mut chosen = Vec::new();
    for step in 2.. {
        if state.times.iter().all(|&times| times > 0) {
            return Some(chosen);
        }
        if meter.work() >= budget || meter.halted() {
            break;
        }
        if chosen.len() == p {
            let dropped = state.best(&chosen, step)?;
            chosen.retain(|&set| set != dropped);
            state.flip(dropped, step);
        }
        let open: Vec<usize> = (0..count).filter(|&point| state.times[point] == 0).collect();
        let added = state.best(&state.holders[rng.choice(&open).copied()?], step)?;
        chosen.push(added);
        state.flip(added, step);
        // Points that stay uncovered grow heavier, until some set is drawn to them.
        for &point in open.iter().filter(|&&point| state.times[point] == 0) {
            state.weights[point] += 1;
            state.holders[point].iter().for_each(|&set| state.gains[set] += 1);
        }
        meter.add(100 + count + 2 * sets[added].len() * state.holders[open[0]].len());
    }
    None
}
