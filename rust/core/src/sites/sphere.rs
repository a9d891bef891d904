//! Great-circle distances, and their envelope over a cell that is straight in degrees.
//!
//! The cell is nearly flat in space, so chords to it have a Euclidean envelope. An arc is a
//! rising convex function of its chord, which carries that envelope over.

use std::f64::consts::PI;

use super::{CHUNK, Envelope, norm};
use crate::rounding::OPERATION;
use crate::simd::{Isa, Lanes, padded};
use crate::spaces::{Shape, bounding_box};

/// The Earth's mean radius in kilometres.
pub const RADIUS: f64 = 6371.0088;

/// The unit vector at (longitude, latitude).
pub fn unit(location: &[f64]) -> [f64; 3] {
    let (east, north) = (location[0].to_radians().sin_cos(), location[1].to_radians().sin_cos());
    [north.1 * east.1, north.1 * east.0, north.0]
}

/// The distance between two unit vectors, accurate both near and opposite.
pub fn arc(a: [f64; 3], b: [f64; 3]) -> f64 {
    let length = |sign: f64| norm::length(2.0, (0..3).map(|axis| a[axis] + sign * b[axis]));
    2.0 * RADIUS * length(-1.0).atan2(length(1.0))
}

/// At most the chord of the unit sphere between points that are `distance` apart.
pub fn chord(distance: f64) -> f64 {
    let angle = distance / RADIUS * (1.0 - OPERATION);
    if angle > PI { angle } else { 2.0 * (angle / 2.0).sin() }
}

/// The allowance in a chord, where longitudes and latitudes have one of `degrees`.
///
/// Each of its two unit vectors is off by less than 16 units of rounding: 10 from turning up to
/// 360° into radians, and 6 from the sines. The rest is for taking an angle from π.
pub fn slack(degrees: f64) -> f64 {
    degrees.to_radians() + 4.0 * OPERATION
}

/// The shape in space whose vertices are those of `shape`, on the unit sphere.
///
/// Along a step (a, b) in radians, the second derivative of [`unit`] is at most
/// cos(latitude)·a² + 2·|a·b| + b². A combination of vertices has a variance of at most the
/// half-width squared in each coordinate, so the flat shape is off by half of that, at most.
pub fn embed(shape: &Shape) -> Shape {
    let (lower, upper) = bounding_box(shape.each_vertex().map(|v| [v[0], v[1]]));
    let [a, b] = [0, 1].map(|axis| ((upper[axis] - lower[axis]) / 2.0).to_radians());
    let cosine = 0f64.clamp(lower[1], upper[1]).to_radians().cos();
    let bulge = ((cosine * a * a + 2.0 * a * b + b * b) / 2.0 * (1.0 + OPERATION)).min(2.0);
    Shape {
        anchor: unit(&shape.anchor).into_iter().collect(),
        vertices: shape.each_vertex().flat_map(unit).collect(),
        slack: bulge + slack(shape.slack),
        ..Shape::default()
    }
}

/// The Taylor coefficients of asin(x)/x in x². For x ≤ sin(π/8), the rest is below 2⁻⁵⁶.
const ARCSINE: [f64; 18] = {
    let (mut series, mut i) = ([1.0; 18], 1);
    while i < series.len() {
        let odd = (2 * i - 1) as f64;
        series[i] = series[i - 1] * odd * odd / ((odd + 1.0) * (odd + 2.0));
        i += 1;
    }
    series
};

/// The angle over a chord of at most √2, where half that angle has this `cosine`.
#[inline(always)]
fn over_chord<S: Isa>(chord: Lanes<S>, cosine: Lanes<S>) -> Lanes<S> {
    let isa = chord.isa();
    let sine = chord * S::roots(cosine * 8.0 + 8.0).1; // of a quarter of the angle
    // Even and odd terms apart, so that neither waits for the other.
    let (squared, mut even, mut odd) = (sine * sine, isa.splat(0.0), isa.splat(0.0));
    for &[first, second] in ARCSINE.as_chunks().0.iter().rev() {
        even = even.mul_add(squared * squared, isa.splat(first));
        odd = odd.mul_add(squared * squared, isa.splat(second));
    }
    odd.mul_add(squared, even) * (sine * 4.0)
}

/// The angle over a chord of at most √2, and its derivative.
#[inline(always)]
fn angle<S: Isa>(chord: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let (cosine, slope) = S::roots((chord * -0.25).mul_add(chord, chord.isa().splat(1.0)));
    (over_chord(chord, cosine), slope)
}

/// The angle up to π that has this `sine` and `cosine`.
#[inline(always)]
pub fn angle_of<S: Isa>(sine: Lanes<S>, cosine: Lanes<S>) -> Lanes<S> {
    let isa = sine.isa();
    let (half, per_half) = S::roots(cosine.abs() * 0.5 + 0.5);
    let acute = over_chord(sine * per_half, half);
    cosine.lt(isa.splat(0.0)).select(isa.splat(PI) - acute, acute)
}

/// Replaces sites in the hemisphere opposite `centre` by their antipodes, since a chord says
/// little of an arc near π. Returns −1 for those and 1 for the others.
#[inline(always)]
fn fold<S: Isa>(isa: S, centre: &[f64], sites: &mut [[f64; CHUNK]], count: usize) -> [f64; CHUNK] {
    let mut signs = [0.0; CHUNK];
    for at in (0..padded(count)).step_by(S::LANES) {
        let mut cosine = isa.splat(0.0);
        for axis in 0..3 {
            cosine += isa.load(&sites[axis], at) * centre[axis];
        }
        let sign = cosine.lt(isa.splat(0.0)).select(isa.splat(-1.0), isa.splat(1.0));
        sign.store(&mut signs, at);
        for axis in 0..3 {
            (isa.load(&sites[axis], at) * sign).store(&mut sites[axis], at);
        }
    }
    signs
}

/// The distance to a site, from the angle to it or to its antipode.
#[inline(always)]
fn unfold<S: Isa>(angle: Lanes<S>, sign: Lanes<S>) -> Lanes<S> {
    angle.mul_add(sign * RADIUS, (sign - 1.0) * (-PI / 2.0 * RADIUS))
}

#[inline(always)]
pub fn distances<S: Isa>(
    isa: S,
    to: [f64; 3],
    sites: &mut [[f64; CHUNK]],
    count: usize,
    out: &mut [f64; CHUNK],
) {
    let signs = fold(isa, &to, sites, count);
    norm::distances(isa, 2.0, &to, &sites[..3], count, out);
    for at in (0..padded(count)).step_by(S::LANES) {
        unfold(angle(isa.load(out, at)).0, isa.load(&signs, at)).store(out, at);
    }
}

/// The angle is convex in the chord c, so it lies above its tangent at the anchor. Its second
/// derivative (c/4)·(1 − c²/4)^−1.5 rises, so its value at the longest chord bounds the excess;
/// that is the anchor's, if it lies far outside the cell.
/// The rounding here and in the chords' envelope is a share of the chords, so that short
/// distances stay precise.
#[inline(always)]
pub fn envelope<S: Isa>(
    isa: S,
    shape: &Shape,
    sites: &mut [[f64; CHUNK]],
    count: usize,
    out: &mut Envelope,
) {
    let signs = fold(isa, &shape.anchor, sites, count);
    norm::envelope(isa, 2.0, shape, &sites[..3], count, out);
    let (zero, half_turn, longest) =
        (isa.splat(0.0), isa.splat(PI * (1.0 + OPERATION)), isa.splat(1.9));
    for at in (0..padded(count)).step_by(S::LANES) {
        let (chord, lo, hi) =
            (isa.load(&out.anchor, at), isa.load(&out.lo, at), isa.load(&out.hi, at));
        let (arc, slope) = angle(chord);
        let (tangent, margin) = (arc - slope * chord, (hi + chord) * (3.0 * OPERATION));
        let intercept = tangent - margin;
        let (tame, top) = (hi.lt(longest), hi.max(chord).min(longest));
        let secant = S::roots((top * -0.25).mul_add(top, isa.splat(1.0))).1;
        let reach = (hi - chord).max(chord - lo);
        let raised = tangent + margin + top * secant * secant * secant * reach * reach * 0.125;
        let (raised, steep) = (tame.select(raised, half_turn), tame.keep(slope));

        let sign = isa.load(&signs, at);
        let near = zero.lt(sign);
        unfold(arc, sign).store(&mut out.anchor, at);
        for (unders, overs) in out.under.iter_mut().zip(&mut out.over) {
            let under = unfold(isa.load(unders, at).mul_add(slope, intercept), sign);
            let over = unfold(isa.load(overs, at).mul_add(steep, raised), sign);
            near.select(under, over).store(unders, at);
            near.select(over, under).store(overs, at);
        }
        let lo = unfold(lo.mul_add(slope, intercept).max(lo), sign);
        let hi = unfold(hi.mul_add(steep, raised).min(half_turn), sign);
        near.select(lo, hi).max(zero).store(&mut out.lo, at);
        near.select(hi, lo).store(&mut out.hi, at);
    }
}
