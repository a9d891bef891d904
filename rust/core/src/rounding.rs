//! The floating-point policy: every allowance that makes a computed bound a proven one.
//!
//! Coordinates arrive shifted, exactly, so that their magnitude is about their spread. Numbers
//! lie below 1e60 and the spread above 1e-60, so no product of a weight and three lengths
//! overflows, and what underflows is far below the allowances. There are three of them:
//!
//! * [`slack`] covers geometry: cells that drift as they are split, and the error of a distance.
//! * [`sum_error`] covers long sums.
//! * [`OPERATION`] covers one step of a formula.

/// The unit of rounding: one operation errs by at most this share of its result.
pub const UNIT: f64 = f64::EPSILON / 2.0;

/// The relative error allowed for one step of a formula: a library function good to 4 units, or a
/// dozen arithmetic operations on numbers no larger than those that the allowance is taken of.
pub const OPERATION: f64 = 16.0 * UNIT;

/// No cell is split more often than this. Bisecting a triangle's longest edge halves its diameter
/// within four steps, so [`resolution`] ends the splitting first.
const DEEPEST: f64 = 192.0;

/// A length that covers the geometric error in `k` coordinates of magnitude at most `extent`.
///
/// A rounded midpoint moves an edge by at most √2·u·extent, so all the descendants of a triangle
/// cover it to within `DEEPEST` times that; halves of a box or an interval cover it exactly.
/// A distance, or a tangent plane at a vertex, is below 2k·extent and takes about k + 16
/// operations. Vertices that come from clipping polygons are off by a few units more.
pub fn slack(extent: f64, k: usize) -> f64 {
    let k = k as f64;
    (1.5 * DEEPEST + 4.0 * k * (k + 16.0) + 16.0) * UNIT * extent
}

/// The size below which a cell is not split: the slack would outweigh it.
pub fn resolution(extent: f64) -> f64 {
    extent * 2f64.powi(-40)
}

/// Long sums are taken in runs of at most this many terms, whose totals are then added.
pub const RUN: usize = 1024;

/// The shortest run that any kernel uses.
pub const SHORT_RUN: usize = 128;

/// The error of a sum of `terms` numbers, as a share of the sum of their magnitudes.
///
/// A term passes through one addition for each other term of its run and one for each other run.
/// The 64 are for computing the term and for joining lanes and partial results.
pub fn sum_error(terms: usize) -> f64 {
    (terms.min(RUN) + terms / SHORT_RUN + 64) as f64 * UNIT
}

/// The sum of `values`, in runs, so that [`sum_error`] holds.
pub fn sum(values: impl Iterator<Item = f64>) -> f64 {
    let (mut total, mut run) = (0.0, 0.0);
    for (count, value) in values.enumerate() {
        run += value;
        if count % RUN == RUN - 1 {
            (total, run) = (total + run, 0.0);
        }
    }
    total + run
}

/// The sum of the products of `a` and `b`, in runs.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum(a.iter().zip(b).map(|(a, b)| a * b))
}

/// The least of some lower bounds. A NaN proves nothing, so it counts as −∞.
pub fn least(bounds: &[f64]) -> f64 {
    let lower = |least: f64, &bound: &f64| match bound {
        _ if bound >= least => least,
        _ if bound < least => bound,
        _ => f64::NEG_INFINITY,
    };
    bounds.iter().fold(f64::INFINITY, lower)
}
