//! Raises a table's least entry by adding a multiple of a row that cannot add to its combination.
//!
//! A constraint g ≥ 0 allows F − μ·g for any μ ≥ 0. Two tables allow any mean of them. Dropping
//! infeasible cells alone leaves a first-order error at an active constraint, and one tangent
//! does at a crease; with the best multiple, the error is of second order at both.

use crate::bounds::Table;
use crate::rounding::UNIT;

/// The index of the least of `values`.
pub fn lowest(values: impl Iterator<Item = f64>) -> usize {
    let lower =
        |(at, least), (index, value)| if value < least { (index, value) } else { (at, least) };
    values.enumerate().fold((0, f64::INFINITY), lower).0
}

/// Adds t·`direction` to `table`, for the t in [0, `most`] that makes the least entry greatest.
/// Returns whether that raised it.
fn lift(table: &mut [f64], direction: &[f64], most: f64) -> bool {
    // The least entry is concave in t. Its peak is where a rising line meets a falling one.
    let mut rising = lowest(table.iter().copied());
    if !(direction[rising] > 0.0) {
        return false;
    }
    let (before, mut falling, mut t) = (table[rising], lowest(direction.iter().copied()), most);
    if direction[falling] > 0.0 && most == f64::INFINITY {
        table.fill(f64::INFINITY);
        return true;
    }
    let raised = |t: f64| {
        let lines = table.iter().zip(direction);
        lines.map(move |(entry, slope)| {
            entry + t * slope - 4.0 * UNIT * (entry.abs() + (t * slope).abs())
        })
    };
    for _ in 0..if direction[falling] > 0.0 { 0 } else { 8 } {
        t = ((table[falling] - table[rising]) / (direction[rising] - direction[falling])).min(most);
        match lowest(raised(t)) {
            line if line == rising || line == falling => break,
            line if direction[line] > 0.0 => rising = line,
            line => falling = line,
        }
    }
    let raised: Table = raised(t).collect();
    let better = t > 0.0 && raised.iter().all(|&entry| entry > before);
    if better {
        table.copy_from_slice(&raised);
    }
    better
}

/// The best mean of two tables for the same cells.
pub fn mix(first: &[f64], second: &[f64]) -> Table {
    let direction: Table = second.iter().zip(first).map(|(second, first)| second - first).collect();
    let mut mixed = Table::from_slice(first);
    lift(&mut mixed, &direction, 1.0);
    mixed
}

/// Tightens `table` by constraints: `violations` holds rows that combine to at most 0 at feasible
/// choices. A row can gain again once another has been added, so there are a few rounds.
pub fn constrain(table: &mut [f64], violations: &[f64]) {
    let rows = violations.chunks_exact(table.len());
    let mut untried = rows.len();
    for row in rows.clone().cycle().take(3 * rows.len()) {
        untried = if lift(table, row, f64::INFINITY) { rows.len() } else { untried } - 1;
        if untried == 0 {
            break;
        }
    }
}
