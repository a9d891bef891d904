//! Second tries for a tuple that its first bound did not drop. Tangents hold wherever they are
//! taken, so other anchors give other tables for the same cells.

use smallvec::SmallVec;

use super::Placement;
use super::multipliers::{constrain, lowest, mix};
use super::split::variation;
use crate::bounds::{Cells, Context, Relaxation, Table, corner_count, stride};
use crate::rounding::least;
use crate::search::Best;
use crate::spaces::Shape;

type Shapes = SmallVec<[Shape; 2]>;

impl Placement {
    /// Raises the table of `relaxation` as far as is needed. The rows of `violations` combine to
    /// at most 0 at feasible choices.
    pub(super) fn tighten(
        &self,
        cells: &[&Shape],
        relaxation: &mut Relaxation,
        context: &Context,
        best: &Best,
        violations: &[f64],
    ) {
        if corner_count(cells) > 1 && least(&relaxation.table).is_finite() {
            let nearly_optimal = relaxation.value - best.value < best.value - relaxation.bound();
            let crowded = self.p > 1 && nearly_optimal && !best.locations.is_empty();
            if crowded && self.bound.attracts() {
                self.borrow_tangents(cells, relaxation, context, &best.locations);
            }
            // A repelling point makes a crease where it changes facility, and optima tend to lie there.
            // One crease stands out only in cells so small that few points change facility.
            let small = |shape: &&Shape| shape.size * (self.bound.count() as f64) < 4.0 * self.span;
            if self.bound.kinked() || (crowded && !self.bound.attracts() && cells.iter().all(small))
            {
                self.mix_tangents(cells, relaxation, context);
            }
        }
        constrain(&mut relaxation.table, violations);
    }

    /// Cuts off the parts of a tuple's `cells` where `table` is above the best known `value`.
    ///
    /// Twins stay whole, since one split serves them both and halves the choices.
    pub(super) fn narrow(&self, cells: &mut [f64], shapes: &[&Shape], table: &[f64], value: f64) {
        let width = cells.len() / self.p;
        if !table.iter().all(|entry| (entry - value).is_finite()) {
            return;
        }
        let twin = |j: usize| {
            cells.chunks_exact(width).filter(|&other| other == &cells[j * width..][..width]).count()
                > 1
        };
        let twins: SmallVec<[bool; 4]> =
            (0..self.p).map(|j| self.bound.interchangeable() && twin(j)).collect();
        for (j, cell) in cells.chunks_exact_mut(width).enumerate().filter(|(j, _)| !twins[*j]) {
            let (stride, count) = (stride(shapes, j), shapes[j].vertex_count());
            let mut excess = Table::from_elem(f64::INFINITY, count);
            for round in table.chunks_exact(stride * count) {
                for (excess, entries) in excess.iter_mut().zip(round.chunks_exact(stride)) {
                    *excess = excess.min(least(entries) - value);
                }
            }
            self.space.narrow(cell, &excess);
        }
    }

    fn relax_again(&self, shapes: &Shapes, first: &Relaxation, context: &Context) -> Relaxation {
        let context = Context { memo: first.memo.as_deref().or(context.memo), ..*context };
        self.bound.relax(&shapes.iter().collect::<Cells>(), &context)
    }

    /// Once a facility's demand is settled its problem is convex, and the tangent at its optimum
    /// is level and exact over any cell. So try the best known `locations` as anchors. Without
    /// this, facilities that can each slide along a segment would need all pairs of its parts.
    fn borrow_tangents(
        &self,
        cells: &[&Shape],
        relaxation: &mut Relaxation,
        context: &Context,
        locations: &[f64],
    ) {
        let mut shapes: Shapes = cells.iter().map(|&shape| shape.clone()).collect();
        for (j, shape) in cells.iter().enumerate() {
            let away = |x: &[f64]| x.iter().zip(&shape.anchor).map(|(x, y)| (x - y).abs()).sum();
            let k = shape.anchor.len();
            let nearest = lowest(locations.chunks_exact(k).map(away));
            shapes[j].anchor.copy_from_slice(&locations[nearest * k..][..k]);
            let other = self.relax_again(&shapes, relaxation, context);
            if least(&other.table) > least(&relaxation.table) {
                (relaxation.table, relaxation.noise) = (other.table, other.noise);
            } else {
                shapes[j].anchor.clone_from(&shape.anchor);
            }
            if relaxation.bound() >= context.cutoff {
                return;
            }
        }
    }

    /// At a crease, the tangents at the anchors fall away on its far side, toward the lowest
    /// corner. So take tangents near that corner too, and the best mean of both.
    fn mix_tangents(&self, cells: &[&Shape], relaxation: &mut Relaxation, context: &Context) {
        for _ in 0..(self.p * self.space.movable().len() / 2).clamp(1, 3) {
            if relaxation.bound() >= context.cutoff {
                return;
            }
            let corner = lowest(relaxation.table.iter().copied());
            let mut shapes: Shapes = cells.iter().map(|&shape| shape.clone()).collect();
            for (j, shape) in cells.iter().enumerate() {
                let vertex = shape.vertex(corner / stride(cells, j) % shape.vertex_count());
                if variation(cells, &relaxation.table, corner, j) > 0.0 {
                    for axis in self.space.movable() {
                        shapes[j].anchor[axis] += 0.99 * (vertex[axis] - shape.anchor[axis]);
                    }
                }
            }
            let other = self.relax_again(&shapes, relaxation, context);
            let (mixed, before) = (mix(&relaxation.table, &other.table), relaxation.table[corner]);
            let gain = least(&mixed) - before;
            (relaxation.table, relaxation.noise) = (mixed, relaxation.noise.max(other.noise));
            if !(gain > 0.1 * (context.cutoff - before)) {
                return;
            }
        }
    }
}
