//! Sorts the demand for a tuple of cells. All the parts of one split inherit the result.

use std::ops::Range;

use super::far::THIRD_ORDER;
use super::tree::{Cloud, Tree};
use crate::simd::Isa;
use crate::spaces::Point;

/// A block is summarised if its remainder is at most this share of mass·radius²/distance, the
/// order of the error that its points would have in the tangent-plane bound.
const SUMMARY_ERROR: f64 = 0.1;

/// A disc that holds a facility.
#[derive(Clone, Copy, Debug, Default)]
pub struct Disc {
    pub centre: Point,
    pub radius: f64,
}

/// Demand that surely uses one facility, and is far from it: N₁ or N₂ of Suzuki and Drezner.
#[derive(Debug, Default)]
pub struct Far {
    /// The first block of a vector, and one bit for each of its lanes that counts.
    pub blocks: Vec<(usize, u32)>,
    /// Points of leaves that are too coarse to summarise.
    pub points: Vec<Range<usize>>,
}

#[derive(Debug, Default)]
pub struct Survey {
    pub far: [Far; 3],
    /// Points that are near a facility or could use several (N₃), by sign.
    pub attracting: Cloud,
    pub repelling: Cloud,
    /// The blocks to look at: ranges of them, in order.
    pending: Vec<Range<usize>>,
}

impl Survey {
    /// Walks down `tree`. Each unit of weight may add `allowance` to the remainder at no charge.
    #[inline(always)]
    pub fn make<S: Isa, const P: usize>(
        &mut self,
        isa: S,
        tree: &Tree,
        discs: &[Disc; P],
        allowance: f64,
    ) {
        for far in &mut self.far {
            far.blocks.clear();
            far.points.clear();
        }
        self.attracting.reset(&tree.points);
        self.repelling.reset(&tree.points);
        self.pending.clear();
        self.pending.push(0..1);
        let mut apart = [[0.0; P]; P];
        for j in 0..P {
            for k in 0..P {
                let (a, b) = (discs[j].centre, discs[k].centre);
                apart[j][k] = ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt();
            }
        }
        let mut next = 0;
        while let Some(blocks) = self.pending.get(next).cloned() {
            next += 1;
            for at in blocks.clone().step_by(S::LANES) {
                let (x, y, radius) =
                    (isa.load(&tree.x, at), isa.load(&tree.y, at), isa.load(&tree.radius, at));
                let mut distance = [radius; P];
                for j in 0..P {
                    distance[j] = (x - discs[j].centre[0]).hypot(y - discs[j].centre[1]).0;
                }
                let real = isa.first(blocks.end - at);
                let (mut open, mut clear) = (real, [0; P]);
                for j in 0..P {
                    let (d, r) = (distance[j], discs[j].radius);
                    let gap = d - radius - r;
                    let mut owned = real & isa.splat(0.0).lt(gap);
                    for k in 0..P {
                        // Facility j is nearer if its centre is nearer by both radii. Multiplied
                        // by the sum of the distances, that is linear in the demand point.
                        let (sum, lead) = (distance[k] + d, distance[k] - d);
                        let needed = (sum + radius * 2.0) * (r + discs[k].radius)
                            + radius * (2.0 * apart[j][k]);
                        owned = if k == j { owned } else { owned & needed.lt(sum * lead) };
                    }
                    let mut remainder = isa.load(&tree.remainder[3], at);
                    for power in (0..3).rev() {
                        remainder = remainder * r + isa.load(&tree.remainder[power], at);
                    }
                    let budget = isa.load(&tree.mass, at) * (d * allowance + SUMMARY_ERROR * r * r);
                    let summarised = owned & (remainder * d * THIRD_ORDER).le(budget * gap * gap);
                    if summarised.any() {
                        self.far[j].blocks.push((at, S::bits(summarised)));
                    }
                    open = open & !summarised;
                    clear[j] = S::bits(owned & isa.splat(r).lt(gap));
                }
                for lane in open.lanes() {
                    let parts = &tree.parts[at + lane];
                    if !parts.children.is_empty() {
                        join(&mut self.pending, next, parts.children.clone());
                    } else if let Some(j) = clear.iter().position(|bits| bits >> lane & 1 == 1) {
                        join(&mut self.far[j].points, 0, parts.points.clone());
                    } else {
                        self.attracting.append(&tree.points, parts.points.start..parts.repelling);
                        self.repelling.append(&tree.points, parts.repelling..parts.points.end);
                    }
                }
            }
        }
    }
}

/// Appends `range`, as part of the last one if they touch and that is not among the first `fixed`.
#[inline(always)]
fn join(ranges: &mut Vec<Range<usize>>, fixed: usize, range: Range<usize>) {
    match ranges[fixed..].last_mut() {
        Some(last) if last.end == range.start => last.end = range.end,
        _ => ranges.push(range),
    }
}
