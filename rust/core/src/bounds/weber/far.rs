//! Far demand, as a Taylor polynomial in the facility's step with a proven remainder.
//!
//! The signs cancel in the polynomial, where the tangent-plane bound pays for every attracting
//! point's curvature. And a block costs no more than one point.
//!
//! A block is expanded in its points' steps e, then in the facility's step δ, to second order in
//! both together. Any third derivative of a distance is at most (2/√3)/breadth², and the breadth is
//! at least the gap: that between the centres, less both radii. With the moments M₀, M₁ and M₂,
//! that leaves at most `THIRD_ORDER`·(Σ |w|·|e|³ + 3·|M₂|·|δ| + 3·|M₁|·|δ|² + |M₀|·|δ|³)/gap².

use super::frame::{Disc, Sight};
use super::tree::Tree;
use crate::rounding::SHORT_RUN;
use crate::simd::{Isa, Lanes, Mask};
use crate::spaces::Point;

/// (2/√3)/3!, rounded up by enough to cover the remainder's own rounding.
pub const THIRD_ORDER: f64 = 0.19246;

/// The value, the gradient (2), the Hessian (xx, xy, yy) and the remainder's coefficients (4).
const TERMS: usize = 10;

/// The sum over some far demand, for the steps within one disc.
#[derive(Clone, Copy, Debug, Default)]
pub struct Taylor {
    value: f64,
    gradient: Point,
    hessian: [f64; 3],
    /// The Hessian without its positive eigenvalues.
    concave: [f64; 3],
    remainder: [f64; 4],
    drift: f64,
    /// What the polynomial can change over the drift.
    sway: f64,
}

impl Taylor {
    fn new<F>([value, gx, gy, xx, xy, yy, remainder @ ..]: [f64; TERMS], disc: &Disc<F>) -> Self {
        let steepest = gx.abs() + gy.abs() + (xx.abs().max(yy.abs()) + xy.abs()) * disc.radius;
        let (hessian, drift) = ([xx, xy, yy], disc.drift);
        let (concave, sway) = (concave_part(hessian), steepest * drift);
        Self { value, gradient: [gx, gy], hessian, concave, remainder, drift, sway }
    }

    /// Drops the remainder of the weights' own distances. If those are all convex and the anchor is
    /// the centre, they lie above their tangent planes without it.
    pub fn trust_tangents(&mut self) {
        self.remainder[3] = 0.0;
    }

    /// At least the sum after the step `anchor`, and a concave function below it after each of
    /// `steps`: the polynomial without its convex part around the anchor, less the remainder.
    #[inline(always)]
    pub fn over<const V: usize>(&self, anchor: Point, steps: &[Point; V]) -> (f64, [f64; V]) {
        let ([gx, gy], [xx, xy, yy], [x, y]) = (self.gradient, self.hessian, anchor);
        let value = self.value + gx * x + gy * y + half_form(self.hessian, anchor);
        let (gx, gy) = (gx + xx * x + xy * y, gy + xy * x + yy * y);
        let mut below = [value; V];
        for (below, &step) in below.iter_mut().zip(steps) {
            let [dx, dy] = [step[0] - x, step[1] - y];
            *below += gx * dx + gy * dy + half_form(self.concave, [dx, dy]) - self.error(step);
        }
        (value + self.error(anchor), below)
    }

    /// How far the polynomial may be off after a step. It is convex in the step.
    #[inline(always)]
    fn error(&self, [x, y]: Point) -> f64 {
        let ([r0, r1, r2, r3], s) = (self.remainder, (x * x + y * y).sqrt() + self.drift);
        THIRD_ORDER * (r0 + s * (r1 + s * (r2 + s * r3))) + self.sway
    }
}

#[inline(always)]
fn half_form([xx, xy, yy]: [f64; 3], [x, y]: Point) -> f64 {
    0.5 * (xx * x * x + yy * y * y) + xy * x * y
}

fn concave_part([xx, xy, yy]: [f64; 3]) -> [f64; 3] {
    let (mean, scale) = (xx.midpoint(yy), (xx - yy).abs() + xy.abs() + f64::MIN_POSITIVE);
    let spread = scale * (((xx - yy) / 2.0 / scale).powi(2) + (xy / scale).powi(2)).sqrt();
    let (low, high) = (mean - spread, mean + spread);
    if high <= 0.0 {
        return [xx, xy, yy];
    }
    let share = if low < 0.0 { low / (low - high) } else { 0.0 };
    [share * (xx - high), share * xy, share * (yy - high)]
}

/// A [`Taylor`] polynomial in the making.
#[derive(Clone, Copy)]
pub struct Sums<S: Isa> {
    /// The sums of the present run.
    terms: [Lanes<S>; TERMS],
    count: usize,
    totals: [f64; TERMS],
}

impl<S: Isa> Sums<S> {
    #[inline(always)]
    pub fn new(isa: S) -> Self {
        Self { terms: [isa.splat(0.0); TERMS], count: 0, totals: [0.0; TERMS] }
    }

    #[inline(always)]
    pub fn finish<F>(mut self, disc: &Disc<F>) -> Taylor {
        self.end_run();
        Taylor::new(self.totals, disc)
    }

    #[inline(always)]
    fn end_run(&mut self) {
        for term in 0..TERMS {
            self.totals[term] += self.terms[term].sum();
            self.terms[term] = self.terms[term].isa().splat(0.0);
        }
        self.count = 0;
    }

    #[inline(always)]
    pub fn add_value(&mut self, value: Lanes<S>) {
        if self.count == SHORT_RUN {
            self.end_run();
        }
        self.terms[0] += value;
        self.count += 1;
    }

    /// Adds `w` times the distance, whose remainder has 1/gap² at most `sharpness`.
    #[inline(always)]
    fn add(&mut self, sight: &Sight<S>, w: Lanes<S>, sharpness: Lanes<S>) {
        self.add_value(w * sight.distance);
        let ([ux, uy], bend, t) = (sight.direction, w * sight.bend, &mut self.terms);

        t[1] = w.mul_add(ux, t[1]);
        t[2] = w.mul_add(uy, t[2]);
        t[3] = (bend * uy).mul_add(uy, t[3]);
        t[4] = t[4] - bend * uy * ux;
        t[5] = (bend * ux).mul_add(ux, t[5]);
        t[9] = w.abs().mul_add(sharpness, t[9]);
    }

    /// Adds points whose breadth exceeds the disc's `radius`, or that have no weight.
    ///
    /// With q their ratio, the remainder's integral weighs 1/breadth² by the series
    /// Σ 6·qᵏ/((k + 2)·(k + 3)), which starts with 1 + q/2 and reaches 3 at q = 1.
    #[inline(always)]
    pub fn add_points(&mut self, sight: &Sight<S>, w: Lanes<S>, radius: f64) {
        let isa = w.isa();
        let inverse = sight.per_breadth.min(isa.splat(radius.recip()));
        let q = inverse * radius;
        let series = q.mul_add(isa.splat(1.5), isa.splat(0.5)).mul_add(q, isa.splat(1.0));
        self.add(sight, w, inverse * inverse * series);
    }

    /// Adds the `chosen` blocks from `at` on, which have a positive `gap`. The centre lies in the
    /// direction `bearing` from them.
    #[inline(always)]
    pub fn add_blocks(
        &mut self,
        (tree, at): (&Tree, usize),
        chosen: Mask<S>,
        sight: &Sight<S>,
        [vx, vy]: [Lanes<S>; 2],
        gap: Lanes<S>,
    ) {
        let (isa, [w, wx, wy, xx, xy, yy]) = (gap.isa(), &tree.moments);
        let sharpness = chosen.keep(S::above_reciprocal(gap * gap));
        self.add(sight, chosen.keep(isa.load(w, at)), sharpness);
        let (wx, wy) = (isa.load(wx, at), isa.load(wy, at));
        let along = wx.mul_add(vx, wy * vy);
        let across = chosen.keep((wy * vx - wx * vy) * sight.per_breadth);
        let second = (isa.load(xx, at) * vy - isa.load(xy, at) * vx * 2.0)
            .mul_add(vy, isa.load(yy, at) * vx * vx);
        let ([ux, uy], t) = (sight.direction, &mut self.terms);
        t[0] += chosen.keep(second * sight.bend * 0.5 - along);
        t[1] = across.mul_add(uy, t[1]);
        t[2] = t[2] - across * ux;
        for power in 0..3 {
            t[6 + power] = isa.load(&tree.remainder[power], at).mul_add(sharpness, t[6 + power]);
        }
    }
}
