//! The profit of a column that has a capacity Q, for points with loads q.
//!
//! For any *rent* μ ≥ 0 on a unit of load, it is at most μ·Q + Σ max(0, λ − c − μ·q): the rent of
//! the points that are served is at most μ·Q. The best μ gives the fractional knapsack.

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
