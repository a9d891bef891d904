//! Local steps from a feasible choice. They need only values, so they serve every objective.

use super::Placement;
use crate::search::Best;

impl Placement {
    /// Offers `best` the feasible choice nearest to `locations`. Returns its value, or +∞.
    pub fn consider(&self, locations: &[f64], best: &mut Best) -> f64 {
        let mut locations = locations.to_vec();
        if !self.rules.repair(&*self.space, &mut locations) {
            return f64::INFINITY;
        }
        self.snap(&mut locations);
        let value = self.bound.value(&locations);
        best.offer(value, &locations);
        if value.is_nan() { f64::INFINITY } else { value }
    }

    /// Rounds `locations` to what the user's coordinates can hold. True if that moved them.
    pub fn snap(&self, locations: &mut [f64]) -> bool {
        let mut moved = false;
        for (x, origin) in locations.iter_mut().zip(self.origin.iter().cycle()) {
            let held = (*x + origin) - origin;
            (moved, *x) = (moved || held != *x, held);
        }
        moved
    }

    /// Tries `locations` with ever more decimals. An optimum that is one isolated point, as where
    /// two discs touch, is found in no other way, and only if floats can hold it.
    pub(super) fn try_round_numbers(&self, locations: &[f64], best: &mut Best) {
        let coarsest = -self.span.log10().ceil() as i32;
        for decimals in coarsest..coarsest + 10 {
            let scale = 10f64.powi(decimals.abs());
            let round = |x: f64| {
                if decimals < 0 { (x / scale).round() * scale } else { (x * scale).round() / scale }
            };
            let mut rounded = locations.to_vec();
            for location in rounded.chunks_exact_mut(self.space.dimension()) {
                for axis in self.space.movable() {
                    location[axis] = round(location[axis] + self.origin[axis]) - self.origin[axis];
                }
            }
            self.consider(&rounded, best);
        }
    }

    /// Moves each facility in turn to its nearest demand point, or downhill, while that pays.
    pub(super) fn descend(&self, best: &mut Best, halt: &dyn Fn() -> bool) {
        let k = self.space.dimension();
        for _ in 0..3 {
            let before = best.value;
            for facility in 0..self.p {
                if halt() || !best.value.is_finite() {
                    return;
                }
                self.simplex_search(facility, best, halt);
                let mut trial = best.locations.clone();
                let location = &mut trial[facility * k..][..k];
                location.copy_from_slice(&self.bound.nearest_site(location));
                // Where the optimum is flat, its inside is the better anchor for tangents.
                let mut snapped = best.clone();
                if self.consider(&trial, &mut snapped) < best.value - 1e-14 * best.value.abs() {
                    *best = snapped;
                }
            }
            if before - best.value <= best.tolerance() {
                break;
            }
        }
        best.polished = true;
    }

    /// The method of Nelder and Mead on one facility, which can follow a crease.
    fn simplex_search(&self, facility: usize, best: &mut Best, halt: &dyn Fn() -> bool) {
        let offset = facility * self.space.dimension();
        let axes = self.space.movable();
        let (axes, m) = (offset + axes.start..offset + axes.end, axes.len());
        // Where values are cheap, go far below the tolerance, so that locations are sharp too.
        let enough = best.tolerance() * (self.bound.count() as f64 / 1e6).powi(2).clamp(1e-6, 0.1);
        let mut locations = best.locations.clone();
        let mut simplex = vec![(best.value, locations[axes.clone()].to_vec())];
        let mut probe = |point: Vec<f64>| {
            locations[axes.clone()].copy_from_slice(&point);
            (self.consider(&locations, best), point)
        };
        for axis in 0..m {
            let mut point = simplex[0].1.clone();
            point[axis] += self.span / 1024.0;
            simplex.push(probe(point));
        }
        let toward = |from: &[f64], to: &[f64], t: f64| -> Vec<f64> {
            from.iter().zip(to).map(|(from, to)| from + t * (to - from)).collect()
        };
        for _ in 0..40 * m.min(8) {
            simplex.sort_by(|a, b| a.0.total_cmp(&b.0));
            let (lowest, (highest, worst)) = (simplex[0].0, simplex[m].clone());
            if highest - lowest <= enough || halt() {
                break;
            }
            let mean =
                |axis: usize| simplex[..m].iter().map(|(_, x)| x[axis]).sum::<f64>() / m as f64;
            let centre: Vec<f64> = (0..m).map(mean).collect();
            let mut next = probe(toward(&centre, &worst, -1.0));
            if next.0 < lowest {
                let further = probe(toward(&centre, &worst, -2.0));
                next = if further.0 < next.0 { further } else { next };
            } else if next.0 >= simplex[m - 1].0 {
                next = probe(toward(&centre, &worst, if next.0 < highest { -0.5 } else { 0.5 }));
            }
            if next.0 < highest {
                simplex[m] = next;
            } else {
                for vertex in 1..=m {
                    simplex[vertex] = probe(toward(&simplex[0].1, &simplex[vertex].1, 0.5));
                }
            }
        }
    }
}
