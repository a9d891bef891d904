//! Near and contested demand, by the DC bound at the corners.
//!
//! An attracting point pays at least the least of the facilities' tangent planes, which is
//! concave. A repelling point gains at most its distance to any one facility, which is convex.
//! So the sum is at least a concave function, and that at least the combination of its corners.
//! A cap counts as one more facility, whose distance is constant.
//!
//! On the globe the tangents are lowered by their sag, and a repelling point takes the plane's
//! distance between the two steps, which is never the shorter. Both allow for the drift.

use super::cloud::{Batch, Cloud};
use super::frame::{Disc, Frame, Sight};
use crate::rounding::RUN;
use crate::simd::Isa;
use crate::spaces::Point;

/// `P` cells of `V` vertices each. Tables have `C` = Vᴾ corners.
pub struct Tuple<F, const P: usize, const V: usize, const C: usize> {
    /// Around each anchor, a disc that holds its cell.
    pub discs: [Disc<F>; P],
    /// The vertices, as steps from the anchor.
    pub steps: [[Point; V]; P],
}

impl<F: Frame, const P: usize, const V: usize, const C: usize> Tuple<F, P, V, C> {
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
                let Batch { positions: points, weights: w, caps } =
                    cloud.load::<F, S>(isa, at, cloud.len);
                let (mut tangents, mut nearest) = ([[zero; V]; P], isa.splat(f64::MAX));
                for j in 0..P {
                    let Disc { frame, radius, drift } = self.discs[j];
                    let Sight { distance, direction: [ux, uy], per_breadth, .. } =
                        frame.sight(points);
                    let base = if F::FLAT {
                        distance
                    } else {
                        distance - F::sag(distance, radius) - drift
                    };
                    for v in 0..V {
                        let [sx, sy] = self.steps[j][v];
                        tangents[j][v] = ux.mul_add(isa.splat(sx), uy.mul_add(isa.splat(sy), base));
                    }
                    nearest = nearest.min(distance);
                    curvatures[j] =
                        w.mul_add(per_breadth.min(isa.splat(sharpest[j])), curvatures[j]);
                }
                if let Some(caps) = caps {
                    nearest = nearest.min(caps);
                    for v in 0..V {
                        tangents[0][v] = tangents[0][v].min(caps);
                    }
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
                let Batch { positions: points, weights: w, caps } =
                    cloud.load::<F, S>(isa, at, cloud.len);
                let (mut offsets, mut shares) = ([[zero; 2]; V], [w; P]);
                let (mut nearest, mut reach) = (zero, zero);
                for j in 0..P {
                    let (sight, handicap) = (self.discs[j].frame.sight(points), handicaps[j]);
                    let (distance, [dx, dy]) = (sight.distance, sight.offset);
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
                if let Some(caps) = caps {
                    let better = caps.lt(reach);
                    nearest = nearest.min(caps);
                    for j in 0..P {
                        shares[j] = better.select(zero, shares[j]);
                    }
                    for v in 0..V {
                        sums[0][v] += better.keep(w * caps);
                    }
                }
                at_anchors = w.mul_add(nearest, at_anchors);
                for v in 0..V {
                    let distance = offsets[v][0].hypot(offsets[v][1]).0;
                    for j in 0..P {
                        let longest =
                            if F::FLAT { distance } else { distance + self.discs[j].drift };
                        sums[j][v] = shares[j].mul_add(longest, sums[j][v]);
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
