//! Rules on the number of facilities in sets of the [`tree`](crate::tree), and the best choices
//! that they allow. The sets are nested or disjoint, which makes the greedy choice the best.

use std::ops::Range;

use crate::tree::{Id, contains};

#[derive(Clone, Copy, Debug)]
pub struct Rule {
    pub set: Id,
    pub least: usize,
    pub most: usize,
}

/// Rules for distinct sets, of which the root is one. Each comes after those within it.
///
/// A rule's *piece* is what its set holds outside the sets of the rules within it.
pub struct Counts {
    rules: Vec<Rule>,
    /// For each rule, the first of those within it, and the next one around it.
    firsts: Vec<usize>,
    parents: Vec<usize>,
}

/// The most profitable choice.
pub struct Choice {
    pub total: f64,
    /// How many facilities stand in each parcel.
    pub taken: Vec<usize>,
    /// For each parcel, the least profit that must go to make room for one more facility there.
    pub thresholds: Vec<f64>,
}

/// Some facilities in one parcel: the profit of each, the parcel, and their number.
type Units = (f64, usize, usize);

impl Counts {
    pub fn new(mut rules: Vec<Rule>) -> Self {
        rules.sort_by_key(|rule| (rule.set + (rule.set & -rule.set), -rule.set));
        let first = |rule: &Rule| rules.iter().position(|inner| contains(rule.set, inner.set));
        let parent = |at: usize| {
            (at + 1..rules.len()).find(|&outer| contains(rules[outer].set, rules[at].set))
        };
        let firsts = rules.iter().filter_map(first).collect();
        let parents = (0..rules.len()).map(|at| parent(at).unwrap_or(rules.len())).collect();
        Self { rules, firsts, parents }
    }

    pub fn pieces(&self) -> usize {
        self.rules.len()
    }

    /// The piece that holds the set `id`.
    pub fn piece(&self, id: Id) -> usize {
        let innermost = self.rules.iter().position(|rule| contains(rule.set, id));
        innermost.unwrap_or(self.rules.len() - 1)
    }

    /// The best choice among parcels with these `ids` and `profits` that hold `room` facilities
    /// each, unless the rules cannot be met. No parcel reaches across a rule's border.
    ///
    /// From the innermost rule outward, each takes the best facilities that it still lacks, even
    /// at a loss, and hands on as many of the next best as it has room for.
    pub fn choose(&self, ids: &[Id], profits: &[f64], room: usize) -> Option<Choice> {
        let (pieces, outside) =
            (Vec::from_iter(ids.iter().map(|&id| self.piece(id))), self.pieces());
        let (mut offers, mut forced) =
            (vec![Vec::<Units>::new(); outside + 1], vec![0; outside + 1]);
        (0..ids.len()).for_each(|j| offers[pieces[j]].push((profits[j], j, room)));
        let mut taken = vec![0; ids.len()];
        for (at, rule) in self.rules.iter().enumerate() {
            let mut offer = std::mem::take(&mut offers[at]);
            offer.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            let mut free = rule.most.checked_sub(forced[at])?;
            for (profit, parcel, count) in offer {
                let count = count.min(free);
                let needed = count.min(rule.least.saturating_sub(forced[at]));
                (free, forced[at], taken[parcel]) =
                    (free - count, forced[at] + needed, taken[parcel] + needed);
                if count > needed {
                    offers[self.parents[at]].push((profit, parcel, count - needed));
                }
            }
            forced[at].checked_sub(rule.least)?;
            forced[self.parents[at]] += forced[at];
        }
        let welcome = offers[outside].iter().filter(|units| units.0 > 0.0);
        welcome.for_each(|&(_, parcel, count)| taken[parcel] += count);
        let chosen = taken.iter().zip(profits).filter(|(count, _)| **count > 0);
        let total = chosen.map(|(&count, profit)| count as f64 * profit).sum();
        let thresholds = self.thresholds(&pieces, profits, &taken);
        Some(Choice { total, taken, thresholds: pieces.iter().map(|&at| thresholds[at]).collect() })
    }

    /// Greedy choices differ by single exchanges. A newcomer may push out a facility that it
    /// reaches by going up through sets with room, and down through sets that can spare one.
    fn thresholds(&self, pieces: &[usize], profits: &[f64], taken: &[usize]) -> Vec<f64> {
        let outside = self.pieces();
        let (mut counts, mut cheapest) = (vec![0; outside + 1], vec![f64::INFINITY; outside + 1]);
        for j in (0..taken.len()).filter(|&j| taken[j] > 0) {
            counts[pieces[j]] += taken[j];
            cheapest[pieces[j]] = cheapest[pieces[j]].min(profits[j]);
        }
        for (at, (rule, &parent)) in self.rules.iter().zip(&self.parents).enumerate() {
            counts[parent] += counts[at];
            if counts[at] > rule.least {
                cheapest[parent] = cheapest[parent].min(cheapest[at]);
            }
        }
        cheapest[outside] = 0.0;
        for at in (0..outside).rev().filter(|&at| counts[at] < self.rules[at].most) {
            cheapest[at] = cheapest[at].min(cheapest[self.parents[at]]);
        }
        cheapest
    }

    /// The choice with most entropy: piece k holds exp(`sizes[k]` + t) facilities, for the t that
    /// this returns for it. All pieces share the t that is `free`, except that a rule stops it for
    /// those within where their total would break the rule.
    pub fn spread(&self, sizes: &[f64], free: f64) -> Vec<f64> {
        self.shifts(free, |count, limits, within| shift_for(count, sizes, limits, within))
    }

    /// The same for any way in which a piece fills as t grows. `shift_for` gives the t at which
    /// some pieces hold a count, each with its t kept within its limits.
    pub(crate) fn shifts(
        &self,
        free: f64,
        shift_for: impl Fn(f64, &[[f64; 2]], Range<usize>) -> f64,
    ) -> Vec<f64> {
        let mut limits = vec![[f64::NEG_INFINITY, f64::INFINITY]; self.pieces()];
        for (at, rule) in self.rules.iter().enumerate() {
            let within = self.firsts[at]..at + 1;
            let stop = |count: usize| shift_for(count as f64, &limits, within.clone());
            let low = stop(rule.least);
            let high = if rule.most == rule.least { low } else { stop(rule.most) };
            for [from, to] in &mut limits[within] {
                [*from, *to] = [low, high].map(|t| t.max(*from).min(*to));
            }
        }
        limits.iter().map(|&[from, to]| free.max(from).min(to)).collect()
    }
}

/// The t at which some `pieces` hold `count` facilities together, or come nearest to that.
fn shift_for(count: f64, sizes: &[f64], limits: &[[f64; 2]], pieces: Range<usize>) -> f64 {
    if count == 0.0 {
        return f64::NEG_INFINITY;
    }
    let pieces = pieces.filter(|&k| sizes[k] > f64::NEG_INFINITY);
    let held = |k: usize, t: f64| (sizes[k] + t.max(limits[k][0]).min(limits[k][1])).exp();
    let mut stops: Vec<f64> = pieces.clone().flat_map(|k| limits[k]).collect();
    stops.extend([f64::NEG_INFINITY, f64::INFINITY]);
    stops.sort_unstable_by(f64::total_cmp);
    stops.dedup();
    let after = stops.partition_point(|&t| pieces.clone().map(|k| held(k, t)).sum::<f64>() < count);
    let after = after.clamp(1, stops.len() - 1);
    let (from, to) = (stops[after - 1], stops[after]);
    let moves = |k: &usize| limits[*k][0] <= from && to <= limits[*k][1];
    let rest: f64 = pieces.clone().filter(|k| !moves(k)).map(|k| held(k, from)).sum();
    let largest = pieces.clone().filter(moves).map(|k| sizes[k]).fold(f64::MIN, f64::max);
    let moving: f64 = pieces.filter(moves).map(|k| (sizes[k] - largest).exp()).sum();
    (((count - rest) / moving).ln() - largest).max(from).min(to)
}
