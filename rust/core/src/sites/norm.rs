//! Distances in an ℓq norm, and their envelope.

use super::{CHUNK, Envelope};
use crate::simd::{Isa, Lanes, TINY, padded};
use crate::spaces::Shape;

/// The ℓq length of one vector.
pub fn length(q: f64, parts: impl Iterator<Item = f64> + Clone) -> f64 {
    let parts = parts.map(f64::abs);
    if q == 2.0 {
        return parts.map(|part| part * part).sum::<f64>().sqrt();
    }
    let largest = parts.clone().fold(0.0, f64::max);
    if q == f64::INFINITY || largest == 0.0 {
        return largest;
    }
    largest * parts.map(|part| (part / largest).powf(q)).sum::<f64>().powf(q.recip())
}

/// The vectors from one vector of sites to a point.
#[derive(Clone, Copy)]
struct Offsets<'a, S> {
    isa: S,
    to: &'a [f64],
    sites: &'a [[f64; CHUNK]],
    at: usize,
}

impl<S: Isa> Offsets<'_, S> {
    #[inline(always)]
    fn part(self, axis: usize) -> Lanes<S> {
        self.isa.splat(self.to[axis]) - self.isa.load(&self.sites[axis], self.at)
    }

    #[inline(always)]
    fn squared(self) -> Lanes<S> {
        let mut total = self.isa.splat(TINY);
        for axis in 0..self.sites.len() {
            total = self.part(axis).mul_add(self.part(axis), total);
        }
        total
    }

    /// Euclidean lengths are rounded as NumPy rounds them, so that a step in the objective falls
    /// on the same side for both.
    #[inline(always)]
    fn length(self, q: f64) -> Lanes<S> {
        let (mut total, mut largest) = (self.isa.splat(0.0), self.isa.splat(0.0));
        for axis in 0..self.sites.len() {
            let part = self.part(axis).abs();
            total += if q == 2.0 { part * part } else { part };
            largest = largest.max(part);
        }
        match q {
            1.0 => total,
            2.0 => total.sqrt(),
            f64::INFINITY => largest,
            _ => {
                total = self.isa.splat(0.0);
                for axis in 0..self.sites.len() {
                    total += (self.part(axis).abs() / (largest + TINY)).map(|share| share.powf(q));
                }
                largest * total.map(|total| total.powf(q.recip()))
            }
        }
    }

    /// Writes a vector u of dual norm at most 1 that is a subgradient of the length here.
    #[inline(always)]
    fn subgradient(self, q: f64, out: &mut [Lanes<S>]) {
        let (zero, one) = (self.isa.splat(0.0), self.isa.splat(1.0));
        let largest = self.length(f64::INFINITY);
        let mut total = zero;
        for axis in 0..self.sites.len() {
            let part = self.part(axis);
            let size = match q {
                1.0 => one,
                f64::INFINITY => largest.le(part.abs()).keep(one),
                _ => (part.abs() / (largest + TINY)).map(|share| share.powf(q - 1.0)),
            };
            total += if q == f64::INFINITY { size } else { size * part.abs() / (largest + TINY) };
            out[axis] = zero.lt(part).keep(size) - part.lt(zero).keep(size);
        }
        let dual_norm = match q {
            1.0 => one,
            f64::INFINITY => total,
            _ => total.max(one).map(|total| total.powf(1.0 - q.recip())),
        };
        for part in out {
            *part = *part / dual_norm;
        }
    }
}

#[inline(always)]
pub fn distances<S: Isa>(
    isa: S,
    q: f64,
    to: &[f64],
    sites: &[[f64; CHUNK]],
    count: usize,
    out: &mut [f64; CHUNK],
) {
    for at in (0..padded(count)).step_by(S::LANES) {
        Offsets { isa, to, sites, at }.length(q).store(out, at);
    }
}

/// A norm is convex, so it is at most the combination of its values at the vertices. And it is at
/// least u·(x − site) for any u of dual norm at most 1, which is linear and tight at the anchor.
#[inline(always)]
pub fn envelope<S: Isa>(
    isa: S,
    q: f64,
    shape: &Shape,
    sites: &[[f64; CHUNK]],
    count: usize,
    out: &mut Envelope,
) {
    // With a constant dimension and norm, the compiler keeps everything in registers.
    let zero = isa.splat(0.0);
    match (q, sites.len()) {
        (2.0, 2) => fill(2.0, shape, &sites[..2], count, &mut [zero; 2], out),
        (2.0, 3) => fill(2.0, shape, &sites[..3], count, &mut [zero; 3], out),
        (_, k) => fill(q, shape, sites, count, &mut vec![zero; k], out),
    }
}

#[inline(always)]
fn fill<S: Isa>(
    q: f64,
    shape: &Shape,
    sites: &[[f64; CHUNK]],
    count: usize,
    slope: &mut [Lanes<S>],
    out: &mut Envelope,
) {
    let (isa, k) = (slope[0].isa(), sites.len());
    let (anchor, vertices) = (&shape.anchor[..k], &shape.vertices[..]);
    for at in (0..padded(count).min(CHUNK)).step_by(S::LANES) {
        let offsets = Offsets { isa, to: anchor, sites, at };
        if q == 2.0 {
            let (length, inverse) = S::roots(offsets.squared());
            length.store(&mut out.anchor, at);
            for axis in 0..k {
                slope[axis] = offsets.part(axis) * inverse;
            }
        } else {
            offsets.length(q).store(&mut out.anchor, at);
            offsets.subgradient(q, slope);
        }
        let (mut lo, mut hi) = (isa.splat(f64::INFINITY), isa.splat(0.0));
        for ((to, unders), overs) in vertices.chunks_exact(k).zip(&mut out.under).zip(&mut out.over)
        {
            let offsets = Offsets { to, ..offsets };
            let mut under = isa.splat(-shape.slack);
            for axis in 0..k {
                under = slope[axis].mul_add(offsets.part(axis), under);
            }
            let length = if q == 2.0 { S::roots(offsets.squared()).0 } else { offsets.length(q) };
            let over = length + shape.slack;
            under.store(unders, at);
            over.store(overs, at);
            (lo, hi) = (lo.min(under), hi.max(over));
        }
        lo.max(isa.splat(0.0)).store(&mut out.lo, at);
        hi.store(&mut out.hi, at);
    }
}
