//! The profits of places outside the pool: of listed sites one by one, and of whole cells of a
//! region by the single-facility search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use locbb_core::placement::{Placement, Tuple};
use locbb_core::search::{Best, Model, Node};
use locbb_core::spaces::Outline;

use crate::facilities::Facilities;
use crate::knapsack;
use crate::meter::Meter;
use crate::sources::{Ceilings, Place, Source};
use crate::tree::{self, Id};

/// For each of `places`, at least its profit before its opening, how many points would use it, and
/// the rent of its knapsack. It is `None` if the meter is halted.
pub fn scan(
    (source, facilities): (&dyn Source, &Facilities),
    places: &[Place],
    prices: &[f64],
    meter: &Meter,
) -> Option<Vec<[f64; 3]>> {
    let ceilings = Ceilings::new(source, prices, meter);
    meter.map_all(places, prices.len(), |place| {
        let column = source.column(place, &ceilings, meter);
        meter.add(column.rows.len() * if facilities.limited() { 12 } else { 2 });
        let (profit, rent) =
            knapsack::profit(&column, prices, &facilities.loads, facilities.capacity(place));
        [profit, column.rows.len() as f64, rent]
    })
}

/// More profitable places, by steps from `starts` while these gain more than `enough`.
pub fn climb(
    (source, facilities): (&dyn Source, &Facilities),
    starts: &[Place],
    prices: &[f64],
    enough: f64,
    meter: &Meter,
) -> Vec<Place> {
    let ceilings = Ceilings::new(source, prices, meter);
    let climb = |start: &Place| {
        let mut found: Option<Place> = None;
        for _ in 0..16 {
            let here = found.as_ref().unwrap_or(start);
            let mut column = source.column(here, &ceilings, meter);
            if facilities.limited() {
                let (loads, capacity) = (&facilities.loads, facilities.capacity(here));
                let rent = knapsack::profit(&column, prices, loads, capacity).1;
                let served =
                    column.entries().filter(|&(row, cost)| prices[row] - cost > rent * loads[row]);
                column.rows = served.map(|(row, _)| row as u32).collect();
            }
            match source.step(here, (&column.rows, &[]), &|_| true, meter) {
                Some((place, gain)) if gain > enough => found = Some(place),
                _ => break,
            }
        }
        found
    };
    meter.map_all(starts, 10 * prices.len(), climb).into_iter().flatten().flatten().collect()
}

/// What the search of one cell found, in the values of its model, which are a constant less profits.
pub struct Finding {
    /// No feasible place of the cell has a lower value; +∞ if there is none.
    pub bound: f64,
    /// A place whose value is below the cutoff, with its leaf.
    pub place: Option<(Place, Id)>,
    pub nodes: u64,
    /// Whether no amount of work would raise the bound as far as was asked.
    pub stuck: bool,
}

/// How far the search of a cell goes.
#[derive(Clone, Copy)]
pub struct Precision {
    pub tolerance: f64,
    pub nodes: u64,
}

/// Searches the cell `set` for places below `cutoff`. The further below it they are, the less
/// exactly they are found. If the space is made of `boxes`, an anchor may lie outside its cell.
pub fn search(
    model: &Placement,
    (set, cutoff): (Id, f64),
    boxes: bool,
    Precision { tolerance, nodes: most }: Precision,
    meter: &Meter,
) -> Finding {
    let (cell, mut best) = (tree::cell(&*model.space, set), Best::new(0.0, tolerance));
    best.value = cutoff;
    if boxes {
        best.fence = cell[..2 * model.space.dimension()].to_vec();
    }
    let mut fresh = Vec::from_iter(model.resume(&cell, f64::NEG_INFINITY, &mut best));
    let first = fresh.first().map_or(f64::INFINITY, Node::bound);
    let (mut open, mut queue) = (Vec::<Option<Tuple>>::new(), BinaryHeap::new());
    let (mut closed, mut nodes, mut stuck) = (f64::INFINITY, 1, false);
    for turn in 1u64.. {
        for node in fresh.drain(..) {
            if node.bound() < best.value - tolerance {
                queue.push(Reverse((ordered(node.bound()), Reverse(open.len()))));
                open.push(Some(node));
            } else {
                closed = closed.min(node.bound());
            }
        }
        let Some(node) = queue.pop().and_then(|Reverse((_, at))| open[at.0].take()) else { break };
        let found =
            if best.value < cutoff && cutoff.is_finite() { cutoff - best.value } else { 0.0 };
        let gap = best.value - node.bound();
        stuck |= tolerance < gap && gap <= 4.0 * node.noise();
        let precise = gap <= tolerance.max(0.2 * found).max(4.0 * node.noise());
        if precise || nodes >= most || (turn % 8 == 0 && meter.halted()) {
            closed = closed.min(node.bound());
            break;
        }
        // Beside a border or a protected disc, few anchors are both feasible and good.
        if turn >= 16
            && turn.is_power_of_two()
            && let Outline::Known(shape) = model.space.outline(&mut node.cells.clone())
        {
            model.consider(&shape.anchor, &mut best);
        }
        match model.branch(&node, &mut best, &mut fresh) {
            Some(bounded) => nodes += bounded,
            None => (closed, stuck) = (closed.min(node.bound()), true),
        }
    }
    // Parts of cells that were above the best value have been cut off, without a bound of their own.
    let bound = if first >= cutoff { first } else { closed.min(best.value) };
    let place = (!best.locations.is_empty()).then(|| {
        (Place::from_slice(&best.locations), tree::leaf(&*model.space, set, &best.locations))
    });
    Finding { bound: if bound.is_nan() { f64::NEG_INFINITY } else { bound }, place, nodes, stuck }
}

/// An integer that sorts as `x` does.
fn ordered(x: f64) -> i64 {
    let bits = x.to_bits() as i64;
    bits ^ (((bits >> 63) as u64) >> 1) as i64
}
