//! A bound for points that may not be shared, on a list of sites, and the pairs that it rules out.
//!
//! It is the formula of all nodes, in which each profit is a 0–1 knapsack. That has no smooth form,
//! so prices take subgradient steps along an average of the latest directions (Barahona and Anbil,
//! 2000). A pair goes once the formula with that point at that site reaches the goal.

use crate::counts::{Counts, Rule};
use crate::facilities::Facilities;
use crate::knapsack::Packed;
use crate::meter::Meter;
use crate::sources::Column;
use crate::tree::ROOT;

/// Pairs are looked at after so many steps.
const PERIOD: usize = 25;

/// The share of its size by which a cost or a price may be off, in each facility's profit.
const ROUNDING: f64 = 1.0 / (1u64 << 43) as f64;

pub struct Whole<'a> {
    pub facilities: &'a Facilities,
    pub fallback: &'a [f64],
    /// The sites and pairs that a choice below the goal may use, and then the existing facilities.
    pub columns: Vec<Column>,
    pub prices: Vec<f64>,
    /// The length of a step, as a share of the one that would reach the goal on a plane.
    pub stride: f64,
}

/// The formula at some prices.
struct Reading {
    bound: f64,
    /// For each column, its knapsack, whether it is taken, and the bound if it has to be.
    packs: Vec<(Packed, bool, f64)>,
}

impl Whole<'_> {
    fn sites(&self) -> usize {
        self.columns.len() - self.facilities.existing.len()
    }

    fn capacity(&self, j: usize) -> f64 {
        match j.checked_sub(self.sites()) {
            Some(existing) => self.facilities.existing[existing].1,
            None => self.facilities.capacity(&self.columns[j].place),
        }
    }

    fn pack(&self, j: usize, prices: &[f64], forced: Option<usize>, meter: &Meter) -> Packed {
        Packed::best(
            &self.columns[j],
            prices,
            &self.facilities.loads,
            self.capacity(j),
            forced,
            meter,
        )
    }

    fn read(&self, prices: &[f64], meter: &Meter) -> Option<Reading> {
        let (sites, [least, most]) = (self.sites(), self.facilities.counts);
        let all = Vec::from_iter(0..self.columns.len());
        let packs = meter.map_all(&all, 3000, |&j| self.pack(j, prices, None, meter))?;
        let opening = |j: usize| self.facilities.opening(&self.columns[j].place);
        let profits: Vec<f64> = (0..sites).map(|j| packs[j].profit - opening(j)).collect();
        let counts = Counts::new(vec![Rule { set: ROOT, least, most }]);
        let Some(choice) = counts.choose(&vec![ROOT; sites], &profits, 1) else {
            return Some(Reading { bound: f64::INFINITY, packs: vec![] });
        };
        let standing: f64 = packs[sites..].iter().map(|pack| pack.profit).sum();
        let size =
            prices.iter().map(|price| price.abs()).sum::<f64>() + choice.total.abs() + standing;
        let terms = (most + self.facilities.existing.len() + 1) * (1 + prices.len() / 256);
        let bound =
            prices.iter().sum::<f64>() - choice.total - standing - ROUNDING * terms as f64 * size;
        let verdict = |(j, pack): (usize, Packed)| match choice.taken.get(j) {
            Some(0) => (pack, false, bound + (choice.thresholds[j] - profits[j]) * (1.0 - 1e-9)),
            _ => (pack, true, bound),
        };
        Some(Reading { bound, packs: packs.into_iter().enumerate().map(verdict).collect() })
    }

    /// Takes `steps`. Returns a bound for the choices below `goal`, and the sets of sites that the
    /// prices favoured on the way, by their numbers. It is `None` if the meter is halted.
    pub fn ascend(
        &mut self,
        goal: f64,
        steps: usize,
        meter: &Meter,
    ) -> Option<(f64, Vec<Vec<f64>>)> {
        let (mut best, mut favoured) = (self.read(&self.prices, meter)?, Vec::new());
        let (mut direction, mut record) = (self.slopes(&best), best.bound);
        for step in 1..=steps {
            let length =
                self.stride * (goal - best.bound) / direction.iter().map(|x| x * x).sum::<f64>();
            if best.bound >= goal || !length.is_finite() {
                break;
            }
            let moved = self.prices.iter().zip(&direction).zip(self.fallback);
            let prices: Vec<f64> =
                moved.map(|((price, along), top)| (price + length * along).min(*top)).collect();
            let reading = self.read(&prices, meter)?;
            let slopes = self.slopes(&reading);
            direction
                .iter_mut()
                .zip(slopes)
                .for_each(|(along, slope)| *along += 0.08 * (slope - *along));
            let taken =
                (0..self.sites()).filter(|&j| reading.packs.get(j).is_some_and(|pack| pack.1));
            favoured.push(taken.map(|j| self.columns[j].place[0]).collect());
            self.stride =
                (self.stride * if reading.bound > best.bound { 1.1 } else { 0.985 }).min(1.0);
            if reading.bound > best.bound {
                (best, self.prices) = (reading, prices);
            }
            if step % PERIOD == 0 && best.bound < goal {
                self.rule_out(&best, goal, meter);
                best = self.read(&self.prices, meter)?;
            }
            record = record.max(best.bound);
        }
        Some((record, favoured))
    }

    /// How far each point is from being served once. One at its fallback may go without.
    fn slopes(&self, reading: &Reading) -> Vec<f64> {
        let mut slopes = vec![1.0f64; self.prices.len()];
        let taken = reading.packs.iter().filter(|pack| pack.1);
        taken.flat_map(|pack| &pack.0.rows).for_each(|&row| slopes[row as usize] -= 1.0);
        for ((slope, price), top) in slopes.iter_mut().zip(&self.prices).zip(self.fallback) {
            *slope = if price >= top { slope.min(0.0) } else { *slope };
        }
        slopes
    }

    fn rule_out(&mut self, reading: &Reading, goal: f64, meter: &Meter) {
        let useful = |&j: &usize| {
            let (pack, _, bound) = &reading.packs[j];
            let with = |at: usize| self.pack(j, &self.prices, Some(at), meter).profit;
            let keeps = |at: usize| {
                *bound < goal && !(bound + (pack.profit - with(at)) * (1.0 - 1e-9) >= goal)
            };
            Vec::from_iter((0..self.columns[j].rows.len()).filter(|&at| keeps(at)))
        };
        let Some(kept) = meter.map_all(&Vec::from_iter(0..self.sites()), 50_000, useful) else {
            return;
        };
        for (column, kept) in self.columns.iter_mut().zip(kept) {
            column.rows = kept.iter().map(|&at| column.rows[at]).collect();
            column.costs = kept.iter().map(|&at| column.costs[at]).collect();
        }
        let mut bounds = reading.packs.iter().map(|pack| pack.2);
        self.columns.retain(|_| bounds.next().is_some_and(|bound| bound < goal));
    }
}
