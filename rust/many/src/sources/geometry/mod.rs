//! Places in any space of the core: anywhere in a region or on a network, or at listed coordinates.

mod blocks;
mod covers;
mod places;
mod step;

use std::cell::RefCell;

use locbb_core::bounds::Terms;
use locbb_core::placement::{Clearance, Placement};
use locbb_core::sites::{CHUNK, Points, Rows, Sites};

use blocks::Blocks;

use super::{Ceilings, Clients, Column, Place, Source, greatest};
use crate::meter::Meter;

/// What a call costs besides its rows.
const OVERHEAD: usize = 150;

thread_local! {
    static REGISTERS: RefCell<Vec<[f64; CHUNK]>> = RefCell::default();
}

/// The only places allowed.
pub struct List {
    pub sites: Points,
    /// How much shorter a true distance may be than the one computed.
    pub blur: f64,
}

/// What is worked out once for a problem.
pub struct Index {
    demand: Blocks,
    /// The protected points, and for each block how far from its centre its discs reach.
    protected: Blocks,
    danger: Vec<f64>,
    list: Option<List>,
    /// Whether it is certain that costs never fall with distance, or harmless to assume it.
    rising: bool,
}

impl Index {
    /// `None` unless the objective is a sum over the nearest distances.
    pub fn new(placement: &Placement, list: Option<List>, rising: bool) -> Option<Self> {
        let mut demand = Blocks::new(&*placement.bound.terms()?.demand.sites);
        if demand.diameter == 0.0 {
            demand.diameter = placement.span;
        }
        let (mut protected, mut danger) = (Blocks::default(), Vec::new());
        if let Some(Clearance { sites, radii }) = &placement.rules.clearance {
            protected = Blocks::new(&**sites);
            let widest = |rows: &[u32]| greatest(rows.iter().map(|&row| radii[row as usize])).1;
            let blocks = protected.members.iter().zip(&protected.radii);
            danger = blocks.map(|(rows, radius)| radius + widest(rows)).collect();
        }
        Some(Self { demand, protected, danger, list, rising })
    }
}

pub struct Geometry<'a> {
    placement: &'a Placement,
    terms: Terms<'a>,
    index: &'a Index,
    fallback: &'a [f64],
    /// For each point, the distance beyond which no facility serves it; empty if there is none.
    range: &'a [f64],
}

impl<'a> Geometry<'a> {
    /// `None` unless the objective is a sum over the nearest distances.
    pub fn new(
        placement: &'a Placement,
        index: &'a Index,
        fallback: &'a [f64],
        range: &'a [f64],
    ) -> Option<Self> {
        Some(Self { placement, terms: placement.bound.terms()?, index, fallback, range })
    }

    /// For each point, the central one of its group of at most `size` neighbours.
    pub fn delegates(&self, size: usize) -> Vec<u32> {
        let groups = Blocks::of_size(&*self.terms.demand.sites, size);
        let mut delegates = vec![0; self.fallback.len()];
        for (members, &centre) in groups.members.iter().zip(&groups.centres) {
            members.iter().for_each(|&row| delegates[row as usize] = centre);
        }
        delegates
    }

    fn location(&self, place: &[f64]) -> Place {
        let listed = |list: &List| list.sites.location(place[0] as usize).into();
        self.index.list.as_ref().map_or_else(|| place.into(), listed)
    }

    fn distances(&self, location: &[f64], rows: Rows, meter: &Meter) -> Vec<f64> {
        meter.add(OVERHEAD + 3 * rows.len());
        blocks::distances(&*self.terms.demand.sites, location, rows)
    }

    /// Turns the distances of `rows` into their costs.
    fn price(&self, rows: Rows, mut distances: Vec<f64>, meter: &Meter) -> Vec<f64> {
        let mut input = [[0.0; CHUNK]];
        meter.add(OVERHEAD + 2 * rows.len() * self.terms.phi.size());
        REGISTERS.with_borrow_mut(|registers| {
            for (rows, out) in rows.chunks().zip(distances.chunks_mut(CHUNK)) {
                input[0][..out.len()].copy_from_slice(out);
                let values = self.terms.phi.evaluate(&input, &rows, registers);
                for (i, (out, value)) in out.iter_mut().zip(values).enumerate() {
                    let beyond = self.range.get(rows.get(i)).is_some_and(|range| *out > *range);
                    *out = if beyond {
                        f64::INFINITY
                    } else {
                        self.terms.weights[rows.get(i)] * value
                    };
                }
            }
        });
        distances
    }
}

impl Source for Geometry<'_> {
    fn fallback(&self) -> &[f64] {
        self.fallback
    }

    fn width(&self) -> usize {
        if self.roams() { self.placement.space.dimension() } else { 1 }
    }

    fn costs(&self, place: &[f64], rows: Option<&[u32]>, meter: &Meter) -> Vec<f64> {
        let rows = rows.map_or(Rows::all(self.fallback.len()), Rows::List);
        let mut away = self.distances(&self.location(place), rows.clone(), meter);
        if let Some(list) = self.index.list.as_ref().filter(|list| list.blur > 0.0) {
            away.iter_mut().for_each(|d| *d = (*d - list.blur).max(0.0));
        }
        self.price(rows, away, meter)
    }

    /// For each block, a distance from its centre beyond which no member is interested.
    fn reach(&self, ceilings: &[f64], meter: &Meter) -> Vec<f64> {
        let blocks = &self.index.demand;
        let reach = |(rows, radius): (&Vec<u32>, &f64)| {
            let interested = |distance: f64| {
                let asked = self.price(Rows::List(rows), vec![distance; rows.len()], meter);
                rows.iter().zip(asked).any(|(&row, asked)| asked < ceilings[row as usize])
            };
            let (mut lo, mut hi) = (0.0, 2.0 * blocks.diameter);
            if !self.index.rising || interested(hi) {
                return f64::INFINITY;
            }
            for _ in 0..10 {
                let middle = f64::midpoint(lo, hi);
                *(if interested(middle) { &mut lo } else { &mut hi }) = middle;
            }
            (hi + radius) * (1.0 + 1e-9) + self.terms.demand.blur
        };
        blocks.members.iter().zip(&blocks.radii).map(reach).collect()
    }

    fn column(&self, place: &[f64], ceilings: &Ceilings, meter: &Meter) -> Column {
        let (sites, location) = (&*self.terms.demand.sites, self.location(place));
        let rows = self.index.demand.near(sites, &location, &ceilings.reach, meter);
        let all = rows.iter().zip(self.costs(place, Some(&rows), meter));
        Column::below(place, all.map(|(&row, cost)| (row, cost, ceilings.costs[row as usize])))
    }

    fn near(&self, row: usize, meter: &Meter) -> Option<Place> {
        let point = self.terms.demand.sites.location(row);
        let Some(list) = &self.index.list else { return self.repaired(&point, meter) };
        meter.add(3 * list.sites.count());
        let nearest = greatest(list.sites.all_distances(&point).iter().map(|d| -d)).0;
        Some(Place::from_slice(&[nearest as f64]))
    }

    fn separates(&self) -> bool {
        self.placement.rules.separation.is_some()
    }

    fn clash(&self, a: &[f64], b: &[f64]) -> bool {
        let rules = &self.placement.rules;
        let leeway = if self.roams() { rules.leeway } else { 0.0 };
        rules.separation.as_ref().is_some_and(|(least, spacing)| {
            least - spacing.between(&self.location(a), &self.location(b)) > leeway
        })
    }

    fn roams(&self) -> bool {
        self.index.list.is_none()
    }

    fn step(
        &self,
        place: &[f64],
        clients: Clients,
        allowed: &dyn Fn(&[f64]) -> bool,
        meter: &Meter,
    ) -> Option<(Place, f64)> {
        self.roams().then(|| self.downhill(place, clients, allowed, meter))?
    }
}
