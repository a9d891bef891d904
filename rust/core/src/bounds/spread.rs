//! Weighted measures of how unequal the distances are. Each is convex in the distances, or such
//! a function over their sum, so its subgradient at the anchors gives a linear bound.

use super::demand::{LinearSum, View};
use super::{Bound, Context, Demand, Relaxation, Table, anchors};
use crate::rounding::{self, OPERATION, dot, least, sum_error};
use crate::sites::{CHUNK, Rows};
use crate::spaces::Shape;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SpreadKind {
    /// Σᵢⱼ wᵢwⱼ·|dᵢ − dⱼ| / (2·Σ w·Σ w·d), and 0 if all distances are.
    Gini,
    /// The least Σ w·|d − R| over R.
    MedianCircle,
    /// The weighted variance of d.
    Variance,
}

pub struct Spread {
    kind: SpreadKind,
    demand: Demand,
    weights: Vec<f64>,
    total: f64,
}

impl Spread {
    /// `weights` are positive.
    pub fn new(kind: SpreadKind, demand: Demand, weights: Vec<f64>) -> Self {
        Self { kind, demand, total: rounding::sum(weights.iter().copied()), weights }
    }

    /// Coefficients a with Σ a·d at most the numerator for every d, and equal for `distances`.
    /// For the variance V, it is Σ a·d − V(`distances`) that is: its tangent plane.
    ///
    /// Gini: |dᵢ − dⱼ| is at least their difference in any fixed order. Circle: Σ w·|d − R| is at
    /// least Σ a·d whenever |a| ≤ w and Σ a = 0.
    fn subgradient(&self, distances: &[f64]) -> Vec<f64> {
        if self.kind == SpreadKind::Variance {
            let mean = dot(&self.weights, distances) / self.total;
            return self
                .weights
                .iter()
                .zip(distances)
                .map(|(w, d)| 2.0 * w / self.total * (d - mean))
                .collect();
        }
        let mut order: Vec<usize> = (0..distances.len()).collect();
        order.sort_unstable_by_key(|&row| distances[row].to_bits());
        let mut coefficients = vec![0.0; order.len()];
        let mut before_run = 0.0;
        for run in order.chunks(rounding::RUN) {
            let mut within = 0.0;
            for &row in run {
                let w = self.weights[row];
                let excess = 2.0 * (before_run + within) + w - self.total;
                coefficients[row] = match self.kind {
                    SpreadKind::Gini => w * (excess / self.total),
                    _ => excess.clamp(-w, w),
                };
                within += w;
            }
            before_run += within;
        }
        coefficients
    }

    fn value_of(&self, distances: &[f64], subgradient: &[f64]) -> f64 {
        // The coefficients sum to 0, so the distances may be measured from any one of them.
        let numerator =
            rounding::sum(subgradient.iter().zip(distances).map(|(a, d)| a * (d - distances[0])));
        match self.kind {
            _ if numerator <= 0.0 => 0.0,
            SpreadKind::Gini => numerator / dot(&self.weights, distances),
            SpreadKind::MedianCircle => numerator,
            SpreadKind::Variance => numerator / 2.0,
        }
    }

    /// The table of Σ `subgradient`·d, its margin, and for Gini the table of −Σ w·d. `farthest` is
    /// the longest distance at the anchors.
    fn tables(
        &self,
        view: &mut View,
        subgradient: &[f64],
        mut farthest: f64,
    ) -> (Table, f64, Table) {
        let (mut above, mut below) =
            (LinearSum::new(view.corners()), LinearSum::new(view.corners()));
        let level = self.demand.level;
        for (rows, coefficients) in Rows::all(self.count()).chunks().zip(subgradient.chunks(CHUNK))
        {
            let d = view.nearest(&rows);
            above.add(level, d, coefficients);
            farthest = d.hi[..rows.len()].iter().fold(farthest, |most, &hi| hi.max(most));
            if self.kind == SpreadKind::Gini {
                let negated: Vec<f64> =
                    (0..rows.len()).map(|i| -self.weights[rows.get(i)]).collect();
                below.add(level, d, &negated);
            }
        }
        // The rounded running sums move the coefficients, in total, by a few sum errors of Σ w.
        // For the variance, the rounded mean moves them by a few of the longest distance.
        let mass = if self.kind == SpreadKind::Variance { farthest } else { self.total };
        let margin = 8.0 * sum_error(self.count()) * mass * farthest;
        let table = above.table().iter().map(|entry| entry - margin).collect();
        (table, margin + above.noise(self.demand.blur), below.table())
    }
}

impl Bound for Spread {
    fn relax(&self, cells: &[&Shape], _: &Context) -> Relaxation {
        let distances = self.demand.all_nearest(&anchors(cells));
        let (subgradient, view) = (self.subgradient(&distances), &mut self.demand.view(cells));
        let (mut table, mut noise, negated) =
            self.tables(view, &subgradient, distances.iter().copied().fold(0.0, f64::max));
        if self.kind == SpreadKind::Gini {
            // With t the least ratio at a corner, N/D ≥ t + (N − t·D)/max D, since N − t·D ≥ 0.
            let ratios: Table = table.iter().zip(&negated).map(|(n, d)| n / -d).collect();
            let (t, largest) = (least(&ratios), -least(&negated));
            for (entry, d) in table.iter_mut().zip(&negated) {
                *entry = if t > 0.0 { t + (*entry + t * d) / largest - OPERATION } else { 0.0 };
            }
            noise = if t > 0.0 { noise / largest + OPERATION } else { 0.0 };
        }
        let value = self.value_of(&distances, &subgradient);
        if self.kind == SpreadKind::Variance {
            table.iter_mut().for_each(|entry| *entry -= value);
        }
        Relaxation { table, floor: 0.0, value, noise, errors: view.errors.clone(), memo: None }
    }

    fn value(&self, locations: &[f64]) -> f64 {
        let distances = self.demand.all_nearest(locations);
        self.value_of(&distances, &self.subgradient(&distances))
    }

    fn count(&self) -> usize {
        self.demand.count()
    }

    fn nearest_site(&self, location: &[f64]) -> Vec<f64> {
        self.demand.nearest_site(location)
    }

    fn kinked(&self) -> bool {
        self.kind != SpreadKind::Variance || self.demand.sites.kinked()
    }
}
