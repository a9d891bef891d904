//! Location–allocation (Cooper, 1964), with Weiszfeld's step for any distance and any cost.

use std::rc::Rc;

use super::Scene;
use super::blocks::{Ceilings, greatest};
use super::layout::{Layout, NOBODY};
use crate::sites::Rows;
use crate::spaces::Coordinates;

/// Multiples of Weiszfeld's step, in the order in which they are tried. In the plane, the
/// objective curves half as much as his paraboloid, on average.
const STRIDES: [f64; 4] = [1.8, 0.9, 0.3, 0.05];

impl Scene<'_> {
    /// A feasible place that is `allowed` and serves `clients` for less than `location`, and the
    /// gain. Slopes come from differences, so this needs nothing but distances and costs.
    pub(super) fn step(
        &self,
        location: &[f64],
        clients: &[u32],
        allowed: impl Fn(&[f64]) -> bool,
    ) -> Option<(Coordinates, f64)> {
        let rows = || Rows::List(clients);
        let away = self.distances(location, rows());
        let small = 1e-4 * away.iter().sum::<f64>() / away.len() as f64;
        if !(small > 0.0) {
            return None;
        }
        let costs = self.price(rows(), away.clone());
        let further = self.price(rows(), away.iter().map(|d| d + small).collect());
        let slopes = further.iter().zip(&costs).zip(&away);
        // A point under the facility would hold it for ever, so only the trials count it.
        let slope = |((b, a), &d): ((&f64, &f64), &f64)| if d > small { b - a } else { 0.0 };
        let slopes: Vec<f64> = slopes.map(slope).collect();
        let pulls = || slopes.iter().zip(&away).map(|(slope, d)| slope / d.max(small));
        let stiffness: f64 = pulls().sum();

        let mut direction = Coordinates::from_elem(0.0, location.len());
        for axis in self.placement.space.movable() {
            let mut moved = Coordinates::from_slice(location);
            moved[axis] += 1e-8 * self.placement.span;
            let (mut gradient, mut unit) = (0.0, 0.0f64);
            for ((new, old), slope) in self.distances(&moved, rows()).iter().zip(&away).zip(&slopes)
            {
                (gradient, unit) = (gradient + slope * (new - old), unit.max((new - old).abs()));
            }
            // On the sphere, a step in a coordinate is not a step of that length.
            let shift = moved[axis] - location[axis];
            let unit = if self.placement.span > 0.0 { unit.max(1e-3 * shift) } else { shift };
            direction[axis] = -gradient * shift / (unit * unit * stiffness);
        }

        let now: f64 = costs.iter().sum();
        let trial = |place: &[f64]| {
            let finite = place.iter().all(|x| x.is_finite());
            let place = finite.then(|| self.repaired(place))?.filter(|place| allowed(place))?;
            let gain = now - self.costs(&place, rows()).iter().sum::<f64>();
            (gain > 0.0).then_some((place, gain))
        };
        let stride = |length: f64| -> Coordinates {
            location.iter().zip(&direction).map(|(x, along)| x + length * along).collect()
        };
        let downhill = STRIDES.iter().find_map(|&length| trial(&stride(length)));
        // The step crawls toward a point that is the optimum, so that one is tried too.
        let (strongest, pull) = greatest(pulls());
        let site = (pull > 0.5 * stiffness)
            .then(|| trial(&self.terms.demand.sites.location(clients[strongest] as usize)));
        downhill.into_iter().chain(site.flatten()).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Moves one facility a step toward `clients`. Returns the gain.
    fn shift(&self, layout: &mut Layout, facility: usize, clients: &[u32], top: &Ceilings) -> f64 {
        let allowed = |place: &[f64]| self.clashes(layout, place).all(|other| other == facility);
        let step = self.step(&layout.columns[facility].location, clients, allowed);
        let Some((place, gain)) = step.filter(|(_, gain)| *gain > self.enough) else { return 0.0 };
        layout.put(facility, Rc::new(self.column(&place, top)));
        gain
    }

    /// Moves facilities toward their points and points to their facilities, until all are at
    /// rest, or until the gains are so small that the value will not fall below `goal`.
    pub(super) fn settle(&self, layout: &mut Layout, ceilings: &Ceilings, goal: f64) {
        while self.roam && layout.restless.contains(&true) && !self.meter.spent() {
            let before = layout.value;
            for facility in 0..layout.columns.len() {
                if std::mem::take(&mut layout.restless[facility]) {
                    self.shift(layout, facility, &layout.clients(facility), ceilings);
                }
            }
            self.allocate(layout, ceilings);
            if !(layout.value - 30.0 * (before - layout.value) < goal && layout.value < before) {
                return;
            }
        }
    }

    /// Tries to hand a point near a border to its second facility, and to let both follow.
    pub(super) fn transfer(&self, layout: &mut Layout, ceilings: &Ceilings) {
        let mut improved = self.roam;
        while std::mem::take(&mut improved) {
            let services = layout.services.clone();
            let margin = |row: &u32| services[*row as usize].second - services[*row as usize].first;
            let mut torn: Vec<u32> = (0..services.len() as u32).collect();
            torn.retain(|&row| services[row as usize].rival != NOBODY);
            torn.sort_by(|a, b| margin(a).total_cmp(&margin(b)));
            for &row in torn.iter().take(layout.columns.len() + 4) {
                let service = layout.services[row as usize];
                if self.meter.spent() || service.rival == NOBODY {
                    continue;
                }
                let (owner, rival) = (service.owner as usize, service.rival as usize);
                let (mut fewer, mut more) = (layout.clients(owner), layout.clients(rival));
                fewer.retain(|&client| client != row);
                more.push(row);
                let mut trial = layout.clone();
                self.shift(&mut trial, owner, &fewer, ceilings);
                self.shift(&mut trial, rival, &more, ceilings);
                self.allocate(&mut trial, ceilings);
                if trial.services[row as usize].owner == service.rival {
                    self.settle(&mut trial, ceilings, layout.value);
                }
                if trial.value < layout.value - 4.0 * self.enough {
                    (*layout, improved) = (trial, true);
                }
            }
        }
    }

    /// A local optimum near the feasible `locations`.
    pub fn descend(&self, locations: &[Coordinates]) -> Vec<Coordinates> {
        let ceilings = self.ceilings(self.survey(locations).far);
        let mut layout = self.layout(locations, &ceilings);
        self.settle(&mut layout, &ceilings, f64::INFINITY);
        layout.locations()
    }
}
