//! The demand, sorted into a tree of blocks that each hold their signed moments.

use std::ops::Range;

use super::cloud::{Batch, Cloud, column};
use super::frame::{Frame, Position};
use crate::rounding::{OPERATION, RUN};
use crate::simd::{Isa, WIDEST};
use crate::spaces::Point;

/// The number of points that a leaf should have. It has at most twice as many, unless they coincide.
const LEAF: usize = 14;

/// The most parts a side of a block is cut into at once.
const MOST_CUTS: f64 = 4.0;

/// What a block is made of.
#[derive(Clone, Debug)]
pub struct Parts {
    pub points: Range<usize>,
    /// Empty for a leaf.
    pub children: Range<usize>,
}

/// Blocks by column, level by level. With e the step from a block's centre to one of its points:
#[derive(Debug, Default)]
pub struct Tree {
    pub points: Cloud,
    /// The points' longitudes and latitudes, on the globe.
    degrees: Option<Position<Vec<f64>>>,
    pub parts: Vec<Parts>,
    pub centres: Position<Vec<f64>>,
    /// The largest |e|.
    pub radius: Vec<f64>,
    /// Σ |w|.
    pub mass: Vec<f64>,
    /// Σ w, Σ w·e and Σ w·e·eᵀ: one column for 1, x, y, xx, xy and yy.
    pub moments: [Vec<f64>; 6],
    /// After a step of length s, the remainder is a cubic in s with these coefficients, times a
    /// factor that depends on the gap alone.
    pub remainder: [Vec<f64>; 4],
    /// If points have caps: the least, the greatest, and Σ w·cap.
    pub caps: [Vec<f64>; 3],
}

impl Tree {
    #[inline(always)]
    pub fn new<F: Frame, S: Isa>(
        isa: S,
        locations: &[Point],
        weights: &[f64],
        caps: Option<&[f64]>,
    ) -> Self {
        let (len, axis) = (weights.len(), |axis| column(locations.iter().map(|x| x[axis])));
        let weights = column(weights.iter().map(|weight| weight * F::UNIT));
        let caps =
            caps.map_or(Vec::new(), |caps| column(caps.iter().map(|cap| cap.min(1e100) / F::UNIT)));
        let points = Cloud { axes: [axis(0), axis(1), Vec::new()], weights, caps, len };
        let parts = vec![Parts { points: 0..len, children: 0..0 }];
        let mut tree = Self { points, parts, ..Self::default() };

        let (mut centres, mut keys, mut scratch) = (Vec::new(), vec![0; len], vec![0.0; len]);
        while let Some(Parts { points, .. }) = tree.parts.get(centres.len()).cloned() {
            let [west, east] = ends(isa, &tree.points.axes[0], points.clone());
            let [south, north] = ends(isa, &tree.points.axes[1], points.clone());
            let (keys, scratch) = (&mut keys[..points.len()], &mut scratch[..points.len()]);
            tree.divide(
                centres.len(),
                [west, south],
                (east - west).max(north - south),
                keys,
                scratch,
            );
            centres.push([west.midpoint(east), south.midpoint(north)]);
        }
        if !F::FLAT {
            let positions: Vec<_> =
                (0..len).map(|row| F::at(tree.location(row)).position()).collect();
            let axes = [0, 1, 2].map(|axis| column(positions.iter().map(|x| x[axis])));
            tree.degrees = Some(std::mem::replace(&mut tree.points.axes, axes));
        }
        for (block, centre) in centres.into_iter().enumerate() {
            tree.summarise(isa, tree.parts[block].points.clone(), F::at(centre));
        }
        let plain = tree.centres.iter_mut().chain([&mut tree.radius, &mut tree.mass]);
        for column in
            plain.chain(&mut tree.moments).chain(&mut tree.remainder).chain(&mut tree.caps)
        {
            column.extend([0.0; WIDEST]);
        }
        tree
    }

    /// Where a facility stands to be at the point in `row`.
    pub fn location(&self, row: usize) -> Point {
        let [x, y, _] = self.degrees.as_ref().unwrap_or(&self.points.axes);
        [x[row], y[row]]
    }

    /// Sorts the points of `block`, which lie in a square, into children on a grid.
    #[inline(always)]
    fn divide(
        &mut self,
        block: usize,
        corner: Point,
        side: f64,
        keys: &mut [u32],
        scratch: &mut [f64],
    ) {
        let points = self.parts[block].points.clone();
        if points.len() <= 2 * LEAF || side < 1e-200 {
            return;
        }
        // The same number of cuts at each level that is left, so that leaves come out equal.
        let leaves = (points.len() as f64 / LEAF as f64).sqrt();
        let cuts = leaves.powf(leaves.log(MOST_CUTS).ceil().recip()).round().clamp(2.0, MOST_CUTS);
        let (scale, [x, y, _]) = (cuts / side, &self.points.axes);
        let part = |offset: f64| {
            let beyond = |cut: f64| u32::from(offset * scale >= cut && cut < cuts);
            beyond(1.0) + beyond(2.0) + beyond(3.0)
        };
        for ((key, x), y) in keys.iter_mut().zip(&x[points.clone()]).zip(&y[points.clone()]) {
            *key = 4 * part(y - corner[1]) + part(x - corner[0]);
        }
        let (starts, first) = (self.points.sort(points, keys, scratch), self.parts.len());
        let filled =
            starts.windows(2).map(|ends| ends[0]..ends[1]).filter(|points| !points.is_empty());
        self.parts.extend(filled.map(|points| Parts { points, children: 0..0 }));
        self.parts[block].children = first..self.parts.len();
    }

    /// Appends the columns of the block of `points`.
    #[inline(always)]
    fn summarise<F: Frame, S: Isa>(&mut self, isa: S, points: Range<usize>, frame: F) {
        let (mut totals, mut farthest) = ([0.0; 9], isa.splat(0.0));
        for start in points.clone().step_by(RUN) {
            let mut sums = [isa.splat(0.0); 9];
            for at in (start..points.end.min(start + RUN)).step_by(S::LANES) {
                let Batch { positions, weights: w, caps } =
                    self.points.load::<F, S>(isa, at, points.end);
                let sight = frame.sight(positions);
                let (x, y, d) = (-sight.offset[0], -sight.offset[1], sight.distance);
                let (wx, wy, paid) = (w * x, w * y, w * caps.unwrap_or(isa.splat(0.0)));
                let terms = [w, wx, wy, wx * x, wx * y, wy * y, w.abs(), w.abs() * d * d * d, paid];
                for term in 0..terms.len() {
                    sums[term] += terms[term];
                }
                farthest = farthest.max(isa.first(points.end - at).keep(d));
            }
            for term in 0..totals.len() {
                totals[term] += sums[term].sum();
            }
        }
        let [w, wx, wy, xx, xy, yy, mass, cubes, paid] = totals;
        if !self.points.caps.is_empty() {
            let [least, greatest] = ends(isa, &self.points.caps, points);
            self.caps
                .iter_mut()
                .zip([least, greatest, paid])
                .for_each(|(column, x)| column.push(x));
        }
        // The sum of the magnitudes of the second moment's eigenvalues, or at most √2 times it.
        let second = (xx + yy).abs().max((xx - yy).abs() + 2.0 * xy.abs());
        let remainder = [cubes, 3.0 * second, 3.0 * wx.hypot(wy), w.abs()];
        self.centres.iter_mut().zip(frame.position()).for_each(|(column, x)| column.push(x));
        self.radius.push(farthest.greatest() * (1.0 + OPERATION));
        self.mass.push(mass);
        self.moments.iter_mut().zip(totals).for_each(|(column, total)| column.push(total));
        self.remainder.iter_mut().zip(remainder).for_each(|(column, term)| column.push(term));
    }
}

/// The least and the greatest of some `rows` of `column`.
#[inline(always)]
fn ends<S: Isa>(isa: S, column: &[f64], rows: Range<usize>) -> [f64; 2] {
    let first = isa.splat(column[rows.start]);
    let (mut least, mut greatest) = (first, first);
    for at in rows.clone().step_by(S::LANES) {
        let values = isa.first(rows.end - at).select(isa.load(column, at), first);
        (least, greatest) = (least.min(values), greatest.max(values));
    }
    [least.least(), greatest.greatest()]
}
