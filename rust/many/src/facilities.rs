//! What facilities cost and how much they hold, wherever they stand.

use crate::sources::{Ceilings, Column, Place};

pub struct Facilities {
    /// The least and the most new ones.
    pub counts: [usize; 2],
    /// One number for all, or one for each listed site.
    pub opening: Vec<f64>,
    pub capacity: Vec<f64>,
    /// What each point takes of a capacity; empty if there are no capacities.
    pub loads: Vec<f64>,
    /// Whether a point may be shared among facilities.
    pub split: bool,
    /// Those that stand already and have a capacity: each one's costs, and that capacity.
    pub existing: Vec<(Vec<f64>, f64)>,
}

fn at(numbers: &[f64], place: &[f64]) -> f64 {
    if let [only] = numbers { *only } else { numbers[place[0] as usize] }
}

impl Facilities {
    /// Exactly `p` that are free, and hold any load.
    pub fn plain(p: usize) -> Self {
        let (opening, capacity) = (vec![0.0], vec![f64::INFINITY]);
        Self { counts: [p, p], opening, capacity, loads: vec![], split: true, existing: vec![] }
    }

    pub fn opening(&self, place: &[f64]) -> f64 {
        at(&self.opening, place)
    }

    pub fn capacity(&self, place: &[f64]) -> f64 {
        at(&self.capacity, place)
    }

    pub fn limited(&self) -> bool {
        !self.loads.is_empty()
    }

    pub fn existing_columns(&self, ceilings: &Ceilings) -> impl Iterator<Item = Column> {
        self.existing.iter().map(|(costs, _)| {
            let all = costs.iter().zip(&ceilings.costs).enumerate();
            Column::below(&Place::new(), all.map(|(row, (&c, &top))| (row as u32, c, top)))
        })
    }
}
