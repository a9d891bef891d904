//! Two facilities that stand close together in the plane, among weights of both signs.
//!
//! Then nearly every point could use either, and the [`near`](super::near) bound is off by the
//! cells' size times all the repelling weight. Here the signs cancel. The nearer of two distances
//! is their mean less half their difference, so with F the objective of one facility,
//!
//! > f(x₁, x₂) = (F(x₁) + F(x₂))/2 − Σ w·|d₁ − d₂|/2.
//!
//! That difference is ρ·u·(x₁ − x₂), where u is the direction from the point to the facilities'
//! middle and ρ is nearly 1. So the last sum is at most |x₁ − x₂| times a *slope*: the largest
//! value of Σ w·|u·e| over all directions e, which one sweep around the middle finds.

use std::cell::RefCell;

use smallvec::{SmallVec, smallvec};

use super::cloud::Cloud;
use super::frame::{Disc, Frame};
use super::{Weber, anchor, blur, enclosing, vertices};
use crate::bounds::{Cells, Context, Errors, Relaxation, Table};
use crate::rounding::UNIT;
use crate::simd::{Isa, WIDEST, vectorized};
use crate::spaces::{Point, Shape};

/// This bound is seldom the better one for discs that are more than so many radii apart.
const CLOSE: f64 = 3.0;

/// Nor is it for a radius above this share of the demand's.
const SMALL: f64 = 0.15;

thread_local! {
    /// Kept so that a sweep allocates nothing.
    static SECTORS: RefCell<Vec<Sector>> = RefCell::default();
}

impl<F: Frame> Weber<F> {
    /// Bounds `siblings`, if they are pairs for which this bound promises to be the better one.
    pub(super) fn relax_close<'a>(
        &self,
        siblings: &[Cells<'a>],
        context: &Context,
    ) -> Option<Vec<Relaxation>> {
        let slope = self.slope(siblings)?;
        let mut singles: SmallVec<[Cells; 3]> = SmallVec::new();
        let mut place = |shape: &'a Shape| {
            singles.iter().position(|known| std::ptr::eq(known[0], shape)).unwrap_or_else(|| {
                singles.push(smallvec![shape]);
                singles.len() - 1
            })
        };
        let places: SmallVec<[_; 3]> =
            siblings.iter().map(|cells| [place(cells[0]), place(cells[1])]).collect();
        let alone = self.relax_surveyed(&singles, context);
        let relax = |(cells, [first, second]): (&Cells, [usize; 2])| {
            let less = |[ax, ay]: Point, [bx, by]: Point| [ax - bx, ay - by];
            let (usual, mut table) = (less(anchor(cells[0]), anchor(cells[1])), Table::new());
            for (&u, one) in vertices(cells[0]).iter().zip(&alone[first].table) {
                for (&v, other) in vertices(cells[1]).iter().zip(&alone[second].table) {
                    table.push((one + other - parting(slope, less(u, v), usual)) / 2.0);
                }
            }
            let value = if first == second { alone[first].value } else { f64::INFINITY };
            Relaxation { table, value, errors: Errors::new(), ..alone[first].clone() }
        };
        Some(siblings.iter().zip(places).map(relax).collect())
    }

    /// One slope for all `siblings`, if they are close pairs.
    fn slope(&self, siblings: &[Cells]) -> Option<f64> {
        let (Some(compass), 2) = (&self.compass, siblings.first()?.len()) else { return None };
        let [a, b] = [0, 1].map(|j| enclosing::<F>(siblings, j, blur::<F>(siblings)));
        let (radius, between) = (a.radius.midpoint(b.radius), a.frame.chord(b.frame.position()));
        if between > CLOSE * radius || radius > SMALL * self.tree.radius[0] {
            return None;
        }
        let centre = [0, 1].map(|axis| a.frame.position()[axis].midpoint(b.frame.position()[axis]));
        let middle = Disc { frame: F::at(centre), radius, drift: 0.0 };
        let (cloud, apart) = (&self.tree.points, between + 2.0 * radius);
        Some(SECTORS.with_borrow_mut(|sectors| {
            vectorized!(self.level, |isa| compass.slope(isa, cloud, &middle, apart, sectors))
        }))
    }
}

/// Cuts the directions with y ≥ 0 into sectors, evenly in k = x/(|x| + y).
#[derive(Debug)]
pub struct Compass {
    /// For the lower edge (k, 1 − |k|) of each sector, the normal (1 − |k|, −k) and 1/its length.
    edges: Vec<(Point, f64)>,
}

/// What one sector holds: Σ w·u, and the magnitude of the repelling weight.
type Sector = [f64; 3];

impl Compass {
    /// With about 4·√n sectors, their width costs a small share of a typical slope.
    pub fn new(points: usize) -> Self {
        let count = (8 * points).isqrt().next_power_of_two().max(32);
        let edge = |sector: usize| {
            let k = 2.0 * sector as f64 / count as f64 - 1.0;
            ([1.0 - k.abs(), -k], (k * k + (1.0 - k.abs()).powi(2)).sqrt().recip())
        };
        Self { edges: (0..count).map(edge).collect() }
    }

    /// A slope for facilities at most `apart` from each other, whose middle lies in the disc.
    #[inline(always)]
    fn slope<F: Frame, S: Isa>(
        &self,
        isa: S,
        cloud: &Cloud,
        middle: &Disc<F>,
        apart: f64,
        sectors: &mut Vec<Sector>,
    ) -> f64 {
        let (zero, one, count) = (isa.splat(0.0), isa.splat(1.0), self.edges.len());
        sectors.clear();
        sectors.resize(count, [0.0; 3]);
        let (mut error, mut mass) = (zero, zero);
        for at in (0..cloud.len).step_by(S::LANES) {
            let batch = cloud.load::<F, S>(isa, at, cloud.len);
            let (sight, w) = (middle.frame.sight(batch.positions), batch.weights);
            // Within the disc u turns by at most radius/gap, and ρ ≥ 1 − (apart/gap)²/8, since
            // (d₁ + d₂)²/4 is at most the squared distance to the middle plus apart²/4.
            let per_gap = S::above_reciprocal((sight.distance - middle.radius).max(zero + 1e-100));
            let off = (per_gap * (apart * apart / 8.0) + middle.radius) * per_gap;
            (error, mass) = (w.abs().mul_add(off.min(one), error), mass + w.abs());

            let [x, y] = sight.direction;
            let (x, y) = (y.lt(zero).select(-x, x), y.abs());
            let sector = (x / (x.abs() + y + 1e-200) + 1.0) * (count as f64 / 2.0);
            let mut columns = [[0.0; WIDEST]; 4];
            sector.store(&mut columns[0], 0);
            (w * x).store(&mut columns[1], 0);
            (w * y).store(&mut columns[2], 0);
            (-w).max(zero).store(&mut columns[3], 0);
            for lane in 0..S::LANES {
                let sums = &mut sectors[(columns[0][lane] as u32 as usize).min(count - 1)];
                for term in 0..3 {
                    sums[term] += columns[term + 1][lane];
                }
            }
        }
        let rounding = 8.0 * (cloud.len + count + 16) as f64 * UNIT * mass.sum();
        self.sweep(sectors) + error.sum() + rounding
    }

    /// At least the largest value of Σ w·|u·e|.
    ///
    /// At an edge's normal, the sectors before it have one sign and the others the opposite one.
    /// Between two normals an attracting point's term is convex, so at most their combination. So
    /// is a repelling one's, but for those in that very sector, by at most half the normals' distance.
    fn sweep(&self, sectors: &[Sector]) -> f64 {
        let count = sectors.len() as f64;
        let [mut x, mut y] = [0, 1].map(|axis| sectors.iter().map(|sums| sums[axis]).sum::<f64>());
        let (mut largest, mut before) = (f64::NEG_INFINITY, sectors[sectors.len() - 1][2]);
        for (&(normal, per_length), &[dx, dy, repelling]) in self.edges.iter().zip(sectors) {
            let creases = if before > repelling { before } else { repelling } * (1.42 / count);
            let value = (x * normal[0] + y * normal[1] + creases) * per_length;
            largest = if value > largest { value } else { largest };
            (x, y, before) = (x - 2.0 * dx, y - 2.0 * dy, repelling);
        }
        // Two unit normals combine to a vector that is a little shorter than 1.
        largest.max(largest * (1.0 + 4.0 / (count * count)))
    }
}

/// A convex function of the facilities' difference that is at least `slope` times its length.
/// It is exact in the direction `usual`.
fn parting(slope: f64, [x, y]: Point, usual: Point) -> f64 {
    let length = |[x, y]: Point| (x * x + y * y).sqrt();
    match slope >= 0.0 {
        true => slope * length([x, y]),
        false => slope * ((x * usual[0] + y * usual[1]) / (length(usual) + 1e-150)),
    }
}
