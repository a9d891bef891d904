//! Good choices. Nothing here proves anything.

mod blend;
mod cover;
mod descent;
mod evolution;
mod layout;

use fastrand::Rng;

pub use cover::find_cover;
pub use evolution::Plan;

use crate::facilities::Facilities;
use crate::meter::Meter;
use crate::sources::{Ceilings, Column, Place, Source, greatest};

/// A local search in which no point pays more than its ceiling.
pub struct Search<'a> {
    pub source: &'a dyn Source,
    pub facilities: &'a Facilities,
    pub ceilings: Ceilings,
    /// A move that gains no more than this is not worth another.
    pub enough: f64,
    pub meter: &'a Meter<'a>,
}

impl Search<'_> {
    fn column(&self, place: &[f64]) -> Column {
        self.source.column(place, &self.ceilings, self.meter)
    }
}

/// For each point, its three least costs among `places` and the fallback.
pub fn cheapest(source: &dyn Source, places: &[Place], meter: &Meter) -> Vec<[f64; 3]> {
    let mut least: Vec<_> = source.fallback().iter().map(|&cost| [cost; 3]).collect();
    for place in places.iter().take_while(|_| !meter.halted()) {
        for ([a, b, c], cost) in least.iter_mut().zip(source.costs(place, None, meter)) {
            if cost < *c {
                (*a, *b, *c) = (a.min(cost), b.min(a.max(cost)), b.max(cost));
            }
        }
    }
    least
}

/// A random choice of `p`, which may fail to find room for all. It keeps the `wished` places that
/// fit. Each other facility goes to a point that is drawn in proportion to what it pays above its
/// `floor` (Arthur and Vassilvitskii, 2007), or else to a place of `pool`.
pub fn scatter(
    source: &dyn Source,
    (p, wished, pool): (usize, &[Place], &[Place]),
    floor: &[f64],
    rng: &mut Rng,
    meter: &Meter,
) -> Option<Vec<Place>> {
    let (mut paid, mut chosen) = (source.fallback().to_vec(), Vec::<Place>::new());
    let mut wished = wished.iter();
    while chosen.len() < p {
        let (apart, once) = (source.separates(), !source.roams());
        let clash = |a: &Place, b: &Place| (once && a == b) || (apart && source.clash(a, b));
        let fits = |place: &&Place| chosen.iter().all(|other| !clash(place, other));
        let hurried = meter.halted();
        let place = wished.find(fits).cloned().or_else(|| {
            let savings: Vec<f64> = paid.iter().zip(floor).map(|(a, b)| a - b).collect();
            let drawn = (!hurried).then(|| source.near(draw(&savings, rng), meter)).flatten();
            let turn = rng.usize(..pool.len().max(1));
            drawn.iter().chain(&pool[turn..]).chain(&pool[..turn]).find(fits).cloned()
        })?;
        if !hurried {
            let costs = source.costs(&place, None, meter);
            paid.iter_mut().zip(costs).for_each(|(paid, cost)| *paid = paid.min(cost));
        }
        chosen.push(place);
    }
    Some(chosen)
}

/// An index, in proportion to its share.
fn draw(shares: &[f64], rng: &mut Rng) -> usize {
    let mut left = rng.f64() * shares.iter().sum::<f64>();
    let reached = shares.iter().position(|share| {
        left -= share;
        left < 0.0
    });
    reached.unwrap_or_else(|| greatest(shares.iter().copied()).0)
}
