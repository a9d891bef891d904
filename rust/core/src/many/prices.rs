//! Prices for the Lagrangian bound Σ λᵢ − p·max over x of the profit Σ (λᵢ − cᵢ(x))⁺.
//!
//! The bound is concave in λ but full of creases. Rounding both the maximum and the positive
//! parts lets a quasi-Newton method climb it, and less rounding in each round sharpens the result.

use super::ascent::maximise;
use super::blocks::{Ceilings, greatest};
use super::{Column, Scene};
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
    fn share_out(&self, profits: &mut [f64]) -> f64 {
        let most = greatest(profits.iter().copied()).1;
        profits.iter_mut().for_each(|profit| *profit = ((*profit - most) / self.temperature).exp());
        let total: f64 = profits.iter().sum();
        profits.iter_mut().for_each(|share| *share *= self.p / total);
        most + self.temperature * total.ln()
    }

    fn profits<'c>(&self, columns: impl Iterator<Item = &'c Column>, prices: &[f64]) -> Vec<f64> {
        let offers = self.offers(prices);
        columns.map(|column| Self::profit(column, &offers, self.widths)).collect()
    }

    /// The value, and its gradient: how far each point is from being served once.
    fn evaluate(&self, columns: &[&Column], prices: &[f64]) -> (f64, Vec<f64>) {
        let mut shares = self.profits(columns.iter().copied(), prices);
        let mut value = -self.p * self.share_out(&mut shares);
        let mut gradient = Vec::with_capacity(prices.len());
        for ((price, limit), width) in prices.iter().zip(&self.limits).zip(self.widths) {
            let excess = ((price - limit) / width + 1.0).max(0.0);
            value += price - excess * excess * width / 2.0;
            gradient.push(1.0 - excess);
        }
        let offers = self.offers(prices);
        for (column, share) in columns.iter().zip(shares).filter(|(_, share)| *share > 1e-6) {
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

/// The points that would pay for `column`, and the profit from them.
fn market(column: &Column, prices: &[f64]) -> (Vec<u32>, f64) {
    let paying = || column.entries().filter(|&(row, cost)| cost < prices[row]);
    let profit = paying().map(|(row, cost)| prices[row] - cost).sum();
    (paying().map(|(row, _)| row as u32).collect(), profit)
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
        let smooth = Smooth { p, widths, temperature, limits };
        let mut table = self.table(pool, &ceilings);
        let mut working = Vec::new();
        for _ in 0..3 {
            self.meter.add(table.iter().map(|column| column.rows.len()).sum());
            let profits = smooth.profits(table.iter(), prices);
            let least = greatest(profits.iter().copied()).1 - COLD * temperature;
            working.resize(table.len(), false);
            working.iter_mut().zip(profits).for_each(|(on, profit)| *on |= profit >= least);
            let columns: Vec<_> =
                table.iter().zip(&working).filter(|x| *x.1).map(|x| x.0).collect();
            let work = 2 * columns.iter().map(|column| 16 + column.rows.len()).sum::<usize>();
            maximise(prices, widths, 30, |prices| {
                self.meter.add(work + 24 * prices.len());
                (!self.meter.spent()).then(|| smooth.evaluate(&columns, prices))
            });
            prices.iter_mut().zip(&smooth.limits).for_each(|(price, top)| *price = price.min(*top));
            let found = self.prospect(&table, &smooth, prices, &ceilings);
            table.extend(found);
        }
        table.iter().map(|column| (column.location.clone(), market(column, prices).1)).collect()
    }

    /// Better places near a sample of `table`, which is drawn by the columns' shares.
    fn prospect(
        &self,
        table: &[Column],
        smooth: &Smooth,
        prices: &[f64],
        ceilings: &Ceilings,
    ) -> Vec<Column> {
        let mut shares = smooth.profits(table.iter(), prices);
        smooth.share_out(&mut shares);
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
                let step = self.step(&here.location, &market(here, prices).0, |_| true);
                let worth = |(_, gain): &(_, f64)| *gain > 0.02 * smooth.temperature;
                let Some((place, _)) = step.filter(worth) else { break };
                found = Some(self.column(&place, ceilings));
            }
            found
        };
        drawn.filter_map(climb).collect()
    }
}
