//! Weighted measures of how unequal the distances are. Each is convex in the distances, or such
//! a function over their sum, so its subgradient at the anchors gives a linear bound.

use super::demand::{LinearSum, View};
use super::{Bound, Context, Demand, Relaxation, Table, anchors};
use crate::rounding::{self, OPERATION, least, sum_error};
use crate::sites::{CHUNK, Rows};
use crate::spaces::Shape;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SpreadKind {
    /// Σᵢⱼ wᵢwⱼ·|dᵢ − dⱼ| / (2·Σ w·Σ w·d), and 0 if all distances are.
    Gini,
    /// The least Σ w·|d − R| over R.
    MedianCircle,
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
    ///
    /// Gini: |dᵢ − dⱼ| is at least their difference in any fixed order. Circle: Σ w·|d − R| is at
    /// least Σ a·d whenever |a| ≤ w and Σ a = 0.
    fn subgradient(&self, distances: &[f64]) -> Vec<f64> {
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
                    SpreadKind::MedianCircle => excess.clamp(-w, w),
                };
                within += w;
            }
            before_run += within;
        }
        coefficients
    }

    fn value_of(&self, distances: &[f64], subgradient: &[f64]) -> f64 {
        let dot =
            |factors: &[f64]| rounding::sum(factors.iter().zip(distances).map(|(a, d)| a * d));
        let numerator = dot(subgradient).max(0.0);
        match self.kind {
            SpreadKind::Gini if numerator > 0.0 => numerator / dot(&self.weights),
            _ => numerator,
        }
    }

    /// The table of Σ `subgradient`·d, its margin, and for Gini the table of −Σ w·d.
    fn tables(&self, view: &mut View, subgradient: &[f64]) -> (Table, f64, Table) {
        let (mut above, mut below) =
            (LinearSum::new(view.corners()), LinearSum::new(view.corners()));
        let (level, mut farthest) = (self.demand.level, 0.0);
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
        let margin = 8.0 * sum_error(self.count()) * self.total * farthest;
        let table = above.table().iter().map(|entry| entry - margin).collect();
        (table, margin + above.noise(self.demand.blur), below.table())
    }
}

impl Bound for Spread {
    fn relax(&self, cells: &[&Shape], _: &Context) -> Relaxation {
        let distances = self.demand.all_nearest(&anchors(cells));
        let (subgradient, view) = (self.subgradient(&distances), &mut self.demand.view(cells));
        let (mut table, mut noise, negated) = self.tables(view, &subgradient);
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
        true
    }
}
