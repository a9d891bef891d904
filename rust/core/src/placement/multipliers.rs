//! Raises a table's least entry by adding a multiple of a row that cannot add to its combination.
//!
//! A constraint g ≥ 0 allows F − μ·g for any μ ≥ 0. Two tables allow any mean of them. Dropping
//! infeasible cells alone leaves a first-order error at an active constraint, and one tangent
//! does at a crease; with the best multiple, the error is of second order at both.

use crate::bounds::Table;
use crate::rounding::{UNIT, least};

/// `table` + t·`direction` for the t in [0, `most`] that makes the least entry greatest.
/// All entries are +∞ if there is no limit to it.
fn lifted(table: &[f64], direction: &[f64], most: f64) -> Table {
    if direction.iter().all(|&slope| slope > 0.0) && most == f64::INFINITY {
        return table.iter().map(|_| f64::INFINITY).collect();
    }
    let height = |line: usize, t: f64| table[line] + t * direction[line];
    let lowest_by = |key: &dyn Fn(usize) -> f64| {
        (1..table.len()).fold(0, |lowest, line| if key(line) < key(lowest) { line } else { lowest })
    };
    // The least entry is concave in t. Its peak is where a rising line meets a falling one.
    let (mut rising, mut falling) =
        (lowest_by(&|line| table[line]), lowest_by(&|line| direction[line]));
    let mut t = 0.0;
    if direction[rising] > 0.0 {
        for _ in 0..8 {
            let meeting =
                (table[falling] - table[rising]) / (direction[rising] - direction[falling]);
            t = if direction[falling] > 0.0 { most } else { meeting.min(most) };
            match lowest_by(&|line| height(line, t)) {
                line if line == rising || line == falling => break,
                line if direction[line] > 0.0 => rising = line,
                line => falling = line,
            }
        }
    }
    if t > 0.0 {
        let rounded = |(entry, slope): (&f64, &f64)| {
            entry + t * slope - 4.0 * UNIT * (entry.abs() + (t * slope).abs())
        };
        let raised: Table = table.iter().zip(direction).map(rounded).collect();
        if least(&raised) > least(table) {
            return raised;
        }
    }
    Table::from_slice(table)
}

/// The best mean of two tables for the same cells.
pub fn mix(first: &[f64], second: &[f64]) -> Table {
    let direction: Table = second.iter().zip(first).map(|(second, first)| second - first).collect();
    lifted(first, &direction, 1.0)
}

/// Tightens `table` by constraints: `violations` holds rows that combine to at most 0 at feasible
/// choices.
pub fn constrain(table: &mut Table, violations: &[f64]) {
    let rounds = if violations.len() > table.len() { 2 } else { 1 };
    for _ in 0..rounds {
        for row in violations.chunks_exact(table.len()) {
            *table = lifted(table, row, f64::INFINITY);
        }
    }
}
