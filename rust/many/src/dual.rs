//! Looks for good prices on a pool of columns.
//!
//! The bound is concave in the prices but full of creases. Rounding each max(0, λ − c) by a
//! parabola, and the choice of columns by its entropy, lets a quasi-Newton method climb it. That
//! leads to prices in the midst of the best ones, which leave most room for places outside the pool.

use crate::counts::Counts;
use crate::lbfgs::maximise;
use crate::meter::Meter;
use crate::sources::{Ceilings, Column, Place, Source, table};
use crate::tree::Id;

/// A column whose profit is this many temperatures below the best has no share to speak of.
const COLD: f64 = 14.0;

/// The entries of the table that one thread takes at a time, and the most such parts.
const PART: usize = 300_000;
const MOST_PARTS: usize = 16;

/// So many of the most similar columns are listed for each.
const NEIGHBOURS: usize = 12;

/// What columns pay: their opening, and side rows Σ a·y ≤ b on their shares y. The rows' prices
/// follow those of the points, and are at most 0.
#[derive(Default)]
pub struct Rows {
    /// What it costs to open a column.
    pub opening: f64,
    /// One b a row.
    pub limits: Vec<f64>,
    /// Each a, with its row and its column.
    pub entries: Vec<(usize, usize, f64)>,
}

/// The rounded bound on one pool, near the prices that it was made for.
pub struct Dual {
    table: Vec<Column>,
    /// The price that each row of the table stands for. All else here is in the table's order.
    order: Vec<usize>,
    ids: Vec<Id>,
    rows: Rows,
    /// The natural size of each price.
    scales: Vec<f64>,
    /// Above these, a price only loses.
    limits: Vec<f64>,
    /// Whether that is so only because the table ends there.
    held_back: Vec<bool>,
    /// For each column, the sum of its points' scales.
    breadths: Vec<f64>,
    parts: Vec<std::ops::Range<usize>>,
}

/// The top of one climb.
pub struct Summit {
    pub prices: Vec<f64>,
    /// The rounded bound.
    pub value: f64,
    /// What the fractional choice costs, which is about the most that any prices could prove.
    pub upper: f64,
    /// How far a point is from being served once, on average. It is 0 at the very top.
    pub residual: f64,
    /// The fractional choice: how many facilities stand at each column.
    pub shares: Vec<f64>,
    /// For each column, the profit at which it would hold one facility.
    pub levels: Vec<f64>,
}

/// For one price: itself plus its width, half the width's inverse, and the width.
type Offer = [f64; 4];

/// What one evaluation leaves for the next.
struct Climb<'a> {
    dual: &'a Dual,
    counts: &'a Counts,
    favours: &'a [f64],
    widths: &'a [f64],
    temperature: f64,
    pieces: Vec<usize>,
    prices: Vec<f64>,
    /// For each column, at least its rounded profit at those prices.
    profits: Vec<f64>,
    levels: Vec<f64>,
    shares: Vec<f64>,
    meter: &'a Meter<'a>,
}

impl Dual {
    /// `scales` are positive. It is `None` if the meter is halted.
    pub fn new(
        source: &dyn Source,
        (places, ids, rows): (Vec<Place>, Vec<Id>, Rows),
        limits: Vec<f64>,
        scales: Vec<f64>,
        meter: &Meter,
    ) -> Option<Self> {
        let mut table = table(source, &places, &Ceilings::new(source, &limits, meter), meter)?;
        meter.add(table.iter().map(|column| 4 * column.rows.len()).sum());
        let order = renumber(&mut table, limits.len());
        let top = |i: usize| source.fallback().get(i).copied().unwrap_or(0.0);
        let held_back = order.iter().map(|&i| limits[i] < top(i)).collect();
        let (limits, scales) = (gather(&limits, &order), gather(&scales, &order));
        let breadth = |column: &Column| column.rows.iter().map(|&row| scales[row as usize]).sum();
        let breadths = table.iter().map(breadth).collect();
        let entries: usize = table.iter().map(|column| column.rows.len()).sum();
        let count = (entries / PART).next_power_of_two().min(MOST_PARTS);
        let cut = |part: usize| part * table.len() / count;
        let parts = (0..count).map(|part| cut(part)..cut(part + 1)).collect();
        Some(Self { table, order, ids, rows, scales, limits, held_back, breadths, parts })
    }

    /// Climbs from `prices` for at most `steps`, under `counts`. Creases are rounded over
    /// `softness` times each price's scale, and the choice by a `temperature`. Each column's
    /// profit counts its `favours`, if there are any.
    pub fn climb(
        &self,
        (counts, favours): (&Counts, &[f64]),
        prices: &[f64],
        (softness, temperature): (f64, f64),
        steps: usize,
        meter: &Meter,
    ) -> Summit {
        let (size, widths) =
            (self.table.len(), Vec::from_iter(self.scales.iter().map(|x| softness * x)));
        let mut prices = gather(prices, &self.order);
        let mut climb = Climb {
            dual: self,
            counts,
            favours,
            widths: &widths,
            temperature,
            pieces: self.ids.iter().map(|&id| counts.piece(id)).collect(),
            prices: prices.clone(),
            profits: vec![0.0; size],
            levels: vec![f64::NEG_INFINITY; size],
            shares: vec![0.0; size],
            meter,
        };
        maximise(&mut prices, &widths, steps, |at| (!meter.halted()).then(|| climb.at(at)));
        let (value, gradient) = climb.at(&prices);
        let (mut upper, mut missed) = (climb.outlay(), 0.0);
        for (i, (&price, slope)) in prices.iter().zip(gradient).enumerate() {
            let unserved = excess(price, self.limits[i], widths[i]);
            upper += unserved * self.limits[i] + slope * price;
            missed += widths[i] * (slope.abs() + if self.held_back[i] { unserved } else { 0.0 });
        }
        let residual = missed / widths.iter().sum::<f64>();
        for (row, price) in prices.clone().into_iter().enumerate() {
            prices[self.order[row]] = price.min(self.limits[row]);
        }
        Summit { prices, value, upper, residual, shares: climb.shares, levels: climb.levels }
    }

    /// Each column's exact profit, side rows included.
    pub fn profits(&self, prices: &[f64]) -> Vec<f64> {
        let prices = &gather(prices, &self.order);
        let mut profits: Vec<f64> = self.table.iter().map(|column| column.profit(prices)).collect();
        self.add_rows(prices, &mut profits);
        profits
    }

    /// Pairs among `columns` that serve much the same points, as indices into those, with the
    /// Euclidean distance between the gains that they give the points.
    pub fn neighbours(
        &self,
        columns: &[usize],
        prices: &[f64],
        meter: &Meter,
    ) -> Vec<(usize, usize, f64)> {
        let prices = gather(prices, &self.order);
        let gains = |&j: &usize| {
            let gains = self.table[j].entries().map(|(row, cost)| (row, prices[row] - cost));
            Vec::from_iter(gains.filter(|(_, gain)| *gain > 0.0))
        };
        let gains: Vec<_> = columns.iter().map(gains).collect();
        let (mut offers, mut norms) = (vec![Vec::new(); prices.len()], vec![0.0; columns.len()]);
        for (a, own) in gains.iter().enumerate() {
            own.iter().for_each(|&(row, gain)| offers[row].push((a, gain)));
            norms[a] = own.iter().map(|(_, gain)| gain * gain).sum();
        }
        let nearest = |&a: &usize| {
            let mut products = vec![0.0; columns.len()];
            for &(row, gain) in &gains[a] {
                offers[row].iter().for_each(|&(b, other)| products[b] += gain * other);
            }
            meter.add(
                gains[a].iter().map(|&(row, _)| offers[row].len()).sum::<usize>() + norms.len(),
            );
            let apart = |b: usize| (a, b, (norms[a] + norms[b] - 2.0 * products[b]).abs().sqrt());
            let overlapping = (0..columns.len()).filter(|&b| b != a && products[b] > 0.0);
            let mut pairs: Vec<_> = overlapping.map(apart).collect();
            pairs.sort_by(|x, y| x.2.total_cmp(&y.2));
            pairs.truncate(NEIGHBOURS);
            pairs
        };
        let all = Vec::from_iter(0..columns.len());
        meter.map_all(&all, prices.len(), nearest).unwrap_or_default().concat()
    }

    fn add_rows(&self, prices: &[f64], profits: &mut [f64]) {
        let side = &prices[prices.len() - self.rows.limits.len()..];
        profits.iter_mut().for_each(|profit| *profit -= self.rows.opening);
        self.rows.entries.iter().for_each(|&(row, j, a)| profits[j] += a * side[row]);
    }
}

impl Climb<'_> {
    /// The value at `prices`, and its gradient: how far each point is from being served once.
    fn at(&mut self, prices: &[f64]) -> (f64, Vec<f64>) {
        let (Dual { table, rows, limits, parts, .. }, widths) = (self.dual, self.widths);
        let points = prices.len() - rows.limits.len();
        self.meter.add(50 * table.len() + 45 * prices.len());
        let offer = |(price, &width): (&f64, &f64)| [price + width, 0.5 / width, width, 0.0];
        let offers: Vec<Offer> = prices.iter().zip(widths).map(offer).collect();
        let mut value = -self.share_out(prices, &offers);

        let serve = |part: &std::ops::Range<usize>| {
            let mut served = vec![0.0; prices.len()];
            for j in part.clone().filter(|&j| self.shares[j] > 0.0) {
                self.meter.add(table[j].rows.len());
                for (row, cost) in table[j].entries() {
                    served[row] += self.shares[j] * unit((offers[row][0] - cost) * offers[row][1]);
                }
            }
            served
        };
        let mut served = self.meter.map(parts, PART, serve).into_iter();
        let mut gradient = served.next().unwrap_or_default();
        served.for_each(|more| gradient.iter_mut().zip(more).for_each(|(sum, more)| *sum += more));
        rows.entries.iter().for_each(|&(row, j, a)| gradient[points + row] += a * self.shares[j]);
        for (i, slope) in gradient.iter_mut().enumerate() {
            let need = if i < points { 1.0 } else { rows.limits[i - points] };
            let excess = excess(prices[i], limits[i], widths[i]);
            value += need * prices[i] - excess * excess * widths[i] / 2.0;
            *slope = need - excess - *slope;
        }
        (value, gradient)
    }

    /// What the columns cost, at the latest prices.
    fn outlay(&self) -> f64 {
        let paid = |(row, cost): (usize, f64)| {
            cost * unit((self.prices[row] - cost) / (2.0 * self.widths[row]) + 0.5)
        };
        let columns = self.dual.table.iter().zip(&self.shares).filter(|(_, share)| **share > 0.0);
        let outlay =
            |column: &Column| column.entries().map(paid).sum::<f64>() + self.dual.rows.opening;
        columns.map(|(column, share)| share * outlay(column)).sum()
    }

    /// Finds the shares, and returns the rounded total profit.
    ///
    /// A profit rises by no more than its points' prices do, so most columns are seen to stay cold.
    fn share_out(&mut self, prices: &[f64], offers: &[Offer]) -> f64 {
        let (Dual { table, scales, breadths, parts, .. }, temperature) =
            (self.dual, self.temperature);
        let moves = prices.iter().zip(&self.prices).zip(scales);
        let rise = moves.map(|((new, old), scale)| (new - old) / scale).fold(0.0, f64::max);
        self.profits.iter_mut().zip(breadths).for_each(|(most, breadth)| *most += rise * breadth);
        prices.clone_into(&mut self.prices);
        let mut side = self.favours.to_vec();
        side.resize(table.len(), 0.0);
        self.dual.add_rows(prices, &mut side);

        let (mut known, mut total) = (vec![false; table.len()], None);
        loop {
            let warm = |&j: &usize| {
                let hope = self.profits[j] + side[j];
                !known[j] && (self.shares[j] > 0.0 || hope > self.levels[j] - COLD * temperature)
            };
            let measure = |part: &std::ops::Range<usize>| {
                let warm: Vec<usize> = part.clone().filter(warm).collect();
                self.meter.add(warm.iter().map(|&j| table[j].rows.len()).sum());
                Vec::from_iter(warm.into_iter().map(|j| (j, rounded_profit(&table[j], offers))))
            };
            let found = self.meter.map(parts, PART, measure).concat();
            if let Some(total) = total.filter(|_| found.is_empty()) {
                return total;
            }
            found.into_iter().for_each(|(j, profit)| (self.profits[j], known[j]) = (profit, true));
            let heat = |j: usize| known[j].then(|| (self.profits[j] + side[j]) / temperature);
            total = Some(self.spread(Vec::from_iter((0..table.len()).map(heat))) * temperature);
        }
    }

    /// The shares and levels of columns with these profits, in temperatures, and their total.
    fn spread(&mut self, heats: Vec<Option<f64>>) -> f64 {
        let (count, temperature) = (self.counts.pieces(), self.temperature);
        let (mut tops, mut sums) = (vec![f64::NEG_INFINITY; count], vec![0.0; count]);
        let known =
            || heats.iter().zip(&self.pieces).map(|(heat, &k)| (heat.unwrap_or(f64::MIN), k));
        known().for_each(|(heat, k)| tops[k] = tops[k].max(heat));
        for (share, (heat, k)) in self.shares.iter_mut().zip(known()) {
            let warm = heat > f64::MIN && heat > tops[k] - COLD - 4.0;
            *share = if warm { (heat - tops[k]).exp() } else { 0.0 };
            sums[k] += *share;
        }
        // Heats are huge, so they are counted from the top, which keeps the total precise.
        let top = tops.iter().copied().fold(f64::MIN, f64::max);
        let sizes: Vec<f64> = (0..count).map(|k| tops[k] - top + sums[k].ln()).collect();
        let shifts = self.counts.spread(&sizes, top);
        let held = |k: usize| if sums[k] > 0.0 { (sizes[k] + shifts[k]).exp() } else { 0.0 };
        let held: Vec<f64> = (0..count).map(held).collect();
        for (j, &k) in self.pieces.iter().enumerate() {
            let share = if held[k] > 0.0 { self.shares[j] * held[k] / sums[k] } else { 0.0 };
            self.shares[j] = if share > 1e-7 { share } else { 0.0 };
            self.levels[j] = temperature * (top - shifts[k]);
        }
        let entropy: f64 = (0..count).filter(|&k| held[k] > 0.0).map(|k| held[k] * shifts[k]).sum();
        let count: f64 = held.iter().sum();
        let count = if (count - count.round()).abs() < 1e-9 { count.round() } else { count };
        count * (top + 1.0) - entropy
    }
}

/// Numbers the rows as they come up, so that those of a column lie together in memory. Returns the
/// old number of each. Those that never come up keep their order, at the end.
fn renumber(table: &mut [Column], count: usize) -> Vec<usize> {
    let (mut order, mut numbers) = (Vec::with_capacity(count), vec![u32::MAX; count]);
    for row in table.iter_mut().flat_map(|column| &mut column.rows) {
        if numbers[*row as usize] == u32::MAX {
            numbers[*row as usize] = order.len() as u32;
            order.push(*row as usize);
        }
        *row = numbers[*row as usize];
    }
    order.extend((0..count).filter(|&row| numbers[row] == u32::MAX));
    order
}

fn gather(values: &[f64], order: &[usize]) -> Vec<f64> {
    order.iter().map(|&i| values[i]).collect()
}

/// The profit of `column`, in which a parabola joins 0 to λ − c.
fn rounded_profit(column: &Column, offers: &[Offer]) -> f64 {
    let term = |row: u32, cost: f64| {
        let [offer, steepness, width, _] = offers[row as usize];
        let share = unit((offer - cost) * steepness);
        share * (offer - cost - share * width)
    };
    let ((rows, last_rows), (costs, last_costs)) =
        (column.rows.as_chunks::<4>(), column.costs.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (rows, costs) in rows.iter().zip(costs) {
        (0..4).for_each(|lane| sums[lane] += term(rows[lane], costs[lane]));
    }
    let last = last_rows.iter().zip(last_costs).map(|(&row, &cost)| term(row, cost));
    last.chain(sums).sum()
}

/// The share of a point that goes without a column, as its `price` nears its `limit`.
fn excess(price: f64, limit: f64, width: f64) -> f64 {
    ((price - limit) / width + 1.0).max(0.0)
}

/// `x` within [0, 1], without a branch.
fn unit(x: f64) -> f64 {
    let x = if x > 0.0 { x } else { 0.0 };
    if x < 1.0 { x } else { 1.0 }
}
