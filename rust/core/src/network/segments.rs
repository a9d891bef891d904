//! The network as the search sees it: cells that are groups of edges or parts of one, and the
//! distances from them.

use std::ops::Range;
use std::sync::Arc;

use smallvec::smallvec;

use super::atlas::{Atlas, Cell, lesser};
use crate::rounding::resolution;
use crate::simd::{padded, vectorized};
use crate::sites::{CHUNK, Envelope, Rows, Sites};
use crate::spaces::{Outline, Shape, Space};

/// A site out of reach is said to be at least this far, since bounds need a finite lower end.
const FAR: f64 = 1e100;

/// A segment's vertices are its two ends. A group's one vertex holds its name in place of an edge.
pub struct Segments(pub Arc<Atlas>);

impl Segments {
    /// Optima often lie at a node or at the edge of a protected zone, and where values jump, at
    /// one isolated offset as round as the lengths are. So such points are tried first.
    fn anchor(&self, [edge, from, to]: Cell) -> f64 {
        let [_, first, last] = self.0.whole(edge as u32);
        match (from == first, to == last) {
            (true, false) => from,
            (false, true) => to,
            (true, true) => from.midpoint(to),
            (false, false) => roundest(from, to),
        }
    }

    #[inline(always)]
    fn enclose(&self, shape: &Shape, rows: &Rows, out: &mut Envelope) {
        let (atlas, count, whole) = (&*self.0, rows.len(), padded(rows.len()));
        let (first, last) = (shape.vertex(0), shape.vertex(shape.vertex_count() - 1));
        out.lo[..count].fill(f64::INFINITY);
        out.hi[..count].fill(0.0);
        atlas.widen([first[0], first[1], last[1]], rows, &mut out.lo, &mut out.hi);
        out.lo[count..whole].fill(1.0);
        out.hi[count..whole].fill(1.0);
        // A distance changes no faster than the location does, so the slack carries over.
        let down = |d: f64| lesser(d * (1.0 - atlas.error) - shape.slack, FAR);
        let up = |d: f64| d * (1.0 + atlas.error) + shape.slack;
        for i in 0..whole {
            (out.lo[i], out.hi[i]) = (down(out.lo[i]).max(0.0), up(out.hi[i]));
        }

        let (edge, mut ends) = (&atlas.network.edges[shape.anchor[0] as usize], [[0.0; CHUNK]; 2]);
        atlas.gather(edge, rows, &mut ends);
        let ways = |i: usize, t: f64| (ends[0][i] + t, ends[1][i] + (edge.length - t));
        let anchor = shape.anchor[1];
        for i in 0..whole {
            let (back, forth) = ways(i, anchor);
            out.anchor[i] = lesser(back, forth);
        }
        if atlas.group(first[0]).is_some() {
            (out.under[0], out.over[0]) = (out.lo, out.hi);
            return;
        }
        // The lesser of the two ways is concave, so it lies above its chord, and below either way.
        // Take the one that is shorter just inward of the anchor, for at a node they often tie.
        let inward = anchor + 1e-3 * (first[1].midpoint(last[1]) - anchor);
        for ((vertex, under), over) in shape.each_vertex().zip(&mut out.under).zip(&mut out.over) {
            let t = vertex[1];
            for i in 0..whole {
                let ((back, forth), at_anchor) = (ways(i, t), ways(i, inward));
                under[i] = down(lesser(back, forth));
                over[i] = up(if at_anchor.0 < at_anchor.1 { back } else { forth });
            }
        }
    }
}

/// The number between `from` and `to` that has the fewest decimals.
fn roundest(from: f64, to: f64) -> f64 {
    let (middle, coarsest) = (from.midpoint(to), -(to - from).log10().ceil().max(-300.0) as i32);
    let rounded = |decimals: i32| match 10f64.powi(decimals.abs()) {
        scale if decimals < 0 => (middle / scale).round() * scale,
        scale => (middle * scale).round() / scale,
    };
    (coarsest..coarsest + 2).map(rounded).find(|t| (from..=to).contains(t)).unwrap_or(middle)
}

impl Space for Segments {
    fn root(&self) -> Vec<f64> {
        self.0.root.to_vec()
    }

    fn split(&self, first: &mut [f64], second: &mut [f64]) {
        if let Some(group) = self.0.group(first[0]) {
            first.copy_from_slice(&group.halves[0]);
            second.copy_from_slice(&group.halves[1]);
        } else {
            let middle = first[1].midpoint(first[2]);
            (first[2], second[1]) = (middle, middle);
        }
    }

    fn outline(&self, cell: &mut [f64]) -> Outline {
        let (name, from, to) = (cell[0], cell[1], cell[2]);
        let mut shape = Shape { slack: self.0.network.slack, ..Shape::default() };
        if let Some(group) = self.0.group(name) {
            let Some(size) = group.size else { return Outline::Unknown };
            let [edge, offset, _] = group.middle;
            (shape.anchor, shape.vertices) = (smallvec![edge, offset], smallvec![name, offset]);
            shape.size = size.max(f64::MIN_POSITIVE);
        } else {
            shape.anchor = smallvec![name, self.anchor([name, from, to])];
            shape.vertices = smallvec![name, from, name, to];
            let finest = resolution(self.0.network.edges[name as usize].length);
            shape.size = if to - from > finest { to - from } else { 0.0 };
        }
        Outline::Known(shape)
    }

    fn holds(&self, cell: &[f64], location: &[f64]) -> bool {
        match self.0.group(cell[0]) {
            Some(group) => self.0.is_member(group, location[0] as u32),
            None => cell[0] == location[0] && (cell[1]..=cell[2]).contains(&location[1]),
        }
    }

    fn dimension(&self) -> usize {
        2
    }

    fn movable(&self) -> Range<usize> {
        1..2
    }

    fn project(&self, location: &mut [f64]) {
        let [edge, from, to] =
            self.0.whole((location[0] as usize).min(self.0.network.edges.len() - 1) as u32);
        location.copy_from_slice(&[edge, location[1].max(from).min(to)]);
    }
}

impl Sites for Segments {
    fn count(&self) -> usize {
        self.0.table.sites
    }

    fn distances(&self, location: &[f64], rows: Rows, out: &mut [f64; CHUNK]) {
        let (edge, mut ends) = (&self.0.network.edges[location[0] as usize], [[0.0; CHUNK]; 2]);
        self.0.gather(edge, &rows, &mut ends);
        let (back, forth) = (location[1], edge.length - location[1]);
        for i in 0..padded(rows.len()) {
            out[i] = lesser(ends[0][i] + back, ends[1][i] + forth);
        }
    }

    fn envelope(&self, shape: &Shape, rows: Rows, out: &mut Envelope) {
        vectorized!(self.0.network.level, |_isa| self.enclose(shape, &rows, out));
    }

    fn location(&self, row: usize) -> Vec<f64> {
        self.0.sites[row].to_vec()
    }
}
