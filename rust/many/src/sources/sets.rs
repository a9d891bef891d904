//! Listed sites that either cover a point or do not.

use super::{Ceilings, Column, Place, Source};
use crate::meter::Meter;

pub struct Sets {
    /// For each site, the points that it covers, ascending.
    pub members: Vec<Vec<u32>>,
    /// What each point pays if it is covered, and if it is not.
    pub floor: Vec<f64>,
    pub fallback: Vec<f64>,
}

impl Source for Sets {
    fn fallback(&self) -> &[f64] {
        &self.fallback
    }

    fn width(&self) -> usize {
        1
    }

    fn costs(&self, place: &[f64], rows: Option<&[u32]>, meter: &Meter) -> Vec<f64> {
        let mut all = self.fallback.clone();
        meter.add(all.len());
        let members = &self.members[place[0] as usize];
        members.iter().for_each(|&row| all[row as usize] = self.floor[row as usize]);
        match rows {
            Some(rows) => rows.iter().map(|&row| all[row as usize]).collect(),
            None => all,
        }
    }

    fn column(&self, place: &[f64], ceilings: &Ceilings, meter: &Meter) -> Column {
        let members = &self.members[place[0] as usize];
        meter.add(150 + 2 * members.len());
        let entry = |&row: &u32| (row, self.floor[row as usize], ceilings.costs[row as usize]);
        Column::below(place, members.iter().map(entry))
    }

    fn near(&self, _row: usize, _meter: &Meter) -> Option<Place> {
        None
    }
}
