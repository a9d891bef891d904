//! Which facility's cell to split. Any choice is sound; a poor one multiplies the cells of one
//! facility by those of another, for nothing.

use super::multipliers::lowest;
use crate::bounds::{Errors, Relaxation, stride};
use crate::spaces::Shape;

/// The facility whose cell to split, unless all are too small.
///
/// It is the one with the largest cell, unless another is better and can close the `gap`. That is
/// so if the first serves nobody that matters, for then splitting it would never end; or if the
/// other's cell costs the bound far more, as around a demand point.
pub fn choose_split(cells: &[&Shape], relaxation: &Relaxation, gap: f64) -> Option<u32> {
    let open = (0..cells.len()).rev().filter(|&j| cells[j].size > 0.0);
    let larger = |&a: &usize, &b: &usize| cells[a].size.total_cmp(&cells[b].size);
    let widest = open.clone().max_by(larger)?;
    if cells.len() == 1 {
        return Some(0);
    }
    let corner = lowest(relaxation.table.iter().copied());
    let variations: Errors =
        (0..cells.len()).map(|j| variation(cells, &relaxation.table, corner, j)).collect();
    let promising = |&j: &usize| variations[j] > 0.5 * gap;
    // A cell with one vertex hides how much it matters.
    let matters = |&j: &usize| variations[j] >= 0.01 * gap || cells[j].vertex_count() == 1;
    // A cell can also cost the bound a constant, so the others must account for its error.
    let shortfall = relaxation.value - relaxation.table[corner];
    let accounts = |j: usize| promising(&j) && 8.0 * variations[j] >= shortfall;
    let idle = !matters(&widest) && open.clone().any(accounts);
    let first = if idle { open.clone().filter(matters).max_by(larger)? } else { widest };
    let error = |j: usize| relaxation.errors.get(j).copied().unwrap_or(0.0);
    let costlier = open.filter(|j| promising(j) && error(*j) > 2.0 * error(first));
    Some(costlier.max_by(|&a, &b| error(a).total_cmp(&error(b))).unwrap_or(first) as u32)
}

/// The same where each facility has flows of its own, so that none is idle: the one whose cell
/// costs the bound most.
pub fn costliest(cells: &[&Shape], relaxation: &Relaxation) -> Option<u32> {
    let open = relaxation.errors.iter().zip(0..).filter(|(_, j)| cells[*j as usize].size > 0.0);
    open.max_by(|a, b| a.0.total_cmp(b.0)).map(|(_, j)| j)
}

/// How much `table` rises from `corner` if `facility` takes another vertex.
pub fn variation(cells: &[&Shape], table: &[f64], corner: usize, facility: usize) -> f64 {
    let (stride, count) = (stride(cells, facility), cells[facility].vertex_count());
    let first = corner - corner / stride % count * stride;
    (0..count).map(|v| table[first + v * stride] - table[corner]).fold(0.0, f64::max)
}
