//! The signed Weber problem in the Euclidean plane or on the globe, for up to three facilities.
//!
//! [`Formula`](super::Formula) bounds it too, by touching every point for every cell. This bound
//! does so only for those that are [`near`] a facility or could use several, and summarises the
//! [`far`] ones. Two facilities that stand [`close`] together have a second bound.

mod close;
mod cloud;
mod far;
mod frame;
mod near;
mod survey;
mod tree;

use std::cell::RefCell;
use std::marker::PhantomData;

use smallvec::SmallVec;

use close::Compass;
use cloud::Cloud;
use far::Taylor;
use frame::{Disc, Frame, Globe, Plane};
use near::Tuple;
use survey::Survey;
use tree::Tree;

use super::{Bound, Cells, Context, Errors, Relaxation, Table};
use crate::rounding::{RUN, least, sum_error};
use crate::simd::{Isa, Level, TINY, vectorized};
use crate::sites::Metric;
use crate::spaces::{Point, Shape, bounding_box};

/// The bound for up to three facilities, in cells of three or four vertices. A point pays for no
/// more than its distance in `caps`. It is `None` where this bound does not serve.
pub fn bound(
    (points, weights, caps): (&[Point], &[f64], Option<&[f64]>),
    metric: Metric,
    p: usize,
    level: Level,
) -> Option<Box<dyn Bound>> {
    match metric {
        _ if p > 3 => None,
        Metric::EUCLIDEAN => Some(Box::new(Weber::<Plane>::new(points, weights, caps, level))),
        Metric::Sphere => Some(Box::new(Weber::<Globe>::new(points, weights, caps, level))),
        Metric::Norm(_) => None,
    }
}

struct Weber<F> {
    tree: Tree,
    level: Level,
    /// 0 if no point repels, else −∞.
    floor: f64,
    /// Present where the bound for close facilities applies.
    compass: Option<Compass>,
    surface: PhantomData<F>,
}

thread_local! {
    /// Kept so that a split allocates nothing for its survey.
    static SURVEY: RefCell<Survey> = RefCell::default();
}

impl<F: Frame> Weber<F> {
    fn new(points: &[Point], weights: &[f64], caps: Option<&[f64]>, level: Level) -> Self {
        let repels = weights.iter().any(|&w| w < 0.0);
        Self {
            tree: vectorized!(level, |isa| Tree::new::<F, _>(isa, points, weights, caps)),
            level,
            floor: if repels { f64::NEG_INFINITY } else { 0.0 },
            compass: (F::FLAT && repels && caps.is_none()).then(|| Compass::new(weights.len())),
            surface: PhantomData,
        }
    }

    /// Bounds `siblings` by one survey.
    fn relax_surveyed(&self, siblings: &[Cells], context: &Context) -> Vec<Relaxation> {
        let triangles = siblings.iter().flatten().all(|shape| vertices(shape).len() == 3);
        match siblings.first().map_or(0, |cells| cells.len()) {
            0 => Vec::new(),
            1 => self.relax_tuples::<1, 4, 4>(siblings, context),
            2 if F::FLAT && triangles => self.relax_tuples::<2, 3, 9>(siblings, context),
            2 => self.relax_tuples::<2, 4, 16>(siblings, context),
            3 => self.relax_tuples::<3, 4, 64>(siblings, context),
            p => unreachable!("the Weber bound was chosen for {p} facilities"),
        }
    }

    fn relax_tuples<const P: usize, const V: usize, const C: usize>(
        &self,
        siblings: &[Cells],
        context: &Context,
    ) -> Vec<Relaxation> {
        let (tree, mass, blur) = (&self.tree, self.tree.mass[0], blur::<F>(siblings));
        let discs: [Disc<F>; P] = std::array::from_fn(|j| enclosing(siblings, j, blur));
        // No term, and no moment's error, outweighs its weight times the longest distance, and a
        // corner has fewer than eight kinds of them. The blur covers the cells' rounded vertices
        // and the survey's own rounding.
        let longest = self.longest(&discs);
        let noise = mass * (8.0 * sum_error(self.count()) * longest + blur);
        // A quarter of the tolerance may go to remainders, in the bound and again in the value.
        let allowance = 0.25 * context.tolerance / (mass + TINY);

        SURVEY.with_borrow_mut(|survey| {
            let mut far = vectorized!(self.level, |isa| survey.make(isa, tree, &discs, allowance));
            if F::FLAT && self.attracts() && siblings.len() == 1 {
                far.iter_mut().for_each(Taylor::trust_tangents);
            }
            let relax = |cells: &Cells| {
                let mut tuple = Tuple::<F, P, V, C> { discs, steps: [[[0.0; 2]; V]; P] };
                let (mut rows, mut value) = ([[0.0; V]; P], 0.0);
                for (j, shape) in cells.iter().enumerate() {
                    let (anchor, corners, outer) = (anchor(shape), corners(shape), discs[j].frame);
                    let own = Disc::<F>::around(anchor, corners.into_iter(), blur);
                    (tuple.discs[j], tuple.steps[j]) = (own, corners.map(|v| own.frame.step(v)));
                    let (most, row) =
                        far[j].over(outer.step(anchor), &corners.map(|v| outer.step(v)));
                    (rows[j], value) = (row, value + most);
                }
                let (mut table, mut bends) = ([-noise; C], [0.0; P]);
                value += vectorized!(self.level, |isa| {
                    tuple.attract(isa, &survey.attracting, &mut table, &mut bends)
                        + tuple.repel(isa, &survey.repelling, &mut rows)
                });
                let vertex = Tuple::<F, P, V, C>::vertex;
                for (corner, entry) in table.iter_mut().enumerate() {
                    *entry += (0..P).map(|j| rows[j][vertex(corner, j)]).sum::<f64>();
                }
                // A triangle among boxes had its last vertex twice.
                let real =
                    |&corner: &usize| (0..P).all(|j| vertex(corner, j) < vertices(cells[j]).len());
                let table = match real(&(C - 1)) {
                    true => Table::from_slice(&table),
                    false => (0..C).filter(real).map(|corner| table[corner]).collect(),
                };
                // Far demand bends the objective about as if it were at the longest distance.
                let errors: [f64; P] = std::array::from_fn(|j| {
                    tuple.discs[j].radius.powi(2) * (bends[j] + mass / longest)
                });
                let errors = Errors::from_slice(&errors);
                Relaxation { table, floor: self.floor, value, noise, errors, memo: None }
            };
            siblings.iter().map(relax).collect()
        })
    }

    /// At least the longest distance from `discs` that a demand point pays for, or nearly does.
    fn longest(&self, discs: &[Disc<F>]) -> f64 {
        let centre = [0, 1, 2].map(|axis| self.tree.centres[axis][0]);
        let cap =
            if self.tree.points.caps.is_empty() { f64::INFINITY } else { self.tree.caps[1][0] };
        let away = |disc: &Disc<F>| {
            // No arc is 1.6 times its chord.
            (1.6 * disc.frame.chord(centre) + self.tree.radius[0]).min(cap + disc.radius)
                + disc.radius
        };
        discs.iter().map(away).fold(0.0, f64::max)
    }
}

fn anchor(shape: &Shape) -> Point {
    [shape.anchor[0], shape.anchor[1]]
}

fn vertices(shape: &Shape) -> &[Point] {
    shape.vertices.as_chunks().0
}

/// The vertices of `shape`, the last one repeated if there are fewer than `V`.
fn corners<const V: usize>(shape: &Shape) -> [Point; V] {
    let vertices = vertices(shape);
    std::array::from_fn(|v| vertices[v.min(vertices.len() - 1)])
}

/// The rounding allowance in a distance from any cell of `siblings`.
fn blur<F: Frame>(siblings: &[Cells]) -> f64 {
    F::blur(siblings.iter().flatten().map(|shape| shape.slack).fold(0.0, f64::max))
}

/// A disc that holds the cells and the anchors of `facility` in all `siblings`.
fn enclosing<F: Frame>(siblings: &[Cells], facility: usize, blur: f64) -> Disc<F> {
    let shapes = siblings.iter().map(move |cells| cells[facility]);
    let (lower, upper) = bounding_box(shapes.clone().map(anchor));
    let corners = shapes.flat_map(|shape| vertices(shape).iter().copied().chain([anchor(shape)]));
    Disc::around([0, 1].map(|axis| lower[axis].midpoint(upper[axis])), corners, blur)
}

#[inline(always)]
fn total<F: Frame, S: Isa>(isa: S, cloud: &Cloud, frames: &[F]) -> f64 {
    let mut value = 0.0;
    for start in (0..cloud.len).step_by(RUN) {
        let mut sum = isa.splat(0.0);
        for at in (start..cloud.len.min(start + RUN)).step_by(S::LANES) {
            let batch = cloud.load::<F, S>(isa, at, cloud.len);
            let mut nearest = batch.caps.unwrap_or(isa.splat(f64::INFINITY));
            for frame in frames {
                nearest = nearest.min(frame.sight(batch.positions).distance);
            }
            // A sight has a tiny distance in place of 0.
            sum = isa.splat(1e-99).lt(nearest).keep(nearest).mul_add(batch.weights, sum);
        }
        value += sum.sum();
    }
    value
}

impl<F: Frame> Bound for Weber<F> {
    fn relax(&self, cells: &[&Shape], context: &Context) -> Relaxation {
        self.relax_surveyed(&[cells.into()], context).swap_remove(0)
    }

    fn relax_siblings(&self, siblings: &[Cells], context: &Context) -> Vec<Relaxation> {
        let Some(mut relaxations) = self.relax_close(siblings, context) else {
            return self.relax_surveyed(siblings, context);
        };
        let (left, open): (SmallVec<[Cells; 3]>, SmallVec<[_; 3]>) = (siblings.iter().cloned())
            .zip(&mut relaxations)
            .filter(|(_, close)| close.bound() < context.cutoff)
            .unzip();
        for (close, mut other) in open.into_iter().zip(self.relax_surveyed(&left, context)) {
            if least(&close.table) > least(&other.table) {
                (other.table, other.noise) = (std::mem::take(&mut close.table), close.noise);
            }
            *close = other;
        }
        relaxations
    }

    fn shares_work(&self) -> bool {
        true
    }

    fn value(&self, locations: &[f64]) -> f64 {
        let frames: SmallVec<[F; 3]> = locations.as_chunks().0.iter().copied().map(F::at).collect();
        vectorized!(self.level, |isa| total(isa, &self.tree.points, &frames))
    }

    fn count(&self) -> usize {
        self.tree.points.len
    }

    fn attracts(&self) -> bool {
        self.floor == 0.0
    }

    fn nearest_site(&self, location: &[f64]) -> Vec<f64> {
        let (centre, axes) = (F::at([location[0], location[1]]).position(), &self.tree.points.axes);
        let squared = |&row: &usize| {
            (0..F::AXES).map(|axis| (axes[axis][row] - centre[axis]).powi(2)).sum::<f64>().to_bits()
        };
        let nearest = (0..self.count()).min_by_key(squared);
        nearest.map_or_else(|| location.to_vec(), |row| self.tree.location(row).to_vec())
    }
}
