//! The list as the search sees it: cells that are groups of sites, and the distances from them.

use std::ops::Range;
use std::sync::Arc;

use smallvec::smallvec;

use super::catalogue::Catalogue;
use crate::simd::padded;
use crate::sites::{CHUNK, Envelope, Rows, Sites};
use crate::spaces::{Outline, Shape, Space};

/// A point out of reach is said to be at least this far, since bounds need a finite lower end.
const FAR: f64 = 1e100;

/// A cell is a group's number. That is also its one vertex, and its anchor is its centre.
#[derive(Clone)]
pub struct Groups {
    pub catalogue: Arc<Catalogue>,
    /// For each point, the distance that stands for all longer ones.
    pub ceilings: Arc<[f64]>,
}

impl Groups {
    fn cap(&self, rows: &Rows, distances: &mut [f64; CHUNK]) {
        if !self.catalogue.gaps.is_empty() {
            let mut ceilings = [0.0; CHUNK];
            rows.gather(&self.ceilings, &mut ceilings);
            for i in 0..padded(rows.len()) {
                distances[i] = distances[i].min(ceilings[i]);
            }
        }
    }
}

impl Space for Groups {
    fn root(&self) -> Vec<f64> {
        vec![0.0]
    }

    fn split(&self, first: &mut [f64], second: &mut [f64]) {
        if let Some(halves) = self.catalogue.tree.groups[first[0] as usize].halves {
            [first[0], second[0]] = halves.map(|half| half as f64);
        }
    }

    fn outline(&self, cell: &mut [f64]) -> Outline {
        let group = &self.catalogue.tree.groups[cell[0] as usize];
        Outline::Known(Shape {
            anchor: smallvec![f64::from(group.centre)],
            vertices: smallvec![cell[0]],
            size: group.halves.map_or(0.0, |_| group.radius.max(f64::MIN_POSITIVE)),
            ..Shape::default()
        })
    }

    fn holds(&self, cell: &[f64], location: &[f64]) -> bool {
        self.catalogue.tree.members(cell[0] as usize).contains(&(location[0] as u32))
    }

    fn dimension(&self) -> usize {
        1
    }

    fn movable(&self) -> Range<usize> {
        0..0
    }

    fn project(&self, location: &mut [f64]) {
        location[0] = (location[0] as usize).min(self.catalogue.count() - 1) as f64;
    }
}

impl Sites for Groups {
    fn count(&self) -> usize {
        self.catalogue.points()
    }

    fn distances(&self, location: &[f64], rows: Rows, out: &mut [f64; CHUNK]) {
        self.catalogue.measure(location[0] as u32, &rows, out);
        self.cap(&rows, out);
    }

    fn envelope(&self, shape: &Shape, rows: Rows, out: &mut Envelope) {
        self.catalogue.range(shape.vertices[0] as usize, &rows, &mut out.lo, &mut out.hi);
        self.cap(&rows, &mut out.lo);
        self.cap(&rows, &mut out.hi);
        out.lo.iter_mut().for_each(|lo| *lo = lo.min(FAR));
        (out.under[0], out.over[0]) = (out.lo, out.hi);
        self.distances(&shape.anchor, rows, &mut out.anchor);
    }

    /// The site that is nearest to the point.
    fn location(&self, row: usize) -> Vec<f64> {
        let away = |site: u32| {
            let mut distance = [0.0; CHUNK];
            self.catalogue.measure(site, &Rows::Range(row..row + 1), &mut distance);
            (distance[0], site)
        };
        let nearest =
            (0..self.catalogue.count() as u32).map(away).min_by(|a, b| a.0.total_cmp(&b.0));
        vec![nearest.map_or(0.0, |(_, site)| site.into())]
    }
}
