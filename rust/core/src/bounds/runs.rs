//! The λ of an ordered median as runs of equal values. Points need sorting only between runs.

use crate::rounding;

pub struct Runs {
    pub lambdas: Vec<f64>,
    /// For each run, the rank after its last.
    ends: Vec<usize>,
}

impl Runs {
    /// `counts[r]` ranks have the value `lambdas[r]`. Empty runs are left out.
    pub fn new(lambdas: &[f64], counts: &[usize]) -> Self {
        let (mut runs, mut end) = (Self { lambdas: Vec::new(), ends: Vec::new() }, 0);
        for (&lambda, &count) in lambdas.iter().zip(counts).filter(|(_, count)| **count > 0) {
            end += count;
            runs.lambdas.push(lambda);
            runs.ends.push(end);
        }
        runs
    }

    /// The same runs, each with the total of the downward jumps before it.
    pub fn falls(&self) -> Self {
        let (mut total, mut previous) = (0.0, f64::NEG_INFINITY);
        let add = |&lambda: &f64| {
            if lambda < previous {
                // Rounded up, so that λ plus this never falls.
                total = (total + (previous - lambda).next_up()).next_up();
            }
            previous = lambda;
            total
        };
        Self { lambdas: self.lambdas.iter().map(add).collect(), ends: self.ends.clone() }
    }

    /// Cuts arranged `items` into the runs.
    pub fn split<'a, T>(&'a self, items: &'a [T]) -> impl Iterator<Item = &'a [T]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &items[start..end])
    }

    /// Moves each item into the run of its rank by `key`, which is never negative.
    pub fn arrange<T>(&self, items: &mut [T], key: &impl Fn(&T) -> f64) {
        // Such floats order as their bits do, and integers compare faster.
        let cuts = &self.ends[..self.ends.len().saturating_sub(1)];
        select(items, 0, cuts, &|item| key(item).to_bits() as i64);
    }

    /// The `key`s of `items`, arranged.
    pub fn arranged<T>(&self, items: &[T], key: impl Fn(&T) -> f64) -> Vec<f64> {
        let mut keys: Vec<f64> = items.iter().map(key).collect();
        self.arrange(&mut keys, &|&key| key);
        keys
    }

    /// The ordered median of `values`.
    pub fn value(&self, values: &mut [f64]) -> f64 {
        self.arrange(values, &|&value| value);
        let runs = self.split(values).zip(&self.lambdas).filter(|(_, lambda)| **lambda != 0.0);
        rounding::sum(runs.map(|(run, lambda)| lambda * rounding::sum(run.iter().copied())))
    }
}

/// Orders `items`, whose ranks start at `offset`, as far as to put the right ones below each cut.
fn select<T>(items: &mut [T], offset: usize, cuts: &[usize], key: &impl Fn(&T) -> i64) {
    if cuts.len() > 8 {
        return items.sort_unstable_by_key(key);
    }
    let Some(&cut) = cuts.get(cuts.len() / 2) else { return };
    items.select_nth_unstable_by_key(cut - offset, key);
    let (below, above) = items.split_at_mut(cut - offset);
    select(below, offset, &cuts[..cuts.len() / 2], key);
    select(above, cut, &cuts[cuts.len() / 2 + 1..], key);
}
