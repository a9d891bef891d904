//! Affine arithmetic: a value as a linear function of the inputs, with an error and a range.
//!
//! Each step replaces its function by a secant, and bounds the difference through an enclosure
//! of the second derivative. Where the function is smooth, the error therefore falls with the
//! square of the inputs' ranges. At a jump or a pole, the form falls back to its range.
//!
//! A form holds wherever the expression is defined. Ranges may be infinite, but are never NaN.

use super::program::{Binary, Unary};
use crate::rounding::OPERATION;
use crate::simd::{Isa, Lanes, Mask};

const INFINITY: f64 = f64::INFINITY;

/// The largest magnitude of the second derivative of tanh, 4/(3√3), rounded up.
const TANH_BEND: f64 = 0.77;

/// For inputs t₁ … t_K in [−1, 1], the value is within `error` of `centre` + Σ `slopes`·t, and
/// in `[lo, hi]`.
#[derive(Clone, Copy, Debug)]
pub struct Form<S: Isa, const K: usize> {
    pub centre: Lanes<S>,
    pub slopes: [Lanes<S>; K],
    pub error: Lanes<S>,
    pub lo: Lanes<S>,
    pub hi: Lanes<S>,
}

impl<S: Isa, const K: usize> Form<S, K> {
    #[inline(always)]
    pub fn constant(value: Lanes<S>) -> Self {
        let zero = value.isa().splat(0.0);
        let (lo, hi) = (value.or(zero - INFINITY), value.or(zero + INFINITY));
        Self { centre: value, slopes: [zero; K], error: zero, lo, hi }
    }

    /// Input number `index`, which ranges over `[lo, hi]`: it is exactly its centre plus its slope
    /// times t. If the range is not finite, neither is the error, and the slope is 0.
    #[inline(always)]
    pub fn input(index: usize, lo: Lanes<S>, hi: Lanes<S>) -> Self {
        let mut form = Self::between(lo, hi);
        let finite = form.error.lt(lo.isa().splat(INFINITY));
        (form.slopes[index], form.error) = (finite.keep(form.error), (!finite).keep(form.error));
        form
    }

    /// Any value in `[lo, hi]`.
    #[inline(always)]
    fn between(lo: Lanes<S>, hi: Lanes<S>) -> Self {
        let infinity = lo.isa().splat(INFINITY);
        let centre = lo * 0.5 + hi * 0.5;
        let centre = centre.abs().lt(infinity).keep(centre);
        let error = (hi - centre).max(centre - lo) * (1.0 + OPERATION);
        Self { error, lo, hi, ..Self::constant(centre) }
    }

    /// How far the linear part strays from the centre.
    #[inline(always)]
    fn swing(&self) -> Lanes<S> {
        let mut swing = self.slopes[0].abs();
        for slope in &self.slopes[1..] {
            swing += slope.abs();
        }
        swing
    }

    /// The form `a`·`self` + `b`·`other`, without a range, and the size of what was rounded.
    #[inline(always)]
    fn blend(&self, a: Lanes<S>, other: &Self, b: Lanes<S>) -> (Self, Lanes<S>) {
        let mut form = *self;
        form.centre = self.centre.mul_add(a, other.centre * b);
        for k in 0..K {
            form.slopes[k] = self.slopes[k].mul_add(a, other.slopes[k] * b);
        }
        form.error = self.error.mul_add(a.abs(), other.error * b.abs());
        let sizes = [self.centre.abs() + self.swing(), other.centre.abs() + other.swing()];
        (form, sizes[0].mul_add(a.abs(), sizes[1] * b.abs()))
    }

    /// Finishes a step: allows for rounding on numbers of `size`, and takes the range `[lo, hi]`,
    /// as narrowed by the form. A form that says less than the range, or is NaN, becomes the range.
    #[inline(always)]
    fn settle(mut self, size: Lanes<S>, lo: Lanes<S>, hi: Lanes<S>) -> Self {
        let isa = size.isa();
        let (shrunk, grown) = (1.0 - OPERATION, 1.0 + OPERATION);
        let (lo, hi) = (lo.or(isa.splat(-INFINITY)), hi.or(isa.splat(INFINITY)));
        let (lo, hi) = ((lo * shrunk).min(lo * grown), (hi * shrunk).max(hi * grown));
        self.error = size.mul_add(isa.splat(OPERATION), self.error * grown);
        let reach =
            (self.swing() + self.error).mul_add(isa.splat(grown), self.centre.abs() * OPERATION);
        let finite = reach.lt(isa.splat(INFINITY));
        self.lo = finite.select(lo.max(self.centre - reach), lo);
        self.hi = finite.select(hi.min(self.centre + reach), hi);
        let useful = finite & (self.error * 2.0).lt(self.hi - self.lo);
        Self::select(useful, &self, &Self::between(self.lo, self.hi))
    }

    #[inline(always)]
    fn select(mask: Mask<S>, yes: &Self, no: &Self) -> Self {
        let mut slopes = yes.slopes;
        for k in 0..K {
            slopes[k] = mask.select(yes.slopes[k], no.slopes[k]);
        }
        Self {
            centre: mask.select(yes.centre, no.centre),
            slopes,
            error: mask.select(yes.error, no.error),
            lo: mask.select(yes.lo, no.lo),
            hi: mask.select(yes.hi, no.hi),
        }
    }

    #[inline(always)]
    fn negative(&self) -> Self {
        let mut slopes = self.slopes;
        for slope in &mut slopes {
            *slope = -*slope;
        }
        Self { centre: -self.centre, slopes, error: self.error, lo: -self.hi, hi: -self.lo }
    }

    #[inline(always)]
    fn add(&self, other: &Self) -> Self {
        let one = self.lo.isa().splat(1.0);
        let (form, size) = self.blend(one, other, one);
        form.settle(size, self.lo + other.lo, self.hi + other.hi)
    }

    /// (a + x)·(b + y) = b·(a + x) + a·(b + y) − a·b + x·y, where x·y is of second order.
    #[inline(always)]
    pub fn multiply(&self, other: &Self) -> Self {
        let (mut form, size) = self.blend(other.centre, other, self.centre);
        form.centre = self.centre * other.centre;
        form.error += (self.swing() + self.error) * (other.swing() + other.error);
        // An end at infinity stands for finite values, whose product with 0 is 0.
        let zero = size.isa().splat(0.0);
        let (a, b) = ((self.lo * other.lo).or(zero), (self.lo * other.hi).or(zero));
        let (c, d) = ((self.hi * other.lo).or(zero), (self.hi * other.hi).or(zero));
        form.settle(size, a.min(b).min(c.min(d)), a.max(b).max(c.max(d)))
    }

    /// Where the difference z spans `[lo, hi]` around 0, and s = hi/(hi − lo), the maximum exceeds
    /// s·`self` + (1 − s)·`other` by between 0 and the larger of −s·lo and (1 − s)·hi.
    #[inline(always)]
    fn maximum(&self, other: &Self) -> Self {
        let Self { lo, hi, .. } = self.add(&other.negative());
        let (zero, one) = (lo.isa().splat(0.0), lo.isa().splat(1.0));
        let share = hi / (hi - lo);
        let (mut form, size) = self.blend(share, other, one - share);
        let half = (share * -lo).max((one - share) * hi) * 0.5;
        (form.centre, form.error) = (form.centre + half, form.error + half);
        let size = size + half + other.centre.abs() + other.swing() + other.error;
        let form = form.settle(size, self.lo.max(other.lo), self.hi.max(other.hi));
        Self::select(zero.le(lo), self, &Self::select(hi.le(zero), other, &form))
    }

    /// f(`self`), for values in `[a, b]`, given f at those `ends`, the least and the greatest f″
    /// between them, and a `range` of f.
    ///
    /// f lies at most f″·(b − a)²/8 below its secant where it bends up, and as far above where it
    /// bends down. And both lie in the range, which limits their difference when f″ does not.
    #[inline(always)]
    fn curve(
        &self,
        [a, b]: [Lanes<S>; 2],
        ends: [Lanes<S>; 2],
        bend: [Lanes<S>; 2],
        range: [Lanes<S>; 2],
    ) -> Self {
        let (zero, width) = (a.isa().splat(0.0), b - a);
        let slope = zero.lt(width).keep((ends[1] - ends[0]) / width);
        // Over a vast range, an f″ that underflowed to 0 could still matter.
        let vast = a.isa().splat(1e50).lt(width);
        let sag = vast.select(zero + INFINITY, width * width * (0.125 + OPERATION));
        let most = range[1] - range[0];
        let (below, above) = ((bend[1] * sag).or(most), (-bend[0] * sag).or(most));
        let (below, above) = (below.max(zero).min(most), above.max(zero).min(most));
        let rise = (self.centre - a) * slope;
        let mut form = *self;
        form.centre = ends[0] + rise + (above - below) * 0.5;
        for k in 0..K {
            form.slopes[k] = self.slopes[k] * slope;
        }
        form.error = self.error.mul_add(slope.abs(), (above + below) * 0.5);
        let size = ends[0].abs() + ends[1].abs() + rise.abs() + form.swing();
        form.settle(size, range[0], range[1])
    }

    /// As [`Form::curve`], for an f that is monotone and whose f″ is too.
    #[inline(always)]
    fn monotone(&self, span: [Lanes<S>; 2], ends: [Lanes<S>; 2], bends: [Lanes<S>; 2]) -> Self {
        self.curve(span, ends, sorted(bends), sorted(ends))
    }

    /// The range, without what lies below `least`, where a function is undefined.
    #[inline(always)]
    fn above(&self, least: f64) -> [Lanes<S>; 2] {
        let least = self.lo.isa().splat(least);
        [least.lt(self.lo).select(self.lo, least), least.lt(self.hi).select(self.hi, least)]
    }

    #[inline(always)]
    fn reciprocal(&self) -> Self {
        let isa = self.lo.isa();
        let (zero, one) = (isa.splat(0.0), isa.splat(1.0));
        // An end at 0 is approached from the side of the other end.
        let sign = zero.le(self.lo).select(one, -one);
        let ends = [sign / self.lo.abs(), sign / self.hi.abs()];
        // The secant is off by at most (√f(a) − √f(b))², as if f″ were this constant.
        let roots = ends[0].abs().sqrt() + ends[1].abs().sqrt();
        let bend = ends[0] * ends[1] / roots;
        let form = self.monotone(
            [self.lo, self.hi],
            ends,
            [bend * bend * sign * (8.0 + 32.0 * OPERATION); 2],
        );
        let anything = Self::between(isa.splat(-INFINITY), isa.splat(INFINITY));
        Self::select(self.lo.lt(zero) & zero.lt(self.hi), &anything, &form)
    }

    /// A power of a base that is at least 0, given its values at the ends of `span`.
    #[inline(always)]
    fn power(&self, q: Lanes<S>, span: [Lanes<S>; 2], ends: [Lanes<S>; 2]) -> Self {
        let factor = q * (q - 1.0);
        // At 0 the quotient is NaN. There f″ is 0 for q > 2, and else has the sign of the factor.
        let at_zero = q.le(q.isa().splat(2.0)).keep(factor * INFINITY).or(factor);
        let bends =
            [factor * (ends[0] / span[0] / span[0]), factor * (ends[1] / span[1] / span[1])];
        self.monotone(span, ends, [bends[0].or(at_zero), bends[1].or(factor * INFINITY).or(factor)])
    }

    #[inline(always)]
    pub fn unary(&self, kind: Unary) -> Self {
        let (isa, span @ [a, b]) = (self.lo.isa(), [self.lo, self.hi]);
        let (zero, one) = (isa.splat(0.0), isa.splat(1.0));
        match kind {
            Unary::Negative => self.negative(),
            Unary::Abs => {
                let form = self.maximum(&self.negative());
                Self { lo: form.lo.max(zero), ..form }
            }
            Unary::Square => {
                let (ends, nearest) = ([a * a, b * b], a.max(-b).max(zero));
                self.curve(span, ends, [one * 2.0; 2], [nearest * nearest, ends[0].max(ends[1])])
            }
            Unary::Sqrt => {
                let span @ [a, b] = self.above(0.0);
                self.power(one * 0.5, span, [a.sqrt(), b.sqrt()])
            }
            Unary::Reciprocal => self.reciprocal(),
            Unary::Exp => {
                let ends = [a.map(f64::exp), b.map(f64::exp)];
                self.monotone(span, ends, ends)
            }
            Unary::Log | Unary::Log1p => {
                let (shift, log): (f64, fn(f64) -> f64) =
                    if kind == Unary::Log { (0.0, f64::ln) } else { (1.0, f64::ln_1p) };
                let span @ [a, b] = self.above(0.0 - shift);
                let bend = -one / ((a + shift) * (a + shift));
                self.monotone(span, [a.map(log), b.map(log)], [bend, zero])
            }
            Unary::Sin | Unary::Cos => {
                let wave = if kind == Unary::Sin { f64::sin } else { f64::cos };
                self.curve(span, [a.map(wave), b.map(wave)], [-one, one], [-one, one])
            }
            Unary::Tanh => {
                // tanh″ = −2·t·(1 − t²) for t = tanh, so it bends up only below 0.
                let ends = [a.map(f64::tanh), b.map(f64::tanh)];
                let nearest = ends[0].max(-ends[1]).max(zero);
                let size = ((one - nearest * nearest + OPERATION) * 2.0).min(one * TANH_BEND);
                self.curve(span, ends, [zero.lt(b).keep(-size), a.lt(zero).keep(size)], ends)
            }
        }
    }

    #[inline(always)]
    pub fn binary(&self, kind: Binary, other: &Self) -> Self {
        match kind {
            Binary::Add => self.add(other),
            Binary::Subtract => self.add(&other.negative()),
            Binary::Multiply => self.multiply(other),
            Binary::Divide => self.multiply(&other.reciprocal()),
            Binary::Power => {
                let (q, span @ [a, b]) = (other.centre, self.above(0.0));
                self.power(q, span, [a.zip(q, f64::powf), b.zip(q, f64::powf)])
            }
            Binary::Minimum => self.negative().maximum(&other.negative()).negative(),
            Binary::Maximum => self.maximum(other),
            Binary::Less | Binary::LessEqual => {
                let Self { lo, hi, .. } = self.add(&other.negative());
                let (zero, one) = (lo.isa().splat(0.0), lo.isa().splat(1.0));
                let (always, sometimes) = match kind {
                    Binary::Less => (hi.lt(zero), lo.lt(zero)),
                    _ => (hi.le(zero), lo.le(zero)),
                };
                Self::between(always.keep(one), sometimes.keep(one))
            }
        }
    }

    /// `yes` where `self` is 1, and `no` where it is 0.
    #[inline(always)]
    pub fn choose(&self, yes: &Self, no: &Self) -> Self {
        let (zero, one) = (self.lo.isa().splat(0.0), self.lo.isa().splat(1.0));
        let either = Self::between(yes.lo.min(no.lo), yes.hi.max(no.hi));
        Self::select(zero.lt(self.lo), yes, &Self::select(self.hi.lt(one), no, &either))
    }
}

/// The two in ascending order; everything, if one is NaN.
#[inline(always)]
fn sorted<S: Isa>([a, b]: [Lanes<S>; 2]) -> [Lanes<S>; 2] {
    let (known, infinity) = (a.le(a) & b.le(b), a.isa().splat(INFINITY));
    [known.select(a.min(b), -infinity), known.select(a.max(b), infinity)]
}
