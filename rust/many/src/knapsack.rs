//! The profit of a column that has a capacity Q, for points with loads q.
//!
//! For any *rent* μ ≥ 0 on a unit of load, it is at most μ·Q + Σ max(0, λ − c − μ·q): the rent of
//! the points that are served is at most μ·Q. The best μ gives the fractional knapsack.

use crate::meter::Meter;
use crate::sources::Column;

/// A load that is taken wholly up to the first rent, and less and less until the second.
pub type Bid = (f64, f64, f64);

/// The rent at which the `bids` fill `capacity`; 0 if they do not. It starts from a `guess`.
pub fn clearing(bids: &mut Vec<Bid>, capacity: f64, guess: f64) -> f64 {
    let (mut low, mut high, mut certain, mut rent) = (0.0, f64::INFINITY, 0.0, 0.0);
    for turn in 0..100 {
        let (mut load, mut slope) = (certain, 0.0);
        for &(from, to, size) in bids.iter() {
            if rent <= from && rent < to {
                load += size;
            } else if rent < to {
                (load, slope) =
                    (load + size * (to - rent) / (to - from), slope + size / (to - from));
            }
        }
        if (load - capacity).abs() <= 1e-13 * capacity || (turn == 0 && load < capacity) {
            break;
        }
        *(if load > capacity { &mut low } else { &mut high }) = rent;
        bids.retain(|&(from, to, size)| {
            certain += if from >= high { size } else { 0.0 };
            to > low && from < high
        });
        let inside = |rent: &f64| low < *rent && *rent < high;
        let middle = bids.iter().cycle().skip(bids.len() / 2).take(bids.len());
        let newton = if turn == 0 { guess } else { rent + (load - capacity) / slope };
        let corners = middle.flat_map(|bid| [bid.0, bid.1]);
        let between = (!bids.is_empty()).then_some(f64::midpoint(low, high));
        match [newton].into_iter().chain(corners).chain(between).find(inside) {
            Some(next) => rent = next,
            None => return if high.is_finite() { high } else { low },
        }
    }
    rent
}

/// At least the profit of `column` at `prices`, and the rent that shows it.
pub fn profit(column: &Column, prices: &[f64], loads: &[f64], capacity: f64) -> (f64, f64) {
    if capacity == f64::INFINITY {
        return (column.profit(prices), 0.0);
    }
    let gains = || column.entries().map(|(row, cost)| (prices[row] - cost, loads[row]));
    let bid = |(gain, load): (f64, f64)| (gain / load, gain / load, load);
    let mut bids = gains().filter(|&(gain, load)| gain > 0.0 && load > 0.0).map(bid).collect();
    let rent = clearing(&mut bids, capacity, 0.0);
    (rent * capacity + gains().map(|(gain, load)| (gain - rent * load).max(0.0)).sum::<f64>(), rent)
}

/// The search for a 0–1 knapsack gives up after so many steps.
const STEPS: usize = 3000;

/// Whole points that fit a capacity together.
pub struct Packed {
    /// At least what any such points gain; −∞ if one that is forced does not fit.
    pub profit: f64,
    pub rows: Vec<u32>,
}

/// A point's gain, its load and its row.
type Item = (f64, f64, u32);

impl Packed {
    /// The best for `column`, perhaps with one of its entries `forced` in (Horowitz and Sahni, 1974).
    pub fn best(
        column: &Column,
        prices: &[f64],
        loads: &[f64],
        capacity: f64,
        forced: Option<usize>,
        meter: &Meter,
    ) -> Self {
        let item = |at: usize| {
            let row = column.rows[at];
            (prices[row as usize] - column.costs[at], loads[row as usize], row)
        };
        let (first, load, _) = forced.map_or((0.0, 0.0, 0), item);
        let room = capacity - load;
        let others = (0..column.rows.len()).filter(|&at| Some(at) != forced).map(item);
        let mut items: Vec<Item> = others.filter(|item| item.0 > 0.0 && item.1 <= room).collect();
        items.sort_unstable_by(|a, b| (b.0 / b.1).total_cmp(&(a.0 / a.1)));
        let mut search = Packing { items: &items, steps: 0, taken: vec![], best: (0.0, vec![]) };
        search.descend(0, 0.0, room);
        meter.add(100 + 5 * column.rows.len() + 30 * items.len() + 25 * search.steps);
        let profit = if search.steps > STEPS { fractional(&items, room) } else { search.best.0 };
        Self {
            profit: if room < 0.0 { f64::NEG_INFINITY } else { first + profit },
            rows: search.best.1,
        }
    }
}

/// What `items`, the most gainful for their load first, give if the last that fits may be cut.
fn fractional(items: &[Item], mut room: f64) -> f64 {
    let mut total = 0.0;
    for &(gain, load, _) in items {
        if load > room {
            return total + gain * room / load;
        }
        (total, room) = (total + gain, room - load);
    }
    total
}

struct Packing<'a> {
    items: &'a [Item],
    steps: usize,
    taken: Vec<u32>,
    best: (f64, Vec<u32>),
}

impl Packing<'_> {
    fn descend(&mut self, from: usize, gained: f64, room: f64) {
        let mut last = true;
        for at in from..self.items.len() {
            let (gain, load, row) = self.items[at];
            self.steps += 1;
            if self.steps > STEPS || gained + fractional(&self.items[at..], room) <= self.best.0 {
                break;
            }
            if load <= room {
                self.taken.push(row);
                self.descend(at + 1, gained + gain, room - load);
                self.taken.pop();
                last = false;
            }
        }
        if last && gained > self.best.0 {
            self.best = (gained, self.taken.clone());
        }
    }
}
