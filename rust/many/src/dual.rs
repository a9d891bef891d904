//! Looks for good prices on a pool of columns.
//!
//! The bound is concave in the prices but full of creases. Rounding each max(0, λ − c) by a
//! parabola, and the choice of columns by its entropy, lets a quasi-Newton method climb it. That
//! leads to prices in the midst of the best ones, which leave most room for places outside the pool.

use crate::counts::Counts;
use crate::facilities::Facilities;
use crate::knapsack;
use crate::lbfgs::maximise;
use crate::meter::Meter;
use crate::shares::{self, COLD};
use crate::sources::{Ceilings, Column, Place, Source, table};
use crate::tree::Id;

/// The entries of the table that one thread takes at a time, and the most such parts.
const PART: usize = 300_000;
const MOST_PARTS: usize = 16;

/// So many of the most similar columns are listed for each.
const NEIGHBOURS: usize = 12;

/// Side rows Σ a·y ≤ b on the columns' shares y. Their prices follow those of the points, and are
/// at most 0.
#[derive(Default)]
pub struct Rows {
    /// One b a row.
    pub limits: Vec<f64>,
    /// Each a, with its row and its column.
    pub entries: Vec<(usize, usize, f64)>,
}

/// The rounded bound on one pool, near the prices that it was made for.
pub struct Dual {
    /// The pool, and then the existing facilities that have capacities.
    table: Vec<Column>,
    opening: Vec<f64>,
    capacities: Vec<f64>,
    /// One a price. They are 0 without capacities.
    loads: Vec<f64>,
    /// Whether a column must be kept to one facility. Without capacities, none has use for two.
    single: bool,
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

/// For one price: itself plus its width, half the width's inverse, the width, and the load.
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
    rents: Vec<f64>,
    meter: &'a Meter<'a>,
}

impl Dual {
    /// `scales` are positive. It is `None` if the meter is halted.
    pub fn new(
        (source, facilities): (&dyn Source, &Facilities),
        (places, ids, rows): (Vec<Place>, Vec<Id>, Rows),
        limits: Vec<f64>,
        scales: Vec<f64>,
        meter: &Meter,
    ) -> Option<Self> {
        let ceilings = Ceilings::new(source, &limits, meter);
        let mut table = table(source, &places, &ceilings, meter)?;
        table.extend(facilities.existing_columns(&ceilings));
        let opening = places.iter().map(|place| facilities.opening(place)).collect();
        let capacities = places.iter().map(|place| facilities.capacity(place));
        let capacities = capacities.chain(facilities.existing.iter().map(|x| x.1)).collect();
        meter.add(table.iter().map(|column| 4 * column.rows.len()).sum());
        let order = renumber(&mut table, limits.len());
        let top = |i: usize| source.fallback().get(i).copied().unwrap_or(0.0);
        let held_back = order.iter().map(|&i| limits[i] < top(i)).collect();
        let (limits, scales) = (gather(&limits, &order), gather(&scales, &order));
        let loads =
            order.iter().map(|&i| facilities.loads.get(i).copied().unwrap_or(0.0)).collect();
        let single = facilities.limited() && !source.roams();
        let breadth = |column: &Column| column.rows.iter().map(|&row| scales[row as usize]).sum();
        let breadths = table.iter().map(breadth).collect();
        let entries: usize = table.iter().map(|column| column.rows.len()).sum();
        let count = (entries / PART).next_power_of_two().min(MOST_PARTS);
        let cut = |part: usize| part * table.len() / count;
        let parts = (0..count).map(|part| cut(part)..cut(part + 1)).collect();
        Some(Self {
            table,
            opening,
            capacities,
            loads,
            single,
            order,
            ids,
            rows,
            scales,
            limits,
            held_back,
            breadths,
            parts,
        })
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
            shares: (0..size).map(|j| f64::from(j >= self.ids.len())).collect(),
            rents: vec![0.0; size],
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
        climb.shares.truncate(self.ids.len());
        climb.levels.truncate(self.ids.len());
        Summit { prices, value, upper, residual, shares: climb.shares, levels: climb.levels }
    }

    /// At least each column's profit, opening and side rows included, and the rent that shows it.
    pub fn profits(&self, prices: &[f64], meter: &Meter) -> (Vec<f64>, Vec<f64>) {
        let prices = &gather(prices, &self.order);
        let each = self.table.iter().zip(&self.capacities).map(|(column, &capacity)| {
            meter.add(column.rows.len() * if capacity.is_finite() { 12 } else { 2 });
            knapsack::profit(column, prices, &self.loads, capacity)
        });
        let (mut profits, rents): (Vec<_>, _) = each.unzip();
        self.add_rows(prices, &mut profits);
        (profits, rents)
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

    /// The rent that keeps the rounded load of one column within its capacity.
    fn rent(&self, j: usize, offers: &[Offer], guess: f64, meter: &Meter) -> f64 {
        if self.capacities[j] == f64::INFINITY {
            return 0.0;
        }
        meter.add(8 * self.table[j].rows.len());
        let bid = |(row, cost): (usize, f64)| {
            let [offer, _, width, load] = offers[row];
            let to = (offer - cost) / load;
            (load > 0.0 && to > 0.0).then(|| (to - 2.0 * width / load, to, load))
        };
        let mut bids = Vec::with_capacity(self.table[j].rows.len());
        bids.extend(self.table[j].entries().filter_map(bid));
        knapsack::clearing(&mut bids, self.capacities[j], guess)
    }

    fn add_rows(&self, prices: &[f64], profits: &mut [f64]) {
        let side = &prices[prices.len() - self.rows.limits.len()..];
        profits.iter_mut().zip(&self.opening).for_each(|(profit, opening)| *profit -= opening);
        self.rows.entries.iter().for_each(|&(row, j, a)| profits[j] += a * side[row]);
    }
}

impl Climb<'_> {
    /// The value at `prices`, and its gradient: how far each point is from being served once.
    fn at(&mut self, prices: &[f64]) -> (f64, Vec<f64>) {
        let (Dual { table, rows, limits, parts, .. }, widths) = (self.dual, self.widths);
        let points = prices.len() - rows.limits.len();
        self.meter.add(50 * table.len() + 45 * prices.len());
        let offer =
            |i: usize| [prices[i] + widths[i], 0.5 / widths[i], widths[i], self.dual.loads[i]];
        let offers: Vec<Offer> = (0..prices.len()).map(offer).collect();
        let mut value = -self.share_out(prices, &offers);

        let serve = |part: &std::ops::Range<usize>| {
            let mut served = vec![0.0; prices.len()];
            for j in part.clone().filter(|&j| self.shares[j] > 0.0) {
                self.meter.add(table[j].rows.len());
                let (share, rent) = (self.shares[j], self.rents[j]);
                for (row, cost) in table[j].entries() {
                    let [offer, steepness, _, load] = offers[row];
                    served[row] += share * unit((offer - cost - rent * load) * steepness);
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
        let Dual { table, opening, loads, .. } = self.dual;
        let outlay = |j: usize| {
            let gain = |row: usize, cost: f64| self.prices[row] - cost - self.rents[j] * loads[row];
            let paid = |(row, cost)| cost * unit(gain(row, cost) / (2.0 * self.widths[row]) + 0.5);
            self.shares[j]
                * (table[j].entries().map(paid).sum::<f64>() + opening.get(j).unwrap_or(&0.0))
        };
        (0..table.len()).filter(|&j| self.shares[j] > 0.0).map(outlay).sum()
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
                let measure = |j: usize| {
                    let rent = self.dual.rent(j, offers, self.rents[j], self.meter);
                    self.meter.add(table[j].rows.len());
                    let paid = if rent > 0.0 { rent * self.dual.capacities[j] } else { 0.0 };
                    (j, paid + rounded_profit(&table[j], offers, rent), rent)
                };
                Vec::from_iter(warm.into_iter().map(measure))
            };
            let found = self.meter.map(parts, PART, measure).concat();
            if let Some(total) = total.filter(|_| found.is_empty()) {
                return total;
            }
            for (j, profit, rent) in found {
                (self.profits[j], self.rents[j], known[j]) = (profit, rent, true);
            }
            let pool = self.pieces.len();
            let heat = |j: usize| known[j].then(|| (self.profits[j] + side[j]) / temperature);
            let spread = if self.dual.single { shares::single } else { shares::unlimited };
            let heats = Vec::from_iter((0..pool).map(heat));
            let spread = spread(self.counts, &self.pieces, &heats, &mut self.shares[..pool]);
            self.meter
                .add(usize::from(self.dual.single) * 150 * pool * self.counts.pieces().isqrt());
            (0..pool).for_each(|j| self.levels[j] = temperature * spread.levels[self.pieces[j]]);
            total = Some(spread.total * temperature + self.profits[pool..].iter().sum::<f64>());
        }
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

/// The profit of `column`, in which a parabola joins 0 to λ − c, after the `rent` on load.
fn rounded_profit(column: &Column, offers: &[Offer], rent: f64) -> f64 {
    let term = |row: u32, cost: f64| {
        let [offer, steepness, width, load] = offers[row as usize];
        let gain = offer - cost - rent * load;
        let share = unit(gain * steepness);
        share * (gain - share * width)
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
