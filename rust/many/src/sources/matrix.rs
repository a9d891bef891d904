//! Listed sites whose costs are all given.

use super::{Ceilings, Column, Place, Source, greatest};
use crate::meter::Meter;

/// So many points at a time are passed over, if none of them has any interest in a site.
const BLOCK: usize = 16;

pub struct Matrix<'a> {
    /// Each site's costs, one site after the other. They may be +∞.
    pub costs: &'a [f64],
    pub fallback: &'a [f64],
    /// For each site, whether each other one is too close to it; empty if none is.
    pub clashes: &'a [bool],
}

impl Matrix<'_> {
    fn of_site(&self, place: &[f64]) -> &[f64] {
        let n = self.fallback.len();
        &self.costs[place[0] as usize * n..][..n]
    }
}

impl Source for Matrix<'_> {
    fn fallback(&self) -> &[f64] {
        self.fallback
    }

    fn width(&self) -> usize {
        1
    }

    fn costs(&self, place: &[f64], rows: Option<&[u32]>, meter: &Meter) -> Vec<f64> {
        let all = self.of_site(place);
        meter.add(rows.map_or(all.len(), <[u32]>::len));
        rows.map_or_else(|| all.to_vec(), |rows| rows.iter().map(|&i| all[i as usize]).collect())
    }

    fn column(&self, place: &[f64], ceilings: &Ceilings, meter: &Meter) -> Column {
        let (costs, n) = (self.of_site(place), self.fallback.len());
        let block = |at: usize| at..n.min(at + BLOCK);
        let wanted = |&at: &usize| {
            let pairs = costs[block(at)].iter().zip(&ceilings.costs[block(at)]);
            pairs.fold(false, |any, (cost, ceiling)| any | (cost < ceiling))
        };
        let mut rows = Vec::new();
        (0..n).step_by(BLOCK).filter(wanted).for_each(|at| rows.extend(block(at)));
        meter.add(200 + n + 2 * rows.len());
        Column::below(place, rows.iter().map(|&row| (row as u32, costs[row], ceilings.costs[row])))
    }

    fn separates(&self) -> bool {
        !self.clashes.is_empty()
    }

    fn clash(&self, a: &[f64], b: &[f64]) -> bool {
        let sites = self.costs.len() / self.fallback.len();
        self.clashes[a[0] as usize * sites + b[0] as usize]
    }

    fn near(&self, row: usize, meter: &Meter) -> Option<Place> {
        meter.add(4 * self.costs.len() / self.fallback.len());
        let costs = self.costs[row..].iter().step_by(self.fallback.len());
        Some(Place::from_slice(&[greatest(costs.map(|cost| -cost)).0 as f64]))
    }
}
