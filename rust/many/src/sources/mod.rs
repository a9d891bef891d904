//! Where columns come from.

mod family;
mod geometry;
mod matrix;
mod sets;

pub use family::{Cover, covers_of};
pub use geometry::{Geometry, Index, List};
pub use locbb_core::spaces::Coordinates as Place;
pub use matrix::Matrix;
pub use sets::Sets;

use crate::meter::Meter;

/// Some points, and the share of each that a facility serves. Without shares it serves them wholly.
pub type Clients<'a> = (&'a [u32], &'a [f64]);

/// Places for facilities, and what they cost the demand. A listed site's place is its number.
pub trait Source: Sync {
    /// What each point pays if no new facility serves it. It is finite.
    fn fallback(&self) -> &[f64];

    /// How many numbers a place has.
    fn width(&self) -> usize;

    /// What a facility at `place` costs each of `rows`, by default all.
    fn costs(&self, place: &[f64], rows: Option<&[u32]>, meter: &Meter) -> Vec<f64>;

    /// What [`Source::column`] needs to know of `ceilings` to pass over demand unseen.
    fn reach(&self, _ceilings: &[f64], _meter: &Meter) -> Vec<f64> {
        Vec::new()
    }

    fn column(&self, place: &[f64], ceilings: &Ceilings, meter: &Meter) -> Column;

    /// A feasible place that serves one point well, if one is easily found.
    fn near(&self, row: usize, meter: &Meter) -> Option<Place>;

    /// Whether facilities must keep apart.
    fn separates(&self) -> bool {
        false
    }

    /// Whether two facilities are too close to each other.
    fn clash(&self, _a: &[f64], _b: &[f64]) -> bool {
        false
    }

    /// Whether a facility can move by small steps.
    fn roams(&self) -> bool {
        false
    }

    /// A feasible place near `place` that is `allowed` and serves `clients` for less, and the gain.
    fn step(
        &self,
        _place: &[f64],
        _clients: Clients,
        _allowed: &dyn Fn(&[f64]) -> bool,
        _meter: &Meter,
    ) -> Option<(Place, f64)> {
        None
    }
}

/// For each point, a cost from which on it takes no interest in a facility.
pub struct Ceilings {
    pub costs: Vec<f64>,
    reach: Vec<f64>,
}

impl Ceilings {
    /// At `costs`, or at the fallback where that is lower.
    pub fn new(source: &dyn Source, costs: &[f64], meter: &Meter) -> Self {
        let costs: Vec<f64> = costs.iter().zip(source.fallback()).map(|(a, b)| a.min(*b)).collect();
        Self { reach: source.reach(&costs, meter), costs }
    }
}

/// A place, with what it costs the points for which that is below their ceiling.
pub struct Column {
    pub place: Place,
    pub rows: Vec<u32>,
    pub costs: Vec<f64>,
}

impl Column {
    pub(crate) fn below(place: &[f64], all: impl Iterator<Item = (u32, f64, f64)>) -> Self {
        let room = all.size_hint().0;
        let (mut rows, mut costs, mut kept) = (vec![0; room], vec![0.0; room], 0);
        for (row, cost, ceiling) in all {
            (rows[kept], costs[kept]) = (row, cost);
            kept += usize::from(cost < ceiling);
        }
        Self { place: place.into(), rows: rows[..kept].to_vec(), costs: costs[..kept].to_vec() }
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        self.rows.iter().zip(&self.costs).map(|(&row, &cost)| (row as usize, cost))
    }

    pub fn profit(&self, prices: &[f64]) -> f64 {
        self.entries().map(|(row, cost)| (prices[row] - cost).max(0.0)).sum()
    }
}

/// The columns of `places`, unless the meter is halted.
pub fn table(
    source: &dyn Source,
    places: &[Place],
    ceilings: &Ceilings,
    meter: &Meter,
) -> Option<Vec<Column>> {
    meter.map_all(places, ceilings.costs.len(), |place| source.column(place, ceilings, meter))
}

/// The index and the value of the greatest of some numbers.
pub(crate) fn greatest(values: impl Iterator<Item = f64>) -> (usize, f64) {
    let first = (0, f64::NEG_INFINITY);
    values.enumerate().fold(first, |best, next| if next.1 > best.1 { next } else { best })
}
