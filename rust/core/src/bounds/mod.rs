//! What an objective can prove about a tuple of cells, one for each facility.
//!
//! A *corner* picks one vertex of each cell. A choice of locations combines each cell's vertices
//! with some weights, and so the corners with the products of those weights. A bound is a table
//! of one number a corner whose combination is at most the objective, for every such choice. Its
//! least entry bounds the whole tuple; keeping the table lets constraints tighten it.

mod demand;
pub mod formula;
mod linked;
mod ordered;
mod runs;
mod spread;
pub(crate) mod weber;

use std::sync::Arc;

use smallvec::SmallVec;

pub use demand::Demand;
pub use formula::Formula;
pub use linked::Linked;
pub use ordered::OrderedMedian;
pub use spread::{Spread, SpreadKind};

use crate::rounding::least;
use crate::spaces::Shape;

/// One number a corner. The last facility's vertex changes fastest.
pub type Table = SmallVec<[f64; 16]>;

/// One number a facility.
pub type Errors = SmallVec<[f64; 3]>;

/// One shape a facility.
pub type Cells<'a> = SmallVec<[&'a Shape; 3]>;

/// An objective to minimise.
pub trait Bound: Send + Sync {
    fn relax(&self, cells: &[&Shape], context: &Context) -> Relaxation;

    /// Bounds the parts of one split, which can share work.
    fn relax_siblings(&self, siblings: &[Cells], context: &Context) -> Vec<Relaxation> {
        siblings.iter().map(|cells| self.relax(cells, context)).collect()
    }

    /// Whether siblings share so much work that four cost little more than two.
    fn shares_work(&self) -> bool {
        false
    }

    /// The objective at `locations`, one facility after the other. NaN where it is undefined.
    fn value(&self, locations: &[f64]) -> f64;

    /// The number of demand points.
    fn count(&self) -> usize;

    /// The demand point nearest to `location`, as a location.
    fn nearest_site(&self, location: &[f64]) -> Vec<f64>;

    /// Whether the objective has creases, where tangents at a second anchor would help.
    fn kinked(&self) -> bool {
        false
    }

    /// Whether longer distances tend to be worse, so that the objective is convex in each facility
    /// once it is settled whom that serves. Anchors may then lie far outside their cells.
    fn attracts(&self) -> bool {
        false
    }

    /// Whether facilities can trade places without changing the objective.
    fn interchangeable(&self) -> bool {
        true
    }

    /// Whether the objective can jump, so that its optimum may be one isolated point.
    fn jumps(&self) -> bool {
        false
    }

    /// The objective point by point, if it is a formula of that kind.
    fn terms(&self) -> Option<Terms<'_>> {
        None
    }
}

/// Σ w·φ(d), where d is the distance to the nearest facility.
pub struct Terms<'a> {
    pub demand: &'a Demand,
    pub weights: &'a [f64],
    pub phi: &'a formula::Program,
}

/// What a bound knows of the search.
#[derive(Clone, Copy, Debug)]
pub struct Context<'a> {
    /// Tuples bounded at or above this are dropped, so they need no value and no memo.
    pub cutoff: f64,
    /// Errors well below this are not worth removing.
    pub tolerance: f64,
    /// What an enclosing tuple settled.
    pub memo: Option<&'a Memo>,
}

impl Default for Context<'_> {
    fn default() -> Self {
        Self { cutoff: f64::INFINITY, tolerance: 0.0, memo: None }
    }
}

#[derive(Clone, Debug)]
pub struct Relaxation {
    pub table: Table,
    /// Another bound on the whole tuple, which is better in big cells and near poles.
    pub floor: f64,
    /// At least the objective at the anchors, up to rounding; +∞ if it was not computed.
    pub value: f64,
    /// The rounding margin that the bound includes.
    pub noise: f64,
    /// For each facility, how much its cell's size costs the bound, in any one unit: with the
    /// square of the size, but in proportion to it around a demand point. It may be empty.
    pub errors: Errors,
    /// A memo for smaller tuples, if it is worth replacing the inherited one.
    pub memo: Option<Arc<Memo>>,
}

impl Relaxation {
    pub fn bound(&self) -> f64 {
        least(&self.table).max(self.floor)
    }
}

/// The demand that still needs work in a tuple of cells, and in all that it holds.
#[derive(Clone, Debug, Default)]
pub struct Memo {
    /// Points that need the objective's whole machinery.
    pub open: Vec<u32>,
    /// For an ordered median, how many of them take each run of equal λ.
    pub counts: Vec<usize>,
    /// Points that add their distance times a fixed coefficient.
    pub linear: Vec<u32>,
    pub coefficients: Vec<f64>,
    /// The least and the most that all other points add.
    pub constant: [f64; 2],
}

impl Memo {
    /// Whether a memo of `now` points pays for its memory, in place of one of `before`.
    pub fn pays(now: usize, before: usize) -> bool {
        now <= 1 << 16 && 4 * now < 3 * before
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + 4 * self.open.len() + 8 * self.counts.len() + 12 * self.linear.len()
    }
}

/// The number of corners of a tuple.
pub fn corner_count(cells: &[&Shape]) -> usize {
    cells.iter().fold(1, |count, shape| count.saturating_mul(shape.vertex_count()))
}

/// The distance in a table between corners that differ by one in the vertex of `facility`.
pub fn stride(cells: &[&Shape], facility: usize) -> usize {
    corner_count(&cells[facility + 1..])
}

/// The vertex of `facility` at each corner, in order.
pub fn vertices_of(cells: &[&Shape], facility: usize) -> impl Iterator<Item = usize> + use<> {
    let (stride, count) = (stride(cells, facility), cells[facility].vertex_count());
    let round = (0..count).flat_map(move |vertex| std::iter::repeat_n(vertex, stride));
    round.cycle().take(corner_count(cells))
}

/// The anchors of a tuple, as locations.
pub fn anchors(cells: &[&Shape]) -> SmallVec<[f64; 8]> {
    cells.iter().flat_map(|shape| shape.anchor.iter().copied()).collect()
}
