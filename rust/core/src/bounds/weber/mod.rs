//! The signed Weber problem in the Euclidean plane, for up to three facilities.
//!
//! [`Formula`](super::Formula) bounds it too, by touching every point. This bound touches only
//! those that are [`near`] a facility or could use several, and summarises the [`far`] ones.

mod far;
mod near;
mod survey;
mod tree;

use std::cell::RefCell;

use far::Taylor;
use near::Tuple;
use survey::{Disc, Survey};
use tree::{Cloud, Tree};

use super::{Bound, Cells, Context, Relaxation, Table, corner_count};
use crate::rounding::{OPERATION, RUN, sum_error};
use crate::simd::{Isa, Level, TINY, vectorized};
use crate::spaces::{Point, Shape, bounding_box};

pub struct Weber {
    tree: Tree,
    level: Level,
    /// 0 if no point repels, else −∞.
    floor: f64,
}

thread_local! {
    /// Kept so that a split allocates nothing for its survey.
    static SURVEY: RefCell<Survey> = RefCell::default();
}

impl Weber {
    pub const MOST_FACILITIES: usize = 3;

    /// Cells must have three or four vertices.
    pub fn new(points: &[Point], weights: &[f64], level: Level) -> Self {
        let floor = if weights.iter().all(|&w| w >= 0.0) { 0.0 } else { f64::NEG_INFINITY };
        Self { tree: Tree::new(points, weights), level, floor }
    }

    fn relax_all<const P: usize, const V: usize, const C: usize>(
        &self,
        siblings: &[Cells],
        context: &Context,
    ) -> Vec<Relaxation> {
        let discs: [Disc; P] =
            std::array::from_fn(|j| enclosing(siblings.iter().map(|cells| cells[j])));
        // A quarter of the tolerance may go to remainders, in the bound and again in the value.
        let allowance = 0.25 * context.tolerance / (self.tree.mass[0] + TINY);
        SURVEY.with_borrow_mut(|survey| {
            vectorized!(self.level, |isa| survey.make(isa, &self.tree, &discs, allowance));
            let mut expansions: [Option<(*const Shape, Taylor)>; P] = [None; P];
            let relax = |cells: &Cells| {
                let tuple = Tuple::<P, V, C> {
                    discs: std::array::from_fn(|j| around(anchor(cells[j]), cells[j])),
                    steps: std::array::from_fn(|j| std::array::from_fn(|v| step(cells[j], v))),
                };
                let far = std::array::from_fn(|j| match expansions[j] {
                    Some((shape, taylor)) if std::ptr::eq(shape, cells[j]) => taylor,
                    _ => {
                        let (far, disc) = (&survey.far[j], tuple.discs[j]);
                        let taylor =
                            vectorized!(self.level, |isa| Taylor::new(isa, &self.tree, far, disc));
                        expansions[j].insert((cells[j], taylor.concave())).1
                    }
                });
                self.assemble(cells, &tuple, &far, survey)
            };
            siblings.iter().map(relax).collect()
        })
    }

    fn assemble<const P: usize, const V: usize, const C: usize>(
        &self,
        cells: &[&Shape],
        tuple: &Tuple<P, V, C>,
        far: &[Taylor; P],
        survey: &Survey,
    ) -> Relaxation {
        let mut rows: [[f64; V]; P] =
            std::array::from_fn(|j| tuple.steps[j].map(|step| far[j].below(step)));
        let mut joint = [0.0; C];
        let value = far.iter().map(Taylor::value).sum::<f64>()
            + vectorized!(self.level, |isa| tuple.attract(isa, &survey.attracting, &mut joint))
            + vectorized!(self.level, |isa| tuple.repel(isa, &survey.repelling, &mut rows));

        // No term, and no moment's error, outweighs its weight times the longest distance, and a
        // corner has fewer than eight kinds of them. The slack covers the cells' drift and the
        // survey's own rounding.
        let tree = &self.tree;
        let away = |Disc { centre, radius }: &Disc| {
            (centre[0] - tree.x[0]).abs() + (centre[1] - tree.y[0]).abs() + radius
        };
        let longest = tuple.discs.iter().map(away).fold(0.0, f64::max) + tree.radius[0];
        let noise =
            tree.mass[0] * (8.0 * sum_error(tree.points.len) * longest + 2.0 * cells[0].slack);

        // A triangle among boxes has its last vertex twice.
        let real = |corner: &usize| {
            (0..P).all(|j| Tuple::<P, V, C>::vertex(*corner, j) < cells[j].vertex_count())
        };
        let entry = |corner: usize| {
            (0..P).fold(joint[corner] - noise, |sum, j| {
                sum + rows[j][Tuple::<P, V, C>::vertex(corner, j)]
            })
        };
        let table: Table = match corner_count(cells) == C {
            true => Table::from_slice(&std::array::from_fn::<_, C, _>(entry)),
            false => (0..C).filter(real).map(entry).collect(),
        };
        Relaxation { table, floor: self.floor, value, noise, memo: None }
    }
}

fn anchor(shape: &Shape) -> Point {
    [shape.anchor[0], shape.anchor[1]]
}

fn vertices(shape: &Shape) -> &[Point] {
    shape.vertices.as_chunks().0
}

/// The step from the anchor to vertex `v`, or to the last one.
fn step(shape: &Shape, v: usize) -> Point {
    let ([x, y], vertices) = (anchor(shape), vertices(shape));
    let vertex = vertices[v.min(vertices.len() - 1)];
    [vertex[0] - x, vertex[1] - y]
}

/// The disc around `centre` that holds `shape` and its anchor.
fn around(centre: Point, shape: &Shape) -> Disc {
    let squared = |[x, y]: Point| (x - centre[0]).powi(2) + (y - centre[1]).powi(2);
    let farthest =
        vertices(shape).iter().fold(squared(anchor(shape)), |most, &v| most.max(squared(v)));
    Disc { centre, radius: farthest.sqrt() * (1.0 + OPERATION) }
}

/// A disc that holds all `shapes`.
fn enclosing<'a>(shapes: impl Iterator<Item = &'a Shape> + Clone) -> Disc {
    let (lower, upper) = bounding_box(shapes.clone().flat_map(vertices).copied());
    let centre = [lower[0].midpoint(upper[0]), lower[1].midpoint(upper[1])];
    Disc { centre, radius: shapes.map(|shape| around(centre, shape).radius).fold(0.0, f64::max) }
}

#[inline(always)]
fn total<S: Isa>(isa: S, cloud: &Cloud, locations: &[Point]) -> f64 {
    let mut value = 0.0;
    for start in (0..cloud.len).step_by(RUN) {
        let mut sum = isa.splat(0.0);
        for at in (start..cloud.len.min(start + RUN)).step_by(S::LANES) {
            let mut nearest = isa.splat(f64::INFINITY);
            for &[x, y] in locations {
                let (dx, dy) = (isa.load(&cloud.x, at) - x, isa.load(&cloud.y, at) - y);
                nearest = nearest.min(dx.mul_add(dx, dy * dy));
            }
            // This form of the root is exactly 0 at a demand point. The padding has no weight.
            sum = (isa.load(&cloud.w, at) * nearest).mul_add(S::roots(nearest + TINY).1, sum);
        }
        value += sum.sum();
    }
    value
}

impl Bound for Weber {
    fn relax(&self, cells: &[&Shape], context: &Context) -> Relaxation {
        self.relax_siblings(&[cells.into()], context).swap_remove(0)
    }

    fn relax_siblings(&self, siblings: &[Cells], context: &Context) -> Vec<Relaxation> {
        let triangles = siblings.iter().flatten().all(|shape| vertices(shape).len() == 3);
        match (siblings.first().map_or(0, |cells| cells.len()), triangles) {
            (0, _) => Vec::new(),
            (1, true) => self.relax_all::<1, 3, 3>(siblings, context),
            (1, false) => self.relax_all::<1, 4, 4>(siblings, context),
            (2, true) => self.relax_all::<2, 3, 9>(siblings, context),
            (2, false) => self.relax_all::<2, 4, 16>(siblings, context),
            (3, _) => self.relax_all::<3, 4, 64>(siblings, context),
            (p, _) => unreachable!("the Weber bound was chosen for {p} facilities"),
        }
    }

    fn value(&self, locations: &[f64]) -> f64 {
        vectorized!(self.level, |isa| total(isa, &self.tree.points, locations.as_chunks().0))
    }

    fn count(&self) -> usize {
        self.tree.points.len
    }

    fn nearest_site(&self, location: &[f64]) -> Vec<f64> {
        let Cloud { x, y, len, .. } = &self.tree.points;
        let squared = |&(x, y): &(&f64, &f64)| {
            ((x - location[0]).powi(2) + (y - location[1]).powi(2)).to_bits()
        };
        let nearest = x[..*len].iter().zip(y).min_by_key(squared);
        nearest.map_or_else(|| location.to_vec(), |(&x, &y)| vec![x, y])
    }
}
