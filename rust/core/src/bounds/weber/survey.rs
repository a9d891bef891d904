//! Sorts the demand for a tuple of cells. All the parts of one split inherit the result.
//!
//! Demand that surely uses one facility (N₁ or N₂ of Suzuki and Drezner) and is far from it goes
//! into that facility's polynomial, and demand that surely pays its cap is a constant. The rest
//! is near a facility or could use several (N₃).

use std::ops::Range;

use super::cloud::{Cloud, positions};
use super::far::{Sums, THIRD_ORDER, Taylor};
use super::frame::{Disc, Frame, Position};
use super::tree::Tree;
use crate::simd::{Isa, Lanes, Mask};

/// A block is summarised if its remainder is at most this share of mass·radius²/distance, the
/// order of the error that its points would have in the tangent-plane bound.
const SUMMARY_ERROR: f64 = 0.1;

/// A point is far from this many radii on. Nearer, its remainder outweighs a tangent's error.
const FAR: f64 = 3.0;

#[derive(Debug, Default)]
pub struct Survey {
    /// The points that no polynomial holds, by sign.
    pub attracting: Cloud,
    pub repelling: Cloud,
    /// The blocks to look at: ranges of them, in order.
    blocks: Vec<Range<usize>>,
    /// For each facility, the points of its own far leaves that are too coarse to summarise.
    far: [Vec<Range<usize>>; 3],
    /// The same for single points of the other leaves.
    strays: [Cloud; 3],
    /// The points of the other leaves.
    points: Vec<Range<usize>>,
}

impl Survey {
    /// Returns each facility's far demand. Each unit of weight may add `allowance` to the
    /// remainder at no charge.
    #[inline(always)]
    pub fn make<F: Frame, S: Isa, const P: usize>(
        &mut self,
        isa: S,
        tree: &Tree,
        discs: &[Disc<F>; P],
        allowance: f64,
    ) -> [Taylor; P] {
        let mut sums = [Sums::new(isa); P];
        self.sort_blocks(isa, tree, discs, allowance, &mut sums);
        self.sort_points(isa, &tree.points, discs, &mut sums[0]);
        let mut far = [Taylor::default(); P];
        for j in 0..P {
            let (mut sums, Disc { frame, radius, .. }) = (sums[j], discs[j]);
            let leaves = self.far[j].iter().map(|rows| (&tree.points, rows.clone()));
            for (cloud, rows) in leaves.chain([(&self.strays[j], 0..self.strays[j].len)]) {
                for at in rows.clone().step_by(S::LANES) {
                    let batch = cloud.load::<F, S>(isa, at, rows.end);
                    sums.add_points(&frame.sight(batch.positions), batch.weights, radius);
                }
            }
            far[j] = sums.finish(&discs[j]);
        }
        far
    }

    /// Walks down `tree` as far as blocks cannot be summarised.
    #[inline(always)]
    fn sort_blocks<F: Frame, S: Isa, const P: usize>(
        &mut self,
        isa: S,
        tree: &Tree,
        discs: &[Disc<F>; P],
        allowance: f64,
        sums: &mut [Sums<S>; P],
    ) {
        let apart = discs.map(|a| discs.map(|b| a.frame.chord(b.frame.position())));
        self.points.clear();
        self.far.iter_mut().for_each(Vec::clear);
        self.blocks.clear();
        self.blocks.push(0..1);
        let mut next = 0;
        while let Some(blocks) = self.blocks.get(next).cloned() {
            next += 1;
            for at in blocks.clone().step_by(S::LANES) {
                let centres = positions::<F, S>(isa, &tree.centres, at);
                let radius = isa.load(&tree.radius, at);
                let mut sights = [discs[0].frame.sight(centres); P];
                for j in 1..P {
                    sights[j] = discs[j].frame.sight(centres);
                }
                let (mut open, mut clear) = (isa.first(blocks.end - at), [0; P]);
                let mut uncapped = [open; P];
                if !tree.points.caps.is_empty() {
                    let [least, greatest, paid] = &tree.caps;
                    let caps = [isa.load(least, at) - radius, isa.load(greatest, at) + radius];
                    let capped = against_caps(centres, caps, discs, &mut uncapped);
                    sums[0].add_value(capped.keep(isa.load(paid, at)));
                    open = open & !capped;
                }
                for j in 0..P {
                    let (sight, r) = (&sights[j], discs[j].radius);
                    let gap = sight.breadth - radius - r;
                    let mut owned = uncapped[j] & isa.splat(r).lt(gap);
                    for k in 0..P {
                        // Facility j is nearer if its chord is shorter by both radii. Multiplied
                        // by the sum of the chords, that is linear in the demand point.
                        let (ours, theirs) = (sight.chord, sights[k].chord);
                        let needed = (theirs + ours + radius * 2.0) * (r + discs[k].radius)
                            + radius * (2.0 * apart[j][k]);
                        let nearer = needed.lt((theirs + ours) * (theirs - ours));
                        owned = if k == j { owned } else { owned & nearer };
                    }
                    let mut remainder = isa.load(&tree.remainder[3], at);
                    for power in (0..3).rev() {
                        remainder = remainder * r + isa.load(&tree.remainder[power], at);
                    }
                    let budget = isa.load(&tree.mass, at)
                        * (sight.per_breadth * (SUMMARY_ERROR * r * r) + allowance);
                    let summarised = owned & (remainder * THIRD_ORDER).le(budget * gap * gap);
                    clear[j] = S::bits(owned & isa.splat((FAR - 1.0) * r).lt(gap));
                    if summarised.any() {
                        let bearing = discs[j].frame.bearing(centres, sight);
                        sums[j].add_blocks((tree, at), summarised, sight, bearing, gap);
                        open = open & !summarised;
                    }
                }
                for lane in open.lanes() {
                    let parts = &tree.parts[at + lane];
                    if !parts.children.is_empty() {
                        join(&mut self.blocks, next, parts.children.clone());
                    } else if let Some(j) = clear.iter().position(|bits| bits >> lane & 1 == 1) {
                        join(&mut self.far[j], 0, parts.points.clone());
                    } else {
                        join(&mut self.points, 0, parts.points.clone());
                    }
                }
            }
        }
    }

    /// Sorts the points that [`Survey::sort_blocks`] left.
    #[inline(always)]
    fn sort_points<F: Frame, S: Isa, const P: usize>(
        &mut self,
        isa: S,
        cloud: &Cloud,
        discs: &[Disc<F>; P],
        constants: &mut Sums<S>,
    ) {
        for sorted in self.strays[..P].iter_mut().chain([&mut self.attracting, &mut self.repelling])
        {
            sorted.reset(cloud);
        }
        let zero = isa.splat(0.0);
        for rows in &self.points {
            for at in rows.clone().step_by(S::LANES) {
                let batch = cloud.load::<F, S>(isa, at, rows.end);
                let (points, w) = (batch.positions, batch.weights);
                let (mut open, mut squared) = (isa.first(rows.end - at), [zero; P]);
                let mut uncapped = [open; P];
                if let Some(caps) = batch.caps {
                    let capped = against_caps(points, [caps; 2], discs, &mut uncapped);
                    constants.add_value(capped.keep(w * caps));
                    open = open & !capped;
                }
                for j in 0..P {
                    squared[j] = discs[j].frame.squared(points);
                }
                for j in 0..P {
                    let r = discs[j].radius;
                    let mut owned = uncapped[j]
                        & isa.splat(FAR * FAR * r * r).lt(F::squared_breadth(squared[j]));
                    for k in 0..P {
                        // chord + R < other chord, squared twice.
                        let both = r + discs[k].radius;
                        let lead = squared[k] - squared[j] - both * both;
                        let nearer = (squared[j] * (4.0 * both * both)).lt(lead * lead.abs());
                        owned = if k == j { owned } else { owned & nearer };
                    }
                    if owned.any() {
                        self.strays[j].push::<F, S>(owned, &batch);
                        open = open & !owned;
                    }
                }
                if open.any() {
                    self.attracting.push::<F, S>(open & zero.lt(w), &batch);
                    self.repelling.push::<F, S>(open & w.lt(zero), &batch);
                }
            }
        }
    }
}

/// Narrows each facility's `uncapped` points to those that are surely nearer to it than the lower
/// of their `caps`. Returns those of them that are surely farther from all than the upper one.
#[inline(always)]
fn against_caps<F: Frame, S: Isa, const P: usize>(
    points: Position<Lanes<S>>,
    [lower, upper]: [Lanes<S>; 2],
    discs: &[Disc<F>; P],
    uncapped: &mut [Mask<S>; P],
) -> Mask<S> {
    let mut capped = uncapped[0];
    for j in 0..P {
        let distance = discs[j].frame.sight(points).distance;
        capped = capped & upper.le(distance - discs[j].radius);
        uncapped[j] = uncapped[j] & (distance + discs[j].radius).lt(lower);
    }
    capped
}

/// Appends `range`, as part of the last one if they touch and that is not among the first `fixed`.
#[inline(always)]
fn join(ranges: &mut Vec<Range<usize>>, fixed: usize, range: Range<usize>) {
    match ranges[fixed..].last_mut() {
        Some(last) if last.end == range.start => last.end = range.end,
        _ => ranges.push(range),
    }
}
