//! Prices for the Lagrangian bound Σ λᵢ − p·max over x of the profit Σ (λᵢ − cᵢ(x))⁺.
//!
//! The bound is concave in λ but full of creases. Rounding both the maximum and the positive
//! parts lets a quasi-Newton method climb it, and less rounding in each round sharpens the result.

use super::ascent::maximise;
use super::blocks::{Ceilings, greatest};
use super::{Column, Meter, Scene};
use crate::spaces::Coordinates;

/// A price rises by at most this many widths in one round.
const BOX: f64 = 6.0;

/// A column whose profit is this many temperatures below the best has no weight to speak of.
const COLD: f64 = 12.0;

/// The rounded bound of one round.
struct Smooth<'a> {
    p: f64,
    /// Over how much of each price its positive parts are rounded.
    widths: &'a [f64],
    /// By how much the maximum is.
    temperature: f64,
    /// Above these, a price only loses.
    limits: Vec<f64>,
    /// The latest prices.
    seen: Vec<f64>,
    /// For each column, at least its profit at those, and the sum of its points' widths.
    hopes: Vec<(f64, f64)>,
    /// The column with the greatest profit at those.
    leader: usize,
    meter: &'a Meter<'a>,
}

impl Smooth<'_> {
    /// For each price, its value plus the width, and half the inverse of the width.
    fn offers(&self, prices: &[f64]) -> Vec<[f64; 2]> {
        prices.iter().zip(self.widths).map(|(price, width)| [price + width, 0.5 / width]).collect()
    }

    /// The rounded profit of `column`: a parabola joins 0 to λ − c.
    fn profit(column: &Column, offers: &[[f64; 2]], widths: &[f64]) -> f64 {
        let term = |(row, cost): (usize, f64)| {
            let [offer, steepness] = offers[row];
            let share = unit((offer - cost) * steepness);
            share * (offer - cost - share * widths[row])
        };
        column.entries().map(term).sum()
    }

    /// The rounded maximum of `profits`, which become the columns' shares of the p facilities.
    fn share_out(&self, profits: &mut [f64], temperature: f64) -> f64 {
        let most = greatest(profits.iter().copied()).1;
        for profit in profits.iter_mut() {
            let coldness = (most - *profit) / temperature;
            *profit = if coldness < COLD { (-coldness).exp() } else { 0.0 };
        }
        let total: f64 = profits.iter().sum();
        profits.iter_mut().for_each(|share| *share *= self.p / total);
        most + temperature * total.ln()
    }

    /// The profits of `table` at `prices`, or more for columns that are surely cold.
    fn profits(&mut self, table: &[Column], prices: &[f64]) -> Vec<f64> {
        let (offers, widths) = (self.offers(prices), self.widths);
        let rises =
            prices.iter().zip(&self.seen).zip(widths).map(|((new, old), w)| (new - old) / w);
        let rise = greatest(rises).1.max(0.0);
        prices.clone_into(&mut self.seen);
        self.hopes.iter_mut().for_each(|(hope, breadth)| *hope += rise * *breadth);
        let breadth = |column: &Column| column.rows.iter().map(|&row| widths[row as usize]).sum();
        self.hopes.extend(table[self.hopes.len()..].iter().map(|new| (f64::MAX, breadth(new))));

        let mut most = f64::NEG_INFINITY;
        let leader = (!table.is_empty()).then_some(self.leader);
        for at in leader.into_iter().chain(0..table.len()) {
            if self.hopes[at].0 >= most - COLD * self.temperature {
                self.meter.add(8 + table[at].rows.len() / 2);
                self.hopes[at].0 = Self::profit(&table[at], &offers, widths);
                if self.hopes[at].0 > most {
                    (self.leader, most) = (at, self.hopes[at].0);
                }
            }
        }
        self.hopes.iter().map(|&(hope, _)| hope).collect()
    }

    /// The value, and its gradient: how far each point is from being served once.
    fn evaluate(&mut self, table: &[Column], prices: &[f64]) -> (f64, Vec<f64>) {
        self.meter.add(table.len() + 8 * prices.len());
        let mut shares = self.profits(table, prices);
        let mut value = -self.p * self.share_out(&mut shares, self.temperature);
        let mut gradient = Vec::with_capacity(prices.len());
        for ((price, limit), width) in prices.iter().zip(&self.limits).zip(self.widths) {
            let excess = ((price - limit) / width + 1.0).max(0.0);
            value += price - excess * excess * width / 2.0;
            gradient.push(1.0 - excess);
        }
        let offers = self.offers(prices);
        for (column, share) in table.iter().zip(shares).filter(|(_, share)| *share > 0.0) {
            self.meter.add(column.rows.len() / 2);
            for (row, cost) in column.entries() {
                gradient[row] -= share * unit((offers[row][0] - cost) * offers[row][1]);
            }
        }
        (value, gradient)
    }
}

/// `x` within [0, 1], without a branch.
fn unit(x: f64) -> f64 {
    let x = if x > 0.0 { x } else { 0.0 };
    if x < 1.0 { x } else { 1.0 }
}

/// The points that would pay for `column`.
fn market(column: &Column, prices: &[f64]) -> Vec<u32> {
    column.entries().filter(|&(row, cost)| cost < prices[row]).map(|(row, _)| row as u32).collect()
}

fn profit(column: &Column, prices: &[f64]) -> f64 {
    column.entries().map(|(row, cost)| (prices[row] - cost).max(0.0)).sum()
}

impl Scene<'_> {
    /// One round for `prices`, rounded over `widths`, which are positive. Returns the places of
    /// `pool` that fit in memory and those that it found, each with its exact profit.
    pub fn tune(
        &self,
        prices: &mut Vec<f64>,
        widths: &[f64],
        pool: &[Coordinates],
    ) -> Vec<(Coordinates, f64)> {
        let p = self.placement.p as f64;
        let raised = |by: f64| prices.iter().zip(widths).map(|(x, w)| x + by * w).collect();
        let (limits, ceilings) =
            (self.ceilings(raised(BOX)).costs, self.ceilings(raised(BOX + 1.0)));
        let temperature = 0.1 * widths.iter().sum::<f64>() / p;
        let (seen, hopes, meter) = (Vec::new(), Vec::new(), &self.meter);
        let mut smooth = Smooth { p, widths, temperature, limits, seen, hopes, leader: 0, meter };
        let mut table = self.table(pool, &ceilings);
        for _ in 0..2 {
            maximise(prices, widths, 40, |prices| {
                (!meter.spent()).then(|| smooth.evaluate(&table, prices))
            });
            prices.iter_mut().zip(&smooth.limits).for_each(|(price, top)| *price = price.min(*top));
            for warmth in [0.0, 0.01] {
                table.extend(self.prospect(&table, &smooth, prices, &ceilings, warmth));
            }
        }
        table.iter().map(|column| (column.location.clone(), profit(column, prices))).collect()
    }

    /// Better places near a sample of `table`, which is drawn by the columns' shares at a
    /// temperature of at least `warmth` times the greatest profit.
    fn prospect(
        &self,
        table: &[Column],
        smooth: &Smooth,
        prices: &[f64],
        ceilings: &Ceilings,
        warmth: f64,
    ) -> Vec<Column> {
        let mut shares: Vec<f64> = table.iter().map(|column| profit(column, prices)).collect();
        self.meter.add(table.iter().map(|column| column.rows.len()).sum());
        let hot = warmth * greatest(shares.iter().copied()).1;
        smooth.share_out(&mut shares, smooth.temperature.max(hot));
        let mut running = 0.5f64;
        let drawn = table.iter().zip(shares).filter(|(_, share)| {
            let before = running.floor();
            running += share * (2.0 + 8.0 / smooth.p);
            self.roam && running.floor() > before && !self.meter.spent()
        });
        let climb = |(start, _): (&Column, f64)| {
            let mut found: Option<Column> = None;
            for _ in 0..12 {
                let here = found.as_ref().unwrap_or(start);
                let step = self.step(&here.location, &market(here, prices), |_| true);
                let worth = |(_, gain): &(_, f64)| *gain > 0.02 * smooth.temperature;
                let Some((place, _)) = step.filter(worth) else { break };
                found = Some(self.column(&place, ceilings));
            }
            found
        };
        drawn.filter_map(climb).collect()
    }
}
