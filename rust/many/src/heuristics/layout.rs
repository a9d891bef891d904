//! A choice of locations with its allocation, and the swaps that improve it.

use std::sync::Arc;

use super::Search;
use crate::sources::{Column, Place, greatest};

/// A point that no facility serves below its ceiling pays that, and has this owner.
pub const NOBODY: u32 = u32::MAX;

/// A point's cheapest facility and the next, with their costs.
#[derive(Clone, Copy)]
pub struct Service {
    pub first: f64,
    pub second: f64,
    pub owner: u32,
    pub rival: u32,
}

#[derive(Clone)]
pub struct Layout {
    pub columns: Vec<Arc<Column>>,
    pub services: Vec<Service>,
    pub value: f64,
    /// The facilities that have moved, or whose points have changed, since they last settled.
    pub restless: Vec<bool>,
}

impl Layout {
    pub fn places(&self) -> Vec<Place> {
        self.columns.iter().map(|column| column.place.clone()).collect()
    }

    /// The points of one facility.
    pub fn clients(&self, facility: usize) -> Vec<u32> {
        let rows = self.columns[facility].rows.iter().copied();
        rows.filter(|&row| self.services[row as usize].owner == facility as u32).collect()
    }

    pub fn put(&mut self, facility: usize, column: Arc<Column>) {
        (self.columns[facility], self.restless[facility]) = (column, true);
    }

    pub fn add(&mut self, column: Arc<Column>) {
        self.columns.push(column);
        self.restless.push(true);
    }

    /// Its points have no owner until the next allocation, and the last facility takes its number.
    pub fn remove(&mut self, facility: usize) {
        self.columns.swap_remove(facility);
        self.restless.swap_remove(facility);
        let (gone, moved) = (facility as u32, self.columns.len() as u32);
        for Service { owner, .. } in &mut self.services {
            *owner = if *owner == gone {
                NOBODY
            } else if *owner == moved {
                gone
            } else {
                *owner
            };
        }
    }
}

impl Search<'_> {
    pub(super) fn layout(&self, locations: &[Place]) -> Layout {
        let columns = locations.iter().map(|at| Arc::new(self.column(at))).collect();
        let restless = vec![true; locations.len()];
        let mut layout = Layout { columns, services: Vec::new(), value: 0.0, restless };
        self.allocate(&mut layout);
        layout
    }

    /// Sends each point to its cheapest facility.
    pub(super) fn allocate(&self, layout: &mut Layout) {
        let alone =
            |&cost: &f64| Service { first: cost, second: cost, owner: NOBODY, rival: NOBODY };
        let mut services: Vec<Service> = self.ceilings.costs.iter().map(alone).collect();
        self.meter.add(8 * services.len());
        for (facility, column) in (0..).zip(&layout.columns) {
            self.meter.add(4 * column.rows.len());
            for (row, cost) in column.entries() {
                let Service { first, second, owner, rival } = services[row];
                let (wins, places) = (cost < first, cost < second);
                let loser = if wins { (first, owner) } else { (cost, facility) };
                services[row] = Service {
                    first: if wins { cost } else { first },
                    owner: if wins { facility } else { owner },
                    second: if places { loser.0 } else { second },
                    rival: if places { loser.1 } else { rival },
                };
            }
        }
        for (old, new) in layout.services.iter().zip(&services).filter(|(a, b)| a.owner != b.owner)
        {
            for owner in [old.owner, new.owner].into_iter().filter(|&owner| owner != NOBODY) {
                layout.restless[owner as usize] = true;
            }
        }
        let opening = layout.columns.iter().map(|column| self.facilities.opening(&column.place));
        layout.value = services.iter().map(|service| service.first).chain(opening).sum();
        layout.services = services;
    }

    /// The facilities that stand too close to `location`, or on a list at the same site.
    pub(super) fn clashes(&self, layout: &Layout, location: &[f64]) -> impl Iterator<Item = usize> {
        let (apart, once) = (self.source.separates(), !self.source.roams());
        let clash = move |other: &[f64]| {
            (once && other == location) || (apart && self.source.clash(location, other))
        };
        let watched = if apart || once { layout.columns.len() } else { 0 };
        (0..watched).filter(move |&j| clash(&layout.columns[j].place))
    }

    /// What closing each facility would cost.
    fn losses(&self, layout: &Layout) -> Vec<f64> {
        let saved = |column: &Arc<Column>| -self.facilities.opening(&column.place);
        let mut losses: Vec<f64> = layout.columns.iter().map(saved).collect();
        for service in layout.services.iter().filter(|service| service.owner != NOBODY) {
            losses[service.owner as usize] += service.second - service.first;
        }
        losses
    }

    /// Closes facilities while that pays and is allowed. Returns the losses of those that are left.
    fn thin(&self, layout: &mut Layout) -> Vec<f64> {
        loop {
            let losses = self.losses(layout);
            let (idlest, gain) = greatest(losses.iter().map(|loss| -loss));
            if losses.len() <= self.facilities.counts[0] || !(gain > self.enough) {
                return losses;
            }
            layout.remove(idlest);
            self.allocate(layout);
        }
    }

    /// Opens columns of `table`, alone or in place of facilities, while that pays. True if it did.
    ///
    /// One pass over a column prices its exchange for every facility (Whitaker, 1983).
    pub(super) fn swap(&self, layout: &mut Layout, table: &[Arc<Column>]) -> bool {
        let before = layout.value;
        let (mut losses, mut savings) = (self.thin(layout), Vec::new());
        let (mut quiet, mut record) = (0, layout.value);
        for column in table.iter().cycle() {
            if quiet == table.len() || (quiet % 256 == 0 && self.meter.halted()) {
                break;
            }
            let p = losses.len();
            quiet += 1;
            self.meter.add(3 * column.rows.len() + 2 * p);
            savings.clear();
            savings.extend(losses.iter().map(|loss| -loss).chain([0.0]));
            let mut gain = -self.facilities.opening(&column.place);
            for (row, cost) in column.entries() {
                let Service { first, second, owner, .. } = layout.services[row];
                let paid = if cost > first { cost } else { first };
                gain += paid - cost;
                savings[p.min(owner as usize)] += if second > paid { second - paid } else { 0.0 };
            }
            // The last saving is that of closing none.
            savings[p] = if p < self.facilities.counts[1] { 0.0 } else { f64::NEG_INFINITY };
            let mut closed = greatest(savings.iter().copied()).0;
            if !(gain + savings[closed] > self.enough) {
                continue;
            }
            match self.clashes(layout, &column.place).collect::<Vec<_>>()[..] {
                [] => {}
                [only] if gain + savings[only] > self.enough => closed = only,
                _ => continue,
            }
            if closed == p {
                layout.add(column.clone())
            } else {
                layout.put(closed, column.clone())
            }
            self.allocate(layout);
            losses = self.thin(layout);
            // A gain may be mere rounding, and such swaps could go round for ever.
            if layout.value < record {
                (quiet, record) = (0, layout.value);
            }
        }
        layout.value < before
    }
}
