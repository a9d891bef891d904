//! Many facilities: good choices for a sum of rising costs, and prices for its Lagrangian bound.
//!
//! Nothing here proves anything, except [`covers`]. It sees geometry only through a
//! [`Placement`], so it serves every space and every way to measure.

mod ascent;
mod blocks;
mod candidates;
mod cover_search;
pub mod covers;
mod descent;
mod evolution;
mod layout;
mod prices;

use std::cell::{Cell, RefCell};

pub use blocks::Index;
use blocks::{Blocks, Ceilings};

use crate::bounds::Terms;
use crate::placement::Placement;
use crate::sites::{CHUNK, Rows};
use crate::spaces::Coordinates;

/// Counts work, in about the time of one distance, so that no result depends on a clock.
pub struct Meter<'a> {
    used: Cell<u64>,
    budget: u64,
    halt: &'a dyn Fn() -> bool,
    /// When to ask `halt` again, or `None` once it has said yes.
    next: Cell<Option<u64>>,
}

impl<'a> Meter<'a> {
    /// A meter that is spent after `budget`, or once `halt` says so.
    pub fn new(budget: u64, halt: &'a dyn Fn() -> bool) -> Self {
        Self { used: Cell::new(0), budget, halt, next: Cell::new(Some(0)) }
    }

    pub fn used(&self) -> u64 {
        self.used.get()
    }

    fn add(&self, work: usize) {
        self.used.set(self.used.get() + work as u64);
    }

    fn spent(&self) -> bool {
        self.used() >= self.budget || self.halted()
    }

    fn halted(&self) -> bool {
        if self.next.get().is_some_and(|next| self.used() >= next) {
            self.next.set((!(self.halt)()).then_some(self.used() + 20_000));
        }
        self.next.get().is_none()
    }
}

/// A problem in which each point costs the least that any facility asks of it.
pub struct Scene<'a> {
    placement: &'a Placement,
    terms: Terms<'a>,
    index: &'a Index,
    /// The demand's.
    blocks: &'a Blocks,
    pub meter: Meter<'a>,
    /// Whether facilities may leave the candidates.
    pub roam: bool,
    /// A move that gains no more than this is not worth another.
    pub enough: f64,
    registers: RefCell<Vec<[f64; CHUNK]>>,
}

/// What a call costs besides its rows.
const OVERHEAD: usize = 64;

impl<'a> Scene<'a> {
    /// `None` unless the objective is a sum over the nearest distances.
    pub fn new(placement: &'a Placement, index: &'a Index, meter: Meter<'a>) -> Option<Self> {
        let (terms, registers) = (placement.bound.terms()?, RefCell::default());
        let blocks = &index.demand;
        Some(Self { placement, terms, index, blocks, meter, roam: true, enough: 0.0, registers })
    }

    fn count(&self) -> usize {
        self.terms.weights.len()
    }

    fn distances(&self, location: &[f64], rows: Rows) -> Vec<f64> {
        self.meter.add(OVERHEAD + rows.len());
        blocks::distances(&*self.terms.demand.sites, location, rows)
    }

    /// Turns the distances of `rows` into their costs.
    fn price(&self, rows: Rows, mut distances: Vec<f64>) -> Vec<f64> {
        let (mut input, registers) = ([[0.0; CHUNK]], &mut *self.registers.borrow_mut());
        self.meter.add(OVERHEAD + rows.len() * self.terms.phi.size());
        for (rows, out) in rows.chunks().zip(distances.chunks_mut(CHUNK)) {
            input[0][..out.len()].copy_from_slice(out);
            let values = self.terms.phi.evaluate(&input, &rows, registers);
            for (i, (out, value)) in out.iter_mut().zip(values).enumerate() {
                *out = self.terms.weights[rows.get(i)] * value;
            }
        }
        distances
    }

    fn costs(&self, location: &[f64], rows: Rows) -> Vec<f64> {
        self.price(rows.clone(), self.distances(location, rows))
    }

    fn all_costs(&self, distances: Vec<f64>) -> Vec<f64> {
        self.price(Rows::all(self.count()), distances)
    }

    /// Each point's distance to the nearest existing facility.
    fn served(&self) -> Vec<f64> {
        self.terms.demand.existing.clone().unwrap_or_else(|| vec![f64::INFINITY; self.count()])
    }

    /// The objective at `locations`.
    pub fn value(&self, locations: &[Coordinates]) -> f64 {
        self.meter.add(locations.len() * self.count());
        self.placement.bound.value(&locations.concat())
    }

    /// A place near `location` where one facility may stand, if local steps find one.
    fn repaired(&self, location: &[f64]) -> Option<Coordinates> {
        let Placement { rules, space, .. } = self.placement;
        let Index { protected, danger, .. } = self.index;
        let near = |location: &[f64]| match &rules.clearance {
            Some(clearance) => protected.near(&*clearance.sites, location, danger, &self.meter),
            None => Vec::new(),
        };
        let (mut location, mut discs) = (Coordinates::from_slice(location), near(location));
        // A repair minds only the discs near its start, so it goes on if it ends near others.
        for _ in 0..4 {
            self.meter.add(OVERHEAD + 8 * discs.len());
            if !rules.repair_among(&**space, &mut location, Some(&discs)) {
                break;
            }
            let before = std::mem::replace(&mut discs, near(&location));
            if discs == before {
                self.placement.snap(&mut location);
                return Some(location);
            }
        }
        None
    }

    /// Whether two facilities are too close to each other.
    fn clash(&self, a: &[f64], b: &[f64]) -> bool {
        let rules = &self.placement.rules;
        rules.separation.is_some_and(|(least, metric)| {
            self.meter.add(8);
            least - metric.between(a, b) > rules.leeway
        })
    }
}

/// A place for a facility, with what it asks of the points for which that is below their ceiling.
struct Column {
    location: Coordinates,
    rows: Vec<u32>,
    costs: Vec<f64>,
}

impl Column {
    fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        self.rows.iter().zip(&self.costs).map(|(&row, &cost)| (row as usize, cost))
    }
}

/// A table of columns holds no more entries than this, which keeps memory linear in the demand.
const MOST_ENTRIES: usize = 16_000_000;

impl Scene<'_> {
    fn column(&self, location: &[f64], ceilings: &Ceilings) -> Column {
        let mut rows =
            self.blocks.near(&*self.terms.demand.sites, location, &ceilings.reach, &self.meter);
        let mut costs = self.costs(location, Rows::List(&rows));
        let mut kept = 0;
        for at in 0..rows.len() {
            (rows[kept], costs[kept]) = (rows[at], costs[at]);
            kept += usize::from(costs[at] < ceilings.costs[rows[at] as usize]);
        }
        Column {
            location: location.into(),
            rows: rows[..kept].to_vec(),
            costs: costs[..kept].to_vec(),
        }
    }

    /// The columns of as many of the first `locations` as fit.
    fn table(&self, locations: &[Coordinates], ceilings: &Ceilings) -> Vec<Column> {
        let mut entries = 0;
        let fits = |column: &Column| {
            entries += column.rows.len();
            entries <= MOST_ENTRIES.max(8 * self.count()) && !self.meter.halted()
        };
        locations.iter().map(|location| self.column(location, ceilings)).take_while(fits).collect()
    }
}
