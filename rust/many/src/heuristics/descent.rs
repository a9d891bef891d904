//! Location–allocation (Cooper, 1964).

use std::sync::Arc;

use super::Search;
use super::layout::{Layout, NOBODY};

impl Search<'_> {
    /// Moves one facility a step toward `clients`. Returns the gain.
    fn shift(&self, layout: &mut Layout, facility: usize, clients: &[u32]) -> f64 {
        let allowed = |place: &[f64]| self.clashes(layout, place).all(|other| other == facility);
        let step =
            self.source.step(&layout.columns[facility].place, (clients, &[]), &allowed, self.meter);
        let Some((place, gain)) = step.filter(|(_, gain)| *gain > self.enough) else { return 0.0 };
        layout.put(facility, Arc::new(self.column(&place)));
        gain
    }

    /// Moves facilities toward their points and points to their facilities, until all are at
    /// rest, or until the gains are so small that the value will not fall below `goal`.
    pub(super) fn settle(&self, layout: &mut Layout, goal: f64) {
        while self.source.roams() && layout.restless.contains(&true) && !self.meter.halted() {
            let before = layout.value;
            for facility in 0..layout.columns.len() {
                if std::mem::take(&mut layout.restless[facility]) {
                    self.shift(layout, facility, &layout.clients(facility));
                }
            }
            self.allocate(layout);
            if !(layout.value - 30.0 * (before - layout.value) < goal && layout.value < before) {
                return;
            }
        }
    }

    /// Tries to hand a point near a border to its second facility, and to let both follow.
    pub(super) fn transfer(&self, layout: &mut Layout) {
        let mut improved = self.source.roams();
        while std::mem::take(&mut improved) {
            let services = layout.services.clone();
            let margin = |row: &u32| services[*row as usize].second - services[*row as usize].first;
            let mut torn: Vec<u32> = (0..services.len() as u32).collect();
            torn.retain(|&row| services[row as usize].rival != NOBODY);
            torn.sort_by(|a, b| margin(a).total_cmp(&margin(b)));
            for &row in torn.iter().take(layout.columns.len() + 4) {
                let service = layout.services[row as usize];
                if self.meter.halted() || service.rival == NOBODY {
                    continue;
                }
                let (owner, rival) = (service.owner as usize, service.rival as usize);
                let (mut fewer, mut more) = (layout.clients(owner), layout.clients(rival));
                fewer.retain(|&client| client != row);
                more.push(row);
                let mut trial = layout.clone();
                self.shift(&mut trial, owner, &fewer);
                self.shift(&mut trial, rival, &more);
                self.allocate(&mut trial);
                if trial.services[row as usize].owner == service.rival {
                    self.settle(&mut trial, layout.value);
                }
                if trial.value < layout.value - 4.0 * self.enough {
                    (*layout, improved) = (trial, true);
                }
            }
        }
    }
}
