//! Sets of points that one facility can serve, and those among them that no other set holds.

use super::{Place, Source};
use crate::meter::Meter;

pub struct Cover {
    /// Ascending indices into the points that were asked about.
    pub members: Vec<u32>,
    pub place: Place,
    /// Whether the place is feasible and serves them all. If not, they may be no cover at all.
    pub sure: bool,
}

/// The covers so far, none of which lies within an earlier one.
pub(super) struct Family {
    pub covers: Vec<Cover>,
    bits: Vec<Vec<u64>>,
    /// For each point, the covers that have it.
    of_point: Vec<Vec<u32>>,
}

impl Family {
    pub fn new(points: usize) -> Self {
        Self { covers: Vec::new(), bits: Vec::new(), of_point: vec![Vec::new(); points] }
    }

    /// Whether one cover has all of `members`. The latest are the likeliest.
    pub fn holds(&self, members: &[u32], meter: &Meter) -> bool {
        let holders = members.iter().map(|&i| &self.of_point[i as usize]);
        let Some(shortest) = holders.min_by_key(|list| list.len()) else { return true };
        let has = |at: u32, i: u32| self.bits[at as usize][i as usize / 64] >> (i % 64) & 1 == 1;
        let found = shortest.iter().rposition(|&at| members.iter().all(|&i| has(at, i)));
        meter.add(4 * members.len() + 12 * (shortest.len() - found.unwrap_or(0)));
        found.is_some()
    }

    pub fn offer(&mut self, cover: Cover, meter: &Meter) {
        if self.holds(&cover.members, meter) {
            return;
        }
        let mut bits = vec![0; self.of_point.len().div_ceil(64)];
        for &i in &cover.members {
            bits[i as usize / 64] |= 1 << (i % 64);
            self.of_point[i as usize].push(self.covers.len() as u32);
        }
        self.bits.push(bits);
        self.covers.push(cover);
    }
}

/// The covers of `rows` that `places` give at a cost of at most `limit`, and the least cost above
/// it, below which they stay the same. It is `None` if the meter is halted.
pub fn covers_of(
    source: &dyn Source,
    places: &[Place],
    (rows, limit): (&[u32], f64),
    meter: &Meter,
) -> Option<(Vec<Cover>, f64)> {
    let mut found = meter.map_all(places, 6 * rows.len(), |place| {
        let costs = source.costs(place, Some(rows), meter);
        let members = (0..).zip(&costs).filter(|(_, cost)| **cost <= limit).map(|x| x.0).collect();
        let next = costs.into_iter().filter(|&cost| cost > limit).fold(f64::INFINITY, f64::min);
        (Cover { members, place: place.clone(), sure: true }, next)
    })?;
    let next = found.iter().map(|x| x.1).fold(f64::INFINITY, f64::min);
    found.sort_by_key(|(cover, _)| std::cmp::Reverse(cover.members.len()));
    let mut family = Family::new(rows.len());
    for (cover, _) in found {
        (!meter.halted()).then(|| family.offer(cover, meter))?;
    }
    Some((family.covers, next))
}
