//! The constraints besides the region: clearance from protected points, separation, and service.

use std::sync::Arc;

use smallvec::SmallVec;

use super::service::Service;
use super::spacing::Spacing;
use crate::bounds::{corner_count, stride, vertices_of};
use crate::rounding::dot;
use crate::sites::{CHUNK, Envelope, Rows, Sites};
use crate::spaces::{Coordinates, Shape, Space};

/// A cell takes cuts from at most this many discs, those that reach deepest into it.
const MOST_DISCS: usize = 3;

#[derive(Default)]
pub struct Rules {
    pub clearance: Option<Clearance>,
    /// The least distance between two facilities, and how it is measured.
    pub separation: Option<(f64, Arc<dyn Spacing>)>,
    pub service: Option<Service>,
    /// How far a choice may miss these rules and still be offered. Bounds ignore it.
    pub leeway: f64,
}

/// No facility stands closer to a site than its radius.
pub struct Clearance {
    pub sites: Box<dyn Sites>,
    pub radii: Vec<f64>,
}

/// What the protected discs mean for one cell.
#[derive(Clone, Debug, Default)]
pub struct Screening {
    /// The discs that may reach into the cell, in order.
    pub discs: Vec<u32>,
    pub anchor_blocked: bool,
}

impl Rules {
    /// Compares `shape` with `discs`, by default all, and adds their cuts. `None` if one covers it.
    ///
    /// The combination of a distance's overestimates is at least the distance, and so at least
    /// the radius wherever a facility may stand.
    pub fn screen(&self, shape: &mut Shape, discs: Option<&[u32]>) -> Option<Screening> {
        let mut screening = Screening::default();
        let Some(Clearance { sites, radii }) = &self.clearance else { return Some(screening) };
        let discs = discs.map_or(Rows::all(radii.len()), Rows::List);
        if discs.is_empty() {
            return Some(screening);
        }
        let (embedded, mut d) = (sites.embed(shape), Envelope::scratch(shape.vertex_count()));
        let mut deepest: SmallVec<[(f64, Coordinates); MOST_DISCS + 1]> = SmallVec::new();
        for rows in discs.chunks() {
            sites.envelope(&embedded, rows.clone(), &mut d);
            for i in (0..rows.len()).filter(|&i| d.lo[i] < radii[rows.get(i)]) {
                let radius = radii[rows.get(i)];
                if d.hi[i] < radius {
                    return None;
                }
                screening.discs.push(rows.get(i) as u32);
                screening.anchor_blocked |= d.anchor[i] < radius - self.leeway;
                let depth = d.over.iter().map(|over| radius - over[i]).fold(0.0, f64::max);
                let place = deepest.partition_point(|(other, _)| *other >= depth);
                if depth > 0.0 && place < MOST_DISCS {
                    deepest.insert(
                        place,
                        (depth, d.over.iter().map(|over| over[i] - radius).collect()),
                    );
                    deepest.truncate(MOST_DISCS);
                }
            }
        }
        shape.cuts.extend(deepest.into_iter().flat_map(|(_, row)| row));
        Some(screening)
    }

    /// Writes rows over the corners of `cells` that combine to at most 0 at every feasible choice.
    pub fn violations(&self, cells: &[&Shape], rows: &mut Vec<f64>) {
        rows.clear();
        for (j, shape) in cells.iter().enumerate() {
            for cut in shape.cuts.chunks_exact(shape.vertex_count()) {
                let stride = stride(cells, j);
                for _ in 0..corner_count(&cells[..j]) {
                    cut.iter()
                        .for_each(|surplus| rows.extend(std::iter::repeat_n(-surplus, stride)));
                }
            }
            let Some((least, spacing)) = &self.separation else { continue };
            for (k, other) in cells.iter().enumerate().skip(j + 1) {
                let (surpluses, count) =
                    (spacing.surpluses(shape, other, *least), other.vertex_count());
                for surplus in surpluses.chunks_exact(shape.vertex_count() * count) {
                    if surplus.iter().any(|&surplus| surplus < 0.0) {
                        let pairs = vertices_of(cells, j).zip(vertices_of(cells, k));
                        rows.extend(pairs.map(|(u, v)| -surplus[u * count + v]));
                    }
                }
            }
        }
    }

    /// Whether `locations`, of `k` numbers each, keep all the rules.
    ///
    /// An anchor can lie outside its cell, and so in a disc that screening the cell never saw.
    pub fn kept(&self, locations: &[f64], k: usize) -> bool {
        self.worst(locations, k, None).is_none_or(|(excess, _)| excess <= self.leeway)
    }

    /// Moves `locations` to a feasible choice nearby. False if it finds none.
    ///
    /// Each step replaces the worst violation by its tangent plane, and moves the shortest way
    /// that satisfies both it and the one before, so that it does not zigzag into a corner.
    pub fn repair(&self, space: &dyn Space, locations: &mut [f64]) -> bool {
        self.repair_among(space, locations, None)
    }

    /// As [`Rules::repair`], but only for some `discs`, by default all.
    pub fn repair_among(
        &self,
        space: &dyn Space,
        locations: &mut [f64],
        discs: Option<&[u32]>,
    ) -> bool {
        let k = space.dimension();
        if self.clearance.is_none() && self.separation.is_none() && self.service.is_none() {
            locations.chunks_exact_mut(k).for_each(|location| space.project(location));
            return true;
        }
        let mut previous: Option<Vec<f64>> = None;
        for _ in 0..8 + locations.len() {
            let before = locations.to_vec();
            locations.chunks_exact_mut(k).for_each(|location| space.project(location));
            let Some((excess, breach)) =
                self.worst(locations, k, discs).filter(|(e, _)| *e > self.leeway / 256.0)
            else {
                return true;
            };
            if before != locations {
                previous =
                    Some(locations.iter().zip(before).map(|(now, before)| now - before).collect());
            }
            let away = self.descent(space, breach, locations, excess);
            let mut direction = away.clone();
            if let Some(wall) = previous.filter(|wall| dot(wall, &away) < 0.0) {
                let share = dot(&wall, &away) / dot(&wall, &wall);
                direction.iter_mut().zip(wall).for_each(|(along, wall)| *along -= share * wall);
            }
            let length = excess / dot(&direction, &away);
            if !length.is_finite() {
                break;
            }
            locations.iter_mut().zip(direction).for_each(|(x, along)| *x += length * along);
            previous = Some(away);
        }
        locations.chunks_exact_mut(k).for_each(|location| space.project(location));
        self.worst(locations, k, discs).is_none_or(|(excess, _)| excess <= self.leeway)
    }

    /// The rule that `locations` break by most, or keep by least.
    fn worst(&self, locations: &[f64], k: usize, discs: Option<&[u32]>) -> Option<(f64, Breach)> {
        let mut worst = self.closest_pair(locations, k);
        if let Some((far, row, facility)) = self.service.as_ref().map(|s| s.worst(locations, k))
            && worst.is_none_or(|(excess, _)| far > excess)
        {
            worst = Some((far, Breach::Far { facility, row }));
        }
        let Some(Clearance { sites, radii }) = &self.clearance else { return worst };
        let mut distances = [0.0; CHUNK];
        for (j, location) in locations.chunks_exact(k).enumerate() {
            for rows in discs.map_or(Rows::all(radii.len()), Rows::List).chunks() {
                sites.distances(location, rows.clone(), &mut distances);
                for (row, d) in (0..rows.len()).map(|i| (rows.get(i), distances[i])) {
                    if worst.is_none_or(|(excess, _)| radii[row] - d > excess) {
                        worst = Some((radii[row] - d, Breach::Disc { facility: j, row }));
                    }
                }
            }
        }
        worst
    }

    fn closest_pair(&self, locations: &[f64], k: usize) -> Option<(f64, Breach)> {
        self.separation.as_ref()?;
        let pairs = (0..locations.len() / k).flat_map(|j| (0..j).map(move |i| Breach::Pair(i, j)));
        pairs.map(|pair| (self.excess(pair, locations, k), pair)).max_by(|a, b| a.0.total_cmp(&b.0))
    }

    fn excess(&self, breach: Breach, locations: &[f64], k: usize) -> f64 {
        let at = |facility: usize| &locations[facility * k..][..k];
        match (breach, &self.clearance, &self.separation) {
            (Breach::Disc { facility, row }, Some(Clearance { sites, radii }), _) => {
                let mut distance = [0.0; CHUNK];
                sites.distances(at(facility), Rows::Range(row..row + 1), &mut distance);
                radii[row] - distance[0]
            }
            (Breach::Pair(i, j), _, Some((least, spacing))) => {
                least - spacing.between(at(i), at(j))
            }
            (Breach::Far { facility, row }, ..) => {
                self.service.as_ref().map_or(0.0, |service| service.excess(at(facility), row))
            }
            _ => 0.0,
        }
    }

    /// How fast each coordinate lowers the `excess`. Differences serve every metric and space, and
    /// one-sided ones point somewhere even at the centre of a disc.
    fn descent(
        &self,
        space: &dyn Space,
        breach: Breach,
        locations: &[f64],
        excess: f64,
    ) -> Vec<f64> {
        let (k, mut moved) = (space.dimension(), locations.to_vec());
        let mut rates = vec![0.0; locations.len()];
        let (first, second) = match breach {
            Breach::Disc { facility, .. } | Breach::Far { facility, .. } => (facility, None),
            Breach::Pair(i, j) => (i, Some(j)),
        };
        for (facility, sign) in [(Some(first), 1.0), (second, -1.0)] {
            for index in
                facility.into_iter().flat_map(|j| space.movable().map(move |axis| j * k + axis))
            {
                let step = sign * (100.0 * self.leeway + 1e-12 * locations[index].abs());
                moved[index] += step;
                rates[index] = (excess - self.excess(breach, &moved, k)) / step;
                moved[index] = locations[index];
            }
        }
        rates
    }
}

#[derive(Clone, Copy, Debug)]
enum Breach {
    Disc { facility: usize, row: usize },
    Far { facility: usize, row: usize },
    Pair(usize, usize),
}
