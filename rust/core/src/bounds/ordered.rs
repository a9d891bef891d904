//! Ordered medians: Σ λⱼ·sⱼ, where s holds the weighted distances in ascending order.
//!
//! A point whose interval of s cannot cross a jump of λ has a fixed coefficient, here and in all
//! smaller cells. The other points form a smaller ordered median, which takes the best of three
//! bounds (Drezner and Nickel, 2009): individual distances, Lipschitz, and DC.

use std::sync::Arc;

use smallvec::smallvec;

use super::demand::{LinearSum, View};
use super::runs::Runs;
use super::{Bound, Context, Demand, Memo, Relaxation, Table};
use crate::rounding::{self, least, sum_error};
use crate::sites::Rows;
use crate::spaces::Shape;

pub struct OrderedMedian {
    demand: Demand,
    weights: Vec<f64>,
    /// The values of λ in its runs of equal ones.
    lambdas: Vec<f64>,
    /// The memo of the whole space: every point is open.
    everything: Memo,
    /// 0 if no choice has a negative value, else −∞.
    floor: f64,
}

/// A weighted distance over a tuple of cells.
#[derive(Clone, Copy)]
struct Span {
    row: u32,
    lo: f64,
    anchor: f64,
    hi: f64,
}

impl OrderedMedian {
    /// `weights` are positive, and there are as many `lambdas`.
    pub fn new(demand: Demand, weights: Vec<f64>, lambdas: &[f64]) -> Self {
        let runs = || lambdas.chunk_by(|a, b| a == b);
        let everything = Memo {
            open: (0..weights.len() as u32).collect(),
            counts: runs().map(<[f64]>::len).collect(),
            ..Memo::default()
        };
        // If each negative λ is outweighed by its mirror image, which weighs a larger s.
        let (lower, upper) = lambdas.split_at(lambdas.len() / 2);
        let outweighed = lower.iter().zip(upper.iter().rev()).all(|(low, high)| *low >= -high);
        let never_negative = outweighed && upper.iter().all(|&lambda| lambda >= 0.0);
        let floor = if never_negative { 0.0 } else { f64::NEG_INFINITY };
        Self { demand, weights, lambdas: runs().map(|run| run[0]).collect(), everything, floor }
    }

    fn spans(&self, view: &mut View, open: &[u32]) -> Vec<Span> {
        let mut spans = Vec::with_capacity(open.len());
        for rows in Rows::List(open).chunks() {
            let d = view.nearest(&rows);
            spans.extend((0..rows.len()).map(|i| {
                let (row, w) = (rows.get(i) as u32, self.weights[rows.get(i)]);
                Span { row, lo: w * d.lo[i], anchor: w * d.anchor[i], hi: w * d.hi[i] }
            }));
        }
        spans
    }

    /// Removes from `spans` the points whose run is certain, and returns the memo that says so.
    ///
    /// A point is below a jump if its `hi` is less than so many other points' `lo` that they fill
    /// all ranks above the jump; and above it in the opposite case.
    fn settle(&self, spans: &mut Vec<Span>, before: &Memo) -> Memo {
        let mut memo = Memo {
            counts: before.counts.clone(),
            linear: before.linear.clone(),
            coefficients: before.coefficients.clone(),
            ..Memo::default()
        };
        let filled: Vec<usize> =
            (0..before.counts.len()).filter(|&r| before.counts[r] > 0).collect();
        let runs = Runs::new(&self.lambdas, &before.counts);
        let (lows, highs) = (runs.arranged(spans, |s| s.lo), runs.arranged(spans, |s| s.hi));
        let mut under: Vec<f64> = runs.split(&lows).skip(1).map(least).collect();
        under.push(f64::INFINITY);
        let greatest = |run: &[f64]| run.iter().copied().fold(0.0, f64::max);
        let over: Vec<f64> = runs.split(&highs).map(greatest).collect();
        spans.retain(|span| {
            let run = under.partition_point(|&limit| limit <= span.hi);
            let settled = run < filled.len() && (run == 0 || span.lo > over[run - 1]);
            if settled {
                memo.counts[filled[run]] -= 1;
                if runs.lambdas[run] != 0.0 {
                    memo.linear.push(span.row);
                    memo.coefficients.push(runs.lambdas[run] * self.weights[span.row as usize]);
                }
            }
            !settled
        });
        memo.open = spans.iter().map(|span| span.row).collect();
        memo
    }

    /// The bound from individual distances: each order statistic lies between those of `lo` and
    /// of `hi`. And the Lipschitz bound: sorting does not add to the total change of the entries.
    fn constant_bound(runs: &Runs, spans: &[Span], at_anchor: f64) -> f64 {
        let (lows, highs) = (runs.arranged(spans, |s| s.lo), runs.arranged(spans, |s| s.hi));
        let ends = runs.split(&lows).zip(runs.split(&highs)).zip(&runs.lambdas);
        let worst = ends.map(|((lows, highs), &lambda)| {
            lambda * rounding::sum(if lambda > 0.0 { lows } else { highs }.iter().copied())
        });
        let change = rounding::sum(spans.iter().map(|s| (s.hi - s.anchor).max(s.anchor - s.lo)));
        let steepest = runs.lambdas.iter().fold(0.0, |most, lambda| lambda.abs().max(most));
        rounding::sum(worst).max(at_anchor - steepest * change)
    }

    /// The DC bound. Let λ″ add up the downward jumps of λ. Then λ′ = λ + λ″ never falls, so its
    /// ordered median is at least Σ λ′·s under any one ranking, here that at the anchors. And that of
    /// λ″ is convex and rising, so it is at most the combination of its values at the corners.
    fn dc_table(&self, view: &mut View, runs: &Runs, spans: &mut [Span]) -> Table {
        let falls = runs.falls();
        let concave = falls.lambdas.last() > Some(&0.0);
        runs.arrange(spans, &|span| span.anchor);
        let (mut rows, mut coefficients) = (Vec::new(), Vec::new());
        for ((run, lambda), fall) in runs.split(spans).zip(&runs.lambdas).zip(&falls.lambdas) {
            for span in run.iter().filter(|_| concave || *lambda != 0.0) {
                rows.push(span.row);
                coefficients.push((lambda + fall) * self.weights[span.row as usize]);
            }
        }
        let mut convex = LinearSum::new(view.corners());
        let mut overs = vec![Vec::new(); if concave { view.corners() } else { 0 }];
        let mut done = 0;
        for rows in Rows::List(&rows).chunks() {
            let d = view.nearest(&rows);
            convex.add(self.demand.level, d, &coefficients[done..done + rows.len()]);
            done += rows.len();
            for (all, over) in overs.iter_mut().zip(&d.over) {
                all.extend((0..rows.len()).map(|i| self.weights[rows.get(i)] * over[i]));
            }
        }
        let mut table = convex.table();
        for (entry, over) in table.iter_mut().zip(&mut overs) {
            *entry -= falls.value(over) * (1.0 + 3.0 * sum_error(spans.len()));
        }
        table
    }
}

impl Bound for OrderedMedian {
    fn relax(&self, cells: &[&Shape], context: &Context) -> Relaxation {
        let before = context.memo.unwrap_or(&self.everything);
        let view = &mut self.demand.view(cells);
        let mut spans = self.spans(view, &before.open);
        let memo = self.settle(&mut spans, before);

        let (mut linear, mut value, mut done) = (LinearSum::new(view.corners()), 0.0, 0);
        for rows in Rows::List(&memo.linear).chunks() {
            let (d, coefficients) = (view.nearest(&rows), &memo.coefficients[done..][..rows.len()]);
            linear.add(self.demand.level, d, coefficients);
            value += coefficients.iter().zip(&d.anchor).map(|(c, d)| c * d).sum::<f64>();
            done += rows.len();
        }

        let runs = Runs::new(&self.lambdas, &memo.counts);
        let at_anchor = runs.value(&mut spans.iter().map(|span| span.anchor).collect::<Vec<_>>());
        // All terms below are at most |λ| times the largest s. The margin also covers rankings
        // that rounding has changed, and sums of runs that are summed again.
        let mass = runs.split(&spans).zip(&runs.lambdas).map(|(run, l)| l.abs() * run.len() as f64);
        let mass: f64 = mass.sum();
        let largest = spans.iter().fold(0.0, |most, span| span.hi.max(span.anchor).max(most));
        let heaviest =
            spans.iter().fold(0.0, |most, span| self.weights[span.row as usize].max(most));
        let margin = 4.0 * sum_error(spans.len()) * mass * largest;

        let settled = linear.table();
        let plus = |open: Table| -> Table {
            settled.iter().zip(open).map(|(settled, open)| settled + open - margin).collect()
        };
        let constant = Self::constant_bound(&runs, &spans, at_anchor);
        let mut table = plus(smallvec![constant; settled.len()]);
        let floor = least(&table).max(self.floor);
        if !spans.is_empty() && floor < context.cutoff {
            table = plus(self.dc_table(view, &runs, &mut spans));
        }
        let pays = Memo::pays(memo.open.len(), before.open.len()) && memo.linear.len() < 1 << 16;
        Relaxation {
            table,
            floor,
            value: value + at_anchor,
            noise: linear.noise(self.demand.blur)
                + 2.0 * margin
                + self.demand.blur * mass * heaviest,
            errors: view.errors.clone(),
            memo: pays.then(|| Arc::new(memo)),
        }
    }

    fn value(&self, locations: &[f64]) -> f64 {
        let mut products = self.demand.all_nearest(locations);
        products.iter_mut().zip(&self.weights).for_each(|(d, w)| *d *= w);
        Runs::new(&self.lambdas, &self.everything.counts).value(&mut products)
    }

    fn count(&self) -> usize {
        self.demand.count()
    }

    fn nearest_site(&self, location: &[f64]) -> Vec<f64> {
        self.demand.nearest_site(location)
    }

    fn kinked(&self) -> bool {
        true
    }
}
