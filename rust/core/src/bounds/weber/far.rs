//! Far demand, as a Taylor polynomial in the facility's location with a proven remainder.
//!
//! The signs cancel in the polynomial, where the tangent-plane bound pays for every attracting
//! point's curvature. And a block costs no more than one point.
//!
//! A block is expanded in its points' offsets e, then in the facility's step δ from the anchor,
//! to second order in both together. The third derivative of the length |z| is at most
//! (2/√3)/|z|² in any three directions, and |z| is at least the gap between block and cell. With
//! the moments M₀, M₁ and M₂, that leaves at most
//! `THIRD_ORDER`·(Σ |w|·|e|³ + 3·|M₂|·|δ| + 3·|M₁|·|δ|² + |M₀|·|δ|³)/gap².

use super::survey::{Disc, Far};
use super::tree::Tree;
use crate::rounding::SHORT_RUN;
use crate::simd::{Isa, Lanes, Mask};
use crate::spaces::Point;

/// (2/√3)/3!, rounded up by enough to cover the remainder's own rounding.
pub const THIRD_ORDER: f64 = 0.19246;

/// The value, the gradient (2), the Hessian (xx, xy, yy) and the remainder's coefficients (4).
const TERMS: usize = 10;

#[derive(Clone, Copy, Debug, Default)]
pub struct Taylor([f64; TERMS]);

impl Taylor {
    /// The expansion of `far` around the centre of `disc`.
    #[inline(always)]
    pub fn new<S: Isa>(isa: S, tree: &Tree, far: &Far, disc: Disc) -> Self {
        let (mut taylor, mut sums) = (Self::default(), Sums::new(isa));
        for &(at, bits) in &far.blocks {
            sums.add_blocks(tree, at, isa.mask(bits), disc);
            sums.flush(&mut taylor, SHORT_RUN);
        }
        for points in &far.points {
            for at in points.clone().step_by(S::LANES) {
                sums.add_points(tree, at, isa.first(points.end - at), disc);
                sums.flush(&mut taylor, SHORT_RUN);
            }
        }
        sums.flush(&mut taylor, 1);
        taylor
    }

    /// At least the value at the centre.
    pub fn value(&self) -> f64 {
        self.0[0] + THIRD_ORDER * self.0[6]
    }

    /// The Hessian without its positive eigenvalues.
    fn concave_part(&self) -> [f64; 3] {
        let [xx, xy, yy] = [self.0[3], self.0[4], self.0[5]];
        let (mean, scale) = (xx.midpoint(yy), (xx - yy).abs() + xy.abs() + f64::MIN_POSITIVE);
        let spread = scale * (((xx - yy) / 2.0 / scale).powi(2) + (xy / scale).powi(2)).sqrt();
        let (low, high) = (mean - spread, mean + spread);
        if high <= 0.0 {
            return [xx, xy, yy];
        }
        let share = if low < 0.0 { low / (low - high) } else { 0.0 };
        [share * (xx - high), share * xy, share * (yy - high)]
    }

    /// A concave function below the sum, after each of these `steps` from the centre: the
    /// polynomial without its convex part, less the remainder.
    pub fn below<const V: usize>(&self, steps: &[Point; V]) -> [f64; V] {
        let ([value, gx, gy, _, _, _, r0, r1, r2, r3], [xx, xy, yy]) =
            (self.0, self.concave_part());
        let mut values = [value; V];
        for (value, [x, y]) in values.iter_mut().zip(steps) {
            let s = (x * x + y * y).sqrt();
            let bend = 0.5 * (xx * x * x + yy * y * y) + xy * x * y;
            *value += gx * x + gy * y + bend - THIRD_ORDER * (r0 + s * (r1 + s * (r2 + s * r3)));
        }
        values
    }
}

/// The running sums of one run.
struct Sums<S: Isa> {
    isa: S,
    terms: [Lanes<S>; TERMS],
    count: usize,
}

impl<S: Isa> Sums<S> {
    #[inline(always)]
    fn new(isa: S) -> Self {
        Self { isa, terms: [isa.splat(0.0); TERMS], count: 0 }
    }

    /// Moves the sums into `taylor` once there are `run` of them.
    #[inline(always)]
    fn flush(&mut self, taylor: &mut Taylor, run: usize) {
        if self.count >= run {
            for term in 0..TERMS {
                taylor.0[term] += self.terms[term].sum();
            }
            *self = Self::new(self.isa);
        }
    }

    /// Adds the distance to (x, y) times `w`, and returns the direction from there, the reciprocal
    /// distance, and 1/gap² for a block of `radius`. All three are 0 outside `mask`.
    #[inline(always)]
    fn add_weight(
        &mut self,
        [x, y, w, radius]: [Lanes<S>; 4],
        mask: Mask<S>,
        disc: Disc,
    ) -> [Lanes<S>; 4] {
        let (x, y) = (self.isa.splat(disc.centre[0]) - x, self.isa.splat(disc.centre[1]) - y);
        let (distance, inverse) = x.hypot(y);
        let (inverse, w) = (mask.keep(inverse), mask.keep(w));
        let (ux, uy, bend) = (x * inverse, y * inverse, w * inverse);
        // Without a gap the remainder is immense, which is true.
        let gap = (distance - radius - disc.radius).max(self.isa.splat(1e-100));
        let per_gap_squared = mask.keep(S::above_reciprocal(gap * gap));
        let t = &mut self.terms;
        t[0] = w.mul_add(distance, t[0]);
        t[1] = w.mul_add(ux, t[1]);
        t[2] = w.mul_add(uy, t[2]);
        t[3] = (bend * uy).mul_add(uy, t[3]);
        t[4] = t[4] - bend * uy * ux;
        t[5] = (bend * ux).mul_add(ux, t[5]);
        t[9] = w.abs().mul_add(per_gap_squared, t[9]);
        self.count += 1;
        [ux, uy, inverse, per_gap_squared]
    }

    #[inline(always)]
    fn add_points(&mut self, tree: &Tree, at: usize, mask: Mask<S>, disc: Disc) {
        let (isa, points) = (self.isa, &tree.points);
        let columns = [
            isa.load(&points.x, at),
            isa.load(&points.y, at),
            isa.load(&points.w, at),
            isa.splat(0.0),
        ];
        self.add_weight(columns, mask, disc);
    }

    #[inline(always)]
    fn add_blocks(&mut self, tree: &Tree, at: usize, mask: Mask<S>, disc: Disc) {
        let (isa, [w, wx, wy, xx, xy, yy]) = (self.isa, &tree.moments);
        let columns = [
            isa.load(&tree.x, at),
            isa.load(&tree.y, at),
            isa.load(w, at),
            isa.load(&tree.radius, at),
        ];
        let [ux, uy, inverse, per_gap_squared] = self.add_weight(columns, mask, disc);
        let (wx, wy) = (isa.load(wx, at), isa.load(wy, at));
        let (along, across) = (wx.mul_add(ux, wy * uy), (wy * ux - wx * uy) * inverse);
        let second = (isa.load(xx, at) * uy - isa.load(xy, at) * ux * 2.0)
            .mul_add(uy, isa.load(yy, at) * ux * ux);
        let t = &mut self.terms;
        t[0] += second * inverse * 0.5 - along;
        t[1] = across.mul_add(uy, t[1]);
        t[2] = t[2] - across * ux;
        for power in 0..3 {
            t[6 + power] =
                isa.load(&tree.remainder[power], at).mul_add(per_gap_squared, t[6 + power]);
        }
    }
}
