//! The demand, sorted into a tree of blocks that each hold their signed moments.

use std::ops::Range;

use crate::rounding::{OPERATION, RUN};
use crate::simd::WIDEST;
use crate::spaces::Point;

/// The number of points that a leaf should have. It has at most twice as many, unless they coincide.
const LEAF: usize = 14;

/// The most parts a side of a block is cut into at once.
const MOST_CUTS: f64 = 4.0;

const PADDING: usize = 2 * WIDEST;

/// Weighted points, by column.
#[derive(Clone, Debug, Default)]
pub struct Cloud {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub w: Vec<f64>,
    /// The number of points. The columns go on for `PADDING` more.
    pub len: usize,
}

/// What a block is made of.
#[derive(Clone, Debug)]
pub struct Parts {
    pub points: Range<usize>,
    /// In a leaf, the first repelling point. The attracting ones come before it.
    pub repelling: usize,
    /// Empty for a leaf.
    pub children: Range<usize>,
}

/// Blocks by column, level by level. With e a point's offset from its block's centre:
#[derive(Debug, Default)]
pub struct Tree {
    pub points: Cloud,
    pub parts: Vec<Parts>,
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    /// The largest |e|.
    pub radius: Vec<f64>,
    /// Σ |w|.
    pub mass: Vec<f64>,
    /// Σ w, Σ w·e and Σ w·e·eᵀ: one column for 1, x, y, xx, xy and yy.
    pub moments: [Vec<f64>; 6],
    /// At a distance s from the centre of expansion, the remainder is a cubic in s with these
    /// coefficients, times a factor that depends on the gap alone.
    pub remainder: [Vec<f64>; 4],
}

impl Tree {
    pub fn new(points: &[Point], weights: &[f64]) -> Self {
        let len = weights.len();
        let column = |value: &dyn Fn(usize) -> f64| {
            (0..len + PADDING).map(|i| if i < len { value(i) } else { 0.0 }).collect()
        };
        let (x, y, w) =
            (column(&|i| points[i][0]), column(&|i| points[i][1]), column(&|i| weights[i]));
        let mut tree = Self { points: Cloud { x, y, w, len }, ..Self::default() };
        tree.parts.push(Parts { points: 0..len, repelling: 0, children: 0..0 });
        let (mut keys, mut scratch) = (vec![0; len], vec![0.0; len]);
        let mut block = 0;
        while let Some(Parts { points, .. }) = tree.parts.get(block).cloned() {
            let (lower, upper) = tree.points.bounds(points.clone());
            tree.summarise(points.clone(), [0, 1].map(|axis| lower[axis].midpoint(upper[axis])));
            tree.divide(
                block,
                lower,
                upper,
                &mut keys[..points.len()],
                &mut scratch[..points.len()],
            );
            block += 1;
        }
        let plain = [&mut tree.x, &mut tree.y, &mut tree.radius, &mut tree.mass];
        for column in plain.into_iter().chain(&mut tree.moments).chain(&mut tree.remainder) {
            column.extend([0.0; WIDEST]);
        }
        tree
    }

    /// Appends the columns of the block of `points`.
    fn summarise(&mut self, points: Range<usize>, centre: Point) {
        let (mut totals, mut farthest) = ([0.0; 8], 0.0);
        for start in points.clone().step_by(RUN) {
            let (run, mut sums) = (start..points.end.min(start + RUN), [0.0; 8]);
            let Cloud { x, y, w, .. } = &self.points;
            for ((x, y), &w) in x[run.clone()].iter().zip(&y[run.clone()]).zip(&w[run]) {
                let (x, y) = (x - centre[0], y - centre[1]);
                let (wx, wy, squared) = (w * x, w * y, x * x + y * y);
                let terms = [
                    w,
                    wx,
                    wy,
                    wx * x,
                    wx * y,
                    wy * y,
                    w.abs(),
                    w.abs() * squared * squared.sqrt(),
                ];
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
                farthest = if squared > farthest { squared } else { farthest };
            }
            totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
        }
        let [w, wx, wy, xx, xy, yy, mass, cubes] = totals;
        // The sum of the magnitudes of the second moment's eigenvalues, or at most √2 times it.
        let second = (xx + yy).abs().max((xx - yy).abs() + 2.0 * xy.abs());
        let remainder = [cubes, 3.0 * second, 3.0 * wx.hypot(wy), w.abs()];
        self.x.push(centre[0]);
        self.y.push(centre[1]);
        self.radius.push(farthest.sqrt() * (1.0 + OPERATION));
        self.mass.push(mass);
        self.moments.iter_mut().zip(totals).for_each(|(column, total)| column.push(total));
        self.remainder.iter_mut().zip(remainder).for_each(|(column, term)| column.push(term));
    }

    /// Sorts the points of `block` into children on a square grid, or by sign if it is a leaf.
    fn divide(
        &mut self,
        block: usize,
        lower: Point,
        upper: Point,
        keys: &mut [u8],
        scratch: &mut [f64],
    ) {
        let points = self.parts[block].points.clone();
        let (cloud, side) = (&mut self.points, (upper[0] - lower[0]).max(upper[1] - lower[1]));
        if points.len() <= 2 * LEAF || side < 1e-200 {
            keys.iter_mut()
                .zip(&cloud.w[points.clone()])
                .for_each(|(key, &w)| *key = u8::from(w < 0.0));
            self.parts[block].repelling = cloud.sort(points, keys, scratch)[1];
            return;
        }
        // The same number of cuts at each level that is left, so that leaves come out equal.
        let leaves = (points.len() as f64 / LEAF as f64).sqrt();
        let cuts = leaves.powf(leaves.log(MOST_CUTS).ceil().recip()).round().clamp(2.0, MOST_CUTS);
        let (scale, last) = (cuts / side, cuts as u8 - 1);
        for ((key, x), y) in
            keys.iter_mut().zip(&cloud.x[points.clone()]).zip(&cloud.y[points.clone()])
        {
            let (column, row) = (((x - lower[0]) * scale) as u8, ((y - lower[1]) * scale) as u8);
            *key = row.min(last) * (last + 1) + column.min(last);
        }
        let (starts, first) = (cloud.sort(points, keys, scratch), self.parts.len());
        let filled =
            starts.windows(2).map(|ends| ends[0]..ends[1]).filter(|points| !points.is_empty());
        self.parts.extend(filled.map(|points| Parts { points, repelling: 0, children: 0..0 }));
        self.parts[block].children = first..self.parts.len();
    }
}

impl Cloud {
    fn bounds(&self, points: Range<usize>) -> (Point, Point) {
        let ends = |column: &[f64]| {
            column[points.clone()]
                .iter()
                .fold((f64::INFINITY, f64::NEG_INFINITY), |(lo, hi), &x| {
                    (if x < lo { x } else { lo }, if x > hi { x } else { hi })
                })
        };
        let (x, y) = (ends(&self.x), ends(&self.y));
        ([x.0, y.0], [x.1, y.1])
    }

    /// Sorts `points` by `keys` below 16. Returns where each key starts, and the end.
    fn sort(&mut self, points: Range<usize>, keys: &[u8], scratch: &mut [f64]) -> [usize; 17] {
        let mut starts = [0; 17];
        keys.iter().for_each(|&key| starts[usize::from(key) + 1] += 1);
        (1..starts.len()).for_each(|key| starts[key] += starts[key - 1]);
        for column in [&mut self.x, &mut self.y, &mut self.w] {
            let (column, mut next) = (&mut column[points.clone()], starts);
            for (&key, &value) in keys.iter().zip(&*column) {
                scratch[next[usize::from(key)]] = value;
                next[usize::from(key)] += 1;
            }
            column.copy_from_slice(scratch);
        }
        starts.map(|start| points.start + start)
    }

    /// Empties the cloud, and makes room for all of `other`.
    pub fn reset(&mut self, other: &Self) {
        self.len = 0;
        for column in [&mut self.x, &mut self.y, &mut self.w] {
            if column.len() < other.x.len() {
                *column = vec![0.0; other.x.len()]; // pages that stay unused cost nothing
            }
        }
    }

    /// Appends some points of `other`. A copy of fixed length is faster than one of the right one.
    #[inline(always)]
    pub fn append(&mut self, other: &Self, points: Range<usize>) {
        for (to, from) in
            [(&mut self.x, &other.x), (&mut self.y, &other.y), (&mut self.w, &other.w)]
        {
            let (to, from) = (&mut to[self.len..], &from[points.start..]);
            if points.len() <= PADDING {
                to[..PADDING].copy_from_slice(&from[..PADDING]);
            } else {
                to[..points.len()].copy_from_slice(&from[..points.len()]);
            }
        }
        self.len += points.len();
    }
}
