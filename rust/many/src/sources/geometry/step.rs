//! Weiszfeld's step, for any distance and any cost.

use locbb_core::sites::Rows;
use locbb_core::spaces::Coordinates;

use super::Geometry;
use crate::meter::Meter;
use crate::sources::{Clients, Source, greatest};

/// Multiples of Weiszfeld's step, in the order in which they are tried. In the plane, the
/// objective curves half as much as his paraboloid, on average.
const STRIDES: [f64; 4] = [1.8, 0.9, 0.3, 0.05];

impl Geometry<'_> {
    /// Slopes come from differences, so this needs nothing but distances and costs.
    pub(super) fn downhill(
        &self,
        location: &[f64],
        (clients, shares): Clients,
        allowed: &dyn Fn(&[f64]) -> bool,
        meter: &Meter,
    ) -> Option<(Coordinates, f64)> {
        let rows = || Rows::List(clients);
        let away = self.distances(location, rows(), meter);
        let small = 1e-4 * away.iter().sum::<f64>() / away.len() as f64;
        if !(small > 0.0) {
            return None;
        }
        let shared = |mut costs: Vec<f64>| {
            costs.iter_mut().zip(shares).for_each(|(cost, share)| *cost *= share);
            costs
        };
        let costs = shared(self.price(rows(), away.clone(), meter));
        let further = shared(self.price(rows(), away.iter().map(|d| d + small).collect(), meter));
        let slopes = further.iter().zip(&costs).zip(&away);
        // A point under the facility would hold it for ever, so only the trials count it.
        let slope = |((b, a), &d): ((&f64, &f64), &f64)| {
            if d > small && b.is_finite() { b - a } else { 0.0 }
        };
        let slopes: Vec<f64> = slopes.map(slope).collect();
        let pulls = || slopes.iter().zip(&away).map(|(slope, d)| slope / d.max(small));
        let stiffness: f64 = pulls().sum();

        let mut direction = Coordinates::from_elem(0.0, location.len());
        for axis in self.placement.space.movable() {
            let mut moved = Coordinates::from_slice(location);
            moved[axis] += 1e-8 * self.placement.span;
            let (mut gradient, mut unit) = (0.0, 0.0f64);
            for ((new, old), slope) in
                self.distances(&moved, rows(), meter).iter().zip(&away).zip(&slopes)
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
            let place =
                finite.then(|| self.repaired(place, meter))?.filter(|place| allowed(place))?;
            let gain = now - shared(self.costs(&place, Some(clients), meter)).iter().sum::<f64>();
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
}
