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

use super::{Bound, Cells, Context, Relaxation, Table};
use crate::rounding::{OPERATION, RUN, sum_error};
use crate::simd::{Isa, Level, TINY, vectorized};
use crate::spaces::{Point, Shape};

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

    fn relax_all<S: Isa, const P: usize, const V: usize, const C: usize>(
        &self,
        isa: S,
        siblings: &[Cells],
        context: &Context,
        survey: &mut Survey,
    ) -> Vec<Relaxation> {
        let discs: [Disc; P] = std::array::from_fn(|j| enclosing(siblings, j));
        // A quarter of the tolerance may go to remainders, in the bound and again in the value.
        let allowance = 0.25 * context.tolerance / (self.tree.mass[0] + TINY);
        isa.enter(
            #[inline(always)]
            || survey.make(isa, &self.tree, &discs, allowance),
        );
        let longest = self.longest(&discs);
        // No term, and no moment's error, outweighs its weight times the longest distance, and a
        // corner has fewer than eight kinds of them. The slack covers the cells' drift and the
        // survey's own rounding.
        let blur = 8.0 * sum_error(self.count()) * longest + 2.0 * siblings[0][0].slack;
        let noise = self.tree.mass[0] * blur;

        let mut tuple = Tuple::<P, V, C> { discs, steps: [[[0.0; 2]; V]; P] };
        let (mut far_rows, mut far_values) = ([[0.0; V]; P], [0.0; P]);
        let mut relaxations = Vec::with_capacity(siblings.len());
        for (index, cells) in siblings.iter().enumerate() {
            // A cell that the previous sibling had too keeps its expansion.
            for j in
                (0..P).filter(|&j| index == 0 || !std::ptr::eq(cells[j], siblings[index - 1][j]))
            {
                (tuple.discs[j], tuple.steps[j]) = from_anchor(cells[j]);
                let taylor = isa.enter(
                    #[inline(always)]
                    || Taylor::new(isa, &self.tree, &survey.far[j], tuple.discs[j]),
                );
                (far_rows[j], far_values[j]) = (taylor.below(&tuple.steps[j]), taylor.value());
            }
            let (mut table, mut rows, mut bends) = ([-noise; C], far_rows, [0.0; P]);
            let near = isa.enter(
                #[inline(always)]
                || {
                    tuple.attract(isa, &survey.attracting, &mut table, &mut bends)
                        + tuple.repel(isa, &survey.repelling, &mut rows)
                },
            );
            let vertex = Tuple::<P, V, C>::vertex;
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
            // Far and contested demand bends the objective about as if it were at the longest distance.
            let errors = (0..P)
                .map(|j| tuple.discs[j].radius.powi(2) * (bends[j] + self.tree.mass[0] / longest))
                .collect();
            let value = near + far_values.iter().sum::<f64>();
            relaxations.push(Relaxation {
                table,
                floor: self.floor,
                value,
                noise,
                errors,
                memo: None,
            });
        }
        relaxations
    }

    /// At least the longest distance from `discs` to a demand point.
    fn longest(&self, discs: &[Disc]) -> f64 {
        let tree = &self.tree;
        let away = |&Disc { centre: [x, y], radius }: &Disc| {
            (x - tree.x[0]).abs() + (y - tree.y[0]).abs() + radius
        };
        discs.iter().map(away).fold(0.0, f64::max) + tree.radius[0]
    }
}

fn vertices(shape: &Shape) -> &[Point] {
    shape.vertices.as_chunks().0
}

/// The disc around `centre` that holds `points`.
fn around<'a>(centre: Point, points: impl IntoIterator<Item = &'a Point>) -> Disc {
    let squared = |[x, y]: &Point| ((x - centre[0]).powi(2) + (y - centre[1]).powi(2)).to_bits();
    let farthest = f64::from_bits(points.into_iter().map(squared).max().unwrap_or(0));
    Disc { centre, radius: farthest.sqrt() * (1.0 + OPERATION) }
}

/// The disc around the anchor that holds `shape`, and the steps from there to its vertices.
fn from_anchor<const V: usize>(shape: &Shape) -> (Disc, [Point; V]) {
    let (anchor, vertices) = ([shape.anchor[0], shape.anchor[1]], vertices(shape));
    let step = |v: usize| {
        let [x, y] = vertices[v.min(vertices.len() - 1)];
        [x - anchor[0], y - anchor[1]]
    };
    (around(anchor, vertices), std::array::from_fn(step))
}

/// A disc that holds the cells and the anchors of `facility` in all `siblings`.
fn enclosing(siblings: &[Cells], facility: usize) -> Disc {
    // Of the two halves of a split, the first sibling has one and the last the other.
    let (first, last) = (siblings[0][facility], siblings[siblings.len() - 1][facility]);
    let centre = [0, 1].map(|axis| first.anchor[axis].midpoint(last.anchor[axis]));
    let reach = |cells: &Cells| {
        let shape = cells[facility];
        around(centre, vertices(shape).iter().chain(shape.anchor.as_chunks().0)).radius
    };
    Disc { centre, radius: siblings.iter().map(reach).fold(0.0, f64::max) }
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
        let relax = |survey: &mut Survey| {
            vectorized!(self.level, |isa| match (
                siblings.first().map_or(0, |cells| cells.len()),
                triangles
            ) {
                (0, _) => Vec::new(),
                (1, _) => self.relax_all::<_, 1, 4, 4>(isa, siblings, context, survey),
                (2, true) => self.relax_all::<_, 2, 3, 9>(isa, siblings, context, survey),
                (2, false) => self.relax_all::<_, 2, 4, 16>(isa, siblings, context, survey),
                (3, _) => self.relax_all::<_, 3, 4, 64>(isa, siblings, context, survey),
                (p, _) => unreachable!("the Weber bound was chosen for {p} facilities"),
            })
        };
        SURVEY.with_borrow_mut(relax)
    }

    fn value(&self, locations: &[f64]) -> f64 {
        vectorized!(self.level, |isa| total(isa, &self.tree.points, locations.as_chunks().0))
    }

    fn count(&self) -> usize {
        self.tree.points.len
    }

    fn attracts(&self) -> bool {
        self.floor == 0.0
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
