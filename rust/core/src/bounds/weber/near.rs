//! Near and contested demand, by the DC bound at the corners.
//!
//! An attracting point pays at least the least of the facilities' tangent planes, which is
//! concave. A repelling point gains at most its distance to any one facility, which is convex.
//! So the sum is at least a concave function, and that at least the combination of its corners.

use super::survey::Disc;
use super::tree::Cloud;
use crate::rounding::RUN;
use crate::simd::Isa;
use crate::spaces::Point;

/// `P` cells of `V` vertices each. Tables have `C` = Vᴾ corners.
pub struct Tuple<const P: usize, const V: usize, const C: usize> {
    /// Around each anchor, a disc that holds its cell.
    pub discs: [Disc; P],
    /// The vertices, as steps from the anchor.
    pub steps: [[Point; V]; P],
}

impl<const P: usize, const V: usize, const C: usize> Tuple<P, V, C> {
    /// The vertex of `facility` at `corner`.
    #[inline(always)]
    pub fn vertex(corner: usize, facility: usize) -> usize {
        corner / V.pow((P - 1 - facility) as u32) % V
    }

    /// Adds attracting points to `table`, and their curvature around each cell to `bends`.
    /// Returns their value at the anchors.
    #[inline(always)]
    pub fn attract<S: Isa>(
        &self,
        isa: S,
        cloud: &Cloud,
        table: &mut [f64; C],
        bends: &mut [f64; P],
    ) -> f64 {
        let (zero, mut value) = (isa.splat(0.0), 0.0);
        let sharpest = self.discs.map(|disc| disc.radius.recip());
        for start in (0..cloud.len).step_by(RUN) {
            let (mut sums, mut curvatures, mut at_anchors) = ([zero; C], [zero; P], zero);
            for at in (start..cloud.len.min(start + RUN)).step_by(S::LANES) {
                let (x, y) = (isa.load(&cloud.x, at), isa.load(&cloud.y, at));
                let w = isa.first(cloud.len - at).keep(isa.load(&cloud.w, at));
                let (mut tangents, mut nearest) = ([[zero; V]; P], isa.splat(f64::MAX));
                for j in 0..P {
                    let [cx, cy] = self.discs[j].centre;
                    let (dx, dy) = (isa.splat(cx) - x, isa.splat(cy) - y);
                    let (distance, inverse) = dx.hypot(dy);
                    let (ux, uy) = (dx * inverse, dy * inverse);
                    for v in 0..V {
                        let [sx, sy] = self.steps[j][v];
                        tangents[j][v] =
                            ux.mul_add(isa.splat(sx), uy.mul_add(isa.splat(sy), distance));
                    }
                    nearest = nearest.min(distance);
                    curvatures[j] = w.mul_add(inverse.min(isa.splat(sharpest[j])), curvatures[j]);
                }
                at_anchors = w.mul_add(nearest, at_anchors);
                for corner in 0..C {
                    let mut lowest = tangents[0][Self::vertex(corner, 0)];
                    for j in 1..P {
                        lowest = lowest.min(tangents[j][Self::vertex(corner, j)]);
                    }
                    sums[corner] = w.mul_add(lowest, sums[corner]);
                }
            }
            for corner in 0..C {
                table[corner] += sums[corner].sum();
            }
            for j in 0..P {
                bends[j] += curvatures[j].sum();
            }
            value += at_anchors.sum();
        }
        value
    }

    /// Adds repelling points to each facility's row of `rows`. Returns their value at the anchors.
    ///
    /// A point takes the nearest anchor, with a handicap of the anchor's distance to a vertex. So a
    /// small cell wins a tie with a large one, which can then stay large if it serves nobody.
    #[inline(always)]
    pub fn repel<S: Isa>(&self, isa: S, cloud: &Cloud, rows: &mut [[f64; V]; P]) -> f64 {
        let (zero, mut value) = (isa.splat(0.0), 0.0);
        let squared =
            |steps: &[Point; V]| steps.iter().map(|[x, y]| (x * x + y * y).to_bits()).min();
        let handicaps = self.steps.map(|steps| f64::from_bits(squared(&steps).unwrap_or(0)).sqrt());
        for start in (0..cloud.len).step_by(RUN) {
            let (mut sums, mut at_anchors) = ([[zero; V]; P], zero);
            for at in (start..cloud.len.min(start + RUN)).step_by(S::LANES) {
                let (x, y) = (isa.load(&cloud.x, at), isa.load(&cloud.y, at));
                let w = isa.first(cloud.len - at).keep(isa.load(&cloud.w, at));
                let (mut offsets, mut shares) = ([[zero; 2]; V], [w; P]);
                let (mut nearest, mut reach) = (zero, zero);
                for j in 0..P {
                    let ([cx, cy], handicap) = (self.discs[j].centre, handicaps[j]);
                    let (dx, dy) = (isa.splat(cx) - x, isa.splat(cy) - y);
                    let distance = dx.hypot(dy).0;
                    let better = (distance + handicap).lt(reach);
                    for v in 0..V {
                        let own = [dx + self.steps[j][v][0], dy + self.steps[j][v][1]];
                        for axis in 0..2 {
                            offsets[v][axis] = if j == 0 {
                                own[axis]
                            } else {
                                better.select(own[axis], offsets[v][axis])
                            };
                        }
                    }
                    if j == 0 {
                        (nearest, reach) = (distance, distance + handicap);
                        continue;
                    }
                    (nearest, reach) = (nearest.min(distance), reach.min(distance + handicap));
                    shares[j] = better.keep(w);
                    for k in 0..j {
                        shares[k] = better.select(zero, shares[k]);
                    }
                }
                at_anchors = w.mul_add(nearest, at_anchors);
                for v in 0..V {
                    let distance = offsets[v][0].hypot(offsets[v][1]).0;
                    for j in 0..P {
                        sums[j][v] = shares[j].mul_add(distance, sums[j][v]);
                    }
                }
            }
            for j in 0..P {
                for v in 0..V {
                    rows[j][v] += sums[j][v].sum();
                }
            }
            value += at_anchors.sum();
        }
        value
    }
}
